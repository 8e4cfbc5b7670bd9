;;;; The primitives that change a word of an object in one step, and that order memory accesses.
;;;;
;;;; A word is named by an object and a distance in bytes from its tagged address.

(in-package "SB!C")

(define-exports #:sb!kernel
  #:%compare-and-swap #:%compare-and-swap-word #:%fetch-and-add #:%memory-barrier
  #:%compiler-barrier #:%pause)

(define-primitive %compare-and-swap (object offset old new)
  :lower (emit :compare-and-swap :tagged
               (list (as-tagged object) (as-word offset) (as-tagged new) (as-tagged old))
               (pointer-p new)))

(define-primitive %compare-and-swap-word (object offset old new)
  :type *word*
  :lower (emit :compare-and-swap :unsigned
               (list (as-tagged object) (as-word offset) (as-word new) (as-word old))))

(define-primitive %fetch-and-add (object offset addend)
  :type *word*
  :lower (emit :fetch-and-add :unsigned
               (list (as-tagged object) (as-word offset) (as-word addend))))

(macrolet ((define (name which)
             `(define-primitive ,name ()
                :type *null*
                :lower (progn (emit :barrier nil '() ,which) nil))))
  (define %memory-barrier :memory)
  (define %compiler-barrier :compiler)
  (define %pause :pause))
