;;;; The dynamic state of the condition system, which the expansions of its macros bind.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:*handler-clusters* #:*restart-clusters* #:*condition-restarts* #:*cold-init-complete*)
(define-exports #:sb!ext #:*invoke-debugger-hook*)

(defvar *cold-init-complete* nil
  "False while the cold core starts.  Until then an error is reported primitively, and is fatal.")

(declaim (type list *handler-clusters* *restart-clusters* *condition-restarts*))
(defvar *handler-clusters* nil
  "The handlers, innermost first.  A cluster is an EXIT-FRAME, or an alist of type and function.")
(defvar *restart-clusters* nil "The restarts, as a list for each form that established some.")
(defvar *condition-restarts* nil "An alist of conditions and the restarts that are tied to them.")

(defvar *break-on-signals* nil "Signalling a condition of this type first enters the debugger.")
(defvar *debugger-hook* nil "NIL, or a function to call with a condition and itself on an error.")
(defvar *invoke-debugger-hook* nil
  "Like *DEBUGGER-HOOK*, but it is called before that one, and by BREAK as well.")

(declaim (inline make-exit-frame make-restart))
(defstruct (exit-frame (:copier nil) (:constructor make-exit-frame (types)))
  ;; The type of each clause, for HANDLER-CASE.
  (types '() :type list :read-only t)
  ;; The index of the clause to run, once one is picked, and its condition or arguments.
  (clause nil :type (or null fixnum))
  (payload nil))

(defstruct (restart (:copier nil) (:predicate nil) (:print-object print-restart)
                    (:constructor make-restart (name action report interactive test)))
  (name nil :type symbol :read-only t)
  ;; A function designator, or an EXIT-FRAME consed to the index of a clause.
  (action nil :type (or function symbol cons) :read-only t)
  (report nil :type (or function symbol string) :read-only t)
  (interactive nil :type (or function symbol) :read-only t)
  (test nil :type (or function symbol) :read-only t))
