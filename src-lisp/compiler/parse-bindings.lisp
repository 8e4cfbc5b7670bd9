;;;; Parsing whatever binds variables: LET, LET*, lambda lists, and calls whose callee is in view.
;;;;
;;;; A lambda node has only plain parameters.  Defaults, supplied-p variables, special parameters
;;;; and type declarations all become ordinary bindings at the start of its body.

(in-package "SB!C")

(defun split-body (body &optional documentation)
  "The forms of BODY, and its declarations."
  (multiple-value-bind (forms specifiers) (parse-body body :documentation documentation)
    (values forms (normalize-declarations specifiers))))

(defun parse-declared-body (body environment)
  (multiple-value-bind (forms declarations) (split-body body)
    (let* ((inner (declare-free declarations '() environment))
           (*local-policy* (lexenv-policy inner)))
      (parse-sequence forms inner))))

(defun special-binding-p (name declarations)
  (check-variable-name name)
  (check-not-constant name)
  (when (eq (info name :variable-kind) :global)
    (syntax-error "~S is a global variable, so it cannot be bound." name))
  (or (eq (info name :variable-kind) :special) (declared-p 'special name declarations)))

(defun report-if-unused (lexical noun)
  (let ((name (lexical-name lexical)))
    (unless (or (lexical-used-p lexical) *quiet* (and (symbolp name) (null (symbol-package name))))
      (let ((*diagnostic-subject* name))
        (compiler-style-warn "The ~A ~S is never used." noun name)))))

(defun parse-bindings (bindings declarations forms environment)
  "Binds each (name . initializer) of BINDINGS in turn, around FORMS.  An initializer is a node, or
a function that makes one from the environment so far."
  (let* ((policy (declare-policy declarations environment))
         (*local-policy* (lexenv-policy policy))
         (steps '()))
    (loop for (name . initializer) in bindings
          do (let ((node (if (functionp initializer) (funcall initializer environment) initializer))
                   (type (declared-type name declarations)))
               (if (special-binding-p name declarations)
                   (let ((type (both-types type (or (info name :variable-type) t))))
                     (push (cons name (cast type node policy)) steps)
                     (setf environment (with-variable environment name :special)))
                   (let ((lexical (make-lexical name)))
                     (show-in-debugger lexical policy)
                     (unless (eq type t)
                       (setf (lexical-specifier lexical) type
                             (lexical-estimate lexical) (specifier-estimate type)))
                     (push (cons lexical (cast type node policy)) steps)
                     (setf environment (with-variable environment name lexical))))))
    (let ((body (parse-sequence
                 forms (declare-free declarations (mapcar #'car bindings) environment)))
          (variables '())
          (values '()))
      (loop for (subject . node) in steps
            do (cond ((lexical-p subject)
                      (unless (or (declared-p 'ignore (lexical-name subject) declarations)
                                  (declared-p 'ignorable (lexical-name subject) declarations))
                        (report-if-unused subject "variable"))
                      (push subject variables)
                      (push node values))
                     (t (setf body (make-special-node subject node
                                                      (binding-of variables values body))
                              variables '()
                              values '()))))
      (binding-of variables values body))))

(defun binding-parts (bindings)
  "Each of BINDINGS as (name . form)."
  (unless (and (listp bindings) (null (cdr (last bindings))))
    (syntax-error "~S is not a list of bindings." bindings))
  (loop for binding in bindings
        collect (cond ((atom binding) (cons binding nil))
                      ((and (listp (cdr binding)) (null (cddr binding)))
                       (cons (first binding) (second binding)))
                      (t (syntax-error "The binding ~S is not a name and one form." binding)))))

(defun deferred (form)
  (lambda (environment) (parse form environment)))

(define-special-operator let* (environment bindings &rest body)
  (multiple-value-bind (forms declarations) (split-body body)
    (parse-bindings (loop for (name . form) in (binding-parts bindings)
                          collect (cons name (deferred form)))
                    declarations forms environment)))

(define-special-operator let (environment bindings &rest body)
  (multiple-value-bind (forms declarations) (split-body body)
    (let* ((parts (binding-parts bindings))
           (names (mapcar #'car parts))
           (nodes (parse-all (mapcar #'cdr parts) environment))
           ;; No form may see a special binding that the same LET makes.
           (temporaries (and (rest names)
                             (some (lambda (name) (special-binding-p name declarations)) names)
                             (mapcar #'make-lexical names))))
      (loop for (name . others) on names
            when (member name others)
              do (syntax-error "The variable ~S is bound twice in one LET." name))
      (binding-of temporaries nodes
                  (parse-bindings (mapcar #'cons names
                                          (if temporaries
                                              (mapcar #'make-reference-node temporaries)
                                              nodes))
                                  declarations forms environment)))))

;;;; Lambda expressions

(defun supplied-test (parameter)
  (primitive '%supplied-p (make-reference-node parameter)))

(defun optional-bindings (parameter name default supplied type policy)
  (cons (cons name (lambda (environment)
                     (make-if-node (supplied-test parameter)
                                   (cast type
                                         (primitive '%supplied-value
                                                    (make-reference-node parameter))
                                         policy)
                                   (parse default environment))))
        (and supplied (list (cons supplied (supplied-test parameter))))))

(defun parameter-bindings (node list types policy)
  "The bindings that give the variables of the lambda list LIST their values from NODE's parameters.
TYPES is the proclaimed list of argument types."
  (flet ((next-type ()
           (when (eq (first types) '&optional) (pop types))
           (if (or (null types) (member (first types) lambda-list-keywords)) t (pop types))))
    (append
     (loop for parameter in (lambda-node-required node)
           collect (cons (lexical-name parameter)
                         (cast (next-type) (make-reference-node parameter) policy)))
     (loop for parameter in (lambda-node-optional node)
           for (name default supplied) in (lambda-list-optional list)
           append (optional-bindings parameter name default supplied (next-type) policy))
     (and (lambda-node-rest node)
          (list (cons (lambda-list-rest list) (make-reference-node (lambda-node-rest node)))))
     (loop for parameter in (lambda-node-keys node)
           for (keyword name default supplied) in (lambda-list-keys list)
           for entry = (find-if (lambda (item) (and (consp item) (eq (first item) keyword)))
                                (member '&key types))
           append (optional-bindings parameter name default supplied
                                     (if entry (second entry) t) policy))
     (loop for (name form) in (lambda-list-aux list) collect (cons name (deferred form))))))

(defun displayed-lambda-list (list)
  "The lambda list LIST without its forms, for the debugger."
  (flet ((section (keyword names) (and names (cons keyword names))))
    (append (lambda-list-required list)
            (section '&optional (mapcar #'first (lambda-list-optional list)))
            (section '&rest (and (lambda-list-rest list) (list (lambda-list-rest list))))
            (and (lambda-list-key-p list)
                 (cons '&key (loop for (key name) in (lambda-list-keys list)
                                   collect (if (string= key name) name `((,key ,name))))))
            (and (lambda-list-allow-other-keys-p list) '(&allow-other-keys)))))

(defvar *enclosing-name* nil "The name of the innermost named function being parsed.")

(defun lambda-skeleton (name list environment)
  (let ((node (make-lambda-node
               name
               (mapcar #'make-lexical (lambda-list-required list))
               (loop for entry in (lambda-list-optional list) collect (make-lexical (first entry)))
               (and (lambda-list-rest list) (make-lexical (lambda-list-rest list)))
               (loop for entry in (lambda-list-keys list) collect (make-lexical (second entry)))
               nil)))
    (dolist (parameter (lambda-node-required node))
      (show-in-debugger parameter environment))
    (setf (lambda-node-keywords node) (mapcar #'first (lambda-list-keys list))
          (lambda-node-key-p node) (and (lambda-list-key-p list) t)
          (lambda-node-other-keys-p node) (and (lambda-list-allow-other-keys-p list) t)
          (lambda-node-lambda-list node) (displayed-lambda-list list)
          (lambda-node-environment node) (bare-environment environment))
    node))

(defun debug-name (name)
  (cond ((null *enclosing-name*) name)
        (t (append name (list :in *enclosing-name*)))))

(defun parse-lambda (expression environment &key (name '(lambda)) inline)
  "The node for a lambda EXPRESSION.  A LAMBDA-NAME declaration in it overrides NAME."
  (unless (and (consp (rest expression)) (null (cdr (last expression))))
    (syntax-error "~S is not a lambda expression." expression))
  (multiple-value-bind (forms declarations) (split-body (cddr expression) t)
    (let* ((declared (second (assoc 'lambda-name declarations)))
           (global (and declared (function-name-p declared) (function-name-symbol declared)))
           (signature (and global (function-signature global)))
           (list (parse-lambda-list (second expression)))
           (policy (declare-policy declarations environment))
           (node (lambda-skeleton (or declared (debug-name name)) list policy))
           (*enclosing-name* (if (and declared (not inline)) declared *enclosing-name*))
           (self (and global (not inline)
                      (> (policy-level policy 'speed) (policy-level policy 'debug))
                      (make-lexical declared))))
      (when self
        (setf policy (copy-lexenv policy))
        (push (list* :self global self) (lexenv-declarations policy))
        (setf (lexical-source self) (cons expression policy)))
      (flet ((body ()
               (parse-bindings (parameter-bindings
                                node list (and (listp (second signature)) (second signature))
                                policy)
                               declarations forms policy)))
        (setf (lambda-node-body node)
              (cast (if (and signature (not inline)) (third signature) t)
                    (if inline (body) (parse-guarded #'body))
                    policy)))
      (when self
        (setf (lexical-result self) (result-specifier global)))
      (if self
          (local-functions (list self) (list node) (make-reference-node self))
          node))))

(defun parse-outer-lambda (expression environment)
  "The same, but a function that signals the error if EXPRESSION has a bad lambda list."
  (let ((node (parse-guarded (lambda () (parse-lambda expression environment)))))
    (if (call-node-p node)
        (let ((function (parse-lambda `(lambda (&rest ,(gensym))) environment)))
          (setf (lambda-node-body function) node)
          function)
        node)))

(defun local-functions (variables functions body)
  (loop for variable in variables
        for function in functions
        do (setf (lexical-function variable) function
                 (lexical-estimate variable) *function*
                 (lambda-node-variable function) variable))
  (make-functions-node variables functions body))

;;;; Calls of a lambda expression

(defun known-keywords-p (function arguments)
  "Are ARGUMENTS, the nodes after the positional ones, constant keywords of FUNCTION with values?"
  (and (evenp (length arguments))
       (loop for (key) on arguments by #'cddr
             always (and (constant-node-p key)
                         (member (constant-node-value key) (lambda-node-keywords function))))))

(defun arguments-fit-p (function arguments)
  (let ((more (nthcdr (+ (length (lambda-node-required function))
                         (length (lambda-node-optional function)))
                      arguments)))
    (and (>= (length arguments) (length (lambda-node-required function)))
         (if (lambda-node-key-p function)
             (known-keywords-p function more)
             (or (null more) (lambda-node-rest function))))))

(defun direct-call (function arguments environment)
  "A call of the node FUNCTION on the nodes ARGUMENTS: as bindings, if they are sure to match."
  (if (and (lambda-node-p function) (arguments-fit-p function arguments))
      (let ((variables '()) (values '()))
        (labels ((bind (variable node)
                   (push variable variables)
                   (push node values)
                   variable)
                 (bind-optional (variable node)
                   (setf (lexical-supplied variable) (if node :yes :no))
                   (bind variable (or node (make-constant-node
                                            (marker-constant :missing-argument))))))
          (dolist (variable (lambda-node-required function))
            (bind variable (pop arguments)))
          (dolist (variable (lambda-node-optional function))
            (bind-optional variable (pop arguments)))
          (let ((more (loop for node in arguments collect (bind (make-lexical nil) node))))
            (when (lambda-node-rest function)
              (bind (lambda-node-rest function) (parse `(list ,@more) environment)))
            (loop for variable in (lambda-node-keys function)
                  for keyword in (lambda-node-keywords function)
                  do (bind-optional variable
                                    (loop for (key) on arguments by #'cddr
                                          for (nil value) on more by #'cddr
                                          when (eq (constant-node-value key) keyword)
                                            return (make-reference-node value))))))
        (binding-of (nreverse variables) (nreverse values) (lambda-node-body function)))
      (make-call-node function arguments environment)))
