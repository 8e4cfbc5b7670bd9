;;;; What compiled code calls to handle a variable number of arguments or values.
;;;;
;;;; These run while the thread's argument buffer is in use, so they neither poll nor call anything
;;;; that might, until they have failed.

(in-package "SB!KERNEL")

(defun collect-arguments (start end)
  "A fresh list of the words of the argument buffer from START below END."
  (declare (type index start end) (optimize (safety 0) (polls 0)))
  (let ((list '()))
    (setf (%thread-ref :live-arguments) end)
    (loop while (> end start)
          do (push (%argument (decf end)) list))
    (setf (%thread-ref :live-arguments) 0)
    list))

(declaim (ftype (function (t t) (values index &optional)) spread-from))
(defun spread-from (list start)
  "Puts the elements of LIST in the argument buffer from START on, and returns where they end."
  (declare (type index start) (optimize (safety 0) (polls 0)))
  (do ((tail list (cdr tail))
       (index start (1+ index)))
      ((null tail) index)
    (declare (type index index))
    (cond ((atom tail) (signal-type-error tail 'list))
          ((>= index +keyword-values-index+)
           (signal-program-error "This list is longer than the limit of ~D arguments or values."
                                 +keyword-values-index+)))
    (%set-argument (car tail) index)))

(defun save-values (count)
  "An object from which RESTORE-VALUES can put back the last of COUNT values."
  (declare (type index count) (optimize (safety 0) (polls 0)))
  (if (< count 2) count (collect-arguments 1 count)))

(defun restore-values (saved)
  "Puts back the values in SAVED, and returns their count."
  (declare (optimize (safety 0) (polls 0)))
  (if (fixnump saved) saved (spread-from saved 1)))

(defun parse-keywords (start end keywords other-keys-p)
  "Matches the arguments from START below END with the vector KEYWORDS.  The value for each goes to
the buffer from +KEYWORD-VALUES-INDEX+ on, and a marker if there is none."
  (declare (type index start end) (type simple-vector keywords) (optimize (safety 0) (polls 0)))
  (when (oddp (- end start))
    (signal-program-error "The keyword arguments ~S do not come in pairs."
                          (collect-arguments start end)))
  (dotimes (index (length keywords))
    (%set-argument (%marker :missing-argument) (+ +keyword-values-index+ index)))
  (let ((unknown (%marker :missing-argument)) (allowed nil))
    ;; From the right, as the leftmost of two values for a keyword is the one that counts.
    (loop while (> end start)
          do (let ((value (%argument (decf end)))
                   (key (%argument (decf end))))
               (when (eq key :allow-other-keys)
                 (setf allowed value))
               (let ((found (eq key :allow-other-keys)))
                 (dotimes (index (length keywords))
                   (when (eq key (svref keywords index))
                     (%set-argument value (+ +keyword-values-index+ index))
                     (setf found t)))
                 (unless found
                   (setf unknown key)))))
    (unless (or (eq unknown (%marker :missing-argument)) other-keys-p allowed)
      (signal-unknown-keyword unknown (coerce keywords 'list)))))

(defun signal-unknown-keyword (key keywords)
  (declare (frame-role :signalling))
  (signal-program-error "~S is not among the keyword arguments that are taken here:~{ ~S~}.~A"
                        key keywords (suggestion key keywords)))

(defun coerce-callee (designator ignored)
  "The function that DESIGNATOR, which is not one itself, stands for."
  (declare (ignore ignored))
  (if (symbolp designator)
      (let ((record (%symbol-record designator)))
        (or (%symbol-function record) (signal-undefined-function designator nil)))
      (signal-type-error designator '(or function symbol))))

(defun signal-compiled-error (message)
  "Stands in for code that could not be compiled."
  (signal-program-error "This code could not be compiled: ~A" message))

(defun funcall (function &rest arguments)
  "Calls FUNCTION on ARGUMENTS."
  (apply function arguments))

(defun apply (function argument &rest arguments)
  "Calls FUNCTION on the arguments given, the last of which is a list of the rest."
  (apply function (if arguments (apply #'list* argument arguments) argument)))

(defun values-list (list)
  "Returns the elements of LIST as multiple values."
  (%buffered-values (car list) (spread-from list 0)))

(defun values (&rest objects)
  "Returns OBJECTS as multiple values."
  (values-list objects))
