;;;; SETF, the macros that modify places, and the ways to define a place.

(in-package "CORTEN-TEST")

(defun test-head (cell) (car cell))
(defun (setf test-head) (value cell) (rplaca cell value) value)
(defun test-tail (cell) (cdr cell))
(defun set-test-tail (cell value) (rplacd cell value) value)
(defsetf test-tail set-test-tail)
(defun test-halves (cell &key swap)
  (if swap (values (cdr cell) (car cell)) (values (car cell) (cdr cell))))
(defsetf test-halves (cell &key swap) (a b)
  `(progn (rplaca ,cell (if ,swap ,b ,a)) (rplacd ,cell (if ,swap ,a ,b)) (values ,a ,b)))
(define-setf-expander test-negated (place &environment environment)
  (multiple-value-bind (temporaries forms stores writer reader)
      (get-setf-expansion place environment)
    (let ((new (gensym)))
      (values temporaries forms (list new) `(let ((,(first stores) (- ,new))) ,writer ,new)
              `(- ,reader)))))
(define-modify-macro test-appendf (&rest lists) append)

(deftest setf-pairs (let (a b) (list (setf) (setf a 1 b (1+ a)) a)) (nil 2 1))
(deftest-error setf-odd error (macroexpand '(setf a)))
(deftest defined-places
    (let ((cell (cons 0 0)) (n 1))
      (list (setf (test-head cell) 1) (incf (test-tail cell) 2) (copy-list cell)
            (multiple-value-list (setf (test-halves cell :swap t) (values 3 4))) cell
            (incf (test-negated n) 5) n))
  (1 2 (1 . 2) (3 4) (4 . 3) 4 -4))
(deftest local-function-hides-an-expander
    (flet ((test-tail (x) x) ((setf test-tail) (value x) (list value x)))
      (setf (test-tail (test-tail 1)) 2))
  (2 1))
(deftest macro-places
    (let ((cell (list 1 2)))
      (macrolet ((m () '(cadr cell)))
        (symbol-macrolet ((s (car cell))) (incf (m)) (push 0 s) cell)))
  ((0 . 1) 3))
(deftest subforms-run-once-in-order
    (let ((log '()) (cell (list '())))
      (flet ((note (tag value) (push tag log) value))
        (push (note 1 :a) (car (note 2 cell)))
        (pushnew (note 3 :b) (car (note 4 cell)) :test (note 5 #'eq))
        (incf (getf (car (note 6 cell)) (note 7 :k) (note 8 0)) (note 9 1))
        (list (reverse log) (getf (car cell) :k))))
  ((1 2 3 4 5 6 7 8 9) 1))
(deftest incf-reads-last (let ((x 0)) (incf x (setq x 1))) 2)
(deftest modify-macro (let ((x (list 1))) (test-appendf x '(2) '(3)) x) (1 2 3))
(deftest pop-and-remf
    (let ((list (list 0 :a 1 :b 2)))
      (list (pop list) (and (remf list :a) t) (remf list :z) list))
  (0 t nil (:b 2)))
(deftest rotatef-shiftf
    (let ((a 1) (b 2) (c (list 3)))
      (list (rotatef) (rotatef a b (car c)) a b (car c) (shiftf a b 9) a b))
  (nil nil 2 3 1 2 3 9))
(deftest shiftf-values
    (let ((a 1) (b 2)) (list (multiple-value-list (shiftf (values a b) (values 3 4))) a b))
  ((1 2) 3 4))
(deftest psetf-swaps (let ((x (list 1 2))) (psetf (car x) (cadr x) (cadr x) (car x)) x) (2 1))
(deftest values-place (let (a b c) (setf (values a (values b c)) (values 1 2 3)) (list a b c))
  (1 2 nil))
(deftest the-place (let ((x 1)) (incf (the integer x) 2) x) 3)
(deftest apply-place (let ((v (vector 1 2))) (setf (apply #'aref v '(1)) 9) v) #(1 9))
(deftest byte-places
    (let ((n #xFF) (specifier (byte 4 8)))
      (list (setf (ldb (byte 4 0) n) 1) (setf (mask-field specifier n) #xA00) n))
  (1 #xA00 #xAF1))
