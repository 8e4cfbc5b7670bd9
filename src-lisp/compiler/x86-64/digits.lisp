;;;; The inner loops of bignum arithmetic, which need the processor's carry.
;;;;
;;;; Each runs over COUNT digits, at least one, at raw addresses, and gives the digit that is
;;;; carried out.  The index counts up from -COUNT to zero, since INC leaves the carry flag alone.

(in-package "SB!VM")

(defun start-digit-loop (count addresses registers others)
  "Points REGISTERS past the ends of the runs at ADDRESSES, and does the moves OTHERS too."
  (move-all (append (list (cons %rcx count)) (mapcar #'cons registers addresses) others))
  (dolist (register registers)
    (lea register (memory register 0 %rcx +word-bytes+)))
  (unary :negate %rcx))

(defun digit (register)
  (memory register 0 %rcx +word-bytes+))

(defun finish-digit-loop (top)
  (encode #xff 0 %rcx 8)
  (jump-if :not-equal top))

(define-operation :combine-digits (to a b count)
    (:effects :write :clobbers (list +rax+ +rcx+ +rdx+ +rsi+ +rdi+) :result +rax+)
  (start-digit-loop count (list to a b) (list %rdi %rsi %rdx) '())
  (let ((top (make-label)) (second (make-label)))
    (flet ((combine-one ()
             (mov %scratch (digit %rsi))
             (arithmetic (if (eq info :add) :add-with-carry :subtract-with-borrow)
                         %scratch (digit %rdx))
             (mov (digit %rdi) %scratch)))
      ;; Each turn takes two digits, and an odd count starts in the middle.  TEST clears the carry.
      (move %rax 0)
      (test %rcx 1)
      (jump-if :not-equal second)
      (align-code)
      (place-label top)
      (combine-one)
      (lea %rcx (memory %rcx 1))
      (place-label second)
      (combine-one)
      (finish-digit-loop top)))
  (arithmetic :add-with-carry %rax %rax 4))

(define-operation :scale-digits (to a factor count)
    (:effects :write :clobbers (list +rax+ +rcx+ +rdx+ +rsi+ +rdi+ +r8+) :result +rdx+)
  (start-digit-loop count (list to a) (list %rdi %rsi) (list (cons %r8 factor)))
  (move %scratch 0)
  (let ((top (here)))
    (flet ((accumulate (name to from)
             (arithmetic name to from)
             (arithmetic :add-with-carry %rdx 0)))
      (mov %rax (digit %rsi))
      (unary :mul %r8)
      (when (eq info :add)
        (accumulate :add %rax (digit %rdi)))
      (accumulate :add %rax %scratch)
      (if (eq info :subtract) (accumulate :subtract (digit %rdi) %rax) (mov (digit %rdi) %rax)))
    (mov %scratch %rdx)
    (finish-digit-loop top)))
