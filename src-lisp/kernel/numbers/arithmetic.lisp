;;;; Addition, subtraction, multiplication and division of any numbers.
;;;;
;;;; Compiled code calls the GENERIC- functions when it cannot do an operation inline.  Each sorts
;;;; its arguments into a case that is inline, or into operations on their parts.  Ratios are
;;;; reduced before they are multiplied out, which keeps the common divisors small.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:generic-negate #:generic-divide)

(defmacro with-parts ((&rest specifications) &body body)
  "Each specification is (first second type number), and binds the two parts of the number."
  `(let ,(loop for (first second type number) in specifications
               collect `(,first (,(if (eq type :complex) 'realpart 'numerator) ,number))
               collect `(,second (,(if (eq type :complex) 'imagpart 'denominator) ,number)))
     ,@body))

(defmacro dispatch-numbers ((a b) &key fixnums integers rationals floats complexes)
  "Evaluates the first case that holds both A and B.  In FLOATS they are converted to one format."
  `(cond ((and (double-float-p ,a) (double-float-p ,b))
          (let ((,a (truly-the double-float ,a)) (,b (truly-the double-float ,b))) ,floats))
         ((and (fixnump ,a) (fixnump ,b))
          (let ((,a (truly-the fixnum ,a)) (,b (truly-the fixnum ,b))) ,fixnums))
         ((and (single-float-p ,a) (single-float-p ,b))
          (let ((,a (truly-the single-float ,a)) (,b (truly-the single-float ,b))) ,floats))
         ((and (integerp ,a) (integerp ,b)) ,integers)
         ((not (and (realp ,a) (realp ,b)))
          (let ((,a ,a) (,b ,b))
            (declare (type number ,a ,b))
            ,complexes))
         ((or (double-float-p ,a) (double-float-p ,b))
          (let ((,a (as-double ,a)) (,b (as-double ,b)))
            (declare (type double-float ,a ,b))
            ,floats))
         ((or (single-float-p ,a) (single-float-p ,b))
          (let ((,a (as-single ,a)) (,b (as-single ,b)))
            (declare (type single-float ,a ,b))
            ,floats))
         (t ,rationals)))

;;;; Common divisors

(declaim (inline fixnum-gcd))
(defun fixnum-gcd (a b)
  "One division evens the sizes, and Stein's binary method does the rest."
  (declare (type fixnum a b))
  (let ((small (min (abs a) (abs b)))
        (large (max (abs a) (abs b))))
    (if (<= small 1)
        (if (= small 0) large 1)
        (let ((rest (%word- large (%word* (%divide-words 0 large small) small))))
          (if (= rest 0)
              small
              (do ((u (%word-right small (%word-zeros small)) (min u v))
                   ;; A difference has the same low zeros whichever its sign.
                   (v (%word-right rest (%word-zeros rest))
                      (%word-right (%word- (max u v) (min u v)) (%word-zeros (%word- u v)))))
                  ((= u v) (%word-left u (%word-zeros (%word-ior small rest))))))))))

(declaim (ftype (function (integer integer) (values unsigned-byte &optional)) integer-gcd))
(defun integer-gcd (a b)
  (cond ((and (fixnump a) (fixnump b))
         (fixnum-gcd a b))
        ((eq b 0) (abs a))
        ((eq b 1) 1)
        ((fixnump b) (integer-gcd b (nth-value 1 (bignum-truncate a b))))
        ((fixnump a) (integer-gcd b a))
        (t (bignum-gcd a b))))

(declaim (inline exact-quotient))
(defun exact-quotient (dividend divisor)
  (if (eq divisor 1) dividend (values (truncate dividend divisor))))

(defun gcd (&optional (a 0) (b 0) &rest more)
  "The greatest common divisor of some integers."
  (let ((result (integer-gcd a b)))
    (dolist (integer more result)
      (setq result (integer-gcd result integer)))))

(defun lcm (&rest integers)
  "The least common multiple of INTEGERS."
  (let ((result 1))
    (dolist (integer integers result)
      (let ((divisor (integer-gcd result integer)))
        (unless (eq divisor 0)
          (setq result (* result (exact-quotient (abs integer) divisor))))))))

;;;; Ratios and complexes

