;;;; SORT on a vector and STABLE-SORT on a list.

(in-package #:corten-bench)

(defun checksum (sequence)
  (reduce (lambda (sum item) (mod (+ (* sum 31) item) 1000000007)) sequence))

(defun run ()
  (let ((numbers (loop repeat 400000
                       for seed = 1 then (next-seed seed)
                       collect seed)))
    (list (checksum (sort (coerce numbers 'simple-vector) #'<))
          (checksum (stable-sort numbers #'> :key (lambda (item) (mod item 1000)))))))

(defparameter *expected* '(893548891 732080534))
