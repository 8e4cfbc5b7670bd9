;;;; Runs the Lisp tests: corten --script tests/run.lisp [FILE...]
;;;; Without arguments it runs every file in tests/language/ and tests/compiler/.

(load (merge-pathnames "harness.lisp" *load-truename*))

(in-package "CORTEN-TEST")

(defun default-test-files ()
  (mapcan (lambda (pattern)
            (sort (directory (merge-pathnames pattern *load-truename*)) #'string<
                  :key #'namestring))
          '("language/*.lisp" "compiler/*.lisp")))

(defun requested-test-files ()
  ;; The command line may still hold the option that named this script.
  (let* ((arguments (rest sb-ext:*posix-argv*))
         (script (member "--script" arguments :test #'string=)))
    (if script (cddr script) arguments)))

(sb-ext:exit :code (if (run-test-files (or (requested-test-files) (default-test-files))) 0 1))
