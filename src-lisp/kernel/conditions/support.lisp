;;;; The errors that compiled code and the expansions of standard macros signal.
;;;;
;;;; Each goes straight to ERROR, or asks *COLD-INIT-COMPLETE* first, so that it works from the
;;;; first instruction of the cold core.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:signal-program-error #:read-evaluated-form)

(defun signal-type-error (value specifier)
  "Signals that VALUE is not of the type SPECIFIER."
  (declare (frame-role :signalling))
  (error 'type-error :datum value :expected-type specifier))

(defun signal-index-error (array index)
  "Signals that INDEX is out of bounds for ARRAY."
  (declare (frame-role :signalling))
  (unless *cold-init-complete*
    (fail-in-cold-init "The index is out of bounds:" (list index array)))
  (let* ((dimensions (array-dimensions array))
         (limit (or (find-if (lambda (dimension) (not (typep index `(integer 0 (,dimension)))))
                             dimensions)
                    0)))
    (error 'array-index-error :datum index :expected-type `(integer 0 (,limit))
                              :dimensions dimensions)))

(defun signal-program-error (control &rest arguments)
  "Signals a PROGRAM-ERROR with this message."
  (declare (frame-role :signalling))
  (error 'simple-program-error :format-control control :format-arguments arguments))

(defun signal-argument-count-error (count ignored)
  "Signals that the calling function cannot take COUNT arguments."
  (declare (ignore ignored) (frame-role :signalling))
  (unless *cold-init-complete*
    (fail-in-cold-init "The function cannot take this many arguments:" (list count)))
  (let ((frame (first (interrupted-frames 1))))
    (error 'simple-program-error
           :format-control "~:[A function~;~:*~S~] was called with ~D argument~:P~
                            ~:[~;, but its lambda list is ~:A~]."
           :format-arguments (list (and frame (frame-name frame)) count
                                   frame (and frame (frame-lambda-list frame))))))

(declaim (ftype (function (t t) nil) signal-division-by-zero))
(defun signal-division-by-zero (dividend ignored)
  "Signals that DIVIDEND was divided by zero."
  (declare (ignore ignored) (frame-role :signalling))
  (error 'division-by-zero :operation '/ :operands (list dividend 0)))

(defun read-evaluated-form (&optional (prompt "Enter a form to be evaluated: "))
  "Asks the user for a form, and returns a list of its value."
  (format *query-io* "~&~A" prompt)
  (finish-output *query-io*)
  (list (eval (read *query-io*))))

(defun signal-cell-error (type name retry store)
  "Signals TYPE for NAME, and returns the value that a restart gives or that RETRY finds."
  (declare (frame-role :signalling))
  (unless *cold-init-complete*
    (fail-in-cold-init type (list name)))
  (restart-case (error type :name name)
    (continue ()
      :report (lambda (stream) (format stream "Try ~S again." name))
      (funcall retry name))
    (use-value (value)
      :report (lambda (stream) (format stream "Use a value in place of ~S, this once." name))
      :interactive read-evaluated-form
      value)
    (store-value (value)
      :report (lambda (stream) (format stream "Give ~S a value, and use it." name))
      :interactive read-evaluated-form
      (funcall store value)
      value)))

(defun signal-unbound-variable (symbol resumable)
  "Signals that SYMBOL has no value.  If RESUMABLE, returns the one that a restart gives it."
  (declare (frame-role :signalling))
  (unless resumable
    (error 'unbound-variable :name symbol))
  (signal-cell-error 'unbound-variable symbol
                     (lambda (symbol) (symbol-value symbol))
                     (lambda (value) (set symbol value))))

(defun signal-undefined-function (symbol ignored)
  "Signals that SYMBOL has no function, and returns one if a restart gives it."
  (declare (ignore ignored) (frame-role :signalling))
  (unless *cold-init-complete*
    (fail-in-cold-init "The function is undefined:" (list symbol)))
  (let ((name (symbol-function-name symbol)))
    (coerce-to-function
     (signal-cell-error 'undefined-function name
                        (lambda (name)
                          (or (%symbol-function (%symbol-record symbol))
                              (signal-undefined-function (function-name-symbol name) nil)))
                        (lambda (value) (setf (fdefinition name) (coerce-to-function value)))))))

(defun check-type-failure (place value type description)
  (declare (frame-role :signalling))
  (unless *cold-init-complete*
    (fail-in-cold-init "CHECK-TYPE failed:" (list place value type)))
  (restart-case (error 'simple-type-error
                       :datum value :expected-type type
                       :format-control (lambda (stream &rest arguments)
                                         (apply #'format-briefly stream
                                                "The value of ~S is ~S, which is not ~
                                                 ~:[of type ~S~;~:*~A~]."
                                                arguments))
                       :format-arguments (list place value description type))
    (store-value (new-value)
      :report (lambda (stream) (format stream "Give ~S a new value." place))
      :interactive read-evaluated-form
      new-value)))

(defun assertion-failure (test places &optional datum &rest arguments)
  "Signals that TEST is false.  Returns, for each of PLACES, NIL or a list of its new value."
  (declare (frame-role :signalling))
  (unless *cold-init-complete*
    (fail-in-cold-init "The assertion failed:" (list* test datum arguments)))
  (restart-case (error (if datum
                           (coerce-to-condition datum arguments 'simple-error)
                           (coerce-to-condition "The assertion ~S failed." (list test)
                                                'simple-error)))
    (continue (&rest new-values)
      :report (lambda (stream)
                (format stream "Try the assertion again~@[, with new values for ~{~S~^, ~}~]."
                        places))
      :interactive (lambda ()
                     (mapcar (lambda (place)
                               (and (y-or-n-p "Give ~S a new value?" place) (read-evaluated-form)))
                             places))
      new-values)))
