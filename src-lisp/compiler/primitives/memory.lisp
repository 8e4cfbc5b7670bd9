;;;; The primitives that make objects and reach their slots, and raw memory.

(in-package "SB!C")

(define-exports #:sb!kernel
  #:%tail-ref #:%make-object #:%allocate-object #:%tail-length #:%header-code #:%header-extra
  #:%symbol-record #:%object-bits #:%bits-object #:%make-instance #:%instance-ref
  #:%instance-raw-ref #:%bignum-ref #:%memory-ref #:%thread-ref)

(defparameter *storage-types*
  (flet ((unsigned (bits) (range-estimate 0 (1- (ash 1 bits))))
         (signed (bits) (range-estimate (- (ash 1 (1- bits))) (1- (ash 1 (1- bits))))))
    (list (list :tagged :tagged *anything*) (list :double :double *double*)
          (list :single :single *single*)
          (list :u8 :unsigned (unsigned 8)) (list :u16 :unsigned (unsigned 16))
          (list :u32 :unsigned (unsigned 32)) (list :u64 :unsigned *word*)
          (list :s8 :signed (signed 8)) (list :s16 :signed (signed 16))
          (list :s32 :signed (signed 32)) (list :s64 :signed *signed-word*)))
  "Each way to hold a value in memory, with the representation and estimate of what is loaded.")

(defun storage-type (name)
  (or (assoc (case name
               ((:boxed :weak) :tagged) ((:raw :entry :unsigned) :u64) (:signed :s64) (t name))
             *storage-types*)
      (syntax-error "~S is not a way to store a value." name)))

(defun storage-estimate (name)
  (third (storage-type name)))

(defun address-of (type base index scale offset)
  "The operands and info for the place at BASE + INDEX * SCALE + OFFSET.  INDEX may be NIL."
  (let ((known (if index (integer-constant index) 0)))
    (cond ((and known (< (abs known) (ash 1 24)))
           (values (list base) (list type (+ offset (* known scale)))))
          ((and (> scale 1) (not (word-p index)) (fixnum-p index))
           (values (list base index) (list type offset (ash scale (- +fixnum-shift+)))))
          (t (values (list base (as-word index)) (list type offset scale))))))

(defun emit-load (storage base index scale offset &optional fixed-p)
  "FIXED-P says that the place never changes, and that BASE is known to have it."
  (let ((type (storage-type storage)))
    (multiple-value-bind (operands info) (address-of (first type) base index scale offset)
      (emit (if fixed-p :load-fixed :load) (second type) operands info))))

(defun pointer-p (value)
  "Might VALUE point into the heap?"
  (not (or (within-kinds-p (value-estimate value) +immediate-kinds+)
           (if (constant-p value)
               (eq (constant-object value) t)
               (equal (value-origin value) '(:boolean))))))

(defun emit-store (storage value base index scale offset &optional barrier-p)
  "Stores VALUE and returns it."
  (let* ((type (storage-type storage))
         (stored (represent value (second type))))
    (multiple-value-bind (operands info) (address-of (first type) base index scale offset)
      (emit :store nil (cons stored operands) info)
      (when (and barrier-p (eq (first type) :tagged) (pointer-p value))
        (emit :mark-card nil operands info)))
    value))

(defmacro define-place (name lambda-list &key (setter `(setf ,name)) storage base index
                                              (scale '+word-bytes+) offset fixed-p (heap-p t))
  "Defines the primitives that read and write the place that these forms describe."
  `(progn
     (define-primitive ,name ,lambda-list
       :effects :read
       :type (storage-estimate ,storage)
       :lower (emit-load ,storage ,base ,index ,scale ,offset ,fixed-p))
     (define-primitive ,setter (new ,@lambda-list)
       :type (value-estimate new)
       :lower (emit-store ,storage new ,base ,index ,scale ,offset ,heap-p))))

(defun constant-kind (value)
  (find-kind (constant-object value)))

(defun kind-estimate (kind)
  (estimate (kind-bit kind)))

(defun fixed-slot-p (slot object)
  (let ((estimate (value-estimate object)))
    (case slot
      (:length (within-kinds-p estimate +vector-kinds+))
      ((:data :total-size) (within-kinds-p estimate (kinds :simple-array-header))))))

(define-place %slot (kind slot object)
  :setter %set-slot
  :storage (slot-storage (assoc (constant-object slot) (kind-slots (constant-kind kind))))
  :base (as-tagged object)
  :offset (slot-offset (constant-object kind) (constant-object slot))
  :fixed-p (fixed-slot-p (constant-object slot) object))

(define-place %tail-ref (kind object index)
  :storage :tagged :base (as-tagged object) :index index
  :offset (tail-offset (constant-object kind))
  :fixed-p (and (constant-p index) (estimate-rank (value-estimate object))
                (simple-header-p object)))

(define-place %instance-ref (instance index)
  :storage :tagged :base (as-tagged instance) :index index :offset (tail-offset :instance))

(define-place %instance-raw-ref (storage instance index)
  :storage (constant-object storage) :base (as-tagged instance) :index index
  :offset (tail-offset :instance))

(define-place %bignum-ref (bignum index)
  :storage :u64 :base (as-tagged bignum) :index index :offset (tail-offset :bignum))

(define-place %memory-ref (type address offset)
  :storage (constant-object type) :base (as-word address) :index offset :scale 1 :offset 0
  :heap-p nil)

(define-place %thread-ref (slot)
  :storage :u64 :base (thread) :offset (thread-slot-offset (constant-object slot)) :heap-p nil)

;;;; Headers

(defun header-address (object)
  "A base and an offset for the header of OBJECT."
  (let ((tags (remove-duplicates (mapcar #'kind-tag
                                         (kinds-in (estimate-kinds (value-estimate object)))))))
    (if (and (null (rest tags)) (pointer-tag (first tags)))
        (values (as-tagged object) (- (pointer-tag (first tags))))
        (values (emit :and :unsigned (list (as-tagged object) (raw (lognot +pointer-tag-mask+))))
                0))))

(defun load-header (storage object byte)
  (multiple-value-bind (base offset) (header-address object)
    (emit-load storage base nil 1 (+ offset byte))))

(define-primitive %header-code (object)
  :effects :read :type (storage-estimate :u8) :lower (load-header :u8 object 0))

(define-primitive %header-extra (object)
  :effects :read :type (storage-estimate :u32)
  :lower (load-header :u32 object (/ +header-extra-shift+ 8)))

(define-primitive (setf %header-extra) (new object)
  :type (value-estimate new)
  :lower (multiple-value-bind (base offset) (header-address object)
           (emit-store :u32 new base nil 1 (+ offset (/ +header-extra-shift+ 8)))))

(define-primitive %tail-length (kind object)
  :effects :pure
  :type (let ((rank (and (within-kinds-p (value-estimate object) +ranked-kinds+)
                         (estimate-rank (value-estimate object)))))
          (range-estimate (or rank (if (eq (constant-object kind) :bignum) 1 0))
                          (or rank (1- (ash 1 +header-size-bits+)))))
  :lower (let ((header (emit-load :u32 (as-tagged object) nil 1
                                  (- (pointer-tag (kind-tag (constant-kind kind)))))))
           (emit :subtract :unsigned
                 (list (shift :shift-right :unsigned header +header-size-shift+)
                       (raw (kind-fixed-words (constant-kind kind)))))))

;;;; Allocation

(define-primitive %list (&rest elements)
  :effects :allocate
  :type (if (rest elements) *cons* (value-estimate (first elements)))
  :lower (if (rest elements)
             (emit :allocate-list :tagged (mapcar #'as-tagged elements))
             (first elements)))

(defun stored-form (value storage)
  (represent value (second (storage-type storage))))

(define-primitive %make-object (kind &rest slots)
  :effects :allocate
  :type (kind-estimate (constant-kind kind))
  :lower (let ((descriptions (kind-slots (constant-kind kind))))
           (unless (= (length slots) (length descriptions))
             (syntax-error "Objects of kind ~S have ~D slots."
                           (constant-object kind) (length descriptions)))
           (apply #'allocate (constant-object kind)
                  (mapcar #'stored-form slots (mapcar #'slot-storage descriptions)))))

(define-primitive %make-instance (layout storages &rest slots)
  :effects :allocate
  :type (let ((name (and (constant-p layout) (layout-reference-p (constant-object layout))
                         (layout-reference-name (constant-object layout)))))
          (estimate (kinds :instance) nil nil (and name (structure-depth name) name)))
  :lower (allocate-with-extra :instance
                              (loop for storage in (constant-object storages)
                                    for index from 0
                                    unless (eq storage :boxed) sum (ash 1 index))
                              (cons layout
                                    (mapcar #'stored-form slots (constant-object storages)))))

(defun word-operation (name a b)
  "The operation NAME on two words, done now if both are constants."
  (if (and (constant-p a) (constant-p b))
      (raw (logand +word-mask+
                   (funcall (ecase name
                              (:add #'+) (:subtract #'-) (:multiply #'*)
                              (:and #'logand) (:or #'logior) (:xor #'logxor))
                            (constant-object a) (constant-object b))))
      (emit name :unsigned (list a b))))

(defun aligned-size (bytes extra)
  "The word BYTES + EXTRA, rounded up to the alignment of objects."
  (word-operation :and (word-operation :add bytes (raw (+ extra +object-alignment+ -1)))
                  (raw (- +object-alignment+))))

(defun shifted-left (word count)
  (if (constant-p word)
      (raw (logand (ash (constant-object word) count) +word-mask+))
      (shift :shift-left :unsigned word count)))

(define-primitive %allocate-object (kind tail-words extra)
  :effects :allocate
  :type (kind-estimate (constant-kind kind))
  :lower (let* ((kind (constant-kind kind))
                (words (word-operation :add (as-word tail-words) (raw (kind-fixed-words kind)))))
           (emit :allocate-sized :tagged
                 (list (aligned-size (shifted-left words 3) 0)
                       (word-operation :or (shifted-left words +header-size-shift+)
                                       (word-operation
                                        :or (shifted-left (as-word extra) +header-extra-shift+)
                                        (raw (kind-code kind)))))
                 (pointer-tag (kind-tag kind)))))

;;;; Bits and objects

(define-primitive %object-bits (object)
  :effects :read :type *word* :lower (emit :reinterpret :unsigned (list (as-tagged object))))

(define-primitive %bits-object (word)
  :effects :read :lower (emit :reinterpret :tagged (list (as-word word))))

(define-primitive %symbol-record (symbol)
  :effects :pure
  :type (estimate (kinds :symbol))
  :lower (if (has-kinds-p (value-estimate symbol) (kinds :null))
             (emit-select :equal (as-tagged symbol) (constant nil) (raw (static-symbol-word nil))
                          (as-tagged symbol) :tagged)
             symbol))
