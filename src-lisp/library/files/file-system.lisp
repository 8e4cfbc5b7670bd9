;;;; Questions about single files, and changes to them.

(in-package "SB!IMPL")

(defun translated-pathname (pathname)
  "The physical form of the merged PATHNAME.  A translation may be relative, so it is merged too."
  (if (typep pathname 'logical-pathname)
      (merge-pathnames (physical-pathname pathname)
                       (if (typep *default-pathname-defaults* 'logical-pathname)
                           (%make-pathname nil nil nil nil nil)
                           *default-pathname-defaults*)
                       nil)
      pathname))

(defun merged-file-name (designator)
  "The system's name for the file that DESIGNATOR stands for, and its merged pathname."
  (let ((pathname (merge-pathnames designator *default-pathname-defaults* nil)))
    (when (wild-pathname-p pathname)
      (signal-file-error pathname "~S is wild, so it names no single file." pathname))
    (let ((name (native-namestring (translated-pathname pathname))))
      (values (if (zerop (length name)) "." name) pathname))))

(defun file-name-segments (name)
  (let ((segments '()) (start 0))
    (loop (let* ((slash (position #\/ name :start start))
                 (segment (subseq name start slash)))
            (unless (or (string= segment "") (string= segment "."))
              (push segment segments))
            (if slash (setq start (1+ slash)) (return (nreverse segments)))))))

(defconstant +link-limit+ 40 "How many symbolic links the system follows in one name.")

(defun resolve-file-name (name &optional (follow-last-p t))
  "The absolute form of NAME without symbolic links, dots or a final slash."
  (let ((pending (file-name-segments name))
        (resolved "")
        (links 0))
    (unless (eql (position #\/ name) 0)
      (setq resolved (string-right-trim
                      "/" (or (working-directory-name)
                              (signal-file-error name "The working directory is gone.")))))
    (loop (when (null pending)
            (return (if (string= resolved "") "/" resolved)))
          (let* ((segment (pop pending))
                 (next (concatenate 'string resolved "/" segment))
                 (target (and (or pending follow-last-p) (< links +link-limit+)
                              (link-target next))))
            (cond ((string= segment "..")
                   (setq resolved (subseq resolved 0 (or (position #\/ resolved :from-end t) 0))))
                  (target (incf links)
                          (setq pending (append (file-name-segments target) pending))
                          (when (eql (position #\/ target) 0)
                            (setq resolved "")))
                  (t (setq resolved next)))))))

(defun true-pathname (name &optional (follow-p t))
  "The truename of the file NAME; or NIL and an error number.  A broken link is its own."
  (multiple-value-bind (status error-number) (file-status name follow-p)
    (cond (status (values (parse-native-namestring
                           (resolve-file-name name follow-p) nil nil
                           :as-directory (eq (status-kind status) :directory))))
          ((and follow-p (file-status name nil)) (true-pathname name nil))
          (t (values nil error-number)))))

(defun probe-file (pathname)
  "The truename of PATHNAME, or NIL if there is no such file."
  (multiple-value-bind (name pathname) (merged-file-name pathname)
    (multiple-value-bind (truename error-number) (true-pathname name)
      (cond (truename)
            ((or (= error-number +enoent+) (= error-number +enotdir+)) nil)
            (t (signal-file-call-error pathname "look for" name error-number))))))

(defun truename (pathname)
  "The absolute name of the file PATHNAME, without symbolic links."
  (multiple-value-bind (name pathname) (merged-file-name pathname)
    (multiple-value-bind (truename error-number) (true-pathname name)
      (or truename (signal-file-call-error pathname "find" name error-number)))))

(defun existing-file-status (pathname)
  (multiple-value-bind (name pathname) (merged-file-name pathname)
    (multiple-value-bind (status error-number) (file-status name)
      (or status (signal-file-call-error pathname "find" name error-number)))))

(defconstant +file-time-origin+ 2208988800 "The universal time of the start of 1970.")

(defun file-write-date (pathname)
  "The universal time at which the file PATHNAME was last written."
  (let ((bits (octets-integer (existing-file-status pathname) +stat-mtime-offset+ 8)))
    (max 0 (+ +file-time-origin+ (%signed-word bits)))))

(defun delete-file (pathname)
  "Removes the file PATHNAME, or the link if it is one."
  (multiple-value-bind (name pathname) (merged-file-name pathname)
    (check-file-call (file-call +sys-unlink+ name) pathname "delete" name)
    t))

(defun rename-file (file new-name)
  "Moves FILE.  Returns its new name, its old truename and its new one."
  (multiple-value-bind (old old-pathname) (merged-file-name file)
    (multiple-value-bind (new new-pathname)
        (merged-file-name (merge-pathnames new-name (pathname file) nil))
      (let ((old-truename (truename old-pathname)))
        (check-file-call (file-call +sys-rename+ old new) old-pathname "rename"
                         (concatenate 'string old " to " new))
        (when (typep file 'file-stream)
          (setf (%file-pathname file) new-pathname
                (%file-name file) new))
        (values new-pathname old-truename (truename new-pathname))))))

(defun ensure-directories-exist (pathspec &key verbose (mode #o777))
  "Makes the directories that hold PATHSPEC.  The second value says whether any was missing."
  (let* ((pathname (translated-pathname (merge-pathnames pathspec)))
         (name (native-namestring (%make-pathname nil (%pathname-directory pathname) nil nil nil)))
         (created-p nil))
    (dotimes (end (length name) (values pathspec created-p))
      (when (and (plusp end) (char= (char name end) #\/))
        (let ((directory (subseq name 0 end)))
          (flet ((present-p () (eq (status-kind (file-status directory)) :directory)))
            (unless (present-p)
              (when verbose
                (format t "~&Creating the directory ~A/~%" directory))
              (let ((result (file-call +sys-mkdir+ directory mode)))
                (unless (present-p)
                  (check-file-call result pathname "create the directory" directory)))
              (setq created-p t))))))))
