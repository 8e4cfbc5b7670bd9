;;;; Bit vectors as sets: the transitive closure of a relation.

(in-package #:corten-bench)

(defun random-relation (size seed)
  (coerce (loop repeat size
                collect (let ((row (make-array size :element-type 'bit :initial-element 0)))
                          (loop repeat (mod (setq seed (next-seed seed)) 4)
                                do (setf (bit row (mod (setq seed (next-seed seed)) size)) 1))
                          row))
          'vector))

(defun close-relation (rows)
  (dotimes (middle (length rows) rows)
    (loop for row across rows
          when (= (bit row middle) 1)
            do (bit-ior row (aref rows middle) row))))

(defun run ()
  (loop for seed from 1 to 20
        for rows = (close-relation (random-relation 700 seed))
        sum (loop for row across rows
                  sum (count 1 (bit-andc2 row (aref rows 0)))
                  sum (or (position 1 row) 0))))

(defparameter *expected* 1575600)
