;;;; The primitives on machine words and on floats, from which the kernel builds the numbers.

(in-package "SB!C")

(define-exports #:sb!kernel
  #:%word+ #:%word- #:%word* #:%word-and #:%word-ior #:%word-xor #:%word-left #:%word-right
  #:%word-right-signed #:%signed-word #:%multiply-high #:%signed-multiply-high #:%divide-words
  #:%word-length #:%word-count #:%square-root #:%truncate-float #:%round-float #:%word-to-double
  #:%word-to-single #:%combine-digits #:%scale-digits #:generic-to-single #:generic-to-double
  #:%word-zeros)

(defun low-word-range (value)
  (if (unsigned-estimate-p (value-estimate value)) (value-estimate value) *word*))

(macrolet ((define (name operation &optional (rule '*word*))
             `(define-primitive ,name (a b)
                :effects :pure :type ,rule
                :lower (retyped (word-operation ,operation (as-word a) (as-word b))))))
  (define %word+ :add)
  (define %word- :subtract)
  (define %word* :multiply
    (let ((product (product-range (low-word-range a) (low-word-range b))))
      (if (unsigned-estimate-p product) product *word*)))
  (define %word-and :and (and-range (low-word-range a) (low-word-range b)))
  (define %word-ior :or (bitwise-range (low-word-range a) (low-word-range b)))
  (define %word-xor :xor (bitwise-range (low-word-range a) (low-word-range b))))

(defun shifted-down (range count)
  (shift-range range (range-estimate -63 (- (or (integer-constant count) 0)))))

(macrolet ((define (name operation rule)
             `(define-primitive ,name (word count)
                :effects :pure :type ,rule
                :lower (retyped (shift-by ,operation (word-representation *result*)
                                          (as-word word) (as-word count))))))
  (define %word-left :shift-left *word*)
  (define %word-right :shift-right (shifted-down (low-word-range word) count))
  (define %word-right-signed :shift-right-signed (shifted-down *signed-word* count)))

(define-primitive %signed-word (word)
  :effects :pure
  :type (if (signed-estimate-p (value-estimate word)) (value-estimate word) *signed-word*)
  :lower (retyped (as-word word)))

(define-primitive %multiply-high (a b)
  :effects :pure
  :type (shift-range (product-range (low-word-range a) (low-word-range b)) (range-estimate -64 -64))
  :lower (emit :multiply-high :unsigned (list (as-word a) (as-word b)) :unsigned))

(define-primitive %signed-multiply-high (a b)
  :effects :pure :type *signed-word*
  :lower (emit :multiply-high :signed (list (as-word a) (as-word b)) :signed))

(define-primitive %divide-words (high low divisor)
  :effects :pinned :type *word*
  :lower (emit :divide :unsigned (list (as-word low) (as-word divisor) (as-word high)) :unsigned))

(define-primitive %word-length (word)
  :effects :pure :type (range-estimate 0 (range-length (low-word-range word)))
  :lower (emit :bit-length :unsigned (list (as-word word))))

(define-primitive %word-zeros (word)
  :effects :pure :type (range-estimate 0 63)
  :lower (emit :low-zeros :unsigned (list (as-word word))))

(define-primitive %word-count (word)
  :effects :pure :type (range-estimate 0 64)
  :lower (emit :bit-count :unsigned (list (as-word word))))

;;;; Runs of digits.  HOW is :ADD or :SUBTRACT; for a product, also :STORE.

(define-primitive %combine-digits (how to a b count)
  :type (range-estimate 0 1)
  :lower (emit :combine-digits :unsigned (mapcar #'as-word (list to a b count))
               (constant-object how)))

(define-primitive %scale-digits (how to a factor count)
  :type *word*
  :lower (emit :scale-digits :unsigned (mapcar #'as-word (list to a factor count))
               (constant-object how)))

;;;; Floats

(defun known-format (value)
  (or (float-format value)
      (syntax-error "A primitive needs to know a float's format, and knows only ~S."
                    (describe-estimate (value-estimate value)))))

(defun non-negative-like (value)
  (float-estimate (let ((kinds (logand (estimate-kinds (value-estimate value)) +float-kinds+)))
                    (if (zerop kinds) +float-kinds+ kinds))
                  t))

(defun unary-float (name representation value &optional info)
  (let ((format (known-format value)))
    (emit name (or representation format) (list (as-float value format)) info)))

(define-primitive %square-root (float)
  :effects :pinned :type (non-negative-like float) :lower (unary-float :square-root nil float))

(define-primitive %float-magnitude (float)
  :effects :pure :type (non-negative-like float) :lower (unary-float :float-sign nil float :clear))

(define-primitive %truncate-float (float)
  :effects :pinned :type *signed-word* :lower (unary-float :float-to-word :signed float :truncate))

(define-primitive %round-float (float)
  :effects :pinned :type *signed-word* :lower (unary-float :float-to-word :signed float :round))

(macrolet ((define (format estimate from-word from-real support to-bits from-bits storage)
             `(progn
                (define-primitive ,from-word (word)
                  :effects :pure :type ,estimate
                  :lower (emit :word-to-float ,format (list (as-word word))))
                (define-primitive ,from-real (real)
                  :effects :check
                  :fold (and (small-rational-p real) (< (abs real) (ash 1 100))
                             (or (eql real 0) (> (abs real) (/ (ash 1 100))))
                             (values (rational-to-float real ',(if (eq format :double)
                                                                   'double-float
                                                                   'single-float))
                                     t))
                  :type (float-estimate (estimate-kinds ,estimate)
                                        (non-negative-p (value-estimate real)))
                  :lower (cond ((eq (float-format real) ,format) real)
                               ((or (float-format real) (signed-estimate-p (value-estimate real)))
                                (let ((float (to-float real ,format)))
                                  (if (constant-p float) (as-tagged float) float)))
                               (t (emit-call ',support real))))
                (define-primitive ,to-bits (float)
                  :effects :pure :type (storage-estimate ,storage)
                  :lower (emit :float-bits :unsigned (list (as-float float ,format)) ,format))
                (define-primitive ,from-bits (bits)
                  :effects :pure :type ,estimate
                  :lower (emit :bits-float ,format (list (as-word bits)))))))
  (define :single *single* %word-to-single %to-single generic-to-single %single-bits %bits-single
          :u32)
  (define :double *double* %word-to-double %to-double generic-to-double %double-bits %bits-double
          :u64))
