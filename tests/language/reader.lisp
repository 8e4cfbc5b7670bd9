;;;; The reader.

(in-package "CORTEN-TEST")

(defun read-each (&rest strings)
  (mapcar (lambda (string)
            (handler-case (values (read-from-string string))
              (end-of-file () :end)
              (reader-error () :error)))
          strings))

(deftest reading-rationals
    (read-each "12" "-12." "+4/6" "#xFf" "#b-101/11" "#36rZ" "123456789012345678901234567890")
  (12 -12 2/3 255 -5/3 35 123456789012345678901234567890))
(deftest reading-floats (read-each "1.5" "-.25" "1e3" "1.d-1" "-0.0" "0e999999999" "#c(1 2.0)")
  (1.5 -0.25 1000.0 0.1d0 -0.0 0.0 #c(1.0 2.0)))
(deftest reading-in-a-base (let ((*read-base* 16)) (read-each "a" "10." "1e1" "1.5" "a.b"))
  (10 10 481 1.5 a.b))
(deftest reading-symbols
    (mapcar #'symbol-name
            (read-each "1+" "-" "a|b c|\\d" "1/" "1e" ".a" "\\1" ":||" "#:x" "cl:car"))
  ("1+" "-" "Ab cd" "1/" "1E" ".A" "1" "" "X" "CAR"))
(deftest reading-aggregates
    (read-each "(a . b)" "(a #|x #|y|#|# . (b) )" "'#'a" "#3(1 2)" "#4*10"
               "#2a((1) (2))" "\"a\\\"\""
               "#\\a" "#\\space" "#\\(" "keyword::(a)")
  ((a . b) (a b) '#'a #(1 2 2) #*1000 #2a((1) (2)) "a\"" #\a #\Space #\( (:a)))
(deftest reading-conditionals
    (read-each "(#+(or) a b)" "(#-(and) no:such b)" "(#+(not (or)) a)" "(#+(or) #+(or) a b c)")
  ((b) (b) (a) (c)))
(deftest malformed-input
    (remove :error (read-each "." "(. a)" "(a .)" "(a . b c)" "1/0" "1e99" "1e999999999" ",a" "#<"
                              "no-such:a" "cl:no-such" "a:b:c" "#*12" "#1(a b)" "#1#" "#\\nosuch"))
  ())
(deftest unfinished-input (read-each "" "(a" "\"a" "'" "#|" "|a" "#")
  (:end :end :end :end :end :end :end))
(deftest whitespace-after-a-token
    (list (nth-value 1 (read-from-string "a b"))
          (nth-value 1 (read-from-string "a b" t nil :preserve-whitespace t)))
  (2 1))
(deftest reading-labels
    (let ((list (read-from-string "#1=(#2=#(#1#) #2# . #1#)")))
      (and (eq list (cddr list)) (eq (first list) (second list)) (eq list (aref (first list) 0))))
  t)
(deftest suppressing
    (let ((*read-suppress* t)) (read-each "(a:b:c #.(x) #\\nosuch 1/0 #1#)"))
  (nil))
(deftest evaluating (list (read-each "#.(+ 1 2)") (let ((*read-eval* nil)) (read-each "#.1")))
  ((3) (:error)))
(deftest readtable-cases
    (loop for case in '(:upcase :downcase :preserve :invert)
          collect (let ((*readtable* (copy-readtable nil)))
                    (setf (readtable-case *readtable*) case)
                    (mapcar #'symbol-name (read-from-string "(Ab ab\\c)"))))
  (("AB" "ABc") ("ab" "abc") ("Ab" "abc") ("Ab" "ABc")))
(deftest macro-characters
    (let ((*readtable* (copy-readtable nil)))
      (set-macro-character #\[ (lambda (in c) (declare (ignore c)) (read-delimited-list #\] in t)))
      (set-syntax-from-char #\] #\))
      (make-dispatch-macro-character #\!)
      (set-dispatch-macro-character #\! #\n (lambda (in c number) (declare (ignore in c)) number))
      (values (read-each "[a [!12N]]") (get-macro-character #\[ nil)))
  ((a (12))) nil)
