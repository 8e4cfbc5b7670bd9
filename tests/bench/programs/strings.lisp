;;;; The standard string functions: joining, splitting, searching and changing case.

(in-package #:corten-bench)

(defun split (text)
  (loop for start = 0 then (1+ end)
        for end = (position #\Space text :start start)
        collect (subseq text start end)
        while end))

(defun join (words)
  (with-output-to-string (out)
    (dolist (word words)
      (write-string word out)
      (write-char #\- out))))

(defun score (text)
  (let* ((words (split text))
         (joined (join (mapcar #'string-upcase words))))
    (+ (search "PATINA" joined)
       (count #\E joined)
       (length (concatenate 'string joined (reverse text)))
       (count "THE" words :test #'string-equal))))

(defun run ()
  (let ((text (copy-seq "the steel is left in the rain until a patina keeps the weather out")))
    (loop repeat 100000 sum (score text))))

(defparameter *expected* 18400000)
