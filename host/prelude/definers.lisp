;;;; The first Lisp that the host runs.  It starts from the special operators and the native
;;;; functions, and ends with DEFMACRO and EVAL.

(%set-info '%defmacro :macro
           #'(lambda (form environment)
               `(%set-info ',(second form) :macro
                           #'(%named-lambda ,(second form) (form environment)
                               (apply #'(%named-lambda ,@(cdr form)) (cdr form))))))

(%defmacro lambda (&rest definition) `#'(lambda ,@definition))
(%defmacro when (test &rest body) `(if ,test (progn ,@body)))
(%defmacro unless (test &rest body) `(if ,test nil (progn ,@body)))
(%defmacro and (&rest forms) (if (cdr forms) `(if ,(car forms) (and ,@(cdr forms)))
                                 (if forms (car forms) t)))
(%defmacro or (&rest forms) (if (cdr forms) `(%or ,(car forms) (or ,@(cdr forms))) (car forms)))
(%defmacro return (&optional value) `(return-from nil ,value))
(%defmacro multiple-value-bind (&rest arguments) `(%receive ,@arguments))
(%defmacro multiple-value-list (form) `(%list-values ,form))

(%defmacro cond (&rest clauses)
  (when clauses
    (let ((clause (car clauses)))
      (if (cdr clause)
          (if (eq (car clause) t)
              `(progn ,@(cdr clause))
              `(if ,(car clause) (progn ,@(cdr clause)) (cond ,@(cdr clauses))))
          `(%or ,(car clause) (cond ,@(cdr clauses)))))))

;;; A loop that makes no block, for use in expansions.
(%defmacro while (test &rest body)
  (let ((next (make-symbol "NEXT")) (end (make-symbol "END")))
    `(tagbody ,next (unless ,test (go ,end)) (progn ,@body) (go ,next) ,end)))

(%make-special '*packages*)
(%make-special '*load-place*)
(%make-special '*standard-names-locked*)
(setq *standard-names-locked* nil
      *gensym-counter* (%choose 100000)
      *features* '(:corten-host :common-lisp))

(%set-function 'split-body
               (lambda (body)
                 (let ((declarations '()))
                   (while (if (consp (car body))
                              (eq (caar body) 'declare)
                              (and (stringp (car body)) (cdr body)))
                     (let ((form (%pop body)))
                       (when (consp form) (setq declarations (cons form declarations)))))
                   (values (nreverse declarations) body))))

(%set-function 'check-definable
               (lambda (name)
                 (let ((symbol (if (consp name) (second name) name)))
                   (when (and *standard-names-locked*
                              (eq (symbol-package symbol) (symbol-package 'car)))
                     (error "~S belongs to COMMON-LISP, so it cannot be redefined." symbol))
                   (%function-symbol name))))

(%set-function '%defun
               (lambda (name function)
                 (let ((symbol (check-definable name)))
                   (when (%info symbol :macro) (%set-info symbol :macro nil))
                   (%set-function symbol function)
                   name)))

(%defmacro defun (name lambda-list &rest body)
  (multiple-value-bind (declarations forms) (split-body body)
    `(%defun ',name #'(%named-lambda ,name ,lambda-list
                        ,@declarations
                        (block ,(if (consp name) (second name) name) ,@forms)))))

(defun gensym (&optional (prefix "G"))
  (let ((number (if (integerp prefix) prefix (1- (setq *gensym-counter* (1+ *gensym-counter*))))))
    (make-symbol (%concatenate (%kind "")
                               (list (if (integerp prefix) "G" prefix) (%print number nil 10))))))

;;; Destructuring

(defun shape-error (whole lambda-list)
  (error 'simple-program-error :format-control "~S does not match the lambda list ~S."
                               :format-arguments (list whole lambda-list)))

(defun keyword-tail (arguments keyword)
  (while (and arguments (not (eq (car arguments) keyword)))
    (setq arguments (cddr arguments)))
  arguments)

