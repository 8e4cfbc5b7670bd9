;;;; What a program can learn about this Lisp and its machine, and the modules that are loaded.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:*module-provider-functions* #:*short-site-name* #:*long-site-name*)

(defvar *short-site-name* nil "What SHORT-SITE-NAME returns.")
(defvar *long-site-name* nil "What LONG-SITE-NAME returns.")

(defun lisp-implementation-type () "The name of this Lisp." "Corten")
(defun lisp-implementation-version () "The version of this Lisp." "0.1.0")
(defun short-site-name () "A short name for where this computer is, or NIL." *short-site-name*)
(defun long-site-name () "A long name for where this computer is, or NIL." *long-site-name*)
(defun machine-type () "The architecture of this computer." "X86-64")
(defun software-type () "The name of the operating system." "Linux")

(defun kernel-report-line (file prefix)
  "The rest of the first line of FILE that starts with PREFIX, or NIL if it cannot be read."
  (handler-case
      (with-open-file (stream file)
        (loop for line = (read-line stream nil)
              while line
              when (string= prefix line :end2 (min (length prefix) (length line)))
                return (string-left-trim '(#\Space #\Tab #\:) (subseq line (length prefix)))))
    ((or file-error stream-error) () nil)))

(defun machine-instance ()
  "The host name of this computer, or NIL."
  (kernel-report-line "/proc/sys/kernel/hostname" ""))

(defun machine-version ()
  "The model of this computer's processor, or NIL."
  (kernel-report-line "/proc/cpuinfo" "model name"))

(defun software-version ()
  "The release of the operating system, or NIL."
  (kernel-report-line "/proc/sys/kernel/osrelease" ""))

;;;; Modules

(defvar *modules* nil "The names of the modules that have been provided.")

(defvar *module-provider-functions* nil
  "Functions that REQUIRE calls with a module's name, until one loads it and returns true.")

(defvar *modules-being-required* nil)

(defun provide (module-name)
  "Records that the module MODULE-NAME is loaded."
  (pushnew (string module-name) *modules* :test #'string=)
  t)

(defun require (module-name &optional pathnames)
  "Loads the module MODULE-NAME, from PATHNAMES if given, unless it has been provided.
Returns the names of the modules that this added."
  (let ((name (string module-name))
        (before *modules*))
    (unless (member name *modules* :test #'string=)
      (when (member name *modules-being-required* :test #'string=)
        (error "The module ~A requires itself: ~{~A requires ~}~A."
               name (reverse *modules-being-required*) name))
      (let ((*modules-being-required* (cons name *modules-being-required*)))
        (cond (pathnames (mapc #'load (if (listp pathnames) pathnames (list pathnames))))
              ((notany (lambda (provider) (funcall provider module-name))
                       *module-provider-functions*)
               (error "There is no module called ~A.  Give REQUIRE its files, or add to ~S."
                      name '*module-provider-functions*)))))
    (remove-if (lambda (module) (member module before :test #'string=)) *modules*)))
