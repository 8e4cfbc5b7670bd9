;;;; DEFSTRUCT: the functions that a description gives rise to.

(in-package "SB!KERNEL")

(defun allocation-form (description values)
  "A form that makes a structure whose slots have these VALUES, which are forms."
  (let ((representation (description-representation description))
        (fields (description-fields description))
        (length (description-length description)))
    (if (null representation)
        `(truly-the ,(description-name description)
                    (%make-instance (%named-layout ',(description-name description))
                                    ',(mapcar #'field-storage fields) ,@values))
        (let ((elements (append (mapcar (lambda (tag) `(,(car tag) ',(cdr tag)))
                                        (description-tags description))
                                (mapcar (lambda (field value) (list (field-index field) value))
                                        fields values))))
          (if (member representation '(list (vector t)) :test #'equal)
              (let ((arguments (make-list length)))
                (dolist (element elements)
                  (setf (nth (first element) arguments) (second element)))
                (cons (if (eq representation 'list) 'list 'vector) arguments))
              (with-gensyms (vector)
                `(let ((,vector (make-array ,length :element-type ',(second representation))))
                   ,@(mapcar (lambda (element)
                               `(setf (aref ,vector ,(first element)) ,(second element)))
                             (remove nil elements :key #'second))
                   ,vector)))))))

(defun keyword-constructor (description)
  "The lambda list and the body of a constructor that takes each slot by keyword."
  (let* ((fields (description-fields description))
         (variables (mapcar (lambda (field) (make-symbol (symbol-name (field-name field))))
                            fields)))
    (values `(&key ,@(mapcar (lambda (field variable)
                               `((,(keywordify variable) ,variable) ,(field-default field)))
                             fields variables))
            (list (allocation-form description
                                   (mapcar (lambda (field variable)
                                             (checked-form (field-type field) variable))
                                           fields variables))))))

(defun default-from-fields (lambda-list fields)
  "LAMBDA-LIST, in which optional and keyword parameters default to their slots' forms."
  (let ((section nil))
    (mapcar (lambda (item)
              (cond ((lambda-list-keyword-p item) (setq section item))
                    ((and (member section '(&optional &key)) (or (atom item) (null (rest item))))
                     (let* ((head (if (consp item) (first item) item))
                            (field (find-field (if (consp head) (second head) head) fields)))
                       (list head (and field (field-default field)))))
                    (t item)))
            lambda-list)))

(defun lambda-list-variables (lambda-list)
  (let ((parsed (parse-lambda-list lambda-list)))
    (remove nil (append (lambda-list-required parsed)
                        (mapcan (lambda (parts) (list (first parts) (third parts)))
                                (append (lambda-list-optional parsed)
                                        (mapcar #'rest (lambda-list-keys parsed))
                                        (lambda-list-aux parsed)))
                        (list (lambda-list-rest parsed))))))

(defun positional-constructor (description lambda-list)
  "The lambda list and the body of a constructor whose variables are named after slots."
  (let ((variables (lambda-list-variables lambda-list))
        (uninitialized (uninitialized-variables lambda-list)))
    (flet ((value (field)
             (let ((variable (find (field-name field) variables :test #'string=)))
               (if (member variable uninitialized)
                   (ecase (field-storage field)
                     (:boxed nil)
                     (:double (make-double-float 0))
                     (:single (make-single-float 0))
                     ((:signed :unsigned) 0))
                   (checked-form (field-type field) (or variable (field-default field)))))))
      (values (default-from-fields lambda-list (description-fields description))
              `((declare (ignorable ,@variables))
                ,(allocation-form description
                                  (mapcar #'value (description-fields description))))))))

(defun constructor-forms (description constructor lexenv)
  (multiple-value-bind (lambda-list body)
      (if (rest constructor)
          (positional-constructor description (second constructor))
          (keyword-constructor description))
    (function-definition-forms (first constructor) lambda-list body lexenv)))

(defun structure-function-form (name lambda-list form)
  `(install-function ',name #'(lambda ,lambda-list (declare (lambda-name ,name)) ,form)))

(defun accessor-forms (description field)
  (let ((name (field-accessor field)))
    (with-gensyms (value instance)
      (and name
           (cons (structure-function-form name (list instance)
                                          (field-reader-form description field instance))
                 (and (not (field-read-only field))
                      (list (structure-function-form
                             `(setf ,name) (list value instance)
                             (field-writer-form description field value instance)))))))))

(defun whole-structure-forms (description)
  "The definitions of the predicate and the copier."
  (with-gensyms (object)
    (remove nil
            (list (and (description-predicate description)
                       (structure-function-form (description-predicate description) (list object)
                                                (predicate-form description object)))
                  (and (description-copier description)
                       (structure-function-form
                        (description-copier description) (list object)
                        (if (description-representation description)
                            `(copy-seq ,object)
                            `(copy-structure (the ,(description-name description) ,object)))))))))

(defun printer-forms (name options)
  (let ((option (or (assoc :print-object options) (assoc :print-function options))))
    (with-gensyms (object stream depth)
      (cond (option
             `((install-structure-printer
                ',name #'(lambda (,object ,stream ,depth)
                           (declare (ignorable ,depth))
                           (,(or (second option) 'output-structure) ,object ,stream
                            ,@(and (second option) (eq (first option) :print-function)
                                   (list depth)))))))
            ((info name :structure-printer) `((install-structure-printer ',name nil)))))))

(defmacro anticipate-structure (description)
  "Installs DESCRIPTION while the code after it is compiled, at top level or not."
  (install-structure description)
  nil)

(defmacro defstruct (name-and-options &body slots &environment environment)
  "Defines a structure type, with its constructors, accessors, predicate and copier."
  (multiple-value-bind (description options documentation) (parse-defstruct name-and-options slots)
    (let ((name (description-name description)))
      `(progn
         (anticipate-structure ,description)
         (install-structure ',description)
         ,@(mapcan (lambda (field) (accessor-forms description field))
                   (description-fields description))
         ,@(whole-structure-forms description)
         ,@(reduce #'append
                   (mapcar (lambda (constructor)
                             (constructor-forms description constructor environment))
                           (description-constructors description)))
         ,@(printer-forms name options)
         ,@(documentation-forms name 'structure documentation)
         (note-definition ',name :structure)))))
