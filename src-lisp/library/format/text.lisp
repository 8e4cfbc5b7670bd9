;;;; The directives that write objects, integers, characters and white space.

(in-package "SB!FORMAT")

(defun write-copies (character count stream)
  (when (plusp count)
    (dotimes (i count)
      (write-char character stream))))

(defun write-padded (string stream width step minimum pad left)
  "Writes STRING with MINIMUM copies of PAD, and STEP more at a time until it fills WIDTH."
  (let* ((minimum (max minimum 0))
         (count (+ minimum (* step (ceiling (max 0 (- width (length string) minimum)) step)))))
    (when left
      (write-copies pad count stream))
    (write-string string stream)
    (unless left
      (write-copies pad count stream))))

(defun write-field (object escape stream directive width step minimum pad)
  (flet ((print-to (stream)
           (cond ((and (null object) (directive-colon directive)) (write-string "()" stream))
                 (escape (prin1 object stream))
                 (t (princ object stream)))))
    (cond ((and (<= width 0) (<= minimum 0)) (print-to stream))
          (t (write-padded (with-output-to-string (buffer) (print-to buffer))
                           stream width step minimum pad (directive-at-sign directive))))))

(define-directive (#\A format-aesthetic)
    ((width integer 0) (step (integer 1) 1) (minimum integer 0) (pad character #\Space))
  (write-field (argument) nil stream directive width step minimum pad))

(define-directive (#\S format-standard)
    ((width integer 0) (step (integer 1) 1) (minimum integer 0) (pad character #\Space))
  (write-field (argument) t stream directive width step minimum pad))

(define-directive (#\W format-write) ()
  (let ((*print-pretty* (or colon *print-pretty*))
        (*print-level* (if at-sign nil *print-level*))
        (*print-length* (if at-sign nil *print-length*)))
    (write (argument) :stream stream)))

(define-directive (#\C format-character) ()
  (let ((character (the character (argument))))
    (cond ((and colon (or (char= character #\Space) (not (graphic-char-p character)))
                (char-name character))
           (write-string (char-name character) stream))
          ((and at-sign (not colon)) (prin1 character stream))
          (t (write-char character stream)))))

(define-directive (#\P format-plural) ()
  (when colon
    (back-up cursor directive 1))
  (write-string (if (eql (argument) 1) (if at-sign "y" "") (if at-sign "ies" "s")) stream))

;;;; Integers

(defun write-integer (object radix stream width pad plus comma interval)
  "Writes OBJECT to the right of a field of WIDTH.  COMMA, unless NIL, groups an integer's digits."
  (if (integerp object)
      (let* ((digits (integer-to-string (if (minusp object) (- object) object) radix))
             (count (length digits))
             (sign (cond ((minusp object) #\-) (plus #\+))))
        (write-copies pad (- width count (if sign 1 0) (if comma (floor (1- count) interval) 0))
                      stream)
        (when sign
          (write-char sign stream))
        (if comma
            (dotimes (i count)
              (when (and (> i 0) (zerop (rem (- count i) interval)))
                (write-char comma stream))
              (write-char (char digits i) stream))
            (write-string digits stream)))
      (let ((*print-base* radix)
            (*print-radix* nil))
        (write-padded (princ-to-string object) stream width 1 0 pad t))))

(defmacro define-integer-directive (character name radix)
  `(define-directive (,character ,name)
       ((width integer 0) (pad character #\Space) (comma character #\,)
        (interval (integer 1) 3 :unlimited))
     (let ((object (argument)))
       (if (and (integerp object) (eql width 0) (not (or colon at-sign)))
           (output-digits object ,radix stream)
           (write-integer object ,radix stream width pad at-sign (and colon comma) interval)))))

(define-integer-directive #\D format-decimal 10)
(define-integer-directive #\B format-binary 2)
(define-integer-directive #\O format-octal 8)
(define-integer-directive #\X format-hexadecimal 16)

;;;; White space

(define-directive (#\% format-newline :modifiers :none) ((count integer 1))
  (write-copies #\Newline count stream))

(define-directive (#\& format-fresh-line :modifiers :none) ((count integer 1))
  (when (plusp count)
    (fresh-line stream)
    (write-copies #\Newline (1- count) stream)))

(define-directive (#\| format-page :modifiers :none) ((count integer 1))
  (write-copies (code-char 12) count stream))

(define-directive (#\~ format-tilde :modifiers :none) ((count integer 1))
  (write-copies #\~ count stream))

(defun write-tab (relative-p target step stream)
  (let ((column (output-column stream)))
    (unless (and (sb!impl::gray-stream-p stream) (not relative-p) (< (or column -1) target)
                 (sb!impl::stream-control stream :advance-to-column target))
      (write-copies #\Space
                    (cond (column (tab-spaces relative-p target step column))
                          (relative-p target)
                          (t 2))
                    stream))))

(define-directive (#\T format-tab :modifiers :at-sign)
    ((target unsigned-byte 1) (step unsigned-byte 1))
  (write-tab at-sign target step stream))

;;;; Case

(defun capitalize-first-word (string)
  (let ((string (string-downcase string))
        (start (position-if #'alphanumericp string)))
    (if start (string-upcase string :start start :end (1+ start)) string)))

(defun convert-case (text colon at-sign)
  (cond ((and colon at-sign) (string-upcase text))
        (colon (string-capitalize text))
        (at-sign (capitalize-first-word text))
        (t (string-downcase text))))

(define-directive (#\( format-case :steers t) ()
  ;; The buffer starts at the stream's column, for the sake of ~& and ~T.
  (let ((buffer (make-string-output-stream)))
    (setf (sb!impl::%stream-column buffer) (or (output-column stream) 1))
    (prog1 (run-items (first (directive-clauses directive)) buffer cursor)
      (write-string (convert-case (get-output-stream-string buffer) colon at-sign) stream))))
