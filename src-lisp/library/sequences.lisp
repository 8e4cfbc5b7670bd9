;;;; Sequences: their lengths, elements and parts, and making one from others.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:coerce-to-sequence)

(defmacro sequence-case (sequence list-form vector-form)
  "Evaluates one of the forms, by the type of the variable SEQUENCE."
  `(cond ((listp ,sequence) ,list-form)
         ((vectorp ,sequence) ,vector-form)
         (t (signal-type-error ,sequence 'sequence))))

(defmacro do-list-range ((tail index list start end &optional result) &body body)
  "Checks the bounds, and runs BODY on each cons between them.  LIST, START and END are variables."
  `(do ((,tail (if (and (eql ,start 0) (null ,end)) ,list (list-range-tail ,list ,start ,end))
               (cdr ,tail))
        (,index ,start (truly-the index (1+ ,index))))
       ((or (eq ,index ,end) (endp ,tail)) ,result)
     (declare (type index ,index))
     ,@body))

(defmacro with-sequence-storage (((data start end) sequence start-form end-form) &body body)
  "Like WITH-ARRAY-STORAGE, for any sequence.  For a list, DATA is a copy of the elements."
  `(multiple-value-bind (,data ,start ,end)
       ,(once-only (sequence start-form end-form)
          `(if (and (typep ,sequence 'storage) (eql ,start-form 0) (null ,end-form))
               (values ,sequence 0 (%vector-length ,sequence))
               (sequence-storage-range ,sequence ,start-form ,end-form)))
     ,@body))

(defun list-range-tail (list start end)
  "The tail of LIST at START, once START and END are found to be bounds for it."
  (unless (and (typep start 'index) (or (null end) (and (typep end 'index) (<= start end))))
    (signal-bounds-error list start end))
  (flet ((advance (tail count)
           (do-indices (i 0 count tail)
             (when (endp tail)
               (signal-bounds-error list start end))
             (setq tail (cdr tail)))))
    (let ((tail (the list (advance list start))))
      (when end
        (advance tail (- end start)))
      tail)))

(declaim (ftype (function (t t t) (values storage index index &optional)) sequence-storage-range))
(defun sequence-storage-range (sequence start end)
  (sequence-case sequence
    (let* ((tail (list-range-tail sequence start end))
           (length (if end (- end start) (list-sequence-length tail)))
           (data (make-array (the index length))))
      (do-indices (i 0 length (values data 0 length))
        (setf (%vector-ref :simple-vector data i) (pop tail))))
    (array-storage-range sequence start end)))

(defun vector-range-end (vector start end)
  "Where the part of VECTOR ends, once START and END are found to be bounds for it."
  (let* ((length (length vector))
         (stop (or end length)))
    (if (and (typep start 'index) (typep stop 'index) (<= start stop length))
        stop
        (signal-bounds-error vector start end))))

(declaim (ftype (function (storage index t) (values index &optional)) store-sequence))
(defun store-sequence (data position sequence)
  "Stores as much of SEQUENCE as fits in DATA from POSITION, and returns where that ends."
  (sequence-case sequence
    (do-indices (i position (%vector-length data) i)
      (when (endp sequence)
        (return i))
      (storage-set data i (pop sequence)))
    (with-array-storage ((from start end) sequence 0 nil)
      (let ((count (min (- end start) (- (%vector-length data) position))))
        (copy-storage data position from start count)
        (+ position count)))))

(defun sequence-to-simple-vector (sequence)
  "A new simple general vector of the elements of SEQUENCE."
  (with-sequence-storage ((data start end) sequence 0 nil)
    (if (listp sequence)
        data
        (copy-storage (make-array (- end start)) 0 data start (- end start)))))

;;; Elements and parts

