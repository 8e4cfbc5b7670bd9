;;;; How a 64-bit word says what it is.
;;;;
;;;; An even word is a fixnum.  A word that ends in binary 11 points to a 16-byte aligned object,
;;;; and its low four bits are a pointer tag.  A word that ends in 01 is an immediate value or the
;;;; header of an object, and its low byte is a type code.  No value looks like a header, so a
;;;; walk over memory can tell a cons, which has none, from every other object.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:+word-bytes+ #:+object-alignment+ #:+fixnum-shift+ #:+pointer-tag-mask+ #:+card-shift+
  #:+header-size-shift+ #:+header-size-bits+ #:+header-extra-shift+ #:+character-shift+
  #:+single-float-shift+ #:+marker-shift+ #:*pointer-tags* #:*markers* #:pointer-tag)

(defconstant +word-bytes+ 8)
(defconstant +object-alignment+ 16)
(defconstant +fixnum-shift+ 1)
(defconstant +pointer-tag-mask+ 15)
(defconstant +card-shift+ 9 "The write barrier marks one byte for each 2^9 bytes of heap.")

;;; A header holds a type code, the object's size in words (header included, padding not), and 32
;;; extra bits whose meaning depends on the type.  A vector's size follows from its length instead.
(defconstant +header-size-shift+ 8)
(defconstant +header-size-bits+ 24)
(defconstant +header-extra-shift+ 32)

;;; Where each immediate keeps its payload, above its type code.
(defconstant +character-shift+ 8)
(defconstant +marker-shift+ 8)
(defconstant +single-float-shift+ 32)

(defparameter *pointer-tags* '((:list . 3) (:other . 7) (:instance . 11) (:function . 15))
  "The low four bits of each class of pointer: 3, 7, 11 and 15, in any order.")

(defparameter *markers* '(:unbound :no-thread-value :missing-argument :unwinding)
  "Immediates that no program can name.  A marker's payload is its position here.")

(declaim (ftype (function (symbol) (integer 0 15)) pointer-tag))
(defun pointer-tag (name)
  "The low bits of pointers of the class NAME."
  (cdr (assoc name *pointer-tags*)))
