;;;; The classes of metaobjects, as a table of blueprints.
;;;;
;;;; Their slots are pinned: each has the same location in every subclass.  So dispatch and slot
;;;; access can read a metaobject with a plain load, without calling the generic functions that
;;;; they implement, and a metaobject can be made from its blueprint before any class exists.

(in-package "SB!CLOS")

(eval-when (:compile-toplevel :load-toplevel :execute)
  (defun pinned-slots (name)
    "The slots of the blueprint NAME by location, each as (name default initarg reader)."
    (info name :pinned-slots))

  (defun inherited-pinned-slots (superclasses)
    (let ((longest '()))
      (dolist (name superclasses longest)
        (when (> (length (pinned-slots name)) (length longest))
          (setq longest (pinned-slots name)))))))

(defvar *blueprints* '() "(name superclasses metaclass direct-slots) for each class, last first.")

(defmacro define-blueprint (name superclasses &body slots)
  "Describes a system class.  The name of each slot is also an accessor that checks nothing."
  (let* ((inherited (inherited-pinned-slots superclasses))
         (funcallable (member name '(funcallable-standard-object generic-function
                                     standard-generic-function))))
    `(progn
       (eval-when (:compile-toplevel :load-toplevel :execute)
         (setf (info ',name :pinned-slots) ',(append inherited slots)))
       (push '(,name ,superclasses ,(if funcallable 'funcallable-standard-class 'standard-class)
               ,slots)
             *blueprints*)
       ,@(loop for (accessor) in slots
               for location from (length inherited)
               collect `(setf (info ',accessor :pinned-location) ,location)
               collect `(defmacro ,accessor (metaobject)
                          (list 'local-slot metaobject ,location))))))

(define-blueprint standard-object (t))
(define-blueprint funcallable-standard-object (standard-object function))

(define-blueprint metaobject (standard-object)
  (%documentation nil :documentation)
  (%dependents ()))

(define-blueprint specializer (metaobject)
  (%specializer-methods () nil specializer-direct-methods))

(define-blueprint eql-specializer (specializer)
  (%eql-object nil :object eql-specializer-object))

(define-blueprint class (specializer)
  (%class-name nil :name class-name)
  (%class-superclasses () nil class-direct-superclasses)
  (%class-subclasses () nil class-direct-subclasses)
  (%class-direct-slots () nil class-direct-slots)
  (%class-direct-defaults () :direct-default-initargs class-direct-default-initargs)
  (%class-finalized-p nil nil class-finalized-p)
  (%class-precedence ())
  (%class-slots ())
  (%class-defaults ())
  (%class-prototype nil)
  (%class-layout nil)
  (%class-plan nil)
  ;; A cons of name and value for each shared slot that this class holds.
  (%class-cells ())
  ;; The reader and writer methods of its direct slots.
  (%class-accessors ())
  ;; NIL, or an uninterned symbol by which the type system knows it when it has no proper name.
  (%class-alias nil))

(define-blueprint built-in-class (class))
(define-blueprint forward-referenced-class (class))
(define-blueprint structure-class (class))
(define-blueprint condition-class (class))
(define-blueprint redefinable-class (class))
(define-blueprint standard-class (redefinable-class))
(define-blueprint funcallable-standard-class (redefinable-class))

(define-blueprint slot-definition (metaobject)
  (%slot-name nil :name slot-definition-name)
  (%slot-initform nil :initform slot-definition-initform)
  (%slot-initfunction nil :initfunction slot-definition-initfunction)
  (%slot-type t :type slot-definition-type)
  (%slot-allocation :instance :allocation slot-definition-allocation)
  (%slot-initargs () :initargs slot-definition-initargs))

(define-blueprint direct-slot-definition (slot-definition)
  (%slot-readers () :readers slot-definition-readers)
  (%slot-writers () :writers slot-definition-writers))

(define-blueprint effective-slot-definition (slot-definition)
  (%slot-location nil nil slot-definition-location))

(define-blueprint standard-slot-definition (slot-definition))
(define-blueprint standard-direct-slot-definition
    (standard-slot-definition direct-slot-definition))
(define-blueprint standard-effective-slot-definition
    (standard-slot-definition effective-slot-definition))

(define-blueprint method-combination (metaobject)
  (%combination-name standard :name)
  (%combination-options () :options))

(define-blueprint method (metaobject)
  (%method-generic nil nil method-generic-function)
  (%method-qualifiers () :qualifiers method-qualifiers)
  (%method-specializers () :specializers method-specializers)
  (%method-lambda-list () :lambda-list method-lambda-list)
  (%method-function nil :function method-function)
  ;; The parsed lambda list.
  (%method-signature nil)
  ;; NIL, or the quick equivalent of its function: see effective-methods.lisp.
  (%method-maker nil)
  ;; Whether it is one of those that define the standard behaviour.
  (%method-system-p nil))

(define-blueprint standard-method (method))
(define-blueprint standard-accessor-method (standard-method)
  (%method-slot nil :slot-definition accessor-method-slot-definition))
(define-blueprint standard-reader-method (standard-accessor-method))
(define-blueprint standard-writer-method (standard-accessor-method))

(define-blueprint generic-function (metaobject funcallable-standard-object)
  (%generic-name nil :name generic-function-name)
  (%generic-methods () nil generic-function-methods)
  (%generic-method-class nil :method-class generic-function-method-class)
  (%generic-combination nil :method-combination generic-function-method-combination)
  (%generic-declarations () :declarations generic-function-declarations)
  (%generic-lambda-list ())
  ;; The parsed lambda list, or NIL until there is one.
  (%generic-signature nil)
  ;; The positions of the required arguments, in order of precedence.
  (%generic-order ())
  ;; The methods that its DEFGENERIC form defined.
  (%generic-own-methods ())
  (%generic-cache nil)
  ;; :SLOTS or :INITIALIZATION, if shortcuts of that kind depend on which methods it has.
  (%generic-watched nil))

(define-blueprint standard-generic-function (generic-function))

(defun make-system-object (name &rest initargs)
  "A new instance of the blueprint NAME.  No generic function is called."
  (let ((object (allocate-standard-object (info name :blueprint-layout))))
    (loop for (nil default initarg) in (pinned-slots name)
          for location from 0
          do (setf (local-slot object location)
                   (if initarg (getf initargs initarg default) default)))
    object))

;;;; Naming classes

(defun class-cell (name)
  "The cons whose car is the class called NAME, or NIL."
  (or (info name :class-cell) (setf (info name :class-cell) (list nil))))

(defmacro named-class (name)
  `(car (truly-the cons (load-time-value (class-cell ',name)))))

(declaim (inline instance-of-p))
(defun instance-of-p (object class)
  (dolist (ancestor (%class-precedence (layout-class (layout-of object))) nil)
    (when (eq ancestor class)
      (return t))))

(defun instance-of-cell-p (object cell)
  (instance-of-p object (car cell)))

(defmacro is-a (object name)
  `(instance-of-cell-p ,object (load-time-value (class-cell ',name))))

(defmacro check-instance (object name)
  (once-only (object)
    `(if (is-a ,object ,name) ,object (signal-type-error ,object ',name))))

(defvar *booting* t "True until the generic functions that make metaobjects can be called.")

;;;; Constant initial values

(defun constant-initializer (value)
  "An initfunction that returns VALUE, and that constructors know they need not call."
  (lambda () value))

(defun constant-initializer-p (function)
  (and (typep function '(%kind :function))
       (= (%function-entry function) (%function-entry (constant-initializer function)))))
