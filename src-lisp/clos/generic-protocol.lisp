;;;; The protocols that initialize and invoke generic functions.  Once they are loaded, metaobjects
;;;; are made by MAKE-INSTANCE like any other object.

(in-package "SB!CLOS")

(defgeneric no-applicable-method (generic-function &rest arguments)
  (:documentation "Called when no method of GENERIC-FUNCTION applies to ARGUMENTS.")
  (:method (generic-function &rest arguments)
    (cerror "Try the call again."
            "No method of ~S applies to the arguments ~:S, whose classes are ~:S."
            (generic-function-name generic-function) arguments
            (mapcar (lambda (argument) (%class-name (class-of argument))) arguments))
    (apply generic-function arguments)))

(defgeneric no-next-method (generic-function method &rest arguments)
  (:documentation "Called when METHOD calls its next method on ARGUMENTS, and there is none.")
  (:method (generic-function method &rest arguments)
    (error "~:[A method~;~:*~S~] has no next method for the arguments ~:S." method arguments)))

;;;; Readers

(defun generic-signature (generic)
  (or (%generic-signature generic) (error "~S has no lambda list yet." generic)))

(defgeneric generic-function-lambda-list (generic-function)
  (:documentation "The lambda list of GENERIC-FUNCTION.")
  (:method ((generic generic-function))
    (generic-signature generic)
    (%generic-lambda-list generic)))

(defgeneric generic-function-argument-precedence-order (generic-function)
  (:documentation "The required parameters of GENERIC-FUNCTION, in the order that sorts methods.")
  (:method ((generic generic-function))
    (let ((required (lambda-list-required (generic-signature generic))))
      (mapcar (lambda (position) (nth position required)) (%generic-order generic)))))

(defgeneric (setf generic-function-name) (new-name generic-function)
  (:method (new-name (generic generic-function))
    (reinitialize-instance generic :name new-name)
    new-name))

(defgeneric function-keywords (method)
  (:documentation "The keywords that METHOD names, and whether it allows others.")
  (:method ((method standard-method))
    (let ((signature (%method-signature method)))
      (values (signature-keywords signature) (lambda-list-allow-other-keys-p signature)))))

;;;; Methods

