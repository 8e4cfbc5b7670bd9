;;;; What a program can learn about this Lisp and its machine.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:*runtime-pathname* #:*short-site-name* #:*long-site-name*)

(defvar *short-site-name* nil "What SHORT-SITE-NAME returns.")
(defvar *long-site-name* nil "What LONG-SITE-NAME returns.")

(defun lisp-implementation-type () "The name of this Lisp." "Corten")
(defun lisp-implementation-version () "The version of this Lisp." "0.1.0")
(defun short-site-name () "A short name for where this computer is, or NIL." *short-site-name*)
(defun long-site-name () "A long name for where this computer is, or NIL." *long-site-name*)
(defun machine-type () "The architecture of this computer." "X86-64")
(defun software-type () "The name of the operating system." "Linux")

(defun kernel-report-line (file prefix)
  "The rest of the first line of FILE that starts with PREFIX, or NIL if it cannot be read."
  (handler-case
      (with-open-file (stream file)
        (loop for line = (read-line stream nil)
              while line
              when (string= prefix line :end2 (min (length prefix) (length line)))
                return (string-left-trim '(#\Space #\Tab #\:) (subseq line (length prefix)))))
    ((or file-error stream-error) () nil)))

(defun machine-instance ()
  "The host name of this computer, or NIL."
  (kernel-report-line "/proc/sys/kernel/hostname" ""))

(defun machine-version ()
  "The model of this computer's processor, or NIL."
  (kernel-report-line "/proc/cpuinfo" "model name"))

(defun software-version ()
  "The release of the operating system, or NIL."
  (kernel-report-line "/proc/sys/kernel/osrelease" ""))

;;;; Places

(defvar *runtime-pathname* nil "The name of the running executable, as a string.")

(defun find-runtime-pathname ()
  ;; An image that may not be executed is run from a copy in memory, which has no other name.
  (let ((name (link-target "/proc/self/exe")))
    (setq *runtime-pathname* (if (eql (search "/memfd:" name) 0)
                                 (format nil "/proc/~D/exe" (file-call +sys-getpid+))
                                 name))))

(defun forget-runtime-pathname () (setq *runtime-pathname* nil))

(add-reset-hook :start 'find-runtime-pathname)
(add-reset-hook :save 'forget-runtime-pathname)

(defun environment-setting (name)
  "The value of the environment variable NAME, unless it is empty."
  (let ((value (posix-getenv name)))
    (and (plusp (length value)) value)))

(defun native-directory (name)
  (parse-native-namestring name nil *default-pathname-defaults* :as-directory t))

(defun base-directory (variable default)
  "The directory that the XDG VARIABLE names, or else DEFAULT in the home directory."
  (let ((name (environment-setting variable)))
    (if (and name (char= (char name 0) #\/))
        (native-directory name)
        (merge-pathnames default (user-homedir-pathname)))))

(defun split-search-path (path)
  "The directories in PATH, which colons separate.  An empty one is the current directory."
  (loop for start = 0 then (1+ end)
        for end = (position #\: path :start start)
        collect (if (= start (or end (length path))) "." (subseq path start end))
        while end))
