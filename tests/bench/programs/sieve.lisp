;;;; Typed vectors of octets: the sieve of Eratosthenes.

(in-package #:corten-bench)

(defun count-primes (limit)
  (declare (type (integer 2 100000000) limit))
  (let ((composite (make-array limit :element-type '(unsigned-byte 8) :initial-element 0)))
    (loop for candidate from 2 below limit
          when (zerop (aref composite candidate))
            count (loop for multiple of-type fixnum from (* candidate candidate) below limit
                          by candidate
                        do (setf (aref composite multiple) 1)
                        finally (return t)))))

(defun run ()
  (loop repeat 80 sum (count-primes 1000000)))

(defparameter *expected* 6279840)
