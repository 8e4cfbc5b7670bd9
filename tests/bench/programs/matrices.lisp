;;;; Typed floats in two-dimensional arrays, with bounds checks: a matrix product.

(in-package #:corten-bench)

(deftype matrix () '(simple-array double-float (* *)))

(defun make-matrix (size modulus)
  (let ((matrix (make-array (list size size) :element-type 'double-float)))
    (dotimes (row size matrix)
      (dotimes (column size)
        (setf (aref matrix row column) (float (mod (+ row (* 3 column)) modulus) 1d0))))))

(defun multiply (left right product)
  (declare (type matrix left right product))
  (dotimes (row (array-dimension left 0))
    (dotimes (column (array-dimension right 1))
      (let ((sum 0d0))
        (declare (type double-float sum))
        (dotimes (index (array-dimension left 1))
          (incf sum (* (aref left row index) (aref right index column))))
        (setf (aref product row column) sum)))))

(defun run ()
  (let ((left (make-matrix 200 7)) (right (make-matrix 200 11)) (product (make-matrix 200 1)))
    (dotimes (round 30)
      (multiply left right product))
    (round (loop for index below 200 sum (aref product index index)))))

(defparameter *expected* 599997)
