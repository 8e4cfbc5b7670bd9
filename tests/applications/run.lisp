;;;; Runs the tests of one library: corten --script tests/applications/run.lisp NAME
;;;; Each file begins with NEEDS.  If something is not installed, the status is 77.

(load (merge-pathnames "../harness.lisp" *load-truename*))

(in-package "CORTEN-TEST")

(defun skip (missing)
  (format t "~&~A is not installed~%" missing)
  (sb-ext:exit :code 77))

(defun needs-programs (&rest names)
  (dolist (name names)
    (unless (zerop (sb-ext:process-exit-code
                    (sb-ext:run-program "/bin/sh" (list "-c" "command -v \"$0\"" name))))
      (skip name))))

(handler-case (require :asdf)
  (error () (skip "ASDF")))

(defun needs (&rest systems)
  "Loads SYSTEMS.  A port that does not know the version of its library is a failure."
  (let ((*compile-verbose* nil))
    (handler-bind ((asdf:missing-component
                     (lambda (condition) (skip (asdf/find-component:missing-requires condition))))
                   (sb-ext:unknown-library-version (lambda (condition) (error "~A" condition)))
                   (warning #'muffle-warning))
      (mapc #'asdf:load-system systems))))

(let ((file (merge-pathnames (first (last sb-ext:*posix-argv*)) *load-truename*)))
  (sb-ext:exit :code (if (run-test-files (list file)) 0 1)))
