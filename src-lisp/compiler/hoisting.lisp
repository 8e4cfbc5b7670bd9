;;;; Moves pure instructions out of the loops in which their operands do not change.
;;;;
;;;; Arithmetic that runs too early only wastes its result.  A load could fault, since it may rely
;;;; on what a test or check has shown of its object.  Its anchor is the block where that became
;;;; known, and it never moves above its anchor.

(in-package "SB!C")

(defun preheader (header)
  "The one block that enters HEADER's loop, or NIL."
  (let ((dominator (basic-block-dominator header)))
    (and (jump-p dominator) dominator)))

(defun invariant-p (instruction header)
  (and (not (and (value-anchor instruction) (in-loop-p (value-anchor instruction) header)))
       (notany (lambda (argument)
                 (and (not (constant-p argument)) (in-loop-p (value-block argument) header)))
               (value-arguments instruction))))

(defun hoist (instruction block)
  "Moves INSTRUCTION as far out of BLOCK's loops as it can go.  True if it moved."
  (when (eq (operator-effects (value-operator instruction)) :pure)
    (let ((home nil))
      (do ((header (basic-block-loop block) (basic-block-outer-loop header)))
          ((not (and header (preheader header) (invariant-p instruction header))))
        (setf home (preheader header)))
      (when home
        (setf (value-block instruction) home
              (basic-block-instructions home)
              (nconc (basic-block-instructions home) (list instruction)))))))

(declaim (ftype (function (graph) t) hoist-invariants))
(defun hoist-invariants (graph)
  (find-loops graph)
  (dolist (block (graph-blocks graph))
    (when (basic-block-loop block)
      (setf (basic-block-instructions block)
            (loop for instruction in (basic-block-instructions block)
                  unless (hoist instruction block) collect instruction)))))
