;;;; What the optimiser promises, read off the machine operations that it emits, and the edges at
;;;; which each optimisation must still give the standard's result.

(in-package "CORTEN-TEST")

(defun emitted-operations (expression &key loops-only)
  "The names of the machine operations in the compiled EXPRESSION, or of those within its loops."
  (let* ((names '())
         (sb-c:*verify-passes* t)
         (sb-c:*pass-hook*
           (lambda (pass graph)
             (when (eq pass :lay-out-blocks)
               (dolist (block (sb-c:graph-blocks graph))
                 (when (or (not loops-only) (sb-c::basic-block-loop block))
                   (dolist (instruction (cons (sb-c:basic-block-exit block)
                                              (sb-c:basic-block-instructions block)))
                     (push (sb-c:operator-name (sb-c:value-operator instruction)) names))))))))
    (compile nil expression)
    (or names (error "~S has no code of the kind that was asked for." expression))))

(defparameter *costs*
  '((:call :call :pure-call :tail-call)
    (:allocation :allocate :allocate-list :allocate-sized :box-double :box-word)
    (:generic :generic :generic-integer :generic-compare :generic-eql)
    (:check :check-type :check-range :check-index :check-divisor)
    (:division :divide)
    (:barrier :mark-card)))

(defun costs (expression &rest options)
  "Which of the kinds of work in *COSTS* the compiled EXPRESSION does."
  (let ((names (apply #'emitted-operations expression options)))
    (loop for (cost . operations) in *costs* when (intersection operations names) collect cost)))

(defun loop-costs (expression)
  (costs expression :loops-only t))

(defun operation-count (name expression)
  (count name (emitted-operations expression)))

(defun run-compiled (expression &rest arguments)
  (apply (compile nil expression) arguments))

;;; Unboxed loops

(deftest float-loop-is-unboxed-and-unchecked
    (loop-costs '(lambda (v)
                  (declare (type (simple-array double-float (*)) v))
                  (let ((sum 0d0)) (dotimes (i (length v) sum) (incf sum (* (aref v i) 2))))))
  nil)

(deftest word-loop-is-modular
    (loop-costs '(lambda (n)
                  (declare (fixnum n))
                  (let ((hash 14695981039346656037))
                    (dotimes (i n hash)
                      (setf hash (ldb (byte 64 0) (* (logxor hash i) 1099511628211)))))))
  nil)

(deftest modular-result-is-right
    (run-compiled '(lambda (a b) (declare (integer a b)) (ldb (byte 64 0) (+ (* a b) (ash a 7))))
                  (- (expt 3 50)) (expt 7 30))
  #.(mod (+ (* (- (expt 3 50)) (expt 7 30)) (* (- (expt 3 50)) 128)) (expt 2 64)))

(deftest root-of-a-sum-of-squares-is-inline
    (costs '(lambda (v)
             (declare (type (simple-array double-float (*)) v) (optimize (safety 0)))
             (let ((x (aref v 0)) (y (aref v 1))) (< (sqrt (+ (* x x) (* y y))) 1))))
  nil)

(deftest root-of-a-negative-is-complex
    (run-compiled '(lambda (x) (declare (double-float x)) (sqrt x)) -4d0)
  #c(0d0 2d0))

;;; Checks

(deftest a-test-removes-the-check (costs '(lambda (x) (if (consp x) (car x) 0))) nil)
(deftest a-check-is-made-once (operation-count :check-type '(lambda (x) (eq (car x) (cdr x)))) 1)
(deftest a-load-is-made-once (operation-count :load '(lambda (x) (list (car x) (car x)))) 1)

(deftest a-store-ends-the-sharing-of-loads
    (run-compiled '(lambda (x y) (list (car x) (setf (car y) 2) (car x))) #1=(list 1) #1#)
  (1 2 1))

(deftest an-index-past-the-length-is-caught
    (handler-case (run-compiled '(lambda (v)
                                  (declare (simple-vector v))
                                  (loop for i to (length v) count (svref v i)))
                                (vector 1 2))
      (type-error (condition) (type-error-datum condition)))
  2)

(deftest-error a-declaration-is-checked type-error
  (run-compiled '(lambda (x) (declare (fixnum x)) (incf x)) most-positive-fixnum))

(deftest a-load-stays-behind-the-test-that-guards-it
    (run-compiled '(lambda (x n)
                    (let ((sum 0))
                      (dotimes (i n sum) (when (simple-vector-p x) (incf sum (length x))))))
                  7 3)
  0)

;;; Integers

(deftest untyped-addition-is-inline (costs '(lambda (a b) (+ a b))) (:generic))

(deftest addition-overflows-into-a-bignum
    (- (run-compiled '(lambda (a b) (+ a b)) most-positive-fixnum 1) most-positive-fixnum)
  1)

(deftest division-by-a-constant-multiplies
    (loop-costs '(lambda (n)
                  (declare (fixnum n))
                  (loop until (<= -1 n 0) do (setf n (floor n 10)))))
  nil)

(deftest quotient-and-remainder-share-a-division
    (operation-count :divide '(lambda (a b) (declare (fixnum a b)) (floor a b)))
  1)

(deftest-error division-by-zero-is-caught division-by-zero
  (run-compiled '(lambda (a b) (declare (fixnum a b)) (mod a b)) 1 0))

;;; Functions

(deftest a-tail-recursive-local-function-is-a-loop
    (loop-costs '(lambda (list)
                  (labels ((walk (list) (if (consp list) (walk (cdr list)) list))) (walk list))))
  nil)

(deftest a-mapped-lambda-makes-no-closure
    (member :allocation (costs '(lambda (list x) (some (lambda (y) (eq x y)) list))))
  nil)

(deftest keywords-of-an-inline-function-cost-nothing
    (costs '(lambda (x)
             (flet ((choose (a &key (test #'eq) (other 1)) (funcall test a other)))
               (declare (inline choose))
               (choose x :other 2))))
  nil)

(deftest storing-a-fixnum-needs-no-barrier
    (member :barrier (costs '(lambda (x n) (setf (car x) (logand n 255)))))
  nil)

(deftest tail-calls-take-no-stack
    (run-compiled '(lambda (n)
                    (labels ((ping (n a b c d e f) (if (= n 0) a (pong (1- n) b c d e f a)))
                             (pong (n a b c d e f) (funcall (identity #'ping) n a b c d e f)))
                      (ping n 1 2 3 4 5 6)))
                  3000001)
  2)

(deftest a-redefinition-reaches-compiled-callers
    (let ((name (gensym)))
      (setf (fdefinition name) (lambda () 1))
      (let ((caller (compile nil `(lambda () (,name)))))
        (list (funcall caller)
              (let ((n 1)) (setf (fdefinition name) (lambda () (incf n))) (funcall caller)))))
  (1 2))

;;; The intermediate forms

(deftest every-pass-can-be-printed
    (let ((text (with-output-to-string (*trace-output*)
                  (let ((sb-c:*print-passes* t))
                    (compile nil '(lambda (n) (block b (dotimes (i n) (return-from b i)))))))))
      (loop for pass in '("parse" "simplify" "convert-closures" "build-ssa" "propagate-types"
                          "lower" "remove-dead-code" "hoist-invariants" "allocate-registers")
            always (search (concatenate 'string "After " pass) text)))
  t)

(deftest the-verifier-finds-a-lost-definition
    (let ((sb-c:*verify-passes* t)
          (sb-c:*pass-hook*
            (lambda (pass graph)
              (when (eq pass :remove-dead-code)
                (pop (sb-c:basic-block-instructions (first (sb-c:graph-blocks graph))))))))
      (handler-case (compile nil '(lambda (x) x))
        (error (condition) (and (search "not defined there" (princ-to-string condition)) t))))
  t)

;;; Inlining, tables and choices

(deftest a-small-local-function-needs-no-cell-or-box
    (loop-costs '(lambda (v)
                  (declare (type (simple-array double-float (*)) v))
                  (let ((sum 0d0))
                    (flet ((add (x) (incf sum (* x x))))
                      (dotimes (i (length v) sum) (add (aref v i)) (add 1d0))))))
  nil)

(deftest a-local-function-keeps-one-load-time-value
    (run-compiled '(lambda ()
                    (flet ((next () (incf (car (load-time-value (list 0))))))
                      (list (next) (next)))))
  (1 2))

(deftest a-dense-case-is-one-jump
    (let ((expression '(lambda (x) (case x (0 :a) (1 :b) ((2 3) :c) (5 :d) (6 :e) (t :other)))))
      (list (operation-count :switch expression)
            (mapcar (compile nil expression) '(0 3 4 6 7 -1 1.0 #\a nil #.(expt 2 64)))))
  (1 (:a :c :other :e :other :other :other :other :other :other)))

(deftest a-case-of-characters-is-one-jump
    (let ((expression '(lambda (x) (case x ((#\a #\e #\i #\o #\u) 1) (#\y 2)))))
      (list (operation-count :switch expression)
            (mapcar (compile nil expression) '(#\a #\b #\y #\z 97 194))))
  (1 (1 nil 2 nil nil nil)))

(deftest a-maximum-needs-no-branch
    (operation-count :compare '(lambda (a b) (declare (fixnum a b)) (list (max a b))))
  0)

(deftest untyped-floats-keep-their-contagion
    (mapcar (compile nil '(lambda (a b) (list (+ a b) (< a b) (= a b))))
            '(1.5 1d0 16777217 0.5) '(2 1 16777216.0 0.25d0))
  ((3.5 t nil) (2d0 nil t) (3.3554432e7 nil nil) (0.75d0 nil nil)))

(deftest-error untyped-floats-trap floating-point-overflow
  (run-compiled '(lambda (a) (* a a)) 1d300))

(deftest-error a-proclaimed-result-is-checked-by-the-caller type-error
  (let ((name (gensym)))
    (setf (fdefinition name) (constantly 7))
    (proclaim `(ftype (function () cons) ,name))
    (run-compiled `(lambda () (car (,name))))))

(deftest a-check-that-must-fail-is-remarked-on
    (loop for form in '((car 5) (+ x "one") (char-code (length x)) (if (consp x) (car x) 0))
          collect (nth-value 1 (compile nil `(lambda (x) (declare (ignorable x)) ,form))))
  (t t t nil))

(deftest constants-are-folded
    (costs '(lambda (n x)
             (declare (fixnum n) (double-float x))
             (< (logand (* n n) (1- (expt 2 32))) (* x (sqrt (/ (* 2 pi) 3))))))
  (:check))

(deftest-error a-constant-that-fails-does-so-at-run-time division-by-zero
  (run-compiled '(lambda () (/ 1.0 0.0))))

(deftest a-modular-product-needs-no-bignum
    (loop-costs '(lambda (x m)
                  (declare (type (integer 1 #.(expt 2 61)) x m))
                  (let ((power 1)) (dotimes (i 99 power) (setf power (mod (* power x) m))))))
  (:division))

(deftest a-huge-shift-under-a-mask-compiles
    (run-compiled '(lambda () (logand (ash 6 #.most-positive-fixnum) 3)))
  0)

(deftest complex-floats-are-computed-in-parts
    (costs '(lambda (x y)
             (declare (double-float x y) (optimize (safety 0)))
             (let ((z (complex x y))) (< (realpart (- (* z z 2) (* x z) 1d0)) 0))))
  nil)

(deftest-property complex-arithmetic-agrees-with-the-generic (random 300)
  (flet ((operand (format)
           (flet ((part () (coerce (/ (- (funcall random 41) 20) 4) format)))
             (ecase (funcall random 4)
               ((0 1) (values (complex (part) (part)) `(complex ,format)))
               (2 (values (part) format))
               (3 (values (- (funcall random 9) 4) 'fixnum))))))
    (let ((operator (nth (funcall random 3) '(+ - *)))
          (formats '(single-float double-float double-float)))
      (multiple-value-bind (a a-type) (operand (nth (funcall random 3) formats))
        (multiple-value-bind (b b-type) (operand (nth (funcall random 3) formats))
          (eql (run-compiled `(lambda (a b) (declare (,a-type a) (,b-type b)) (,operator a b)) a b)
               (funcall operator a b)))))))

(deftest unboxing-and-lengths-leave-the-loop
    (count :load-fixed (emitted-operations '(lambda (v scale)
                                             (declare (type (simple-array double-float (*)) v)
                                                      (double-float scale))
                                             (dotimes (i 9) (setf (aref v i) (* (aref v i) scale))))
                                           :loops-only t))
  0)

;;; Loops

(deftest an-invariant-is-checked-on-the-first-turn-only
    (loop-costs '(lambda (v) (let ((n 0)) (dotimes (i (length (the simple-vector v)) n)
                                            (when (svref v i) (setf n i))))))
  nil)

(deftest a-sum-from-zero-stays-unboxed
    (loop-costs '(lambda (v)
                  (declare (type (simple-array double-float (*)) v))
                  (loop for x across v sum x)))
  nil)

(deftest a-loop-that-never-turns-checks-nothing
    (run-compiled '(lambda (x n) (dotimes (i n :done) (setf (car x) i))) 7 0)
  :done)

(defun polled-loops (expression)
  (let* ((count 0)
         (sb-c:*pass-hook*
           (lambda (pass graph)
             (when (eq pass :lay-out-blocks)
               (incf count (count-if (lambda (block)
                                       (and (sb-c:basic-block-header-p block)
                                            (not (sb-c:basic-block-quiet-p block))))
                                     (sb-c:graph-blocks graph)))))))
    (compile nil expression)
    count))

(deftest only-a-loop-through-an-array-goes-without-a-poll
    (loop for step in '(1 0 n)
          collect (polled-loops `(lambda (v n)
                                   (declare (simple-vector v) (fixnum n) (ignorable n))
                                   (do ((i n (+ i ,step))) ((null (svref v i)))
                                     (declare (fixnum i))))))
  (0 1 1))

(deftest an-untyped-low-word-needs-no-bignum
    (let ((next (compile nil '(lambda (x) (mod (+ (* x 6364136223846793005) 1) (expt 2 62)))))
          (low (compile nil '(lambda (x y) (ldb (byte 64 0) (* x y)))))
          (seed (ash 3 63)))
      (values (let ((before (sb-ext:get-bytes-consed)))
                (dotimes (i 1000) (funcall next seed))
                (- (sb-ext:get-bytes-consed) before))
              (funcall next 1) (funcall next 1/6364136223846793005) (funcall low -1 1)
              (funcall low 1/2 4) (handler-case (funcall low 1/2 3) (type-error () :refused))))
  0 1752450205419405102 2 18446744073709551615 2 :refused)

(deftest a-word-that-only-lowering-knows-is-no-fixnum
    (run-compiled '(lambda (a c bits)
                    (declare (type (signed-byte 64) c) (type simple-bit-vector bits))
                    (logcount (logxor c (setf (aref bits 0) (if (eql c 1) a 0)))))
                  2 (1- (ash 1 63)) (make-array 1 :element-type 'bit))
  63)

;;; Exit records

(deftest a-guard-allocates-nothing
    (costs '(lambda (f x)
             (let ((count 0))
               (unwind-protect (catch 'done (setq count (funcall f x))) (funcall f count)))))
  (:call))

(deftest a-guard-shares-what-it-sets
    (run-compiled '(lambda (n)
                    (let ((seen '()) (closures '()))
                      (dotimes (i n (list seen (mapcar #'funcall closures)))
                        (let ((kept i) (near i))
                          (unwind-protect (catch 'out
                                            (push (lambda () kept) closures)
                                            (setq near (list i) kept (* 10 i))
                                            (sb-ext:gc)
                                            (throw 'out nil))
                            (push near seen))))))
                  3)
  (((2) (1) (0)) (20 10 0)))

(deftest a-cleanup-keeps-every-value
    (run-compiled '(lambda (f)
                    (list (multiple-value-list (unwind-protect (funcall f 1 2 3) (funcall f 4 5)))
                          (multiple-value-list (unwind-protect (funcall f) (funcall f 4 5)))
                          (multiple-value-list
                           (catch 'out
                             (unwind-protect (unwind-protect (throw 'out (funcall f 6 7))
                                               (funcall f 8 9 10))
                               (funcall f 11 12))))))
                  #'values)
  ((1 2 3) () (6 7)))

(deftest a-cleanup-can-leave-instead
    (run-compiled '(lambda (f)
                    (catch 'outer
                      (list (block inner
                              (unwind-protect (funcall f) (return-from inner :cleanup))))))
                  (lambda () (throw 'outer :body)))
  (:cleanup))

;;; Arrays in special variables

(defvar *steady-array* (vector 1 2 3))
(defvar *sized-array* (vector 1 2 3))
(declaim (type (simple-vector 3) *sized-array*))

(deftest a-special-array-is-read-before-its-loop
    (count :dynamic-value
           (emitted-operations '(lambda (n) (dotimes (i n) (incf (svref *steady-array* i))))
                               :loops-only t))
  0)

(deftest a-loop-sees-its-own-change-of-a-special-array
    (let ((*steady-array* (vector 1 2 3)))
      (run-compiled '(lambda ()
                      (let ((sum 0))
                        (dotimes (i 3 sum)
                          (incf sum (svref *steady-array* i))
                          (setq *steady-array* #(10 20 30)))))))
  51)

(deftest an-unbound-array-fails-only-where-it-is-used
    (progv '(*steady-array*) '()
      (let ((sum (compile nil '(lambda (n) (let ((sum 0))
                                             (dotimes (i n sum)
                                               (incf sum (aref *steady-array* i))))))))
        (list (funcall sum 0) (handler-case (funcall sum 1) (unbound-variable () :unbound)))))
  (0 :unbound))

(deftest a-proclaimed-dimension-is-a-constant
    (list (costs '(lambda () (svref *sized-array* 2)))
          (handler-case (run-compiled '(lambda (i) (svref *sized-array* i)) 3)
            (type-error () :refused)))
  (() :refused))

;;; Library calls that are opened

(deftest a-plain-destructuring-calls-only-to-fail
    (list (run-compiled '(lambda (x) (destructuring-bind (a (b) . c) x (list a b c))) '(1 (2) . 3))
          (loop for list in '((1) (1 2 3) (1 . 2) 1)
                count (handler-case (run-compiled '(lambda (x) (destructuring-bind (a b) x (+ a b)))
                                                  list)
                        (error () t))))
  ((1 2 3) 4))

(deftest an-open-push-checks-and-grows
    (let ((push (compile nil '(lambda (x v) (vector-push-extend x v))))
          (string (make-array 1 :element-type 'character :adjustable t :fill-pointer 0))
          (displaced (make-array 2 :displaced-to (vector 1 2 3) :displaced-index-offset 1
                                   :fill-pointer 0)))
      (list (map 'list (lambda (x) (funcall push x string)) "abc") string
            (handler-case (funcall push 1 string) (type-error () :refused))
            (progn (funcall push :x displaced) (coerce (array-displacement displaced) 'list))))
  ((0 1 2) "abc" :refused (1 :x 3)))

;;; A merge of words that turns out to have one way in

(deftest a-range-test-keeps-its-sign-when-its-operand-is-replaced
    (loop for use in '((the fixnum word) (typep word 'fixnum) (typep word '(integer -5 5)))
          collect (run-compiled
                   `(lambda (c)
                      (declare (type (signed-byte 64) c))
                      (dotimes (i 1)
                        (setq c (- (expt 2 63)))
                        (setq c (- (mod c (expt 2 64)) (expt 2 63))))
                      (let ((word (mod (* 8 4611686018427387904) (logior 1 c))))
                        ,use))
                   5))
  (0 t t))
