;;;; Characters, which are Unicode code points.
;;;;
;;;; Properties beyond ASCII come from the tables that xc/src/unicode.rs writes: sorted vectors
;;;; whose entries hold a code above a value of 21 bits.  Two characters are each other's case only
;;;; when Unicode maps them one to one.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:character-category)

;;; The tables

(defconstant +unicode-value-bits+ 21)

(defun search-unicode-table (table code)
  "The code and value of the last entry of TABLE that is not above CODE, or else of the first."
  (declare (type simple-vector table) (type (unsigned-byte 21) code))
  (flet ((entry (index) (the (unsigned-byte 42) (svref table index))))
    (declare (inline entry))
    (let ((low 0) (high (length table)))
      (declare (type index low high))
      (do () ((<= high (1+ low)))
        (let ((middle (ash (+ low high) -1)))
          (if (<= (ash (entry middle) (- +unicode-value-bits+)) code)
              (setq low middle)
              (setq high middle))))
      (values (ash (entry low) (- +unicode-value-bits+))
              (ldb (byte +unicode-value-bits+ 0) (entry low))))))

(defun unicode-partner (table character)
  (multiple-value-bind (code partner) (search-unicode-table table (char-code character))
    (if (eql code (char-code character)) (code-char partner) character)))

(defun unicode-upcase (character) (unicode-partner *unicode-upper-cases* character))
(defun unicode-downcase (character) (unicode-partner *unicode-lower-cases* character))

(declaim (ftype (function (character) (values symbol &optional)) character-category))
(defun character-category (character)
  "The Unicode general category of CHARACTER, as a keyword such as :LU."
  (svref *unicode-category-names*
         (nth-value 1 (search-unicode-table *unicode-category-runs* (char-code character)))))

(defun unicode-letter-p (character)
  (case (character-category character)
    ((:lu :ll :lt :lm :lo) t)
    (t nil)))

;;; Codes and classes

(defun char-code (character) "The Unicode code point of CHARACTER." (char-code character))
(defun code-char (code) "The character whose code point is CODE." (code-char code))

(defun one-character-designator-p (object)
  (and (or (stringp object) (symbolp object)) (= (length (string object)) 1)))

(defun character (designator)
  "The character that DESIGNATOR is, or that is the whole of its text or name."
  (cond ((characterp designator) designator)
        ((one-character-designator-p designator) (char (string designator) 0))
        (t (error 'simple-type-error
                  :datum designator
                  :expected-type '(or character (satisfies one-character-designator-p))
                  :format-control "~S is not a character, nor a string or symbol of length 1."
                  :format-arguments (list designator)))))

(defun standard-char-p (character)
  "True if CHARACTER is one of the 96 that every Common Lisp has."
  (let ((code (char-code character)))
    (or (<= 32 code 126) (= code 10))))

