;;;; Broadcast, concatenated and echo streams, which combine several others.

(in-package "SB!IMPL")

;;; Broadcast streams

(defun broadcast-control (stream request argument)
  (let ((streams (broadcast-stream-streams stream)))
    (case request
      (:output-p t)
      ((:clear-output :force-output :finish-output :set-position)
       (let ((result nil))
         (dolist (target streams result)
           (setq result (stream-control target request argument)))))
      ((:column :element-type :external-format :length :position :string-length)
       (if streams
           (stream-control (car (last streams)) request argument)
           (ecase request
             (:element-type t)
             (:external-format :default)
             ((:column :length :position) 0)
             (:string-length 1))))
      (t (default-stream-control stream request argument)))))

(macrolet ((to-each (parameters form)
             `(lambda (stream ,@parameters)
                (dolist (target (broadcast-stream-streams stream))
                  ,form))))
  (define-operations broadcast-operations
    :write-char (to-each (character) (put-character character target))
    :write-string (to-each (string start end) (put-string string target start end))
    :write-byte (to-each (integer) (write-byte integer target))
    :control #'broadcast-control))

(defun make-broadcast-stream (&rest streams)
  "A stream that writes to each of STREAMS."
  (%make-broadcast-stream (broadcast-operations) (mapcar #'check-output-stream streams)))

;;; Concatenated streams

(defun from-first-unfinished (stream function end)
  "The first value of FUNCTION that is not END, dropping the streams for which it is."
  (loop (let ((streams (concatenated-stream-streams stream)))
          (when (null streams)
            (return end))
          (let ((value (funcall function (first streams))))
            (unless (eq value end)
              (return value)))
          (pop (concatenated-stream-streams stream)))))

(defun concatenated-control (stream request argument)
  (let ((current (first (concatenated-stream-streams stream))))
    (case request
      (:input-p t)
      (:listen (from-first-unfinished stream (lambda (source) (stream-control source :listen))
                                      :end))
      (:peek (from-first-unfinished stream #'peek-character nil))
      ((:clear-input :interactive-p :element-type :line-and-column)
       (and current (stream-control current request argument)))
      (t (default-stream-control stream request argument)))))

(define-operations concatenated-operations
  :read-char (lambda (stream) (from-first-unfinished stream #'next-character nil))
  :read-byte (lambda (stream)
               (from-first-unfinished stream (lambda (source) (read-byte source nil nil)) nil))
  :unread-char (lambda (stream character)
                 (unread-character character (or (first (concatenated-stream-streams stream))
                                                 (refuse-unreading stream character))))
  :control #'concatenated-control)

(defun make-concatenated-stream (&rest streams)
  "A stream that reads each of STREAMS to its end, in turn."
  (%make-concatenated-stream (concatenated-operations) (mapcar #'check-input-stream streams)))

;;; Echo streams

(define-operations echo-operations
  :read-char (lambda (stream)
               (let ((character (next-character (echo-stream-input-stream stream))))
                 (when (and character (not (shiftf (echo-stream-unread-p stream) nil)))
                   (put-character character (echo-stream-output-stream stream)))
                 character))
  :read-byte (lambda (stream)
               (let ((integer (read-byte (echo-stream-input-stream stream) nil nil)))
                 (and integer (write-byte integer (echo-stream-output-stream stream)))))
  :unread-char (lambda (stream character)
                 (unread-character character (echo-stream-input-stream stream))
                 (setf (echo-stream-unread-p stream) t))
  :write-char (lambda (stream character)
                (put-character character (echo-stream-output-stream stream)))
  :write-string (lambda (stream string start end)
                  (put-string string (echo-stream-output-stream stream) start end))
  :write-byte (lambda (stream integer) (write-byte integer (echo-stream-output-stream stream)))
  :control (lambda (stream request argument)
             (paired-stream-control stream (echo-stream-input-stream stream)
                                    (echo-stream-output-stream stream) request argument)))

(defun make-echo-stream (input-stream output-stream)
  "A two-way stream that also copies what is read from it to OUTPUT-STREAM."
  (%make-echo-stream (echo-operations) (check-input-stream input-stream)
                     (check-output-stream output-stream)))
