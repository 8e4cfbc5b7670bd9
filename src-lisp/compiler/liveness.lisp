;;;; What the register allocator needs to know: where each value is used, and where it is live.
;;;;
;;;; Instructions are numbered in their final order.  A value is live into every block on a path
;;;; back from a use to its definition, so the work is in proportion to the answer.

(in-package "SB!C")

(defun call-p (instruction)
  (eq (operation-clobbers (value-operator instruction)) :all))

(defun number-instructions (graph)
  (let ((position 0))
    (dolist (block (graph-blocks graph))
      (setf (basic-block-start block) (incf position))
      (dolist (parameter (basic-block-parameters block))
        (setf (value-start parameter) position))
      (do-instructions (instruction block)
        (setf (value-start instruction) (incf position)))
      (setf (basic-block-end block) position)
      (unless (basic-block-cold-p block)
        (do ((header (basic-block-loop block) (basic-block-outer-loop header))
             (calls (and (basic-block-loop block)
                         (some #'call-p (basic-block-instructions block)))))
            ((null header))
          (setf (basic-block-loop-end header) position)
          (when calls
            (setf (basic-block-loop-calls-p header) t)))))))

(defun note-uses (instruction)
  "Records INSTRUCTION's operands.  Called from last to first, so the earliest use gives the hint."
  (let ((hints (operation-hints (value-operator instruction)))
        (block (value-block instruction)))
    (when (and (eq instruction (basic-block-exit block)) (jump-p block))
      (setf hints (basic-block-parameters (first (basic-block-successors block)))))
    (dolist (argument (value-arguments instruction))
      (let ((hint (pop hints)))
        (unless (constant-p argument)
          (push instruction (value-uses argument))
          (when (and hint (not (and (basic-block-cold-p block) (value-hint argument))))
            (setf (value-hint argument) hint)))))))

(defun extend-life (value block position)
  "Makes the life of VALUE's stack slot take in POSITION, which is in BLOCK."
  (let ((rank (+ (basic-block-rank block) (- position (basic-block-start block)))))
    (setf (value-birth value) (min rank (value-birth value))
          (value-death value) (max rank (value-death value)))))

(defun note-live (value)
  (let ((home (value-block value))
        (work '()))
    (extend-life value home (value-start value))
    (dolist (use (value-uses value))
      (extend-life value (value-block use) (value-start use))
      (unless (eq (value-block use) home)
        (push (value-block use) work)))
    (loop while work
          do (let ((block (pop work)))
               (unless (or (eq block home) (eq (first (basic-block-live-in block)) value))
                 (push value (basic-block-live-in block))
                 (dolist (from (basic-block-predecessors block))
                   (extend-life value from (basic-block-end from))
                   (push from work)))))))

(declaim (ftype (function (graph) t) analyze-liveness))
(defun analyze-liveness (graph)
  (number-instructions graph)
  (dolist (block (reverse (graph-blocks graph)))
    (note-uses (basic-block-exit block))
    (mapc #'note-uses (reverse (basic-block-instructions block))))
  (dolist (block (graph-blocks graph))
    (dolist (parameter (basic-block-parameters block))
      (note-live parameter)
      ;; The jumps that set a parameter write its stack slot too.
      (dolist (from (basic-block-predecessors block))
        (extend-life parameter from (basic-block-end from))))
    (mapc #'note-live (basic-block-instructions block))))
