;;;; Untyped calls and arithmetic: the doubly recursive Fibonacci function.

(in-package #:corten-bench)

(defun fibonacci (n)
  (if (< n 2)
      n
      (+ (fibonacci (- n 1)) (fibonacci (- n 2)))))

(defun run ()
  (fibonacci 38))

(defparameter *expected* 39088169)
