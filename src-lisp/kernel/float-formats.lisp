;;;; Exact conversion between rationals and the bits of IEEE 754 floats.
;;;;
;;;; Only integer arithmetic is used, so the cross-compiler gets the same bits on every host, and
;;;; the same ones as the finished system.  A format is the symbol SINGLE-FLOAT or DOUBLE-FLOAT.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:format-precision #:format-least-exponent #:format-sign-bit #:format-infinity-bits
  #:quotient-to-float-bits #:rational-to-float-bits #:decode-float-bits #:format-of-float
  #:float-bits #:bits-to-float #:float-to-rational #:rational-to-float)

(declaim (inline format-precision format-least-exponent format-sign-bit))
(defun format-precision (format)
  "The bits in a significand of FORMAT, the hidden one included."
  (if (eq format 'single-float) 24 53))

(defun format-least-exponent (format)
  "The power of two that is the least positive float of FORMAT."
  (if (eq format 'single-float) -149 -1074))

(defun format-sign-bit (format)
  "The position of the sign in the bits of FORMAT."
  (if (eq format 'single-float) 31 63))

(defun format-infinity-bits (format)
  "The bits of positive infinity in FORMAT."
  (if (eq format 'single-float) #x7F800000 #x7FF0000000000000))

(defun format-of-float (float)
  "The format of FLOAT."
  (if (single-float-p float) 'single-float 'double-float))

(defun float-bits (float)
  "The bits of a float of either format, unsigned."
  (if (single-float-p float) (single-float-bits float) (double-float-bits float)))

(defun bits-to-float (bits format)
  "The float of FORMAT that has these BITS."
  (if (eq format 'single-float) (make-single-float bits) (make-double-float bits)))

(defun round-scaled-quotient (numerator denominator exponent)
  "NUMERATOR / DENOMINATOR / 2^EXPONENT, rounded to the nearest integer and ties to even."
  (values (if (< exponent 0)
              (round (ash numerator (- exponent)) denominator)
              (round numerator (ash denominator exponent)))))

(defun quotient-to-float-bits (numerator denominator format)
  "As RATIONAL-TO-FLOAT-BITS, of two integers that may share factors.  DENOMINATOR is positive."
  (if (= numerator 0)
      (values 0 nil)
      (let* ((magnitude (abs numerator))
             (precision (format-precision format))
             (least (format-least-exponent format))
             (infinity (format-infinity-bits format))
             (difference (- (integer-length magnitude) (integer-length denominator)))
             ;; The quotient is below 2^TOP, and at least half of that.
             (top (if (if (< difference 0)
                          (< (ash magnitude (- difference)) denominator)
                          (< magnitude (ash denominator difference)))
                      difference
                      (+ difference 1)))
             (exponent (max least (- top precision)))
             ;; The hidden bit, or a carry from rounding, adds itself to the exponent field.
             (bits (+ (ash (- exponent least) (- precision 1))
                      (round-scaled-quotient magnitude denominator exponent))))
        (values (+ (min bits infinity) (if (< numerator 0) (ash 1 (format-sign-bit format)) 0))
                (cond ((>= bits infinity) :overflow)
                      ((= bits 0) :underflow)
                      (t nil))))))

(declaim (ftype (function (rational symbol) (values integer symbol &optional))
                rational-to-float-bits))
(defun rational-to-float-bits (rational format)
  "The bits of the float of FORMAT nearest to RATIONAL.  The second value is :OVERFLOW if that is
an infinity, :UNDERFLOW if it is zero though RATIONAL is not, and otherwise NIL."
  (quotient-to-float-bits (numerator rational) (denominator rational) format))

(defun rational-to-float (rational format)
  "The float of FORMAT nearest to RATIONAL, and the second value of RATIONAL-TO-FLOAT-BITS."
  (multiple-value-bind (bits exception) (rational-to-float-bits rational format)
    (values (bits-to-float bits format) exception)))

(defun decode-float-bits (bits format)
  "The integer significand, the exponent and the sign (1 or -1) in the BITS of a finite float."
  (let* ((hidden (ash 1 (- (format-precision format) 1)))
         (magnitude (logand bits (- (ash 1 (format-sign-bit format)) 1)))
         (field (ash magnitude (- 1 (format-precision format)))))
    (values (+ (logand magnitude (- hidden 1)) (if (= field 0) 0 hidden))
            (+ (format-least-exponent format) (max 0 (- field 1)))
            (if (= magnitude bits) 1 -1))))

(defun float-to-rational (float)
  "The exact value of FLOAT, which must be finite."
  (multiple-value-bind (significand exponent sign)
      (decode-float-bits (float-bits float) (format-of-float float))
    (if (< exponent 0)
        (/ (* sign significand) (ash 1 (- exponent)))
        (ash (* sign significand) exponent))))