(defun add-fractions (a b c d)
  "A/B + C/D, both in lowest terms."
  (let ((shared (if (or (eq b 1) (eq d 1)) 1 (integer-gcd b d))))
    (if (eq shared 1)
        (make-ratio (+ (* a d) (* c b)) (* b d))
        (let* ((b (exact-quotient b shared))
               (top (+ (* a (exact-quotient d shared)) (* c b)))
               (factor (integer-gcd top shared)))
          (make-ratio (exact-quotient top factor) (* b (exact-quotient d factor)))))))

(defun multiply-fractions (a b c d)
  "A/B * C/D, both in lowest terms and with positive denominators."
  (let ((left (if (or (eq a 1) (eq d 1)) 1 (integer-gcd a d)))
        (right (if (or (eq c 1) (eq b 1)) 1 (integer-gcd c b))))
    (make-ratio (* (exact-quotient a left) (exact-quotient c right))
                (* (exact-quotient b right) (exact-quotient d left)))))

(defun divide-integers (a b)
  (when (eq b 0)
    (signal-division-by-zero a 0))
  (let* ((factor (integer-gcd a b))
         (factor (if (minusp b) (- factor) factor)))
    (make-ratio (exact-quotient a factor) (exact-quotient b factor))))

(defmacro with-complex-parts (((a b x) (c d y)) &body body)
  "Binds the parts of the numbers X and Y, with zero for one that a real lacks.  BODY, which gives
its result by (MAKE real imaginary), is compiled for each float format and for rationals."
  (flet ((in-format (convert maker)
           `(let (,@(and convert (loop for part in (list a b c d)
                                       collect `(,part (,convert ,part)))))
              (macrolet ((make (real imaginary) (list ,@maker real imaginary)))
                ,@body))))
    `(let ((,a (realpart ,x)) (,b (if (complexp ,x) (imagpart ,x) 0))
           (,c (realpart ,y)) (,d (if (complexp ,y) (imagpart ,y) 0)))
       (cond ((or (double-float-p ,a) (double-float-p ,c))
              ,(in-format 'as-double '('%make-object :complex)))
             ((or (single-float-p ,a) (single-float-p ,c))
              ,(in-format 'as-single '('%make-object :complex)))
             (t ,(in-format nil '('complex)))))))

(defun add-complexes (x y)
  (with-complex-parts ((a b x) (c d y))
    (make (+ a c) (cond ((realp x) d) ((realp y) b) (t (+ b d))))))

(defun subtract-complexes (x y)
  (with-complex-parts ((a b x) (c d y))
    (make (- a c) (- b d))))

(defun multiply-complexes (x y)
  (with-complex-parts ((a b x) (c d y))
    (cond ((realp x) (make (* a c) (* a d)))
          ((realp y) (make (* a c) (* b c)))
          (t (make (- (* a c) (* b d)) (+ (* a d) (* b c)))))))

(defun divide-complexes (x y)
  ;; Smith's method, which forms no square that could overflow.
  (with-complex-parts ((a b x) (c d y))
    (cond ((realp y) (make (/ a c) (/ b c)))
          ((and (zerop c) (zerop d)) (make (/ a c) (/ b d)))
          ((> (abs c) (abs d))
           (let* ((slope (/ d c))
                  (scale (+ c (* d slope))))
             (make (/ (+ a (* b slope)) scale) (/ (- b (* a slope)) scale))))
          (t (let* ((slope (/ c d))
                    (scale (+ d (* c slope))))
               (make (/ (+ (* a slope) b) scale) (/ (- (* b slope) a) scale)))))))

;;;; Two arguments

(defun generic-add (x y)
  "The sum of two numbers."
  (dispatch-numbers (x y)
    :fixnums (%signed-word (%word+ x y))
    :integers (bignum-add x y)
    :rationals (with-parts ((a b :ratio x) (c d :ratio y)) (add-fractions a b c d))
    :floats (+ x y)
    :complexes (add-complexes x y)))

(defun generic-subtract (x y)
  "The difference of two numbers."
  (dispatch-numbers (x y)
    :fixnums (%signed-word (%word- x y))
    :integers (bignum-subtract x y)
    :rationals (with-parts ((a b :ratio x) (c d :ratio y)) (add-fractions a b (- c) d))
    :floats (- x y)
    :complexes (subtract-complexes x y)))

(defun generic-multiply (x y)
  "The product of two numbers."
  (dispatch-numbers (x y)
    :fixnums (double-word-integer (%word+ (%signed-multiply-high x y) 0) (%word* x y))
    :integers (bignum-multiply x y)
    :rationals (with-parts ((a b :ratio x) (c d :ratio y)) (multiply-fractions a b c d))
    :floats (* x y)
    :complexes (multiply-complexes x y)))

(defun generic-divide (x y)
  "The quotient of two numbers."
  (dispatch-numbers (x y)
    :fixnums (divide-integers x y)
    :integers (divide-integers x y)
    :rationals (with-parts ((a b :ratio x) (c d :ratio y))
                 (cond ((eq c 0) (signal-division-by-zero x 0))
                       ((minusp c) (multiply-fractions a b (- d) (- c)))
                       (t (multiply-fractions a b d c))))
    :floats (/ x y)
    :complexes (divide-complexes x y)))

(defun generic-negate (number)
  "The negative of NUMBER."
  (declare (type number number))
  (typecase number
    (fixnum (%signed-word (%word- 0 number)))
    (double-float (make-double-float (%word-xor (double-float-bits number) #x8000000000000000)))
    (single-float (make-single-float (logxor (single-float-bits number) #x80000000)))
    (integer (bignum-subtract 0 number))
    (rational (make-ratio (generic-negate (numerator number)) (denominator number)))
    (t (complex (generic-negate (realpart number)) (generic-negate (imagpart number))))))

;;;; The standard functions.  Only a third argument makes them allocate a list.

(defmacro define-associative (name type identity documentation)
  `(defun ,name (&optional (a ,identity) (b nil b-p) &rest more)
     ,documentation
     (if b-p
         (let ((result (,name a b)))
           (dolist (operand more result)
             (setq result (,name result operand))))
         (the ,type a))))

