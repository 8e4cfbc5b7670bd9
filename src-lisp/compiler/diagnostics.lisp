;;;; What the compiler says about a program, and where.
;;;;
;;;; A warning is signalled in the ordinary way.  One that no outer handler muffles is printed with
;;;; its file, line and column and that line of the source, and is counted.  Names that are used
;;;; before they are defined are only reported when the outermost compilation unit ends.

(in-package "SB!C")

(define-exports #:sb!c
  #:compiler-warn #:compiler-style-warn #:report-compiler-error #:note-function-use
  #:note-function-definition #:note-undefined-variable #:note-undefined-type
  #:call-with-diagnostics #:*diagnostic-hook*)

(define-exports #:sb!ext #:compiler-note #:code-deletion-note)

(defvar *top-level-form* nil "NIL, or the form of the file that is being compiled.")
(defvar *diagnostic-subject* nil "NIL, or the name in the current form that a warning is about.")
(defvar *diagnostic-hook* nil
  "NIL, or a function that is told of each report: its condition, text, file, line and column.")
(defvar *warnings-p* nil "True once this compilation has reported anything.")
(defvar *failure-p* nil "True once it has reported more than a style warning.")

(defvar *local-policy* '() "The policy of the environment that is being parsed.")

#!-cross-compiler
(progn
  (define-condition compiler-note (condition) ()
    (:documentation "A remark on efficiency.  The compiler makes none, but programs muffle them."))
  (define-condition code-deletion-note (compiler-note) ()
    (:documentation "A note that some code cannot be reached.")))

(defun muffle-if-declared (condition)
  #!+cross-compiler (declare (ignore condition))
  #!-cross-compiler
  (let ((type (cdr (or (assoc 'muffle-conditions *local-policy*)
                       (assoc 'muffle-conditions *policy*))))
        (restart (find-restart 'muffle-warning condition)))
    (when (and restart (ignore-errors (typep condition type)))
      (invoke-restart restart))))

(defun brief-report (condition)
  "The report of CONDITION, which may mention a huge or circular form."
  (let ((*print-readably* nil) (*print-length* 10) (*print-level* 4) (*print-right-margin* 240))
    #!-cross-compiler (condition-message condition)
    #!+cross-compiler (princ-to-string condition)))

(defun diagnostic-position (condition)
  #!+cross-compiler (declare (ignore condition))
  (or #!-cross-compiler
      (multiple-value-bind (file line column) (condition-source-location condition)
        (cond ((and line (equal file *source-file*)) (make-source-position line column))
              ((and *source-file* *source-position* *diagnostic-subject*)
               (name-position *source-file* *source-position*
                              (function-block-name *diagnostic-subject*)))))
      *source-position*))

(defun print-diagnostic (severity condition)
  (let* ((stream *error-output*)
         (position (and *source-file* (diagnostic-position condition)))
         (line (and position (source-position-line position)))
         (column (and position (source-position-column position)))
         (message (brief-report condition)))
    (format stream "~&~@[~A:~]~@[~D:~]~@[~D:~]~:[~; ~]~A: ~A~%"
            *source-file* line (and column (1+ column)) *source-file* severity message)
    #!-cross-compiler (print-source-excerpt *source-file* line column stream)
    (when (consp *top-level-form*)
      (let ((*print-readably* nil) (*print-length* 2) (*print-level* 2))
        (format stream "  in ~S~%" *top-level-form*)))
    (when *diagnostic-hook*
      (funcall *diagnostic-hook* condition message *source-file* line column))))

(defun report-compiler-error (condition)
  "Reports the error CONDITION, after which compilation goes on."
  (setq *warnings-p* t *failure-p* t)
  (print-diagnostic "error" condition))

(defun report-compiler-warning (condition)
  "Reports and muffles the warning CONDITION."
  (let ((severity (typecase condition
                    (style-warning "style warning")
                    (t (setq *failure-p* t) "warning")))
        (restart (find-restart 'muffle-warning condition)))
    (setq *warnings-p* t)
    (print-diagnostic severity condition)
    (when restart
      (invoke-restart restart))))

(defun compiler-warn (control &rest arguments)
  "Warns of a fault in the form at *SOURCE-POSITION*."
  (warn 'simple-warning :format-control control :format-arguments arguments))

(defun compiler-style-warn (control &rest arguments)
  "Warns of something doubtful in the form at *SOURCE-POSITION*."
  (warn 'simple-style-warning :format-control control :format-arguments arguments))

(defun call-with-diagnostics (function)
  "Returns the value of FUNCTION, whether it warned, and whether it failed."
  (let ((*warnings-p* nil) (*failure-p* nil) (*local-policy* '())
        #!-cross-compiler (*excerpt-cache* (list nil)))
    (values (handler-bind ((warning (lambda (condition)
                                      (muffle-if-declared condition)
                                      ;; It was detected, even if a handler now muffles it.
                                      (setq *warnings-p* t)
                                      (signal condition)
                                      (report-compiler-warning condition))))
              (funcall function))
            *warnings-p*
            *failure-p*)))

;;; Undefined names

(defstruct (compilation-unit (:copier nil) (:predicate nil))
  ;; The first use of each undefined name, latest first, as (kind name file position locals).
  (uses '() :type list)
  ;; From the symbol of each such name to its kinds.
  (seen (make-hash-table :test 'eq) :type hash-table :read-only t)
  ;; The calls that are still to be checked, latest first, as (name forms file position).
  (calls '() :type list)
  ;; From the symbol of each function that the unit defines to a list of its lambda list, or to
  ;; :UNKNOWN if it is generic or computed, or has had several.
  (definitions (make-hash-table :test 'eq) :type hash-table :read-only t))

(defvar *compilation-unit* nil "NIL, or where the uses of undefined names are gathered.")

(defun name-defined-p (kind name)
  (case kind
    (:type (or (not (symbolp name)) (type-name-defined-p name)))
    (:variable (member (info name :variable-kind) '(:special :global :constant)))
    (t (or (info name :defined)
           #!-cross-compiler (and (not (info name :macro))
                                  (or (fboundp name) (info name :function-type)))))))

(defun note-use (kind name &optional locals)
  (let ((unit *compilation-unit*))
    (when (and unit (not (name-defined-p kind name)))
      (let ((symbol (function-name-symbol name)))
        (unless (member kind (gethash symbol (compilation-unit-seen unit)))
          (push kind (gethash symbol (compilation-unit-seen unit)))
          (push (list kind name *source-file* *source-position* locals)
                (compilation-unit-uses unit)))))))

(defun note-function-definition (name &optional expression)
  "Records that the code being compiled defines NAME, as the lambda EXPRESSION if that is known."
  (setf (info name :defined) t)
  (when *compilation-unit*
    (let* ((table (compilation-unit-definitions *compilation-unit*))
           (old (gethash (function-name-symbol name) table)))
      (setf (gethash (function-name-symbol name) table)
            (if (and expression
                     (or (null old) (and (consp old) (eq (first old) (second expression)))))
                (list (second expression))
                :unknown)))))

(defun note-function-use (name)
  "Records that the code being compiled refers to the global function NAME."
  ;; A tail call leaves no frame to say where it was.
  #!-cross-compiler
  (when (and *source-position* (not *compilation-unit*) (not (fboundp name)))
    (setf (info name :early-use) (cons *source-file* *source-position*)))
  (note-use :function name))

(defun note-undefined-type (name)
  "Records that the code being compiled refers to the unknown type NAME."
  (note-use :type name))

(defconstant +most-suggestions+ 20 "Each takes a search, so only so many are made for one unit.")

(defun warn-of-undefined-name (kind name locals &optional (suggest t))
  #!+cross-compiler (declare (ignore locals suggest))
  (let ((*diagnostic-subject* (and (function-name-p name) name)))
    (funcall (if (eq kind :variable) #'compiler-warn #'compiler-style-warn)
             "The ~(~A~) ~S is not defined.~@[  Did you mean ~S?~]" kind name
             #!+cross-compiler nil
             #!-cross-compiler (and suggest (suggested-name kind name locals)))))

(defun note-undefined-variable (name &optional locals)
  "Records that the code being compiled refers to NAME, which is neither global nor among LOCALS."
  (if (and *compilation-unit* #!+cross-compiler nil)
      (note-use :variable name locals)
      (warn-of-undefined-name :variable name locals)))

(defun report-undefined-names (unit)
  (do ((uses (reverse (compilation-unit-uses unit)))
       (count 0))
      ((null uses))
    (destructuring-bind (kind name *source-file* *source-position* locals) (pop uses)
      (let ((*top-level-form* nil))
        (cond ((name-defined-p kind name))
              ((and (eq kind :function) (info name :macro))
               (compiler-style-warn "The macro ~S is used before it is defined." name))
              (t (warn-of-undefined-name kind name locals
                                         (<= (incf count) +most-suggestions+))))))))

(defun call-with-compilation-unit (function &key override)
  (if (and *compilation-unit* (not override))
      (funcall function)
      (let ((*compilation-unit* (make-compilation-unit)))
        (multiple-value-prog1 (funcall function)
          (multiple-value-bind (value warnings-p failure-p)
              (call-with-diagnostics (lambda ()
                                       #!-cross-compiler (check-deferred-calls *compilation-unit*)
                                       (report-undefined-names *compilation-unit*)))
            (declare (ignore value))
            (setq *warnings-p* (or *warnings-p* warnings-p)
                  *failure-p* (or *failure-p* failure-p)))))))

(defmacro with-compilation-unit ((&rest options) &body body)
  "Runs BODY, and only afterwards reports the names that its compilations found undefined."
  `(call-with-compilation-unit (lambda () ,@body) ,@options))
