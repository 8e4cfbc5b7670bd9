;;;; The read-eval-print loop, which the debugger shares.

(in-package "SB!IMPL")

(define-exports #:sb!impl #:run-prompt #:prompt-for-input #:note-echoed-newline
                #:evaluate-and-print)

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
  "Tells the standard output that a new line has begun, as it does when a user ends some input."
  (buffered-column *stdout*)
  (setf (%stream-column *stdout*) 0))

(defun prompt-for-input (prompt input output)
  "Shows PROMPT, and on a terminal lets the user edit what INPUT will give.  False if that ends."
  (flush-standard-streams)
  (fresh-line output)
  (if (line-editor-suits-p input output)
      (edit-input prompt)
      (progn (write-string prompt output)
             (finish-output output)
             t)))

(defun read-at-prompt (end)
  (if (prompt-for-input "* " *standard-input* *standard-output*)
      (prog1 (let ((*read-suppress* nil))
               (read *standard-input* nil end))
        (note-echoed-newline))
      end))

(defun evaluate-and-print (form output)
  "Evaluates FORM, prints its values on OUTPUT, and updates the variables that hold the history."
  (declare (frame-role :driver))
  ;; The newline that entered the form is not input for it.
  (when (and (< (%stream-in-index *stdin*) (%stream-in-end *stdin*))
             (char= (peek-char nil *stdin*) #\Newline))
    (read-char *stdin*))
  (setq - form)
  (let ((values (unwind-protect (multiple-value-list (eval form))
                  (setq +++ ++ ++ + + form))))
    (setq /// // // / / values
          *** ** ** * * (first values))
    (dolist (value values)
      (fresh-line output)
      (prin1 value output)
      (terpri output))))

(defun run-prompt (&optional (print-p t))
  "Reads, evaluates and, if PRINT-P, prompts and prints, until the standard input ends."
  (let ((*prompt-tag* 'prompt))
    (loop (catch 'prompt
            (with-simple-restart (abort "Return to the top level.")
              (let* ((end (list nil))
                     (form (if print-p (read-at-prompt end) (read *standard-input* nil end))))
                (when (eq form end)
                  (return (and print-p (terpri))))
                (evaluate-and-print form
                                    (if print-p *standard-output* (make-broadcast-stream)))))))))
