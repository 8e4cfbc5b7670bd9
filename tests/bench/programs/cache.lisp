;;;; Long-lived allocation: a large table of records, which are replaced at random.

(in-package #:corten-bench)

(defstruct record id name history)

(defun new-record (id)
  (make-record :id id
               :name (make-string (+ 4 (mod id 12)) :initial-element #\x)
               :history (list id (* 1d0 id) (vector id id))))

(defun run ()
  (let ((table (make-array 200000 :initial-element nil)))
    (loop repeat 700000
          for seed = 1 then (next-seed seed)
          do (setf (svref table (mod seed (length table))) (new-record seed)))
    (loop for record across table
          when record
            sum (+ (length (record-name record)) (mod (first (record-history record)) 10)))))

(defparameter *expected* 2714658)
