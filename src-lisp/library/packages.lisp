;;;; The registry of packages: making, finding, naming and deleting them.
;;;;
;;;; Names are kept in a symbol table like a package's own.  Each entry is an uninterned symbol
;;;; whose value is the package of that name.

(in-package "SB!IMPL")

(define-exports #:sb!kernel
  #:initialize-packages #:rename-build-packages #:*build-package-names* #:designated-package
  #:package-documentation)

(define-exports #:sb!ext
  #:package-local-nicknames #:package-locally-nicknamed-by-list #:add-package-local-nickname
  #:remove-package-local-nickname)

(defvar *package*)
(defvar *package-registry*)
(defvar *registered-packages* '() "All packages, the newest first.")
(defvar *build-package-names* nil "While this is true, a name SB!X also finds the package SB-X.")

(declaim (ftype (function (t t &rest t) nil) package-failure))
(defun package-failure (package control &rest arguments)
  (error 'simple-package-error
         :package package :format-control control :format-arguments arguments))

(defun correctable-package-failure (remedy package control &rest arguments)
  (with-simple-restart (continue "~A" remedy)
    (apply #'package-failure package control arguments)))

(defun designated-list (object)
  (if (listp object) object (list object)))

;;; Finding

(defun package-registry-entry (name)
  (let* ((name (simple-name name))
         (entry (symbol-table-find *package-registry* name (length name)
                                   (string-hash name 0 (length name)))))
    (and (symbolp entry) entry)))

(defun find-global-package (name)
  (let ((entry (package-registry-entry name)))
    (and entry (%symbol-value (%symbol-record entry)))))

(defun final-package-name (name)
  "SB-X for the build's name SB!X, and otherwise NIL."
  (and (> (length name) 3)
       (string= "SB!" name :end2 3)
       (concatenate 'string "SB-" (subseq name 3))))

(defun find-package (designator)
  "The package that DESIGNATOR is or names, or NIL."
  (if (packagep designator)
      designator
      (let ((name (string designator))
            (current *package*))
        (cond ((and (packagep current)
                    (cdr (assoc name (pkg-local-nicknames current) :test #'string=))))
              ((find-global-package name))
              ((and *build-package-names* (final-package-name name))
               (find-global-package (final-package-name name)))))))

(defun package-suggestion (name)
  (suggestion name (loop for package in (list-all-packages) append (pkg-names package))))

(declaim (ftype (function (t) (values package &optional)) existing-package designated-package))
(defun existing-package (designator)
  (or (find-package designator)
      (package-failure designator "There is no package called ~S.~A" (string designator)
                       (package-suggestion (string designator)))))

(defun designated-package (designator)
  "The package that DESIGNATOR is or names.  It is an error if there is none or it was deleted."
  (let ((package (if (packagep designator) designator (existing-package designator))))
    (unless (pkg-names package)
      (package-failure package "The package has been deleted."))
    package))

(defun list-all-packages ()
  "A new list of all packages, the oldest first."
  (reverse *registered-packages*))

(defun package-name (package)
  "The name of PACKAGE, or NIL if it was deleted."
  (first (pkg-names (existing-package package))))

(macrolet ((define-reader (name form documentation)
             `(defun ,name (package)
                ,documentation
                (let ((package (existing-package package)))
                  (copy-list ,form)))))
  (define-reader package-nicknames (rest (pkg-names package)) "The other names of PACKAGE.")
  (define-reader package-use-list (pkg-uses package) "The packages that PACKAGE uses.")
  (define-reader package-used-by-list (pkg-users package) "The packages that use PACKAGE.")
  (define-reader package-shadowing-symbols (pkg-shadowing package)
    "The symbols of PACKAGE that hide any inherited symbol of the same name."))

(defun package-documentation (package)
  "The documentation string of PACKAGE, or NIL.  This is a place."
  (pkg-documentation package))

(defun (setf package-documentation) (string package)
  (setf (pkg-documentation package) string))

;;; Naming

(defun set-package-names (package names)
  "Registers PACKAGE under NAMES, which must be free, in place of those that it had."
  (dolist (name (pkg-names package))
    (symbol-table-remove *package-registry* (package-registry-entry name)))
  (dolist (name names)
    (let ((entry (make-symbol name)))
      (setf (%symbol-value (%symbol-record entry)) package)
      (symbol-table-add *package-registry* entry)))
  (setf (pkg-names package) names)
  package)

(defun distinct-package-names (name nicknames)
  (remove-duplicates (mapcar (lambda (designator)
                               (let ((name (simple-name designator)))
                                 (copy-name name (length name))))
                             (cons name nicknames))
                     :test #'string= :from-end t))

(defun available-package-names (names package)
  "NAMES, less any nickname that belongs to a package other than PACKAGE, which is an error."
  (cons (first names)
        (remove-if (lambda (name)
                     (let ((owner (find-global-package name)))
                       (when (and owner (not (eq owner package)))
                         (correctable-package-failure
                          "Do without that nickname." owner
                          "The nickname ~S already belongs to the package ~A."
                          name (package-name owner))
                         t)))
                   (rest names))))

(defun make-package (name &key nicknames use)
  "A new package called NAME, which uses the packages in USE, by default none."
  (let* ((names (distinct-package-names name nicknames))
         (existing (find-global-package name)))
    (if existing
        (progn (correctable-package-failure "Return the existing package." existing
                                            "There is already a package called ~S." (first names))
               existing)
        (let ((names (available-package-names names nil))
              (package (allocate-package (empty-symbol-table 0) (empty-symbol-table 0))))
          ;; The package is registered last, so that an error leaves no trace of it.
          (setf (pkg-names package) names)
          (use-package use package)
          (setf (pkg-names package) '())
          (cond ((with-system-lock (*package-mutex*)
                   (unless (some #'find-global-package names)
                     (push package *registered-packages*)
                     (set-package-names package names))))
                ;; Another thread has just taken one of the names.
                (t (with-system-lock (*package-mutex*)
                     (dolist (used (pkg-uses package))
                       (setf (pkg-users used) (remove package (pkg-users used)))))
                   (make-package name :nicknames nicknames :use use)))))))

(defun rename-package (package name &optional nicknames)
  "Gives PACKAGE a new NAME and NICKNAMES, and returns it."
  (let* ((package (designated-package package))
         (name (if (packagep name) (package-name (designated-package name)) name))
         (owner (find-global-package name)))
    (when (and owner (not (eq owner package)))
      (package-failure owner "There is already a package called ~S." (string name)))
    (let ((names (available-package-names (distinct-package-names name nicknames) package)))
      (changing-package (package (not (equal names (pkg-names package))) "being renamed")
        (set-package-names package names)))))

(defun delete-package (designator)
  "Removes a package from the registry, leaving its own symbols homeless.  True if it was there."
  (let ((package (find-package designator)))
    (cond ((null package)
           (correctable-package-failure "Return NIL." designator
                                        "There is no package called ~S." (string designator))
           nil)
          ((null (pkg-names package)) nil)
          ((or (eq package *keyword-package*) (eq package (symbol-package 'car)))
           (package-failure package "The package ~A cannot be deleted." (package-name package)))
          (t (check-package-lock package "being deleted")
             (when (pkg-users package)
               (correctable-package-failure "Make them stop using it, and delete it." package
                                            "The package ~A is used by ~{~A~^, ~}."
                                            (package-name package)
                                            (mapcar #'package-name (pkg-users package))))
             (with-system-lock (*package-mutex*)
               (without-package-locks (dismantle-package package)))
             t))))

(defun dismantle-package (package)
  (dolist (user (pkg-users package))
    (unuse-package package user))
  (unuse-package (pkg-uses package) package)
  (dolist (symbol (list-package-symbols (list package) '(:internal :external)))
    (remove-present-symbol symbol package))
  (setq *registered-packages* (remove package *registered-packages*))
  (dolist (other *registered-packages*)
    (setf (pkg-local-nicknames other) (remove package (pkg-local-nicknames other) :key #'cdr)))
  (setf (pkg-local-nicknames package) '())
  (set-package-names package '()))

;;; Local nicknames

(defun package-local-nicknames (package)
  "An alist of the nicknames that hold while PACKAGE is current, and the packages they stand for."
  (copy-alist (pkg-local-nicknames (designated-package package))))

(defun package-locally-nicknamed-by-list (package)
  "The packages that have a local nickname for PACKAGE."
  (let ((package (designated-package package)))
    (remove-if-not (lambda (other) (rassoc package (pkg-local-nicknames other)))
                   (list-all-packages))))

(defun add-package-local-nickname (nickname actual &optional (package *package*))
  "Makes NICKNAME stand for the package ACTUAL while PACKAGE is current.  Returns PACKAGE."
  (let* ((name (first (distinct-package-names nickname '())))
         (actual (designated-package actual))
         (package (designated-package package))
         (old (cdr (assoc name (pkg-local-nicknames package) :test #'string=))))
    (when (member name (list* "CL" "COMMON-LISP" "KEYWORD" (pkg-names package)) :test #'string=)
      (package-failure package "~S cannot be a local nickname in ~A." name (package-name package)))
    (when (and old (not (eq old actual)))
      (correctable-package-failure "Replace the nickname." package
                                   "In ~A, the local nickname ~S already stands for ~A."
                                   (package-name package) name (package-name old)))
    (changing-package (package (not (eq old actual)) "adding the local nickname ~A" name)
      (remove-package-local-nickname name package)
      (push (cons name actual) (pkg-local-nicknames package)))
    package))

(defun remove-package-local-nickname (nickname &optional (package *package*))
  "Removes a local NICKNAME from PACKAGE.  True if it had one."
  (let* ((package (designated-package package))
         (entry (assoc (string nickname) (pkg-local-nicknames package) :test #'string=)))
    (changing-package (package entry "removing the local nickname ~A" nickname)
      (setf (pkg-local-nicknames package) (remove entry (pkg-local-nicknames package))))
    (and entry t)))

;;; The system's own packages

(defun register-cold-package (names documentation externals internals)
  (let ((package (allocate-package (empty-symbol-table (length internals))
                                   (empty-symbol-table (length externals)))))
    (flet ((add-symbols (symbols table)
             (dolist (symbol symbols)
               (symbol-table-add table symbol)
               (unless (packagep (symbol-package symbol))
                 (setf (%symbol-package (%symbol-record symbol)) package)))))
      (add-symbols externals (pkg-externals package))
      (add-symbols internals (pkg-internals package)))
    (setf (pkg-documentation package) documentation)
    (push package *registered-packages*)
    (set-package-names package names)))

(defun link-packages (user used)
  (setf (pkg-uses user) (append (pkg-uses user) (list used)))
  (push user (pkg-users used)))

(defun initialize-packages ()
  "Builds the packages that genesis listed.  This runs before any top-level form."
  (setq *package-registry* (empty-symbol-table 32))
  (let ((entries (append *cold-packages*
                         '(("COMMON-LISP-USER" "The package in which users start."
                            ("COMMON-LISP" "SB!EXT") () ())))))
    (dolist (entry entries)
      (let ((name (first entry)))
        (register-cold-package (cons name (cond ((string= name "COMMON-LISP") '("CL"))
                                                ((string= name "COMMON-LISP-USER") '("CL-USER"))))
                               (second entry) (fourth entry) (fifth entry))))
    (dolist (entry entries)
      (dolist (used (third entry))
        (link-packages (find-global-package (first entry)) (find-global-package used)))))
  (setq *keyword-package* (find-global-package "KEYWORD")
        *package* (find-global-package "COMMON-LISP-USER")
        *cold-packages* '())
  (do-table-symbols (symbol (pkg-externals *keyword-package*))
    (make-self-evaluating symbol)))

(defun rename-build-packages ()
  "Gives each package SB!X its final name, SB-X."
  (dolist (package (list-all-packages))
    (let ((name (final-package-name (package-name package))))
      (when name
        (rename-package package name)))))
