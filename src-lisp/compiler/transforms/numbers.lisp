;;;; Rewrites the standard functions on numbers into primitives of one or two operands.
;;;;
;;;; Where a primitive is inline only for small integers, the rewrite tests for those first.  The
;;;; test vanishes when the types are known, and otherwise gives untyped code its fast path.

(in-package "SB!C")

(defun full-call (name &rest arguments)
  `(locally (declare (notinline ,name))
     (%seldom)
     (,name ,@arguments)))

(defun associate (primitive forms &optional (type t))
  "Combines FORMS, which must be of TYPE, from the left."
  (flet ((combine (forms)
           (reduce (lambda (a b) (list primitive a b))
                   (if (eq type t) forms (loop for form in forms collect `(the ,type ,form))))))
    ;; All the arguments are evaluated before any of them can be found wanting.
    (if (and (cddr forms) (notevery #'atom (cddr forms)))
        (let ((variables (loop repeat (length forms) collect (gensym))))
          `(let ,(mapcar #'list variables forms) ,(combine variables)))
        (combine forms))))

(define-transform (+ *) (&rest numbers)
  (cond ((rest numbers) (associate (if (eq name '+) '%+ '%*) numbers))
        (numbers `(values (the number ,(first numbers))))
        (t (if (eq name '+) 0 1))))

(define-transform - (number &rest more)
  (if more (associate '%- (cons number more)) `(%negate ,number)))

(define-transform / (number &rest more)
  (if more (associate '%/ (cons number more)) `(%/ 1 ,number)))

(define-transform 1+ (number) `(%+ ,number 1))
(define-transform 1- (number) `(%- ,number 1))

;;;; Comparison

(defun check-later-operands (type forms)
  "FORMS, with a check on each that the comparison of the first two might leave untouched."
  (loop for form in forms
        for index from 0
        collect (if (< index 2) form `(the ,type ,form))))

(define-transform (= < <= > >=) (number &rest more)
  (let ((primitive (ecase name (= '%=) ((< >) '%<) ((<= >=) '%<=)))
        (type (if (eq name '=) 'number 'real))
        (reversed (member name '(> >=))))
    (if (and (= (length more) 1) (or (not reversed) (numberp (first more))))
        (if reversed `(,primitive ,(first more) ,number) `(,primitive ,number ,(first more)))
        (chain (check-later-operands type (cons number more)) (if more t type)
               (lambda (a b) (if reversed `(,primitive ,b ,a) `(,primitive ,a ,b)))))))

(define-transform /= (number &rest more)
  (and more (distinct (check-later-operands 'number (cons number more)) t '%=)))

(define-transform zerop (number) `(%= ,number 0))
(define-transform plusp (number) `(%< 0 ,number))
(define-transform minusp (number) `(%< ,number 0))

(define-transform (min max) (a &rest more)
  (cond ((null more) `(values (the real ,a)))
        ((rest more) (associate name (cons a more)))
        (t (let ((b (first more)))
             (with-gensyms (x y)
               `(let ((,x ,a) (,y ,b))
                  (if ,(if (eq name 'min) `(%< ,y ,x) `(%< ,x ,y)) ,y ,x)))))))

(defmacro with-operands ((&rest names) &body body)
  "Evaluates the forms in NAMES into fresh variables, which NAMES then hold for BODY."
  `(let ((forms (list ,@names))
         ,@(loop for name in names collect `(,name (gensym))))
     (list 'let (mapcar #'list (list ,@names) forms) (progn ,@body))))

(define-transform abs (x)
  (with-operands (x)
    `(cond ((%known-float-p ,x) (%float-magnitude ,x))
           ((%small-p ,x) (if (%< ,x 0) (%negate ,x) ,x))
           (t (values (truly-the real ,(full-call 'abs x)))))))

;;;; Bits

(defun operator-form-p (form operators count)
  "Is FORM a call of one of the standard OPERATORS on COUNT arguments?"
  (and (consp form) (member (first form) operators) (eql (proper-list-length form) (1+ count))
       (not (lookup-function (first form) *environment*))))

(defun literal-integer (form)
  "The value of FORM, if it is an integer that is written as masks and moduli are."
  (cond ((integerp form) form)
        ((symbolp form)
         (let ((value (first (info form :constant-value))))
           (and (integerp value) value)))
        ((operator-form-p form '(1-) 1)
         (let ((value (literal-integer (second form))))
           (and value (1- value))))
        ((operator-form-p form '(ash expt) 2)
         (let ((base (literal-integer (second form))) (power (literal-integer (third form))))
           (and base power (<= 0 base 2) (<= 0 power 64) (funcall (first form) base power))))))

(defun on-integers (form finish)
  "A form that is what FINISH makes of FORM, compiled apart for when the terms of its sums and
products are integers.  Only there can a low word be found without the rest.  NIL without any."
  (let ((bindings '()))
    (labels ((visit (form)
               (cond ((integerp form) form)
                     ((operator-form-p form '(+ - *) 2)
                      (list (ecase (first form) (+ '%+) (- '%-) (* '%*))
                            (visit (second form)) (visit (third form))))
                     (t (first (first (push (list (gensym) form) bindings)))))))
      (and (operator-form-p form '(+ - *) 2)
           (let ((whole (funcall finish (visit form))))
             `(let ,(reverse bindings)
                (if (and ,@(loop for (variable) in bindings collect `(integerp ,variable)))
                    ,whole
                    (progn (%seldom) ,whole))))))))

(defun masking-form (form mask)
  "The LOGAND of FORM and the integer MASK, which may be NIL, if untyped code can gain by that."
  (and mask (or (< (ash 1 32) mask (ash 1 64)) (and (<= 0 mask (ash 1 32)) (product-in-p form)))
       (on-integers form (lambda (value) `(%logand (the integer ,value) ,mask)))))

(defun product-in-p (form)
  (or (operator-form-p form '(*) 2)
      (and (operator-form-p form '(+ -) 2) (some #'product-in-p (rest form)))))

(define-transform (logand logior logxor) (&rest integers)
  (cond ((and (eq name 'logand) (= (length integers) 2)
              (or (masking-form (first integers) (literal-integer (second integers)))
                  (masking-form (second integers) (literal-integer (first integers))))))
        ((rest integers)
         (associate (ecase name (logand '%logand) (logior '%logior) (logxor '%logxor))
                    integers 'integer))
        (integers `(values (the integer ,(first integers))))
        (t (if (eq name 'logand) -1 0))))

(define-transform lognot (integer) `(%- -1 (the integer ,integer)))
(define-transform logandc1 (a b) `(logand (lognot ,a) ,b))
(define-transform logandc2 (a b) `(logand ,a (lognot ,b)))
(define-transform logtest (a b) `(not (%eql (logand ,a ,b) 0)))
(define-transform oddp (integer) `(logtest ,integer 1))
(define-transform evenp (integer) `(not (logtest ,integer 1)))

(define-transform ash (integer count)
  (if (and (integerp count) (>= count 0))
      `(%ash (the integer ,integer) ,count)
      (with-operands (integer count)
        `(progn (the integer ,integer)
                (the integer ,count)
                (cond ((%known-non-negative-p ,count) (%ash ,integer ,count))
                      ((%< 0 ,count) (%ash ,integer ,count))
                      ((and (%small-p ,integer) (%small-p ,count)) (%ash ,integer ,count))
                      (t (%seldom) (%ash ,integer ,count)))))))

(defmacro with-byte ((size position) form &body body)
  `(and (operator-form-p ,form '(byte) 2)
        (let ((,size `(the unsigned-byte ,(second ,form)))
              (,position `(the unsigned-byte ,(third ,form))))
          ,@body)))

(define-transform ldb (byte integer)
  (with-byte (size position) byte
    (or (and (eql (third byte) 0)
             (masking-form integer (literal-integer `(1- (ash 1 ,(second byte))))))
        (with-operands (size position integer)
          `(logand (ash ,integer (- ,position)) (1- (ash 1 ,size)))))))

(define-transform dpb (new byte integer)
  (with-byte (size position) byte
    (with-operands (new size position integer)
      (with-gensyms (mask)
        `(let ((,mask (1- (ash 1 ,size))))
           (logior (ash (logand ,new ,mask) ,position)
                   (logandc2 ,integer (ash ,mask ,position))))))))

(define-transform logbitp (index integer)
  (with-operands (index integer)
    `(if (and (%small-p ,integer) (%typep ,index ',(range-estimate 0 most-positive-fixnum)))
         (oddp (%ash ,integer (- ,index)))
         (values ,(full-call 'logbitp index integer)))))

(define-transform (integer-length logcount) (integer)
  (with-operands (integer)
    `(if (%small-p ,integer)
         (,(if (eq name 'logcount) '%word-count '%word-length)
          (if (%< ,integer 0) (lognot ,integer) ,integer))
         (values (truly-the index ,(full-call name integer))))))

;;;; Division

(defun float-rounding (name x)
  "Rounds the variable X, a float whose integer part is a fixnum, as the function NAME does."
  (with-gensyms (q)
    `(let ((,q (truly-the (signed-byte 62)
                          (,(if (eq name 'round) '%round-float '%truncate-float) ,x))))
       (let ((,q ,(case name
                    (floor `(if (< ,x (float ,q ,x)) (1- ,q) ,q))
                    (ceiling `(if (> ,x (float ,q ,x)) (1+ ,q) ,q))
                    (t q))))
         (values ,q (- ,x ,q))))))

(define-transform (truncate floor ceiling round) (a &optional b)
  (let ((mode (case name (truncate :truncate) (floor :floor) (ceiling :ceiling)))
        (result '(values integer real)))
    (cond ((null b)
           (with-operands (a)
             `(if (and (%known-float-p ,a) (%< (%float-magnitude ,a) (float ,(ash 1 60) ,a)))
                  ,(float-rounding name a)
                  (truly-the ,result ,(full-call name a)))))
          (mode
           (with-operands (a b)
             `(if (and (%small-p ,a) (%small-p ,b))
                  (values (%quotient ,mode ,a ,b) (%remainder ,mode ,a ,b))
                  (truly-the ,result ,(full-call name a b))))))))

(defun remainder-form (mode a b)
  (with-operands (a b)
    `(if (and (%small-p ,a) (%small-p ,b))
         (%remainder ,mode ,a ,b)
         (progn (%seldom) (%remainder ,mode ,a ,b)))))

(defun modular-product-form (mode x y modulus)
  "The remainder of a product, which for natural words needs no bignum on the way."
  (with-operands (x y modulus)
    (with-gensyms (high low)
      `(if (and (%small-p ,x) (%small-p ,y) (%small-p ,modulus) (<= 0 ,x) (<= 0 ,y) (< 0 ,modulus))
           (let ((,high (%multiply-high ,x ,y)) (,low (%word* ,x ,y)))
             (if (and (= ,high 0) (fixnump ,low))
                 (%remainder :floor ,low ,modulus)
                 (let ((,high (if (< ,high ,modulus) ,high (%remainder :floor ,high ,modulus))))
                   (%bounded-by (%word- ,low (%word* (%divide-words ,high ,low ,modulus) ,modulus))
                                ,modulus))))
           (progn (%seldom) (%remainder ,mode (* ,x ,y) ,modulus))))))

(define-transform (rem mod) (a b)
  (let ((mode (if (eq name 'rem) :truncate :floor))
        (modulus (literal-integer b)))
    (cond ((and (eq name 'mod) (power-of-two-p modulus))
           (flet ((finish (value) `(%remainder ,mode ,value ,modulus)))
             (or (on-integers a #'finish) (finish a))))
          ((operator-form-p a '(*) 2) (modular-product-form mode (second a) (third a) b))
          (t (remainder-form mode a b)))))

;;;; Floats

(define-transform sqrt (x)
  (with-operands (x)
    `(if (and (%known-float-p ,x) (or (%known-non-negative-p ,x) (%<= 0 ,x)))
         (%square-root ,x)
         (values (truly-the number ,(full-call 'sqrt x))))))

(define-transform float (x &optional prototype)
  (if prototype
      (with-operands (x prototype)
        `(if (double-float-p (the float ,prototype)) (%to-double ,x) (%to-single ,x)))
      (with-operands (x)
        `(if (floatp ,x) ,x (%to-single ,x)))))

(define-transform complex (real &optional imaginary)
  (and imaginary `(%complex ,real ,imaginary)))

(define-transform (realpart imagpart) (number)
  (with-operands (number)
    `(if (complexp (the number ,number))
         (%complex-part ,(if (eq name 'realpart) :real :imaginary) ,number)
         ,(if (eq name 'realpart) number `(* 0 ,number)))))

(define-transform coerce (object type)
  (and (quoted-p type)
       (case (second type)
         ((single-float short-float) `(%to-single ,object))
         ((double-float long-float) `(%to-double ,object))
         (float `(float ,object)))))

(define-transform single-float-bits (float) `(%single-bits (the single-float ,float)))
(define-transform double-float-bits (float) `(%double-bits (the double-float ,float)))
(define-transform make-single-float (bits) `(%bits-single (the integer ,bits)))
(define-transform make-double-float (bits) `(%bits-double (the integer ,bits)))
