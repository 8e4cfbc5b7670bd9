;;;; Compiler macros for making arrays, for mapping over lists, and for calls of a fixed shape.
;;;;
;;;; Each recognises the common shapes of a call and declines the rest, wrong ones included, which
;;;; the function itself then reports.  The loops made here use no block called NIL, since they
;;;; surround the caller's code.

(in-package "SB!IMPL")

(defmacro define-call-rewrite (name (arguments) &body body)
  "Defines a compiler macro whose BODY sees the list of argument forms, and returns NIL to decline."
  `(define-compiler-macro ,name (&whole form &rest ,arguments)
     (or (progn ,@body) form)))

(defun literal-argument-p (form)
  (if (consp form)
      (and (eq (first form) 'quote) (consp (rest form)) (null (cddr form)))
      (or (not (symbolp form)) (keywordp form) (eq form t) (eq form nil))))

(defun literal-argument-value (form)
  (if (consp form) (second form) form))

(defun literal-function-p (form)
  (and (consp form) (member (first form) '(function lambda)) t))

(defun only-keywords-p (arguments allowed)
  "True if ARGUMENTS pairs distinct keywords, all among ALLOWED, with forms."
  (or (null arguments)
      (and (rest arguments)
           (member (first arguments) allowed)
           (only-keywords-p (cddr arguments) (remove (first arguments) allowed)))))

(defun keyword-given-p (keyword arguments)
  (and (get-properties arguments (list keyword)) t))

;;; Arrays

(defun literal-element-kind (arguments default)
  "The kind of vector that the keyword ARGUMENTS ask for, or NIL if that is not known yet."
  (let ((form (getf arguments :element-type (list 'quote default))))
    (and (literal-argument-p form) (upgraded-vector-kind (literal-argument-value form)))))

(defun dimension-forms (form)
  "A form for each dimension that FORM gives, or NIL if the rank cannot be told."
  (cond ((literal-argument-p form)
         (let ((value (literal-argument-value form)))
           (do ((tail (if (listp value) value (list value)) (cdr tail))
                (forms '() (cons (car tail) forms)))
               ((not (and (consp tail) (integerp (car tail)))) (and (null tail) (reverse forms))))))
        ((and (consp form) (eq (first form) 'list)) (rest form))
        (t nil)))

(defun exact-array-type (kind dimensions)
  `(simple-array ,(kind-element-type kind)
                 ,(if dimensions
                      (mapcar (lambda (form)
                                (if (and (integerp form) (< -1 form 16777216)) form '*))
                              dimensions)
                      '*)))

(defun vector-allocation-form (kind length &optional (known-length length))
  `(truly-the ,(exact-array-type kind (list known-length))
              (%allocate-vector ,(kind-code kind) (the index ,length) ,(kind-element-bits kind))))

(defun array-allocation-form (kind dimensions keywords)
  "Code for a simple array of KIND.  DIMENSIONS is a form, and KEYWORDS may give an element."
  (let* ((forms (dimension-forms dimensions))
         (element (getf keywords :initial-element))
         (fill-p (and (keyword-given-p :initial-element keywords)
                      ;; New memory already holds integer zeros.
                      (not (and (eql element 0)
                                (not (member (kind-name kind)
                                             '(:nil-vector :base-string :character-string
                                               :single-vector :double-vector))))))))
    (with-gensyms (size value)
      (flet ((finish (form dimensions)
               `(truly-the ,(exact-array-type kind dimensions)
                           ,(if fill-p `(fill-simple-array ,form ,value) form))))
        `(let ((,size ,(if (= (length forms) 1) (first forms) dimensions))
               ,@(and fill-p `((,value ,element))))
           ,(cond ((null forms)
                   `(if (listp ,size)
                        ,(finish `(make-simple-array ,size ,(kind-code kind)) nil)
                        ,(finish (vector-allocation-form kind size) (list size))))
                  ((rest forms) (finish `(make-simple-array ,size ,(kind-code kind)) forms))
                  (t (finish (vector-allocation-form kind size (first forms)) forms))))))))

(defun filled-vector-form (kind forms)
  "Code for a simple vector of KIND that holds the values of FORMS."
  (let ((variables (mapcar (lambda (form) (declare (ignore form)) (gensym)) forms))
        (index -1))
    (with-gensyms (vector)
      `(let* (,@(mapcar #'list variables forms)
              (,vector ,(vector-allocation-form kind (length forms))))
         ,@(mapcar (lambda (variable)
                     `(setf (%vector-ref ,(kind-name kind) ,vector ,(incf index))
                            (the ,(kind-element-type kind) ,variable)))
                   variables)
         ,vector))))

(defun initialized-array-form (kind arguments)
  (let ((contents (getf (rest arguments) :initial-contents)))
    (if (and (consp contents) (member (first contents) '(list vector))
             (kind-element-type kind)
             (not (keyword-given-p :initial-element (rest arguments)))
             (<= (length contents) 17)
             (equal (dimension-forms (first arguments)) (list (length (rest contents)))))
        (filled-vector-form kind (rest contents))
        `(truly-the ,(exact-array-type kind (dimension-forms (first arguments)))
                    (locally (declare (notinline make-array))
                      (make-array ,@arguments))))))

(define-call-rewrite make-array (arguments)
  (let* ((keywords (rest arguments))
         (simple-p (only-keywords-p keywords '(:element-type :initial-element :initial-contents)))
         (kind (and arguments
                    (or simple-p
                        (and (only-keywords-p keywords '(:element-type :adjustable :fill-pointer
                                                         :initial-element))
                             (eq (getf keywords :adjustable t) t)
                             (integerp (getf keywords :fill-pointer))))
                    (literal-element-kind keywords t))))
    (cond ((null kind) nil)
          ((not simple-p)
           (let ((form `(make-growable-vector ,(kind-code kind) ,(first arguments)
                                              ,(getf keywords :fill-pointer))))
             `(truly-the (and (vector ,(kind-element-type kind)) (%kind :vector-header))
                         ,(if (keyword-given-p :initial-element keywords)
                              `(fill-simple-array ,form ,(getf keywords :initial-element))
                              form))))
          ((keyword-given-p :initial-contents keywords) (initialized-array-form kind arguments))
          (t (array-allocation-form kind (first arguments) keywords)))))

