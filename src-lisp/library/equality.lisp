;;;; EQUAL and EQUALP.  Each must agree with its hash function in hashing.lisp.

(in-package "SB!IMPL")

(defun same-bits-p (a b)
  (with-array-storage ((a a-start a-end) a 0 nil)
    (with-array-storage ((b b-start b-end) b 0 nil)
      (let ((count (- a-end a-start)))
        (and (= count (- b-end b-start)) (= count (agreeing-bits a a-start b b-start count)))))))

(declaim (ftype (function (t t) (values boolean &optional)) equal equalp))
(defun equal (a b)
  "Whether A and B are EQL, or are conses, strings, bit vectors or pathnames with equal parts."
  (loop (cond ((eq a b) (return t))
              ((consp a)
               (unless (and (consp b) (or (eq (car a) (car b)) (equal (car a) (car b))))
                 (return nil))
               (setq a (cdr a)
                     b (cdr b)))
              (t (return (cond ((or (fixnump a) (symbolp a)) nil)
                               ((stringp a) (and (stringp b) (two-strings-equal-p a b)))
                               ((numberp a) (generic-eql a b))
                               ((bit-vector-p a) (and (bit-vector-p b) (same-bits-p a b)))
                               (t (and (pathnamep a) (pathnamep b) (pathname-equal a b) t))))))))

(defun active-size (array)
  (if (vectorp array) (length array) (array-total-size array)))

(defun arrays-equalp (a b)
  (and (if (vectorp a)
           (and (vectorp b) (= (length a) (length b)))
           (equal (array-dimensions a) (array-dimensions b)))
       (cond ((and (stringp a) (stringp b)) (and (string-equal a b) t))
             (t (with-array-storage ((a a-start a-end) a 0 nil)
                  (with-array-storage ((b b-start b-end) b 0 nil)
                    ;; Elements with the same bits need no closer look.
                    (let ((count (min (- a-end a-start) (- b-end b-start))))
                      (do-indices (i (if (same-unboxed-kind-p a b)
                                         (agreeing-elements a a-start b b-start count)
                                         0)
                                     count t)
                        (let ((x (storage-ref a (+ a-start i)))
                              (y (storage-ref b (+ b-start i))))
                          (unless (or (eq x y) (equalp x y))
                            (return nil)))))))))))

(defun tables-equalp (a b)
  (and (= (table-kind a) (table-kind b))
       (= (hash-table-count a) (hash-table-count b))
       (with-hash-table-iterator (next a)
         (loop (multiple-value-bind (more key value) (next)
                 (unless more
                   (return t))
                 (multiple-value-bind (other found) (gethash key b)
                   (unless (and found (equalp value other))
                     (return nil))))))))

(declaim (inline instance-slot-count))
(defun instance-slot-count (instance)
  (%tail-length :instance instance))

(defun structures-equalp (a b)
  (and (eq (%instance-layout a) (%instance-layout b))
       (if (= (%header-extra a) 0)
           (dotimes (i (instance-slot-count a) t)
             (unless (equalp (%instance-ref a i) (%instance-ref b i))
               (return nil)))
           (equalp (structure-slot-values a) (structure-slot-values b)))))

(defun equalp (a b)
  "Like EQUAL, but ignores case and the types of numbers, and looks inside all arrays, structures
and hash tables."
  (loop (cond ((eq a b) (return t))
              ((consp a)
               (unless (and (consp b) (equalp (car a) (car b)))
                 (return nil))
               (setq a (cdr a)
                     b (cdr b)))
              (t (return (typecase a
                           (symbol nil)
                           (number (and (numberp b) (= a b)))
                           (character (and (characterp b) (char-equal a b) t))
                           (array (and (arrayp b) (arrays-equalp a b)))
                           (hash-table (and (hash-table-p b) (tables-equalp a b)))
                           (t (cond ((pathnamep a) (equal a b))
                                    (t (and (transparent-structure-p a)
                                            (transparent-structure-p b)
                                            (structures-equalp a b)))))))))))

(defun transparent-structure-p (object)
  "Whether OBJECT is a structure to its user, rather than only in how the system builds it."
  (and (typep object 'structure-object)
       (not (or (packagep object) (streamp object) (readtablep object)))))
