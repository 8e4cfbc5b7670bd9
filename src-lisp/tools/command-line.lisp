;;;; The command line of the finished system.
;;;;
;;;; All options are parsed before any is obeyed, so a mistake in one has no side effect.  What is
;;;; left over stays in *POSIX-ARGV* for the program.

(in-package "SB!IMPL")

(defparameter *command-line-options*
  '(("--script" "[FILE]" "Load FILE, or the standard input, and exit.  Ends the options.")
    ("--eval" "FORM" "Evaluate FORM.")
    ("--load" "FILE" "Load FILE.")
    ("--quit" nil "Exit after the --eval and --load options, with no prompt.")
    ("--disable-debugger" nil "Make an unhandled error exit with status 1.")
    ("--non-interactive" nil "Both --quit and --disable-debugger.")
    ("--noinform" nil "Print no banner.")
    ("--noprint" nil "Print no prompt and no values.")
    ("--userinit" "FILE" "Load FILE in place of ~/.cortenrc.")
    ("--no-userinit" nil "Do not load ~/.cortenrc.")
    ("--sysinit" "FILE" "Load FILE in place of /etc/cortenrc.")
    ("--no-sysinit" nil "Do not load /etc/cortenrc.")
    ("--core" "FILE" "Run the image in FILE.")
    ("--dynamic-space-size" "SIZE" "Limit the heap: megabytes, or a number with KB, MB or GB.")
    ("--control-stack-size" "SIZE" "Size the stack, likewise.")
    ("--end-runtime-options" nil "End the three options above, which come first.")
    ("--check-image" "FILE" "As the first option: check all of an image, and exit.")
    ("--end-toplevel-options" nil "Leave the rest of the command line to the program.")
    ("--version" nil "Print the version and exit.")
    ("--help" nil "Print this text and exit."))
  "The name, the argument and the meaning of each option.")

(defparameter *runtime-options*
  '("--core" "--dynamic-space-size" "--control-stack-size" "--check-image" "--tls-limit"
    "--lose-on-corruption" "--disable-ldb" "--merge-core-pages" "--no-merge-core-pages")
  "The options that Lisp sees only if they stand too late for the runtime to take them.")

(defun refuse-command-line (control &rest arguments)
  (format *error-output* "~&corten: ~?~%" control arguments)
  (exit :code 1))

