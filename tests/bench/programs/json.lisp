;;;; Characters and string streams: parses JSON into hash tables and lists.

(in-package #:corten-bench)

(defun parse-string (in)
  (let ((buffer (make-array 8 :element-type 'character :adjustable t :fill-pointer 0)))
    (loop for char = (read-char in)
          until (char= char #\")
          do (vector-push-extend (if (char= char #\\) (read-char in) char) buffer))
    (coerce buffer 'simple-string)))

(defun parse-word (in)
  (let ((word (with-output-to-string (out)
                (loop while (alphanumericp (peek-char nil in))
                      do (write-char (read-char in) out)))))
    (if (digit-char-p (char word 0))
        (parse-integer word)
        (intern (string-upcase word) :keyword))))

(defun parse-items (in closer)
  (loop until (char= (peek-char t in) closer)
        collect (parse-value in)
        when (find (peek-char t in) ",:")
          do (read-char in)
        finally (read-char in)))

(defun parse-value (in)
  (case (peek-char t in)
    (#\" (read-char in) (parse-string in))
    (#\[ (read-char in) (parse-items in #\]))
    (#\{ (read-char in)
     (loop with table = (make-hash-table :test #'equal)
           for (key value) on (parse-items in #\}) by #'cddr
           do (setf (gethash key table) value)
           finally (return table)))
    (t (parse-word in))))

(defun run ()
  (loop with text = "{\"name\": \"Angel of the \\\"North\\\"\", \"tonnes\": 208, \"open\": true,
                      \"spans\": [20, 54, 1998],
                      \"site\": {\"town\": \"Gateshead\", \"fee\": null}}"
        repeat 30000
        for table = (with-input-from-string (in text) (parse-value in))
        sum (+ (reduce #'+ (gethash "spans" table)) (length (gethash "name" table)))))

(defparameter *expected* 62760000)
