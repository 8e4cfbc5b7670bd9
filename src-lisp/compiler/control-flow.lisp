;;;; The shape of a graph: the order of its blocks, their dominators and their loops.
;;;;
;;;; Dominators come from the iterative algorithm of Cooper, Harvey and Kennedy.  A loop is natural:
;;;; its header dominates it.  A cycle with two ways in is no loop here, but has a header all the
;;;; same, where estimates are widened and signals are polled.

(in-package "SB!C")

(defun reverse-postorder (entry successors)
  "The blocks that ENTRY reaches.  Of the SUCCESSORS of a block, the last comes first."
  (let ((order '()) (stamp (list nil)))
    (labels ((visit (block)
               (setf (basic-block-mark block) stamp)
               (dolist (next (funcall successors block))
                 (unless (eq (basic-block-mark next) stamp)
                   (visit next)))
               (push block order)))
      (visit entry))
    order))

(defun set-order (graph blocks)
  (loop for block in blocks
        for number from 0
        do (setf (basic-block-number block) number))
  (setf (graph-blocks graph) blocks))

(defun link-blocks (graph)
  "Finds the blocks that can be reached, and their predecessors."
  (let ((blocks (reverse-postorder (graph-entry graph)
                                   (lambda (block) (reverse (basic-block-successors block))))))
    (set-order graph blocks)
    (dolist (block blocks)
      (setf (basic-block-predecessors block) '()
            (basic-block-header-p block) nil))
    (dolist (block blocks)
      (dolist (next (basic-block-successors block))
        (push block (basic-block-predecessors next))
        (when (retreating-edge-p block next)
          (setf (basic-block-header-p next) t))))))

(defun common-dominator (a b)
  (loop until (eq a b)
        do (if (> (basic-block-number a) (basic-block-number b))
               (setf a (basic-block-dominator a))
               (setf b (basic-block-dominator b))))
  a)

(defun find-dominators (graph)
  (let ((blocks (rest (graph-blocks graph)))
        (entry (graph-entry graph))
        (counter 0))
    (dolist (block (graph-blocks graph))
      (setf (basic-block-dominator block) nil
            (basic-block-children block) '()))
    (flet ((refine ()
             (let ((changed nil))
               (dolist (block blocks changed)
                 (let ((dominator nil))
                   (dolist (from (basic-block-predecessors block))
                     (when (or (eq from entry) (basic-block-dominator from))
                       (setf dominator (if dominator (common-dominator from dominator) from))))
                   (unless (eq dominator (basic-block-dominator block))
                     (setf (basic-block-dominator block) dominator
                           changed t)))))))
      (loop while (and (refine) (some #'basic-block-header-p blocks))))
    (dolist (block (reverse blocks))
      (push block (basic-block-children (basic-block-dominator block))))
    (labels ((number-span (block)
               (setf (basic-block-first block) (incf counter))
               (mapc #'number-span (basic-block-children block))
               (setf (basic-block-last block) counter)))
      (number-span entry))))

(defun find-loops (graph)
  "Gives each block its innermost loop.  Inner headers come later, and so are handled first."
  (dolist (header (reverse (graph-blocks graph)))
    (when (basic-block-header-p header)
      (let ((work (remove-if-not (lambda (from) (dominates-p header from))
                                 (basic-block-predecessors header))))
        (when work
          (setf (basic-block-loop header) header))
        (loop while work
              do (let* ((block (pop work))
                        (inner (basic-block-loop block)))
                   (loop while (and inner (basic-block-outer-loop inner))
                         do (setf inner (basic-block-outer-loop inner)))
                   (cond ((null inner)
                          (setf (basic-block-loop block) header
                                work (append (basic-block-predecessors block) work)))
                         ((not (eq inner header))
                          (setf (basic-block-outer-loop inner) header
                                work (append (basic-block-predecessors inner) work)))))))))
  (dolist (block (graph-blocks graph))
    (let ((header (basic-block-loop block)))
      (setf (basic-block-depth block)
            (cond ((null header) 0)
                  ((not (eq header block)) (basic-block-depth header))
                  ((basic-block-outer-loop block)
                   (1+ (basic-block-depth (basic-block-outer-loop block))))
                  (t 1))))))

(defun in-loop-p (block header)
  (do ((loop (basic-block-loop block) (basic-block-outer-loop loop)))
      ((or (null loop) (eq loop header)) loop)))

(defun keep-parameters (block predicate)
  "Drops the parameters of BLOCK that fail PREDICATE, and the arguments passed to them."
  (let ((parameters (basic-block-parameters block)))
    (unless (every predicate parameters)
      (dolist (from (basic-block-predecessors block))
        (let ((exit (basic-block-exit from)))
          (setf (value-arguments exit)
                (loop for parameter in parameters
                      for argument in (value-arguments exit)
                      when (funcall predicate parameter) collect argument))))
      (setf (basic-block-parameters block) (remove-if-not predicate parameters)))))

(defun forward-trivial-parameters (block)
  "Replaces each parameter of BLOCK that is only ever passed one value.  True if there was one."
  (let ((rows (mapcar (lambda (from) (value-arguments (basic-block-exit from)))
                      (basic-block-predecessors block)))
        (changed nil))
    (dolist (parameter (basic-block-parameters block))
      (let ((only nil) (several nil))
        (do ((tail rows (cdr tail))) ((null tail))
          (let ((argument (resolve (pop (car tail)))))
            (cond ((eq argument parameter))
                  ((null only) (setf only argument))
                  ((not (same-value-p argument only)) (setf several t)))))
        (unless (or several (null only))
          (setf (value-forward parameter) only
                changed t))))
    (when changed
      (keep-parameters block (lambda (parameter) (null (value-forward parameter)))))
    changed))

(defun remove-needless-parameters (graph)
  (link-blocks graph)
  (let ((merges (remove-if-not #'basic-block-parameters (graph-blocks graph)))
        (forwarded nil))
    ;; In a nest of loops, a parameter is seen to be needless only after the one inside it.
    (loop while (plusp (count-if #'forward-trivial-parameters merges))
          do (setf forwarded t
                   merges (reverse merges)))
    (when forwarded
      (dolist (block (graph-blocks graph))
        (do-instructions (instruction block)
          (resolve-arguments instruction))))))

(declaim (ftype (function (graph) t) analyze-control-flow))
(defun analyze-control-flow (graph)
  "Drops unreachable blocks and needless parameters, and finds dominators."
  (remove-needless-parameters graph)
  (find-dominators graph))

(defun merge-blocks (graph)
  "Joins each block to the one that it jumps to, if nothing else goes there."
  (let ((merged nil))
    (dolist (block (graph-blocks graph))
      (let ((parts (list (basic-block-instructions block))))
        (loop for next = (first (basic-block-successors block))
              while (and (jump-p block) (null (rest (basic-block-predecessors next)))
                         (null (basic-block-parameters next)))
              do (do-instructions (instruction next)
                   (setf (value-block instruction) block))
                 (push (basic-block-instructions next) parts)
                 (setf (basic-block-exit block) (basic-block-exit next)
                       (basic-block-successors block) (basic-block-successors next)
                       (basic-block-successors next) '()
                       merged t))
        (setf (basic-block-instructions block)
              (reduce (lambda (later part) (nconc part later)) parts))))
    (when merged
      (link-blocks graph))
    merged))

(declaim (ftype (function (graph) t) prune-branches))
(defun prune-branches (graph)
  "Removes the edges to blocks that type propagation never reached.  What it knew on the one way
to a block then holds there, and a parameter with one source becomes that value."
  (when (notevery #'basic-block-reached-p (graph-blocks graph))
    (dolist (block (graph-blocks graph))
      (let ((successors (basic-block-successors block)))
        (when (notevery #'basic-block-reached-p successors)
          (let ((kept (remove-if-not #'basic-block-reached-p successors))
                (exit (basic-block-exit block)))
            (setf (basic-block-successors block) kept
                  (value-operator exit) (info (if kept '%jump '%unreachable) :primitive)
                  (value-arguments exit) '())))))
    (remove-needless-parameters graph)
    (merge-blocks graph)
    (find-dominators graph)))

(defun detour-p (block)
  "Does BLOCK only lead to a place that a path which is not cold also reaches?"
  (and (jump-p block) (not (basic-block-header-p block))
       (let ((to (first (basic-block-successors block))))
         (and (not (basic-block-cold-p to))
              (some (lambda (from)
                      (not (or (eq from block) (basic-block-cold-p from)
                               (retreating-edge-p from to))))
                    (basic-block-predecessors to))))))

(declaim (ftype (function (graph) t) lay-out-blocks))
(defun lay-out-blocks (graph)
  "Orders the blocks for the machine: each loop in one piece, and errors and fallbacks last."
  (dolist (block (reverse (rest (graph-blocks graph))))
    (setf (basic-block-cold-p block)
          (if (basic-block-successors block)
              (every #'basic-block-cold-p (basic-block-successors block))
              (eq (operator-name (value-operator (basic-block-exit block))) :unreachable))))
  (dolist (block (rest (graph-blocks graph)))
    (when (and (basic-block-seldom-p block) (detour-p block))
      (setf (basic-block-cold-p block) t)))
  (let ((blocks (reverse-postorder
                 (graph-entry graph)
                 (lambda (block)
                   (let ((next (basic-block-successors block)))
                     (if (and (rest next) (< (basic-block-depth (first next))
                                             (basic-block-depth (second next))))
                         next
                         (reverse next)))))))
    (let ((rank 0))
      (dolist (block blocks)
        (setf (basic-block-rank block) rank)
        (incf rank (+ 2 (length (basic-block-instructions block))))))
    (set-order graph (append (remove-if #'basic-block-cold-p blocks)
                             (remove-if-not #'basic-block-cold-p blocks)))))
