;;;; FORMAT.  Each row is the expected text, a control string and its arguments.

(in-package "CORTEN-TEST")

(defun format-mismatches (rows)
  (let ((*print-pretty* nil))
    (loop for (expected control . arguments) in rows
          for actual = (apply #'format nil control arguments)
          unless (string= (substitute #\/ #\Newline actual) expected)
            collect (list control actual))))

(defmacro deftest-format (name &body rows)
  "A slash in an expected text stands for a newline."
  `(deftest ,name (format-mismatches ',rows) ()))

(defun format-test-function (stream argument &rest options)
  (princ (list* argument (mapcar (lambda (x) (or x '-)) options)) stream))

(deftest-format format-objects
  ("a \"a\"" "~A ~S" "a" "a") ("ab   |   ab" "~5A|~5@A" "ab" "ab") ("() NIL" "~:A ~A" nil nil)
  ("x*******" "~6,3,1,'*A" "x") ("7  " "~VA" 3 7) ("1 " "~#A" 1 2) ("\"w\"" "~W" "w")
  ("a Space #\\a" "~C ~:C ~@C" #\a #\Space #\a) ("1 try 2 tries s" "~D tr~:@P ~D tr~:@P ~P" 1 2 0)
  ("(1 T - 2)" "~2:/corten-test::format-test-function/" 1))

(deftest-format format-integers
  ("  -12|+5|0007" "~5D|~@D|~4,'0D" -12 5 7) ("-1,234,567 123" "~:D ~:D" -1234567 123)
  ("1 0110" "~,,' ,4:B" 22) ("17 FF Z" "~O ~X ~36R" 15 255 35) ("A" "~D" a)
  ("zero|negative twenty-one" "~R|~R" 0 -21) ("one million two hundred three" "~R" 1000203)
  ("first twelfth fortieth one hundredth" "~:R ~:R ~:R ~:R" 1 12 40 100)
  ("MCMXCIV VIIII" "~@R ~:@R" 1994 9))

(deftest-format format-fixed
  ("3.14|  3.14|+3.142" "~,2F|~6,2F|~,3@F" 3.14159 3.14159 3.14159) ("1.5 100.0" "~F ~F" 1.5d0 100)
  (".50|0.50|-.50" "~3,2F|~4,2F|~4,2F" 0.5 0.5 -0.5) ("10.0" "~,1F" 9.99) ("3." "~,0F" 2.7)
  ("****" "~4,2,,'*F" 123.0) ("0.00 0.01" "~,2F ~,2F" 0.0001 0.006) ("31.4" "~,1,1F" 3.14)
  ("3.142" "~5F" 3.14159) ("0.0 -0.0" "~F ~F" 0.0 -0.0) ("0.001" "~F" 1e-3)
  ("2.50|002.5|-   2.50" "~$|~1,3$|~,,8:$" 2.5 2.5 -2.5) ("0.00" "~$" 0.0))

(deftest-format format-exponential
  ("1.5e+2 1.0d-3" "~E ~E" 150.0 1d-3) ("  3.14e+0" "~9,2E" 3.14159) ("0.0e+0" "~E" 0.0)
  ("0.314e+01" "~,3,2,0E" 3.14159) ("314.2e-2" "~,3,,3E" 3.14159) ("0.031e+2" "~,3,,-1E" 3.14159)
  ("1.23E+3" "~,2,,,,,'EE" 1234.0) ("********" "~8,2,1,,'*E" 1e13) ("3.142e+0" "~8E" 3.14159)
  ("  3.14    |  3.14e+3" "~10,3G|~9,2G" 3.14159 3141.59) ("1.5    " "~G" 1.5))

(deftest-format format-layout
  ("a//b/c~~" "a~2%b~&~&c~2~") ("ab   c" "ab~5Tc") ("abcdef  g" "abcdef~2,3Tg") ("a   b" "a~1,4@Tb")
  ("ab" "a~
         b")
  ("a        b" "~10<a~;b~>") ("       abc" "~10<abc~>") ("   abcd   " "~10:@<abcd~>")
  ("a..b..c" "~,,2,'.<a~;b~;c~>") ("    a" "~5<a~;~^b~>") ("ab/;cd" "ab~<~%;~1,4:;cd~>")
  ("ab cd|Ab Cd|Ab cd|AB" "~(AB Cd~)|~:(ab cD~)|~@(aB CD~)|~:@(ab~)") ("a/b" "a~(~&B~)")
  ("(1 2)|[3]|4" "~:<~A ~_~A~:>|~<[~;~A~;]~:>|~@<~I~A~:>" (1 2) (3) 4))

(deftest-format format-steering
  ("b||z" "~[a~;b~]|~[a~]|~[a~:;z~]" 1 5 5) ("no yes" "~:[no~;yes~] ~:[no~;yes~]" nil 0)
  ("<1>" "~@[<~A>~]~@[<~A>~]" nil 1) ("two" "~#[none~;one~;two~]" a b)
  ("1, 2, 3" "~{~A~^, ~}" (1 2 3)) ("12" "~2{~A~}" (1 2 3)) ("x" "~{x~:}" ())
  ("1=2;3=4" "~:{~A=~A~:^;~}" ((1 2) (3 4))) ("1 23" "~:@{~A~^ ~A~}" (1 2) (3))
  ("1-2-" "~@{~A-~}" 1 2) ("<1><2>" "~{~}" "<~A>" (1 2)) ("2 2 1" "~*~A ~:*~A ~@*~A" 1 2)
  ("<1> 2" "~? ~A" "<~A>" (1) 2) ("<1> 2" "~@? ~A" "<~A>" 1 2) ("a" "a~0^b") ("ab" "a~1,2^b")
  ("a" "a~1,2,3^b"))

(deftest format-onto-string
    (let ((string (make-array 0 :element-type 'character :fill-pointer 0 :adjustable t)))
      (values (format string "~D" 42) string))
  nil "42")
(deftest format-changed-control
    (let ((control (copy-seq "~A")))
      (list (format nil control "x") (format nil (replace control "~S") "x")))
  ("x" "\"x\""))
(deftest formatter-returns-rest (funcall (formatter "~A") (make-broadcast-stream) 1 2) (2))
(deftest format-with-function (format nil "~{~}" (formatter "<~A>") '(1 2)) "<1><2>")

(deftest format-bad-controls
    (remove-if (lambda (control) (nth-value 1 (ignore-errors (format nil control 1))))
               '("~" "~Q" "~{~A" "~]" "~A~A" "~'aD" "~1,2,3,4,5A" "~:[a~]" "~2:*" "~(~;~)" "~:^"))
  ())

(deftest a-comma-interval-has-no-limit (format nil "~,,,99999999999:D" 12345) "12345")

(deftest an-open-call-does-what-format-does
    (loop for (control . arguments) in '(("~A-~d~%~&x~s" "key" -12 "q") ("~D ~D~&" 1.5 :a)
                                         ("~a" (1 "b")) ("~D" 100000000000000000000) ("~A" 1 2)
                                         ("plain"))
          for forms = (mapcar (lambda (argument) `',argument) arguments)
          for function = (compile nil `(lambda (to) (format to ,control ,@forms)))
          always (let* ((*print-base* 16) (*print-radix* t)
                        (expected (apply #'format nil control arguments))
                        (string (make-array 0 :element-type 'character :fill-pointer 0)))
                   (and (equal (funcall function nil) expected)
                        (equal (with-output-to-string (*standard-output*) (funcall function t))
                               expected)
                        (null (funcall function string)) (equal string expected))))
  t)

(deftest an-open-call-heeds-the-dispatch-table
    (let ((*print-pretty* t) (*print-pprint-dispatch* (copy-pprint-dispatch nil)))
      (set-pprint-dispatch 'string (lambda (stream string) (write-char (char string 0) stream)))
      (format nil "<~A>" "abc"))
  "<a>")
