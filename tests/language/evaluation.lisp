;;;; Evaluation, declarations and definitions.

(in-package "CORTEN-TEST")

(defun warns-p (form)
  (nth-value 1 (compile nil `(lambda () ,form))))

(deftest compiled-functions
    (list (compiled-function-p (compile nil '(lambda ()))) (compiled-function-p 'car))
  (t nil))
(deftest a-constant-capture-is-still-an-environment
    (let ((y 1)) (and (nth-value 1 (function-lambda-expression (lambda () y))) t))
  t)
(deftest-error a-symbol-macro-cannot-be-special program-error
  (symbol-macrolet ((m 1)) (declare (special m)) 2))
(deftest-error a-declaration-cannot-name-a-condition error
  (let ((name (gensym)))
    (proclaim `(declaration ,name))
    (eval `(define-condition ,name (error) ()))))
(deftest-error a-vector-of-bits-cannot-hold-a-name simple-error
  (eval '(defstruct (unnameable (:type (vector bit)) :named) a)))

(deftest the-debugger-hook-runs-with-the-debugger-off
    (block nil
      (let ((*debugger-hook* (lambda (condition hook)
                               (declare (ignore hook))
                               (return (type-of condition)))))
        (invoke-debugger (make-condition 'warning))))
  warning)

(deftest muffling-follows-scope-and-type
    (list (warns-p '(let ((unused 1)) 2))
          (warns-p '(let ((unused 1)) (declare (sb-ext:muffle-conditions style-warning)) 2))
          (warns-p '(locally (declare (sb-ext:muffle-conditions sb-ext:compiler-note))
                     (let ((unused 1)) 2)))
          (warns-p '(locally (declare (sb-ext:muffle-conditions warning))
                     (locally (declare (sb-ext:unmuffle-conditions style-warning))
                       (let ((unused 1)) 2)))))
  (t nil t t))
(deftest hints-are-accepted
    (handler-case (progn (proclaim '(sb-ext:maybe-inline warns-p))
                         (proclaim '(sb-ext:freeze-type some-structure))
                         (warns-p '(locally (declare (optimize (sb-ext:inhibit-warnings 3))) 1)))
      (warning () :warned))
  nil)
(deftest a-global-cannot-be-bound
    (let ((name (gensym)))
      (proclaim `(sb-ext:global ,name))
      (warns-p `(let ((,name 1)) ,name)))
  t)

(deftest a-muffled-warning-was-still-detected
    (handler-bind ((warning #'muffle-warning))
      (rest (multiple-value-list (compile nil '(lambda (unused))))))
  (t nil))
(deftest malformed-forms-are-refused
    (remove-if (lambda (form) (nth-value 2 (compile nil `(lambda () ,form))))
               '((progn 1 (declare (optimize speed))) (flet ((f ()) (f ())) (f))
                 (flet ((f () . 1)) (f)) (locally (declare (ignore 1))) (locally (declare (ftype)))
                 (locally (declare (ftype function "F"))) (locally (declare (dynamic-extent (f))))))
  nil)

(deftest the-hook-sees-symbol-macros
    (symbol-macrolet ((m 1))
      (macrolet ((hooked (&environment environment)
                   (let ((*macroexpand-hook* (lambda (expander form environment)
                                               `'(,form ,(funcall expander form environment)))))
                     (macroexpand-1 'm environment))))
        (hooked)))
  (m 1))
(deftest redefinition-drops-the-documentation
    (let ((name (gensym)))
      (eval `(progn (defun ,name () "Old." 1) (defun ,name () 2)))
      (documentation name 'function))
  nil)
(deftest-error an-unbound-accessor-is-not-inlined undefined-function
  (progn (defstruct short-lived part)
         (fmakunbound 'short-lived-part)
         (funcall (compile nil '(lambda () (short-lived-part (make-short-lived)))))))
(deftest loop-takes-types-without-of-type
    (loop for i integer from 1 for (a b) (fixnum symbol) in '((5 x)) collect (list i a b))
  ((1 5 x)))
(deftest loop-counters-end-past-their-limit (loop for i below 3 finally (return i)) 3)
