;;;; Builds the SSA graph of one function from its tree.
;;;;
;;;; Each node is converted in a context, which says what is wanted of its values:
;;;;
;;;;   a number     that many, as a list of SSA values
;;;;   :VALUES      all of them: a list of the first and the count, with the rest in the buffer
;;;;   :TAIL        return them
;;;;   a cons       go to the car if the first is true, with it if wanted, and to the cdr if not
;;;;   a CHECKED    apply a cast to them, then do as another context says
;;;;
;;;; An assigned variable holds its current SSA value.  Every jump to a target records those values,
;;;; and the ones that differ become parameters of the block where the jumps meet.

(in-package "SB!C")

(defvar *block* nil "The block being filled, last instruction first; NIL where nothing can run.")
(defvar *assigned* '() "The assigned variables in scope that are not in cells.")
(defvar *bindings* '() "The special variables that this function has bound, innermost first.")

(defvar *steady* '() "(symbol . value) for each special variable that was read before this loop.")
(defvar *buffer-in-use* nil "True while building a loop that must not poll.")

(defstruct (checked (:constructor make-checked (cast context)) (:copier nil))
  (cast nil :type cast-node :read-only t)
  (context nil :type t :read-only t))

(defstruct (target (:constructor make-target (&optional context)) (:copier nil))
  "A place that jumps meet."
  (context nil :type t :read-only t)
  (variables *assigned* :type list :read-only t)
  (bindings *bindings* :type list :read-only t)
  (shown *shown* :type list :read-only t)
  (wants-value-p nil :type boolean)     ; a test that comes here passes the value that was true
  (incoming '() :type list)             ; (block . values) for each jump so far
  (block nil :type (or null basic-block))) ; made in advance if jumps may come after it is built

(defun build-with (operator arguments &optional info)
  (if *block*
      (let ((instruction (make-value operator arguments info *block* *anything*)))
        (push instruction (basic-block-instructions *block*))
        instruction)
      (constant nil)))

(defun build (name &rest arguments)
  (build-with (info name :primitive) arguments))

(defun end-block (block operator arguments successors &optional info)
  (setf (basic-block-exit block) (make-value operator arguments info block *anything*)
        (basic-block-instructions block) (nreverse (basic-block-instructions block))
        (basic-block-successors block) successors))

(defun build-exit (name arguments &optional info)
  (when *block*
    (end-block *block* (info name :primitive) arguments '() info)
    (setf *block* nil)))

(defun mark-seldom ()
  (when (and *block* (null (basic-block-instructions *block*)))
    (setf (basic-block-seldom-p *block*) t)))

;;;; Targets

(defun add-parameter (block variable)
  (let ((parameter (make-value nil '() (if variable (lexical-estimate variable) *anything*)
                               block *anything*)))
    (when variable
      (name-value parameter variable))
    (push parameter (basic-block-parameters block))
    parameter))

(defun unbind-to (outer)
  (dolist (symbol (ldiff *bindings* outer))
    (unless (eq symbol '*pinned-object*)
      (build '%unbind))))

(defun jump-to (target values)
  (when *block*
    (unbind-to (target-bindings target))
    (leave-scopes (target-shown target))
    (let ((all (append values (mapcar #'lexical-value (target-variables target)))))
      (if (target-block target)
          (end-block *block* (info '%jump :primitive) all (list (target-block target)))
          (push (cons *block* all) (target-incoming target))))
    (setf *block* nil)))

(defun open-loop-target (target parameters)
  (let ((block (make-basic-block)))
    (dolist (variable (reverse (append parameters (target-variables target))))
      (add-parameter block variable))
    (setf (basic-block-quiet-p block) *buffer-in-use*
          (target-block target) block)))

(defun note-boolean (parameter rows)
  "Marks PARAMETER if all that ROWS pass to it is T or NIL, which no barrier need record."
  (when (every (lambda (row)
                 (and (constant-p (car row)) (member (constant-object (car row)) '(t nil))))
               rows)
    (setf (value-origin parameter) '(:boolean)))
  parameter)

(defun merge-incoming (target count)
  "Joins the jumps to TARGET in a new block, and returns the values that they pass."
  (let* ((block (make-basic-block))
         (incoming (target-incoming target))
         (rows (mapcar #'cdr incoming))
         (arguments (make-list (length incoming) :initial-element '()))
         (variables (append (make-list count :initial-element nil) (target-variables target)))
         (values (loop for variable in variables
                       for first = (caar rows)
                       collect (cond ((every (lambda (row) (same-value-p (car row) first)) rows)
                                      first)
                                     (t (loop for row in rows
                                              for tail on arguments
                                              do (push (car row) (car tail)))
                                        (note-boolean (add-parameter block variable) rows)))
                       do (loop for tail on rows do (pop (car tail))))))
    ;; Boxing the first value afterwards could collect while the others are in the buffer.
    (when (and (target-context target) (eq (plain-context (target-context target)) :values)
               (eq (value-block (first values)) block))
      (setf (value-representation (first values)) :tagged))
    (loop for (from) in incoming
          for passed in arguments
          do (end-block from (info '%jump :primitive) passed (list block)))
    (setf *block* block)
    values))

(defun start-target (target count)
  "Continues at TARGET, and returns the COUNT values that are passed to it."
  (let* ((incoming (target-incoming target))
         (values (cond ((target-block target)
                        (basic-block-parameters (setf *block* (target-block target))))
                       ((null incoming) (setf *block* nil))
                       ((rest incoming) (merge-incoming target count))
                       (t (setf *block* (caar incoming))
                          (cdar incoming))))
         (passed (loop repeat count collect (or (pop values) (constant nil)))))
    (loop for variable in (target-variables target)
          for value in values
          do (setf (lexical-value variable) value))
    passed))

(defun jump-from-test (target value)
  (jump-to target (and (target-wants-value-p target) (list value))))

(defun branch (operator arguments context &optional (value (constant t)))
  (when *block*
    (let ((then (make-basic-block)) (else (make-basic-block)))
      (end-block *block* operator arguments (list then else))
      (setf *block* then)
      (jump-from-test (car context) value)
      (setf *block* else)
      (jump-from-test (cdr context) value))))

;;;; Contexts

(defun context-count (context)
  "How many SSA values come of converting a node in CONTEXT."
  (cond ((integerp context) context)
        ((eq context :values) 2)
        ((checked-p context) (context-count (checked-context context)))
        (t 0)))

(defun plain-context (context)
  "A number or :VALUES that keeps all that CONTEXT needs."
  (cond ((consp context) 1)
        ((eq context :tail) :values)
        ((checked-p context)
         (let ((inner (plain-context (checked-context context))))
           (if (eql inner 0) 1 inner)))
        (t context)))

(defun apply-cast (cast values)
  "VALUES, checked against the types of CAST."
  (let ((*source-position* (node-position cast)))
    (when (cast-node-check cast)
      (setf (lexical-value (cast-node-variable cast)) (first values))
      (convert (cast-node-check cast) 0))
    (nconc (loop for estimate in (cast-node-estimates cast)
                 for specifier in (cast-node-specifiers cast)
                 for check in (cast-node-checks cast)
                 while values
                 collect (if (eq estimate *anything*)
                             (pop values)
                             (build-with (info (if check '%check '%assume) :primitive)
                                         (list (pop values)) (cons estimate specifier))))
           values)))

(defun deliver (values context)
  "Gives VALUES, which are all the values of some node, to CONTEXT."
  (cond ((eql context (length values)) values)
        ((integerp context) (loop repeat context collect (or (pop values) (constant nil))))
        ((checked-p context)
         (let ((checked (apply-cast (checked-cast context) (or values (list (constant nil))))))
           (deliver (and values checked) (checked-context context))))
        ((consp context)
         (let ((value (or (first values) (constant nil))))
           (if (constant-p value)
               (jump-from-test (if (constant-object value) (car context) (cdr context)) value)
               (branch (info '%eq :primitive) (list value (constant nil))
                       (cons (cdr context) (car context)) value)))
         '())
        (t (let ((first (cond ((rest values) (build '%boxed (first values)))
                              (values (first values))
                              (t (constant nil)))))
             (when (rest values)
               (build-with (info '%store-values :primitive) (rest values)))
             (deliver-unknown first (constant (length values)) context)))))

(defun deliver-unknown (first count context)
  "Gives CONTEXT the value FIRST, and COUNT - 1 more from the buffer."
  (cond ((eq context :values) (list first count))
        ((eq context :tail) (build-exit '%return (list first count)) '())
        ((checked-p context)
         (let* ((cast (checked-cast context))
                (saved (and (cast-node-check cast) (not (eql (plain-context context) 1))
                            (build-save count)))
                (first (first (apply-cast cast (list first)))))
           (build-restore saved count)
           (deliver-unknown first count (checked-context context))))
        (t (deliver (cons first (loop for index from 1 below (context-count context)
                                      collect (build '%nth-value count (constant index))))
                    context))))

(defun deliver-plain (values context)
  "Gives CONTEXT the result of converting a node in its plain context."
  (if (eq (plain-context context) :values)
      (deliver-unknown (first values) (second values) context)
      (deliver values context)))

(defun convert-value (node)
  (first (convert node 1)))

(defun convert-values (nodes)
  (mapcar #'convert-value nodes))

;;;; Variables

(defun name-value (value variable)
  (let ((name (lexical-name variable)))
    (when (and name (symbolp name) (symbol-package name) (not (constant-p value))
               (null (value-name value)))
      (setf (value-name value) name))))

(defun assume (value estimate)
  (if (eq estimate *anything*)
      value
      (build-with (info '%assume :primitive) (list value) (list estimate))))

(defmacro with-scope (&body body)
  "Runs BODY, which binds variables and converts the nodes that see them."
  `(let ((*assigned* *assigned*) (*shown* *shown*) (outer *shown*))
     (prog1 (progn ,@body)
       (leave-scopes outer))))

(defun bind (variable value)
  "Gives VARIABLE its first value, inside a WITH-SCOPE."
  (cond ((cell-p variable)
         (setf (lexical-value variable)
               (if (eq (lexical-sharing variable) :frame)
                   (build '%frame-cell value)
                   (build '%make-object (constant :cell) value))))
        (t (name-value value variable)
           (setf (lexical-value variable) value)
           (when (lexical-assigned-p variable)
             (push variable *assigned*))))
  (enter-scope variable))

(defun constant-function (variable)
  "The lambda node that VARIABLE names, if it captures nothing."
  (let ((function (lexical-function variable)))
    (and function (null (lambda-node-captures function)) function)))

(defun read-variable (variable)
  (cond ((constant-function variable) (constant (constant-function variable)))
        ((cell-p variable)
         (assume (build '%slot (constant :cell) (constant :value) (lexical-value variable))
                 (lexical-estimate variable)))
        (t (lexical-value variable))))

(defun convert-assignment (node)
  (let ((variable (assignment-node-variable node))
        (value (convert-value (assignment-node-value node))))
    (cond ((eq (lexical-sharing variable) :frame)
           (build '%set-frame-cell value (lexical-value variable)))
          ((cell-p variable)
           (build '%set-slot value (constant :cell) (constant :value) (lexical-value variable)))
          (t (name-value value variable)
             (setf (lexical-value variable) value)
             (when (lexical-shown-p variable)
               (build-home variable value nil))))
    value))

;;;; Control

(defun convert-choice (test then else context &optional variable)
  "Calls TEST with a pair of targets.  Converts the nodes THEN and ELSE at those, with VARIABLE, if
there is one, bound to the value that was tested."
  (let ((targets (cons (make-target) (make-target)))
        (join (make-target context)))
    (setf (target-wants-value-p (car targets)) (and variable t))
    (funcall test targets)
    (let ((values (start-target (car targets) (if variable 1 0))))
      (when variable
        (bind variable (first values))))
    (jump-to join (convert then context))
    (start-target (cdr targets) 0)
    (when variable
      (bind variable (constant nil)))
    (jump-to join (convert else context))
    (start-target join (context-count context))))

(defun convert-if (test then else context &optional variable)
  (convert-choice (lambda (targets) (convert test targets)) then else context variable))

(defun convert-let (node context)
  (let ((body (let-node-body node)))
    (loop for (variable . more) on (let-node-variables node)
          for value in (let-node-values node)
          ;; A value that is tested at once, as in OR, is tested wherever it arises.
          do (when (and (null more) (if-node-p body) (reference-node-p (if-node-test body))
                        (eq (reference-node-variable (if-node-test body)) variable)
                        (not (lexical-assigned-p variable)) (not (lexical-shown-p variable)))
               (return-from convert-let
                 (if (and (= (lexical-references variable) 2) (reference-node-p (if-node-then body))
                          (eq (reference-node-variable (if-node-then body)) variable)
                          (or (eql context 0)
                              (and (consp context) (not (target-wants-value-p (car context))))))
                     (convert-if value (make-constant-node t) (if-node-else body) context)
                     (convert-if value (if-node-then body) (if-node-else body) context
                                 (and (> (lexical-references variable) 1) variable)))))
             (bind variable (convert-value value)))
    (convert body context)))

(defun convert-exit (node)
  (let* ((target (block-node-target (exit-node-block node)))
         (context (target-context target)))
    (if (eq *bindings* (target-bindings target))
        (jump-to target (convert (exit-node-value node) context))
        (let ((values (convert (exit-node-value node) (plain-context context))))
          (unbind-to (target-bindings target))
          (let ((*bindings* (target-bindings target)))
            (jump-to target (deliver-plain values context)))))))

(defun convert-join (node context)
  (let* ((end (make-target context))
         (peeled (remove-if-not (lambda (label) (and (label-node-loop-p label) (peel-p label)))
                                (join-node-labels node)))
         (*steady* (append (loop for symbol in (and peeled (steady-arrays node))
                                 collect (cons symbol (build '%binding-value (constant symbol))))
                           *steady*)))
    (flet ((open-label (label loop-p)
             (setf (label-node-target label) (make-target))
             (when loop-p
               (open-loop-target (label-node-target label) (label-node-parameters label))))
           (convert-label (label target)
             (let ((parameters (label-node-parameters label)))
               (with-scope
                 (mapc #'bind parameters (start-target target (length parameters)))
                 (jump-to end (convert (label-node-body label) context))))))
      (dolist (label (join-node-labels node))
        (open-label label (and (label-node-loop-p label) (not (member label peeled)))))
      (jump-to end (convert (join-node-body node) context))
      (dolist (label (join-node-labels node))
        (when (member label peeled)
          (let ((first-turn (label-node-target label)))
            (open-label label t)
            (convert-label label first-turn)))
        (convert-label label (label-node-target label))))
    (start-target end (context-count context))))

(defun convert-cast (node context)
  (let ((estimate (first (cast-node-estimates node))))
    ;; Checking each way that the value can arise spares a tail call, a box or the later values.
    (if (and (member context '(0 1))
             (not (within-kinds-p estimate +float-kinds+))
             (not (and (word-estimate-p estimate) (not (fixnum-estimate-p estimate)))))
        (deliver (apply-cast node (convert (cast-node-value node) 1)) context)
        (convert (cast-node-value node) (make-checked node context)))))

(defun convert-special (node context)
  (let ((symbol (special-node-symbol node))
        (value (convert-value (special-node-value node)))
        (outer *bindings*))
    (if (eq symbol '*pinned-object*)
        (build '%pin value)
        (build '%bind (constant symbol) value))
    (deliver-plain (let ((*bindings* (cons symbol outer)))
                     (prog1 (convert (special-node-body node) (plain-context context))
                       (unbind-to outer)))
                   context)))

(defun convert-primitive (node context)
  (let ((operator (primitive-node-operator node))
        (arguments (convert-values (primitive-node-arguments node))))
    (setf *source-position* (node-position node))
    (cond ((operator-facts operator)
           (if (consp context)
               (progn (branch operator arguments context) '())
               (convert-choice (lambda (targets) (branch operator arguments targets))
                               (make-constant-node t) (make-constant-node nil) context)))
          ((eq (operator-name operator) '%call-with-buffer)
           (finish-call arguments :buffer t context))
          ((and (eq (operator-name operator) '%dynamic-value) (constant-p (first arguments))
                (assoc (constant-object (first arguments)) *steady*))
           (let ((value (cdr (assoc (constant-object (first arguments)) *steady*))))
             (deliver (list (build-with (info '%bound-value :primitive)
                                        (list (first arguments) value)
                                        (primitive-node-safe-p node)))
                      context)))
          ((eq (operator-name operator) '%resume)
           (build-exit '%resume arguments)
           (deliver '() context))
          ((eq (operator-name operator) '%seldom)
           (mark-seldom)
           (deliver '() context))
          ((eq (operator-name operator) '%buffered-values)
           (deliver-unknown (first arguments) (second arguments) context))
          (t (deliver (list (build-with operator arguments (primitive-node-safe-p node)))
                      context)))))

(declaim (ftype (function (node t) list) convert))
(defun convert (node context)
  "Adds NODE to the graph, and returns what CONTEXT asks for."
  (flet ((no-return () (make-list (context-count context) :initial-element (constant nil))))
    (if (null *block*)
        (no-return)
        (etypecase node
          (reference-node (deliver (list (read-variable (reference-node-variable node))) context))
          (constant-node (deliver (list (constant (constant-node-value node))) context))
          (primitive-node (convert-primitive node context))
          (if-node (convert-if (if-node-test node) (if-node-then node) (if-node-else node) context))
          (let-node (with-scope (convert-let node context)))
          (cast-node (convert-cast node context))
          (call-node (convert-call node context))
          (sequence-node (dolist (effect (sequence-node-effects node)) (convert effect 0))
                         (convert (sequence-node-result node) context))
          (assignment-node (deliver (list (convert-assignment node)) context))
          (jump-node (jump-to (label-node-target (jump-node-label node))
                              (convert-values (jump-node-arguments node)))
                     (no-return))
          (join-node (convert-join node context))
          (block-node (let ((target (setf (block-node-target node) (make-target context))))
                        (jump-to target (convert (block-node-body node) context))
                        (start-target target (context-count context))))
          (exit-node (convert-exit node) (no-return))
          (global-node (deliver (list (build '%global-function
                                             (constant (global-node-symbol node))))
                                context))
          (values-node (deliver (convert-values (values-node-arguments node)) context))
          (receive-node (let ((values (convert (receive-node-value node)
                                               (length (receive-node-variables node)))))
                          (with-scope
                            (mapc #'bind (receive-node-variables node) values)
                            (convert (receive-node-body node) context))))
          (special-node (convert-special node context))
          (lambda-node (deliver (list (build-closure node)) context))
          (functions-node (bind-functions node) (convert (functions-node-body node) context))
          (spread-node (convert-spread node context))
          (keep-node (convert-keep node context))
          (guard-node (convert-guard node context))
          (throw-node (convert-throw node) (no-return))))))
