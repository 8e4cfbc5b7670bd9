;;;; Non-local exits through cleanups and special bindings.

(in-package #:corten-bench)

(defvar *depth* 0)
(defvar *cleanups* 0)

(defun descend (levels leave)
  (let ((*depth* (1+ *depth*)))
    (unwind-protect (if (zerop levels)
                        (funcall leave *depth*)
                        (descend (1- levels) leave))
      (incf *cleanups*))))

(defun run ()
  (let ((*cleanups* 0) (total 0))
    (dotimes (step 3000000 (list total *cleanups*))
      (incf total (catch 'done (descend 3 (lambda (depth) (throw 'done depth)))))
      (incf total (block done (descend 2 (lambda (depth) (return-from done depth))))))))

(defparameter *expected* '(21000000 21000000))
