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

(declaim (ftype (function (t) (values (integer 0 64) &optional)) storage-element-bits))
(defun storage-element-bits (code)
  (declare (type (unsigned-byte 8) code))
  (storage-code-case (code kind) (kind-element-bits kind)))

(defun element-type-storage-code (type)
  "The type code of the vectors that hold elements of TYPE."
  (case type
    ((t) (%type-code :simple-vector))
    (character (%type-code :character-string))
    ((base-char standard-char) (%type-code :base-string))
    (bit (%type-code :bit-vector))
    (fixnum (%type-code :fixnum-vector))
    (double-float (%type-code :double-vector))
    (t (if (equal type '(unsigned-byte 8))
           (%type-code :u8-vector)
           (kind-code (or (upgraded-vector-kind type)
                          (upgraded-vector-kind (upgraded-array-element-type type))))))))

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

(defun specialized-storage-ref (data index)
  (let ((code (%header-code data))
        (index (truly-the index index)))
    (storage-code-case (code kind)
      (if (kind-element-type kind)
          `(%vector-ref ,(kind-name kind) data index)
          '(signal-empty-element-type)))))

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

(defun copy-unboxed-storage (to to-start from from-start count)
  "Copies between storages of one kind, whose elements take whole bytes.  They may overlap."
  (declare (type index to-start from-start count))
  (let ((bytes (ash (storage-element-bits (%header-code to)) -3)))
    (%runtime-call :copy-memory
                   (%word+ (%vector-address to) (* to-start bytes))
                   (%word+ (%vector-address from) (* from-start bytes))
                   (* count bytes))
    (%keep-alive to)
    (%keep-alive from)
    nil))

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

(defun copy-storage (to to-start from from-start count)
  "Copies COUNT elements between simple vectors, as if through a buffer.  Bounds are not checked."
  (declare (type storage to from) (type index to-start from-start count))
  (let ((backward-p (and (eq to from) (> to-start from-start)))
        (same-kind-p (= (%header-code to) (%header-code from))))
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
            ((kinds-p :bit-vector :bit-vector)
             (when (and (not backward-p) (not (logtest (logior to-start from-start) 63)))
               (do () ((< count 64))
                 (setf (%vector-word to (ash to-start -6)) (%vector-word from (ash from-start -6)))
                 (incf to-start 64)
                 (incf from-start 64)
                 (decf count 64)))
             (if backward-p
                 (copy-with do-indices-down :bit-vector :bit-vector)
                 (copy-with do-indices :bit-vector :bit-vector)))
            ((and same-kind-p (or backward-p (>= count +short-copy-length+)))
             (copy-unboxed-storage to to-start from from-start count))
            ((kinds-p :character-string :character-string)
             (copy-with do-indices :character-string :character-string))
            ((kinds-p :character-string :base-string)
             (copy-with do-indices :character-string :base-string))
            ((kinds-p :base-string :base-string)
             (copy-with do-indices :base-string :base-string))
            ((kinds-p :base-string :character-string)
             (copy-with do-indices :base-string :character-string base-char))
            ((kinds-p :u8-vector :u8-vector)
             (copy-with do-indices :u8-vector :u8-vector))
            ((and same-kind-p (not (typep to '(%kind :nil-vector))))
             (copy-unboxed-storage to to-start from from-start count))
            ((not same-kind-p)
             (do-indices (i 0 count)
               (storage-set to (+ to-start i) (storage-ref from (+ from-start i))))))))
  to)

(defun subseq-storage (data start end)
  "A new simple vector like DATA, of its elements from START to END.  Bounds are not checked."
  (declare (type index start end))
  (copy-storage (allocate-storage (%header-code data) (- end start)) 0 data start (- end start)))

(defun fill-storage (data value start end)
  "Stores VALUE in the simple vector DATA from START to END.  Bounds are not checked."
  (declare (type storage data) (type index start end))
  (if (simple-vector-p data)
      (if (>= (- end start) +short-copy-length+)
          (fill-boxed-storage data value start (- end start))
          (do-indices (i start end)
            (setf (%vector-ref :simple-vector data i) value)))
      ;; Store elements until they fill one word, and then repeat that word.
      (let* ((bits (storage-element-bits (%header-code data)))
             (shift (- 7 (integer-length (max bits 1))))
             (first-word (ash (+ start (1- (ash 1 shift))) (- shift)))
             (end-word (ash end (- shift))))
        (flet ((fill-elements (start end)
                 (do-indices (i start end)
                   (specialized-storage-set data i value))))
          (cond ((< first-word end-word)
                 (fill-elements start (ash (1+ first-word) shift))
                 (let ((word (%vector-word data first-word))
                       (count (- end-word first-word)))
                   (if (>= count +short-copy-length+)
                       (%runtime-call :fill-words (word-address data first-word) count word)
                       (do-indices (i (1+ first-word) end-word)
                         (setf (%vector-word data i) word))))
                 (fill-elements (ash end-word shift) end))
                (t (fill-elements start end))))))
  data)
