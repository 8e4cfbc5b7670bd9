;;;; Hash tables with integer keys: insertion, lookup, removal and growth.

(in-package #:corten-bench)

(defun churn (seed)
  (let ((table (make-hash-table)) (hits 0))
    (dotimes (step 500000 (+ hits (hash-table-count table)))
      (setq seed (next-seed seed))
      (let ((key (mod seed 100000)))
        (cond ((zerop (mod step 5)) (remhash key table))
              ((gethash key table) (incf hits (incf (gethash key table))))
              (t (setf (gethash key table) 1)))))))

(defun run ()
  (loop for seed from 1 to 16 sum (churn seed)))

(defparameter *expected* 14777797)
