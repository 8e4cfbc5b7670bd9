;;;; Random forms on data other than integers and floats: objects of unknown type, lists, strings,
;;;; vectors that are not simple, and complexes.  With them come the loops without calls that the
;;;; optimiser peels and hoists from, and the sequence functions that it opens.

(in-package "CORTEN-RANDOM")

(defparameter *object-types*
  '(null list cons symbol keyword character base-char fixnum bignum integer ratio rational float
    single-float double-float real number complex (complex double-float) string simple-string
    simple-base-string vector simple-vector array sequence point function atom (integer 0 3)
    (member nil :a 1) (eql #\a) (double-float 0d0) (real (0) 5) (cons integer) (array t)
    (simple-array double-float (*)) (vector * 4) (simple-array * 2) (vector (unsigned-byte 8))))

;;;; Values

(defun random-character ()
  (code-char (pick '(32 48 55 65 90 97 97 98 122 127 200 223 955 70000))))

(defun random-vector (type element)
  "Four values of the function ELEMENT, in a vector that may be displaced or have a fill pointer."
  (flet ((contents (length &rest options)
           (apply #'make-array length :element-type type
                                      :initial-contents (loop repeat length
                                                              collect (funcall element))
                                      options)))
    (one-of (4 (contents 4))
            (1 (contents 6 :fill-pointer 4 :adjustable t))
            (1 (make-array 4 :element-type type :displaced-to (contents 7)
                             :displaced-index-offset 2)))))

(defun random-string ()
  (one-of (2 (random-vector 'character #'random-character))
          (1 (random-vector 'base-char (lambda () (pick '(#\a #\b #\Z #\7)))))))

(defun random-list ()
  (loop repeat 4 collect (random-integer)))

(defun random-complex (format)
  (complex (random-float format) (random-float format)))

(defun random-atom ()
  (and (plusp (roll 8))
       (one-of (2 (pick '(t :a :b))) (4 (random-integer)) (2 (random-character))
               (2 (random-float (pick '(single-float double-float)))) (1 (/ (random-integer) 3))
               (1 (random-complex (pick '(single-float double-float rational)))))))

(defun random-sequence ()
  (one-of (2 (random-list))
          (2 (random-vector t #'random-integer))
          (1 (random-vector '(unsigned-byte 8) (lambda () (roll 5))))))

(defun data-arguments ()
  "Values for the parameters OBJECT, LIST, SEQUENCE, STRING, FLOATS and Z."
  (list (case (roll 10)
          ((0 1) (random-sequence))
          (2 (random-string))
          (3 (make-point))
          (t (random-atom)))
        (random-list) (random-sequence) (random-string)
        (coerce (loop repeat 4 collect (random-float 'double-float))
                '(simple-array double-float (*)))
        (random-complex 'double-float)))

(defun data-declarations ()
  (loop for (name . types) in '((list list cons) (sequence sequence) (string string vector)
                                (floats (simple-array double-float (*)) (array double-float))
                                (z (complex double-float) number))
        when (plusp (roll 3))
          collect `(type ,(pick types) ,name)))

;;;; Forms

(defun index-form (size)
  (one-of (4 (roll 4))
          (4 (let ((name (second (in-scope :counter))))
               (and name (one-of (8 name) (1 `(- 3 ,name)) (1 `(1+ ,name))))))
          (3 (fitted (integer-form size) '(integer 0 3)))))

(defun object-type ()
  (one-of (6 (pick *object-types*))
          (2 (list (pick '(or or and)) (object-type) (object-type)))
          (1 `(not ,(object-type)))))

(defun object-variable ()
  (second (in-scope :object)))

(defun object-form (size)
  (flet ((sub () (object-form (part size 2))))
    (if (< size 2)
        (one-of (3 (object-variable)) (1 `',(random-atom)))
        (one-of (3 (integer-form size)) (2 (float-form size)) (2 (character-form size))
                (2 (complex-form size)) (2 (sequence-form size)) (3 (search-form size))
                (2 (number-form size)) (1 `(cons ,(sub) ,(sub))) (1 `(opaque ,(sub)))
                (3 `(if ,(test-form (part size 3)) ,(sub) ,(sub)))
                (2 `(setq ,(object-variable) ,(sub)))))))

(defun number-form (size)
  "A form for a real number of a type that is not known until it runs."
  (flet ((sub () (number-form (part size 2))))
    (if (< size 2)
        (one-of (3 (let ((name (object-variable))) `(if (realp ,name) ,name ,(integer-leaf))))
                (1 (integer-leaf)) (1 (float-form 1)) (1 (/ (random-integer) 3)))
        (one-of (6 (list (pick '(+ - * min max)) (sub) (sub)))
                (2 (list (pick '(- abs 1+ signum)) (sub)))
                (1 `(/ ,(sub) ,(pick '(2 3 -4 2d0))))
                (1 `(expt ,(sub) ,(roll 4)))
                (1 `(,(pick '(mod rem)) ,(sub) ,(pick '(2 -3 1/2 2f0))))))))

(defun complex-form (size)
  (flet ((sub () (complex-form (part size 2))) (real () (float-form (part size 2))))
    (if (< size 2)
        (one-of (3 'z) (1 (random-complex (pick '(single-float double-float)))))
        (one-of (4 (list (pick '(+ - *)) (sub) (sub)))
                (1 (list (pick '(+ - *)) (sub) (real)))
                (1 (list (pick '(+ - *)) (number-form (part size 2)) (sub)))
                (1 (list (pick '(- conjugate)) (sub)))
                (2 `(complex ,(real) ,(real)))
                (1 `(setq z (coerce ,(sub) '(complex double-float))))))))

(defun character-form (size)
  (if (< size 2)
      (random-character)
      (one-of (4 `(,(pick '(char aref elt)) string ,(index-form (1- size))))
              (2 `(,(pick '(char-upcase char-downcase)) ,(character-form (1- size))))
              (1 `(code-char ,(fitted (integer-form (1- size)) '(integer 0 255))))
              (1 (let ((name (object-variable))) `(if (characterp ,name) ,name #\b))))))

(defun element-function (size)
  (let ((name (fresh "P")))
    `(lambda (,name) ,(with-scope ((list :integer name t)) (integer-form size)))))

(defun pure-test ()
  "A predicate without effects, for functions that may call it in any order."
  (one-of (1 `#',(pick '(evenp plusp zerop)))
          (1 `(lambda (element) (,(pick '(< >= eql)) element ,(integer-leaf))))))

(defun keyword-forms (&rest keywords)
  (loop for keyword in keywords
        when (zerop (roll 3))
          append (list keyword (ecase keyword
                                 (:start (fitted (integer-leaf) '(integer 0 1)))
                                 (:end (pick '(nil 1 3 4 4 5)))
                                 (:from-end (pick '(t nil)))
                                 (:key `#',(pick '(- 1+ abs identity)))
                                 (:test `#',(pick '(eql = < equal)))))))

(defun sequence-form (size)
  "A form for a sequence of integers."
  (flet ((sub () (sequence-form (part size 2))) (integer () (integer-form (part size 3))))
    (if (< size 2)
        (pick '(list sequence sequence vector *table*))
        (one-of (2 `(,(pick '(list vector)) ,@(loop repeat (roll 5) collect (integer))))
                (1 `(make-array 4 :element-type ',(first (pick *element-types*))
                                  :initial-element (logand 1 ,(integer))))
                (1 `(cons ,(integer) list))
                (1 `(nthcdr ,(index-form (1- size)) list))
                (1 `(mapcar ,(element-function (1- size)) (copy-list list)))
                (1 `(,(pick '(remove-if remove-if-not)) ,(pure-test) ,(sub)
                     ,@(keyword-forms :key)))
                (1 `(coerce ,(sub) ',(pick '(list vector simple-vector))))
                (1 `(concatenate ',(pick '(list vector)) ,(sub) ,(sub)))
                (1 `(,(pick '(reverse copy-seq)) ,(sub)))
                (1 `(subseq ,(sub) ,(roll 2)))
                (1 `(if ,(test-form (part size 3)) ,(sub) ,(sub)))))))

(defun search-form (size)
  (let ((sequence (sequence-form (part size 2))))
    (one-of (3 `(,(pick '(find position count)) ,(integer-form (part size 2)) ,sequence
                 ,@(keyword-forms :test :end :key :start :from-end)))
            (3 `(,(pick '(find-if position-if position-if-not count-if)) ,(pure-test) ,sequence
                 ,@(keyword-forms :from-end :start :end :key)))
            (1 `(,(pick '(some every notany notevery)) ,(pure-test) ,sequence))
            (1 `(member ,(integer-form (part size 2)) list ,@(keyword-forms :key :test)))
            (1 `(member ,(object-form (part size 2))
                        ',(loop repeat (roll 4) collect (random-atom))))
            (2 `(reduce #',(pick '(+ - max)) ,sequence :initial-value ,(integer-leaf)
                        ,@(keyword-forms :key :from-end))))))

(defun guarded-form ()
  "A form that uses an object as what a test has shown it to be."
  (let ((name (object-variable)))
    (destructuring-bind (type use)
        (pick `((integer (logand ,name 255)) (fixnum (1+ ,name)) (character (char-code ,name))
                (cons (digest (car ,name))) (list (length (list (cdr ,name))))
                (vector (length ,name)) (point (point-x ,name)) ((vector t 4) (aref ,name 3))
                (simple-string (char-code (schar ,name 0))) (ratio (denominator ,name))
                ((float -1e6 1e6) (values (floor ,name))) (symbol (length (symbol-name ,name)))
                ((simple-array (unsigned-byte 8) (4)) (aref ,name 2))))
      (one-of (12 `(if (typep ,name ',type) ,use ,(integer-leaf)))
              (1 `(if ,(test-form 3) ,use ,(integer-leaf)))))))

(defun data-place (size)
  (one-of (2 `(,(pick '(car cadr third)) list))
          (1 `(nth ,(index-form size) list))
          (2 `(elt sequence ,(index-form size)))
          (3 `(aref *table* ,(index-form size)))))

(defun data-integer-form (size)
  (one-of (4 `(digest ,(object-form (1- size))))
          (3 (guarded-form))
          (3 (data-place (1- size)))
          (1 `(length ,(sequence-form (1- size))))
          (1 `(char-code ,(character-form (1- size))))
          (3 `(progn ,(loop-form (part size 1)) ,(integer-leaf)))
          (2 (let ((name (fresh "O")))
               `(let ((,name ,(object-form (part size 3))))
                  ,(with-scope ((list :object name))
                     `(+ ,(integer-form (part size 2)) (digest ,name))))))))

(defun data-float-form (size)
  (one-of (2 `(aref floats ,(index-form (1- size))))
          (1 `(setf (aref floats ,(index-form (part size 3))) (float ,(float-form (1- size)) 1d0)))
          (1 `(,(pick '(realpart imagpart)) ,(complex-form (1- size))))
          (1 `(float ,(number-form (1- size)) 1d0))))

(defun data-test-form (size)
  (flet ((object () (object-form (part size 2))) (letter () (character-form (part size 2))))
    (one-of (4 `(typep ,(object) ',(object-type)))
            (1 `(,(pick '(null consp atom numberp stringp symbolp floatp)) ,(object)))
            (1 `(not (not ,(object))))
            (2 (list (pick '(equal equalp)) (object) (object)))
            (1 `(eql ,(object) ',(random-atom)))
            (2 (list (pick '(< <= = /=)) (number-form (part size 2)) (number-form (part size 2))))
            (1 (list (pick '(char= char/= char< char>= char-equal)) (letter) (letter)))
            (1 (list (pick '(alpha-char-p upper-case-p digit-char-p alphanumericp)) (letter))))))

(defun data-statement (size)
  (one-of (3 `(setf ,(data-place (part size 3)) (logand 255 ,(integer-form (1- size)))))
          (1 `(setf (char string ,(index-form (part size 3))) ,(pick '(#\a #\Q #\0))))
          (3 `(setq ,(object-variable) ,(object-form (1- size))))
          (1 `(setq *table* ,(pick '(vector (vector 1 2 3 4) (vector 5 6)))))
          (1 `(setq list (cons ,(integer-form (1- size)) list)))
          (1 `(progn ,(complex-form size)))
          (3 (loop-form size))))

(defun loop-form (size)
  "A loop that steps an index up or down, perhaps past the end of what it indexes."
  (destructuring-bind (start test end step)
      (one-of (4 `(,(pick '(0 0 1)) ,(pick '(< < < <=))
                   ,(one-of (2 `(length ,(pick '(vector string floats *table*))))
                            (2 (roll 5)) (1 `(logand 3 ,(integer-leaf))))
                   ,(pick '(1 1 2))))
              (1 `(,(pick '(3 (1- (length vector)))) ,(pick '(> >=)) ,(pick '(0 0 -1)) -1)))
    (let ((index (fresh "I")) (top (fresh "T")) (done (fresh "T")))
      `(let ((,index ,start))
         (declare (type ,(pick '(t fixnum integer)) ,index))
         (tagbody ,top (if (not (,test ,index ,end)) (go ,done))
            ,@(with-scope ((list :counter index) (list :counter index) (list :tag done))
                (loop repeat (1+ (roll 2)) collect (statement (+ 3 (part (min size 8) 2)))))
            (setq ,index (+ ,index ,step))
            (go ,top)
            ,done)))))
