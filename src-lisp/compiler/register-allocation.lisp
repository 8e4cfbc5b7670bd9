;;;; Linear scan with splitting: the second-chance binpacking of Traub, Holloway and Smith.
;;;;
;;;; One walk over the blocks keeps track of which value each register holds.  When one is needed,
;;;; the value whose next use is furthest goes to the stack, and comes back when it is next wanted.
;;;; A value is stored only on the paths that evict it, so a cold call costs the hot path nothing.
;;;; Each block takes its state from one predecessor, and moves on the other edges match it.
;;;;
;;;; A location is a register's number, or a value, meaning its stack slot or the constant itself.

(in-package "SB!C")

(define-exports #:sb!c #:*general-registers* #:*float-registers* #:+register-count+)

(defconstant +register-count+ 32)
(defconstant +spare-registers+ 3 "How many registers a loop keeps free for its own values.")

(defconstant +visible-limit+ 40 "The debugger is told of at most so many variables at a call.")

(defvar *general-registers*)            ; the back end sets these two, best first
(defvar *float-registers*)
(defvar *owners*)                       ; the value in each register
(defvar *position*)
(defvar *output*)                       ; the block's instructions so far, last first
(defvar *locked*)                       ; a bit for each register that this instruction needs

(declaim (type simple-vector *owners*) (type fixnum *position* *locked*))

(defun registers-for (value)
  (if (float-representation-p (value-representation value)) *float-registers* *general-registers*))

(defun free-p (register)
  (and (null (svref *owners* register)) (not (logbitp register *locked*))))

(defun lock (register)
  (setf *locked* (logior *locked* (ash 1 register)))
  register)

(defun assign (value register)
  (when (float-representation-p (value-representation value))
    (setf (graph-floats-p *graph*) t))
  (setf (svref *owners* register) value
        (value-register value) register))

(defun release (value)
  (when (value-register value)
    (setf (svref *owners* (value-register value)) nil
          (value-register value) nil)))

(defun stack-location (value)
  (unless (or (constant-p value) (value-slot value))
    (setf (value-slot value) 0)
    (push value (graph-spilled *graph*)))
  value)

(defun location (value)
  (or (value-register value) value))

(defun insert-move (to from)
  (let ((move (make-value (operation :move) '() nil *block* *anything*)))
    (setf (value-location move) to
          (value-locations move) (list from)
          (value-position move) nil)
    (push move *output*)))

(defun save (value)
  (unless (value-saved-p value)
    (insert-move (stack-location value) (value-register value))
    (setf (value-saved-p value) t
          (basic-block-framed-p *block*) t)))

(defun spill (value)
  (save value)
  (release value))

(defun next-use (value)
  (if (value-uses value) (value-start (first (value-uses value))) most-positive-fixnum))

(defun distance (value)
  "Where VALUE is next wanted, counting a use earlier in this loop as one just after it."
  (let ((header (basic-block-loop *block*)))
    (if (and header (>= (value-last-use value) (basic-block-start header))
             (< (value-start value) (basic-block-start header)))
        (min (next-use value) (1+ (basic-block-loop-end header)))
        (next-use value))))

(defun hinted-register (value)
  (let ((hint (value-hint value)))
    (when (value-p hint)
      (setf hint (if (integerp (value-location hint)) (value-location hint) (value-hint hint))))
    (and (integerp hint) (member hint (registers-for value)) (free-p hint) hint)))

(defun free-register (value &optional preferred)
  (or (hinted-register value)
      (and preferred (member preferred (registers-for value)) (free-p preferred) preferred)
      (dolist (register (registers-for value))
        (when (free-p register) (return register)))))

(defun evict-one (registers)
  (let ((best nil))
    (dolist (register registers)
      (unless (logbitp register *locked*)
        (when (or (null best)
                  (> (distance (svref *owners* register)) (distance (svref *owners* best))))
          (setf best register))))
    (spill (svref *owners* best))
    best))

(defun take-register (value &optional preferred)
  (or (free-register value preferred) (evict-one (registers-for value))))

(defun load-operand (value)
  (cond ((eq (value-representation value) :thread) value)
        ((value-register value))
        (t (let ((register (lock (take-register value))))
             (insert-move register value)
             (if (constant-p value) register (assign value register))))))

(defun clear-registers (registers)
  "Moves the values out of REGISTERS, which an operation is about to overwrite."
  (mapc #'lock registers)
  (dolist (register registers)
    (let ((value (svref *owners* register)))
      (when value
        (let ((other (free-register value)))
          (cond (other (insert-move other register)
                       (release value)
                       (assign value other))
                (t (spill value))))))))

(defun live-p (value)
  "Is VALUE wanted after the current instruction?  The block marks the values that outlive it."
  (or (eq (value-mark value) *block*) (<= (next-use value) (basic-block-end *block*))))

(defun place-operands (instruction)
  (let* ((operation (value-operator instruction))
         (constraints (operation-operands operation))
         (arguments (value-arguments instruction)))
    (when (consp (operation-clobbers operation))
      (clear-registers (operation-clobbers operation)))
    ;; An operation with many operands must be able to evict some.
    (loop for argument in arguments
          repeat 4
          when (value-register argument) do (lock (value-register argument)))
    (let* ((loaded (loop for argument in arguments
                         collect (and (eq (if (rest constraints)
                                              (pop constraints)
                                              (first constraints))
                                          :register)
                                      (load-operand argument))))
           (temporary (and (operation-temporary-p operation)
                           (lock (or (find-if #'free-p *general-registers*)
                                     (evict-one *general-registers*)))))
           (result (and (eq (operation-result operation) :apart) (take-register instruction))))
      (do ((tail loaded (cdr tail)) (rest arguments (cdr rest))) ((null tail))
        (unless (car tail)
          (setf (car tail) (location (car rest)))))
      (setf (value-locations instruction) (if temporary (cons temporary loaded) loaded))
      result)))

(defun retire-operands (instruction)
  (dolist (argument (value-arguments instruction))
    (unless (constant-p argument)
      (pop (value-uses argument))
      (setf (value-last-use argument) *position*)))
  (dolist (argument (value-arguments instruction))
    (unless (or (constant-p argument) (live-p argument))
      (release argument))))

(defun argument-value-p (value)
  (member (value-name value) (lambda-node-lambda-list (graph-function *graph*))))

(defun note-arguments (instruction named)
  "Records where those of the NAMED values that are arguments are, should INSTRUCTION fail."
  (setf (value-visible instruction)
        (loop for value in named
              when (and (argument-value-p value) (live-p value)
                        (not (and (value-register value)
                                  (float-representation-p (value-representation value)))))
                collect (cons value (location value)))))

(defun note-variables (call named)
  "Records which of the NAMED values the frame holds during CALL.  Storing costs nothing on the way
to an error, so there the call's own operands count too."
  (setf (value-visible call)
        (loop for value in named
              when (and (if (failing-block-p *block*) (live-p value) (outlives-p value call))
                        (progn (when (value-register value) (save value)) t))
                collect (cons value value))))

(defun failing-block-p (block)
  (eq (applied-name (basic-block-exit block)) :unreachable))

(defun outlives-p (value instruction)
  (or (eq (value-mark value) *block*)
      (let ((later (find instruction (value-uses value) :test-not #'eq)))
        (and later (<= (value-start later) (basic-block-end *block*))))))

(defun allocate-instruction (instruction &optional named)
  (setf *position* (value-start instruction) *locked* 0)
  (let* ((operation (value-operator instruction))
         (rule (operation-result operation))
         (register (place-operands instruction))
         (first (first (value-locations instruction))))
    (when (operation-frame-p operation)
      (setf (basic-block-framed-p *block*) t))
    (setf (value-floats-p instruction)
          (and (graph-floats-p *graph*)
               (dolist (register *float-registers*)
                 (when (svref *owners* register) (return t)))))
    (when named
      (cond ((call-p instruction) (note-variables instruction named))
            ;; In the system itself, these records would take a twentieth of the image.
            #!-cross-compiler ((not *build-package-names*) (note-arguments instruction named))))
    (retire-operands instruction)
    (when (call-p instruction)
      (dotimes (register +register-count+)
        (when (svref *owners* register)
          (spill (svref *owners* register)))))
    (when (value-representation instruction)
      (setf *locked* 0)
      (setf (value-location instruction)
            (assign instruction
                    (cond (register)
                          ((integerp rule) rule)
                          ((functionp rule) (funcall rule instruction))
                          (t (take-register instruction (and (integerp first) first))))))
      (unless (live-p instruction)
        (release instruction)))))

;;;; Edges.  A state has an entry (value register . saved-p) for each value live into a block.

(defun current-state (block)
  (loop for value in (basic-block-live-in block)
        collect (list* value (value-register value) (value-saved-p value))))

(defun install-state (state)
  (fill *owners* nil)
  (loop for (value register . saved-p) in state
        do (setf (value-register value) nil
                 (value-saved-p value) saved-p)
           (when register
             (assign value register))))

(defun register-count (block)
  (count-if #'second (basic-block-exit-state block)))

(defun used-in-loop-p (value header)
  (<= (next-use value) (basic-block-loop-end header)))

(defun free-count (value)
  (count-if #'free-p (registers-for value)))

(defun make-room-for-loop (header)
  "Stores before the loop what would otherwise be stored on each turn of it."
  (let* ((values (basic-block-live-in header))
         (calls (basic-block-loop-calls-p header))
         (crowded (> (+ (length values) (length (basic-block-parameters header))
                        +spare-registers+ 2)
                     (length *general-registers*))))
    (when (or calls crowded)
      (dolist (value values)
        (setf (value-saved-p value) t)
        (when (or calls (not (used-in-loop-p value header)))
          (release value))))))

(defun fill-registers-for-loop (header)
  (unless (basic-block-loop-calls-p header)
    (dolist (value (basic-block-live-in header))
      (when (and (null (value-register value)) (used-in-loop-p value header)
                 (> (free-count value) +spare-registers+))
        (assign value (free-register value))))))

(defun place-parameters (block passed)
  "PASSED has the locations in which the chosen predecessor leaves the arguments."
  (flet ((place (parameter register)
           (setf (value-saved-p parameter) (null register)
                 (value-location parameter)
                 (if register (assign parameter register) (stack-location parameter)))))
    (loop for parameter in (basic-block-parameters block)
          for location in passed
          when (and (integerp location) (free-p location))
            do (place parameter location))
    (dolist (parameter (basic-block-parameters block))
      (unless (value-location parameter)
        (place parameter (free-register parameter))))))

(defun enter-merge (block)
  (let* ((done (remove-if (lambda (from) (retreating-edge-p from block))
                          (basic-block-predecessors block)))
         (chosen (reduce (lambda (a b) (if (> (register-count b) (register-count a)) b a)) done))
         (loop-p (eq (basic-block-loop block) block)))
    (install-state (basic-block-exit-state chosen))
    (dolist (from done)
      (loop for (value nil . saved-p) in (basic-block-exit-state from)
            when (and (not saved-p) (value-register value))
              do (setf (value-saved-p value) nil)))
    (when loop-p
      (make-room-for-loop block))
    (place-parameters block (value-locations (basic-block-exit chosen)))
    (when loop-p
      (fill-registers-for-loop block))
    (setf (basic-block-entry-state block) (current-state block))))

(defun leave-block (block)
  (cond ((jump-p block)
         (let ((to (first (basic-block-successors block))))
           (setf (basic-block-exit-state block) (current-state to))
           (loop for parameter in (basic-block-parameters to)
                 for location in (value-locations (basic-block-exit block))
                 when (and (integerp location) (not (integerp (value-hint parameter))))
                   do (setf (value-hint parameter) location))))
        (t (dolist (to (basic-block-successors block))
             (setf (basic-block-entry-state to) (current-state to))))))

(defun allocate-block (block)
  (setf *block* block *output* '() *locked* 0)
  (let ((from (first (basic-block-predecessors block))))
    (if (and from (jump-p from))
        (enter-merge block)
        (install-state (basic-block-entry-state block))))
  (dolist (to (basic-block-successors block))
    (dolist (value (basic-block-live-in to))
      (setf (value-mark value) block)))
  (mapc #'release (remove-if #'live-p (basic-block-parameters block)))
  (let ((named (remove-if-not #'value-name
                              (append (basic-block-parameters block) (basic-block-live-in block)))))
    (setf named (last named +visible-limit+))
    (dolist (instruction (basic-block-instructions block))
      (allocate-instruction instruction named)
      (when (value-name instruction)
        (setf named (cons instruction (loop for value in named repeat +visible-limit+
                                            when (live-p value) collect value))))
      (push instruction *output*))
    (allocate-instruction (basic-block-exit block) (and (not (jump-p block)) named)))
  (setf (basic-block-instructions block) (nreverse *output*))
  (leave-block block))

(defun resolve-edge (from to)
  "Gives the jump that ends FROM its moves, as (destination . source), to be done all at once."
  (let ((moves '()) (exit (basic-block-exit from)))
    (flet ((move (destination source)
             (unless (eql destination source)
               (unless (integerp destination)
                 (stack-location destination)
                 (setf (basic-block-framed-p from) t))
               (push (cons destination source) moves))))
      (loop for (value register . saved-p) in (basic-block-exit-state from)
            for (nil wanted . wanted-saved-p) in (basic-block-entry-state to)
            do (when wanted
                 (move wanted (or register value)))
               (when (and wanted-saved-p (not saved-p))
                 (move value register)))
      (mapc #'move (mapcar #'value-location (basic-block-parameters to)) (value-locations exit)))
    (setf (value-info exit) (nreverse moves)
          ;; The moves may fill more registers before the jump polls.
          (value-floats-p exit) (graph-floats-p *graph*))))

;;;; The frame

(defun assign-slots (graph)
  "Numbers the stack slots.  Values whose lives do not overlap share one."
  (let ((dying (stable-sort (reverse (graph-spilled graph)) #'< :key #'value-death))
        (free '()))
    (dolist (value (stable-sort (reverse (graph-spilled graph)) #'< :key #'value-birth))
      (loop while (< (value-death (first dying)) (value-birth value))
            do (push (value-slot (pop dying)) free))
      (setf (value-slot value) (if free (pop free) (1- (incf (graph-slots graph))))))))

(defun spread-frames (graph)
  "A path makes its frame when it first needs one, and keeps it from there on.  Only a cold
detour gives it up again."
  (when (graph-homes graph)
    (dolist (block (graph-blocks graph))
      (setf (basic-block-framed-p block) t)))
  (let ((work (remove-if-not #'basic-block-framed-p (graph-blocks graph))))
    (loop while work
          do (let ((block (pop work)))
               (dolist (next (basic-block-successors block))
                 (unless (or (basic-block-framed-p next)
                             (and (basic-block-cold-p block) (not (basic-block-cold-p next))))
                   (setf (basic-block-framed-p next) t)
                   (push next work)))))))

(declaim (ftype (function (graph) t) allocate-registers))
(defun allocate-registers (graph)
  (analyze-liveness graph)
  (let ((*graph* graph) (*owners* (make-array +register-count+ :initial-element nil))
        (*block* nil) (*position* 0) (*output* '()) (*locked* 0))
    (mapc #'allocate-block (graph-blocks graph))
    (dolist (block (graph-blocks graph))
      (when (jump-p block)
        (resolve-edge block (first (basic-block-successors block))))))
  (assign-slots graph)
  (spread-frames graph))
