;;;; Defining functions and variables.
;;;;
;;;; Each definer expands into calls whose arguments are constants or lambda expressions.  The file
;;;; compiler dumps such a call as it stands, and the cross-compiler recognises those that genesis
;;;; can carry out itself.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:install-function #:install-macro #:install-constant #:install-type #:initialize-variable
  #:assign-variable #:forget-function)
(define-exports #:sb!ext #:defglobal)

;;; Functions

#!-cross-compiler
(defun install-function (name function)
  "Makes FUNCTION the global definition of NAME."
  (setf (fdefinition name) function))

;; A definition that is not at top level still keeps its callers from being warned about.
(define-compiler-macro install-function (&whole form name function)
  (declare (ignore function))
  (when (and (consp name) (eq (first name) 'quote))
    (sb!c:note-function-definition (second name)))
  form)

(defun forget-function (name)
  "Drops what the compiler knew of an earlier definition of NAME."
  (when (or (info name :structure-function) (info name :macro) (info name :inline-expansion))
    (check-name-lock name "defining the function ~S"))
  (when (info name :structure-function)
    (when (eq (info name :structure-function) :typed)
      (setf (info name :function-type) nil))
    (setf (info name :structure-function) nil
          (info name :source-transform) nil))
  (setf (info name :documentation) (remove 'function (info name :documentation) :key #'car)
        (info name :macro) nil
        (info name :inline-expansion) nil))

(defun install-inline-expansion (name expression)
  (setf (info name :inline-expansion) expression))

(defun tree-mentions-p (symbol tree)
  (do () ((atom tree) (eq tree symbol))
    (when (tree-mentions-p symbol (pop tree))
      (return t))))

(defun self-contained-p (expression lexenv)
  "Whether EXPRESSION means the same outside LEXENV."
  (flet ((unused-p (entry)
           (and (macro-entry-p entry) (not (tree-mentions-p (first entry) expression)))))
    (or (null lexenv)
        (and (null (lexenv-blocks lexenv))
             (null (lexenv-tags lexenv))
             (every #'unused-p (lexenv-variables lexenv))
             (every #'unused-p (lexenv-functions lexenv))))))

(defun function-definition-forms (name lambda-list body lexenv)
  (multiple-value-bind (forms specifiers documentation) (parse-body body :documentation t)
    (let ((expression `(lambda ,lambda-list
                         (declare (lambda-name ,name) ,@specifiers)
                         (block ,(function-block-name name) ,@forms))))
      `((install-function ',name #',expression)
        ,@(and (eq (info name :inline) :inline)
               (self-contained-p expression lexenv)
               (list (at-all-times `(install-inline-expansion ',name ',expression))))
        ,@(documentation-forms name 'function documentation)))))

(defmacro defun (name lambda-list &body body &environment environment)
  "Defines NAME as a global function."
  (unless (function-name-p name)
    (syntax-error "~S cannot name a function, since it is neither a symbol nor (SETF symbol)."
                  name))
  `(progn (eval-when (:compile-toplevel :execute) (forget-function ',name))
          ,@(function-definition-forms name lambda-list body environment)
          ',name))

;;; Variables

#!-cross-compiler
(defun assign-variable (name value)
  "Sets the variable NAME, as DEFPARAMETER does."
  (set name value))

#!-cross-compiler
(defun initialize-variable (name value)
  "Sets the variable NAME unless it is bound, as DEFVAR does."
  (unless (boundp name)
    (set name value)))

(defun initialization-form (name value)
  (if (constantp value)
      `(initialize-variable ',name ,value)
      `(unless (boundp ',name) (set ',name ,value))))

(defmacro defvar (name &optional (value nil value-p) documentation)
  "Proclaims NAME special, and gives it VALUE unless it is bound."
  `(progn ,(at-all-times `(declare-special ',name))
          ,@(and value-p (list (initialization-form name value)))
          ,@(documentation-forms name 'variable documentation)
          (note-definition ',name :variable)))

(defmacro defparameter (name value &optional documentation)
  "Proclaims NAME special, and gives it VALUE."
  `(progn ,(at-all-times `(declare-special ',name))
          (assign-variable ',name ,value)
          ,@(documentation-forms name 'variable documentation)
          (note-definition ',name :variable)))

(defmacro defglobal (name value &optional documentation)
  "As DEFVAR, for a variable that is never bound and so has the same value in all threads."
  `(progn ,(at-all-times `(declare-variable-kind ',name :global))
          ,(initialization-form name value)
          ,@(documentation-forms name 'variable documentation)
          (note-definition ',name :variable)))
