;;;; Which calls are replaced by the callee's body without a declaration that asks for it.
;;;;
;;;; A small local function is, so that its floats stay unboxed and the variables that it sets need
;;;; no cells.  Where a function's calls to itself already go straight to its code, one level of
;;;; them is too, which spares the calls that only reach the base case.

(in-package "SB!C")

(defconstant +local-inline-nodes+ 50)
(defconstant +recursive-inline-conses+ 120)
(defconstant +inline-depth+ 4)

(defun inlining-allowed-p (environment)
  (and (< (policy-level environment 'debug) 2) (< (policy-level environment 'space) 2)
       (< (length *inlining*) +inline-depth+)))

(defun small-function-p (variable)
  "Is the local function in VARIABLE small and not recursive, with nothing that must exist once?"
  (let ((budget +local-inline-nodes+))
    (labels ((visit (node)
               (when (or (minusp (decf budget))
                         (typecase node
                           (reference-node (eq (reference-node-variable node) variable))
                           (constant-node (not (copyable-constant-p (constant-node-value node))))
                           (t (lambda-node-p node))))
                 (return-from small-function-p nil))
               (walk-children #'visit node)))
      (and (lexical-function variable)
           (progn (visit (function-body variable)) t)))))

(defun copyable-constant-p (object)
  (or (symbolp object) (numberp object) (characterp object) (stringp object) (estimate-p object)
      (marker-constant-p object) (layout-reference-p object)))

(defun small-source-p (form)
  (let ((budget +recursive-inline-conses+))
    (labels ((visit (form)
               (cond ((consp form)
                      (and (plusp (decf budget)) (visit (car form)) (visit (cdr form))))
                     (t (not (eq form 'load-time-value))))))
      (visit form))))

(defun inline-local-p (variable environment)
  (and (not (member variable *inlining*))
       (case (inline-status variable environment)
         (:inline t)
         (:notinline nil)
         (t (and (inlining-allowed-p environment) (small-function-p variable))))))

(defun parse-inline (subject expression definition-environment forms environment)
  (let ((arguments (parse-all forms environment))
        (*inlining* (cons subject *inlining*))
        (*quiet* (if (lexical-p subject) (or *quiet* :again) t)))
    (direct-call (parse-lambda expression definition-environment :inline t) arguments environment)))

(defun parse-local-call (variable forms environment)
  (setf (lexical-used-p variable) t)
  (if (and (lexical-source variable) (inline-local-p variable environment))
      (parse-inline variable (car (lexical-source variable)) (cdr (lexical-source variable))
                    forms environment)
      (make-call-node (make-reference-node variable) (parse-all forms environment) environment)))

(defun parse-self-call (variable forms environment)
  "A call of the global function being defined, which VARIABLE names."
  (if (and (not (member variable *inlining*)) (inlining-allowed-p environment)
           (small-source-p (car (lexical-source variable))))
      (parse-inline variable (car (lexical-source variable)) (cdr (lexical-source variable))
                    forms environment)
      (make-call-node (make-reference-node variable) (parse-all forms environment) nil)))
