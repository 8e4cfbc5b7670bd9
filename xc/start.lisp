;;;; What a host loads, from the root of the checkout, to become the cross-compiler.
;;;;
;;;; Everything under xc/ is portable ANSI Common Lisp without CLOS or LOOP.  The files loaded here
;;;; mention no SB! package.  The others are loaded once the system's packages exist.

(defpackage "CORTEN-XC"
  (:use "COMMON-LISP")
  (:export "RUN-STAGE" "LOAD-CROSS-COMPILER" "CROSS-COMPILE-FILE" "REPORT-UNDEFINED-NAMES"
           "*KEEP-GOING*" "*CATCH-ERRORS*"))

(in-package "CORTEN-XC")

;; A host that compiles form by form would remark on every forward reference.
(handler-bind ((style-warning #'muffle-warning))
  (load "xc/standard-names.lisp")
  (load "xc/reader.lisp")
  (load "xc/packages.lisp")
  (load "xc/stages.lisp"))
