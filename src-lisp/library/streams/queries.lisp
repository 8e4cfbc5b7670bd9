;;;; Questions to the user that have two answers.

(in-package "SB!IMPL")

(defun ask-until-answered (yes no control arguments)
  (loop (fresh-line *query-io*)
        (when control
          (apply #'format *query-io* control arguments)
          (write-char #\Space *query-io*))
        (format *query-io* "(~A or ~A) " yes no)
        (finish-output *query-io*)
        (let ((answer (string-trim '(#\Space #\Tab #\Return) (read-line *query-io*))))
          (cond ((or (string-equal answer yes) (string-equal answer "yes")) (return t))
                ((or (string-equal answer no) (string-equal answer "no")) (return nil))
                (t (format *query-io* "~&Please type ~S or ~S.~%" yes no))))))

(defun y-or-n-p (&optional control &rest arguments)
  "Asks a question on *QUERY-IO* until the answer is y or n."
  (ask-until-answered "y" "n" control arguments))

(defun yes-or-no-p (&optional control &rest arguments)
  "Asks a question on *QUERY-IO* until the answer is yes or no, in full."
  (ask-until-answered "yes" "no" control arguments))
