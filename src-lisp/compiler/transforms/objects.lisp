;;;; Rewrites calls on conses, symbols, characters and the slots of the layout into primitives.

(in-package "SB!C")

(define-exports #:sb!kernel
  #:%instance-layout #:%function-entry #:%funcallable-instance-entry #:%funcallable-instance-layout
  #:%funcallable-instance-function #:%ratio-numerator #:%ratio-denominator #:%double-float-bits
  #:%complex-real #:%complex-imaginary #:%symbol-value #:%symbol-function #:%symbol-entry
  #:%symbol-thread-offset #:%symbol-name #:%symbol-package #:%symbol-hash #:%symbol-plist
  #:%symbol-info #:%symbol-setf-symbol #:%symbol-flags #:%layout-name #:%layout-depth
  #:%layout-shape #:%layout-description #:%layout-class #:%layout-hash #:%layout-obsolete
  #:%code-debug-info #:%cell-value #:%weak-pointer-value #:%address-bits #:%array-data
  #:%array-total-size #:%array-fill-pointer #:%array-displacement #:%array-flags #:%vector-length
  #:%cons-car #:%cons-cdr #:%type-code #:%marker #:%named-layout)

(defun add-slot-transforms (name kind slot type)
  (add-transform (list name) '(object)
                 (lambda (name object)
                   (declare (ignore name))
                   `(truly-the ,type (%slot ,kind ,slot ,object))))
  (add-transform (list `(setf ,name)) '(new object)
                 (lambda (name new object)
                   (declare (ignore name))
                   `(%set-slot ,new ,kind ,slot ,object))))

(macrolet ((define-slot-accessors ()
             `(progn
                ,@(loop for kind in *kinds*
                        for prefix = (case (kind-name kind)
                                       (:simple-vector "VECTOR")
                                       (:array-header "ARRAY")
                                       ((:simple-array-header :vector-header) nil)
                                       (t
                                        (and (not (member kind *vector-kinds*)) (kind-name kind))))
                        when prefix
                          append (loop for slot in (kind-slots kind)
                                       collect `(add-slot-transforms
                                                 ',(symbolicate "%" prefix "-" (slot-name slot))
                                                 ,(kind-name kind) ,(slot-name slot)
                                                 ',(slot-type slot)))))))
  (define-slot-accessors))

(defun quoted-p (form)
  (and (consp form) (eq (first form) 'quote) (consp (rest form)) (null (cddr form))))

(defun literal-argument (form)
  (cond ((quoted-p form) (second form))
        ((keywordp form) form)
        (t (syntax-error "A primitive needs a constant where it has ~S." form))))

(define-transform %type-code (kind) (type-code (literal-argument kind)))
(define-transform %marker (marker) `',(marker-constant (literal-argument marker)))
(define-transform %named-layout (structure) `',(make-layout-reference (literal-argument structure)))

;;;; Identity

(define-transform (not null) (object) `(if ,object nil t))
(define-transform eq (a b) `(%eq ,a ,b))
(define-transform eql (a b) `(%eql ,a ,b))

(defun atomic-literal-p (form)
  (let ((object (if (quoted-p form) (second form) form)))
    (or (numberp object) (characterp object) (keywordp object) (member object '(nil t))
        (and (quoted-p form) (symbolp object)))))

(define-transform equal (a b)
  (and (or (atomic-literal-p a) (atomic-literal-p b)) `(%eql ,a ,b)))

;;;; Conses

(define-transform cons (car cdr) `(%list ,car ,cdr))
(define-transform list (&rest elements) `(%list ,@elements nil))
(define-transform list* (element &rest elements) `(%list ,element ,@elements))
(define-transform endp (list) `(if (the list ,list) nil t))

(defun path-form (path list)
  "Follows PATH, a string of A and D, from its end."
  (loop for index from (1- (length path)) downto 0
        do (setf list
                 `(%slot :cons ,(if (char= (char path index) #\A) :car :cdr) (the list ,list))))
  list)

(defun add-path-transforms (name path)
  (add-transform (list name) '(list)
                 (lambda (name list)
                   (declare (ignore name))
                   (path-form path list)))
  (add-transform (list `(setf ,name)) '(new list)
                 (lambda (name new list)
                   (declare (ignore name))
                   `(%set-slot ,new :cons ,(if (char= (char path 0) #\A) :car :cdr)
                               (the cons ,(path-form (subseq path 1) list))))))

(dolist (name '(car cdr caar cadr cdar cddr caaar caadr cadar caddr cdaar cdadr cddar cdddr
                caaaar caaadr caadar caaddr cadaar cadadr caddar cadddr
                cdaaar cdaadr cdadar cdaddr cddaar cddadr cdddar cddddr))
  (add-path-transforms name (subseq (symbol-name name) 1 (1- (length (symbol-name name))))))

(mapc #'add-path-transforms '(first rest second third fourth) '("A" "D" "AD" "ADD" "ADDD"))

(define-transform (rplaca rplacd) (cons new)
  (once-only (cons)
    `(progn (%set-slot ,new :cons ,(if (eq name 'rplaca) :car :cdr) (the cons ,cons))
            ,cons)))

;;;; Characters

(define-transform char-code (character) `(%char-code (the character ,character)))
(define-transform code-char (code) `(%code-char (the (integer 0 (,char-code-limit)) ,code)))

(defun chain (forms type test)
  "Tests each of FORMS, which must be of TYPE, against the next.  TEST makes a form from two."
  (let ((variables (loop repeat (length forms) collect (gensym))))
    `(let ,(loop for variable in variables for form in forms collect `(,variable (the ,type ,form)))
       (and ,@(loop for (a b) on variables while b collect (funcall test a b))))))

(define-transform char= (character &rest more)
  (chain (cons character more) 'character (lambda (a b) `(%eq ,a ,b))))

(define-transform char/= (character &rest more)
  (if more
      (distinct (cons character more) 'character '%eq)
      `(progn (the character ,character) t)))

(defun distinct (forms type test)
  "Tests that no two of FORMS, which must be of TYPE, satisfy TEST.  NIL if there are too many."
  (let ((variables (loop repeat (length forms) collect (gensym))))
    (and (<= (length forms) 4)
         `(let ,(loop for variable in variables
                      for form in forms
                      collect `(,variable (the ,type ,form)))
            (not (or ,@(loop for (a . others) on variables
                             append (loop for b in others collect `(,test ,a ,b)))))))))

(define-transform (char< char> char<= char>=) (character &rest more)
  `(,(ecase name (char< '<) (char> '>) (char<= '<=) (char>= '>=))
    ,@(loop for form in (cons character more) collect `(char-code ,form))))
