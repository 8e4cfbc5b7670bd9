;;;; The standard type specifiers, as abbreviations of a few core forms.
;;;;
;;;; The compiler, TYPEP and SUBTYPEP all start from EXPAND-TYPE, so they agree on what a name
;;;; means and know only these forms:
;;;;
;;;;   T  NIL  (AND type...)  (OR type...)  (NOT type)  (MEMBER object...)  (SATISFIES name)
;;;;   (%KIND kind...)                      the values of those kinds of object
;;;;   (INTEGER low high)                   inclusive integers, or *
;;;;   (RATIONAL low high)  (SINGLE-FLOAT low high)  (DOUBLE-FLOAT low high)
;;;;                                        each bound is *, a number of that type, or a list of one
;;;;   (%CHARACTER low high)                inclusive codes
;;;;   (COMPLEX part)  (CONS car cdr)       a part is a type, never *
;;;;   (ARRAY element dimensions)  (SIMPLE-ARRAY element dimensions)
;;;;                                        the element may be *; the dimensions are * or a list
;;;;   (FUNCTION arguments result)  (VALUES type...)
;;;;   a symbol                             a structure, a condition, a class, or unknown

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:expand-type #:standard-type-name-p #:%kind #:%character #:index #:word #:signed-word #:layout
  #:*class-type-hook*)