(defun parse-command-line (words)
  "An alist of the options in WORDS, in order, and the words that are left for the program."
  (let ((options '()))
    (loop while (and words (eql (position #\- (first words)) 0))
          do (let* ((name (pop words))
                    (entry (assoc name *command-line-options* :test #'string=)))
               (cond ((member name *runtime-options* :test #'string=)
                      (refuse-command-line "~A must come before the other options" name))
                     ((null entry)
                      (refuse-command-line "unknown option ~A (--help lists the options)" name))
                     ((string= name "--end-toplevel-options") (return))
                     ((string= name "--script") (push (cons name (pop words)) options) (return))
                     ((null (second entry)) (push (list name) options))
                     (words (push (cons name (pop words)) options))
                     (t (refuse-command-line "~A needs a ~A after it" name (second entry))))))
    (values (nreverse options) words)))

(defun print-command-line-help ()
  (format t "Usage: corten [OPTION...] [ARGUMENT...]~%~%")
  (loop for (name argument meaning) in *command-line-options*
        do (format t "  ~27A ~A~%" (format nil "~A~@[ ~A~]" name argument) meaning)))

(defun command-line-file (name)
  (let ((pathname (parse-native-namestring name)))
    (case (status-kind (file-status (merged-file-name pathname)))
      ((nil) (refuse-command-line "there is no file ~A" name))
      (:directory (refuse-command-line "~A is a directory" name)))
    pathname))

;;;; Scripts

(defun skip-interpreter-line (stream)
  "Reads past a first line of the file stream STREAM that starts with #!, and returns STREAM."
  (when (and (eql (peek-char nil stream nil) #\#)
             (let ((next (1+ (%stream-in-index stream))))
               (and (< next (%stream-in-end stream))
                    (char= (char (%stream-in-chars stream) next) #\!))))
    (read-line stream))
  stream)

(defun load-script-file (pathname)
  (if (sb!c::fasl-file-p pathname)
      (load pathname :verbose nil)
      (with-open-stream (stream (open-source-file pathname))
        (load (skip-interpreter-line stream) :verbose nil))))

(defun adapt-to-piped-program ()
  "Treats the standard input as a source file, unless it is a terminal or has been read already."
  (unless (or (interactive-stream-p *stdin*) (%stream-in-octets *stdin*))
    (adapt-to-source *stdin* t)))

(defun run-script (name)
  (cond (name (load-script-file (command-line-file name)))
        (t (adapt-to-piped-program)
           (load (skip-interpreter-line *stdin*) :verbose nil))))

;;;; Everything else

(defun read-option-form (text)
  (multiple-value-bind (form end) (read-from-string text)
    (unless (eq (read-from-string text nil text :start end) text)
      (error "--eval takes one form, but there are more in ~S." text))
    form))

(defun obey-option (name argument)
  (declare (frame-role :driver))
  (with-simple-restart (continue "Skip ~A ~A." name argument)
    (if (string= name "--eval")
        (eval (read-option-form argument))
        (load (parse-native-namestring argument)))))

(defun load-init-file (option default)
  "Loads the file that OPTION names, or else DEFAULT if that exists."
  (let ((pathname (if option
                      (command-line-file (cdr option))
                      (ignore-errors (probe-file default)))))
    (when pathname
      (with-simple-restart (continue "Skip the rest of ~A." (native-namestring pathname))
        ;; Unlike LOAD, this lets the file choose the package and the readtable for the prompt.
        (with-open-stream (stream (open-source-file pathname))
          (let ((*load-pathname* pathname) (*load-truename* (truename pathname)))
            (loop for form = (read stream nil stream)
                  until (eq form stream)
                  do (eval form))))))))

(defun obey-options (options)
  (flet ((given (name) (assoc name options :test #'string=)))
    (let* ((script (given "--script"))
           (batch (or script (given "--non-interactive")))
           (quit (or batch (given "--quit"))))
      (when (or batch (given "--disable-debugger"))
        (disable-debugger))
      (unless (or script (given "--noinform"))
        (format t "This is Corten ~A, an ANSI Common Lisp.  (exit) leaves it.~%"
                (lisp-implementation-version)))
      (restart-case
          (progn
            (unless (or script (given "--no-sysinit"))
              (load-init-file (given "--sysinit") "/etc/cortenrc"))
            (unless (or script (given "--no-userinit"))
              (load-init-file (given "--userinit")
                              (merge-pathnames ".cortenrc" (user-homedir-pathname))))
            (loop for (name . argument) in options
                  when (member name '("--eval" "--load") :test #'string=)
                    do (obey-option name argument))
            (when script
              (run-script (cdr script))))
        (abort ()
          :report "Skip the rest of the command line."
          (when quit
            (exit :code 1))))
      (unless quit
        (run-prompt (not (given "--noprint")))))))

(defun exit-if-output-is-gone (condition)
  (when (eq (stream-error-stream condition) *stdout*)
    (exit)))

(defun run-command-line ()
  "What the finished system does when it starts."
  (multiple-value-bind (options arguments) (parse-command-line (rest *posix-argv*))
    (setq *posix-argv* (cons (first *posix-argv*) arguments))
    (handler-bind ((broken-pipe #'exit-if-output-is-gone))
      (cond ((assoc "--help" options :test #'string=) (print-command-line-help))
            ((assoc "--version" options :test #'string=)
             (format t "Corten ~A~%" (lisp-implementation-version)))
            (t (obey-options options))))))

(setq *restart-function* 'run-command-line)
