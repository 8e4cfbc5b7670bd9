;;;; The primitives for C: calls, addresses as objects, and memory in the frame.

(in-package "SB!C")

(define-exports #:sb!kernel
  #:%call-c #:%make-address #:%address-word #:%frame-block #:+frame-block-limit+)

(defconstant +frame-block-limit+ 4096
  "The most bytes in a frame block.  A frame is made before the stack is checked.")

;;; RESULT and each of TYPES is a type of entry point.
(define-primitive %call-c (result types address &rest arguments)
  :type (ecase (constant-object result)
          (:word *word*) (:double *double*) (:single *single*) (:void *null*))
  :lower (let ((call (emit :call-c (foreign-representation (constant-object result))
                           (cons (as-word address)
                                 (mapcar #'represent arguments
                                         (mapcar #'foreign-representation
                                                 (constant-object types)))))))
           (and (value-representation call) call)))

;;; An address remembers its word, so the object is dead unless something else wants it.
(define-primitive %make-address (word)
  :effects :allocate
  :type (estimate (kinds :address))
  :lower (let* ((bits (retyped (as-word word) *word*))
                (address (allocate :address (as-word bits))))
           (setf (value-origin address) (list :address bits))
           address))

(define-primitive %address-word (address)
  :effects :read
  :type *word*
  :lower (if (eq (first (value-origin address)) :address)
             (second (value-origin address))
             (emit-load :raw (as-tagged address) nil 1 (slot-offset :address :bits))))

(defun reserve-frame-bytes (bytes)
  "The offset from the frame pointer of BYTES that nothing else in this function uses."
  (* (- +word-bytes+) (incf (graph-slots *graph*) (ceiling bytes +word-bytes+))))

(define-primitive %frame-block (bytes)
  :effects :pinned
  :type (range-estimate 1 (ash 1 56))
  :lower (emit :frame-address :unsigned '() (reserve-frame-bytes (constant-object bytes))))

(define-primitive %pin (object)
  :lower (progn (when (pointer-p object)
                  (emit :pin nil (list (as-tagged object)) (reserve-frame-bytes +word-bytes+)))
                nil))
