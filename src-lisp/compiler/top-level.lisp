;;;; Processing the top-level forms of a file, for COMPILE-FILE and the cross-compiler alike.
;;;;
;;;; Most top-level forms come down to function definitions and to calls on constants.  Those are
;;;; dumped as they stand, and only the rest are compiled into functions that run once.

(in-package "SB!C")

(define-exports #:sb!c #:expand-load-time-value #:process-file-form #:parse-situations)

(defvar *fasl-writer* nil "Where the code being compiled goes, or NIL for the running Lisp.")
(defvar *top-level-hook* nil "NIL, or a function that returns true for a form that it dealt with.")
(defvar *contain-errors* t "False to let an error in a top-level form reach the debugger.")

(defun parse-situations (situations)
  "Whether the SITUATIONS of an EVAL-WHEN include compiling, loading and executing."
  (unless (and (proper-list-length situations)
               (subsetp situations '(:compile-toplevel :load-toplevel :execute compile load eval)))
    (syntax-error "~S is not a list of :COMPILE-TOPLEVEL, :LOAD-TOPLEVEL and :EXECUTE." situations))
  (flet ((present-p (name old-name)
           (and (or (member name situations) (member old-name situations)) t)))
    (values (present-p :compile-toplevel 'compile)
            (present-p :load-toplevel 'load)
            (present-p :execute 'eval))))

(defun enter-top-level-body (form lexenv)
  "The forms in a LOCALLY, MACROLET or SYMBOL-MACROLET FORM, and their environment."
  (let ((operator (first form)) (body (rest form)))
    (unless (eq operator 'locally)
      (unless (and body (proper-list-length (first body)))
        (syntax-error "~S needs a list of definitions." operator))
      (let ((definitions (pop body)))
        (cond ((eq operator 'macrolet)
               (check-definitions definitions operator lexenv)
               (setq lexenv (macrolet-lexenv definitions lexenv)))
              (t (check-symbol-macros definitions body)
                 (setq lexenv (symbol-macrolet-lexenv definitions lexenv))))))
    (multiple-value-bind (forms specifiers) (parse-body body)
      (values forms (declare-in-environment specifiers lexenv)))))

(defun run-once-lambda (form)
  `(lambda () (declare (lambda-name top-level-form)) ,form))

(defun expand-load-time-value (form)
  "A form that yields the value that FORM has when the code being compiled is loaded."
  (if *fasl-writer*
      (let ((cell (make-load-time-cell)))
        (dump-call *fasl-writer* *source-position*
                   (compile-lambda (run-once-lambda `(setf (%cell-value ',cell) ,form)) nil) '())
        `(%cell-value ',cell))
      #!+cross-compiler (error "LOAD-TIME-VALUE can only be cross-compiled into a FASL.")
      #!-cross-compiler `(%cell-value ',(%make-object :cell (values (eval form))))))

;;; Dumping

(defun form-lambda-expression (form)
  "The lambda expression of a FORM that is one, or is FUNCTION of one; otherwise NIL."
  (when (and (eql (proper-list-length form) 2) (eq (first form) 'function))
    (setq form (second form)))
  (and (consp form) (eq (first form) 'lambda) form))

(defun literal-form-p (form)
  (and (constantp form) (or (not (symbolp form)) (keywordp form) (member form '(t nil)))))

(defun dumpable-call-p (form)
  (let ((name (first form)))
    (and (symbolp name)
         (not (special-operator-p name))
         ;; Some operators exist only in the compiler.
         (not (or (info name :parser) (info name :primitive) (info name :source-transform)))
         (every (lambda (argument)
                  (or (literal-form-p argument) (form-lambda-expression argument)))
                (rest form)))))

(defun dump-top-level-call (form lexenv)
  (let ((name (first form))
        (arguments (mapcar (lambda (argument)
                             (let ((expression (form-lambda-expression argument)))
                               (if expression
                                   (compile-lambda expression lexenv)
                                   (constant-form-value argument))))
                           (rest form))))
    (cond ((and (eq name 'install-function) (code-unit-p (second arguments)))
           (note-function-definition (first arguments) (form-lambda-expression (third form)))
           (dump-function-definition *fasl-writer* (first arguments) (second arguments)))
          (t (note-function-use name)
             (dump-call *fasl-writer* *source-position* name arguments)))))

(defun dump-top-level-form (form lexenv)
  (cond ((literal-form-p form))
        ((and (consp form) (dumpable-call-p form)) (dump-top-level-call form lexenv))
        (t (dump-call *fasl-writer* *source-position*
                      (compile-lambda (run-once-lambda form) lexenv) '()))))

;;; Processing

(defun process-forms (forms lexenv compile-time-too)
  (dolist (form forms)
    (process-top-level-form form lexenv compile-time-too)))

(defun process-eval-when (situations forms lexenv compile-time-too)
  (multiple-value-bind (compile load execute) (parse-situations situations)
    (let ((now (or compile (and execute compile-time-too))))
      ;; A host must see the forms before our macros have expanded them.
      (when (and now #!-cross-compiler (not load))
        (dolist (form forms)
          (evaluate-in-lexenv form lexenv)))
      (when load
        (process-forms forms lexenv #!+cross-compiler nil #!-cross-compiler now)))))

(defun process-top-level-form (form lexenv compile-time-too)
  (let ((*source-position* (form-position form))
        (*form-depth* (deeper-form-depth)))
    (when (and (consp form) (not (proper-list-length form)))
      (syntax-error "The form ~S is not a proper list." form))
    (unless (and *top-level-hook* (funcall *top-level-hook* form))
      (case (and (consp form) (first form))
        (progn (process-forms (rest form) lexenv compile-time-too))
        ((locally macrolet symbol-macrolet)
         (multiple-value-bind (forms lexenv) (enter-top-level-body form lexenv)
           (process-forms forms lexenv compile-time-too)))
        (eval-when (process-eval-when (second form) (cddr form) lexenv compile-time-too))
        (t (multiple-value-bind (expansion expanded) (macroexpand-1 form lexenv)
             (cond (expanded (process-top-level-form expansion lexenv compile-time-too))
                   (t (when compile-time-too
                        (evaluate-in-lexenv form lexenv))
                      (dump-top-level-form form lexenv)))))))))

(defun process-file-form (form)
  "Processes a FORM read from a file.  An error is reported, and signalled again at load time."
  (let* ((*top-level-form* form)
         (*source-position* (form-position form))
         (failure (block process
                    (handler-bind ((error (lambda (condition)
                                            (when *contain-errors*
                                              (report-compiler-error condition)
                                              (return-from process condition)))))
                      (process-top-level-form form nil nil)
                      nil))))
    (when failure
      (dump-call *fasl-writer* *source-position* 'signal-compiled-error
                 (list (brief-report failure))))))
