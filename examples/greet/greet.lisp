(defpackage #:greet
  (:use #:common-lisp)
  (:export #:greeting #:main))

(in-package #:greet)

(defun greeting (names &key shout)
  "A sentence that greets NAMES."
  (let ((text (format nil "Hello, ~{~A~#[~; and ~:;, ~]~}!" names)))
    (if shout (string-upcase text) text)))

(defun main ()
  "The program's entry point."
  (let* ((arguments (uiop:command-line-arguments))
         (names (remove "--shout" arguments :test #'string=)))
    (when (or (null names) (member "--help" names :test #'string=))
      (uiop:die 2 "Usage: ~A [--shout] NAME..." (uiop:argv0)))
    (write-line (greeting names :shout (member "--shout" arguments :test #'string=)))))
