;;;; Starting, interrupting and ending threads.
;;;;
;;;; The runtime makes a thread's stacks and calls RUN-THREAD on them.  An interruption is a
;;;; function in a queue, which the thread calls at a poll.

(in-package "SB!THREAD")

(define-exports #:sb!thread
  #:make-thread #:thread-alive-p #:thread-ephemeral-p #:list-all-threads #:main-thread
  #:main-thread-p #:join-thread #:return-from-thread #:abort-thread #:interrupt-thread
  #:terminate-thread #:thread-yield #:symbol-value-in-thread #:join-thread-error
  #:join-thread-problem #:interrupt-thread-error #:symbol-value-in-thread-error)

(define-condition join-thread-error (thread-error)
  ((problem :initarg :problem :reader join-thread-problem))
  (:report (lambda (condition stream)
             (format stream "Cannot join ~S: ~A." (thread-error-thread condition)
                     (ecase (join-thread-problem condition)
                       (:abort "it did not return")
                       (:timeout "it has not ended in time")
                       (:self-join "it would wait for itself"))))))

(define-condition interrupt-thread-error (thread-error) ()
  (:report (lambda (condition stream)
             (format stream "Cannot interrupt ~S, which has ended."
                     (thread-error-thread condition)))))

(define-condition symbol-value-in-thread-error (cell-error thread-error) ()
  (:report (lambda (condition stream)
             (format stream "~S has no binding of ~S with a value."
                     (thread-error-thread condition) (cell-error-name condition)))))

(defglobal *main-thread* *current-thread*)
(defglobal *threads-lock* (make-mutex :name "threads"))
(defglobal *threads* (make-hash-table :test 'eq) "The living threads but the main one, as keys.")
(defglobal *foreground-threads* (list *main-thread*) "The foreground thread, and those that wait.")
(defglobal *exiting* nil "True once the process waits for its threads, and starts no more.")

(defun main-thread ()
  "The thread with which the process started."
  *main-thread*)

(defun main-thread-p (&optional (thread *current-thread*))
  "Whether THREAD is the main thread."
  (eq thread *main-thread*))

(defun thread-alive-p (thread)
  "Whether THREAD has yet to end."
  (zerop (thread-ended thread)))

(defun other-threads ()
  (with-system-lock (*threads-lock*)
    (loop for thread being the hash-keys of *threads* collect thread)))

(defun list-all-threads ()
  "A new list of the threads that are alive."
  (cons *main-thread* (delete-if #'thread-ephemeral-p (other-threads))))

(defun thread-yield ()
  "Lets other threads run."
  (%runtime-call :system-call +sys-sched-yield+ 0 0 0 0 0 0)
  nil)

;;;; The life of a thread

(defun register-thread (thread)
  (with-system-lock (*threads-lock*)
    (share-standard-streams)
    (setf (gethash thread *threads*) t)))

(defun retire-thread (thread)
  (with-system-lock ((thread-lock thread))
    (setf (thread-block thread) 0
          (thread-function thread) nil
          (car (thread-interruptions thread)) nil
          (cdr (thread-interruptions thread)) nil))
  (with-system-lock (*threads-lock*)
    (remhash thread *threads*))
  (setf (thread-ended thread) 1)
  (futex-wake thread (instance-slot-offset thread-ended) #x7fffffff))

(defun start-thread (thread)
  (let ((result (with-system-lock ((thread-lock thread))
                  (register-thread thread)
                  (let ((block (with-pinned-objects (thread) (%runtime-call :start-thread thread))))
                    (if (minusp block)
                        (retire-thread thread)
                        (setf (thread-block thread) block))
                    block))))
    (when (minusp result)
      (signal-thread-error "Cannot start a thread: ~A.  Each reserves address space for its ~
                            stacks, which --control-stack-size can lower."
                           (error-string result)))
    (when *exiting*
      (terminate-quietly thread))
    thread))

(defun make-thread (function &key name arguments)
  "Starts a thread that calls FUNCTION on ARGUMENTS, and returns it.  The thread sees the global
values of special variables, and none of this thread's bindings."
  (let ((function (coerce-to-function function))
        (arguments (if (listp arguments) (copy-list arguments) (list arguments))))
    (start-thread (new-thread name (lambda () (apply function arguments))))))

(defun run-thread-function (thread)
  "Returns NIL, or the status with which the process is to exit."
  (catch 'exit
    (let ((*exit-tag* 'exit)
          (*debugger-function* 'debug-in-foreground))
      (setf (thread-results thread)
            (catch 'end-of-thread
              (restart-case (multiple-value-list
                             (with-interrupts (funcall (thread-function thread))))
                (abort ()
                  :report (lambda (stream) (format stream "End the thread ~S." thread))
                  :aborted))))
      nil)))

(defun adopt-foreign-thread (first second)
  (let ((thread (new-thread "callback" (lambda () (funcall 'handle-callback first second)))))
    (setf (thread-block thread) (%thread-address))
    thread))

(defun run-thread (first second)
  "What the runtime calls in a new thread, or in one of C's that has a callback for these
arguments."
  (declare (optimize (polls 0)))
  (let* ((*interrupts-enabled* nil)
         (object (%memory-ref :tagged (%thread-address) #.(thread-slot-offset :object)))
         (thread (or object (adopt-foreign-thread first second)))
         (*current-thread* thread))
    (unless object
      (register-thread thread))
    (let ((status (run-thread-function thread)))
      (when status
        (interrupt-thread *main-thread* (lambda () (when *exit-tag* (exit :code status))))))
    (when (member thread *foreground-threads*)
      (leave-foreground))
    (retire-thread thread)))

(defun leave-thread (results allow-exit code)
  (cond ((not (main-thread-p)) (throw 'end-of-thread results))
        (allow-exit (exit :code code))
        (t (signal-thread-error "The main thread can end only with the process, by :ALLOW-EXIT."))))

(defmacro return-from-thread (values-form &key allow-exit)
  "Unwinds and ends this thread, with the values of VALUES-FORM as its results."
  `(leave-thread (multiple-value-list ,values-form) ,allow-exit 0))

(defun abort-thread (&key allow-exit)
  "Unwinds and ends this thread without results.  With ALLOW-EXIT, the main thread exits."
  (leave-thread :aborted allow-exit 1))

(defun await-thread (thread deadline)
  (loop (cond ((not (thread-alive-p thread)) (return t))
              ((not (futex-wait thread (instance-slot-offset thread-ended) 0 deadline))
               (return nil)))))

(defun join-thread (thread &key (default nil default-p) timeout)
  "Waits for THREAD to end, and returns its results.  If it has none, or TIMEOUT seconds pass, this
returns DEFAULT and :ABORT or :TIMEOUT, or without a DEFAULT signals a JOIN-THREAD-ERROR."
  (declare (type thread thread) (type (or null (real 0)) timeout))
  (let ((problem (cond ((eq thread *current-thread*) :self-join)
                       ((not (await-thread thread (deadline-after timeout))) :timeout)
                       ((eq (thread-results thread) :aborted) :abort))))
    (cond ((not problem) (values-list (thread-results thread)))
          ((and default-p (not (eq problem :self-join))) (values default problem))
          (t (error 'join-thread-error :thread thread :problem problem)))))

;;;; Interruptions

(defun post-interruption (thread function)
  "Returns false if THREAD has ended."
  (let ((queue (thread-interruptions thread))
        (last (list function)))
    (with-system-lock ((thread-lock thread))
      (let ((block (thread-block thread)))
        (unless (zerop block)
          (if (car queue) (setf (cddr queue) last) (setf (car queue) last))
          (setf (cdr queue) last)
          (%runtime-call :interrupt-thread block)
          t)))))

(defun interrupt-thread (thread function)
  "Has THREAD call FUNCTION at its next poll, after any earlier interruptions.  FUNCTION runs with
interrupts disabled, and WITH-INTERRUPTS enables them."
  (declare (type thread thread))
  (unless (post-interruption thread (coerce-to-function function))
    (error 'interrupt-thread-error :thread thread))
  (take-interrupts)
  nil)

(defun run-interruption ()
  (let* ((thread *current-thread*)
         (queue (thread-interruptions thread))
         (function (with-system-lock ((thread-lock thread))
                     (prog1 (pop (car queue))
                       (unless (car queue)
                         (setf (cdr queue) nil))))))
    (when function
      (unwind-protect (funcall function)
        (when (car queue)
          (%runtime-call :interrupt-thread (%thread-address)))))))

(defun terminate-thread (thread)
  "Interrupts THREAD with ABORT-THREAD."
  (interrupt-thread thread (lambda () (abort-thread :allow-exit t))))

(defun terminate-quietly (thread)
  (post-interruption thread #'abort-thread))

;;;; Another thread's bindings

(defun access-binding (symbol thread errorp new-p new)
  (declare (type symbol symbol) (type thread thread))
  (let ((value (with-system-lock ((thread-lock thread))
                 (let* ((block (thread-block thread))
                        (offset (%symbol-thread-offset (%symbol-record symbol)))
                        (value (if (zerop block)
                                   (%marker :no-thread-value)
                                   (%memory-ref :tagged block offset))))
                   (if (and new-p (not (eq value (%marker :no-thread-value))))
                       (setf (%memory-ref :tagged block offset) new)
                       value)))))
    (cond ((not (or (eq value (%marker :no-thread-value)) (eq value (%marker :unbound))))
           (values value t))
          (errorp (error 'symbol-value-in-thread-error :name symbol :thread thread))
          (t (values nil nil)))))

(defun symbol-value-in-thread (symbol thread &optional (errorp t))
  "The value of THREAD's binding of SYMBOL, and true.  Without one, an error or two NILs."
  (access-binding symbol thread errorp nil nil))

(defun (setf symbol-value-in-thread) (value symbol thread &optional (errorp t))
  (sb!kernel::check-assignment symbol value)
  (access-binding symbol thread errorp t value))

;;;; The life of the process

(defun stop-other-threads (occasion)
  (ecase occasion
    (:exit (setq *exiting* t)
           (let ((deadline (deadline-after *exit-timeout*)))
             (mapc #'terminate-quietly (other-threads))
             (loop for thread = (first (other-threads))
                   while (and thread (await-thread thread deadline)))))
    (:save (let ((threads (remove *current-thread* (list-all-threads))))
             (when threads
               (signal-thread-error "An image cannot be saved while other threads are alive: ~
                                     ~{~S~^, ~}.  End them first, or in *SAVE-HOOKS*."
                                    threads)))
           (dolist (thread (other-threads))
             (terminate-quietly thread)
             (await-thread thread nil)))))

(defun forget-main-block ()
  (setf (thread-block *main-thread*) 0
        *threads* (make-hash-table :test 'eq)))

(defun note-main-block ()
  (setf (thread-block *main-thread*) (%thread-address)))

(setq *interruption-function* 'run-interruption
      *thread-stopper* 'stop-other-threads)
(add-reset-hook :save 'forget-main-block)
(add-reset-hook :start 'note-main-block)
(note-main-block)
