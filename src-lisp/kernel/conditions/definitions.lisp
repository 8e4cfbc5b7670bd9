;;;; DEFINE-CONDITION, and the record that it leaves in INFO.
;;;;
;;;; Defining a condition type only stores what was said.  Inheritance is worked out when the first
;;;; instance is made, so a parent may be defined later, and cold-init needs nothing but INFO.

(in-package "SB!KERNEL")

(defstruct (condition-slot (:copier nil) (:predicate nil)
                           (:constructor make-condition-slot
                               (name initargs accessors initializer shared)))
  (name nil :type symbol :read-only t)
  (initargs '() :type list :read-only t)
  ;; The names of its readers and writers.
  (accessors '() :type list :read-only t)
  (initializer nil :type (or null function) :read-only t)
  ;; For :ALLOCATION :CLASS, a cons whose cdr is the value once its car is true.
  (shared nil :type list :read-only t))

(defstruct (condition-definition (:copier nil) (:predicate nil))
  (name nil :type symbol :read-only t)
  (parents '() :type list :read-only t)
  (slots '() :type list :read-only t)
  ;; An alist of initarg and function.
  (default-initargs '() :type list :read-only t)
  (report nil :type (or symbol string function) :read-only t)
  ;; NIL, or the CONDITION-CLASS that was last worked out from this.
  (class nil))

(defun note-condition-type (name parents)
  "Makes NAME known as a type to the compiler, leaving alone a definition that is already loaded."
  (unless (info name :condition)
    (setf (info name :condition) (make-condition-definition :name name :parents parents))
    (incf *type-generation*)))

(defun parse-condition-slot (specifier)
  "A form that makes the slot's record, and the names of its readers and of its writers."
  (let ((name (if (consp specifier) (first specifier) specifier))
        (initargs '()) (readers '()) (writers '()) (seen '()) (initializer nil) (shared nil))
    (unless (and name (symbolp name))
      (syntax-error "~S cannot name a slot of a condition, because it is not a symbol." name))
    (do ((options (and (consp specifier) (rest specifier)) (cddr options)))
        ((null options))
      (unless (and (consp options) (consp (cdr options)))
        (syntax-error "The options in the slot ~S do not come in pairs." specifier))
      (let ((option (first options)) (value (second options)))
        (when (member option '(:initform :allocation :type :documentation))
          (when (member option seen)
            (syntax-error "The slot ~S has more than one ~S." name option))
          (push option seen))
        (case option
          (:initarg (push value initargs))
          (:reader (push value readers))
          (:writer (push value writers))
          (:accessor (push value readers) (push (list 'setf value) writers))
          (:initform (setq initializer `(lambda () ,value)))
          (:allocation (unless (member value '(:instance :class))
                         (syntax-error "The allocation ~S is not :INSTANCE or :CLASS." value))
                       (setq shared (eq value :class)))
          ((:type :documentation))
          (t (syntax-error "~S, in the slot ~S, is not a slot option." option name)))))
    (values `(make-condition-slot ',name ',(reverse initargs) ',(append readers writers)
                                  ,initializer ,(and shared '(list nil)))
            (reverse readers)
            (reverse writers))))

(defun condition-option (options key)
  "The arguments of the option KEY, which may occur only once."
  (let ((tail (member key options :key #'car)))
    (when (assoc key (rest tail))
      (syntax-error "DEFINE-CONDITION takes the option ~S only once." key))
    (rest (first tail))))

(defun default-initarg-forms (plist)
  (do ((rest plist (cddr rest))
       (forms '() (cons `(cons ',(first rest) (lambda () ,(second rest))) forms)))
      ((null rest) (nreverse forms))
    (unless (and (symbolp (first rest)) (consp (cdr rest)))
      (syntax-error "The default initargs ~S are not pairs of a symbol and a form." plist))))

(defmacro define-condition (name (&rest parent-types) (&rest slot-specs) &body options)
  "Defines NAME as a condition type with these parents and slots."
  (dolist (symbol (cons name parent-types))
    (unless (and symbol (symbolp symbol))
      (syntax-error "~S cannot name a condition type, because it is not a symbol." symbol)))
  (when (or (info name :declaration) (name-locked-p name))
    (check-new-type-name name))
  (dolist (option options)
    (unless (and (consp option) (member (car option) '(:report :default-initargs :documentation)))
      (syntax-error "~S is not an option of DEFINE-CONDITION." option)))
  (let ((parents (or parent-types (and (not (eq name 'condition)) '(condition))))
        (report (first (condition-option options :report)))
        ;; Accessors are generic functions as soon as there can be any.
        (definer (if *class-definition-hook* 'defmethod 'defun))
        (parameter (if *class-definition-hook* `(condition ,name) 'condition))
        (slots '())
        (accessors '()))
    (dolist (specifier slot-specs)
      (multiple-value-bind (form readers writers) (parse-condition-slot specifier)
        (push form slots)
        (dolist (reader readers)
          (push `(,definer ,reader (,parameter) (read-condition-slot condition ',reader ',name))
                accessors))
        (dolist (writer writers)
          (push `(,definer ,writer (value ,parameter)
                   (write-condition-slot value condition ',writer ',name))
                accessors))))
    `(progn
       (eval-when (:compile-toplevel)
         (note-condition-type ',name ',parents))
       (store-condition-definition
        ',name ',parents (list ,@(nreverse slots))
        (list ,@(default-initarg-forms (condition-option options :default-initargs)))
        ,(cond ((or (null report) (stringp report)) report)
               ((symbolp report) `(lambda (condition stream) (,report condition stream)))
               (t `(function ,report)))
        ',(first (condition-option options :documentation)))
       ,@(nreverse accessors)
       (note-definition ',name :condition))))
