;;;; The arithmetic that is not native.  All numbers are rational.

(defconstant most-positive-fixnum (1- (ash 1 (- 62 (%choose 40)))))
(defconstant most-negative-fixnum (- -1 most-positive-fixnum))

(defun floatp (object) nil)
(defun complexp (object) nil)
(defun realpart (number) (+ number))
(defun imagpart (number) (* 0 number))
(define-synonyms rational realpart rationalize realpart conjugate realpart)

(defun /= (number &rest numbers)
  (or (null numbers) (and (not (member number numbers)) (apply #'/= numbers))))

(defun abs (number) (if (minusp number) (- number) number))
(defun signum (number) (cond ((plusp number) 1) ((minusp number) -1) (t 0)))

(defun lcm (&rest integers)
  (let ((result 1))
    (dolist (integer integers result)
      (setq result (if (zerop integer) 0 (/ (abs (* result integer)) (gcd result integer)))))))

(defun isqrt (integer)
  "Newton's method, from above."
  (when (minusp integer)
    (fail-type integer 'unsigned-byte))
  (do ((root (ash 1 (ceiling (integer-length integer) 2)) (ash (+ root (floor integer root)) -1)))
      ((<= (* root root) integer) root)))

(defun logandc1 (x y) (logandc2 y x))
(defun lognand (x y) (lognot (logand x y)))
(defun lognor (x y) (lognot (logior x y)))
(defun logorc1 (x y) (logior (lognot x) y))
(defun logorc2 (x y) (logior x (lognot y)))

(defun logeqv (&rest integers)
  (if integers (lognot (logxor (first integers) (apply #'logeqv (rest integers)))) -1))

(define-synonyms byte cons byte-size car byte-position cdr)
(define-compiler-macro byte (size position) `(cons ,size ,position))

(defun ldb (byte integer) (%ldb (car byte) (cdr byte) integer))

(define-compiler-macro ldb (&whole form byte integer)
  (if (and (consp byte) (eq (first byte) 'byte)) `(%ldb ,@(rest byte) ,integer) form))

(defun ldb-test (byte integer) (/= (ldb byte integer) 0))
(defun mask-field (byte integer) (logand integer (dpb -1 byte 0)))
(defun deposit-field (new byte integer) (dpb (ldb byte new) byte integer))
