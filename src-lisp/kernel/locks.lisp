;;;; Mutexes, which the system needs for its own tables even before there are threads.
;;;;
;;;; A mutex is free, held, or held and waited for, as in Drepper's "Futexes Are Tricky".  A thread
;;;; sleeps on a slot of a Lisp object.  That is sound because a sleeper's stack pins the object.
;;;; Nothing here polls between taking a mutex and recording its owner, so no interrupt sees one
;;;; without the other.

(in-package "SB!THREAD")

(define-exports #:sb!thread
  #:thread #:thread-name #:*current-thread* #:mutex #:make-mutex #:mutex-name #:mutex-owner
  #:holding-mutex-p #:release-mutex)
(define-exports #:sb!kernel #:with-system-lock #:with-lock #:with-world-lock #:call-with-lock)
;; The condition is defined with the timers, by when variables have the same name.
(define-exports #:sb!ext #:timeout)

(defstruct (mutex (:constructor make-mutex (&key name)) (:copier nil) (:predicate nil)
                  (:print-object print-mutex))
  "A lock that one thread at a time can hold."
  (name nil :type t)
  (state 0 :type fixnum)
  (holder nil :type t))

(defconstant +free+ 0)
(defconstant +held+ 1)
(defconstant +wanted+ 2)
(defconstant +spins+ 40 "How often a thread looks at a held mutex before it goes to sleep.")

(defstruct (thread (:constructor new-thread (name function &optional ephemeral-p))
                   (:copier nil) (:predicate nil) (:print-object print-thread))
  "A thread of the operating system that runs Lisp."
  (name nil :type (or null string))
  (function nil :type (or null function))
  ;; True for the system's own threads, which programs do not see.
  (ephemeral-p nil :type boolean :read-only t)
  ;; 1 once it has ended, with RESULTS a list or :ABORTED.
  (ended 0 :type fixnum)
  (results :aborted :type (or list (eql :aborted)))
  ;; LOCK guards the next two.  BLOCK is 0 unless the thread can take an interrupt.
  (lock (make-mutex :name "interruptions") :type mutex :read-only t)
  (block 0 :type index)
  (interruptions (cons nil nil) :type cons :read-only t))

(defvar *current-thread* nil "The thread that is running.")
(setq *current-thread* (new-thread "main thread" nil))

(defun print-mutex (mutex stream)
  (print-unreadable-object (mutex stream :type t :identity t)
    (format stream "~@[~S ~]~:[free~;held by ~:*~S~]" (mutex-name mutex) (mutex-holder mutex))))

(defun print-thread (thread stream)
  (print-unreadable-object (thread stream :type t :identity t)
    (format stream "~@[~S ~]~A" (thread-name thread)
            (cond ((zerop (thread-ended thread)) "running")
                  ((listp (thread-results thread)) "finished")
                  (t "aborted")))))

;;;; Sleeping

(deftype deadline () "NIL, or nanoseconds on the monotonic clock." '(or null (unsigned-byte 62)))

(defun futex-wait (object offset value deadline)
  "Sleeps while a slot of OBJECT holds the fixnum VALUE, or less long.  False if DEADLINE came."
  (declare (type fixnum offset value) (type deadline deadline) (optimize (polls 0)))
  (let ((time (and deadline (%allocate-vector (%type-code :u64-vector) 2 64))))
    (when time
      (setf (%vector-word time 0) (floor deadline 1000000000)
            (%vector-word time 1) (mod deadline 1000000000)))
    (with-pinned-objects (object time)
      (/= (%runtime-call :system-call +sys-futex+ (%word+ (%object-bits object) offset)
                         (logior +futex-wait-bitset+ +futex-private-flag+)
                         (%word-and (%word-left value +fixnum-shift+) #xffffffff)
                         (if time (%vector-address time) 0) 0 #xffffffff)
          (- +etimedout+)))))

(defun futex-wake (object offset count)
  (declare (type fixnum offset) (type index count) (optimize (polls 0)))
  (with-pinned-objects (object)
    (%runtime-call :system-call +sys-futex+ (%word+ (%object-bits object) offset)
                   (logior +futex-wake+ +futex-private-flag+) (min count #x7fffffff) 0 0 0))
  nil)

(defmacro take-interrupts ()
  "A poll, in code that has no others."
  '(unless (= (%thread-ref :events) 0)
     (handle-poll 0 0)))

;;;; Mutexes

(declaim (inline holding-mutex-p try-mutex free-mutex))
(defun holding-mutex-p (mutex)
  "Whether this thread holds MUTEX."
  (eq (mutex-holder mutex) *current-thread*))

(defun mutex-owner (mutex)
  "The thread that holds MUTEX, or NIL.  Unless it is this one, that may change at any time."
  (mutex-holder mutex))

(defun try-mutex (mutex state)
  (when (eq (cas (mutex-state mutex) +free+ state) +free+)
    (setf (mutex-holder mutex) *current-thread*)
    t))

(defun await-mutex (mutex deadline)
  "Takes MUTEX, which was held just now, unless DEADLINE comes first."
  (declare (type mutex mutex) (optimize (polls 0)))
  (dotimes (spin +spins+)
    (%pause)
    (when (and (= (mutex-state mutex) +free+) (try-mutex mutex +held+))
      (return-from await-mutex t)))
  ;; A thread that is woken must take the mutex or mark it as wanted before it can be interrupted.
  (loop (cond ((try-mutex mutex +wanted+) (return t))
              ((not (eq (cas (mutex-state mutex) +held+ +wanted+) +free+))
               (take-interrupts)
               (unless (futex-wait mutex (instance-slot-offset mutex-state) +wanted+ deadline)
                 (return nil))))))

(defun free-mutex (mutex)
  (setf (mutex-holder mutex) nil)
  (unless (eq (cas (mutex-state mutex) +held+ +free+) +held+)
    (setf (mutex-state mutex) +free+)
    (futex-wake mutex (instance-slot-offset mutex-state) 1)))

(defun release-mutex (mutex &key (if-not-owner :punt))
  "Releases MUTEX.  If this thread does not hold it, :PUNT does nothing, :WARN warns, :ERROR signals
an error and :FORCE releases it all the same."
  (declare (type mutex mutex) (type (member :punt :warn :error :force) if-not-owner)
           (optimize (polls 0)))
  (cond ((or (holding-mutex-p mutex) (eq if-not-owner :force)) (free-mutex mutex))
        ((not (eq if-not-owner :punt))
         (funcall (if (eq if-not-owner :warn) 'warn 'error)
                  "~S is to release ~S, which it does not hold." *current-thread* mutex)))
  nil)

(defun call-holding-mutex (mutex function wait-p deadline)
  "Calls FUNCTION with MUTEX, which this thread does not hold yet, or returns NIL if it cannot."
  (declare (type mutex mutex) (type function function) (optimize (polls 0)))
  (unwind-protect (and (or (try-mutex mutex +held+) (and wait-p (await-mutex mutex deadline)))
                       (funcall function))
    (when (holding-mutex-p mutex)
      (free-mutex mutex))))

(defun call-with-lock (mutex function)
  "Calls FUNCTION with MUTEX, which may be held already, or NIL because cold-init has yet to make
it."
  (declare (type (or null mutex) mutex) (type function function))
  (if (or (null mutex) (holding-mutex-p mutex))
      (funcall function)
      (call-holding-mutex mutex function t nil)))

(defmacro with-lock ((mutex) &body body)
  "Runs BODY, which may be interrupted, with a recursive lock of the system's."
  `(call-with-lock ,mutex (lambda () ,@body)))

(defmacro with-system-lock ((mutex) &body body)
  "Runs BODY, which is short and calls no code of the program's, with MUTEX and without interrupts."
  `(without-interrupts (with-lock (,mutex) ,@body)))

(defvar *world-lock* nil)
(setq *world-lock* (make-mutex :name "definitions"))

(defmacro with-world-lock (&body body)
  "Runs BODY while no other thread changes a class, a method or a type."
  `(with-lock (*world-lock*) ,@body))
