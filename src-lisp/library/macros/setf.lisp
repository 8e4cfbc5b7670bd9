;;;; Generalized references: SETF, and the ways to define a place.
;;;;
;;;; Most places need no expander.  They call the function (SETF name), which the compiler may
;;;; inline like any other.  A constant subform gets no temporary, so that primitives still see it.

(in-package "SB!KERNEL")

(defun subform-temporaries (subforms)
  "Returns temporaries, the forms to bind them to, and what to write in place of SUBFORMS."
  (let ((temporaries '()) (forms '()) (arguments '()))
    (dolist (form subforms (values (nreverse temporaries) (nreverse forms) (nreverse arguments)))
      (cond ((constantp form) (push form arguments))
            (t (push (gensym "ARGUMENT") temporaries)
               (push form forms)
               (push (first temporaries) arguments))))))

(defun call-place-expansion (place writer)
  "The expansion of a PLACE that is a call.  WRITER makes a form from a variable and arguments."
  (multiple-value-bind (temporaries forms arguments) (subform-temporaries (rest place))
    (with-gensyms (new)
      (values temporaries forms (list new) (funcall writer new arguments)
              (cons (first place) arguments)))))

(defun get-setf-expansion (place &optional environment)
  "Returns temporaries, their forms, store variables, and forms that write and read PLACE."
  (unless (or (symbolp place) (and (consp place) (symbolp (first place))
                                   (proper-list-length place)))
    (syntax-error "~S is not a place." place))
  (let ((expander (and (consp place)
                       (not (and environment (assoc (first place) (lexenv-functions environment))))
                       (info (first place) :setf-expander))))
    (if expander
        (funcall expander place environment)
        (multiple-value-bind (expansion expanded) (macroexpand-1 place environment)
          (cond (expanded (get-setf-expansion expansion environment))
                ((symbolp place)
                 (with-gensyms (new)
                   (values '() '() (list new) `(setq ,place ,new) place)))
                (t (call-place-expansion place
                                         (lambda (new arguments)
                                           `(funcall #'(setf ,(first place)) ,new
                                                     ,@arguments)))))))))

(defun bind-stores (stores form &rest body)
  (if (and stores (null (rest stores)))
      `(let ((,(first stores) ,form)) ,@body)
      `(multiple-value-bind ,stores ,form ,@body)))

(defun bind-temporaries (temporaries forms body)
  (if temporaries
      `(let* ,(mapcar #'list temporaries forms)
         (declare (ignorable ,@temporaries))
         ,body)
      body))

(defun variable-place-p (place environment)
  (and (symbolp place) (not (nth-value 1 (macroexpand-1 place environment)))))

(defun update-form (place environment function)
  "A form that stores into PLACE.  FUNCTION makes the new value's form from one that reads PLACE."
  (if (variable-place-p place environment)
      `(setq ,place ,(funcall function place))
      (multiple-value-bind (temporaries forms stores writer reader)
          (get-setf-expansion place environment)
        (bind-temporaries temporaries forms
                          (bind-stores stores (funcall function reader) writer)))))

(defun assignment-pairs (operator arguments)
  (unless (evenp (or (proper-list-length arguments) 1))
    (syntax-error "~S needs a value for each place, but was given ~S." operator arguments))
  (do ((rest arguments (cddr rest))
       (pairs '() (acons (first rest) (second rest) pairs)))
      ((null rest) (nreverse pairs))))

(defmacro setf (&rest arguments &environment environment)
  "Stores each value in its place, in order."
  (progn-form (mapcar (lambda (pair) (update-form (car pair) environment (constantly (cdr pair))))
                      (assignment-pairs 'setf arguments))))

(defun parallel-assignment-form (pairs environment)
  (let ((expansions (mapcar (lambda (pair)
                              (cons (cdr pair)
                                    (multiple-value-list
                                     (get-setf-expansion (car pair) environment))))
                            pairs)))
    (let ((result `(progn ,@(mapcar #'fifth expansions) nil)))
      (dolist (expansion (reverse expansions) result)
        (setq result (bind-temporaries (second expansion) (third expansion)
                                       (bind-stores (fourth expansion) (first expansion)
                                                    result)))))))

(defmacro psetf (&rest arguments &environment environment)
  "Computes all the values, then stores each in its place."
  (parallel-assignment-form (assignment-pairs 'psetf arguments) environment))

(defmacro psetq (&rest arguments &environment environment)
  "Computes all the values, then assigns each to its variable."
  (let ((pairs (assignment-pairs 'psetq arguments)))
    (dolist (pair pairs)
      (unless (symbolp (car pair))
        (syntax-error "PSETQ assigns to variables, and ~S is not one." (car pair))))
    (if (rest pairs)
        (parallel-assignment-form pairs environment)
        `(progn (setq ,@arguments) nil))))

;;; Defining places

(defun install-setf-expander (name expander)
  (check-name-lock name "defining ~S as a place")
  #!+cross-compiler (mirror-definition :setf name expander)
  (setf (info name :setf-expander) expander))

(defmacro define-setf-expander (name lambda-list &body body)
  "Defines how (NAME ...) is a place.  BODY returns the five values of GET-SETF-EXPANSION."
  (expander-definition 'install-setf-expander :setf-expander 'setf name lambda-list body))

(defun install-short-setf (name updater)
  (install-setf-expander
   name (lambda (place environment)
          (declare (ignore environment))
          (call-place-expansion place (lambda (new arguments) `(,updater ,@arguments ,new))))))

(defun install-long-setf (name store-names function)
  "FUNCTION takes the store variables, and returns an expander that makes the writing form."
  (install-setf-expander
   name (lambda (place environment)
          (multiple-value-bind (temporaries forms arguments) (subform-temporaries (rest place))
            (let ((stores (mapcar #'gensym store-names))
                  (reader (cons name arguments)))
              (values temporaries forms stores
                      (funcall (apply function stores) reader environment) reader))))))

(defmacro defsetf (name updater-or-lambda-list &rest more)
  "Defines how (NAME ...) is a place, by a function that updates it or by a template."
  (multiple-value-bind (installation documentation)
      (if (listp updater-or-lambda-list)
          (destructuring-bind ((&rest stores) &body body) more
            (multiple-value-bind (expander documentation)
                (macro-lambda :setf-expander name updater-or-lambda-list body)
              (values `(install-long-setf ',name ',(mapcar #'symbol-name stores)
                                          #'(lambda ,stores
                                              (declare (ignorable ,@stores))
                                              #',expander))
                      documentation)))
          (destructuring-bind (&optional documentation) more
            (values `(install-short-setf ',name ',updater-or-lambda-list) documentation)))
    `(progn ,(at-all-times installation)
            ,@(documentation-forms name 'setf documentation)
            ',name)))

(defun modify-form (place environment function arguments)
  "A form that replaces the value of PLACE by FUNCTION of it and of ARGUMENTS, which run first."
  (multiple-value-bind (temporaries forms arguments) (subform-temporaries arguments)
    (update-form place environment
                 (lambda (reader)
                   (bind-temporaries temporaries forms `(,function ,reader ,@arguments))))))

(defmacro define-modify-macro (name lambda-list function &optional documentation)
  "Defines a macro that replaces the value of a place by FUNCTION of it and of other arguments."
  (let ((parsed (parse-lambda-list lambda-list)))
    (when (or (lambda-list-key-p parsed) (lambda-list-aux parsed))
      (syntax-error "The lambda list ~S of a modify macro may only use &OPTIONAL and &REST."
                    lambda-list))
    (with-gensyms (place environment)
      `(defmacro ,name (,place ,@lambda-list &environment ,environment)
         ,@(and documentation (list documentation))
         (modify-form ,place ,environment ',function
                      (list* ,@(lambda-list-required parsed)
                             ,@(mapcar #'first (lambda-list-optional parsed))
                             ,(lambda-list-rest parsed)))))))
