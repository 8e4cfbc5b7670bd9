;;;; Pathnames, the file system and file streams.

(in-package "CORTEN-TEST")

(defun pathname-parts (pathname)
  (list (pathname-directory pathname) (pathname-name pathname) (pathname-type pathname)))

(deftest parsing
    (mapcar #'pathname-parts '("" "/a/b.c.d" ".rc" "../x/" "**/*.*" "a." "a\\*"))
  ((nil nil nil) ((:absolute "a") "b.c" "d") (nil ".rc" nil) ((:relative :up "x") nil nil)
   ((:relative :wild-inferiors) :wild :wild) (nil "a" "") (nil "a*" nil)))
(deftest merging
    (values (namestring (merge-pathnames "b/c" "/a/x.lisp"))
            (namestring (merge-pathnames (make-pathname :directory '(:relative :back)) "/a/b/c"))
            (enough-namestring "/a/b/c.d" "/a/"))
  "/a/b/c.lisp" "/a/c" "b/c.d")
(deftest common-case (pathname-name "abc" :case :common) "ABC")
(deftest native-names (sb-ext:native-namestring (sb-ext:parse-native-namestring "/a*/b\\?.c"))
  "/a*/b\\?.c")
(deftest matching
    (loop for pattern in '("/a/**/*.c" "/a/*/x?z.*" "/*/*.c" "/a/b/x*y" "/**/b/**/*z.c")
          collect (and (pathname-match-p "/a/b/xyz.c" pattern) t))
  (t t nil nil t))
(deftest translating (namestring (translate-pathname "/a/b/c/fo.l" "/a/**/f*.l" "/z/**/g*.o"))
  "/z/b/c/go.o")
(deftest-property namestrings-round-trip (random 200)
  (flet ((text () (coerce (cons #\a (loop repeat (funcall random 4)
                                          collect (char "b.*?\\ " (funcall random 6))))
                          'string)))
    (let ((pathname (make-pathname :directory (list :absolute (text)) :name (text) :type "t")))
      (equal (pathname-parts pathname) (pathname-parts (namestring pathname))))))

(defmacro in-scratch-directory (&body body)
  `(let ((*default-pathname-defaults*
           (loop for index from 0
                 for directory = (format nil "/tmp/corten-test-~D/" index)
                 when (nth-value 1 (ensure-directories-exist directory))
                   return (truename directory))))
     (unwind-protect (progn ,@body)
       (sb-ext:delete-directory *default-pathname-defaults* :recursive t))))

(defun put-text (name text &rest options)
  (with-open-stream (out (apply #'open name :direction :output options))
    (write-string text out)))

(defun file-text (name)
  (with-open-file (in name :external-format :utf-8) (values (read-line in nil ""))))

(deftest if-exists
    (loop for action in '(:supersede :overwrite :append :rename :rename-and-delete)
          collect (in-scratch-directory
                    (put-text "f" "abc") (put-text "f" "x" :if-exists action) (file-text "f")))
  ("x" "xbc" "abcx" "x" "x"))
#+corten
(deftest new-versions-keep-the-old
    (in-scratch-directory
      (dolist (text '("a" "b" "c"))
        (put-text (merge-pathnames "f") text))
      (mapcar #'file-text '("f" "f.~1~" "f.~2~")))
  ("c" "a" "b"))
#+corten
(deftest-error standard-input-has-no-length type-error (file-length sb-sys:*stdin*))
(deftest declining
    (in-scratch-directory
      (put-text "f" "")
      (values (open "f" :direction :output :if-exists nil) (open "g" :if-does-not-exist nil)
              (open "g" :direction :probe) (open-stream-p (open "f" :direction :probe))))
  nil nil nil nil)
(deftest-error existing-file file-error (in-scratch-directory (put-text "f" "") (put-text "f" "")))
(deftest-error missing-file file-error (in-scratch-directory (open "f")))
(deftest-error wild-file file-error (open "*"))
(deftest aborted-supersede
    (in-scratch-directory
      (put-text "f" "old")
      (ignore-errors (with-open-file (out "f" :direction :output :if-exists :supersede)
                       (write-string "new" out) (finish-output out) (error "Stop.")))
      (values (file-text "f") (length (directory "*.*"))))
  "old" 1)
(deftest reading-and-writing
    (in-scratch-directory
      (with-open-file (io "f" :direction :io :external-format :utf-8)
        (write-string (map 'string #'code-char '(233 98 99 100)) io)
        (file-position io :start)
        (values (char-code (read-char io)) (file-position io) (write-char #\X io) (read-char io)
                (file-length io))))
  233 2 #\X #\c 5)
(deftest-error undecodable error
  (in-scratch-directory
    (put-text "f" (map 'string #'code-char '(97 233 98)) :external-format :latin-1)
    (file-text "f")))
(deftest listing
    (in-scratch-directory
      (dolist (name '("a.c" "b.d" "s/t/e.c")) (put-text (ensure-directories-exist name) ""))
      (rename-file "a.c" "z")
      (delete-file "b.d")
      (values (mapcar #'enough-namestring (append (directory "**/*.c") (directory "*/")))
              (probe-file "b.d")))
  ("s/t/e.c" "z.c" "s/") nil)

(deftest-property integers-round-trip (random 20)
  (let* ((bits (1+ (funcall random 100)))
         (offset (* (funcall random 2) (ash 1 (1- bits))))
         (type (list (if (zerop offset) 'unsigned-byte 'signed-byte) bits))
         (list (loop repeat 50 collect (- (funcall random (ash 1 bits)) offset))))
    (in-scratch-directory
      (with-open-file (out "f" :direction :output :element-type type) (write-sequence list out))
      (with-open-file (in "f" :element-type type)
        (equal list (loop repeat (file-length in) collect (read-byte in)))))))
(deftest-property large-files-round-trip (random 3)
  (let ((text (map-into (make-string 50000)
                        (lambda ()
                          (code-char (+ 32 (funcall random (ash 8 (funcall random 12))))))))
        (split (funcall random 50000)))
    (in-scratch-directory
      (put-text "f" text :external-format :utf-8)
      (let ((octets (sb-ext:string-to-octets text :external-format :utf-8)))
        (and (string= text (file-text "f"))
             (with-open-file (in "f" :external-format :utf-8)
               (read-sequence (make-string split) in)
               (= (file-position in)
                  (length (sb-ext:string-to-octets text :external-format :utf-8 :end split))))
             (with-open-file (in "f" :element-type '(unsigned-byte 8))
               (let ((copy (make-array (length octets) :element-type '(unsigned-byte 8))))
                 (read-sequence copy in)
                 (equalp copy octets))))))))
(deftest-error nothing-is-above-any-depth file-error (directory "**/../"))
