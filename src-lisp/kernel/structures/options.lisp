;;;; Parsing the options and slots of a DEFSTRUCT form into a description.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:parse-defstruct)

(defun structure-options (name-and-options)
  "The options, each as a list, once it is sure that they are known and not repeated."
  (let ((options (mapcar (lambda (option) (if (consp option) option (list option)))
                         (and (consp name-and-options) (rest name-and-options)))))
    (dolist (option options options)
      (unless (member (proper-list-length (rest option))
                      (case (first option)
                        ((:conc-name :copier :predicate :print-function :print-object) '(0 1))
                        (:constructor '(0 1 2))
                        ((:type :initial-offset) '(1))
                        (:named '(0))
                        (:include (and (rest option) (list (length (rest option)))))))
        (syntax-error "~S is not an option of DEFSTRUCT.~A" option
                      (suggestion (first option)
                                  '(:conc-name :copier :predicate :print-function :print-object
                                    :constructor :type :initial-offset :named :include))))
      (unless (or (eq (first option) :constructor) (eq (assoc (first option) options) option))
        (syntax-error "DEFSTRUCT takes the option ~S only once." (first option))))))

(defun option-name (option &rest default)
  "The name that OPTION gives, or the one made of the strings DEFAULT."
  (cond ((null (rest option)) (apply #'symbolicate default))
        ((symbolp (second option)) (second option))
        (t (syntax-error "In the option ~S, the name is not a symbol." option))))

(defun structure-representation (option)
  (let ((type (second option)))
    (cond ((null option) nil)
          ((eq type 'list) type)
          ((eq type 'vector) '(vector t))
          ((and (eql (proper-list-length type) 2) (eq (first type) 'vector)) type)
          (t (syntax-error "A structure's :TYPE must be LIST or a VECTOR, not ~S." type)))))

(defun structure-constructors (name options)
  (mapcan (lambda (option)
            (let ((function (option-name option "MAKE-" name)))
              (and function (list (cons function (cddr option))))))
          (or (remove :constructor options :key #'first :test-not #'eq) '((:constructor)))))

(defun included-description (name representation option)
  (let* ((parent (second option))
         (description (info parent (if representation :typed-structure :structure))))
    (cond ((or (null option) (and (eq parent 'structure-object) (not representation))) nil)
          ((not (and description (equal (description-representation description) representation)))
           (syntax-error "~S cannot include ~S, which is not a structure with the same :TYPE."
                         name parent))
          (t (do ((ancestor parent (structure-parent ancestor))) ((null ancestor) description)
               (when (eq ancestor name)
                 (syntax-error "The structure ~S cannot include itself." name)))))))

;;; Slots

(defun type-storage (type index)
  "How a slot at INDEX holds values of TYPE."
  (let ((core (and (not (eq type t)) (< index +instance-raw-slot-limit+) (expand-type type))))
    (case (and (consp core) (first core))
      (double-float :double)
      (single-float :single)
      (%kind (cond ((equal (rest core) '(:double-float)) :double)
                   ((equal (rest core) '(:single-float)) :single)
                   (t :boxed)))
      (integer (let ((bits (and (integerp (second core)) (integerp (third core))
                                (max (integer-length (second core))
                                     (integer-length (third core))))))
                 (cond ((or (null bits) (< bits (- 64 +fixnum-shift+))) :boxed)
                       ((and (<= bits 64) (>= (second core) 0)) :unsigned)
                       ((< bits 64) :signed)
                       (t :boxed))))
      (t :boxed))))

(defun parse-field (specifier)
  (destructuring-bind (name &optional default &key (type t) read-only)
      (if (consp specifier) specifier (list specifier))
    (unless (symbolp name)
      (syntax-error "~S cannot name a slot, since it is not a symbol." name))
    (make-field :name name :default default :type type :read-only (and read-only t))))

(defun find-field (name fields)
  (find name fields :key #'field-name :test #'string=))

(defun included-fields (parent overrides)
  (let ((fields (and parent (mapcar #'copy-field (description-fields parent)))))
    (dolist (specifier overrides fields)
      (let* ((override (parse-field specifier))
             (field (or (find-field (field-name override) fields)
                        (syntax-error "The included structure has no slot ~S."
                                      (field-name override)))))
        (when (and (consp specifier) (rest specifier))
          (setf (field-default field) (field-default override)))
        (when (field-read-only override)
          (setf (field-read-only field) t))
        (unless (or (eq (field-type override) t) (equal (field-type override) (field-type field)))
          ;; The parent's writer knows nothing of the narrower type.
          (setf (field-type field) (if (eq (field-type field) t)
                                       (field-type override)
                                       `(and ,(field-type field) ,(field-type override)))
                (field-trusted field) nil))))))

(defun add-field (description specifier)
  (let ((field (parse-field specifier))
        (index (description-length description)))
    (when (find-field (field-name field) (description-fields description))
      (syntax-error "The structure ~S has more than one slot called ~A."
                    (description-name description) (field-name field)))
    (setf (field-index field) index)
    (if (description-representation description)
        (setf (field-trusted field) nil)
        (setf (field-storage field) (type-storage (field-type field) index)))
    (incf (description-length description))
    (setf (description-fields description) (nconc (description-fields description) (list field)))))

(defun inherited-accessor-p (accessor description)
  (let ((parent (info (description-parent description)
                      (if (description-representation description) :typed-structure :structure))))
    (and parent
         (or (find accessor (description-fields parent) :key #'field-accessor)
             (inherited-accessor-p accessor parent)))))

(defun name-accessors (description option)
  (let ((prefix (cond ((null option)
                       (concatenate 'string (symbol-name (description-name description)) "-"))
                      (t (second option)))))
    (dolist (field (description-fields description))
      (let ((accessor (if prefix (symbolicate prefix (field-name field)) (field-name field))))
        (setf (field-accessor field)
              (and (not (inherited-accessor-p accessor description)) accessor))
        (when (eq accessor (description-predicate description))
          (setf (description-predicate description) nil))))))

(defun uninitialized-variables (lambda-list)
  "The &AUX variables without a value, whose slots a constructor leaves undefined."
  (mapcan (lambda (item)
            (cond ((atom item) (list item))
                  ((null (rest item)) (list (first item)))))
          (rest (member '&aux lambda-list))))

(defun distrust-uninitialized-fields (description)
  (dolist (constructor (description-constructors description))
    (dolist (variable (uninitialized-variables (second constructor)))
      (let ((field (find-field variable (description-fields description))))
        (when field
          (setf (field-trusted field) nil))))))

;;; The whole form

(defun check-structure-options (name options representation)
  (flet ((refuse (reason)
           (syntax-error "In the structure ~S, ~A." name reason)))
    (let ((offset (assoc :initial-offset options))
          (printers (remove nil (list (assoc :print-function options)
                                      (assoc :print-object options)))))
      (cond ((not (and name (symbolp name))) (refuse "the name is not a symbol other than NIL"))
            ((rest printers) (refuse ":PRINT-FUNCTION and :PRINT-OBJECT exclude each other"))
            ((and printers representation) (refuse "a printer cannot go with :TYPE"))
            ((and offset (not representation)) (refuse ":INITIAL-OFFSET needs :TYPE"))
            ((and offset (not (and (integerp (second offset)) (>= (second offset) 0))))
             (refuse "the :INITIAL-OFFSET is not a natural number"))
            ((and representation (second (assoc :predicate options)) (not (assoc :named options)))
             (refuse "a :PREDICATE needs :NAMED, since there is a :TYPE"))
            ((and (consp representation) (assoc :named options)
                  (equal (multiple-value-list (subtypep `(eql ,name) (second representation)))
                         '(nil t)))
             (refuse "a vector of that :TYPE cannot hold the name that :NAMED asks for"))))))

(defun parse-defstruct (name-and-options body)
  "Returns the description, the list of options and the documentation of a DEFSTRUCT form."
  (let* ((name (if (consp name-and-options) (first name-and-options) name-and-options))
         (options (structure-options name-and-options))
         (representation (structure-representation (assoc :type options)))
         (documentation (and (stringp (first body)) (pop body))))
    (check-structure-options name options representation)
    (let* ((parent (included-description name representation (assoc :include options)))
           (description
             (make-description
              :name name
              :parent (if parent (description-name parent) 'structure-object)
              :depth (if parent (1+ (description-depth parent)) 1)
              :representation representation
              :fields (included-fields parent (cddr (assoc :include options)))
              :length (+ (if parent (description-length parent) 0)
                         (or (second (assoc :initial-offset options)) 0))
              :tags (and parent (description-tags parent))
              :constructors (structure-constructors name options)
              :predicate (and (or (not representation) (assoc :named options))
                              (option-name (assoc :predicate options) name "-P"))
              :copier (option-name (assoc :copier options) "COPY-" name))))
      (when (and representation (assoc :named options))
        (push (cons (description-length description) name) (description-tags description))
        (incf (description-length description)))
      (dolist (specifier body)
        (add-field description specifier))
      (name-accessors description (assoc :conc-name options))
      (distrust-uninitialized-fields description)
      (values description options documentation))))
