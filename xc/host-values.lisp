;;;; The target's values and types, as the host sees them.
;;;;
;;;; Integers, ratios, characters, symbols, conses and vectors are the host's own.  A float is a
;;;; structure that holds its bits, and there is one for each pattern, so EQL works.  Where the
;;;; standard leaves a result open, the functions here choose the same one on every host.

(in-package "CORTEN-XC")

;;; Floats

(defstruct (target-float (:constructor nil) (:copier nil))
  (bits 0 :type (unsigned-byte 64) :read-only t))

(defstruct (target-single (:include target-float) (:constructor make-target-single (bits))
                          (:copier nil)))

(defstruct (target-double (:include target-float) (:constructor make-target-double (bits))
                          (:copier nil)))

(defvar *singles* (make-hash-table))
(defvar *doubles* (make-hash-table))

(defun sb!kernel:make-single-float (bits)
  (or (gethash bits *singles*) (setf (gethash bits *singles*) (make-target-single bits))))

(defun sb!kernel:make-double-float (bits)
  (or (gethash bits *doubles*) (setf (gethash bits *doubles*) (make-target-double bits))))

(defun sb!kernel:single-float-bits (float) (target-single-bits float))
(defun sb!kernel:double-float-bits (float) (target-double-bits float))
(defun sb!kernel:single-float-p (object) (target-single-p object))
(defun sb!kernel:double-float-p (object) (target-double-p object))
(defun sb!xc:floatp (object) (target-float-p object))
(defun sb!xc:realp (object) (or (rationalp object) (target-float-p object)))
(defun sb!xc:numberp (object) (or (sb!xc:realp object) (complexp object)))

(defun sb!kernel:fixnump (object)
  (and (integerp object)
       (< (integer-length object) (- 64 (symbol-value 'sb!kernel:+fixnum-shift+)))))

(defun sb!kernel:bignump (object)
  (and (integerp object) (not (sb!kernel:fixnump object))))

;;; Types, for the host's declarations and TYPECASE.  The bounds of floats are not checked.

(deftype sb!xc:fixnum () '(signed-byte 63))
(deftype sb!xc:bignum () '(and integer (not sb!xc:fixnum)))
(deftype sb!xc:number () '(or sb!xc:real complex))

(macrolet ((define (name type)
             `(deftype ,name (&optional low high)
                (declare (ignore low high))
                ',type)))
  (define sb!xc:real (or rational target-float))
  (define sb!xc:float target-float)
  (define sb!xc:short-float target-single)
  (define sb!xc:single-float target-single)
  (define sb!xc:double-float target-double)
  (define sb!xc:long-float target-double))

;;; TYPEP

(defun object-kind (object)
  "The kind that OBJECT would have in the target."
  (typecase object
    (null :null)
    (cons :cons)
    (symbol :symbol)
    (integer (if (sb!kernel:fixnump object) :fixnum :bignum))
    (ratio :ratio)
    (complex :complex)
    (character :character)
    (target-single :single-float)
    (target-double :double-float)
    (string :base-string)
    (bit-vector :bit-vector)
    (vector :simple-vector)
    (array :simple-array-header)
    (function :function)
    (t :instance)))

(defun real-value (real)
  (if (rationalp real) real (kernel-call "FLOAT-TO-RATIONAL" real)))

(defun within-bounds-p (real low high)
  (flet ((holds-p (bound sign)
           (or (eq bound '*)
               (let ((margin (* sign (- (real-value real)
                                        (real-value (if (consp bound) (first bound) bound))))))
                 (if (consp bound) (> margin 0) (>= margin 0))))))
    (and (holds-p low 1) (holds-p high -1))))

(defun array-of-type-p (object element dimensions)
  (and (arrayp object)
       (or (eq element '*)
           (eq (kernel-call "UPGRADED-VECTOR-KIND" element)
               (kernel-call "FIND-KIND" (if (vectorp object) (object-kind object) :simple-vector))))
       (or (eq dimensions '*)
           (and (= (length dimensions) (array-rank object))
                (every (lambda (wanted size) (or (eq wanted '*) (= wanted size)))
                       dimensions (array-dimensions object))))))

(defun compound-typep (object operator arguments)
  (let ((first (first arguments)) (second (second arguments)))
    (ecase operator
      (and (every (lambda (type) (sb!xc:typep object type)) arguments))
      (or (some (lambda (type) (sb!xc:typep object type)) arguments))
      (not (not (sb!xc:typep object first)))
      (member (member object arguments))
      (satisfies (funcall first object))
      (sb!kernel::%kind (member (object-kind object) arguments))
      (integer (and (integerp object) (within-bounds-p object first second)))
      (rational (and (rationalp object) (within-bounds-p object first second)))
      (sb!xc:single-float (and (target-single-p object) (within-bounds-p object first second)))
      (sb!xc:double-float (and (target-double-p object) (within-bounds-p object first second)))
      (sb!kernel::%character (and (characterp object) (<= first (char-code object) second)))
      (complex (and (complexp object)
                    (sb!xc:typep (realpart object) first)
                    (sb!xc:typep (imagpart object) first)))
      (cons (and (consp object) (sb!xc:typep (car object) first) (sb!xc:typep (cdr object) second)))
      ((array simple-array) (array-of-type-p object first second))
      (function (functionp object)))))

(defun sb!xc:typep (object specifier &optional lexenv)
  (let ((type (kernel-call "EXPAND-TYPE" specifier lexenv)))
    (cond ((consp type) (and (compound-typep object (first type) (rest type)) t))
          ((member type '(t nil)) type)
          ;; The host has no instance of a structure that only the target defines.
          (t (and (eq (object-kind object) :instance) (ignore-errors (typep object type)) t)))))

;;; Results that differ between hosts

(defvar sb!xc:*features* *target-features*)

(defun sb!xc:gensym (&optional (prefix "G"))
  (make-symbol (if (stringp prefix) prefix "G")))

(defun sb!xc:sort (sequence predicate &key key)
  (stable-sort sequence predicate :key key))

(defun membership-test (list key test)
  (lambda (item) (member (if key (funcall key item) item) list :key key :test test)))

(defun sb!xc:intersection (list-1 list-2 &key key (test #'eql))
  (remove-if-not (membership-test list-2 key test) list-1))

(defun sb!xc:set-difference (list-1 list-2 &key key (test #'eql))
  (remove-if (membership-test list-2 key test) list-1))

(defun sb!xc:union (list-1 list-2 &key key (test #'eql))
  (append (sb!xc:set-difference list-1 list-2 :key key :test test) list-2))

;;; Conditions that the compiler signals

(define-condition sb!kernel::simple-program-error (simple-condition program-error) ()
  (:report report-simple-condition))

(define-condition sb!kernel::simple-style-warning (simple-condition style-warning) ()
  (:report report-simple-condition))

(defun report-simple-condition (condition stream)
  (apply #'format stream (simple-condition-format-control condition)
         (simple-condition-format-arguments condition)))
