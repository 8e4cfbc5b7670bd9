;;;; STEP, which stops before each function call in a form and shows what it returns.
;;;;
;;;; Under the quality SB-C:INSERT-STEP-CONDITIONS, the compiler sends calls through STEP-CALL.
;;;; STEP compiles its own form so, and can go into any function that was compiled so too.

(in-package "SB!DEBUG")

(defvar *stepping* nil "True while each call is to be shown.")
(defvar *step-depth* 0 "How many calls that were shown are in progress.")

(defun print-step-line (control &rest arguments)
  (format-briefly *query-io* "~&;~vA~?~%" (1+ (* 2 *step-depth*)) "" control arguments))

(defun read-step-command ()
  "One of :STEP, :NEXT and :CONTINUE, as the user chooses.  The end of the input continues."
  (loop (format *query-io* "~&step> ")
        (finish-output *query-io*)
        (let ((line (string-trim " " (read-line *query-io* nil "continue"))))
          (note-echoed-newline)
          (dolist (command '(:step :next :continue))
            (when (member (string-not-equal line command) (list nil (length line)))
              (return-from read-step-command command)))
          (format *query-io* "~&S, or an empty line, goes into the call; N goes over it; ~
                              C runs to the end.~%"))))

(defun step-call (form function &rest arguments)
  "Calls FUNCTION on ARGUMENTS, which came from FORM, under the user's control if STEP is running."
  (let ((command (when *stepping*
                   (let ((*stepping* nil))
                     (print-step-line "~S~@[ with the arguments~{ ~S~}~]" form arguments)
                     (read-step-command)))))
    (when (eq command :continue)
      (setq *stepping* nil))
    (if (not *stepping*)
        (apply function arguments)
        (let ((values (let ((*step-depth* (1+ *step-depth*)))
                        (multiple-value-list (if (eq command :next)
                                                 (let ((*stepping* nil)) (apply function arguments))
                                                 (apply function arguments))))))
          (when *stepping*
            (let ((*stepping* nil))
              (print-step-line "~S returned~{ ~S~}" form values)))
          (values-list values)))))

(defmacro step (form)
  "The values of FORM.  Before each call in it, asks on *QUERY-IO* how to go on."
  `(let ((*stepping* t))
     (declare (optimize (sb!c:insert-step-conditions 3)))
     ,form))
