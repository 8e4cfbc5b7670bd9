;;;; Running other programs, and SB-POSIX.

(in-package "CORTEN-TEST")

(defun program-output (program arguments &rest options)
  (with-output-to-string (output)
    (apply #'sb-ext:run-program program arguments :search t :output output options)))

(defun shell-process (command &rest options)
  (apply #'sb-ext:run-program "/bin/sh" (list "-c" command) options))

(defun process-outcome (process)
  (values (sb-ext:process-status process) (sb-ext:process-exit-code process)))

(defmacro with-program-directory ((variable) &body body)
  `(let ((,variable (format nil "/tmp/corten-programs-~D/" (sb-posix:getpid))))
     (sb-posix:mkdir ,variable #o700)
     (unwind-protect (progn ,@body)
       (sb-ext:delete-directory ,variable :recursive t))))

(deftest no-shell-reads-the-arguments
    (program-output "printf" (list "%s|" "a b" "$HOME" "*" "`x`;" "" (string (code-char 955))))
  #.(format nil "a b|$HOME|*|`x`;||~C|" (code-char 955)))
(deftest exit-code (process-outcome (shell-process "exit 3")) :exited 3)
(deftest given-environment (program-output "env" '() :environment '("A=b c")) "A=b c
")
(deftest working-directory (program-output "pwd" '() :directory "/usr") "/usr
")
(deftest errors-join-the-output (program-output "sh" '("-c" "printf a; printf b >&2")) "ab")
(deftest errors-apart
    (let ((error (make-string-output-stream)))
      (values (program-output "sh" '("-c" "printf a; printf b >&2") :error error)
              (get-output-stream-string error)))
  "a" "b")
(deftest more-than-a-pipe-holds
    (let ((text (make-string 300000 :initial-element (code-char 233)))
          (error (make-string-output-stream)))
      (values (string= text (program-output "tee" '("/dev/stderr")
                                            :input (make-string-input-stream text) :error error))
              (string= text (get-output-stream-string error))))
  t t)
(deftest pipes
    (let ((process (shell-process "read x; echo $x$x" :wait nil :input :stream :output :stream)))
      (multiple-value-prog1
          (values (sb-ext:process-alive-p process)
                  (sb-ext:process-exit-code process)
                  (progn (write-line "ab" (sb-ext:process-input process))
                         (close (sb-ext:process-input process))
                         (read-line (sb-ext:process-output process)))
                  (sb-ext:process-status (sb-ext:process-wait process)))
        (sb-ext:process-close process)))
  t nil "abab" :exited)
(deftest signals
    (let ((process (sb-ext:run-program "sleep" '("60") :search t :wait nil)))
      (values (progn (sb-ext:process-kill process 19)
                     (sb-ext:process-status (sb-ext:process-wait process t)))
              (progn (sb-ext:process-kill process 9)
                     (multiple-value-list (process-outcome (sb-ext:process-wait process))))
              (sb-ext:process-kill process 9)))
  :stopped (:signaled 9) nil)
(deftest threads-wait-together
    (let* ((process (shell-process "read x; exit 5" :wait nil :input :stream))
           (threads (loop repeat 3
                          collect (sb-thread:make-thread
                                   (lambda ()
                                     (ignore-errors
                                      (sb-ext:process-exit-code (sb-ext:process-wait process))))))))
      (sb-ext:process-close process)
      (mapcar #'sb-thread:join-thread threads))
  (5 5 5))
(deftest forgotten-process-is-reaped
    (let ((directory (format nil "/proc/~D/" (sb-ext:process-pid (shell-process "" :wait nil)))))
      (loop repeat 10000 do (shell-process "") thereis (not (probe-file directory))))
  t)
(deftest sigpipe-is-not-ignored (process-outcome (shell-process "kill -PIPE $$")) :signaled 13)
(deftest files
    (with-program-directory (directory)
      (let ((file (merge-pathnames "out" directory)))
        (shell-process "printf a" :output file)
        (shell-process "printf b" :output file :if-output-exists :append)
        (ignore-errors (sb-ext:run-program "/absent" '() :output file :if-output-exists :supersede))
        (values (program-output "cat" '() :input file)
                (shell-process "true" :output file :if-output-exists nil))))
  "ab" nil)
(deftest text-is-not-handed-to-a-shell
    (with-program-directory (directory)
      (let ((file (merge-pathnames "text" directory)))
        (shell-process "echo true" :output file)
        (sb-posix:chmod file #o700)
        (handler-case (sb-ext:run-program file '())
          (file-error () :refused))))
  :refused)
(deftest-error missing-program file-error (sb-ext:run-program "no such program" '() :search t))
(deftest-error null-in-argument error (program-output "echo" (list (string (code-char 0)))))

(deftest setting-the-environment
    (values (progn (sb-posix:setenv "CORTEN_TEST" "a" 1)
                   (sb-posix:setenv "CORTEN_TEST" "b" 0)
                   (program-output "sh" '("-c" "printf $CORTEN_TEST")))
            (progn (sb-posix:unsetenv "CORTEN_TEST")
                   (sb-posix:getenv "CORTEN_TEST")))
  "a" nil)
(deftest links
    (with-program-directory (directory)
      (sb-posix:symlink "target" (merge-pathnames "a" directory))
      (sb-posix:rename (merge-pathnames "a" directory) (merge-pathnames "b" directory))
      (sb-posix:readlink (merge-pathnames "b" directory)))
  "target")
(deftest failed-call
    (handler-case (sb-posix:chdir "/no such directory")
      (sb-posix:syscall-error (condition) (sb-posix:syscall-errno condition)))
  2)
(deftest built-in-module (progn (require :sb-posix) (find "SB-POSIX" *modules* :test #'string=))
  "SB-POSIX")
