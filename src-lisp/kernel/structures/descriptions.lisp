;;;; What is known about a structure, and how the compiler reaches its slots.
;;;;
;;;; A description is made of lists, so the expansion of DEFSTRUCT can quote it and installing it
;;;; at load time parses nothing.  It is never changed once it has been installed.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:structure-depth #:structure-parent #:structure-shape #:structure-keyword-constructor
  #:install-structure)

(defstruct (description (:type list) (:copier nil))
  (name nil :type symbol)
  (parent nil :type symbol)
  (depth 0 :type (integer 0))
  ;; NIL for an instance.  Under the :TYPE option, LIST or (VECTOR element-type).
  (representation nil :type (or symbol cons))
  ;; The included slots come first.
  (fields '() :type list)
  ;; The number of slots, or of elements in a list or vector.
  (length 0 :type (integer 0))
  ;; Where a list or vector holds the names of structures, as (index . name).
  (tags '() :type list)
  ;; Each is (name), or (name lambda-list) for one that takes its arguments by position.
  (constructors '() :type list)
  (predicate nil :type symbol)
  (copier nil :type symbol))

(defstruct (field (:type list))
  (name nil :type symbol)
  (index 0 :type (integer 0))
  ;; NIL if an included structure already defines the accessor.
  (accessor nil :type symbol)
  (default nil)
  (type t)
  (read-only nil :type boolean)
  (storage :boxed :type symbol)
  ;; False if the slot might hold a value that is not of its type.
  (trusted t :type boolean))

(defun structure-depth (name)
  "How many ancestors the structure NAME has, or NIL if NAME is not a structure type."
  (let ((description (info name :structure)))
    (cond (description (description-depth description))
          ((eq name 'structure-object) 0))))

(defun structure-parent (name)
  "The name of the structure that NAME extends.  Only STRUCTURE-OBJECT has none."
  (let ((description (info name :structure)))
    (and description (description-parent description))))

(defun description-shape (description)
  (mapcar (lambda (field) (list (field-name field) (field-type field) (field-storage field)))
          (description-fields description)))

(defun structure-shape (name)
  "A literal that differs between incompatible definitions of the structure NAME."
  (let ((description (info name :structure)))
    (and description (description-shape description))))

(defun structure-keyword-constructor (name)
  "The name of a constructor of the structure NAME that takes keywords, or NIL."
  (let ((description (info name :structure)))
    (and description (first (find-if-not #'rest (description-constructors description))))))

;;; Forms

(defun checked-form (type form)
  (if (eq type t) form `(the ,type ,form)))

(defun field-place (description field object)
  (let ((representation (description-representation description))
        (index (field-index field)))
    (cond ((eq representation 'list) `(nth ,index ,object))
          (representation `(aref (the (vector ,(second representation)) ,object) ,index))
          ((eq (field-storage field) :boxed)
           `(%instance-ref (the ,(description-name description) ,object) ,index))
          (t `(%instance-raw-ref ,(field-storage field)
                                 (the ,(description-name description) ,object) ,index)))))

(defun field-reader-form (description field object)
  (let ((place (field-place description field object)) (type (field-type field)))
    (cond ((eq type t) place)
          ((field-trusted field) `(truly-the ,type ,place))
          (t `(the ,type ,place)))))

(defun field-writer-form (description field value object)
  (once-only (value)
    `(setf ,(field-place description field object) ,(checked-form (field-type field) value))))

(defun predicate-form (description object)
  (let* ((name (description-name description))
         (index (car (rassoc name (description-tags description)))))
    (case (description-representation description)
      ((nil) `(typep ,object ',name))
      (list `(tagged-list-p ,object ,index ',name))
      (t `(tagged-vector-p ,object ,index ',name)))))

(defun tagged-list-p (object index name)
  (dotimes (step index)
    (setq object (and (consp object) (cdr object))))
  (and (consp object) (eq (car object) name)))

(defun tagged-vector-p (object index name)
  (and (vectorp object) (< index (length object)) (eq (aref object index) name)))

;;; Installing

(defun install-structure-transform (name count function)
  (check-name-lock name "defining the function ~S")
  (setf (info name :structure-function) (or (info name :structure-function) t)
        (info name :source-transform) (lambda (arguments)
                                        (and (= (length arguments) count)
                                             (apply function arguments)))))

(defun install-field-transforms (description field)
  (let ((reader (field-accessor field)))
    (install-structure-transform
     reader 1 (lambda (object) (field-reader-form description field object)))
    (unless (field-read-only field)
      (install-structure-transform
       (list 'setf reader) 2
       (lambda (value object) (field-writer-form description field value object))))))

(defun install-result-type (function type)
  (when (or (null (info function :function-type)) (info function :structure-function))
    (setf (info function :structure-function) :typed
          (info function :function-type) `(function * (values ,type &optional)))))

(defun install-structure (description)
  "Makes a structure's DESCRIPTION known to the type system and the compiler."
  (let ((name (description-name description)))
    (cond ((description-representation description)
           (setf (info name :typed-structure) description))
          (t (check-new-type-name name)
             #!-cross-compiler
             (setf (%layout-description (ensure-layout name (description-parent description)
                                                       (description-shape description)))
                   description)
             (setf (info name :structure) description
                   (info name :type-expander) nil)
             (incf *type-generation*)
             (when *class-definition-hook*
               (funcall *class-definition-hook* name))
             (dolist (constructor (description-constructors description))
               (install-result-type (first constructor) name))
             (when (description-copier description)
               (install-result-type (description-copier description) name))))
    (dolist (field (description-fields description))
      (when (field-accessor field)
        (install-field-transforms description field)))
    (when (description-predicate description)
      (install-structure-transform (description-predicate description) 1
                                   (lambda (object) (predicate-form description object))))
    name))

(defun install-structure-printer (name function)
  (setf (info name :structure-printer) function)
  (when *class-definition-hook*
    (funcall *class-definition-hook* name t)))
