;;;; Listing and removing directories, and who owns a file.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:delete-directory)

(defun directory-entries (name)
  "The names in the directory NAME, but for the two of dots.  None if it cannot be opened."
  (let ((descriptor (file-call +sys-open+ name (logior +o-rdonly+ +o-directory+ +o-cloexec+)))
        (octets (make-octet-buffer 8192))
        (entries '()))
    (unless (minusp descriptor)
      (unwind-protect
           (loop for size = (check-file-call
                             (file-call +sys-getdents64+ descriptor octets (length octets))
                             name "list" name)
                 until (zerop size)
                 do (do ((start 0 (+ start (octets-integer octets (+ start +dirent-reclen-offset+)
                                                           2))))
                        ((>= start size))
                      (let ((entry (octets-file-name octets (+ start +dirent-name-offset+))))
                        (unless (member entry '("." "..") :test #'string=)
                          (push entry entries)))))
        (file-call +sys-close+ descriptor)))
    entries))

(defun map-matching-directories (function base elements &optional ancestors)
  "Calls FUNCTION on the name of each directory below BASE that ELEMENTS match."
  (flet ((below (entry) (concatenate 'string base entry "/")))
    (let ((element (first elements)))
      (cond ((not (file-status base)))
            ((null elements) (funcall function base))
            ((eq element :wild-inferiors)
             ;; A symbolic link may lead back to a directory that is being searched.
             (let ((true-name (resolve-file-name base)))
               (unless (member true-name ancestors :test #'string=)
                 (map-matching-directories function base (rest elements))
                 (dolist (entry (directory-entries base))
                   (map-matching-directories function (below entry) elements
                                             (cons true-name ancestors))))))
            ((wild-component-p element)
             (dolist (entry (directory-entries base))
               (when (component-matches-p element entry)
                 (map-matching-directories function (below entry) (rest elements)))))
            (t (map-matching-directories function
                                         (case element
                                           (:home (concatenate 'string (home-directory-name) "/"))
                                           ((:up :back) (below ".."))
                                           (t (below element)))
                                         (rest elements)))))))

(defun check-ascents (pattern)
  (loop for (element next) on (%pathname-directory pattern)
        when (and (member element '(:absolute :wild-inferiors)) (member next '(:up :back)))
          do (signal-file-error pattern "In the directory of ~S, ~S cannot follow ~S."
                                pattern next element)))

(defun directory (pathspec &key (resolve-symlinks t))
  "The truenames of the files that match PATHSPEC, in the order of their namestrings."
  (let* ((pattern (translated-pathname (merge-pathnames pathspec)))
         (name (%pathname-name pattern))
         (type (%pathname-type pattern))
         (found (make-hash-table :test 'equal)))
    (check-ascents pattern)
    (flet ((note (file)
             (let ((truename (if (or resolve-symlinks (not (eq (status-kind (file-status file))
                                                               :directory)))
                                 (true-pathname file resolve-symlinks)
                                 (parse-native-namestring (resolve-file-name file nil) nil nil
                                                          :as-directory t))))
               (when truename
                 (setf (gethash (namestring truename) found) truename)))))
      (map-matching-directories
       (lambda (base)
         (if (or (component-present-p name) (component-present-p type))
             (dolist (entry (directory-entries base))
               (let ((file (native-pathname entry)))
                 (when (and (component-matches-p name (%pathname-name file))
                            (if (component-present-p type)
                                (component-matches-p type (%pathname-type file))
                                (null (%pathname-type file))))
                   (note (concatenate 'string base entry)))))
             (note base)))
       (if (eq (first (%pathname-directory pattern)) :absolute) "/" "./")
       (rest (%pathname-directory pattern))))
    (sort (loop for truename being the hash-values of found collect truename)
          #'string< :key #'namestring)))

(defun delete-directory (pathspec &key recursive)
  "Removes a directory, which must be empty unless RECURSIVE is true.  Links are not followed."
  (multiple-value-bind (top pathname) (merged-file-name pathspec)
    (labels ((directory-p (name) (eq (status-kind (file-status name nil)) :directory))
             (remove-directory (name)
               (when (and recursive (directory-p name))
                 (dolist (entry (directory-entries name))
                   (let ((inner (concatenate 'string name "/" entry)))
                     (if (directory-p inner)
                         (remove-directory inner)
                         (check-file-call (file-call +sys-unlink+ inner)
                                          pathname "delete" inner)))))
               (check-file-call (file-call +sys-rmdir+ name) pathname "delete" name)))
      (when (member (subseq top (1+ (or (position #\/ (string-right-trim "/" top) :from-end t) -1)))
                    '("/" "." "./" ".." "../") :test #'string=)
        (signal-file-error pathname "Cannot delete ~A: give the directory's own name." top))
      (remove-directory (string-right-trim "/" top))
      (values (parse-native-namestring top nil nil :as-directory t)))))

(defun file-author (pathname)
  "The login name of the owner of the file PATHNAME, or NIL if /etc/passwd has none."
  (let ((user (octets-integer (existing-file-status pathname) +stat-uid-offset+ 4)))
    (with-open-file (stream "/etc/passwd" :if-does-not-exist nil :external-format :latin-1)
      (loop for line = (and stream (read-line stream nil))
            while line
            do (let* ((name-end (position #\: line))
                      (colon (and name-end (position #\: line :start (1+ name-end)))))
                 (when (and colon (eql (parse-integer line :start (1+ colon) :junk-allowed t) user))
                   (return (subseq line 0 name-end))))))))
