;;;; Typed fixnums: the most prefix reversals that any permutation needs.

(in-package #:corten-bench)

(deftype permutation () '(simple-array fixnum (*)))

(defun count-flips (source stack)
  (declare (type permutation source stack) (optimize (speed 2)))
  (replace stack source)
  (loop for top = (aref stack 0)
        until (zerop top)
        count t
        do (loop for low of-type fixnum from 0
                 for high of-type fixnum downfrom top
                 while (< low high)
                 do (rotatef (aref stack low) (aref stack high)))))

(defun most-flips (size)
  (let ((items (make-array size :element-type 'fixnum
                                :initial-contents (loop for i below size collect i)))
        (stack (make-array size :element-type 'fixnum))
        (most 0))
    (labels ((permute (start)
               (declare (fixnum start))
               (if (= start size)
                   (setq most (max most (count-flips items stack)))
                   (loop for i from start below size
                         do (rotatef (aref items start) (aref items i))
                            (permute (1+ start))
                            (rotatef (aref items start) (aref items i))))))
      (permute 0))
    most))

(defun run ()
  (loop repeat 4 sum (most-flips 9)))

(defparameter *expected* 120)
