;;;; Package locks, which keep a program from changing by accident what belongs to another.
;;;;
;;;; A locked package, and the definitions of the symbols whose home it is, can be changed only
;;;; while the current package is one that implements it.  An operation is checked once, before it
;;;; changes anything, and only if it would change something, so that a file can be loaded twice.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:check-name-lock #:name-locked-p)

(define-exports #:sb!ext
  #:lock-package #:unlock-package #:package-locked-p #:without-package-locks
  #:with-unlocked-packages #:add-implementation-package #:remove-implementation-package
  #:package-implements-list #:package-implemented-by-list #:package-lock-violation
  #:package-locked-error #:symbol-package-locked-error #:package-locked-error-symbol)

(define-condition package-lock-violation (package-error simple-condition) ()
  (:documentation "The signal that an operation would change a locked package or its symbols.")
  (:report (lambda (condition stream)
             (format stream "The package ~A is locked against ~?.~%~
                             Use a name of your own (SHADOW makes one), or see ~S."
                     (package-name (package-error-package condition))
                     (simple-condition-format-control condition)
                     (simple-condition-format-arguments condition)
                     'without-package-locks))))

(define-condition package-locked-error (package-lock-violation) ()
  (:documentation "A violation by an operation on a package."))

(define-condition symbol-package-locked-error (package-lock-violation)
  ((symbol :initarg :symbol :reader package-locked-error-symbol))
  (:documentation "A violation by a definition, declaration or binding of a symbol."))

;;; Checking

(defun lock-in-force-p (package)
  (and (packagep package)
       (pkg-locked package)
       (not (or *ignoring-package-locks* *build-package-names*
                (eq *package* package) (member *package* (pkg-implementors package))))))

(defun signal-lock-violation (type package control arguments &rest initargs)
  (let ((condition (apply #'make-condition type :package package :format-control control
                                                :format-arguments arguments initargs)))
    (restart-case (error condition)
      (continue () :report "Ignore the lock this once." nil)
      (:unlock-package () :report "Unlock the package." (unlock-package package)))))

(defun check-package-lock (package control &rest arguments)
  "Signals an error if PACKAGE may not be changed.  CONTROL and ARGUMENTS describe the change."
  (when (lock-in-force-p package)
    (signal-lock-violation 'package-locked-error package control arguments)))

(declaim (ftype (function (t) (values t &optional)) name-locked-p))
(defun name-locked-p (name)
  "Whether NAME is a symbol, or (SETF symbol), whose definitions may not be changed now."
  (and (function-name-p name) (lock-in-force-p (symbol-package (function-block-name name)))))

(defun check-name-lock (name control)
  "Signals an error if NAME is locked.  CONTROL, which is given NAME, describes the change."
  (when (name-locked-p name)
    (let ((symbol (function-block-name name)))
      (signal-lock-violation 'symbol-package-locked-error (symbol-package symbol) control
                             (list name) :symbol symbol))))

;;; Locking

(defun package-locked-p (package)
  "Whether PACKAGE is locked."
  (pkg-locked (designated-package package)))

(defun lock-package (package)
  "Locks PACKAGE, and returns T."
  (setf (pkg-locked (designated-package package)) t))

(defun unlock-package (package)
  "Unlocks PACKAGE, and returns T."
  (setf (pkg-locked (designated-package package)) nil)
  t)

(defun call-with-unlocked-packages (designators function)
  (declare (type function function))
  (let ((locked (remove-if-not #'package-locked-p (designated-packages designators))))
    (unwind-protect (progn (mapc #'unlock-package locked)
                           (funcall function))
      (dolist (package locked)
        (setf (pkg-locked package) t)))))

(defmacro with-unlocked-packages ((&rest packages) &body body)
  "Runs BODY with the PACKAGES, whose names are not evaluated, unlocked."
  `(call-with-unlocked-packages ',packages (lambda () ,@body)))

;;; Implementation packages

(defun package-implemented-by-list (package)
  "The packages from which PACKAGE can be changed although it is locked.  It is one of them."
  (let ((package (designated-package package)))
    (cons package (remove-if-not #'pkg-names (pkg-implementors package)))))

(defun package-implements-list (package)
  "The packages that can be changed from PACKAGE although they are locked."
  (let ((package (designated-package package)))
    (remove-if-not (lambda (other) (member package (package-implemented-by-list other)))
                   (list-all-packages))))

(defun add-implementation-package (packages &optional (package *package*))
  "Lets PACKAGE be changed from each of PACKAGES, locked or not."
  (let ((package (designated-package package)))
    (dolist (other (remove package (designated-packages packages)))
      (pushnew other (pkg-implementors package)))))

(defun remove-implementation-package (packages &optional (package *package*))
  "Undoes ADD-IMPLEMENTATION-PACKAGE."
  (let ((package (designated-package package)))
    (dolist (other (designated-packages packages))
      (setf (pkg-implementors package) (remove other (pkg-implementors package))))))

(defun lock-system-packages ()
  "Locks COMMON-LISP and the packages of this Lisp, each of which implements all the others."
  (let ((own (remove-if-not (lambda (package) (eql (mismatch "SB-" (package-name package)) 3))
                            (list-all-packages))))
    (dolist (package (cons (symbol-package 'car) own))
      (add-implementation-package own package)
      (lock-package package))))
