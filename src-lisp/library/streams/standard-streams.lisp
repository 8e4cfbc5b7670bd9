;;;; The streams that a process starts with.
;;;;
;;;; The standard variables hold synonyms, which stay good in a saved image; the three streams
;;;; behind them are made anew at each start.  Waiting for input flushes the error output, and
;;;; writing that flushes the standard output, so a user sees things in the order they happened.

(in-package "SB!IMPL")

(define-exports #:sb!sys #:*stdin* #:*stdout* #:*stderr*)
(define-exports #:sb!kernel #:initialize-streams #:flush-standard-streams)

(defvar *stdin* nil "The stream over descriptor 0.")
(defvar *stdout* nil "The stream over descriptor 1.")
(defvar *stderr* nil "The stream over descriptor 2.")

(defun open-process-streams ()
  (flet ((process-stream (descriptor name buffering tied)
           (let ((stream (make-unopened-file-stream name (zerop descriptor) (plusp descriptor)
                                                    :default :default)))
             (setf (%file-descriptor stream) descriptor
                   (%file-buffering stream) buffering
                   (%file-tied stream) tied)
             stream)))
    (setq *stdout* (process-stream 1 "standard output" :terminal nil)
          *stderr* (process-stream 2 "standard error" :line (make-synonym-stream '*stdout*))
          *stdin* (process-stream 0 "standard input" :full (make-synonym-stream '*stderr*)))))

(defun initialize-streams ()
  "Sets the standard stream variables.  It relies on no top-level form."
  (flush-standard-streams)
  (open-process-streams)
  (setq *standard-input* (make-synonym-stream '*stdin*)
        *standard-output* (make-synonym-stream '*stdout*)
        *error-output* (make-synonym-stream '*stderr*)
        *trace-output* *standard-output*
        *terminal-io* (make-two-way-stream *standard-input* *standard-output*)
        *query-io* (make-synonym-stream '*terminal-io*)
        *debug-io* *query-io*)
  nil)

(defun flush-standard-streams ()
  "Sends on whatever the standard output and the error output hold."
  (dolist (stream (list *stdout* *stderr*))
    (when (and stream (open-stream-p stream))
      (finish-output stream))))

(defun reset-process-streams ()
  "Leaves the three streams without buffers or history, as a saved image needs them."
  (flush-standard-streams)
  (open-process-streams))

(add-reset-hook :save 'reset-process-streams)
(add-reset-hook :start 'open-process-streams)
(initialize-streams)
