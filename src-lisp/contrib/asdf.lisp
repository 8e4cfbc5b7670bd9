;;;; (REQUIRE :ASDF).  Corten has no copy of ASDF: it finds the system's, and keeps it compiled in
;;;; the user's cache.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:*asdf-source*)

(defvar *asdf-source* nil "NIL, or the file asdf.lisp that (REQUIRE :ASDF) is to load.")

(defun build-name ()
  "A name for this build, so that its FASLs do not meet those of another."
  (format nil "~A-~(~36R~)" (lisp-implementation-version) sb!fasl:*build-identity*))

(defun usual-asdf-places ()
  (let ((shared (or (environment-setting "XDG_DATA_DIRS") "/usr/local/share:/usr/share")))
    (list* (merge-pathnames "common-lisp/asdf.lisp" (user-homedir-pathname))
           (merge-pathnames "common-lisp/asdf/build/asdf.lisp" (user-homedir-pathname))
           (loop for directory in (split-search-path shared)
                 collect (merge-pathnames "common-lisp/source/cl-asdf/build/asdf.lisp"
                                          (native-directory directory))))))

(defun find-asdf-source ()
  (let* ((variable (environment-setting "CORTEN_ASDF"))
         (named (or *asdf-source* (and variable (parse-native-namestring variable)))))
    (cond (named (or (probe-file named)
                     (error "There is no file ~A, which ~:[CORTEN_ASDF~;SB-EXT:*ASDF-SOURCE*~] ~
                             names as ASDF's source."
                            (native-namestring (pathname named)) *asdf-source*)))
          ((some #'probe-file (usual-asdf-places)))
          (t (error "ASDF is not installed.  Install the package cl-asdf (apt install cl-asdf), ~
                     or get asdf.lisp from https://asdf.common-lisp.dev/ and put it in ~
                     ~~/common-lisp/ or name it in the environment variable CORTEN_ASDF.  ~
                     These files were looked for:~{~%  ~A~}"
                    (mapcar #'native-namestring (usual-asdf-places)))))))

(defun asdf-cache-file (source)
  "Where the FASL of SOURCE is kept.  The name changes with the source and with the build."
  (merge-pathnames (format nil "corten/~A/asdf-~(~8,'0X~).fasl" (build-name)
                           (source-checksum source))
                   (base-directory "XDG_CACHE_HOME" ".cache/")))

(defun compile-asdf (source fasl)
  "Returns false if the cache cannot be written."
  (handler-case (multiple-value-bind (written warnings-p failure-p)
                    (compile-file source :output-file (ensure-directories-exist fasl)
                                         :verbose nil :print nil)
                  (declare (ignore warnings-p))
                  (when failure-p
                    (when written
                      (delete-file written))
                    (error "~A could not be compiled as ASDF." (native-namestring source)))
                  written)
    (file-error (condition)
      (warn "ASDF cannot be kept compiled, so it is slow to load.  ~A" condition))))

(defun provide-asdf (name)
  (when (member name '("ASDF" "UIOP") :test #'string-equal)
    (let* ((source (find-asdf-source))
           (fasl (asdf-cache-file source))
           (*renamed-ported-file* (cons (native-namestring source) "asdf.lisp"))
           (*package* (find-package "COMMON-LISP-USER"))
           (*readtable* (copy-readtable nil))
           (*read-base* 10))
      (handler-bind (((and style-warning (not unknown-library-version)) #'muffle-warning))
        (unless (and (probe-file fasl)
                     (handler-case (load fasl :verbose nil)
                       (invalid-fasl () nil)))
          (load (if (compile-asdf source fasl) fasl source) :verbose nil)))
      t)))
