;;;; The standard list functions on short-lived lists.

(in-package #:corten-bench)

(defun shuffle-once (list table)
  (let* ((doubled (mapcar (lambda (item) (* 2 item)) list))
         (kept (remove-if (lambda (item) (zerop (mod item 3))) (append list (reverse doubled)))))
    (+ (length kept)
       (reduce #'+ kept)
       (length (member 150 kept))
       (cdr (assoc (nth 40 kept) table)))))

(defun run ()
  (let* ((list (loop for item below 200 collect item))
         (table (mapcar (lambda (item) (cons item (* item item))) list)))
    (loop repeat 50000 sum (shuffle-once list table))))

(defparameter *expected* 2189400000)
