(in-package "CORTEN-TEST")
(needs "cl-fad")

(defun names (directory &rest options)
  (mapcar (lambda (file) (enough-namestring file directory))
          (apply #'fad:list-directory directory options)))

(deftest listing-and-deleting
    (let* ((top (merge-pathnames (format nil "fad-~D/" (sb-posix:getpid))
                                 (uiop:temporary-directory)))
           (inner (ensure-directories-exist (merge-pathnames "inner/" top)))
           (kept (ensure-directories-exist (merge-pathnames "kept/a.txt" top))))
      (unwind-protect
           (progn (close (open kept :direction :output))
                  (sb-posix:symlink "../kept"
                                    (uiop:native-namestring (merge-pathnames "link" inner)))
                  (values (names top) (length (names inner :follow-symlinks nil))
                          (progn (fad:delete-directory-and-files inner) (names top))
                          (and (fad:file-exists-p kept) t) (fad:directory-exists-p inner)))
        (fad:delete-directory-and-files top)))
  ("inner/" "kept/") 1 ("kept/") t nil)

(deftest temporary-file
    (let ((file (fad:with-output-to-temporary-file (out :template "TEMPORARY-FILES:TEMP-%")
                  (write-line "kept" out))))
      (unwind-protect (uiop:read-file-line file) (delete-file file)))
  "kept")
