;;;; LOAD, of source files and of FASLs.
;;;;
;;;; A file is taken for a FASL if its type says so or if it starts like one.

(in-package "SB!C")

(defvar *load-pathname* nil "The pathname of the file being loaded, or NIL.")
(defvar *load-truename* nil "The truename of the file being loaded, or NIL.")
(defvar *load-verbose* nil "The default for the :VERBOSE argument of LOAD.")
(defvar *load-print* nil "The default for the :PRINT argument of LOAD.")

(defun load-source (stream print)
  (declare (frame-role :driver))
  (map-file-forms (lambda (form)
                    (let ((values (multiple-value-list (eval form))))
                      (when print
                        (format t "~&;~{ ~S~}~%" values))))
                  stream))

(defun read-remaining-octets (stream)
  (let ((octets (make-array 4096 :element-type '(unsigned-byte 8))))
    (do ((end (read-sequence octets stream) (read-sequence octets stream :start end)))
        ((< end (length octets)) (subseq octets 0 end))
      (setq octets (replace (make-array (* 2 end) :element-type '(unsigned-byte 8)) octets)))))

(defun fasl-file-p (pathname)
  (cond ((equal (pathname-type pathname) "fasl") t)
        ((equal (pathname-type pathname) "lisp") nil)
        (t (with-open-file (stream pathname :element-type '(unsigned-byte 8))
             ;; What is read from a pipe could not be read again.
             (and (file-position stream)
                  (let* ((octets (make-array 16 :element-type '(unsigned-byte 8)))
                         (end (read-sequence octets stream)))
                    (and (= end (length octets)) (fasl-octets-p octets))))))))

(defun find-loadable-file (pathname)
  "PATHNAME, or if it has no type and names no file, the newer of its FASL and its source."
  (let ((found (probe-file pathname)))
    (if (or (pathname-type pathname) (and found (pathname-name found)))
        pathname
        (let ((source (make-pathname :type "lisp" :defaults pathname))
              (fasl (make-pathname :type "fasl" :defaults pathname)))
          (cond ((not (probe-file source)) (if (probe-file fasl) fasl pathname))
                ((and (probe-file fasl) (>= (file-write-date fasl) (file-write-date source))) fasl)
                (t source))))))

(defun call-loading (given pathname truename verbose function)
  (let ((*load-pathname* pathname)
        (*load-truename* truename)
        (*package* *package*)
        (*readtable* *readtable*)
        (*policy* *policy*)
        (*source-file* (and truename (source-file-name given truename)))
        (*source-position* nil)
        (*top-level-form* nil))
    (when verbose
      (format t "~&; loading ~S~%" (or truename given)))
    (funcall function)
    t))

(defun load-stream (stream verbose print)
  (let ((pathname (and (typep stream 'file-stream) (ignore-errors (pathname stream)))))
    (call-loading stream pathname (and pathname (probe-file pathname)) verbose
                  (lambda ()
                    (if (subtypep (stream-element-type stream) 'character)
                        (load-source stream print)
                        (load-fasl (read-remaining-octets stream) (or *source-file* "the stream")
                                   :print print))))))

(defun load-file (filespec verbose print if-does-not-exist external-format)
  (let* ((pathname (find-loadable-file (merge-pathnames filespec)))
         (truename (probe-file pathname)))
    (cond (truename
           (call-loading filespec pathname truename verbose
                         (lambda ()
                           (if (fasl-file-p pathname)
                               (load-fasl (read-file-octets pathname) *source-file* :print print)
                               (with-open-stream (stream (open-source-file pathname
                                                                           external-format))
                                 (load-source stream print))))))
          (if-does-not-exist
           (error 'simple-file-error :pathname pathname
                                     :format-control "Cannot load ~A: there is no such file."
                                     :format-arguments (list (namestring pathname)))))))

(defun load (filespec &key (verbose *load-verbose*) (print *load-print*) (if-does-not-exist t)
                           (external-format :default))
  "Runs the source or the FASL in FILESPEC, a file or a stream.  Returns T, or NIL if there is no
such file and IF-DOES-NOT-EXIST is false."
  (if (and (streamp filespec) (open-stream-p filespec))
      (load-stream filespec verbose print)
      (load-file filespec verbose print if-does-not-exist external-format)))