(define-associative + number 0 "The sum of the arguments.")
(define-associative * number 1 "The product of the arguments.")

(defun - (number &optional (subtrahend nil subtrahend-p) &rest more)
  "NUMBER less the other arguments, or its negative if there are none."
  (if subtrahend-p
      (let ((result (- number subtrahend)))
        (dolist (operand more result)
          (setq result (- result operand))))
      (generic-negate number)))

(defun / (number &optional (divisor nil divisor-p) &rest more)
  "NUMBER divided by the other arguments, or its reciprocal if there are none."
  (if divisor-p
      (let ((result (generic-divide number divisor)))
        (dolist (operand more result)
          (setq result (generic-divide result operand))))
      (generic-divide 1 number)))

(defun 1+ (number) "NUMBER plus one." (+ number 1))
(defun 1- (number) "NUMBER minus one." (- number 1))

(declaim (ftype (function (number) (values real &optional)) abs))
(defun abs (number)
  "The magnitude of NUMBER."
  (typecase number
    (fixnum (if (< number 0) (%word- 0 number) number))
    (double-float (make-double-float (%word-and (double-float-bits number) #x7FFFFFFFFFFFFFFF)))
    (single-float (make-single-float (logand (single-float-bits number) #x7FFFFFFF)))
    (rational (if (minusp (numerator number)) (generic-negate number) number))
    (t (complex-magnitude number))))

(defun signum (number)
  "The number of magnitude one in the direction of NUMBER, or NUMBER if it is zero."
  (cond ((zerop number) number)
        ((rationalp number) (if (plusp number) 1 -1))
        ((floatp number) (float-sign number))
        (t (/ number (abs number)))))

(declaim (ftype (function (unsigned-byte) (values unsigned-byte &optional)) isqrt))
(defun isqrt (natural)
  "The greatest integer whose square is at most NATURAL."
  (if (typep natural '(unsigned-byte 52))
      (%truncate-float (%square-root (%word-to-double natural)))
      ;; From the root of the upper half, one step of Newton's method lands on it or just above.
      (let* ((quarter (ash (1- (integer-length natural)) -2))
             (guess (ash (1+ (isqrt (ash natural (* -2 quarter)))) quarter))
             (root (ash (+ guess (exact-quotient natural guess)) -1)))
        (loop while (> (* root root) natural)
              do (decf root))
        root)))
