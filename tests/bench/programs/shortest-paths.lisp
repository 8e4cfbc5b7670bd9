;;;; Adjustable vectors: Dijkstra's algorithm with a binary heap.

(in-package #:corten-bench)

(defun heap-insert (heap item)
  (loop for child = (vector-push-extend item heap) then parent
        for parent = (floor (1- child) 2)
        while (and (plusp child) (< (car (aref heap child)) (car (aref heap parent))))
        do (rotatef (aref heap child) (aref heap parent))))

(defun heap-remove (heap)
  (rotatef (aref heap 0) (aref heap (1- (length heap))))
  (prog1 (vector-pop heap)
    (loop with parent = 0
          for child = (1+ (* 2 parent))
          while (< child (length heap))
          do (when (and (< (1+ child) (length heap))
                        (< (car (aref heap (1+ child))) (car (aref heap child))))
               (incf child))
             (when (<= (car (aref heap parent)) (car (aref heap child)))
               (return))
             (rotatef (aref heap parent) (aref heap child))
             (setq parent child))))

(defun distances (size)
  (let ((best (make-array (list size size) :initial-element nil))
        (heap (make-array 8 :adjustable t :fill-pointer 0)))
    (heap-insert heap (list 0 0 0))
    (loop until (zerop (length heap))
          do (destructuring-bind (distance x y) (heap-remove heap)
               (unless (aref best x y)
                 (setf (aref best x y) distance)
                 (loop for (dx dy) in '((0 1) (1 0) (0 -1) (-1 0))
                       for u = (+ x dx)
                       for v = (+ y dy)
                       when (and (array-in-bounds-p best u v) (null (aref best u v)))
                         do (heap-insert heap (list (+ distance 1 (mod (* u v 7) 9)) u v))))))
    best))

(defun run ()
  (aref (distances 300) 299 299))

(defparameter *expected* 604)
