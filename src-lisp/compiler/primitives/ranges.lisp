;;;; Interval arithmetic: the estimates of the results of operations on numbers.
;;;;
;;;; A bound of NIL is infinite.  Bounds that grow past a few words are given up, so that a chain of
;;;; multiplications costs little to estimate.

(in-package "SB!C")

(defmacro with-bounds (bindings &body body)
  "Binds LOW and HIGH to the bounds of ESTIMATE, for each (low high estimate) of BINDINGS."
  `(let ,(loop for (low high estimate) in bindings
               collect `(,low (estimate-low ,estimate))
               collect `(,high (estimate-high ,estimate)))
     ,@body))

(defun bounded (low high)
  (flet ((modest (bound) (and bound (< (integer-length bound) 200) bound)))
    (range-estimate (or (modest low) (and low (plusp low) 0)) (modest high))))

(defun sum-range (a b)
  (with-bounds ((a-low a-high a) (b-low b-high b))
    (bounded (and a-low b-low (+ a-low b-low)) (and a-high b-high (+ a-high b-high)))))

(defun negated-range (a)
  (with-bounds ((low high a))
    (range-estimate (and high (- high)) (and low (- low)))))

(defun difference-range (a b)
  (sum-range a (negated-range b)))

(defun product-range (a b)
  (with-bounds ((a-low a-high a) (b-low b-high b))
    (cond ((and a-low a-high b-low b-high)
           (let ((corners (list (* a-low b-low) (* a-low b-high) (* a-high b-low)
                                (* a-high b-high))))
             (bounded (reduce #'min corners) (reduce #'max corners))))
          ((and (range-within-p a 0 nil) (range-within-p b 0 nil)) (range-estimate 0 nil))
          (t *integer*))))

(defun range-length (a)
  "The greatest INTEGER-LENGTH of the integers of A, or NIL."
  (with-bounds ((low high a))
    (and low high (max (integer-length low) (integer-length high)))))

(defun bitwise-range (a b)
  "Holds the inclusive and the exclusive or of integers of A and B."
  (let* ((x (range-length a))
         (y (range-length b))
         (limit (and x y (ash 1 (max x y)))))
    (range-estimate (if (and (range-within-p a 0 nil) (range-within-p b 0 nil))
                        0
                        (and limit (- limit)))
                    (and limit (1- limit)))))

(defun and-range (a b)
  (flet ((limit (x) (if (range-within-p x 0 nil) (range-estimate 0 (estimate-high x)) *integer*)))
    (meet (meet (limit a) (limit b)) (bitwise-range a b))))

(defun shift-range (a count)
  (with-bounds ((low high a) (least most count))
    (flet ((outward (bound) (and bound most (< most 200) (ash bound (max most -400))))
           (inward (bound) (ash bound (if least (max -400 (min least 200)) -400))))
      (bounded (and low (if (minusp low) (outward low) (inward low)))
               (and high (if (plusp high) (outward high) (inward high)))))))

(defun magnitude (a)
  (with-bounds ((low high a))
    (and low high (max (abs low) (abs high)))))

(defun quotient-range (a b)
  "Holds the quotients of integers of A and B, rounded either way."
  (with-bounds ((low high a) (least most b))
    (declare (ignorable most))
    (if (range-within-p b 0 nil)
        (let ((divisor (max least 1)))
          (range-estimate (and low (min 0 (floor low divisor)))
                          (and high (max 0 (ceiling high divisor)))))
        (let ((limit (magnitude a)))
          (range-estimate (and limit (- limit)) limit)))))

(defun remainder-range (mode a b)
  (let* ((limit (and (magnitude b) (max 0 (1- (magnitude b)))))
         (natural (range-within-p (if (eq mode :truncate) a b) 0 nil))
         (range (range-estimate (if (and natural (not (eq mode :ceiling))) 0 (and limit (- limit)))
                                limit)))
    (cond ((and (eq mode :truncate) (magnitude a))
           (meet range (range-estimate (- (magnitude a)) (magnitude a))))
          (t range))))

(defun non-negative-p (a)
  "Is no number in A, which holds only integers or only floats, below zero?"
  (if (within-kinds-p a +float-kinds+) (estimate-non-negative-p a) (natural-estimate-p a)))

(defun arithmetic-estimate (a b integer-rule non-negative-p)
  "The estimate of an arithmetic operation on A and B, by the rules of contagion."
  (let* ((a (meet a *number*))
         (b (meet b *number*))
         (rationals (kinds :fixnum :bignum :ratio))
         (floats (logand (logior (estimate-kinds a) (estimate-kinds b)) +float-kinds+)))
    (cond ((and integer-rule (integer-estimate-p a) (integer-estimate-p b))
           (funcall integer-rule a b))
          ((or (empty-p a) (empty-p b) (has-kinds-p a (kinds :complex))
               (has-kinds-p b (kinds :complex)))
           *number*)
          ((or (within-kinds-p a (kinds :double-float)) (within-kinds-p b (kinds :double-float)))
           (float-estimate (kinds :double-float) non-negative-p))
          ((or (within-kinds-p a +float-kinds+) (within-kinds-p b +float-kinds+))
           (float-estimate floats non-negative-p))
          (t (estimate (logior rationals floats))))))

(defun order-facts (a b gap)
  "What A + GAP <= B says of A and B, for a GAP of 0 or 1.  Only integers bound each other."
  (flet ((restrict (x other low high)
           (if (and (integer-estimate-p other) (or low high))
               (meet x (estimate +all-kinds+ low high))
               x)))
    (list (restrict a b nil (and (estimate-high b) (- (estimate-high b) gap)))
          (restrict b a (and (estimate-low a) (+ (estimate-low a) gap)) nil))))