(defun keywords-valid-p (arguments keywords)
  "KEYWORDS is T if any is allowed."
  (and (evenp (length arguments))
       (or (eq keywords t)
           (getf arguments :allow-other-keys)
           (progn (while (and arguments (%member (car arguments) (cons :allow-other-keys keywords)))
                    (setq arguments (cddr arguments)))
                  (null arguments)))))

(defun pattern-bindings (pattern form &optional environment macro-form-p)
  "LET* bindings that destructure the value of FORM, without its operator if MACRO-FORM-P."
  (when (and pattern (atom pattern))
    (return-from pattern-bindings `((,pattern ,form))))
  (let* ((whole (make-symbol "WHOLE")) (rest (make-symbol "REST")) (tail (make-symbol "TAIL"))
         (bindings `((,rest ,(if macro-form-p `(cdr ,whole) whole)) (,whole ,form)))
         (failure `(shape-error ,whole ',pattern))
         (items pattern) (section nil) (open-p nil) (keywords '()))
    (labels ((add (pattern form)
               (setq bindings (revappend (pattern-bindings pattern form) bindings)))
             (add-defaulted (pattern item test form)
               (add tail test)
               (add pattern `(if ,tail ,form ,(second item)))
               (when (cddr item) (add (third item) `(not (null ,tail))))))
      (when (and environment (listp (cdr (last pattern))) (%member '&environment pattern))
        (add (second (%member '&environment pattern)) environment))
      (while (consp items)
        (let* ((item (%pop items)) (parts (if (consp item) item (list item))))
          (cond ((eq item '&whole) (add (%pop items) whole))
                ((eq item '&environment) (add (%pop items) environment))
                ((%member item '(&rest &body)) (add (%pop items) rest) (setq open-p t))
                ((eq item '&allow-other-keys) (setq keywords t))
                ((%member item '(&optional &key &aux))
                 (setq section item)
                 (when (eq item '&key) (setq open-p :keys)))
                ((null section) (add item `(if (consp ,rest) (%pop ,rest) ,failure)))
                ((eq section '&optional)
                 (add-defaulted (car parts) parts `(consp ,rest) `(%pop ,rest)))
                ((eq section '&key)
                 (let* ((names (car parts))
                        (keyword (if (consp names) (car names) (intern (string names) "KEYWORD"))))
                   (setq keywords (cons keyword keywords))
                   (add-defaulted (if (consp names) (second names) names) parts
                                  `(keyword-tail ,rest ',keyword) `(second ,tail))))
                (t (add (car parts) (second parts))))))
      (cond (items (add items rest))
            ((eq open-p :keys) (add tail `(unless (keywords-valid-p ,rest ',keywords) ,failure)))
            ((not open-p) (add tail `(when ,rest ,failure)))))
    (nreverse bindings)))

(defun expander-form (name lambda-list body)
  "A form for a function of a macro form and an environment."
  (let ((form (make-symbol "FORM")) (environment (make-symbol "ENVIRONMENT")))
    (multiple-value-bind (declarations forms) (split-body body)
      `#'(%named-lambda ,name (,form ,environment)
           (let* ,(pattern-bindings (if (listp lambda-list) lambda-list `(&rest ,lambda-list))
                                    form environment t)
             ,@declarations
             (block ,(if (consp name) (second name) name) ,@forms))))))

(defun define-info (name key value)
  (%set-info (check-definable name) key value)
  name)

(%defmacro defmacro (name lambda-list &rest body)
  `(progn (fmakunbound ',name) (define-info ',name :macro ,(expander-form name lambda-list body))))

(defun fmakunbound (name)
  (let ((symbol (check-definable name)))
    (%fmakunbound symbol)
    (%set-info symbol :macro nil)
    name))

(defmacro define-compiler-macro (name lambda-list &body body)
  `(define-info ',name :compiler-macro ,(expander-form name lambda-list body)))

(defmacro define-symbol-macro (name expansion) `(define-info ',name :symbol-macro '(,expansion)))

(defmacro destructuring-bind (lambda-list form &body body)
  `(let* ,(pattern-bindings lambda-list form) ,@body))

(defmacro defvar (name &optional (value nil value-p) documentation)
  `(progn (%make-special ',name)
          ,@(when value-p `((unless (boundp ',name) (set ',name ,value))))
          ',name))

(defmacro defparameter (name value &optional documentation)
  `(progn (%make-special ',name) (set ',name ,value) ',name))

(defun %defconstant (name value)
  (unless (and (%constantp name) (eql value (symbol-value name)))
    (set name value)
    (%make-constant name))
  name)

(defmacro defconstant (name value &optional documentation) `(%defconstant ',name ,value))

(defun proclaim (specifier)
  (when (eq (car specifier) 'special)
    (while (setq specifier (cdr specifier))
      (%make-special (car specifier)))))

(defmacro declaim (&rest specifiers)
  (when specifiers
    `(progn (proclaim ',(car specifiers)) (declaim ,@(cdr specifiers)))))

;;; Environments, whose form is described in src/compiler/analyze.rs.

(defconstant +variable-namespace+ 0)
(defconstant +function-namespace+ 1)

(defun find-entry (namespace name environment)
  (while (and environment (not (and (eq (caar environment) namespace)
                                    (eq (cadar environment) name))))
    (%pop environment))
  (car environment))

(defun macros-only (environment)
  (when environment
    (let ((entry (car environment)) (others (macros-only (cdr environment))))
      (if (and (<= (car entry) +function-namespace+) (not (integerp (cddr entry))))
          (cons entry others)
          others))))

(defun %add-macros (operator definitions outer)
  (let ((environment outer))
    (while definitions
      (destructuring-bind (name first . more) (%pop definitions)
        (setq environment
              (cons (if (eq operator 'macrolet)
                        (list* +function-namespace+ name
                               (funcall (%compile (expander-form name first more)
                                                  (macros-only outer))))
                        (list +variable-namespace+ name first))
                    environment))))
    environment))

(defun macro-function (name &optional environment)
  (let ((entry (find-entry +function-namespace+ name environment)))
    (cond (entry (and (functionp (cddr entry)) (cddr entry)))
          ((not (%info name :special-operator)) (%info name :macro)))))

(defun macroexpand-1 (form &optional environment)
  (let ((expander (and (consp form) (symbolp (car form)) (macro-function (car form) environment)))
        (meaning (and (symbolp form)
                      (let ((entry (find-entry +variable-namespace+ form environment)))
                        (if entry (cddr entry) (%info form :symbol-macro))))))
    (cond (expander (values (funcall expander form environment) t))
          ((consp meaning) (values (car meaning) t))
          (t (values form nil)))))

(defun macroexpand (form &optional environment)
  (multiple-value-bind (expansion expanded-p) (macroexpand-1 form environment)
    (values (if expanded-p (macroexpand expansion environment) form) expanded-p)))

(defmacro eval-when (situations &body body)
  (when (or (%member :execute situations) (%member 'eval situations))
    `(progn ,@body)))

(defun evaluate-body (forms environment)
  (while (cdr forms)
    (evaluate (%pop forms) environment))
  (evaluate (car forms) environment))

(defun evaluate (form environment)
  "Evaluates the subforms of top-level forms one by one, so that each can use the ones before."
  (let* ((form (macroexpand form environment))
         (operator (and (consp form) (car form))))
    (cond ((eq operator 'progn) (evaluate-body (cdr form) environment))
          ((eq operator 'eval-when)
           (evaluate (funcall (%info 'eval-when :macro) form environment) environment))
          ((and (%member operator '(macrolet symbol-macrolet)) (not (split-body (cddr form))))
           (evaluate-body (cddr form) (%add-macros operator (second form) environment)))
          (t (funcall (%compile form environment))))))

(defun eval (form) (evaluate form nil))
