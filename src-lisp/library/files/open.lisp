;;;; Opening files.
;;;;
;;;; A file is superseded by writing a temporary one beside it, which takes its place when the
;;;; stream is closed without :ABORT.  Until then the old file is whole, whatever happens.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:read-file-octets #:write-file-atomically)

(defun open-descriptor (name flags)
  (file-call +sys-open+ name (logior flags +o-cloexec+) #o666))

(defun earlier-version-name (name)
  (do ((number 1 (1+ number)))
      (nil)
    (let ((candidate (concatenate 'string name ".~" (integer-to-string number 10) "~")))
      (unless (file-status candidate nil)
        (return candidate)))))

(defun install-replacement (temporary target keep-p)
  "Renames TEMPORARY to TARGET.  With KEEP-P, the old TARGET stays as a numbered version."
  (let* ((version (and keep-p (file-status target) (earlier-version-name target)))
         (result (if version (file-call +sys-rename+ target version) 0)))
    (unless (minusp result)
      (setq result (file-call +sys-rename+ temporary target))
      (when (and version (minusp result))
        (file-call +sys-rename+ version target)))
    result))

(defun open-replacement (stream name status access &optional keep-p)
  "Opens a temporary file that closing STREAM will rename to NAME, whose STATUS may be NIL."
  (let* ((target (resolve-file-name name))
         (directory (subseq target 0 (1+ (position #\/ target :from-end t)))))
    (do ((attempt 0 (1+ attempt)))
        (nil)
      (let* ((temporary (concatenate 'string directory ".corten-"
                                     (integer-to-string (file-call +sys-getpid+) 10) "-"
                                     (integer-to-string attempt 10) ".tmp"))
             (descriptor (open-descriptor temporary (logior access +o-creat+ +o-excl+))))
        (unless (= descriptor (- +eexist+))
          (when (and status (>= descriptor 0))
            (file-call +sys-fchmod+ descriptor (logand (status-mode status) #o777)))
          (setf (%file-finisher stream)
                (lambda (abort)
                  (let ((result (if abort 0 (install-replacement temporary target keep-p))))
                    (when (or abort (minusp result))
                      (file-call +sys-unlink+ temporary))
                    (check-file-call result (%file-pathname stream) "replace" name))))
          (return descriptor))))))

(defun create-file (stream name access)
  (setf (%file-finisher stream)
        (lambda (abort) (when abort (file-call +sys-unlink+ (%file-name stream)))))
  (open-descriptor name (logior access +o-creat+ +o-excl+)))

(defun open-with-backup (stream name access)
  (let ((backup (concatenate 'string name ".bak")))
    (check-file-call (file-call +sys-rename+ name backup) (%file-pathname stream) "rename" name)
    (let ((descriptor (create-file stream name access)))
      (setf (%file-finisher stream)
            (lambda (abort) (when abort (file-call +sys-rename+ backup name))))
      (when (minusp descriptor)
        (file-call +sys-rename+ backup name))
      descriptor)))

(defun descriptor-name-p (name)
  "Whether NAME stands for something that the process has open, which must not be replaced."
  (some (lambda (prefix) (eql (search prefix name) 0)) '("/dev/std" "/dev/fd/" "/proc/")))

(defun open-for-output (stream name if-exists if-does-not-exist)
  "A descriptor or a negated error number."
  (let ((access (if (%file-input-p stream) +o-rdwr+ +o-wronly+)))
    (multiple-value-bind (status error-number) (file-status name)
      (cond ((null status)
             (if (and (= error-number +enoent+) (eq if-does-not-exist :create))
                 (create-file stream (if (link-target name) (resolve-file-name name) name) access)
                 (- error-number)))
            ((member if-exists '(:error nil)) (- +eexist+))
            ((or (eq if-exists :overwrite) (not (eq (status-kind status) :file)))
             (open-descriptor name access))
            ((or (eq if-exists :append) (descriptor-name-p name))
             (setf (%file-append-p stream) t)
             (open-descriptor name (logior access +o-append+)))
            ((eq if-exists :rename) (open-with-backup stream name access))
            (t (open-replacement stream name status access (eq if-exists :new-version)))))))

(defun default-if-exists (filespec)
  (if (and (pathnamep filespec) (eq (%pathname-version filespec) :newest)) :new-version :error))

(defun open (filespec &key (direction :input) (element-type 'character)
                        (if-exists (default-if-exists filespec))
                        (if-does-not-exist
                         (cond ((eq direction :probe) nil)
                               ((or (eq direction :input) (member if-exists '(:overwrite :append)))
                                :error)
                               (t :create)))
                        (external-format :default))
  "A stream to or from the file FILESPEC, or NIL where an argument says so."
  (declare (type (member :input :output :io :probe) direction)
           (type (member :error :new-version :rename :rename-and-delete :overwrite :append
                         :supersede nil)
                 if-exists)
           (type (member :error :create nil) if-does-not-exist))
  (multiple-value-bind (name pathname) (merged-file-name filespec)
    (let ((stream (make-unopened-file-stream name (not (eq direction :output))
                                             (or (eq direction :output) (eq direction :io))
                                             element-type external-format)))
      (setf (%file-pathname stream) pathname)
      (let ((descriptor
              (if (%file-output-p stream)
                  (open-for-output stream name if-exists if-does-not-exist)
                  (open-descriptor name (logior +o-rdonly+
                                                (if (eq if-does-not-exist :create) +o-creat+ 0))))))
        (cond ((>= descriptor 0)
               (setf (%file-descriptor stream) descriptor)
               (cond ((eq direction :probe) (close stream))
                     ((%file-append-p stream) (seek-file stream 0 +seek-end+)))
               stream)
              ((if (= descriptor (- +eexist+))
                   (null if-exists)
                   (and (or (= descriptor (- +enoent+)) (= descriptor (- +enotdir+)))
                        (null if-does-not-exist)))
               nil)
              (t (signal-file-call-error pathname "open" name (- descriptor))))))))

;;; Whole files

(defun read-file-octets (pathname)
  "All the octets of the file PATHNAME."
  (with-open-file (stream pathname :element-type '(unsigned-byte 8))
    (let* ((octets (make-octet-buffer (or (file-length stream) 0)))
           (end (read-sequence octets stream)))
      ;; The length of a pipe, or of a file that is growing, is no guide.
      (loop (let ((octet (read-byte stream nil nil)))
              (unless octet
                (return (if (= end (length octets)) octets (subseq octets 0 end))))
              (setq octets (replace (make-octet-buffer (* 2 (+ end 512))) octets))
              (setf (aref octets end) octet)
              (setq end (read-sequence octets stream :start (1+ end))))))))

(defun write-file-atomically (pathname octets &optional end)
  "Makes OCTETS, up to END, the contents of the file PATHNAME: all of them, or it stays as it was."
  (multiple-value-bind (name pathname) (merged-file-name pathname)
    (let ((stream (make-unopened-file-stream name nil t '(unsigned-byte 8) :default))
          (status (file-status name))
          (abort t))
      (setf (%file-pathname stream) pathname
            (%file-descriptor stream)
            (check-file-call (if (member (status-kind status) '(:file nil))
                                 (open-replacement stream name status +o-wronly+)
                                 (open-descriptor name +o-wronly+))
                             pathname "write" name))
      (unwind-protect (progn (write-sequence octets stream :end end)
                             (setq abort nil))
        (close stream :abort abort))
      pathname)))
