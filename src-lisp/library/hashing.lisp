;;;; Hash functions.
;;;;
;;;; SXHASH depends on contents alone.  A table may do better for objects that are only equal to
;;;; themselves, and use their addresses.  So a table's hash has 32 bits, of which the lowest two
;;;; say that an address went into it, and that one belonged to an object that may soon move.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:string-hash)

(deftype hash () '(unsigned-byte 62))
(deftype table-hash () '(unsigned-byte 32))

(defconstant +address-flag+ 1)
(defconstant +young-flag+ 2)
(defconstant +hashed-elements+ 32 "How many parts of a container go into its hash.")
(defconstant +hashed-depth+ 4 "How deep into nested containers a hash looks.")

(declaim (inline scramble mix-hashes word-table-hash address-table-hash symbol-table-hash))
(defun scramble (word)
  "A hash in which every bit depends on every bit of WORD."
  (%word-right (%word-xor (%multiply-high word #x9E3779B97F4A7C15) (%word* word #x9E3779B97F4A7C15))
               2))

(defun mix-hashes (a b)
  (scramble (%word+ (%word* a 1000003) b)))

(defun word-table-hash (word)
  "Keeps the low bits as they are: see BUCKET-INDEX."
  (let ((upper (%word-right (%word* (%word-right word 30) #x9E3779B97F4A7C15) 34)))
    (%word-and (%word-left (%word+ word upper) 2) #xFFFFFFFC)))

(defun address-table-hash (object)
  (let ((address (%object-bits object)))
    (logior (word-table-hash (%word-right address 4))
            (if (and (>= address (%thread-ref :young-start)) (< address (%thread-ref :young-end)))
                (logior +address-flag+ +young-flag+)
                +address-flag+))))

(defun symbol-table-hash (symbol)
  (let ((hash (%symbol-hash (%symbol-record symbol))))
    (%word-and (if (eq hash 0) (the fixnum (symbol-hash symbol)) hash) #xFFFFFFFC)))

(defmacro hash-characters ((index start end) character)
  "Takes four characters to a multiplication, for each must wait for the one before."
  `(let ((sum 0) (position ,start))
     (declare (type (unsigned-byte 64) sum) (type index position))
     (flet ((code (offset)
              (let ((,index (truly-the index (+ position offset))))
                (%word-left (char-code ,character) (* 16 offset))))
            (add (word)
              (let ((product (%word* (%word-xor sum word) #x9E3779B97F4A7C15)))
                (setq sum (%word-xor product (%word-right product 32))))))
       (declare (inline code add))
       (loop while (<= (+ position 4) ,end)
             do (add (%word+ (%word+ (code 0) (code 1)) (%word+ (code 2) (code 3))))
                (setq position (truly-the index (+ position 4))))
       (loop while (< position ,end)
             do (setq sum (%word+ (%word* sum 65599) (code 0))
                      position (truly-the index (1+ position)))))
     (logior (scramble (%word+ sum (%word-left (%word- ,end ,start) 56))) 1)))

(declaim (ftype (function (string index index) (values (integer 1 #x3FFFFFFFFFFFFFFF) &optional))
                string-hash))
(defun string-hash (string start end)
  "A positive fixnum that depends only on the characters of STRING from START to END."
  (cond ((and (typep string '(%kind :character-string)) (<= end (%vector-length string)))
         (hash-characters (i start end) (%vector-ref :character-string string i)))
        ((and (typep string '(%kind :base-string)) (<= end (%vector-length string)))
         (hash-characters (i start end) (%vector-ref :base-string string i)))
        (t (hash-characters (i start end) (char string i)))))

(declaim (ftype (function (t) (values hash &optional)) number-hash atom-hash sxhash))
(defun number-hash (number)
  "The hash of NUMBER under EQL."
  (typecase number
    (fixnum (scramble number))
    (single-float (scramble (single-float-bits number)))
    (double-float (scramble (double-float-bits number)))
    (integer (let ((hash 0))
               (declare (type hash hash))
               (dotimes (i (%tail-length :bignum number) hash)
                 (setq hash (mix-hashes hash (%bignum-ref number i))))))
    (rational (mix-hashes (number-hash (numerator number)) (number-hash (denominator number))))
    (t (mix-hashes (number-hash (imagpart number)) (number-hash (realpart number))))))

(declaim (inline identity-object-p))
(defun identity-object-p (object)
  "Whether OBJECT, which is no cons, is EQUAL to itself alone and has no hash of its own."
  (not (or (symbolp object) (numberp object) (stringp object) (characterp object)
           (bit-vector-p object) (pathnamep object))))

(defun atom-hash (object)
  "The hash of an atom under EQUAL, without its address."
  (typecase object
    (string (string-hash object 0 (length object)))
    (symbol (symbol-hash object))
    (number (number-hash object))
    (character (scramble (char-code object)))
    (bit-vector (let ((hash (length object)))
                  (declare (type hash hash))
                  (dotimes (i (length object) hash)
                    (setq hash (mix-hashes hash (bit object i))))))
    (array (scramble (array-rank object)))
    (t (cond ((pathnamep object) (pathname-hash object))
             ((typep object 'structure-object) (atom-hash (%layout-name (%instance-layout object))))
             (t 1)))))

(declaim (ftype (function (t fixnum boolean) (values hash &optional)) tree-hash))
(defun tree-hash (object depth addresses)
  "The hash of OBJECT under EQUAL, with a table's two flags.  Only with ADDRESSES can they be set."
  (cond ((fixnump object) (logand (scramble object) -4))
        ((atom object)
         (if (and addresses (identity-object-p object))
             (address-table-hash object)
             (logand (atom-hash object) -4)))
        ((= depth 0) 0)
        (t (let ((hash 1) (flags 0))
             (declare (type hash hash flags))
             (dotimes (i (ash +hashed-elements+ (- depth +hashed-depth+)))
               (let* ((element (if (consp object) (car object) object))
                      (part (cond ((fixnump element) (%word-right (%word-left element 4) 2))
                                  ((symbolp element) (symbol-table-hash element))
                                  (t (tree-hash element (1- depth) addresses)))))
                 (setq hash (mix-hashes hash part)
                       flags (logior flags part)))
               (unless (and (consp object) (setq object (cdr object)))
                 (return)))
             (logior (logand hash -4) (logand flags 3))))))

(defun sxhash (object)
  "A natural fixnum that is the same for objects that are EQUAL or similar, in every session."
  (typecase object
    (cons (ash (tree-hash object +hashed-depth+ nil) -2))
    ;; The two zeros of a format are similar.
    (float (number-hash (if (and (not (float-nan-p object)) (zerop object)) 0 object)))
    (complex (mix-hashes (sxhash (realpart object)) (sxhash (imagpart object))))
    (t (atom-hash object))))

(declaim (ftype (function (t fixnum) (values hash &optional)) equalp-hash))
(defun numeric-value-hash (real)
  "The same hash for reals that are =."
  (cond ((rationalp real) (number-hash real))
        ((float-finite-p real) (number-hash (rational real)))
        (t 1)))

(defun equalp-hash (object depth)
  (let ((hash 1))
    (declare (type hash hash))
    (flet ((add (part)
             (setq hash (mix-hashes hash (equalp-hash part (1- depth))))))
      (declare (inline add))
      (typecase object
        (fixnum (scramble object))
        (symbol (symbol-hash object))
        (character (scramble (char-code (char-downcase object))))
        (real (numeric-value-hash object))
        (complex (logxor (the hash (numeric-value-hash (realpart object)))
                         (ash (the hash (numeric-value-hash (imagpart object))) -1)))
        (t (cond ((<= depth 0) 1)
                 ((consp object)
                  (dotimes (i (ash +hashed-elements+ (- depth +hashed-depth+)) hash)
                    (add (if (consp object) (car object) object))
                    (unless (and (consp object) (setq object (cdr object)))
                      (return hash))))
                 ((typep object 'readable-string)
                  (do-indices (i 0 (length object) hash)
                    (setq hash (mix-hashes hash (scramble (char-code (char-downcase
                                                                      (schar object i))))))))
                 ((arrayp object)
                  ;; A string hashes like any vector of its characters, and all of them count.
                  (dotimes (i (if (array-element-type object) (active-size object) 0) hash)
                    (let ((element (row-major-aref object i)))
                      (when (or (< i +hashed-elements+) (characterp element) (numberp element))
                        (add element)))))
                 ((hash-table-p object) (scramble (table-kind object)))
                 ((pathnamep object) (pathname-hash object))
                 ((transparent-structure-p object)
                  (if (= (%header-extra object) 0)
                      (dotimes (i (min (instance-slot-count object) +hashed-elements+))
                        (add (%instance-ref object i)))
                      (dolist (slot (structure-slot-values object))
                        (add (cdr slot))))
                  hash)
                 (t (atom-hash object))))))))

;;;; The hashes of the four kinds of table

(declaim (inline boxed-number-p eq-table-hash))
(defun boxed-number-p (object)
  (typep object '(%kind :bignum :ratio :double-float :complex)))

(defun eq-table-hash (key)
  (cond ((fixnump key) (word-table-hash key))
        ((symbolp key) (symbol-table-hash key))
        ((characterp key) (word-table-hash (char-code key)))
        ((single-float-p key) (word-table-hash (single-float-bits key)))
        (t (address-table-hash key))))

(declaim (ftype (function (t) (values table-hash &optional))
                eql-table-hash equal-table-hash equalp-table-hash))
(defun eql-table-hash (key)
  (if (boxed-number-p key) (logand (number-hash key) #xFFFFFFFC) (eq-table-hash key)))

(defun equal-table-hash (key)
  (cond ((fixnump key) (word-table-hash key))
        ((simple-string-p key) (logand (string-hash key 0 (length key)) #xFFFFFFFC))
        (t (logand (tree-hash key +hashed-depth+ t) #xFFFFFFFF))))

(defun equalp-table-hash (key)
  (if (or (consp key) (arrayp key) (not (identity-object-p key)) (transparent-structure-p key))
      (logand (equalp-hash key +hashed-depth+) #xFFFFFFFC)
      (address-table-hash key)))
