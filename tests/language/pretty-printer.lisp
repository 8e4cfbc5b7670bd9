;;;; The pretty printer.  Expected output is a list of lines.

(in-package "CORTEN-TEST")

(defun text-lines (text)
  (let ((end (position #\Newline text)))
    (cons (subseq text 0 end) (and end (text-lines (subseq text (1+ end)))))))

(defmacro laid-out ((margin &rest bindings) &body body)
  `(let ((*print-pretty* t) (*print-right-margin* ,margin) (*print-miser-width* nil)
         (*print-pprint-dispatch* (copy-pprint-dispatch nil)))
     (let ,bindings
       (text-lines (with-output-to-string (*standard-output*) ,@body)))))

(defmacro define-layout-tests (&rest rows)
  "Each row is (name (margin binding...) (control argument...) line...)."
  `(progn ,@(loop for (name settings arguments . lines) in rows
                  collect `(deftest ,name (laid-out ,settings (format t ,@arguments)) ,lines))))

(define-layout-tests
  (linear-fits (8) ("~@<aa ~_bb ~_cc~:>") "aa bb cc")
  (linear-breaks (7) ("~@<aa ~_bb ~_cc~:>") "aa" "bb" "cc")
  (fill-breaks (7) ("~@<aa ~:_bb ~:_cc~:>") "aa bb" "cc")
  (fill-after-broken-section (9) ("~@<~@<aaaaa ~_bbbbb~:> ~:_c~:>") "aaaaa" "bbbbb" "c")
  (miser-is-off (4) ("~@<aa ~@_bb~:>") "aa bb")
  (miser-is-on (4 (*print-miser-width* 4)) ("~@<aa ~2I~@_bb~:>") "aa" "bb")
  (mandatory-breaks-outer-blocks (80) ("~@<a ~_~@<b~:@_c~:>~:>") "a" "b" "c")
  (newline-character-does-not-indent (80) ("~@<(~;a ~%b~;)~:>") "(a " "b)")
  (indentation (6) ("> ~@<a~1I~_bb ~:Ic~_d~:>") "> a" "   bb c" "      d")
  (per-line-prefixes (80) ("~@<;~@;a ~@<|~@;b~%c~:>~:@_d~:>") ";a |b" ";  |c" ";d")
  (suffix-counts-in-the-section (6) ("~:@<aa ~_bb~:>") "(aa" " bb)")
  (filled-text (9) ("~@<one two ~{~A ~}end~:@>" '(3 4)) "one two" "3 4 end")
  (section-tabs (80) ("ab~@<c~4:Td~6Te~1,4:@Tf~:>") "abc   d e f")
  (tabs-count-in-the-width (8) ("~@<a~7T~_bb~:>") "a" "bb")
  (tabular (12) ("~4:/pprint-tabular/" '(a bb ccc d e)) "(A   BB" " CCC D   E)")
  (case-conversion-keeps-newlines (4) ("~@<~:(aa ~_bb~)~:>") "Aa" "Bb")
  (line-limit (8 (*print-lines* 2)) ("~:/pprint-linear/" '(aaa (bbb ccc ddd) e))
   "(AAA" " (BBB ..))")
  (line-limit-ends-a-cycle (8 (*print-lines* 1)) ("~W" (read-from-string "#1=(1 . #1#)"))
   "(1 1 1 ..)")
  (block-of-an-atom (80) ("~:<~A~:>" 5) "5")
  (dotted-block (80) ("~:<~@{~A~^ ~}~:>" '(1 2 . 3)) "(1 2 . 3)")
  (counting-a-dotted-block (80) ("~:<~#[none~;one~]~:>" '(1 . 2)) "(one)")
  (block-length (80 (*print-length* 2)) ("~:<~@{~A~^ ~}~:>" '(1 2 3)) "(1 2 ...)")
  (block-level (80 (*print-level* 1)) ("~:<~A ~:<~A~:>~:>" '(1 (2))) "(1 #)")
  (block-circles (80 (*print-circle* t))
   ("~:<~@{~W~^ ~}~:>" (read-from-string "#1=(#2=(a) #2# . #1#)")) "#1=(#2=(A) #2# . #1#)")
  (backing-up-is-not-sharing (80 (*print-circle* t)) ("~:<~A~A~:*~A~:>" '(1 2)) "(122)")
  (blocks-without-pretty (2 (*print-pretty* nil)) ("~:@<aa ~_bb~:>") "(aa bb)")
  (quotations (80) ("~S" '('a #'b (quote) (quote a b))) "('A #'B (QUOTE) (QUOTE A B))")
  (let-layout (18) ("~S" '(let ((a 1) (b (f 2))) (g a) b))
   "(LET ((A 1)" "      (B (F 2)))" "  (G A)" "  B)")
  (defun-layout (20) ("~S" '(defun f () (if (p x) (g y) z)))
   "(DEFUN F ()" "  (IF (P X)" "      (G Y)" "      Z))")
  (array-layout (10) ("~S" #2a((1 2) (3 4))) "#2A((1 2)" "    (3 4))"))

(deftest fresh-line-in-a-block (laid-out (80) (format t "~@<a~&~&b~:>")) ("a" "b"))

(deftest dispatch-priorities
    (laid-out (80)
      (flet ((writer (text) (lambda (stream object) (format stream text (- object)))))
        (set-pprint-dispatch '(eql 2) (writer "two~*") 1)
        (set-pprint-dispatch '(integer 1) (writer "[~D]"))
        (prin1 '(1 2))
        (set-pprint-dispatch '(eql 2) nil)
        (prin1 '(1 2))
        (write '(1 2) :pprint-dispatch (copy-pprint-dispatch nil))))
  ("([-1] two)([-1] [-2])(1 2)"))
#+corten
(deftest entry-for-an-undefined-type
    (laid-out (80)
      (set-pprint-dispatch (list 'cons (gensym)) #'pprint-linear)
      (prin1 '(1 2)))
  ("(1 2)"))
(deftest dispatch-default (nth-value 1 (pprint-dispatch 1 nil)) nil)
(deftest-error standard-table-is-fixed error
  (with-standard-io-syntax (set-pprint-dispatch 'ratio #'pprint-fill)))
(deftest-error pop-outside-a-block error (macroexpand '(pprint-pop)))
(deftest-error prefix-must-be-a-string type-error
  (pprint-logical-block (nil '(1) :prefix (eval 1))))

#+corten
(deftest exit-from-a-block-keeps-the-output
    (laid-out (80)
      (catch 'out
        (pprint-logical-block (nil nil :prefix "<")
          (catch 'in (pprint-logical-block (nil nil :prefix "[") (throw 'in nil)))
          (princ "a")
          (throw 'out nil))))
  ("<[a"))

(defun random-form (random depth)
  (flet ((pick (list) (nth (funcall random (length list)) list)))
    (if (or (zerop depth) (zerop (funcall random 4)))
        (pick '(nil 1 :key long-symbol-name "a b " #\Space for &rest))
        (list* (pick '(let flet defun defmethod defclass do loop cond case setf quote function list
                       tagbody handler-case lambda defstruct with-open-file 1 (a)))
               (append (loop repeat (funcall random 5) collect (random-form random (1- depth)))
                       (pick '(nil nil nil nil tail)))))))

(deftest-property pretty-output-reads-back (random 500)
  (let ((form (random-form random 4)))
    (equal form (read-from-string (write-to-string form :pretty t :circle (zerop (funcall random 2))
                                                        :right-margin (1+ (funcall random 70))
                                                        :miser-width (funcall random 20))))))

(deftest-property filled-lines-are-full (random 100)
  (let* ((margin (+ 8 (funcall random 300)))
         (numbers (loop repeat 400 collect (funcall random 100000)))
         (lines (laid-out (margin) (pprint-fill nil numbers nil))))
    (loop for (line next) on lines
          always (and (<= (length line) margin)
                      (or (null next)
                          (> (+ (length line) 2 (or (position #\Space next) (length next)))
                             margin))))))
