;;;; The metaobject protocol.

(in-package "CORTEN-TEST")

;;; A metaclass with its own slot options, slot access and storage

(defclass tally-mixin () ((reads :initform 0 :accessor class-reads)))
(defclass tallied-class (standard-class tally-mixin) ((table :initarg :table :reader class-table)))
(defclass labelled-slot (sb-mop:standard-direct-slot-definition)
  ((label :initarg :label :initform nil :reader slot-label)))
(defvar *elsewhere* (make-hash-table))

(defmethod sb-mop:validate-superclass ((class tallied-class) (superclass standard-class)) t)
(defmethod sb-mop:direct-slot-definition-class ((class tallied-class) &rest initargs)
  (find-class 'labelled-slot))

(defclass account ()
  ((balance :initarg :balance :accessor balance :label "Balance") (note :allocation :elsewhere))
  (:metaclass tallied-class) (:table accounts))

(defun read-balance-twice (account) (+ (balance account) (slot-value account 'balance)))

(deftest class-and-slot-options
    (let ((class (find-class 'account)))
      (values (class-table class) (mapcar #'slot-label (sb-mop:class-direct-slots class))))
  (accounts) ("Balance" nil))

(deftest later-method-reaches-cached-access
    (let ((account (make-instance 'account :balance 2)))
      (read-balance-twice account)
      (eval '(defmethod sb-mop:slot-value-using-class ((class tallied-class) object slot)
              (incf (class-reads class))
              (if (eq (sb-mop:slot-definition-allocation slot) :elsewhere)
                  (gethash object *elsewhere*)
                  (call-next-method))))
      (setf (gethash account *elsewhere*) :far)
      (values (read-balance-twice account) (slot-value account 'note)
              (class-reads (class-of account))))
  4 :far 3)

(deftest-error incompatible-metaclass error (defclass savings (account) ()))

(defclass reversed-class (standard-class) ())
(defmethod sb-mop:validate-superclass ((class reversed-class) (superclass standard-class)) t)
(defmethod sb-mop:compute-slots ((class reversed-class))
  (sort (copy-list (call-next-method)) #'string> :key #'sb-mop:slot-definition-name))
(defclass backwards () ((a :initform 1) (b :initform 2)) (:metaclass reversed-class))

(deftest slot-locations (sb-mop:standard-instance-access (make-instance 'backwards) 0) 2)

(deftest programmatic-class
    (progn (sb-mop:ensure-class 'made :direct-slots `((:name x :readers (made-x) :initform 1
                                                       :initfunction ,(lambda () 1))))
           (values (funcall 'made-x (make-instance 'made))
                   (class-name (first (sb-mop:class-direct-superclasses (find-class 'made))))))
  1 standard-object)

;;; Funcallable instances

(defclass adder () ((step :initarg :step)) (:metaclass sb-mop:funcallable-standard-class))
(defmethod initialize-instance :after ((adder adder) &key)
  (sb-mop:set-funcallable-instance-function adder (lambda (x) (+ x (slot-value adder 'step)))))

(deftest funcallable
    (let ((adder (make-instance 'adder :step 2)))
      (values (functionp adder) (mapcar adder '(1 2)) (values (subtypep 'adder 'function))))
  t (3 4) t)

;;; Invocation

(defclass counting-function (standard-generic-function) ((calls :initform 0 :accessor calls))
  (:metaclass sb-mop:funcallable-standard-class))
(defmethod sb-mop:compute-discriminating-function ((generic counting-function))
  (let ((standard (call-next-method)))
    (lambda (&rest arguments) (incf (calls generic)) (apply standard arguments))))
(defgeneric counted (x) (:generic-function-class counting-function)
  (:method ((x integer)) :integer) (:method (x) :other))

(deftest discriminating-function (values (mapcar #'counted '(1 a 2)) (calls #'counted))
  (:integer :other :integer) 3)

(defclass backward-function (standard-generic-function) ()
  (:metaclass sb-mop:funcallable-standard-class))
(defmethod sb-mop:compute-applicable-methods-using-classes ((generic backward-function) classes)
  (values nil nil))
(defmethod compute-applicable-methods ((generic backward-function) arguments)
  (reverse (call-next-method)))
(defmethod sb-mop:compute-effective-method ((generic backward-function) combination methods)
  `(list :wrapped ,(call-next-method)))
(defgeneric backward (x) (:generic-function-class backward-function)
  (:method ((x integer)) :integer) (:method (x) (list :any (call-next-method))))

(deftest applicable-and-effective-methods (backward 1) (:wrapped (:any :integer)))

(defclass boxing-method (standard-method) ())
(defmethod sb-mop:make-method-lambda
    ((generic standard-generic-function) (method boxing-method) expression environment)
  (let ((standard (call-next-method)))
    `(lambda (arguments next-methods) (vector (funcall #',standard arguments next-methods)))))
(defgeneric boxed (x) (:method-class boxing-method))
(defmethod boxed (x) x)
(defmethod boxed ((x integer)) (list (call-next-method)))

(deftest method-lambda (boxed 1) #((#(1))))

(defmethod assembled (x) (list :any x))

(deftest method-from-function
    (let ((method (make-instance
                   'standard-method
                   :lambda-list '(x) :specializers (list (sb-mop:intern-eql-specializer 1))
                   :function (lambda (arguments next)
                               (cons :one (funcall (sb-mop:method-function (first next))
                                                   arguments (rest next)))))))
      (add-method #'assembled method)
      (values (assembled 1) (progn (remove-method #'assembled method) (assembled 1))))
  (:one :any 1) (:any 1))

(deftest lambda-lists
    (values (sb-mop:extract-lambda-list '((a integer) b &key (c 1)))
            (sb-mop:extract-specializer-names '((a integer) b &key (c 1)))
            (sb-mop:generic-function-lambda-list #'boxed))
  (a b &key (c 1)) (integer t) (x))

;;; Dependents

(defclass watcher () ((news :initform '() :accessor news)))
(defmethod sb-mop:update-dependent (metaobject (watcher watcher) &rest initargs)
  (push (first initargs) (news watcher)))

(deftest dependents
    (let ((watcher (make-instance 'watcher)))
      (sb-mop:add-dependent #'assembled watcher)
      (sb-mop:add-dependent (find-class 'backwards) watcher)
      (remove-method #'assembled (eval '(defmethod assembled ((x string)) x)))
      (reinitialize-instance (find-class 'backwards) :name 'backwards)
      (reverse (news watcher)))
  (add-method remove-method :name))
