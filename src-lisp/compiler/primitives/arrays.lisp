;;;; The primitives for arrays and characters.

(in-package "SB!C")

(define-exports #:sb!kernel
  #:%allocate-vector #:%vector-ref #:%vector-word #:%vector-address #:vector-ref #:vector-set
  #:%known-vector-p)

;;;; Characters

(defun character-of (code)
  (let ((value (emit :or :tagged (list (shifted-left (as-word code) +character-shift+)
                                       (raw (type-code :character))))))
    (setf (value-origin value) (list :character code))
    value))

(defun code-of (character)
  (or (character-code character)
      (shift :shift-right :unsigned (as-tagged character) +character-shift+)))

(defparameter *character-codes* (range-estimate 0 (1- char-code-limit)))

(define-primitive %code-char (code)
  :effects :pure :type *character*
  :fold (and (integerp code) (<= 0 code 127) (values (code-char code) t))
  :lower (character-of code))

(define-primitive %char-code (character)
  :effects :pure :type *character-codes*
  :fold (and (characterp character) (values (char-code character) t))
  :lower (code-of character))

;;;; Elements

(defparameter *element-estimates*
  (loop for kind in *vector-kinds*
        collect (cons kind (specifier-estimate (kind-element-type kind))))
  "For each kind of vector, the estimate of its elements.")

(defun element-estimate (kind)
  (cdr (assoc kind *element-estimates*)))

(defun element-storage (kind)
  (let ((estimate (element-estimate kind)))
    (cond ((eq (kind-element-type kind) 'single-float) :single)
          ((eq (kind-element-type kind) 'double-float) :double)
          ((member (kind-name kind) '(:simple-vector :fixnum-vector :u62-vector)) :tagged)
          (t (let ((signed (and (integer-estimate-p estimate) (not (natural-estimate-p estimate)))))
               (ecase (kind-element-bits kind)
                 (8 (if signed :s8 :u8)) (16 (if signed :s16 :u16))
                 (32 (if signed :s32 :u32)) (64 (if signed :s64 :u64))))))))

(defun string-kind-p (kind)
  (member (kind-name kind) '(:base-string :character-string)))

(defun bit-position (index)
  "The index of the word that holds bit INDEX, and the place of the bit in that word."
  (let ((word (as-word index)))
    (values (if (constant-p word)
                (constant (ash (constant-object word) -6))
                (shift :shift-right :unsigned word 6))
            (word-operation :and word (raw 63)))))

(defun load-element (kind vector index)
  (let ((vector (as-tagged vector))
        (offset (tail-offset (kind-name kind))))
    (case (kind-element-bits kind)
      (0 (constant nil))
      (1 (multiple-value-bind (word bit) (bit-position index)
           (word-operation :and (shift-by :shift-right :unsigned
                                          (emit-load :u64 vector word +word-bytes+ offset) bit)
                           (raw 1))))
      (t (let ((value (emit-load (element-storage kind) vector index
                                 (/ (kind-element-bits kind) 8) offset)))
           (if (string-kind-p kind)
               (character-of (narrow value *character-codes*))
               value))))))

(defun store-element (new kind vector index)
  (let ((vector (as-tagged vector))
        (offset (tail-offset (kind-name kind))))
    (case (kind-element-bits kind)
      (0)
      (1 (multiple-value-bind (word bit) (bit-position index)
           (let ((mask (word-operation :xor (shift-by :shift-left :unsigned (raw 1) bit) (raw -1))))
             (emit-store :u64 (word-operation
                               :or (word-operation
                                    :and (emit-load :u64 vector word +word-bytes+ offset) mask)
                               (shift-by :shift-left :unsigned (as-word new) bit))
                         vector word +word-bytes+ offset))))
      (t (emit-store (element-storage kind) (if (string-kind-p kind) (code-of new) new)
                     vector index (/ (kind-element-bits kind) 8) offset t)))
    new))

(define-primitive %vector-ref (kind vector index)
  :effects :read
  :type (element-estimate (constant-kind kind))
  :lower (load-element (constant-kind kind) vector index))

(define-primitive (setf %vector-ref) (new kind vector index)
  :type (value-estimate new)
  :lower (store-element new (constant-kind kind) vector index))

(define-place %vector-word (vector index)
  :storage :u64 :base (as-tagged vector) :index index :offset (tail-offset :simple-vector))

(define-primitive %vector-address (vector)
  :effects :read
  :type (range-estimate 0 (ash 1 56))
  :lower (emit :add :unsigned (list (emit :reinterpret :unsigned (list (as-tagged vector)))
                                    (raw (tail-offset :simple-vector)))))

(define-primitive %allocate-vector (code length bits)
  :effects :allocate
  :type (let ((kind (find (integer-constant code) *vector-kinds* :key #'kind-code)))
          (estimate (if kind (kind-bit kind) +vector-kinds+)))
  :lower (let* ((total (word-operation :add
                                       (word-operation :multiply (as-word length) (as-word bits))
                                       (raw 7)))
                (bytes (shift-by :shift-right :unsigned total (raw 3))))
           (let ((vector (emit :allocate-sized :tagged
                               (list (aligned-size bytes (* 2 +word-bytes+)) (as-word code)
                                     (as-tagged length))
                               (pointer-tag :other))))
             (setf (value-origin vector) (list :length (narrow length *index*)))
             vector)))

;;;; Standard access, which is inline once the kind of the array is known

(defun only-vector-kind (mask)
  (and (= (logcount mask) 1) (> (logand mask +vector-kinds+) (kinds :nil-vector))
       (first (kinds-in mask))))

(defun possible-elements (array)
  "An estimate of the elements of ARRAY."
  (let* ((estimate (value-estimate array))
         (mask (logior (logand (estimate-kinds estimate) +vector-kinds+)
                       (if (has-kinds-p estimate +header-kinds+) (estimate-elements estimate) 0))))
    (if (or (logtest mask (kinds :simple-vector)) (<= mask (kinds :nil-vector)))
        *anything*
        (reduce #'join (kinds-in mask) :key #'element-estimate))))

(defun vector-length (vector)
  (let ((length (if (eq (first (value-origin vector)) :length)
                    (second (value-origin vector))
                    (emit-load :tagged vector nil 1 (slot-offset :simple-vector :length) t))))
    (when (eq (value-estimate length) *anything*)
      (setf (value-estimate length) *index*))
    length))

(defun check-index (array index limit)
  "Emits what makes sure that INDEX is a fixnum from 0 below LIMIT."
  (when (safe-instruction-p)
    (check-value index *fixnum* 'index)
    (unless (and (natural-estimate-p (value-estimate index))
                 (or (member limit (value-above index))
                     (range-within-p (value-estimate index)
                                     0 (1- (estimate-low (value-estimate limit))))))
      (emit :check-index nil (list (as-tagged index)
                                   (or (single-value (value-estimate limit)) (as-tagged limit))
                                   array))
      (note-less index limit)))
  (narrow index (range-estimate 0 (1- array-dimension-limit))))

(defun check-element (new kind)
  "Emits what makes sure that NEW can be stored in a vector of KIND.  False if it cannot do that."
  (let ((estimate (element-estimate kind)))
    (cond ((not (safe-instruction-p)) (narrow new estimate))
          ((eq (kind-name kind) :base-string) nil)
          ((or (within-p (value-estimate new) estimate) (testable-p estimate))
           (check-value new estimate (kind-element-type kind))))))

(defun simple-vector-kind (vector)
  (only-vector-kind (estimate-kinds (value-estimate vector))))

(define-primitive %element (vector index fallback)
  :type (possible-elements vector)
  :lower (let ((kind (simple-vector-kind vector)))
           (cond (kind (check-index vector index (vector-length vector))
                       (load-element kind vector index))
                 (t (emit-call (constant-object fallback) vector index)))))

(define-primitive %set-element (new vector index fallback)
  :type (value-estimate new)
  :lower (let ((kind (simple-vector-kind vector)))
           (cond ((and kind (check-element new kind))
                  (check-index vector index (vector-length vector))
                  (store-element new kind vector index))
                 ((eq (constant-object fallback) 'vector-set)
                  (emit-call 'vector-set vector index new)
                  new)
                 (t (emit-call (constant-object fallback) new vector index)
                    new))))

(define-primitive %length (sequence)
  :type *index*
  :lower (let ((estimate (value-estimate sequence)))
           (cond ((within-kinds-p estimate +vector-kinds+) (vector-length sequence))
                 ((within-kinds-p estimate (kinds :vector-header))
                  (emit-load :tagged sequence nil 1 (slot-offset :vector-header :fill-pointer)))
                 (t (emit-call 'length sequence)))))

(defun simple-header-p (array)
  (within-kinds-p (value-estimate array) (kinds :simple-array-header)))

(define-primitive %dimension (array axis)
  :effects :read
  :type *index*
  :lower (emit-load :tagged (as-tagged array) axis +word-bytes+ (tail-offset :array-header)
                    (simple-header-p array)))

(defun assume-dimensions (array specifier)
  "Notes each dimension that the type SPECIFIER gives to ARRAY, if that is simple.  Returns ARRAY."
  (let ((type (and specifier (not (constant-p array)) (not (empty-p *result*))
                   (within-kinds-p *result* (logior +vector-kinds+ (kinds :simple-array-header)))
                   (expand-type specifier))))
    (when (and (consp type) (eq (first type) 'simple-array) (listp (third type)))
      (narrow array *result*)
      (loop for size in (third type)
            for axis from 0
            when (integerp size)
              do (narrow (if (simple-header-p array)
                             (emit-load :tagged array (constant axis) +word-bytes+
                                        (tail-offset :array-header) t)
                             (vector-length array))
                         (range-estimate size size))))
    array))

(define-primitive %check-index (array index limit)
  :effects :check
  :type (range-estimate 0 (1- array-dimension-limit))
  :lower (check-index (as-tagged array) index limit))

(defun storage-kind (array)
  (and (simple-header-p array) (only-vector-kind (estimate-elements (value-estimate array)))))

(defun storage-vector (array)
  (emit-load :tagged array nil 1 (slot-offset :array-header :data) t))

(define-primitive %row-major-element (array index)
  :type (possible-elements array)
  :lower (let ((kind (storage-kind array)))
           (if kind
               (load-element kind (storage-vector array) index)
               (emit-call 'row-major-aref array index))))

(define-primitive %set-row-major-element (new array index)
  :type (value-estimate new)
  :lower (let ((kind (storage-kind array)))
           (if (and kind (check-element new kind))
               (store-element new kind (storage-vector array) index)
               (emit-call (function-name-symbol '(setf row-major-aref)) new array index))
           new))
