;;;; Conditions as objects.
;;;;
;;;; A condition is an instance whose one slot holds a vector of values.  Its layout has no parent,
;;;; since a condition type can have several; the layout's description is a CONDITION-CLASS, which
;;;; holds the precedence list and the slots with all that they inherit.  When a type is redefined,
;;;; new instances get a new layout, and old ones keep the slots that they had.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:conditionp #:print-condition #:condition-slot-values #:condition-slot-value
  #:condition-precedence-list #:allocate-condition)

(defstruct (condition-class (:copier nil))
  ;; The definitions that this was worked out from, and their names; most specific first.
  (definitions '() :type list :read-only t)
  (precedence '() :type list :read-only t)
  (slots '() :type list :read-only t)
  (default-initargs '() :type list :read-only t)
  (layout nil :type layout :read-only t)
  ;; The *TYPE-GENERATION* in which DEFINITIONS were last found to be current.
  (checked nil :type (or null integer)))

(defvar *condition-type-names* nil "The names of all condition types, newest first.")

(defun store-condition-definition (name parents slots default-initargs report documentation)
  (when (or (standard-type-name-p name) (structure-depth name))
    (error "~S cannot be a condition type, because it already names another class." name))
  (check-new-type-name name)
  (dolist (parent parents)
    (when (or (standard-type-name-p parent)
              (structure-depth parent)
              (and (info parent :class) (subclass-name-p parent 'standard-object)))
      (error "~S cannot be a parent of ~S, because it is not a condition type." parent name))
    (when (subclass-name-p parent name)
      (error "~S cannot be a parent of ~S, which would be its own ancestor." parent name)))
  (setf (info name :condition)
        (make-condition-definition :name name :parents parents :slots slots
                                   :default-initargs default-initargs :report report))
  (when documentation
    (install-documentation name 'type documentation))
  (pushnew name *condition-type-names*)
  (incf *type-generation*)
  (when *class-definition-hook*
    (funcall *class-definition-hook* name))
  name)

;;;; Inheritance

(defun condition-ancestors (name)
  "The definitions of NAME and of all that it inherits from, in no particular order."
  (let ((definitions '()))
    (labels ((visit (ancestor)
               (let ((definition (info ancestor :condition)))
                 (unless definition
                   (error "~S inherits from ~S, which is not a condition type." name ancestor))
                 (unless (member definition definitions)
                   (push definition definitions)
                   (mapc #'visit (condition-definition-parents definition))))))
      (visit name))
    definitions))

(defun condition-precedence-list (name)
  "The condition type NAME and its ancestors, in the order that the standard gives for classes."
  (let* ((orders (mapcar (lambda (definition)
                           (cons (condition-definition-name definition)
                                 (condition-definition-parents definition)))
                         (condition-ancestors name)))
         (remaining (mapcar #'first orders))
         (placed '()))
    (flet ((free-p (candidate)
             (and (member candidate remaining)
                  (dolist (order orders t)
                    (when (do ((rest order (cdr rest)))
                              ((null (cdr rest)) nil)
                            (when (and (eq (second rest) candidate) (member (first rest) remaining))
                              (return t)))
                      (return nil))))))
      (do () ((null remaining) (nreverse placed))
        (let ((next (if placed
                        (dolist (child placed nil)
                          (let ((free (member-if #'free-p (rest (assoc child orders)))))
                            (when free
                              (return (first free)))))
                        name)))
          (unless next
            (error "The ancestors of ~S name their parents in contradictory orders." name))
          (push next placed)
          (setq remaining (remove next remaining)))))))

(defun inherit-condition-slot (slot inherited)
  (make-condition-slot (condition-slot-name slot)
                       (append (condition-slot-initargs slot) (condition-slot-initargs inherited))
                       (append (condition-slot-accessors slot) (condition-slot-accessors inherited))
                       (or (condition-slot-initializer slot) (condition-slot-initializer inherited))
                       (condition-slot-shared slot)))

(defun compute-condition-class (name)
  (let* ((precedence (condition-precedence-list name))
         (definitions (mapcar (lambda (name) (info name :condition)) precedence))
         (layout (make-layout name nil nil))
         (slots '())
         (default-initargs '()))
    (dolist (definition definitions)
      (dolist (slot (condition-definition-slots definition))
        (let ((same (member (condition-slot-name slot) slots :key #'condition-slot-name)))
          (if same
              (setf (car same) (inherit-condition-slot (car same) slot))
              (push slot slots))))
      (dolist (default (condition-definition-default-initargs definition))
        (unless (assoc (car default) default-initargs)
          (push default default-initargs))))
    (setf (%layout-description layout)
          (make-condition-class :definitions definitions :precedence precedence :layout layout
                                :slots (nreverse slots)
                                :default-initargs (nreverse default-initargs)))))

(defun current-condition-class (definition)
  (let ((class (condition-definition-class definition))
        (generation *type-generation*))
    (if (and class
             (or (eql (condition-class-checked class) generation)
                 (dolist (source (condition-class-definitions class)
                                 (setf (condition-class-checked class) generation))
                   (unless (eq source (info (condition-definition-name source) :condition))
                     (return nil)))))
        class
        (setf (condition-definition-class definition)
              (compute-condition-class (condition-definition-name definition))))))

;;;; Instances

(defun conditionp (object)
  "Whether OBJECT is a condition."
  (and (typep object '(%kind :instance))
       (condition-class-p (%layout-description (%instance-layout object)))))

(declaim (inline class-of-condition))
(defun class-of-condition (condition)
  (%layout-description (%instance-layout condition)))

(defun condition-of-type-p (condition name)
  (and (member name (condition-class-precedence (class-of-condition condition)) :test #'eq) t))

(defun find-condition-definition (type)
  (or (and (symbolp type) (info type :condition)) (condition-definition-within type)))

(defun condition-definition-within (type)
  "The definition of the oldest condition type within TYPE.  For an intersection of condition types,
one is made if there is none."
  (let* ((form (expand-type type))
         (name (cond ((symbolp form) form)
                     ((find-if (lambda (name) (subtypep name type)) *condition-type-names*
                               :from-end t))
                     ((and (eq (first form) 'and) (every #'condition-type-name-p (rest form)))
                      (store-condition-definition (make-symbol "COMBINED-CONDITION") (rest form)
                                                  '() '() nil nil)))))
    (or (and (symbolp name) (info name :condition))
        (error 'simple-type-error
               :datum type :expected-type '(satisfies condition-type-name-p)
               :format-control "~S is not a condition type." :format-arguments (list type)))))

(defun condition-type-name-p (object)
  (and (symbolp object) (info object :condition) t))

(defun initial-condition-slot-value (slot initargs)
  "The value for SLOT, and whether there is one."
  (do ((rest initargs (cddr rest)))
      ((null rest)
       (let ((initializer (condition-slot-initializer slot)))
         (if (and initializer (not (car (condition-slot-shared slot))))
             (values (funcall initializer) t)
             (values nil nil))))
    (when (member (first rest) (condition-slot-initargs slot))
      (return (values (second rest) t)))))

(defun make-condition (type &rest initargs)
  "A new condition of TYPE, whose slots are filled from INITARGS."
  (when (oddp (length initargs))
    (signal-program-error "The initargs ~S for the condition ~S do not come in pairs."
                          initargs type))
  (let* ((class (current-condition-class (find-condition-definition type)))
         (cells (make-array (length (condition-class-slots class)) :initial-element 0))
         (index 0))
    (dolist (default (condition-class-default-initargs class))
      (unless (nth-value 2 (get-properties initargs (list (car default))))
        (setq initargs (append initargs (list (car default) (funcall (cdr default)))))))
    ;; Every slot is a cons like those of shared slots, so access is the same for both.
    (dolist (slot (condition-class-slots class))
      (let ((cell (or (condition-slot-shared slot) (list nil))))
        (multiple-value-bind (value found) (initial-condition-slot-value slot initargs)
          (when found
            (setf (cdr cell) value (car cell) t)))
        (setf (svref cells index) cell)
        (incf index)))
    (%make-instance (condition-class-layout class) '(:boxed) cells)))

(defun allocate-condition (type)
  "A new condition of TYPE whose local slots are unbound."
  (let ((class (current-condition-class (find-condition-definition type))))
    (%make-instance (condition-class-layout class) '(:boxed)
                    (map 'simple-vector (lambda (slot) (or (condition-slot-shared slot) (list nil)))
                         (condition-class-slots class)))))

;;;; Slots

(defun find-condition-cell (condition test type)
  "The cell and name of the slot of CONDITION that passes TEST.  TYPE is one that has such a slot."
  (let ((index 0))
    (dolist (slot (and (conditionp condition)
                       (condition-class-slots (class-of-condition condition)))
                  (signal-type-error condition type))
      (when (funcall test slot)
        (return (values (svref (%instance-ref condition 0) index) (condition-slot-name slot))))
      (incf index))))

(defun find-accessor-cell (condition accessor type)
  (find-condition-cell condition
                       (lambda (slot)
                         (member accessor (condition-slot-accessors slot) :test #'equal))
                       type))

(defun condition-cell-value (condition cell name)
  (if (car cell)
      (cdr cell)
      (error 'unbound-slot :name name :instance condition)))

(defun read-condition-slot (condition reader type)
  (multiple-value-bind (cell name) (find-accessor-cell condition reader type)
    (condition-cell-value condition cell name)))

(defun write-condition-slot (value condition writer type)
  (let ((cell (find-accessor-cell condition writer type)))
    (setf (car cell) t (cdr cell) value)))

(defun condition-slot-value (condition name)
  "The value of the slot NAME of CONDITION."
  (condition-cell-value
   condition
   (find-condition-cell condition (lambda (slot) (eq (condition-slot-name slot) name)) nil)
   name))

(defun condition-slot-values (condition)
  "An alist of the names and values of the bound slots of CONDITION."
  (loop for slot in (condition-class-slots (class-of-condition condition))
        for cell across (the simple-vector (%instance-ref condition 0))
        when (car cell)
          collect (cons (condition-slot-name slot) (cdr cell))))

(defun print-condition (condition stream)
  "Writes the report of CONDITION to STREAM."
  (dolist (name (condition-class-precedence (class-of-condition condition))
                (format stream "The condition ~S was signalled." (type-of condition)))
    (let ((report (condition-definition-report (info name :condition))))
      (when report
        (return (if (stringp report)
                    (write-string report stream)
                    (funcall report condition stream))))))
  condition)
