;;;; Logical pathnames.

(in-package "CORTEN-TEST")

(setf (logical-pathname-translations "lp")
      '(("src;**;*.lisp.*" "/source/**/*.lisp") ("old;*.*.*" "LP:SRC;OLD;*.LISP")
        ("x;pre-*.*.*" "/x/*-post.*") ("round;*.*.*" "LP:ROUND;*.*.*"))
      (logical-pathname-translations "lp-here")
      `(("**;*.*.*" ,(merge-pathnames "**/*.*" (make-pathname :name nil :type nil
                                                              :defaults *load-truename*)))))

(deftest logical-components
    (let ((pathname (pathname "lp:;a;*;**;b.c.3")))
      (list (typep pathname 'logical-pathname) (host-namestring pathname) (pathname-device pathname)
            (pathname-directory pathname) (pathname-name pathname :case :common)
            (pathname-type pathname) (pathname-version pathname)))
  (t "LP" :unspecific (:relative "A" :wild :wild-inferiors) "B" "C" 3))
(deftest logical-namestrings
    (mapcar #'namestring (list "lp:a;b*c.d.newest" (parse-namestring "a;b" "lp")
                               (make-pathname :host "lp" :directory '(:absolute "a") :name "b")))
  ("LP:A;B*C.D.NEWEST" "LP:A;B" "LP:A;B"))
(deftest logical-merging
    (mapcar (lambda (name) (namestring (merge-pathnames name "lp:a;b.c" nil)))
            (list "d" ";e;f.g" "lp:h;"))
  ("LP:A;D.C" "LP:A;E;F.G" "LP:H;B.C"))
#+corten
(deftest physical-names-merge-with-logical-defaults
    (mapcar (lambda (name) (namestring (merge-pathnames name "lp:src;b.lisp" nil)))
            (list (make-pathname :type "fasl") "/tmp/" "a_b"))
  ("LP:SRC;B.FASL" "/tmp/b.lisp" "/source/a_b.lisp"))
(deftest logical-translation
    (mapcar (lambda (name) (namestring (translate-logical-pathname name)))
            '("lp:src;a;b;c.lisp" "lp:old;d.e" "lp:x;pre-f.g" "/physical"))
  ("/source/a/b/c.lisp" "/source/old/d.lisp" "/x/f-post.g" "/physical"))
(deftest logical-files
    (let ((name "lp-here:logical-pathnames.lisp"))
      (with-open-file (stream name)
        (list (read-line stream) (typep (pathname stream) 'logical-pathname)
              (equal (directory "lp-here:logical-*.lisp") (list (truename name))))))
  (";;;; Logical pathnames." t t))
(deftest logical-printing
    (let ((pathname (pathname "lp:a;b.c")))
      (equal (read-from-string (prin1-to-string pathname)) pathname))
  t)
(deftest defined-hosts-are-not-loaded (load-logical-pathname-translations "lp") nil)
(deftest-error no-translation file-error (translate-logical-pathname "lp:other;a"))
#+corten
(deftest-error circular-translation file-error (translate-logical-pathname "lp:round;a.b"))
(deftest-error logical-pathname-needs-a-host type-error (logical-pathname "a.b"))
(deftest-error logical-words parse-error (parse-namestring "lp:a_b"))
(deftest-error hosts-must-agree error (parse-namestring "lp:a" "lp-here"))
(deftest-error unknown-logical-host type-error (logical-pathname-translations "lp-none"))
