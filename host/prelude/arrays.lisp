;;;; Arrays, over the four kinds of simple vector and the header of src/library/arrays.rs.

(defconstant +kinds+
  '(:symbol :instance :function :vector :array :ratio :table :package :string :octets :bits :bignum
    :fixnum :cons :character)
  "In the order of src/value.rs.")

(defmacro kind (name) (- (length +kinds+) (length (member name +kinds+))))

(defmacro kindp (form &rest names)
  `(%kind-in ,form ,(apply #'+ (mapcar (lambda (name) (ash 1 (macroexpand `(kind ,name)))) names))))

(defmacro header-data (array) `(%field ,array 0))
(defmacro header-fill-pointer (array) `(%field ,array 1))
(defmacro header-dimensions (array) `(%field ,array 2))

(defconstant array-dimension-limit (min most-positive-fixnum (ash 1 30)))
(defconstant array-total-size-limit array-dimension-limit)
(defconstant array-rank-limit 8)

(defun arrayp (object) (kindp object :vector :array :string :octets :bits))
(defun hash-table-p (object) (kindp object :table))
(defun simple-string-p (object) (kindp object :string))
(defun simple-bit-vector-p (object) (kindp object :bits))
(defun bit-vector-p (object) (and (vectorp object) (kindp (%data object) :bits)))
(defun adjustable-array-p (array) (kindp array :array))
(defun array-total-size (array) (length (%data array)))
(defun array-rank (array) (length (array-dimensions array)))
(defun array-dimension (array axis) (elt (array-dimensions array) axis))
(defun array-displacement (array) (values nil 0))

(defun array-dimensions (array)
  (if (vectorp array) (list (array-total-size array)) (copy-list (header-dimensions array))))

(defun element-kind (type)
  (case type
    ((t) (kind :vector))
    ((character base-char standard-char) (kind :string))
    (bit (kind :bits))
    (t (multiple-value-bind (low high) (integer-bounds type)
         (cond ((not (and low high (<= 0 low high 255)))
                (if (member (expand-type type) '(character base-char))
                    (kind :string)
                    (kind :vector)))
               ((<= high 1) (kind :bits))
               (t (kind :octets)))))))

(defun kind-element-type (kind)
  (ecase (nth kind +kinds+) (:vector t) (:string 'character) (:bits 'bit)
    (:octets '(unsigned-byte 8))))

(defun array-element-type (array) (kind-element-type (%kind (%data array))))
(defun upgraded-array-element-type (type &optional environment)
  (kind-element-type (element-kind type)))

(defun flatten-contents (contents dimensions)
  (cond ((null dimensions) (list contents))
        ((/= (length contents) (first dimensions))
         (error "The initial contents ~S do not have length ~D." contents (first dimensions)))
        (t (mapcan (lambda (row) (flatten-contents row (rest dimensions))) (elements contents)))))

(defun make-array (dimensions &key (element-type t) (initial-element nil element-p)
                                (initial-contents nil contents-p) adjustable fill-pointer)
  (when (null dimensions)
    (error "The host has no arrays of rank zero."))
  (let* ((size (if (consp dimensions) (apply #'* dimensions) dimensions))
         (several (and (consp dimensions) (rest dimensions) (copy-list dimensions)))
         (kind (element-kind element-type))
         (data (cond (contents-p
                      (%concatenate kind (list (flatten-contents initial-contents
                                                                 (or several (list size))))))
                     (element-p (%make-vector kind size initial-element))
                     (t (%make-vector kind size)))))
    (if (or several adjustable fill-pointer)
        (%make-header data (if (eq fill-pointer t) size fill-pointer) several)
        data)))

(defun adjust-array (vector size &rest options &key fill-pointer &allow-other-keys)
  (unless (and (vectorp vector) (or (atom size) (null (rest size))))
    (error "The host can only adjust a vector to another size."))
  (let ((data (%data (apply #'make-array size :element-type (array-element-type vector) options))))
    (unless (keyword-tail options :initial-contents)
      (%replace data 0 nil (%data vector) 0 nil))
    (cond ((adjustable-array-p vector)
           (setf (header-data vector) data)
           (when fill-pointer
             (setf (fill-pointer vector) (if (eq fill-pointer t) (length data) fill-pointer)))
           vector)
          (t data))))

(defun array-in-bounds-p (array &rest indexes)
  (let ((dimensions (array-dimensions array)))
    (and (= (length indexes) (length dimensions))
         (not (member nil (mapcar (lambda (index size) (< -1 index size)) indexes dimensions))))))

(defun array-row-major-index (array &rest indexes)
  (unless (apply #'array-in-bounds-p array indexes)
    (error "The indexes ~S are outside an array of dimensions ~S."
           indexes (array-dimensions array)))
  (let ((result 0))
    (dolist (size (array-dimensions array) result)
      (setq result (+ (* result size) (pop indexes))))))

(defun row-major-aref (array index) (aref array index))
(defun aref (array &rest indexes) (aref array (apply #'array-row-major-index array indexes)))
(define-synonyms bit aref sbit aref)

(defun set-aref (array &rest arguments)
  (%set-element array (apply #'array-row-major-index array (butlast arguments))
                (first (last arguments))))

(define-compiler-macro set-aref (&whole form &rest arguments)
  (if (= (length arguments) 3) `(%set-element ,@arguments) form))

(dolist (name '(aref svref char schar bit sbit row-major-aref))
  (define-place name '(set-aref) nil))

;;; Fill pointers

(defun array-has-fill-pointer-p (array)
  (and (kindp array :array) (header-fill-pointer array) t))

(defun fill-pointer (vector)
  (or (and (kindp vector :array) (header-fill-pointer vector))
      (fail-type vector '(satisfies array-has-fill-pointer-p))))

(defun (setf fill-pointer) (index vector)
  (unless (and (fill-pointer vector) (<= 0 index (array-total-size vector)))
    (fail-type index `(integer 0 ,(array-total-size vector))))
  (setf (header-fill-pointer vector) index))

(defun vector-push (element vector)
  (and (< (fill-pointer vector) (array-total-size vector)) (vector-push-extend element vector)))

(defun vector-pop (vector) (aref vector (decf (fill-pointer vector))))

;;; Bits

(defun combine-bits (table x y result)
  (%combine-bits table x y (case result
                             ((t) x)
                             ((nil) (%make-vector (kind :bits) (array-total-size x)))
                             (t result))))

(macrolet ((define (&rest rows)
             `(progn ,@(mapcar (lambda (row)
                                 `(defun ,(first row) (x y &optional result)
                                    (combine-bits ,(second row) x y result)))
                               rows))))
  (define (bit-and #b1000) (bit-ior #b1110) (bit-xor #b0110) (bit-eqv #b1001) (bit-nand #b0111)
    (bit-nor #b0001) (bit-andc1 #b0010) (bit-andc2 #b0100) (bit-orc1 #b1011) (bit-orc2 #b1101)))

(defun bit-not (bits &optional result) (combine-bits #b0001 bits bits result))
