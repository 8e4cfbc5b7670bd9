;;;; The sampling profiler.  Each test loops until it has its samples, so none depends on speed.

(in-package "CORTEN-TEST")

(defun busy-leaf (n)
  (declare (fixnum n) (optimize (safety 0)))
  (let ((sum 0))
    (declare (fixnum sum))
    (dotimes (i n sum)
      (setq sum (logxor sum (ash i -1))))))

(defun busy-caller () (list (busy-leaf 1000000)))

(defun profile-lines (type)
  (with-input-from-string (stream (with-output-to-string (stream)
                                    (let ((*package* (find-package "CORTEN-TEST")))
                                      (sb-sprof:report :type type :stream stream))))
    (loop for line = (read-line stream nil) while line collect line)))

(sb-sprof:with-profiling (:max-samples 20 :sample-interval 0.001 :loop t)
  (list (busy-caller)))

(deftest flat-report
    (destructuring-bind (count heading first &rest others) (profile-lines :flat)
      (declare (ignore heading))
      (values count (subseq first 31) (and (find "BUSY-CALLER" others :test #'search) t)))
  "20 samples" "BUSY-LEAF" t)

(deftest folded-stacks
    (let ((lines (profile-lines :folded)))
      (values (loop for line in lines
                    sum (parse-integer line :start (position #\Space line :from-end t)))
              (and (find ";BUSY-CALLER;BUSY-LEAF " lines :test #'search) t)))
  20 t)

(deftest collections-are-sampled-safely
    (progn (sb-sprof:with-profiling (:max-samples 10 :sample-interval 0.001 :loop t) (sb-ext:gc))
           (subseq (third (profile-lines :flat)) 31))
  "[runtime or C]")

(deftest profiling-returns-values (sb-sprof:with-profiling () (values 1 2)) 1 2)
(deftest reset-drops-samples (progn (sb-sprof:reset) (first (profile-lines :flat))) "0 samples")
