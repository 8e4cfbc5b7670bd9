;;;; Making and adjusting arrays.  ADJUST-ARRAY builds the new array whole, and only then moves it
;;;; into the old header, so an error leaves the old array as it was.

(in-package "SB!IMPL")

(declaim (ftype (function (t) (values index &optional)) dimensions-total-size))
(defun dimensions-total-size (dimensions)
  "Checks the list DIMENSIONS and returns their product."
  (let ((size 1) (rank 0))
    (declare (type index rank))
    (dolist (dimension dimensions)
      (when (= (incf rank) array-rank-limit)
        (error "An array cannot have ~D dimensions: ARRAY-RANK-LIMIT is ~D."
               (length dimensions) array-rank-limit))
      (setq size (* size (the index dimension))))
    (unless (< size array-total-size-limit)
      (error "An array with dimensions ~S would reach ARRAY-TOTAL-SIZE-LIMIT." dimensions))
    size))

(defun make-array-header (simple-p code dimensions size data offset fill-pointer flags)
  (declare (type (unsigned-byte 8) code))
  (let* ((rank (length dimensions))
         (array (cond (simple-p (%allocate-object :simple-array-header rank code))
                      ((= rank 1) (%allocate-object :vector-header rank code))
                      (t (%allocate-object :array-header rank code)))))
    (setf (%array-data array) data
          (%array-total-size array) size
          (%array-fill-pointer array) (or fill-pointer size)
          (%array-displacement array) offset
          (%array-flags array) flags)
    (do-indices (axis 0 rank array)
      (setf (%tail-ref :array-header array axis) (pop dimensions)))))

(defun make-simple-array (dimensions code)
  "A new simple array of zeros, with the list DIMENSIONS and storage of the type code CODE."
  (let* ((size (dimensions-total-size dimensions))
         (data (allocate-storage code size)))
    (if (and dimensions (null (cdr dimensions)))
        data
        (make-array-header t code dimensions size data 0 nil 0))))

(defun fill-simple-array (array value)
  (let ((data (array-storage array)))
    (fill-storage data value 0 (%vector-length data))
    array))

(defun store-initial-contents (data dimensions contents)
  (let ((index 0))
    (declare (type index index))
    (labels ((store (contents remaining)
               (cond ((null remaining)
                      (storage-set data index contents)
                      (incf index))
                     ((/= (length contents) (first remaining))
                      (error "The initial contents hold ~S where an array with dimensions ~S ~
                              needs a sequence of length ~D."
                             contents dimensions (first remaining)))
                     ((null (rest remaining))
                      (setq index (store-sequence data index contents)))
                     (t (do-indices (i 0 (first remaining))
                          (store (if (listp contents) (pop contents) (aref contents i))
                                 (rest remaining)))))))
      (store contents dimensions))))

