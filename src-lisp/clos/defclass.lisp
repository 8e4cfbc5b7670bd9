;;;; DEFCLASS.

(in-package "SB!CLOS")

(defun initializer-form (form)
  "A form for the function that evaluates FORM."
  (if (or (typep form '(or (not (or symbol cons)) boolean keyword))
          (typep form '(cons (eql quote) (cons t null))))
      `(constant-initializer ,form)
      `(lambda () ,form)))

(defun check-pairs (list description)
  (unless (evenp (or (proper-list-length list) 1))
    (syntax-error "The ~A ~S do not come in pairs." description list)))

(defun parse-slot-specifier (specifier)
  "A form for the initargs of the direct slot that SPECIFIER describes, and its accessors' names."
  (let ((name (if (consp specifier) (first specifier) specifier))
        (options (and (consp specifier) (rest specifier)))
        (initargs '()) (readers '()) (writers '()) (others '()))
    (unless (and name (symbolp name))
      (syntax-error "~S cannot name a slot, because it is not a symbol other than NIL." name))
    (check-pairs options "slot options")
    (loop for (option value) on options by #'cddr
          do (unless (case option
                       ((:reader :accessor) (and value (symbolp value)))
                       (:writer (and value (function-name-p value)))
                       ((:initarg :allocation) (symbolp value))
                       (:documentation (stringp value))
                       (t (symbolp option)))
               (syntax-error "~S is not a valid ~S for the slot ~S." value option name))
             (case option
               (:initarg (push value initargs))
               (:reader (push value readers))
               (:writer (push value writers))
               (:accessor (push value readers) (push (list 'setf value) writers))
               (t (let ((entry (assoc option others)))
                    (cond ((null entry) (push (list option value) others))
                          ((member option '(:initform :type :allocation :documentation))
                           (syntax-error "The slot ~S has more than one ~S." name option))
                          (t (nconc entry (list value))))))))
    (values `(list :name ',name :initargs ',(reverse initargs)
                   :readers ',(reverse readers) :writers ',(reverse writers)
                   ,@(loop for (option . values) in (reverse others)
                           collect `',option
                           collect `',(if (rest values) values (first values))
                           when (eq option :initform)
                             append `(:initfunction ,(initializer-form (first values)))))
            (append readers writers))))

(defun default-initargs-form (plist)
  (check-pairs plist "default initargs")
  `(list ,@(loop for (initarg form . rest) on plist by #'cddr
                 do (cond ((not (symbolp initarg))
                           (syntax-error "~S cannot be an initarg, as it is not a symbol." initarg))
                          ((plist-tail rest (list initarg))
                           (syntax-error "The initarg ~S has more than one default." initarg)))
                 collect `(list ',initarg ',form ,(initializer-form form)))))

(defun class-option-forms (option)
  (case (first option)
    (:default-initargs (unless (proper-list-length option)
                         (syntax-error "The option ~S is not a proper list." option))
     '())
    ((:metaclass :documentation)
     (let ((type (if (eq (first option) :metaclass) 'symbol 'string)))
       (unless (typep (rest option) `(cons ,type null))
         (syntax-error "The option ~S should hold one ~(~A~)." option type)))
     `(,(first option) ',(second option)))
    ((:name :direct-slots :direct-superclasses :direct-default-initargs)
     (syntax-error "~S is not an option of DEFCLASS." option))
    (t `(',(first option) ',(rest option)))))

(defmacro defclass (name superclasses slots &rest options)
  "Defines NAME as a class with these direct superclasses and slots."
  (check-class-name name)
  (unless (and (proper-list-length superclasses) (every #'symbolp superclasses)
               (not (member nil superclasses)))
    (syntax-error "~S is not a list of the names of superclasses." superclasses))
  (unless (proper-list-length slots)
    (syntax-error "~S is not a list of slots." slots))
  (loop for (option . others) on options
        do (cond ((not (typep option '(cons symbol)))
                  (syntax-error "~S is not an option of DEFCLASS." option))
                 ((assoc (first option) (remove-if #'atom others))
                  (syntax-error "DEFCLASS takes the option ~S only once." (first option)))))
  (let ((names '()) (slot-forms '()) (accessors '()))
    (dolist (specifier slots)
      (multiple-value-bind (form functions) (parse-slot-specifier specifier)
        (let ((slot-name (if (consp specifier) (first specifier) specifier)))
          (when (member slot-name names)
            (syntax-error "The class ~S has more than one slot called ~S." name slot-name))
          (push slot-name names))
        (push form slot-forms)
        (setq accessors (append accessors functions))))
    (apply #'expect-functions accessors)
    `(progn
       (eval-when (:compile-toplevel) (expect-class ',name ',superclasses))
       (note-definition ',name :class)
       (ensure-class ',name
                     :direct-superclasses ',superclasses
                     :direct-slots (list ,@(reverse slot-forms))
                     :direct-default-initargs
                     ,(default-initargs-form (rest (assoc :default-initargs options)))
                     ,@(loop for option in options append (class-option-forms option))))))
