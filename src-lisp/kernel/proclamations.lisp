;;;; Global declarations, and the definitions of constants, symbol macros and types.
;;;;
;;;; At load time all of these only store into INFO, so they work at any point of cold-init.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:*policy* #:declare-special #:type-name-defined-p #:truly-the #:muffled-type)
(define-exports #:sb!ext
  #:truly-the #:muffle-conditions #:unmuffle-conditions #:disable-package-locks
  #:enable-package-locks #:global #:always-bound #:maybe-inline #:freeze-type #:inhibit-warnings)

(defvar *policy* '((speed . 1) (safety . 1) (debug . 1) (space . 1) (compilation-speed . 1))
  "The global level of each optimization quality.  The list is replaced, never changed.
Under MUFFLE-CONDITIONS it may also hold the type of the warnings that the compiler drops.")

(defun muffled-type (specifier policy)
  "The entry for POLICY, an alist, once a SPECIFIER that muffles or unmuffles has been obeyed."
  (let ((old (cdr (or (assoc 'muffle-conditions policy) (assoc 'muffle-conditions *policy*))))
        (types (cons 'or (rest specifier))))
    (cons 'muffle-conditions
          (if (eq (first specifier) 'muffle-conditions)
              (list 'or types old)
              (list 'and (list 'not types) old)))))

(defun declare-variable-kind (name kind)
  (unless (symbolp name)
    (syntax-error "~S cannot be a variable, since it is not a symbol." name))
  (let ((old (if (keywordp name) :constant (info name :variable-kind))))
    (unless (or (null old) (eq old kind))
      (flet ((description (kind)
               (ecase kind
                 (:special "a special variable")
                 (:global "a global variable")
                 (:constant "a constant")
                 (:macro "a symbol macro"))))
        (syntax-error "~S is ~A, so it cannot become ~A."
                      name (description old) (description kind))))
    (unless old
      (check-name-lock name "defining the variable ~S")))
  (setf (info name :variable-kind) kind))

(defun declare-special (name)
  "Proclaims NAME special."
  (declare-variable-kind name :special)
  #!+cross-compiler (mirror-definition :special name))

(defun type-name-defined-p (name)
  "Whether the symbol NAME is the name of a type."
  (and (or (member name '(t nil structure-object))
           (info name :standard-type) (info name :type-expander) (info name :structure)
           (info name :condition) (info name :class) (info name :expected-class))
       t))

(defun proclaim-quality (setting)
  (let ((quality (if (consp setting) (first setting) setting))
        (level (if (consp setting) (second setting) 3))
        (others '()))
    (unless (and (symbolp quality) (member level '(0 1 2 3)))
      (syntax-error "~S is not an optimization quality with a level from 0 to 3." setting))
    (dolist (entry *policy*)
      (unless (eq (car entry) quality)
        (push entry others)))
    (setq *policy* (cons (cons quality level) (nreverse others)))))

(defun proclaim (specifier)
  "Makes the declaration SPECIFIER hold globally."
  (unless (and (consp specifier) (proper-list-length specifier))
    (error 'type-error :datum (if (consp specifier) (cdr (last specifier)) specifier)
                       :expected-type (if (consp specifier) 'list 'cons)))
  (let ((head (first specifier)) (arguments (rest specifier)))
    (flet ((store (names key value)
             (dolist (name names)
               (when (and (member key '(:variable-type :function-type))
                          (not (equal (info name key) value)))
                 (check-name-lock name "declaring the type of ~S"))
               (setf (info name key) value))))
      (case head
        (special (mapc #'declare-special arguments))
        (type (store (rest arguments) :variable-type (first arguments)))
        (ftype (store (rest arguments) :function-type (first arguments)))
        (inline (store arguments :inline :inline))
        (notinline (store arguments :inline :notinline))
        (optimize (mapc #'proclaim-quality arguments))
        ((muffle-conditions unmuffle-conditions)
         (push (muffled-type specifier '()) *policy*))
        (disable-package-locks (store arguments :lock-disabled t))
        (enable-package-locks (store arguments :lock-disabled nil))
        (global (dolist (name arguments) (declare-variable-kind name :global)))
        ;; Promises and hints of which the compiler makes no use.
        ((always-bound maybe-inline freeze-type))
        (declaration
         (dolist (name arguments)
           (check-name-lock name "defining the declaration ~S")
           (when (type-name-defined-p name)
             (syntax-error "The type ~S cannot also name a declaration." name))
           #!+cross-compiler (mirror-definition :declaration name)
           (setf (info name :declaration) t)))
        (t (cond ((info head :declaration))
                 ((or (consp head) (type-name-defined-p head))
                  (store arguments :variable-type head))
                 (t (warn "~S is not a declaration that can be proclaimed." specifier)))))))
  nil)

(defmacro declaim (&rest specifiers)
  "Proclaims each of SPECIFIERS, at compile time too."
  (apply #'at-all-times (mapcar (lambda (specifier) `(proclaim ',specifier)) specifiers)))

(defmacro truly-the (type form)
  "As THE, but the compiler trusts the TYPE and checks nothing."
  `(the ,type ,form))

;;; Constants and symbol macros

;; The condition macros bind these, and are used before the condition system is loaded.
(declaim (special *handler-clusters* *restart-clusters*))

(defun declare-constant (name value)
  (let ((old (info name :constant-value)))
    (declare-variable-kind name :constant)
    ;; Compiling a file and then loading it makes a string or a list twice.
    (unless (and old (or (eql (first old) value) (equal (first old) value)))
      (when old
        (cerror "Change the constant." "The constant ~S is ~S, and would become ~S."
                name (first old) value))
      (setf (info name :constant-value) (list value)))))

(defun install-constant (name value)
  (declare-constant name value)
  #!+cross-compiler (mirror-definition :constant name value)
  #!-cross-compiler (let ((record (%symbol-record name)))
                      (setf (%symbol-value record) (first (info name :constant-value))
                            (%symbol-flags record) (logior (%symbol-flags record)
                                                           +symbol-constant-flag+))))

(defun anticipate-constant (name function)
  "Gives NAME the value of FUNCTION, unless that can only be computed at load time."
  (let ((values (ignore-errors (list (funcall function)))))
    (if values
        (install-constant name (first values))
        (declare-variable-kind name :constant))))

(defmacro defconstant (name value &optional documentation)
  "Defines NAME as a variable whose value never changes."
  `(progn (eval-when (:compile-toplevel)
            ,(if (constantp value)
                 `(install-constant ',name ,value)
                 `(anticipate-constant ',name #'(lambda () ,value))))
          (install-constant ',name ,value)
          ,@(documentation-forms name 'variable documentation)
          (note-definition ',name :constant)))

(defun install-symbol-macro (name expansion)
  (when (info name :variable-kind)
    (check-name-lock name "defining the symbol macro ~S"))
  (declare-variable-kind name :macro)
  #!+cross-compiler (mirror-definition :symbol-macro name expansion)
  (setf (info name :symbol-macro) expansion))

(defmacro define-symbol-macro (name expansion)
  "Makes the symbol NAME stand for the form EXPANSION."
  `(progn ,(at-all-times `(install-symbol-macro ',name ',expansion))
          (note-definition ',name :symbol-macro)))

;;; Types

(defun check-new-type-name (name)
  (when (or (member name '(t nil)) (info name :standard-type))
    (syntax-error "The standard type ~S cannot be redefined." name))
  (when (info name :declaration)
    (syntax-error "The declaration ~S cannot also name a type." name))
  (check-name-lock name "defining the type ~S"))

(defun install-type (name expander)
  (check-new-type-name name)
  #!+cross-compiler (mirror-definition :type name expander)
  (setf (info name :type-expander) expander)
  (incf *type-generation*))

(defmacro deftype (name lambda-list &body body)
  "Defines NAME as an abbreviation of the type specifier that BODY returns."
  (expander-definition 'install-type :type 'type name lambda-list body))

;;; Exports

#!-cross-compiler
(defun export-names (package names)
  (dolist (name names)
    (export (list (intern name package)) package)))

#!-cross-compiler
(defmacro define-exports (package &rest names)
  "Exports NAMES from PACKAGE.  The cross-compiler does so before it reads any file."
  (at-all-times `(export-names ,(string package) ',(mapcar #'string names))))

;;; The standard's variables, which their own files define.

(eval-when (:compile-toplevel :load-toplevel :execute)
  (declare-constant t t)
  (declare-constant nil nil))

(declaim (special * ** *** + ++ +++ - / // /// *break-on-signals* *compile-file-pathname*
                  *compile-file-truename* *compile-print* *compile-verbose* *debug-io*
                  *debugger-hook* *default-pathname-defaults* *error-output* *features*
                  *gensym-counter* *load-pathname* *load-print* *load-truename* *load-verbose*
                  *macroexpand-hook* *modules* *package* *print-array* *print-base* *print-case*
                  *print-circle* *print-escape* *print-gensym* *print-length* *print-level*
                  *print-lines* *print-miser-width* *print-pprint-dispatch* *print-pretty*
                  *print-radix* *print-readably* *print-right-margin* *query-io* *random-state*
                  *read-base* *read-default-float-format* *read-eval* *read-suppress* *readtable*
                  *standard-input* *standard-output* *terminal-io* *trace-output*))

(defconstant lambda-list-keywords
  '(&optional &rest &body &key &allow-other-keys &aux &whole &environment)
  "The symbols that have a meaning of their own in a lambda list.")
