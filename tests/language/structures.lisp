;;;; DEFSTRUCT and its options.

(in-package "CORTEN-TEST")

(defstruct test-point "A point." (x 0 :type integer) (y 1) (tag :none :read-only t))
(defstruct (test-spot (:include test-point (y 2 :type fixnum)) (:conc-name spot-)) radius)
(defstruct (test-raw (:constructor test-raw (d s u i)) (:constructor test-blank-raw (&aux d s u i)))
  (d 0d0 :type double-float) (s 0f0 :type single-float) (boxed (list 1))
  (u 0 :type (unsigned-byte 64)) (i 0 :type (signed-byte 64)))
(defstruct (test-boa (:constructor test-boa (a &optional b (c 30 p) &rest d &key e &aux (f (1+ a))))
                     (:copier nil) (:predicate is-test-boa))
  a (b 2) (c 3) d (e 5) f (g 7) p)
(defstruct (test-row (:type list) :named (:initial-offset 1)) (a 1))
(defstruct (test-long-row (:type list) :named (:include test-row)) (b 2))
(defstruct (test-bytes (:type (vector (unsigned-byte 8)))) (a 1) (b 2))
(defstruct (test-tagged (:type vector) :named) a)
(defstruct (test-shown
            (:print-object (lambda (object stream) (princ (test-shown-a object) stream))))
  a)
(defstruct (test-shown-too (:include test-shown)))
(defstruct (test-same-prefix (:include test-point) (:conc-name test-point-)) z)
(let ((count 0))
  (defstruct test-counted (number (incf count))))

(deftest structure-defaults
    (let ((p (make-test-point :y 5)))
      (list (test-point-x p) (test-point-y p) (test-point-tag p) (setf (test-point-x p) 3)
            (funcall #'test-point-x p) (test-point-p p) (test-point-p 1)))
  (0 5 :none 3 3 t nil))
(deftest structure-documentation (documentation 'test-point 'structure) "A point.")
(deftest read-only-slot (fboundp '(setf test-point-tag)) nil)
(deftest-error constructor-checks type-error (make-test-point :x (read-from-string "a")))
(deftest-error writer-checks type-error
  (setf (test-point-x (make-test-point)) (read-from-string "a")))
(deftest-error reader-checks type-error (spot-radius (eval '(make-test-point))))
(deftest-error included-type-checks type-error (make-test-spot :y (read-from-string "a")))
(deftest structure-inclusion
    (let ((s (make-test-spot :radius 3)))
      (list (test-point-y s) (spot-x s) (spot-radius s) (test-point-p s)
            (test-spot-p (make-test-point))))
  (2 0 3 t nil))
(deftest inherited-accessor-stays
    (list (test-point-x (make-test-point)) (test-point-z (make-test-same-prefix :z 1)))
  (0 1))
(deftest raw-slots-and-copies
    (let* ((a (test-raw 1.5d0 2.5f0 (1- (expt 2 64)) (- (expt 2 63)))) (b (copy-test-raw a)))
      (setf (test-raw-d a) 0d0)
      (list (test-raw-d b) (test-raw-s b) (test-raw-u b) (test-raw-i b)
            (eq (test-raw-boxed a) (test-raw-boxed b))))
  (1.5d0 2.5f0 #xFFFFFFFFFFFFFFFF #x-8000000000000000 t))
(deftest uninitialized-slots
    (let ((a (test-blank-raw))) (setf (test-raw-u a) 4) (test-raw-u a))
  4)
(deftest positional-constructor
    (mapcar (lambda (s)
              (list (test-boa-b s) (test-boa-c s) (test-boa-d s) (test-boa-e s) (test-boa-f s)
                    (test-boa-g s) (test-boa-p s) (is-test-boa s)))
            (list (test-boa 1) (test-boa 1 8 9 :e 0)))
  ((2 30 nil 5 2 7 nil t) (8 9 (:e 0) 0 2 7 t t)))
(deftest suppressed-functions (list (fboundp 'make-test-boa) (fboundp 'copy-test-boa)) (nil nil))
(deftest list-structures
    (let ((row (make-test-long-row)))
      (list row (test-row-a row) (test-row-p row) (test-long-row-p (make-test-row)) (test-row-p 1)))
  ((nil test-row 1 test-long-row 2) 1 t nil nil))
(deftest vector-structures
    (list (make-test-bytes :b 9) (typep (make-test-bytes) '(vector (unsigned-byte 8)))
          (make-test-tagged :a 1) (test-tagged-p (make-test-tagged)) (test-tagged-p #()))
  (#(1 9) t #(test-tagged 1) t nil))
(deftest default-sees-its-environment
    (- (test-counted-number (make-test-counted)) (test-counted-number (make-test-counted)))
  -1)
(deftest printer-is-inherited (prin1-to-string (make-test-shown-too :a 4)) "4")
(deftest structure-round-trip
    (let ((*package* (find-package "CORTEN-TEST")) (s (make-test-spot :x 4 :radius "r")))
      (equalp s (read-from-string (prin1-to-string s))))
  t)
(deftest malformed-structures
    (count-if (lambda (form) (ignore-errors (macroexpand form)))
              '((defstruct (s (:colour 1))) (defstruct s a a) (defstruct (s (:include test-none)))
                (defstruct (s (:initial-offset 1))) (defstruct (s (:include test-point (w))))
                (defstruct (s (:type list) (:include test-point)))))
  0)
