;;;; Definitions that hold for the target, and are mirrored in the host.
;;;;
;;;; The shadowed definers, such as DEFMACRO and DEFCONSTANT, record a definition for the target.
;;;; The cross-compiler's own code uses those definitions too, so each definer then calls
;;;; MIRROR-DEFINITION.  The host's standard symbols always keep the host's meaning.

(in-package "CORTEN-XC")

(declaim (declaration sb!kernel:lambda-name))

(defun call-expander (function form)
  "Calls a target expander in the null environment.  Not every host can FUNCALL a quoted function."
  (funcall function form nil))

(defun sb!kernel::mirror-definition (kind name &optional value)
  (unless (host-symbol-p name)
    (ecase kind
      (:macro (setf (macro-function name)
                    (lambda (form environment)
                      (declare (ignore environment))
                      (call-expander value form))))
      (:type (eval `(deftype ,name (&rest arguments)
                      (call-expander ',value (cons ',name arguments)))))
      (:setf (eval `(define-setf-expander ,name (&rest arguments)
                      (call-expander ',value (cons ',name arguments)))))
      (:constant (unless (boundp name)
                   (eval `(defconstant ,name ',value))))
      (:symbol-macro (eval `(define-symbol-macro ,name ,value)))
      (:special (proclaim `(special ,name)))
      (:declaration (proclaim `(declaration ,name))))))

(defun host-macro-definition (entry)
  (let ((form (gensym)) (arguments (gensym)))
    `(,(first entry) (&whole ,form &rest ,arguments)
      (declare (ignore ,arguments))
      (call-expander ',(cddr entry) ,form))))

(defun sb!kernel:evaluate-in-lexenv (form lexenv)
  "Has the host evaluate FORM, with the local macros of the target's LEXENV."
  (flet ((macros (reader)
           (remove-if-not (lambda (entry) (kernel-call "MACRO-ENTRY-P" entry))
                          (remove-duplicates (and lexenv (kernel-call reader lexenv))
                                             :key #'first :from-end t))))
    (let ((functions (remove-if #'host-symbol-p (macros "LEXENV-FUNCTIONS") :key #'first))
          (variables (macros "LEXENV-VARIABLES")))
      (when functions
        (setq form `(macrolet ,(mapcar #'host-macro-definition functions) ,form)))
      (when variables
        (setq form `(symbol-macrolet ,(mapcar (lambda (entry) (list (first entry) (cddr entry)))
                                              variables)
                      ,form)))
      ;; Only our own compiler's opinion of this code counts.
      (handler-bind ((warning #'muffle-warning))
        (eval form)))))

;;; The first files are loaded before the real definitions of these exist.

(defmacro sb!xc:defmacro (name lambda-list &body body)
  `(sb!kernel::install-macro ',name #',(kernel-call "MACRO-LAMBDA" :macro name lambda-list body)))

(defmacro sb!xc:declaim (&rest specifiers)
  (declare (ignore specifiers))
  nil)

(defmacro sb!kernel:define-exports (package &rest names)
  (declare (ignore package names))
  nil)
