;;;; The system calls that scripts use most.

(in-package "SB!POSIX")

(define-exports #:sb!posix
  #:syscall-error #:syscall-errno #:getenv #:setenv #:unsetenv #:getcwd #:chdir #:getpid #:getuid
  #:kill #:mkdir #:rmdir #:unlink #:rename #:link #:symlink #:readlink #:chmod #:umask)

(define-condition syscall-error (error)
  ((name :initarg :name :reader syscall-name)
   (arguments :initarg :arguments :initform '() :reader syscall-arguments)
   (errno :initarg :errno :reader syscall-errno))
  (:documentation "Signalled when a system call fails.")
  (:report (lambda (condition stream)
             (format stream "~A~{ ~S~} failed: ~A." (syscall-name condition)
                     (syscall-arguments condition) (error-string (syscall-errno condition))))))

(setf (documentation 'syscall-errno 'function) "The error number of a SYSCALL-ERROR.")

(defun check (result name &rest arguments)
  (if (minusp result)
      (error 'syscall-error :name name :arguments arguments :errno (- result))
      result))

(defun file-name (file)
  "A string is the system's own name for a file.  A pathname is merged with the defaults."
  (if (stringp file) file (native-namestring (merge-pathnames file))))

(macrolet ((define-calls (&rest calls)
             `(progn
                ,@(loop for (name number parameters documentation) in calls
                        for variables = (mapcar #'first parameters)
                        collect `(defun ,name ,variables
                                   ,documentation
                                   (check (sb!impl::file-call
                                           ,number
                                           ,@(loop for (variable kind) in parameters
                                                   collect (if (eq kind :file)
                                                               `(file-name ,variable)
                                                               `(the (signed-byte 32) ,variable))))
                                          ',name ,@variables))))))
  (define-calls
    (getpid +sys-getpid+ () "The identifier of this process.")
    (getuid +sys-getuid+ () "The identifier of this process's user.")
    (kill +sys-kill+ ((pid) (signal)) "Sends SIGNAL to the process PID.")
    (umask +sys-umask+ ((mask)) "Sets the permissions that new files lack.  Returns the old MASK.")
    (chdir +sys-chdir+ ((directory :file)) "Makes DIRECTORY the process's working directory.")
    (mkdir +sys-mkdir+ ((directory :file) (mode)) "Makes DIRECTORY, with the permissions MODE.")
    (rmdir +sys-rmdir+ ((directory :file)) "Removes the empty DIRECTORY.")
    (unlink +sys-unlink+ ((file :file)) "Removes the name FILE.")
    (chmod +sys-chmod+ ((file :file) (mode)) "Gives FILE the permissions MODE.")
    (rename +sys-rename+ ((old :file) (new :file)) "Moves the file OLD to NEW.")
    (link +sys-link+ ((old :file) (new :file)) "Makes NEW another name for the file OLD.")
    (symlink +sys-symlink+ ((old :file) (new :file)) "Makes NEW a symbolic link to OLD.")))

(defun readlink (file)
  "The name that the symbolic link FILE holds."
  (multiple-value-bind (target errno) (sb!impl::link-target (file-name file))
    (or target (check (- errno) 'readlink file))))

(defun getcwd ()
  "The name of the process's working directory."
  (or (sb!impl::working-directory-name) (check (- +enoent+) 'getcwd)))

(defun getenv (name)
  "The value of the environment variable NAME, or NIL."
  (posix-getenv name))

(defun set-environment (name value)
  (let ((name (file-name-octets name))
        (value (and value (file-name-octets value))))
    (with-pinned-objects (name value)
      (%runtime-call :set-environment (%vector-address name)
                     (if value (%vector-address value) 0)))))

(defun setenv (name value overwrite)
  "Gives the environment variable NAME the VALUE, unless it has one and OVERWRITE is 0."
  (declare (type string name value) (type integer overwrite))
  (if (and (zerop overwrite) (posix-getenv name))
      0
      (check (set-environment name value) 'setenv name value)))

(defun unsetenv (name)
  "Removes the environment variable NAME."
  (declare (type string name))
  (check (set-environment name nil) 'unsetenv name))
