;;;; Stretches of code in which no interrupt is taken, or in which an object does not move.

(in-package "SB!KERNEL")

(define-exports #:sb!sys #:without-interrupts #:with-pinned-objects #:*interrupts-enabled*)

(declaim (type boolean *interrupts-enabled*))
(defvar *interrupts-enabled* t "Whether a poll may deal with signals and run finalizers.")

(defmacro without-interrupts (&body body)
  "Runs BODY.  Signals and finalizers wait for the first poll after it."
  `(let ((*interrupts-enabled* nil))
     (locally ,@body)))

(defmacro with-pinned-objects ((&rest objects) &body body)
  "Runs BODY, during which the collector neither moves nor frees the values of OBJECTS."
  (let ((variables (mapcar (lambda (object) (declare (ignore object)) (gensym "PINNED")) objects)))
    `(let ,(mapcar #'list variables objects)
       (multiple-value-prog1 (locally ,@body)
         ,@(mapcar (lambda (variable) `(%keep-alive ,variable)) variables)))))
