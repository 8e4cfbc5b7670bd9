;;;; Structures: builds and walks an unbalanced search tree.

(in-package #:corten-bench)

(defstruct (node (:constructor make-node (key)))
  (key 0 :type fixnum)
  (count 1 :type fixnum)
  (left nil :type (or null node))
  (right nil :type (or null node)))

(defun insert (node key)
  (cond ((null node) (make-node key))
        (t (cond ((< key (node-key node)) (setf (node-left node) (insert (node-left node) key)))
                 ((> key (node-key node)) (setf (node-right node) (insert (node-right node) key)))
                 (t (incf (node-count node))))
           node)))

(defun weight (node depth)
  (if node
      (+ (* depth (node-count node))
         (weight (node-left node) (1+ depth))
         (weight (node-right node) (1+ depth)))
      0))

(defun run ()
  (let ((seed 1))
    (loop repeat 100
          sum (let ((root nil))
                (dotimes (step 30000 (weight root 1))
                  (setq seed (next-seed seed)
                        root (insert root (mod seed 10000))))))))

(defparameter *expected* 48401693)
