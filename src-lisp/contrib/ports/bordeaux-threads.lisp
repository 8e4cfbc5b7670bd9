;;;; Threads and locks over SB-THREAD.  Semaphores and timeouts are the library's portable ones.

(:library "bordeaux-threads" "0.8.8")
(:marker "bordeaux-threads.asd")

(:file "bordeaux-threads.asd" #x8E182247)
(:prepend (pushnew :thread-support *features*))
(:unless thread-support "impl-null")

(:file "src/impl-null.lisp" #x58A3730F)
(:append
 (deftype thread () 'sb-thread:thread)
 (defun threadp (object) (typep object 'thread))
 (defun %make-thread (function name) (sb-thread:make-thread function :name name))
 (defun current-thread () sb-thread:*current-thread*)
 (defun thread-name (thread) (sb-thread:thread-name thread))
 (defun thread-alive-p (thread) (sb-thread:thread-alive-p thread))
 (defun all-threads () (sb-thread:list-all-threads))
 (defun join-thread (thread) (sb-thread:join-thread thread))
 (defun thread-yield () (sb-thread:thread-yield) (values))

 (defun interrupt-thread (thread function &rest arguments)
   (sb-thread:interrupt-thread thread (lambda () (apply function arguments))))

 (defun destroy-thread (thread)
   (signal-error-if-current-thread thread)
   (sb-thread:terminate-thread thread))

 ;; Both kinds of lock are mutexes, as programs use either macro on either kind.
 (deftype lock () 'sb-thread:mutex)
 (defun lock-p (object) (typep object 'lock))
 (defun make-lock (&optional name) (sb-thread:make-mutex :name name))
 (defun acquire-lock (lock &optional (wait-p t)) (sb-thread:grab-mutex lock :waitp wait-p))
 (defun release-lock (lock) (sb-thread:release-mutex lock) (values))

 (defmacro with-lock-held ((place) &body body)
   `(sb-thread:with-mutex (,place) ,@body))

 (defstruct (recursive-lock (:include sb-thread:mutex) (:copier nil)
                            (:constructor make-recursive-lock (&optional name)))
   (reentries 0 :type fixnum))

 (defun acquire-recursive-lock (lock)
   (if (sb-thread:holding-mutex-p lock)
       (incf (recursive-lock-reentries lock))
       (sb-thread:grab-mutex lock))
   t)

 (defun release-recursive-lock (lock)
   (if (and (sb-thread:holding-mutex-p lock) (plusp (recursive-lock-reentries lock)))
       (decf (recursive-lock-reentries lock))
       (sb-thread:release-mutex lock))
   (values))

 (defmacro with-recursive-lock-held ((place &key timeout) &body body)
   `(sb-thread:with-recursive-lock (,place :timeout ,timeout) ,@body))

 (defun make-condition-variable (&key name) (sb-thread:make-waitqueue :name name))
 (defun condition-notify (condition-variable) (sb-thread:condition-notify condition-variable))

 ;; The lock is held again after a timeout too, since callers go on to use what it guards.
 (defun condition-wait (condition-variable lock &key timeout)
   (or (and (sb-thread:condition-wait condition-variable lock :timeout timeout) t)
       (progn (sb-thread:grab-mutex lock) nil)))

 (mark-supported))
