;;;; The public packages export only what is defined, and the manual names all of it.

(in-package "CORTEN-TEST")

(defparameter *public-packages*
  (remove-if-not #'find-package '("SB-EXT" "SB-SYS" "SB-DEBUG" "SB-MOP" "SB-GRAY" "SB-THREAD"
                                  "SB-ALIEN" "SB-BSD-SOCKETS" "SB-POSIX" "SB-SPROF"
                                  "SB-INTROSPECT")))

(defun extensions-that-are-not (predicate)
  (loop for package in *public-packages*
        nconc (loop for symbol being the external-symbols of package
                    unless (or (eq (symbol-package symbol) (symbol-package 'car))
                               (funcall predicate symbol))
                      collect symbol)))

(defun extension-defined-p (symbol)
  (or (fboundp symbol) (boundp symbol) (find-class symbol nil)
      (some (lambda (key) (sb-kernel:info symbol key)) '(:type-expander :symbol-macro :alien-type))
      ;; The rest are only words of a syntax: declarations, and the heads of C's types.
      (member symbol '(sb-ext:always-bound sb-ext:disable-package-locks sb-ext:enable-package-locks
                       sb-ext:freeze-type sb-ext:global sb-ext:inhibit-warnings sb-ext:maybe-inline
                       sb-ext:muffle-conditions sb-ext:unmuffle-conditions
                       sb-alien:enum sb-alien:signed sb-alien:struct sb-alien:unsigned))
      (ignore-errors (eval `(sb-alien:alien-size (* ,symbol))))))

(defun words-of-the-manual (directory)
  (let ((words (make-hash-table :test 'equalp)))
    (dolist (page (directory (merge-pathnames "*.md" directory)) words)
      (with-open-file (stream page)
        (flet ((delimiter-p (character) (find character " `():,.|#'")))
          (loop for line = (read-line stream nil)
                while line
                do (loop for start = 0 then (1+ end)
                         for end = (position-if #'delimiter-p line :start start)
                         do (setf (gethash (subseq line start end) words) t)
                         while end)))))))

(defparameter *manual* (words-of-the-manual (merge-pathnames "../../docs/" *load-truename*)))

(deftest extensions-are-defined (extensions-that-are-not #'extension-defined-p) ())
(deftest extensions-are-in-the-manual
    (extensions-that-are-not (lambda (symbol) (gethash (symbol-name symbol) *manual*)))
  ())

(deftest the-protocol-has-its-standard-names
    (multiple-value-list (find-symbol "COMPUTE-APPLICABLE-METHODS" "SB-MOP"))
  (compute-applicable-methods :external))

(defvar *seen-globally* 1)
(sb-ext:define-load-time-global *made-at-load-time* (list 2))

(deftest global-values
    (let ((*seen-globally* :bound))
      (incf (sb-ext:symbol-global-value '*seen-globally*))
      (values *seen-globally* (sb-ext:symbol-global-value '*seen-globally*) *made-at-load-time*))
  :bound 2 (2))

(deftype pair-of (type) `(cons ,type ,type))
(deftype bit-pair () '(pair-of bit))

(deftest expanding-types
    (values (multiple-value-list (sb-ext:typexpand-1 'bit-pair))
            (multiple-value-list (sb-ext:typexpand 'bit-pair))
            (multiple-value-list (sb-ext:typexpand 'cons))
            (mapcar #'sb-ext:valid-type-specifier-p '(bit-pair (pair-of) (or bit no-such-type))))
  ((pair-of bit) t) ((cons bit bit) t) (cons nil) (t nil nil))

(deftest asking-about-objects
    (values (coerce (sb-ext:array-storage-vector #2A((1 2) (3 4))) 'list)
            (mapcar #'sb-ext:weak-vector-p (list (sb-ext:make-weak-vector 1) (vector 1) 1))
            (mapcar #'sb-ext:float-denormalized-p (list least-positive-double-float 0d0 1f0)))
  (1 2 3 4) (t nil nil) (t nil nil))

(deftest the-least-nursery
    (progn (setf (sb-ext:bytes-consed-between-gcs) 20000000)
           (sb-ext:gc)
           (prog1 (>= (sb-ext:bytes-consed-between-gcs) 20000000)
             (setf (sb-ext:bytes-consed-between-gcs) 0)))
  t)

(deftest waiting-for-a-form
    (let ((count 0))
      (values (sb-ext:wait-for (and (= (incf count) 3) count)) (sb-ext:wait-for nil :timeout 0.01)))
  3 nil)
