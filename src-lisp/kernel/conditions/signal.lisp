;;;; Signalling, and the way into the debugger.
;;;;
;;;; Reporting an error takes much of the system, and any of that can itself fail.  So ERROR falls
;;;; back on the primitive printer while the cold core starts, and when errors nest without end.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:coerce-to-condition #:*debugger-function* #:*error-depth* #:*debugger-depth*
  #:report-condition-safely #:report-unhandled-condition #:exit-for-condition
  #:print-condition-source #:program-frames)

(declaim (type fixnum *error-depth* *debugger-depth*))
(defvar *error-depth* 0 "How many calls to ERROR are in progress since the last prompt.")
(defvar *debugger-depth* 0 "How many calls to INVOKE-DEBUGGER are, likewise.")

;;; Handlers that pass an error on nest calls to ERROR in earnest, so that limit is generous.
(defconstant +error-depth-limit+ 400)
(defconstant +debugger-depth-limit+ 8)

(defvar *debugger-function* 'exit-for-condition
  "What INVOKE-DEBUGGER calls with the condition after the hooks.  It must not return.")

(defun coerce-to-condition (datum arguments default-type)
  "The condition that DATUM and ARGUMENTS designate."
  (cond ((conditionp datum)
         (when arguments
           (error 'simple-type-error
                  :datum arguments :expected-type 'null
                  :format-control "The condition ~S cannot take the arguments ~S."
                  :format-arguments (list datum arguments)))
         datum)
        ((or (stringp datum) (functionp datum))
         (make-condition default-type :format-control datum :format-arguments arguments))
        ((or (symbolp datum) (and *class-type-hook* (funcall *class-type-hook* datum)))
         (apply #'make-condition datum arguments))
        (t (signal-type-error datum '(or condition symbol string function)))))

(defun handles-p (type condition)
  (and (or (condition-of-type-p condition type)
           (and (not (condition-type-name-p type)) (typep condition type)))
       t))

(defun run-handlers (condition)
  (let ((type *break-on-signals*))
    (when type
      (let ((*break-on-signals* nil))
        (when (typep condition type)
          (break "~A~%This is signalled, and matches *BREAK-ON-SIGNALS*." condition)))))
  (let ((*handler-clusters* *handler-clusters*))
    (do () ((null *handler-clusters*) nil)
      ;; A handler runs without its own cluster and those inside it.
      (let ((cluster (pop *handler-clusters*)))
        (if (listp cluster)
            (dolist (handler cluster)
              (when (handles-p (car handler) condition)
                (funcall (cdr handler) condition)))
            (let ((clause 0))
              (dolist (type (exit-frame-types cluster))
                (when (handles-p type condition)
                  (leave-for-clause cluster clause condition))
                (incf clause))))))))

(defun signal (datum &rest arguments)
  "Offers a condition to the handlers, and returns NIL if all of them decline."
  (and *cold-init-complete*
       (run-handlers (coerce-to-condition datum arguments 'simple-condition))))

(defun error (datum &rest arguments)
  "Signals a condition, and enters the debugger if no handler takes it."
  (declare (frame-role :signalling))
  (unless *cold-init-complete*
    (fail-in-cold-init datum arguments))
  (let ((*error-depth* (1+ *error-depth*)))
    (when (> *error-depth* +error-depth-limit+)
      (abandon-nested-errors datum arguments))
    (let ((condition (coerce-to-condition datum arguments 'simple-error)))
      (run-handlers condition)
      (invoke-debugger condition))))

(defun cerror (continue-format-control datum &rest arguments)
  "Like ERROR, but with a CONTINUE restart that makes this return NIL."
  (declare (frame-role :signalling))
  (unless *cold-init-complete*
    (fail-in-cold-init datum arguments))
  (let ((condition (if (conditionp datum)
                       datum
                       (coerce-to-condition datum arguments 'simple-error))))
    (restart-case (error condition)
      (continue ()
        :report (lambda (stream) (apply #'format stream continue-format-control arguments))
        nil))))

(defun signal-warning (condition)
  (unless (typep condition 'warning)
    (signal-type-error condition 'warning))
  (restart-case (signal condition)
    (muffle-warning ()
      :report "Say nothing of this warning."
      (return-from signal-warning nil)))
  (format *error-output* "~&~:[~;STYLE-~]WARNING: ~A~%" (typep condition 'style-warning) condition))

(defun warn (datum &rest arguments)
  "Signals a warning, and prints it unless a handler muffles it."
  (if *cold-init-complete*
      (signal-warning (coerce-to-condition datum arguments 'simple-warning))
      (primitive-report "Warning during cold-init: " datum arguments))
  nil)

(defun signal-with-innermost-restarts (operator &rest arguments)
  "Calls OPERATOR, which is SIGNAL, ERROR, CERROR or WARN, for a RESTART-CASE around it."
  (declare (frame-role :signalling))
  (if (not *cold-init-complete*)
      (apply operator arguments)
      (let* ((control (and (eq operator 'cerror) (pop arguments)))
             (datum (pop arguments))
             (condition (coerce-to-condition datum
                                             (if (and control (conditionp datum)) '() arguments)
                                             (case operator
                                               (signal 'simple-condition)
                                               (warn 'simple-warning)
                                               (t 'simple-error)))))
        (with-condition-restarts condition (first *restart-clusters*)
          (if control
              (apply #'cerror control condition arguments)
              (funcall operator condition))))))

;;;; The debugger

(defun call-debugger-hook (variable condition)
  (let ((hook (symbol-value variable)))
    (when hook
      (progv (list variable) '(nil)
        (funcall hook condition hook)))))

(defun invoke-debugger (condition)
  "Calls the debugger's hooks with CONDITION, and then enters the debugger.  It never returns."
  (declare (frame-role :signalling))
  (unless (conditionp condition)
    (signal-type-error condition 'condition))
  (let ((*debugger-depth* (1+ *debugger-depth*)))
    (when (> *debugger-depth* +debugger-depth-limit+)
      (abandon-nested-errors condition '()))
    ;; Turning the debugger off does not take from a program the hook that the standard gives it.
    (dolist (variable (if (eq *invoke-debugger-hook* 'exit-for-condition)
                          '(*debugger-hook* *invoke-debugger-hook*)
                          '(*invoke-debugger-hook* *debugger-hook*)))
      (call-debugger-hook variable condition))
    (funcall *debugger-function* condition)
    (abandon-nested-errors "The debugger returned." (list condition))))

(defun break (&optional (format-control "Break.") &rest format-arguments)
  "Enters the debugger, with a CONTINUE restart that makes this return NIL."
  (declare (frame-role :signalling))
  (unless *cold-init-complete*
    (fail-in-cold-init format-control format-arguments))
  (with-simple-restart (continue "Return from BREAK.")
    (let ((*debugger-hook* nil))
      (invoke-debugger (make-condition 'simple-condition :format-control format-control
                                                         :format-arguments format-arguments))))
  nil)

(defun report-condition-safely (condition stream)
  "Writes the report of CONDITION to STREAM, or else says why it cannot."
  (handler-case (let ((*print-readably* nil) (*print-length* (or *print-length* 1000)))
                  ;; Labels are a last resort, as they would also mark what is merely repeated.
                  (write-string (handler-case (princ-to-string condition)
                                  (storage-condition ()
                                    (let ((*print-circle* t)) (princ-to-string condition))))
                                stream))
    (error (problem)
      (format stream "[The report of this ~S failed: ~A]" (type-of condition)
              (or (ignore-errors (princ-to-string problem)) (type-of problem))))))

(defun program-frames (frames)
  "FRAMES, up to the loader or the prompt that started the program."
  (ldiff frames (member :driver frames :key #'frame-role)))

(defun print-condition-source (condition frames stream)
  "Shows the text that CONDITION is about, or else the innermost of FRAMES in a program's own file."
  (multiple-value-bind (file line column) (condition-source-location condition)
    (loop for frame in frames
          until line
          do (multiple-value-bind (name row place) (frame-source-location frame)
               ;; The system's own files have relative names.
               (when (and name (eql (position #\/ name) 0))
                 (setq file name line row column place))))
    (when (and (null line) *source-position*)
      (setq file *source-file*
            line (source-position-line *source-position*)
            column (source-position-column *source-position*)))
    (print-source-excerpt file line column stream)
    (when (typep condition 'undefined-function)
      (print-early-use (cell-error-name condition) file line stream))))

(defun print-early-use (name file line stream)
  "Shows where code that was loaded as source calls NAME, unless that is the LINE of FILE."
  (let ((use (and (function-name-p name) (info name :early-use))))
    (when (and (car use) (not (and (equal (car use) file)
                                   (eql (source-position-line (cdr use)) line))))
      (let ((line (source-position-line (cdr use))) (column (source-position-column (cdr use))))
        (format stream "~&It is used at ~A:~D:~D:~%" (car use) line (1+ column))
        (print-source-excerpt (car use) line column stream)))))

(defun report-unhandled-condition (condition frame-count)
  "Writes CONDITION to *ERROR-OUTPUT*, with FRAME-COUNT frames of the calls that led to it."
  (let ((stream *error-output*))
    (ignore-errors (finish-output *standard-output*))
    (format stream "~&Unhandled ~S: " (type-of condition))
    (report-condition-safely condition stream)
    (fresh-line stream)
    (let ((frames (program-frames (interrupted-frames frame-count))))
      (print-condition-source condition frames stream)
      (unless (condition-source-location condition)
        (print-frames frames stream)))
    (when (and *source-file* *source-position*)
      (format stream "  in the form at ~A:~D~%"
              *source-file* (source-position-line *source-position*)))
    (finish-output stream)))

(defun exit-for-condition (condition &optional hook)
  "Reports CONDITION and exits with status 1.  This stands in for the debugger when that is off."
  (declare (ignore hook))
  (report-unhandled-condition condition (if *build-package-names* 60 10))
  (exit :code 1))

(defvar *abandoning-errors* nil "True during a last attempt to flush, which may itself fail.")

(defun abandon-nested-errors (datum arguments)
  (unless *abandoning-errors*
    (let ((*abandoning-errors* t) (*error-depth* 0))
      (ignore-errors (flush-standard-streams))))
  (primitive-report "Errors keep arising while others are being reported.  The last is: "
                    datum arguments)
  (%runtime-call :backtrace 25)
  (if *prompt-tag*
      (throw *prompt-tag* nil)
      (exit-process 1)))
