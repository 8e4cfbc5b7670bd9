;;;; Expanding every macro in a form, for showing it to a person.

(in-package "SB!DEBUG")

(define-exports #:sb!debug #:macroexpand-all)

(defun hiding (lexenv &key variables functions)
  "LEXENV, in which these names are no longer macros."
  (let ((new (if lexenv (copy-lexenv lexenv) (make-lexenv))))
    (dolist (name variables)
      (push (cons name :bound) (lexenv-variables new)))
    (dolist (name functions new)
      (push (cons name :bound) (lexenv-functions new)))))

(defun expand-forms (forms lexenv)
  (mapcar (lambda (form) (macroexpand-all form lexenv)) forms))

(defun expand-bindings (bindings lexenv sequential-p)
  "The BINDINGS of a LET or a lambda list, expanded, and the environment that they make."
  (let ((inner lexenv))
    (values (loop for binding in bindings
                  for (name form supplied) = (if (consp binding) binding (list binding))
                  collect (if (and (consp binding) (rest binding))
                              (list* name (macroexpand-all form (if sequential-p inner lexenv))
                                     (cddr binding))
                              binding)
                  do (setq inner (hiding inner :variables (list (if (consp name) (second name) name)
                                                                supplied))))
            inner)))

(defun expand-binder (parts lexenv &optional (sequential-p t))
  "Expands PARTS, which are anything, then bindings, then a body."
  (multiple-value-bind (bindings inner) (expand-bindings (second parts) lexenv sequential-p)
    (list* (first parts) bindings (expand-forms (cddr parts) inner))))

(defun expand-assignments (form lexenv)
  (if (loop for name in (rest form) by #'cddr thereis (nth-value 1 (macroexpand-1 name lexenv)))
      (macroexpand-all (cons 'setf (loop for (name value) on (rest form) by #'cddr
                                         collect (macroexpand-1 name lexenv) collect value))
                       lexenv)
      (cons 'setq (expand-forms (rest form) lexenv))))

(defun expand-compound (form lexenv)
  (destructuring-bind (head &optional first &rest rest) form
    (case head
      ((quote go declare) form)
      (function (if (typep first '(cons (eql lambda))) `#',(expand-binder first lexenv) form))
      ((let let*) (expand-binder form lexenv (eq head 'let*)))
      ((flet labels)
       (let ((inner (hiding lexenv :functions (mapcar #'first first))))
         `(,head ,(loop for definition in first
                        collect (expand-binder definition (if (eq head 'flet) lexenv inner)))
                 ,@(expand-forms rest inner))))
      (macrolet `(locally ,@(expand-forms rest (macrolet-lexenv first lexenv))))
      (symbol-macrolet `(locally ,@(expand-forms rest (symbol-macrolet-lexenv first lexenv))))
      ((block return-from the eval-when) (list* head first (expand-forms rest lexenv)))
      (load-time-value (list* head (macroexpand-all first) rest))
      (setq (expand-assignments form lexenv))
      (tagbody (cons head (loop for statement in (rest form)
                                for new = (and (consp statement) (macroexpand-all statement lexenv))
                                collect (cond ((atom statement) statement)
                                              ((atom new) `(progn ,new))
                                              (t new)))))
      (t (cons (if (consp head) (expand-binder head lexenv) head)
               (expand-forms (rest form) lexenv))))))

(declaim (ftype (function (t &optional t) (values t &optional)) macroexpand-all))
(defun macroexpand-all (form &optional environment)
  "FORM, with the macros in it expanded at every depth."
  (let ((form (macroexpand form environment)))
    (if (consp form) (expand-compound form environment) form)))
