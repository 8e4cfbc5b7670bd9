;;;; Compiles, checks and times one benchmark.  This file runs unchanged on any Common Lisp.
;;;;
;;;; A benchmark is a file that defines the function RUN and the variable *EXPECTED*, which holds
;;;; what RUN must return.

(defpackage #:corten-bench
  (:use #:common-lisp)
  (:export #:measure))

(in-package #:corten-bench)

(defvar *expected*)

(declaim (inline next-seed))
(defun next-seed (seed)
  "The next number of Park and Miller's generator, so that every Lisp sees the same data."
  (declare (type (unsigned-byte 31) seed))
  (mod (* seed 48271) 2147483647))

(defun checked-microseconds (source function)
  (let* ((start (get-internal-real-time))
         (result (funcall function))
         (ticks (- (get-internal-real-time) start)))
    (unless (equal result *expected*)
      (error "~A returned ~S, and should return ~S." source result *expected*))
    (round (* ticks 1000000) internal-time-units-per-second)))

(defun measure (source fasl)
  "Compiles SOURCE into FASL and prints the best time of three runs."
  (multiple-value-bind (output warnings-p failure-p)
      (compile-file source :output-file fasl :verbose nil :print nil)
    (declare (ignore warnings-p))
    (when failure-p
      (error "~A did not compile cleanly." source))
    (load output))
  (format t "~&microseconds ~D~%"
          (loop repeat 3 minimize (checked-microseconds source 'run))))
