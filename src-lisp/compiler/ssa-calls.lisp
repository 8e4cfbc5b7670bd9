;;;; The part of building SSA that follows the calling convention: entries, calls and closures.
;;;;
;;;; A call's info says how it reaches its callee: :SYMBOL, :FUNCTION, :BUFFER (the arguments are
;;;; already there), :QUIET (by name, with no poll, as the buffer is in use) or a lambda node.

(in-package "SB!C")

(define-exports #:sb!kernel #:collect-arguments #:parse-keywords #:save-values #:restore-values)
(define-exports #:sb!kernel #:continue-exit)

(defun tail-context-p (context specifier estimate)
  "Does CONTEXT just return the values of a call whose first is of type SPECIFIER?"
  (or (eq context :tail)
      (and (checked-p context)
           (let ((cast (checked-cast context)))
             (and (or (equal (first (cast-node-specifiers cast)) specifier)
                      (and (null (cast-node-check cast))
                           (or (not (first (cast-node-checks cast)))
                               (within-p estimate (first (cast-node-estimates cast))))))
                  (tail-context-p (checked-context context) specifier estimate))))))

(defun trusted-p (how callee)
  "Is the callee sure to have checked its result?  A user's function may have been defined before
its type was proclaimed."
  (declare (ignorable how callee))
  #!+cross-compiler t
  #!-cross-compiler
  (or (not (eq how :symbol)) *build-package-names* (not (safe-p (lambda-node-environment *lambda*)))
      (name-locked-p (symbol-function-name (constant-object callee)))))

(defun checked-result (call specifier)
  (multiple-value-bind (estimate testable) (testable-estimate specifier)
    (if (and testable (not (eq estimate *anything*)))
        (build-with (info '%check :primitive) (list call) (cons estimate specifier))
        call)))

(defun build-count (context)
  "How many values the call just built has returned, if CONTEXT cares."
  (if (member (plain-context context) '(0 1)) (constant 1) (build '%value-count)))

(defun finish-call (arguments how specifier context)
  "Builds a call whose first value is of type SPECIFIER, and gives its values to CONTEXT."
  (let ((estimate (specifier-estimate specifier)))
    (cond ((and (tail-context-p context specifier estimate) (not (empty-p estimate))
                (not (lambda-node-guarded-p *lambda*))
                (< (policy-level (lambda-node-environment *lambda*) 'debug) 3))
           (build-exit '%tail-call arguments how)
           '())
          (t (let* ((call (build-with (info '%call :primitive) arguments how))
                    (count (build-count context)))
               (deliver-unknown (cond ((not (trusted-p how (first arguments)))
                                       (checked-result call specifier))
                                      ((empty-p estimate) (build-exit '%unreachable '()) call)
                                      (t (assume call estimate)))
                                count context))))))

(defun convert-call (node context)
  (let* ((callee (call-node-callee node))
         (variable (and (reference-node-p callee) (reference-node-variable callee)))
         (function (if (global-node-p callee)
                       (constant (global-node-symbol callee))
                       (convert-value callee)))
         (arguments (convert-values (call-node-arguments node))))
    (setf *source-position* (node-position node))
    (cond ((global-node-p callee)
           (finish-call (cons function arguments) :symbol
                        (result-specifier (global-node-symbol callee)) context))
          ((and variable (lexical-function variable))
           (finish-call (cons function arguments) (lexical-function variable)
                        (lexical-result variable) context))
          (t (finish-call (cons (build '%callee function) arguments) :function t context)))))

(defun quiet-call (symbol &rest arguments)
  (build-with (info '%call :primitive) (cons (constant symbol) arguments) :quiet))

(defun convert-spread (node context)
  (let ((function (build '%callee (convert-value (spread-node-callee node)))))
    (build '%poll)
    (destructuring-bind (first count) (convert (spread-node-value node) :values)
      (setf *source-position* (node-position node))
      (build '%set-argument first (constant 0))
      (finish-call (list function count) :buffer t context))))

(defun build-save (count)
  "A value that keeps what the buffer holds of COUNT values, or NIL if it is sure to hold none."
  (and (not (same-value-p count (constant 1)))
       (first (build-if-more count 1 (lambda () (list (quiet-call 'save-values count)))
                             (list (constant nil))))))

(defun build-restore (saved count)
  (when saved
    (build-if-more count 1 (lambda () (quiet-call 'restore-values saved) '()) '())))

(defun deliver-after (function values context)
  "Gives CONTEXT the VALUES, which are in its plain context, after what FUNCTION builds."
  (let ((saved (and (eq (plain-context context) :values) (build-save (second values)))))
    (funcall function)
    (build-restore saved (second values))
    (deliver-plain values context)))

(defun convert-keep (node context)
  (deliver-after (lambda () (convert (keep-node-after node) 0))
                 (convert (keep-node-value node) (plain-context context))
                 context))

(defun build-cleanup (node first state)
  "Builds the cleanup NODE.  If FIRST says that an exit has stopped for it, that then goes on."
  (convert node 0)
  (let ((targets (cons (make-target) (make-target))))
    (branch (info '%eq :primitive) (list first (constant (marker-constant :unwinding))) targets)
    (start-target (car targets) 0)
    (quiet-call 'continue-exit state)
    (build-exit '%unreachable '())
    (start-target (cdr targets) 0)))

(defun convert-guard (node context)
  (let* ((function (guard-node-function node))
         (tag (convert-value (guard-node-tag node)))
         (*source-position* (node-position node))
         (first (build-with (info '%call-with-exit :primitive) (list (build-closure function) tag)
                            function))
         (count (build-count context)))
    (if (guard-node-cleanup node)
        (let ((state (build '%argument (constant 1))))
          (deliver-after (lambda () (build-cleanup (guard-node-cleanup node) first state))
                         (deliver-unknown first count (plain-context context))
                         context))
        (deliver-unknown first count context))))

(defun convert-throw (node)
  (let ((tag (build '%boxed (convert-value (throw-node-tag node)))))
    (destructuring-bind (first count) (convert (throw-node-value node) :values)
      (setf *source-position* (node-position node))
      (quiet-call 'throw-values tag first count)
      (build-exit '%unreachable '()))))

;;;; Closures

(defun build-closure (node &optional unmade)
  "The function for NODE.  It captures 0 in place of the variables in UNMADE."
  (if (lambda-node-captures node)
      (build-with (info '%make-closure :primitive)
                  (loop for variable in (lambda-node-captures node)
                        collect (if (member variable unmade) (constant 0) (lexical-value variable)))
                  node)
      (constant node)))

(defun bind-functions (node)
  (loop for unmade on (functions-node-variables node)
        do (setf (lexical-value (first unmade))
                 (build-closure (lexical-function (first unmade)) unmade)))
  (loop for (variable . later) on (functions-node-variables node)
        do (loop for captured in (lambda-node-captures (lexical-function variable))
                 for index from 0
                 when (member captured later)
                   do (build '(setf %tail-ref) (lexical-value captured) (constant :function)
                             (lexical-value variable) (constant index)))))

;;;; Entry

(defun build-if-more (count positional then else)
  "The values that the function THEN builds if COUNT exceeds POSITIONAL, and otherwise ELSE."
  (let ((targets (cons (make-target) (make-target)))
        (join (make-target)))
    (branch (info '%< :primitive) (list (constant positional) count) targets)
    (start-target (car targets) 0)
    (jump-to join (funcall then))
    (start-target (cdr targets) 0)
    (jump-to join else)
    (start-target join (length else))))

(defconstant +inline-keywords+ 6 "For more keywords than this, the matching is done by a call.")

(defun keyword-loop (keywords count positional other-keys-p)
  "A form that gives whether all is well with the keyword arguments, and the value for each of
KEYWORDS.  It goes from the right, as the leftmost of two values is the one that counts."
  (let ((variables (loop repeat (length keywords) collect (gensym))))
    (with-gensyms (end key value good)
      `(let ((,end ,count)
             (,good (evenp (- ,count ,positional)))
             ,@(loop for variable in variables collect `(,variable (%marker :missing-argument))))
         (do () ((<= ,end ,(1+ positional)) (values ,good ,@variables))
           (setq ,end (- ,end 2))
           (let ((,key (%argument ,end)) (,value (%argument (1+ ,end))))
             (cond ,@(loop for keyword in keywords
                           for variable in variables
                           collect `((eq ,key ',keyword) (setq ,variable ,value)))
                   ,@(and (not other-keys-p) `((t (setq ,good nil)))))))))))

(defun build-keywords (node count positional)
  "The values of NODE's keyword parameters."
  (let ((keywords (lambda-node-keywords node)))
    (flet ((parse-by-call ()
             (quiet-call 'parse-keywords (constant positional) count
                         (constant (coerce keywords 'simple-vector))
                         (constant (lambda-node-other-keys-p node)))))
      (if (or (> (length keywords) +inline-keywords+)
              (/= (length keywords) (length (remove-duplicates keywords))))
          (progn (parse-by-call)
                 (loop for index from +keyword-values-index+
                       repeat (length keywords)
                       collect (build '%argument (constant index))))
          (let ((variable (make-lexical nil))
                (targets (cons (make-target) (make-target)))
                (*buffer-in-use* t))
            (setf (lexical-value variable) count)
            (destructuring-bind (good &rest values)
                (convert (parse (keyword-loop keywords variable positional
                                              (lambda-node-other-keys-p node))
                                (make-lexenv))
                         (1+ (length keywords)))
              (deliver (list good) targets)
              (start-target (cdr targets) 0)
              (mark-seldom)
              (parse-by-call)
              (jump-to (car targets) '())
              (start-target (car targets) 0)
              values))))))

(defun build-more-arguments (node count positional)
  "The values of NODE's rest and keyword parameters."
  (let ((rest (lambda-node-rest node))
        (keys (lambda-node-keys node)))
    (flet ((build-values ()
             (let ((list (and rest
                              (list (if (zerop (lexical-references rest))
                                        (constant nil)
                                        (assume (quiet-call 'collect-arguments
                                                            (constant positional) count)
                                                *cons*))))))
               (append list (and (lambda-node-key-p node)
                                 (build-keywords node count positional))))))
      (build-if-more count positional #'build-values
                     (append (and rest (list (constant nil)))
                             (make-list (length keys)
                                        :initial-element
                                        (constant (marker-constant :missing-argument))))))))

(defun build-entry (node)
  "Binds NODE's parameters and the variables that it captures."
  (let* ((required (length (lambda-node-required node)))
         (positional (+ required (length (lambda-node-optional node))))
         (more-p (or (lambda-node-rest node) (lambda-node-key-p node)))
         (closure (and (lambda-node-captures node) (build '%parameter (constant :function))))
         (count (and (not (fixed-arity-p node)) (build '%parameter (constant :count))))
         (values (loop for index below positional
                       collect (build (if (< index +register-arguments+) '%parameter '%argument)
                                      (constant index)))))
    (when count
      ;; The registers must be stored before anything else is loaded into one.
      (when (and more-p (< positional +register-arguments+))
        (build '%store-register-arguments (constant positional)))
      (when (safe-p (lambda-node-environment node))
        (build '%check-count count (constant required) (constant (and (not more-p) positional))))
      (loop for tail on (nthcdr required values)
            for index from required
            do (setf (car tail) (build '%optional-argument count (constant index) (car tail)))))
    (when more-p
      (setf values (append values (build-more-arguments node count positional))))
    (when closure
      (when (lambda-node-variable node)
        (setf (lexical-value (lambda-node-variable node)) closure))
      (loop for variable in (lambda-node-captures node)
            for estimate in (lambda-node-capture-estimates node)
            for index from 0
            do (let ((value (build '%captured closure (constant index))))
                 (unless (cell-p variable)
                   (setf value (assume value (if (lexical-function variable) *function* estimate)))
                   (name-value value variable))
                 (setf (lexical-value variable) value)
                 (enter-scope variable))))
    (mapc #'bind (lambda-parameters node) values)))

(declaim (ftype (function (lambda-node) graph) build-ssa))
(defun build-ssa (node)
  "The graph of the function NODE, without those of the functions inside it."
  (let* ((*lambda* node)
         (*block* (make-basic-block))
         (*assigned* '())
         (*bindings* '())
         (*steady* '())
         (*homes* '())
         (*shown* '())
         (*source-position* (node-position node))
         (graph (make-graph node *block*)))
    (build-entry node)
    (convert (lambda-node-body node) :tail)
    (give-homes graph)
    graph))
