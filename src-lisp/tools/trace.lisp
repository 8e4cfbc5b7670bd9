;;;; TRACE, which wraps a global function in one that prints each call and its values.
;;;;
;;;; Calls that the compiler made direct or inline are not seen, and redefining a function ends its
;;;; tracing.

(in-package "SB!DEBUG")

(defstruct (tracing (:copier nil) (:predicate nil))
  (name nil :type (or symbol cons) :read-only t)
  (original nil :type function :read-only t)
  (wrapper nil :type function :read-only t))

(defvar *tracings* nil "A TRACING for each traced function, newest first.")
(defvar *trace-depth* 0 "How many traced calls are in progress.")
(defvar *printing-trace* nil "True while a line is printed, which may call traced functions.")

(defun print-trace-line (control &rest arguments)
  (let ((*printing-trace* t))
    (format-briefly *trace-output* "~&~vA~D: ~?~%"
                    (* 2 (1+ (min *trace-depth* 30))) "" *trace-depth* control arguments)))

(defun make-trace-wrapper (name function)
  (lambda (&rest arguments)
    (if *printing-trace*
        (apply function arguments)
        (let ((values (progn (print-trace-line "~S" (cons name arguments))
                             (let ((*trace-depth* (1+ *trace-depth*)))
                               (multiple-value-list (apply function arguments))))))
          (print-trace-line "~S returned~{ ~S~}" name values)
          (values-list values)))))

(defun traced-names ()
  (setq *tracings* (remove-if-not (lambda (tracing)
                                    (let ((name (tracing-name tracing)))
                                      (and (fboundp name)
                                           (eq (fdefinition name) (tracing-wrapper tracing)))))
                                  *tracings*))
  (reverse (mapcar #'tracing-name *tracings*)))

(defun trace-functions (names)
  (dolist (name names (or names (traced-names)))
    (cond ((not (function-name-p name)) (error "~S cannot be traced: it is no function name." name))
          ((not (fboundp name)) (error 'undefined-function :name name))
          ((and (symbolp name) (or (macro-function name) (special-operator-p name)))
           (error "~S cannot be traced: it is a macro or a special operator." name))
          ((not (member name (traced-names) :test #'equal))
           (let ((wrapper (make-trace-wrapper name (fdefinition name))))
             (push (make-tracing :name name :original (fdefinition name) :wrapper wrapper)
                   *tracings*)
             (setf (info name :traced) (cons wrapper (fdefinition name)))
             (without-package-locks (setf (fdefinition name) wrapper)))))))

(defun untrace-functions (names)
  (let ((traced (traced-names)))
    (dolist (name (or names traced) t)
      (let ((tracing (find name *tracings* :key #'tracing-name :test #'equal)))
        (cond (tracing (without-package-locks (setf (fdefinition name) (tracing-original tracing)))
                       (setq *tracings* (remove tracing *tracings*)))
              (t (warn "~S is not traced." name)))))))

(defmacro trace (&rest function-names)
  "Prints each call to these functions on *TRACE-OUTPUT*.  With none, lists those that are traced."
  `(trace-functions ',function-names))

(defmacro untrace (&rest function-names)
  "Stops tracing these functions, or with none, all of them."
  `(untrace-functions ',function-names))
