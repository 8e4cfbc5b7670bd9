;;;; Showing the line of source that a message is about.
;;;;
;;;; Only the start of a form is recorded, so its end is found by scanning the text again.  The file
;;;; may have changed or gone since it was read, and then less or nothing is shown.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:print-source-excerpt #:name-position #:*excerpt-cache*)

(defconstant +excerpt-width+ 160 "How much of a long line is shown.")
(defconstant +name-search-lines+ 200 "How far into a form a name is looked for.")

(defvar *excerpt-cache* nil "NIL, or a list to keep the name and the lines of the last file in.")

(defun read-source-lines (file)
  (let* ((pathname (if (equal file (car *source-copy*))
                       (cdr *source-copy*)
                       (parse-native-namestring file)))
         (status (sb!impl::file-status (native-namestring pathname))))
    ;; A pipe or a terminal cannot be read again.
    (when (eq (sb!impl::status-kind status) :file)
      (with-open-stream (stream (open-source-file pathname))
        (let ((lines '()))
          (ignore-errors (loop (push (or (read-line stream nil) (return)) lines)))
          (coerce (nreverse lines) 'simple-vector))))))

(defun source-line (file line)
  "The text of a LINE of FILE, or NIL."
  (let ((cache (or *excerpt-cache* (list nil))))
    (unless (equal (car cache) file)
      (setf (car cache) file
            (cdr cache) (ignore-errors (read-source-lines file))))
    (and (<= 1 line (length (cdr cache))) (svref (cdr cache) (1- line)))))

(defun ends-token-p (character)
  (or (char<= character #\Space) (find character "()'`,\";")))

(defun next-piece (text start)
  "Where the string, comment, token or single character at START in the line TEXT ends."
  (do ((first (char text start))
       (index start (1+ index)))
      ((>= index (length text)) (length text))
    (let ((character (char text index)))
      (cond ((char= first #\;))
            ((char= character #\\) (incf index))
            ((char= first #\") (when (and (> index start) (char= character #\"))
                                 (return (1+ index))))
            ((ends-token-p character) (return (max index (1+ start))))))))

(defun form-end (text start)
  "Where the form at START in the line TEXT ends, or else the last of it on that line."
  (let ((depth 0) (end start))
    (do ((index start (next-piece text index)))
        ((or (>= index (length text)) (char= (char text index) #\;)) (max end (1+ start)))
      (case (char text index) (#\( (incf depth)) (#\) (decf depth)))
      (when (char> (char text index) #\Space)
        (setq end (next-piece text index)))
      (when (<= depth 0)
        (return (max end (1+ start)))))))

(declaim (ftype (function (t t t t) (values null &optional)) print-source-excerpt))
(defun print-source-excerpt (file line column stream)
  "Writes a LINE of FILE to STREAM, and under it a mark for the form at COLUMN, counted from 0."
  (let ((text (and file line (source-line file line))))
    (when (and text (< column (length text)))
      (let* ((from (if (< column (- +excerpt-width+ 40)) 0 (- column 40)))
             (to (min (length text) (+ from +excerpt-width+)))
             (width (max 5 (1+ (length (format nil "~D" line))))))
        (format stream "~&~VD | ~A~%~V@T | " width line (subseq text from to) width)
        (loop for index from from below column
              do (write-char (if (char= (char text index) #\Tab) #\Tab #\Space) stream))
        (format stream "^~V~~%" (- (min to (form-end text column)) column 1))))))

(defun token-names-p (text start end name)
  (let ((name-start (- end (length name))))
    (and (>= name-start start)
         (string-equal name text :start2 name-start :end2 end)
         (or (= name-start start) (char= (char text (1- name-start)) #\:)))))

(declaim (ftype (function (t fixnum symbol) (values fixnum &optional)) name-position))
(defun name-position (file position symbol)
  "The position of the first SYMBOL in the form at POSITION.  For its operator or none, POSITION."
  (let ((depth 0)
        (start (source-position-column position))
        (*excerpt-cache* (or *excerpt-cache* (list nil))))
    (loop for line from (source-position-line position)
          repeat +name-search-lines+
          for text = (or (source-line file line) "")
          do (do ((index (shiftf start 0) (next-piece text index)))
                 ((>= index (length text)))
               (case (char text index)
                 (#\( (incf depth))
                 (#\) (decf depth))
                 (t (when (token-names-p text index (next-piece text index) (symbol-name symbol))
                      (return-from name-position
                        (let ((found (make-source-position line index)))
                          (if (= found (1+ position)) position found))))))
               (when (<= depth 0)
                 (return-from name-position position))))
    position))
