;;;; Loads other people's libraries through ASDF, and runs their own tests.  It runs on SBCL too.
;;;;
;;;;   corten --script tests/libraries/run.lisp            every library, each in its own process
;;;;   corten --script tests/libraries/run.lisp NAME       one, with all its output
;;;;
;;;; For one library the status is 77 if it, or something that it needs, is not installed.

(require :asdf)

(defpackage "CORTEN-LIBRARIES" (:use "COMMON-LISP"))
(in-package "CORTEN-LIBRARIES")

(defparameter *table*
  (uiop:read-file-forms (merge-pathnames "table.lisp-expr" *load-truename*))
  "Each library's system; and if it has tests, their system and a form that is true if they pass.")

(defconstant +not-installed+ 77)

(defun run-library (name)
  (destructuring-bind (&optional (system name) check)
      (rest (or (assoc name *table* :test #'string=)
                (uiop:die 2 "There is no library ~A in table.lisp-expr." name)))
    (handler-case (mapc #'asdf:load-system (list name system))
      (asdf:missing-component (condition)
        (uiop:die +not-installed+ "~A" condition)))
    (uiop:quit (if (or (null check) (eval (read-from-string check))) 0 1))))

(defun run-all-libraries ()
  (loop for (name tests) in *table*
        for status = (nth-value 2 (uiop:run-program
                                   (list sb-ext:*runtime-pathname* "--script"
                                         (uiop:native-namestring *load-truename*) name)
                                   :ignore-error-status t))
        count (eql status 0) into passed
        count (eql status +not-installed+) into skipped
        do (format t "~30A ~A~%" name (cond ((eql status +not-installed+) "is not installed")
                                            ((/= status 0) "FAILED")
                                            (tests "passes its tests")
                                            (t "loads")))
           (finish-output)
        finally (let ((failed (- (length *table*) passed skipped)))
                  (format t "~D passed, ~D failed, ~D skipped~%" passed failed skipped)
                  (uiop:quit (min failed 1)))))

(if (rest sb-ext:*posix-argv*)
    (run-library (second sb-ext:*posix-argv*))
    (run-all-libraries))
