;;;; Source files as editors save them, and the ports that edit their forms.

(in-package "CORTEN-TEST")

(defvar *loaded*)

(defun call-with-source-files (files function)
  "Writes FILES, a plist of names and strings or octets, and calls FUNCTION in their directory."
  (let ((*default-pathname-defaults*
          (pathname (format nil "/tmp/corten-sources-~D/" (sb-posix:getpid))))
        (*loaded* '()))
    (unwind-protect
         (loop for (name contents) on files by #'cddr
               do (with-open-file (file (ensure-directories-exist name)
                                        :direction :output :element-type :default)
                    (write-sequence contents file))
               finally (return (funcall function)))
      (sb-ext:delete-directory *default-pathname-defaults* :recursive t))))

(defun load-both-ways (name)
  "The value that the file NAME gives *LOADED*, if loading it and its FASL agree."
  (let ((from-source (progn (load name) (shiftf *loaded* '()))))
    (load (compile-file name :verbose nil))
    (if (equal from-source *loaded*) from-source (list :differs from-source *loaded*))))

(defun saved-as (format line-end &rest parts)
  "Loads a file of PARTS: strings, character codes, and :END for LINE-END."
  (let ((text (format nil "~{~A~}"
                      (loop for part in parts
                            collect (etypecase part
                                      (string part)
                                      (integer (code-char part))
                                      (keyword (map 'string #'code-char line-end)))))))
    (call-with-source-files (list "a.lisp" (sb-ext:string-to-octets text :external-format format))
                            (lambda () (map 'list #'char-code (load-both-ways "a.lisp"))))))

(defun sample-saved-as (format line-end first-line)
  (saved-as format line-end first-line "; a comment" :end 9 12 "(setq *loaded* (format nil \"" 233
            :end "a~" :end "   b\"))"))

(deftest encodings-and-line-ends
    (loop for (format first-line) in '((:utf-8 "") (:utf-8 #xFEFF) (:utf-16le #xFEFF)
                                       (:utf-16be #xFEFF) (:utf-32le #xFEFF) (:utf-32be #xFEFF)
                                       (:latin-1 ";; -*- mode: lisp; coding: latin-1 -*-")
                                       (:windows-1252 ";; -*- coding: windows-1252-dos -*-"))
          nconc (loop for line-end in '((10) (13 10) (13))
                      unless (equal (sample-saved-as format line-end first-line) '(233 10 97 98))
                        collect (list format line-end)))
  ())
(deftest return-among-line-feeds-is-data
    (saved-as :utf-8 '(10) "(setq *loaded*" :end "\"" 13 :end "\")") (13 10))
(deftest lone-return-among-pairs-is-data
    (saved-as :utf-8 '(13 10) "(setq *loaded*" :end "\"" 13 "a" :end "\")") (13 97 10))
(deftest undecodable-octet
    (let ((message (princ-to-string
                    (nth-value 1 (ignore-errors (saved-as :latin-1 '(10) :end "\"" 233 "\" "))))))
      (every (lambda (part) (search part message)) '("a.lisp:2:2" "#xE9" "coding: latin-1")))
  t)
(deftest-error utf-16-without-a-mark file-error (sample-saved-as :utf-16le '(10) ""))

(deftest fasls-end-to-end
    (call-with-source-files
     '("a.lisp" "(push 1 *loaded*)")
     (lambda ()
       (let ((fasl (sb-kernel:read-file-octets (compile-file "a.lisp" :verbose nil))))
         (flet ((load-with (tail)
                  (sb-kernel:write-file-atomically
                   "b.fasl" (concatenate '(vector (unsigned-byte 8)) fasl tail))
                  (handler-case (progn (load "b.fasl") (shiftf *loaded* '()))
                    (sb-ext:invalid-fasl () (list :refused *loaded*)))))
           (values (load-with fasl) (load-with (subseq fasl 0 (1- (length fasl)))))))))
  (1 1) (:refused ()))

;;;; Ports

(defun ported (source rules &key (marker "demo.asd") (checksum ""))
  "What SOURCE pushes on *LOADED* under a port with RULES, and whether its version was unknown."
  (call-with-source-files
   (list "src/demo.lisp" source marker ""
         "port.lisp" (format nil "(:library \"demo\" \"1\") (:marker \"demo.asd\")
                                  (:file \"src/demo.lisp\" ~A) ; a comment
                                  ~A" checksum rules))
   (lambda ()
     (let ((sb-impl::*ported-files* '()) (warned nil))
       (sb-ext:load-port "port.lisp")
       (handler-bind ((sb-ext:unknown-library-version (lambda (condition)
                                                        (setq warned t)
                                                        (muffle-warning condition))))
         (values (reverse (load-both-ways "src/demo.lisp")) warned))))))

(defun note (&rest objects) (setq *loaded* (revappend objects *loaded*)))

(deftest port-replaces
    (ported "(error \"Sorry, no\") (note 1 (+ 1 1) 3 (+ 1 1))"
            "(:replace (error \"Sorry\")) (:replace (+ * 1) :a (+ 2 1))")
  (1 :a 3 3 :a 3) t)
(deftest port-adds
    (ported "(note 2)"
            "(:append (note 5)) (:prepend (note 0)) (:before 2 1) (:after (note) (note 3))")
  (0 1 2 3 5) t)
(deftest port-in-context
    (ported "(note 1) (progn (note 1) (when t (note 1)))" "(:in (progn) :in (when) :replace 1 2)")
  (1 1 2) t)
(deftest port-conditionals
    (ported "(apply 'note `(#-(or this that) ... #+this no:such #+other 3))"
            "(:unless (or this) 1) (:when this 2)")
  (1 2) t)
(deftest port-meets-a-circle (ported "(note (car '#1=(1 . #1#)) 2)" "(:replace 2 3)") (1 3) t)
(deftest port-needs-its-marker (ported "(note 1)" "(:replace 1 2)" :marker "other.asd") (1) nil)
;; This is the published FNV-1a hash of no octets.
(deftest port-knows-the-version (ported "" "(:append (note 1))" :checksum "#x811C9DC5") (1) nil)
