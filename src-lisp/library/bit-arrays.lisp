;;;; Logical operations on bit arrays, a word at a time.

(in-package "SB!IMPL")

(defun aligned-bits (array size)
  "A simple bit vector that starts with the elements of ARRAY."
  (multiple-value-bind (data offset) (array-storage array)
    (if (zerop offset) data (subseq-storage data offset (+ offset size)))))

(defun combine-any-bit-arrays (a b destination combiner)
  (declare (type (array bit) a b) (type (or boolean (array bit)) destination)
           (type function combiner))
  (let* ((dimensions (array-dimensions a))
         (size (array-total-size a))
         (result (case destination
                   ((t) a)
                   ((nil) (make-simple-array dimensions (%type-code :bit-vector)))
                   (t destination))))
    (dolist (other (list b result))
      (unless (equal (array-dimensions other) dimensions)
        (error "Bit arrays with dimensions ~S and ~S cannot be combined."
               dimensions (array-dimensions other))))
    (multiple-value-bind (data offset) (array-storage result)
      (let ((bits (if (zerop offset) data (allocate-storage (%type-code :bit-vector) size))))
        (funcall combiner bits (aligned-bits a size) (aligned-bits b size) size)
        (unless (eq bits data)
          (copy-storage data offset bits 0 size))))
    result))

(defun combine-bit-arrays (a b destination combiner)
  "COMBINER takes a result and two operands, all simple bit vectors, and how many bits to combine."
  (declare (type function combiner))
  (let ((result (and (simple-bit-vector-p a) (simple-bit-vector-p b) (= (length a) (length b))
                     (case destination
                       ((t) a)
                       ((nil) (make-array (length a) :element-type 'bit))
                       (t destination)))))
    (if (and (simple-bit-vector-p result) (= (length result) (length a)))
        (funcall combiner result a b (length result))
        (combine-any-bit-arrays a b destination combiner))))

(defmacro bit-combiner (form)
  "A combiner whose FORM makes a word of the words X and Y."
  `(lambda (result a b size)
     (declare (type simple-bit-vector result a b) (type index size))
     (flet ((combined (i)
              (let ((x (%vector-word a i)) (y (%vector-word b i)))
                (declare (ignorable y))
                (logand ,form #xFFFFFFFFFFFFFFFF))))
       (declare (inline combined))
       (let ((words (ash size -6))
             (odd-bits (logand size 63)))
         (do ((i 0 (truly-the index (+ i 4))))
             ((>= i (logand words -4)))
           (declare (type index i))
           (setf (%vector-word result i) (combined i)
                 (%vector-word result (+ i 1)) (combined (+ i 1))
                 (%vector-word result (+ i 2)) (combined (+ i 2))
                 (%vector-word result (+ i 3)) (combined (+ i 3))))
         (do-indices (i (logand words -4) words)
           (setf (%vector-word result i) (combined i)))
         (unless (zerop odd-bits)
           (merge-storage-word result words (combined words) (low-bits-mask odd-bits)))
         result))))

(macrolet ((define-operations (&rest entries)
             `(progn
                ,@(mapcar (lambda (entry)
                            `(defun ,(first entry) (a b &optional destination)
                               ,(concatenate 'string "The bit array of " (second entry)
                                             ", stored in DESTINATION, or in A if that is T.")
                               (combine-bit-arrays a b destination (bit-combiner ,(third entry)))))
                          entries))))
  (define-operations
    (bit-and "A and B" (logand x y))
    (bit-ior "A or B" (logior x y))
    (bit-xor "where A and B differ" (logxor x y))
    (bit-eqv "where A and B agree" (lognot (logxor x y)))
    (bit-nand "not both A and B" (lognot (logand x y)))
    (bit-nor "neither A nor B" (lognot (logior x y)))
    (bit-andc1 "B but not A" (logand (lognot x) y))
    (bit-andc2 "A but not B" (logand x (lognot y)))
    (bit-orc1 "B or not A" (logior (lognot x) y))
    (bit-orc2 "A or not B" (logior x (lognot y)))))

(defun bit-not (array &optional destination)
  "The complement of the bit array ARRAY, stored in DESTINATION, or in ARRAY if that is T."
  (combine-bit-arrays array array destination (bit-combiner (lognot x))))
