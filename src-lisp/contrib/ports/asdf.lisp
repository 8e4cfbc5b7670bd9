;;;; ASDF and UIOP: as the one file that REQUIRE loads, and as UIOP's own sources.

(:library "ASDF" "3.3.6")

(:marker :text "This is ASDF")
(:file "asdf.lisp" #x63C591E6)
(:marker "uiop.asd")
(:file "package.lisp" #x3156D61C)
(:file "common-lisp.lisp" #xA82EF548)
(:file "os.lisp" #x67B385B7)
(:file "pathname.lisp" #x37FA0A8E)
(:file "filesystem.lisp" #xE4C71867)
(:file "stream.lisp" #x7B554F69)
(:file "image.lisp" #xBA6577B8)
(:file "lisp-build.lisp" #x3FAC8858)
(:file "launch-program.lisp" #x6D877413)
(:file "run-program.lisp" #x5B0D245A)

(:replace (error "Don't know from which package") #:sb-ext)
(:replace (error "ASDF is not supported")
  (eval-when (:compile-toplevel :load-toplevel :execute)
    (pushnew :asdf-unicode *features*)))

;;; The process

(:in (defun getenv) :replace (not-implemented-error) (sb-ext:posix-getenv x))
(:in (defsetf getenv) :replace '(not-implemented-error)
  `(let ((value ,val))
     (if value (sb-posix:setenv ,x value 1) (sb-posix:unsetenv ,x))
     value))
(:in (defun implementation-type) :replace (first-feature) :corten)
(:in (defun lisp-version-string) :replace (lisp-implementation-version) (sb-impl::build-name))
(:replace (defun hostname) (defun hostname () "The name of this host." (machine-instance)))
(:in (defun getcwd) :replace (not-implemented-error) (sb-impl::native-directory (sb-posix:getcwd)))
(:in (defun chdir) :replace (not-implemented-error) (sb-posix:chdir (sb-ext:native-namestring x)))

;;; Files

(:in (defparameter *unspecific-pathname-type*) :after *unspecific-pathname-type* nil)
(:in (defun native-namestring) :replace (os-cond) (sb-ext:native-namestring p))
(:in (defun parse-native-namestring) :replace (os-cond) (sb-ext:parse-native-namestring string))
(:in (defun directory*) :replace (append keys) (append keys '(:resolve-symlinks nil)))
(:in (defun rename-file-overwriting-target) :replace (rename-file)
  (progn (sb-posix:rename source target) target))
(:in (defun delete-empty-directory) :replace (not-implemented-error)
  (sb-ext:delete-directory directory-pathname))
(:in (defun setup-stdin) :replace *standard-input* sb-sys:*stdin*)
(:in (defun setup-stdout) :replace *standard-output* sb-sys:*stdout*)
(:in (defun setup-stderr) :replace *error-output* sb-sys:*stderr*)

;; The default is UTF-8 as well, and it lets a source file declare another encoding.
(:in (defun default-encoding-external-format) :replace *utf-8-external-format*
  (if (eq sb-ext:*default-external-format* :utf-8) :default *utf-8-external-format*))

;;; Images

(:in (defun quit) :replace (not-implemented-error)
  (sb-ext:exit :code code :abort (not finish-output)))
(:in (defun raw-print-backtrace) :after (declare)
  (sb-debug:print-backtrace :stream stream :count (or count sb-debug:*backtrace-frame-count*)))
(:in (defun raw-command-line-arguments) :replace (not-implemented-error) sb-ext:*posix-argv*)
;; Corten has already taken its own options out.
(:in (defun command-line-arguments) :replace (unless))
(:in (defun argv0) :replace (or) (first (raw-command-line-arguments)))
(:in (defun dump-image) :replace (when executable))
(:in (defun dump-image) :replace (not-implemented-error)
  (if executable
      (sb-ext:save-lisp-and-die filename :executable t :save-runtime-options t
                                         :toplevel (lambda ()
                                                     (restore-image)
                                                     (unless *image-entry-point*
                                                       (sb-impl::run-command-line))))
      (progn (pushnew 'call-image-restore-hook sb-ext:*init-hooks*)
             (sb-ext:save-lisp-and-die filename))))

;;; Compiling

(:in (defvar *compile-file-failure-behaviour*) :replace (or) :error)
(:in (defparameter +optimization-variables+) :replace (or) '(sb-kernel:*policy*))
(:replace (defun get-optimization-settings)
  (defun get-optimization-settings ()
    "The global OPTIMIZE qualities, as PROCLAIM takes them."
    (loop for (quality . level) in sb-kernel:*policy* collect (list quality level))))
(:in (defun combine-fasls) :replace (not-implemented-error)
  (with-staging-pathname (staged output)
    (concatenate-files inputs staged)))

;;; Other programs

(:in (defun process-info-pid) :replace (not-implemented-error) (sb-ext:process-pid process))
(:in (defun %process-status) :replace (not-implemented-error))
(:in (defun %process-status) :replace (progn)
  (let ((status (sb-ext:process-status process)))
    (values status (and (not (eq status :running)) (sb-ext:process-exit-code process)))))
(:in (defun wait-process) :replace (not-implemented-error))
(:in (defun wait-process) :in (multiple-value-bind) :replace (progn)
  (let ((code (sb-ext:process-exit-code (sb-ext:process-wait process))))
    (if (eq (sb-ext:process-status process) :signaled) (values nil code) code)))
(:in (defun %posix-send-signal) :replace (if-let)
  (sb-ext:process-kill (slot-value process-info 'process) signal))

(:in (defun launch-program) :replace (progn)
  (declare (ignore keys element-type))
  (flet ((target (specifier standard-stream)
           (typecase specifier
             ((eql :interactive) t)
             ((eql t) standard-stream)
             (string (parse-native-namestring specifier))
             (t specifier))))
    (let* ((words (if (stringp command) (list "/bin/sh" "-c" command) command))
           (process (sb-ext:run-program
                     (first words) (rest words)
                     :search t :wait nil :directory directory :external-format external-format
                     :input (target input *standard-input*)
                     :if-input-does-not-exist if-input-does-not-exist
                     :output (target output *standard-output*) :if-output-exists if-output-exists
                     :error (target error-output *error-output*)
                     :if-error-exists if-error-output-exists))
           (info (make-instance 'process-info)))
      (setf (slot-value info 'process) process
            (slot-value info 'input-stream) (sb-ext:process-input process)
            (slot-value info 'output-stream) (sb-ext:process-output process)
            (slot-value info 'error-output-stream) (sb-ext:process-error process))
      info)))

(:in (defun %system) :after (when)
  (values (wait-process (apply 'launch-program (%normalize-system-command command) keys))))
(:in (defun run-program) :replace (not-implemented-error))

;;; Modules

(:file "asdf.lisp")
(:append
 (dolist (name (sb-impl::built-in-modules))
   (asdf:register-immutable-system (string-downcase name)))
 (setf sb-ext:*module-provider-functions*
       (append (remove 'asdf/operate::module-provide-asdf sb-ext:*module-provider-functions*)
               '(asdf/operate::module-provide-asdf))))
