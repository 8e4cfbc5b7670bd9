;;;; Closures: turns an expression into a tree of them, and calls it many times.

(in-package #:corten-bench)

(defun analyse (expression)
  (cond ((integerp expression) (lambda (x) (declare (ignore x)) expression))
        ((symbolp expression) (lambda (x) x))
        (t (let ((left (analyse (second expression)))
                 (right (analyse (third expression))))
             (ecase (first expression)
               (+ (lambda (x) (+ (funcall left x) (funcall right x))))
               (- (lambda (x) (- (funcall left x) (funcall right x))))
               (max (lambda (x) (max (funcall left x) (funcall right x)))))))))

(defun make-accumulator ()
  (let ((total 0))
    (lambda (amount) (incf total amount))))

(defun run ()
  (let ((function (analyse '(+ (max (- x 500) (- 900 x)) (- (+ x (+ x 7)) (max x 1000)))))
        (accumulator (make-accumulator)))
    (dotimes (x 10000000 (funcall accumulator 0))
      (funcall accumulator (funcall function x)))))

(defparameter *expected* 99995059990200)
