;;;; Untyped floats: the largest eigenvalue of a matrix, by the power method.

(in-package #:corten-bench)

(defun entry (i j)
  (/ 1d0 (+ (floor (* (+ i j) (+ i j 1)) 2) i 1)))

(defun transform (vector function)
  (let ((result (make-array (length vector))))
    (dotimes (i (length vector) result)
      (setf (aref result i)
            (loop for j below (length vector) sum (* (funcall function i j) (aref vector j)))))))

(defun dot (u v)
  (reduce #'+ (map 'vector #'* u v)))

(defun run ()
  (let ((u (make-array 400 :initial-element 1d0)) v)
    (dotimes (round 10)
      (setq v u
            u (transform (transform v #'entry) (lambda (i j) (entry j i)))))
    (round (* 1d8 (sqrt (/ (dot u v) (dot v v)))))))

(defparameter *expected* 127422408)