(defun length (sequence)
  "The number of elements of SEQUENCE."
  (typecase sequence
    (list (list-sequence-length sequence))
    (storage (%vector-length sequence))
    (vector (%array-fill-pointer sequence))
    (t (signal-type-error sequence 'sequence))))

(defun signal-element-index-error (sequence index)
  (let ((length (length sequence)))
    (error 'simple-type-error
           :datum index :expected-type (list 'integer 0 (list length))
           :format-control "A sequence of length ~D has no element ~S."
           :format-arguments (list length index))))

(defun list-element-cell (list index)
  (or (and (typep index 'index) (nthcdr index list))
      (signal-element-index-error list index)))

(defun active-index (vector index)
  (if (and (typep index 'index) (< index (length vector)))
      index
      (signal-element-index-error vector index)))

(defun elt (sequence index)
  "The element of SEQUENCE at INDEX."
  (if (listp sequence)
      (car (list-element-cell sequence index))
      (vector-ref sequence (active-index sequence index))))

(defun (setf elt) (value sequence index)
  (if (listp sequence)
      (setf (car (list-element-cell sequence index)) value)
      (vector-set sequence (active-index sequence index) value)))

(defun subseq (sequence start &optional end)
  "A new sequence like SEQUENCE, of its elements from START to END."
  (sequence-case sequence
    (building-list (add)
      (do-list-range (tail index sequence start end)
        (add (car tail))))
    (with-array-storage ((data start end) sequence start end)
      (subseq-storage data start end))))

(defun (setf subseq) (new sequence start &optional end)
  (replace sequence new :start1 start :end1 end)
  new)

(defun copy-seq (sequence)
  "A new sequence with the elements of SEQUENCE."
  (subseq sequence 0))

(defun fill (sequence item &key (start 0) end)
  "Stores ITEM in SEQUENCE from START to END, and returns SEQUENCE."
  (sequence-case sequence
    (do-list-range (tail index sequence start end)
      (setf (car tail) item))
    (with-array-storage ((data start end) sequence start end)
      (fill-storage data item start end)))
  sequence)

(defun replace-range (target source start1 end1 start2 end2)
  (with-sequence-storage ((from from-start from-end) source start2 end2)
    (sequence-case target
      (do-list-range (tail index target start1 end1)
        (when (= from-start from-end)
          (return))
        (setf (car tail) (storage-ref from from-start))
        (incf from-start))
      (with-array-storage ((to to-start to-end) target start1 end1)
        (copy-storage to to-start from from-start
                      (min (- to-end to-start) (- from-end from-start)))))))

(declaim (inline replace))
(defun replace (target source &key (start1 0) end1 (start2 0) end2)
  "Copies as many elements from SOURCE into TARGET as both ranges hold, and returns TARGET."
  (if (and (eql start1 0) (null end1) (eql start2 0) (null end2)
           (%known-vector-p target) (%known-vector-p source)
           (< (length source) +short-copy-length+))
      (dotimes (index (min (length target) (length source)))
        (setf (elt target index) (elt source index)))
      (replace-range target source start1 end1 start2 end2))
  target)

(defun nreverse (sequence)
  "SEQUENCE in reverse order, reusing its memory."
  (sequence-case sequence
    (nreconc sequence '())
    (with-array-storage ((data start end) sequence 0 nil)
      (reverse-storage data start data start (- end start))
      sequence)))

(defun (setf storage-ref) (value data index)
  (storage-set data index value))

(defun reverse (sequence)
  "A new sequence with the elements of SEQUENCE in reverse order."
  (sequence-case sequence
    (revappend sequence '())
    (with-array-storage ((data start end) sequence 0 nil)
      (let ((count (- end start)))
        (reverse-storage (allocate-storage (%header-code data) count) 0 data start count)))))

;;; Sequences of a requested type

(defun sequence-type-specifier-p (object)
  (and (sequence-type-description object) t))

(defun result-storage-code (type)
  "The type code of the vectors that TYPE asks for, or NIL for lists.  The second value is true if
any sequence of that sort is of TYPE."
  (case type
    (list (values nil t))
    ((string simple-string) (values (%type-code :character-string) t))
    ((base-string simple-base-string) (values (%type-code :base-string) t))
    ((vector simple-vector) (values (%type-code :simple-vector) t))
    (t (multiple-value-bind (sort kind length exact-p) (sequence-type-description type)
         (unless sort
           (error 'simple-type-error
                  :datum type :expected-type '(satisfies sequence-type-specifier-p)
                  :format-control "~S is neither a type of lists nor a type of vectors."
                  :format-arguments (list type)))
         (values (and (eq sort :vector) (kind-code kind)) (and exact-p (null length)))))))

(defmacro with-result-type ((code type) form)
  "Evaluates FORM with CODE from RESULT-STORAGE-CODE, and checks that its value is of TYPE."
  (with-gensyms (exact-p result)
    `(multiple-value-bind (,code ,exact-p) (result-storage-code ,type)
       (let ((,result ,form))
         (if (or ,exact-p (typep ,result ,type))
             ,result
             (signal-type-error ,result ,type))))))

(defun make-sequence (type size &key (initial-element nil element-p))
  "A new sequence of TYPE with SIZE elements."
  (with-result-type (code type)
    (cond ((null code) (make-list size :initial-element initial-element))
          (element-p (fill-storage (allocate-storage code size) initial-element 0 size))
          (t (allocate-storage code size)))))

(defun join-sequences (code sequences)
  "A new list of the elements of SEQUENCES or, if CODE is not NIL, a vector with that type code."
  (if code
      (let ((length 0) (position 0))
        (declare (type index length position))
        (dolist (sequence sequences)
          (incf length (if (typep sequence 'storage) (%vector-length sequence) (length sequence))))
        (let ((result (allocate-storage code length)))
          (dolist (sequence sequences result)
            (setq position (store-sequence result position sequence)))))
      (building-list (add)
        (dolist (sequence sequences)
          (sequence-case sequence
            (dolist (element sequence)
              (add element))
            (with-array-storage ((data start end) sequence 0 nil)
              (specialize-storage (data element :character-string t)
                (do-indices (i start end)
                  (add (element i))))))))))

(defun concatenate (type &rest sequences)
  "A new sequence of TYPE with the elements of all SEQUENCES."
  (with-result-type (code type)
    (join-sequences code sequences)))

(defun coerce-to-sequence (sequence type)
  "A new sequence of TYPE with the elements of SEQUENCE."
  (with-result-type (code type)
    (join-sequences code (list sequence))))

(defun coerce-to-storage (object code type)
  "COERCE, for an OBJECT not of TYPE, which holds all simple vectors with the type code CODE."
  (if (typep object 'sequence)
      (join-sequences code (list object))
      (signal-coercion-error object type)))
