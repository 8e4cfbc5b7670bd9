;;;; Streams, reading and printing.  Every stream is in memory: an input stream holds all of its
;;;; data, and an output stream collects what it is given, unless it is the terminal.

(defstruct (stream (:constructor nil) (:copier nil) (:predicate streamp))
  (path nil)
  (open-p t))

(defstruct (input (:include stream) (:constructor make-input (data index &optional path))
                  (:copier nil) (:predicate input-stream-p))
  data index)

(defstruct (output (:include stream) (:constructor make-output (buffer &key path sink))
                   (:copier nil) (:predicate output-stream-p))
  ;; A vector with a fill pointer, or else NIL and a function that takes each string.
  buffer sink
  (column 0))

(defun make-buffer (type) (make-array 64 :element-type type :fill-pointer 0))

(setq *standard-input* (make-input "" 0)
      *standard-output* (make-output nil :sink (lambda (string) (%write-terminal nil string)))
      *error-output* (make-output nil :sink (lambda (string) (%write-terminal t string)))
      *trace-output* *standard-output* *terminal-io* *standard-output*
      *debug-io* *standard-output* *query-io* *standard-output*
      *print-escape* t *print-base* 10 *print-case* :upcase *print-gensym* t *print-array* t
      *read-base* 10 *read-eval* t)

