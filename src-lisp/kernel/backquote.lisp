;;;; Backquote, for the target's reader and the cross-compiler's.
;;;;
;;;; A reader calls EXPAND-BACKQUOTE as soon as it has read a template, so the innermost is expanded
;;;; first.  Every comma met here therefore belongs to this template, and any comma within its form
;;;; to an outer one.  Such a form may turn into any number of forms, so it is only ever put where
;;;; a function takes any number of arguments.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:expand-backquote #:make-comma #:comma-p #:comma-form #:comma-kind)

(defstruct (comma (:constructor make-comma (form kind)) (:copier nil))
  "A comma and the form after it."
  (form nil :read-only t)
  (kind :plain :type (member :plain :splice :nsplice) :read-only t))

(defun splicing-form-p (form)
  (and (comma-p form)
       (or (not (eq (comma-kind form) :plain))
           (splicing-form-p (comma-form form)))))

(defun single-form (form)
  (if (splicing-form-p form) (list 'append form) form))

(defun quote-template (template)
  (if (or (consp template) (and (symbolp template) template (not (keywordp template))))
      (list 'quote template)
      template))

(defun expand-template-list (list)
  ;; The form is built from the end.  It is NIL, a quoted tail, or OPERATOR applied to ARGUMENTS.
  (let ((cells '()) (tail list) (operator 'quote) (arguments '()))
    (do () ((atom tail))
      (push tail cells)
      (pop tail))
    (labels ((form ()
               (case operator
                 (quote (quote-template tail))
                 (identity (first arguments))
                 (t (cons operator arguments))))
             (add (function form)
               (cond ((and (eq operator 'quote) (null tail))
                      (setq arguments (list form)
                            operator (cond ((eq function 'list*) 'list)
                                           ((splicing-form-p form) function)
                                           (t 'identity))))
                     ((or (eq operator function) (and (eq operator 'list) (eq function 'list*)))
                      (push form arguments))
                     (t (setq arguments (list form (form))
                              operator function)))))
      (multiple-value-bind (form constant) (expand-template tail)
        (unless constant
          (setq operator 'identity arguments (list (single-form form)))))
      (dolist (cell cells)
        (let ((element (car cell)))
          (case (and (comma-p element) (comma-kind element))
            (:splice (add 'append (comma-form element)))
            (:nsplice (add 'nconc (comma-form element)))
            (t (multiple-value-bind (form constant) (expand-template element)
                 (if (and constant (eq operator 'quote))
                     (setq tail cell)
                     (add 'list* form)))))))
      (values (form) (eq operator 'quote)))))

(defun expand-template (template)
  "Returns a form that builds TEMPLATE, and whether the template has no comma."
  (cond ((consp template) (expand-template-list template))
        ((comma-p template)
         (unless (eq (comma-kind template) :plain)
           (syntax-error "A splicing comma cannot directly follow a backquote or a dot."))
         (values (comma-form template) nil))
        ((simple-vector-p template)
         (multiple-value-bind (form constant) (expand-template (coerce template 'list))
           (values (if constant template (list 'apply '#'vector form)) constant)))
        (t (values (quote-template template) t))))

(declaim (ftype (function (t) (values t &optional)) expand-backquote))
(defun expand-backquote (template)
  "A form that builds TEMPLATE, in which commas stand as COMMA structures."
  (single-form (expand-template template)))
