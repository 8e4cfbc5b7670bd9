;;;; Dynamic bindings and non-local exits.
;;;;
;;;; An exit record on the stack starts with the previous record, a tag, and the binding pointer.
;;;; The tag of an UNWIND-PROTECT is a marker.  A throw stops at each such record in turn: the body
;;;; seems to return the marker, and the buffer holds what is needed to go on after the cleanup.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:call-stopping-exit #:*stopped-exit* #:set-stopped-exit)

(defun prepare-binding (symbol ignored)
  "Gives SYMBOL a place in each thread, or finds that the binding stack is full."
  (declare (ignore ignored) (optimize (safety 0) (polls 0)))
  (cond ((>= (%thread-ref :binding-pointer) (%thread-ref :binding-limit))
         (handle-binding-exhaustion))
        ((zerop (%runtime-call :assign-thread-offset symbol))
         (error "Only ~D different variables can be bound dynamically, and ~S is one more."
                +thread-value-words+ symbol)))
  (%keep-alive symbol))

(declaim (inline unbind-to))
(defun unbind-to (pointer)
  (loop until (= (%thread-ref :binding-pointer) pointer) do (%unbind)))

(defun check-assignment (symbol value)
  (when (logtest (%symbol-flags (%symbol-record symbol)) +symbol-constant-flag+)
    (error "~S is a constant, so its value cannot change." symbol))
  (let ((type (info symbol :variable-type)))
    (unless (or (null type) (eq value (%marker :unbound)) (typep value type))
      (signal-type-error value type))))

(defun call-with-bindings (symbols values function)
  "Calls FUNCTION with SYMBOLS bound to VALUES, as PROGV does."
  (declare (type list symbols values) (type function function))
  (let ((pointer (%thread-ref :binding-pointer)))
    (dolist (symbol symbols)
      (let ((value (if values (pop values) (%marker :unbound))))
        (check-assignment (the symbol symbol) value)
        (%bind symbol value)))
    (multiple-value-prog1 (funcall function)
      (unbind-to pointer))))

(defun symbol-value (symbol)
  "The current value of the special variable SYMBOL."
  (declare (type symbol symbol))
  (%dynamic-value (%symbol-record symbol)))

(defun boundp (symbol)
  "Does the special variable SYMBOL have a value?"
  (declare (type symbol symbol))
  (not (eq (%binding-value (%symbol-record symbol)) (%marker :unbound))))

(defun set (symbol value)
  "Makes VALUE the current value of the special variable SYMBOL."
  (declare (type symbol symbol))
  (check-assignment symbol value)
  (%set-dynamic-value symbol value))

(defun (setf symbol-value) (value symbol)
  (set symbol value))

(defun makunbound (symbol)
  "Takes the current value from the special variable SYMBOL, and returns SYMBOL."
  (set symbol (%marker :unbound))
  symbol)

;;;; Exits

(deftype exit-record () '(unsigned-byte 56))

(declaim (inline record-previous record-tag))
(defun record-previous (record) (truly-the exit-record (%memory-ref :u64 record 0)))
(defun record-tag (record) (%memory-ref :tagged record 8))

(declaim (inline unwind))
(defun unwind (target first count state)
  "Returns COUNT values from the record TARGET, or goes to the first cleanup on the way there.
STATE is NIL, or what an earlier cleanup was given."
  (declare (type exit-record target) (type index count) (optimize (safety 0) (polls 0)))
  (let ((record (truly-the exit-record (%thread-ref :exit-record))))
    (loop until (or (= record target) (eq (record-tag record) (%marker :unwinding)))
          do (setf record (record-previous record)))
    (unbind-to (%memory-ref :u64 record 16))
    (cond ((/= record target)
           (%set-argument (or state (list* target first (if (< count 2) count (save-values count))))
                          1)
           (%resume record (%marker :unwinding) 1))
          ((and (= (%thread-ref :stack-limit) (%thread-ref :normal-stack-limit))
                (= (%thread-ref :binding-limit) (%thread-ref :normal-binding-limit))
                (zerop (%thread-ref :exhaustion-depth)))
           (%resume record first count))
          (t (resume-after-exhaustion record first count)))))

(defun throw-values (tag first count)
  "Returns COUNT values from the innermost record for TAG."
  (declare (optimize (safety 0) (polls 0)))
  (do ((record (truly-the exit-record (%thread-ref :exit-record)) (record-previous record)))
      ((zerop record)
       (error 'simple-control-error
              :format-control (if (and (consp tag) (fixnump (car tag)))
                                  "The block or tag to go to has already been left."
                                  "There is no CATCH for the tag ~S.")
              :format-arguments (list tag)))
    (when (eq (record-tag record) tag)
      (return (unwind record first count nil)))))

(defvar *stopped-exit* nil
  "NIL, or an exit from a callback that waits for C to return.  Only a thread's own value is set.")

(defun set-stopped-exit (value)
  "Gives *STOPPED-EXIT* this VALUE in this thread, without binding it."
  (declare (optimize (polls 0)))
  ;; Binding the variable gives it its place in the thread.
  (let ((offset (let ((*stopped-exit* nil)) (%symbol-thread-offset '*stopped-exit*))))
    (setf (%memory-ref :tagged (%thread-address) offset) value)))

(defun call-stopping-exit (function)
  "Calls FUNCTION and returns NIL.  If an exit leaves it, returns what CONTINUE-EXIT needs."
  (declare (optimize (safety 0) (polls 0)))
  (and (eq (catch (%marker :unwinding) (funcall function)) (%marker :unwinding))
       (%argument 1)))

(defun continue-exit (state)
  "Goes on with an exit that has been stopped, and whose target has not been left since."
  (declare (optimize (safety 0) (polls 0)))
  (let ((saved (cddr state)))
    (unwind (first state) (second state) (if (fixnump saved) saved (restore-values saved)) state)))

(defun call-with-reentry (tag function)
  "Calls FUNCTION, and calls it again after each JUMP-TO-LABEL with TAG."
  (multiple-value-call (lambda (&rest values)
                         (if (eq (first values) tag)
                             (call-with-reentry tag function)
                             (values-list values)))
    (catch tag (funcall function))))

(declaim (ftype (function (cons fixnum list) nil) jump-to-label))
(defun jump-to-label (tag number arguments)
  "Leaves in TAG which label to go on from, and with which ARGUMENTS."
  (setf (car tag) number
        (cdr tag) arguments)
  (throw tag tag))
