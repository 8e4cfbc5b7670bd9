;;;; Typed floats in registers: counts the points of a grid that stay in the Mandelbrot set.

(in-package #:corten-bench)

(defun bounded-p (real imaginary)
  (declare (type double-float real imaginary))
  (let ((x 0d0) (y 0d0))
    (declare (type double-float x y))
    (dotimes (step 200 t)
      (psetq x (+ (- (* x x) (* y y)) real)
             y (+ (* 2d0 x y) imaginary))
      (when (> (+ (* x x) (* y y)) 4d0)
        (return nil)))))

(defun run ()
  (let ((count 0))
    (dotimes (row 1200 count)
      (dotimes (column 1200)
        (when (bounded-p (- (/ (float column 1d0) 600d0) 1.5d0) (- (/ (float row 1d0) 600d0) 1d0))
          (incf count))))))

(defparameter *expected* 549296)
