;;;; DEFMETHOD and DEFGENERIC.

(in-package "SB!CLOS")

(defun expect-functions (&rest names)
  "Tells the compiler that NAMES will be generic functions, whether or not it is at top level."
  (dolist (name names)
    (sb!c:note-function-definition name)))

(defun check-generic-name (name)
  (unless (and name (function-name-p name))
    (syntax-error "~S cannot name a generic function, since it is neither a symbol nor ~
                   (SETF symbol)." name)))

;;;; The functions of methods

(defun safe-code-p (specifiers environment)
  (let ((settings (loop for specifier in specifiers
                        when (and (consp specifier) (eq (first specifier) 'optimize))
                          append (rest specifier))))
    (or (member 'safety settings)
        (eql 3 (or (second (assoc 'safety (remove-if #'atom settings)))
                   (cdr (assoc 'safety (append (and environment (lexenv-policy environment))
                                               *policy*))))))))

(defun forgive-unused (specifiers)
  "SPECIFIERS with IGNORE weakened, since CALL-NEXT-METHOD uses every parameter."
  (mapcar (lambda (specifier)
            (if (and (consp specifier) (eq (first specifier) 'ignore))
                (cons 'ignorable (rest specifier))
                specifier))
          specifiers))

(defun argument-variables (signature)
  (remove nil (append (lambda-list-required signature)
                      (loop for (name nil supplied) in (append (lambda-list-optional signature)
                                                               (mapcar #'rest
                                                                       (lambda-list-keys signature))
                                                               (lambda-list-aux signature))
                            collect name collect supplied)
                      (list (lambda-list-rest signature)))))

(defun pass-on-form (function required optional rest)
  "A call of FUNCTION on the original arguments.  OPTIONAL holds lists (value supplied-p)."
  (cond (optional
         `(if ,(second (first optional))
              ,(pass-on-form function (append required (list (first (first optional))))
                             (rest optional) rest)
              (funcall ,function ,@required)))
        (rest `(apply ,function ,@required ,rest))
        (t `(funcall ,function ,@required))))

(defun method-lambda-parts (signature)
  "A lambda list like SIGNATURE that takes any keyword and copies the original arguments; and the
variables of those copies, as three values that suit PASS-ON-FORM."
  (let* ((copies '())
         (optional (loop for (name default supplied) in (lambda-list-optional signature)
                         collect (list name default (or supplied (gensym "SUPPLIED")))))
         (rest (or (lambda-list-rest signature)
                   (and (lambda-list-key-p signature) (gensym "REST")))))
    (flet ((copy (name)
             (first (first (push (list (make-symbol (symbol-name name)) name) copies)))))
      (let ((required-copies (mapcar #'copy (lambda-list-required signature)))
            (optional-copies (loop for (name nil supplied) in optional
                                   collect (list (copy name) (copy supplied))))
            (rest-copy (and rest (copy rest))))
        (values `(,@(lambda-list-required signature)
                  ,@(and optional (cons '&optional optional))
                  ,@(and rest (list '&rest rest))
                  ,@(and (lambda-list-key-p signature)
                         `(&key ,@(loop for (key name default supplied)
                                          in (lambda-list-keys signature)
                                        collect `((,key ,name) ,default
                                                  ,@(and supplied (list supplied))))
                                &allow-other-keys))
                  &aux ,@(reverse copies) ,@(lambda-list-aux signature))
                required-copies optional-copies rest-copy)))))

(defun maker-expression (lambda-list body environment)
  "The lambda expression of the maker for a method.  BODY may start with declarations."
  (multiple-value-bind (forms specifiers) (parse-body body :documentation t)
    (multiple-value-bind (list required optional rest)
        (method-lambda-parts (parse-lambda-list lambda-list))
      (with-gensyms (method next next-p arguments)
        `(lambda (,method ,next ,next-p)
           (declare (type function ,next) (ignorable ,method ,next ,next-p))
           (flet ((next-method-p () ,next-p))
             (declare (ignorable #'next-method-p))
             (lambda ,list
               (declare (ignorable ,@(argument-variables (parse-lambda-list lambda-list)))
                        ,@(forgive-unused specifiers))
               (flet ((call-next-method (&rest ,arguments)
                        (cond (,arguments
                               ,@(and (safe-code-p specifiers environment)
                                      `((check-next-arguments ,method (list ,@required)
                                                              ,arguments)))
                               (apply ,next ,arguments))
                              (t ,(pass-on-form next required optional rest)))))
                 (declare (inline call-next-method) (ignorable #'call-next-method))
                 ,@forms))))))))

