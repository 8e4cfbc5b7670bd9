;;;; The pretty printer, on nested data.

(in-package #:corten-bench)

(defun nest (depth seed)
  (if (zerop depth)
      (nth (mod seed 4) '(:alpha 12345 "text" :omega))
      (loop repeat (+ 2 (mod seed 4))
            collect (nest (1- depth) (setq seed (next-seed (+ (mod seed 99991) depth)))))))

(defun run ()
  (loop for seed from 1 to 300
        sum (count-if #'alphanumericp
                      (write-to-string (nest 5 seed) :pretty t :right-margin 72))))

(defparameter *expected* 738059)
