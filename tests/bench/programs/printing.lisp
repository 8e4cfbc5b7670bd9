;;;; PRIN1 and PRINC of lists, symbols, strings, numbers and structures.

(in-package #:corten-bench)

(defstruct part name count)

(defun sample (number)
  (list 'order number :parts (vector (make-part :name "bolt \"M8\"" :count (* number 1001)) #\x)
        (/ number 8.0) (/ number 7) '(some |Mixed Case| symbols . here) (- (expt number 3))))

(defun run ()
  (let ((*package* (find-package '#:corten-bench))
        (*print-pretty* nil))
    (loop for number below 20000
          sum (length (prin1-to-string (sample number)))
          sum (length (princ-to-string (cdddr (cddr (sample number))))))))

(defparameter *expected* 3798164)
