;;;; The host's subset of the language.  These tests are portable, so another Lisp can confirm them.

(in-package "CORTEN-TEST")

(defvar *level* 0)

;;; Special operators

(deftest closures-share-variables
    (let ((n 0)) (flet ((up () (incf n)) (down () (decf n 2))) (list (up) (up) (down) n)))
  (1 2 0 0))
(deftest each-binding-is-fresh
    (mapcar #'funcall (mapcar (lambda (x) (lambda () (incf x))) '(1 2))) (2 3))
(deftest mutual-recursion
    (labels ((even (n) (or (= n 0) (odd (1- n)))) (odd (n) (and (> n 0) (even (1- n))))) (even 101))
  nil)
(deftest operands-in-order (let ((x 1)) (list (+ x (setq x 10)) (cons x (incf x)))) (11 (10 . 11)))
(deftest exit-undoes-bindings
    (list (block b (let ((*level* 1)) (return-from b *level*))) *level*) (1 0))
(deftest values-through-cleanups
    (let ((log '()))
      (multiple-value-call #'values
        (catch 'out
          (let ((*level* 1))
            (unwind-protect (let ((*level* 2))
                              (unwind-protect (throw 'out (values 1 2)) (push 'a log)))
              (push *level* log))))
        log))
  1 2 (1 a))
(deftest go-from-a-closure
    (let ((n 0)) (tagbody again (incf n) (funcall (lambda () (when (< n 3) (go again))))) n)
  3)
(deftest-error expired-exit control-error (funcall (block b (lambda () (return-from b)))))
(deftest throw-out-of-an-expander
    (catch 'out (eval '(macrolet ((m () (throw 'out (values 1 2)))) (list (m))))) 1 2)
(deftest progv-binds (progv '(*level*) '(5) *level*) 5)
(deftest free-special
    (let ((x 1)) (declare (special x)) (let ((x 2)) (locally (declare (special x)) x))) 1)
(deftest local-macros
    (let ((cell (list 1)))
      (symbol-macrolet ((head (car cell)))
        (macrolet ((seen (form &environment environment) `',(macroexpand form environment)))
          (setq head 2)
          (list cell (seen head)))))
  ((2) (car cell)))
(deftest nested-backquote (let ((x '(1 2))) (eval ``(a ,,@x ,@',x . b))) (a 1 2 1 2 . b))

;;; Lambda lists, places and structures

(deftest parameters
    (flet ((f (a &optional (b a b-p) &rest r &key (c 3) ((:e d) b)
               &aux (z (list a b b-p r c d))) z))
      (list (f 1) (f 1 2 :e 4 :e 5)))
  ((1 1 nil () 3 1) (1 2 t (:e 4 :e 5) 3 4)))
(deftest-error unknown-keyword program-error (apply (lambda (&key a) a) (list :b 1)))
(deftest-error too-few-arguments program-error (apply #'cons (list 1)))
(deftest destructuring
    (destructuring-bind (&whole w a (b . c) &optional (d 4) &key e) '(1 (2 . 3)) (list w a b c d e))
  ((1 (2 . 3)) 1 2 3 4 nil))
(deftest places
    (let ((v (vector 1 2)) (i -1) (plist '()) (word 0) q r)
      (incf (aref v (incf i)) 10)
      (rotatef (aref v 0) (aref v 1))
      (push 'x (getf plist :k))
      (setf (ldb (byte 8 60) word) 255 (values q r) (floor 7 2))
      (values v i plist word q r))
  #(2 11) 0 (:k (x)) #xff000000000000000 3 1)

(defstruct shape (name 'none))
(defstruct (disc (:include shape (name 'disc))
                 (:constructor disc (radius &aux (width (* 2 radius)))))
  radius width)
(defstruct (pair (:type list)) left (right 2))

(deftest structures
    (let ((disc (disc 2)))
      (incf (disc-width disc))
      (values (shape-name disc) (disc-width (copy-disc disc)) (typep disc 'shape)
              (disc-p (make-shape)) (make-pair :left 1)))
  disc 5 t nil (1 2))
(deftest-error wrong-structure type-error (disc-radius (make-shape)))

;;; The library

(deftest types
    (mapcar (lambda (x)
              (typecase x
                ((unsigned-byte 64) 1) (integer 2) ((cons symbol null) 3) (string 4) (vector 5)))
            (list (1- (ash 1 64)) (ash 1 64) '(a) "" #() 1/2))
  (1 2 3 4 5 nil))
(deftest sequences
    (values (remove 1 '(1 2 1) :count 1 :from-end t) (position #\b "abab" :from-end t)
            (stable-sort (vector '(2 a) '(1 b) '(2 c)) #'< :key #'first) (search "ba" "abab")
            (reduce #'list '(1 2 3) :from-end t) (bit-andc2 #*1100 #*1010))
  (1 2) 3 #((1 b) (2 a) (2 c)) 1 (1 (2 3)) #*0100)
(deftest formatting
    (format nil "~S ~4,'0X ~{~A~^, ~} ~:[no~;yes~] ~D item~:P ~(~A~)" "a" 255 '(1 #\b) t 2 'c)
  "\"a\" 00FF 1, b yes 2 items c")
(deftest conditions
    (let ((log '()))
      (handler-bind ((warning (lambda (c) (push (princ-to-string c) log) (muffle-warning c))))
        (warn "~D!" 1))
      (handler-bind ((error (lambda (c) (use-value 5 c))))
        (push (restart-case (car (eval 1)) (use-value (x) x)) log))
      log)
  (5 "1!"))

(defun random-integer (random)
  (let ((bits (nth (funcall random 7) '(3 62 63 64 127 128 300))))
    (* (1- (* 2 (funcall random 2)))
       (if (zerop (funcall random 2))
           (funcall random (ash 1 bits))
           (- (ash 1 bits) (funcall random 3))))))

(deftest-property integer-identities (random 300)
  (let ((a (random-integer random)) (b (random-integer random)) (n (funcall random 140)))
    (and (eql (- (+ a b) b) a)
         (= (+ (logand a b) (logior a b)) (+ a b))
         (= (ash a n) (* a (expt 2 n)))
         (= (ldb (byte n 3) a) (mod (floor a 8) (expt 2 n)))
         (= (ldb (byte n 5) (dpb a (byte n 5) b)) (ldb (byte n 0) a))
         (eql (parse-integer (format nil "~X" a) :radix 16) a)
         (or (zerop b)
             (and (eql (* (/ a b) b) a)
                  (<= (abs (nth-value 1 (round a b))) (abs (/ b 2)))
                  (>= (* (rem a b) a) 0)
                  (every (lambda (divide)
                           (multiple-value-bind (whole rest) (funcall divide a b)
                             (and (= (+ (* whole b) rest) a) (< (abs rest) (abs b)))))
                         (list #'floor #'ceiling #'truncate #'round)))))))

(deftest-property tables-agree-with-alists (random 5)
  (let ((table (make-hash-table :test 'equal)) (alist '()))
    (dotimes (step 300 (= (hash-table-count table) (length alist)))
      (let ((key (list (format nil "~D" (funcall random 8)) (ash (funcall random 8) 70))))
        (unless (eql (gethash key table) (cdr (assoc key alist :test #'equal)))
          (return nil))
        (setq alist (remove key alist :key #'car :test #'equal))
        (if (zerop (funcall random 3))
            (remhash key table)
            (push (cons key (setf (gethash key table) step)) alist))))))

;;; Random programs, against an evaluator that has no registers to get wrong

(defun random-form (random depth)
  (flet ((form () (random-form random (1- depth)))
         (one-of (&rest choices) (nth (funcall random (length choices)) choices)))
    (let ((variable (one-of 'x 'y '*level*)))
      (ecase (funcall random (if (plusp depth) 13 2))
        (0 (funcall random 5))
        (1 variable)
        (2 `(setq ,variable ,(form)))
        (3 `(let ((,variable ,(form))) ,(form)))
        ((4 5) `(,(one-of '+ '- 'logxor 'prog1 'progn) ,(form) ,(form)))
        (6 `(if (,(one-of '< '>= '= 'eql) ,(form) ,(form)) ,(form) ,(form)))
        (7 `(or (and (oddp ,(form)) ,(form)) ,(form)))
        (8 `(block b ,(form)))
        (9 `(if (oddp ,(form)) (return-from b ,(form)) 0))
        (10 `(funcall (lambda () ,(form))))
        (11 `(unwind-protect ,(form) (setq ,variable 3)))
        (12 `(multiple-value-bind (x y) (values ,(form) ,(form)) ,(form)))))))

(defun interpret (form bindings exit)
  (flet ((run (form) (interpret form bindings exit))
         (run-with (names values form)
           (let* ((pairs (mapcar #'cons names values)) (bindings (append pairs bindings)))
             (interpret form bindings exit))))
    (destructuring-bind (operator &optional a b c) (if (consp form) form (list nil))
      (case operator
        ((nil) (if (symbolp form) (cdr (assoc form bindings)) form))
        (setq (setf (cdr (assoc a bindings)) (run b)))
        (let (run-with (list (caar a)) (list (run (cadar a))) b))
        (multiple-value-bind (run-with a (mapcar #'run (rest b)) c))
        (prog1 (prog1 (run a) (run b)))
        (progn (run a) (run b))
        (if (if (run a) (run b) (run c)))
        (or (or (run a) (run b)))
        (and (and (run a) (run b)))
        (block (let ((tag (list nil))) (catch tag (interpret b bindings tag))))
        (return-from (throw exit (run b)))
        (funcall (run (third a)))
        (unwind-protect (unwind-protect (run a) (run b)))
        (t (apply operator (mapcar #'run (rest form))))))))

(deftest-property compiler-agrees-with-interpreter (random 500)
  (let ((form `(let ((x 1)) (let ((y 2)) (let ((*level* 3))
                                           (list (block b ,(random-form random 5)) x y))))))
    (equal (eval form) (interpret form '() nil))))
