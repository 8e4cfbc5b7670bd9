;;;; Powers, roots and logarithms.
;;;;
;;;; Everything irrational is computed in double floats, by the runtime's mathematical library, and
;;;; then narrowed to the format of the arguments; rationals count as single floats.  The sign of a
;;;; zero chooses the side of a branch cut, as in Kahan's "Branch Cuts for Complex Elementary
;;;; Functions".

(in-package "SB!KERNEL")

(defun double-number-p (number)
  (double-float-p (realpart number)))

(defun widen-number (number)
  (if (complexp number)
      (complex (as-double (realpart number)) (as-double (imagpart number)))
      (as-double number)))

(defun narrow-result (result argument &optional other-argument)
  "RESULT, made of doubles, in the format that the arguments call for."
  (cond ((or (double-float-p argument) (double-number-p argument)
             (and other-argument (double-number-p other-argument)))
         result)
        ((complexp result) (complex (as-single (realpart result)) (as-single (imagpart result))))
        (t (as-single result))))

(defmacro with-double-parts ((x y number) &body body)
  `(let ((,x (as-double (realpart ,number)))
         (,y (if (complexp ,number) (as-double (imagpart ,number)) 0d0)))
     (declare (type double-float ,x ,y))
     ,@body))

(defun signal-library-exception (result trap operation &rest operands)
  "Signals why the library's RESULT is not finite, unless an operand was not either."
  (when (every #'float-finite-p operands)
    (signal-float-exception (if (float-nan-p result) :invalid trap) operation operands)))

(defmacro checked-library-call (operation trap entry-point &rest doubles)
  "Calls ENTRY-POINT on the variables DOUBLES.  An infinite result stands for TRAP."
  `(let ((result (%runtime-call ,entry-point ,@doubles)))
     (unless (double-finite-p result)
       (signal-library-exception result ,trap ',operation ,@doubles))
     result))

(defmacro define-elementary-function (name entry-point trap complex-function documentation)
  "Defines NAME, which is real for every real.  It is inline, so that floats stay unboxed."
  (let ((general (symbolicate "GENERIC-" name))
        (call (if trap
                  `(checked-library-call ,name ,trap ,entry-point x)
                  `(%runtime-call ,entry-point x))))
    `(progn
       (defun ,general (number)
         (narrow-result (if (complexp number)
                            (with-double-parts (x y number) (,complex-function x y))
                            (let ((x (as-double (the number number)))) ,call))
                        number))
       (declaim (inline ,name))
       (defun ,name (number)
         ,documentation
         (typecase number
           (double-float (let ((x number)) ,call))
           (single-float (let ((x (float number 1d0))) (float ,call 1f0)))
           (t (,general number)))))))

;;;; Polar form

(declaim (inline hypotenuse))
(defun hypotenuse (x y)
  (checked-library-call abs :overflow :hypot x y))

(defun complex-magnitude (number)
  (with-double-parts (x y number)
    (narrow-result (hypotenuse x y) number)))

(defun phase (number)
  "The angle of NUMBER in the complex plane, from -pi to pi."
  (with-double-parts (x y number)
    (narrow-result (%runtime-call :atan2 y x) number)))

(declaim (inline from-polar))
(defun from-polar (magnitude angle)
  (declare (type double-float magnitude angle))
  (%make-object :complex (* magnitude (%runtime-call :cos angle))
                (* magnitude (%runtime-call :sin angle))))

(defun cis (radians)
  "The point on the unit circle at the angle RADIANS."
  (narrow-result (from-polar 1d0 (as-double radians)) radians))

;;;; Exponentials and logarithms

(defun complex-exp (x y)
  (declare (type double-float x y))
  (from-polar (checked-library-call exp :overflow :exp x) y))

(define-elementary-function exp :exp :overflow complex-exp "The power NUMBER of e.")

(defun split-rational (rational)
  "A double and an even power of two whose product is the positive RATIONAL, however far that is
outside the range of floats."
  (let ((bits (- (integer-length (numerator rational)) (integer-length (denominator rational)))))
    (if (< -1000 bits 1000)
        (values (as-double rational) 0)
        (let ((power (logand bits -2)))
          (values (as-double (* rational (expt 2 (- power)))) power)))))

(defun log-magnitude (x y)
  "The logarithm of the distance from the origin to X and Y."
  (declare (type double-float x y))
  (let ((large (max (abs x) (abs y)))
        (small (min (abs x) (abs y))))
    (cond ((= small 0d0) (checked-library-call log :divide-by-zero :log large))
          ((< 0.7d0 large 1.25d0)
           (* 0.5d0 (%runtime-call :log1p (+ (* (- large 1d0) (+ large 1d0)) (* small small)))))
          (t (let ((slope (/ small large)))
               (+ (%runtime-call :log large) (* 0.5d0 (%runtime-call :log1p (* slope slope)))))))))

(defun double-log (number)
  "The natural logarithm of NUMBER, in doubles."
  (cond ((complexp number)
         (with-double-parts (x y number)
           (complex (log-magnitude x y) (%runtime-call :atan2 y x))))
        ((minusp number) (complex (double-log (- number)) pi))
        ((floatp number) (log-magnitude (as-double number) 0d0))
        (t (multiple-value-bind (double power) (split-rational number)
             (+ (log-magnitude double 0d0) (* power 0.6931471805599453d0))))))

(defun double-log2 (real)
  "The binary logarithm of the positive REAL, which is exact for powers of two."
  (multiple-value-bind (double power)
      (if (or (floatp real) (fixnump real)) (values real 0) (split-rational real))
    (+ (%runtime-call :log2 (as-double double)) power)))

(defun generic-log (number)
  (if (typep number '(or (and fixnum (integer 1)) (single-float (0f0))))
      (float (%runtime-call :log (as-double number)) 1f0)
      (narrow-result (double-log (the number number)) number)))

(defun log-in-base (number base)
  (declare (type number number base))
  (narrow-result (cond ((zerop base) 0d0)
                       ((not (and (realp number) (realp base) (plusp number) (plusp base)))
                        (/ (double-log number) (double-log base)))
                       ((and (= base 10) (< 1d-300 number 1d300))
                        (%runtime-call :log10 (as-double number)))
                       (t (/ (double-log2 number) (double-log2 base))))
                 number base))

(declaim (inline log))
(defun log (number &optional (base nil base-p))
  "The logarithm of NUMBER in BASE, which is e by default."
  (cond (base-p (log-in-base number base))
        ((and (double-float-p number) (> number 0d0))
         (%runtime-call :log (truly-the double-float number)))
        (t (generic-log number))))

;;;; Roots

(defun complex-sqrt (x y)
  (declare (type double-float x y))
  (let* ((size (max (abs x) (abs y)))
         (scale (cond ((> size 1d300) 0.25d0) ((< size 1d-290) 1.2676506002282294d30) (t 1d0)))
         (u (* x scale))
         (v (* y scale))
         (root (/ (%square-root (* 0.5d0 (+ (abs u) (hypotenuse u v)))) (%square-root scale))))
    (cond ((= root 0d0) (complex 0d0 y))
          ((>= x 0d0) (complex root (/ y (* 2d0 root))))
          (t (complex (/ (abs y) (* 2d0 root)) (float-sign y root))))))

(defun sqrt (number)
  "The principal square root of NUMBER."
  (declare (type number number))
  (cond ((and (double-float-p number) (>= number 0d0)) (%square-root number))
        ((and (single-float-p number) (>= number 0f0)) (%square-root number))
        ((typep number '(and fixnum unsigned-byte))
         (float (%square-root (%word-to-double number)) 1f0))
        ((complexp number)
         (narrow-result (with-double-parts (x y number) (complex-sqrt x y)) number))
        ((minusp number) (complex 0 (sqrt (generic-negate number))))
        ((double-float-p number) (%square-root number))
        ((single-float-p number) (%square-root number))
        (t (multiple-value-bind (double power) (split-rational number)
             (as-single (scale-float (%square-root (the double-float double)) (ash power -1)))))))

;;;; Powers

(defun power-by-squaring (base power)
  "BASE to the positive integer POWER."
  (let ((result base))
    (loop for bit from (- (integer-length power) 2) downto 0
          do (setq result (* result result))
             (when (logbitp bit power)
               (setq result (* result base))))
    result))

(defun rational-power (base power)
  "The rational BASE to the positive integer POWER."
  (cond ((eq base 2) (ash 1 power))
        ((not (integerp base))
         (make-ratio (rational-power (numerator base) power)
                     (rational-power (denominator base) power)))
        ((> (* (1- (integer-length (abs base))) power) (* 64 +digit-limit+))
         (signal-integer-too-large 'expt (list base power)))
        (t (power-by-squaring base power))))

(declaim (inline double-power))
(defun double-power (x y)
  (declare (type double-float x y))
  (checked-library-call expt (if (= x 0d0) :divide-by-zero :overflow) :pow x y))

(defun integer-power (base power)
  (cond ((eq power 0)
         (if (floatp (realpart base))
             (narrow-result (if (complexp base) (complex 1d0 0d0) 1d0) base)
             1))
        ((floatp base)
         (let* ((size (double-power (abs (as-double base))
                                    (as-double (max (min power 1d300) -1d300)))))
           (narrow-result (if (oddp power) (float-sign base size) size) base)))
        ((minusp power) (/ (integer-power base (- power))))
        ((rationalp base) (rational-power base power))
        (t (power-by-squaring base power))))

(defun expt (base power)
  "BASE raised to POWER.  It is exact when BASE is and POWER is an integer."
  (declare (type number base power))
  (cond ((and (fixnump base) (typep power '(integer 1 62))) (power-by-squaring base power))
        ;; These must round as the products of the compiler macro do.
        ((and (floatp base) (typep power '(integer 2 3))) (power-by-squaring base power))
        ((and (double-float-p base) (double-float-p power) (> base 0d0)) (double-power base power))
        ((and (double-float-p base) (typep power '(signed-byte 53)))
         (double-power base (%word-to-double power)))
        ((and (single-float-p base) (> base 0f0) (typep power '(or single-float fixnum)))
         (float (double-power (as-double base) (as-double power)) 1f0))
        ((integerp power) (integer-power base power))
        ((and (zerop base) (zerop power)) (+ 1 (* base power)))
        ((and (zerop base) (plusp (realpart power))) (* base power))
        (t (narrow-result
            (cond ((or (complexp base) (complexp power)
                       (and (rationalp base) (/= (nth-value 1 (split-rational (abs base))) 0)))
                   (exp (* (widen-number power) (double-log base))))
                  ((or (not (minusp base)) (and (floatp power) (zerop (rem power 1))))
                   (double-power (as-double base) (as-double power)))
                  (t (from-polar (double-power (- (as-double base)) (as-double power))
                                 (* pi (as-double (rem power 2))))))
            base power))))

(define-compiler-macro expt (&whole form base power)
  (cond ((eql power 2) `(let ((base ,base)) (* base base)))
        ((eql power 3) `(let ((base ,base)) (* (* base base) base)))
        ((and (eql base 2) (not (numberp power)))
         `(let ((power ,power))
            (if (typep power '(integer 0 61))
                (ash 1 power)
                (locally (declare (notinline expt))
                  (%seldom)
                  (values (expt 2 power))))))
        (t form)))

;;;; Underflow
;;;;
;;;; The standard asks for an error in safe code, while programs count on a quiet zero elsewhere.
;;;; So the hardware's trap stays masked, and at SAFETY 3 these stand in for EXP and EXPT.

(defun check-underflow (result operation &rest operands)
  (when (and (zerop result) (not *underflow-masked*)
             (every (lambda (operand)
                      (and (not (zerop operand))
                           (or (not (floatp operand)) (float-finite-p operand))))
                    operands))
    (with-simple-restart (continue "Use ~S." result)
      (error 'floating-point-underflow :operation operation :operands operands)))
  result)

(defun safe-exp (number)
  (check-underflow (exp number) 'exp number))

(defun safe-expt (base power)
  (check-underflow (expt base power) 'expt base power))

(setf (info 'exp :safe-variant) 'safe-exp
      (info 'expt :safe-variant) 'safe-expt)
