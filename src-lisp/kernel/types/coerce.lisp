;;;; TYPE-OF and COERCE, which go from an object to a type and from a type to an object.

(in-package "SB!KERNEL")

(define-exports #:sb!sys #:system-area-pointer)

(defun array-type-of (array)
  (let ((element (kind-element-type (array-storage-kind array)))
        (dimensions (array-dimensions array)))
    (typecase array
      (simple-vector (cons 'simple-vector dimensions))
      (simple-bit-vector (cons 'simple-bit-vector dimensions))
      (simple-array (list 'simple-array element dimensions))
      (vector (list* 'vector element dimensions))
      (t (list 'array element dimensions)))))

(defun type-of (object)
  "A type of OBJECT that lies within every standard type that it is of."
  (typecase object
    (bit 'bit)
    (fixnum (if (minusp object) 'fixnum (list 'integer 0 most-positive-fixnum)))
    (bignum (if (minusp object) 'bignum (list 'integer (1+ most-positive-fixnum))))
    (ratio 'ratio)
    (single-float 'single-float)
    (double-float 'double-float)
    (complex (list 'complex (let ((part (realpart object)))
                              (if (floatp part) (type-of part) 'rational))))
    (null 'null)
    (cons 'cons)
    (symbol (cond ((eq object t) 'boolean) ((keywordp object) 'keyword) (t 'symbol)))
    (standard-char 'standard-char)
    (base-char 'base-char)
    (character 'extended-char)
    (array (array-type-of object))
    (compiled-function 'compiled-function)
    (layout 'layout)
    ((%kind :weak-pointer) 'weak-pointer)
    ((%kind :address) 'system-area-pointer)
    (t (let ((layout (instance-layout-or-nil object)))
         (cond ((null layout) (list '%kind (kind-name-of object)))
               ((and *layout-name-hook* (%layout-class layout)) (funcall *layout-name-hook* layout))
               (t (%layout-name layout)))))))

(defun signal-coercion-error (object type)
  (error 'simple-type-error
         :datum object :expected-type type
         :format-control "~S cannot be coerced to type ~S." :format-arguments (list object type)))

(defun coerce-number (number type)
  "NUMBER in the format that TYPE calls for, or NUMBER itself if there is none."
  (flet ((within (other) (subtypep type other))
         (parts (prototype)
           (complex (float (realpart number) prototype) (float (imagpart number) prototype))))
    (cond ((within 'complex)
           (cond ((within '(complex double-float)) (parts 1d0))
                 ((within '(complex single-float)) (parts 1f0))
                 ((floatp number) (complex number))
                 ((and (within '(complex float)) (rationalp (realpart number))) (parts 1f0))
                 (t number)))
          ((not (realp number)) number)
          ((within 'double-float) (float number 1d0))
          ((within 'single-float) (float number 1f0))
          ((within 'float) (float number))
          (t number))))

(defun coerce-by-type (object type)
  (let ((result (cond ((subtypep type nil) object)
                      ((numberp object) (coerce-number object type))
                      ((and (typep object 'sequence) (sequence-type-description type))
                       (coerce-to-sequence object type))
                      ((and (typep object '(or string symbol)) (subtypep type 'character)
                            (= (length (string object)) 1))
                       (char (string object) 0))
                      ((and (subtypep type 'function)
                            (or (function-name-p object)
                                (and (consp object) (eq (car object) 'lambda))))
                       (coerce-to-function-object object))
                      (t object))))
    ;; A rational stands for the complex whose imaginary part is 0.
    (if (or (typep result type)
            (and (rationalp result) (subtypep type 'complex)
                 (or (typep (complex result 1) type) (typep (complex result result) type))))
        result
        (signal-coercion-error object type))))

(defun coerce-to-function-object (object)
  (cond ((symbolp object) (coerce-to-function object))
        ((eq (car object) 'lambda) (eval (list 'function object)))
        (t (fdefinition object))))

(declaim (ftype (function (t t) (values t &optional)) coerce))
(defun coerce (object result-type)
  "OBJECT if it is of RESULT-TYPE, and otherwise an equivalent object that is."
  (cond ((and (eq result-type 'double-float) (realp object)) (float object 1d0))
        ((and (eq result-type 'single-float) (realp object)) (float object 1f0))
        ((and (eq result-type 'list) (typep object 'sequence))
         (if (listp object) object (values (coerce-to-sequence object 'list))))
        ((typep object result-type) object)
        (t (values (coerce-by-type object result-type)))))
