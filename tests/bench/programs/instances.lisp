;;;; MAKE-INSTANCE: with initargs and initforms, default initargs, and an :AFTER method.

(in-package #:corten-bench)

(defclass point ()
  ((x :initarg :x :reader point-x)
   (y :initarg :y :initform 0)
   (tags :initform '())))

(defclass pixel (point)
  ((colour :initarg :colour)
   (history :initform (list :new)))
  (:default-initargs :colour :black))

(defclass scaled-point (point) ((area :reader area)))

(defmethod initialize-instance :after ((point scaled-point) &key (scale 1))
  (setf (slot-value point 'area) (* scale (point-x point))))

(defun run ()
  (let ((sum 0))
    (dotimes (step 4000000 sum)
      (incf sum (point-x (make-instance 'point :x 1 :y step)))
      (incf sum (point-x (make-instance 'pixel :x 2)))
      (incf sum (area (make-instance 'scaled-point :x 3 :scale 2))))))

(defparameter *expected* 36000000)
