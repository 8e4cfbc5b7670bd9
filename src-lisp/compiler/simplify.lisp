;;;; Simplifies the tree in one walk: propagates constants and copies, drops dead branches and
;;;; unused functions, and turns local functions into labels where that keeps their meaning.
;;;;
;;;; A function becomes a label ("contification") when every call of it has one continuation: it is
;;;; called once from outside itself, or only in tail position of the form that binds it.

(in-package "SB!C")

(defun effect-free-p (node)
  (or (constant-node-p node) (reference-node-p node) (lambda-node-p node)))

(defun stable-node-p (node)
  "Does NODE have the same value wherever it is evaluated, at no cost?"
  (or (constant-node-p node)
      (and (reference-node-p node) (not (lexical-assigned-p (reference-node-variable node))))))

(defun forget-reference (node)
  (when (reference-node-p node)
    (decf (lexical-references (reference-node-variable node)))))

(defun simplify-reference (node)
  (let* ((variable (reference-node-variable node))
         (replacement (lexical-replacement variable)))
    (cond ((constant-node-p replacement) replacement)
          ((reference-node-p replacement)
           (simplify-reference (make-reference-node (reference-node-variable replacement))))
          (t (incf (lexical-references variable))
             node))))

(defun function-node-p (node)
  (or (lambda-node-p node) (global-node-p node)
      (and (reference-node-p node)
           (let ((variable (reference-node-variable node)))
             (or (lexical-function variable) (global-node-p (lexical-replacement variable)))))))

(defun strip-function-casts (node)
  (if (and (cast-node-p node) (null (cast-node-check node)) (null (rest (cast-node-estimates node)))
           (within-p *function* (first (cast-node-estimates node)))
           (function-node-p (strip-function-casts (cast-node-value node))))
      (strip-function-casts (cast-node-value node))
      node))

