;;;; The idioms that lists, arrays, strings and sequences are written in.
;;;;
;;;; Every array keeps its elements in a simple vector, its "storage".  A function finds the storage
;;;; and checks its bounds once, and then works on the storage without further checks.  The length
;;;; of a storage never changes, so that stays safe even if a callback adjusts the array.

(in-package "SB!IMPL")

(define-exports #:sb!kernel
  #:with-array-storage #:array-storage-range #:array-storage-code #:storage-ref
  #:storage-set #:copy-storage #:fill-storage #:allocate-storage #:simple-string-ref
  #:string-storage-range #:signal-bounds-error)

(deftype storage () '(simple-array * (*)))
(deftype array-with-header () '(%kind :simple-array-header :array-header :vector-header))
(deftype readable-string () '(%kind :base-string :character-string))

(defconstant +array-fill-pointer-flag+ 1)
(defconstant +array-displaced-flag+ 2)

(defmacro with-array-storage (((data start end) array start-form end-form) &body body)
  "Checks the bounds, then binds DATA to the simple vector that holds ARRAY's elements, and START
and END to the bounds within it.  An END-FORM of NIL means the length, or else the total size."
  `(multiple-value-bind (,data ,start ,end)
       ,(once-only (array start-form end-form)
          `(if (and (typep ,array 'storage) (eql ,start-form 0) (null ,end-form))
               (values ,array 0 (%vector-length ,array))
               (array-storage-range ,array ,start-form ,end-form)))
     (declare (ignorable ,data ,start ,end))
     ,@body))

(defmacro with-string-storage (((data start end) designator start-form end-form) &body body)
  "Like WITH-ARRAY-STORAGE, for a string designator.  DATA is a base or character string."
  `(multiple-value-bind (,data ,start ,end)
       ,(once-only (designator start-form end-form)
          `(if (and (typep ,designator 'readable-string) (eql ,start-form 0) (null ,end-form))
               (values ,designator 0 (%vector-length ,designator))
               (string-storage-range ,designator ,start-form ,end-form)))
     (declare (ignorable ,data ,start ,end))
     ,@body))

(defmacro storage-code-case ((code kind-variable) form)
  "Chooses by the type code CODE.  FORM is evaluated during macroexpansion, with KIND-VARIABLE bound
to each kind of simple vector, and gives the code for that kind."
  `(macrolet ((dispatch ()
                (list* 'case '(ash ,code -2)
                       (maplist (lambda (kinds)
                                  (let ((,kind-variable (first kinds)))
                                    (list (if (rest kinds) (ash (kind-code ,kind-variable) -2) t)
                                          ,form)))
                                *vector-kinds*))))
     (dispatch)))

(defmacro with-raw-elements ((&rest specifications) &body body)
  "Each specification is (variable vector), and binds the address of a simple vector's elements."
  `(let ,(mapcar (lambda (specification)
                   `(,(first specification) (%vector-address ,(second specification))))
                 specifications)
     (prog1 (progn ,@body)
       ,@(mapcar (lambda (specification) `(%keep-alive ,(second specification))) specifications))))

(defmacro specialize-storage ((data reader &rest kinds) &body body)
  "Compiles BODY once for each of KINDS, with (READER index) as an unchecked element of DATA.  The
last kind is not tested for, and may be T to stand for any storage."
  `(cond ,@(maplist (lambda (tail)
                      (let ((kind (first tail)))
                        `(,(if (rest tail) `(typep ,data '(%kind ,kind)) t)
                          (macrolet ((,reader (index)
                                       ,(if (eq kind t)
                                            `(list 'storage-ref ',data index)
                                            `(list '%vector-ref ,kind ',data index))))
                            ,@body))))
                    kinds)))

(defmacro do-indices ((index start end &optional result) &body body)
  "Runs BODY with INDEX from START up to, but not including, END."
  (with-gensyms (limit)
    `(do ((,index ,start (truly-the index (1+ ,index)))
          (,limit ,end))
         ((>= ,index ,limit) ,result)
       (declare (type index ,index ,limit))
       ,@body)))

(defmacro do-indices-down ((index start end &optional result) &body body)
  "Runs BODY with the indices that DO-INDICES visits, last first."
  (with-gensyms (limit next)
    `(do ((,limit ,start)
          (,next ,end (truly-the index (1- ,next))))
         ((<= ,next ,limit) ,result)
       (declare (type index ,limit ,next))
       (let ((,index (truly-the index (1- ,next))))
         ,@body))))

(defmacro do-list-tails ((tail list &optional result) &body body)
  "Runs BODY on each cons of the proper list LIST."
  `(do ((,tail ,list (cdr ,tail)))
       ((endp ,tail) ,result)
     ,@body))

(defmacro building-list ((add &optional (finish (gensym))) &body body)
  "Returns the list of what BODY passes to ADD.  (FINISH tail) supplies the last cdr."
  (with-gensyms (head tail cell)
    `(let* ((,head (list nil))
            (,tail ,head))
       (macrolet ((,add (form)
                    (list 'let (list (list ',cell (list 'list form)))
                          '(rplacd (truly-the cons ,tail) ,cell)
                          '(setq ,tail ,cell)))
                  (,finish (form)
                    (list 'rplacd '(truly-the cons ,tail) form)))
         ,@body)
       (cdr ,head))))

(defmacro apply-key (key element)
  "ELEMENT as seen through KEY, a variable that holds a function or NIL."
  (once-only (element)
    `(if ,key (funcall (truly-the function ,key) ,element) ,element)))

(defmacro apply-test (test a b)
  "Compares A and B with TEST, a variable that holds a function, or NIL for EQL."
  (once-only (a b)
    `(if ,test (funcall (truly-the function ,test) ,a ,b) (eql ,a ,b))))

(defmacro define-matching-functions ((name if-name if-not-name) parameters keys documentation form)
  "Defines a standard function that takes an item, with its -IF and -IF-NOT variants.  In
PARAMETERS, MATCHER marks the place of the item or predicate.  In FORM it is a function that is
true of the elements sought."
  (flet ((variant (name parameter more-keys matcher suffix)
           `(defun ,name (,@(substitute parameter 'matcher parameters) &key ,@keys key ,@more-keys)
              ,(concatenate 'string documentation suffix)
              (let ((matcher ,matcher))
                ,form))))
    `(progn
       ,@(and name
              (list (variant name 'item '(test test-not) '(item-matcher item key test test-not)
                             " matching ITEM.")))
       ,(variant if-name 'predicate '() '(predicate-matcher predicate key) " satisfying PREDICATE.")
       ,(variant if-not-name 'predicate '() '(negated-matcher predicate key)
                 " not satisfying PREDICATE."))))
