;;;; Circular and hyperbolic functions, and their inverses.
;;;;
;;;; The complex forms take the two parts as doubles.  A circular function is its hyperbolic twin
;;;; turned by a right angle.  The inverses are built from square roots by Kahan's formulas, which
;;;; put each branch cut where the standard does and lose no accuracy beside it.  A rational
;;;; zero has no sign, so it is given that of the side with which its cut is continuous.

(in-package "SB!KERNEL")

(defun turn-clockwise (number)
  (complex (imagpart number) (- (realpart number))))

(defun complex-sinh (x y)
  (declare (type double-float x y))
  (complex (* (checked-library-call sinh :overflow :sinh x) (%runtime-call :cos y))
           (* (checked-library-call sinh :overflow :cosh x) (%runtime-call :sin y))))

(defun complex-cosh (x y)
  (declare (type double-float x y))
  (complex (* (checked-library-call cosh :overflow :cosh x) (%runtime-call :cos y))
           (* (checked-library-call cosh :overflow :sinh x) (%runtime-call :sin y))))

(defun complex-tanh (x y)
  (declare (type double-float x y))
  (let ((sine (%runtime-call :sin y))
        (cosine (%runtime-call :cos y)))
    (if (> (abs x) 40d0)
        (let ((decay (%runtime-call :exp (- (abs x)))))
          (complex (float-sign x) (* 4d0 sine cosine decay decay)))
        (let* ((sinh (%runtime-call :sinh x))
               (scale (+ (* sinh sinh) (* cosine cosine))))
          (complex (/ (* sinh (%runtime-call :cosh x)) scale) (/ (* sine cosine) scale))))))

(defun complex-sin (x y) (turn-clockwise (complex-sinh (- y) x)))
(defun complex-cos (x y) (complex-cosh (- y) x))
(defun complex-tan (x y) (turn-clockwise (complex-tanh (- y) x)))

(defun complex-asin (x y)
  (with-parts ((a b :complex (complex-sqrt (- 1d0 x) (- y)))
               (c d :complex (complex-sqrt (+ 1d0 x) y)))
    (declare (type double-float a b c d))
    (complex (%runtime-call :atan2 (as-double x) (- (* a c) (* b d)))
             (%runtime-call :asinh (- (* a d) (* b c))))))

(defun complex-acos (x y)
  (with-parts ((a b :complex (complex-sqrt (- 1d0 x) (- y)))
               (c d :complex (complex-sqrt (+ 1d0 x) y)))
    (declare (type double-float a b c d))
    (complex (* 2d0 (%runtime-call :atan2 a c)) (%runtime-call :asinh (- (* c b) (* d a))))))

(defun complex-acosh (x y)
  (with-parts ((a b :complex (complex-sqrt (- x 1d0) y))
               (c d :complex (complex-sqrt (+ x 1d0) y)))
    (declare (type double-float a b c d))
    (complex (%runtime-call :asinh (+ (* a c) (* b d))) (* 2d0 (%runtime-call :atan2 b c)))))

(defun complex-atanh (x y)
  (declare (type double-float x y))
  (cond ((float-sign-set-p x) (- (complex-atanh (- x) (- y))))
        ((> (max x (abs y)) 1d150)
         (complex (realpart (/ (complex x y))) (float-sign y (/ pi 2d0))))
        (t (let ((gap (- 1d0 x)))
             (complex (if (< (max (abs gap) (abs y)) 1d-100)
                          (* 0.5d0 (- (log-magnitude 2d0 y) (log-magnitude gap y)))
                          (* 0.25d0 (%runtime-call :log1p (/ (* 4d0 x) (+ (* gap gap) (* y y))))))
                      (* 0.5d0 (%runtime-call :atan2 (* 2d0 y) (- (* gap (+ 1d0 x)) (* y y)))))))))

(defun complex-asinh (x y) (turn-clockwise (complex-asin (- y) x)))
(defun complex-atan (x y) (turn-clockwise (complex-atanh (- y) x)))

(define-elementary-function sin :sin nil complex-sin "The sine of NUMBER, in radians.")
(define-elementary-function cos :cos nil complex-cos "The cosine of NUMBER, in radians.")
(define-elementary-function tan :tan nil complex-tan "The tangent of NUMBER, in radians.")
(define-elementary-function sinh :sinh :overflow complex-sinh "The hyperbolic sine of NUMBER.")
(define-elementary-function cosh :cosh :overflow complex-cosh "The hyperbolic cosine of NUMBER.")
(define-elementary-function tanh :tanh nil complex-tanh "The hyperbolic tangent of NUMBER.")

(defun asinh (number)
  "The inverse hyperbolic sine of NUMBER."
  (with-double-parts (x y number)
    (narrow-result (if (complexp number)
                       (complex-asinh (if (eq (realpart number) 0) (float-sign y 0d0) x) y)
                       (%runtime-call :asinh x))
                   number)))

(defmacro define-partial-function (name entry-point domain side complex-function documentation)
  "Defines NAME, which is real where DOMAIN holds of X.  Any other real lies on a branch cut, and
is taken to have the zero SIDE as its imaginary part."
  `(defun ,name (number)
     ,documentation
     (with-double-parts (x y number)
       (narrow-result (cond ((complexp number) (,complex-function x y))
                            (,domain (checked-library-call ,name :divide-by-zero ,entry-point x))
                            (t (,complex-function x ,side)))
                      number))))

(define-partial-function asin :asin (<= (abs x) 1d0) (float-sign (- x) 0d0) complex-asin
  "The arc sine of NUMBER.")
(define-partial-function acos :acos (<= (abs x) 1d0) (float-sign (- x) 0d0) complex-acos
  "The arc cosine of NUMBER.")
(define-partial-function acosh :acosh (>= x 1d0) 0d0 complex-acosh
  "The inverse hyperbolic cosine of NUMBER.")
(define-partial-function atanh :atanh (<= (abs x) 1d0) (float-sign x 0d0) complex-atanh
  "The inverse hyperbolic tangent of NUMBER.")

(defun generic-atan (number)
  (with-double-parts (x y number)
    (narrow-result (if (complexp number)
                       (complex-atan (if (eq (realpart number) 0) (float-sign (- y) 0d0) x) y)
                       (%runtime-call :atan x))
                   number)))

(defun generic-atan2 (y x)
  (narrow-result (%runtime-call :atan2 (as-double y) (as-double x)) y x))

(declaim (inline atan))
(defun atan (y &optional (x nil x-p))
  "The arc tangent of Y, or the angle of the point at X and Y."
  (cond ((not x-p) (if (double-float-p y) (%runtime-call :atan y) (generic-atan y)))
        ((and (double-float-p y) (double-float-p x))
         (%runtime-call :atan2 (truly-the double-float y) (truly-the double-float x)))
        (t (generic-atan2 y x))))
