;;;; The primitives for generic arithmetic and comparison.
;;;;
;;;; Each picks the cheapest operation that its operands' estimates allow: on floats, on tagged
;;;; fixnums, on words, or a generic one that tries fixnums inline and calls a support function.

(in-package "SB!C")

(define-exports #:sb!kernel #:generic-negate #:generic-divide #:generic-shift)

(defun small-rational-p (object)
  (and (rationalp object) (< (integer-length (numerator object)) 4096)))

(defun foldable-number-p (object)
  "Is OBJECT a number that is cheap to compute with, and the same in every host?"
  (or (small-rational-p object) #!-cross-compiler (floatp object)))

(defun call-folding (function)
  "FUNCTION's value and true, unless it fails: then the error is left for run time."
  #!+cross-compiler (values (funcall function) t)
  #!-cross-compiler (handler-case (values (funcall function) t)
                      (error () nil)))

(defmacro fold-when (predicate (function &rest arguments))
  `(and ,@(loop for argument in arguments collect `(,predicate ,argument))
        (call-folding (lambda () (,function ,@arguments)))))

#!-cross-compiler
(dolist (name '(expt exp log sqrt isqrt sin cos tan asin acos atan gcd lcm signum abs numerator
                denominator rational logcount integer-length))
  (let ((name name))
    (setf (info name :folder)
          (lambda (&rest arguments)
            (and (every #'foldable-number-p arguments)
                 (not (and (eq name 'expt) (rest arguments) (> (abs (second arguments)) 4096)))
                 (multiple-value-bind (result folded)
                     (call-folding (lambda () (apply name arguments)))
                   (values result (and folded (numberp result)))))))))

(defun small-integer-p (object)
  (and (integerp object) (small-rational-p object)))

(defun common-format (a b)
  "The format in which to do arithmetic on A and B, if one is a float and both are easy to convert."
  (let ((x (float-format a)) (y (float-format b)))
    (and (or x y)
         (or x (signed-estimate-p (value-estimate a)))
         (or y (signed-estimate-p (value-estimate b)))
         (if (or (eq x :double) (eq y :double)) :double :single))))

(defun to-float (value format)
  "VALUE, a float or a signed word, as a float of FORMAT."
  (let ((from (float-format value))
        (type (if (eq format :double) 'double-float 'single-float)))
    (cond ((eq from format) (as-float value format))
          ((integer-constant value)
           (constant (rational-to-float (constant-object value) type) format))
          (from (emit :convert-float format (list (as-float value from))))
          (t (emit :word-to-float format (list (as-word value)))))))

(defun tagged-fixnums-p (a b)
  (and (fixnum-p a) (fixnum-p b) (not (word-p a)) (not (word-p b))))

(defun integer-operation (name a b tagged-p representation)
  "NAME on the integers A and B, modulo the word.  TAGGED-P says that the result is a fixnum."
  (cond ((not (and tagged-p (tagged-fixnums-p a b)))
         (emit name representation (list (as-word a) (as-word b))))
        ((not (eq name :multiply)) (emit name :tagged (list a b)))
        ((constant-p a) (emit name :tagged (list b (as-word a))))
        (t (emit name :tagged (list a (as-word b))))))

(defun emit-generic (operation name a b)
  (emit operation :tagged (list (as-tagged a) (as-tagged b)) (list name (fixnum-p a) (fixnum-p b))))

(defun lower-integer-operation (name a b)
  (let ((fixnum-p (fixnum-estimate-p *result*)))
    ;; On tagged fixnums the overflow flag is cheaper than untagging, and tagging again.
    (if (or fixnum-p (and (word-estimate-p *result*) (not (tagged-fixnums-p a b))))
        (integer-operation name a b fixnum-p (word-representation *result*))
        (modular (emit-generic :generic-integer name a b)
                 (lambda (tagged-p) (integer-operation name a b tagged-p :unsigned))))))

(defun lower-arithmetic (name support a b)
  (report-if-never a *number* 'number)
  (report-if-never b *number* 'number)
  (let ((format (common-format a b)))
    (cond (format (emit :float-arithmetic format (list (to-float a format) (to-float b format))
                        name))
          ((complex-operation-format a b)
           (lower-complex-arithmetic name a b (complex-operation-format a b)))
          ((and (integer-p a) (integer-p b))
           (let ((identity (if (eq name :multiply) 1 0)))
             (cond ((eql (integer-constant b) identity) a)
                   ((and (eql (integer-constant a) identity) (not (eq name :subtract))) b)
                   (t (lower-integer-operation name a b)))))
          ((and (has-kinds-p (value-estimate a) (kinds :fixnum))
                (has-kinds-p (value-estimate b) (kinds :fixnum)))
           (emit-generic :generic name a b))
          (t (emit-call support a b)))))

(defun both-non-negative-p (a b)
  (and (non-negative-p (value-estimate a)) (non-negative-p (value-estimate b))))

(defmacro define-arithmetic (name function operation support rule non-negative-p)
  `(define-primitive ,name (a b)
     :effects :check
     :fold (fold-when foldable-number-p (,function a b))
     :type (let ((format (complex-operation-format a b)))
             (if format
                 (complex-estimate format)
                 (arithmetic-estimate (value-estimate a) (value-estimate b) #',rule
                                      ,non-negative-p)))
     :lower (lower-arithmetic ,operation ',support a b)))

(define-arithmetic %+ + :add generic-add sum-range (both-non-negative-p a b))
(define-arithmetic %- - :subtract generic-subtract difference-range nil)
(define-arithmetic %* * :multiply generic-multiply product-range
  (or (eq a b) (both-non-negative-p a b)))

(define-primitive %/ (a b)
  :effects :check
  :fold (and (not (eql b 0)) (fold-when foldable-number-p (/ a b)))
  :type (arithmetic-estimate (value-estimate a) (value-estimate b) nil (both-non-negative-p a b))
  :lower (let ((format (common-format a b)))
           (if format
               (emit :float-divide format (list (to-float a format) (to-float b format)) :divide)
               (emit-call 'generic-divide a b))))

(define-primitive %negate (a)
  :effects :check
  :fold (fold-when foldable-number-p (- a))
  :type (arithmetic-estimate (range-estimate 0 0) (value-estimate a) #'difference-range nil)
  :lower (cond ((float-format a)
                (emit :float-sign (float-format a) (list (as-float a (float-format a))) :flip))
               ((integer-p a) (lower-integer-operation :subtract (constant 0) a))
               (t (emit-call 'generic-negate a))))

;;;; Bits.  The transforms have checked that the operands are integers.

(defun integer-part (value)
  (let ((estimate (meet (value-estimate value) *integer*)))
    (if (empty-p estimate) *integer* estimate)))

(macrolet ((define (name function operation rule)
             `(define-primitive ,name (a b)
                :effects :pure
                :fold (fold-when integerp (,function a b))
                :type (,rule (integer-part a) (integer-part b))
                :lower (if (mask-keeps-p ,operation a b)
                           a
                           (lower-integer-operation ,operation a b)))))
  (define %logand logand :and and-range)
  (define %logior logior :or bitwise-range)
  (define %logxor logxor :xor bitwise-range))

(defun mask-keeps-p (operation value mask)
  "Is OPERATION an AND with a constant MASK of low bits that VALUE lies within?"
  (let ((bits (integer-constant mask)))
    (and (eq operation :and) bits (not (logtest bits (1+ bits)))
         (not (eq (first (value-origin value)) :modular))
         (range-within-p (value-estimate value) 0 bits))))

(defun shift-by (name representation word count)
  "WORD shifted by the word COUNT, which is from 0 to 63."
  (cond ((not (constant-p count)) (emit :shift-by representation (list word count) name))
        ((and (constant-p word) (not (eq name :shift-right-signed)))
         (raw (logand +word-mask+ (ash (logand (constant-object word) +word-mask+)
                                       (* (if (eq name :shift-left) 1 -1)
                                          (logand (constant-object count) 63))))))
        (t (shift name representation word (logand (constant-object count) 63)))))

(defun shift-left (a count representation)
  "The low word of A shifted left by COUNT, which is natural."
  (let ((shifted (shift-by :shift-left representation (as-word a) (as-word count))))
    (if (range-within-p (value-estimate count) 0 63)
        shifted
        (emit-select :above (as-word count) (raw 63) (raw 0) shifted representation))))

(defun shift-right (a count)
  "The word A shifted by COUNT, a fixnum that is not positive."
  (let* ((distance (word-operation :subtract (raw 0) (as-word count)))
         (short (range-within-p (value-estimate count) -63 0))
         (representation (word-representation *result*)))
    (cond ((natural-estimate-p (value-estimate a))
           (let ((shifted (shift-by :shift-right representation (as-word a) distance)))
             (if short
                 shifted
                 (emit-select :above distance (raw 63) (raw 0) shifted representation))))
          (t (shift-by :shift-right-signed representation (as-word a)
                       (if short
                           distance
                           (emit-select :above distance (raw 63) (raw 63) distance :unsigned)))))))

(defun lower-shift (a count)
  (let ((known (integer-constant count))
        (left (and (fixnum-p count) (range-within-p (value-estimate count) 0 nil)))
        (right (and (fixnum-p count) (range-within-p (value-estimate count) nil 0))))
    (cond ((eql known 0) a)
          ((and right (word-estimate-p (value-estimate a))) (shift-right a count))
          ((and left known (< known 62) (fixnum-estimate-p *result*) (tagged-fixnums-p a count))
           (shift :shift-left :tagged a known))
          ((and left (word-estimate-p *result*))
           (shift-left a count (word-representation *result*)))
          (left (modular (if (and known (< known 32))
                             (emit-generic :generic-integer :multiply a (constant (ash 1 known)))
                             (emit-pure-call 'generic-shift a count))
                         (lambda (tagged-p)
                           (declare (ignore tagged-p))
                           (shift-left a count :unsigned))))
          (t (emit-pure-call 'generic-shift a count)))))

(define-primitive %ash (a count)
  :effects :pure
  :fold (and (integerp count) (< (abs count) 1024) (fold-when small-integer-p (ash a count)))
  :type (shift-range (integer-part a) (integer-part count))
  :lower (lower-shift a count))

;;;; Comparison

(defun compare-integers (a b signed unsigned)
  "Ends the block with a comparison of A and B, if they are words of one sign.  True if so."
  (let ((x (value-estimate a)) (y (value-estimate b)))
    (cond ((tagged-fixnums-p a b) (emit-exit :compare (list a b) signed))
          ((and (signed-estimate-p x) (signed-estimate-p y))
           (emit-exit :compare (list (as-word a) (as-word b)) signed))
          ((and (unsigned-estimate-p x) (unsigned-estimate-p y))
           (emit-exit :compare (list (as-word a) (as-word b)) unsigned)))))

(defun comparison-format (a b)
  "A format that holds both A and B exactly, if one of them is a float."
  (flet ((exact-p (value format bits)
           (or (member (float-format value) (list :single format))
               (and (integer-p value)
                    (range-within-p (value-estimate value) (- (ash 1 bits)) (ash 1 bits))))))
    (and (or (float-format a) (float-format b))
         (cond ((and (exact-p a :single 24) (exact-p b :single 24)) :single)
               ((and (exact-p a :double 53) (exact-p b :double 53)) :double)))))

(defun lower-comparison (a b signed unsigned)
  (report-if-never a *number* 'number)
  (report-if-never b *number* 'number)
  (let ((format (comparison-format a b)))
    (cond (format (emit-exit :compare-floats (list (to-float a format) (to-float b format)) signed))
          ((compare-integers a b signed unsigned))
          (t (emit-exit :generic-compare (list (as-tagged a) (as-tagged b))
                        (list signed (fixnum-p a) (fixnum-p b)))))))

(defun comparison-facts (a b true-p gap)
  (if true-p
      (order-facts (value-estimate a) (value-estimate b) gap)
      (reverse (order-facts (value-estimate b) (value-estimate a) (- 1 gap)))))

(define-primitive %< (a b)
  :fold (fold-when rationalp (< a b))
  :facts (comparison-facts a b true-p 1)
  :lower (lower-comparison a b :less :below))

(define-primitive %<= (a b)
  :fold (fold-when rationalp (<= a b))
  :facts (comparison-facts a b true-p 0)
  :lower (lower-comparison a b :less-or-equal :below-or-equal))

(define-primitive %= (a b)
  :fold (fold-when rationalp (= a b))
  :facts (if (and (integer-p a) (integer-p b)) (identity-facts true-p a b) '())
  :lower (if (and (integer-p a) (integer-p b) (or (fixnum-p a) (fixnum-p b)))
             (or (compare-integers a b :equal :equal) (lower-identity a b))
             (lower-comparison a b :equal :equal)))

;;;; Tests that only choose how to compile

(define-primitive %small-p (value)
  ;; True of a fixnum, and of anything that is known to fit a word.
  :facts (let ((estimate (value-estimate value)))
           (cond ((word-estimate-p estimate) (if true-p '() :impossible))
                 (true-p (list (meet estimate *fixnum*)))
                 (t '())))
  :lower (emit-exit :test-type (list (as-tagged value)) (list *fixnum* (value-estimate value))))

(setf (info '%small-p :settled-type) *fixnum*)

(dolist (name '(%known-float-p %known-vector-p %known-non-negative-p))
  (setf (info name :settled-type) *nothing*))

(defun decided (true-p truth)
  (if (eq true-p (and truth t)) '() :impossible))

(define-primitive %known-float-p (value)
  :facts (decided true-p (float-format value)))

(define-primitive %known-vector-p (value)
  :facts (decided true-p (simple-vector-kind value)))

(define-primitive %known-non-negative-p (value)
  :facts (decided true-p (non-negative-p (value-estimate value))))
