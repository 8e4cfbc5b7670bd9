;;;; The machine operations on words and floats, and generic arithmetic with its fixnum case inline.

(in-package "SB!VM")

(defun two-address (emit commutative-p scratch result a b)
  "Computes A op B into RESULT, where EMIT changes its first operand by its second."
  (when (and commutative-p (or (eq result b) (integerp a)) (not (eq result a)))
    (rotatef a b))
  (let ((to (if (and (eq result b) (not (eq result a))) scratch result)))
    (move to a)
    (funcall emit to (short-operand b))
    (move result to)))

(define-operation (:add :subtract :and :or :xor) (a b) ()
  (when (and (integerp a) (not (eq name :subtract)))
    (rotatef a b))
  (let ((apart (and (register-p a) (not (eq result a)))))
    (cond ((and apart (eq name :add) (register-p b) (not (eq result b)))
           (lea result (memory a 0 b)))
          ((and apart (eq name :add) (long-p b)) (lea result (memory a b)))
          ((and apart (eq name :subtract) (integerp b) (long-p (- b)))
           (lea result (memory a (- b))))
          ((and (eq name :and) (eql b #xffffffff) (not (integerp a))) (mov result a 4))
          ((and (eq name :and) (eql b -1)) (move result a))
          (t (two-address (lambda (to from) (arithmetic name to from)) (not (eq name :subtract))
                          %scratch result a b)))))

(define-operation :multiply (a b) ()
  (when (integerp a)
    (rotatef a b))
  (cond ((and (integerp b) (plusp b) (= (logcount b) 1))
         (move result a)
         (shift :shift-left result (1- (integer-length b))))
        ((and (register-p a) (member b '(3 5 9))) (lea result (memory a 0 a (1- b))))
        ((and (long-p b) (not (integerp a))) (imul result a b))
        (t (two-address (lambda (to from) (imul to (stored-operand from))) t %scratch result a b))))

(define-operation (:shift-left :shift-right :shift-right-signed) (word) ()
  (cond ((and (eq name :shift-left) (eql info 1) (register-p word))
         (lea result (memory word 0 word)))
        (t (move result word)
           (shift name result info))))

(define-operation :shift-by (word count) (:clobbers (list +rcx+) :result :apart)
  (move %rcx count)
  (move result word)
  (shift info result :cl))

(define-operation :multiply-high (a b) (:clobbers (list +rax+ +rdx+) :result +rdx+)
  (move %rax b)
  (unary (if (eq info :signed) :imul :mul) (stored-operand a)))

(define-operation :divide (low divisor &optional high)
    (:effects :pinned :clobbers (list +rax+ +rdx+) :result +rax+)
  (move %rax low)
  (if (eq info :signed) (plain :extend-sign) (move %rdx (or high 0)))
  (unary (if (eq info :signed) :idiv :div) (stored-operand divisor)))

(define-operation :check-divisor ((divisor :register) dividend) (:effects :check)
  (test divisor divisor)
  (jump-if :equal (stub (call-error 'signal-division-by-zero dividend))))

(define-operation :bit-length ((word :register)) ()
  (mov %scratch -1)
  (encode #xfbd result word 8)
  (move-if :equal result %scratch)
  (arithmetic :add result 1))

(define-operation :low-zeros ((word :register)) ()
  ;; An older processor takes TZCNT for BSF, which gives the same unless the word is zero.
  (encode #xfbc result word 8 #xf3))

(define-operation :bit-count ((word :register)) ()
  (encode #xfb8 result word 8 #xf3))

(defun emit-comparison (a b condition)
  "Compares A with B.  Returns the condition that then says what CONDITION does."
  (when (integerp a)
    (rotatef a b)
    (setf condition (case condition
                      (:less :greater) (:greater :less) (:below :above) (:above :below)
                      (:less-or-equal :greater-or-equal) (:below-or-equal :above-or-equal)
                      (t condition))))
  (let ((b (short-operand b)))
    (if (and (register-p a) (eql b 0))
        (test a a)
        (cmp (if (or (integerp a) (and (memory-p a) (memory-p b))) (in-scratch a) a) b)))
  condition)

(define-operation :compare (a b) (:effects :write)
  (branch (emit-comparison a b info)))

(define-operation :select (a b then else) (:result :apart)
  (move result else)
  (move-if (emit-comparison a b info) result (stored-operand then)))

;;;; Generic arithmetic

(defun test-fixnums (a b a-known-p b-known-p otherwise)
  "Jumps to OTHERWISE unless both A and B are fixnums.  Returns false if they never are."
  (let ((unknown (append (and (not a-known-p) (list a)) (and (not b-known-p) (list b)))))
    (cond ((null unknown) t)
          ((some #'integerp unknown) (jump otherwise) nil)
          (t (when (rest unknown)
               (mov %scratch a 4)
               (arithmetic :or %scratch b 4))
             (test (if (rest unknown) %scratch (first unknown)) 1)
             (jump-if :not-equal otherwise)
             t))))

(defun support-for (name)
  (ecase name
    (:add 'generic-add) (:subtract 'generic-subtract) (:multiply 'generic-multiply)
    (:and 'generic-and) (:or 'generic-ior) (:xor 'generic-xor)))

(defun emit-on-fixnums (name a b result slow)
  "Does NAME on the fixnums A and B.  If that overflows, jumps to SLOW with both intact."
  (when (and (not (eq name :subtract)) (or (integerp a) (eq result b)))
    (rotatef a b))
  (let* ((in-place (and (eq result a) (not (eq a b)) (not (eq name :multiply))))
         (to (if (and (not in-place) (or (eq result a) (eq result b))) %scratch result)))
    (cond ((not (eq name :multiply)) (move to a) (arithmetic name to (short-operand b)))
          ((and (long-p b) (not (integerp a))) (imul to a (ash b (- +fixnum-shift+))))
          (t (move to a)
             (shift :shift-right-signed to +fixnum-shift+)
             (imul to (stored-operand b))))
    (when (member name '(:add :subtract :multiply))
      (jump-if :overflow (if in-place
                             (stub (arithmetic (if (eq name :add) :subtract :add) a
                                               (short-operand b))
                                   (jump slow))
                             slow)))
    (move result to)))

(defun emit-generic (name a b result a-known-p b-known-p)
  (let* ((done (make-label))
         (slow (stub (call-support (support-for name) a b)
                     (mov result %scratch)
                     (jump done))))
    (when (test-fixnums a b a-known-p b-known-p slow)
      (emit-on-fixnums name a b result slow))
    (place-label done)))

(define-operation :fixnum-arithmetic (a b) (:effects :check)
  (destructuring-bind (name specifier) info
    (emit-on-fixnums name a b result
                     (stub (call-support (support-for name) a b)
                           (call-error 'signal-type-error %scratch (object-operand specifier))))))

(macrolet ((define (name effects)
             `(define-operation ,name (a b) (:effects ,effects)
                (emit-generic (first info) a b result (second info) (third info)))))
  (define :generic :check)
  (define :generic-integer :pinned))

(defun predicate-stub (symbol a b)
  (destructuring-bind (true false) *successors*
    (stub (call-support symbol a b)
          (cmp %scratch (nil-word))
          (branch :not-equal true false))))

(define-operation :generic-compare (a b) (:effects :write)
  (destructuring-bind (condition a-known-p b-known-p) info
    (when (test-fixnums a b a-known-p b-known-p
                        (predicate-stub (ecase condition
                                          (:less 'generic-less)
                                          (:less-or-equal 'generic-less-or-equal)
                                          (:equal 'generic-equal))
                                        a b))
      (branch (emit-comparison a b condition)))))

(define-operation :generic-eql ((a :register) b) (:effects :write)
  (jump-if (emit-comparison a b :equal) (first *successors*))
  (emit-type-test a (first info) (second info) (predicate-stub 'generic-eql a b)
                  (second *successors*)))

;;;; Floats

(macrolet ((define (name effects)
             `(define-operation ,name (a b) (:effects ,effects)
                (two-address (lambda (to from)
                               (float-instruction info (value-representation instruction) to from))
                             (member info '(:add :multiply)) %float-scratch result a b))))
  (define :float-arithmetic :pinned)
  (define :float-divide :check))

(defun operand-format (instruction)
  (value-representation (first (value-arguments instruction))))

(define-operation :compare-floats ((a :register) (b :register)) (:effects :write)
  (float-instruction (if (eq info :equal) :compare-quietly :compare) (operand-format instruction)
                     b a)
  (when (eq info :equal)
    (jump-if :unordered (second *successors*)))
  (branch (ecase info (:less :above) (:less-or-equal :above-or-equal) (:equal :equal))))

(define-operation (:square-root :convert-float) (float) (:effects :pinned)
  ;; These write only part of a register, so they work in place, lest they wait for the rest.
  (move result float)
  (float-instruction (if (eq name :square-root) name :to-other-format) (operand-format instruction)
                     result result))

(define-operation :float-sign (float) ()
  (let ((sign (ash 1 (if (eq (operand-format instruction) :double) 63 31))))
    (move %float-scratch (stored-operand (signed-word (if (eq info :flip) sign (1- sign)))))
    (move result float)
    (float-instruction (if (eq info :flip) :xor :and) :double result %float-scratch)))

(define-operation :word-to-float (word) (:effects :pinned)
  (float-instruction :xor :double result result)
  (float-instruction :from-word (value-representation instruction) result (stored-operand word)))

(define-operation :float-to-word (float) (:effects :pinned)
  (float-instruction info (operand-format instruction) result float))

(define-operation :float-bits ((float :register)) ()
  (float-instruction :to-bits info float result))

(define-operation :bits-float (bits) ()
  (float-instruction :from-bits (value-representation instruction) result (stored-operand bits)))

(define-operation :float-modes () (:effects :write)
  (push-operand 0)
  (store-float-modes (memory %rsp 0))
  (pop-operand result))

(define-operation :set-float-modes (modes) (:effects :write)
  (push-operand modes)
  (load-float-modes (memory %rsp 0))
  (pop-operand %scratch))
