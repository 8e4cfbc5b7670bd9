;;;; Replaces a branch whose arms only choose a value by a conditional move, which costs little when
;;;; the branch could be predicted and saves much when it could not.

(in-package "SB!C")

(defun cheap-arm-p (block)
  (and (jump-p block)
       (null (rest (basic-block-instructions block)))
       (every (lambda (instruction)
                (member (operator-name (value-operator instruction))
                        '(:add :subtract :and :or :xor :shift-left :shift-right
                          :shift-right-signed)))
              (basic-block-instructions block))))

(defun chosen-values (then else)
  "The pairs of arguments in which the jumps that end THEN and ELSE differ."
  (loop for a in (value-arguments (basic-block-exit then))
        for b in (value-arguments (basic-block-exit else))
        unless (same-value-p a b) collect (cons a b)))

(defun convert-diamond (block then else)
  (let ((exit (basic-block-exit block))
        (added (append (basic-block-instructions then) (basic-block-instructions else))))
    (dolist (instruction added)
      (setf (value-block instruction) block))
    (setf (value-arguments exit)
          (loop for a in (value-arguments (basic-block-exit then))
                for b in (value-arguments (basic-block-exit else))
                for parameter in (basic-block-parameters (first (basic-block-successors then)))
                collect (if (same-value-p a b)
                            a
                            (let ((choice (make-value (operation :select)
                                                      (append (value-arguments exit) (list a b))
                                                      (value-info exit) block *anything*)))
                              (setf (value-representation choice) (value-representation parameter)
                                    (value-position choice) (value-position exit)
                                    added (append added (list choice)))
                              choice)))
          (value-operator exit) (operation :jump)
          (value-info exit) nil
          (basic-block-instructions block) (append (basic-block-instructions block) added)
          (basic-block-successors block) (basic-block-successors then))))

(defun convertible-p (block)
  (let ((then (first (basic-block-successors block)))
        (else (second (basic-block-successors block))))
    (and (eq (operator-name (value-operator (basic-block-exit block))) :compare)
         (cheap-arm-p then) (cheap-arm-p else)
         (equal (basic-block-successors then) (basic-block-successors else))
         (let ((pairs (chosen-values then else)))
           (and (null (rest pairs))
                (notany (lambda (pair) (float-representation-p (value-representation (car pair))))
                        pairs))))))

(declaim (ftype (function (graph) t) convert-choices))
(defun convert-choices (graph)
  (let ((changed nil))
    (dolist (block (graph-blocks graph))
      (when (convertible-p block)
        (apply #'convert-diamond block (basic-block-successors block))
        (setf changed t)))
    (when changed
      (remove-needless-parameters graph)
      (merge-blocks graph)
      (remove-dead-code graph))))
