;;;; Bignums: their digits, sums, comparisons, shifts and logical operations.
;;;;
;;;; A bignum holds 64-bit two's complement digits, as few as its value needs.  Work is done on
;;;; objects of type DIGITS, which look the same but may have digits to spare, or hold a fixnum's
;;;; value.  NORMALIZE-DIGITS makes an integer of one.  An object never changes its size, so each
;;;; operation allocates the size that its result most likely has, and copies when that is wrong.
;;;; Nothing here may use generic arithmetic on more than a word, for this is where it ends up.

(in-package "SB!KERNEL")

(deftype digits () '(%kind :bignum))
(deftype digit-count () '(integer 0 #xFFFFFF))

(defconstant +digit-limit+ #xFFFFF0 "The most digits that the size in a header can describe.")
(defconstant +full-digit+ #xFFFFFFFFFFFFFFFF)

(defmacro do-digits ((index count &optional (start 0)) &body body)
  `(do ((,index ,start (1+ ,index)))
       ((>= ,index ,count))
     (declare (type digit-count ,index))
     ,@body))

(defmacro do-digits-down ((index count) &body body)
  `(do ((,index ,count))
       ((= ,index 0))
     (declare (type digit-count ,index))
     (setq ,index (1- ,index))
     ,@body))

(declaim (ftype (function (t t) nil) signal-integer-too-large))
(defun signal-integer-too-large (operation operands)
  (error 'integer-too-large :operation operation :operands operands))

(declaim (inline digits-length allocate-digits sign-fill digits-sign digits-minusp digit-or-fill
                 integer-digits carry-out digits-address))
(defun digits-length (digits)
  (truly-the (integer 1 #xFFFFFF) (%tail-length :bignum digits)))

(defun allocate-digits (count)
  (declare (type (and fixnum unsigned-byte) count))
  (when (> count +digit-limit+)
    (signal-integer-too-large nil '()))
  (truly-the digits (%allocate-object :bignum count 0)))

(defun sign-fill (digit)
  "The digit that extends the sign of DIGIT."
  (%word- 0 (%word-right digit 63)))

(defun digits-sign (digits)
  (sign-fill (%bignum-ref digits (1- (digits-length digits)))))

(defun digits-minusp (digits)
  (/= (digits-sign digits) 0))

(defun digit-or-fill (digits index length fill)
  (declare (type fixnum index length) (type word fill))
  (if (< index length) (%bignum-ref digits index) fill))

(defun integer-digits (integer)
  (if (fixnump integer)
      (let ((digits (allocate-digits 1)))
        (setf (%bignum-ref digits 0) (%word+ integer 0))
        digits)
      (truly-the digits integer)))

(defun carry-out (x y sum)
  "The carry, 0 or 1, from an addition of X, Y and perhaps a carry that gave SUM.  No branch."
  (%word-right (%word-ior (%word-and x y) (%word-and (%word-ior x y) (%word-xor sum +full-digit+)))
               63))

(defmacro digits-offset () (tail-offset :bignum))

(defun digits-address (digits &optional (index 0))
  (%word+ (%object-bits digits) (+ (digits-offset) (* 8 (truly-the digit-count index)))))

(declaim (ftype (function (digits digit-count digit-count) (values digits &optional)) copy-digits))
(defun copy-digits (digits count length)
  "The first COUNT of DIGITS, followed by zeros up to LENGTH."
  (let ((result (allocate-digits length)))
    (do-digits (i count)
      (setf (%bignum-ref result i) (%bignum-ref digits i)))
    result))

(declaim (ftype (function (digits) (values integer &optional)) normalize-digits))
(defun normalize-digits (digits)
  (let ((length (digits-length digits)))
    (declare (type digit-count length))
    (loop while (and (> length 1)
                     (= (%bignum-ref digits (- length 1))
                        (sign-fill (%bignum-ref digits (- length 2)))))
          do (decf length))
    (cond ((= length 1) (%signed-word (%bignum-ref digits 0)))
          ((= length (digits-length digits)) digits)
          (t (copy-digits digits length length)))))

(declaim (inline extend-digits))
(defun extend-digits (digits top)
  "The integer that has the digit TOP above DIGITS."
  (declare (type word top))
  (if (= top (digits-sign digits))
      (normalize-digits digits)
      (let* ((length (digits-length digits))
             (result (copy-digits digits length (1+ length))))
        (setf (%bignum-ref result length) top)
        result)))

(declaim (inline double-word-integer))
(defun double-word-integer (high low)
  (declare (type word high low))
  (if (= high (sign-fill low))
      (%signed-word low)
      (let ((result (allocate-digits 2)))
        (setf (%bignum-ref result 0) low
              (%bignum-ref result 1) high)
        result)))

;;;; Sums and comparisons

(defmacro do-digit-pairs ((x y result a b) &body body)
  "Binds RESULT to as many digits as the longer of the integers A and B has, and fills it with the
first form of BODY for each pair of digits X and Y.  The rest runs with X and Y as their signs."
  `(let* ((,a (integer-digits ,a))
          (,b (integer-digits ,b))
          (a-length (digits-length ,a))
          (b-length (digits-length ,b))
          (length (max a-length b-length))
          (,result (allocate-digits length))
          (,x (digits-sign ,a))
          (,y (digits-sign ,b)))
     (do-digits (i length)
       (let ((,x (digit-or-fill ,a i a-length ,x))
             (,y (digit-or-fill ,b i b-length ,y)))
         (setf (%bignum-ref ,result i) ,(first body))))
     ,@(rest body)))

(declaim (ftype (function (integer integer) (values integer &optional))
                bignum-add bignum-subtract bignum-and bignum-ior bignum-xor))
(defmacro combine-digits (how operation carry-form)
  "The sum or difference of the integers A and B.  The digits that both have go in one run."
  `(let* ((a (integer-digits a))
          (b (integer-digits b))
          (a-length (digits-length a))
          (b-length (digits-length b))
          (shared (min a-length b-length))
          (length (max a-length b-length))
          (result (allocate-digits length))
          (a-sign (digits-sign a))
          (b-sign (digits-sign b))
          (carry (%combine-digits ,how (digits-address result) (digits-address a)
                                  (digits-address b) shared)))
     (declare (type word carry))
     (do-digits (i length shared)
       (let* ((x (digit-or-fill a i a-length a-sign))
              (y (digit-or-fill b i b-length b-sign))
              (digit (,operation (,operation x y) carry)))
         (setf (%bignum-ref result i) digit
               carry ,carry-form)))
     (extend-digits result (,operation (,operation a-sign b-sign) carry))))

(defun bignum-add (a b)
  (combine-digits :add %word+ (carry-out x y digit)))

(defun bignum-subtract (a b)
  (combine-digits :subtract %word- (carry-out digit y x)))

(defun bignum-and (a b)
  (do-digit-pairs (x y result a b) (%word-and x y) (extend-digits result (%word-and x y))))

(defun bignum-ior (a b)
  (do-digit-pairs (x y result a b) (%word-ior x y) (extend-digits result (%word-ior x y))))

(defun bignum-xor (a b)
  (do-digit-pairs (x y result a b) (%word-xor x y) (extend-digits result (%word-xor x y))))

(declaim (ftype (function (digits digits) (values (integer -1 1) &optional)) bignum-compare))
(defun bignum-compare (a b)
  "-1, 0 or 1 as the bignum A is below, equal to or above the bignum B."
  (let ((a-length (digits-length a))
        (b-length (digits-length b))
        (sign (if (digits-minusp a) -1 1)))
    (cond ((or (/= (digits-sign a) (digits-sign b)) (> a-length b-length)) sign)
          ((< a-length b-length) (- sign))
          (t (do-digits-down (i a-length)
               (let ((x (%bignum-ref a i)) (y (%bignum-ref b i)))
                 (unless (= x y)
                   (return-from bignum-compare (if (< x y) -1 1)))))
             0))))

;;;; Bits

(declaim (ftype (function (digits) (values (integer 0 #x40000000) &optional))
                bignum-integer-length bignum-logcount))
(defun bignum-integer-length (digits)
  (let ((top (1- (digits-length digits))))
    (+ (* 64 top) (%word-length (%word-xor (%bignum-ref digits top) (digits-sign digits))))))

(defun bignum-logcount (digits)
  (let ((sign (digits-sign digits))
        (count 0))
    (declare (type fixnum count))
    (do-digits (i (digits-length digits))
      (incf count (%word-count (%word-xor (%bignum-ref digits i) sign))))
    count))

(declaim (inline funnel-left))
(defun funnel-left (high low bits)
  "The upper word of the double word HIGH and LOW, shifted left by BITS."
  (declare (type (integer 0 63) bits))
  (%word-ior (%word-left high bits) (%word-right (%word-right low 1) (- 63 bits))))

(declaim (ftype (function (digits (and fixnum unsigned-byte) (and fixnum unsigned-byte) bit)
                          (values digits &optional))
                shift-digits-left))
(defun shift-digits-left (digits count length sign)
  "The low LENGTH digits of DIGITS, extended with the bit SIGN and shifted left by COUNT bits."
  (let* ((result (allocate-digits length))
         (words (ash count -6))
         (bits (logand count 63))
         (available (digits-length digits))
         (fill (%word- 0 sign))
         (low 0))
    (declare (type word low))
    (do-digits (i length words)
      (let ((high (digit-or-fill digits (- i words) available fill)))
        (setf (%bignum-ref result i) (funnel-left high low bits)
              low high)))
    result))

(declaim (ftype (function (integer (integer 0 #x40000000)) (values integer &optional))
                bignum-shift-left bignum-shift-right))
(defun bignum-shift-left (integer count)
  (let ((digits (integer-digits integer)))
    (normalize-digits
     (shift-digits-left digits count (1+ (ash (+ (bignum-integer-length digits) count) -6))
                        (if (digits-minusp digits) 1 0)))))

(defun bignum-shift-right (integer count)
  (let* ((digits (integer-digits integer))
         (remaining (- (bignum-integer-length digits) count))
         (fill (digits-sign digits)))
    (if (<= remaining 0)
        (%signed-word fill)
        (let* ((length (1+ (ash remaining -6)))
               (result (allocate-digits length))
               (available (digits-length digits))
               (words (ash count -6))
               (bits (logand count 63)))
          (do-digits (i length)
            (let ((high (digit-or-fill digits (+ i words 1) available fill)))
              (setf (%bignum-ref result i)
                    (%word-ior (%word-right (%bignum-ref digits (+ i words)) bits)
                               (%word-left (%word-left high 1) (- 63 bits))))))
          (normalize-digits result)))))
