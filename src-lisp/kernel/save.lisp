;;;; Saving the running Lisp as an image.

(in-package "SB!KERNEL")

(define-exports #:sb!ext #:save-lisp-and-die)

(defun write-image (name-octets flags)
  "Has the runtime write the image.  Returns NIL, or else why that failed."
  (declare (type (simple-array (unsigned-byte 8) (*)) name-octets) (type (unsigned-byte 8) flags))
  (let ((message (with-pinned-objects (name-octets)
                   (%runtime-call :save-image (%vector-address name-octets) flags))))
    (and (/= message 0) (c-string-to-string message))))

(defun save-lisp-and-die (core-file-name &key toplevel executable save-runtime-options
                                           purify compression)
  "Writes this Lisp to a file, whole or not at all, and ends the process.  Only global values are
saved.  When the image starts it calls TOPLEVEL, if that is given, and exits when that returns.
With EXECUTABLE the file can be run by itself; otherwise it is for --core.  With
SAVE-RUNTIME-OPTIONS the image keeps today's heap and stack sizes and leaves its whole command line
to Lisp.  If the file cannot be written, this signals a FILE-ERROR and the session goes on.
It is an error if other threads are alive once *SAVE-HOOKS* have run.  PURIFY and COMPRESSION
have no effect."
  (declare (ignore purify compression))
  (declare (type (or function symbol) toplevel))
  (when (and toplevel (symbolp toplevel) (not (fboundp toplevel)))
    (error 'undefined-function :name toplevel))
  (let* ((name (native-namestring (merge-pathnames core-file-name)))
         (octets (file-name-octets name))
         (flags (logior (if executable +save-executable+ 0)
                        (if save-runtime-options +save-runtime-options+ 0)))
         (failure nil))
    (mapc #'funcall *save-hooks*)
    (when *thread-stopper*
      (funcall *thread-stopper* :save))
    (flush-standard-streams)
    (without-interrupts
      (let ((restart-function *restart-function*)
            (finalizers *finalizers*))
        (run-reset-hooks :save)
        (setq *restart-function* (or toplevel restart-function)
              *finalizers* (remove-if-not #'finalizer-saved-p finalizers)
              failure (write-image octets flags))
        (unless failure
          (exit-process 0))
        (setq *restart-function* restart-function
              *finalizers* finalizers)
        (run-reset-hooks :start)))
    (error 'simple-file-error :pathname core-file-name
                              :format-control "The image cannot be saved as ~S: ~A."
                              :format-arguments (list name failure))))
