;;;; Finds the innermost loops that need no poll, as they step through an array and so must soon
;;;; end.

(in-package "SB!C")

(defun applied-name (value)
  (and (value-operator value) (operator-name (value-operator value))))

(defun varies-in-p (value header)
  (and (not (constant-p value)) (in-loop-p (value-block value) header)))

(defun steps-p (parameter next header)
  "Is NEXT the value of PARAMETER, plus or minus something positive that does not vary?"
  (let ((name (and (not (constant-p next))
                   (if (eq (applied-name next) :fixnum-arithmetic)
                       (first (value-info next))
                       (applied-name next)))))
    (and (member name '(:add :subtract))
         (destructuring-bind (a b) (value-arguments next)
           (and (eq a parameter) (not (varies-in-p b header))
                (if (constant-p b)
                    (not (eql (constant-object b) 0))
                    (and (integer-p b) (range-within-p (value-estimate b) 1 nil))))))))

(defun follows-p (index parameter header)
  "Does INDEX take a new value whenever PARAMETER does?"
  (or (eq index parameter)
      (and (varies-in-p index header)
           (let ((varying (remove-if-not (lambda (argument) (varies-in-p argument header))
                                         (value-arguments index))))
             (and varying (null (rest varying))
                  (or (member (applied-name index) '(:add :subtract))
                      (and (eq (applied-name index) :shift-right-signed)
                           (eq (value-representation (first varying)) :tagged)))
                  (follows-p (first varying) parameter header))))))

(defun indexes-by-p (instruction parameter header)
  (let ((address (case (applied-name instruction)
                   (:load (value-arguments instruction))
                   (:store (rest (value-arguments instruction))))))
    (and (rest address) (eq (value-representation (first address)) :tagged)
         (not (varies-in-p (first address) header))
         (follows-p (second address) parameter header))))

(defun array-loop-p (header)
  (let ((latches (remove-if-not (lambda (from) (retreating-edge-p from header))
                                (basic-block-predecessors header))))
    (and (null (rest latches)) (in-loop-p (first latches) header)
         (loop for parameter in (basic-block-parameters header)
               for next in (value-arguments (basic-block-exit (first latches)))
               thereis (and (steps-p parameter next header)
                            (loop for block = (first latches) then (basic-block-dominator block)
                                  thereis (some (lambda (instruction)
                                                  (indexes-by-p instruction parameter header))
                                                (basic-block-instructions block))
                                  until (eq block header)))))))

(declaim (ftype (function (graph) t) drop-needless-polls))
(defun drop-needless-polls (graph)
  (let ((outer (list nil)))
    ;; An inner loop's header comes after that of the loop around it.
    (dolist (block (reverse (graph-blocks graph)))
      (when (eq (basic-block-loop block) block)
        (when (basic-block-outer-loop block)
          (setf (basic-block-mark (basic-block-outer-loop block)) outer))
        (when (and (not (eq (basic-block-mark block) outer)) (array-loop-p block))
          (setf (basic-block-quiet-p block) t))))))