(defun check-displacement (target offset code size)
  (declare (type array target) (type index offset))
  (unless (= code (array-storage-code target))
    (error 'simple-type-error
           :datum target :expected-type (list 'array (storage-element-type code))
           :format-control "An array of ~S cannot be displaced to an array of ~S."
           :format-arguments (list (storage-element-type code) (array-element-type target))))
  (when (> (+ offset size) (array-total-size target))
    (error "An array of ~D elements does not fit at offset ~D of an array of ~D."
           size offset (array-total-size target))))

(defun build-array (dimensions code adjustable fill-pointer target offset
                    element element-p contents contents-p)
  "The work of MAKE-ARRAY.  OFFSET is NIL if it was not given."
  (let ((size (dimensions-total-size dimensions))
        (vector-p (and dimensions (null (cdr dimensions))))
        (simple-p (not (or adjustable fill-pointer target))))
    (when (if target (or element-p contents-p) (and element-p contents-p))
      (error "Give at most one of :INITIAL-ELEMENT, :INITIAL-CONTENTS and :DISPLACED-TO."))
    (when fill-pointer
      (unless vector-p
        (error "An array with dimensions ~S is no vector, so it cannot have a fill pointer."
               dimensions))
      (setq fill-pointer
            (if (eq fill-pointer t) size (check-fill-pointer-value fill-pointer size))))
    (cond (target (check-displacement target (or offset 0) code size))
          ((and offset (not (eql offset 0)))
           (error ":DISPLACED-INDEX-OFFSET makes sense only with :DISPLACED-TO.")))
    (let ((data (or target (allocate-storage code size))))
      (cond (element-p (fill-storage data element 0 size))
            (contents-p (store-initial-contents data dimensions contents)))
      (if (and simple-p vector-p)
          data
          (make-array-header simple-p code dimensions size data (or offset 0) fill-pointer
                             (logior (if fill-pointer +array-fill-pointer-flag+ 0)
                                     (if target +array-displaced-flag+ 0)))))))

(defun make-growable-vector (code size fill-pointer)
  "A new adjustable vector of zeros.  FILL-POINTER is as for MAKE-ARRAY."
  (declare (type (unsigned-byte 8) code))
  (if (and (typep size 'index) (typep fill-pointer 'index) (<= fill-pointer size))
      (let* ((data (allocate-storage code size))
             (vector (%allocate-object :vector-header 1 code)))
        (setf (%array-data vector) data
              (%array-total-size vector) size
              (%array-fill-pointer vector) fill-pointer
              (%array-flags vector) +array-fill-pointer-flag+
              (%tail-ref :vector-header vector 0) size)
        vector)
      (build-array (if (listp size) size (list size)) code t fill-pointer nil nil nil nil nil nil)))

(defun make-array (dimensions &key (element-type t) (initial-element nil element-p)
                                (initial-contents nil contents-p) adjustable fill-pointer
                                displaced-to displaced-index-offset)
  "A new array with DIMENSIONS, a list or a single length."
  (let ((code (element-type-storage-code element-type)))
    (cond ((or (not (typep dimensions 'index))
               adjustable fill-pointer displaced-to displaced-index-offset contents-p)
           (build-array (if (listp dimensions) dimensions (list dimensions)) code adjustable
                        fill-pointer displaced-to displaced-index-offset initial-element element-p
                        initial-contents contents-p))
          (element-p (fill-storage (allocate-storage code dimensions) initial-element 0 dimensions))
          (t (allocate-storage code dimensions)))))

(defun vector (&rest objects)
  "A new simple general vector of OBJECTS."
  (sequence-to-simple-vector objects))

(defun copy-common-elements (new old)
  "Copies from the array OLD to NEW each element whose subscripts are in bounds for both."
  (multiple-value-bind (from offset) (array-storage old)
    (let ((to (array-storage new)))
      (labels ((copy (to-dimensions from-dimensions to-row from-row)
                 (let* ((to-start (* to-row (first to-dimensions)))
                        (from-start (* from-row (first from-dimensions)))
                        (count (min (first to-dimensions) (first from-dimensions))))
                   (if (rest to-dimensions)
                       (dotimes (i count)
                         (copy (rest to-dimensions) (rest from-dimensions)
                               (+ to-start i) (+ from-start i)))
                       (copy-storage to to-start from (+ offset from-start) count)))))
        (copy (or (array-dimensions new) '(1)) (or (array-dimensions old) '(1)) 0 0)))))

(defun adjusted-fill-pointer (array fill-pointer dimensions)
  (cond ((not (array-has-fill-pointer-p array))
         (when fill-pointer
           (checked-fill-pointer array)))
        (fill-pointer)
        ((> (fill-pointer array) (the index (first dimensions)))
         (error "The vector cannot shrink to ~D elements while its fill pointer is ~D.  Give ~
                 :FILL-POINTER too."
                (first dimensions) (fill-pointer array)))
        (t (fill-pointer array))))

(defun adjust-array (array dimensions
                     &key (element-type nil element-type-p) (initial-element nil element-p)
                       (initial-contents nil contents-p) fill-pointer displaced-to
                       displaced-index-offset)
  "An array like ARRAY with new DIMENSIONS or displacement: ARRAY itself, unless that is simple."
  (let ((dimensions (if (listp dimensions) dimensions (list dimensions)))
        (code (array-storage-code array))
        (in-place-p (adjustable-array-p array)))
    (unless (= (length dimensions) (array-rank array))
      (error "An array of rank ~D cannot take the dimensions ~S." (array-rank array) dimensions))
    (when (and element-type-p (/= code (element-type-storage-code element-type)))
      (error "An array of ~S cannot be adjusted to hold ~S."
             (array-element-type array) element-type))
    (do ((target displaced-to (array-displacement target)))
        ((or (null target) (not in-place-p)))
      (when (eq target array)
        (error "An array cannot be displaced to itself, even through other arrays.")))
    (let ((new (build-array dimensions code in-place-p
                            (adjusted-fill-pointer array fill-pointer dimensions)
                            displaced-to displaced-index-offset
                            initial-element element-p initial-contents contents-p)))
      (unless (or displaced-to contents-p)
        (copy-common-elements new array))
      (cond (in-place-p
             (setf (%array-data array) (%array-data new)
                   (%array-total-size array) (%array-total-size new)
                   (%array-fill-pointer array) (%array-fill-pointer new)
                   (%array-displacement array) (%array-displacement new)
                   (%array-flags array) (%array-flags new))
             (do-indices (axis 0 (array-rank array) array)
               (setf (%tail-ref :array-header array axis) (%tail-ref :array-header new axis))))
            (t new)))))
