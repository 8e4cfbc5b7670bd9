;;;; Threads, their locks and interruptions, atomic operations and timers.

(in-package "CORTEN-TEST")

(defmacro spawn (&body body) `(sb-thread:make-thread (lambda () ,@body)))
(defmacro in-thread (&body body) `(sb-thread:join-thread (spawn ,@body)))

(defun in-threads (count function)
  (mapcar #'sb-thread:join-thread
          (loop for index below count
                collect (sb-thread:make-thread function :arguments (list index)))))

(defvar *per-thread* :global)

(deftest thread-values (in-thread (values 1 2 3)) 1 2 3)
(deftest thread-sees-global (let ((*per-thread* :bound)) (in-thread *per-thread*)) :global)
(deftest thread-identity
    (let ((thread (sb-thread:make-thread (lambda () sb-thread:*current-thread*) :name "named")))
      (values (eq (sb-thread:join-thread thread) thread) (sb-thread:thread-name thread)
              (sb-thread:thread-alive-p thread) (sb-thread:main-thread-p thread)))
  t "named" nil nil)
(deftest thread-return (in-thread (sb-thread:return-from-thread (values :a :b)) :late) :a :b)
(deftest thread-abort (sb-thread:join-thread (spawn (sb-thread:abort-thread)) :default 7) 7 :abort)
(deftest-error thread-abort-error sb-thread:join-thread-error (in-thread (abort)))
(deftest-error thread-self-join sb-thread:join-thread-error
  (sb-thread:join-thread sb-thread:*current-thread*))
