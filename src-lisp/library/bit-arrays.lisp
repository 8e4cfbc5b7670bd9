;;;; Logical operations on bit arrays, a word at a time.
;;;;
;;;; Any function of two bits is c ^ (a & ca) ^ (b & cb) ^ (a & b & cab) for some four constants,
;;;; its algebraic normal form.  So one loop without branches serves them all.

(in-package "SB!IMPL")

(defun combine-bit-words (result a b size c ca cb cab)
  "Combines the first SIZE bits of simple bit vectors.  Each coefficient is 0 or -1."
  (declare (type simple-bit-vector result a b) (type index size) (type (integer -1 0) c ca cb cab))
  (macrolet ((combined (i)
               `(let ((x (%vector-word a ,i)) (y (%vector-word b ,i)))
                  (%word-xor (%word-xor c (%word-and x ca))
                             (%word-and y (%word-xor cb (%word-and x cab)))))))
    (let ((words (ash size -6))
          (odd-bits (logand size 63)))
      (do-indices (i 0 words)
        (setf (%vector-word result i) (combined i)))
      (unless (zerop odd-bits)
        (let ((old (%vector-word result words))
              (mask (%word- (%word-left 1 odd-bits) 1)))
          (setf (%vector-word result words)
                (%word-xor old (%word-and mask (%word-xor old (combined words))))))))
    result))

(defun aligned-bits (array size)
  "A simple bit vector that starts with the elements of ARRAY."
  (multiple-value-bind (data offset) (array-storage array)
    (if (zerop offset) data (subseq-storage data offset (+ offset size)))))

(defun combine-bit-arrays (a b destination c ca cb cab)
  (declare (type (array bit) a b) (type (or boolean (array bit)) destination))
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
        (combine-bit-words bits (aligned-bits a size) (aligned-bits b size) size c ca cb cab)
        (unless (eq bits data)
          (copy-storage data offset bits 0 size))))
    result))

(macrolet ((define-operations (&rest entries)
             `(progn
                ,@(mapcar (lambda (entry)
                            `(defun ,(first entry) (a b &optional destination)
                               ,(concatenate 'string "The bit array of " (second entry)
                                             ", stored in DESTINATION, or in A if that is T.")
                               (combine-bit-arrays a b destination ,@(cddr entry))))
                          entries))))
  (define-operations
    (bit-and "A and B" 0 0 0 -1)
    (bit-ior "A or B" 0 -1 -1 -1)
    (bit-xor "where A and B differ" 0 -1 -1 0)
    (bit-eqv "where A and B agree" -1 -1 -1 0)
    (bit-nand "not both A and B" -1 0 0 -1)
    (bit-nor "neither A nor B" -1 -1 -1 -1)
    (bit-andc1 "B but not A" 0 0 -1 -1)
    (bit-andc2 "A but not B" 0 -1 0 -1)
    (bit-orc1 "B or not A" -1 -1 0 -1)
    (bit-orc2 "A or not B" -1 0 -1 -1)))

(defun bit-not (array &optional destination)
  "The complement of the bit array ARRAY, stored in DESTINATION, or in ARRAY if that is T."
  (combine-bit-arrays array array destination -1 -1 0 0))
