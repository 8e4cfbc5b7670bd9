;;;; Opening files.
;;;;
;;;; A file is superseded by writing a temporary one beside it, which takes its place when the
;;;; stream is closed without :ABORT.  Until then the old file is whole, whatever happens.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:open-source-file #:read-file-octets #:write-file-atomically)

(defun open-descriptor (name flags)
  (file-call +sys-open+ name (logior flags +o-cloexec+) #o666))

(defun open-replacement (stream name status access)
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
                  (let ((result (if abort 0 (file-call +sys-rename+ temporary target))))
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
            (t (open-replacement stream name status access))))))

(defun open (filespec &key (direction :input) (element-type 'character) (if-exists :error)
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

;;; Source files

(defun declared-source-format (octets end)
  "The name of the encoding in a -*- coding: NAME -*- comment in the first two lines, or NIL."
  (let* ((first (position 10 octets :end end))
         (stop (or (and first (position 10 octets :start (1+ first) :end end)) end))
         (text (string-upcase (octets-to-string octets :external-format :latin-1
                                                       :end (min stop 1024))))
         (opening (search "-*-" text))
         (closing (and opening (search "-*-" text :start2 (+ opening 3))))
         (key (and closing (search "CODING:" text :start2 opening :end2 closing))))
    (when key
      (let* ((value (string-left-trim " " (subseq text (+ key 7) closing)))
             (name (subseq value 0 (position-if (lambda (c) (find c " ;")) value))))
        (dolist (suffix '("-UNIX" "-DOS" "ISO-LATIN-1") name)
          (let ((start (search suffix name)))
            (when start
              (setq name (if (zerop start) "LATIN-1" (subseq name 0 start))))))))))

(defun all-crlf-p (octets end)
  "Whether there are returns and newlines, and all of them come in pairs."
  (declare (type octet-buffer octets) (type index end))
  (let ((previous 0) (found-p nil))
    (dotimes (index end (and found-p (/= previous 13)))
      (let ((octet (aref octets index)))
        (unless (eq (= octet 10) (= previous 13))
          (return nil))
        (when (= octet 10)
          (setq found-p t))
        (setq previous octet)))))

(defun adapt-to-source (stream default-p)
  (let* ((status (file-status (%file-descriptor stream)))
         (size (if (eq (status-kind status) :file) (status-size status) 0)))
    (setf (%stream-in-octets stream) (make-octet-buffer (max (1+ size) +file-buffer-octets+)))
    (fill-file-octets stream)
    (let ((octets (%stream-in-octets stream))
          (end (%file-filled stream)))
      (flet ((use (name)
               (when (and name default-p)
                 (setf (%file-format stream)
                       (or (external-format-named name)
                           (signal-file-error (%file-pathname stream)
                                              "~A is in the encoding ~A, which is not supported."
                                              (%file-name stream) name)))))
             (mark-p (&rest mark)
               (when (and (>= end (length mark)) (every #'eql mark octets))
                 (setf (%stream-in-octet-index stream) (length mark)))))
        (cond ((and default-p (mark-p #xFF #xFE)) (use :utf-16le))
              ((and default-p (mark-p #xFE #xFF)) (use :utf-16be))
              (t (if (and (or default-p (eq (stream-external-format stream) :utf-8))
                          (mark-p #xEF #xBB #xBF))
                     (use :utf-8)
                     (use (declared-source-format octets end)))
                 (setf (%file-crlf-p stream) (and (= end size) (all-crlf-p octets end)))))))))

(defun open-source-file (pathname &optional (external-format :default))
  "An input stream for the program in PATHNAME.  A byte-order mark or a coding comment decides the
default format.  The mark is dropped, and so are the returns if every line ends in one."
  (let ((stream (open pathname :external-format external-format))
        (ready-p nil))
    (unwind-protect (progn (adapt-to-source stream (eq external-format :default))
                           (setq ready-p t))
      (unless ready-p
        (close stream)))
    stream))
