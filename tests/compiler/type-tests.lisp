;;;; Compiled type tests and checks agree with TYPEP at run time, whatever is already known of the
;;;; value and whichever representation it is in.

(in-package "CORTEN-TEST")

(defstruct vehicle)
(defstruct (cart (:include vehicle)))
(defstruct (wagon (:include cart)))
(defstruct stone)
(defgeneric sample-generic-function ())

(defparameter *sample-elements*
  '(t bit character base-char (unsigned-byte 8) (signed-byte 16) fixnum double-float nil))

(defparameter *sample-objects*
  (append (list nil t :key 'name '(1) '(a . 2.0) #\a (code-char 955) 1.5 -0.0 2d0 -3d0 1/2 #c(1 2)
                #c(1.0 2.0) #'car #'sample-generic-function (make-vehicle) (make-cart) (make-wagon)
                (make-stone) (make-condition 'error) (make-hash-table) *package*
                (make-instance 'standard-object))
          (loop for bits in '(0 3 8 62 63 64 65 130)
                append (loop for step from -1 to 1
                             collect (+ (ash 1 bits) step) collect (- step (ash 1 bits))))
          (loop for element in *sample-elements*
                append (loop for dimensions in '(() (2) (3) (2 3) (1 1 1))
                             collect (make-array dimensions :element-type element)
                             collect (make-array dimensions :element-type element :adjustable t)))))

(defun sample-type (random depth)
  (flet ((pick (&rest choices) (nth (funcall random (length choices)) choices))
         (part () (sample-type random (1- depth))))
    (flet ((bound () (pick '* 0 -1 7 255 (ash 1 62) (1- (ash 1 62)) (- (ash 1 62)) (- (ash 1 63))
                           (1- (ash 1 63)) (1- (ash 1 64)) (ash 1 65))))
      (ecase (funcall random (if (plusp depth) 10 5))
        (0 (pick 'null 'list 'cons 'atom 'symbol 'keyword 'boolean 'character 'base-char 'function
                 'vehicle 'cart 'wagon 'stone 'structure-object 'error 'hash-table 'generic-function
                 'standard-object 'sequence t))
        (1 (pick 'fixnum 'bignum 'integer 'ratio 'rational 'real 'number 'float 'single-float
                 'double-float 'complex 'unsigned-byte '(unsigned-byte 64) '(signed-byte 64)
                 '(complex single-float) '(complex double-float) '(complex integer)
                 '(double-float 0d0) '(single-float (0.0)) '(real 0 2) '(member 1 :key #\a 2d0)))
        (2 (list 'integer (bound) (bound)))
        (3 (pick 'array 'vector 'string 'simple-string 'base-string 'simple-vector 'bit-vector
                 'simple-array))
        (4 (list (pick 'array 'simple-array) (apply #'pick '* '* *sample-elements*)
                 (pick '* '* 0 1 2 '(2) '(* 3) 3)))
        ((5 6) (list 'or (part) (part)))
        (7 (list 'and (part) (part)))
        (8 (list 'not (part)))
        (9 (list 'cons (part) (part)))))))

(deftest-property compiled-type-tests-agree (random 1500)
  (let* ((known (if (zerop (funcall random 3)) t (sample-type random 1)))
         (type (sample-type random 2))
         (sb-c:*verify-passes* t)
         (function (handler-bind ((warning #'muffle-warning))
                     (compile nil `(lambda (x test-p)
                                     (when (typep x ',known)
                                       ;; Arithmetic leaves a known word untagged.
                                       (let ((x (if (integerp x) (logxor (logxor x 1) 1) x)))
                                         (if test-p
                                             (and (typep x ',type) t)
                                             (progn (the ,type x) t)))))))))
    (dolist (object *sample-objects* t)
      (let ((right (and (typep object known) (typep object type) t)))
        (unless (and (eq (funcall function object t) right)
                     (eq (handler-case (funcall function object nil) (type-error () nil)) right))
          (error "With ~S known, ~S is misjudged as a ~S." known object type))))))
