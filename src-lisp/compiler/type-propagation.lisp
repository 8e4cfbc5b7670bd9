;;;; Finds an estimate for every value, and which blocks can be reached.
;;;;
;;;; The walk follows the dominator tree.  A test or check narrows its operands' estimates for the
;;;; blocks that it dominates, and a trail undoes that on the way back.  Parameters start empty and
;;;; grow with what is passed to them; a graph with loops is walked again until they stop growing,
;;;; which widening makes certain.

(in-package "SB!C")

(defvar *trail* '() "What to undo: (value estimate anchor . above) for each narrowing.")
(defvar *instruction* nil "The instruction whose rule or lowering is running.")

(defmacro define-primitive (name lambda-list &key (effects :write) fold type facts lower)
  "Defines the primitive NAME.  The variables of LAMBDA-LIST are constants in FOLD, which returns a
result and true if it has one, and SSA values elsewhere.  TYPE gives the estimate of the result.
A predicate has FACTS instead: a list of estimates for its operands, should its result be TRUE-P.
LOWER emits machine operations and returns the value that stands for the result."
  (let ((variables (remove-if (lambda (item) (member item lambda-list-keywords)) lambda-list)))
    (flet ((function-of (form &rest more)
             (and form `(lambda (,@more ,@lambda-list)
                          (declare (ignorable ,@more ,@variables))
                          ,form))))
      `(setf (info ',name :primitive)
             (make-operator :name ',(if (consp name) (second name) name) :effects ,effects
                            :lambda-list ',lambda-list
                            :folder ,(function-of fold) :rule ,(function-of type)
                            :facts ,(function-of facts 'true-p) :lowering ,(function-of lower))))))

(defun remember (value)
  (push (list* value (value-estimate value) (value-anchor value) (value-above value)) *trail*))

(defun narrow (value estimate)
  "Notes that VALUE is in ESTIMATE in the blocks that *BLOCK* dominates.  Returns VALUE."
  (unless (constant-p value)
    (let ((new (meet (value-estimate value) estimate)))
      (unless (eq new (value-estimate value))
        (remember value)
        (setf (value-estimate value) new
              (value-anchor value) *block*))))
  value)

(defun undo-to (trail)
  (loop until (eq *trail* trail)
        do (let* ((entry (pop *trail*)) (value (pop entry)))
             (setf (value-estimate value) (pop entry)
                   (value-anchor value) (pop entry)
                   (value-above value) entry))))

(defun result-estimate (instruction arguments)
  (let ((rule (operator-rule (value-operator instruction)))
        (*instruction* instruction))
    (if rule (apply rule arguments) *anything*)))

(defun branch-facts (operator arguments true-p)
  "What the predicate's being TRUE-P says of each of its ARGUMENTS, or :IMPOSSIBLE."
  (multiple-value-bind (result folded)
      (and (operator-folder operator) (every #'constant-p arguments)
           (apply (operator-folder operator) (mapcar #'constant-object arguments)))
    (if folded
        (if (eq (not result) (not true-p)) '() :impossible)
        (let ((facts (apply (operator-facts operator) true-p arguments)))
          (if (and (listp facts) (some #'empty-p facts)) :impossible facts)))))

;;; During this pass a parameter's mark holds the join of what has been passed to it.

(defvar *growing* nil "True if something has changed that the walk had already passed.")

(defun propagate-edge (from to)
  (let ((backward (retreating-edge-p from to)))
    (when (and backward (not (basic-block-reached-p to)))
      (setf *growing* t))
    (setf (basic-block-reached-p to) t)
    (loop for parameter in (basic-block-parameters to)
          for argument in (value-arguments (basic-block-exit from))
          do (let ((old (value-mark parameter))
                   (passed (meet (value-estimate argument) (value-info parameter))))
               (unless (within-p passed old)
                 (setf (value-mark parameter)
                       (if backward
                           (meet (widen old (join old passed)) (value-info parameter))
                           (join old passed)))
                 (when backward
                   (setf *growing* t)))))))

(defun propagate-instructions (block)
  "Estimates the results in BLOCK.  False if one of its instructions cannot return."
  (dolist (instruction (basic-block-instructions block) t)
    (when (empty-p (setf (value-estimate instruction)
                         (result-estimate instruction (value-arguments instruction))))
      (return nil))))

(defun settle-choice (exit)
  "If EXIT is a test that only chooses how to compile, and it may now fail, makes it a plain test.
Lowering may know more, and must not take the true way for values that this pass has kept from it."
  (let ((estimate (info (operator-name (value-operator exit)) :settled-type)))
    (when (and estimate (listp (branch-facts (value-operator exit) (value-arguments exit) nil)))
      (setf (value-operator exit) (info '%typep :primitive)
            (value-arguments exit) (list (first (value-arguments exit)) (constant estimate))))))

(defun propagate-block (block facts subjects)
  (let ((trail *trail*)
        (exit (basic-block-exit block))
        (successors (basic-block-successors block)))
    (setf *block* block)
    (mapc #'narrow subjects facts)
    (dolist (parameter (basic-block-parameters block))
      (setf (value-estimate parameter) (value-mark parameter)))
    (when (propagate-instructions block)
      (if (jump-p block)
          (propagate-edge block (first successors))
          (settle-choice exit))
      (dolist (child (basic-block-children block))
        (if (and (rest successors) (member child successors))
            (let ((facts (branch-facts (value-operator exit) (value-arguments exit)
                                       (eq child (first successors)))))
              (unless (eq facts :impossible)
                (setf (basic-block-reached-p child) t)
                (propagate-block child facts (value-arguments exit))))
            (when (basic-block-reached-p child)
              (propagate-block child '() '())))))
    (undo-to trail)))

(defun natural-representation (estimate)
  (cond ((or (fixnum-estimate-p estimate) (empty-p estimate)) :tagged)
        ((within-kinds-p estimate (kinds :double-float)) :double)
        ((within-kinds-p estimate (kinds :single-float)) :single)
        ((unsigned-estimate-p estimate) :unsigned)
        ((signed-estimate-p estimate) :signed)
        (t :tagged)))

(defconstant +patient-walks+ 40
  "A tangle of jumps can need a walk for each.  After so many, loops get their declared types.")

(defun give-up-on-loops (graph)
  (dolist (block (graph-blocks graph))
    (when (basic-block-header-p block)
      (dolist (parameter (basic-block-parameters block))
        (setf (value-mark parameter) (value-info parameter))))))

(declaim (ftype (function (graph) t) propagate-types))
(defun propagate-types (graph)
  "Gives each block parameter its estimate and its representation, and marks the blocks reached."
  (let ((*trail* '()) (*block* nil) (*growing* t))
    (dolist (block (graph-blocks graph))
      (dolist (parameter (basic-block-parameters block))
        (setf (value-mark parameter) *nothing*)))
    (if (some #'basic-block-parameters (graph-blocks graph))
        (loop for walks from 0
              while *growing*
              do (setf *growing* nil)
                 (when (= walks +patient-walks+)
                   (give-up-on-loops graph))
                 (propagate-block (graph-entry graph) '() '()))
        ;; Lowering finds all the rest by itself.
        (dolist (block (graph-blocks graph))
          (setf (basic-block-reached-p block) t)))
    (dolist (block (graph-blocks graph))
      (dolist (parameter (basic-block-parameters block))
        (setf (value-estimate parameter) (value-mark parameter))
        (unless (value-representation parameter)
          (setf (value-representation parameter)
                (natural-representation (value-estimate parameter))))))))
