;;;; The compiler's second representation: a graph of blocks in static single assignment form.
;;;;
;;;; Blocks take parameters in place of phi functions.  A block ends in a jump, which passes
;;;; arguments, in a two-way branch, or in something that leaves the function.  The targets of a
;;;; branch have no other predecessor, so there is always a place for the moves on an edge.
;;;; Instructions apply primitives until lowering, and machine operations after it.

(in-package "SB!C")

(define-exports #:sb!c
  #:value #:value-p #:value-operator #:value-arguments #:value-info #:value-estimate
  #:value-representation #:value-position #:value-location #:value-locations #:value-slot
  #:value-name #:value-visible #:value-block #:constant-p #:constant-object
  #:basic-block #:basic-block-instructions #:basic-block-exit #:basic-block-successors
  #:basic-block-predecessors #:basic-block-number #:basic-block-label #:basic-block-framed-p
  #:basic-block-header-p #:basic-block-quiet-p #:graph #:graph-blocks
  #:graph-function #:graph-homes #:graph-slots #:value-floats-p #:operator-name
  #:make-operation #:operation-emitter #:float-representation-p
  #:retreating-edge-p)

(deftype effects ()
  "What may be done with an instruction.  A :PURE one may be dropped, shared and hoisted, a :PINNED
one dropped and shared, a :READ shared until the next :WRITE, and an :ALLOCATE only dropped.
A :CHECK stays, but changes no memory."
  '(member :pure :pinned :read :allocate :check :write))

(deftype representation () '(member nil :tagged :signed :unsigned :single :double :thread))

(defstruct (operator (:copier nil))
  "A primitive: an operation on Lisp values, of whatever types."
  (name nil :type symbol :read-only t)
  (effects :write :type effects :read-only t)
  (lambda-list '() :type list :read-only t)
  (folder nil :type (or null function) :read-only t)
  (rule nil :type (or null function) :read-only t)
  (facts nil :type (or null function) :read-only t) ; only a predicate has them
  (lowering nil :type (or null function) :read-only t))

(defstruct (operation (:include operator) (:copier nil))
  "An operation of the machine, on values in fixed representations."
  ;; Each operand is wanted in a :REGISTER or :ANYwhere.  The last entry serves for any more.
  (operands '() :type list :read-only t)
  ;; The result may share a register with an operand (NIL), may not (:APART), or is in a fixed one.
  (result nil :type (or symbol fixnum function) :read-only t)
  (clobbers '() :type (or list (eql :all)) :read-only t)
  (temporary-p nil :type boolean :read-only t)
  (hints '() :type list :read-only t)   ; where it would like each operand
  (frame-p nil :type boolean :read-only t)
  (emitter nil :type (or null function) :read-only t))

(defstruct (value (:constructor make-value (operator arguments info block estimate))
                  (:copier nil))
  "An instruction and its result, a block's parameter (no operator), or a constant (no block)."
  (operator nil :type (or null operator))
  (arguments '() :type list)
  (info nil :type t)
  (block nil :type t)
  (estimate *anything* :type estimate)  ; at the point that a pass has reached
  (representation nil :type representation)
  (position *source-position* :type (or null fixnum))
  (name nil :type symbol)
  (forward nil :type (or null value))   ; what has replaced it
  (mark nil :type t)
  ;; For lowering.
  (anchor nil :type t)                  ; the block from which its estimate is known to hold
  (origin nil :type list)
  (derived '() :type list)              ; instructions that have it as their first variable operand
  (above '() :type list)                ; integers known to be greater
  ;; For register allocation.
  (uses '() :type list)
  (last-use 0 :type fixnum)
  (visible '() :type list)              ; (value . location) for the debugger, while this calls
  (floats-p nil :type boolean)          ; float registers are in use while this runs
  (hint nil :type t)
  (register nil :type (or null fixnum))
  (saved-p nil :type boolean)
  (location nil :type t)
  (locations '() :type list)
  (slot nil :type (or null fixnum))
  (start 0 :type fixnum)                ; its position in the final order
  (birth most-positive-fixnum :type fixnum) ; this and the next: its life, in ranks
  (death 0 :type fixnum))

(defstruct (basic-block (:constructor make-basic-block ()) (:copier nil))
  (number 0 :type fixnum)
  (parameters '() :type list)
  (instructions '() :type list)
  (exit nil :type (or null value))
  (successors '() :type list)           ; of a branch: where to go if true, then if false
  (predecessors '() :type list)
  (dominator nil :type (or null basic-block))
  (children '() :type list)
  (first 0 :type fixnum)                ; this and the next: its span in the dominator tree
  (last 0 :type fixnum)
  (header-p nil :type boolean)          ; the target of an edge that goes backward
  (loop nil :type (or null basic-block)) ; the header of the innermost loop that holds it
  (outer-loop nil :type (or null basic-block))
  (depth 0 :type fixnum)
  (quiet-p nil :type boolean)           ; the edges back to it do not poll
  (seldom-p nil :type boolean)          ; the source says that it is a fallback
  (cold-p nil :type boolean)
  (mark nil :type t)
  (reached-p nil :type boolean)
  ;; For register allocation and encoding.
  (rank 0 :type fixnum)                 ; where it would start if cold blocks were not moved
  (start 0 :type fixnum)
  (end 0 :type fixnum)
  (loop-end 0 :type fixnum)
  (loop-calls-p nil :type boolean)
  (live-in '() :type list)
  (entry-state '() :type list)
  (exit-state '() :type list)
  (framed-p nil :type boolean)
  (label nil :type t))

(defstruct (graph (:constructor make-graph (function entry)) (:copier nil))
  "The body of one function."
  (function nil :type lambda-node :read-only t)
  (entry nil :type basic-block :read-only t)
  (blocks '() :type list)
  (spilled '() :type list)
  (homes '() :type list)                ; the names of the variables that have homes
  (slots 0 :type fixnum)
  (floats-p nil :type boolean))

(declaim (inline constant-p constant-object float-representation-p retreating-edge-p))
(defun constant-p (value)
  "Is VALUE a constant?"
  (null (value-block value)))

(defun constant-object (value)
  "The object that the constant VALUE stands for."
  (value-info value))

(defun float-representation-p (representation)
  "Does REPRESENTATION live in a float register?"
  (or (eq representation :double) (eq representation :single)))

(defun retreating-edge-p (from to)
  "Does the edge go backward in the order of the blocks?"
  (<= (basic-block-number to) (basic-block-number from)))

(defun constant (object &optional (representation :tagged) (estimate (constant-estimate object)))
  (let ((value (make-value nil '() object nil estimate)))
    (setf (value-representation value) representation)
    value))

(defun same-value-p (a b)
  (or (eq a b)
      (and (constant-p a) (constant-p b) (eql (constant-object a) (constant-object b))
           (eq (value-representation a) (value-representation b)))))

(defun resolve (value)
  "The value that now stands for VALUE.  The way there is halved, for the next time."
  (loop for next = (value-forward value)
        while next
        do (setf value (setf (value-forward value) (or (value-forward next) next))))
  value)

(defun resolve-arguments (instruction)
  (do ((tail (value-arguments instruction) (cdr tail))) ((null tail))
    (when (value-forward (car tail))
      (setf (car tail) (resolve (car tail))))))

(defmacro do-instructions ((instruction block) &body body)
  "Runs BODY for each instruction of BLOCK, and then for its exit."
  (with-gensyms (visit)
    `(flet ((,visit (,instruction) ,@body))
       (declare (inline ,visit))
       (dolist (,instruction (basic-block-instructions ,block)) (,visit ,instruction))
       (,visit (basic-block-exit ,block)))))

(defun jump-p (block)
  (let ((successors (basic-block-successors block)))
    (and successors (null (rest successors)))))

(defun dominates-p (a b)
  (<= (basic-block-first a) (basic-block-first b) (basic-block-last a)))

(defun removable-p (instruction)
  (not (member (operator-effects (value-operator instruction)) '(:check :write))))
