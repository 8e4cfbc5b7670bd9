;;;; Allocation: many short-lived binary trees, beside one that stays.

(in-package #:corten-bench)

(defun make-tree (depth)
  (if (zerop depth)
      nil
      (cons (make-tree (1- depth)) (make-tree (1- depth)))))

(defun count-nodes (tree)
  (if tree
      (+ 1 (count-nodes (car tree)) (count-nodes (cdr tree)))
      0))

(defun run ()
  (let ((kept (make-tree 20)))
    (+ (loop for depth from 6 to 18 by 4
             sum (loop repeat (ash 1 (- 23 depth))
                       sum (count-nodes (make-tree depth))))
       (count-nodes kept))))

(defparameter *expected* 34463199)
