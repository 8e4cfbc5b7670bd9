;;;; Which loops have their first turn compiled apart from the rest.
;;;;
;;;; What that turn checks of a value that does not change is then known in the loop, which need not
;;;; check it again.  And a sum that starts as 0 is a float from the second turn on, so it can stay
;;;; unboxed.  Only small innermost loops without calls gain enough to pay for the copy.

(in-package "SB!C")

(defconstant +peeled-nodes+ 300)

(defun fallback-p (node)
  (and (sequence-node-p node) (applies-p (first (sequence-node-effects node)) '%seldom)))

(defun runs-other-code-p (node)
  "Does NODE itself make a function, or call one that can return?"
  (if (call-node-p node)
      (not (and (global-node-p (call-node-callee node))
                (null (result-specifier (global-node-symbol (call-node-callee node))))))
      (or (lambda-node-p node) (spread-node-p node) (applies-p node '%call-with-buffer))))

(defun peeling-allowed-p (environment)
  (declare (ignorable environment))
  ;; The cold sources specialise their own loops, and every byte of them costs the host time.
  #!+cross-compiler nil
  #!-cross-compiler
  (and (not *buffer-in-use*) (not *build-package-names*)
       (< (policy-level environment 'debug) 2) (< (policy-level environment 'space) 2)))

(defun peel-p (label)
  "Should the loop that starts at LABEL be peeled?  If so, remarks on types are withheld in it, as a
check that is sure to fail on the first turn may be one that the first turn never reaches."
  (let ((budget +peeled-nodes+) (positions '()))
    (labels ((visit (node)
               (unless (fallback-p node)
                 (when (or (minusp (decf budget))
                           (and (label-node-p node) (label-node-loop-p node))
                           (runs-other-code-p node))
                   (return-from peel-p nil))
                 (pushnew (node-position node) positions)
                 (walk-children #'visit node))))
      (when (peeling-allowed-p (lambda-node-environment *lambda*))
        (visit (label-node-body label))
        (setf *reported* (nconc positions *reported*))
        t))))

(defun without-casts (node)
  (if (cast-node-p node) (without-casts (cast-node-value node)) node))

(defun operand-of (node &rest names-and-positions)
  "If NODE applies one of the primitives so named, its operand at the position that follows."
  (loop for (name position) on names-and-positions by #'cddr
        when (applies-p node name)
          return (without-casts (nth position (primitive-node-arguments node)))))

(defun steady-arrays (join)
  "The special variables whose elements JOIN reaches, and to which it cannot give other values.
Any other variable is read on each turn, since a loop may be waiting for a thread to change it."
  (let ((copies '()) (arrays '()) (changed '()))
    (labels ((note (node)
               (let ((array (operand-of node '%element 0 '%set-element 1 '%row-major-element 0
                                        '%set-row-major-element 1))
                     (set (operand-of node '%set-dynamic-value 0)))
                 (cond ((reference-node-p array)
                        (let ((copy (assoc (reference-node-variable array) copies)))
                          (when copy
                            (pushnew (cdr copy) arrays))))
                       ((constant-node-p set) (push (constant-node-value set) changed))
                       ((or set (runs-other-code-p node)) (return-from steady-arrays '()))
                       ((special-node-p node) (push (special-node-symbol node) changed))
                       ((let-node-p node)
                        (loop for variable in (let-node-variables node)
                              for value in (let-node-values node)
                              for symbol = (operand-of (without-casts value) '%dynamic-value 0)
                              when (constant-node-p symbol)
                                do (push (cons variable (constant-node-value symbol)) copies))))))
             (visit (node)
               (unless (fallback-p node)
                 (note node)
                 (walk-children #'visit node))))
      (visit join))
    (remove-if (lambda (symbol) (member symbol changed)) arrays)))
