;;;; How threads share the standard streams.
;;;;
;;;; The two output streams start without locks, and get them just before the second thread starts.
;;;; The input belongs to one thread at a time, the foreground one, and debuggers queue for it.

(in-package "SB!THREAD")

(define-exports #:sb!thread #:get-foreground #:release-foreground)

;;;; Output

(defun lock-output-stream (stream)
  "Sends all output to the file stream STREAM through its operations, and gives those a lock."
  (let ((operations (sb!impl::%stream-operations stream))
        (mutex (make-mutex :name "standard stream")))
    (flet ((close-windows ()
             (sb!impl::begin-file-output stream)
             (setf (sb!impl::%stream-out-end stream) 0
                   (sb!impl::%stream-out-octet-end stream) 0)))
      (macrolet ((locked (reader &rest arguments)
                   `(let ((function (,reader operations)))
                      (lambda (stream ,@arguments)
                        (with-lock (mutex)
                          (multiple-value-prog1 (funcall function stream ,@arguments)
                            (unless (or (sb!impl::%file-writing-p stream)
                                        (sb!impl::%stream-closed-operations stream))
                              (close-windows))))))))
        (close-windows)
        (setf (sb!impl::%stream-operations stream)
              (sb!impl::make-operations
               :write-char (locked sb!impl::operations-write-char character)
               :write-string (locked sb!impl::operations-write-string string start end)
               :write-byte (locked sb!impl::operations-write-byte integer)
               :control (locked sb!impl::operations-control request argument)))))))

(defun share-standard-streams ()
  (dolist (symbol '(*stdout* *stderr*))
    (let ((stream (%symbol-value (%symbol-record symbol))))
      (when (and (typep stream 'sb!impl::file-stream)
                 (eq (sb!impl::%stream-operations stream) (sb!impl::file-operations))
                 (not (input-stream-p stream)))
        (lock-output-stream stream)))))

;;;; Input

(defglobal *foreground-lock* (make-mutex :name "foreground"))
(defglobal *foreground-queue* (make-waitqueue :name "foreground"))

(defun foreground-p ()
  (eq (first *foreground-threads*) *current-thread*))

(defun get-foreground ()
  "Waits until this thread has the standard input to itself."
  (with-mutex (*foreground-lock*)
    (unless (member *current-thread* *foreground-threads*)
      (setq *foreground-threads* (append *foreground-threads* (list *current-thread*))))
    (loop until (foreground-p) do (condition-wait *foreground-queue* *foreground-lock*)))
  t)

(defun leave-foreground (&optional next)
  (with-system-lock (*foreground-lock*)
    (let ((others (remove *current-thread* *foreground-threads*)))
      (setq *foreground-threads* (if (member next others) (cons next (remove next others)) others)))
    (condition-broadcast *foreground-queue*)))

(defun release-foreground (&optional next)
  "Lets the thread NEXT, or the one that has waited longest, have the standard input.  This returns
when it is this thread's turn again."
  (leave-foreground next)
  (get-foreground))

(defun debug-in-foreground (condition)
  "The debugger of every thread but the main one."
  (let ((debugger (%symbol-value (%symbol-record '*debugger-function*))))
    (if (foreground-p)
        (funcall debugger condition)
        (unwind-protect
             (progn (format *error-output* "~&~S is stopped by this ~S:~%  "
                            *current-thread* (type-of condition))
                    (report-condition-safely condition *error-output*)
                    (format *error-output* "~&Call (SB-THREAD:RELEASE-FOREGROUND) to debug it.~%")
                    (get-foreground)
                    (funcall debugger condition))
          (leave-foreground)))))
