;;;; Making generic functions and methods, and adding the one to the other.
;;;;
;;;; These are the plain functions behind the standard methods.  While the object system is loading,
;;;; DEFGENERIC and DEFMETHOD call them directly.

(in-package "SB!CLOS")

(defun generic-function-p (object)
  (and (typep object '(%kind :funcallable-instance)) (is-a object generic-function)))

(defglobal *standard-combination* (make-system-object 'method-combination))

;;;; Lambda lists

(defun split-specialized-lambda-list (list)
  "The required parameters of LIST as they are written, and the rest of it."
  (unless (proper-list-length list)
    (syntax-error "The lambda list ~S is not a proper list." list))
  (let* ((rest (member-if #'lambda-list-keyword-p list)) (required (ldiff list rest)))
    (dolist (parameter required (values required rest))
      (unless (typep parameter '(or symbol (cons symbol (or null (cons t null)))))
        (syntax-error "~S, in the lambda list ~S, is not a variable and a specializer."
                      parameter list)))))

(defun extract-lambda-list (specialized-lambda-list)
  "SPECIALIZED-LAMBDA-LIST without its specializers."
  (multiple-value-bind (required rest) (split-specialized-lambda-list specialized-lambda-list)
    (let ((list (append (mapcar (lambda (item) (if (consp item) (first item) item)) required)
                        rest)))
      (parse-lambda-list list)
      list)))

(defun extract-specializer-names (specialized-lambda-list)
  "The names of the specializers of the required parameters in SPECIALIZED-LAMBDA-LIST."
  (extract-lambda-list specialized-lambda-list)
  (mapcar (lambda (item) (if (and (consp item) (rest item)) (second item) t))
          (split-specialized-lambda-list specialized-lambda-list)))

(defun parse-generic-lambda-list (list)
  (let ((signature (parse-lambda-list list)))
    (dolist (item list signature)
      (when (or (eq item '&aux) (and (consp item) (rest item)))
        (syntax-error "~S cannot stand in ~S, the lambda list of a generic function." item list)))))

(defun derive-generic-lambda-list (signature)
  "The lambda list for a generic function whose first method has SIGNATURE."
  (append (lambda-list-required signature)
          (and (lambda-list-optional signature)
               (cons '&optional (mapcar #'first (lambda-list-optional signature))))
          (and (lambda-list-rest signature) (list '&rest (lambda-list-rest signature)))
          (and (lambda-list-key-p signature) '(&key))))

(defun incongruence (generic method)
  "How the signature METHOD fails to agree with the signature GENERIC, or NIL."
  (flet ((differ-p (part) (/= (length (funcall part generic)) (length (funcall part method))))
         (open-p (signature)
           (and (or (lambda-list-rest signature) (lambda-list-key-p signature)) t)))
    (cond ((differ-p #'lambda-list-required) "the numbers of required parameters differ")
          ((differ-p #'lambda-list-optional) "the numbers of optional parameters differ")
          ((not (eq (open-p generic) (open-p method))) "only one has &REST or &KEY")
          ((and (lambda-list-key-p method) (not (lambda-list-allow-other-keys-p method))
                (not (subsetp (signature-keywords generic) (signature-keywords method))))
           "the method does not accept all of the generic function's keywords"))))

(defun check-congruence (generic lambda-list signature method)
  (let ((problem (incongruence signature (%method-signature method))))
    (when problem
      (signal-program-error "A method with the lambda list ~:S does not fit ~S, with ~:S: ~A."
                            (%method-lambda-list method) (%generic-name generic) lambda-list
                            problem))))

(defun precedence-positions (signature order)
  (let ((required (lambda-list-required signature)))
    (unless (and (eql (proper-list-length order) (length required)) (subsetp required order))
      (syntax-error "The argument precedence order ~S does not name each of ~S once."
                    order required))
    (mapcar (lambda (name) (position name required)) order)))

(defun set-generic-lambda-list (generic lambda-list order)
  (let* ((signature (parse-generic-lambda-list lambda-list))
         (positions (if order
                        (precedence-positions signature order)
                        (loop for position below (length (lambda-list-required signature))
                              collect position))))
    (dolist (method (%generic-methods generic))
      (check-congruence generic lambda-list signature method))
    (setf (%generic-lambda-list generic) lambda-list
          (%generic-signature generic) signature
          (%generic-order generic) positions)))

;;;; Initialization

(defun initialize-generic (generic &key (lambda-list nil lambda-list-p) argument-precedence-order
                           &allow-other-keys)
  (cond (lambda-list-p (set-generic-lambda-list generic lambda-list argument-precedence-order))
        ((null argument-precedence-order))
        ((%generic-signature generic)
         (set-generic-lambda-list generic (%generic-lambda-list generic) argument-precedence-order))
        (t (signal-program-error "~S needs a lambda list to have an argument precedence order."
                                 (%generic-name generic))))
  (unless (%generic-method-class generic)
    (setf (%generic-method-class generic) (named-class standard-method)))
  (unless (%generic-combination generic)
    (setf (%generic-combination generic) *standard-combination*))
  (check-instance (%generic-combination generic) method-combination)
  (unless (subclass-p (check-instance (%generic-method-class generic) class) (named-class method))
    (error "~S is not a class of methods." (%generic-method-class generic)))
  generic)

(defun initialize-method (method &key ((link link)) &allow-other-keys)
  (let ((signature (parse-lambda-list (%method-lambda-list method)))
        (specializers (%method-specializers method)))
    (unless (eql (proper-list-length specializers) (length (lambda-list-required signature)))
      (error "~S are not the specializers for the lambda list ~S."
             specializers (%method-lambda-list method)))
    (dolist (specializer specializers)
      (check-instance specializer specializer))
    (dolist (qualifier (%method-qualifiers method))
      (unless (and qualifier (atom qualifier))
        (signal-type-error qualifier '(not list))))
    (setf (%method-signature method) signature
          (%method-system-p method) *booting*)
    (adopt-link method link)
    method))

(defun make-method-of-class (class &rest initargs)
  (if *booting*
      (apply #'initialize-method (apply #'make-system-object (%class-name class) initargs) initargs)
      (apply #'make-instance class initargs)))

(defun existing-generic (name)
  "The generic function called NAME, or NIL if NAME is not defined."
  (unless (function-name-p name)
    (signal-type-error name '(or symbol (cons (eql setf) (cons symbol null)))))
  (and (fboundp name)
       (let ((function (untraced-definition name)))
         (unless (generic-function-p function)
           (signal-program-error "~S cannot be a generic function, because it is ~A." name
                                 (cond ((consp name) "an ordinary function")
                                       ((special-operator-p name) "a special operator")
                                       ((macro-function name) "a macro")
                                       (t "an ordinary function"))))
         function)))

(defun untraced-definition (name)
  (let ((function (fdefinition name)) (traced (info name :traced)))
    (if (eq function (car traced)) (cdr traced) function)))

(defun ensure-generic-function (function-name &rest initargs &key &allow-other-keys)
  "Makes or changes the generic function called FUNCTION-NAME."
  (let ((generic (existing-generic function-name)))
    (cond ((not *booting*)
           (with-world-lock
             (apply #'ensure-generic-function-using-class generic function-name initargs)))
          (generic)
          (t (let ((generic (make-system-object 'standard-generic-function
                                                :name function-name
                                                :documentation (getf initargs :documentation))))
               (reset-dispatch (apply #'initialize-generic generic initargs))
               (setf (fdefinition function-name) generic))))))

;;;; Methods

(defglobal *eql-specializers* (make-hash-table))

(defun intern-eql-specializer (object)
  "The specializer that accepts only OBJECT."
  (with-world-lock
    (or (gethash object *eql-specializers*)
        (setf (gethash object *eql-specializers*)
              (make-system-object 'eql-specializer :object object)))))

(defun designated-specializer (designator)
  (cond ((symbolp designator) (or (find-class designator nil) (find-class designator)))
        ((typep designator '(cons (eql eql) (cons t null)))
         (intern-eql-specializer (second designator)))
        (t (check-instance designator specializer))))

(defun find-agreeing-method (generic qualifiers specializers)
  (find-if (lambda (method)
             (and (equal (%method-specializers method) specializers)
                  (equal (%method-qualifiers method) qualifiers)))
           (%generic-methods generic)))

(defun notify-dependents (metaobject &rest arguments)
  (when (or (%dependents metaobject) (customized-p 'map-dependents (class-of metaobject)))
    (map-dependents metaobject
                    (lambda (dependent)
                      (apply #'update-dependent metaobject dependent arguments)))))

(defun attach-method (generic method)
  (unless (member (%method-generic method) (list nil generic))
    (error "~S cannot be added to ~S until it is removed from its own generic function."
           method generic))
  (unless (%generic-signature generic)
    (set-generic-lambda-list generic (derive-generic-lambda-list (%method-signature method)) nil))
  (check-congruence generic (%generic-lambda-list generic) (%generic-signature generic) method)
  (let ((old (find-agreeing-method generic (%method-qualifiers method)
                                   (%method-specializers method))))
    (when old
      (remove-method generic old)))
  (setf (%method-generic method) generic)
  (push method (%generic-methods generic))
  (dolist (specializer (remove-duplicates (%method-specializers method)))
    (if *booting*
        (push method (%specializer-methods specializer))
        (add-direct-method specializer method)))
  (reset-dispatch generic)
  (notify-dependents generic 'add-method method)
  generic)

(defun detach-method (generic method)
  (when (member method (%generic-methods generic))
    (setf (%generic-methods generic) (remove method (%generic-methods generic))
          (%method-generic method) nil)
    (dolist (specializer (%method-specializers method))
      (remove-direct-method specializer method))
    (reset-dispatch generic)
    (notify-dependents generic 'remove-method method))
  generic)

(defun add-new-method (generic class &rest initargs)
  (let ((method (apply #'make-method-of-class class initargs)))
    (if *booting* (attach-method generic method) (add-method generic method))
    method))

(defun generic-for-method (name lambda-list)
  (or (existing-generic name)
      (ensure-generic-function
       name :lambda-list (derive-generic-lambda-list (parse-lambda-list lambda-list)))))

(defun install-method (name qualifiers specializers lambda-list &rest initargs)
  "Does the work of DEFMETHOD."
  (with-world-lock
    (let* ((specializers (mapcar #'designated-specializer specializers))
           (generic (generic-for-method name lambda-list)))
      (apply #'add-new-method generic (%generic-method-class generic)
             :qualifiers qualifiers :specializers specializers :lambda-list lambda-list initargs))))

(defun install-quick-method (name qualifiers specializers lambda-list documentation maker)
  (apply #'install-method name qualifiers specializers lambda-list
         (nconc (and documentation (list :documentation documentation)) (maker-initargs maker))))

(defun install-accessor-method (name class slot writer-p)
  "Adds a method to the generic function NAME that reads or writes the direct SLOT of CLASS."
  (let* ((site (make-slot-site (%slot-name slot)))
         (lambda-list (if writer-p '(new-value object) '(object)))
         (initargs (list* :qualifiers '() :lambda-list lambda-list :slot-definition slot
                          :specializers (if writer-p (list (named-class t) class) (list class))
                          (maker-initargs
                           (closure-maker (if writer-p
                                              (lambda (value object)
                                                (write-at-site value object site))
                                              (lambda (object) (read-at-site object site))))))))
    (apply #'add-new-method (generic-for-method name lambda-list)
           (cond (*booting* (named-class standard-reader-method))
                 (writer-p (apply #'writer-method-class class slot initargs))
                 (t (apply #'reader-method-class class slot initargs)))
           initargs)))

(defun install-generic (name &rest initargs)
  "Does the work of DEFGENERIC, but for adding the methods that it describes."
  (let ((old (existing-generic name)))
    (when old
      (dolist (method (shiftf (%generic-own-methods old) '()))
        (remove-method old method))))
  (apply #'ensure-generic-function name initargs))

(defun own-methods (generic &rest methods)
  (setf (%generic-own-methods generic) methods)
  generic)

(defun check-next-arguments (method old new)
  "Checks that the same methods apply to NEW, the arguments of CALL-NEXT-METHOD, as to OLD."
  (let ((generic (and method (%method-generic method))))
    (when generic
      (check-argument-count generic new)
      (unless (equal (applicable-methods generic old) (applicable-methods generic new))
        (error "CALL-NEXT-METHOD cannot pass ~S in place of ~S, since other methods of ~S apply."
               new old (%generic-name generic))))))
