;;;; The parts of ratios and complexes, and conversion from one representation to another.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:generic-to-single #:generic-to-double #:float-finite-p)
(define-exports #:sb!ext #:float-infinity-p #:float-nan-p)

(declaim (inline numerator denominator realpart imagpart make-ratio))
(defun numerator (rational)
  "The numerator of RATIONAL in lowest terms."
  (declare (type rational rational))
  (if (integerp rational) rational (%ratio-numerator rational)))

(defun denominator (rational)
  "The positive denominator of RATIONAL in lowest terms."
  (declare (type rational rational))
  (if (integerp rational) 1 (%ratio-denominator rational)))

(defun realpart (number)
  "The real part of NUMBER."
  (declare (type number number))
  (if (complexp number) (%complex-real number) number))

(defun imagpart (number)
  "The imaginary part of NUMBER."
  (declare (type number number))
  (if (complexp number) (%complex-imaginary number) (* 0 number)))

(defun make-ratio (numerator denominator)
  "The quotient of two integers that share no factor.  DENOMINATOR is positive."
  (if (eq denominator 1) numerator (%make-object :ratio numerator denominator)))

;;;; Floats

(declaim (inline double-finite-p))
(defun double-finite-p (double)
  (declare (type double-float double))
  (/= (%word-and (%word-right (double-float-bits double) 52) #x7FF) #x7FF))

(declaim (ftype (function (float) (values boolean &optional))
                float-finite-p float-infinity-p float-nan-p))
(defun float-finite-p (float)
  "Whether FLOAT is neither an infinity nor a NaN."
  (if (single-float-p float)
      (/= (logand (single-float-bits float) #x7F800000) #x7F800000)
      (double-finite-p float)))

(defun float-infinity-p (float)
  "Whether FLOAT is an infinity, of either sign."
  (if (single-float-p float)
      (= (logand (single-float-bits float) #x7FFFFFFF) #x7F800000)
      (= (%word-left (double-float-bits float) 1) #xFFE0000000000000)))

(defun float-nan-p (float)
  "Whether FLOAT is a NaN."
  (not (or (float-finite-p float) (float-infinity-p float))))

(defun require-finite (float operation)
  (unless (float-finite-p float)
    (error 'floating-point-invalid-operation :operation operation :operands (list float))))

(defun round-rational-to-float (rational format)
  (multiple-value-bind (float exception) (rational-to-float rational format)
    (when exception
      (signal-float-exception exception 'float (list rational)))
    float))

(defmacro define-float-conversion (name format one from-word precision limit)
  `(progn
     (declaim (ftype (function (real) (values ,format &optional)) ,name))
     (defun ,name (real)
       "The float of this format that is nearest to REAL."
       (typecase real
         (single-float (float real ,one))
         (double-float (float real ,one))
         (fixnum (,from-word real))
         ((and bignum (signed-byte ,limit))
          ;; The bits that do not fit only matter by whether any is set.
          (let* ((excess (max 0 (- (integer-length real) 61)))
                 (top (logior (ash real (- excess)) (if (logtest real (1- (ash 1 excess))) 1 0))))
            (* (,from-word top) (,from-word (ash 1 (ash excess -1)))
               (,from-word (ash 1 (ash (1+ excess) -1))))))
         (t (let ((top (numerator real))
                  (bottom (denominator real)))
              (if (and (typep top '(signed-byte ,precision))
                       (typep bottom '(signed-byte ,precision)))
                  (/ (,from-word top) (,from-word bottom))
                  (round-rational-to-float real ',format))))))))

(define-float-conversion generic-to-single single-float 1f0 %word-to-single 25 127)
(define-float-conversion generic-to-double double-float 1d0 %word-to-double 54 180)

(declaim (inline as-single as-double))
(defun as-single (real)
  (typecase real
    (single-float real)
    (fixnum (%word-to-single real))
    (t (generic-to-single real))))

(defun as-double (real)
  (typecase real
    (double-float real)
    (fixnum (%word-to-double real))
    (single-float (float real 1d0))
    (t (generic-to-double real))))

(defun float (number &optional (prototype nil prototype-p))
  "NUMBER as a float in the format of PROTOTYPE.  Without one, a rational becomes a single float."
  (if (double-float-p (if prototype-p (the float prototype) number))
      (generic-to-double number)
      (generic-to-single number)))

(declaim (ftype (function (real) (values rational &optional)) rational rationalize))
(defun rational (number)
  "The exact value of NUMBER as a rational."
  (cond ((floatp number)
         (require-finite number 'rational)
         (multiple-value-bind (significand exponent sign) (integer-decode-float number)
           (declare (type (unsigned-byte 53) significand) (type (signed-byte 16) exponent))
           ;; Only twos can be common to the two parts.
           (let ((twos (min (max 0 (- exponent))
                            (1- (integer-length (logxor significand (1- (max significand 1))))))))
             (if (< exponent 0)
                 (make-ratio (* sign (ash significand (- twos))) (ash 1 (- (+ exponent twos))))
                 (ash (* sign significand) exponent)))))
        (t number)))

(defun simplest-rational (low high)
  "The rational of least denominator strictly between the rationals LOW and HIGH, both positive."
  (let ((whole (floor low)))
    (cond ((< (1+ whole) high) (1+ whole))
          ((= whole low) (+ whole (/ (1+ (floor 1 (- high whole))))))
          (t (+ whole (/ (simplest-rational (/ (- high whole)) (/ (- low whole)))))))))

(defun rationalize (number)
  "The simplest rational that NUMBER's format cannot tell from NUMBER."
  (let ((exact (rational number)))
    (if (or (rationalp number) (integerp exact))
        exact
        (multiple-value-bind (significand exponent sign) (integer-decode-float number)
          (let ((half (/ (ash 1 (- 1 exponent))))
                (exact (abs exact)))
            (* sign (simplest-rational
                     (- exact (if (= (logcount significand) 1) (/ half 2) half))
                     (+ exact half))))))))

;;;; Complexes

(declaim (ftype (function (real &optional real) (values number &optional)) complex))
(defun complex (realpart &optional (imagpart 0))
  "The number with these parts, which are brought to one format.  A rational zero IMAGPART is
dropped, unless REALPART is a float."
  (cond ((or (double-float-p realpart) (double-float-p imagpart))
         (%make-object :complex
                       (if (double-float-p realpart) realpart (generic-to-double realpart))
                       (if (double-float-p imagpart) imagpart (generic-to-double imagpart))))
        ((or (single-float-p realpart) (single-float-p imagpart))
         (%make-object :complex (as-single realpart) (as-single imagpart)))
        ((eq imagpart 0) realpart)
        (t (%make-object :complex realpart imagpart))))

(defun conjugate (number)
  "NUMBER with its imaginary part negated."
  (declare (type number number))
  (if (complexp number) (complex (realpart number) (- (imagpart number))) number))
