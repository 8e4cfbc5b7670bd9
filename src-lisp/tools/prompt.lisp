;;;; The read-eval-print loop, which the debugger shares.

(in-package "SB!IMPL")

(define-exports #:sb!impl #:run-prompt #:note-echoed-newline #:evaluate-and-print)

(defvar - nil "The form that the prompt is evaluating.")
(defvar + nil "The last form that the prompt evaluated.")
(defvar ++ nil "The value that + had before.")
(defvar +++ nil "The value that ++ had before.")
(defvar * nil "The first value of the last form that the prompt evaluated.")
(defvar ** nil "The value that * had before.")
(defvar *** nil "The value that ** had before.")
(defvar / nil "All the values of the last form that the prompt evaluated.")
(defvar // nil "The value that / had before.")
(defvar /// nil "The value that // had before.")

(defun note-echoed-newline ()
  "Tells the standard output that a terminal has begun a new line, as it does for the user's input."
  (when (and (interactive-stream-p *stdin*) (interactive-stream-p *stdout*))
    (buffered-column *stdout*)
    (setf (%stream-column *stdout*) 0)))

(defun read-at-prompt (end)
  (flush-standard-streams)
  (fresh-line)
  (write-string "* ")
  (finish-output)
  (prog1 (let ((*read-suppress* nil))
           (read *standard-input* nil end))
    (note-echoed-newline)))

(defun evaluate-and-print (form output)
  "Evaluates FORM, prints its values on OUTPUT, and updates the variables that hold the history."
  (setq - form)
  (let ((values (unwind-protect (multiple-value-list (eval form))
                  (setq +++ ++ ++ + + form))))
    (setq /// // // / / values
          *** ** ** * * (first values))
    (dolist (value values)
      (fresh-line output)
      (prin1 value output)
      (terpri output))))

(defun run-prompt ()
  "Reads, evaluates and prints until the standard input ends."
  (let ((*prompt-tag* 'prompt))
    (loop (catch 'prompt
            (with-simple-restart (abort "Return to the top level.")
              (let* ((end (list nil))
                     (form (read-at-prompt end)))
                (when (eq form end)
                  (return (terpri)))
                (evaluate-and-print form *standard-output*)))))))
