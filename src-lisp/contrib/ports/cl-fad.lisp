;;;; Listing, probing and deleting, and the environment.  Deleting follows no symbolic link.

(:library "cl-fad" "0.7.6")
(:marker "cl-fad.asd")

(:file "fad.lisp" #x538B63FF)
(:in (defun list-directory) :replace (let ((wildcard))))
(:replace (error "LIST-DIRECTORY not")
  (directory (directory-wildcard dirname) :resolve-symlinks follow-symlinks))
(:replace (error "FILE-EXISTS-P not") (probe-file pathspec))
(:in (defun delete-directory-and-files) :replace (walk-directory)
  (cond ((directory-exists-p dirname)
         (sb-ext:delete-directory (pathname-as-directory dirname) :recursive t))
        (t (ecase if-does-not-exist
             (:error (error "File ~S does not exist." (pathname-as-directory dirname)))
             (:ignore)))))

(:file "temporary-files.lisp" #x51FA69DD)
(:in (defun getenv) :replace (error) (sb-ext:posix-getenv x))
