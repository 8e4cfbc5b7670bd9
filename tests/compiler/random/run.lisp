;;;; Checks the random programs with the seeds FIRST-SEED and COUNT from the command line.

(dolist (name '("evaluator" "generator" "data" "check"))
  (load (merge-pathnames name *load-truename*)))

(destructuring-bind (first count) (mapcar #'parse-integer (last sb-ext:*posix-argv* 2))
  (let ((failed (length (corten-random:check-programs first count))))
    (format t "~D passed, ~D failed~%" (- count failed) failed)
    (sb-ext:exit :code (min failed 1))))
