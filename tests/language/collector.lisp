;;;; The collector and exhaustion, as a program sees them.  Stacks are scanned conservatively, so a
;;;; few dead objects may be kept, and these tests ask only that most go.

(in-package "CORTEN-TEST")

(deftest weak-pointers-break
    (let* ((kept (list 'kept))
           (pointer (sb-ext:make-weak-pointer kept))
           (others (loop for i below 1000 collect (sb-ext:make-weak-pointer (list i)))))
      (sb-ext:gc :full t)
      (values (eq (sb-ext:weak-pointer-value pointer) kept)
              (< (count-if #'sb-ext:weak-pointer-value others) 100)))
  t t)

(deftest finalizers-run-unless-cancelled
    (let ((run 0) (cancelled 0))
      (dotimes (i 1000)
        (sb-ext:finalize (list i) (lambda () (incf run)))
        (sb-ext:cancel-finalization (sb-ext:finalize (list i) (lambda () (incf cancelled)))))
      (loop repeat 100 until (> run 900) do (sb-ext:gc :full t) (sleep 1/100))
      (values (> run 900) cancelled))
  t 0)

(deftest old-objects-keep-young-ones
    (let ((old (make-array 100000 :initial-element nil)))
      (sb-ext:gc :full t)
      (dotimes (i (length old))
        (setf (svref old i) (list i))
        (when (zerop (mod i 10000))
          (sb-ext:gc)))
      (sb-ext:gc)
      (loop for element across old for i from 0 always (equal element (list i))))
  t)

(deftest bytes-consed-count-allocation
    (let* ((before (sb-ext:get-bytes-consed))
           (list (make-list 100000)))
      (values (>= (- (sb-ext:get-bytes-consed) before) 1000000) (length list)))
  t 100000)

(deftest endless-recursion-is-handled-again-and-again
    (labels ((descend (depth) (1+ (descend (1+ depth)))))
      (loop repeat 3 collect (handler-case (descend 0) (storage-condition () :exhausted))))
  (:exhausted :exhausted :exhausted))

(deftest-error float-overflow-traps floating-point-overflow
  (* (the double-float (read-from-string "1d300")) 1d300))

(deftest each-weakness-keeps-what-it-should
    ;; Of a thousand entries of each sort: only the key is live, only the value, or neither.
    (loop for weakness in '(:key :value :key-and-value :key-or-value)
          collect (let ((table (make-hash-table :test 'eq :weakness weakness))
                        (live (loop repeat 1000 collect (list :live))))
                    (dolist (object live)
                      (setf (gethash object table) (list :by-key)
                            (gethash (list :by-value) table) object
                            (gethash (list :dead) table) (list :dead)))
                    (sb-ext:gc :full t)
                    (loop for sort in '(:by-key :by-value :dead)
                          collect (round (loop for (key) being the hash-keys of table
                                                 using (hash-value (value))
                                               count (member sort (list key value)))
                                         (length live)))))
  ((1 0 0) (0 1 0) (0 0 0) (1 1 0)))