(deftest-error thread-interrupt-dead sb-thread:interrupt-thread-error
  (let ((thread (spawn)))
    (sb-thread:join-thread thread)
    (sb-thread:interrupt-thread thread #'list)))
(deftest thread-float-traps
    (in-thread (handler-case (/ 1.0 (eval 0.0)) (division-by-zero () :trapped)))
  :trapped)

(defun terminated-while (function)
  "Whether a thread that is terminated during FUNCTION runs its cleanup, and how it ended."
  (let* ((started (sb-thread:make-semaphore))
         (cleaned nil)
         (thread (spawn (unwind-protect (progn (sb-thread:signal-semaphore started)
                                               (funcall function))
                          (setq cleaned t)))))
    (sb-thread:wait-on-semaphore started)
    (let ((early (nth-value 1 (sb-thread:join-thread thread :default nil :timeout 0.001))))
      (sb-ext:gc)
      (sb-thread:terminate-thread thread)
      (list early (nth-value 1 (sb-thread:join-thread thread :default nil)) cleaned))))

(deftest thread-terminate
    (let ((mutex (sb-thread:make-mutex)))
      (sb-thread:with-mutex (mutex)
        (remove-duplicates
         (mapcar #'terminated-while
                 (list (lambda () (loop))
                       (lambda () (loop (setq *per-thread* (and (make-list 10) :global))))
                       (lambda () (sleep 1000))
                       (lambda () (sb-thread:grab-mutex mutex))
                       (lambda () (sb-thread:wait-on-semaphore (sb-thread:make-semaphore)))))
         :test #'equal)))
  ((:timeout :abort t)))

(deftest thread-interruptions-in-order
    (let* ((seen '())
           (done (sb-thread:make-semaphore))
           (thread (spawn (sb-thread:wait-on-semaphore done) (reverse seen))))
      (dotimes (index 5)
        (let ((index index))
          (sb-thread:interrupt-thread thread (lambda () (push index seen)))))
      (sb-thread:interrupt-thread thread (lambda () (sb-thread:signal-semaphore done)))
      (sb-thread:join-thread thread))
  (0 1 2 3 4))

(deftest thread-without-interrupts
    (let ((order '()))
      (sb-sys:without-interrupts
        (sb-thread:interrupt-thread sb-thread:*current-thread* (lambda () (push :interrupt order)))
        (sb-sys:with-interrupts (sleep 0))
        (push :deferred order)
        (sb-sys:with-local-interrupts (sleep 0))
        (push :after order))
      (reverse order))
  (:deferred :interrupt :after))

(deftest thread-binding-from-outside
    (let* ((bound (sb-thread:make-semaphore))
           (changed (sb-thread:make-semaphore))
           (thread (spawn (let ((*per-thread* 1))
                            (sb-thread:signal-semaphore bound)
                            (sb-thread:wait-on-semaphore changed)
                            *per-thread*))))
      (sb-thread:wait-on-semaphore bound)
      (incf (sb-thread:symbol-value-in-thread '*per-thread* thread))
      (sb-thread:signal-semaphore changed)
      (sb-thread:join-thread thread))
  2)

(deftest thread-thousand
    (let* ((gate (sb-thread:make-semaphore))
           (threads (loop for index below 1000
                          collect (let ((list (list index)))
                                    (spawn (sb-thread:wait-on-semaphore gate) (first list))))))
      (sb-ext:gc)
      (values (>= (length (sb-thread:list-all-threads)) 1001)
              (progn (sb-thread:signal-semaphore gate 1000)
                     (reduce #'+ threads :key #'sb-thread:join-thread))))
  t 499500)

(deftest thread-allocation
    (in-threads 4 (lambda (index)
                    (let ((kept (make-array 100 :initial-element '())))
                      (dotimes (round 20000
                                      (reduce #'+ kept :key (lambda (list) (count index list))))
                        (setf (svref kept (mod round 100))
                              (make-list 20 :initial-element index))))))
  (2000 2000 2000 2000))

;;;; Locks

(deftest mutex-excludes
    (let ((mutex (sb-thread:make-mutex)) (list '()))
      (in-threads 4 (lambda (index)
                      (dotimes (round 5000) (sb-thread:with-mutex (mutex) (push index list)))))
      (length list))
  20000)
(deftest mutex-busy
    (let ((mutex (sb-thread:make-mutex)))
      (sb-thread:with-mutex (mutex)
        (values (sb-thread:holding-mutex-p mutex)
                (in-thread (list (sb-thread:holding-mutex-p mutex)
                                 (sb-thread:grab-mutex mutex :waitp nil)
                                 (sb-thread:with-mutex (mutex :timeout 0.001) :got))))))
  t (nil nil nil))
(deftest mutex-recursive
    (let ((mutex (sb-thread:make-mutex)))
      (values (sb-thread:with-recursive-lock (mutex)
                (sb-thread:with-recursive-lock (mutex) nil)
                (sb-thread:holding-mutex-p mutex))
              (catch 'out (sb-thread:with-mutex (mutex) (throw 'out :thrown)))
              (sb-thread:mutex-owner mutex)))
  t :thrown nil)
(deftest-error mutex-held-already error
  (let ((mutex (sb-thread:make-mutex)))
    (sb-thread:with-mutex (mutex) (sb-thread:with-mutex (mutex) nil))))

(deftest condition-variable
    (let* ((mutex (sb-thread:make-mutex)) (queue (sb-thread:make-waitqueue)) (turn 0) (order '()))
      (in-threads 3 (lambda (index)
                      (dotimes (round 200)
                        (sb-thread:with-mutex (mutex)
                          (loop until (= (mod turn 3) index)
                                do (sb-thread:condition-wait queue mutex))
                          (push index order)
                          (incf turn)
                          (sb-thread:condition-broadcast queue)))))
      (values turn (subseq order 0 4)))
  600 (2 1 0 2))
(deftest condition-timeout
    (let ((mutex (sb-thread:make-mutex)))
      (sb-thread:with-mutex (mutex)
        (values (sb-thread:condition-wait (sb-thread:make-waitqueue) mutex :timeout 0.001)
                (sb-thread:holding-mutex-p mutex))))
  nil nil)

(deftest semaphore-counts
    (let ((semaphore (sb-thread:make-semaphore :count 3))
          (note (sb-thread:make-semaphore-notification)))
      (list (sb-thread:try-semaphore semaphore 4) (sb-thread:try-semaphore semaphore 2)
            (sb-thread:wait-on-semaphore semaphore :n 2 :timeout 0.001 :notification note)
            (sb-thread:semaphore-notification-status note)
            (sb-thread:wait-on-semaphore semaphore :notification note)
            (sb-thread:semaphore-notification-status note)))
  (nil 1 nil nil 0 t))

;;;; Atomic operations

(defstruct counters
  (word 0 :type (unsigned-byte 64))
  (list '() :type list)
  (any 0))

(sb-ext:defglobal **atomic-count** 0)
(declaim (type fixnum **atomic-count**))

(deftest cas-places
    (let ((cons (cons 1 2)) (vector (vector :a :b)) (counters (make-counters)) (*per-thread* 1))
      (list (sb-ext:cas (car cons) 1 :x) (sb-ext:cas (cdr cons) 1 :y) cons
            (sb-ext:compare-and-swap (svref vector 1) :b :c) (svref vector 1)
            (sb-ext:cas (counters-word counters) 0 5) (counters-word counters)
            (sb-ext:cas *per-thread* 1 2) *per-thread* (in-thread *per-thread*)))
  (1 2 (:x . 2) :b :c 0 5 1 2 :global))
(deftest-error cas-checks-type type-error (sb-ext:cas (counters-list (make-counters)) nil (eval 3)))
(deftest-error cas-checks-index error (sb-ext:cas (svref (vector 1) (eval 1)) 1 2))
(deftest atomic-wraps
    (let ((counters (make-counters))
          (words (make-array 2 :element-type '(unsigned-byte 64) :initial-element 7)))
      (list (sb-ext:atomic-decf (counters-word counters)) (counters-word counters)
            (sb-ext:atomic-incf (aref words 1) 3) (aref words 1)))
  (0 #xffffffffffffffff 7 10))
(deftest atomic-races
    (let ((counters (make-counters)) (cell (list 0)))
      (setq **atomic-count** 0)
      (in-threads 4 (lambda (index)
                      (dotimes (round 10000)
                        (sb-ext:atomic-incf (counters-word counters))
                        (sb-ext:atomic-incf (car cell) 2)
                        (sb-ext:atomic-decf **atomic-count**)
                        (sb-ext:atomic-update (counters-any counters) #'+ 3)
                        (sb-ext:atomic-push index (counters-list counters))
                        (when (oddp round) (sb-ext:atomic-pop (counters-list counters))))))
      (list (counters-word counters) (car cell) **atomic-count** (counters-any counters)
            (length (counters-list counters))))
  (40000 80000 -40000 120000 20000))

;;;; Timers

(deftest timeout-interrupts
    (loop for function in (list (lambda () (loop)) (lambda () (sleep 1000)))
          collect (handler-case (sb-ext:with-timeout 0.002 (funcall function))
                    (sb-ext:timeout () :late)))
  (:late :late))
(deftest timeout-not-reached (sb-ext:with-timeout 1000 (values 1 2)) 1 2)
(deftest timer-repeats
    (let* ((rung (sb-thread:make-semaphore))
           (timer (sb-ext:make-timer (lambda () (sb-thread:signal-semaphore rung)) :thread t)))
      (sb-ext:schedule-timer timer 0 :repeat-interval 0.001)
      (sb-thread:wait-on-semaphore rung :n 3)
      (values (and (member timer (sb-ext:list-all-timers)) t)
              (progn (sb-ext:unschedule-timer timer) (sb-ext:timer-scheduled-p timer))))
  t nil)
(deftest timers-in-order
    (let* ((rung (sb-thread:make-semaphore))
           (order '())
           (timers (loop for time in '(-30 -10 5000 -50 -20 4000 -40)
                         collect (let ((time time))
                                   (cons time (sb-ext:make-timer
                                               (lambda ()
                                                 (push time order)
                                                 (sb-thread:signal-semaphore rung))))))))
      (loop for (time . timer) in timers do (sb-ext:schedule-timer timer time))
      (sb-thread:wait-on-semaphore rung :n 5)
      (mapc #'sb-ext:unschedule-timer (mapcar #'cdr timers))
      (sort order #'<))
  (-50 -40 -30 -20 -10))

;;;; What the system shares between threads

(deftest table-synchronized
    (let ((table (make-hash-table :test 'equal :synchronized t)))
      (in-threads 4 (lambda (index)
                      (dotimes (n 3000)
                        (setf (gethash (list index n) table) n)
                        (when (oddp n) (remhash (list index (1- n)) table))
                        (sb-ext:with-locked-hash-table (table) (incf (gethash :total table 0))))))
      (values (hash-table-count table) (gethash :total table)))
  6001 12000)

(deftest table-read-while-keys-move
    (loop repeat 10
          sum (let ((table (make-hash-table :test 'eq))
                    (keys (loop for n below 2000 collect (list n))))
                (dolist (key keys) (setf (gethash key table) t))
                (reduce #'+ (in-threads 3 (lambda (index)
                                            (when (= index 0) (sb-ext:gc))
                                            (count-if-not (lambda (key) (gethash key table))
                                                          keys))))))
  0)

(deftest first-bindings-race
    (let ((symbols (loop repeat 50 collect (gensym))))
      (in-threads 4 (lambda (index)
                      (loop for symbol in symbols
                            always (progv (list symbol) (list index)
                                     (sb-thread:thread-yield)
                                     (eql (symbol-value symbol) index))))))
  (t t t t))

(deftest compiler-in-threads
    (in-threads 4 (lambda (index)
                    (loop for n below 25
                          for form = `(loop for i from 1 to x
                                            sum (parse-integer (format nil "~D" ,(* n index))))
                          sum (funcall (compile nil `(lambda (x) ,form)) 2))))
  (0 600 1200 1800))

(deftest finalizers-in-threads
    (let ((count (list 0)))
      (in-threads 4 (lambda (index)
                      (dotimes (n 500)
                        (sb-ext:finalize (list index) (lambda () (sb-ext:atomic-incf (car count)))))
                      (sb-ext:gc)))
      (sb-ext:gc :full t)
      (<= 1990 (car count) 2000))
  t)

(deftest packages-in-threads
    (let* ((package (make-package "SHARED-BY-THREADS" :use '()))
           (lists (in-threads 4 (lambda (index)
                                  (delete-package (make-package (format nil "OWN-~D" index)))
                                  (loop for n below 3000
                                        for symbol = (intern (format nil "S~D" n) package)
                                        when (= (mod n 4) index) do (export symbol package)
                                        collect symbol)))))
      (prog1 (list (every (lambda (list) (equal list (first lists))) lists)
                   (loop for symbol being the external-symbols of package count symbol)
                   (loop for symbol being the present-symbols of package count symbol))
        (delete-package package)))
  (t 3000 3000))

(defclass changing () ((kept :initarg :kept :reader changing-kept)))
(defgeneric changing-rank (object) (:method (object) 0))

(deftest classes-in-threads
    (in-threads 4 (lambda (index)
                    (loop with old = (make-instance 'changing :kept index)
                          for n below (if (= index 0) 30 20000)
                          when (= index 0)
                            do (eval `(defclass changing ()
                                        (,@(and (oddp n) '((extra :initform 1)))
                                         (kept :initarg :kept :reader changing-kept))))
                               (eval `(defmethod changing-rank ((object (eql ,n))) 0))
                               (sb-thread:thread-yield)
                          always (and (eql (slot-value old 'kept) index)
                                      (eql (slot-value (make-instance 'changing :kept n) 'kept) n)
                                      (eql (changing-rank (if (oddp n) old n)) 0)))))
  (t t t t))

(deftest cas-slot-value
    (let ((object (make-instance 'changing :kept 0)))
      (in-threads 4 (lambda (index)
                      (dotimes (n 5000)
                        (sb-ext:atomic-update (slot-value object 'kept) #'+ index))))
      (changing-kept object))
  30000)
