;;;; Untyped complex floats and transcendental functions: a recursive Fourier transform.

(in-package #:corten-bench)

(defun fourier (samples)
  (if (null (rest samples))
      samples
      (let* ((size (length samples))
             (evens (fourier (loop for x in samples by #'cddr collect x)))
             (odds (loop for x in (fourier (loop for x in (rest samples) by #'cddr collect x))
                         for k from 0
                         collect (* x (exp (/ (* #c(0 -2) pi k) size))))))
        (nconc (mapcar #'+ evens odds) (mapcar #'- evens odds)))))

(defun run ()
  (let ((samples (loop for i below 4096
                       collect (+ (sin (* i 0.3d0)) (log (+ i 1d0)) (expt (cos (* i 1d0)) 2)))))
    (loop repeat 30 sum (round (reduce #'+ (fourier samples) :key #'abs)))))

(defparameter *expected* 3417600)
