;;;; Products, quotients and common divisors of bignums.
;;;;
;;;; These work on magnitudes: digits read as unsigned.  Short operands take the schoolbook methods
;;;; (for division, Knuth's Algorithm D).  Long ones go to the runtime's subquadratic routines.

(in-package "SB!KERNEL")

(defconstant +schoolbook-digits+ 24 "From this many digits on, the runtime is worth its call.")

(defconstant +scratch-bytes-per-digit+ 256 "The most that the runtime needs beside the heap.")

(defun check-scratch-memory (count)
  "Signals exhaustion unless the runtime has room to work on operands of COUNT digits in all."
  (declare (type index count))
  (let ((bytes (* count +scratch-bytes-per-digit+)))
    (when (and (> count 16384) (zerop (%runtime-call :has-scratch-memory (the index bytes))))
      (error 'heap-exhausted :requested bytes))))

(declaim (ftype (function (digits) (values digits &optional)) negate-digits))
(defun negate-digits (digits)
  "Negates DIGITS in place."
  (let ((borrow 0))
    (declare (type word borrow))
    (do-digits (i (digits-length digits))
      (let ((digit (%bignum-ref digits i)))
        (setf (%bignum-ref digits i) (%word- (%word- 0 digit) borrow))
        (unless (= digit 0)
          (setq borrow 1))))
    digits))

(declaim (inline digits-magnitude magnitude-length magnitude-bits signed-magnitude))
(defun digits-magnitude (digits)
  (if (digits-minusp digits)
      (negate-digits (copy-digits digits (digits-length digits) (digits-length digits)))
      digits))

(defun magnitude-length (magnitude)
  "The digits of MAGNITUDE, without one that only held a sign."
  (let ((length (digits-length magnitude)))
    (if (and (> length 1) (= (%bignum-ref magnitude (1- length)) 0)) (1- length) length)))

(defun magnitude-bits (magnitude length)
  (+ (* 64 (1- length)) (%word-length (%bignum-ref magnitude (1- length)))))

(defun signed-magnitude (magnitude negative)
  "The integer made from the fresh MAGNITUDE, which has a bit to spare for the sign."
  (normalize-digits (if negative (negate-digits magnitude) magnitude)))

(declaim (ftype (function (digits digit-count digits digit-count) (values digits &optional))
                multiply-magnitudes))
(defun multiply-magnitudes (long long-length short short-length)
  (if (>= short-length +schoolbook-digits+)
      (let ((result (allocate-digits (+ long-length short-length 1))))
        (check-scratch-memory (+ long-length short-length))
        (%runtime-call :bignum-multiply (digits-address long) long-length
                       (digits-address short) short-length (digits-address result))
        (%keep-alive long)
        (%keep-alive short)
        result)
      (let* ((length (1+ (ash (+ (magnitude-bits long long-length)
                                 (magnitude-bits short short-length))
                              -6)))
             (result (allocate-digits length)))
        (do-digits (i short-length)
          (let ((carry (%scale-digits :add (digits-address result i) (digits-address long)
                                      (%bignum-ref short i) long-length)))
            (when (< (+ i long-length) length)
              (setf (%bignum-ref result (+ i long-length)) carry))))
        result)))

(defun multiply-by-fixnum (bignum factor)
  "The product of two positive integers."
  (declare (type digits bignum) (type (and fixnum unsigned-byte) factor))
  (let* ((count (magnitude-length bignum))
         (length (1+ (ash (+ (magnitude-bits bignum count) (%word-length factor)) -6)))
         (result (allocate-digits length))
         (carry (%scale-digits :store (digits-address result) (digits-address bignum) factor
                               count)))
    (when (< count length)
      (setf (%bignum-ref result count) carry))
    (normalize-digits result)))

(declaim (ftype (function (integer integer) (values integer &optional))
                bignum-multiply bignum-gcd))
(defun bignum-multiply (a b)
  (when (fixnump a)
    (rotatef a b))
  (if (and (fixnump b) (>= b 0) (or (<= b 1) (and (bignump a) (not (digits-minusp a)))))
      (case b (0 0) (1 a) (t (multiply-by-fixnum a b)))
      (let* ((a (integer-digits a))
             (b (integer-digits b))
             (x (digits-magnitude a))
             (y (digits-magnitude b))
             (x-length (magnitude-length x))
             (y-length (magnitude-length y)))
        (signed-magnitude (if (< x-length y-length)
                              (multiply-magnitudes y y-length x x-length)
                              (multiply-magnitudes x x-length y y-length))
                          (/= (digits-sign a) (digits-sign b))))))

(defun bignum-gcd (a b)
  "The greatest common divisor of two bignums."
  (let* ((x (digits-magnitude a))
         (y (digits-magnitude b))
         (length (1+ (min (digits-length x) (digits-length y))))
         (result (allocate-digits length)))
    (check-scratch-memory (+ (digits-length x) (digits-length y)))
    (%runtime-call :bignum-gcd (digits-address x) (digits-length x)
                   (digits-address y) (digits-length y) (digits-address result) length)
    (%keep-alive x)
    (%keep-alive y)
    (normalize-digits result)))

;;;; Division.  Each method fills in a quotient and a remainder that start as zeros.

(declaim (inline divide-by-digit))
(defun divide-by-digit (x x-length divisor quotient)
  "Returns the remainder."
  (declare (type digit-count x-length) (type word divisor))
  (let ((rest 0))
    (declare (type word rest))
    (do-digits-down (i x-length)
      (let* ((digit (%bignum-ref x i))
             (part (%divide-words rest digit divisor)))
        (setq rest (%word- digit (%word* part divisor)))
        (unless (= part 0)
          (setf (%bignum-ref quotient i) part))))
    rest))

(defun truncate-by-fixnum (bignum divisor)
  "As TRUNCATE, of two positive integers."
  (declare (type digits bignum) (type (and fixnum unsigned-byte) divisor))
  (let* ((count (magnitude-length bignum))
         (excess (- (magnitude-bits bignum count) (%word-length divisor)))
         (quotient (allocate-digits (1+ (ash (1+ excess) -6))))
         (rest (divide-by-digit bignum count divisor quotient)))
    (values (normalize-digits quotient) rest)))

(declaim (ftype (function (digits digit-count digits digit-count digits digits) *)
                divide-by-digits))
(defun divide-by-digits (x x-length y y-length quotient remainder)
  ;; With the divisor's top bit set, an estimate from the leading digits is at most two too large.
  (let* ((shift (logand (- 64 (%word-length (%bignum-ref y (1- y-length)))) 63))
         (u (shift-digits-left x shift (1+ x-length) 0))
         (v (shift-digits-left y shift y-length 0))
         (leading (%bignum-ref v (1- y-length))))
    (do-digits-down (j (1+ (- x-length y-length)))
      (let* ((top (%bignum-ref u (+ j y-length)))
             (part (if (>= top leading)
                       +full-digit+
                       (%divide-words top (%bignum-ref u (+ j y-length -1)) leading)))
             (owed (%scale-digits :subtract (digits-address u j) (digits-address v) part y-length)))
        (declare (type word top part owed))
        (setq top (%word- top owed))
        (loop until (= top 0)
              do (setq top
                       (%word+ top (%combine-digits :add (digits-address u j) (digits-address u j)
                                                    (digits-address v) y-length))
                       part (%word- part 1)))
        (setf (%bignum-ref u (+ j y-length)) 0)
        (unless (= part 0)
          (setf (%bignum-ref quotient j) part))))
    (do-digits (i y-length)
      (setf (%bignum-ref remainder i)
            (%word-ior (%word-right (%bignum-ref u i) shift)
                       (%word-left (%word-left (%bignum-ref u (1+ i)) 1) (- 63 shift)))))))

(declaim (ftype (function (integer integer) (values integer integer &optional)) bignum-truncate))
(defun bignum-truncate (dividend divisor)
  "As TRUNCATE.  DIVISOR is not zero."
  (let* ((a (integer-digits dividend))
         (b (integer-digits divisor))
         (x (digits-magnitude a))
         (y (digits-magnitude b))
         (x-length (magnitude-length x))
         (y-length (magnitude-length y))
         (excess (- (magnitude-bits x x-length) (magnitude-bits y y-length))))
    (if (< excess 0)
        (values 0 dividend)
        (let* ((long (and (>= y-length +schoolbook-digits+)
                          (>= (- x-length y-length) +schoolbook-digits+)))
               (quotient (allocate-digits (if long x-length (1+ (ash (1+ excess) -6)))))
               (remainder (allocate-digits (digits-length b))))
          (cond (long
                 (check-scratch-memory (+ x-length y-length))
                 (%runtime-call :bignum-divide (digits-address x) x-length
                                (digits-address y) y-length
                                (digits-address quotient) (digits-address remainder))
                 (%keep-alive x)
                 (%keep-alive y))
                ((= y-length 1)
                 (setf (%bignum-ref remainder 0)
                       (divide-by-digit x x-length (%bignum-ref y 0) quotient)))
                (t (divide-by-digits x x-length y y-length quotient remainder)))
          (values (signed-magnitude quotient (/= (digits-sign a) (digits-sign b)))
                  (signed-magnitude remainder (digits-minusp a)))))))