(defun graphic-char-p (character)
  "True unless CHARACTER is a control character or a surrogate."
  (let ((code (char-code character)))
    (not (or (< code 32) (<= 127 code 159) (<= #xD800 code #xDFFF)))))

(defun both-case-p (character)
  "True if CHARACTER has a partner in the other case."
  (or (upper-case-p character) (lower-case-p character)))

(defun digit-char (weight &optional (radix 10))
  "The digit that stands for WEIGHT in RADIX, or NIL."
  (declare (type unsigned-byte weight) (type (integer 2 36) radix))
  (and (< weight radix) (schar "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ" weight)))

;;; Comparison

(macrolet ((define-comparisons (&rest entries)
             `(progn
                ,@(mapcar
                   (lambda (entry)
                     (let ((operator (second entry))
                           (fold (third entry)))
                       `(defun ,(first entry) (character &optional (next nil next-p) &rest more)
                          ,(fourth entry)
                          (declare (type character character))
                          (flet ((holds-p (a b)
                                   (,operator (char-code (,fold a)) (char-code (,fold b)))))
                            (declare (inline holds-p))
                            (cond (more (compare-characters #',(first entry)
                                                            (list* character next more)
                                                            ,(eq operator '/=)))
                                  (next-p (holds-p character next))
                                  (t t))))))
                   entries))))
  (define-comparisons
    (char= = identity "True if all the characters are the same.")
    (char/= /= identity "True if no two of the characters are the same.")
    (char< < identity "True if the codes of the characters increase.")
    (char> > identity "True if the codes of the characters decrease.")
    (char<= <= identity "True if the codes of the characters never decrease.")
    (char>= >= identity "True if the codes of the characters never increase.")
    (char-equal = char-downcase "Like CHAR=, but ignores case.")
    (char-not-equal /= char-downcase "Like CHAR/=, but ignores case.")
    (char-lessp < char-downcase "Like CHAR<, but ignores case.")
    (char-greaterp > char-downcase "Like CHAR>, but ignores case.")
    (char-not-greaterp <= char-downcase "Like CHAR<=, but ignores case.")
    (char-not-lessp >= char-downcase "Like CHAR>=, but ignores case.")))

(defun compare-characters (relation characters all-pairs-p)
  "True if RELATION holds between neighbours in CHARACTERS, or between all pairs of them."
  (declare (type function relation))
  (dolist (character characters)
    (unless (characterp character)
      (signal-type-error character 'character)))
  (do-list-tails (tail characters t)
    (dolist (other (rest tail))
      (unless (funcall relation (first tail) other)
        (return-from compare-characters nil))
      (unless all-pairs-p
        (return)))))

;;; Names

(defparameter *character-names*
  '((32 "Space") (10 "Newline" "Linefeed" "Lf" "Nl") (9 "Tab" "Ht") (13 "Return" "Cr")
    (12 "Page" "Formfeed" "Ff") (8 "Backspace" "Bs") (127 "Rubout" "Delete" "Del") (0 "Nul" "Null")
    (1 "Soh") (2 "Stx") (3 "Etx") (4 "Eot") (5 "Enq") (6 "Ack") (7 "Bel" "Bell") (11 "Vt")
    (14 "So") (15 "Si") (16 "Dle") (17 "Dc1") (18 "Dc2") (19 "Dc3") (20 "Dc4") (21 "Nak")
    (22 "Syn") (23 "Etb") (24 "Can") (25 "Em") (26 "Sub") (27 "Esc" "Escape" "Altmode") (28 "Fs")
    (29 "Gs") (30 "Rs") (31 "Us") (#x85 "Next-Line") (#xA0 "No-Break_Space" "Nbsp")
    (#x2028 "Line_Separator") (#x2029 "Paragraph_Separator") (#x3000 "Ideographic_Space")
    (#xFEFF "Zero_Width_No-Break_Space") (#xFFFD "Replacement_Character"))
  "Codes with their names, of which the first is printed.")

(defun listed-character (name)
  (dolist (entry *character-names*)
    (when (member name (rest entry) :test #'string-equal)
      (return (code-char (first entry))))))

(defun unicode-name (code)
  "The name that Unicode gives to CODE, unless another character is listed under it."
  (let* ((buffer (make-string 128 :element-type 'base-char))
         (name (subseq buffer 0 (with-pinned-objects (buffer)
                                  (%runtime-call :character-name code (%vector-address buffer)
                                                 (length buffer))))))
    (and (plusp (length name)) (not (listed-character name)) name)))

(defun unicode-character (name)
  (when (every #'standard-char-p name)
    (let* ((name (coerce name 'simple-base-string))
           (code (with-pinned-objects (name)
                   (%runtime-call :named-character (%vector-address name) (length name)))))
      (and (>= code 0) (code-char code)))))

(defun char-name (character)
  "The name of CHARACTER, or NIL.  One that is not graphic is at least called U+XXXX."
  (let ((code (char-code character)))
    (cond ((second (assoc code *character-names*)))
          ((and (>= code 128) (unicode-name code)))
          ((graphic-char-p character) nil)
          (t (let ((digits (integer-to-string code 16)))
               (concatenate 'string (if (< code #x100) "U+00" "U+") digits))))))

(defun code-point-character (name)
  "The character that NAME spells as U or U+ followed by hexadecimal digits, or NIL."
  (let ((start (if (and (> (length name) 1) (char= (char name 1) #\+)) 2 1))
        (code 0))
    (and (< start (length name))
         (char-equal (char name 0) #\U)
         (do-indices (i start (length name) (code-char code))
           (let ((digit (digit-char-p (char name i) 16)))
             (unless (and digit (< (setq code (+ (* code 16) digit)) char-code-limit))
               (return nil)))))))

(defun name-char (name)
  "The character called NAME, in any case, or NIL."
  (let ((name (string name)))
    (or (listed-character name) (code-point-character name) (unicode-character name))))
