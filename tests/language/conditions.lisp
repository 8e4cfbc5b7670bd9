;;;; Conditions, handlers and restarts.

(in-package "CORTEN-TEST")

(define-condition left-trouble (error)
  ((size :initarg :size :initform 1 :accessor trouble-size)
   (total :allocation :class :initform 0 :accessor trouble-total))
  (:report (lambda (condition stream) (format stream "Size ~D" (trouble-size condition)))))
(define-condition right-trouble (warning)
  ((colour :initarg :colour :reader trouble-colour))
  (:default-initargs :colour :red)
  (:report "Right"))
(define-condition double-trouble (left-trouble right-trouble)
  ((size :initarg :extent :initform 2)))

(deftest condition-inheritance
    (let ((condition (make-condition 'double-trouble)))
      (values (mapcar (lambda (type) (and (typep condition type) t))
                      '(error warning left-trouble condition style-warning (and error warning)))
              (type-of condition) (trouble-size condition) (trouble-colour condition)
              (princ-to-string condition)))
  (t t t t nil t) double-trouble 2 :red "Size 2")
(deftest condition-initargs
    (list (trouble-size (make-condition 'double-trouble :size 3))
          (trouble-size (make-condition 'double-trouble :extent 4 :size 3))
          (trouble-colour (make-condition 'double-trouble :colour :blue)))
  (3 4 :blue))
(deftest condition-slots
    (let ((first (make-condition 'left-trouble)) (second (make-condition 'left-trouble)))
      (setf (trouble-size first) 7 (trouble-total first) 8)
      (values (trouble-size first) (trouble-size second) (trouble-total second)))
  7 1 8)
(deftest-error condition-unknown-type error (make-condition (eval ''integer)))

;;;; Handlers

(deftest signal-declined (signal "Nobody listens.") nil)
(deftest handlers-run-innermost-first
    (let ((log '()))
      (ignore-errors
       (handler-bind ((condition (lambda (c) (push (list :outer (type-of c)) log))))
         (handler-bind ((warning (lambda (c) c (push :warning log)))
                        (error (lambda (c) c (push :error log) (signal "Again."))))
           (signal 'double-trouble))))
      (reverse log))
  (:warning :error (:outer simple-condition) (:outer double-trouble)))
(deftest handler-case-values (handler-case (values 1 2) (error () 3)) 1 2)
(deftest handler-case-first-clause
    (handler-case (error 'double-trouble) (style-warning () 0) (warning () 1) (error () 2))
  1)
(deftest handler-case-unwinds-first
    (let ((log '()))
      (handler-case (unwind-protect (error "Oh ~D" 1) (push :cleanup log))
        (error (c) (values log (princ-to-string c)))))
  (:cleanup) "Oh 1")
(deftest handler-case-no-error
    (list (handler-case (values 1 2) (:no-error (a b) (+ a b)) (error () 0))
          (handler-case (error "x") (:no-error (a) a) (error () 0)))
  (3 0))
(deftest-error no-error-clause-is-unprotected left-trouble
  (handler-case 1 (:no-error (a) (error 'left-trouble :size a)) (error () 0)))
(deftest ignore-errors-returns-condition
    (type-of (nth-value 1 (ignore-errors (error 'left-trouble))))
  left-trouble)

;;;; Restarts

(deftest restart-case-arguments
    (restart-case (invoke-restart 'second 1 :b 2) (first () 0) (second (a &key b) (values a b)))
  1 2)
(deftest restart-bind-returns (restart-bind ((add #'+)) (1+ (invoke-restart 'add 1 2))) 4)
(deftest restart-options
    (restart-case (let ((restart (find-restart 'pick)))
                    (when (equal (princ-to-string restart) "Shown")
                      (invoke-restart-interactively restart)))
      (pick (x) :test (lambda (c) c nil) (list :hidden x))
      (pick (x) :report "Shown" :interactive (lambda () (list 5)) x))
  5)
(deftest simple-restart (with-simple-restart (leave "Leave.") (invoke-restart 'leave)) nil t)
(deftest restarts-are-tied-to-their-condition
    (block nil
      (handler-bind ((error (lambda (c)
                              (return (mapcar (lambda (c) (and (find-restart 'tied c) t))
                                              (list c nil (make-condition 'error)))))))
        (restart-case (error "x") (tied ()))))
  (t t nil))
(deftest-error absent-restart control-error (invoke-restart (gensym)))
(deftest-error absent-muffle-warning control-error (muffle-warning (make-condition 'warning)))
(deftest cerror-continues (handler-bind ((error #'continue)) (cerror "Go on." "Oh.")) nil)
(deftest warnings-print-unless-muffled
    (flet ((text () (with-output-to-string (*error-output*) (warn "Mind ~A." "this"))))
      (values (and (search "Mind this." (text)) t)
              (handler-bind ((warning #'muffle-warning)) (text))))
  t "")
(deftest-error warn-needs-a-warning type-error (warn (make-condition 'error)))
(deftest debugger-hook
    (block nil
      (let ((sb-ext:*invoke-debugger-hook* nil)
            (*debugger-hook* (lambda (c hook) (return (list (type-of c) (functionp hook)
                                                            *debugger-hook*)))))
        (invoke-debugger (make-condition 'left-trouble))))
  (left-trouble t nil))

;;;; Assertions, and the errors of compiled code

(deftest check-type-stores
    (let ((place (list 'a)) (tries (list 'b 3)))
      (handler-bind ((type-error (lambda (c) (store-value (pop tries) c))))
        (values (check-type (car place) integer) place)))
  nil (3))
(deftest assert-retries
    (let ((count 0))
      (handler-bind ((error (lambda (c) (incf count) (continue c))))
        (values (assert (> count 2)) count)))
  nil 3)
(deftest-error assert-datum left-trouble (assert (eval nil) () 'left-trouble :size 1))
(deftest wrong-type
    (handler-case (car (eval 1)) (type-error (c) (type-error-datum c)))
  1)
(deftest-error wrong-argument-count program-error (funcall (eval '(lambda (x) x))))
(deftest-error index-out-of-bounds type-error (svref (eval #(1)) 1))
(deftest-error divided-by-zero division-by-zero (/ 1 (eval 0)))
(deftest unbound-variable-takes-a-value
    (handler-bind ((unbound-variable (lambda (c) (use-value (cell-error-name c) c))))
      (symbol-value 'never-bound))
  never-bound)
(deftest undefined-function-takes-a-function
    (handler-bind ((undefined-function (lambda (c) (use-value #'list c))))
      (funcall (eval ''never-defined) 1 2))
  (1 2))
