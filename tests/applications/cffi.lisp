;;;; CFFI's own tests.  They compile C into their directory, so they run from a copy.

(in-package "CORTEN-TEST")
(needs-programs "cc" "pkg-config")
(unless (zerop (sb-ext:process-exit-code (sb-ext:run-program "pkg-config" '("libffi") :search t)))
  (skip "libffi-dev"))

(let ((source (or (nth-value 2 (asdf/session:with-asdf-session () (asdf:locate-system "cffi")))
                  (skip "cffi")))
      (copy (ensure-directories-exist (uiop:xdg-cache-home "cffi-copy/"))))
  (uiop:run-program (list "cp" "-RL" (format nil "~A." (directory-namestring source))
                          (uiop:native-namestring copy)))
  (push copy asdf:*central-registry*))

(needs "cffi-tests")

(deftest own-tests (cffi-tests:run-all-cffi-tests) ())
