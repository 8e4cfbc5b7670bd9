;;;; Bignums: a factorial, a Fibonacci number, and pi by Machin's formula.

(in-package #:corten-bench)

(defun factorial (n)
  (let ((product 1))
    (loop for factor from 2 to n do (setq product (* product factor)))
    product))

(defun fibonacci (n)
  (let ((a 0) (b 1))
    (dotimes (step n a)
      (psetq a b b (+ a b)))))

(defun arc-cotangent (x unity)
  (loop for power = (floor unity x) then (floor power (* x x))
        for divisor from 1 by 2
        for sign = 1 then (- sign)
        until (zerop power)
        sum (* sign (floor power divisor))))

(defun scaled-pi (digits)
  (let ((unity (expt 10 (+ digits 10))))
    (floor (- (* 16 (arc-cotangent 5 unity)) (* 4 (arc-cotangent 239 unity))) (expt 10 10))))

(defun run ()
  (list (mod (factorial 20000) 1000000007)
        (mod (fibonacci 200000) 1000000007)
        (mod (scaled-pi 20000) 1000000000)))

(defparameter *expected* '(368774859 216653165 490755178))
