;;;; Equality, hashing and hash tables.

(in-package "CORTEN-TEST")

(defstruct hashed-point x y)

(defun found-under (stored sought)
  "The tests under which a table that holds STORED finds SOUGHT."
  (loop for test in '(eql equal equalp)
        when (let ((table (make-hash-table :test test)))
               (setf (gethash stored table) t)
               (gethash sought table))
          collect test))

(deftest keys-bignum (found-under (expt 7 50) (* 7 (expt 7 49))) (eql equal equalp))
(deftest keys-string (found-under (coerce "abc" 'base-string) (map 'string #'identity "abc"))
  (equal equalp))
(deftest keys-fill-pointer
    (found-under "ab" (make-array 3 :element-type 'character :initial-contents "abc"
                                    :fill-pointer 2))
  (equal equalp))
(deftest keys-tree (found-under (list 1 '(a . 2d0) "s") (list 1 '(a . 2d0) "s")) (equal equalp))
(deftest keys-bits (found-under (copy-seq #*101) (copy-seq #*101)) (equal equalp))
(deftest keys-case (found-under "Abc" (vector #\a #\B #\c)) (equalp))
(deftest keys-numbers (found-under '(1 1/2 3 0.0) '(1.0 0.5d0 #c(3.0 0.0) -0.0)) (equalp))
(deftest keys-structure (found-under (make-hashed-point :x "a") (make-hashed-point :x "A"))
  (equalp))
(deftest keys-different (found-under (make-array '(2 3)) (make-array '(3 2))) ())

(deftest sxhash-similar
    (list (= (sxhash (list "a" 1d0)) (sxhash (list "a" 1d0)))
          (= (sxhash (make-symbol "A")) (sxhash (make-symbol "A"))))
  (t t))
(deftest sxhash-circular (let ((x (list 1))) (setf (cdr x) x (car x) x) (>= (sxhash x) 0)) t)

(deftest table-basics
    (let ((table (make-hash-table :test #'equal :size 0)))
      (incf (gethash nil table 10))
      (list (multiple-value-list (gethash nil table)) (multiple-value-list (gethash 0 table 'no))
            (remhash nil table) (remhash nil table) (hash-table-count table)
            (hash-table-test table)))
  ((11 t) (no nil) t nil 0 equal))

(deftest table-changes-while-mapped
    (let ((table (make-hash-table)))
      (dotimes (i 100)
        (setf (gethash i table) i))
      (maphash (lambda (key value)
                 (if (< key 3) (setf (gethash key table) (- value)) (remhash key table)))
               table)
      (with-hash-table-iterator (next table)
        (loop repeat 4 collect (rest (multiple-value-list (next))))))
  ((0 0) (1 -1) (2 -2) ()))

(deftest tables-equalp
    (let ((a (make-hash-table)) (b (make-hash-table)))
      (setf (gethash 1 a) "x" (gethash 2 a) 2 (gethash 2 b) 2.0 (gethash 1 b) "X")
      (list (equalp a b) (equal a b) (equalp a (clrhash b))))
  (t nil nil))

(deftest keys-survive-collections
    (loop for test in '(eq equal)
          always (let ((table (make-hash-table :test test))
                       (keys (loop repeat 3000 collect (list (make-hashed-point)))))
                   (loop for key in keys
                         for i from 0
                         do (setf (gethash key table) i)
                            (when (zerop (mod i 500))
                              (sb-ext:gc :full (= i 1500))))
                   (sb-ext:gc)
                   (loop for key in keys
                         for i from 0
                         always (eql (gethash key table) i))))
  t)

(deftest weak-keys-are-dropped
    (let ((table (make-hash-table :test 'eq :weakness :key))
          (kept (list 'kept)))
      (setf (gethash kept table) 1)
      (dotimes (i 1000)
        (setf (gethash (list i) table) i))
      (sb-ext:gc :full t)
      (list (< (hash-table-count table) 100) (gethash kept table)))
  (t 1))

(deftest-error table-bad-test error (make-hash-table :test 'car))
(deftest-error table-not-a-table type-error (funcall #'gethash 1 '(2)))

(deftest-property table-agrees-with-vector (random 30)
  (let ((table (make-hash-table :test (nth (funcall random 4) '(eq eql equal equalp))))
        (keys (coerce (loop for i below 20
                            append (list i (list i) (format nil "~D" i) (gensym)
                                         (make-hashed-point :x i)))
                      'vector))
        (model (make-array 100 :initial-element nil)))
    (dotimes (step 1000 (= (hash-table-count table) (count-if #'identity model)))
      (let* ((index (funcall random 100))
             (key (aref keys index)))
        (unless (eql (gethash key table) (aref model index))
          (return nil))
        (cond ((zerop (funcall random 400)) (clrhash table) (fill model nil))
              ((zerop (funcall random 2)) (remhash key table) (setf (aref model index) nil))
              (t (setf (gethash key table) step (aref model index) step)))))))

(deftest a-changed-key-is-not-the-one-last-found
    (let ((table (make-hash-table :test 'equal)) (key (copy-seq "abc")))
      (setf (gethash "abc" table) 1)
      (gethash key table)
      (setf (char key 2) #\d (gethash key table) 2)
      (gethash "abc" table)
      (remhash "abc" table)
      (setf (gethash "abc" table) 3)
      (values (hash-table-count table) (gethash "abd" table) (gethash "abc" table)))
  2 2 3)
