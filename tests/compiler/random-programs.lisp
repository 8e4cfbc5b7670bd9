;;;; Random programs give the reference evaluator's results at each policy, with every pass
;;;; verified.

(in-package "CORTEN-TEST")

(dolist (name '("evaluator" "generator" "data" "check"))
  (load (merge-pathnames (concatenate 'string "random/" name) *load-truename*)))

(deftest random-programs (corten-random:check-programs 0 3000) nil)
