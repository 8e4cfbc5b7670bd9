;;;; Times the programs of the public cl-bench suite, from a copy of it.  Its table of benchmarks
;;;; is read as data, so that each runs as often as the suite says, timed like our own.

(in-package #:corten-bench)

(defparameter *cl-bench-files*
  '("arrays" "bignum" "boehm-gc" "clos" "crc40" "deflate" "gabriel" "hash" "math" "ratios"
    "richards" "misc"))

(defun cl-bench-table (directory)
  (with-open-file (in (merge-pathnames "tests.lisp" directory))
    (let ((*package* (find-package '#:cl-bench)))
      (loop for form = (read in nil)
            while form
            when (string= (first form) '#:defbench)
              collect (cons (second form) (mapcar #'eval (cddr form)))))))

(defun copy-octets (source target)
  (with-open-file (in source :element-type '(unsigned-byte 8))
    (with-open-file (out (ensure-directories-exist target)
                         :direction :output :element-type '(unsigned-byte 8) :if-exists :supersede)
      (let ((octets (make-array (file-length in) :element-type '(unsigned-byte 8))))
        (write-sequence octets out :end (read-sequence octets in))))))

(defun load-cl-bench (directory)
  "The suite writes beside its sources, so it is given a copy of them."
  (dolist (part '("files/" "misc/"))
    (dolist (file (directory (merge-pathnames "*.*" (merge-pathnames part directory))))
      (when (pathname-name file)
        (copy-octets file (merge-pathnames (file-namestring file) (scratch-file part))))))
  (load (merge-pathnames "package.lisp" directory))
  (loop for (name part) in '((#:*root-dir* "") (#:*output-dir* "") (#:*misc-dir* "misc/"))
        do (eval `(defparameter ,(intern (string name) '#:cl-bench) ,(scratch-file part))))
  (dolist (name *cl-bench-files*)
    (load-compiled (scratch-file (format nil "files/~A.lisp" name)) :strict nil)))

(defun measure-cl-bench (directory &optional names)
  "Leaves out, on both sides, what the suite disables for SBCL."
  (quietly (load-cl-bench directory))
  (loop for (name . options) in (cl-bench-table directory)
        do (destructuring-bind (&key function setup (runs 1) disabled-for &allow-other-keys) options
             (when (and (not (member :sbcl disabled-for))
                        (or (null names) (member name names :test #'string-equal)))
               (sb-ext:gc :full t)
               (when setup
                 (quietly (funcall setup)))
               (measure name (lambda () (loop repeat runs do (funcall function))) nil)))))
