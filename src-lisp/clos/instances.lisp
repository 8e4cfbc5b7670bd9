;;;; How standard objects are stored, and the layout of any object.
;;;;
;;;; Word 0 of a standard object points to its storage, an instance whose other words hold the local
;;;; slots.  A new object is its own storage, so it takes one allocation; CHANGE-CLASS and class
;;;; redefinition give it another.  A funcallable instance always has separate storage, and so does
;;;; a stream, which is a STREAM structure as far as the rest of the system can tell.

(in-package "SB!CLOS")

(define-exports #:sb!mop
  #:accessor-method-slot-definition #:add-dependent #:add-direct-method #:add-direct-subclass
  #:class-default-initargs #:class-direct-default-initargs #:class-direct-slots
  #:class-direct-subclasses #:class-direct-superclasses #:class-finalized-p #:class-precedence-list
  #:class-prototype #:class-slots #:compute-applicable-methods-using-classes
  #:compute-class-precedence-list #:compute-default-initargs #:compute-discriminating-function
  #:compute-effective-method #:compute-effective-slot-definition #:compute-slots
  #:direct-slot-definition #:direct-slot-definition-class #:effective-slot-definition
  #:effective-slot-definition-class #:ensure-class #:ensure-class-using-class
  #:ensure-generic-function-using-class #:eql-specializer #:eql-specializer-object
  #:extract-lambda-list #:extract-specializer-names #:finalize-inheritance #:find-method-combination
  #:forward-referenced-class #:funcallable-standard-class #:funcallable-standard-instance-access
  #:funcallable-standard-object #:generic-function-argument-precedence-order
  #:generic-function-declarations #:generic-function-lambda-list #:generic-function-method-class
  #:generic-function-method-combination #:generic-function-methods #:generic-function-name
  #:intern-eql-specializer #:make-method-lambda #:map-dependents #:metaobject #:method-function
  #:method-generic-function #:method-lambda-list #:method-specializers #:reader-method-class
  #:remove-dependent #:remove-direct-method #:remove-direct-subclass
  #:set-funcallable-instance-function #:slot-boundp-using-class #:slot-definition
  #:slot-definition-allocation #:slot-definition-initargs #:slot-definition-initform
  #:slot-definition-initfunction #:slot-definition-location #:slot-definition-name
  #:slot-definition-readers #:slot-definition-type #:slot-definition-writers
  #:slot-makunbound-using-class #:slot-value-using-class #:specializer
  #:specializer-direct-generic-functions #:specializer-direct-methods #:standard-accessor-method
  #:standard-direct-slot-definition #:standard-effective-slot-definition #:standard-instance-access
  #:standard-reader-method #:standard-slot-definition #:standard-writer-method #:update-dependent
  #:validate-superclass #:writer-method-class)

;;; The protocol's names that are also the standard's.
(define-exports #:sb!mop
  #:add-method #:allocate-instance #:built-in-class #:class #:class-name
  #:compute-applicable-methods #:ensure-generic-function #:function #:generic-function
  #:make-instance #:method #:method-combination #:method-qualifiers #:remove-method
  #:standard-class #:standard-generic-function #:standard-method #:standard-object #:t)

(define-exports #:sb!clos #:*make-stream-shell*)

(defmacro unbound-marker () '(%marker :unbound))
(defmacro unbound-marker-p (value) `(eq ,value (%marker :unbound)))

(defstruct (plan (:copier nil))
  "The slots that go with a layout.  It is the description of the layout of a standard object."
  (family :instance :type (member :instance :funcallable :stream :other) :read-only t)
  ;; Effective slot definitions, and how many of them are local.
  (slots '() :type list :read-only t)
  (size 0 :type (unsigned-byte 22) :read-only t)
  ;; The rest depends on methods too, and is worked out on demand.
  (entries '() :type list)
  (table nil :type (or null simple-vector))
  (initargs '() :type list)
  (constructors '() :type list))

(defglobal *storage-layout* (make-layout 'storage nil nil))

(declaim (inline instance-storage (setf instance-storage) local-slot (setf local-slot)))
(defun instance-storage (instance)
  (if (typep instance '(%kind :instance))
      (%instance-ref instance 0)
      (%tail-ref :funcallable-instance instance 0)))

(defun (setf instance-storage) (storage instance)
  (if (typep instance '(%kind :instance))
      (setf (%instance-ref instance 0) storage)
      (setf (%tail-ref :funcallable-instance instance 0) storage)))

(defun local-slot (instance location)
  (%instance-ref (instance-storage instance) (1+ (truly-the (unsigned-byte 22) location))))

(defun (setf local-slot) (value instance location)
  (setf (%instance-ref (instance-storage instance) (1+ (truly-the (unsigned-byte 22) location)))
        value))

(defun make-storage (layout size)
  (declare (type (unsigned-byte 22) size))
  (let ((storage (%allocate-object :instance (1+ size) 0)))
    (setf (%instance-layout storage) layout
          (%instance-ref storage 0) storage)
    (dotimes (location size storage)
      (setf (%instance-ref storage (1+ location)) (unbound-marker)))))

(defun refuse-unset-function (&rest arguments)
  (error "A funcallable instance was called on ~S before it was given a function." arguments))

(defvar *make-stream-shell* nil "NIL, or a function that makes the STREAM part of an instance.")

(defun allocate-standard-object (layout)
  "A new object of LAYOUT, whose slots are unbound."
  (let* ((plan (%layout-description layout)) (family (plan-family plan)))
    (if (eq family :instance)
        (make-storage layout (plan-size plan))
        (let ((storage (make-storage *storage-layout* (plan-size plan)))
              (entry (%function-entry #'funcallable-trampoline))
              (object (if (eq family :stream)
                          (funcall *make-stream-shell*)
                          (%allocate-object :funcallable-instance 1 0))))
          (when (eq family :funcallable)
            (setf (%funcallable-instance-entry object) entry
                  (%funcallable-instance-function object) #'refuse-unset-function))
          (replace-storage object layout storage)))))

(defun replace-storage (object layout storage)
  (setf (instance-storage object) storage)
  (if (typep object '(%kind :instance))
      (setf (%instance-layout object) layout)
      (setf (%funcallable-instance-layout object) layout))
  object)

(defun set-funcallable-instance-function (funcallable-instance function)
  "Makes FUNCTION what a call of FUNCALLABLE-INSTANCE runs."
  (unless (typep funcallable-instance '(%kind :funcallable-instance))
    (signal-type-error funcallable-instance 'funcallable-standard-object))
  (setf (%funcallable-instance-function funcallable-instance) (the function function)))

;;;; Layouts of all objects

(declaim (type simple-vector *built-in-layouts* *vector-header-layouts*))
(defglobal *built-in-layouts* (make-array 256) "The layout for each type code.")
(defglobal *vector-header-layouts* (make-array 256) "That of a non-simple vector, by its storage.")
(defglobal *fixnum-layout* nil)
(defglobal *cons-layout* nil)
(defglobal *null-layout* nil)

(defmacro global-value (name) `(%symbol-value ',name))

(defmacro built-in-layout (code &optional (table '*built-in-layouts*))
  `(%vector-ref :simple-vector (truly-the simple-vector (global-value ,table)) ,code))

(declaim (inline layout-of))
(defun layout-of (object)
  "The layout by which OBJECT is dispatched on."
  (truly-the layout
             (typecase object
               ((%kind :instance) (%instance-layout object))
               (fixnum (global-value *fixnum-layout*))
               (list (if object (global-value *cons-layout*) (global-value *null-layout*)))
               (character (built-in-layout (%type-code :character)))
               (single-float (built-in-layout (%type-code :single-float)))
               ((%kind :marker) (built-in-layout (%type-code :marker)))
               ((%kind :funcallable-instance) (%funcallable-instance-layout object))
               ((%kind :vector-header)
                (built-in-layout (%header-extra object) *vector-header-layouts*))
               (t (built-in-layout (%header-code object))))))

(defun standard-object-p (object)
  (plan-p (%layout-description (layout-of object))))

(defun current-layout (object)
  "The layout of OBJECT, which is first updated if its class has been redefined."
  (let ((layout (layout-of object)))
    (cond ((and (%layout-obsolete layout) (plan-p (%layout-description layout)))
           (with-world-lock
             (when (eq (layout-of object) layout)
               (update-obsolete-instance object)))
           (current-layout object))
          (t layout))))

(declaim (inline layout-class))
(defun layout-class (layout)
  (or (%layout-class layout) (mirror-layout layout)))

(defun class-of (object)
  "The class of which OBJECT is a direct instance."
  (layout-class (layout-of object)))

;;;; Direct access

(defun checked-location (instance location)
  (let ((plan (%layout-description (layout-of instance))))
    (unless (plan-p plan)
      (signal-type-error instance 'standard-object))
    (unless (or (consp location) (and (typep location 'index) (< location (plan-size plan))))
      (signal-type-error location `(integer 0 (,(plan-size plan)))))
    location))

(declaim (inline location-value (setf location-value)))
(defun location-value (instance location)
  "A location is the index of a local slot, or the cons whose cdr holds a shared one."
  (if (consp location) (cdr location) (local-slot instance location)))

(defun (setf location-value) (value instance location)
  (if (consp location) (setf (cdr location) value) (setf (local-slot instance location) value)))

(macrolet ((define (name)
             `(progn (defun ,name (instance location)
                       "The contents of the slot of INSTANCE at LOCATION.  This is a place."
                       (location-value instance (checked-location instance location)))
                     (defun (setf ,name) (value instance location)
                       (setf (location-value instance (checked-location instance location))
                             value)))))
  (define standard-instance-access)
  (define funcallable-standard-instance-access))
