;;;; The debugger: a prompt inside the error, with commands for its restarts and its frames.

(in-package "SB!DEBUG")

(define-exports #:sb!debug #:print-backtrace #:list-backtrace #:*backtrace-frame-count*)
(define-exports #:sb!kernel #:evaluate-in-frame)
(define-exports #:sb!ext #:disable-debugger #:enable-debugger)

(defvar *backtrace-frame-count* 1000 "How many frames a backtrace has at most, by default.")
(defvar *debugger-level* 0 "How many debugger prompts are nested.")

(defun list-backtrace (&key (start 0) (count *backtrace-frame-count*))
  "A list of the calls in progress, innermost first, each as its name and arguments."
  (mapcar #'frame-call (nthcdr (1+ start) (stack-frames (+ 1 start count)))))

(defun print-backtrace (&key (stream *debug-io*) (start 0) (count *backtrace-frame-count*))
  "Prints the calls in progress, innermost first, each with its file and line."
  (print-frames (nthcdr (1+ start) (stack-frames (+ 1 start count)))
                (output-stream-designator stream) start)
  (values))

(defun form-in-frame (form frame)
  "FORM, inside bindings of the variables of FRAME to the values that they have."
  (let ((variables (and frame (frame-variables frame))))
    (if variables
        `(let ,(loop for (name . value) in variables collect `(,name ',value))
           (declare (ignorable ,@(mapcar #'car variables)))
           ,form)
        form)))

(defun evaluate-in-frame (form frame)
  "Evaluates FORM with copies of the variables of FRAME."
  (eval (form-in-frame form frame)))

(defun disable-debugger ()
  "Makes an unhandled error print a message and exit with status 1."
  (setq *invoke-debugger-hook* 'exit-for-condition)
  nil)

(defun enable-debugger ()
  "Undoes DISABLE-DEBUGGER."
  (when (eq *invoke-debugger-hook* 'exit-for-condition)
    (setq *invoke-debugger-hook* nil)))

;;;; Commands

(defstruct (visit (:copier nil) (:predicate nil))
  "One stay in the debugger."
  (condition nil :read-only t)
  (restarts '() :type list :read-only t)
  (frames #() :type simple-vector :read-only t)
  (position 0 :type index))

(defun show-condition (visit)
  (format *debug-io* "~&~%~S: " (type-of (visit-condition visit)))
  (report-condition-safely (visit-condition visit) *debug-io*)
  (fresh-line *debug-io*)
  (print-condition-source (visit-condition visit)
                          (program-frames (coerce (visit-frames visit) 'list)) *debug-io*))

(defun show-restarts (visit)
  (format *debug-io* "~&~%Restarts (type a number or a name; HELP lists the commands):~%")
  (loop for restart in (visit-restarts visit)
        for number from 0
        do (format *debug-io* "~3D: [~A] ~A~%" number (restart-name restart)
                   (or (ignore-errors (princ-to-string restart)) ""))))

(defun current-frame (visit)
  (and (plusp (length (visit-frames visit))) (svref (visit-frames visit) (visit-position visit))))

(defun select-frame (visit position)
  (cond ((< -1 position (length (visit-frames visit)))
         (setf (visit-position visit) position)
         (print-frame (current-frame visit) position *debug-io*))
        (t (format *debug-io* "~&There is no frame ~D.~:[~;  DOWN goes to the caller.~]~%"
                   position (= position -1)))))

(defun read-command-number (default)
  "The integer on the rest of the command's line, or DEFAULT."
  (let ((next (peek-char nil *debug-io* nil #\Newline)))
    (or (and (char/= next #\Newline) (parse-integer (read-line *debug-io*) :junk-allowed t))
        default)))

(defun show-backtrace (visit)
  (let* ((frames (visit-frames visit))
         (start (visit-position visit))
         (end (min (length frames) (+ start (max 0 (read-command-number 20))))))
    (print-frames (coerce (subseq frames start end) 'list) *debug-io* start)))

(defun show-locals (visit)
  (let ((variables (and (current-frame visit) (frame-variables (current-frame visit)))))
    (if variables
        (loop for (name . value) in variables
              do (format-briefly *debug-io* "~&  ~S = ~S~%" name value))
        (format *debug-io*
                "~&This frame holds no variables.  Compile with (DEBUG 2) to keep them.~%"))))

(defun show-source (visit)
  (let ((frame (current-frame visit)))
    (when frame
      (multiple-value-call #'print-source-excerpt (frame-source-location frame) *debug-io*))))

(defparameter *debugger-commands*
  (list (list "BACKTRACE" "Print 20 frames, or the number that follows." #'show-backtrace)
        (list "UP" "Select the frame that this one called."
              (lambda (visit) (select-frame visit (1- (visit-position visit)))))
        (list "DOWN" "Select the frame that called this one."
              (lambda (visit) (select-frame visit (1+ (visit-position visit)))))
        (list "FRAME" "Select the frame whose number follows."
              (lambda (visit) (select-frame visit (read-command-number (visit-position visit)))))
        (list "LOCALS" "Print the variables of the selected frame." #'show-locals)
        (list "SOURCE" "Print the line of source that the selected frame is at." #'show-source)
        (list "ERROR" "Print the condition and the restarts again."
              (lambda (visit) (show-condition visit) (show-restarts visit)))
        (list "TOPLEVEL" "Leave every level of the debugger."
              (lambda (visit)
                (declare (ignore visit))
                (if *prompt-tag* (throw *prompt-tag* nil) (abort))))
        (list "HELP" "Print this list.  Any other form is evaluated, and sees the variables."
              'show-help))
  "The name, the description and the function of each command.")

(defun show-help (visit)
  (declare (ignore visit))
  (format *debug-io* "~&~:{  ~10A ~A~%~}" *debugger-commands*))

(defun mentions-p (symbol form &optional (seen (make-hash-table :test 'eq)))
  (or (eq form symbol)
      (and (consp form) (not (shiftf (gethash form seen) t))
           (or (mentions-p symbol (car form) seen) (mentions-p symbol (cdr form) seen)))))

(defun obey-debugger-input (form visit)
  (let ((command (and (symbolp form) (assoc form *debugger-commands* :test #'string=)))
        (restart (typecase form
                   (null nil)
                   (index (nth form (visit-restarts visit)))
                   (symbol (find form (visit-restarts visit) :key #'restart-name
                                                             :test #'string=)))))
    (cond (restart (invoke-restart-interactively restart))
          (command (funcall (third command) visit))
          ;; A definition must stay a top-level form.
          ((notany (lambda (variable) (mentions-p (car variable) form))
                   (and (current-frame visit) (frame-variables (current-frame visit))))
           (evaluate-and-print form *debug-io*))
          (t (evaluate-and-print (form-in-frame form (current-frame visit)) *debug-io*)))))

(defun read-debugger-input ()
  (if (prompt-for-input (format nil "~D] " (1- *debugger-level*)) *debug-io* *debug-io*)
      ;; The end of the line must stay unread, for a command to see whether it has an argument.
      (prog1 (read-preserving-whitespace *debug-io* nil *debug-io*)
        (note-echoed-newline))
      *debug-io*))

(defun user-is-gone-p (condition)
  "Whether CONDITION says that the descriptors through which the debugger would talk have failed."
  (and (typep condition 'transfer-error)
       (let ((stream (stream-error-stream condition)))
         (or (eq stream (sb!impl::stream-at-end *debug-io* :input))
             (eq stream (sb!impl::stream-at-end *debug-io* :output))))))

(defun run-debugger (condition)
  (when (user-is-gone-p condition)
    (ignore-errors (format *error-output* "~&~A~%" condition))
    (exit :code 1))
  (let* ((visit (make-visit :condition condition
                            :restarts (compute-restarts condition)
                            :frames (coerce (interrupted-frames *backtrace-frame-count*)
                                            'simple-vector)))
         (level *debugger-level*)
         (*debugger-level* (1+ level))
         (*package* (if (package-name *package*) *package* (find-package "COMMON-LISP-USER")))
         (*handler-clusters* '())
         (*print-readably* nil)
         (*read-suppress* nil))
    (show-condition visit)
    (show-restarts visit)
    (when (current-frame visit)
      (terpri *debug-io*)
      (select-frame visit 0))
    (loop (with-simple-restart (abort "Return to debugger level ~D." level)
            (let ((form (read-debugger-input)))
              (when (eq form *debug-io*)
                (return))
              ;; The user can type, so errors from here on are not nested without end.
              (let ((*error-depth* 0) (*debugger-depth* 0))
                (obey-debugger-input form visit)))))
    ;; The end of the input leaves this level.
    (terpri *debug-io*)
    (abort)))

(setq *debugger-function* 'run-debugger)
