;;;; Synonym and two-way streams, which hand each operation to one other stream.

(in-package "SB!IMPL")

(defmacro define-forwarding-operations (name input output control)
  "Defines a table that reads from the form INPUT and writes to OUTPUT, both in terms of STREAM."
  `(define-operations ,name
     :read-char (lambda (stream) (next-character ,input))
     :read-byte (lambda (stream) (read-byte ,input nil nil))
     :unread-char (lambda (stream character) (unread-character character ,input))
     :write-char (lambda (stream character) (put-character character ,output))
     :write-string (lambda (stream string start end) (put-string string ,output start end))
     :write-byte (lambda (stream integer) (write-byte integer ,output))
     :control ,control))

(declaim (inline synonym-target))
(defun synonym-target (stream)
  (symbol-value (synonym-stream-symbol stream)))

(defun synonym-control (stream request argument)
  (case request
    (:close (mark-stream-closed stream))
    (t (stream-control (synonym-target stream) request argument))))

(define-forwarding-operations synonym-operations
  (synonym-target stream) (synonym-target stream) #'synonym-control)

(defun make-synonym-stream (symbol)
  "A stream that stands for whichever stream is the value of SYMBOL."
  (declare (type symbol symbol))
  (%make-synonym-stream (synonym-operations) symbol))

(defun check-input-stream (stream)
  (if (and (streamp stream) (input-stream-p stream))
      stream
      (error 'type-error :datum stream :expected-type '(and stream (satisfies input-stream-p)))))

(defun check-output-stream (stream)
  (if (and (streamp stream) (output-stream-p stream))
      stream
      (error 'type-error :datum stream :expected-type '(and stream (satisfies output-stream-p)))))

(defun paired-stream-control (stream input output request argument)
  (case request
    ((:input-p :output-p) t)
    ((:listen :peek :clear-input :interactive-p :line-and-column)
     (stream-control input request argument))
    ((:column :clear-output :force-output :finish-output :string-length)
     (stream-control output request argument))
    (:element-type (let ((in (stream-element-type input))
                         (out (stream-element-type output)))
                     (if (equal in out) in `(and ,in ,out))))
    (t (default-stream-control stream request argument))))

(defun two-way-control (stream request argument)
  (paired-stream-control stream (two-way-stream-input-stream stream)
                         (two-way-stream-output-stream stream) request argument))

(define-forwarding-operations two-way-operations
  (two-way-stream-input-stream stream) (two-way-stream-output-stream stream) #'two-way-control)

(defun make-two-way-stream (input-stream output-stream)
  "A stream that reads from INPUT-STREAM and writes to OUTPUT-STREAM."
  (%make-two-way-stream (two-way-operations) (check-input-stream input-stream)
                        (check-output-stream output-stream)))
