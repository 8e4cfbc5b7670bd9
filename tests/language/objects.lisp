;;;; Classes, instances and slots.

(in-package "CORTEN-TEST")

(defclass vehicle ()
  ((wheels :initarg :wheels :initform 4 :accessor wheels)
   (owner :initarg :owner :initarg :driver :reader owner)
   (built :allocation :class :initform 0 :accessor built)))
(defclass boat () ((hull :initarg :hull :initform (list :wood))))
(defclass amphibian (vehicle boat) ((wheels :initform 6)) (:default-initargs :owner (list :navy)))

(defun slots-of (object &rest names)
  (mapcar (lambda (name) (if (slot-boundp object name) (slot-value object name) :unbound)) names))

(deftest initforms (slots-of (make-instance 'vehicle) 'wheels 'owner) (4 :unbound))
(deftest inheritance (slots-of (make-instance 'amphibian) 'wheels 'owner 'hull) (6 (:navy) (:wood)))
(deftest leftmost-initarg (owner (make-instance 'amphibian :driver 1 :owner 2 :driver 3)) 1)
(deftest shared-slot
    (progn (setf (built (make-instance 'vehicle)) 7) (built (make-instance 'amphibian)))
  7)
(deftest other-keys (wheels (make-instance 'vehicle :sails 2 :allow-other-keys t)) 4)
(deftest-error unknown-initarg program-error (make-instance 'vehicle :sails 2))
(deftest-error odd-initargs program-error (shared-initialize (make-instance 'vehicle) t :wheels))
(deftest-error unbound-reader unbound-slot (owner (make-instance 'vehicle)))
(deftest-error missing-slot error (slot-value (make-instance 'vehicle) 'hull))
(deftest-error duplicate-slot program-error (defclass twice () (a a)))
(deftest-error built-in-superclass error (defclass counting (integer) ()))
(deftest-error system-structure error (make-instance 'hash-table))
(deftest-error contradictory-order error
  (make-instance (defclass sinking (vehicle amphibian) ())))

(deftest slots-as-variables
    (let ((car (make-instance 'vehicle)))
      (with-slots (wheels (driver owner)) car (setf driver :me) (incf wheels))
      (with-accessors ((count wheels) (owner owner)) car (values count owner)))
  5 :me)

(deftest one-site-many-classes
    (loop for class in '(vehicle amphibian vehicle)
          collect (slot-value (make-instance class) 'wheels))
  (4 6 4))

;;; Classes as types

(defclass glider () ())

(deftest class-types
    (let ((duck (make-instance 'amphibian)))
      (values (type-of duck) (typep duck 'boat) (typep duck (find-class 'vehicle))
              (typep duck 'glider) (typep 3 'boat) (typep duck 'structure-object)))
  amphibian t t nil nil nil)
(deftest subclass (subtypep 'amphibian 'boat) t t)
(deftest overlapping-classes (subtypep '(and vehicle boat) nil) nil t)
(deftest disjoint-classes (subtypep '(and vehicle glider) nil) t t)
(deftest anonymous-class
    (let* ((class (make-instance 'standard-class :direct-superclasses (list (find-class 'boat))))
           (object (make-instance class)))
      (values (eq (type-of object) class) (typep object class) (values (subtypep class 'boat))))
  t t t)
(deftest built-in-classes
    (mapcar (lambda (object) (class-name (class-of object)))
            (list nil '(1) 'a #\a 1/2 (make-hash-table) (make-condition 'error)))
  (null cons symbol character ratio hash-table error))

;;; Redefinition

(defun new-gadget () (make-instance 'gadget))
(defun gadget-size (gadget) (slot-value gadget 'size))

(deftest redefinition
    (let ((gadget (progn (eval '(defclass gadget () ((old :initform 1) (size :initform 2))))
                         (new-gadget))))
      (gadget-size gadget)
      (eval '(defclass gadget () ((size :initform 3) (new :initform 4) (saved))))
      (eval '(defmethod update-instance-for-redefined-class :after
              ((gadget gadget) added discarded values &key)
              (setf (slot-value gadget 'saved) (list discarded values))))
      (values (gadget-size gadget) (slots-of gadget 'new 'saved) (gadget-size (new-gadget))))
  2 (4 ((old) (old 1))) 3)

(deftest constructor-sees-new-method
    (progn (new-gadget)
           (eval '(defmethod initialize-instance :after ((gadget gadget) &key)
                   (incf (slot-value gadget 'size))))
           (gadget-size (new-gadget)))
  4)

(deftest forward-reference
    (progn (eval '(defclass kitten (feline) ()))
           (values (ignore-errors (make-instance 'kitten))
                   (progn (eval '(defclass feline () ((lives :initform 9))))
                          (slot-value (make-instance 'kitten) 'lives))))
  nil 9)

(deftest changed-class
    (let ((car (make-instance 'vehicle :wheels 3)))
      (wheels car)
      (change-class car 'amphibian :hull :steel)
      (values (type-of car) (wheels car) (slots-of car 'hull 'owner)))
  amphibian 3 (:steel :unbound))

(deftest failed-change-is-undone
    (let ((car (make-instance 'vehicle :wheels 3)))
      (ignore-errors (change-class car 'boat :sails 1))
      (values (type-of car) (wheels car)))
  vehicle 3)

;;; A call with constant keys goes through a constructor, and must agree with the full protocol.

(defvar *tickets* 0)
(defclass plain-form ()
  ((a :initarg :a :initarg :both :initform (incf *tickets*))
   (b :initarg :b :initarg :both :initform (incf *tickets*))
   (c :initarg :c)
   (d :initarg :d :allocation :class)))
(defclass default-form (plain-form) () (:default-initargs :c (incf *tickets*) :b :fixed))
(defclass after-form (plain-form) () (:default-initargs :b :fixed))
(defclass around-form (default-form) ())
(defmethod shared-initialize :after ((form after-form) names &rest initargs)
  (setf (slot-value form 'c) (copy-list initargs)))
(defmethod initialize-instance :around ((form around-form) &rest initargs)
  (apply #'call-next-method form :a :forced initargs))

(deftest-property constructors-agree (random 150)
  (let ((class (nth (funcall random 4) '(plain-form default-form after-form around-form)))
        (initargs (loop for value below (funcall random 5)
                        collect (nth (funcall random 5) '(:a :b :c :d :both)) collect value)))
    (flet ((outcome (function)
             (let ((*tickets* 10))
               (list (slots-of (funcall function) 'a 'b 'c 'd) *tickets*))))
      (equal (outcome (compile nil `(lambda () (make-instance ',class ,@initargs))))
             (outcome (lambda () (apply #'make-instance class initargs)))))))

;;; Structures and conditions

(defstruct parcel (weight 1d0 :type double-float) label)
(defmethod print-object ((parcel parcel) stream) (write-string "a parcel" stream))
(defstruct (letter (:include parcel) (:print-object (lambda (o s) o (write-string "a letter" s)))))

(deftest structure-slots
    (let ((parcel (make-parcel :label :fragile)))
      (setf (slot-value parcel 'weight) 2d0)
      (values (parcel-weight parcel) (slot-value parcel 'label)))
  2d0 :fragile)
(deftest-error structure-slot-type type-error (setf (slot-value (make-parcel) 'weight) :heavy))
(deftest structure-printers (format nil "~A, ~A" (make-parcel) (make-letter)) "a parcel, a letter")

(define-condition lost-parcel (error) ((place :initarg :place :reader place-lost))
  (:report "Lost."))
(define-condition explained-loss (simple-condition lost-parcel) ())
(defmethod place-lost ((place string)) place)

(deftest condition-as-instance
    (let ((condition (make-instance 'lost-parcel :place :attic)))
      (values (slot-value condition 'place) (place-lost condition) (place-lost "cellar")))
  :attic :attic "cellar")
(deftest report-follows-precedence
    (princ-to-string (make-condition 'explained-loss :format-control "Stolen."))
  "Stolen.")

;;; Documentation and description

(defclass documented () () (:documentation "Has none."))
(defmethod describe-object ((object documented) stream) (write-string "Nothing." stream))

(deftest class-documentation
    (values (documentation 'documented 'type)
            (progn (setf (documentation (find-class 'documented) t) "New.")
                   (documentation 'documented 'type)))
  "Has none." "New.")
(deftest description
    (and (search "Nothing."
                 (with-output-to-string (out) (describe (make-instance 'documented) out)))
         t)
  t)

;;; Load forms

(defclass link () ((next :initarg :next) (tag :initarg :tag)))
(defmethod make-load-form ((link link) &optional environment)
  (make-load-form-saving-slots link :environment environment))

(defclass holder () ((copy :initarg :copy) (link :initarg :link)))
(defmethod make-load-form ((holder holder) &optional environment)
  (declare (ignore environment))
  `(make-instance 'holder :copy (slot-value ',(slot-value holder 'link) 'tag)))

(defvar *literal*)

(defun through-a-fasl (object)
  (let ((source (format nil "/tmp/corten-objects-~36R.lisp"
                        (random (ash 1 60) (make-random-state t))))
        (*literal* object))
    (with-open-file (out source :direction :output)
      (write-string "(setq corten-test::*literal* '#.corten-test::*literal*)" out))
    (let ((fasl (unwind-protect (compile-file source :verbose nil :print nil)
                                (delete-file source))))
      (unwind-protect (load fasl) (delete-file fasl)))
    *literal*))

(deftest circular-load-form
    (let ((link (make-instance 'link :tag :ring)))
      (setf (slot-value link 'next) link)
      (let ((copy (through-a-fasl link)))
        (values (eq copy link) (eq (slot-value copy 'next) copy) (slot-value copy 'tag))))
  nil t :ring)
(deftest creation-sees-initialized-parts
    (slot-value (through-a-fasl (make-instance 'holder :link (make-instance 'link :tag 5))) 'copy)
  5)
