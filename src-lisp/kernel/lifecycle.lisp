;;;; How a process begins and ends: the hooks around saving, starting and exiting.
;;;;
;;;; Genesis sets every variable here, so any top-level form of cold-init may add a reset hook.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:add-reset-hook #:run-reset-hooks #:*restart-function* #:*prompt-tag* #:*exit-tag*
  #:*thread-stopper*)
(define-exports #:sb!ext #:exit #:quit #:*posix-argv* #:*init-hooks* #:*save-hooks* #:*exit-hooks*
  #:*exit-timeout*)

(defvar *features*
  '(:corten :common-lisp :ansi-cl :x86-64 :64-bit :little-endian :linux :unix :ieee-floating-point
    :thread-support :package-local-nicknames)
  "The symbols that #+ and #- test for.")

(defvar *posix-argv* nil "The command line, as a list of strings.")
(defvar *init-hooks* nil "Functions to call when a saved image starts.")
(defvar *save-hooks* nil "Functions to call before an image is saved.")
(defvar *exit-hooks* nil "Functions to call when the process exits, after it has unwound.")

(defvar *exit-timeout* 60 "How many seconds an exit waits for other threads to unwind, or NIL.")
(defvar *thread-stopper* nil "NIL, or a function that deals with the other threads on an occasion.")

(defvar *restart-function* 'run-cold-command-line "What a saved image runs when it starts.")
(defvar *prompt-tag* nil "NIL, or a catch tag that leads back to the outermost prompt.")
(defvar *exit-tag* nil "NIL, or the catch tag that takes the exit status.")
(defvar *reset-hooks* nil "An alist of occasion and function name, newest first.")

(declaim (ftype (function ((member :save :start) symbol) (values symbol &optional)) add-reset-hook))
(defun add-reset-hook (occasion name)
  "Has the function NAME called whenever an image is saved, or whenever one starts."
  (dolist (hook *reset-hooks* (push (cons occasion name) *reset-hooks*))
    (when (and (eq (car hook) occasion) (eq (cdr hook) name))
      (return)))
  name)

(defun run-reset-hooks (occasion)
  "Calls the hooks for OCCASION: from the lowest layer up for :START, and down for :SAVE."
  (dolist (hook (if (eq occasion :start) (reverse *reset-hooks*) *reset-hooks*))
    (when (eq (car hook) occasion)
      (funcall (cdr hook)))))

(defun forget-command-line () (setq *posix-argv* nil))
(defun fetch-command-line () (setq *posix-argv* (command-line-arguments)))

(add-reset-hook :save 'forget-command-line)
(add-reset-hook :start 'fetch-command-line)

(defun flush-and-exit (code)
  (exit-process (handler-case (progn (flush-standard-streams) code)
                  (broken-pipe () code)
                  (error (condition)
                    (ignore-errors (format *error-output* "~&~A~%" condition))
                    (if (eql code 0) 1 code)))))

(defun exit (&key code abort (timeout *exit-timeout*))
  "Ends the process with the status CODE.  Unless ABORT is true, it first unwinds this thread and
the main one, calls *EXIT-HOOKS*, gives the other threads TIMEOUT seconds to unwind, and flushes the
standard streams."
  (declare (type (or null (signed-byte 32)) code) (type (or null (real 0)) timeout))
  (setq *exit-timeout* timeout)
  (let ((status (logand (or code (if abort 1 0)) 255)))
    (cond (abort (exit-process status))
          (*exit-tag* (throw *exit-tag* status))
          (t (flush-and-exit status)))))

(defun quit (&key recklessly-p (unix-status 0))
  "EXIT, under its older name and keywords."
  (exit :code unix-status :abort recklessly-p))

(defun run-process (function)
  "Calls FUNCTION as the whole work of this process, and exits."
  (let ((status (catch 'exit
                  (let ((*exit-tag* 'exit))
                    (restart-case (progn (funcall function) 0)
                      (abort () :report "Exit from Corten." 1))))))
    (dolist (hook *exit-hooks*)
      (handler-case (funcall hook)
        (error (condition)
          (ignore-errors (warn "The exit hook ~S failed: ~A" hook condition)))))
    (when *thread-stopper*
      (funcall *thread-stopper* :exit))
    (flush-and-exit status)))
