;;;; The sequence functions, on lists and vectors of undeclared type.

(in-package #:corten-bench)

(defun summarize (items)
  (let ((evens (remove-if #'oddp items)))
    (+ (reduce #'+ evens)
       (count-if (lambda (item) (> item 500)) items)
       (or (position 999 items) 0)
       (or (find 7 items :key (lambda (item) (mod item 97)) :from-end t) 0)
       (length (remove-duplicates (subseq items 0 30)))
       (reduce #'max (map 'vector #'- items (reverse items)))
       (count 0 (substitute-if 0 #'evenp items))
       (or (search (subseq items 150 155) items) 0)
       (or (mismatch items evens) 0)
       (if (every #'integerp (concatenate 'list evens items)) 1 0))))

(defun run ()
  (let* ((list (loop repeat 200 for seed = 7 then (next-seed seed) collect (mod seed 1000)))
         (inputs (list list (coerce list 'vector) (coerce list '(vector (unsigned-byte 16))))))
    (loop repeat 4000 sum (reduce #'+ inputs :key #'summarize))))

(defparameter *expected* 563340000)
