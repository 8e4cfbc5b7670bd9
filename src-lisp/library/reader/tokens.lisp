;;;; Gathering a token, and deciding which number or symbol it is.

(in-package "SB!IMPL")

(defvar *read-base* 10)
(defvar *read-default-float-format* 'single-float)
(defvar *read-eval* t)
(defvar *read-suppress* nil)

;;; Errors

(defun reader-file-name (stream)
  (let* ((stream (underlying-stream stream))
         (name (and (typep stream 'file-stream) (%file-name stream))))
    (if (and *source-copy* (equal name (native-namestring (cdr *source-copy*))))
        (car *source-copy*)
        name)))

(defun signal-reader-condition (type stream line column control arguments &rest initargs)
  (declare (frame-role :signalling))
  (apply #'error type :stream stream :format-control control :format-arguments arguments
                      :place (list (reader-file-name stream) line (and line (max 0 (1- column))))
                      initargs))

(defun reader-place (stream)
  "The line and the column, both from 1, of the last character read from STREAM; or NIL."
  (if (and (typep stream 'stream) (%stream-in-chars stream))
      (buffered-line-and-column stream)
      (input-line-and-column stream)))

(defun signal-reader-error (stream control &rest arguments)
  (multiple-value-bind (line column) (reader-place stream)
    (signal-reader-condition 'simple-reader-error stream line column control arguments)))

(defvar *sharp-position* nil "NIL, or the line and column of the dispatching character being read.")

(defun signal-sharp-error (stream control &rest arguments)
  "Signals an error about all that follows a dispatching character."
  (if *sharp-position*
      (signal-reader-condition 'simple-reader-error stream (source-position-line *sharp-position*)
                               (source-position-column *sharp-position*) control arguments)
      (apply #'signal-reader-error stream control arguments)))

(defun signal-token-error (stream token control &rest arguments)
  "Signals an error about TOKEN, which has just been read."
  (multiple-value-bind (line column) (reader-place stream)
    (signal-reader-condition 'simple-reader-error stream
                             line (and line (- column (token-length token) -1)) control arguments)))

(defun signal-reader-package-error (stream width package control &rest arguments)
  "Signals an error about the token that has just been read, which is WIDTH characters long."
  (multiple-value-bind (line column) (reader-place stream)
    (signal-reader-condition 'reader-package-error stream line (and line (- column width -1))
                             control arguments :package package)))

(defun signal-missing-package (stream token name)
  (signal-reader-package-error
   stream (token-length token) name "There is no package ~A, which ~A needs.~A"
   name (token-text token) (package-suggestion name)))

(defun signal-missing-external (stream width package name present-p)
  (signal-reader-package-error
   stream width package
   "The package ~A ~:[has no symbol~;does not export~] ~A.~@[  Did you mean ~A?~]"
   (package-name package) present-p name
   (let ((externals '()))
     (do-external-symbols (symbol package (closest-name name externals))
       (push (symbol-name symbol) externals)))))

(defun signal-unclosed (stream line column what)
  (signal-reader-condition 'reader-end-of-file stream line column
                           "The input ends before this ~A is closed." (list what)))

(defun signal-reader-end (stream)
  (multiple-value-bind (line column) (reader-place stream)
    (signal-reader-condition 'reader-end-of-file stream line column
                             "The input ends where more of an object should follow." '())))

(declaim (inline deeper-reader-depth))
(defun deeper-reader-depth (stream)
  (if (< *reader-depth* +reader-depth-limit+)
      (1+ *reader-depth*)
      (signal-reader-error stream "Objects nest here beyond the reader's limit of ~D levels."
                           +reader-depth-limit+)))

(defun required-character (stream)
  (or (next-character stream) (signal-reader-end stream)))

;;; Gathering

(declaim (inline empty-token add-to-token invalid-constituent-p))
(defun empty-token ()
  (let ((token (or *token* (make-token))))
    (declare (type token token))
    (setf (token-length token) 0
          (token-colons token) 0
          (token-escaped-p token) nil
          (token-escaped-name-p token) nil)
    token))

(defun add-to-token (character token)
  (let ((length (token-length token)))
    (when (= length (length (token-characters token)))
      (setf (token-characters token)
            (enlarge-character-buffer (token-characters token) length length)))
    (setf (buffer-char (token-characters token) length) character
          (token-length token) (next-index length))))

(defun invalid-constituent-p (character)
  (let ((code (char-code character)))
    (if (<= code 32)
        (or (<= 8 code 10) (<= 12 code 13) (= code 32))
        (= code 127))))

(defun token-text (token &optional (start 0) (end (token-length token)))
  (character-buffer-part (token-characters token) start end))

(defun invert-token (token places)
  "Inverts the letters at PLACES, if they are all of one case."
  (let ((characters (token-characters token)))
    (flet ((all-p (test) (every (lambda (index) (funcall test (char characters index))) places)))
      (let ((function (cond ((all-p #'upper-case-p) #'char-downcase)
                            ((all-p #'lower-case-p) #'char-upcase))))
        (when function
          (dolist (index places)
            (setf (char characters index) (funcall function (char characters index)))))))))

(defun gather-escaped (stream token readtable)
  (multiple-value-bind (line column) (reader-place stream)
    (loop (let ((character (or (next-character stream)
                               (signal-unclosed stream line column "escaped name"))))
            (case (character-syntax character readtable)
              (:multiple-escape (return))
              (:single-escape (add-to-token (required-character stream) token))
              (t (add-to-token character token)))))))

(defun gather-token (character stream token)
  "Adds to TOKEN from CHARACTER, which may be NIL, up to a character that it leaves unread."
  (declare (type (or null character) character) (type token token))
  (let* ((readtable *readtable*)
         (case (%readtable-case readtable))
         (letters '()))
    (loop
      (when (null character)
        (return))
      (let ((syntax (character-syntax character readtable))
            (code (char-code character)))
        (cond ((or (null syntax) (eq syntax :non-terminating))
               (add-to-token
                (cond ((char= character #\:)
                       (when (= (incf (token-colons token)) 1)
                         (setf (token-first-colon token) (token-length token)
                               (token-escaped-prefix-p token) (token-escaped-p token)))
                       (setf (token-last-colon token) (token-length token)
                             (token-escaped-name-p token) nil)
                       character)
                      ((and (invalid-constituent-p character) (not *read-suppress*))
                       (signal-reader-error stream "~S needs an escape in a token." character))
                      ((eq case :upcase)
                       (cond ((< code 97) character)
                             ((<= code 122) (code-char (- code 32)))
                             (t (char-upcase character))))
                      ((eq case :downcase) (char-downcase character))
                      (t (when (and (eq case :invert) (both-case-p character))
                           (push (token-length token) letters))
                         character))
                token))
              ((or (eq syntax :whitespace) (eq syntax :terminating))
               (unread-character character stream)
               (return))
              (t (setf (token-escaped-p token) t
                       (token-escaped-name-p token) t)
                 (if (eq syntax :single-escape)
                     (add-to-token (required-character stream) token)
                     (gather-escaped stream token readtable)))))
      (setq character (next-character stream)))
    (when letters
      (invert-token token letters))
    token))

(defun read-token (stream)
  "The token that comes next in STREAM, which may be empty."
  (gather-token (next-character stream) stream (empty-token)))

;;; Numbers

(declaim (inline digit-weight))
(defun digit-weight (character)
  "The value of an ASCII digit or letter, or else 36."
  (let ((code (char-code character)))
    (cond ((<= 48 code 57) (- code 48))
          ((<= 65 code 90) (- code 55))
          ((<= 97 code 122) (- code 87))
          (t 36))))

(declaim (ftype (function (character-buffer index index (integer 2 36)) (values index &optional))
                skip-digits))
(defun skip-digits (characters start end radix)
  (do ((index start (next-index index)))
      ((or (>= index end) (>= (digit-weight (buffer-char characters index)) radix)) index)
    (declare (type index index))))

(defun token-integer (characters start end radix)
  (declare (type character-buffer characters) (type index start end) (type (integer 2 36) radix))
  (if (<= (- end start) 10)
      (do ((value 0 (+ (* value radix) (digit-weight (buffer-char characters index))))
           (index start (next-index index)))
          ((>= index end) value)
        (declare (type (unsigned-byte 54) value) (type index index)))
      (digits-to-integer characters start end radix)))

(defun default-float-type ()
  (ecase *read-default-float-format*
    ((single-float short-float) 'single-float)
    ((double-float long-float) 'double-float)))

(defun token-float (token stream start point)
  "The float in TOKEN, whose digits before any point run from START to POINT; or NIL."
  (declare (type token token) (type index start point))
  (let* ((characters (token-characters token))
         (end (token-length token))
         (fraction (if (char= (char characters point) #\.) (1+ point) point))
         (marker (skip-digits characters fraction end 10))
         (places (- marker fraction))
         (exponent 0)
         (type (if (= marker end)
                   (and (plusp places) (default-float-type))
                   (case (char-upcase (char characters marker))
                     (#\E (default-float-type))
                     ((#\S #\F) 'single-float)
                     ((#\D #\L) 'double-float)))))
    (unless (and type (or (plusp places) (< start point)))
      (return-from token-float nil))
    (when (< marker end)
      (let* ((sign (and (< (1+ marker) end) (find (char characters (1+ marker)) "+-")))
             (digits (+ marker (if sign 2 1))))
        (unless (and (< digits end) (= (skip-digits characters digits end 10) end))
          (return-from token-float nil))
        ;; Beyond this bound, no digits of the token can bring the value back into range.
        (setq exponent (min (token-integer characters digits end 10) (+ end 1000)))
        (when (eql sign #\-)
          (setq exponent (- exponent)))))
    (or (decimal-to-float (+ (* (token-integer characters start point 10) (expt 10 places))
                             (token-integer characters fraction marker 10))
                          (- exponent places) type)
        (signal-token-error stream token "~A is outside the range of a ~(~A~)."
                            (token-text token) type))))

(defun token-number (token stream radix)
  "The number that TOKEN, which is not empty, stands for; or NIL."
  (declare (type token token) (type (integer 2 36) radix))
  (let* ((characters (token-characters token))
         (end (token-length token))
         (sign (char characters 0))
         (start (if (or (char= sign #\-) (char= sign #\+)) 1 0))
         (stop (skip-digits characters start end radix))
         (magnitude
           (cond ((= start end) nil)
                 ((= stop end) (token-integer characters start end radix))
                 ((char= (char characters stop) #\/)
                  (when (and (< start stop (1- end))
                             (= (skip-digits characters (1+ stop) end radix) end))
                    (let ((denominator (token-integer characters (1+ stop) end radix)))
                      (when (eql denominator 0)
                        (signal-token-error stream token "The ratio ~A divides by zero."
                                            (token-text token)))
                      (/ (token-integer characters start stop radix) denominator))))
                 (t (let ((point (skip-digits characters start end 10)))
                      (cond ((= point end) nil)
                            ((and (< start point) (= point (1- end))
                                  (char= (char characters point) #\.))
                             (token-integer characters start point 10))
                            (t (token-float token stream start point))))))))
    (if (and magnitude (char= sign #\-)) (- magnitude) magnitude)))

;;; Symbols

(defun drop-token-prefix (token start)
  (declare (type token token) (type index start))
  (let ((characters (token-characters token)))
    (do ((index start (next-index index)))
        ((>= index (token-length token)) (decf (token-length token) start))
      (declare (type index index))
      (setf (buffer-char characters (- index start)) (buffer-char characters index)))))

(defun qualified-token-object (token stream)
  (let* ((first (token-first-colon token))
         (last (token-last-colon token))
         (internal-p (> last first))
         (package (if (and (zerop first) (not (token-escaped-prefix-p token)))
                      *keyword-package*
                      (let ((name (token-text token 0 first)))
                        (or (find-package name)
                            (signal-missing-package stream token name))))))
    (when (> (- last first) 1)
      (signal-token-error stream token "The token ~A has too many colons." (token-text token)))
    (when (and (= (1+ last) (token-length token)) (not (token-escaped-name-p token)))
      (unless (and internal-p (plusp first))
        (signal-token-error stream token "A name should follow ~A" (token-text token)))
      (return-from qualified-token-object
        (let ((*package* package) (*reader-depth* (deeper-reader-depth stream)))
          (read-object stream))))
    (drop-token-prefix token (1+ last))
    (if (or internal-p (eq package *keyword-package*))
        (intern-from-buffer (token-characters token) (token-length token) package)
        (multiple-value-bind (symbol status)
            (find-symbol-in-buffer (token-characters token) (token-length token) package)
          (if (eq status :external)
              symbol
              (signal-missing-external stream (+ last 1 (token-length token)) package
                                       (token-text token) status))))))

(defun token-object (token stream)
  "The number or symbol that TOKEN stands for."
  (declare (type token token))
  (let ((characters (token-characters token))
        (length (token-length token)))
    (values
     (cond ((plusp (token-colons token)) (qualified-token-object token stream))
           ((and (not (token-escaped-p token))
                 (let ((first (char characters 0))
                       (radix *read-base*))
                   (declare (type (integer 2 36) radix))
                   (when (and (char= first #\.)
                              (not (find #\. characters :end length :test #'char/=)))
                     (signal-token-error stream token "A token of dots alone cannot stand here."))
                   (and (or (< (digit-weight first) (max radix 10))
                            (char= first #\-) (char= first #\+) (char= first #\.))
                        (token-number token stream radix)))))
           (t (intern-from-buffer characters length *package*))))))
