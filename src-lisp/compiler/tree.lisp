;;;; The compiler's first representation: a tree with no macros, names or declarations left.
;;;;
;;;; Each variable, block and label is a unique object, so a subtree can move without renaming.
;;;; One definition gives each kind of node its structure, its walker and its printed form.

(in-package "SB!C")

(defstruct (lexical (:constructor make-lexical (name)) (:copier nil))
  "A lexical variable, or the name of a local function."
  (name nil :type (or symbol cons) :read-only t)
  (specifier t :type t)                 ; its declared type
  (result t :type t)                    ; the proclaimed type of its function's first value
  (estimate *anything* :type estimate)  ; of its values, wherever it is read
  (used-p nil :type boolean)            ; in the source, or declared ignorable
  (assigned-p nil :type boolean)
  (references 0 :type fixnum)           ; counted by the simplifier
  (calls '() :type list)                ; those of the references that call it
  (replacement nil :type t)             ; a constant or reference that stands for it
  (supplied nil :type (member nil :yes :no)) ; for an optional parameter of an inlined function
  (function nil :type t)                ; the lambda node that it names
  (source nil :type list)               ; that function's expression and environment
  (owner nil :type t)                   ; the lambda node whose frame holds it
  (shown-p nil :type boolean)           ; the debugger must be able to read it
  ;; :HEAP if a closure that may outlive its frame has it, or else :FRAME if a guard's body sets it.
  (sharing nil :type (member nil :frame :heap))
  (value nil :type t))                  ; its SSA value at the point being built

(defun cell-p (lexical)
  "Does LEXICAL live in a cell, which closures share?"
  (and (lexical-sharing lexical) (lexical-assigned-p lexical)))

(defstruct (node (:constructor nil) (:copier nil))
  (position *source-position* :type (or null fixnum)))

(defmacro define-nodes (&body definitions)
  "Defines each (name documentation operands . annotations).  Operands are the constructor's
arguments.  One whose type is NODE or NODES is a child, and is walked and printed as one."
  (flet ((accessor (definition slot) (symbolicate (first definition) "-" (first slot)))
         (slot-definition (slot)
           (list (first slot) (third slot) :type (case (second slot)
                                                   (nodes 'list)
                                                   (node '(or null node))
                                                   (t (second slot))))))
    `(progn
       ,@(loop for (name documentation operands . annotations) in definitions
               collect `(defstruct (,name (:include node) (:copier nil)
                                          (:constructor ,(symbolicate "MAKE-" name)
                                              ,(mapcar #'first operands)))
                          ,documentation
                          ,@(mapcar #'slot-definition (append operands annotations))))
       (defun replace-children (function node)
         "Replaces each child of NODE, in order, by what FUNCTION makes of it.  Returns NODE."
         (declare (type function function))
         (etypecase node
           ,@(loop for definition in definitions
                   collect
                   `(,(first definition)
                     ,@(loop for slot in (third definition)
                             for place = `(,(accessor definition slot) node)
                             when (eq (second slot) 'node)
                               collect `(when ,place (setf ,place (funcall function ,place)))
                             when (eq (second slot) 'nodes)
                               collect `(do ((tail ,place (cdr tail))) ((null tail))
                                          (setf (car tail) (funcall function (car tail)))))
                     node))))
       (defun node-parts (node)
         "NODE's kind and operands."
         (etypecase node
           ,@(loop for definition in definitions
                   collect `(,(first definition)
                             (list ',(first definition)
                                   ,@(loop for slot in (third definition)
                                           collect `(,(accessor definition slot) node))))))))))

(define-nodes
  (reference-node "The value of a variable." ((variable lexical)))
  (constant-node "A constant." ((value t)))
  (primitive-node "An operation that the compiler implements."
   ((operator t) (arguments nodes) (safe-p boolean)))
  (if-node "A choice." ((test node) (then node) (else node)))
  (let-node "Binds each variable in turn." ((variables list) (values nodes) (body node)))
  (cast-node "Asserts the types of the leading values.  A type that the back end cannot test is
checked by CHECK, with VARIABLE bound to the first value."
   ((value node) (specifiers list) (estimates list) (checks list) (variable t) (check node)))
  (call-node "Calls a function." ((callee node) (arguments nodes) (environment t))
   (replacement (or null node)))        ; what stands here once the callee is a label
  (global-node "The global function in a symbol." ((symbol symbol)))
  (sequence-node "Evaluates nodes for effect, then one for its values."
   ((effects nodes) (result node)))
  (assignment-node "Sets a variable." ((variable lexical) (value node)))
  (jump-node "Goes to a label, and sets its parameters." ((label t) (arguments nodes)))
  (join-node "Makes labels available in a body and in each other." ((body node) (labels nodes))
   (tag (or null lexical)))             ; set when a closure jumps to one of the labels
  (label-node "A place to jump to.  Its body gives the values of its join."
   ((parameters list) (body node))
   (join t) (loop-p boolean) (owner t) (target t))
  (block-node "A body that can be left early." ((body node))
   (used-p boolean) (tag (or null lexical)) (owner t) (target t))
  (exit-node "Leaves a block." ((block t) (value node)))
  (throw-node "Leaves the innermost exit record that has a tag." ((tag node) (value node)))
  (guard-node "Calls a lambda node inside an exit record for a tag.  A cleanup follows on any exit."
   ((tag node) (function node) (cleanup node)))
  (values-node "Gives its arguments as multiple values." ((arguments nodes)))
  (receive-node "Binds variables to multiple values." ((variables list) (value node) (body node)))
  (spread-node "Calls a function on the values of a node." ((callee node) (value node)))
  (keep-node "Gives the values of a node, after evaluating another." ((value node) (after node)))
  (special-node "Binds a special variable." ((symbol symbol) (value node) (body node)))
  (functions-node "Binds local functions, which may refer to each other."
   ((variables list) (functions nodes) (body node)))
  (lambda-node "A function.  An optional or keyword parameter that is not supplied holds a marker."
   ((name t) (required list) (optional list) (rest t) (keys list) (body node))
   (keywords list) (key-p boolean) (other-keys-p boolean) (lambda-list list) (environment t)
   (variable (or null lexical))         ; by which it refers to itself
   (only-called-p boolean)              ; always with the right arguments, so they need no count
   (guarded-p boolean)                  ; it is a guard's, so its closure can be in that frame
   (captures list)
   (capture-estimates list)             ; of the captured values, where the closure is made
   (entry t)))                          ; the back end's record of it

(defun lambda-parameters (node)
  (append (lambda-node-required node) (lambda-node-optional node)
          (and (lambda-node-rest node) (list (lambda-node-rest node))) (lambda-node-keys node)))

(defun fixed-arity-p (node)
  (not (or (lambda-node-optional node) (lambda-node-rest node) (lambda-node-key-p node))))

(defun walk-children (function node)
  (replace-children (lambda (child) (funcall function child) child) node))

(defun sequence-of (effects result)
  (if effects (make-sequence-node effects result) result))

(defun binding-of (variables values body)
  (if variables (make-let-node variables values body) body))

(defun guard-of (tag function &optional cleanup)
  (setf (lambda-node-guarded-p function) t
        (lambda-node-only-called-p function) t)
  (make-guard-node tag function cleanup))

(defun applies-p (node name)
  "Does NODE apply the primitive NAME?"
  (and (primitive-node-p node) (eq (primitive-node-operator node) (info name :primitive))))

(defun bound-objects (node)
  "The variables, labels or block that NODE binds."
  (typecase node
    (let-node (let-node-variables node))
    (cast-node (and (cast-node-variable node) (list (cast-node-variable node))))
    (label-node (label-node-parameters node))
    (receive-node (receive-node-variables node))
    (functions-node (functions-node-variables node))
    (lambda-node (lambda-parameters node))
    (join-node (join-node-labels node))
    (block-node (list node))))
