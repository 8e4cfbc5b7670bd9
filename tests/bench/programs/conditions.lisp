;;;; Conditions: handlers that are seldom needed, errors that are caught, and restarts.

(in-package #:corten-bench)

(define-condition bad-record (error)
  ((number :initarg :number :reader bad-record-number)))

(defun check-record (number)
  (if (zerop (mod number 10))
      (error 'bad-record :number number)
      number))

(defun process (number)
  (restart-case (check-record number)
    (use-value (value) value)))

(defun run ()
  (list (loop for number below 2000000
              sum (handler-case (check-record number)
                    (bad-record (condition) (- (bad-record-number condition)))))
        (handler-bind ((bad-record (lambda (condition) (use-value 1 condition))))
          (loop for number below 1000000 sum (process number)))
        (loop for number below 100000
              count (ignore-errors (when (oddp number) (error "Odd: ~D" number)) t))))

(defparameter *expected* '(1600001000000 450000100000 50000))
