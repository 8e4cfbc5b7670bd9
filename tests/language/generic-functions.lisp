;;;; Generic functions, methods and method combination.

(in-package "CORTEN-TEST")

(defvar *steps*)
(defun steps-of (function &rest arguments)
  (let ((*steps* '()))
    (values (multiple-value-list (apply function arguments)) (reverse *steps*))))

(defgeneric layered (x)
  (:method ((x number)) (push :number *steps*) (values 1 (next-method-p)))
  (:method ((x integer)) (push :integer *steps*) (setq x :changed) (call-next-method))
  (:method :before ((x number)) (push :before-number *steps*))
  (:method :before ((x integer)) (push :before-integer *steps*))
  (:method :after ((x number)) (push :after-number *steps*))
  (:method :after ((x integer)) (push :after-integer *steps*))
  (:method :around ((x (eql 0))) (push :around *steps*) (call-next-method))
  (:method ((x string)) (call-next-method))
  (:method :before ((x symbol)) nil))

(deftest standard-combination (steps-of #'layered 0)
  (1 nil) (:around :before-integer :before-number :integer :number :after-number :after-integer))
(deftest-error no-applicable error (layered #\a))
(deftest-error no-primary error (layered 'a))
(deftest-error no-next error (layered "a"))
(deftest-error argument-count program-error (funcall 'layered 1 2))
(deftest-error incongruent error (defmethod layered (x y) y))
(deftest-error not-generic program-error (defgeneric steps-of (x)))

(defgeneric ordered (a b) (:argument-precedence-order b a)
  (:method ((a integer) b) :first)
  (:method (a (b integer)) :second))
(deftest precedence-order (ordered 1 2) :second)

(defgeneric keyed (x &optional y &key)
  (:method ((x number) &optional (y :none) &key a) (list y a))
  (:method ((x integer) &optional (y :unused) &key b) (list* b (call-next-method))))
(deftest optional-not-passed-on (keyed 1) (nil :none nil))
(deftest keywords-of-all-methods (keyed 1 2 :a 3 :b 4) (4 2 3))
(deftest-error keyword-of-inapplicable-method program-error (funcall 'keyed 1.0 2 :b 4))
(deftest allowed-keywords (keyed 1.0 2 :b 4 :allow-other-keys t) (2 nil))

(defmethod checked-next ((x number)) x)
(defmethod checked-next ((x integer))
  (declare (optimize (safety 3)))
  (call-next-method (/ x 2)))
(deftest next-with-arguments (checked-next 4) 2)
(deftest-error next-with-other-methods error (checked-next 3))

(deftest defgeneric-drops-its-methods
    (progn (eval '(defgeneric renewed (x) (:method ((x integer)) :old) (:method (x) :any)))
           (funcall 'renewed 1)
           (eval '(defgeneric renewed (x) (:method (x) :new)))
           (funcall 'renewed 1))
  :new)

;;; Other combinations

(defgeneric total (x) (:method-combination +)
  (:method + ((x number)) 1) (:method + ((x integer)) 10) (:method + ((x (eql 5))) 100)
  (:method :around ((x float)) (- (call-next-method))))
(deftest sum-combination (mapcar #'total '(5 6 1/2 1.0)) (111 11 1 -1))

(defgeneric lineage (x) (:method-combination list :most-specific-last)
  (:method list ((x list)) :list) (:method list ((x null)) :null))
(deftest list-combination (values (lineage nil) (lineage '(1))) (:list :null) (:list))

(define-method-combination first-of :operator prog1)
(defgeneric leading (x) (:method-combination first-of)
  (:method first-of (x) :last) (:method first-of ((x integer)) :first))
(deftest macro-operator (leading 1) :first)

(define-method-combination ranked (&optional (tag :ranked))
    ((ranks (:rank *) :order :most-specific-last) (primary () :required t))
  (:arguments first &optional (second :default))
  `(list ,tag ,first ,second ,@(mapcar (lambda (method) `(call-method ,method)) ranks)
         (call-method ,(first primary) ((make-method :bottom)))))
(defgeneric scored (x &optional y) (:method-combination ranked :mine)
  (:method (x &optional y) (call-next-method))
  (:method :rank 1 ((x integer) &optional y) :integer)
  (:method :rank 2 ((x number) &optional y) :number))
(deftest long-combination (values (scored 1) (scored 'a 2))
  (:mine 1 :default :number :integer :bottom) (:mine a 2 :bottom))

;;; Dispatch, for every shape of lambda list, against a search of the methods

(defparameter *dispatch-samples*
  (list 0 1 2 (ash 1 70) 1.5 nil :key '(1) "a" (make-array 1 :adjustable t) #\a #'layered))

(defun accepts-p (specializers arguments)
  (every #'typep arguments specializers))

(deftest-property dispatch-agrees-with-typep (random 40)
  (let* ((count (1+ (funcall random 6)))
         (parameters (loop repeat count collect (gensym)))
         (more (nth (funcall random 2) '(() (&rest more))))
         (name (gensym))
         (signatures '()))
    (flet ((pick (list) (nth (funcall random (length list)) list)))
      (eval `(defgeneric ,name (,@parameters ,@more) (:method-combination list)))
      (loop with varying = (loop repeat count collect (zerop (funcall random 2)))
            for round below 6
            for types = (loop for varies in varying
                              collect (if (and varies (plusp round))
                                          (pick '(t number integer symbol list vector (eql 1)))
                                          t))
            do (pushnew types signatures :test #'equal)
               (eval `(defmethod ,name list (,@(mapcar #'list parameters types) ,@more)
                        (list ',types ,@(rest more))))
            always (loop repeat 60
                         for arguments = (loop repeat count collect (pick *dispatch-samples*))
                         for extra = (and more (loop for n below (funcall random 7) collect n))
                         never (set-exclusive-or
                                (apply name (append arguments extra))
                                (loop for types in signatures
                                      when (accepts-p types arguments)
                                        collect (cons types (and more (list extra))))
                                :test #'equal))))))

(defclass with-reader () ((part :initform :slot :reader part-of)))
(defmethod part-of ((object integer)) :method)

(deftest a-reader-joins-a-cache-of-methods
    (let ((object (make-instance 'with-reader)))
      (mapcar #'part-of (list 1 (ash 1 70) object 1 object)))
  (:method :method :slot :method :slot))

(deftest a-slot-site-serves-several-classes
    (let ((objects (loop for others in '(() (a) (a b))
                         collect (make-instance
                                  (eval `(defclass ,(gensym) () (,@others (place :initform 0))))))))
      (loop repeat 3
            do (loop for object in objects for step from 1
                     do (incf (slot-value object 'place) step)))
      (mapcar (lambda (object) (slot-value object 'place)) objects))
  (3 6 9))

(deftest many-eql-specializers
    (progn (dotimes (n 40) (eval `(defmethod numbered ((n (eql ,n))) ,(* n n))))
           (loop for n below 40 always (= (funcall 'numbered n) (* n n))))
  t)

(deftest count-error-names-the-function
    (progn (ordered 1 2)
           (handler-case (funcall 'ordered 1)
             (program-error (condition) (and (search "ORDERED" (princ-to-string condition)) t))))
  t)
