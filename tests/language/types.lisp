;;;; TYPEP, SUBTYPEP, TYPE-OF, COERCE and upgrading.

(in-package "CORTEN-TEST")

(defstruct typed-animal)
(defstruct (typed-dog (:include typed-animal)))
(defstruct typed-stone)
(deftype small-list (&optional (element '*)) `(or null (cons ,element null)))

(defun failing-rows (predicate rows)
  (remove-if (lambda (row) (apply predicate row)) rows))

(deftest typep-table
    (failing-rows (lambda (object type expected) (eq (not (typep object type)) (not expected)))
                  `((1 bit t) (2 bit nil) (5 (mod 5) nil) (5 (integer (4) (6)) t)
                    (-128 (signed-byte 8) t) (128 (signed-byte 8) nil) (,(expt 2 70) bignum t)
                    (1/2 (rational 0 (1/2)) nil) (1/2 (real 0.5 0.5) t) (0.5 (real * 1/3) nil)
                    (-0.0 (single-float 0.0) t) (0.0 (single-float (-0.0)) nil) (1d0 (float 0.0) t)
                    (#c(1 2) (complex integer) t) (#c(1.0 2.0) (complex double-float) nil)
                    (#\a standard-char t) (#\Tab standard-char nil) (:a keyword t) (a keyword nil)
                    (nil list t) (nil symbol t) (nil boolean t) (nil nil nil) (nil cons nil)
                    ((1 . a) (cons integer symbol) t) ((1 2) (cons * null) nil)
                    ("abc" (string 3) t) ("abc" (string 2) nil) ("abc" (vector t) nil)
                    (#(1 2) (simple-vector 2) t) (#*10 (array bit 1) t) (#*10 sequence t)
                    (#2a((1 2)) (simple-array t (1 *)) t) (#2a((1 2)) vector nil)
                    (,(make-array 2 :fill-pointer 1) simple-array nil)
                    (,(make-array 2 :fill-pointer 1) (vector t 2) t)
                    (a (and integer (satisfies evenp)) nil) (2 (and integer (satisfies evenp)) t)
                    (,(make-typed-dog) typed-animal t) (,(make-typed-animal) typed-dog nil)
                    ((1) (small-list integer) t) ((1 2) small-list nil) (,#'car function t)))
  nil)

(deftest subtypep-table
    (failing-rows (lambda (first second expected)
                    (equal (multiple-value-list (subtypep first second)) (list expected t)))
                  '((bit fixnum t) (fixnum bit nil) (integer (or fixnum bignum) t)
                    ((integer 0 9) (or (integer 0 4) (integer 5 9)) t)
                    ((rational 0 9) (or (rational 0 4) (rational 5 9)) nil)
                    ((rational 0 1) (or (rational 0 (1/2)) (rational 1/2 1)) t)
                    ((integer 1 3) (member 1 2 3) t) ((integer (1) (2)) nil t)
                    ((real 0 1) (real -1 2) t) ((member 0.0 -0.0) (single-float 0.0 0.0) t)
                    (null symbol t) (list cons nil) ((and list symbol) null t) (t (or atom cons) t)
                    ((member :a :b) keyword t) (keyword symbol t) (symbol keyword nil)
                    ((not number) (not integer) t) (standard-char base-char t)
                    ((cons (or bit symbol)) (or (cons bit) (cons symbol)) t)
                    ((cons nil t) nil t) ((cons integer) (cons fixnum) nil)
                    ((simple-string 3) vector t) (string (vector t) nil)
                    ((array t (2 3)) (array * (* 3)) t) ((array t 2) (array t (2 *)) nil)
                    ((complex single-float) (complex float) t) (complex real nil)
                    (typed-dog typed-animal t) (typed-animal typed-dog nil)
                    ((and typed-dog typed-stone) nil t) (typed-dog structure-object t)
                    (simple-type-error error t) (error warning nil) (reader-error stream-error t)
                    ((and integer (satisfies evenp)) number t) ((small-list bit) list t)))
  nil)

(deftest subtypep-cannot-see-predicates (subtypep 'integer '(satisfies unknown-predicate)) nil nil)
(deftest subtypep-follows-redefinition
    (loop for definition in '('integer 'symbol)
          do (eval `(deftype redefined-type () ,definition))
          collect (subtypep 'redefined-type 'number))
  (t nil))

(deftest-error typep-malformed error (typep 1 (list 'integer 'a)))
(deftest-error typep-unknown error (typep 1 (gensym)))
(deftest-error typep-function-type error (typep #'car (list 'function '(t) t)))

(deftest upgrading
    (mapcar #'upgraded-array-element-type
            '(bit (integer 0 200) (integer -1 1) standard-char (float 0.0 1.0)
              (double-float 0d0) nil))
  (bit (unsigned-byte 8) (signed-byte 8) base-char t double-float nil))

(deftest coerce-numbers
    (list (coerce 1 'float) (coerce 1/2 'double-float) (coerce 1d0 'single-float)
          (coerce 1 'complex) (coerce 1.0 'complex) (coerce 1 '(complex double-float))
          (coerce 1 '(float 0.0 2.0)))
  (1.0 0.5d0 1.0 1 #c(1.0 0.0) #c(1d0 0d0) 1.0))
(deftest coerce-others
    (list (coerce "a" 'character) (coerce '(#\a) 'string) (coerce #(1) 'list)
          (funcall (coerce '(lambda () 1) 'function)) (funcall (coerce '1+ 'function) 1))
  (#\a "a" (1) 1 2))
(deftest-error coerce-out-of-range type-error (coerce (eval 3) '(float 0.0 2.0)))
(deftest-error coerce-impossible type-error (coerce (eval 1.5) 'integer))

;;;; Properties

(defparameter *typed-samples*
  (list 0 1 -1 2 3 -3 (expt 2 64) 1/2 -5/2 0.0 1.0 2.5 -1.0 1d0 -2d0 #c(1 2) #c(1.0 2.0) #\a
        (code-char 955) nil t :a 'a '(1) '(1 . 2) '(a (2)) '(nil . a) "a" "ab" #(1) #()
        #*10 #2a((1 2)) (make-array 2 :adjustable t :fill-pointer 1) #'car (make-typed-animal)
        (make-typed-dog) (make-typed-stone) (make-condition 'error)
        (make-condition 'simple-warning)))

(defun random-type (random depth)
  (labels ((pick (list) (nth (funcall random (length list)) list))
           (part () (random-type random (1- depth)))
           (bound (&optional (scale 1))
             (let ((number (* scale (- (funcall random 7) 3))))
               (pick (list '* number number (list number))))))
    (case (if (plusp depth) (funcall random 12) (+ 5 (funcall random 7)))
      (0 `(and ,(part) ,(part)))
      (1 `(or ,(part) ,(part)))
      ((2 3) `(not ,(part)))
      (4 `(cons ,(part) ,(part)))
      (5 `(integer ,(bound) ,(bound)))
      (6 `(,(pick '(rational real)) ,(bound 1/2) ,(bound 1/2)))
      (7 `(member ,(pick *typed-samples*) ,(pick *typed-samples*)))
      (8 `(,(pick '(array simple-array)) ,(pick '(* t bit character))
           ,(pick '(* 1 2 (1) (2) (1 *) (* 2)))))
      (t (pick '(t nil atom list null symbol keyword number fixnum bignum ratio float double-float
                 complex (complex float) character base-char string vector sequence simple-vector
                 function typed-animal typed-dog typed-stone condition error warning))))))

;;; Another Lisp may take very long over these types, and may say that it cannot tell.
#+corten
(deftest-property subtypep-agrees-with-typep (random 1500)
  (let ((first (random-type random 3)) (second (random-type random 3)))
    (or (not (subtypep first second))
        (every (lambda (object) (or (not (typep object first)) (typep object second)))
               *typed-samples*))))

#+corten
(deftest-property membership-is-a-subtype-question (random 1500)
  (let ((type (random-type random 3))
        (object (nth (funcall random (length *typed-samples*)) *typed-samples*)))
    (equal (multiple-value-list (subtypep `(eql ,object) type))
           (list (and (typep object type) t) t))))

#+corten
(deftest-property subtypep-is-exact (random 500)
  (let* ((a (random-type random 3)) (b (random-type random 3))
         (joined `(not (or ,a ,b))) (parted `(and (not ,a) (not ,b))))
    (and (nth-value 1 (subtypep a b))
         (eq (subtypep a b) (subtypep `(not ,b) `(not ,a)))
         (subtypep joined parted)
         (subtypep parted joined))))

(deftest type-of-is-a-type
    (remove-if (lambda (object) (typep object (type-of object))) *typed-samples*)
  nil)
