;;;; ~F, ~E, ~G and ~$.
;;;;
;;;; A number is held as its shortest digits and a point: the value is 0.digits * 10^point.  Where
;;;; a field has room for fewer digits, the exact value is rounded, so no digit is rounded twice.

(in-package "SB!FORMAT")

(defun field-float (real)
  "REAL as a float: a single float if it is a rational in their range, or else a double float."
  (cond ((floatp real) real)
        ((or (zerop real) (< 1f-37 (abs real) 1f38)) (float real 1f0))
        (t (float real 1d0))))

(defun float-sign-string (float plus)
  (cond ((minusp (float-sign float)) "-") (plus "+") (t "")))

(defun round-scaled-float (float power)
  "The integer nearest to the magnitude of FLOAT times 10^POWER.  A tie goes up."
  (multiple-value-bind (significand exponent) (integer-decode-float float)
    (let ((doubled (ash (* significand (expt 10 (max power 0))) (1+ exponent))))
      (ash (1+ (if (minusp power) (floor doubled (expt 10 (- power))) doubled)) -1))))

(defun zero-padded (before digits start end after)
  "The part of DIGITS from START to END, between so many zeros."
  (let ((before (max before 0)))
    (replace (make-string (+ before (- end start) (max after 0))
                          :element-type 'base-char :initial-element #\0)
             digits :start1 before :start2 start :end2 end)))

(defun fixed-digits (float scale places)
  "The digits of the magnitude of FLOAT times 10^SCALE, as the strings before and after the point.
The second has PLACES digits, or for NIL as many as it needs.  The first has no leading zero."
  (multiple-value-bind (digits point) (if (zerop float) (values "" 0) (float-decimal-digits float))
    (unless (zerop float)
      (incf point scale))
    (when (and places (> (- (length digits) point) places))
      (let ((rounded (round-scaled-float float (+ scale places))))
        (setq digits (if (zerop rounded) "" (integer-to-string rounded 10))
              point (- (length digits) places))))
    (let* ((count (length digits))
           (split (max 0 (min point count))))
      (values (zero-padded 0 digits 0 split (- point split))
              (zero-padded (- point) digits split count
                           (- (or places 0) (max (- point) 0) (- count split)))))))

(defun fitted-digits (float scale room)
  "As FIXED-DIGITS, with as many places as ROOM digits in all allow, and no trailing zero."
  (multiple-value-bind (whole fraction) (fixed-digits float scale nil)
    (if (and room (> (+ (length whole) (length fraction)) room))
        (multiple-value-bind (whole fraction)
            (fixed-digits float scale (max (- room (length whole)) (if (string= whole "") 1 0)))
          (values whole (string-right-trim "0" fraction)))
        (values whole fraction))))

(defun write-number-field (stream sign whole fraction suffix width overflow pad)
  "Writes a number to the right of a field of WIDTH, with a zero before the point if it fits."
  (let ((length (+ (length sign) (length whole) 1 (length fraction) (length suffix))))
    (when (and (string= whole "") (or (null width) (< length width) (string= fraction "")))
      (setq whole "0")
      (incf length))
    (cond ((and width overflow (> length width)) (write-copies overflow width stream))
          (t (write-copies pad (- (or width 0) length) stream)
             (dolist (part (list sign whole "." fraction suffix))
               (write-string part stream))))))

(defun zero-if-room (fraction width sign whole suffix)
  "FRACTION, or one zero if it is empty and WIDTH has room for that beside the other parts."
  (if (and (string= fraction "")
           (or (null width) (< (+ (length sign) (length whole) 1 (length suffix)) width)))
      "0"
      fraction))

(defun write-fixed (float stream width places scale overflow pad plus)
  (let ((sign (float-sign-string float plus)))
    (multiple-value-bind (whole fraction)
        (if places
            (fixed-digits float scale places)
            (fitted-digits float scale (and width (- width (length sign) 1))))
      (write-number-field stream sign whole
                          ;; Without an overflow character the field may grow.
                          (if places
                              fraction
                              (zero-if-room fraction (and overflow width) sign whole ""))
                          "" width overflow pad))))

(defun exponent-marker (float)
  (cond ((typep float *read-default-float-format*) #\e)
        ((single-float-p float) #\f)
        (t #\d)))

(defun exponent-string (exponent marker digits)
  (format nil "~C~:[+~;-~]~V,'0D" marker (minusp exponent) digits (abs exponent)))

(defun write-exponential (float stream width places exponent-digits scale overflow pad marker plus)
  (let* ((sign (float-sign-string float plus))
         (marker (or marker (exponent-marker float)))
         (exponent (if (zerop float) 0 (- (nth-value 1 (float-decimal-digits float)) scale)))
         ;; SCALE digits stand before the point, or as many zeros after it, and one must be left.
         (least-places (if (plusp scale) (1- scale) (- 1 scale)))
         (cramped (and places (< places least-places))))
    (flet ((digits ()
             (if places
                 (fixed-digits float (- exponent)
                               (- (max places least-places) (max 0 (1- scale))))
                 (fitted-digits float (- exponent)
                                (and width
                                     (max (- width (length sign) 1
                                             (length (exponent-string exponent marker
                                                                      exponent-digits)))
                                          (if (plusp scale) scale least-places)))))))
      (multiple-value-bind (whole fraction) (digits)
        ;; Rounding up to a power of ten has added a digit in front.
        (when (if (plusp scale)
                  (> (length whole) scale)
                  (or (plusp (length whole)) (find #\1 fraction :end (min (- scale)
                                                                          (length fraction)))))
          (incf exponent)
          (multiple-value-setq (whole fraction) (digits)))
        (let ((suffix (exponent-string exponent marker exponent-digits)))
          (if (and width overflow
                   (or cramped (and exponent-digits (> (- (length suffix) 2) exponent-digits))))
              (write-copies overflow width stream)
              (write-number-field stream sign whole
                                  (if places
                                      fraction
                                      (zero-if-room fraction width sign whole suffix))
                                  suffix width overflow pad)))))))

(defun write-general (float stream width places exponent-digits scale overflow pad marker plus)
  (multiple-value-bind (digits point) (float-decimal-digits float)
    (let* ((point (if (zerop float) 0 point))
           (margin (if exponent-digits (+ exponent-digits 2) 4))
           (significant (or places (max (length digits) (min point 7)))))
      (cond ((<= 0 point significant)
             (write-fixed float stream (and width (- width margin)) (- significant point) 0
                          overflow pad plus)
             (write-copies #\Space margin stream))
            (t (write-exponential float stream width significant exponent-digits scale overflow
                                  pad marker plus))))))

(defmacro with-float-argument ((float width) &body body)
  "Runs BODY on the next argument as a FLOAT.  What cannot be a finite one is written as by ~D."
  `(let ((object (argument)))
     (if (or (rationalp object) (and (floatp object) (float-finite-p object)))
         (let ((,float (field-float object))) ,@body)
         (write-integer object 10 stream (or ,width 0) #\Space nil nil 3))))

(deftype scale-factor () `(integer ,(- +parameter-limit+)))

(define-directive (#\F format-fixed :modifiers :at-sign)
    ((width unsigned-byte nil) (places unsigned-byte nil) (scale scale-factor 0)
     (overflow character nil) (pad character #\Space))
  (with-float-argument (float width)
    (write-fixed float stream width places scale overflow pad at-sign)))

(defmacro define-exponent-directive (character name writer)
  `(define-directive (,character ,name :modifiers :at-sign)
       ((width unsigned-byte nil) (places unsigned-byte nil) (exponent-digits unsigned-byte nil)
        (scale scale-factor 1) (overflow character nil) (pad character #\Space)
        (marker character nil))
     (with-float-argument (float width)
       (,writer float stream width places exponent-digits scale overflow pad marker at-sign))))

(define-exponent-directive #\E format-exponential write-exponential)
(define-exponent-directive #\G format-general write-general)

(define-directive (#\$ format-money)
    ((places unsigned-byte 2) (whole-digits unsigned-byte 1) (width unsigned-byte 0)
     (pad character #\Space))
  (with-float-argument (float width)
    (multiple-value-bind (whole fraction) (fixed-digits float 0 places)
      (let ((sign (float-sign-string float at-sign))
            (text (format nil "~V,,,'0@A.~A" whole-digits whole fraction)))
        (when colon
          (write-string sign stream))
        (write-copies pad (- width (length sign) (length text)) stream)
        (unless colon
          (write-string sign stream))
        (write-string text stream)))))