(deftype index () '(integer 0 #x100000000000000))
(deftype word () '(unsigned-byte 64))
(deftype signed-word () '(signed-byte 64))

(defvar *class-type-hook* nil
  "NIL, or a function that gives the type specifier of a class, and NIL for any other object.")

;;;; Atomic names

(defun define-standard-type-names (table)
  (dolist (entry table)
    (setf (info (first entry) :standard-type) (second entry))))

(define-standard-type-names
 '((atom (not cons))
   (null (%kind :null))
   (cons (%kind :cons))
   (list (%kind :null :cons))
   (symbol (%kind :null :symbol))
   (keyword (and (%kind :symbol) (satisfies keywordp)))
   (boolean (member nil t))
   (function (%kind :function :funcallable-instance))
   (compiled-function (%kind :function))
   (layout (%kind :layout))
   (character (%kind :character))
   (base-char (%character 0 127))
   (extended-char (%character 128 #x10FFFF))
   (standard-char (or (%character 10 10) (%character 32 126)))
   (number (%kind :fixnum :bignum :ratio :single-float :double-float :complex))
   (real (%kind :fixnum :bignum :ratio :single-float :double-float))
   (rational (%kind :fixnum :bignum :ratio))
   (integer (integer * *))
   (signed-byte (integer * *))
   (unsigned-byte (integer 0 *))
   (bit (integer 0 1))
   (bignum (%kind :bignum))
   (ratio (%kind :ratio))
   (float (%kind :single-float :double-float))
   (short-float (%kind :single-float))
   (single-float (%kind :single-float))
   (double-float (%kind :double-float))
   (long-float (%kind :double-float))
   (complex (%kind :complex))
   (simple-vector (%kind :simple-vector))
   (bit-vector (array bit (*)))
   (simple-bit-vector (%kind :bit-vector))
   (string (or (array character (*)) (array base-char (*)) (array nil (*))))
   (simple-string (%kind :nil-vector :base-string :character-string))
   (base-string (array base-char (*)))
   (simple-base-string (%kind :base-string))))

(defun simple-vector-kinds-and (&rest other-kinds)
  (cons '%kind (append other-kinds (mapcar #'kind-name *vector-kinds*))))

(define-standard-type-names
 (list (list 'fixnum (list 'signed-byte (- (* 8 +word-bytes+) +fixnum-shift+)))
       (list 'array (simple-vector-kinds-and :simple-array-header :array-header :vector-header))
       (list 'simple-array (simple-vector-kinds-and :simple-array-header))
       (list 'vector (simple-vector-kinds-and :vector-header))
       (list 'sequence (simple-vector-kinds-and :null :cons :vector-header))))

(defun standard-type-name-p (name)
  "Whether the symbol NAME is a type that is built in, rather than defined."
  (and (or (member name '(t nil and or not member eql satisfies values mod %kind %character))
           (info name :standard-type))
       t))

;;;; Arguments of compound specifiers

(defun malformed-type (specifier reason &rest arguments)
  (syntax-error "~S is not a valid type specifier: ~?." specifier reason arguments))

(defun check-type-arguments (specifier minimum maximum)
  (do ((rest (cdr specifier) (cdr rest))
       (count 0 (1+ count)))
      ((atom rest)
       (cond (rest (malformed-type specifier "it is a dotted list"))
             ((< count minimum)
              (malformed-type specifier "it needs at least ~D argument~:P" minimum))
             ((and maximum (> count maximum))
              (malformed-type specifier "it takes at most ~D argument~:P" maximum))))))

(defun type-argument (specifier position)
  (let ((rest (nthcdr position specifier)))
    (if rest (car rest) '*)))

(defun integer-type-bound (specifier position step)
  (let ((bound (type-argument specifier position)))
    (cond ((or (eq bound '*) (integerp bound)) bound)
          ((and (consp bound) (integerp (car bound)) (null (cdr bound))) (+ (car bound) step))
          (t (malformed-type specifier "the bound ~S is not an integer" bound)))))

(defun integer-range-type (low high)
  (if (and (integerp low) (integerp high) (> low high))
      nil
      (list 'integer low high)))

(defun float-type-infinity-sign (number)
  "1 or -1 if NUMBER is an infinite float, and otherwise NIL."
  (cond ((rationalp number) nil)
        ((single-float-p number)
         (case (single-float-bits number) (#x7F800000 1) (#xFF800000 -1)))
        (t (case (double-float-bits number) (#x7FF0000000000000 1) (#xFFF0000000000000 -1)))))

(defun bound-to-rational (number)
  "The value of NUMBER, where an infinity counts as a number beyond every float."
  (let ((sign (float-type-infinity-sign number)))
    (cond (sign (* sign (ash 1 1025)))
          ((rationalp number) number)
          (t (float-to-rational number)))))

(defun nearest-float-bound (value format)
  "A finite float of FORMAT with no other between it and the rational VALUE."
  (let* ((single (eq format 'single-float))
         (magnitude (abs value))
         (sign (if (minusp value) 1 0)))
    (flet ((from-bits (bits)
             (if single
                 (make-single-float (logior (ash sign 31) bits))
                 (make-double-float (logior (ash sign 63) bits)))))
      (cond ((zerop value) (from-bits 0))
            ((>= magnitude (if single (ash #xFFFFFF 104) (ash #x1FFFFFFFFFFFFF 971)))
             (from-bits (if single #x7F7FFFFF #x7FEFFFFFFFFFFFFF)))
            ((< magnitude (/ 1 (ash 1 (if single 126 1022))))
             (from-bits (floor (* magnitude (ash 1 (if single 149 1074))))))
            (t (rational-to-float value format))))))

(defun real-type-bound (specifier position format)
  "The bound at POSITION, which is 1 for the lower and 2 for the upper, restated in FORMAT."
  (let* ((bound (type-argument specifier position))
         (exclusive (and (consp bound) (null (cdr bound))))
         (number (if exclusive (car bound) bound)))
    (cond ((eq bound '*) bound)
          ((not (if (eq (car specifier) 'rational) (rationalp number) (realp number)))
           (malformed-type specifier "the bound ~S is not a number of that type" bound))
          ((case format
             (rational (rationalp number))
             (single-float (single-float-p number))
             (t (double-float-p number)))
           bound)
          ((eql (float-type-infinity-sign number) (if (= position 1) -1 1)) '*)
          ((eq format 'rational)
           (if exclusive (list (bound-to-rational number)) (bound-to-rational number)))
          (t (let* ((value (bound-to-rational number))
                    (nearest (nearest-float-bound value format))
                    (excess (- (float-to-rational nearest) value)))
               (if (if (zerop excess) exclusive (eq (minusp excess) (= position 1)))
                   (list nearest)
                   nearest))))))

(defun real-range-type (specifier formats)
  (check-type-arguments specifier 0 2)
  (if (and (eq (type-argument specifier 1) '*) (eq (type-argument specifier 2) '*))
      (expand-type (car specifier))
      (let ((types (mapcar (lambda (format)
                             (list format
                                   (real-type-bound specifier 1 format)
                                   (real-type-bound specifier 2 format)))
                           formats)))
        (if (rest types) (cons 'or types) (first types)))))

(defun byte-type-size (specifier)
  (check-type-arguments specifier 0 1)
  (let ((size (type-argument specifier 1)))
    (cond ((eq size '*) nil)
          ((and (integerp size) (plusp size)) size)
          (t (malformed-type specifier "the size ~S is not a positive integer" size)))))

(defun check-type-dimension (specifier dimension)
  (unless (or (eq dimension '*) (and (integerp dimension) (<= 0 dimension)))
    (malformed-type specifier "the dimension ~S is neither * nor a natural number" dimension))
  dimension)

(defun array-type-dimensions (specifier)
  (let ((dimensions (type-argument specifier 2)))
    (cond ((eq dimensions '*) dimensions)
          ((and (integerp dimensions) (<= 0 dimensions 65535))
           (make-list dimensions :initial-element '*))
          (t (do ((rest dimensions (cdr rest)))
                 ((atom rest)
                  (when rest
                    (malformed-type specifier "~S is neither a rank nor a list of dimensions"
                                    dimensions))
                  dimensions)
               (check-type-dimension specifier (car rest)))))))

(defun sized-vector-type (specifier head elements)
  (check-type-arguments specifier 0 1)
  (let ((size (check-type-dimension specifier (type-argument specifier 1))))
    (cond ((eq size '*) (expand-type (car specifier)))
          ((rest elements)
           (cons 'or (mapcar (lambda (element) (list head element (list size))) elements)))
          (t (list head (first elements) (list size))))))

(defun type-argument-or-t (specifier position)
  (let ((type (type-argument specifier position)))
    (if (eq type '*) t type)))

;;;; Expansion

(defun expand-compound-type (specifier lexenv)
  (case (car specifier)
    ((or and member %kind values) (check-type-arguments specifier 0 nil) specifier)
    (integer
     (check-type-arguments specifier 0 2)
     (integer-range-type (integer-type-bound specifier 1 1) (integer-type-bound specifier 2 -1)))
    (unsigned-byte
     (let ((size (byte-type-size specifier)))
       (list 'integer 0 (if size (1- (ash 1 size)) '*))))
    (signed-byte
     (let ((size (byte-type-size specifier)))
       (if size
           (list 'integer (- (ash 1 (1- size))) (1- (ash 1 (1- size))))
           '(integer * *))))
    ((simple-array array)
     (check-type-arguments specifier 0 2)
     (list (car specifier) (type-argument specifier 1) (array-type-dimensions specifier)))
    (function
     (check-type-arguments specifier 0 2)
     (let ((arguments (type-argument specifier 1)))
       (unless (or (eq arguments '*) (listp arguments))
         (malformed-type specifier "~S is not a list of argument types" arguments))
       (list 'function arguments (type-argument specifier 2))))
    (eql (check-type-arguments specifier 1 1) (cons 'member (cdr specifier)))
    (not (check-type-arguments specifier 1 1) specifier)
    (mod
     (check-type-arguments specifier 1 1)
     (unless (and (integerp (second specifier)) (plusp (second specifier)))
       (malformed-type specifier "the modulus is not a positive integer"))
     (list 'integer 0 (1- (second specifier))))
    (cons
     (check-type-arguments specifier 0 2)
     (list 'cons (type-argument-or-t specifier 1) (type-argument-or-t specifier 2)))
    (satisfies
     (check-type-arguments specifier 1 1)
     (unless (symbolp (second specifier))
       (malformed-type specifier "the predicate is not a symbol"))
     specifier)
    (vector
     (check-type-arguments specifier 0 2)
     (list 'array (type-argument specifier 1)
           (list (check-type-dimension specifier (type-argument specifier 2)))))
    (%character (check-type-arguments specifier 2 2) specifier)
    (rational (real-range-type specifier '(rational)))
    ((single-float short-float) (real-range-type specifier '(single-float)))
    ((double-float long-float) (real-range-type specifier '(double-float)))
    (float (real-range-type specifier '(single-float double-float)))
    (real (real-range-type specifier '(rational single-float double-float)))
    (complex
     (check-type-arguments specifier 0 1)
     (if (eq (type-argument specifier 1) '*) '(%kind :complex) specifier))
    (simple-vector (sized-vector-type specifier 'simple-array '(t)))
    (bit-vector (sized-vector-type specifier 'array '(bit)))
    (simple-bit-vector (sized-vector-type specifier 'simple-array '(bit)))
    (string (sized-vector-type specifier 'array '(character base-char nil)))
    (simple-string (sized-vector-type specifier 'simple-array '(character base-char nil)))
    (base-string (sized-vector-type specifier 'array '(base-char)))
    (simple-base-string (sized-vector-type specifier 'simple-array '(base-char)))
    (t (let* ((name (car specifier))
              (expander (and (symbolp name) (info name :type-expander))))
         (cond (expander (expand-type (funcall expander specifier lexenv) lexenv))
               ((not (symbolp name)) (malformed-type specifier "it does not start with a symbol"))
               ((or (standard-type-name-p name) (info name :structure) (info name :condition))
                (malformed-type specifier "~S is written without parentheses" name))
               ;; The type may yet be defined, so it is unknown rather than malformed.
               (t name))))))

(defun expand-type-name (name lexenv)
  (let ((standard (info name :standard-type)))
    (if standard
        (setf (info name :core-type) (expand-type standard))
        (let ((expander (info name :type-expander)))
          (cond (expander (expand-type (funcall expander (list name) lexenv) lexenv))
                ((member name '(and or not member eql satisfies values mod))
                 (malformed-type name "it needs parentheses and arguments"))
                (t name))))))

(declaim (ftype (function (t &optional t) (values t &optional)) expand-type))
(defun expand-type (specifier &optional lexenv)
  "SPECIFIER as a core form, whose component types are left as they were written."
  (cond ((or (eq specifier t) (null specifier)) specifier)
        ((eq specifier '*) t)
        ((symbolp specifier) (or (info specifier :core-type) (expand-type-name specifier lexenv)))
        ((consp specifier) (values (expand-compound-type specifier lexenv)))
        (t (let ((type (and *class-type-hook* (funcall *class-type-hook* specifier))))
             (unless type
               (malformed-type specifier "it is not a symbol, a list or a class"))
             (expand-type type lexenv)))))
