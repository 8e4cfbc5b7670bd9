;;;; Backquote, destructuring, and defining and expanding macros.

(in-package "CORTEN-TEST")

(deftest backquote-lists
    (let ((a 1) (b (list 2 3)))
      (list `(,a) `(x ,@b) `(,@b y) `(x . ,a) `(,@b ,@b . z) `((x) (,a) y) `(,.(list 4) 5) `,a))
  ((1) (x 2 3) (2 3 y) (x . 1) (2 3 2 3 . z) ((x) (1) y) (4 5) 1))
(deftest backquote-vectors (let ((b '(2 3))) (list `#(1 ,@b) `(#(x)))) (#(1 2 3) (#(x))))
(deftest backquote-nested
    (let ((forms '((+ 1 1) (+ 1 2))) (lists '((list 1) (list 2))) (x 'y))
      (mapcar #'eval (list ``(a ,,@forms) ``(,,@forms b) ``(,@,@lists c) ``(,@,@lists) ``(,',x))))
  ((a 2 3) (2 3 b) (1 2 c) (1 2) (y)))

(deftest destructuring-everything
    (destructuring-bind (&whole w (a . b) &optional ((c d) '(3 4) p) &rest r &key (e 5) &aux (f a))
        '((1 . 2))
      (list w a b c d p r e f))
  (((1 . 2)) 1 2 3 4 nil nil 5 1))
(deftest destructuring-keys
    (destructuring-bind (&key (a 0 p) ((b (c)) '(9))) '(:a 1 :a 2 :z 0 :allow-other-keys t)
      (list a p c))
  (1 t 9))
(deftest destructuring-mismatches
    (mapcar (lambda (list)
              (handler-case (destructuring-bind (a &optional b &key c) list (list a b c))
                (error () :error)))
            '(() (1) (1 . 2) (1 2 :c) (1 2 :d 3) (1 2 :c 3)))
  (:error (1 nil nil) :error :error :error (1 2 3)))
(deftest malformed-lambda-lists
    (count-if (lambda (list) (ignore-errors (macroexpand `(destructuring-bind ,list x))))
              '((&rest) (&rest a b) (&key &optional) (a &whole w) (&optional (a 1 b c)) (1)))
  0)

(defmacro test-twice (form) "Runs FORM twice." `(progn ,form ,form))
(defmacro test-twice-again (form) `(test-twice ,form))
(defmacro test-expansion (form &environment environment) `',(macroexpand form environment))
(defmacro test-early-exit () (return-from test-early-exit 1))

(deftest macroexpand-1-once (macroexpand-1 '(test-twice-again x)) (test-twice x) t)
(deftest macroexpand-fully (macroexpand '(test-twice-again x)) (progn x x) t)
(deftest macroexpand-other (macroexpand '(car x)) (car x) nil)
(deftest macro-has-a-block (test-early-exit) 1)
(deftest macro-documentation (documentation 'test-twice 'function) "Runs FORM twice.")
(deftest local-macros-and-shadows
    (macrolet ((m () :local))
      (symbol-macrolet ((s :symbol))
        (list (test-expansion (m)) (test-expansion s)
              (let ((s 1)) (declare (ignorable s)) (test-expansion s))
              (flet ((test-twice (x) x)) (test-twice (test-expansion (test-twice 1)))))))
  (:local :symbol s (test-twice 1)))
(deftest macroexpand-hook
    (let ((*macroexpand-hook* (lambda (function form environment)
                                (list :hooked (funcall function form environment)))))
      (macroexpand-1 '(test-twice 1)))
  (:hooked (progn 1 1)) t)
(deftest-error macro-argument-count error (macroexpand '(test-twice)))

(defun test-square (x) (* x x))
(define-compiler-macro test-square (&whole form x) (if (numberp x) (* x x) form))
(deftest compiler-macro-forms
    (mapcar (lambda (form) (funcall (compiler-macro-function 'test-square) form nil))
            '((test-square 3) (funcall #'test-square 4) (test-square y)))
  (9 16 (test-square y)))

(defconstant +test-constant+ 7)
(defvar *test-cell* (list 1))
(define-symbol-macro test-cell-value (car *test-cell*))
(deftype test-range (&optional low high) `(integer ,low ,high))

(deftest constantp-forms
    (mapcar (lambda (form) (and (constantp form) t)) '(1 "s" :k t 'x +test-constant+ x (read)))
  (t t t t t t nil nil))
(deftest global-symbol-macro (list (setq test-cell-value 5) *test-cell*) (5 (5)))
(deftest deftype-defaults-to-star (list (typep 99 '(test-range 1)) (typep 0 '(test-range 1)))
  (t nil))
(deftest defvar-keeps-a-value (progn (defvar *test-cell* (error "No.")) (length *test-cell*)) 1)
(deftest-error constant-cannot-change error (eval '(defconstant +test-constant+ 8)))
(deftest-error special-cannot-be-a-symbol-macro program-error
  (eval '(define-symbol-macro *test-cell* 1)))
