;;;; Pauses and peak memory beside 1 GB of live data:
;;;;   corten --dynamic-space-size 8GB --script tests/measure/pauses.lisp
;;;; It runs on SBCL too.  The data is a vector of trees.  Each step makes eight trees that die at
;;;; once, and one that replaces an old one at random.  The pause of a step is its processor time,
;;;; so that other programs on the machine do not count.

(defconstant +trees+ (ash 1 20) "Each has 63 conses, and so takes 1 KB with its element.")
(defconstant +steps+ 1500000)
(defconstant +steps-per-reading+ 16)

(defun make-tree (depth)
  (and (plusp depth) (cons (make-tree (1- depth)) (make-tree (1- depth)))))

(defvar *garbage*)
(defvar *trees* (make-array +trees+ :initial-element nil))

(defun collections ()
  "A value that changes with each collection, and the count of full ones if that is known."
  #+corten (values (sb-kernel:heap-statistic :collection-microseconds)
                   (sb-kernel:heap-statistic :full-collections))
  #-corten (values sb-ext:*gc-run-time* 0))

(defun pauses (steps function)
  "The milliseconds of the nursery collections in STEPS calls to FUNCTION, and of the full ones."
  (let ((nursery '()) (full '()))
    (loop for first below steps by +steps-per-reading+
          do (multiple-value-bind (stamp count) (collections)
               (let ((start (get-internal-run-time)))
                 (dotimes (step +steps-per-reading+)
                   (funcall function (+ first step)))
                 (let ((time (/ (* 1000.0 (- (get-internal-run-time) start))
                                internal-time-units-per-second)))
                   (multiple-value-bind (new-stamp new-count) (collections)
                     (cond ((/= new-count count) (push time full))
                           ((/= new-stamp stamp) (push time nursery))))))))
    (values (sort nursery #'<) (sort full #'<))))

(defun measure (name steps function)
  (multiple-value-bind (nursery full) (pauses steps function)
    (flet ((percentile (fraction) (nth (floor (* fraction (1- (length nursery)))) nursery)))
      (format t "~A: ~D pauses, median ~,1F ms, 99th percentile ~,1F ms~
                 ~@[; the longest full collection took ~D ms~]~%"
              name (length nursery) (percentile 1/2) (percentile 99/100)
              (and full (round (first (last full))))))))

(measure "growing" +trees+ (lambda (step) (setf (svref *trees* step) (make-tree 6))))

(let ((seed 1))
  (measure "steady" +steps+
          (lambda (step)
            (declare (ignore step))
            (dotimes (index 8)
              (setq *garbage* (make-tree 6)))
            (setq seed (mod (* seed 48271) 2147483647))
            (setf (svref *trees* (mod seed +trees+)) (make-tree 6)))))

(format t "~,1F seconds in all~%" (/ (get-internal-run-time) internal-time-units-per-second))
(with-open-file (status "/proc/self/status")
  (loop for line = (read-line status)
        when (eql 0 (search "VmHWM:" line))
          return (format t "peak memory ~D MB~%"
                         (round (parse-integer line :start 7 :junk-allowed t) 1024))))
