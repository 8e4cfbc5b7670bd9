;;;; Hash tables with string keys: counts how often each word occurs.

(in-package #:corten-bench)

(defun make-word (number)
  (let ((word (make-string (+ 5 (mod number 7)))))
    (dotimes (index (length word) word)
      (setf (char word index) (char "abcdefghijklmnopqrstuvwxyz" (mod number 26)))
      (setq number (floor number 5)))))

(defun run ()
  (let ((words (loop repeat 100000
                     for seed = 1 then (next-seed seed)
                     collect (make-word (mod seed 20000))))
        (table (make-hash-table :test 'equal)))
    (dotimes (round 40)
      (dolist (word words)
        (incf (gethash word table 0))))
    (list (hash-table-count table)
          (loop for count being the hash-values of table maximize count))))

(defparameter *expected* '(19862 720))
