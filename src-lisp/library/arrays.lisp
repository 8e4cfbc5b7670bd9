;;;; The shape of arrays, access to their elements, and fill pointers.
;;;;
;;;; A simple vector is its own storage.  Every other array has a header, whose dimensions lie in
;;;; the same place whichever of the three kinds it is.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:vector-ref #:vector-set)

;;; Shape

(defun array-axis-length (array axis)
  (let ((rank (array-rank array)))
    (cond ((not (and (typep axis 'index) (< axis rank)))
           (error 'simple-type-error
                  :datum axis :expected-type (list 'integer 0 (list rank))
                  :format-control "An array of rank ~D has no axis ~S."
                  :format-arguments (list rank axis)))
          ((typep array 'array-with-header) (%tail-ref :array-header array axis))
          (t (%vector-length array)))))

(defun array-dimensions (array)
  "A new list of the dimensions of ARRAY."
  (let ((dimensions '()))
    (do-indices-down (axis 0 (array-rank array) dimensions)
      (push (array-axis-length array axis) dimensions))))

(defun array-element-type (array)
  "The type of the objects that ARRAY can hold."
  (storage-element-type (array-storage-code array)))

(defun adjustable-array-p (array)
  "True if ADJUST-ARRAY changes ARRAY in place, as it does any array that is not simple."
  (typep (the array array) '(%kind :array-header :vector-header)))

(defun array-flag-p (array flag)
  (declare (type array array) (type fixnum flag))
  (and (typep array 'array-with-header) (logtest (%array-flags array) flag)))

(defun array-displacement (array)
  "The array to which ARRAY is displaced and the offset into it, or NIL and 0."
  (if (array-flag-p array +array-displaced-flag+)
      (values (%array-data array) (%array-displacement array))
      (values nil 0)))

;;; Subscripts

(defun check-subscript-count (array subscripts)
  (unless (= (length subscripts) (array-rank array))
    (signal-program-error "An array of rank ~D cannot take the subscripts ~S."
                          (array-rank array) subscripts)))

(defun array-in-bounds-p (array &rest subscripts)
  "True if SUBSCRIPTS name an element of ARRAY."
  (check-subscript-count array subscripts)
  (let ((axis -1) (inside-p t))
    (dolist (subscript subscripts inside-p)
      (unless (< -1 (the integer subscript) (array-axis-length array (incf axis)))
        (setq inside-p nil)))))

(defun subscripts-index (array subscripts)
  (check-subscript-count array subscripts)
  (let ((axis 0) (index 0))
    (declare (type index axis index))
    (dolist (subscript subscripts index)
      (let ((dimension (array-axis-length array axis)))
        (unless (and (typep subscript 'index) (< subscript dimension))
          (error 'simple-type-error
                 :datum subscript :expected-type (list 'integer 0 (list dimension))
                 :format-control "The subscript ~S is out of bounds for axis ~D of an array ~
                                  with dimensions ~S."
                 :format-arguments (list subscript axis (array-dimensions array))))
        (setq index (+ (* index dimension) subscript))
        (incf axis)))))

(defun array-row-major-index (array &rest subscripts)
  "The position, in row-major order, of the element of ARRAY at SUBSCRIPTS."
  (subscripts-index array subscripts))

;;; Elements

(defmacro with-element-place (((data position) array index &optional displaced-form) form)
  "Checks the row-major INDEX, and evaluates FORM with the storage and position that it denotes.
A DISPLACED-FORM takes over for a displaced array, so that the others need no frame."
  `(let ((,data ,array) (,position ,index))
     (block place
       (cond ((not (typep ,position 'index)) (signal-index-error ,array ,index))
             ((not (typep ,data 'array-with-header))
              (unless (< ,position (%vector-length ,data))
                (signal-index-error ,array ,index)))
             ((>= ,position (%array-total-size ,data)) (signal-index-error ,array ,index))
             ((logtest (%array-flags ,data) +array-displaced-flag+)
              ,(if displaced-form
                   `(return-from place (locally (declare (notinline row-major-aref
                                                                    (setf row-major-aref)))
                                         ,displaced-form))
                   `(multiple-value-bind (storage offset) (array-storage ,data)
                      (setq ,data storage
                            ,position (+ ,position offset)))))
             (t (setq ,data (%array-data ,data))))
       ,form)))

(defun row-major-aref (array index)
  "The element of ARRAY at INDEX in row-major order."
  (declare (type array array))
  (with-element-place ((data position) array index)
    (storage-ref data position)))

(defun (setf row-major-aref) (value array index)
  (declare (type array array))
  (with-element-place ((data position) array index)
    (storage-set data position value)))

(defmacro within-growable-p (vector index element-type)
  "Whether VECTOR, of ELEMENT-TYPE, is neither simple nor displaced, and has a place for INDEX."
  `(and (typep ,vector '(and (vector ,element-type) (%kind :vector-header)))
        (not (logtest (%array-flags ,vector) +array-displaced-flag+))
        (typep ,index 'index)
        (< ,index (%array-total-size ,vector))))

(defun vector-ref (vector index)
  "AREF with one subscript."
  (cond ((and (typep vector '(%kind :character-string))
              (typep index 'index) (< index (%vector-length vector)))
         (%vector-ref :character-string vector index))
        ((within-growable-p vector index t)
         (%vector-ref :simple-vector (%array-data vector) (truly-the index index)))
        ((vectorp vector)
         (with-element-place ((data position) vector index (row-major-aref vector index))
           (any-storage-ref data position)))
        (t (signal-type-error vector 'vector))))

(defun vector-set (vector index value)
  "Stores VALUE as SETF of AREF with one subscript does, and returns it."
  (when (within-growable-p vector index t)
    (return-from vector-set
      (setf (%vector-ref :simple-vector (%array-data vector) (truly-the index index)) value)))
  (the vector vector)
  (with-element-place ((data position) vector index (setf (row-major-aref vector index) value))
    (if (simple-vector-p data)
        (setf (%vector-ref :simple-vector data (truly-the index position)) value)
        (specialized-storage-set data position value))))

(macrolet ((define-accessor (name type documentation)
             `(progn
                (defun ,name (array &rest subscripts)
                  ,documentation
                  (row-major-aref array (subscripts-index (the ,type array) subscripts)))
                (defun (setf ,name) (value array &rest subscripts)
                  (setf (row-major-aref array (subscripts-index (the ,type array) subscripts))
                        value)))))
  (define-accessor aref array "The element of ARRAY at SUBSCRIPTS.")
  (define-accessor bit (array bit) "The element of the bit array ARRAY at SUBSCRIPTS.")
  (define-accessor sbit (simple-array bit) "The element of a simple bit array at SUBSCRIPTS."))

(macrolet ((define-accessor (name type documentation)
             `(progn
                (defun ,name (vector index)
                  ,documentation
                  (vector-ref (the ,type vector) index))
                (defun (setf ,name) (value vector index)
                  (vector-set (the ,type vector) index value)))))
  (define-accessor svref simple-vector "The element of a simple general vector at INDEX.")
  (define-accessor char string "The character of a string at INDEX.")
  (define-accessor schar simple-string "The character of a simple string at INDEX."))

;;; Fill pointers

(defun array-has-fill-pointer-p (array)
  "True if ARRAY is a vector with a fill pointer."
  (array-flag-p array +array-fill-pointer-flag+))

(defun checked-fill-pointer (vector)
  (if (and (vectorp vector) (array-has-fill-pointer-p vector))
      (%array-fill-pointer vector)
      (error 'simple-type-error
             :datum vector :expected-type '(and vector (satisfies array-has-fill-pointer-p))
             :format-control "~S is not a vector with a fill pointer."
             :format-arguments (list vector))))

(defun check-fill-pointer-value (value size)
  (if (and (typep value 'index) (<= value size))
      value
      (error 'simple-type-error
             :datum value :expected-type (list 'integer 0 size)
             :format-control "~S is not a fill pointer for a vector of ~D elements."
             :format-arguments (list value size))))

(defun (setf fill-pointer) (value vector)
  (fill-pointer vector)
  (setf (%array-fill-pointer vector) (check-fill-pointer-value value (%array-total-size vector))))

(defun vector-push (element vector)
  "Stores ELEMENT at VECTOR's fill pointer and advances that.  Returns the index, or NIL if full."
  (let ((index (fill-pointer vector)))
    (when (< index (%array-total-size vector))
      (vector-set vector index element)
      (setf (%array-fill-pointer vector) (1+ index))
      index)))

(defun grow-vector (vector extension)
  "Gives VECTOR new storage.  It at least doubles, so that repeated pushes take linear time."
  (declare (type index extension))
  (let* ((size (%array-total-size vector))
         (new-size (+ size (max size extension)))
         (new (allocate-storage (%header-extra vector) new-size)))
    (multiple-value-bind (data offset) (array-storage vector)
      (copy-storage new 0 data offset size))
    (setf (%array-data vector) new
          (%array-displacement vector) 0
          (%array-flags vector) +array-fill-pointer-flag+
          (%array-total-size vector) new-size
          (%tail-ref :vector-header vector 0) new-size)))

(defun extend-and-push (element vector extension)
  (let ((index (fill-pointer vector)))
    (when (= index (%array-total-size vector))
      (grow-vector vector extension))
    (vector-set vector index element)
    (setf (%array-fill-pointer vector) (1+ index))
    index))

(defun vector-push-extend (element vector &optional (extension 4))
  "Like VECTOR-PUSH, but a full VECTOR first grows by at least EXTENSION elements."
  (declare (type (and index (integer 1)) extension))
  (when (and (typep vector '(%kind :vector-header))
             (eql (%array-flags vector) +array-fill-pointer-flag+))
    (let ((index (truly-the index (%array-fill-pointer vector)))
          (data (%array-data vector)))
      (macrolet ((push-if (kind type)
                   `(when (and (typep data '(%kind ,kind)) (typep element ',type)
                               (< index (%vector-length data)))
                      (setf (%vector-ref ,kind data index) element
                            (%array-fill-pointer vector) (1+ index))
                      (return-from vector-push-extend index))))
        (push-if :simple-vector t)
        (push-if :character-string character)
        (push-if :u8-vector (unsigned-byte 8))
        (push-if :fixnum-vector fixnum))))
  (extend-and-push element vector extension))

(defun vector-pop (vector)
  "Moves VECTOR's fill pointer back by one, and returns the element there."
  (let ((index (fill-pointer vector)))
    (when (zerop index)
      (error "There is nothing to pop: the vector's fill pointer is zero."))
    (prog1 (vector-ref vector (1- index))
      (setf (%array-fill-pointer vector) (1- index)))))
