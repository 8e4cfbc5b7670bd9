;;;; Where the printer and the dumper meet the object system: PRINT-OBJECT and MAKE-LOAD-FORM.

(in-package "SB!CLOS")

(define-exports #:sb!clos #:make-generic #:generic-function-p #:instance-slot-values)

(defun make-generic (name lambda-list specializers)
  "Turns the function NAME, which the cold core needs, into a generic function with one method."
  (let* ((function (fdefinition name))
         (generic (make-instance 'standard-generic-function
                                 :name name :lambda-list lambda-list
                                 :documentation (cdr (assoc 'function
                                                            (info name :documentation))))))
    (apply #'add-new-method generic (named-class standard-method)
           :lambda-list lambda-list :specializers (mapcar #'find-class specializers)
           (maker-initargs (closure-maker function)))
    (setf (fdefinition name) generic)))

(defun instance-slot-values (instance)
  "An alist of the names and values of the bound slots of INSTANCE, and the names of the others."
  (loop for slot in (class-slots (class-of instance))
        for name = (%slot-name slot)
        if (slot-boundp instance name)
          collect (cons name (slot-value instance name)) into bound
        else
          collect name into unbound
        finally (return (values bound unbound))))

;;;; Printing

(make-generic 'print-object '(object stream) '(t t))

(defun specializer-name (specializer)
  (cond ((eql-specializer-p specializer) (list 'eql (%eql-object specializer)))
        ((is-a specializer class) (or (%class-name specializer) specializer))
        (t specializer)))

(defun metaobject-label (object)
  "The objects that tell the metaobject OBJECT from others of its class, if it is initialized."
  (cond ((unbound-marker-p (%dependents object)) '())
        ((is-a object class) (list (%class-name object)))
        ((is-a object slot-definition) (list (%slot-name object)))
        ((is-a object eql-specializer) (list (%eql-object object)))
        ((is-a object generic-function) (list (%generic-name object)))
        ((is-a object method-combination)
         (cons (%combination-name object) (%combination-options object)))
        ((is-a object method)
         `(,(and (%method-generic object) (%generic-name (%method-generic object)))
           ,@(%method-qualifiers object)
           ,(mapcar #'specializer-name (%method-specializers object))))))

(defmethod print-object ((object standard-object) stream)
  (let ((label (and (is-a object metaobject) (metaobject-label object))))
    (print-unreadable-object (object stream :identity (not (first label)))
      (format stream "~S~{ ~S~}" (or (%class-name (class-of object)) (class-of object)) label)))
  object)

(defmethod print-object ((object structure-object) stream)
  (call-next-method))

(defun install-printer-method (name maker)
  "Gives the class NAME a method on PRINT-OBJECT for an option of its definition, in place of the
last such method.  MAKER is NIL if it has no such option."
  (let ((old (shiftf (info name :printer-method) nil)))
    (when old
      (remove-method #'print-object old)))
  (when maker
    (setf (info name :printer-method)
          (install-quick-method 'print-object '() (list name t) '(object stream) nil maker))))

(defun structure-printer-maker (printer)
  (closure-maker (lambda (object stream)
                   (funcall printer object (output-stream-designator stream) sb!impl::*print-depth*)
                   object)))

(defun report-maker (report)
  (lambda (method next next-p)
    (declare (ignore method next-p))
    (lambda (condition stream)
      (cond ((or *print-escape* *print-readably*) (funcall next condition stream))
            ((stringp report) (write-string report stream))
            (t (funcall report condition stream)))
      condition)))

(defun install-report (name)
  (let ((report (sb!kernel::condition-definition-report (info name :condition))))
    (install-printer-method name (and report (report-maker report)))))

(defun note-class-definition (name &optional printer-p)
  "Called when the structure or condition type NAME has been defined, or given a printer."
  (with-world-lock
    (cond (printer-p
           (let ((printer (info name :structure-printer)))
             (install-printer-method name (and printer (structure-printer-maker printer)))))
          (t (mirror-definition-of name)
             (when (info name :condition)
               (install-report name))))))

(mapc #'install-report (reverse sb!kernel::*condition-type-names*))
(setq *class-definition-hook* 'note-class-definition)

;;;; Load forms

(defgeneric make-load-form (object &optional environment)
  (:documentation "A form that makes an object like OBJECT, and perhaps one that completes it."))

(macrolet ((refuse (class)
             `(defmethod make-load-form ((object ,class) &optional environment)
                (error "~S cannot be written to a FASL, since ~S has no method on MAKE-LOAD-FORM."
                       object (type-of object)))))
  (refuse standard-object)
  (refuse structure-object)
  (refuse condition))

(defmethod make-load-form ((class class) &optional environment)
  `(find-class ',(or (proper-name class)
                     (error "~S cannot be written to a FASL, since it has no proper name." class))))

(defmethod make-load-form ((specializer eql-specializer) &optional environment)
  `(intern-eql-specializer ',(%eql-object specializer)))

(defun restore-slots (object names unbound &rest values)
  (loop for name in names
        for value in values
        do (setf (slot-value object name) value))
  (dolist (name unbound)
    (when (slot-boundp object name)
      (slot-makunbound object name))))

(defun make-load-form-saving-slots (object &key (slot-names nil slot-names-p) environment)
  "Two forms for MAKE-LOAD-FORM that rebuild OBJECT with SLOT-NAMES, by default its local slots."
  (declare (ignore environment))
  (let* ((class (class-of object))
         (names (if slot-names-p
                    slot-names
                    (loop for slot in (class-slots class)
                          when (eq (%slot-allocation slot) :instance) collect (%slot-name slot))))
         (bound (remove-if-not (lambda (name) (slot-boundp object name)) names)))
    (values `(allocate-instance ,(make-load-form class))
            `(restore-slots ',object ',bound ',(remove-if (lambda (name) (member name bound)) names)
                            ,@(mapcar (lambda (name) `',(slot-value object name)) bound)))))
