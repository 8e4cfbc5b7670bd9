;;;; From forms to the tree: expands macros, resolves names and turns declarations into casts.
;;;;
;;;; A malformed form is reported, and the function around it signals the error when it runs.
;;;; A transform may put a lexical in a form, to mean its value.

(in-package "SB!C")

(define-exports #:sb!kernel #:signal-compiled-error #:step-call)
(define-exports #:sb!c #:insert-step-conditions)

(defvar *environment* nil "The environment of the call that a transform is rewriting.")
(defvar *reported* '() "The positions in this code unit at which no more is to be said of types.")
(defvar *inlining* '() "The functions whose bodies are being parsed in place of calls.")
(defvar *quiet* nil
  "True where nothing is reported: :AGAIN in code that has been parsed before, and T in code that
comes from elsewhere, whose positions mean nothing here.")

(defconstant +form-depth-limit+ 10000 "How deeply forms and their expansions may nest.")
(declaim (type fixnum *form-depth*))
(defvar *form-depth* 0)

(defun deeper-form-depth ()
  (if (< *form-depth* +form-depth-limit+)
      (1+ *form-depth*)
      (syntax-error "Forms nest here beyond the compiler's limit of ~D levels.  A macro may be ~
                     expanding without end, or the code may be circular."
                    +form-depth-limit+)))

(defmacro define-special-operator (name (environment &rest lambda-list) &body body)
  "Defines how to parse a form that starts with NAME."
  (let ((function (symbolicate "PARSE-" name "-FORM")))
    `(progn
       (defun ,function (form ,environment)
         (declare (ignorable ,environment))
         (unless (accepts-count-p ',lambda-list (length (rest form)))
           (syntax-error "~S has the wrong number of parts for ~S." form ',name))
         (apply (lambda ,lambda-list ,@body) (rest form)))
       (setf (info ',name :parser) #',function))))

(defun accepts-count-p (lambda-list count)
  "Can a function with LAMBDA-LIST, or with those argument types, take COUNT arguments?"
  (let ((optional nil))
    (dolist (item lambda-list (<= count 0))
      (cond ((eq item '&optional) (setf optional t))
            ((member item '(&rest &key)) (return t))
            ((and (<= count 0) (not optional)) (return nil))
            (t (decf count))))))

(defmacro define-transform (names lambda-list &body body)
  "Defines how to rewrite a call to each of NAMES, a symbol or a list of function names.  BODY sees
the function's name as NAME and returns a form, or NIL to leave the call alone."
  `(add-transform ',(if (listp names) names (list names)) ',lambda-list
                  (lambda (name ,@lambda-list)
                    (declare (ignorable name))
                    ,@body)))

(defun add-transform (names lambda-list function)
  (dolist (item names)
    (let ((name item))
      (setf (info name :source-transform)
            (lambda (arguments)
              (and (accepts-count-p lambda-list (length arguments))
                   (apply function name arguments)))))))

(defun parse-all (forms environment)
  (loop for form in forms collect (parse form environment)))

(defun parse-sequence (forms environment)
  (if forms
      (let ((nodes (parse-all forms environment)))
        (sequence-of (butlast nodes) (first (last nodes))))
      (make-constant-node nil)))

(declaim (ftype (function (t t) node) parse))
(defun parse (form environment)
  "The tree for FORM in ENVIRONMENT."
  (cond ((consp form)
         (let ((position (and *source-positions* (not (eq *quiet* t))
                              (gethash form *source-positions*)))
               (*form-depth* (deeper-form-depth)))
           (if position
               (let ((*source-position* position))
                 (parse-compound form environment))
               (parse-compound form environment))))
        ((symbolp form) (parse-symbol form environment))
        ((lexical-p form) (make-reference-node form))
        (t (make-constant-node form))))

(defun parse-guarded (function)
  "The node that FUNCTION returns, or, if it signals an error, a node that signals one too."
  (let ((position nil))
    (handler-case (handler-bind ((error (lambda (condition)
                                          (declare (ignore condition))
                                          (setf position *source-position*))))
                    (funcall function))
      (error (condition)
        (let ((*source-position* position))
          (report-compiler-error condition)
          (global-call 'signal-compiled-error
                       (list (make-constant-node (brief-report condition)))))))))

(defun global-call (name arguments)
  "A plain call of the global function NAME on the nodes ARGUMENTS."
  (make-call-node (make-global-node name) arguments nil))

(defun primitive (name &rest arguments)
  "A node that applies the primitive NAME to the nodes ARGUMENTS."
  (make-primitive-node (info name :primitive) arguments t))

;;;; Casts

(defun cast (specifier node environment &optional (checked (safe-p environment)))
  "NODE, asserted to have the type SPECIFIER."
  (let ((specifiers (if (eq specifier t) '() (values-specifiers specifier)))
        (estimates '()) (checks '()) (variable nil) (check nil))
    (dolist (type specifiers)
      (multiple-value-bind (estimate testable) (testable-estimate type)
        (when (and checked (not testable) (null estimates))
          (setf variable (make-lexical nil)
                check (parse `(if (%typep-declared ,variable ',type)
                                  nil
                                  (signal-type-error ,variable ',type))
                             (bare-environment environment))))
        ;; A later value whose type cannot be tested is neither checked nor trusted.
        (push (if (and checked (not testable) estimates) *anything* estimate) estimates)
        (push (and checked testable) checks)))
    (if (and (null check) (every (lambda (estimate) (eq estimate *anything*)) estimates))
        node
        (make-cast-node node specifiers (nreverse estimates) (nreverse checks) variable check))))

;;;; Variables

(defun special-type (name environment)
  (both-types (or (info name :variable-type) t) (free-type name environment)))

(defun check-declared (name environment)
  (unless (or (info name :variable-kind) (assoc name (lexenv-variables environment)))
    (unless (eq *quiet* :again)
      (note-undefined-variable name (mapcar #'car (lexenv-variables environment))))))

(defun parse-symbol (name environment)
  (let ((meaning (cdr (assoc name (lexenv-variables environment) :test #'eq))))
    (cond ((lexical-p meaning)
           (setf (lexical-used-p meaning) t)
           (cast (free-type meaning environment) (make-reference-node meaning) environment))
          ((or (consp meaning) (and (null meaning) (eq (info name :variable-kind) :macro)))
           (let ((*form-depth* (deeper-form-depth)))
             (parse (macroexpand-1 name environment) environment)))
          ((or (null name) (eq name t) (keywordp name)) (make-constant-node name))
          ((and (info name :constant-value)
                (let ((value (first (info name :constant-value))))
                  ;; A copy of anything else would not be EQL to the constant.
                  (or (numberp value) (characterp value)
                      (and (symbolp value) (symbol-package value)))))
           (make-constant-node (first (info name :constant-value))))
          (t
           (check-declared name environment)
           (cast (free-type name environment)
                 (cast (or (info name :variable-type) t)
                       (make-primitive-node (info '%dynamic-value :primitive)
                                            (list (make-constant-node name)) (safe-p environment))
                       environment nil)
                 environment)))))

(defun parse-assignment (name form environment)
  (check-variable-name name)
  (let ((meaning (cdr (assoc name (lexenv-variables environment) :test #'eq))))
    (cond ((lexical-p meaning)
           (setf (lexical-assigned-p meaning) t
                 (lexical-used-p meaning) t)
           (make-assignment-node
            meaning (cast (both-types (lexical-specifier meaning) (free-type meaning environment))
                          (parse form environment) environment)))
          ((or (consp meaning) (and (null meaning) (eq (info name :variable-kind) :macro)))
           (parse `(setf ,(macroexpand-1 name environment) ,form) environment))
          (t
           (check-not-constant name)
           (check-declared name environment)
           (primitive '%set-dynamic-value (make-constant-node name)
                      (cast (special-type name environment) (parse form environment)
                            environment))))))

;;;; Calls

(defun stepped-call-p (name local environment)
  "Whether a form that starts with NAME, whose LOCAL meaning may be NIL, is a call that STEP shows.
Calls that the system's macros make to its own workings are not."
  (and (eql (cdr (or (assoc 'insert-step-conditions (lexenv-policy environment))
                     (assoc 'insert-step-conditions *policy*)))
            3)
       (not *quiet*)
       (if local
           (lexical-p local)
           (not (or (info name :parser) (info name :macro)
                    (and (name-locked-p name)
                         (not (eq (symbol-package name) (symbol-package 'car))))
                    (and (or (info name :primitive) (info name :source-transform))
                         (not (fboundp name))))))))

(defun parse-compound (form environment)
  (unless (proper-list-length form)
    (syntax-error "The form ~S is not a proper list." form))
  (let ((head (first form)))
    (cond ((symbolp head)
           (let ((local (lookup-function head environment)))
             (cond ((stepped-call-p head local environment)
                    (global-call 'step-call
                                 (list* (make-constant-node form) (parse `#',head environment)
                                        (parse-all (rest form) environment))))
                   ((lexical-p local)
                    (when (lexical-source local)
                      (check-local-call head (second (car (lexical-source local))) (rest form)))
                    (parse-local-call local (rest form) environment))
                   (local (parse-macro-call form environment))
                   ((info head :parser) (funcall (info head :parser) form environment))
                   ((and (info head :macro) (not (info head :compiler-macro)))
                    (parse-macro-call form environment))
                   (t (parse-global-call (call-variant head environment) (rest form) form
                                         environment)))))
          ((and (consp head) (eq (first head) 'lambda))
           (let* ((arguments (parse-all (rest form) environment))
                  (function (parse-lambda head environment)))
             (check-local-call 'lambda (second head) (rest form))
             (direct-call function arguments environment)))
          (t (syntax-error "~S is not the name of a function, in the form ~S." head form)))))

(defun parse-macro-call (form environment)
  "The tree for FORM's expansion.  If the macro fails, only this form signals an error when run."
  (let* ((expansion nil)
         (failure (parse-guarded (lambda ()
                                   (setf expansion (macroexpand-1 form environment))
                                   nil))))
    (or failure (parse expansion environment))))

(defun expand-compiler-macro (function form environment)
  "FORM as its compiler macro FUNCTION rewrites it.  One that fails leaves the form alone."
  (handler-case (funcall *macroexpand-hook* function form environment)
    (error (condition)
      (compiler-style-warn "The compiler macro for ~S failed, and was not used: ~A"
                           (first form) condition)
      form)))

(defun parse-global-call (symbol forms form environment)
  "The tree for FORM, which calls the function in SYMBOL on FORMS."
  (let* ((status (inline-status symbol environment))
         (open (not (eq status :notinline)))
         (macro (and open (info symbol :compiler-macro)))
         (transform (and open (info symbol :source-transform)))
         (operator (info symbol :primitive))
         (expansion (if macro (expand-compiler-macro macro form environment) form)))
    (cond ((not (eq expansion form)) (parse expansion environment))
          ((info symbol :macro) (parse-macro-call form environment))
          ((and transform
                (setf expansion (let ((*environment* environment)) (funcall transform forms))))
           (parse expansion environment))
          (operator
           (unless (accepts-count-p (operator-lambda-list operator) (length forms))
             (syntax-error "~S has the wrong number of arguments for a primitive." form))
           (make-primitive-node operator (parse-all forms environment) (safe-p environment)))
          ((and (eq status :inline) (info symbol :inline-expansion)
                (not (member symbol *inlining*)))
           (check-global-call symbol forms)
           (parse-inline symbol (info symbol :inline-expansion) (bare-environment environment)
                         forms environment))
          (t (when open
               (check-global-call symbol forms))
             (note-function-use (symbol-function-name symbol))
             (let ((self (and open (local-declaration :self symbol environment))))
               (if self
                   (parse-self-call self forms environment)
                   (global-call symbol (parse-all forms environment))))))))
