;;;; Strings: designators, comparison, case and trimming.

(in-package "SB!IMPL")

(defun string (designator)
  "DESIGNATOR if it is a string, the name of a symbol, or a string of one character."
  (typecase designator
    (string designator)
    (symbol (symbol-name designator))
    (character (make-string 1 :initial-element designator))
    (t (signal-type-error designator '(or string symbol character)))))

(defun make-string (size &key (initial-element nil element-p) (element-type 'character))
  "A new simple string of SIZE characters."
  (let ((string (allocate-storage (element-type-storage-code element-type) size)))
    (cond ((not (stringp string))
           (error "A string cannot have the element type ~S, which is not a type of characters."
                  element-type))
          (element-p (fill-storage string initial-element 0 size))
          (t string))))

(defun string-storage-range (designator start end)
  "Like ARRAY-STORAGE-RANGE for a string designator.  The storage is a base or character string."
  (with-array-storage ((data start end) (if (stringp designator) designator (string designator))
                       start end)
    (cond ((typep data 'readable-string) (values data start end))
          ((= start end) (values "" 0 0))
          (t (signal-empty-element-type)))))

;;; Comparison

(declaim (ftype (function (readable-string index readable-string index index)
                          (values index &optional))
                common-prefix-length folded-prefix-length))

(defun common-prefix-length (a a-start b b-start limit)
  "How many of the LIMIT characters from A-START and B-START agree, up to the first that differs."
  (macrolet ((by-words (shift)
               `(ash (agreeing-bytes a (ash a-start ,shift) b (ash b-start ,shift)
                                     (ash limit ,shift))
                     ,(- shift)))
             (by-characters (a-kind b-kind)
               `(do-indices (i 0 limit limit)
                  (unless (char= (%vector-ref ,a-kind a (truly-the index (+ a-start i)))
                                 (%vector-ref ,b-kind b (truly-the index (+ b-start i))))
                    (return i)))))
    (if (typep a '(%kind :character-string))
        (if (typep b '(%kind :character-string))
            (by-words 2)
            (by-characters :character-string :base-string))
        (if (typep b '(%kind :base-string))
            (by-words 0)
            (by-characters :base-string :character-string)))))

(defun folded-prefix-length (a a-start b b-start limit)
  (specialize-storage (a a-char :character-string :base-string)
    (specialize-storage (b b-char :character-string :base-string)
      (do-indices (i 0 limit limit)
        (unless (char-equal (a-char (truly-the index (+ a-start i)))
                            (b-char (truly-the index (+ b-start i))))
          (return i))))))

(defun strings-agree-p (a b start1 end1 start2 end2 fold-p)
  (with-string-storage ((a a-start a-end) a start1 end1)
    (with-string-storage ((b b-start b-end) b start2 end2)
      (let ((length (- a-end a-start)))
        (and (= length (- b-end b-start))
             (= length (if fold-p
                           (folded-prefix-length a a-start b b-start length)
                           (common-prefix-length a a-start b b-start length))))))))

(defun two-strings-equal-p (a b)
  (let ((a (if (symbolp a) (symbol-name a) a))
        (b (if (symbolp b) (symbol-name b) b)))
    (if (and (typep a 'readable-string) (typep b 'readable-string))
        (let ((length (length a)))
          (and (= length (length b)) (= length (common-prefix-length a 0 b 0 length))))
        (strings-agree-p a b 0 nil 0 nil nil))))

(defun string= (string1 string2 &key (start1 0) end1 (start2 0) end2)
  "True if the strings have the same characters."
  (if (and (eql start1 0) (eql start2 0) (not (or end1 end2)))
      (two-strings-equal-p string1 string2)
      (strings-agree-p string1 string2 start1 end1 start2 end2 nil)))

(defun string-equal (string1 string2 &key (start1 0) end1 (start2 0) end2)
  "True if the strings have the same characters, ignoring case."
  (strings-agree-p string1 string2 start1 end1 start2 end2 t))

(declaim (ftype (function * (values fixnum index &optional)) compare-strings))
(defun compare-strings (a b start1 end1 start2 end2 fold-p)
  "A number whose sign gives the order of the strings, and the index in A where they part."
  (with-string-storage ((a a-start a-end) a start1 end1)
    (with-string-storage ((b b-start b-end) b start2 end2)
      (let* ((a-length (- a-end a-start))
             (b-length (- b-end b-start))
             (limit (min a-length b-length))
             (same (if fold-p
                       (folded-prefix-length a a-start b b-start limit)
                       (common-prefix-length a a-start b b-start limit))))
        (values (if (= same limit)
                    (- a-length b-length)
                    (let ((x (simple-string-ref a (+ a-start same)))
                          (y (simple-string-ref b (+ b-start same))))
                      (when fold-p
                        (setq x (char-downcase x) y (char-downcase y)))
                      (- (char-code x) (char-code y))))
                (+ (truly-the index start1) same))))))

(macrolet ((define-orders (&rest entries)
             (flet ((definition (name operator fold-p relation)
                      `(defun ,name (string1 string2 &key (start1 0) end1 (start2 0) end2)
                         ,(concatenate 'string "The index in STRING1 where the strings part, if it "
                                       relation " STRING2" (if fold-p ", ignoring case." "."))
                         (multiple-value-bind (order index)
                             (compare-strings string1 string2 start1 end1 start2 end2 ,fold-p)
                           (and (,operator order 0) index)))))
               `(progn
                  ,@(mapcan (lambda (entry)
                              (list (definition (first entry) (third entry) nil (fourth entry))
                                    (definition (second entry) (third entry) t (fourth entry))))
                            entries)))))
  (define-orders
    (string/= string-not-equal /= "differs from")
    (string< string-lessp < "precedes")
    (string> string-greaterp > "follows")
    (string<= string-not-greaterp <= "does not follow")
    (string>= string-not-lessp >= "does not precede")))

;;; Case

(defun change-string-case (string start end style)
  (with-string-storage ((data start end) string start end)
    ;; A base character's partner is a base character too.
    (specialize-storage (data element :character-string :base-string)
      (macrolet ((change (first-letter function)
                   `(do-indices (i start end string)
                      (let ((code (char-code (element i))))
                        (setf (element i)
                              (if (< code 128)
                                  (code-char (logxor code (if (< (%word- code ,first-letter) 26)
                                                              32
                                                              0)))
                                  (progn (%seldom) (,function (element i)))))))))
        (case style
          (:up (change 97 unicode-upcase))
          (:down (change 65 unicode-downcase))
          (t (let ((inside-word-p nil))
               (do-indices (i start end string)
                 (let ((character (element i)))
                   (setf (element i) (if inside-word-p
                                         (char-downcase character)
                                         (char-upcase character))
                         inside-word-p (alphanumericp character)))))))))))

(macrolet ((define-case-change (name destructive-name style phrase)
             `(progn
                (defun ,name (string &key (start 0) end)
                  ,(concatenate 'string "A copy of STRING " phrase)
                  (change-string-case (copy-seq (string string)) start end ,style))
                (defun ,destructive-name (string &key (start 0) end)
                  ,(concatenate 'string "STRING itself, changed to be " phrase)
                  (change-string-case (the string string) start end ,style)))))
  (define-case-change string-upcase nstring-upcase :up "in upper case.")
  (define-case-change string-downcase nstring-downcase :down "in lower case.")
  (define-case-change string-capitalize nstring-capitalize :capitalize
    "in lower case, but for the first character of each word."))

;;; Trimming

(defun trim-string (bag string left-p right-p)
  (declare (type sequence bag))
  (with-string-storage ((data start end) string 0 nil)
    (flet ((trimmed-p (index)
             (let ((character (simple-string-ref data index)))
               (typecase bag
                 (list (member-eq character bag))
                 (readable-string (do-indices (i 0 (length bag) nil)
                                    (when (char= character (simple-string-ref bag i))
                                      (return t))))
                 (t (position-eql character bag 0 nil nil))))))
      (declare (inline trimmed-p))
      (do () ((not (and left-p (< start end) (trimmed-p start))))
        (incf start))
      (do () ((not (and right-p (< start end) (trimmed-p (1- end)))))
        (decf end))
      (subseq-storage data start end))))

(defun string-trim (bag string)
  "STRING without the characters of the sequence BAG at either end."
  (trim-string bag string t t))

(defun string-left-trim (bag string)
  "STRING without the characters of the sequence BAG at its start."
  (trim-string bag string t nil))

(defun string-right-trim (bag string)
  "STRING without the characters of the sequence BAG at its end."
  (trim-string bag string nil t))
