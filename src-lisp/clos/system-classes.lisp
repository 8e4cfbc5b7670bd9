;;;; The classes that DEFCLASS does not make: the built-in ones, those of the blueprints, and the
;;;; mirrors of structures and condition types.
;;;;
;;;; DEFSTRUCT and DEFINE-CONDITION keep their own records, since the cold core needs them.  A
;;;; mirror is a class that is brought into line with such a record whenever it changes.

(in-package "SB!CLOS")

(defun make-system-class (metaclass name superclasses)
  (let ((class (make-system-object metaclass :name name)))
    (link-superclasses class superclasses)
    (name-class name class)))

(defun make-direct-slot (&rest initargs)
  (apply #'make-system-object 'standard-direct-slot-definition initargs))

;;;; Built-in classes

(defparameter *built-in-classes*
  '((t) (function t) (stream t) (character t) (symbol t) (sequence t) (list sequence) (cons list)
    (null symbol list) (number t) (complex number) (real number) (float real) (single-float float)
    (double-float float) (rational real) (ratio rational) (integer rational) (fixnum integer)
    (bignum integer) (array t) (vector array sequence) (string vector) (bit-vector vector)
    (simple-vector vector))
  "The name of each, followed by those of its direct superclasses.")

(defun kind-class-name (kind simple)
  (case (kind-name kind)
    (:character 'character) (:single-float 'single-float) (:double-float 'double-float)
    (:function 'function) (:bignum 'bignum) (:ratio 'ratio) (:complex 'complex) (:symbol 'symbol)
    ((:simple-array-header :array-header) 'array)
    ((:nil-vector :base-string :character-string) 'string)
    (:bit-vector 'bit-vector)
    (:simple-vector (if simple 'simple-vector 'vector))
    (t (if (member kind *vector-kinds*) 'vector t))))

(defun make-built-in-classes ()
  (loop for (name . superclasses) in *built-in-classes*
        do (let ((class (make-system-class 'built-in-class name
                                           (mapcar (lambda (name) (info name :class))
                                                   superclasses)))
                 (layout (if (eq name 'stream) (find-layout name) (make-layout name nil nil))))
             (setf (%class-layout class) layout
                   (%layout-class layout) class)
             (finalize-system-class class)))
  (flet ((layout (name) (%class-layout (info name :class))))
    (setq *fixnum-layout* (layout 'fixnum) *cons-layout* (layout 'cons)
          *null-layout* (layout 'null))
    (dolist (kind *kinds*)
      (when (kind-code kind)
        (setf (svref *built-in-layouts* (kind-code kind)) (layout (kind-class-name kind t))
              (svref *vector-header-layouts* (kind-code kind))
              (layout (kind-class-name kind nil)))))))

;;;; Blueprints

(defun make-blueprint-layouts ()
  (loop for (name nil metaclass) in (reverse *blueprints*)
        do (let ((layout (make-layout name nil nil)))
             (setf (%layout-description layout)
                   (make-plan :family (if (eq metaclass 'standard-class) :instance :funcallable)
                              :size (length (pinned-slots name)))
                   (info name :blueprint-layout) layout))))

(defun make-blueprint-classes ()
  (loop for (name superclasses metaclass slots) in (reverse *blueprints*)
        do (let ((class (make-system-class metaclass name
                                           (mapcar (lambda (name) (info name :class))
                                                   superclasses)))
                 (layout (info name :blueprint-layout)))
             (setf (%class-direct-slots class)
                   (loop for (name default initarg reader) in slots
                         collect (make-direct-slot :name name :initform `',default
                                                   :initfunction (constant-initializer default)
                                                   :initargs (and initarg (list initarg))
                                                   :readers (and reader (list reader)))))
             (finalize-system-class class)
             (assign-locations class (%class-slots class))
             (setf (%class-layout class) layout
                   (%layout-class layout) class
                   (%class-plan class) (make-class-plan class)
                   (%layout-description layout) (%class-plan class)))))

;;;; Mirrors

(defun refinalize-mirror (class)
  (finalize-system-class class)
  (mapc #'refinalize-mirror (%class-subclasses class)))

(defun update-mirror (old metaclass name superclasses slots defaults)
  (let ((class (or old (make-system-class metaclass name '())))
        (moved (and old (not (equal superclasses (%class-superclasses old))))))
    (link-superclasses class superclasses)
    (setf (%class-direct-slots class) slots
          (%class-direct-defaults class) defaults)
    (refinalize-mirror class)
    (cond (moved (forget-dispatch))
          (old (forget-shortcuts)))
    (name-class name class)))

(defun mirror-field (field)
  (let ((default (sb!kernel::field-default field))
        (reader (sb!kernel::field-accessor field)))
    (make-direct-slot :name (sb!kernel::field-name field) :type (sb!kernel::field-type field)
                      :initform default :initfunction (lambda () (eval default))
                      :readers (and reader (list reader)))))

(defun layout-fields (layout)
  (let ((description (and layout (%layout-description layout))))
    (and (consp description) (sb!kernel::description-fields description))))

(defun direct-fields (layout parent)
  "The fields that LAYOUT adds to those of PARENT, or gives another default or type."
  (flet ((essence (field)
           (list (sb!kernel::field-name field) (sb!kernel::field-default field)
                 (sb!kernel::field-type field))))
    (let ((inherited (mapcar #'essence (layout-fields parent))))
      (remove-if (lambda (field) (member (essence field) inherited :test #'equal))
                 (layout-fields layout)))))

(defun mirror-structure (layout)
  (let* ((depth (%layout-depth layout))
         (parent (and (plusp depth) (%tail-ref :layout layout (1- depth))))
         (superclasses (cond ((null parent) (list (named-class t)))
                             ((eq (%layout-name parent) 'stream)
                              (list (named-class stream)
                                    (layout-class (%tail-ref :layout layout 0))))
                             (t (list (layout-class parent)))))
         (fields (direct-fields layout parent))
         (class (update-mirror (%layout-class layout) 'structure-class (%layout-name layout)
                               superclasses (mapcar #'mirror-field fields) '())))
    (setf (%class-layout class) layout
          (%layout-class layout) class)))

(defun mirror-condition-slot (slot)
  (let ((accessors (sb!kernel::condition-slot-accessors slot)))
    (make-direct-slot :name (sb!kernel::condition-slot-name slot)
                      :initargs (sb!kernel::condition-slot-initargs slot)
                      :initfunction (sb!kernel::condition-slot-initializer slot)
                      :allocation (if (sb!kernel::condition-slot-shared slot) :class :instance)
                      :readers (remove-if #'consp accessors)
                      :writers (remove-if-not #'consp accessors))))

(defun condition-mirror (name)
  (let ((class (info name :class)))
    (and class (is-a class condition-class) class)))

(defun mirror-condition (name)
  "A parent that is not defined yet gets an empty mirror, which its definition will fill."
  (let ((definition (or (info name :condition)
                        (sb!kernel::make-condition-definition :parents '(condition)))))
    (update-mirror (condition-mirror name) 'condition-class name
                   (or (mapcar (lambda (name) (or (condition-mirror name) (mirror-condition name)))
                               (sb!kernel::condition-definition-parents definition))
                       (list (named-class t)))
                   (mapcar #'mirror-condition-slot
                           (sb!kernel::condition-definition-slots definition))
                   (loop for (initarg . function)
                           in (sb!kernel::condition-definition-default-initargs definition)
                         collect (list initarg `(funcall ',function) function)))))

(defun mirror-layout (layout)
  "Finds the class for a LAYOUT that has none yet."
  (let ((name (%layout-name layout)))
    (setf (%layout-class layout)
          (cond ((info name :condition) (or (condition-mirror name) (mirror-condition name)))
                ((eq layout (find-layout name)) (mirror-structure layout))
                ((plusp (%layout-depth layout)) (named-class structure-object))
                (t (named-class t))))))

(defun mirror-definition-of (name)
  (if (info name :condition)
      (mirror-condition name)
      (mirror-structure (find-layout name))))

(defun mirror-existing-definitions ()
  (let ((names '()))
    (do-all-symbols (symbol)
      (when (or (info symbol :condition) (find-layout symbol))
        (push symbol names)))
    (dolist (name (stable-sort names #'string<))
      (unless (info name :class)
        (mirror-definition-of name)))))

(make-blueprint-layouts)
(make-built-in-classes)
(make-blueprint-classes)
(mirror-existing-definitions)
(connect-type-system)
