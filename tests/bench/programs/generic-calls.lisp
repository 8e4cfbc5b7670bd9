;;;; Generic calls: dispatch on one and two classes, next methods, and auxiliary methods.

(in-package #:corten-bench)

(defclass shape () ())
(defclass circle (shape) ())
(defclass square (shape) ())
(defclass tile (square) ())

(defgeneric corners (shape)
  (:method ((shape shape)) 0)
  (:method ((shape square)) 4)
  (:method ((shape tile)) (1+ (call-next-method)))
  (:method ((count integer)) count))

(defgeneric contact (first second)
  (:method (first second) 0)
  (:method ((first circle) (second square)) 1)
  (:method ((first square) (second circle)) 2)
  (:method ((first tile) (second tile)) 3))

(defvar *visits* 0)

(defgeneric visit (shape depth)
  (:method (shape depth) depth)
  (:method :before ((shape square) depth) (incf *visits* depth))
  (:method :around ((shape tile) depth) (1+ (call-next-method))))

(defun run ()
  (let ((shapes (vector (make-instance 'circle) (make-instance 'square) (make-instance 'tile) 3))
        (sum 0))
    (declare (type fixnum sum))
    (setq *visits* 0)
    (dotimes (step 12000000 (list sum *visits*))
      (let ((shape (svref shapes (logand step 3))))
        (incf sum (the fixnum (corners shape)))
        (incf sum (the fixnum (contact shape (svref shapes (logand (ash step -2) 3)))))
        (incf sum (the fixnum (visit shape 1)))))))

(defparameter *expected* '(57750000 6000000))
