;;;; Waiting with a timeout: for a mutex, a condition variable or a semaphore.
;;;;
;;;; kernel/locks.lisp has the mutex itself.  An interrupt is taken during any wait, and if it
;;;; returns the wait goes on until its original deadline.

(in-package "SB!THREAD")

(define-exports #:sb!thread
  #:grab-mutex #:with-mutex #:with-recursive-lock #:waitqueue #:make-waitqueue #:waitqueue-name
  #:condition-wait #:condition-notify #:condition-broadcast #:semaphore #:make-semaphore
  #:semaphore-name #:semaphore-count #:signal-semaphore #:wait-on-semaphore #:try-semaphore
  #:semaphore-notification #:make-semaphore-notification #:semaphore-notification-status
  #:clear-semaphore-notification #:thread-error #:thread-error-thread)

(define-condition thread-error (error)
  ((thread :initarg :thread :reader thread-error-thread)))

(define-condition simple-thread-error (thread-error simple-condition) ())

(defun signal-thread-error (control &rest arguments)
  (error 'simple-thread-error :thread *current-thread* :format-control control
                              :format-arguments arguments))

(defconstant +second+ 1000000000)

(defun monotonic-nanoseconds ()
  (multiple-value-bind (seconds nanoseconds) (sb!impl::read-clock +clock-monotonic+)
    (+ (* seconds +second+) nanoseconds)))

(defun nanoseconds (seconds)
  "SECONDS in nanoseconds, but no less than none and no more than sixty years."
  (values (ceiling (* (rational (max 0 (min seconds 2000000000))) +second+))))

(declaim (inline deadline-after))
(defun deadline-after (timeout)
  (and timeout (+ (monotonic-nanoseconds) (nanoseconds timeout))))

(defun seconds-until (deadline)
  (and deadline (/ (max 0 (- deadline (monotonic-nanoseconds))) (float +second+ 1d0))))

;;;; Mutexes

(defun signal-recursive-lock (mutex)
  (signal-thread-error "~S would wait for ~S, which it already holds." *current-thread* mutex))

(defun grab-mutex (mutex &key (waitp t) timeout)
  "Takes MUTEX and returns true.  It returns false instead if MUTEX is held and WAITP is false, or
once TIMEOUT seconds have passed."
  (declare (type mutex mutex) (type (or null (real 0)) timeout))
  (cond ((try-mutex mutex +held+))
        ((holding-mutex-p mutex) (signal-recursive-lock mutex))
        (waitp (await-mutex mutex (deadline-after timeout)))))

(defun call-with-mutex (function mutex wait-p timeout recursive-p)
  (declare (type function function) (type mutex mutex) (type (or null (real 0)) timeout))
  (cond ((not (holding-mutex-p mutex))
         (call-holding-mutex mutex function wait-p (deadline-after timeout)))
        (recursive-p (funcall function))
        (t (signal-recursive-lock mutex))))

(defmacro with-mutex ((mutex &key (wait-p t) timeout) &body body)
  "Runs BODY holding MUTEX.  It skips BODY and returns NIL where GRAB-MUTEX would return false."
  `(call-with-mutex (lambda () ,@body) ,mutex ,wait-p ,timeout nil))

(defmacro with-recursive-lock ((mutex &key (wait-p t) timeout) &body body)
  "As WITH-MUTEX, but this thread may hold MUTEX already."
  `(call-with-mutex (lambda () ,@body) ,mutex ,wait-p ,timeout t))

;;;; Condition variables

(defstruct (waitqueue (:constructor make-waitqueue (&key name)) (:copier nil) (:predicate nil)
                      (:print-object print-waitqueue))
  "A condition variable."
  (name nil :type t)
  ;; Changes with each notification.
  (sequence 0 :type fixnum)
  ;; No fewer than the threads that wait.
  (sleepers 0 :type fixnum))

(defun print-waitqueue (queue stream)
  (print-unreadable-object (queue stream :type t :identity t)
    (format stream "~@[~S~]" (waitqueue-name queue))))

(defun await-notification (queue sequence deadline)
  "Sleeps until QUEUE has gone on from SEQUENCE.  False if DEADLINE came first."
  (declare (type waitqueue queue) (type fixnum sequence) (optimize (polls 0)))
  (let ((offset (instance-slot-offset waitqueue-sequence))
        (result :unwinding))
    (unwind-protect
         (progn (atomic-incf (waitqueue-sleepers queue))
                (setq result (loop (take-interrupts)
                                   (cond ((/= (waitqueue-sequence queue) sequence) (return t))
                                         ((not (futex-wait queue offset sequence deadline))
                                          (return nil))))))
      (atomic-decf (waitqueue-sleepers queue))
      ;; The notification may have been meant for this thread alone.
      (when (and (eq result :unwinding) (/= (waitqueue-sequence queue) sequence))
        (futex-wake queue offset 1)))))

(defun condition-wait (queue mutex &key timeout)
  "Releases MUTEX, waits for a notification on QUEUE, takes MUTEX again and returns true.  It may
also do so without one.  After TIMEOUT seconds it returns false, and then MUTEX is not held."
  (declare (type waitqueue queue) (type mutex mutex) (type (or null (real 0)) timeout))
  (unless (holding-mutex-p mutex)
    (signal-thread-error "~S must hold ~S to wait on ~S." *current-thread* mutex queue))
  (let ((deadline (deadline-after timeout))
        (sequence (waitqueue-sequence queue)))
    (release-mutex mutex)
    (cond ((not (await-notification queue sequence deadline)) nil)
          ((or (try-mutex mutex +held+) (await-mutex mutex deadline))
           (if deadline (values t (seconds-until deadline)) t))
          (t (condition-notify queue)
             nil))))

(defun condition-notify (queue &optional (count 1))
  "Wakes COUNT of the threads that wait on QUEUE."
  (declare (type waitqueue queue) (type index count) (optimize (polls 0)))
  (atomic-incf (waitqueue-sequence queue))
  (when (and (plusp (waitqueue-sleepers queue)) (plusp count))
    (futex-wake queue (instance-slot-offset waitqueue-sequence) count))
  nil)

(defun condition-broadcast (queue)
  "Wakes all the threads that wait on QUEUE."
  (condition-notify queue #x7fffffff))

;;;; Semaphores

(defstruct (semaphore (:constructor new-semaphore (name units)) (:copier nil) (:predicate nil)
                      (:print-object print-semaphore))
  "A count that threads can wait to lower."
  (name nil :type t)
  (units 0 :type (and fixnum unsigned-byte))
  ;; True once a thread has waited for more than one, so that waking a few may not be enough.
  (uneven-p nil :type boolean)
  (queue (make-waitqueue) :type waitqueue :read-only t))

(defun print-semaphore (semaphore stream)
  (print-unreadable-object (semaphore stream :type t :identity t)
    (format stream "~@[~S ~]count ~D" (semaphore-name semaphore) (semaphore-units semaphore))))

(defun make-semaphore (&key name (count 0))
  "A new semaphore that starts at COUNT."
  (new-semaphore name count))

(defun semaphore-count (semaphore)
  "What the count of SEMAPHORE was just now."
  (semaphore-units semaphore))

(defstruct (semaphore-notification (:constructor make-semaphore-notification ())
                                   (:conc-name notification-) (:copier nil) (:predicate nil))
  "Records that a wait lowered a semaphore, even if an interrupt then kept it from returning."
  (given-p nil :type boolean))

(defun semaphore-notification-status (notification)
  "Whether the wait that was given NOTIFICATION has lowered its semaphore."
  (notification-given-p notification))

(defun clear-semaphore-notification (notification)
  "Makes NOTIFICATION ready for another wait."
  (setf (notification-given-p notification) nil))

(defun try-semaphore (semaphore &optional (n 1) notification)
  "Lowers the count of SEMAPHORE by N and returns the new count, or NIL if it is less than N."
  (declare (type semaphore semaphore) (type (and fixnum (integer 1)) n)
           (type (or null semaphore-notification) notification) (optimize (polls 0)))
  (loop (let ((count (semaphore-units semaphore)))
          (cond ((< count n) (return nil))
                ((eq (cas (semaphore-units semaphore) count (- count n)) count)
                 (when notification
                   (setf (notification-given-p notification) t))
                 (return (- count n)))))))

(defun wait-on-semaphore (semaphore &key (n 1) timeout notification)
  "Waits until the count of SEMAPHORE can be lowered by N, and returns the new count.  After
TIMEOUT seconds it returns NIL."
  (declare (type semaphore semaphore) (type (or null (real 0)) timeout) (optimize (polls 0)))
  (or (try-semaphore semaphore n notification)
      (let ((queue (semaphore-queue semaphore))
            (deadline (deadline-after timeout)))
        (unless (eql n 1)
          (barrier (:memory) (setf (semaphore-uneven-p semaphore) t)))
        (loop (let* ((sequence (waitqueue-sequence queue))
                     (count (try-semaphore semaphore n notification)))
                (when (or count (not (await-notification queue sequence deadline)))
                  (return count)))))))

(defun signal-semaphore (semaphore &optional (n 1))
  "Raises the count of SEMAPHORE by N."
  (declare (type semaphore semaphore) (type (and fixnum (integer 1)) n) (optimize (polls 0)))
  (atomic-update (semaphore-units semaphore) #'+ n)
  (condition-notify (semaphore-queue semaphore)
                    (if (semaphore-uneven-p semaphore) #x7fffffff (min n #x7fffffff))))
