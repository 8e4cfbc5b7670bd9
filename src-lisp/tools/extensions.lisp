;;;; Small extensions that give programs what the kernel already has, under SBCL's names.

(in-package "SB!IMPL")

(define-exports #:sb!ext
  #:symbol-global-value #:define-load-time-global #:typexpand-1 #:typexpand
  #:valid-type-specifier-p #:array-storage-vector #:weak-vector-p #:float-denormalized-p
  #:bytes-consed-between-gcs #:wait-for)

;;; Global values

(declaim (ftype (function (symbol) (values t &optional)) symbol-global-value))
(defun symbol-global-value (symbol)
  "The value that SYMBOL has wherever it is not bound.  This is a place."
  (let ((value (%symbol-value (%symbol-record symbol))))
    (if (eq value (%marker :unbound)) (error 'unbound-variable :name symbol) value)))

(defun (setf symbol-global-value) (value symbol)
  (sb!kernel::check-assignment (the symbol symbol) value)
  (setf (%symbol-value (%symbol-record symbol)) value))

(defmacro define-load-time-global (name value &optional documentation)
  "As DEFGLOBAL, which also evaluates VALUE only when the definition is loaded."
  `(defglobal ,name ,value ,documentation))

;;; Types

(declaim (ftype (function (t &optional t) (values t boolean &optional)) typexpand-1 typexpand))
(defun typexpand-1 (specifier &optional environment)
  "The expansion of SPECIFIER if DEFTYPE defines it, and whether it does."
  (let* ((form (if (listp specifier) specifier (list specifier)))
         (expander (and (symbolp (first form)) (info (first form) :type-expander))))
    (if expander
        (values (funcall expander form environment) t)
        (values specifier nil))))

(defun typexpand (specifier &optional environment)
  "Repeats TYPEXPAND-1 until nothing changes.  Returns the result, and whether anything did."
  (multiple-value-bind (expansion expanded-p) (typexpand-1 specifier environment)
    (values (if expanded-p (typexpand expansion environment) specifier) expanded-p)))

(defun valid-type-specifier-p (specifier &optional environment)
  "Whether SPECIFIER is well formed, and names only types that are defined."
  (values (ignore-errors (not (unknown-type-name specifier environment)))))

;;; Objects

(defun array-storage-vector (array)
  "The simple vector that holds the elements of ARRAY, which may not be displaced."
  (when (array-displacement array)
    (error "~S is displaced, and so has no storage of its own." array))
  (values (array-storage array)))

(defun weak-vector-p (object)
  "Whether OBJECT is a vector from MAKE-WEAK-VECTOR."
  (and (simple-vector-p object)
       (= (logandc2 (%header-extra object) +weak-culled+) +weak-elements+)))

(defun float-denormalized-p (float)
  "Whether FLOAT is not zero, and too small to have its format's full precision."
  (and (float-finite-p (the float float)) (< 0 (float-precision float) (float-digits float))))

;;; The collector

(defun bytes-consed-between-gcs ()
  "The size of the nursery.  Setting this gives the least size that it may choose, up to 64 MB."
  (heap-statistic :nursery-bytes))

(defun (setf bytes-consed-between-gcs) (bytes)
  (%runtime-call :set-least-nursery (the (and fixnum unsigned-byte) bytes))
  bytes)

;;; Waiting

(defun wait-for-function (function timeout)
  (loop with deadline = (and timeout (+ (get-internal-real-time)
                                        (* timeout internal-time-units-per-second)))
        for pause = 1/100000 then (min (* 2 pause) 1/50)
        thereis (funcall function)
        until (and deadline (>= (get-internal-real-time) deadline))
        do (sleep pause)))

(defmacro wait-for (test &key timeout)
  "Evaluates TEST now and then, and returns its first true value, or NIL after TIMEOUT seconds."
  `(wait-for-function (lambda () ,test) ,timeout))
