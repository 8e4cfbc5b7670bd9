;;;; Which loops have their first turn compiled apart from the rest.
;;;;
;;;; What that turn checks of a value that does not change is then known in the loop, which need not
;;;; check it again.  And a sum that starts as 0 is a float from the second turn on, so it can stay
;;;; unboxed.  Only small innermost loops without calls gain enough to pay for the copy.

(in-package "SB!C")

(defconstant +peeled-nodes+ 300)

(defun fallback-p (node)
  (and (sequence-node-p node)
       (let ((first (first (sequence-node-effects node))))
         (and (primitive-node-p first)
              (eq (operator-name (primitive-node-operator first)) '%seldom)))))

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
                           (typecase node
                             (label-node (label-node-loop-p node))
                             (call-node (not (and (global-node-p (call-node-callee node))
                                                  (null (result-specifier
                                                         (global-node-symbol
                                                          (call-node-callee node)))))))
                             (t (or (lambda-node-p node) (spread-node-p node)))))
                   (return-from peel-p nil))
                 (pushnew (node-position node) positions)
                 (walk-children #'visit node))))
      (when (peeling-allowed-p (lambda-node-environment *lambda*))
        (visit (label-node-body label))
        (setf *reported* (nconc positions *reported*))
        t))))
