;;;; Keeping variables where the debugger can find them, at (DEBUG 2) and above.
;;;;
;;;; Each such variable has a home of two words in the frame: a copy of its value, and a code that
;;;; says how that is represented, or 0 while the variable is out of scope.  The copy is never read
;;;; by the code, so no pass need know of it, and it is right wherever the function stops.

(in-package "SB!C")

(define-exports #:sb!kernel #:*home-representations*)

(defparameter *home-representations* '(nil :tagged :signed :unsigned :single :double :cell)
  "What each code in a home stands for.")

(defvar *homes* '() "The variables that have homes in the function being built, last first.")
(defvar *shown* '() "Those of them that are in scope, innermost first.")

(defun show-in-debugger (variable environment)
  "Gives VARIABLE a home if the policy of ENVIRONMENT asks for that."
  (when (and (>= (policy-level environment 'debug) 2) (not (eq *quiet* t))
             (symbol-package (lexical-name variable)))
    (setf (lexical-shown-p variable) t)))

(defun build-home (variable value cell-p)
  (build-with (info '%set-home :primitive) (and value (list value))
              (cons (1- (length (member variable *homes*))) cell-p)))

(defun enter-scope (variable)
  "Copies the first value of VARIABLE to its home, if it has one."
  (when (lexical-shown-p variable)
    (push variable *homes*)
    (push variable *shown*)
    (build-home variable (lexical-value variable) (cell-p variable))))

(defun leave-scopes (outer)
  (dolist (variable (ldiff *shown* outer))
    (build-home variable nil nil)))

(defun give-homes (graph)
  "Has GRAPH, which has just been built, make room for its homes and clear them on entry."
  (when *homes*
    (let ((entry (graph-entry graph)))
      (setf (graph-homes graph) (mapcar #'lexical-name (reverse *homes*))
            (graph-slots graph) (* 2 (length *homes*)))
      (push (make-value (info '%clear-homes :primitive) '() nil entry *anything*)
            (basic-block-instructions entry)))))
