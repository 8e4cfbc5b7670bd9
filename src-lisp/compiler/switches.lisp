;;;; Turns a chain of comparisons of one value with close constants, as CASE makes, into a jump
;;;; through a table.  A switch's first successor is where it goes for any other value.

(in-package "SB!C")

(defconstant +least-switch-keys+ 5)

(defun tested-key (block)
  "If BLOCK ends by comparing a value with a small constant: the value, the constant's kind, and
its number."
  (let ((exit (basic-block-exit block)))
    (when (and (eq (operator-name (value-operator exit)) :compare) (eq (value-info exit) :equal))
      (destructuring-bind (value key) (value-arguments exit)
        (let ((object (and (constant-p key) (not (constant-p value)) (constant-object key))))
          (cond ((characterp object) (values value :character (char-code object)))
                ((and (integerp object) (< (abs object) (ash 1 24)))
                 (values value (if (word-p key) :word :fixnum) object))))))))

(defun comparison-chain (block)
  "(number . block) for BLOCK and each block after it that only tests the same value, last first."
  (multiple-value-bind (subject kind) (tested-key block)
    (let ((chain '()))
      (loop (multiple-value-bind (value other-kind number) (tested-key block)
              (unless (and value (eq value subject) (eq other-kind kind)
                           (or (null chain) (null (basic-block-instructions block))))
                (return chain))
              (push (cons number block) chain)
              (setf block (second (basic-block-successors block))))))))

(defun form-switch (block chain least size)
  (multiple-value-bind (value kind) (tested-key block)
    (let ((places (make-array size :initial-element 0))
          (successors (list (second (basic-block-successors (cdr (first chain))))))
          (count 0))
      (loop for (number . test) in (reverse chain)
            when (eql (svref places (- number least)) 0)
              do (setf (svref places (- number least)) (incf count))
                 (push (first (basic-block-successors test)) successors))
      (let ((exit (basic-block-exit block)))
        (setf (value-operator exit) (operation :switch)
              (value-arguments exit) (list value)
              (value-info exit) (list* kind least (coerce places 'list))
              (basic-block-successors block) (nreverse successors))))))

(declaim (ftype (function (graph) t) form-switches))
(defun form-switches (graph)
  (let ((seen (list nil)) (changed nil))
    (dolist (block (graph-blocks graph))
      (let ((chain (and (not (eq (basic-block-mark block) seen)) (comparison-chain block))))
        (when (>= (length chain) +least-switch-keys+)
          (let* ((least (reduce #'min chain :key #'car))
                 (size (1+ (- (reduce #'max chain :key #'car) least))))
            (dolist (link chain)
              (setf (basic-block-mark (cdr link)) seen))
            (when (<= size (+ 64 (* 8 (length chain))))
              (form-switch block chain least size)
              (setf changed t))))))
    (when changed
      (remove-needless-parameters graph))))