(defmethod initialize-instance :after ((method method) &key ((link link)))
  (initialize-method method 'link link))

(defgeneric add-direct-method (specializer method)
  (:documentation "Records that METHOD has SPECIALIZER among its specializers.")
  (:method ((specializer specializer) (method method))
    (push method (%specializer-methods specializer))))

(defgeneric remove-direct-method (specializer method)
  (:documentation "Undoes ADD-DIRECT-METHOD.")
  (:method ((specializer specializer) (method method))
    (setf (%specializer-methods specializer) (remove method (%specializer-methods specializer)))))

(defgeneric specializer-direct-generic-functions (specializer)
  (:documentation "The generic functions that have a method with SPECIALIZER.")
  (:method ((specializer specializer))
    (remove-duplicates (mapcar #'method-generic-function
                               (specializer-direct-methods specializer)))))

(defgeneric add-method (generic-function method)
  (:documentation "Adds METHOD, in place of any with the same qualifiers and specializers.")
  (:method ((generic standard-generic-function) (method method))
    (with-world-lock (attach-method generic method))))

(defgeneric remove-method (generic-function method)
  (:documentation "Removes METHOD from GENERIC-FUNCTION, if it is there.")
  (:method ((generic standard-generic-function) (method method))
    (with-world-lock (detach-method generic method))))

(defgeneric find-method (generic-function qualifiers specializers &optional errorp)
  (:documentation "The method with these QUALIFIERS and SPECIALIZERS.")
  (:method ((generic standard-generic-function) qualifiers specializers &optional (errorp t))
    (when (and (%generic-signature generic) (/= (length specializers) (required-count generic)))
      (error "~S has ~D required parameter~:P, so ~:S cannot be the specializers of a method."
             (%generic-name generic) (required-count generic) specializers))
    (or (find-agreeing-method generic qualifiers (mapcar #'designated-specializer specializers))
        (and errorp (error "~S has no method with the qualifiers ~:S and the specializers ~:S."
                           (%generic-name generic) qualifiers specializers)))))

(defgeneric make-method-lambda (generic-function method lambda-expression environment)
  (:documentation "The lambda expression of a method's function, and more initargs for the method.")
  (:method ((generic standard-generic-function) (method standard-method) expression environment)
    (values (standard-method-lambda expression environment) '())))

;;;; Invocation

(defgeneric compute-applicable-methods (generic-function arguments)
  (:documentation "The methods that apply to ARGUMENTS, most specific first.")
  (:method ((generic standard-generic-function) arguments)
    (when (< (length arguments) (required-count generic))
      (check-argument-count generic arguments))
    (applicable-methods generic arguments)))

(defgeneric compute-applicable-methods-using-classes (generic-function classes)
  (:documentation "The methods that apply to instances of CLASSES, and whether that is certain.")
  (:method ((generic standard-generic-function) classes)
    (when (< (length classes) (required-count generic))
      (check-argument-count generic classes))
    (methods-for-classes generic (mapcar (lambda (class) (finalized (check-instance class class)))
                                         classes))))

(defun combination-definition (name)
  (or (info name :method-combination) (error "There is no method combination called ~S." name)))

(setf (info 'standard :method-combination)
      (lambda (generic methods)
        (declare (ignore generic))
        (combine-standard-methods methods)))

(defgeneric find-method-combination (generic-function name options)
  (:documentation "The method combination of the type NAME, with these OPTIONS.")
  (:method ((generic standard-generic-function) name options)
    (combination-definition name)
    (cond ((not (eq name 'standard))
           (let ((check (info name :method-combination-check)))
             (when check
               (funcall check name options)))
           (make-system-object 'method-combination
                               :name name :options options
                               :documentation (cdr (assoc 'method-combination
                                                          (info name :documentation)))))
          (options (signal-program-error "The standard method combination takes no options."))
          (t *standard-combination*))))

(defgeneric compute-effective-method (generic-function method-combination methods)
  (:documentation "The form that combines the applicable METHODS.")
  (:method ((generic standard-generic-function) (combination method-combination) methods)
    (let ((*combined-generic* generic))
      (values (apply (combination-definition (%combination-name combination))
                     generic methods (%combination-options combination))
              '()))))

(defgeneric compute-discriminating-function (generic-function)
  (:documentation "The function that a call of GENERIC-FUNCTION is to run.")
  (:method ((generic standard-generic-function))
    (let ((cache (generic-cache generic)))
      (shaped-lambda (standard-dispatch -1) (forward (cache-function cache))))))

;;;; Initialization

(defmethod shared-initialize :after ((generic generic-function) slot-names
                                     &rest initargs &key lambda-list argument-precedence-order)
  (apply #'initialize-generic generic initargs)
  (when (%generic-cache generic)
    (empty-cache (%generic-cache generic))))

(defmethod initialize-instance :after ((generic generic-function) &key)
  (reset-dispatch generic))

(defmethod reinitialize-instance :after ((generic generic-function) &rest initargs &key)
  (reset-dispatch generic)
  (apply #'notify-dependents generic initargs))

(defun generic-initargs (generic name initargs)
  "INITARGS as the class of GENERIC takes them."
  (append (loop for (key value) on initargs by #'cddr
                unless (member key '(:generic-function-class :environment))
                  collect (if (eq key :declare) :declarations key)
                  and collect (case key
                                (:method-class (designated-class value))
                                (:method-combination
                                 (if (consp value)
                                     (find-method-combination generic (first value) (rest value))
                                     value))
                                (t value)))
          (list :name name)))

(defun designated-generic-class (designator)
  (let ((class (designated-class designator)))
    (unless (subclass-p class (named-class generic-function))
      (error "~S is not a class of generic functions." class))
    class))

(defgeneric ensure-generic-function-using-class
    (generic-function function-name &rest initargs &key &allow-other-keys)
  (:documentation "Changes GENERIC-FUNCTION, or if that is NIL makes one called FUNCTION-NAME.")
  (:method ((generic null) name &rest initargs
            &key (generic-function-class 'standard-generic-function))
    (let* ((class (designated-generic-class generic-function-class))
           (generic (apply #'make-instance class
                           (generic-initargs (class-prototype class) name initargs))))
      (forget-function name)
      (setf (fdefinition name) generic)))
  (:method ((generic generic-function) name &rest initargs &key generic-function-class)
    (when generic-function-class
      (let ((class (designated-generic-class generic-function-class)))
        (unless (eq class (class-of generic))
          (change-class generic class))))
    (apply #'reinitialize-instance generic (generic-initargs generic name initargs))
    generic))

(setq *booting* nil)
