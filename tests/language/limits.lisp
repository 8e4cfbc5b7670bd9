;;;; The limits of docs/limits.md, what the fuzzers have found, and a short run of each fuzzer.

(in-package "CORTEN-TEST")

(defun repeated (count before middle after)
  (with-output-to-string (stream)
    (dotimes (i count) (write-string before stream))
    (write-string middle stream)
    (dotimes (i count) (write-string after stream))))

(defun refused-by-reader-p (text)
  (handler-case (progn (read-from-string text) nil)
    (reader-error (condition) (< 0 (length (princ-to-string condition)) 500))))

(defun doubling (control count)
  "Text in which each of COUNT labelled objects holds the one before twice."
  (format nil "(and #0=(and)~{ ~?~})"
          (loop for n below count collect control collect (list (1+ n) n n))))

(deftest nesting-below-the-readers-limit
    (let ((text (repeated 9999 "(" "A" ")")) (*print-pretty* nil) (*package* (symbol-package 'a)))
      (string= text (prin1-to-string (read-from-string text))))
  t)

(deftest text-beyond-the-readers-limits
    (remove-if #'refused-by-reader-p
               (list (repeated 10001 "(" "" ")") (repeated 10001 "'" "a" "")
                     (repeated 10001 "cl::'" "a" "") "1e999999999" "#999999999999(0)"
                     "#999999999999*1" "(#9999999(0) #9999999(0))" "#999999999999a()"
                     "#3a#1=#9999(#2=#9999(#9999(0)))" "#+#1=(or #1#) a"
                     (format nil "#+~A a" (doubling "#~D=(and #~D# #~D#)" 60))
                     (format nil "`(,a ~A)" (doubling "#~D=(#~D# #~D#)" 60))
                     "`(,a #1=(b . #1#))" "`(,a #1=#(#1#))" "#+#1=(a #(#1#) . #1#) b"
                     "#b#1=(a #1#)" "#a((1) bit 2)" "#A((2) #1=(a #2=#(b #1#) #2# . #1#) 1 0)"
                     "#A((1) #1=(or #1#) 0)" "`#9999999(1 ,g)"))
  nil)

(deftest circular-template-without-commas
    (let ((list (eval (read-from-string "`#1=(a . #1#)")))) (eq list (cdr list)))
  t)

(deftest labels-side-by-side
    (let ((list (read-from-string "(#1=(a . #1#) #2=(#1# #3=(#2# #1#) . #2#) #3#)")))
      (values (eq (first (third list)) (second list)) (eq (cddr (second list)) (second list))))
  t t)

(deftest labels-inside-each-other
    (let ((list (read-from-string (format nil "~{#~D=(~:*#~D# ~}~A"
                                          (loop for n below 50 collect n)
                                          (repeated 50 "" "" ")")))))
      (loop for part = list then (second part) while part count (eq (first part) part)))
  50)

(deftest counting-and-backing-up-in-a-loop
    (format nil "~{~D cat~:P~#[~; and ~:;, ~]~}~0@*~#[~;!~]" '(1 2 1 3))
  "1 cat, 2 cats, 1 cat and 3 cats!")

(deftest-error printing-beyond-the-stack storage-condition
  (let ((list (list 1)) (*print-pretty* nil))
    (prin1 (setf (car list) list) (make-broadcast-stream))))

(deftest controls-beyond-the-limits
    (remove-if (lambda (control)
                 (handler-case (progn (format nil control '(1.5 2) 1.5) nil)
                   (sb-format::format-error () t)))
               (list "~999999999999A" "~999999999999%" "~*~,999999999F" "~*~,,-999999999F" "~{a~}"
                     "~{~A~A~0@*~}" "~99999999999{~:*~}" (repeated 101 "~(" "" "~)")))
  nil)

(deftest filled-blocks-are-parsed-once
    (let ((*print-pretty* nil)) (format nil (repeated 90 "~@<" "a b" "~:@>")))
  "a b")

(deftest iteration-may-stand-still-for-a-while (format nil "~3{a~}" '(1)) "aaa")

(defmacro endless () '(endless))
(define-symbol-macro endless endless)

(deftest forms-beyond-the-compilers-limit
    (loop for form in (list '(endless) 'endless '(let () (endless)) '(let () endless)
                            (read-from-string "#1=(list #1#)")
                            (read-from-string "(let () #1=(list #1#))")
                            (read-from-string "(let () #1=(list . #1#))"))
          collect (handler-case (eval form) (program-error () :refused)))
  (:refused :refused :refused :refused :refused :refused :refused))

(deftest forms-below-the-compilers-limit
    (funcall (compile nil (read-from-string
                           (format nil "(lambda (x) ~A)" (repeated 2000 "(identity " "x" ")"))))
             7)
  7)

(load (merge-pathnames "../fuzz/fuzzer.lisp" *load-truename*))
(load (merge-pathnames "../fuzz/targets.lisp" *load-truename*))

(deftest fuzzed-reader (corten-fuzz:findings :reader 0 3000) nil)
(deftest fuzzed-format (corten-fuzz:findings :format 0 5000) nil)
(deftest fuzzed-loader (corten-fuzz:findings :loader 0 5000) nil)

(deftest-error an-idle-loop-over-a-dotted-list error (format nil "~{~_~}" '(a . b)))

(deftest labels-are-replaced-in-a-repeated-element-once
    (let* ((before (sb-ext:get-bytes-consed))
           (list (read-from-string "#1=(a #2=#1000000(b #1#) #2# . #1#)")))
      (list (< (- (sb-ext:get-bytes-consed) before) 12000000)
            (count list (second list) :test #'eq) (eq (second list) (third list))))
  (t 999999 t))

(deftest a-comma-that-holds-itself
    (loop for text in '("`#1=,#1#" "`(a #1=,#1#)" "``#1=,,#1#" "`(a . #1=,#1#)" "`#(#1=,#1#)")
          always (handler-case (null (read-from-string text)) (reader-error () t)))
  t)

(deftest-error a-list-longer-than-the-heap storage-condition (make-list (expt 10 15)))

(deftest a-tangle-of-jumps-keeps-its-meaning
    (let ((names (coerce (loop repeat 400 collect (gensym)) 'vector)))
      (flet ((next (state sum) (mod (if (oddp sum) (1+ state) (* 7 state)) 400))
             (jump (state) `(,(svref names (mod state 400)) (1- left) (+ sum left))))
        (= (funcall (compile nil `(lambda ()
                                    (labels ,(loop for state below 400
                                                   collect `(,(svref names state) (left sum)
                                                             (cond ((= left 0) (+ sum ,state))
                                                                   ((oddp sum) ,(jump (1+ state)))
                                                                   (t ,(jump (* 7 state))))))
                                      (,(svref names 1) 1000 1)))))
           (do ((left 1000 (1- left)) (sum 1 (+ sum left)) (state 1 (next state sum)))
               ((= left 0) (+ sum state))))))
  t)
