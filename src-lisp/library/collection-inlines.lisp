;;;; Functions on collections and characters that cost less than a call, and so are compiled inline
;;;; in all that follows.  Each handles the common case and calls out for the rest.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:coerce-to-function)

(declaim (inline identity acons coerce-to-function resolve-key storage-ref storage-set
                 simple-string-ref array-dimension fill-pointer char-int char-upcase char-downcase
                 alpha-char-p upper-case-p lower-case-p alphanumericp digit-char-p
                 eq-suffices-p two-characters-equal-p array-rank array-total-size))

(defun identity (object)
  "Returns OBJECT."
  object)

(defun acons (key datum alist)
  "ALIST with a new pair of KEY and DATUM in front."
  (cons (cons key datum) alist))

(defun coerce-to-function (designator)
  "DESIGNATOR if it is a function, or else the global function that it names."
  (if (functionp designator) designator (progn (%seldom) (designated-function designator))))

(defun resolve-key (key)
  "The function that a :KEY argument stands for, or NIL for none."
  (and key (coerce-to-function key)))

(defun eq-suffices-p (object)
  "True if only OBJECT itself is EQL to it."
  (not (typep object '(%kind :bignum :ratio :double-float :complex))))

;;; Arrays

(defun storage-ref (data index)
  "An element of the simple vector DATA.  INDEX is not checked."
  (if (simple-vector-p data)
      (%vector-ref :simple-vector data (truly-the index index))
      (specialized-storage-ref data index)))

(defun storage-set (data index value)
  "Stores VALUE in the simple vector DATA, checking its type.  INDEX is not checked."
  (if (simple-vector-p data)
      (setf (%vector-ref :simple-vector data (truly-the index index)) value)
      (specialized-storage-set data index value))
  value)

(defun simple-string-ref (string index)
  "A character of a simple base or character string.  Nothing is checked."
  (if (typep string '(%kind :character-string))
      (%vector-ref :character-string string (truly-the index index))
      (%vector-ref :base-string string (truly-the index index))))

(defun array-rank (array)
  "The number of dimensions of ARRAY."
  (if (vectorp (the array array)) 1 (%tail-length :array-header array)))

(defun array-total-size (array)
  "The number of elements of ARRAY, whatever its fill pointer."
  (if (typep (the array array) 'array-with-header)
      (%array-total-size array)
      (%vector-length array)))

(defun array-dimension (array axis)
  "The length of ARRAY along AXIS, whatever its fill pointer."
  (cond ((and (typep array '(%kind :simple-array-header))
              (typep axis 'index)
              (< axis (%tail-length :simple-array-header array)))
         (truly-the index (%tail-ref :simple-array-header array axis)))
        ((and (eql axis 0) (typep array 'storage))
         (%vector-length array))
        (t (%seldom) (truly-the index (array-axis-length array axis)))))

(defun fill-pointer (vector)
  "The number of active elements of VECTOR, which must have a fill pointer."
  (if (and (typep vector '(%kind :vector-header))
           (logtest (%array-flags vector) +array-fill-pointer-flag+))
      (%array-fill-pointer vector)
      (progn (%seldom) (checked-fill-pointer vector))))

;;; Characters

(defun char-int (character)
  "The integer that encodes CHARACTER, which is its code."
  (char-code character))

(defun char-upcase (character)
  "The upper-case partner of CHARACTER, or CHARACTER if it has none."
  (let ((code (char-code character)))
    (cond ((> code 127) (%seldom) (unicode-upcase character))
          ((<= 97 code 122) (code-char (- code 32)))
          (t character))))

(defun char-downcase (character)
  "The lower-case partner of CHARACTER, or CHARACTER if it has none."
  (let ((code (char-code character)))
    (cond ((> code 127) (%seldom) (unicode-downcase character))
          ((<= 65 code 90) (code-char (+ code 32)))
          (t character))))

(defun alpha-char-p (character)
  "True if CHARACTER is a letter."
  (let ((code (char-code character)))
    (if (> code 127) (unicode-letter-p character) (<= 97 (logior code 32) 122))))

(defun upper-case-p (character)
  "True if CHARACTER has a lower-case partner."
  (let ((code (char-code character)))
    (if (> code 127) (char/= character (unicode-downcase character)) (<= 65 code 90))))

(defun lower-case-p (character)
  "True if CHARACTER has an upper-case partner."
  (let ((code (char-code character)))
    (if (> code 127) (char/= character (unicode-upcase character)) (<= 97 code 122))))

(defun alphanumericp (character)
  "True if CHARACTER is a letter or one of the digits 0 to 9."
  (or (<= 48 (char-code character) 57) (alpha-char-p character)))

(defun digit-char-p (character &optional (radix 10))
  "The weight of CHARACTER as a digit in RADIX, or NIL."
  (declare (type (integer 2 36) radix))
  (let* ((code (char-code character))
         (weight (cond ((<= 48 code 57) (- code 48))
                       ((<= 65 code 90) (- code 55))
                       ((<= 97 code 122) (- code 87))
                       (t 36))))
    (and (< weight radix) weight)))

(defun two-characters-equal-p (a b)
  (or (char= a b)
      (let ((x (char-code a)) (y (char-code b)))
        (if (< (logior x y) 128)
            (and (= (logxor x y) 32) (<= 97 (logior x 32) 122))
            (progn (%seldom) (eq (unicode-downcase a) (unicode-downcase b)))))))
