;;;; Slot access: accessors and SLOT-VALUE, on one class and on several.

(in-package #:corten-bench)

(defclass particle ()
  ((place :initform 0 :accessor place)
   (pace :initarg :pace :reader pace)))

(defclass charged () ((charge :initform 1)))
(defclass ion (particle charged) ())

(defmethod drift ((particle particle))
  (with-slots (place pace) particle
    (setf place (logand (+ (the fixnum place) (the fixnum pace)) #xFFFF))))

(defun advance (particle)
  (setf (place particle) (logand (+ (the fixnum (place particle)) (the fixnum (pace particle)))
                                 #xFFFF)))

(defun run ()
  (let ((particles (vector (make-instance 'particle :pace 3) (make-instance 'ion :pace 5)))
        (lone (make-instance 'charged)))
    (dotimes (step 15000000 (list (map 'list #'place particles) (slot-value lone 'charge)))
      (let ((particle (svref particles (logand step 1))))
        (advance particle)
        (drift particle)
        (setf (slot-value lone 'charge) (logxor (the fixnum (slot-value lone 'charge)) step))))))

(defparameter *expected* '((42304 26816) 1))
