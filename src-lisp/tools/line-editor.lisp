;;;; Editing at the prompt.
;;;;
;;;; The editor is in runtime/src/editor/, which describes the messages.  It is started by the first
;;;; prompt on a terminal.  What the user enters goes into the buffer of the standard input, so the
;;;; reader, READ-LINE and the debugger's commands see it as they would see typing.

(in-package "SB!IMPL")

(defvar *line-editor* nil "A stream to the editor, NIL if none is started, or :FAILED.")
(defvar *edit-in-progress* nil
  "True from a prompt to its input, even if Lisp has left off waiting.")

(defun forget-line-editor ()
  (setq *line-editor* nil *edit-in-progress* nil))

(add-reset-hook :save 'forget-line-editor)

(defun send-to-editor (letter text)
  (write-char letter *line-editor*)
  (write-string (remove-if (lambda (character)
                             (or (zerop (char-code character))
                                 (surrogate-code-p (char-code character))))
                           text)
                *line-editor*)
  (write-char (code-char 0) *line-editor*)
  (finish-output *line-editor*))

(defun receive-from-editor ()
  (values (read-char *line-editor*)
          (with-output-to-string (text)
            (loop for character = (read-char *line-editor*)
                  until (zerop (char-code character))
                  do (write-char character text)))))

(defun history-file-name ()
  "The name of the history file, or the empty string if there is to be none."
  (let ((name (or (environment-setting "CORTEN_HISTORY")
                  (let ((file (merge-pathnames "corten/history"
                                               (base-directory "XDG_STATE_HOME" ".local/state/"))))
                    (ignore-errors (ensure-directories-exist file :mode #o700))
                    (native-namestring file)))))
    ;; The editor makes its file private, which must not happen to a device such as /dev/null.
    (if (member (status-kind (file-status name)) '(nil :file)) name "")))

(defun start-line-editor ()
  (multiple-value-bind (their-input our-output) (open-pipe)
    (multiple-value-bind (our-input their-output) (open-pipe)
      (cond ((minusp (%runtime-call :start-line-editor their-input their-output))
             (setq *line-editor* :failed))
            (t (setq *line-editor*
                     (make-two-way-stream
                      (make-fd-stream our-input :input t :external-format :utf-8)
                      (make-fd-stream our-output :output t :external-format :utf-8)))
               (send-to-editor #\H (history-file-name)))))))

(defun line-editor-suits-p (input output)
  "Whether INPUT and OUTPUT lead to the process's own terminal, and that can move its cursor."
  (and (eq (stream-at-end input :input) *stdin*)
       (eq (stream-at-end output :output) *stdout*)
       (interactive-stream-p *stdin*)
       (interactive-stream-p *stdout*)
       (not (member (posix-getenv "TERM") '(nil "" "dumb" "emacs") :test #'equal))
       (progn (unless *line-editor*
                (start-line-editor))
              (streamp *line-editor*))))

;;;; The editor's questions

(defun input-state (text)
  "Whether TEXT holds no form (:EMPTY), ends inside one (:OPEN), or is ready to be read (:WHOLE)."
  (let ((*read-suppress* t) (state :empty))
    (with-input-from-string (stream text)
      (handler-case (loop (if (eq (read stream nil stream) stream)
                              (return state)
                              (setq state :whole)))
        (end-of-file () :open)
        ;; The real reading will report it.
        (error () :whole)))))

(defun symbol-completions (word)
  "The tokens that start with WORD and name a symbol or a package, in WORD's case."
  (let* ((colon (position #\: word))
         (start (if colon (1+ (position #\: word :from-end t)) 0))
         (package (cond ((null colon) *package*)
                        ((zerop colon) (find-package "KEYWORD"))
                        (t (find-package (string-upcase (subseq word 0 colon))))))
         (rest (string-upcase (subseq word start)))
         (tokens '()))
    (flet ((offer (name &optional (suffix ""))
             (when (and (string= rest name :end2 (min (length rest) (length name)))
                        (notany #'lower-case-p name))
               (let ((tail (subseq name (length rest))))
                 (push (concatenate 'string word
                                    (if (some #'upper-case-p word) tail (string-downcase tail))
                                    suffix)
                       tokens)))))
      (cond ((or (null package) (string= word "")))
            ((eql colon (1- start))
             (do-external-symbols (symbol package) (offer (symbol-name symbol))))
            (t (do-symbols (symbol package) (offer (symbol-name symbol)))
               (unless colon
                 (dolist (package (list-all-packages))
                   (dolist (name (cons (package-name package) (package-nicknames package)))
                     (offer name ":")))))))
    (loop for (token next) on (sort tokens #'string<)
          unless (equal token next)
            collect token)))

(defun edited-text (prompt)
  "What the user enters at PROMPT; NIL for the end of the input."
  (unless (shiftf *edit-in-progress* t)
    (send-to-editor #\P prompt))
  (loop (multiple-value-bind (letter text) (receive-from-editor)
          (case letter
            (#\W (send-to-editor #\A (if (eq (input-state text) :open) "" "yes")))
            (#\C (send-to-editor #\A (format nil "~{~A~%~}" (symbol-completions text))))
            (t (setq *edit-in-progress* nil)
               (when (char= letter #\X)
                 (setq *line-editor* :failed)
                 (format *error-output* "~&The prompt goes on without editing: ~A.~%" text)
                 (return ""))
               (return (and (char= letter #\L) (format nil "~A~%" text))))))))

;;;; The buffer of the standard input

(defun take-buffered-input ()
  (with-output-to-string (text)
    (loop while (plusp (unread-octet-count *stdin*))
          do (write-char (read-char *stdin*) text))))

(defun supply-input (text)
  (let ((octets (string-to-octets text :external-format (stream-external-format *stdin*))))
    (discard-file-input *stdin*)
    (setf (%stream-in-octets *stdin*)
          (replace (make-octet-buffer (+ (length octets) +file-buffer-octets+)) octets)
          (%file-filled *stdin*) (length octets))))

(defun edit-input (prompt)
  "Sees that the standard input holds a form, or the start of one.  False at its end."
  (finish-output *stdout*)
  (loop for text = (take-buffered-input) then (edited-text prompt)
        while text
        when (or (not (eq (input-state text) :empty)) (eq *line-editor* :failed))
          do (supply-input text)
             (return t)))
