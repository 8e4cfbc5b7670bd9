;;;; Streams that are defined by methods.

(in-package "CORTEN-TEST")

(defclass list-source (sb-gray:fundamental-character-input-stream) ((items :initarg :items)))
(defmethod sb-gray:stream-read-char ((stream list-source))
  (or (pop (slot-value stream 'items)) :eof))
(defmethod sb-gray:stream-unread-char ((stream list-source) character)
  (push character (slot-value stream 'items))
  nil)
(defun list-source (text) (make-instance 'list-source :items (coerce text 'list)))

(defclass shouter (sb-gray:fundamental-character-output-stream)
  ((target :initarg :target) (column :initform 0 :reader sb-gray:stream-line-column)))
(defmethod sb-gray:stream-write-char ((stream shouter) character)
  (with-slots (target column) stream
    (setf column (if (char= character #\Newline) 0 (1+ column)))
    (write-char (char-upcase character) target)))
(defmacro shouting (&body body)
  `(with-output-to-string (target)
     (let ((out (make-instance 'shouter :target target))) ,@body)))

(defclass octet-queue (sb-gray:fundamental-binary-input-stream
                       sb-gray:fundamental-binary-output-stream)
  ((octets :initform '())))
(defmethod stream-element-type ((stream octet-queue)) '(unsigned-byte 8))
(defmethod sb-gray:stream-read-byte ((stream octet-queue))
  (or (pop (slot-value stream 'octets)) :eof))
(defmethod sb-gray:stream-write-byte ((stream octet-queue) octet)
  (with-slots (octets) stream (setf octets (append octets (list octet))))
  octet)

(deftest gray-types
    (let ((stream (list-source "")))
      (values (streamp stream) (typep stream 'stream) (input-stream-p stream)
              (output-stream-p stream) (stream-element-type stream)
              (values (subtypep 'list-source 'stream))))
  t t t nil character t)

(deftest gray-reading
    (let ((in (list-source (format nil "(a . 12)rest~%end"))))
      (values (cdr (read in)) (peek-char nil in) (read-char-no-hang in) (read-line in)
              (multiple-value-list (read-line in)) (read-line in nil :done) (listen in)))
  12 #\r #\r "est" ("end" t) :done nil)
(deftest-error gray-end-of-file end-of-file (read-char (list-source "")))

(deftest gray-writing
    (substitute #\/ #\Newline (shouting (format out "~&a~4Tb~&~&~S" "c") (terpri out)))
  "A   B/\"C\"/")
(deftest gray-inside-composite
    (shouting (let ((both (make-two-way-stream (list-source "xy") out)))
                (write-char (read-char both) both)))
  "X")

(deftest gray-sequences
    (let ((queue (make-instance 'octet-queue)) (buffer (vector 0 0 0 0)))
      (write-sequence '(1 2 3) queue :start 1)
      (write-byte 4 queue)
      (values (read-byte queue) (read-sequence buffer queue :start 1) buffer))
  2 3 #(0 3 4 0))

(deftest gray-closing
    (let ((stream (list-source "")))
      (with-open-stream (in stream) (open-stream-p in))
      (open-stream-p stream))
  nil)

(defclass tabbing-stream (sb-gray:fundamental-character-output-stream) ((column :initform nil)))

(defmethod sb-gray:stream-advance-to-column ((stream tabbing-stream) column)
  (setf (slot-value stream 'column) column))

(deftest format-advances-to-a-column
    (let ((stream (make-instance 'tabbing-stream)))
      (format stream "~10T")
      (slot-value stream 'column))
  10)
