;;;; DEFPACKAGE.  The macro checks the options and reduces them to strings.  Defining a package
;;;; again adds to it, and takes no symbol away.

(in-package "SB!IMPL")

(defun normalize-package-option (option)
  "OPTION with its string designators made strings."
  (unless (and (consp option) (null (cdr (last option))))
    (syntax-error "The DEFPACKAGE option ~S is not a list that starts with a keyword." option))
  (labels ((malformed ()
             (syntax-error "The DEFPACKAGE option ~S is malformed." option))
           (name (designator)
             (typecase designator
               ((or string symbol character) (string designator))
               (package (package-name designator))
               (t (malformed))))
           (single (type)
             (if (and (= (length option) 2) (typep (second option) type))
                 (rest option)
                 (malformed))))
    (cons (first option)
          (case (first option)
            ((:nicknames :use :shadow :export :intern :implement) (mapcar #'name (rest option)))
            ((:import-from :shadowing-import-from)
             (if (rest option) (mapcar #'name (rest option)) (malformed)))
            (:local-nicknames
             (mapcar (lambda (entry)
                       (if (typep entry '(cons t (cons t null))) (mapcar #'name entry) (malformed)))
                     (rest option)))
            (:documentation (single 'string))
            (:size (single 'unsigned-byte))
            (:lock (single 't))
            (t (syntax-error "DEFPACKAGE has no option ~S." (first option)))))))

(defun package-option-values (options key &optional (skip 0))
  "The arguments of all the options KEY, less the first SKIP of each."
  (loop for option in options
        when (eq (first option) key)
          append (nthcdr skip (rest option))))

(defun check-package-options (options)
  (dolist (key '(:size :documentation :lock))
    (when (> (count key options :key #'first) 1)
      (syntax-error "DEFPACKAGE takes the option ~S only once." key)))
  (flet ((names (key)
           (package-option-values options key
                                  (if (member key '(:import-from :shadowing-import-from)) 1 0))))
    (dolist (keys '((:shadow :shadowing-import-from :import-from :intern) (:export :intern)))
      (loop for (key . others) on keys
            do (dolist (other others)
                 (let ((shared (intersection (names key) (names other) :test #'equal)))
                   (when shared
                     (syntax-error "DEFPACKAGE cannot take the name ~S under both ~S and ~S."
                                   (first shared) key other))))))))

(defun symbols-to-import (options key)
  (loop for (option source . names) in options
        when (eq option key)
          append (let ((package (designated-package source)))
                   (dolist (name names)
                     (unless (nth-value 1 (find-symbol name package))
                       (correctable-package-failure "Intern it there." package
                                                    "The package ~A has no symbol ~S to import."
                                                    source name)))
                   (mapcar (lambda (name) (intern name package)) names))))

(defun ensure-package (name options)
  "Makes or updates the package NAME from normalised OPTIONS."
  (flet ((values-of (key) (package-option-values options key)))
    ;; Whatever may be missing is looked up first, so that such an error leaves no package behind.
    (let* ((used (designated-packages (values-of :use)))
           (shadowing-imports (symbols-to-import options :shadowing-import-from))
           (imports (symbols-to-import options :import-from))
           (local-nicknames (loop for (nickname actual) in (values-of :local-nicknames)
                                  collect (cons nickname (or (find-global-package actual)
                                                             (designated-package actual)))))
           (existing (find-global-package name))
           (implemented (designated-packages (remove name (values-of :implement) :test #'string=)))
           (package (or existing (make-package name :nicknames (values-of :nicknames))))
           ;; A definition that speaks of the lock is the one that owns the package.
           (*ignoring-package-locks* (or *ignoring-package-locks* (assoc :lock options))))
      (when existing
        (unless (string= name (package-name existing))
          (package-failure existing "~S is already a nickname of the package ~A."
                           name (package-name existing)))
        (rename-package package name (values-of :nicknames)))
      (shadow (values-of :shadow) package)
      (shadowing-import shadowing-imports package)
      (use-package used package)
      (import imports package)
      (flet ((interned (key)
               (mapcar (lambda (name) (intern name package)) (values-of key))))
        (interned :intern)
        (export (interned :export) package))
      (loop for (nickname) in (set-difference (pkg-local-nicknames package) local-nicknames
                                              :test #'equal)
            do (remove-package-local-nickname nickname package))
      (loop for (nickname . actual) in local-nicknames
            do (add-package-local-nickname nickname actual package))
      (setf (pkg-documentation package) (first (values-of :documentation)))
      (dolist (other implemented)
        (add-implementation-package package other))
      (when (assoc :lock options)
        (setf (pkg-locked package) (and (first (values-of :lock)) t)))
      package)))

(defmacro defpackage (name &rest options)
  "Defines the package NAME, at compile time too.  Without :USE, it uses no package."
  (let ((options (mapcar #'normalize-package-option options)))
    (check-package-options options)
    `(eval-when (:compile-toplevel :load-toplevel :execute)
       (ensure-package ,(string name) ',options))))
