;;;; Text files: writes lines, and reads them by line and by character.

(in-package #:corten-bench)

(defun write-log (path)
  (with-open-file (out path :direction :output :if-exists :supersede :external-format :utf-8)
    (dotimes (number 150000)
      (write-string "GET /pages/index.html?visitor=" out)
      (princ number out)
      (write-char #\Space out)
      (write-line (if (evenp number) "200 OK" "404 Not Found") out))))

(defun run ()
  (let ((path (scratch-file "log.txt")))
    (write-log path)
    (list (with-open-file (in path :external-format :utf-8)
            (loop for line = (read-line in nil)
                  while line
                  sum (parse-integer line :start (1+ (position #\= line)) :junk-allowed t)))
          (with-open-file (in path :external-format :utf-8)
            (loop for char = (read-char in nil) while char count (char= char #\o))))))

(defparameter *expected* '(11249925000 300000))
