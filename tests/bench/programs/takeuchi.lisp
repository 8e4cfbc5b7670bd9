;;;; Untyped calls with several arguments, one of them a tail call: Takeuchi's function.

(in-package #:corten-bench)

(defun takeuchi (x y z)
  (if (< y x)
      (takeuchi (takeuchi (1- x) y z) (takeuchi (1- y) z x) (takeuchi (1- z) x y))
      z))

(defun run ()
  (takeuchi 30 20 10))

(defparameter *expected* 11)
