;;;; Untyped list walking: counts the ways to place queens so that none attacks another.

(in-package #:corten-bench)

(defun safe-p (column placed)
  (loop for other in placed
        for distance from 1
        never (or (= other column) (= other (+ column distance)) (= other (- column distance)))))

(defun count-placements (size remaining placed)
  (if (zerop remaining)
      1
      (loop for column below size
            when (safe-p column placed)
              sum (count-placements size (1- remaining) (cons column placed)))))

(defun run ()
  (count-placements 12 12 '()))

(defparameter *expected* 14200)
