;;;; The passes of the compiler, in order.
;;;;
;;;; A lambda expression becomes one code object, which holds the functions inside it too.  Each of
;;;; those is compiled once the code before it has been found to need it, and so knows the types of
;;;; the values that it captures.

(in-package "SB!C")

(define-exports #:sb!c
  #:compile-lambda #:*pass-hook* #:*verify-passes* #:*print-passes* #:encode-functions
  #:lambda-node #:lambda-node-p #:lambda-node-name #:debug-lambda-list #:lambda-node-entry
  #:lambda-node-required #:node-position #:fixed-arity-p #:checks-count-p #:polls-p)

(defvar *print-passes* '()
  "The names of the passes after which to print the intermediate form, as keywords, or T for all.")
(defvar *verify-passes* nil "Whether to verify the intermediate form after each pass.")
(defvar *pass-hook* nil "NIL, or a function to call on the name and the result of each pass.")

(defun after-pass (name form)
  (when (or (eq *print-passes* t) (member name *print-passes*))
    (format *trace-output* "~&;;; After ~(~A~)~%" name)
    (if (graph-p form) (print-graph form *trace-output*) (print-tree form *trace-output*)))
  (when *verify-passes*
    (cond ((not (graph-p form)) (verify-tree form))
          ((eq name :allocate-registers) (verify-allocation form))
          (t (verify-graph form))))
  (when *pass-hook*
    (funcall *pass-hook* name form))
  form)

(defun function-tree (expression environment)
  (let* ((tree (after-pass :parse (parse-outer-lambda expression environment)))
         (tree (after-pass :simplify (simplify tree))))
    (after-pass :convert-closures (convert-closures tree))))

(defun function-graph (function)
  (let ((graph (build-ssa function)))
    (flet ((pass (name &rest steps)
             (dolist (step steps)
               (funcall step graph))
             (after-pass name graph)))
      (pass :build-ssa #'analyze-control-flow)
      (pass :propagate-types #'propagate-types #'prune-branches)
      (pass :lower #'lower-graph #'analyze-control-flow)
      (pass :remove-dead-code #'remove-dead-code)
      (pass :hoist-invariants #'hoist-invariants #'drop-needless-polls)
      (pass :form-switches #'merge-blocks #'form-switches)
      (pass :convert-choices #'convert-choices)
      (pass :lay-out-blocks #'lay-out-blocks)
      (pass :allocate-registers #'allocate-registers))))

(defun checks-count-p (function)
  "Does FUNCTION, which takes a fixed number of arguments, have to check how many it was given?"
  (and (not (lambda-node-only-called-p function)) (safe-p (lambda-node-environment function))))

(defun debug-lambda-list (function)
  "What debug information gives as the lambda list of FUNCTION."
  (if (lambda-node-guarded-p function) :guarded (lambda-node-lambda-list function)))

(declaim (ftype (function (t t) code-unit) compile-lambda))
(defun compile-lambda (expression environment)
  "The code unit for a lambda EXPRESSION in ENVIRONMENT, which is NIL or holds no variables."
  (let* ((*inlining* '()) (*quiet* nil) (*enclosing-name* nil) (*walk* nil) (*reported* '())
         (*source-position* *source-position*)
         (tree (function-tree expression (or environment (make-lexenv)))))
    (encode-functions (if (functions-node-p tree) (first (functions-node-functions tree)) tree)
                      #'function-graph)))
