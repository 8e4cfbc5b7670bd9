;;;; The primitives for dividing integers.
;;;;
;;;; Division by a constant multiplies by its reciprocal, after Granlund and Montgomery.  A
;;;; remainder is computed from the quotient, so that value numbering lets the two share one
;;;; division.

(in-package "SB!C")

(define-exports #:sb!kernel
  #:generic-truncate #:generic-floor #:generic-ceiling #:generic-rem #:generic-mod)

(defun power-of-two-p (integer)
  (and integer (plusp integer) (= (logcount integer) 1)))

(defun divide-by-constant (word divisor)
  "The quotient of WORD, which is below 2^63, and the positive DIVISOR."
  (let ((bits (integer-length (1- divisor))))
    (if (power-of-two-p divisor)
        (shift :shift-right :unsigned word bits)
        (shift :shift-right :unsigned
               (emit :multiply-high :unsigned
                     (list word (raw (ceiling (ash 1 (+ 63 bits)) divisor)))
                     :unsigned)
               (1- bits)))))

(defun sign-mask (word)
  (shift :shift-right-signed :signed word 63))

(defun signed-quotient (mode x y divisor)
  "The quotient of the words X and Y, which hold fixnums.  DIVISOR is Y if that is a constant."
  (flet ((word (name a b) (word-operation name a b)))
    (cond ((eq mode :ceiling)
           (word :subtract (raw 0) (signed-quotient :floor (word :subtract (raw 0) x) y divisor)))
          ((and (eq mode :floor) (power-of-two-p divisor))
           (shift :shift-right-signed :signed x (1- (integer-length divisor))))
          ((and divisor (plusp divisor))
           (let* ((sign (sign-mask x))
                  (flipped (word :xor x sign)))
             (if (eq mode :floor)
                 (word :xor (divide-by-constant flipped divisor) sign)
                 (word :subtract
                       (word :xor (divide-by-constant (word :subtract flipped sign) divisor) sign)
                       sign))))
          (t (let ((quotient (emit :divide :signed (list x y) :signed)))
               (if (eq mode :truncate)
                   quotient
                   (let ((remainder (word :subtract x (word :multiply quotient y))))
                     (word :add quotient
                           (emit-select :equal remainder (raw 0) (raw 0)
                                        (sign-mask (word :xor remainder y)) :signed)))))))))

(defun word-quotient (mode a b)
  "A word for the quotient of A and B, or NIL if their estimates do not allow that."
  (let* ((divisor (integer-constant b))
         (unsigned (and (not (eq mode :ceiling)) (unsigned-estimate-p (value-estimate a))
                        (unsigned-estimate-p (value-estimate b)))))
    (when (and (or unsigned (and (fixnum-p a) (fixnum-p b))) (not (eql divisor 0)))
      (unless (disjoint-p (value-estimate b) (range-estimate 0 0))
        (emit :check-divisor nil (list (if (word-p b) b (as-tagged b)) (as-tagged a))))
      (cond ((not unsigned) (signed-quotient mode (as-word a) (as-word b) divisor))
            ((and divisor (or (power-of-two-p divisor) (signed-estimate-p (value-estimate a))))
             (divide-by-constant (as-word a) divisor))
            (t (emit :divide :unsigned (list (as-word a) (as-word b)) :unsigned))))))

(defun fold-division (mode a b)
  (ecase mode (:truncate (truncate a b)) (:floor (floor a b)) (:ceiling (ceiling a b))))

(define-primitive %quotient (mode a b)
  :effects :check
  :fold (and (rationalp a) (rationalp b) (/= b 0) (values (values (fold-division mode a b)) t))
  :type (if (and (integer-p a) (integer-p b))
            (quotient-range (value-estimate a) (value-estimate b))
            *integer*)
  :lower (let ((quotient (word-quotient (constant-object mode) a b)))
           (if quotient
               (retyped quotient)
               (emit-call (ecase (constant-object mode)
                            (:truncate 'generic-truncate)
                            (:floor 'generic-floor)
                            (:ceiling 'generic-ceiling))
                          a b))))

(defun lower-remainder (mode a b)
  (let ((divisor (integer-constant b)))
    (if (and (power-of-two-p divisor) (<= divisor (ash 1 64)) (integer-p a)
             (or (eq mode :floor)
                 (and (eq mode :truncate) (natural-estimate-p (value-estimate a)))))
        (lower-integer-operation :and a (constant (1- divisor)))
        (let ((quotient (word-quotient mode a b)))
          (cond (quotient
                 (retyped (word-operation :subtract (as-word a)
                                          (word-operation :multiply quotient (as-word b)))))
                ((eq mode :ceiling)
                 (emit-call 'generic-negate
                            (emit-call 'generic-mod (emit-call 'generic-negate a) b)))
                (t (emit-call (if (eq mode :floor) 'generic-mod 'generic-rem) a b)))))))

(define-primitive %remainder (mode a b)
  :effects :check
  :fold (and (rationalp a) (rationalp b) (/= b 0) (values (nth-value 1 (fold-division mode a b)) t))
  :type (if (and (integer-p a) (integer-p b))
            (remainder-range (constant-object mode) (value-estimate a) (value-estimate b))
            (meet *real* (arithmetic-estimate (value-estimate a) (value-estimate b) nil nil)))
  :lower (lower-remainder (constant-object mode) a b))

(define-primitive %bounded-by (remainder divisor)
  ;; Says that the word REMAINDER is below the positive DIVISOR.
  :effects :pure
  :type (range-estimate 0 (max 0 (1- (estimate-high (low-word-range divisor)))))
  :lower (retyped (as-word remainder)))
