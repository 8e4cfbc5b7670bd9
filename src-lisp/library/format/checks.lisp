;;;; Lets the compiler warn of a literal format control that is malformed, or that does not suit
;;;; the number of its arguments.

(in-package "SB!FORMAT")

(defun arguments-taken (items)
  "How many arguments ITEMS consume, or NIL if that depends on the arguments."
  (loop for item in items
        when (directive-p item)
          sum (count :argument (directive-parameters item))
          and sum (let ((character (directive-character item)))
                    (cond ((find character "%&|~_IT") 0)
                          ((char= character #\P) (if (directive-colon item) 0 1))
                          ((find character "ASDBOXRCFEG$W/") 1)
                          ((and (char= character #\{) (not (directive-at-sign item))
                                (first (directive-clauses item)))
                           1)
                          ((and (char= character #\()
                                (arguments-taken (first (directive-clauses item)))))
                          (t (return nil))))))

(defun check-literal-control (forms)
  "FORMS are a form for a control and those for its arguments."
  (when (stringp (first forms))
    (let ((taken (handler-case (arguments-taken (parse-control (copy-seq (first forms))))
                   (format-error (condition)
                     (sb!c:compiler-style-warn "~A" condition)
                     nil))))
      (when (and taken (/= taken (length (rest forms))))
        (sb!c:compiler-style-warn "The format control ~S takes ~D argument~:P, but is given ~D."
                                  (first forms) taken (length (rest forms)))))))

(setf (info 'format :call-checker) (lambda (forms) (check-literal-control (rest forms))))

(dolist (name '(error warn signal break))
  (setf (info name :call-checker) #'check-literal-control))
