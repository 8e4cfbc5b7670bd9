;;;; COMPILE-FILE.
;;;;
;;;; The FASL is built in memory and written once the whole source has been read, so a compilation
;;;; that is cut short leaves any earlier FASL as it was.

(in-package "SB!C")

(define-exports #:sb!c #:map-file-forms #:source-file-name #:*source-filter*)

(defvar *compile-file-pathname* nil "The pathname of the file being compiled, or NIL.")
(defvar *compile-file-truename* nil "The truename of the file being compiled, or NIL.")
(defvar *compile-verbose* nil "The default for the :VERBOSE argument of COMPILE-FILE.")
(defvar *compile-print* nil "The default for the :PRINT argument of COMPILE-FILE.")

(defun compile-file-pathname (input-file &key output-file &allow-other-keys)
  "The pathname of the file that COMPILE-FILE would write."
  (let ((default (make-pathname :type "fasl" :defaults (merge-pathnames input-file))))
    (cond ((null output-file) default)
          ((pathname-directory output-file) (merge-pathnames (merge-pathnames output-file) default))
          (t (merge-pathnames output-file default)))))

(defun source-file-name (given truename)
  "What debug information calls a source file.  The system's own keep their relative names."
  (if *build-package-names* (namestring given) (native-namestring truename)))

(defvar *source-filter* nil
  "NIL, or a function that takes MAP-READ-FORMS and its arguments, and calls it in its own way.")

(defun map-file-forms (function stream)
  "Calls FUNCTION on each form of the source in STREAM, while the positions of its lists are known."
  (if *source-filter*
      (funcall *source-filter* #'map-read-forms function stream)
      (map-read-forms function stream)))

(defun map-read-forms (function stream)
  (let ((*source-positions* (make-hash-table :test 'eq)))
    (loop for form = (let ((*reading-source* t)) (read stream nil stream))
          until (eq form stream)
          do (let ((*source-position* (form-position form)))
               (funcall function form))
             (clrhash *source-positions*))))

(defun compile-stream (stream print)
  "Compiles the forms of STREAM into *FASL-WRITER*.  Returns false if it could not be read."
  (handler-case (map-file-forms (lambda (form)
                                  (when print
                                    (let ((*print-length* 2) (*print-level* 2)
                                          (*print-readably* nil))
                                      (format t "~&; compiling ~S~%" form)))
                                  (process-file-form form))
                                stream)
    ((or reader-error end-of-file) (condition)
      (report-compiler-error condition)
      (return-from compile-stream nil)))
  t)

(defun find-source-file (pathname)
  (if (or (pathname-type pathname) (probe-file pathname))
      pathname
      (make-pathname :type "lisp" :defaults pathname)))

(defun compile-file (input-file &key output-file (verbose *compile-verbose*)
                                     (print *compile-print*) (external-format :default))
  "Compiles INPUT-FILE into a FASL.  Returns the FASL's truename, or NIL if none was written,
whether there were warnings, and whether any was worse than a style warning."
  (let ((*compile-file-pathname* (find-source-file (merge-pathnames input-file)))
        (output (compile-file-pathname input-file :output-file output-file)))
    (with-open-stream (stream (open-source-file *compile-file-pathname* external-format))
      (let* ((*compile-file-truename* (truename stream))
             (*package* *package*)
             (*readtable* *readtable*)
             (*policy* *policy*)
             (*source-file* (or *source-alias*
                                (source-file-name input-file *compile-file-truename*)))
             (*source-copy* (and *source-alias* (cons *source-alias* *compile-file-truename*)))
             (*source-alias* nil)
             (*source-position* nil)
             (*top-level-form* nil)
             (*fasl-writer* (make-fasl-writer *source-file*)))
        (when (equal (probe-file output) *compile-file-truename*)
          (error 'simple-file-error :pathname output
                                    :format-control "Compiling ~A would overwrite it."
                                    :format-arguments (list (namestring output))))
        (when verbose
          (format t "~&; compiling file ~S~%" (namestring *compile-file-truename*)))
        (multiple-value-bind (complete warnings-p failure-p)
            (call-with-diagnostics (lambda ()
                                     (with-compilation-unit () (compile-stream stream print))))
          (when complete
            (multiple-value-call #'write-file-atomically output (finish-fasl *fasl-writer*))
            (when verbose
              (format t "~&; wrote ~S~%" (namestring output))))
          (values (and complete (truename output)) warnings-p failure-p))))))
