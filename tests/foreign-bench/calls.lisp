;;;; The processor time of one call each way: LISP --script FILE.  It runs on SBCL too.

(defpackage #:corten-bench (:use #:common-lisp #:sb-alien))
(in-package #:corten-bench)

(defmacro measure (name count form)
  `(let ((start (get-internal-run-time)))
     (dotimes (index ,count) ,form)
     (format t "~A: ~,1F ns~%" ,name
             (/ (* 1d9 (- (get-internal-run-time) start)) internal-time-units-per-second ,count))))

(define-alien-callable successor int ((n int)) (1+ n))

(defun integer-calls (name)
  (measure name 20000000 (alien-funcall (extern-alien "abs" (function int int)) index)))

(defun run ()
  (integer-calls "abs")
  (#+sbcl sb-int:with-float-traps-masked #-sbcl sb-ext:with-float-traps-masked
      (:overflow :invalid :divide-by-zero)
    (integer-calls "abs, with traps masked"))
  (measure "strlen" 2000000
           (alien-funcall (extern-alien "strlen" (function int c-string)) "twenty characters..."))
  (let ((sap (alien-sap (alien-callable-function 'successor))))
    (measure "a call that calls back" 1000000
             (alien-funcall (sap-alien sap (function int int)) index))))

(run)
