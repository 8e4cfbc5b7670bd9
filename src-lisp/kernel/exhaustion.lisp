;;;; What happens when a stack or the heap is full.
;;;;
;;;; Beyond each limit lies a reserve.  An exhaustion opens half of what is left of a stack's, so
;;;; that a handler or the debugger can itself run out, and unwinding closes it again.  The runtime
;;;; does the like for the heap.  The last part of a reserve is for leaving in good order.

(in-package "SB!KERNEL")

(defconstant +binding-reserve-bytes+ 1048576
  "The room beyond the binding stack's limit in which its exhaustion is handled.")
(defconstant +last-opening+ 16384 "With this little of a stack's reserve, no handler is called.")

(defvar *way-out* nil "While an exhaustion is handled, the ABORT restart from before it.")

(defun write-error-line (message)
  "Writes MESSAGE to the standard error without allocating or binding."
  (declare (type simple-base-string message) (optimize (polls 0)))
  (%runtime-call :write-error (%vector-address message) (%vector-length message))
  (%keep-alive message))

(defun die (message)
  (declare (optimize (polls 0)))
  (write-error-line message)
  (%runtime-call :backtrace 40)
  (%runtime-call :exit 70))

(defun signal-exhaustion (last-p type &rest initargs)
  "Signals a condition of TYPE, unless LAST-P says that no room is left to handle it in."
  (declare (frame-role :signalling))
  (let ((*way-out* (or *way-out* (find-restart 'abort))))
    (when last-p
      (write-error-line (if (eq type 'heap-exhausted)
                            "corten: the heap and its reserve are full, so ABORT is invoked.
"
                            "corten: a stack and its reserve are full, so ABORT is invoked.
"))
      (if *way-out* (invoke-restart *way-out*) (exit :code 1)))
    (apply #'error type initargs)))

(declaim (inline next-limit))
(defun next-limit (limit end)
  "Halfway from LIMIT to the END of the reserve beyond it."
  (%word-right (%word+ limit end) 1))

(defmacro stack-reserve-end ()
  '(%word- (%thread-ref :normal-stack-limit) +stack-reserve-bytes+))

(defmacro binding-reserve-end ()
  '(%word+ (%thread-ref :normal-binding-limit) +binding-reserve-bytes+))

(defun open-stack-reserve ()
  "True if this is the last opening."
  (declare (optimize (polls 0)))
  (let* ((limit (next-limit (%thread-ref :stack-limit) (stack-reserve-end)))
         (opening (%word- (%thread-ref :stack-limit) limit)))
    (when (< opening +last-opening+)
      (die "corten: fatal error: the control stack and its reserve are exhausted
"))
    (setf (%thread-ref :stack-limit) limit)
    (= opening +last-opening+)))

(defun handle-binding-exhaustion ()
  (declare (optimize (polls 0)) (frame-role :signalling))
  (let* ((limit (next-limit (%thread-ref :binding-limit) (binding-reserve-end)))
         (opening (%word- limit (%thread-ref :binding-limit))))
    (when (< opening +last-opening+)
      (die "corten: fatal error: the binding stack and its reserve are exhausted
"))
    (setf (%thread-ref :binding-limit) limit)
    (signal-exhaustion (= opening +last-opening+) 'binding-stack-exhausted)))

(defun handle-heap-exhaustion (bytes ignored)
  "Signals that an allocation of BYTES has failed.  The runtime has opened room for the handlers."
  (declare (ignore ignored) (frame-role :signalling))
  (setf (%thread-ref :exhaustion-depth) (max (%stack-pointer) (%thread-ref :exhaustion-depth)))
  (signal-exhaustion (plusp (heap-statistic :reserve-is-spent)) 'heap-exhausted :requested bytes))

(defun resume-after-exhaustion (record first count)
  "Like %RESUME, and undoes what each exhaustion that RECORD is outside has done."
  (declare (type exit-record record) (optimize (safety 0) (polls 0)))
  (do ((limit (%thread-ref :normal-stack-limit) (next-limit limit (stack-reserve-end))))
      ((<= limit (%thread-ref :stack-limit)))
    (when (> record limit)
      ;; The next poll takes its limit from here, and does not lose a signal as a store could.
      (setf (%thread-ref :stack-limit) limit
            (%thread-ref :poll-limit) -1)))
  (do ((limit (%thread-ref :normal-binding-limit) (next-limit limit (binding-reserve-end))))
      ((>= limit (%thread-ref :binding-limit)))
    (when (< (%thread-ref :binding-pointer) limit)
      (setf (%thread-ref :binding-limit) limit)))
  (cond ((< 0 (%thread-ref :exhaustion-depth) record)
         (setf (%thread-ref :exhaustion-depth) 0)
         (erase-and-resume (%bits-object record) first count))
        (t (%resume record first count))))
