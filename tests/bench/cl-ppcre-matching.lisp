;;;; Matching with CL-PPCRE: searching, splitting, capturing and replacing.

(in-package #:corten-bench)

(defun log-text ()
  (with-output-to-string (out)
    (loop repeat 2000
          for seed = 1 then (next-seed seed)
          do (format out "10.~D.0.~D - user~D@example.org [2001-02-~2,'0D] ~
                          \"GET /a/~36R.html\" ~D~%"
                     (mod seed 256) (mod seed 199) (mod seed 1000) (1+ (mod seed 28)) seed
                     (if (evenp seed) 200 404)))))

(defun scan-log (text)
  (+ (length (cl-ppcre:all-matches "[\\w.+-]+@[\\w.-]+\\.\\w+" text))
     (length (cl-ppcre:all-matches-as-strings "(?:\\d{1,3}\\.){3}\\d{1,3}" text))
     (length (cl-ppcre:all-matches "(?i)post|get|head" text))
     (length (cl-ppcre:regex-replace-all "(\\d+)-(\\d+)-(\\d+)" text "\\3/\\2/\\1"))
     (loop for line in (cl-ppcre:split "\\n" text)
           sum (cl-ppcre:register-groups-bind (path (#'parse-integer status))
                   ("\"[A-Z]+ (.*?)\" (\\d+)$" line)
                 (+ (length path) status)))))

(defun run ()
  (let ((text (log-text)))
    (loop repeat 8 sum (scan-log text))))

(defparameter *expected* 6352600)
