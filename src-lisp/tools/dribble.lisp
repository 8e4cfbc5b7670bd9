;;;; DRIBBLE, which copies what passes through the standard streams to a file.

(in-package "SB!IMPL")

(defvar *dribble* nil "NIL, or the open record and then each stream variable's earlier value.")

(defun stop-dribbling ()
  (when *dribble*
    (destructuring-bind (record input output errors) (shiftf *dribble* nil)
      (setq *standard-input* input *standard-output* output *error-output* errors)
      (close record))))

(defun dribble (&optional pathname)
  "Adds the standard input, output and error output to the file PATHNAME from now on.  Without a
PATHNAME it stops."
  (let ((record (and pathname (open pathname :direction :output :if-exists :append
                                             :if-does-not-exist :create))))
    (stop-dribbling)
    (when record
      (setq *dribble* (list record *standard-input* *standard-output* *error-output*)
            *standard-input* (make-echo-stream *standard-input* record)
            *standard-output* (make-broadcast-stream record *standard-output*)
            *error-output* (make-broadcast-stream record *error-output*))
      (pushnew 'stop-dribbling *exit-hooks*)))
  (values))

(add-reset-hook :save 'stop-dribbling)
