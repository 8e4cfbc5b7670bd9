;;;; Division to an integer, with a remainder.
;;;;
;;;; GENERIC-TRUNCATE divides.  The other modes move its quotient by one where they must.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:generic-truncate #:generic-floor #:generic-ceiling #:generic-round #:generic-rem #:generic-mod)

(declaim (ftype (function (real real) (values integer real &optional))
                generic-truncate generic-floor generic-ceiling generic-round))

(declaim (ftype (function (float) (values integer &optional)) truncate-large-float))
(defun truncate-large-float (float)
  "The value of FLOAT, which is too large to have a fraction."
  (multiple-value-bind (significand exponent sign) (integer-decode-float float)
    (ash (* sign significand) exponent)))

(defmacro truncate-floats (number divisor format one)
  `(let ((number ,number) (divisor ,divisor))
     (declare (type ,format number divisor))
     (let ((quotient (/ number divisor)))
       (if (< (abs (float quotient 1d0)) 4d18)
           (let ((whole (%truncate-float quotient)))
             (values whole (- number (* (float whole ,one) divisor))))
           (values (truncate-large-float quotient) (- number (* quotient divisor)))))))

(defun generic-truncate (number divisor)
  "As TRUNCATE."
  (cond ((and (fixnump number) (fixnump divisor))
         (truncate (truly-the fixnum number) (truly-the fixnum divisor)))
        ((and (bignump number) (typep divisor '(and fixnum (integer 1)))
              (not (digits-minusp number)))
         (truncate-by-fixnum number divisor))
        ((or (double-float-p number) (double-float-p divisor))
         (truncate-floats (as-double number) (as-double divisor) double-float 1d0))
        ((or (single-float-p number) (single-float-p divisor))
         (truncate-floats (as-single number) (as-single divisor) single-float 1f0))
        ((eq divisor 0) (signal-division-by-zero number 0))
        ((and (integerp number) (integerp divisor)) (bignum-truncate number divisor))
        ((eq divisor 1)
         (multiple-value-bind (quotient rest) (truncate (numerator number) (denominator number))
           (values quotient (make-ratio rest (denominator number)))))
        (t (with-parts ((a b :ratio number) (c d :ratio divisor))
             ;; Subtracting finds the remainder's lowest terms with only small common divisors.
             (let ((quotient (values (generic-truncate (* a d) (* b c)))))
               (values quotient (- number (* quotient divisor))))))))

(declaim (inline fraction-sign))
(defun fraction-sign (remainder divisor)
  "The sign of what truncation dropped from a quotient."
  (let ((sign (typecase remainder
                (fixnum (max -1 (min 1 remainder)))
                (double-float (compare-doubles remainder 0d0))
                ((%kind :ratio) (if (minusp (numerator remainder)) -1 1))
                (t (compare-reals remainder 0)))))
    (cond ((eq sign 0) 0)
          ((eq sign (if (minusp divisor) -1 1)) 1)
          (t -1))))

(defun generic-floor (number divisor)
  "As FLOOR."
  (multiple-value-bind (quotient remainder) (generic-truncate number divisor)
    (if (eq (fraction-sign remainder divisor) -1)
        (values (- quotient 1) (+ remainder divisor))
        (values quotient remainder))))

(defun generic-ceiling (number divisor)
  "As CEILING."
  (multiple-value-bind (quotient remainder) (generic-truncate number divisor)
    (if (eq (fraction-sign remainder divisor) 1)
        (values (+ quotient 1) (- remainder divisor))
        (values quotient remainder))))

(defun generic-round (number divisor)
  "As ROUND."
  (multiple-value-bind (quotient remainder) (generic-truncate number divisor)
    (macrolet ((adjust (type)
                 `(let ((remainder (truly-the ,type remainder))
                        (divisor (truly-the ,type divisor)))
                    (let* ((near (abs remainder))
                           (far (- (abs divisor) near)))
                      (cond ((or (< near far) (and (= near far) (evenp quotient)))
                             (values quotient remainder))
                            ((eq (minusp remainder) (minusp divisor))
                             (values (+ quotient 1) (- remainder divisor)))
                            (t (values (- quotient 1) (+ remainder divisor))))))))
      (cond ((and (fixnump remainder) (fixnump divisor)) (adjust fixnum))
            ((and (double-float-p remainder) (double-float-p divisor)) (adjust double-float))
            (t (adjust real))))))

(defun generic-rem (number divisor) "As REM." (nth-value 1 (generic-truncate number divisor)))

(defun generic-mod (number divisor)
  "As MOD."
  (if (and (double-float-p number) (double-float-p divisor))
      (let ((rest (nth-value 1 (truncate-floats number divisor double-float 1d0))))
        (if (or (= rest 0d0) (eq (< rest 0d0) (< divisor 0d0))) rest (+ rest divisor)))
      (nth-value 1 (generic-floor number divisor))))

(defun rem (number divisor) "The remainder of TRUNCATE." (generic-rem number divisor))
(defun mod (number divisor) "The remainder of FLOOR." (generic-mod number divisor))

(defmacro round-by (name general number divisor)
  "Rounds a small float, when there is no divisor, by the code that the compiler makes for that."
  `(cond ((not (eq ,divisor 1)) (,general ,number ,divisor))
         ((fixnump ,number) (values ,number 0))
         ((and (double-float-p ,number) (double-finite-p ,number) (< (abs ,number) 1d18))
          (,name ,number))
         ((and (single-float-p ,number) (float-finite-p ,number) (< (abs ,number) 1f18))
          (,name ,number))
         (t (,general ,number 1))))

(defun truncate (number &optional (divisor 1))
  "NUMBER over DIVISOR rounded toward zero, and the remainder."
  (round-by truncate generic-truncate number divisor))

(defun floor (number &optional (divisor 1))
  "NUMBER over DIVISOR rounded down, and the remainder."
  (round-by floor generic-floor number divisor))

(defun ceiling (number &optional (divisor 1))
  "NUMBER over DIVISOR rounded up, and the remainder."
  (round-by ceiling generic-ceiling number divisor))

(defun round (number &optional (divisor 1))
  "NUMBER over DIVISOR rounded to the nearest integer, ties to even, and the remainder."
  (round-by round generic-round number divisor))

(defun float-quotient (rounder number divisor)
  (declare (type function rounder))
  (multiple-value-bind (quotient remainder) (funcall rounder number divisor)
    (let ((result (float quotient (if (floatp remainder) remainder 1f0))))
      (values (if (and (eq quotient 0)
                       (not (eq (minusp (if (floatp number) (float-sign number) number))
                                (minusp divisor))))
                  (- result)
                  result)
              remainder))))

(defun ftruncate (number &optional (divisor 1))
  "As TRUNCATE, with the quotient as a float."
  (float-quotient #'generic-truncate number divisor))

(defun ffloor (number &optional (divisor 1))
  "As FLOOR, with the quotient as a float."
  (float-quotient #'generic-floor number divisor))

(defun fceiling (number &optional (divisor 1))
  "As CEILING, with the quotient as a float."
  (float-quotient #'generic-ceiling number divisor))

(defun fround (number &optional (divisor 1))
  "As ROUND, with the quotient as a float."
  (float-quotient #'generic-round number divisor))
