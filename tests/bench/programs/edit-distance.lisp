;;;; Untyped strings and two-dimensional arrays: Levenshtein's distance.

(in-package #:corten-bench)

(defun edit-distance (a b)
  (let ((costs (make-array (list (1+ (length a)) (1+ (length b))) :initial-element 0)))
    (loop for i to (length a) do (setf (aref costs i 0) i))
    (loop for j to (length b) do (setf (aref costs 0 j) j))
    (loop for i from 1 to (length a)
          do (loop for j from 1 to (length b)
                   do (setf (aref costs i j)
                            (min (1+ (aref costs (1- i) j))
                                 (1+ (aref costs i (1- j)))
                                 (+ (aref costs (1- i) (1- j))
                                    (if (char-equal (char a (1- i)) (char b (1- j))) 0 1))))))
    (aref costs (length a) (length b))))

(defun run ()
  (let ((words (sort (loop for number from 100 below 2000 by 11
                           collect (format nil "~@R-~36R" number (expt number 9)))
                     #'string<)))
    (loop for (a . others) on words
          sum (loop for b in others sum (edit-distance a (string-capitalize b))))))

(defparameter *expected* 320511)
