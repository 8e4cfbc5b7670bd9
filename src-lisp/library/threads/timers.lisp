;;;; Timers and timeouts.
;;;;
;;;; The scheduled timers form a binary heap by deadline.  One thread of the system's, started with
;;;; the first of them, sleeps until the earliest and hands its function to the timer's thread.

(in-package "SB!THREAD")

(define-exports #:sb!ext
  #:timer #:make-timer #:timer-name #:schedule-timer #:unschedule-timer #:timer-scheduled-p
  #:list-all-timers #:with-timeout)

(defstruct (timer (:constructor new-timer (function name thread)) (:copier nil) (:predicate nil)
                  (:print-object print-timer))
  "A function to be called at some time."
  (name nil :type t :read-only t)
  (function nil :type (or function symbol) :read-only t)
  (thread nil :type (or thread boolean) :read-only t)
  (deadline 0 :type (unsigned-byte 62))
  (interval nil :type (or null (unsigned-byte 62)))
  (catch-up-p nil :type boolean)
  ;; Its place in the heap, while it is scheduled.
  (position nil :type (or null index))
  ;; Changes when it is unscheduled, which cancels any call that is on its way.
  (round 0 :type fixnum))

(defun print-timer (timer stream)
  (print-unreadable-object (timer stream :type t :identity t)
    (format stream "~@[~S~]" (timer-name timer))))

(defun make-timer (function &key name (thread *current-thread*))
  "A timer for FUNCTION, which will interrupt THREAD.  If THREAD is T each call gets a new thread,
and if it is NIL the calls are made in a thread of the system's."
  (new-timer function name thread))

(defglobal *timer-lock* (make-mutex :name "timers"))
(defglobal *timer-queue* (make-waitqueue :name "timers"))
(defglobal *timers* (make-array 8 :adjustable t :fill-pointer 0 :initial-element nil))
(defglobal *timer-thread* nil)

;;;; The heap

(defun place-timer (timer position)
  "Puts TIMER in the heap, starting from a hole at POSITION."
  (let ((heap *timers*))
    (flet ((earlier-p (a b) (< (timer-deadline a) (timer-deadline b)))
           (fill-hole (other)
             (setf (aref heap position) other)
             (shiftf (timer-position other) position)))
      (loop while (and (plusp position) (earlier-p timer (aref heap (ash (1- position) -1))))
            do (setq position (fill-hole (aref heap (ash (1- position) -1)))))
      (loop (let ((child (1+ (* 2 position))))
              (when (and (< (1+ child) (length heap))
                         (earlier-p (aref heap (1+ child)) (aref heap child)))
                (incf child))
              (if (and (< child (length heap)) (earlier-p (aref heap child) timer))
                  (setq position (fill-hole (aref heap child)))
                  (return))))
      (fill-hole timer))))

(defun remove-timer (timer)
  (let ((position (shiftf (timer-position timer) nil)))
    (when position
      (let ((last (shiftf (aref *timers* (1- (length *timers*))) nil)))
        (decf (fill-pointer *timers*))
        (unless (eq last timer)
          (place-timer last position))))))

;;;; Firing

(defun take-due-timer ()
  "A timer that is due and its round, or else NIL and the deadline of the earliest."
  (let ((timer (and (plusp (length *timers*)) (aref *timers* 0)))
        (now (monotonic-nanoseconds)))
    (cond ((or (null timer) (> (timer-deadline timer) now))
           (values nil (and timer (timer-deadline timer))))
          (t (let ((interval (timer-interval timer))
                   (deadline (timer-deadline timer)))
               (cond (interval
                      (incf (timer-deadline timer)
                            (* interval (if (timer-catch-up-p timer)
                                            1
                                            (1+ (floor (- now deadline) interval)))))
                      (place-timer timer 0))
                     (t (remove-timer timer))))
             (values timer (timer-round timer))))))

(defun fire-timer (timer round)
  (flet ((call ()
           (when (= (timer-round timer) round)
             (funcall (timer-function timer)))))
    (handler-case (case (timer-thread timer)
                    ((nil) (call))
                    ((t) (make-thread #'call :name "timer"))
                    (t (unless (post-interruption (timer-thread timer) #'call)
                         (unschedule-timer timer))))
      (error (condition)
        (format *error-output* "~&The timer ~S failed: ~A~%" timer condition)))))

(defglobal *timer-alarm* nil "The deadline until which the timers' thread sleeps.")

(defun serve-timers ()
  (loop (let ((sequence (waitqueue-sequence *timer-queue*)))
          (multiple-value-bind (timer datum)
              (with-system-lock (*timer-lock*)
                (multiple-value-bind (timer datum) (take-due-timer)
                  (setq *timer-alarm* (and (not timer) datum))
                  (values timer datum)))
            (if timer
                (fire-timer timer datum)
                (await-notification *timer-queue* sequence datum))))))

(defun ensure-timer-thread ()
  (unless (and *timer-thread* (thread-alive-p *timer-thread*))
    (setq *timer-thread* (start-thread (new-thread "timers" #'serve-timers t)))))

(defun schedule-timer (timer time &key repeat-interval absolute-p catch-up)
  "Has TIMER go off in TIME seconds, or with ABSOLUTE-P at that universal time, and then every
REPEAT-INTERVAL seconds.  Repeats that are missed are made up for only with CATCH-UP."
  (declare (type timer timer) (type real time) (type (or null (real (0))) repeat-interval))
  (let ((deadline (deadline-after (if absolute-p (- time (get-universal-time)) time))))
    (with-system-lock (*timer-lock*)
      (ensure-timer-thread)
      (unschedule-timer timer)
      (setf (timer-deadline timer) deadline
            (timer-interval timer) (and repeat-interval (nanoseconds repeat-interval))
            (timer-catch-up-p timer) (and catch-up t))
      (place-timer timer (vector-push-extend timer *timers*))
      (unless (and *timer-alarm* (<= *timer-alarm* deadline))
        (condition-notify *timer-queue*))))
  (values))

(defun unschedule-timer (timer)
  "Cancels TIMER, with any call of its function that has not yet begun."
  (declare (type timer timer))
  (with-system-lock (*timer-lock*)
    (incf (timer-round timer))
    (remove-timer timer))
  (values))

(defun timer-scheduled-p (timer &key (delta 0))
  "Whether TIMER is still to go off DELTA seconds from now."
  (with-system-lock (*timer-lock*)
    (and (timer-position timer)
         (or (timer-interval timer) (>= (timer-deadline timer) (deadline-after delta)))
         t)))

(defun list-all-timers ()
  "A new list of the scheduled timers."
  (with-system-lock (*timer-lock*)
    (coerce *timers* 'list)))

(defun forget-timers ()
  "A deadline means nothing in another process."
  (mapc #'unschedule-timer (list-all-timers))
  (setq *timer-thread* nil *timer-alarm* nil))

(add-reset-hook :save 'forget-timers)

;;;; Timeouts

(define-condition timeout (serious-condition)
  ((seconds :initarg :seconds :initform nil :reader timeout-seconds))
  (:report (lambda (condition stream)
             (format stream "Time is up~@[ after ~A seconds~]." (timeout-seconds condition)))))

(defun call-with-timeout (seconds function)
  (declare (type function function))
  (if (plusp seconds)
      (let ((timer (make-timer (lambda ()
                                 (with-interrupts
                                   (cerror "Go on without a time limit."
                                           'timeout :seconds seconds))))))
        (without-interrupts
          (unwind-protect (progn (schedule-timer timer seconds)
                                 (with-local-interrupts (funcall function)))
            (unschedule-timer timer))))
      (funcall function)))

(defmacro with-timeout (seconds &body body)
  "Runs BODY, and interrupts it with a TIMEOUT after SECONDS, if that is more than 0."
  `(call-with-timeout ,seconds (lambda () ,@body)))