(defun simplify-bindings (variables values body)
  (let ((kept-variables '()) (kept-values '()))
    (loop while variables
          do (let* ((variable (pop variables))
                    (value (strip-function-casts (pop values)))
                    (fixed (not (or (lexical-assigned-p variable) (lexical-shown-p variable)))))
               (cond ((and fixed (lambda-node-p value))
                      (setf body (local-functions (list variable) (list value)
                                                  (binding-of variables values body))
                            variables '()))
                     (t
                      (setf value (simplify value))
                      (cond ((and fixed (stable-node-p value))
                             (forget-reference value)
                             (setf (lexical-replacement variable) value))
                            (t
                             (when (and fixed (global-node-p value))
                               (setf (lexical-replacement variable) value))
                             (push variable kept-variables)
                             (push value kept-values)))))))
    (setf body (simplify body))
    (binding-of (nreverse kept-variables) (nreverse kept-values) body)))

(defun simplify-if (node)
  (let ((test (simplify (if-node-test node))))
    (cond ((constant-node-p test)
           (simplify (if (constant-node-value test) (if-node-then node) (if-node-else node))))
          ((and (reference-node-p test) (function-node-p test))
           (forget-reference test)
           (simplify (if-node-then node)))
          (t (setf (if-node-test node) test
                   (if-node-then node) (simplify (if-node-then node))
                   (if-node-else node) (simplify (if-node-else node)))
             node))))

(defun folded (folder arguments)
  "A constant for what FOLDER, which may be NIL, makes of the nodes ARGUMENTS; or NIL."
  (and folder (every #'constant-node-p arguments)
       (multiple-value-bind (result folded) (apply folder (mapcar #'constant-node-value arguments))
         (and folded (make-constant-node result)))))

(defun simplify-primitive (node)
  (let* ((operator (primitive-node-operator node))
         (argument (first (primitive-node-arguments node)))
         (supplied (and (member (operator-name operator) '(%supplied-p %supplied-value))
                        (lexical-supplied (reference-node-variable argument)))))
    (if supplied
        (if (applies-p node '%supplied-p)
            (make-constant-node (eq supplied :yes))
            (simplify argument))
        (let ((arguments (primitive-node-arguments (replace-children #'simplify node))))
          (cond ((and (eq (operator-name operator) '%typep) (reference-node-p (first arguments))
                      (function-node-p (first arguments))
                      (within-p *function* (constant-node-value (second arguments))))
                 (forget-reference (first arguments))
                 (make-constant-node t))
                ((folded (operator-folder operator) arguments))
                (t node))))))

(defun simplify-cast (node)
  (let ((value (simplify (cast-node-value node))))
    (setf (cast-node-value node) value)
    (cond ((and (constant-node-p value) (null (cast-node-check node))
                (null (rest (cast-node-estimates node)))
                (within-p (constant-estimate (constant-node-value value))
                          (first (cast-node-estimates node))))
           value)
          ((cast-node-check node)
           (setf (cast-node-check node) (simplify (cast-node-check node)))
           node)
          (t (strip-function-casts node)))))

(defun open-coded-p (symbol)
  (or (info symbol :source-transform) (eq (info symbol :inline) :inline)))

(defun simplify-call (node)
  (let* ((callee (simplify (call-node-callee node)))
         (variable (and (reference-node-p callee) (reference-node-variable callee)))
         (global (and variable (lexical-replacement variable)))
         (arguments (call-node-arguments node)))
    (cond ((and global (call-node-environment node) (open-coded-p (global-node-symbol global)))
           ;; The callee is a variable that is bound to a function that we know how to compile.
           (forget-reference callee)
           (let ((temporaries (loop repeat (length arguments) collect (make-lexical nil)))
                 (name (symbol-function-name (global-node-symbol global)))
                 (*source-position* (node-position node))
                 (*quiet* t))
             (simplify-bindings temporaries arguments
                                (parse `(funcall (function ,name) ,@temporaries)
                                       (bare-environment (call-node-environment node))))))
          (t
           (setf (call-node-callee node) callee
                 (call-node-arguments node) (mapcar #'simplify arguments))
           (when (and variable (lexical-function variable)
                      (fixed-arity-p (lexical-function variable))
                      (= (length arguments)
                         (length (lambda-node-required (lexical-function variable)))))
             (push node (lexical-calls variable)))
           (or (and (global-node-p callee)
                    (folded (info (global-node-symbol callee) :folder) (call-node-arguments node)))
               node)))))

(defun simplify-sequence (node)
  (let ((effects (loop for effect in (sequence-node-effects node)
                       unless (effect-free-p effect) collect (simplify effect))))
    (sequence-of effects (simplify (sequence-node-result node)))))

(defun simplify-receive (node)
  (let ((value (receive-node-value node))
        (variables (receive-node-variables node)))
    (if (and (values-node-p value) (= (length variables) (length (values-node-arguments value))))
        (simplify-bindings variables (values-node-arguments value) (receive-node-body node))
        (replace-children #'simplify node))))

(declaim (ftype (function (node) node) simplify))
(defun simplify (node)
  "A simpler tree with the meaning of NODE, whose nodes it reuses."
  (typecase node
    (reference-node (simplify-reference node))
    (constant-node node)
    (primitive-node (simplify-primitive node))
    (if-node (simplify-if node))
    (let-node (simplify-bindings (let-node-variables node) (let-node-values node)
                                 (let-node-body node)))
    (cast-node (simplify-cast node))
    (call-node (simplify-call node))
    (sequence-node (simplify-sequence node))
    (receive-node (simplify-receive node))
    (functions-node (simplify-functions node))
    (t (replace-children #'simplify node))))

;;;; Local functions

(defun tail-calls (node calls)
  "Adds to CALLS the calls whose values are those of NODE."
  (typecase node
    (call-node (if (call-node-replacement node)
                   (tail-calls (call-node-replacement node) calls)
                   (cons node calls)))
    (if-node (tail-calls (if-node-else node) (tail-calls (if-node-then node) calls)))
    (let-node (tail-calls (let-node-body node) calls))
    (sequence-node (tail-calls (sequence-node-result node) calls))
    (receive-node (tail-calls (receive-node-body node) calls))
    (functions-node (tail-calls (functions-node-body node) calls))
    (block-node (tail-calls (block-node-body node) calls))
    (join-node (dolist (label (join-node-labels node) (tail-calls (join-node-body node) calls))
                 (setf calls (tail-calls (label-node-body label) calls))))
    (t calls)))

(defun function-body (variable)
  (lambda-node-body (lexical-function variable)))

(defun only-called-p (variable)
  (= (lexical-references variable) (length (lexical-calls variable))))

(defun make-labels (variables inner-calls)
  "Turns the functions in VARIABLES into labels, and their calls into jumps."
  (loop for variable in variables
        collect (let ((label (make-label-node (lambda-node-required (lexical-function variable))
                                              (function-body variable))))
                  (dolist (call (lexical-calls variable) label)
                    (when (member call inner-calls)
                      (setf (label-node-loop-p label) t))
                    (setf (call-node-replacement call)
                          (make-jump-node label (call-node-arguments call)))))))

(defun move-to-call (variable)
  "If VARIABLE's function has one call besides its own tail calls, moves it there and returns true."
  (when (only-called-p variable)
    (let* ((own (tail-calls (function-body variable) '()))
           (others (remove-if (lambda (call) (member call own)) (lexical-calls variable))))
      (when (and others (null (rest others)))
        (let ((call (first others)))
          (setf (call-node-replacement call)
                (if (rest (lexical-calls variable))
                    (let ((labels (make-labels (list variable) own)))
                      (join-of (call-node-replacement call) labels))
                    (binding-of (lambda-node-required (lexical-function variable))
                                (call-node-arguments call) (function-body variable)))))))))

(defun tail-called-functions (variables body)
  "The largest set of VARIABLES that are called only in tail position of BODY or of each other,
and the tail calls in their bodies."
  (let ((outer (tail-calls body '()))
        (candidates (remove-if-not #'only-called-p variables)))
    (loop
      (let ((inner '()))
        (dolist (variable candidates)
          (setf inner (tail-calls (function-body variable) inner)))
        (let ((kept (remove-if-not (lambda (variable)
                                     (every (lambda (call)
                                              (or (member call outer) (member call inner)))
                                            (lexical-calls variable)))
                                   candidates)))
          (when (= (length kept) (length candidates))
            (return (values kept inner)))
          (setf candidates kept))))))

(defun simplify-functions (node)
  (let ((body (simplify (functions-node-body node)))
        (waiting (functions-node-variables node))
        (live '()))
    (loop for variable = (find-if #'plusp waiting :key #'lexical-references)
          while variable
          do (setf waiting (remove variable waiting))
             (push variable live)
             (simplify (lexical-function variable)))
    (setf live
          (nreverse (loop for variable in live unless (move-to-call variable) collect variable)))
    (multiple-value-bind (jumped-to inner) (and live (tail-called-functions live body))
      (when jumped-to
        (setf body (join-of body (make-labels jumped-to inner))
              live (remove-if (lambda (variable) (member variable jumped-to)) live))))
    (dolist (variable live)
      (setf (lambda-node-only-called-p (lexical-function variable)) (only-called-p variable)))
    (if live (make-functions-node live (mapcar #'lexical-function live) body) body)))
