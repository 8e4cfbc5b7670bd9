;;;; PROVIDE and REQUIRE.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:*module-provider-functions*)

(defvar *modules* nil "The names of the modules that have been provided.")

(defvar *module-provider-functions* (list 'provide-built-in-module 'provide-asdf)
  "Functions that REQUIRE calls with a module's name, until one loads it and returns true.")

(defvar *modules-being-required* nil)

(defun provide (module-name)
  "Records that the module MODULE-NAME is loaded."
  (pushnew (string module-name) *modules* :test #'string=)
  t)

(defun built-in-modules ()
  "The names of the packages that SBCL loads on demand, and that this image already has."
  (remove-if-not #'find-package '("SB-BSD-SOCKETS" "SB-POSIX" "SB-SPROF" "SB-INTROSPECT")))

(defun provide-built-in-module (name)
  (and (member name (built-in-modules) :test #'string-equal)
       (provide (string-upcase name))))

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
