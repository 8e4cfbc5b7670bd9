;;;; Arithmetic, comparison, rounding, bits, floats and irrational functions.

(in-package "CORTEN-TEST")

(defun edgy-integer (random &optional (words (if (zerop (funcall random 6)) 40 4)))
  "An integer whose digits are often those at which carries and signs go wrong."
  (let ((value 0))
    (dotimes (i (1+ (funcall random words)))
      (setq value (+ (ash value 64)
                     (case (funcall random 8)
                       (0 0)
                       (1 (1- (ash 1 64)))
                       (2 (- (ash 1 (+ 62 (funcall random 2))) (funcall random 2)))
                       (3 (funcall random 5))
                       (t (funcall random (ash 1 64)))))))
    (if (zerop (funcall random 2)) value (- value))))

(defun edgy-divisor (random)
  (let ((value (edgy-integer random)))
    (if (zerop value) 3 value)))

(defun edgy-rational (random)
  (/ (edgy-integer random 3) (edgy-divisor random)))

(defun any-float (random one)
  "A positive normalized float of any magnitude, in the format of ONE."
  (let ((half (ash 1 (1- (float-digits one))))
        (range (if (typep one 'single-float) 125 1020)))
    (scale-float (/ (float (+ half (if (zerop (funcall random 8)) 0 (funcall random half))) one)
                    half)
                 (- (funcall random (* 2 range)) range))))

(defun near-p (a b)
  (<= (abs (- a b)) (* 1d-9 (max 1 (abs b)))))

;;;; Arithmetic

(deftest identities (list (+) (*) (gcd) (lcm) (logand) (logior) (logeqv)) (0 1 0 1 -1 0 -1))
(deftest folds (list (apply #'+ '(1 2 3 4)) (apply #'- '(9 1 2)) (apply #'/ '(1 2 3)) (/ 4) (- 4))
  (10 6 1/6 1/4 -4))
(deftest fixnum-edges
    (mapcar #'funcall (list #'+ #'- #'* #'/) (make-list 4 :initial-element (- (ash 1 62)))
            '(-1 1 -1 -1))
  (-4611686018427387905 -4611686018427387905 4611686018427387904 4611686018427387904))
(deftest factorial (reduce #'* (loop for i from 1 to 30 collect i))
  265252859812191058636308480000000)
(deftest contagion (list (+ 1/2 0.5) (+ 1/2 0.5d0) (* 2 1.5) (+ 1.0 1d0) (* 0 1.0) (- 0.0))
  (1.0 1d0 3.0 2d0 0.0 -0.0))
(deftest ratios (list (+ 1/6 1/3) (- 1/2 1/2) (* 2/3 3/2) (/ 2/3 -4/9) (/ 6 -4) (* 0 1/2))
  (1/2 0 1 -3/2 -3/2 0))
(deftest complexes
    (list (* #c(0 1) #c(0 1)) (/ #c(1 2) #c(3 4)) (+ #c(1 2) 0.5) (- 1 #c(1 2)) (complex 1.0)
          (complex 1 2d0) (conjugate #c(1 2)) (abs #c(3 4)) (imagpart 2.0))
  (-1 #c(11/25 2/25) #c(1.5 2.0) #c(0 -2) #c(1.0 0.0) #c(1d0 2d0) #c(1 -2) 5.0 0.0))
(deftest divisors (list (gcd -12 18) (gcd 0 -5) (lcm 4 -6) (lcm 0 5) (gcd 8 12 6)) (6 5 12 0 2))
(deftest signs (mapcar #'signum '(-7 0 1/2 -2.5 -0.0 #c(0 2))) (-1 0 1 -1.0 -0.0 #c(0.0 1.0)))
(deftest-error add-symbol type-error (funcall #'+ 1 'a))
(deftest-error add-only-symbol type-error (funcall #'+ 'a))
(deftest-error divide-by-zero division-by-zero (funcall #'/ 1/2 0))
(deftest-error floor-by-zero division-by-zero (funcall #'floor (ash 1 100) 0))
(deftest-error isqrt-negative type-error (funcall #'isqrt -1))

(deftest-property ring-laws (random 300)
  (let ((a (edgy-integer random)) (b (edgy-integer random)) (c (edgy-integer random)))
    (and (eql (- (+ a b) b) a)
         (eql (* a (+ b c)) (+ (* b a) (* c a)))
         (eql (mod (* a b) 1000003) (mod (* (mod a 1000003) (mod b 1000003)) 1000003)))))

(deftest-property division-rebuilds-dividend (random 500)
  (let ((a (edgy-integer random)) (b (edgy-divisor random)))
    (multiple-value-bind (quotient remainder) (floor a b)
      (and (eql (+ (* quotient b) remainder) a)
           (if (plusp b) (< -1 remainder b) (< b remainder 1))
           (eql (truncate (* a b) b) a)))))

(deftest-property gcd-leaves-no-factor (random 200)
  (let* ((c (edgy-divisor random))
         (a (* c (edgy-divisor random)))
         (b (* c (edgy-divisor random)))
         (divisor (gcd a b)))
    (and (zerop (rem a divisor)) (zerop (rem b divisor)) (zerop (rem divisor c))
         (eql (gcd (/ a divisor) (/ b divisor)) 1))))

(deftest-property field-laws (random 150)
  (let ((a (edgy-rational random)) (b (edgy-rational random)))
    (and (eql (- (+ a b) b) a)
         (or (zerop b) (eql (/ (* a b) b) a))
         (eq (< a b) (minusp (- a b))))))

(deftest-property isqrt-brackets (random 200)
  (let* ((n (abs (edgy-integer random))) (root (isqrt n)))
    (and (<= (* root root) n (1- (expt (1+ root) 2))) (eql (isqrt (* n n)) n))))

;;;; Comparison and rounding

(deftest chains (list (< 1 2 3) (< 1 3 2) (>= 2 2 1) (/= 1 2 1) (= 1 1.0 1d0 #c(1.0 0.0)) (< 1))
  (t nil t nil t t))
(deftest exact-comparison
    (list (= 1/3 (float 1/3)) (< 9007199254740992d0 9007199254740993) (= 0.0 -0.0) (eql 0.0 -0.0)
          (> (expt 10 400) most-positive-double-float))
  (nil t t nil t))
(deftest extrema (list (max 1 5/2 2) (min 3 -1 2) (max 4)) (5/2 -1 4))
(deftest-error compare-complex type-error (funcall #'< 1 #c(1 1)))

(deftest rounding-modes
    (loop for x in '(5/2 -5/2 3.5 -0.25d0)
          collect (list (floor x) (ceiling x) (truncate x) (round x)))
  ((2 3 2 2) (-3 -2 -2 -2) (3 4 3 4) (-1 0 0 0)))
(deftest round-remainder (round 7 -2) -4 -1)
(deftest floor-float (floor -7.5 2) -4 0.5)
(deftest truncate-large (truncate 1d20) 100000000000000000000 0d0)
(deftest float-quotient (ffloor 7/2) 3.0 1/2)
(deftest remainders (list (mod -7 3) (rem -7 3) (mod 7 -3) (mod 5/2 2/3)) (2 -1 -2 1/2))

;;;; Bits

(deftest shifts (list (ash 1 64) (ash -1 63) (ash -5 -1) (ash -5 -1000) (ash 5 (- (ash 1 80))))
  (18446744073709551616 -9223372036854775808 -3 -1 0))
(deftest lengths (mapcar #'integer-length (list 0 -1 255 -256 (ash 1 64) (ash -1 64)))
  (0 0 8 8 65 64))
(deftest bytes
    (list (ldb (byte 4 4) #xABC) (ldb (byte 70 0) -1) (dpb 0 (byte 4 4) #xABC)
          (mask-field (byte 4 4) #xABC) (deposit-field -1 (byte 2 1) 0) (ldb-test (byte 1 99) -1))
  (#xB #x3FFFFFFFFFFFFFFFFF #xA0C #xB0 6 t))
(deftest boole-table
    (mapcar (lambda (operation) (logand 15 (boole operation #b0011 #b0101)))
            (list boole-clr boole-and boole-andc2 boole-1 boole-andc1 boole-2 boole-xor boole-ior
                  boole-nor boole-eqv boole-c2 boole-orc2 boole-c1 boole-orc1 boole-nand boole-set))
  (0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15))

(deftest-property bits-agree-with-arithmetic (random 300)
  (let ((a (edgy-integer random)) (b (edgy-integer random)) (n (funcall random 200)))
    (and (eql (+ (logand a b) (logior a b)) (+ a b))
         (eql (logxor a b) (- (logior a b) (logand a b)))
         (eql (ash a n) (* a (expt 2 n)))
         (eql (ash a (- n)) (floor a (expt 2 n)))
         (eq (logbitp n a) (oddp (ash a (- n))))
         (eql (logcount a) (logcount (lognot a))))))

;;;; Floats

(deftest decode (decode-float -6d0) 0.75d0 3 -1d0)
(deftest integer-decode (integer-decode-float 1.0) 8388608 -23 1)
(deftest float-parts
    (list (float-sign -0.0) (float-sign 1.0 -2d0) (float-precision 0.0) (scale-float 1d-300 1100)
          (float-precision least-positive-double-float))
  (-1.0 2d0 0 1.3582985290493859d31 1))
(deftest epsilons
    (list (= 1 (+ 1 single-float-epsilon)) (= 1 (- 1 double-float-negative-epsilon))
          (= 1 (+ 1 (/ double-float-epsilon 2))))
  (nil nil t))
(deftest conversions
    (list (rational 0.1) (rationalize 0.1) (rationalize -1.25d-3) (float 16777217) (float 1/3 1d0)
          (float (+ (ash 1 100) (ash 1 76) 1)))
  (13421773/134217728 1/10 -1/800 16777216.0 0.3333333333333333d0 1.2676508e30))
(deftest-error float-overflow error (funcall #'float (expt 10 40)))
(deftest shortest-digits (mapcar #'prin1-to-string '(0.1 0.3d0 1d23 1.0e10 123456.7))
  ("0.1" "0.3d0" "1.0d23" "1.0e10" "123456.7"))

(deftest-property floats-survive-conversion (random 300)
  (let ((x (any-float random (if (zerop (funcall random 2)) 1f0 1d0))))
    (and (eql (read-from-string (prin1-to-string x)) x)
         (eql (float (rational x) x) x)
         (eql (float (rationalize x) x) x))))

;;;; Digits

(deftest parse-spaces (parse-integer " -12 ") -12 5)
(deftest parse-junk (parse-integer "x1Fz" :start 1 :radix 16 :junk-allowed t) 31 3)
(deftest parse-nothing (parse-integer "+" :junk-allowed t) nil 1)
(deftest-error parse-inner-space parse-error (parse-integer "1 2"))
(deftest-error parse-empty parse-error (parse-integer ""))

(deftest-property integers-survive-printing (random 200)
  (let ((n (edgy-integer random)) (radix (+ 2 (funcall random 35))))
    (eql (parse-integer (format nil "~VR" radix n) :radix radix) n)))

;;;; Irrational functions

(deftest powers
    (list (expt 2 100) (expt -2/3 -3) (expt 0 0) (expt 2.5 0) (expt -2d0 3) (expt 4 0.5)
          (expt #c(1 1) 4) (expt 0 2.5))
  (1267650600228229401496703205376 -27/8 1 1.0 -8d0 2.0 -4 0.0))
(deftest roots (list (sqrt 9) (sqrt -4d0) (sqrt #c(-4.0 -0.0)) (sqrt #c(3d0 4d0)))
  (3.0 #c(0d0 2d0) #c(0.0 -2.0) #c(2d0 1d0)))
(deftest logarithms (list (log 1) (log 8 2) (log -1d0) (round (log (expt 10 1000))) (exp 0))
  (0.0 3.0 #c(0d0 3.141592653589793d0) 2303 1.0))
(deftest angles (list (atan 0 -1) (phase -1d0) (cis 0) (sin 0) (cos 0d0))
  (3.1415927 3.141592653589793d0 #c(1.0 0.0) 0.0 1d0))
(deftest branch-cuts
    (mapcar (lambda (z) (round (signum (imagpart z))))
            (list (asin 2) (asin -2) (acos 2) (acos -2) (acosh -2) (atanh 2)))
  (-1 1 1 -1 1 1))
(deftest-error exp-overflow floating-point-overflow (funcall #'exp 1000d0))

(deftest-property inverses-undo (random 100)
  (let ((z (complex (/ (- (funcall random 600) 300.5d0) 100)
                    (/ (- (funcall random 600) 300.5d0) 100))))
    (loop for (function inverse) on (list #'sin #'asin #'cos #'acos #'tan #'atan #'sinh #'asinh
                                          #'cosh #'acosh #'tanh #'atanh #'exp #'log)
            by #'cddr
          always (near-p (funcall function (funcall inverse z)) z))))

;;;; Random numbers

(deftest random-copies-agree
    (let* ((a (make-random-state t)) (b (make-random-state a)))
      (loop for limit in (list 10 1.0 2d0 (expt 10 40))
            always (let ((x (random limit a)))
                     (and (eql x (random limit b)) (<= 0 x) (< x limit)))))
  t)
(deftest random-covers-range (sort (remove-duplicates (loop repeat 500 collect (random 5))) #'<)
  (0 1 2 3 4))
(deftest-error random-of-zero type-error (funcall #'random 0))

(deftest a-literal-power-rounds-as-any-other
    (loop for base in '(3561657862292454547d0 -1.1d0 1.7 -0.3)
          always (equal (list (expt base 2) (expt base 3))
                        (loop for power from 2 to 3 collect (expt base power))))
  t)

(deftest a-comparison-checks-operands-that-it-does-not-need
    (loop for form in '((< 2 1 x) (> 1 2 3 x) (= 1 2 x) (/= 1 1 x))
          always (handler-case (not (list (funcall (compile nil `(lambda (x) ,form)) #\a)))
                   (type-error () t)))
  t)
