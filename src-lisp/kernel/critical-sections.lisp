;;;; Stretches of code in which no interrupt is taken, or in which an object does not move.

(in-package "SB!KERNEL")

(define-exports #:sb!sys
  #:without-interrupts #:with-interrupts #:with-local-interrupts #:allow-with-interrupts
  #:with-pinned-objects #:*interrupts-enabled* #:*allow-with-interrupts*)
(define-exports #:sb!kernel #:*pinned-object*)

(declaim (type boolean *interrupts-enabled* *allow-with-interrupts*))
(defvar *interrupts-enabled* t "Whether a poll may deal with interrupts and run finalizers.")
(defvar *allow-with-interrupts* t "Whether WITH-INTERRUPTS enables them.")

(defmacro without-interrupts (&body body)
  "Runs BODY.  Interrupts and finalizers wait for the first poll after it.  Within BODY's own text,
WITH-LOCAL-INTERRUPTS enables them and ALLOW-WITH-INTERRUPTS lets WITH-INTERRUPTS do so, unless an
outer WITHOUT-INTERRUPTS forbids that."
  (with-gensyms (allowed)
    `(let ((,allowed *allow-with-interrupts*)
           (*interrupts-enabled* nil)
           (*allow-with-interrupts* nil))
       (declare (ignorable ,allowed))
       (symbol-macrolet ((interrupts-allowed-outside ,allowed))
         ,@body))))

(define-symbol-macro interrupts-allowed-outside *allow-with-interrupts*)

(defmacro allow-with-interrupts (&body body)
  "Runs BODY, in which WITH-INTERRUPTS works as it does outside the enclosing WITHOUT-INTERRUPTS."
  `(let ((*allow-with-interrupts* interrupts-allowed-outside))
     (locally ,@body)))

(defmacro with-interrupts (&body body)
  "Runs BODY with interrupts enabled, unless a WITHOUT-INTERRUPTS forbids that."
  `(let ((*interrupts-enabled* (or *interrupts-enabled* *allow-with-interrupts*)))
     (locally ,@body)))

(defmacro with-local-interrupts (&body body)
  "Runs BODY with interrupts enabled, if they could be outside the enclosing WITHOUT-INTERRUPTS."
  `(allow-with-interrupts (with-interrupts ,@body)))

(defvar *pinned-object* nil
  "Binding this only stores the value in the frame, where it pins.  Like any binding, it keeps the
calls in its scope from being tail calls, so the frame lasts as long as the scope.")

(defmacro with-pinned-objects ((&rest objects) &body body)
  "Runs BODY, during which the collector neither moves nor frees the values of OBJECTS."
  (let ((variables (mapcar (lambda (object) (declare (ignore object)) (gensym "PINNED")) objects)))
    `(let ,(mapcar #'list variables objects)
       (let* ,(mapcar (lambda (variable) `(*pinned-object* ,variable)) variables)
         (locally ,@body)))))
