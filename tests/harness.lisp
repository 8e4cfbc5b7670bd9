;;;; Defines and runs tests, in portable Common Lisp so that another Lisp can confirm what they
;;;; expect.  A test runs as it is loaded.  Its form goes to EVAL under a handler, so a failure,
;;;; even one in macroexpansion or compilation, does not stop the rest of the file.

(defpackage "CORTEN-TEST"
  (:use "COMMON-LISP")
  (:export "DEFTEST" "DEFTEST-ERROR" "DEFTEST-PROPERTY" "RUN-TEST-FILES"))

(in-package "CORTEN-TEST")

(defvar *passed* 0)
(defvar *failed* 0)
(defvar *test-file* nil)

(defun same-result-p (a b)
  "Like EQUAL, but compares all arrays by their elements."
  (cond ((and (consp a) (consp b))
         (do () ((not (and (consp a) (consp b))) (same-result-p a b))
           (unless (same-result-p (pop a) (pop b))
             (return nil))))
        ((vectorp a)
         (and (vectorp b) (= (length a) (length b)) (every #'same-result-p a b)))
        ((arrayp a)
         (and (arrayp b)
              (equal (array-dimensions a) (array-dimensions b))
              (dotimes (i (array-total-size a) t)
                (unless (same-result-p (row-major-aref a i) (row-major-aref b i))
                  (return nil)))))
        (t (equal a b))))

(defun report-failure (name control &rest arguments)
  (incf *failed*)
  (let ((*print-length* 30) (*print-level* 6) (*print-readably* nil) (*print-pretty* nil))
    (format t "~&FAIL ~A: ~S: ~A~%" *test-file* name
            (handler-case (apply #'format nil control arguments)
              (error () "the details could not be printed"))))
  (finish-output))

(defun evaluate-quietly (form)
  "Evaluates FORM without the compiler's remarks on code that is wrong on purpose."
  (let ((*error-output* (make-broadcast-stream)))
    (eval form)))

(defun run-value-test (name form expected)
  (handler-case
      (let ((actual (multiple-value-list (evaluate-quietly form))))
        (if (same-result-p actual expected)
            (incf *passed*)
            (report-failure name "expected ~{~S~^, ~} but got ~{~S~^, ~}" expected actual)))
    (serious-condition (condition)
      (report-failure name "signalled ~S: ~A" (type-of condition) condition))))

(defun run-error-test (name type form)
  (block test
    (handler-bind ((condition
                     (lambda (condition)
                       (cond ((typep condition type)
                              (return-from test (incf *passed*)))
                             ((typep condition 'serious-condition)
                              (return-from test
                                (report-failure name "expected ~S but signalled ~S: ~A"
                                                type (type-of condition) condition)))))))
      (report-failure name "expected ~S but returned ~{~S~^, ~}"
                      type (multiple-value-list (evaluate-quietly form))))))

(defun make-seeded-random (name)
  "A function of N that gives integers below N, in an order that depends on NAME alone."
  (let ((state 1))
    (flet ((next (increment)
             ;; A 48-bit linear congruential generator, of which only the upper half is used.
             (setf state (ldb (byte 48 0) (+ (* state 25214903917) increment)))
             (ash state -24)))
      (map nil (lambda (character) (next (char-code character))) (string name))
      (lambda (limit)
        (let ((bits 0))
          (dotimes (i (1+ (ceiling (integer-length limit) 24)) (mod bits limit))
            (setf bits (logior (ash bits 24) (next 11)))))))))

(defun run-property-test (name count lambda-expression)
  (let ((trial 0))
    (handler-case
        (let ((property (evaluate-quietly lambda-expression))
              (random (make-seeded-random name)))
          (loop (cond ((= trial count) (return (incf *passed*)))
                      ((funcall property random) (incf trial))
                      (t (return (report-failure name "false in trial ~D" trial))))))
      (serious-condition (condition)
        (report-failure name "signalled ~S in trial ~D: ~A" (type-of condition) trial condition)))))

(defmacro deftest (name form &rest values)
  "Checks that FORM returns VALUES, which are not evaluated."
  `(run-value-test ',name ',form ',values))

(defmacro deftest-error (name condition-type form)
  "Checks that FORM signals a condition of CONDITION-TYPE."
  `(run-error-test ',name ',condition-type ',form))

(defmacro deftest-property (name (random count) &body body)
  "Checks COUNT times that BODY is true.  (FUNCALL RANDOM N) gives a seeded integer below N."
  `(run-property-test ',name ,count '(lambda (,random) (declare (ignorable ,random)) ,@body)))

(defun run-test-files (files)
  "Loads FILES, prints the failures and the totals, and returns true if tests ran and all passed."
  (let ((*passed* 0) (*failed* 0))
    (dolist (file files)
      (let ((*test-file* (file-namestring file)))
        (handler-case (load file)
          (serious-condition (condition)
            (report-failure :outside-any-test "~A" condition)))))
    (format t "~&~D passed, ~D failed~%" *passed* *failed*)
    (finish-output)
    (and (plusp *passed*) (zerop *failed*))))
