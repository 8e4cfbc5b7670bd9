;;;; Comparison of numbers.
;;;;
;;;; A float is compared with a rational by its exact value, which keeps the order transitive.

(in-package "SB!KERNEL")

(declaim (ftype (function (real real) (values (or null (integer -1 1)) &optional)) compare-reals))

(declaim (inline compare-doubles))
(defun compare-doubles (a b)
  (declare (type double-float a b))
  (cond ((= a b) 0) ((< a b) -1) ((> a b) 1) (t nil)))

(defun compare-float-with-rational (float rational)
  (cond ((typep rational '(signed-byte 54))
         (compare-doubles (as-double float) (%word-to-double rational)))
        ((float-finite-p float) (compare-reals (float-to-rational float) rational))
        (t (compare-doubles (as-double float) 0d0))))

(defun compare-reals (a b)
  "-1, 0 or 1 as A is below, equal to or above B.  NIL if either is a NaN."
  (cond ((floatp a)
         (if (floatp b)
             (compare-doubles (as-double a) (as-double b))
             (compare-float-with-rational a b)))
        ((floatp b)
         (let ((order (compare-float-with-rational b a)))
           (and order (- (the (integer -1 1) order)))))
        ((not (and (integerp a) (integerp b)))
         (compare-reals (* (numerator a) (denominator b)) (* (numerator b) (denominator a))))
        ((fixnump a)
         (cond ((not (fixnump b)) (if (digits-minusp b) 1 -1))
               ((< a b) -1)
               ((> a b) 1)
               (t 0)))
        ((fixnump b) (if (digits-minusp a) -1 1))
        (t (bignum-compare a b))))

(defmacro dispatch-comparison ((operator a b) otherwise)
  `(cond ,@(loop for type in '(double-float single-float fixnum)
                 collect `((and (typep ,a ',type) (typep ,b ',type))
                           (,operator (truly-the ,type ,a) (truly-the ,type ,b))))
         (t ,otherwise)))

(defun generic-less (a b)
  "Whether the real A is below the real B."
  (dispatch-comparison (< a b) (eq (compare-reals a b) -1)))

(defun generic-less-or-equal (a b)
  "Whether the real A is at most the real B."
  (dispatch-comparison (<= a b)
    (let ((order (compare-reals a b)))
      (or (eq order -1) (eq order 0)))))

(defun generic-equal (a b)
  "Whether two numbers have the same value."
  (dispatch-comparison (= a b)
    (cond ((and (rationalp a) (rationalp b)) (generic-eql a b))
          ((and (realp a) (realp b)) (eq (compare-reals a b) 0))
          (t (with-parts ((a-real a-imaginary :complex a) (b-real b-imaginary :complex b))
               (and (generic-equal a-real b-real) (generic-equal a-imaginary b-imaginary)))))))

(defun generic-eql (a b)
  "As EQL."
  (or (eq a b)
      (typecase a
        (double-float (and (double-float-p b) (= (double-float-bits a) (double-float-bits b))))
        (digits (and (bignump b) (eq (bignum-compare a b) 0)))
        ((%kind :ratio)
         (and (typep b '(%kind :ratio))
              (generic-eql (%ratio-numerator a) (%ratio-numerator b))
              (generic-eql (%ratio-denominator a) (%ratio-denominator b))))
        ((%kind :complex)
         (and (complexp b)
              (generic-eql (%complex-real a) (%complex-real b))
              (generic-eql (%complex-imaginary a) (%complex-imaginary b))))
        (t nil))))

(defun eql (a b)
  "Whether A and B are the same object, or numbers of the same type and value."
  (or (eq a b) (generic-eql a b)))

(defmacro define-chained-comparison (name type documentation)
  "Every argument is compared, even once the answer is known, so that all have their type checked."
  `(defun ,name (a &optional (b nil b-p) &rest more)
     ,documentation
     (declare (type ,type a))
     (or (not b-p)
         (let ((result (,name a b)))
           (dolist (next more result)
             (unless (,name b next)
               (setq result nil))
             (setq b next))))))

(define-chained-comparison = number "Whether all the arguments have the same value.")
(define-chained-comparison < real "Whether each argument is below the next.")
(define-chained-comparison > real "Whether each argument is above the next.")
(define-chained-comparison <= real "Whether no argument is above the next.")
(define-chained-comparison >= real "Whether no argument is below the next.")

(defun /= (&rest numbers)
  "Whether no two of the arguments have the same value."
  (when (null numbers)
    (signal-argument-count-error 0 0))
  (let ((result t))
    (loop for (number . others) on numbers
          do (unless (numberp number)
               (signal-type-error number 'number))
             (dolist (other others)
               (when (= number other)
                 (setq result nil))))
    result))

(defmacro define-extremum (name operator documentation)
  `(defun ,name (a &optional (b a) &rest more)
     ,documentation
     (let ((result (if (,operator b a) b a)))
       (dolist (next more result)
         (when (,operator next result)
           (setq result next))))))

(define-extremum max > "The greatest of the arguments.")
(define-extremum min < "The least of the arguments.")

(defun zerop (number) "Whether NUMBER is zero." (= number 0))
(defun plusp (real) "Whether REAL is above zero." (> real 0))
(defun minusp (real) "Whether REAL is below zero." (< real 0))
