;;;; LOAD, and what the host does with its command line and with an unhandled error.

(defun lisp-implementation-type () "Corten host")

(defun load (path &key verbose print (if-does-not-exist t) external-format)
  (when (or if-does-not-exist (probe-file path))
    (let* ((*package* *package*)
           (*load-pathname* (pathname path))
           (*load-truename* (probe-file path))
           (text (%read-file *load-pathname* nil))
           (line 1) (counted 0) (index 0))
      (loop (let ((start (%skip-blanks text index)))
              (incf line (count #\Newline text :start (shiftf counted start) :end start))
              (let ((*load-place* (cons *load-pathname* line)))
                (multiple-value-bind (form end found-p) (%read text start)
                  (unless found-p (return t))
                  (setq index end)
                  (eval form))))))))

(defun exit (&optional (status 0))
  "Ends the process with STATUS, after running the cleanups in force."
  (throw 'exit status))

(defun print-backtrace (&key (stream *error-output*) (count 40))
  "Prints the innermost COUNT calls, with the current values of their required parameters."
  (let ((*print-level* 2) (*print-length* 5) (number -1))
    (dolist (frame (rest (%backtrace (+ count 1))))
      (destructuring-bind (name place &rest arguments) frame
        (let ((call (format nil "(~S~{ ~S~})" name arguments)))
          (unless (member name '(%call-from-rust %signal-failure invoke-debugger evaluate-body))
            (format stream "~&~3D: ~A~:[~;...~]~@[  ; ~{~A:~D~}~]~%" (incf number)
                    (subseq call 0 (min 160 (length call))) (> (length call) 160)
                    (and place (list (car place) (cdr place))))))))))

(defvar *terminal-errors* *error-output*)

(defun invoke-debugger (condition)
  (when *debugger-hook*
    (let ((hook *debugger-hook*) (*debugger-hook* nil))
      (funcall hook condition hook)))
  (let ((*handlers* '()) (*print-level* 5) (*print-length* 12))
    (format *terminal-errors* "~&~@[~{~A:~D~}: ~]error: ~A~%"
            (and *load-place* (list (car *load-place*) (cdr *load-place*)))
            (or (ignore-errors (princ-to-string condition)) (type-of condition)))
    (print-backtrace :stream *terminal-errors*))
  (exit 1))

(defun %signal-failure (arguments) (apply #'error arguments))

(defun eval-string (text)
  (multiple-value-bind (form end) (read-from-string text)
    (when (< (%skip-blanks text end) (length text))
      (error "--eval takes one form, but ~S holds more." text))
    (eval form)))

(defun run-action (function argument)
  "Returns NIL to go on, or an exit status."
  (catch 'exit (funcall function argument) nil))

(export '(exit getenv print-backtrace))

(setq *standard-names-locked* t
      *package* (find-package "COMMON-LISP-USER"))
