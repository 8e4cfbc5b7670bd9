;;;; ~R: integers in any radix, in English words and in Roman numerals.

(in-package "SB!FORMAT")

(defparameter *small-numbers*
  #("zero" "one" "two" "three" "four" "five" "six" "seven" "eight" "nine" "ten" "eleven" "twelve"
    "thirteen" "fourteen" "fifteen" "sixteen" "seventeen" "eighteen" "nineteen"))

(defparameter *tens*
  #(nil nil "twenty" "thirty" "forty" "fifty" "sixty" "seventy" "eighty" "ninety"))

(defparameter *thousands*
  #(nil "thousand" "million" "billion" "trillion" "quadrillion" "quintillion" "sextillion"
    "septillion" "octillion" "nonillion" "decillion" "undecillion" "duodecillion" "tredecillion"
    "quattuordecillion" "quindecillion" "sexdecillion" "septendecillion" "octodecillion"
    "novemdecillion" "vigintillion"))

(defparameter *ordinal-endings*
  '(("one" . "first") ("two" . "second") ("three" . "third") ("five" . "fifth") ("eight" . "eighth")
    ("nine" . "ninth") ("twelve" . "twelfth") ("y" . "ieth") ("" . "th"))
  "The first of these that ends a cardinal is replaced to make its ordinal.")

(defun cardinal-name (integer)
  (flet ((compound (unit name)
           (multiple-value-bind (count rest) (floor integer unit)
             (format nil "~A ~A~@[ ~A~]"
                     (cardinal-name count) name (and (plusp rest) (cardinal-name rest))))))
    (cond ((minusp integer) (concatenate 'string "negative " (cardinal-name (- integer))))
          ((< integer 20) (svref *small-numbers* integer))
          ((< integer 100)
           (multiple-value-bind (tens ones) (floor integer 10)
             (format nil "~A~@[-~A~]" (svref *tens* tens) (and (plusp ones) (cardinal-name ones)))))
          ((< integer 1000) (compound 100 "hundred"))
          (t (let ((power (floor (1- (length (integer-to-string integer 10))) 3)))
               (compound (expt 1000 power) (svref *thousands* power)))))))

(defun ordinal-name (integer)
  (let ((cardinal (cardinal-name integer)))
    (loop for (old . new) in *ordinal-endings*
          for start = (- (length cardinal) (length old))
          when (and (>= start 0) (string= old cardinal :start2 start))
            return (concatenate 'string (subseq cardinal 0 start) new))))

(defun write-roman (integer subtractive stream)
  (loop for (value numeral) on '(1000 "M" 900 "CM" 500 "D" 400 "CD" 100 "C" 90 "XC" 50 "L" 40 "XL"
                                 10 "X" 9 "IX" 5 "V" 4 "IV" 1 "I")
          by #'cddr
        when (or subtractive (= (length numeral) 1))
          do (loop while (>= integer value)
                   do (write-string numeral stream)
                      (decf integer value))))

(define-directive (#\R format-radix)
    ((radix (integer 2 36) nil) (width integer 0) (pad character #\Space) (comma character #\,)
    
        (interval (integer 1) 3 :unlimited))
  (let ((object (argument)))
    (cond (radix (write-integer object radix stream width pad at-sign (and colon comma) interval))
          ((not (integerp object)) (signal-type-error object 'integer))
          (at-sign
           (let ((limit (if colon 4999 3999)))
             (unless (<= 1 object limit)
               (directive-error directive "~D is outside the Roman numerals, 1 to ~D" object limit))
             (write-roman object (not colon) stream)))
          ((>= (abs object) (expt 1000 (length *thousands*)))
           (directive-error directive "~D is too large to have an English name" object))
          (t (write-string (if colon (ordinal-name object) (cardinal-name object)) stream)))))
