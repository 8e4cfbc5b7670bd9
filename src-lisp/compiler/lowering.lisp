;;;; Replaces primitives by machine operations, in one walk of the dominator tree.
;;;;
;;;; The walk narrows estimates just as type propagation does, so each primitive is lowered knowing
;;;; all that holds where it stands.  That is when checks and branches vanish, generic arithmetic
;;;; becomes specific, and each value gets its representation.  Values are numbered as they are
;;;; emitted: an operation that a dominating one has already done is not done again.

(in-package "SB!C")

(defvar *graph*)
(defvar *result* *anything* "The estimate of the result of the primitive being lowered.")
(defvar *memory* nil "An object that changes whenever memory may have.")
(defvar *specials* nil "Stands for the operand from which reads of special variables derive.")
(defvar *polled* nil "True if every path to here has polled.")
(defvar *walk* nil "Marks the blocks that the lowered code can reach.  NIL before lowering.")

(defun operation (name)
  (or (info name :operation) (error "The back end has no operation called ~S." name)))

(defun earlier-value (subject operation representation arguments info)
  "An instruction with these parts whose result is still good, among those derived from SUBJECT."
  (loop for value in (value-derived subject)
        repeat 24
        when (and (eq (value-operator value) operation)
                  (eq (value-representation value) representation)
                  (equal (value-info value) info)
                  (= (length arguments) (length (value-arguments value)))
                  (every #'same-value-p arguments (value-arguments value))
                  (dominates-p (value-block value) *block*)
                  (or (member (operator-effects operation) '(:pure :pinned))
                      (eq (value-mark value) *memory*)))
          return value))

(defun emit (name representation arguments &optional info)
  "The value of the machine operation NAME.  A REPRESENTATION of NIL says that it has none."
  (let* ((operation (operation name))
         (effects (operator-effects operation))
         (subject (and (or (member effects '(:pure :pinned :read))
                           (member name '(:check-divisor :generic :float-divide :dynamic-value)))
                       (dolist (argument arguments (and (eq name :dynamic-value) *specials*))
                         (unless (constant-p argument) (return argument))))))
    (or (and subject (earlier-value subject operation representation arguments info))
        (let ((value (make-value operation arguments info *block* *anything*)))
          (when (eq effects :write)
            (setf *memory* value))
          (setf (value-representation value) representation
                (value-anchor value) (and (eq name :load-fixed) (value-anchor (first arguments)))
                (value-mark value) *memory*)
          (when subject
            (push value (value-derived subject)))
          (push value (basic-block-instructions *block*))
          value))))

(defun emit-exit (name arguments &optional info)
  "Ends the block with the machine operation NAME."
  (setf (basic-block-exit *block*) (make-value (operation name) arguments info *block* *anything*)))

(defun single-value (estimate)
  "A constant for the one value in ESTIMATE, or NIL if that is not all that it holds."
  (cond ((= (estimate-kinds estimate) (kinds :null)) (constant nil))
        ((and (integer-estimate-p estimate) (estimate-low estimate)
              (eql (estimate-low estimate) (estimate-high estimate))
              ;; EQ can tell two bignums apart.
              (fixnum-estimate-p estimate))
         (constant (estimate-low estimate) :tagged estimate))))

(defun lowered-arguments (instruction)
  (setf *source-position* (value-position instruction))
  (loop for argument in (value-arguments instruction)
        collect (let ((value (resolve argument)))
                  (or (and (not (constant-p value)) (single-value (value-estimate value)))
                      value))))

(defun fold-instruction (operator arguments)
  (or (and (operator-folder operator) (every #'constant-p arguments)
           (multiple-value-bind (result folded)
               (apply (operator-folder operator) (mapcar #'constant-object arguments))
             (and folded (constant result))))
      (and (eq (operator-effects operator) :pure) (single-value *result*))))

(defun lower-instruction (instruction)
  "Emits the operations for INSTRUCTION.  False if it cannot return."
  (let* ((operator (value-operator instruction))
         (arguments (lowered-arguments instruction))
         (*instruction* instruction)
         (*result* (result-estimate instruction arguments))
         (value (or (fold-instruction operator arguments)
                    (apply (operator-lowering operator) arguments))))
    (when (and value (not (constant-p value)))
      (if (and (eq (value-estimate value) *anything*) (eq (value-block value) *block*)
               (not (member value arguments)))
          (setf (value-estimate value) *result*)
          (narrow value *result*))
      (unless (value-name value)
        (setf (value-name value) (value-name instruction))))
    (setf (value-forward instruction) (or value (constant nil)))
    (not (or (empty-p *result*) (and value (empty-p (value-estimate value)))))))

(defun lower-jump (to arguments)
  (setf (basic-block-mark to) *walk*)
  (emit-exit :jump (loop for parameter in (basic-block-parameters to)
                         for argument in arguments
                         collect (represent argument (value-representation parameter)))))

(defun lower-branch (exit arguments)
  "Ends the block with a branch, or a jump if only one way is possible.
Returns (block . facts) for each way."
  (let* ((operator (value-operator exit))
         (ways (loop for to in (basic-block-successors *block*)
                     for true-p in '(t nil)
                     for facts = (branch-facts operator arguments true-p)
                     when (and (basic-block-reached-p to) (listp facts))
                       collect (list* to true-p facts))))
    (setf (basic-block-successors *block*) (mapcar #'first ways))
    (cond ((rest ways) (apply (operator-lowering operator) arguments))
          (ways (emit-exit :jump '()))
          (t (emit-exit :unreachable '())))
    ways))

(defun note-less (a b)
  (unless (constant-p a)
    (remember a)
    (push b (value-above a))))

(defun note-order (operator arguments true-p)
  "Records what a comparison of integers has shown, for removing bounds checks."
  (when (every (lambda (argument) (integer-estimate-p (value-estimate argument))) arguments)
    (case (operator-name operator)
      (%< (when true-p (note-less (first arguments) (second arguments))))
      (%<= (unless true-p (note-less (second arguments) (first arguments)))))))

(defun lower-block (block)
  (let ((instructions (basic-block-instructions block))
        (exit (basic-block-exit block))
        (arguments '())
        (ways '()))
    (setf (basic-block-instructions block) '())
    (when (rest (basic-block-predecessors block))
      (setf *memory* block))
    (let ((returns (every #'lower-instruction instructions))
          (*instruction* exit))
      (when returns
        (setf arguments (lowered-arguments exit)))
      (cond ((or (not returns) (and (jump-p block) (not (jump-possible-p block arguments))))
             (setf (basic-block-successors block) '())
             (emit-exit :unreachable '()))
            ((jump-p block) (lower-jump (first (basic-block-successors block)) arguments))
            ((basic-block-successors block) (setf ways (lower-branch exit arguments)))
            (t (apply (operator-lowering (value-operator exit)) arguments))))
    (setf (basic-block-instructions block) (nreverse (basic-block-instructions block)))
    (when (basic-block-successors block)
      (dolist (child (basic-block-children block))
        (let ((way (assoc child ways)))
          (when (or way (eq (basic-block-mark child) *walk*)
                    (and (basic-block-header-p child) (basic-block-reached-p child)))
            (let ((trail *trail*) (memory *memory*) (polled *polled*))
              (setf *block* child)
              (when way
                (mapc #'narrow arguments (cddr way))
                (note-order (value-operator exit) arguments (second way)))
              (lower-block child)
              (undo-to trail)
              (setf *memory* memory *polled* polled))))))))

(defun jump-possible-p (block arguments)
  (let ((to (first (basic-block-successors block))))
    (and (basic-block-reached-p to)
         (loop for parameter in (basic-block-parameters to)
               for argument in arguments
               never (and (not (eq (value-representation parameter) :tagged))
                          (disjoint-p (value-estimate argument) (value-mark parameter)))))))

(declaim (ftype (function (graph) t) lower-graph))
(defun lower-graph (graph)
  (let ((*graph* graph)
        (*lambda* (graph-function graph))
        (*block* (graph-entry graph))
        (*source-position* *source-position*)
        (*trail* '())
        (*memory* nil)
        (*specials* (constant nil))
        (*polled* (not (polls-p (graph-function graph))))
        (*walk* (list nil)))
    (lower-block *block*)))

(defun polls-p (function)
  "Does the lambda node FUNCTION poll for signals and for room on the stack?"
  (plusp (policy-level (lambda-node-environment function) 'polls)))
