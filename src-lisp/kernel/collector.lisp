;;;; What Lisp sees of the garbage collector: asking for it, counting, weak pointers and finalizers.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:heap-statistic)
(define-exports #:sb!ext
  #:gc #:get-bytes-consed #:dynamic-space-size #:weak-pointer #:make-weak-pointer #:weak-pointer-p
  #:weak-pointer-value #:make-weak-vector #:finalize #:cancel-finalization)

(defun gc (&key full &allow-other-keys)
  "Collects the nursery, or the whole heap if FULL is true, and runs the finalizers that are due."
  (%runtime-call :collect (if full 1 0))
  (when *interrupts-enabled*
    (run-finalizers))
  nil)

(declaim (ftype (function (symbol) (values unsigned-byte &optional)) heap-statistic))
(defun heap-statistic (name)
  "The collector's figure called NAME, which is one of *HEAP-STATISTICS*."
  (let ((position (position name *heap-statistics*)))
    (unless position
      (signal-type-error name (cons 'member *heap-statistics*)))
    (%runtime-call :heap-statistic (the index position))))

(defun get-bytes-consed ()
  "How many bytes this process has allocated."
  (heap-statistic :bytes-allocated))

(defun dynamic-space-size ()
  "How many bytes of live data the heap can hold."
  (heap-statistic :heap-limit))

;;;; Weak references

(deftype weak-pointer ()
  "A reference that does not keep its object alive."
  '(%kind :weak-pointer))

(defun make-weak-pointer (object)
  "A new weak pointer to OBJECT."
  (%make-object :weak-pointer object))

(defun weak-pointer-p (object)
  "Whether OBJECT is a weak pointer."
  (typep object 'weak-pointer))

(declaim (ftype (function (weak-pointer) (values t boolean &optional)) weak-pointer-value))
(defun weak-pointer-value (pointer)
  "The object of POINTER and T, or NIL and NIL once that object has been collected."
  (let ((value (%weak-pointer-value pointer)))
    (if (eq value (%marker :unbound))
        (values nil nil)
        (values value t))))

(defun make-weak-vector (length &key (initial-contents nil contents-p) initial-element)
  "A simple vector in which an element becomes NIL when nothing else keeps it alive."
  (declare (type index length))
  (let ((vector (if contents-p
                    (make-array length :initial-contents initial-contents)
                    (make-array length :initial-element initial-element))))
    (setf (%header-extra vector) +weak-elements+)
    vector))

;;;; Finalizers

(defstruct (finalizer (:copier nil) (:predicate nil))
  (pointer nil :type weak-pointer :read-only t)
  (function nil :type (or function symbol) :read-only t)
  (saved-p t :type boolean :read-only t))

(declaim (type list *finalizers*))
(defvar *finalizers* nil "The finalizers that have yet to run, newest first.")

(defvar *finalizer-lock* (sb!thread:make-mutex :name "finalizers"))

(defun take-finalizers (predicate)
  "Removes the finalizers that satisfy PREDICATE, and returns them, oldest first."
  (declare (type function predicate))
  (let ((taken '()))
    (with-system-lock (*finalizer-lock*)
      (setq *finalizers* (delete-if (lambda (finalizer)
                                      (and (funcall predicate finalizer) (push finalizer taken)))
                                    *finalizers*)))
    taken))

(defun finalize (object function &key dont-save)
  "Has FUNCTION called, without arguments, some time after OBJECT is collected, and returns OBJECT.
FUNCTION must not refer to OBJECT.  If DONT-SAVE is true, a saved image forgets the request."
  (let ((finalizer (make-finalizer :pointer (make-weak-pointer object) :function function
                                   :saved-p (not dont-save))))
    (with-system-lock (*finalizer-lock*) (push finalizer *finalizers*))
    object))

(defun cancel-finalization (object)
  "Forgets every finalizer of OBJECT, and returns OBJECT."
  (take-finalizers (lambda (finalizer)
                     (eq (%weak-pointer-value (finalizer-pointer finalizer)) object)))
  object)

(defun finalizer-due-p (finalizer)
  (eq (%weak-pointer-value (finalizer-pointer finalizer)) (%marker :unbound)))

(defun run-finalizers ()
  ;; The program's handlers must not see an error in code that it did not call.
  (when *finalizers*
    (dolist (finalizer (take-finalizers #'finalizer-due-p))
      (handler-case (funcall (finalizer-function finalizer))
        (error (condition)
          (format *error-output* "~&The finalizer ~S failed: ~A~%"
                  (finalizer-function finalizer) condition))))))
