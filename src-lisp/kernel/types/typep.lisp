;;;; TYPEP for a specifier that is known only at run time.
;;;;
;;;; It walks the core forms from left to right, which SATISFIES needs, and parses nothing but the
;;;; element types of arrays.  So it shares no set operation with SUBTYPEP, and tests check each of
;;;; the two against the other.

(in-package "SB!KERNEL")

(defun rational-within-bounds-p (number low high)
  (and (cond ((eq low '*)) ((consp low) (< (car low) number)) (t (<= low number)))
       (cond ((eq high '*)) ((consp high) (< number (car high))) (t (<= number high)))))

(defun float-within-bounds-p (number low high)
  (let ((ordinal (float-ordinal number))
        (infinity (if (single-float-p number) #x7F800000 #x7FF0000000000000)))
    (and (or (<= (- -1 infinity) ordinal infinity) (and (eq low '*) (eq high '*)))
         (or (eq low '*) (<= (float-cut low t) ordinal))
         (or (eq high '*) (< ordinal (float-cut high nil))))))

(defun signal-unknown-type (name)
  (error "~S is not a known type." name))

(defun array-of-type-p (array form lexenv)
  (let ((element (second form)) (dimensions (third form)))
    (and (or (eq (first form) 'array)
             (not (member (kind-name-of array) '(:array-header :vector-header))))
         (or (eq element '*)
             (eq (array-storage-kind array)
                 (or (upgraded-vector-kind element lexenv)
                     (signal-unknown-type (unknown-type-name element lexenv)))))
         (or (eq dimensions '*)
             (and (= (array-rank array) (length dimensions))
                  (let ((axis 0))
                    (dolist (dimension dimensions t)
                      (unless (or (eq dimension '*) (eql dimension (array-dimension array axis)))
                        (return nil))
                      (incf axis))))))))

(defun core-form-typep (object form lexenv)
  (let ((first (second form)) (second (third form)))
    (ecase (car form)
      (%kind (member (kind-name-of object) (cdr form)))
      (integer (and (integerp object) (rational-within-bounds-p object first second)))
      (or (dolist (type (cdr form) nil)
            (when (typep object type lexenv)
              (return t))))
      (and (dolist (type (cdr form) t)
             (unless (typep object type lexenv)
               (return nil))))
      (not (not (typep object first lexenv)))
      (member (member object (cdr form)))
      (satisfies (funcall first object))
      ((array simple-array) (and (arrayp object) (array-of-type-p object form lexenv)))
      (cons (and (consp object) (typep (car object) first lexenv)
                 (typep (cdr object) second lexenv)))
      (%character (and (characterp object) (<= first (char-code object) second)))
      (rational (and (rationalp object) (rational-within-bounds-p object first second)))
      (single-float (and (single-float-p object) (float-within-bounds-p object first second)))
      (double-float (and (double-float-p object) (float-within-bounds-p object first second)))
      (complex (and (eq (kind-name-of object) :complex)
                    (typep (realpart object) first lexenv)
                    (typep (imagpart object) first lexenv)))
      ((function values) (error "~S is for declarations, and cannot be tested." form)))))

(declaim (ftype (function (t t &optional t) (values boolean &optional)) typep))
(defun typep (object type-specifier &optional environment)
  "Whether OBJECT is of the type that TYPE-SPECIFIER describes."
  (let ((form (if (and (symbolp type-specifier) (info type-specifier :condition))
                  type-specifier
                  (expand-type type-specifier environment))))
    (and (cond ((consp form) (core-form-typep object form environment))
               ((or (eq form t) (null form)) form)
               ((instance-of-class-p object form))
               ;; The host's own structures are unknown here while the cross-compiler loads.
               #!-cross-compiler ((not (class-type-name-p form)) (signal-unknown-type form)))
         t)))