(defun standard-method-lambda (expression environment)
  "The lambda expression of a method function as the MOP describes it."
  (with-gensyms (arguments next-methods)
    `(lambda (,arguments ,next-methods)
       (apply (funcall ,(maker-expression (second expression) (cddr expression) environment)
                       nil (next-methods-closure nil ,next-methods) (and ,next-methods t))
              ,arguments))))

(defun method-lambda-customizers (name)
  "If a program's MAKE-METHOD-LAMBDA serves the generic function NAME, its first two arguments."
  (let ((generic (and (fboundp name) (untraced-definition name))))
    (and (generic-function-p generic)
         (customized-p 'make-method-lambda (class-of generic) (%generic-method-class generic))
         (list generic (class-prototype (%generic-method-class generic))))))

;;;; The macros

(defun specializer-form (name)
  (cond ((typep name '(cons (eql eql) (cons t null))) `(intern-eql-specializer ,(second name)))
        ((or (symbolp name) (is-a name specializer)) `',name)
        (t (syntax-error "~S is not a specializer: it is neither a class name nor (EQL form)."
                         name))))

(defun method-form (name description environment)
  (let* ((tail (or (member-if #'listp description)
                   (syntax-error "A method of ~S has no lambda list." name)))
         (qualifiers (ldiff description tail))
         (lambda-list (extract-lambda-list (first tail)))
         (names (extract-specializer-names (first tail)))
         (specializers (if (every #'symbolp names)
                           `',names
                           `(list ,@(mapcar #'specializer-form names))))
         (customizers (method-lambda-customizers name)))
    (multiple-value-bind (forms specifiers documentation) (parse-body (rest tail) :documentation t)
      (let ((body `((declare (lambda-name (method ,name ,@qualifiers
                                                  ,(substitute-if '? #'standard-object-p names)))
                             ,@specifiers)
                    (block ,(function-block-name name) ,@forms)))
            (leading `(',name ',qualifiers ,specializers ',lambda-list)))
        (if customizers
            (multiple-value-bind (expression initargs)
                (make-method-lambda (first customizers) (second customizers)
                                    `(lambda ,lambda-list ,@body) environment)
              `(install-method ,@leading :function #',expression :documentation ,documentation
                               ,@(mapcar (lambda (item) `',item) initargs)))
            `(install-quick-method ,@leading ,documentation
                                   #',(maker-expression lambda-list body environment)))))))

(defmacro defmethod (name &rest description &environment environment)
  "Adds a method to the generic function NAME, which is made if need be."
  (check-generic-name name)
  (expect-functions name)
  (let ((form (method-form name description environment))
        (tail (member-if #'listp description)))
    `(progn (note-definition ',name '(:method ,@(ldiff description tail)
                                      ,(substitute-if '? #'standard-object-p
                                                      (extract-specializer-names (first tail)))))
            ,form)))

(defun check-generic-declaration (specifier)
  (unless (and (consp specifier)
               (not (member (first specifier)
                            '(special ftype function inline notinline declaration))))
    (syntax-error "DEFGENERIC does not allow the declaration ~S." specifier)))

(defun generic-option-initargs (option signature)
  (flet ((single (type)
           (unless (typep (rest option) `(cons ,type null))
             (syntax-error "The option ~S should hold one ~(~A~)." option type))
           (list (first option) (second option))))
    (case (first option)
      (:argument-precedence-order (precedence-positions signature (rest option))
       (list (first option) (rest option)))
      (:method-combination
       (unless (typep (rest option) '(cons symbol list))
         (syntax-error "The option ~S should name a method combination." option))
       (list (first option) (rest option)))
      (:documentation (single 'string))
      ((:generic-function-class :method-class) (single 'symbol))
      (t (syntax-error "~S is not an option of DEFGENERIC." option)))))

(defmacro defgeneric (name lambda-list &body options)
  "Defines NAME as a generic function, with the methods that OPTIONS describe."
  (check-generic-name name)
  (let ((signature (parse-generic-lambda-list lambda-list))
        (initargs '()) (methods '()) (declarations '()))
    (dolist (option options)
      (unless (and (consp option) (proper-list-length option))
        (syntax-error "~S is not an option of DEFGENERIC." option))
      (case (first option)
        (:method (push `(defmethod ,name ,@(rest option)) methods))
        (declare (setq declarations (append declarations
                                            (mapc #'check-generic-declaration (rest option)))))
        (t (when (getf initargs (first option))
             (syntax-error "DEFGENERIC takes the option ~S only once." (first option)))
           (setq initargs (append initargs (generic-option-initargs option signature))))))
    (loop for (key default) on '(:generic-function-class standard-generic-function
                                 :method-combination (standard) :documentation nil)
            by #'cddr
          unless (getf initargs key)
            do (setq initargs (list* key default initargs)))
    (let ((definition `(install-generic ',name :lambda-list ',lambda-list
                                        :declarations ',declarations
                                        ,@(mapcar (lambda (item) `',item) initargs))))
      (expect-functions name)
      `(progn (note-definition ',name :generic-function)
              ,(if methods `(own-methods ,definition ,@(reverse methods)) definition)))))