(define-call-rewrite make-string (arguments)
  (let ((kind (and arguments
                   (only-keywords-p (rest arguments) '(:element-type :initial-element))
                   (literal-element-kind (rest arguments) 'character))))
    (and kind
         (member (kind-name kind) '(:base-string :character-string))
         (array-allocation-form kind (list 'list (first arguments)) (rest arguments)))))

(define-call-rewrite vector (arguments)
  (and (<= (length arguments) 16) (filled-vector-form (find-kind :simple-vector) arguments)))

(define-call-rewrite array-in-bounds-p (arguments)
  (when (= (length arguments) 3)
    (with-gensyms (array row column)
      `(let ,(mapcar #'list (list array row column) arguments)
         (if (and (typep ,array '(simple-array * 2)) (typep ,row 'fixnum) (typep ,column 'fixnum))
             (and (< -1 ,row (array-dimension ,array 0)) (< -1 ,column (array-dimension ,array 1)))
             (locally (declare (notinline array-in-bounds-p))
               (%seldom)
               (array-in-bounds-p ,array ,row ,column)))))))

(define-call-rewrite vector-push-extend (arguments)
  (when (= (length arguments) 2)
    (with-gensyms (element vector index)
      (flet ((clause (kind)
               (let ((type (kind-element-type (find-kind kind))))
                 `((and (typep ,vector '(and (vector ,type) (%kind :vector-header)))
                        (typep ,element ',type)
                        (eql (%array-flags ,vector) +array-fill-pointer-flag+)
                        (< (%array-fill-pointer ,vector) (%array-total-size ,vector)))
                   (let ((,index (%array-fill-pointer ,vector)))
                     (setf (%vector-ref ,kind (%array-data ,vector) ,index) ,element
                           (%array-fill-pointer ,vector) (1+ ,index))
                     ,index)))))
        `(let ,(mapcar #'list (list element vector) arguments)
           (cond ,(clause :simple-vector)
                 ,(clause :character-string)
                 (t (%seldom) (truly-the index (vector-push-extend ,element ,vector 4)))))))))

;;; Sequences of a literal type

(defun literal-vector-kind (form)
  "The kind of vector to make for the type that FORM quotes, if every length will do; else NIL."
  (when (and (consp form) (literal-argument-p form))
    (case (second form)
      ((string simple-string) (find-kind :character-string))
      (vector (find-kind :simple-vector))
      (t (let ((core (and (or (symbolp (second form)) (consp (second form)))
                          (expand-type (second form)))))
           (and (consp core) (member (first core) '(array simple-array))
                (not (eq (second core) '*))
                (equal (third core) '(*))
                (upgraded-vector-kind (second core))))))))

(defun new-vector-form (kind form)
  `(truly-the ,(exact-array-type kind '(*)) ,form))

(define-call-rewrite coerce (arguments)
  (when (= (length arguments) 2)
    (let* ((type (second arguments))
           (kind (literal-vector-kind type)))
      (and kind
           (with-gensyms (object)
             `(let ((,object ,(first arguments)))
                (if (typep ,object ,type)
                    ,object
                    ,(new-vector-form kind
                                      `(coerce-to-storage ,object ,(kind-code kind) ,type)))))))))

(define-call-rewrite concatenate (arguments)
  (let ((kind (literal-vector-kind (first arguments))))
    (and kind
         (new-vector-form kind `(join-sequences ,(kind-code kind) (list ,@(rest arguments)))))))

(define-call-rewrite make-sequence (arguments)
  (let ((kind (literal-vector-kind (first arguments))))
    (and kind (rest arguments)
         (only-keywords-p (cddr arguments) '(:initial-element))
         (array-allocation-form kind (list 'list (second arguments)) (cddr arguments)))))

;;; Mapping

(defun list-mapping-form (arguments style)
  "An open loop for a mapping function.  STYLE is :EFFECT, :COLLECT or :JOIN."
  (when (and (literal-function-p (first arguments)) (<= 1 (length (rest arguments)) 3))
    (let ((tails (mapcar (lambda (form) (declare (ignore form)) (gensym)) (rest arguments))))
      (with-gensyms (head last value next done)
        (let ((call `(funcall ,(first arguments) ,@(mapcar (lambda (tail) `(car ,tail)) tails))))
          `(let* (,@(mapcar #'list tails (rest arguments))
                  ,@(if (eq style :effect)
                        `((,head ,(first tails)))
                        `((,head (list nil)) (,last ,head))))
             (tagbody
                ,next
                ,@(mapcar (lambda (tail) `(if (endp ,tail) (go ,done))) tails)
                ,(ecase style
                   (:effect call)
                   (:collect `(let ((,value (list ,call)))
                                (rplacd (truly-the cons ,last) ,value)
                                (setq ,last ,value)))
                   (:join `(let ((,value ,call))
                             (setq ,last (last ,last))
                             (rplacd (truly-the cons ,last) ,value))))
                ,@(mapcar (lambda (tail) `(setq ,tail (cdr ,tail))) tails)
                (go ,next)
                ,done)
             ,(ecase style
                (:effect head)
                (:collect `(truly-the list (cdr ,head)))
                (:join `(cdr ,head)))))))))

(define-call-rewrite mapc (arguments) (list-mapping-form arguments :effect))
(define-call-rewrite mapcar (arguments) (list-mapping-form arguments :collect))
(define-call-rewrite mapcan (arguments) (list-mapping-form arguments :join))

;;; Calls of a fixed shape

(defun small-cdr-form (count list)
  (and (integerp count)
       (<= 0 count 9)
       (let ((form `(the list ,list)))
         (dotimes (i count form)
           (setq form (list 'cdr form))))))

(define-call-rewrite nthcdr (arguments)
  (and (= (length arguments) 2) (small-cdr-form (first arguments) (second arguments))))

(define-call-rewrite nth (arguments)
  (and (= (length arguments) 2) `(car (nthcdr ,@arguments))))

(defun binary-call-form (name arguments)
  (and (= (length arguments) 2) (cons name arguments)))

(define-call-rewrite append (arguments) (binary-call-form 'append-two-lists arguments))
(define-call-rewrite nconc (arguments) (binary-call-form 'nconc-two-lists arguments))
(define-call-rewrite string= (arguments) (binary-call-form 'two-strings-equal-p arguments))
(define-call-rewrite char-equal (arguments) (binary-call-form 'two-characters-equal-p arguments))
