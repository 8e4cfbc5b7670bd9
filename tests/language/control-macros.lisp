;;;; The standard macros for conditionals, iteration, sequencing and multiple values.

(in-package "CORTEN-TEST")

(deftest and-or (list (and) (and 1 2) (and nil (error "No.")) (or) (or nil 3) (or 4 (error "No.")))
  (t 2 nil nil 3 4))
(deftest and-values (and t (values 1 2)) 1 2)
(deftest or-passes-only-the-last-values (or (values 1 2) 3) 1)
(deftest cond-clauses (list (cond) (cond (nil 1) (2)) (cond (nil) (t 3 4))) (nil 2 4))
(deftest cond-test-gives-one-value (cond ((values 1 2))) 1)
(deftest when-unless (list (when nil 1) (when t 1 2) (unless nil 3) (unless t 4)) (nil 2 3 nil))

(deftest case-keys
    (mapcar (lambda (key)
              (case key (nil :never) ((nil) :nil) ((1 2) :small) (#\a) ((t) :t) (t :no)))
            '(nil 2 #\a t 9))
  (:nil :small nil :t :no))
(deftest ecase-takes-t-as-a-key (ecase t (t 1)) 1)
(deftest ecase-names-its-keys
    (handler-case (ecase (read-from-string "5") (1 :one) ((2 3) :more))
      (type-error (c) (list (type-error-datum c) (type-error-expected-type c))))
  (5 (member 1 2 3)))
(deftest-error otherwise-must-be-last error (macroexpand '(case 1 (otherwise 1) (2 3))))
(deftest typecase-order
    (mapcar (lambda (x) (typecase x (null 0) (list 1) ((integer 0 5) 2) (otherwise 3)))
            '(nil (1) 5 6))
  (0 1 2 3))
(deftest-error etypecase-fails type-error (etypecase (read-from-string "1") (symbol 1)))
(deftest ccase-stores-and-evaluates-once
    (let ((cell (list 9)) (count 0))
      (handler-bind ((type-error (lambda (c) (store-value 1 c))))
        (list (ccase (car (progn (incf count) cell)) (1 :one)) cell count)))
  (:one (1) 1))
(deftest ctypecase-stores
    (let ((x (list 1)))
      (handler-bind ((type-error (lambda (c) (store-value 'a c))))
        (ctypecase x (symbol x))))
  a)

(deftest prog1-prog2 (let ((x 1)) (list (prog1 x (setq x 2)) (prog2 (setq x 3) x (setq x 4)) x))
  (1 3 4))
(deftest prog-forms (prog* ((a 1) (b (1+ a))) again (when (< (incf b) 5) (go again)) (return b)) 5)
(deftest psetq-swaps (let ((a 1) (b 2)) (list (psetq a b b a) a b)) (nil 2 1))
(deftest do-steps-in-parallel (do ((a 0 b) (b 1 (+ a b)) (n 0 (1+ n))) ((= n 10) a)) 55)
(deftest do*-steps-in-sequence (do* ((a 0 (1+ a)) (b 0 a)) ((= a 3) b)) 3)
(deftest dotimes-result (list (dotimes (i 3 i)) (dotimes (i -1 i)) (dotimes (i 9) (return i)))
  (3 0 0))
(deftest dolist-result (dolist (x '(1 2) x) (declare (type integer x))) nil)
(deftest dolist-has-tags
    (let ((kept '()))
      (dolist (x '(1 2 3) kept) (when (evenp x) (go skip)) (push x kept) skip))
  (3 1))
(deftest-error dolist-dotted type-error (dolist (x (read-from-string "(1 . 2)")) x))

(deftest multiple-value-bind-pads (multiple-value-bind (a b c) (values 1 2) (list a b c)) (1 2 nil))
(deftest multiple-value-bind-drops (multiple-value-bind () (values 1 2) 3) 3)
(deftest multiple-value-setq-first (let (a b) (list (multiple-value-setq (a b) (floor 7 2)) a b))
  (3 3 1))
(deftest nth-value-positions
    (let ((n 2)) (list (nth-value 0 (floor 7 2)) (nth-value 1 (floor 7 2)) (nth-value 5 1)
                       (nth-value n (values 'a 'b 'c))))
  (3 1 nil c))
