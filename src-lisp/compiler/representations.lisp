;;;; Moves values between representations: tagged, signed and unsigned words, singles and doubles.
;;;;
;;;; A result stays in the representation that its operation gives, and each use converts it as it
;;;; needs.  An integer's origin records how it was computed, so that a use which wants only its low
;;;; word can compute it again in words.  If nothing wants more, the generic operation is dead.

(in-package "SB!C")

(defun raw (integer)
  "A constant word."
  (constant integer (if (minusp integer) :signed :unsigned) *anything*))

(defun word-representation (estimate)
  (if (range-within-p estimate 0 nil) :unsigned :signed))

(defun word-p (value)
  (member (value-representation value) '(:signed :unsigned)))

(defun fixnum-p (value)
  (fixnum-estimate-p (value-estimate value)))

(defun integer-p (value)
  (integer-estimate-p (value-estimate value)))

(defun integer-constant (value)
  "The integer that VALUE is, if it is a constant one."
  (and (constant-p value) (integerp (constant-object value)) (constant-object value)))

(defun shift (name representation value count)
  (emit name representation (list value) count))

(defun allocate (kind &rest words)
  "A new object of KIND whose words after the header are WORDS."
  (allocate-with-extra kind 0 words))

(defun allocate-with-extra (kind extra words)
  (emit :allocate :tagged (cons (raw (header-word kind (1+ (length words)) extra)) words)
        (pointer-tag (kind-tag (find-kind kind)))))

(defun as-tagged (value)
  (let ((representation (value-representation value)))
    (cond ((eq representation :tagged) value)
          ((constant-p value) (constant (constant-object value)))
          ((eq representation :single)
           (emit :or :tagged (list (shift :shift-left :unsigned
                                          (emit :float-bits :unsigned (list value) :single)
                                          +single-float-shift+)
                                   (raw (type-code :single-float)))))
          ((eq representation :double)
           (emit :box-double :tagged (list value)))
          ((fixnum-p value)
           (let ((tagged (shift :shift-left :tagged value +fixnum-shift+)))
             (setf (value-origin tagged) (list :word value))
             tagged))
          (t (emit :box-word :tagged (list value) representation)))))

(defun as-word (value)
  "The low 64 bits of the integer VALUE, with either sign."
  (cond ((word-p value) value)
        ((constant-p value) (raw (or (integer-constant value) 0)))
        ((eq (first (value-origin value)) :word) (second (value-origin value)))
        ((fixnum-p value) (shift :shift-right-signed :signed value +fixnum-shift+))
        ((eq (first (value-origin value)) :modular) (recompute-in-words value))
        (t (emit :low-word :unsigned (list (as-tagged value))))))

(defun recompute-in-words (value)
  (destructuring-bind (function . earlier) (rest (value-origin value))
    (if (and earlier (or (constant-p earlier) (dominates-p (value-block earlier) *block*)))
        earlier
        (setf (cddr (value-origin value)) (funcall function nil)))))

(defun modular (value function)
  "Notes that FUNCTION can emit the low word of VALUE without VALUE.  Its argument is true if VALUE
is known to be a fixnum, in which case it may emit that instead."
  (setf (value-origin value) (list :modular function))
  value)

(defun retyped (word &optional (estimate *result*))
  "WORD's bits, read with the sign that ESTIMATE calls for."
  (let ((representation (word-representation estimate)))
    (cond ((constant-p word)
           (let ((bits (logand (constant-object word) +word-mask+)))
             (constant (if (and (eq representation :signed) (logbitp 63 bits))
                           (- bits (ash 1 64))
                           bits))))
          ((eq (value-representation word) representation) word)
          (t (emit :copy representation (list word))))))

(defun as-float (value format)
  "VALUE, which is a float of FORMAT, in a float register."
  (cond ((eq (value-representation value) format) value)
        ((constant-p value) (constant (constant-object value) format))
        ((eq format :single)
         (emit :bits-float :single
               (list (shift :shift-right :unsigned (as-tagged value) +single-float-shift+))))
        (t (emit (if (float-format value) :load-fixed :load) :double (list (as-tagged value))
                 (list :double (slot-offset :double-float :bits))))))

(defun represent (value representation)
  (ecase representation
    (:tagged (as-tagged value))
    ((:signed :unsigned) (as-word value))
    ((:single :double) (as-float value representation))))

(defun float-format (value)
  "The format of VALUE, if it is sure to be a float of that one."
  (let ((kinds (estimate-kinds (value-estimate value))))
    (cond ((= kinds (kinds :double-float)) :double)
          ((= kinds (kinds :single-float)) :single))))