(defun open-stream-p (stream) (stream-open-p stream))
(defun make-string-output-stream (&key element-type) (make-output (make-buffer 'character)))
(defun make-string-input-stream (string &optional (start 0) end)
  (make-input (if end (subseq string 0 end) string) start))

(defun make-broadcast-stream (&rest streams)
  (make-output nil :sink (lambda (string) (dolist (stream streams) (write-string string stream)))))

(defun get-output-stream-string (stream)
  (prog1 (copy-seq (output-buffer stream))
    (setf (fill-pointer (output-buffer stream)) 0)))

(defun close (stream &key abort)
  (when (and (stream-open-p stream) (stream-path stream) (output-stream-p stream) (not abort))
    (%write-file (stream-path stream) (output-buffer stream)))
  (setf (stream-open-p stream) nil)
  t)

(defmacro with-open-stream ((variable form) &body body)
  (with-gensyms (abort)
    (multiple-value-bind (declarations forms) (split-body body)
      `(let ((,variable ,form) (,abort t))
         ,@declarations
         (unwind-protect (multiple-value-prog1 (progn ,@forms) (setq ,abort nil))
           (when ,variable (close ,variable :abort ,abort)))))))

(defmacro with-output-to-string ((variable &optional string &key element-type) &body body)
  (if string
      `(let ((,variable (make-output ,string))) ,@body)
      `(let ((,variable (make-string-output-stream))) ,@body (get-output-stream-string ,variable))))

(defmacro with-input-from-string ((variable string &key (start 0) end) &body body)
  `(let ((,variable (make-string-input-stream ,string ,start ,end))) ,@body))

;;; Input

(defun designated-input (stream) (if (symbolp stream) *standard-input* stream))
(defun at-end (stream error-p value) (if error-p (error 'end-of-file :stream stream) value))

(defun read-char (&optional stream (error-p t) eof-value recursive-p)
  (let* ((stream (designated-input stream)) (index (input-index stream)))
    (cond ((>= index (length (input-data stream))) (at-end stream error-p eof-value))
          (t (setf (input-index stream) (1+ index))
             (aref (input-data stream) index)))))

(define-synonyms read-byte read-char)

(defun unread-char (character &optional stream)
  (decf (input-index (designated-input stream)))
  nil)

(defun peek-char (&optional type stream (error-p t) eof-value recursive-p)
  (loop (let ((character (read-char stream nil)))
          (cond ((null character) (return (at-end stream error-p eof-value)))
                ((if (eq type t) (not (blankp character)) (member type (list nil character)))
                 (unread-char character stream)
                 (return character))))))

(defun read-line (&optional stream (error-p t) eof-value recursive-p)
  (let* ((stream (designated-input stream)) (data (input-data stream)) (start (input-index stream))
         (end (position #\Newline data :start start)))
    (setf (input-index stream) (if end (1+ end) (length data)))
    (values (if (< start (length data)) (subseq data start end) (at-end stream error-p eof-value))
            (not end))))

(defun read-sequence (sequence stream &key (start 0) end)
  (let* ((data (input-data stream)) (index (input-index stream))
         (count (min (- (or end (length sequence)) start) (- (length data) index))))
    (replace sequence data :start1 start :end1 end :start2 index)
    (incf (input-index stream) count)
    (+ start count)))

(defun read (&optional stream (error-p t) eof-value recursive-p)
  (let ((stream (designated-input stream)))
    (multiple-value-bind (form end found-p) (%read (input-data stream) (input-index stream))
      (setf (input-index stream) end)
      (if found-p form (at-end stream error-p eof-value)))))

(defun read-from-string (string &optional (error-p t) eof-value &key (start 0) end)
  (let ((stream (make-string-input-stream string start end)))
    (values (read stream error-p eof-value) (input-index stream))))

;;; Output

(defun designated-output (stream) (if (symbolp stream) *standard-output* stream))

(defun append-to-buffer (buffer sequence)
  (let* ((start (fill-pointer buffer)) (end (+ start (length sequence))))
    (when (> end (array-total-size buffer))
      (adjust-array buffer (* 2 end)))
    (setf (fill-pointer buffer) end)
    (replace buffer sequence :start1 start)))

(defun write-string (string &optional stream &key (start 0) end)
  (let ((stream (designated-output stream)) (part (%subvector string start end)))
    (setf (output-column stream) (or (%vector-position #\Newline (reverse part) 0 nil)
                                     (+ (output-column stream) (length part))))
    (if (output-buffer stream)
        (append-to-buffer (output-buffer stream) part)
        (funcall (output-sink stream) part))
    string))

(defun write-char (character &optional stream)
  (let ((stream (designated-output stream)))
    (cond ((output-buffer stream)
           (vector-push-extend character (output-buffer stream))
           (setf (output-column stream)
                 (if (eql character #\Newline) 0 (1+ (output-column stream)))))
          (t (write-string (string character) stream)))
    character))

(defun write-byte (byte stream) (vector-push-extend byte (output-buffer stream)) byte)

(defun write-sequence (sequence stream &key (start 0) end)
  (if (stringp sequence)
      (write-string sequence stream :start start :end end)
      (append-to-buffer (output-buffer stream) (subseq sequence start end)))
  sequence)

(defun terpri (&optional stream) (write-char #\Newline stream) nil)
(defun write-line (string &optional stream) (write-string string stream) (terpri stream) string)
(defun fresh-line (&optional stream)
  (and (> (output-column (designated-output stream)) 0) (not (terpri stream))))
(defun finish-output (&optional stream) nil)
(define-synonyms force-output finish-output clear-output finish-output)

(defun write-to-string (object &key (escape *print-escape*) (base *print-base*)
                                 ((:level *print-level*) *print-level*)
                                 ((:length *print-length*) *print-length*) &allow-other-keys)
  (cond ((not (conditionp object)) (%print object escape base))
        (escape (format nil "#<~S>" (condition-type object)))
        (t (with-output-to-string (stream) (report-condition object stream)))))

(defun write (object &rest options &key stream &allow-other-keys)
  (write-string (apply #'write-to-string object options) stream)
  object)

(defun prin1-to-string (object) (write-to-string object :escape t))
(defun princ-to-string (object) (write-to-string object :escape nil))
(defun prin1 (object &optional stream) (write object :stream stream :escape t))
(defun princ (object &optional stream) (write object :stream stream :escape nil))
(defun print (object &optional stream) (format (or stream t) "~%~S " object) object)

(defmacro print-unreadable-object ((object stream &key type identity) &body body)
  `(progn (format ,stream "#<~@[~S ~]" (and ,type (type-of ,object)))
          ,@body
          (write-char #\> ,stream)
          nil))

(defmacro with-standard-io-syntax (&body body)
  `(let ((*package* (find-package "CL-USER")) (*print-base* 10) (*print-escape* t)
         (*print-length* nil) (*print-level* nil))
     ,@body))
