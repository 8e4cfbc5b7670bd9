;;;; The machine operations that load, store and allocate.

(in-package "SB!VM")

(defun address (info base index)
  (memory base (second info) index (or (third info) 1)))

(macrolet ((define (name effects)
             `(define-operation ,name ((base :register) &optional (index :register))
                  (:effects ,effects)
                (load-extended (first info) result (address info base index)))))
  (define :load :read)
  (define :load-fixed :pure))

(define-operation :store (value (base :register) &optional (index :register)) (:effects :write)
  (let ((place (address info base index))
        (size (ecase (first info)
                ((:u8 :s8) 1) ((:u16 :s16) 2) ((:u32 :s32 :single) 4)
                ((:u64 :s64 :double :tagged) 8))))
    (cond ((= size 8) (move place value))
          ((float-register-p value) (float-instruction :store :single value place))
          (t (mov place (if (memory-p value) (in-scratch value) value) size)))))

(defun mark-card (place)
  (lea %scratch place)
  (shift :shift-right %scratch +card-shift+)
  (arithmetic :add %scratch (thread-slot :card-table))
  (mov (memory %scratch 0) 1 1))

(define-operation :mark-card ((base :register) &optional (index :register)) (:effects :write)
  (mark-card (address info base index)))

(defun emit-allocation (result bytes)
  "Puts in RESULT the address of BYTES, an integer or a register, of zeroed memory."
  (let ((done (make-label)))
    (mov result (thread-slot :allocation-pointer))
    (lea %scratch (if (integerp bytes) (memory result bytes) (memory result 0 bytes)))
    (cmp %scratch (thread-slot :allocation-limit))
    (jump-if :above (stub (mov %scratch bytes)
                          (call-routine :allocate-routine)
                          (mov result %scratch)
                          (jump done)))
    (mov (thread-slot :allocation-pointer) %scratch)
    (place-label done)))

(defun emit-object (result bytes words tag)
  (emit-allocation result bytes)
  (loop for word in words
        for offset from 0 by +word-bytes+
        unless (eql word 0) do (move (memory result offset) word))
  (arithmetic :or result tag))

(define-operation :allocate (&rest words) (:effects :allocate :result :apart)
  (emit-object result (aligned-bytes (* +word-bytes+ (length words))) words info))

(define-operation :allocate-sized ((bytes :register) &rest words)
    (:effects :allocate :result :apart)
  (emit-object result bytes words info))

(define-operation :allocate-list (&rest elements) (:effects :allocate :result :apart)
  (emit-allocation result (* +object-alignment+ (1- (length elements))))
  (loop for (element . more) on elements
        for offset from 0 by +object-alignment+
        while more
        do (move (memory result offset) element)
           (when (rest more)
             (lea %scratch (memory result (+ offset +object-alignment+ (pointer-tag :list)))))
           (move (memory result (+ offset +word-bytes+)) (if (rest more) %scratch (first more))))
  (arithmetic :or result (pointer-tag :list)))

(define-operation :box-double (float) (:effects :pinned :result :apart)
  (emit-object result +object-alignment+ (list (header-word :double-float 2 0) float)
               (pointer-tag :other)))

(defun emit-box-word (result word signed-p)
  "Puts in RESULT the integer in WORD, which is another register."
  (let* ((done (make-label))
         (bignum (stub (emit-object result (if signed-p 16 32)
                                    (list (header-word :bignum 2 0) word) (pointer-tag :other))
                       (unless signed-p
                         ;; A digit of zeros above it keeps a word with its top bit set positive.
                         (test word word)
                         (jump-if :not-negative done)
                         (mov (memory result (- (pointer-tag :other))) (header-word :bignum 3 0)))
                       (jump done))))
    (mov result word)
    (arithmetic :add result result)
    (unless signed-p
      (jump-if :below bignum))
    (jump-if :overflow bignum)
    (place-label done)))

(define-operation :box-word ((word :register)) (:effects :pinned :result :apart)
  (emit-box-word result word (eq info :signed)))

(define-operation :low-word ((integer :register)) (:effects :pinned :result :apart)
  (let ((done (make-label)))
    (mov result integer)
    (shift :shift-right-signed result +fixnum-shift+)
    (jump-if :below (stub (mov result (memory integer (tail-offset :bignum))) (jump done)))
    (place-label done)))

(define-operation :copy (word) ()
  (move result word))

;;; An object may move at any safepoint, so its bits are good only as long as a load from it is.
(define-operation :reinterpret (word) (:effects :read)
  (move result word))
