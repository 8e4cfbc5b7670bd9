;;;; EVAL and COMPILE.
;;;;
;;;; EVAL walks the forms that need no lexical variable, which is most of what a file or a prompt
;;;; holds at top level.  Anything that binds or loops is compiled.

(in-package "SB!C")

(defun compile-function (expression lexenv)
  "Compiles a lambda EXPRESSION into the running Lisp."
  (let ((*fasl-writer* nil))
    (install-code-unit (compile-lambda expression lexenv))))

(defun compile-quietly (expression lexenv)
  "As COMPILE-FUNCTION, for EVAL, where a name that is not yet defined is nothing to remark on."
  (let ((*compilation-unit* nil))
    (values (call-with-diagnostics
             (lambda ()
               (handler-bind ((style-warning #'muffle-warning))
                 (compile-function expression lexenv)))))))

(defun evaluate-by-compiling (form lexenv)
  (declare (frame-role :hidden))
  (funcall (compile-quietly (run-once-lambda form) lexenv)))

(defun evaluate-body (forms lexenv)
  (declare (frame-role :hidden))
  (do () ((null (rest forms)) (evaluate-in-lexenv (first forms) lexenv))
    (evaluate-in-lexenv (pop forms) lexenv)))

(defun evaluate-assignments (form lexenv)
  (declare (frame-role :hidden))
  (do ((rest (rest form) (cddr rest))
       (value nil))
      ((null rest) value)
    (let ((name (first rest)))
      (setq value
            (cond ((or (not (symbolp name)) (constantp name) (info name :variable-type)
                       (nth-value 1 (macroexpand-1 name lexenv)))
                   (evaluate-by-compiling `(setq ,name ,(second rest)) lexenv))
                  (t (set name (evaluate-in-lexenv (second rest) lexenv))))))))

(defun evaluate-operation (form lexenv)
  (declare (frame-role :hidden))
  (let ((name (first form)))
    (cond ((or (not (symbolp name)) (info name :parser)) (evaluate-by-compiling form lexenv))
          ((macro-function name lexenv) (evaluate-in-lexenv (macroexpand-1 form lexenv) lexenv))
          ((and (not (fboundp name)) (or (info name :primitive) (info name :source-transform)))
           (evaluate-by-compiling form lexenv))
          (t (apply (call-variant name lexenv)
                    (mapcar (lambda (argument) (evaluate-in-lexenv argument lexenv))
                            (rest form)))))))

(defun evaluate-compound (form count lexenv)
  "Evaluates FORM, which has COUNT arguments."
  (declare (frame-role :hidden))
  (flet ((check (well-formed)
           (unless well-formed
             (syntax-error "~S has the wrong number of parts for ~S." form (first form)))))
    (case (first form)
      (quote (check (= count 1))
       (second form))
      (function (check (= count 1))
       (let ((name (second form)))
         (cond ((and (consp name) (eq (first name) 'lambda)) (compile-quietly name lexenv))
               ((and (function-name-p name) (fboundp name)
                     (or (consp name)
                         (not (or (special-operator-p name) (macro-function name lexenv)))))
                (fdefinition name))
               (t (evaluate-by-compiling form lexenv)))))
      (progn (evaluate-body (rest form) lexenv))
      (if (check (<= 2 count 3))
          (evaluate-in-lexenv (if (evaluate-in-lexenv (second form) lexenv)
                                  (third form)
                                  (fourth form))
                              lexenv))
      (setq (check (evenp count))
            (evaluate-assignments form lexenv))
      (eval-when (check (>= count 1))
        (and (nth-value 2 (parse-situations (second form)))
             (evaluate-body (cddr form) lexenv)))
      ((locally macrolet symbol-macrolet)
       (multiple-value-call #'evaluate-body (enter-top-level-body form lexenv)))
      (t (evaluate-operation form lexenv)))))

(defun evaluate-in-lexenv (form lexenv)
  "Evaluates FORM in a LEXENV that holds only macros and declarations."
  (declare (frame-role :hidden))
  (cond ((symbolp form)
         (multiple-value-bind (expansion expanded) (macroexpand-1 form lexenv)
           (if expanded
               (let ((*form-depth* (deeper-form-depth)))
                 (evaluate-in-lexenv expansion lexenv))
               (symbol-value form))))
        ((atom form) form)
        (t (let ((*source-position* (form-position form))
                 (*form-depth* (deeper-form-depth)))
             (evaluate-compound form
                                (or (proper-list-length (rest form))
                                    (syntax-error "The form ~S is not a proper list." form))
                                lexenv)))))

(defun eval (form)
  "Evaluates FORM in the null lexical environment."
  (declare (frame-role :hidden))
  (let ((*form-depth* 0))
    (evaluate-in-lexenv form nil)))

(defun compile-definition (name definition)
  (unless (and (consp definition) (eq (first definition) 'lambda) (consp (rest definition)))
    (error 'type-error :datum definition :expected-type '(or function (cons (eql lambda) cons))))
  (call-with-diagnostics
   (lambda ()
     (with-compilation-unit ()
       (prog1 (compile-function (if name
                                    `(lambda ,(second definition)
                                       (declare (lambda-name ,name))
                                       ,@(cddr definition))
                                    definition)
                                nil)
         (when name
           (note-function-definition name definition)))))))

(defun compile (name &optional (definition nil definition-p))
  "Compiles DEFINITION, and makes it the definition of NAME unless that is NIL.  Returns NAME or the
function, whether there were warnings, and whether any was worse than a style warning."
  (let ((macro (and (symbolp name) (macro-function name))))
    (multiple-value-bind (function warnings-p failure-p)
        (cond ((not definition-p) (or macro (fdefinition name)))
              ((functionp definition) definition)
              (t (compile-definition (and (not macro) name) definition)))
      (cond ((not (and name definition-p)))
            (macro (setf (macro-function name) function))
            (t (forget-function name)
               (setf (fdefinition name) function)))
      (values (or name function) warnings-p failure-p))))
