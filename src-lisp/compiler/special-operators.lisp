;;;; Parsing the special operators, and the functions that have nodes of their own.
;;;;
;;;; The body of CATCH, UNWIND-PROTECT or PROGV becomes a function of its own, so an exit never
;;;; enters the middle of one.  LET and LET* are in parse-bindings.lisp.

(in-package "SB!C")

(define-exports #:sb!kernel #:call-with-bindings #:throw-values #:spread-from)

(define-special-operator quote (environment object)
  (make-constant-node object))

(define-special-operator if (environment test then &optional else)
  (make-if-node (parse test environment) (parse then environment) (parse else environment)))

(define-special-operator progn (environment &rest forms)
  (parse-sequence forms environment))

(define-special-operator locally (environment &rest body)
  (parse-declared-body body environment))

(define-special-operator declare (environment &rest specifiers)
  (syntax-error "~S stands where a form should.  Declarations belong at the start of a body."
                (cons 'declare specifiers)))

(define-special-operator the (environment type form)
  (cast type (parse form environment) environment))

(define-special-operator truly-the (environment type form)
  (cast type (parse form environment) environment nil))

(define-special-operator setq (environment &rest pairs)
  (when (oddp (length pairs))
    (syntax-error "~S has a variable without a value." (cons 'setq pairs)))
  (let ((nodes (loop for (name form) on pairs by #'cddr
                     collect (parse-assignment name form environment))))
    (if nodes (sequence-of (butlast nodes) (first (last nodes))) (make-constant-node nil))))

(define-special-operator eval-when (environment situations &rest forms)
  (parse-sequence (and (or (member :execute situations) (member 'eval situations)) forms)
                  environment))

(define-special-operator load-time-value (environment form &optional read-only-p)
  (declare (ignore read-only-p))
  (parse (expand-load-time-value form) (bare-environment environment)))

;;;; Functions

(define-special-operator function (environment name)
  (cond ((and (consp name) (eq (first name) 'lambda)) (parse-lambda name environment))
        ((not (function-name-p name))
         (syntax-error "~S is neither a function name nor a lambda expression." name))
        (t
         (let ((local (lookup-function name environment)))
           (cond ((lexical-p local)
                  (setf (lexical-used-p local) t)
                  (make-reference-node local))
                 ((or local (info name :macro) (info name :parser))
                  (syntax-error "~S names a macro or special operator, not a function." name))
                 (t (note-function-use name)
                    (make-global-node (function-name-symbol name))))))))

(defun check-definitions (definitions operator environment)
  (unless (and (listp definitions) (null (cdr (last definitions))))
    (syntax-error "~S is not a list of definitions for ~S." definitions operator))
  (dolist (definition definitions)
    (unless (and (>= (or (proper-list-length definition) 0) 2) (function-name-p (first definition)))
      (syntax-error "~S is not a definition for ~S." definition operator))
    (check-local-definition (first definition) environment)))

(defun with-functions (environment names meanings)
  (let ((new (copy-lexenv environment)))
    (setf (lexenv-functions new) (nconc (mapcar #'cons names meanings) (lexenv-functions new)))
    new))

(defun definition-lambda (definition)
  (destructuring-bind (name lambda-list &rest body) definition
    (multiple-value-bind (forms specifiers) (parse-body body :documentation t)
      `(lambda ,lambda-list
         (declare ,@specifiers)
         (block ,(if (consp name) (second name) name) ,@forms)))))

(defun parse-local-functions (operator definitions body environment)
  (check-definitions definitions operator environment)
  (multiple-value-bind (forms declarations) (split-body body)
    (let* ((names (mapcar #'first definitions))
           (variables (loop for (name . others) on names
                            when (member name others :test #'equal)
                              do (syntax-error "The function ~S is defined twice in one ~S."
                                               name operator)
                            collect (make-lexical name)))
           (scope (with-functions environment names variables))
           (inner (if (eq operator 'labels)
                      (declare-free (remove 'inline declarations :key #'first :test-not #'eq)
                                    '() scope)
                      environment)))
      (loop for variable in variables
            for definition in definitions
            do (setf (lexical-source variable) (cons (definition-lambda definition) inner)))
      (let ((functions (loop for variable in variables
                             collect (let ((*inlining* (cons variable *inlining*)))
                                       (setf (lexical-function variable)
                                             (parse-lambda (car (lexical-source variable)) inner
                                                           :name (list operator
                                                                       (lexical-name variable)))))))
            (node (parse-sequence forms (declare-free declarations '() scope))))
        (dolist (variable variables)
          (report-if-unused variable "local function"))
        (local-functions variables functions node)))))

(define-special-operator flet (environment definitions &rest body)
  (parse-local-functions 'flet definitions body environment))

(define-special-operator labels (environment definitions &rest body)
  (parse-local-functions 'labels definitions body environment))

(define-special-operator macrolet (environment definitions &rest body)
  (check-definitions definitions 'macrolet environment)
  (parse-declared-body
   body (with-functions environment (mapcar #'first definitions)
          (loop for (name lambda-list . forms) in definitions
                collect (cons :macro (local-macro-function name lambda-list forms environment))))))

(defun check-symbol-macros (definitions body)
  (let ((declarations (nth-value 1 (split-body body))))
    (dolist (definition definitions)
      (unless (and (consp definition) (consp (rest definition)) (null (cddr definition)))
        (syntax-error "~S is not a definition for SYMBOL-MACROLET." definition))
      (when (special-binding-p (first definition) declarations)
        (syntax-error "~S is special, so it cannot be a symbol macro." (first definition))))))

(define-special-operator symbol-macrolet (environment definitions &rest body)
  (check-symbol-macros definitions body)
  (dolist (definition definitions)
    (setf environment
          (with-variable environment (first definition) (cons :macro (second definition)))))
  (parse-declared-body body environment))

(defun function-form-name (form environment)
  "The name of the function in FORM, if that is #'name, or 'name for a plain global function."
  (and (consp form) (consp (rest form)) (null (cddr form))
       (let ((name (second form)))
         (case (first form)
           (function (and (function-name-p name)
                          (or (lexical-p (lookup-function name environment))
                              (not (or (lookup-function name environment)
                                       (info name :macro) (info name :parser))))
                          name))
           (quote (and (symbolp name) (not (lookup-function name environment))
                       (or (info name :source-transform) (info name :function-type))
                       name))))))

(define-special-operator %funcall (environment callee &rest forms)
  (let* ((name (function-form-name callee environment))
         (local (and name (lookup-function name environment))))
    (cond (local (parse-local-call local forms environment))
          (name (parse-global-call (function-name-symbol name) forms
                                   `(funcall (function ,name) ,@forms) environment))
          (t (let ((function (parse callee environment)))
               (direct-call function (parse-all forms environment) environment))))))

(define-transform funcall (callee &rest forms)
  `(%funcall ,callee ,@forms))

(define-transform apply (callee form &rest forms)
  (let ((variables (loop repeat (length forms) collect (gensym))))
    (with-gensyms (function list)
      ;; Nothing may allocate or poll once the first argument is in the buffer.
      `(let* ((,function (%callee ,callee))
              ,@(loop for variable in (append variables (list list))
                      for argument in (cons form forms)
                      collect `(,variable (%boxed ,argument))))
         (%poll)
         ,@(loop for variable in variables
                 for index from 0
                 collect `(%set-argument ,variable ,index))
         (%call-with-buffer ,function (spread-from ,list ,(length forms)))))))

;;;; Multiple values

(define-special-operator %values (environment &rest forms)
  (make-values-node (parse-all forms environment)))

(define-transform values (&rest forms)
  `(%values ,@forms))

(defun receiving-lambda (form)
  "The lambda expression in FORM, if it has the shape that MULTIPLE-VALUE-BIND gives it."
  (let ((expression (if (and (consp form) (eq (first form) 'function)) (second form) form)))
    (and (consp expression) (eq (first expression) 'lambda) (consp (rest expression))
         (let ((list (second expression)))
           (and (consp list) (null (cdr (last list))) (every #'symbolp list)
                (let ((tail (member '&rest list)))
                  (and (= (length tail) 2)
                       (or (eq (first list) '&optional) (eq list tail))
                       (= (count-if (lambda (item) (member item lambda-list-keywords)) list)
                          (if (eq list tail) 1 2))
                       (declared-p 'ignore (second tail)
                                   (nth-value 1 (split-body (cddr expression) t)))))))
         expression)))

(defun parse-receive (expression form environment)
  (multiple-value-bind (forms declarations) (split-body (cddr expression) t)
    (let* ((names (remove '&optional (butlast (second expression) 2)))
           (variables (mapcar #'make-lexical names)))
      (make-receive-node
       variables (parse form environment)
       (parse-bindings (acons (first (last (second expression))) (make-constant-node nil)
                              (mapcar #'cons names (mapcar #'make-reference-node variables)))
                       declarations forms environment)))))

(define-special-operator multiple-value-call (environment callee &rest forms)
  (cond ((null forms) (parse `(funcall ,callee) environment))
        ((rest forms)
         (parse `(apply ,callee (nconc ,@(loop for form in forms
                                               collect `(multiple-value-call #'list ,form))))
                environment))
        ((receiving-lambda callee)
         (parse-receive (receiving-lambda callee) (first forms) environment))
        (t (make-spread-node (parse callee environment) (parse (first forms) environment)))))

(define-special-operator multiple-value-prog1 (environment form &rest forms)
  (make-keep-node (parse form environment) (parse-sequence forms environment)))

;;;; Exits

(define-special-operator block (environment name &rest forms)
  (unless (symbolp name)
    (syntax-error "~S cannot name a block, as it is not a symbol." name))
  (let ((node (make-block-node nil))
        (inner (copy-lexenv environment)))
    (push (cons name node) (lexenv-blocks inner))
    (setf (block-node-body node) (parse-sequence forms inner))
    (if (block-node-used-p node) node (block-node-body node))))

(define-special-operator return-from (environment name &optional form)
  (let ((block (or (cdr (assoc name (lexenv-blocks environment)))
                   (syntax-error "There is no block called ~S to return from.~A" name
                                 (suggestion name (mapcar #'car (lexenv-blocks environment)))))))
    (setf (block-node-used-p block) t)
    (make-exit-node block (parse form environment))))

(defun join-of (body labels)
  (let ((join (make-join-node body labels)))
    (dolist (label labels join)
      (setf (label-node-join label) join))))

(define-special-operator tagbody (environment &rest statements)
  (let ((inner (copy-lexenv environment))
        (tags '()))
    (dolist (statement statements)
      (unless (consp statement)
        (unless (or (symbolp statement) (integerp statement))
          (syntax-error "~S is neither a tag nor a compound form, in a TAGBODY." statement))
        (when (assoc statement tags)
          (syntax-error "The tag ~S appears twice in one TAGBODY." statement))
        (push (cons statement (make-label-node '() nil)) tags)))
    (setf (lexenv-tags inner) (append tags (lexenv-tags inner)))
    (let* ((labels (nreverse (mapcar #'cdr tags)))
           (following labels))
      (flet ((parse-segment ()
               (let ((nodes (loop while (consp (first statements))
                                  collect (parse (pop statements) inner))))
                 (pop statements)
                 (sequence-of nodes (if following
                                        (make-jump-node (pop following) '())
                                        (make-constant-node nil))))))
        (let ((body (parse-segment)))
          (dolist (label labels)
            ;; A label with a body has been passed, so a GO to it from here on is a loop.
            (setf (label-node-body label) body
                  (label-node-body label) (parse-segment)))
          (if labels (join-of body labels) body))))))

(define-special-operator go (environment tag)
  (let ((label (or (cdr (assoc tag (lexenv-tags environment)))
                   (syntax-error "There is no tag ~S to go to.~A" tag
                                 (suggestion tag (mapcar #'car (lexenv-tags environment)))))))
    (when (label-node-body label)
      (setf (label-node-loop-p label) t))
    (make-jump-node label '())))

(defun parse-thunk (operator forms environment)
  (parse-lambda `(lambda () (progn ,@forms)) environment :name (list operator)))

(define-special-operator catch (environment tag &rest forms)
  (guard-of (parse tag environment) (parse-thunk 'catch forms environment)))

(define-special-operator throw (environment tag form)
  (make-throw-node (parse tag environment) (parse form environment)))

(define-special-operator unwind-protect (environment form &rest cleanup)
  (guard-of (make-constant-node (marker-constant :unwinding))
            (parse-thunk 'unwind-protect (list form) environment)
            (parse-sequence cleanup environment)))

(define-special-operator progv (environment symbols values &rest forms)
  (global-call 'call-with-bindings (list (parse symbols environment) (parse values environment)
                                         (parse-thunk 'progv forms environment))))
