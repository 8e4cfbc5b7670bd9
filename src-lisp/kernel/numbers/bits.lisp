;;;; Integers as endless strings of bits: logical operations, shifts and bytes.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:generic-shift)

(declaim (ftype (function (integer integer) (values integer &optional))
                generic-and generic-ior generic-xor generic-shift))
(defun generic-and (a b)
  "As LOGAND."
  (if (or (and (fixnump a) (>= a 0))
          (and (fixnump b) (or (>= b 0) (fixnump a))))
      (%signed-word (%word-and a b))
      (bignum-and a b)))

(defun generic-ior (a b)
  "As LOGIOR."
  (if (and (fixnump a) (fixnump b)) (%signed-word (%word-ior a b)) (bignum-ior a b)))

(defun generic-xor (a b)
  "As LOGXOR."
  (if (and (fixnump a) (fixnump b)) (%signed-word (%word-xor a b)) (bignum-xor a b)))

(defun generic-shift (integer count)
  "As ASH."
  (cond ((and (fixnump integer) (typep count '(integer -63 0)))
         (%word-right-signed integer (- count)))
        ((and (fixnump integer) (typep count '(integer 1 63)))
         (double-word-integer (%word+ (%word-right-signed integer (- 64 count)) 0)
                              (%word-left integer count)))
        ((or (eq integer 0) (eq count 0)) integer)
        ((typep count '(integer 0 #x40000000)) (bignum-shift-left integer count))
        ((typep count '(integer #x-40000000 0)) (bignum-shift-right integer (- count)))
        ((plusp count) (signal-integer-too-large 'ash (list integer count)))
        ((minusp integer) -1)
        (t 0)))

(defun ash (integer count)
  "INTEGER shifted left by COUNT bits, or right if COUNT is negative."
  (generic-shift integer count))

(define-associative logand integer -1 "The bits that are set in every argument.")
(define-associative logior integer 0 "The bits that are set in any argument.")
(define-associative logxor integer 0 "The bits that are set in an odd number of the arguments.")

(defun lognot (integer) "The bits that are clear in INTEGER." (generic-xor integer -1))

(defun logeqv (&rest integers)
  "The bits that are clear in an even number of INTEGERS."
  (let ((result -1))
    (dolist (integer integers result)
      (setq result (lognot (logxor result integer))))))

(declaim (inline lognand lognor logorc1 logorc2))
(defun lognand (a b) "The bits that are not set in both A and B." (lognot (logand a b)))
(defun lognor (a b) "The bits that are set in neither A nor B." (lognot (logior a b)))
(defun logandc1 (a b) "The bits that are clear in A and set in B." (logand (lognot a) b))
(defun logandc2 (a b) "The bits that are set in A and clear in B." (logand a (lognot b)))
(defun logorc1 (a b) "The bits that are clear in A or set in B." (logior (lognot a) b))
(defun logorc2 (a b) "The bits that are set in A or clear in B." (logior a (lognot b)))

(defun boole (operation a b)
  "Combines the bits of A and B by OPERATION, one of the BOOLE- constants."
  (declare (type (integer 0 15) operation) (type integer a b))
  (macrolet ((choose (&rest table)
               `(cond ,@(loop for (name form) on table by #'cddr
                              collect `((= operation ,name) ,form)))))
    (choose boole-and (logand a b) boole-ior (logior a b) boole-xor (logxor a b)
            boole-clr 0 boole-set -1 boole-1 a boole-2 b boole-c1 (lognot a) boole-c2 (lognot b)
            boole-eqv (lognot (logxor a b)) boole-nand (lognand a b) boole-nor (lognor a b)
            boole-andc1 (logandc1 a b) boole-andc2 (logandc2 a b)
            boole-orc1 (logorc1 a b) boole-orc2 (logorc2 a b))))

(defun logtest (a b) "Whether A and B have a set bit in common." (not (eq (generic-and a b) 0)))
(defun evenp (integer) "Whether INTEGER is even." (eq (generic-and integer 1) 0))
(defun oddp (integer) "Whether INTEGER is odd." (eq (generic-and integer 1) 1))

(declaim (ftype (function (integer) (values (integer 0 #x40000000) &optional))
                integer-length logcount))
(defun integer-length (integer)
  "How many bits INTEGER needs in two's complement, without its sign."
  (if (fixnump integer)
      (%word-length (%word-xor integer (sign-fill integer)))
      (bignum-integer-length integer)))

(defun logcount (integer)
  "How many bits of INTEGER differ from its sign."
  (if (fixnump integer)
      (%word-count (%word-xor integer (sign-fill integer)))
      (bignum-logcount integer)))

(defun logbitp (index integer)
  "Whether bit INDEX of INTEGER is set."
  (declare (type unsigned-byte index) (type integer integer))
  (if (and (fixnump index) (< index (integer-length integer)))
      (let ((digit (if (fixnump integer) (%word+ integer 0) (%bignum-ref integer (ash index -6)))))
        (= (%word-and (%word-right digit (logand index 63)) 1) 1))
      (minusp integer)))

;;;; Bytes.  A byte specifier is a cons of size and position.

(deftype byte-specifier () '(cons unsigned-byte unsigned-byte))

(defun byte (size position)
  "A specifier for SIZE bits, from bit POSITION up."
  (declare (type unsigned-byte size position))
  (cons size position))

(defun byte-size (byte) "The number of bits in BYTE." (car (the byte-specifier byte)))
(defun byte-position (byte) "The lowest bit of BYTE." (cdr (the byte-specifier byte)))

(defun byte-mask (byte)
  (ash (1- (ash 1 (byte-size byte))) (byte-position byte)))

(defun ldb (byte integer)
  "The bits of INTEGER in BYTE, moved down to bit 0."
  (let ((shifted (ash integer (- (byte-position byte))))
        (size (byte-size byte)))
    (if (and (>= shifted 0) (>= size (integer-length shifted)))
        shifted
        (logand shifted (1- (ash 1 size))))))

(defun ldb-test (byte integer)
  "Whether any bit of INTEGER in BYTE is set."
  (not (eq (ldb byte integer) 0)))

(defun mask-field (byte integer)
  "INTEGER with the bits outside BYTE cleared."
  (ash (ldb byte integer) (byte-position byte)))

(defun deposit-field (new byte integer)
  "INTEGER with its bits in BYTE replaced by the same bits of NEW."
  (logxor integer (logand (logxor integer new) (byte-mask byte))))

(defun dpb (new byte integer)
  "INTEGER with its bits in BYTE replaced by the low bits of NEW."
  (deposit-field (ash new (byte-position byte)) byte integer))
