;;;; What the port of ASDF and UIOP supplies.  Run it with tests/run.lisp, in a scratch directory.

(in-package "CORTEN-TEST")

(require :asdf)

(defun write-text (name text)
  (with-open-file (file (ensure-directories-exist (uiop:parse-native-namestring name))
                        :direction :output :if-exists :supersede :element-type :default)
    (write-sequence text file)))

(defun file-names (pathnames)
  (sort (mapcar (lambda (pathname) (uiop:native-namestring (enough-namestring pathname))) pathnames)
        #'string<))

(deftest identity (values (uiop:implementation-type) (uiop:featurep :sbcl) (uiop:os-unix-p))
  :corten nil t)
(deftest environment
    (values (progn (setf (uiop:getenv "CORTEN_TEST") "a b") (uiop:getenv "CORTEN_TEST"))
            (progn (setf (uiop:getenv "CORTEN_TEST") nil) (uiop:getenv "CORTEN_TEST")))
  "a b" nil)
(deftest working-directory
    (uiop:with-current-directory ("/usr/") (uiop:native-namestring (uiop:getcwd)))
  "/usr/")
(deftest directories
    (progn (write-text "tree/a*[1].txt" "a")
           (write-text "tree/inner/b" "b")
           (sb-posix:symlink "inner/b" "tree/link")
           (uiop:rename-file-overwriting-target "tree/inner/b" "tree/inner/c.d")
           (values (file-names (uiop:directory-files "tree/"))
                   (file-names (uiop:subdirectories "tree/"))
                   (uiop:read-file-string "tree/inner/c.d")
                   (progn (uiop:delete-directory-tree (truename "tree/") :validate t)
                          (uiop:directory-exists-p "tree/"))))
  ("tree/a*[1].txt" "tree/link") ("tree/inner/") "b" nil)

(deftest run-words (uiop:run-program '("printf" "%s" "$a *") :output :string) "$a *" nil 0)
(deftest run-shell
    (uiop:run-program "echo a; echo b >&2; exit 3" :output :lines :error-output :line
                                                   :ignore-error-status t)
  ("a") "b" 3)
(deftest run-with-input (uiop:run-program '("tr" "a" "c") :input '("a b") :output :lines)
  ("c b") nil 0)
(deftest run-elsewhere (uiop:run-program "pwd" :directory "/usr/" :output :line) "/usr" nil 0)
(deftest run-into-a-stream
    (with-output-to-string (*standard-output*) (uiop:run-program '("printf" "a") :output t))
  "a")
(deftest run-into-a-file
    (progn (uiop:run-program '("printf" "a") :output "out")
           (uiop:run-program "printf b" :output "out" :if-output-exists :append)
           (uiop:read-file-string "out"))
  "ab")
(deftest-error run-fails uiop:subprocess-error (uiop:run-program '("false")))
(deftest launch
    (let ((process (uiop:launch-program '("cat") :input :stream :output :stream)))
      (write-line "a" (uiop:process-info-input process))
      (finish-output (uiop:process-info-input process))
      (values (read-line (uiop:process-info-output process))
              (and (uiop:process-alive-p process) t)
              (progn (uiop:terminate-process process)
                     (multiple-value-list (uiop:wait-process process)))
              (progn (uiop:close-streams process) (uiop:process-alive-p process))))
  "a" t (143 15) nil)

(deftest policy-stays-inside
    (let ((before (uiop:get-optimization-settings)))
      (values (uiop:with-optimization-settings ('((debug 3)))
                (assoc 'debug (uiop:get-optimization-settings)))
              (equal before (uiop:get-optimization-settings))))
  (debug 3) t)

(deftest system-with-a-built-in-module
    (progn (write-text "demo/demo.asd"
                       "(defsystem \"demo\" :depends-on (\"sb-posix\" (:require \"sb-posix\"))
                          :serial t :components ((:file \"a\") (:file \"b\")))")
           (write-text "demo/a.lisp"
                       (sb-ext:string-to-octets (format nil "~C(defun cl-user::demo () \"~C\")"
                                                        (code-char #xFEFF) (code-char 955))
                                                :external-format :utf-16le))
           (write-text "demo/b.lisp" "(defvar cl-user::*demo* (cl-user::demo))")
           (asdf:load-asd (truename "demo/demo.asd"))
           (require :demo)
           (char-code (char (symbol-value 'cl-user::*demo*) 0)))
  955)
(deftest inferred-system-with-a-local-nickname
    (progn (write-text "near/near.asd" "(defsystem \"near\" :class :package-inferred-system)")
           (write-text "near/a.lisp" "(defpackage :near/a (:export #:x))")
           (write-text "near/b.lisp" "(uiop:define-package :near/b (:local-nicknames (:a :near/a)))
                                      (in-package :near/b) (cl:defvar a:x 7)")
           (asdf:load-asd (truename "near/near.asd"))
           (asdf:load-system "near/b")
           (symbol-value (find-symbol "X" "NEAR/A")))
  7)
(deftest bundle
    (progn (asdf:operate 'asdf:compile-bundle-op "demo")
           (makunbound 'cl-user::*demo*)
           (load (first (asdf:output-files 'asdf:compile-bundle-op "demo")))
           (boundp 'cl-user::*demo*))
  t)
