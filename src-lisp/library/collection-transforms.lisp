;;;; Compiler macros for the functions on lists, arrays and sequences.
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

(define-call-rewrite make-array (arguments)
  (let* ((keywords (rest arguments))
         (kind (and arguments
                    (only-keywords-p keywords '(:element-type :initial-element :initial-contents))
                    (literal-element-kind keywords t))))
    (cond ((null kind) nil)
          ((keyword-given-p :initial-contents keywords)
           `(truly-the ,(exact-array-type kind (dimension-forms (first arguments)))
                       (locally (declare (notinline make-array))
                         (make-array ,@arguments))))
          (t (array-allocation-form kind (first arguments) keywords)))))

(define-call-rewrite make-string (arguments)
  (let ((kind (and arguments
                   (only-keywords-p (rest arguments) '(:element-type :initial-element))
                   (literal-element-kind (rest arguments) 'character))))
    (and kind
         (member (kind-name kind) '(:base-string :character-string))
         (array-allocation-form kind (list 'list (first arguments)) (rest arguments)))))

(define-call-rewrite vector (arguments)
  (when (<= (length arguments) 16)
    (let ((variables (mapcar (lambda (form) (declare (ignore form)) (gensym)) arguments))
          (index -1))
      (with-gensyms (vector)
        `(let* (,@(mapcar #'list variables arguments)
                (,vector ,(vector-allocation-form (find-kind :simple-vector) (length arguments))))
           ,@(mapcar (lambda (variable)
                       `(setf (%vector-ref :simple-vector ,vector ,(incf index)) ,variable))
                     variables)
           ,vector)))))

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

(defun quantifier-form (arguments seek-false-p negate-p)
  "An open loop that gives the predicate's first true value, or T at its first false one."
  (when (and (literal-function-p (first arguments)) (= (length arguments) 2))
    (with-gensyms (sequence tail index limit value block next)
      (let* ((call `(funcall ,(first arguments)
                             (if (listp ,sequence)
                                 (if (endp ,tail)
                                     (return-from ,block nil)
                                     (let ((,value (car ,tail)))
                                       (setq ,tail (cdr ,tail))
                                       ,value))
                                 (if (< ,index ,limit)
                                     (let ((,value (aref (truly-the vector ,sequence) ,index)))
                                       (setq ,index (truly-the index (1+ ,index)))
                                       ,value)
                                     (return-from ,block nil)))))
             (loop `(let* ((,sequence ,(second arguments))
                           (,tail ,sequence)
                           (,index 0)
                           (,limit (if (listp ,sequence) 0 (truly-the index (length ,sequence)))))
                      (block ,block
                        (tagbody
                           ,next
                           (let ((,value ,(if seek-false-p `(not ,call) call)))
                             (if ,value (return-from ,block ,value) (go ,next))))))))
        (if negate-p `(not ,loop) loop)))))

(define-call-rewrite some (arguments) (quantifier-form arguments nil nil))
(define-call-rewrite notany (arguments) (quantifier-form arguments nil t))
(define-call-rewrite notevery (arguments) (quantifier-form arguments t nil))
(define-call-rewrite every (arguments) (quantifier-form arguments t t))

;;; Searching

(defun literal-test-name (arguments)
  "The name of the test, if ARGUMENTS are an item, a sequence and at most a literal :TEST."
  (when (and (rest arguments) (only-keywords-p (cddr arguments) '(:test)))
    (let ((test (getf (cddr arguments) :test ''eql)))
      (and (consp test) (member (first test) '(function quote)) (consp (rest test))
           (second test)))))

(defun list-search-form (arguments eq-name eql-name equal-name)
  (let* ((item (first arguments))
         (name (case (literal-test-name arguments)
                 (eq eq-name)
                 (eql (if (and (literal-argument-p item) (symbolp (literal-argument-value item)))
                          eq-name
                          eql-name))
                 (equal equal-name))))
    (and name (list name item (second arguments)))))

(defun short-symbol-list-p (object)
  (do ((tail object (cdr tail))
       (count 0 (1+ count)))
      ((not (and (consp tail) (symbolp (car tail)) (< count 8))) (null tail))))

(define-call-rewrite member (arguments)
  (let ((list (second arguments)))
    (if (and (member (literal-test-name arguments) '(eq eql))
             (consp list)
             (literal-argument-p list)
             (short-symbol-list-p (second list)))
        (with-gensyms (item)
          `(let ((,item ,(first arguments)))
             (declare (ignorable ,item))
             (cond ,@(maplist (lambda (tail) `((eq ,item ',(first tail)) ',tail)) (second list)))))
        (list-search-form arguments 'member-eq 'member-eql 'member-equal))))

(define-call-rewrite assoc (arguments)
  (list-search-form arguments 'assoc-eq 'assoc-eql 'assoc-equal))

(define-call-rewrite position (arguments)
  (and (eq (literal-test-name arguments) 'eql)
       `(position-eql ,(first arguments) ,(second arguments) 0 nil nil)))

(define-call-rewrite find (arguments)
  (and (eq (literal-test-name arguments) 'eql)
       (with-gensyms (item)
         `(let ((,item ,(first arguments)))
            (if (position-eql ,item ,(second arguments) 0 nil nil) ,item nil)))))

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
