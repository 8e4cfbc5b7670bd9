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

;;; The limits of fixnums.  The file that defines them for the target comes late, and must agree.

(defparameter *target-limits*
  `((sb!xc:most-positive-fixnum ,(1- (ash 1 62)))
    (sb!xc:most-negative-fixnum ,(- (ash 1 62)))))

(dolist (limit *target-limits*)
  (eval `(defconstant ,@limit)))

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
