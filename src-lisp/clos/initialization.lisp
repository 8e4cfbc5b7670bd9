;;;; Making and initializing instances, and the generic functions of slot access.

(in-package "SB!CLOS")

(loop for (name) in (reverse *blueprints*)
      do (dolist (slot (%class-direct-slots (find-class name)))
           (dolist (reader (%slot-readers slot))
             (install-accessor-method reader (find-class name) slot nil))))

;;;; Slots

(defgeneric slot-unbound (class instance slot-name)
  (:documentation "Called when a slot that has no value is read.  Its value is used instead.")
  (:method (class instance slot-name)
    (restart-case (error 'unbound-slot :name slot-name :instance instance)
      (use-value (value)
        :report "Use a value in place of the slot's, this once."
        :interactive read-evaluated-form
        value)
      (store-value (value)
        :report "Give the slot a value, and use it."
        :interactive read-evaluated-form
        (setf (slot-value instance slot-name) value)))))

(defgeneric slot-missing (class object slot-name operation &optional new-value)
  (:documentation "Called when OBJECT has no slot called SLOT-NAME.")
  (:method (class object slot-name operation &optional new-value)
    (error "~S has no slot called ~S, so ~S cannot be done.~A" object slot-name operation
           (suggestion slot-name
                       (loop for slot in (%class-slots class) collect (%slot-name slot))))))

(defun structure-slot-place (structure slot)
  "The index, storage and type of SLOT in STRUCTURE."
  (loop for (name type storage) in (%layout-shape (%instance-layout structure))
        for index from 0
        when (eq name (%slot-name slot))
          return (values index storage type)
        finally (error "~S has no slot called ~S." structure (%slot-name slot))))

(defun condition-cell (condition slot)
  (values (sb!kernel::find-condition-cell
           condition
           (lambda (other) (eq (sb!kernel::condition-slot-name other) (%slot-name slot)))
           (%class-name (class-of condition)))))

(defun current-slot-location (object slot)
  "The location of SLOT, which may date from before the class of OBJECT was redefined."
  (let ((entry (find-slot-entry object (%slot-name slot))))
    (or (and entry (%slot-location (slot-entry-definition entry)))
        (error "The slot ~S of ~S is not stored in the instance or its class, and no method says ~
                where it is." (%slot-name slot) object))))

(macrolet ((structure-case (place)
             `(multiple-value-bind (index storage type) (structure-slot-place object slot)
                (declare (type index index) (ignorable type))
                (ecase storage
                  (:boxed ,(subst '(%instance-ref object index) 'place (subst t 'raw place)))
                  ,@(loop for (storage raw) in '((:double double-float) (:single single-float)
                                                 (:signed signed-word) (:unsigned word))
                          collect (list storage (subst `(%instance-raw-ref ,storage object index)
                                                       'place (subst raw 'raw place))))))))
  (defun stored-value (object slot)
    "What OBJECT holds for SLOT, which is the unbound marker if it has no value."
    (cond ((standard-object-p object) (location-value object (current-slot-location object slot)))
          ((conditionp object) (let ((cell (condition-cell object slot)))
                                 (if (car cell) (cdr cell) (unbound-marker))))
          ((typep object 'structure-object) (structure-case place))
          (t (signal-type-error object '(or standard-object structure-object condition)))))

  (defun (setf stored-value) (value object slot)
    (cond ((standard-object-p object)
           (setf (location-value object (current-slot-location object slot)) value))
          ((conditionp object)
           (let ((cell (condition-cell object slot)) (bound (not (unbound-marker-p value))))
             (setf (cdr cell) (and bound value) (car cell) bound)))
          ((not (typep object 'structure-object))
           (signal-type-error object '(or standard-object structure-object condition)))
          ((unbound-marker-p value)
           (error "The slot ~S of the structure ~S cannot be made unbound." (%slot-name slot)
                  object))
          (t (structure-case (if (typep value type)
                                 (setf place (the raw value))
                                 (signal-type-error value type)))))
    value))

(defgeneric slot-value-using-class (class object slot)
  (:documentation "Implements SLOT-VALUE for OBJECT, of CLASS, and its effective SLOT."))
(defgeneric (setf slot-value-using-class) (new-value class object slot))
(defgeneric slot-boundp-using-class (class object slot)
  (:documentation "Implements SLOT-BOUNDP for OBJECT, of CLASS, and its effective SLOT."))
(defgeneric slot-makunbound-using-class (class object slot)
  (:documentation "Implements SLOT-MAKUNBOUND for OBJECT, of CLASS, and its effective SLOT."))

(macrolet ((define-for (metaclass)
             `(progn
                (defmethod slot-value-using-class
                    ((class ,metaclass) object (slot standard-effective-slot-definition))
                  (let ((value (stored-value object slot)))
                    (if (unbound-marker-p value)
                        (values (slot-unbound class object (%slot-name slot)))
                        value)))
                (defmethod (setf slot-value-using-class)
                    (new-value (class ,metaclass) object (slot standard-effective-slot-definition))
                  (setf (stored-value object slot) new-value))
                (defmethod slot-boundp-using-class
                    ((class ,metaclass) object (slot standard-effective-slot-definition))
                  (not (unbound-marker-p (stored-value object slot))))
                (defmethod slot-makunbound-using-class
                    ((class ,metaclass) object (slot standard-effective-slot-definition))
                  (setf (stored-value object slot) (unbound-marker))
                  object))))
  (define-for redefinable-class)
  (define-for structure-class)
  (define-for condition-class))

;;;; Initargs

(defun initargs-of-methods (name &rest arguments)
  "The signatures of the methods of NAME that apply to ARGUMENTS."
  (mapcar (lambda (method) (%method-signature method))
          (applicable-methods (fdefinition name) arguments)))

(defun accepted-initargs (class &rest signature-lists)
  "The initargs that the slots of CLASS and these lists of signatures declare, or T for any."
  (let ((keywords (accepted-keywords (reduce #'append signature-lists))))
    (or (eq keywords t)
        (append (loop for slot in (%class-slots class) append (%slot-initargs slot)) keywords))))

(defun class-stand-in (class)
  "An object to which the methods for a new instance of CLASS apply."
  (or (%class-prototype class) (setf (%class-prototype class) (allocate-plainly class))))

(defun class-prepared-plan (class)
  (prepared-plan (or (%class-layout class) (layout-of (class-stand-in class)))))

(defun valid-initargs (class purpose)
  "The initargs that are valid for CLASS when PURPOSE is :MAKE or :REINITIALIZE, or T for any."
  (let ((plan (class-prepared-plan class)))
    (cdr (or (assoc purpose (plan-initargs plan))
             (let* ((instance (class-stand-in class))
                    (initargs
                      (if (eq purpose :make)
                          (accepted-initargs class (initargs-of-methods 'make-instance class)
                                             (initargs-of-methods 'allocate-instance class)
                                             (initargs-of-methods 'initialize-instance instance)
                                             (initargs-of-methods 'shared-initialize instance t))
                          (accepted-initargs class
                                             (initargs-of-methods 'reinitialize-instance instance)
                                             (initargs-of-methods 'shared-initialize instance
                                                                  nil)))))
               (first (push (cons purpose initargs) (plan-initargs plan))))))))

(defun check-initargs (class initargs valid)
  (let ((invalid (and (do ((rest initargs (cddr rest))) ((null rest) nil)
                        (unless (rest rest)
                          (signal-program-error "The initargs ~S for ~S do not come in pairs."
                                                initargs class))
                        (unless (or (eq valid t) (key-among-p (first rest) valid))
                          (return t)))
                      (unaccepted-keywords initargs valid))))
    (when invalid
      (signal-program-error "~S is not an initarg of the class ~S.~@[  It takes ~{~S~^, ~}.~]"
                            (first invalid) (or (%class-name class) class)
                            (remove-duplicates valid)))))

(declaim (inline plist-tail))
(defun plist-tail (plist keys)
  "The tail of PLIST that starts with its first key among KEYS."
  (do ((tail plist (cddr tail)))
      ((or (null tail) (key-among-p (first tail) keys)) tail)))

(defun add-default-initargs (class initargs)
  (let ((defaults (loop for (initarg nil function) in (%class-defaults class)
                        unless (loop for key in initargs by #'cddr thereis (eq key initarg))
                          collect initarg and collect (funcall function))))
    (if defaults (append initargs defaults) initargs)))

;;;; Instances

(defun allocate-structure (layout)
  (let* ((shape (%layout-shape layout))
         (structure (%allocate-object :instance (length shape)
                                      (loop for (nil nil storage) in shape
                                            for index from 0
                                            unless (eq storage :boxed) sum (ash 1 index)))))
    (setf (%instance-layout structure) layout)
    (loop for (nil nil storage) in shape
          for index of-type index from 0
          when (eq storage :boxed) do (setf (%instance-ref structure index) (unbound-marker)))
    structure))

(defun allocate-plainly (class)
  (ensure-finalized class)
  (cond ((is-a class redefinable-class) (allocate-standard-object (%class-layout class)))
        ((is-a class structure-class) (allocate-structure (%class-layout class)))
        ((is-a class condition-class) (allocate-condition (%class-name class)))
        (t (error "The built-in class ~S cannot be instantiated." (%class-name class)))))

(defgeneric allocate-instance (class &rest initargs &key &allow-other-keys)
  (:documentation "A new instance of CLASS whose slots have not been initialized.")
  (:method ((class class) &rest initargs)
    (when (and (is-a class structure-class)
               (some (lambda (class)
                       (and (eq (symbol-package (%class-name class)) (symbol-package 'class))
                            (not (member (%class-name class) '(structure-object t)))))
                     (%class-precedence class)))
      (error "A ~S can be made only by its own functions." (%class-name class)))
    (allocate-plainly class))
  (:method ((class redefinable-class) &rest initargs)
    (allocate-standard-object (%class-layout (ensure-finalized class)))))

(defun instance-entries (instance)
  (let ((plan (%layout-description (layout-of instance))))
    (plan-entries (if (and (plan-p plan) (plan-table plan))
                      plan
                      (prepared-plan (current-layout instance))))))

(defun initialize-slots (instance slot-names initargs)
  (do ((rest initargs (cddr rest))) ((null rest))
    (unless (and (symbolp (first rest)) (rest rest))
      (signal-program-error "The initargs ~S are not pairs of a symbol and a value." initargs)))
  (dolist (entry (instance-entries instance) instance)
    (let* ((slot (slot-entry-definition entry))
           (given (and initargs (plist-tail initargs (%slot-initargs slot)))))
      (cond (given (setf (entry-value entry instance) (second given)))
            ((and (%slot-initfunction slot)
                  (or (eq slot-names t) (member (slot-entry-name entry) slot-names))
                  (not (entry-bound-p entry instance)))
             (setf (entry-value entry instance) (funcall (%slot-initfunction slot))))))))

(defgeneric shared-initialize (instance slot-names &rest initargs &key &allow-other-keys)
  (:documentation "Fills slots from INITARGS, and unbound ones among SLOT-NAMES from initforms."))
(defgeneric initialize-instance (instance &rest initargs &key &allow-other-keys)
  (:documentation "Initializes the new INSTANCE."))
(defgeneric reinitialize-instance (instance &rest initargs &key &allow-other-keys)
  (:documentation "Changes the slots of INSTANCE as INITARGS say."))

(macrolet ((define-for (class)
             `(progn
                (defmethod shared-initialize ((instance ,class) slot-names &rest initargs)
                  (initialize-slots instance slot-names initargs))
                (defmethod initialize-instance ((instance ,class) &rest initargs)
                  (apply #'shared-initialize instance t initargs))
                (defmethod reinitialize-instance ((instance ,class) &rest initargs)
                  (let ((class (class-of instance)))
                    (check-initargs class initargs (valid-initargs class :reinitialize)))
                  (apply #'shared-initialize instance nil initargs)
                  instance))))
  (define-for standard-object)
  (define-for structure-object)
  (define-for condition))

(defgeneric make-instance (class &rest initargs &key &allow-other-keys)
  (:documentation "A new instance of CLASS, or of the class of that name, made from INITARGS.")
  (:method ((class symbol) &rest initargs)
    (apply #'make-instance (find-class class) initargs))
  (:method ((class class) &rest initargs)
    (let ((initargs (add-default-initargs (ensure-finalized class) initargs)))
      (check-initargs class initargs (valid-initargs class :make))
      (let ((instance (apply #'allocate-instance class initargs)))
        (apply #'initialize-instance instance initargs)
        instance))))

(defun watch (kind &rest names)
  (dolist (name names)
    (setf (%generic-watched (fdefinition name)) kind)))

(watch :slots 'slot-value-using-class '(setf slot-value-using-class) 'slot-boundp-using-class)
(watch :initialization 'make-instance 'allocate-instance 'initialize-instance
       'reinitialize-instance 'shared-initialize)
