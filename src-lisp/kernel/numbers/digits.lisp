;;;; Numbers as strings of digits, for the reader and the printer.
;;;;
;;;; A float is read by rounding its exact value.  To print one, the interval of reals that would
;;;; round to it is scaled to integers of 17 or 18 digits, and as many digits are dropped as still
;;;; leave a number inside.  Only that scaling needs bignums.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:integer-to-string #:digits-to-integer #:float-decimal-digits #:decimal-to-float)

(deftype radix () '(integer 2 36))

;;;; Integers

(declaim (inline make-ascii-string))
(defun make-ascii-string (length)
  (truly-the simple-base-string (%allocate-vector (%type-code :base-string) length 8)))

(defun fixnum-to-string (fixnum radix)
  (declare (type fixnum fixnum) (type radix radix))
  (macrolet ((convert (radix)
               `(let* ((start (if (< fixnum 0) 1 0))
                       (rest (abs fixnum))
                       (length (do ((more rest (truncate more ,radix))
                                    (count (1+ start) (1+ count)))
                                   ((< more ,radix) count)
                                 (declare (type (unsigned-byte 63) more) (type (mod 70) count))))
                       (string (make-ascii-string length)))
                  (declare (type (unsigned-byte 63) rest))
                  (setf (schar string 0) #\-)
                  (loop for index from (1- length) downto start
                        do (multiple-value-bind (quotient digit) (truncate rest ,radix)
                             (setf (schar string index)
                                   (schar "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ" digit)
                                   rest quotient)))
                  string)))
    (case radix (10 (convert 10)) (16 (convert 16)) (2 (convert 2)) (t (convert radix)))))

(defun bignum-to-string (bignum radix)
  (declare (type digits bignum) (type radix radix))
  (check-scratch-memory (* 2 (digits-length bignum)))
  (let* ((magnitude (digits-magnitude bignum))
         (size (1+ (ceiling (* 64 (digits-length magnitude)) (1- (integer-length radix)))))
         (start (if (digits-minusp bignum) 1 0))
         (buffer (make-ascii-string (+ start size)))
         (count (%runtime-call :bignum-to-digits (digits-address magnitude)
                               (digits-length magnitude) radix
                               (%word+ (%vector-address buffer) start) size)))
    (%keep-alive magnitude)
    (when (= start 1)
      (setf (schar buffer 0) #\-))
    (subseq buffer 0 (+ start count))))

(declaim (ftype (function (integer radix) (values simple-base-string &optional))
                integer-to-string))
(defun integer-to-string (integer radix)
  "The digits of INTEGER in RADIX, in upper case, after a minus sign if it is negative."
  (if (fixnump integer) (fixnum-to-string integer radix) (bignum-to-string integer radix)))

(declaim (ftype (function (string index index radix) (values unsigned-byte &optional))
                digits-to-integer))
(defun digits-to-integer (string start end radix)
  "The value of the characters of STRING from START to END, which must all be digits in RADIX."
  (let ((count (- end start)))
    (if (< count 24)
        (let ((value 0))
          (loop for i from start below end
                do (setq value (+ (* value radix) (digit-char-p (char string i) radix))))
          value)
        (let* ((buffer (make-ascii-string count))
               (length (1+ (ceiling (* count (integer-length radix)) 64)))
               (result (allocate-digits length)))
          (dotimes (i count)
            (setf (schar buffer i) (digit-char (digit-char-p (char string (+ start i)) radix) 36)))
          (check-scratch-memory length)
          (%runtime-call :bignum-from-digits (%vector-address buffer) count radix
                         (digits-address result) length)
          (%keep-alive buffer)
          (normalize-digits result)))))

(defun parse-integer (string &key (start 0) end (radix 10) junk-allowed)
  "The integer written in STRING, and the index where parsing stopped.  Whitespace may surround it.
With JUNK-ALLOWED, any other character ends the integer, and the value is NIL if it has no digit."
  (declare (type string string) (type index start) (type (or null index) end) (type radix radix))
  (let ((end (or end (length string)))
        (index start)
        (small 0))
    (declare (type index end index) (type (unsigned-byte 56) small))
    (unless (<= end (length string))
      (signal-type-error end `(integer 0 ,(length string))))
    (unless (<= start end)
      (signal-type-error start `(integer 0 ,end)))
    (flet ((skip-whitespace ()
             (loop while (and (< index end)
                              (let ((code (char-code (char string index))))
                                (or (= code 32) (<= 9 code 13))))
                   do (incf index))))
      (declare (inline skip-whitespace))
      (skip-whitespace)
      (let* ((sign (and (< index end) (char string index)))
             (first (if (or (eql sign #\-) (eql sign #\+)) (incf index) index)))
        (loop while (< index end)
              do (setq small (logand (+ (* small radix)
                                        (or (digit-char-p (char string index) radix) (return)))
                                     (1- (ash 1 56))))
                 (incf index))
        (let ((magnitude (cond ((= first index) nil)
                               ((<= (* (- index first) (integer-length radix)) 56) small)
                               (t (digits-to-integer string first index radix)))))
          (unless junk-allowed
            (skip-whitespace)
            (unless (and magnitude (= index end))
              (error 'simple-parse-error
                     :format-control "~S is not an integer in radix ~D: ~
                                      ~:[it has no digits~;~:*~S is out of place at index ~D~]."
                     :format-arguments (list (subseq string start end) radix
                                             (and (< index end) (char string index)) index))))
          (values (if (and magnitude (eql sign #\-)) (- magnitude) magnitude) index))))))

;;;; Floats

(declaim (ftype (function (integer integer symbol) (values (or null float) &optional))
                decimal-to-float))
(defun decimal-to-float (integer exponent type)
  "The float of TYPE nearest to INTEGER times ten to the EXPONENT, or NIL if that is out of range."
  (let ((format (if (member type '(single-float short-float)) 'single-float 'double-float))
        (bits (integer-length integer)))
    (cond ((eq integer 0) (bits-to-float 0 format))
          ;; Far out of range: the power is not worth computing.
          ((or (> exponent 310) (< (+ bits (* 3 exponent)) -1100)) nil)
          ;; Both factors are exact floats, so one operation rounds correctly.
          ((if (eq format 'single-float)
               (and (<= bits 24) (<= -10 exponent 10))
               (and (<= bits 53) (<= -18 exponent 18)))
           (let ((float (float integer (if (eq format 'single-float) 1f0 1d0))))
             (if (< exponent 0) (/ float (expt 10 (- exponent))) (* float (expt 10 exponent)))))
          (t (multiple-value-bind (bits exception)
                 (quotient-to-float-bits (* integer (expt 10 (max exponent 0)))
                                         (expt 10 (max (- exponent) 0))
                                         format)
               (and (not exception) (bits-to-float bits format)))))))

(defun scale-rounding-interval (significand exponent format)
  "Returns LOW, HIGH, TWICE and a power of ten.  In units of that power, the integers from LOW to
HIGH all round to the float, and TWICE is its doubled value, rounded down."
  (let* ((top (+ exponent (integer-length significand) -1))
         ;; 78913 / 2^18 is the common logarithm of two, closely enough for every exponent.
         (power (- (ash (* top 78913) -18) 16))
         (twos (- exponent 2 power))
         (fives (expt 5 (abs power)))
         (multiplier (ash (if (< power 0) fives 1) (max twos 0)))
         (divisor (ash (if (< power 0) 1 fives) (max (- twos) 0)))
         ;; An even significand wins ties, so the ends of its interval belong to it.
         (margin (if (evenp significand) 0 1))
         (gap-below (if (and (= significand (ash 1 (1- (format-precision format))))
                             (> exponent (format-least-exponent format)))
                        1
                        2)))
    (values (generic-ceiling (+ (* (- (* 4 significand) gap-below) multiplier) margin) divisor)
            (generic-truncate (- (* (+ (* 4 significand) 2) multiplier) margin) divisor)
            (generic-truncate (* (* 8 significand) multiplier) divisor)
            power)))

(declaim (ftype (function (float) (values simple-base-string fixnum &optional))
                float-decimal-digits))
(defun float-decimal-digits (float)
  "The fewest digits that read back as the magnitude of the finite FLOAT, and the K for which that
is 0.digits * 10^K.  Zero gives \"0\" and 1."
  (multiple-value-bind (significand exponent) (integer-decode-float float)
    (if (= significand 0)
        (values (fixnum-to-string 0 10) 1)
        (multiple-value-bind (low high twice power)
            (scale-rounding-interval significand exponent (format-of-float float))
          (declare (type (unsigned-byte 60) low high twice) (type fixnum power))
          (loop while (<= (ceiling low 10) (floor high 10))
                do (setq low (ceiling low 10)
                         high (floor high 10)
                         twice (floor twice 10))
                   (incf power))
          (let ((digits (fixnum-to-string (max low (min high (ash (1+ twice) -1))) 10)))
            (values digits (+ power (length digits))))))))
