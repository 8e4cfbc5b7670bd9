;;;; EQUAL tables with list keys: Conway's game of life on an unbounded board.

(in-package #:corten-bench)

(defun neighbours (cell)
  (destructuring-bind (x y) cell
    (loop for dx from -1 to 1
          append (loop for dy from -1 to 1
                       unless (= dx dy 0)
                         collect (list (+ x dx) (+ y dy))))))

(defun generation (board)
  (let ((counts (make-hash-table :test 'equal))
        (next (make-hash-table :test 'equal)))
    (loop for cell being the hash-keys of board
          do (dolist (neighbour (neighbours cell))
               (incf (gethash neighbour counts 0))))
    (maphash (lambda (cell count)
               (when (or (= count 3) (and (= count 2) (gethash cell board)))
                 (setf (gethash cell next) t)))
             counts)
    next))

(defun run ()
  (let ((board (make-hash-table :test 'equal)))
    (dolist (cell '((1 0) (2 0) (0 1) (1 1) (1 2)))
      (setf (gethash cell board) t))
    (dotimes (round 1000 (hash-table-count board))
      (setq board (generation board)))))

(defparameter *expected* 156)
