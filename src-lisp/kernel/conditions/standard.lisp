;;;; The standard condition types, and the few more that the system signals.
;;;;
;;;; A report prints the offending value briefly, since it may be huge or circular.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:simple-program-error #:simple-control-error #:simple-package-error #:simple-file-error
  #:simple-stream-error #:simple-reader-error #:simple-parse-error #:simple-style-warning
  #:control-stack-exhausted #:binding-stack-exhausted #:heap-exhausted #:array-index-error
  #:format-briefly #:placed-condition #:condition-source-location #:condition-message)
(define-exports #:sb!sys #:interactive-interrupt)

(defun format-briefly (stream control &rest arguments)
  "Like FORMAT, but long and deep objects are cut short."
  (let ((*print-length* (min 20 (or *print-length* 20)))
        (*print-level* (min 6 (or *print-level* 6)))
        (*print-readably* nil))
    (apply #'format stream control arguments)))

(defmacro define-reported-condition (name parents slots control &rest arguments)
  "Defines a condition type whose report is CONTROL, with ARGUMENTS that can use CONDITION."
  `(define-condition ,name ,parents ,slots
     (:report (lambda (condition stream)
                (declare (ignorable condition))
                (format-briefly stream ,control ,@arguments)))))

(defun reported-slot (condition name)
  "The value of a slot for a report, which must not fail for want of one."
  (cdr (or (assoc name (condition-slot-values condition)) '(nil . :unknown))))

(define-condition condition () ())
(define-condition warning () ())
(define-condition style-warning (warning) ())
(define-condition serious-condition () ())
(define-condition error (serious-condition) ())
(define-condition storage-condition (serious-condition) ())
(define-condition program-error (error) ())
(define-condition control-error (error) ())
(define-condition parse-error (error) ())

(define-condition simple-condition ()
  ((format-control :initarg :format-control :initform nil :reader simple-condition-format-control)
   (format-arguments :initarg :format-arguments :initform nil
                     :reader simple-condition-format-arguments))
  (:report (lambda (condition stream)
             (let ((control (simple-condition-format-control condition)))
               (if control
                   (apply #'format stream control (simple-condition-format-arguments condition))
                   (format stream "The condition ~S was signalled." (type-of condition)))))))

;;;; Types and cells

(define-reported-condition type-error (error)
  ((datum :initarg :datum :reader type-error-datum)
   (expected-type :initarg :expected-type :reader type-error-expected-type))
  "The value ~S is not of type ~S."
  (reported-slot condition 'datum) (reported-slot condition 'expected-type))

(define-reported-condition array-index-error (type-error)
  ((dimensions :initarg :dimensions))
  "The index ~S is out of bounds for an array with dimensions ~S."
  (reported-slot condition 'datum) (reported-slot condition 'dimensions))

(define-reported-condition cell-error (error) ((name :initarg :name :reader cell-error-name))
  "The location ~S cannot be accessed." (reported-slot condition 'name))

(define-reported-condition unbound-variable (cell-error) ()
  "The variable ~S is unbound.~@[  Did you mean ~S?~]" (reported-slot condition 'name)
  (suggested-name :variable (reported-slot condition 'name)))

(define-reported-condition undefined-function (cell-error) ()
  "The function ~S is undefined.~
   ~:[~@[  Did you mean ~S?~]~;  That name is a macro or a special operator.~]"
  (reported-slot condition 'name)
  (let ((name (reported-slot condition 'name)))
    (and (symbolp name) (or (macro-function name) (special-operator-p name))))
  (suggested-name :function (reported-slot condition 'name)))

(define-reported-condition unbound-slot (cell-error)
  ((instance :initarg :instance :reader unbound-slot-instance))
  "The slot ~S is unbound in ~S."
  (reported-slot condition 'name) (reported-slot condition 'instance))

;;;; Arithmetic

(defun report-arithmetic-error (condition stream problem)
  (format-briefly stream "~A~@[ in ~S~]." problem
                  (let ((operation (arithmetic-error-operation condition)))
                    (and operation (cons operation (arithmetic-error-operands condition))))))

(define-condition arithmetic-error (error)
  ((operation :initarg :operation :initform nil :reader arithmetic-error-operation)
   (operands :initarg :operands :initform nil :reader arithmetic-error-operands))
  (:report (lambda (condition stream)
             (report-arithmetic-error condition stream "Arithmetic error"))))

(macrolet ((define (name problem)
             `(define-condition ,name (arithmetic-error) ()
                (:report (lambda (condition stream)
                           (report-arithmetic-error condition stream ,problem))))))
  (define division-by-zero "Division by zero")
  (define floating-point-overflow "Floating-point overflow")
  (define floating-point-underflow "Floating-point underflow")
  (define floating-point-inexact "Inexact floating-point result")
  (define floating-point-invalid-operation "Invalid floating-point operation"))

;;;; Packages, files, streams and printing

(define-reported-condition package-error (error)
  ((package :initarg :package :reader package-error-package))
  "An operation on the package ~S failed." (reported-slot condition 'package))

(define-reported-condition file-error (error)
  ((pathname :initarg :pathname :reader file-error-pathname))
  "An operation on the file ~S failed." (reported-slot condition 'pathname))

(define-reported-condition stream-error (error)
  ((stream :initarg :stream :reader stream-error-stream))
  "An operation on ~S failed." (reported-slot condition 'stream))

(define-reported-condition end-of-file (stream-error) ()
  "End of file on ~S." (reported-slot condition 'stream))

(define-reported-condition reader-error (parse-error stream-error) ()
  "The text on ~S cannot be read." (reported-slot condition 'stream))

(define-reported-condition print-not-readable (error)
  ((object :initarg :object :reader print-not-readable-object))
  "~S cannot be printed readably." (reported-slot condition 'object))

;;;; Those that carry their own message

(define-condition simple-error (simple-condition error) ())
(define-condition simple-warning (simple-condition warning) ())
(define-condition simple-style-warning (simple-condition style-warning) ())
(define-condition simple-type-error (simple-condition type-error) ())
(define-condition simple-program-error (simple-error program-error) ())
(define-condition simple-control-error (simple-condition control-error) ())
(define-condition simple-package-error (simple-condition package-error) ())
(define-condition simple-file-error (simple-condition file-error) ())
(define-condition simple-stream-error (simple-condition stream-error) ())
(define-condition simple-parse-error (simple-condition parse-error) ())

(define-condition placed-condition (simple-condition)
  ((place :initarg :place :initform '() :reader condition-place))
  (:documentation "Is about some text, at a list of a file, a line and a column that may be NIL.")
  (:report (lambda (condition stream)
             (multiple-value-bind (file line column) (condition-source-location condition)
               (cond ((and file line) (format stream "~A:~D:~D: " file line (1+ column)))
                     (line (format stream "Line ~D, column ~D: " line (1+ column)))
                     (file (format stream "~A: " file))))
             (write-string (condition-message condition) stream))))

(define-condition simple-reader-error (placed-condition reader-error) ())

(defun condition-source-location (condition)
  "The file, the line and the column, from 0, of the text that CONDITION is about, if it knows."
  (and (typep condition 'placed-condition) (values-list (condition-place condition))))

(defun condition-message (condition)
  "The report of CONDITION without its place."
  (if (typep condition 'placed-condition)
      (let ((*print-circle* t))
        (format-briefly nil "~?" (or (simple-condition-format-control condition) "Bad syntax.")
                        (simple-condition-format-arguments condition)))
      (princ-to-string condition)))

;;;; The machine

(define-reported-condition control-stack-exhausted (storage-condition) ()
  "The control stack is exhausted.  Either a recursion does not end, or the program needs a ~
   larger --control-stack-size.")

(define-reported-condition binding-stack-exhausted (storage-condition) ()
  "The binding stack is exhausted: too many special variables are bound at once.")

(define-reported-condition heap-exhausted (storage-condition)
  ((requested :initarg :requested :initform nil))
  "The heap is exhausted~@[: there is no room for ~D more bytes~].  The program must keep less, ~
   or be given a larger --dynamic-space-size."
  (reported-slot condition 'requested))

(define-reported-condition interactive-interrupt (serious-condition) ()
  "Interrupted from the keyboard.")
