;;;; Ratios: Gaussian elimination on Hilbert matrices, and small fractions.

(in-package #:corten-bench)

(defun hilbert (size)
  (loop for i from 1 to size collect (loop for j below size collect (/ (+ i j)))))

(defun determinant (rows)
  (if (null rows)
      1
      (let ((pivot (first rows)))
        (* (first pivot)
           (determinant (loop for row in (rest rows)
                              for factor = (/ (first row) (first pivot))
                              collect (mapcar (lambda (a b) (- a (* factor b)))
                                              (rest row) (rest pivot))))))))

(defun run ()
  (list (loop for size from 2 to 38 sum (integer-length (/ (determinant (hilbert size)))))
        (loop for n from 1 to 500000
              count (> (+ (/ (mod n 17) 12) (* 2/3 (/ 5 (1+ (mod n 31))))) 1))))

(defparameter *expected* '(36153 248575))
