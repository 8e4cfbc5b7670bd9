;;;; The protocols that initialize and finalize classes.
;;;;
;;;; A class is finalized when something first needs what it inherits, and again whenever it or an
;;;; ancestor is redefined.

(in-package "SB!CLOS")

;;;; Dependents

(defgeneric add-dependent (metaobject dependent)
  (:documentation "Has UPDATE-DEPENDENT called on DEPENDENT whenever METAOBJECT changes.")
  (:method ((metaobject metaobject) dependent)
    (pushnew dependent (%dependents metaobject))))

(defgeneric remove-dependent (metaobject dependent)
  (:documentation "Undoes ADD-DEPENDENT.")
  (:method ((metaobject metaobject) dependent)
    (setf (%dependents metaobject) (remove dependent (%dependents metaobject)))))

(defgeneric map-dependents (metaobject function)
  (:documentation "Calls FUNCTION on each dependent of METAOBJECT.")
  (:method ((metaobject metaobject) function)
    (mapc function (%dependents metaobject))))

(defgeneric update-dependent (metaobject dependent &rest initargs)
  (:documentation "Tells DEPENDENT how METAOBJECT has changed."))

;;;; Finalization

(defgeneric compute-class-precedence-list (class)
  (:documentation "CLASS and its ancestors, most specific first.")
  (:method ((class class))
    (let ((undefined (undefined-ancestor class)))
      (when undefined
        (error "The class ~S cannot be used until ~S is defined."
               (%class-name class) (%class-name undefined))))
    (order-classes class #'class-direct-superclasses)))

(defgeneric effective-slot-definition-class (class &rest initargs)
  (:documentation "The class of the effective slot of CLASS that INITARGS describe.")
  (:method ((class class) &rest initargs)
    (named-class standard-effective-slot-definition)))

(defgeneric compute-effective-slot-definition (class name direct-slots)
  (:documentation "The slot NAME of CLASS, from its DIRECT-SLOTS, most specific first.")
  (:method ((class class) name direct-slots)
    (let ((initargs (effective-slot-initargs direct-slots)))
      (apply #'make-instance (apply #'effective-slot-definition-class class initargs) initargs))))

(defgeneric compute-slots (class)
  (:documentation "The effective slots of CLASS.")
  (:method ((class class))
    (mapcar (lambda (group)
              (compute-effective-slot-definition class (%slot-name (first group)) group))
            (group-direct-slots (mapcar #'class-direct-slots (class-precedence-list class)))))
  (:method :around ((class redefinable-class))
    (assign-locations class (call-next-method))))

(defgeneric compute-default-initargs (class)
  (:documentation "The default initargs of CLASS, each as (initarg form function).")
  (:method ((class class))
    (inherit-default-initargs
     (mapcar #'class-direct-default-initargs (class-precedence-list class)))))

(defvar *classes-being-finalized* '())

(defun install-plan (class)
  "Gives CLASS the layout that its slots call for."
  (let ((layout (%class-layout class)) (plan (make-class-plan class)))
    (cond ((or (null layout) (%layout-obsolete layout)) (renew-layout class))
          ((and (eq (plan-family plan) (plan-family (%class-plan class)))
                (same-locations-p (plan-slots (%class-plan class)) (plan-slots plan)))
           (setf (%class-plan class) plan
                 (%layout-description layout) plan)
           (forget-dispatch))
          (t (make-instances-obsolete class)
             (when (eq layout (%class-layout class))
               (retire-layout class)
               (renew-layout class))))))

(defun initialize-shared-slots (class)
  (dolist (slot (%class-slots class))
    (let ((cell (%slot-location slot)))
      (when (and (consp cell) (unbound-marker-p (cdr cell)) (%slot-initfunction slot)
                 (member cell (%class-cells class)))
        (setf (cdr cell) (funcall (%slot-initfunction slot)))))))

(defgeneric finalize-inheritance (class)
  (:documentation "Works out what CLASS inherits, so that it can have instances.")
  (:method ((class class))
    (values))
  (:method ((class forward-referenced-class))
    (error "The class ~S is named as a superclass, but has not been defined." (%class-name class)))
  (:method ((class redefinable-class))
    (let* ((*classes-being-finalized* (cons class *classes-being-finalized*))
           (precedence (compute-class-precedence-list class)))
      (dolist (superclass (%class-superclasses class))
        (unless (member superclass *classes-being-finalized*)
          (ensure-finalized superclass)))
      (setf (%class-precedence class) precedence
            (%class-slots class) (compute-slots class)
            (%class-defaults class) (compute-default-initargs class))
      (install-plan class)
      (setf (%class-finalized-p class) t)
      (initialize-shared-slots class)
      (values))))

(defun finalized (class)
  (if (member class *classes-being-finalized*) class (ensure-finalized class)))

(defgeneric class-precedence-list (class)
  (:documentation "CLASS and its ancestors, most specific first.")
  (:method ((class class)) (%class-precedence (finalized class))))

(defgeneric class-slots (class)
  (:documentation "The effective slots of CLASS.")
  (:method ((class class)) (%class-slots (finalized class))))

(defgeneric class-default-initargs (class)
  (:documentation "The default initargs of CLASS, inherited ones included.")
  (:method ((class class)) (%class-defaults (finalized class))))

(defgeneric class-prototype (class)
  (:documentation "An instance of CLASS, which may not be initialized.")
  (:method ((class class)) (class-stand-in class))
  (:method ((class built-in-class))
    (find-if (lambda (object) (instance-of-p object class))
             (list 0 (ash 1 64) 1/2 0f0 0d0 (complex 0 1) #\a 'prototype (list nil) #'identity
                   (make-array '()) (make-array 0 :element-type 'fixnum) "" #* (vector)
                   (make-synonym-stream '*terminal-io*)))))

(defun refinalize (class)
  "Brings CLASS and its descendants into line with a new definition, ancestors first."
  (let ((order '()))
    (labels ((visit (class)
               (unless (member class order)
                 (mapc #'visit (%class-subclasses class))
                 (push class order))))
      (visit class))
    (setq order (remove-if-not (lambda (class) (%class-layout class)) order))
    (dolist (class order)
      (setf (%class-finalized-p class) nil))
    (when order
      (forget-dispatch))
    (unwind-protect (dolist (class order)
                      (unless (undefined-ancestor class)
                        (ensure-finalized class)))
      (dolist (class order)
        (unless (%class-finalized-p class)
          (retire-layout class))))))

;;;; Slot definitions

(defmethod initialize-instance :after ((slot slot-definition) &key (name nil name-p))
  (unless name-p
    (error "A slot definition needs a :NAME."))
  (dolist (symbol (list* name (%slot-allocation slot) (%slot-initargs slot)))
    (unless (symbolp symbol)
      (signal-type-error symbol 'symbol))))

(defgeneric direct-slot-definition-class (class &rest initargs)
  (:documentation "The class of the direct slot of CLASS that INITARGS describe.")
  (:method ((class class) &rest initargs)
    (named-class standard-direct-slot-definition)))

(defgeneric reader-method-class (class direct-slot &rest initargs)
  (:documentation "The class of a method that reads DIRECT-SLOT of CLASS.")
  (:method ((class class) (direct-slot direct-slot-definition) &rest initargs)
    (named-class standard-reader-method)))

(defgeneric writer-method-class (class direct-slot &rest initargs)
  (:documentation "The class of a method that writes DIRECT-SLOT of CLASS.")
  (:method ((class class) (direct-slot direct-slot-definition) &rest initargs)
    (named-class standard-writer-method)))

(defun set-direct-slots (class slots)
  (dolist (method (shiftf (%class-accessors class) '()))
    (when (%method-generic method)
      (remove-method (%method-generic method) method)))
  (setf (%class-direct-slots class) slots
        (%class-cells class)
        (remove-if-not (lambda (cell)
                         (let ((slot (find-slot-named (car cell) slots)))
                           (and slot (eq (%slot-allocation slot) :class))))
                       (%class-cells class)))
  (dolist (slot slots)
    (dolist (name (slot-definition-readers slot))
      (push (install-accessor-method name class slot nil) (%class-accessors class)))
    (dolist (name (slot-definition-writers slot))
      (push (install-accessor-method name class slot t) (%class-accessors class)))))

;;;; Superclasses

(defgeneric validate-superclass (class superclass)
  (:documentation "Whether CLASS may inherit directly from SUPERCLASS.")
  (:method ((class class) (superclass class))
    (let ((plain (list (named-class standard-class) (named-class funcallable-standard-class))))
      (or (eq superclass (named-class t))
          (eq (class-of class) (class-of superclass))
          (is-a superclass forward-referenced-class)
          (eq superclass (named-class stream))
          (and (member (class-of class) plain) (member (class-of superclass) plain) t)
          ;; These are the default superclasses, which no metaclass should have to ask for.
          (eq superclass (default-superclass class))))))

(defun default-superclass (class)
  (if (is-a class funcallable-standard-class)
      (named-class funcallable-standard-object)
      (named-class standard-object)))

(defgeneric add-direct-subclass (superclass subclass)
  (:documentation "Records that SUBCLASS inherits directly from SUPERCLASS.")
  (:method ((superclass class) (subclass class))
    (pushnew subclass (%class-subclasses superclass))))

(defgeneric remove-direct-subclass (superclass subclass)
  (:documentation "Undoes ADD-DIRECT-SUBCLASS.")
  (:method ((superclass class) (subclass class))
    (setf (%class-subclasses superclass) (remove subclass (%class-subclasses superclass)))))

(defun check-superclasses (class superclasses)
  (loop for (superclass . others) on superclasses
        do (cond ((subclass-p (check-instance superclass class) class)
                  (error "~S cannot be a superclass of ~S, which would be its own ancestor."
                         (%class-name superclass) (%class-name class)))
                 ((member superclass others)
                  (signal-program-error "~S is named twice as a superclass of ~S."
                                        (%class-name superclass) (%class-name class)))
                 ((or (not (validate-superclass class superclass))
                      (and (system-class-p superclass)
                           (not (member (%class-name superclass) '(t function stream)))))
                  (error "~S, which is a ~S, cannot be a superclass of the ~S ~S.~:[  A method on ~
                          SB-MOP:VALIDATE-SUPERCLASS would allow it.~;~]"
                         (%class-name superclass) (type-of superclass) (type-of class)
                         (%class-name class) (system-class-p superclass))))))

(defun set-superclasses (class superclasses)
  (let ((old (shiftf (%class-superclasses class) superclasses)))
    (dolist (superclass old)
      (unless (member superclass superclasses)
        (remove-direct-subclass superclass class)))
    (dolist (superclass superclasses)
      (unless (member superclass old)
        (add-direct-subclass superclass class))))
  (incf *type-generation*))

;;;; Initialization

(defmethod shared-initialize :after
    ((class redefinable-class) slot-names
     &key (direct-superclasses nil superclasses-p) (direct-slots nil slots-p))
  (let ((superclasses (or (if superclasses-p direct-superclasses (%class-superclasses class))
                          (list (default-superclass class)))))
    (when (or superclasses-p (null (%class-superclasses class)))
      (check-superclasses class superclasses))
    (let ((slots (loop for initargs in direct-slots
                       collect (apply #'make-instance
                                      (apply #'direct-slot-definition-class class initargs)
                                      initargs))))
      (set-superclasses class superclasses)
      (when slots-p
        (set-direct-slots class slots)))))

(defmethod reinitialize-instance :around ((class redefinable-class) &rest initargs)
  (call-next-method)
  (refinalize class)
  (apply #'notify-dependents class initargs)
  class)

(defmethod shared-initialize :before ((class class) slot-names &key)
  (when (system-class-p class)
    (error "A ~S cannot be made or changed through the metaobject protocol." (type-of class))))

(defgeneric (setf class-name) (new-value class)
  (:method (new-value (class class))
    (reinitialize-instance class :name new-value)
    (incf *type-generation*)
    new-value))

(defun class-initargs (name initargs)
  "INITARGS as the metaclass takes them, with a class for the name of each superclass."
  (flet ((superclass (designator)
           (cond ((not (symbolp designator)) designator)
                 ((eq designator name) (error "The class ~S cannot be its own superclass." name))
                 ((find-class designator nil))
                 (t (setf (find-class designator)
                          (make-instance 'forward-referenced-class :name designator))))))
    (append (loop for (key value) on initargs by #'cddr
                  unless (eq key :metaclass)
                    collect key
                    and collect (if (eq key :direct-superclasses)
                                    (mapcar #'superclass value)
                                    value))
            (list :name name))))

(defun designated-class (designator)
  (if (symbolp designator) (find-class designator) (check-instance designator class)))

(defgeneric ensure-class-using-class (class name &rest initargs &key &allow-other-keys)
  (:documentation "Redefines CLASS, or if that is NIL makes a class called NAME.")
  (:method ((class null) name &rest initargs &key (metaclass 'standard-class))
    (check-class-name name)
    (setf (find-class name)
          (apply #'make-instance (designated-class metaclass) (class-initargs name initargs))))
  (:method ((class class) name &rest initargs &key (metaclass 'standard-class))
    (check-class-name name)
    (let ((metaclass (designated-class metaclass)))
      (unless (eq (class-of class) metaclass)
        (unless (and (is-a class redefinable-class)
                     (subclass-p metaclass (named-class redefinable-class)))
          (error "The ~S ~S cannot be redefined as a ~S."
                 (type-of class) name (%class-name metaclass)))
        (change-class class metaclass)))
    (apply #'reinitialize-instance class (class-initargs name initargs))
    class)
  (:method ((class forward-referenced-class) name &rest initargs &key (metaclass 'standard-class))
    (let ((metaclass (ensure-finalized (designated-class metaclass)))
          (initargs (class-initargs name initargs)))
      (migrate class (%class-layout metaclass)
               (lambda (previous)
                 (declare (ignore previous))
                 (let ((initargs (add-default-initargs metaclass initargs)))
                   (check-initargs metaclass initargs (valid-initargs metaclass :make))
                   (apply #'initialize-instance class initargs))))
      (dolist (subclass (%class-subclasses class))
        (check-superclasses subclass (list class)))
      (refinalize class))
    class))

(defun ensure-class (name &rest initargs)
  "Defines or redefines the class called NAME."
  (with-world-lock
    (let ((class (find-class name nil)))
      (apply #'ensure-class-using-class (and class (eq (proper-name class) name) class)
             name initargs))))
