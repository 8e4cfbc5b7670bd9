;;;; DOCUMENTATION.
;;;;
;;;; The strings for a name are an alist in INFO, keyed by the type of documentation.  A function
;;;; shares the string of its name for as long as it is that name's definition.  A standard class
;;;; or a generic function holds its own, and its name shares that.

(in-package "SB!CLOS")

(defvar *function-documentation* (make-hash-table :test 'eq :weakness :key)
  "The strings that have been given to functions which are not the definition of a name.")

(defgeneric documentation (object doc-type)
  (:documentation "The documentation string of type DOC-TYPE for OBJECT, or NIL.")
  (:argument-precedence-order doc-type object)
  (:method (object doc-type) nil))

(defgeneric (setf documentation) (new-value object doc-type)
  (:documentation "Makes NEW-VALUE, a string or NIL, the DOC-TYPE documentation of OBJECT.")
  (:argument-precedence-order doc-type object new-value)
  (:method (new-value object doc-type) new-value))

(defmacro define-documentation (place &rest specializers)
  "Defines methods that use PLACE, for each pair of specializers of OBJECT and DOC-TYPE."
  `(progn ,@(loop for (class type) in specializers
                  collect `(defmethod documentation ((object ,class) (doc-type ,type)) ,place)
                  collect `(defmethod (setf documentation)
                               (new-value (object ,class) (doc-type ,type))
                             (setf ,place (the (or null string) new-value))))))

(defun documentation-holder (name doc-type)
  "The metaobject that holds the documentation of NAME as a DOC-TYPE, if one does."
  (case doc-type
    (function (let ((function (and (fboundp name) (untraced-definition name))))
                (and (generic-function-p function) function)))
    (type (let ((class (info name :class)))
            (and class (not (system-class-p class)) class)))))

(defun documentation-key (name doc-type)
  (if (and (eq doc-type 'type) (symbolp name) (structure-depth name)) 'structure doc-type))

(defun name-documentation (name doc-type)
  (when (function-name-p name)
    (let ((holder (documentation-holder name doc-type)))
      (if holder
          (documentation holder t)
          (cdr (assoc (documentation-key name doc-type) (info name :documentation)))))))

(defun (setf name-documentation) (string name doc-type)
  (when (function-name-p name)
    (let ((holder (documentation-holder name doc-type)))
      (if holder
          (setf (documentation holder t) string)
          (install-documentation name (documentation-key name doc-type) string))))
  string)

(defun defining-name (function)
  "The name whose global definition is FUNCTION, or NIL."
  (let ((name (function-name function)))
    (and name (function-name-p name) (fboundp name)
         (eq function (or (and (symbolp name) (macro-function name)) (fdefinition name)))
         name)))

(defun function-documentation (function)
  (let ((name (defining-name function)))
    (if name
        (name-documentation name 'function)
        (values (gethash function *function-documentation*)))))

(defun (setf function-documentation) (string function)
  (let ((name (defining-name function)))
    (if name
        (setf (name-documentation name 'function) string)
        (setf (gethash function *function-documentation*) string))))

(define-documentation (name-documentation object doc-type) (symbol t) (list t))
(define-documentation (function-documentation object) (function (eql t)) (function (eql 'function)))
(define-documentation (sb!impl::pkg-documentation object) (package (eql t)))

(define-documentation (%documentation object)
  (metaobject (eql t)) (class (eql 'type)) (generic-function (eql 'function))
  (method-combination (eql 'method-combination)))

(define-documentation (name-documentation (%class-name object) 'type)
  (structure-class (eql t)) (structure-class (eql 'type))
  (condition-class (eql t)) (condition-class (eql 'type)))
