;;;; The operations of a FASL, declared once for the dumper, the loader and genesis.
;;;;
;;;; A FASL is a header and then statements.  Each operation is an opcode and its operands, which
;;;; may be operations themselves, so loading is a recursive descent.  An object with identity takes
;;;; the next place in a table as soon as it exists, which for conses, vectors and instances is
;;;; before their parts are read.  That is all that sharing and circularity need.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:*fasl-operations* #:+fasl-version+)

(defconstant +fasl-version+ 1)

;;; OBJECT is an operation that yields one.  COUNT is an unsigned LEB128 number.  TEXT is a count
;;; and that many character codes, each a count.  OCTETS is a count and that many octets.  WORD is
;;; eight octets, least significant first.  A list of operands is a count and that many of them.
(defparameter *fasl-operations*
  '(;; Statements.
    (:end)
    (:source-file object)
    (:define-function object object)    ; symbol, function
    (:set-value object object)          ; symbol, value
    (:call object object (object))      ; source position, function, arguments
    (:discard object)
    (:packages object)                  ; a list of (name documentation used-names externals)
    ;; Objects without a place in the table.
    (:reference count)
    (:nil)
    (:integer count)                    ; 2n for n >= 0, and -2n-1 otherwise
    (:large-integer octets)             ; two's complement, least significant first
    (:ratio object object)
    (:complex object object)
    (:single-float count)
    (:double-float word)
    (:character count)
    (:entry count)                      ; among a function's constants: an offset in its code
    ;; Objects that take a place before their parts are read.
    (:list (object) object)             ; a place for each cons; the last operand is the tail
    (:vector (object))
    (:instance object count (object))   ; layout (read first), raw slot mask, slots
    ;; Objects that take a place after their parts are read.
    (:package text)
    (:symbol object text)
    (:uninterned-symbol text)
    (:setf-symbol object)
    (:base-string text)
    (:string text)
    (:bit-vector (count))
    (:octets octets)
    (:unboxed-vector count count count (word)) ; type code, length, bits in an element, contents
    (:layout object object object)      ; name, parent layout or NIL, shape
    (:cell)
    (:function octets count object (object)) ; instructions, entry, debug information, constants
    ;; A list of function and arguments that makes the object; then, once it has its place, such
    ;; lists that complete it.
    (:construct (object) ((object))))
  "Each entry is (name operand...), and its position is its opcode.")
