;;;; Lexical environments, and defining and expanding macros.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:lexenv #:lexenv-p #:make-lexenv #:copy-lexenv #:lexenv-variables #:lexenv-functions
  #:lexenv-blocks #:lexenv-tags #:lexenv-policy #:lexenv-declarations #:macro-entry-p
  #:local-macro-function #:macrolet-lexenv #:symbol-macrolet-lexenv #:constant-form-value
  #:with-gensyms #:once-only #:documentation-forms #:at-all-times)

(defstruct lexenv
  "A lexical environment; NIL is the null one.  Each slot is an alist keyed by name.  An entry
(name :MACRO . definition) is a local macro.  Any other is the compiler's, and hides global macros."
  (variables '() :type list)
  (functions '() :type list)
  (blocks '() :type list)
  (tags '() :type list)
  (policy '() :type list)
  (declarations '() :type list))

(defun macro-entry-p (entry)
  "Whether an ENTRY of a lexical environment defines a macro."
  (and (consp (cdr entry)) (eq (cadr entry) :macro)))

(defun special-operator-p (symbol)
  "Whether SYMBOL names a special operator."
  (declare (type symbol symbol))
  (case symbol
    ((block catch eval-when flet function go if labels let let* load-time-value locally macrolet
      multiple-value-call multiple-value-prog1 progn progv quote return-from setq symbol-macrolet
      tagbody the throw unwind-protect)
     t)
    (t nil)))

;;; Expansion

(defvar *macroexpand-hook* 'funcall "The function through which every expander is called.")

(defun macro-function (symbol &optional environment)
  "The expander of the macro SYMBOL in ENVIRONMENT, or NIL."
  (declare (type symbol symbol))
  (let ((entry (and environment (assoc symbol (lexenv-functions environment) :test #'eq))))
    (if entry
        (and (macro-entry-p entry) (cddr entry))
        (info symbol :macro))))

(defun (setf macro-function) (function symbol &optional environment)
  (declare (type function function) (type symbol symbol) (type null environment)
           (ignorable environment))
  (when (special-operator-p symbol)
    (syntax-error "The special operator ~S cannot be made a macro." symbol))
  (check-name-lock symbol "defining the macro ~S")
  #!+cross-compiler (mirror-definition :macro symbol function)
  #!-cross-compiler (when (%symbol-function (%symbol-record symbol))
                      (set-definition symbol nil))
  (setf (info symbol :macro) function))

(defun compiler-macro-function (name &optional environment)
  "The expander of the compiler macro NAME, unless ENVIRONMENT hides it."
  (and (not (and environment (assoc name (lexenv-functions environment) :test #'equal)))
       (info name :compiler-macro)))

(defun (setf compiler-macro-function) (function name &optional environment)
  (declare (type (or null function) function) (type null environment) (ignorable environment))
  (check-name-lock name "defining a compiler macro for ~S")
  (setf (info name :compiler-macro) function))

(defun macroexpand-1 (form &optional environment)
  "Expands FORM once.  The second value says whether it was a macro form."
  (cond ((symbolp form)
         (let ((entry (and environment (assoc form (lexenv-variables environment) :test #'eq))))
           (if (if entry (macro-entry-p entry) (eq (info form :variable-kind) :macro))
               (values (funcall *macroexpand-hook*
                                (constantly (if entry (cddr entry) (info form :symbol-macro)))
                                form environment)
                       t)
               (values form nil))))
        (t (let ((expander (and (consp form) (symbolp (car form))
                                (macro-function (car form) environment))))
             (if expander
                 (values (funcall *macroexpand-hook* expander form environment) t)
                 (values form nil))))))

(defun macroexpand (form &optional environment)
  "Expands FORM until it is no macro form.  The second value says whether it was one."
  (do ((expanded nil t)) (nil)
    (multiple-value-bind (expansion again) (macroexpand-1 form environment)
      (unless again
        (return (values form expanded)))
      (setq form expansion))))

(defun constantp (form &optional environment)
  "Whether FORM is known always to have the same value."
  (declare (ignore environment))
  (cond ((consp form) (and (eq (car form) 'quote) (consp (cdr form)) (null (cddr form))))
        ((symbolp form) (or (keywordp form) (and (info form :constant-value) t)))
        (t t)))

(defun constant-form-value (form)
  "The value of a FORM that satisfies CONSTANTP."
  (cond ((consp form) (second form))
        ((and (symbolp form) (not (keywordp form))) (first (info form :constant-value)))
        (t form)))

;;; Local macros

(defun local-macro-function (name lambda-list body lexenv)
  "The expander that MACROLET makes in LEXENV, of which only the macros are visible to it."
  (let ((macros (and lexenv
                     (make-lexenv
                      :variables (remove-if-not #'macro-entry-p (lexenv-variables lexenv))
                      :functions (remove-if-not #'macro-entry-p (lexenv-functions lexenv))
                      :policy (lexenv-policy lexenv)))))
    (values (evaluate-in-lexenv `#',(macro-lambda :macro name lambda-list body) macros))))

(defun macrolet-lexenv (definitions lexenv)
  "LEXENV, extended by the DEFINITIONS of a MACROLET."
  (let ((result (if lexenv (copy-lexenv lexenv) (make-lexenv))))
    (dolist (definition definitions result)
      (unless (>= (or (proper-list-length definition) 0) 2)
        (syntax-error "~S is not a name, a lambda list and a body." definition))
      (push (list* (first definition) :macro
                   (local-macro-function (first definition) (second definition) (cddr definition)
                                         lexenv))
            (lexenv-functions result)))))

(defun symbol-macrolet-lexenv (definitions lexenv)
  "LEXENV, extended by the DEFINITIONS of a SYMBOL-MACROLET."
  (let ((result (if lexenv (copy-lexenv lexenv) (make-lexenv))))
    (dolist (definition definitions result)
      (unless (eql (proper-list-length definition) 2)
        (syntax-error "~S is not a symbol and an expansion." definition))
      (when (member (info (check-bindable-name (first definition)) :variable-kind)
                    '(:special :global))
        (syntax-error "The global variable ~S cannot be a symbol macro." (first definition)))
      (push (list* (first definition) :macro (second definition)) (lexenv-variables result)))))

;;; Definition

(defun at-all-times (&rest forms)
  "A form that runs FORMS when it is compiled at top level, as well as when it is run."
  `(eval-when (:compile-toplevel :load-toplevel :execute) ,@forms))

(defun documentation-forms (name type string)
  "A list of the forms that record STRING, which may be NIL, as the documentation of NAME."
  (cond ((stringp string) `((install-documentation ',name ',type ,string)))
        (string (syntax-error "The documentation of ~S is ~S, not a string." name string))))

(defun expander-definition (installer kind documentation-type name lambda-list body)
  (multiple-value-bind (expander documentation) (macro-lambda kind name lambda-list body)
    `(progn ,(at-all-times `(,installer ',name #',expander))
            ,@(documentation-forms name documentation-type documentation)
            (note-definition ',name ,kind ',lambda-list))))

(defun install-macro (name expander)
  (setf (macro-function name) expander))

(defmacro defmacro (name lambda-list &body body)
  "Defines NAME as a global macro."
  (expander-definition 'install-macro :macro 'function name lambda-list body))

(defun install-compiler-macro (name expander)
  (setf (compiler-macro-function name) expander))

(defmacro define-compiler-macro (name lambda-list &body body)
  "Defines a rewriting of calls to NAME, which the compiler may use."
  (expander-definition 'install-compiler-macro :compiler-macro 'compiler-macro
                       name lambda-list body))

(defmacro destructuring-bind (lambda-list expression &body body)
  "Runs BODY with the variables of LAMBDA-LIST bound to the parts of a list."
  (multiple-value-bind (forms specifiers) (parse-body body)
    (let ((list (gensym "LIST")))
      `(let ((,list ,expression))
         ,(destructuring-form 'destructuring-bind lambda-list list list specifiers forms)))))

(defmacro with-gensyms (names &body body)
  "Runs BODY with each of NAMES bound to a fresh symbol."
  `(let ,(mapcar (lambda (name) `(,name (gensym ,(symbol-name name)))) names)
     ,@body))

(defmacro once-only (names &body body)
  "Each of NAMES holds a form.  Within BODY it holds a variable instead, which is bound to the value
of that form around the form that BODY returns."
  (let ((forms (gensym "FORMS")))
    `(let ((,forms (list ,@names)))
       (with-gensyms ,names
         (list 'let (mapcar #'list (list ,@names) ,forms) (progn ,@body))))))
