;;;; Backtraces, for logs such as Hunchentoot's.

(:library "trivial-backtrace" "20200511")
(:marker "trivial-backtrace.asd")

(:file "dev/backtrace.lisp" #xC5310F9D)
(:before (setf (documentation))
  (defun print-backtrace-to-stream (stream) (sb-debug:print-backtrace :stream stream)))

(:file "dev/map-backtrace.lisp" #x6BBF5C47)
(:replace (defun impl-map-backtrace)
  (defun impl-map-backtrace (function)
    (dolist (frame (sb-kernel:stack-frames 1000))
      (multiple-value-bind (file line) (sb-kernel:frame-source-location frame)
        (funcall function
                 (make-frame :func (sb-kernel:frame-name frame) :source-filename file
                             :source-pos line
                             :vars (loop for (name . value) in (sb-kernel:frame-variables frame)
                                         collect (make-var :name name :value value))))))))
