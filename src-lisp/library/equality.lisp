;;;; EQUAL and EQUALP.  Each must agree with its hash function in hashing.lisp.

(in-package "SB!IMPL")

(defun same-characters-p (a b)
  (declare (type string a b))
  (macrolet ((compare (&rest pairs)
               `(cond ,@(loop for (a-kind b-kind) in pairs
                              collect `((and (typep a '(%kind ,a-kind)) (typep b '(%kind ,b-kind)))
                                        (let ((length (%vector-length a)))
                                          (and (= length (%vector-length b))
                                               (dotimes (i length t)
                                                 (unless (eq (%vector-ref ,a-kind a i)
                                                             (%vector-ref ,b-kind b i))
                                                   (return nil)))))))
                      (t (string= a b)))))
    (compare (:character-string :character-string) (:base-string :base-string)
             (:character-string :base-string) (:base-string :character-string))))

(defun same-bits-p (a b)
  (and (= (length a) (length b))
       (dotimes (i (length a) t)
         (unless (eq (aref a i) (aref b i))
           (return nil)))))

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
                               ((stringp a) (and (stringp b) (same-characters-p a b) t))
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
             (t (dotimes (i (active-size a) t)
                  (unless (equalp (row-major-aref a i) (row-major-aref b i))
                    (return nil)))))))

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
