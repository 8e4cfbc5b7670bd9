;;;; Compiles, checks and times benchmarks.  This file runs unchanged on Corten and on SBCL.
;;;;
;;;; A program is a file that defines the function RUN and the variable *EXPECTED*, which holds
;;;; what RUN must return.  Each time is printed on a line of its own, for the driver.

(defpackage #:corten-bench
  (:use #:common-lisp)
  (:export #:*scratch* #:measure-program #:measure-libraries))

(in-package #:corten-bench)

(defvar *expected*)
(defvar *scratch* nil "A directory for FASLs and data, which lasts for all the rounds of a Lisp.")

(defun scratch-file (name)
  (merge-pathnames name *scratch*))

(declaim (inline next-seed))
(defun next-seed (seed)
  "The next number of Park and Miller's generator, so that every Lisp sees the same data."
  (declare (type (unsigned-byte 31) seed))
  (mod (* seed 48271) 2147483647))

(defmacro quietly (&body body)
  `(let ((*standard-output* (make-broadcast-stream))
         (*error-output* (make-broadcast-stream)))
     ,@body))

(defun microseconds (function)
  "The processor time that a call of FUNCTION takes, and its value."
  (let* ((start (get-internal-run-time))
         (result (funcall function)))
    (values (round (* (- (get-internal-run-time) start) 1000000) internal-time-units-per-second)
            result)))

(defun report (name microseconds)
  (format t "~&microseconds ~(~A~) ~D~%" name microseconds))

(defun measure (name function expected)
  (multiple-value-bind (microseconds result) (quietly (microseconds function))
    (unless (equal result expected)
      (error "~A returned ~S, and should return ~S." name result expected))
    (report name microseconds)))

(defun load-compiled (source &key (strict t))
  "Loads the FASL of SOURCE, which the first round makes."
  (let ((fasl (scratch-file (format nil "~A-~A.fasl" (first (last (pathname-directory source)))
                                    (pathname-name source)))))
    (unless (probe-file fasl)
      (when (and (nth-value 2 (compile-file source :output-file fasl :verbose nil :print nil))
                 strict)
        (error "~A did not compile cleanly." source)))
    (load fasl)))

(defun measure-program (source)
  "Runs the program twice, since the first run also pays for fresh memory and empty caches."
  (load-compiled source)
  (loop repeat 2 do (measure (pathname-name source) 'run *expected*)))
