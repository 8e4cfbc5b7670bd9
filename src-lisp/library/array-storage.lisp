;;;; The simple vectors that hold the elements of all arrays: finding, making, reading, filling and
;;;; copying them.  Callers check indices; the functions here check the types of what they store.

(in-package "SB!IMPL")

;;; Finding an array's storage

(defun array-storage (array)
  "The simple vector that holds ARRAY's elements, and the index of the first."
  (let ((data (the array array))
        (offset 0))
    (declare (type index offset))
    (when (typep array 'array-with-header)
      (let ((size (%array-total-size array)))
        (do () ((not (typep data 'array-with-header)))
          (incf offset (%array-displacement data))
          (setq data (%array-data data))
          (when (> (+ offset size)
                   (if (typep data 'array-with-header)
                       (%array-total-size data)
                       (%vector-length data)))
            (error "An array of ~D elements is displaced to one that has become too small for it."
                   size)))))
    (values (truly-the storage data) offset)))

(defun signal-bounds-error (sequence start end)
  "Signals that START and END do not bound a part of SEQUENCE."
  (let* ((length (if (typep sequence 'sequence) (length sequence) (array-total-size sequence)))
         (bad-start-p (not (and (typep start 'index) (<= start length)))))
    (error 'simple-type-error
           :datum (if bad-start-p start end)
           :expected-type (if bad-start-p
                              (list 'integer 0 length)
                              (list 'or 'null (list 'integer start length)))
           :format-control "The start ~S and end ~S are not bounds for a sequence of length ~D."
           :format-arguments (list start end length))))

(defun array-storage-range (array start end)
  "ARRAY's storage, and the indices in it of the bounds START and END, which it checks."
  (let* ((simple-p (typep array 'storage))
         (length (cond (simple-p (%vector-length array))
                       ((typep array 'array-with-header) (%array-fill-pointer array))
                       (t (signal-type-error array 'array))))
         (stop (or end length)))
    (cond ((not (and (typep start 'index) (typep stop 'index) (<= start stop length)))
           (signal-bounds-error array start end))
          (simple-p (values (truly-the storage array) start stop))
          (t (multiple-value-bind (data offset) (array-storage array)
               (values data (+ offset start) (+ offset stop)))))))

(defun array-storage-code (array)
  "The type code of ARRAY's storage."
  (if (typep (the array array) 'array-with-header)
      (%header-extra array)
      (%header-code array)))

;;; Element types

(defun storage-element-type (code)
  (declare (type (unsigned-byte 8) code))
  (storage-code-case (code kind) (list 'quote (kind-element-type kind))))

(declaim (inline storage-element-bits))
(defun storage-element-bits (code)
  ;; Type codes are four apart.
  (macrolet ((look-up ()
               (let ((first (kind-code (first *vector-kinds*))))
                 `(svref ,(coerce (mapcar #'kind-element-bits *vector-kinds*) 'vector)
                         (ash (- (truly-the (unsigned-byte 8) code) ,first) -2)))))
    (truly-the (integer 0 64) (look-up))))

(defun element-type-storage-code (type)
  "The type code of the vectors that hold elements of TYPE."
  (case type
    ((t) (%type-code :simple-vector))
    (character (%type-code :character-string))
    ((base-char standard-char) (%type-code :base-string))
    (bit (%type-code :bit-vector))
    (fixnum (%type-code :fixnum-vector))
    (double-float (%type-code :double-vector))
    (single-float (%type-code :single-vector))
    (t (case (and (typep type '(cons (eql unsigned-byte) (cons t null))) (second type))
         (8 (%type-code :u8-vector))
         (16 (%type-code :u16-vector))
         (32 (%type-code :u32-vector))
         (64 (%type-code :u64-vector))
         (t (kind-code (or (upgraded-vector-kind type)
                           (upgraded-vector-kind (upgraded-array-element-type type)))))))))

(defun allocate-storage (code length)
  "A new simple vector of LENGTH zeros, whose type code is CODE."
  (declare (type (unsigned-byte 8) code) (type index length))
  (%allocate-vector code length (storage-element-bits code)))

;;; Elements

(declaim (ftype (function () nil) signal-empty-element-type))
(defun signal-empty-element-type ()
  (error 'simple-type-error
         :datum nil :expected-type nil
         :format-control "An array whose element type is NIL has no elements to read."))

(defmacro any-storage-ref (data index)
  "An element of the simple vector DATA, by a jump on its kind.  Both arguments are variables."
  `(let ((code (%header-code ,data)))
     (storage-code-case (code kind)
       (if (kind-element-type kind)
           (list '%vector-ref (kind-name kind) ',data '(truly-the index ,index))
           '(signal-empty-element-type)))))

(defun specialized-storage-ref (data index)
  (any-storage-ref data index))

(defun specialized-storage-set (data index value)
  (let ((code (%header-code data))
        (index (truly-the index index)))
    (storage-code-case (code kind)
      (if (kind-element-type kind)
          `(setf (%vector-ref ,(kind-name kind) data index) (the ,(kind-element-type kind) value))
          '(signal-type-error value nil)))
    value))

;;; Ranges

(defconstant +short-copy-length+ 24 "Below this many elements, a loop beats a call to the runtime.")
(defconstant +short-copy-bytes+ 96 "The same, for a loop over words.")

(defun copy-unboxed-storage (to to-start from from-start count)
  "Copies between storages of one kind, whose elements take whole bytes.  They may overlap."
  (declare (type index to-start from-start count))
  (with-raw-elements ((to-base to) (from-base from))
    (let* ((size (%word-right (storage-element-bits (%header-code to)) 3))
           (target (%word+ to-base (%word* to-start size)))
           (source (%word+ from-base (%word* from-start size)))
           (bytes (truly-the index (%word* count size))))
      (cond ((or (> bytes +short-copy-bytes+) (eq to from))
             (%runtime-call :copy-memory target source bytes))
            ((< bytes 8)
             (do-indices (i 0 bytes)
               (setf (%memory-ref :u8 target i) (%memory-ref :u8 source i))))
            ;; The last word overlaps the one before it.
            (t (do ((i 0 (truly-the index (+ i 8))))
                   ((>= i (- bytes 8)))
                 (setf (%memory-ref :u64 target i) (%memory-ref :u64 source i)))
               (setf (%memory-ref :u64 target (- bytes 8)) (%memory-ref :u64 source (- bytes 8)))))
      nil)))

(defmacro word-address (vector index)
  `(%word+ (%vector-address ,vector) (* ,index +word-bytes+)))

(defun copy-boxed-storage (to to-start from from-start count)
  "Nothing here is a safepoint, so no collection sees the elements before their cards are marked."
  (declare (type simple-vector to from) (type index to-start from-start count) (optimize (polls 0)))
  (%runtime-call :copy-memory (word-address to to-start) (word-address from from-start)
                 (* count +word-bytes+))
  (%runtime-call :mark-cards (word-address to to-start) (* count +word-bytes+)))

(defun fill-boxed-storage (data value start count)
  (declare (type simple-vector data) (type index start count) (optimize (polls 0)))
  (%runtime-call :fill-words (word-address data start) count (%object-bits value))
  (unless (typep value '(or fixnum null))
    (%runtime-call :mark-cards (word-address data start) (* count +word-bytes+))))

(declaim (inline copy-storage))
(defun copy-storage (to to-start from from-start count)
  "Copies COUNT elements between simple vectors, as if through a buffer.  Bounds are not checked."
  (declare (type storage to from) (type index to-start from-start count))
  (if (and (= (%header-code to) (%header-code from))
           (not (typep to '(%kind :simple-vector :bit-vector))))
      (copy-unboxed-storage to to-start from from-start count)
      (copy-elements to to-start from from-start count))
  to)

(defun copy-elements (to to-start from from-start count)
  (declare (type storage to from) (type index to-start from-start count))
  (let ((backward-p (and (eq to from) (> to-start from-start))))
    (macrolet ((kinds-p (to-kind from-kind)
                 `(and (typep to '(%kind ,to-kind)) (typep from '(%kind ,from-kind))))
               (copy-with (iterator to-kind from-kind &optional (type t))
                 `(,iterator (i 0 count)
                    (setf (%vector-ref ,to-kind to (truly-the index (+ to-start i)))
                          (the ,type
                               (%vector-ref ,from-kind from (truly-the index (+ from-start i))))))))
      (cond ((kinds-p :simple-vector :simple-vector)
             (cond ((>= count +short-copy-length+)
                    (copy-boxed-storage to to-start from from-start count))
                   (backward-p (copy-with do-indices-down :simple-vector :simple-vector))
                   (t (copy-with do-indices :simple-vector :simple-vector))))
            ((kinds-p :character-string :base-string)
             (copy-with do-indices :character-string :base-string))
            ((kinds-p :base-string :character-string)
             (copy-with do-indices :base-string :character-string base-char))
            ((not (kinds-p :bit-vector :bit-vector))
             (do-indices (i 0 count)
               (storage-set to (+ to-start i) (storage-ref from (+ from-start i)))))
            (backward-p
             (copy-bits to to-start (subseq-storage from from-start (+ from-start count)) 0 count))
            (t (copy-bits to to-start from from-start count))))))

(defun subseq-storage (data start end)
  "A new simple vector like DATA, of its elements from START to END.  Bounds are not checked."
  (declare (type index start end))
  (let ((count (truly-the index (- end start))))
    (macrolet ((copy-short (kind bits)
                 `(let ((copy (%allocate-vector (%type-code ,kind) count ,bits)))
                    (do-indices (i 0 count (truly-the storage copy))
                      (setf (%vector-ref ,kind copy i)
                            (%vector-ref ,kind data (truly-the index (+ start i))))))))
      (typecase (and (< count +short-copy-length+) data)
        ((%kind :character-string) (copy-short :character-string 32))
        ((%kind :base-string) (copy-short :base-string 8))
        (simple-vector (copy-short :simple-vector 64))
        (t (copy-storage (allocate-storage (%header-code data) count) 0 data start count))))))

(defun fill-storage (data value start end)
  "Stores VALUE in the simple vector DATA from START to END.  Bounds are not checked."
  (declare (type storage data) (type index start end))
  (if (simple-vector-p data)
      (if (>= (- end start) +short-copy-length+)
          (fill-boxed-storage data value start (- end start))
          (do-indices (i start end)
            (setf (%vector-ref :simple-vector data i) value)))
      (when (< start end)
        (fill-unboxed-storage data value start end)))
  data)
