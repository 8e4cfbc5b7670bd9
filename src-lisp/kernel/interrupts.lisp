;;;; What Lisp does when a poll fires or an instruction faults.
;;;;
;;;; A poll fires because the stack is below its limit, or because the runtime has raised the poll
;;;; limit for an event or a collection.  The limit stays raised while any event is pending.  So
;;;; while interrupts are disabled every poll comes here and returns, and no event is lost.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:*interruption-function*)

(defvar *interruption-function* nil "Names what to call when another thread has interrupted.")

(defun handle-poll (first second)
  "The support function for a poll."
  (declare (ignore first second) (optimize (polls 0)) (frame-role :signalling))
  (let* ((exhausted (< (%stack-pointer) (%thread-ref :stack-limit)))
         (last-p (and exhausted (open-stack-reserve))))
    ;; One event is taken at a time, since its handler may well not return.
    (let* ((pending (if (and *interrupts-enabled* (not exhausted))
                        (%word-and (%thread-ref :events) 255)
                        0))
           (event (%word-and (%runtime-call :take-events (logand pending (- pending))) 255))
           (errno (%memory-ref :s32 (%runtime-call :errno-address) 0)))
      (cond ((= event +event-terminate+) (exit :code (+ 128 +sigterm+)))
            ((= event +event-interrupt+) (signal-interactive-interrupt))
            ((= event +event-finalize+) (run-finalizers))
            ((= event +event-call+) (let ((*interrupts-enabled* nil))
                                      (funcall *interruption-function*))))
      (setf (%memory-ref :s32 (%runtime-call :errno-address) 0) errno))
    (when exhausted
      (signal-exhaustion last-p 'control-stack-exhausted))
    nil))

(declaim (type (or null integer) *interrupt-time*))
(defvar *interrupt-time* nil "While the handlers of an interactive interrupt run, when it came.")

(defun signal-interactive-interrupt ()
  "A handler is not active while it runs.  So for a second, more interrupts count as the same one."
  (declare (frame-role :signalling))
  (let ((now (get-internal-real-time)))
    (unless (and *interrupt-time* (< (- now *interrupt-time*) internal-time-units-per-second))
      (let ((condition (make-condition 'interactive-interrupt)))
        (with-simple-restart (continue "Go on from where the program was interrupted.")
          (let ((*interrupt-time* now))
            (signal condition))
          (invoke-debugger condition))))))

(defun arithmetic-trap-condition (code)
  (cond ((or (eql code +fpe-fltdiv+) (eql code +fpe-intdiv+)) 'division-by-zero)
        ((eql code +fpe-fltovf+) 'floating-point-overflow)
        ((eql code +fpe-fltund+) 'floating-point-underflow)
        ((eql code +fpe-fltres+) 'floating-point-inexact)
        ((eql code +fpe-fltinv+) 'floating-point-invalid-operation)
        (t 'arithmetic-error)))

(defun handle-fault (cause address)
  "The runtime calls this as if from an instruction that faulted, and it never returns.
The low byte of CAUSE is the signal, and the rest is the signal's code."
  (declare (type fixnum cause address) (frame-role :fault))
  ;; If C has faulted, it will not return to where an exit waits for it.
  (set-stopped-exit nil)
  (let ((signal (logand cause 255)))
    (cond ((= signal +sigfpe+) (error (arithmetic-trap-condition (ash cause -8))))
          ((or (= signal +sigsegv+) (= signal +sigbus+))
           (error 'memory-fault-error :address address))
          (t (error "The instruction at #x~X is illegal." address)))))
