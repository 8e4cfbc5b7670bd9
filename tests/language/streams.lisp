;;;; String streams, composite streams and encodings.

(in-package "CORTEN-TEST")

(defun base-text (string) (coerce string 'simple-base-string))

(deftest read-lines
    (with-input-from-string (in (format nil "ab~%~%c"))
      (loop repeat 4 collect (multiple-value-list (read-line in nil :end))))
  (("ab" nil) ("" nil) ("c" t) (:end t)))
(deftest long-line
    (length (read-line (make-string-input-stream
                (base-text (make-string 999 :initial-element #\a)))))
  999)
(deftest long-string-output
    (let ((out (make-string-output-stream)) (line (make-string 999 :initial-element #\a)))
      (dotimes (i 300) (format out "~&~A" line))
      (values (file-position out) (progn (format out "~1010T") (file-position out))
              (file-position out 5) (write-char #\b out) (file-position out :end)
              (progn (dotimes (i 200000) (write-char #\c out)) (file-position out))
              (let ((text (get-output-stream-string out)))
                (list (length text) (position #\b text) (count #\Newline text) (position #\c text)))
              (get-output-stream-string out)))
  299999 300010 t #\b t 500010 (500010 5 299 300010) "")
(deftest peeking
    (with-input-from-string (in "  ab,c")
      (values (peek-char nil in) (peek-char t in) (read-char in) (unread-char #\a in)
              (peek-char #\, in) (read-line in) (listen in) (read-char-no-hang in nil :end)))
  #\Space #\a #\a nil #\, ",c" nil :end)
(deftest input-index
    (let (index) (with-input-from-string (in "xxab cd" :start 2 :index index) (read-char in)) index)
  3)
(deftest-error reading-past-the-end end-of-file (read-char (make-string-input-stream "")))
(deftest-error reading-an-output-stream error (read-char (make-string-output-stream)))
(deftest-error reading-no-stream type-error (read-char 5))
(deftest-error closed-stream stream-error
  (let ((in (make-string-input-stream "abc"))) (close in) (read-char in)))

(deftest fresh-lines
    (with-output-to-string (out)
      (fresh-line out) (write-string "abcd" out :start 1 :end 3) (fresh-line out) (fresh-line out))
  "bc
")
(deftest output-is-cleared
    (let ((out (make-string-output-stream)))
      (write-char #\a out)
      (values (get-output-stream-string out) (get-output-stream-string out)))
  "a" "")
(deftest fill-pointer-output
    (let ((string (make-array 1 :element-type 'character :fill-pointer 0 :adjustable t)))
      (with-output-to-string (out string) (write-string "abc" out) (write-char #\d out))
      string)
  "abcd")
(deftest sequences
    (let ((list (list 0 0 0 0)) (string (copy-seq "....")) (in (make-string-input-stream "abcd")))
      (values (read-sequence list in :start 1 :end 3) list (read-sequence string in :start 1) string
              (with-output-to-string (out) (write-sequence list out :start 1 :end 3))))
  3 (0 #\a #\b 0) 3 ".cd." "ab")

(deftest broadcasting
    (let ((a (make-string-output-stream)) (b (make-string-output-stream)))
      (write-string "hi" (make-broadcast-stream a b))
      (values (get-output-stream-string a) (get-output-stream-string b)))
  "hi" "hi")
(deftest concatenating
    (read-line (apply #'make-concatenated-stream (mapcar #'make-string-input-stream '("a" "" "b"))))
  "ab" t)
(deftest echoing-once
    (with-output-to-string (out)
      (let ((echo (make-echo-stream (make-string-input-stream "abc") out)))
        (unread-char (read-char echo) echo)
        (read-char echo) (read-char echo) (peek-char nil echo)))
  "ab")
(deftest synonyms-follow-their-symbol
    (let ((synonym (make-synonym-stream '*standard-output*)))
      (with-output-to-string (*standard-output*) (write-string "x" synonym)))
  "x")
(deftest yes-after-nonsense
    (let ((*query-io* (make-two-way-stream (make-string-input-stream (format nil "what~%yes~%"))
                                           (make-broadcast-stream))))
      (yes-or-no-p "Go on?"))
  t)

(deftest utf-8-octets
    (sb-ext:string-to-octets (map 'string #'code-char '(65 233 8364 128512))
                             :external-format :utf-8)
  #(65 195 169 226 130 172 240 159 152 128))
(deftest invalid-utf-8
    (loop for octets in '((128) (192 128) (226 130) (237 160 128) (244 144 128 128))
          count (ignore-errors (sb-ext:octets-to-string (coerce octets '(vector (unsigned-byte 8)))
                                                        :external-format :utf-8)))
  0)
(deftest-error unencodable error
  (sb-ext:string-to-octets (string (code-char 256)) :external-format :latin-1))
(deftest-property encodings-round-trip (random 200)
  (let ((format (nth (funcall random 5) '(:utf-8 :utf-16le :utf-16be :utf-32le :utf-32be)))
        (string (coerce (loop repeat (funcall random 20)
                              for code = (funcall random (ash 128 (funcall random 14)))
                              unless (or (<= #xD800 code #xFDEF) (>= (logand code #xFFFF) #xFFFE))
                                collect (code-char code))
                        'string)))
    (string= string
             (sb-ext:octets-to-string (sb-ext:string-to-octets string :external-format format)
                                      :external-format format))))
