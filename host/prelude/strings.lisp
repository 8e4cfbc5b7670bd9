;;;; Characters and strings.  Only ASCII letters have case.

(defconstant char-code-limit #x110000)

(define-synonyms char-int char-code)
(defun character (designator) (char (string designator) 0))
(defun both-case-p (character) (alpha-char-p character))
(defun graphic-char-p (character)
  (not (or (< (char-code character) 32) (<= 127 (char-code character) 159))))
(defun standard-char-p (character)
  (or (<= 32 (char-code character) 126) (eql character #\Newline)))
(defun digit-char (weight &optional (radix 10))
  (and (< weight radix) (char (%print weight nil radix) 0)))

(defun folded-code (character) (char-code (char-downcase character)))

(defun compare-strings (x y start1 end1 start2 end2 code)
  "The sign of the difference between two strings, and the index in X where they part."
  (let* ((x (string x)) (y (string y)) (end1 (or end1 (length x))) (end2 (or end2 (length y))))
    (do ((i start1 (1+ i)) (j start2 (1+ j)))
        ((or (= i end1) (= j end2)) (values (- (- end1 i) (- end2 j)) i))
      (unless (eq (char x i) (char y j))
        (let ((difference (- (funcall code (char x i)) (funcall code (char y j)))))
          (unless (zerop difference)
            (return (values difference i))))))))

(macrolet ((define (code &rest rows)
             `(progn
                ,@(mapcan
                   (lambda (row)
                     (destructuring-bind (operator character-name string-name) row
                       `((defun ,character-name (&rest characters)
                           (apply #',operator (mapcar #',code characters)))
                         (define-compiler-macro ,character-name (&whole form &rest characters)
                           (if (and (eq ',character-name 'char=) (= (length characters) 2))
                               form
                               (cons ',operator
                                     (mapcar (lambda (form)
                                               (if (characterp form)
                                                   (,code form)
                                                   (list ',code form)))
                                             characters))))
                         (defun ,string-name (x y &key (start1 0) end1 (start2 0) end2)
                           (multiple-value-bind (sign index)
                               (compare-strings x y start1 end1 start2 end2 #',code)
                             (and (,operator sign 0) ,(or (eq operator '=) 'index)))))))
                   rows))))
  (define char-code (= char= string=) (/= char/= string/=) (< char< string<) (> char> string>)
    (<= char<= string<=) (>= char>= string>=))
  (define folded-code (= char-equal string-equal) (/= char-not-equal string-not-equal)
    (< char-lessp string-lessp) (> char-greaterp string-greaterp)
    (<= char-not-greaterp string-not-greaterp) (>= char-not-lessp string-not-lessp)))

(let ((general #'string=))
  (defun string= (x y &rest options) (if options (apply general x y options) (%string= x y))))

(define-compiler-macro string= (&whole form &rest arguments)
  (if (= (length arguments) 2) `(%string= ,@arguments) form))

(defun make-string (size &key initial-element element-type)
  (if initial-element
      (%make-vector (kind :string) size initial-element)
      (%make-vector (kind :string) size)))

(defun join-strings (&rest strings) (%concatenate (kind :string) strings))

(macrolet ((define (name destructive-name new)
             `(progn (defun ,destructive-name (string &key (start 0) end)
                       (do-range (old index string start end)
                         (setf (char string index) ,new))
                       string)
                     (defun ,name (string &key (start 0) end)
                       (,destructive-name (copy-seq (string string)) :start start :end end)))))
  (define string-upcase nstring-upcase (char-upcase old))
  (define string-downcase nstring-downcase (char-downcase old))
  (define string-capitalize nstring-capitalize
    (if (and (> index start) (alphanumericp (char string (1- index))))
        (char-downcase old)
        (char-upcase old))))

(defun string-left-trim (bag string)
  (let ((string (string string)))
    (subseq string (or (position-if-not (lambda (character) (find character bag)) string)
                       (length string)))))

(defun string-right-trim (bag string) (nreverse (string-left-trim bag (reverse (string string)))))
(defun string-trim (bag string) (string-left-trim bag (string-right-trim bag string)))

(defun blankp (character) (<= (char-code character) 32))

(defun parse-integer (string &key (start 0) end (radix 10) junk-allowed)
  (let ((end (or end (length string))) (index start) (sign 1) (value nil))
    (macrolet ((looking-at (test) `(and (< index end) (let ((next (char string index))) ,test))))
      (while (looking-at (blankp next)) (incf index))
      (when (looking-at (find next "+-"))
        (setq sign (if (eql (char string index) #\-) -1 1))
        (incf index))
      (while (looking-at (digit-char-p next radix))
        (setq value (+ (* (or value 0) radix) (digit-char-p (char string index) radix)))
        (incf index))
      (unless junk-allowed
        (while (looking-at (blankp next)) (incf index))
        (unless (and value (= index end))
          (error 'simple-parse-error :format-control "~S is not an integer."
                                     :format-arguments (list (subseq string start end))))))
    (values (and value (* sign value)) index)))
