;;;; What the type system asks about an object or a class.
;;;;
;;;; In the cross-compiler the objects are the host's, and each is taken for what the dumper would
;;;; make of it.  SUBTYPEP is otherwise the same in both worlds.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:kind-name-of #:array-storage-kind #:class-type-name-p
  #:*subclass-hook* #:*common-subclass-hook* #:*class-instance-hook*
  #:*class-test-hook* #:*layout-name-hook*)

;; The object system sets these when it is loaded.
(defvar *subclass-hook* nil "Whether the first of two names is that of a subclass of the second.")
(defvar *common-subclass-hook* nil
  "Whether some class may be under all of one list of names and under none of another.")
(defvar *class-instance-hook* nil "Whether an object is an instance of the class with a name.")
(defvar *class-test-hook* nil "From a variable and such a name to a form that tests the same.")
(defvar *layout-name-hook* nil "From a layout that has a class to the TYPE-OF its instances.")

#!+cross-compiler
(defun kind-name-of (object)
  "The name of the kind that OBJECT will have in the target."
  (cond ((null object) :null)
        ((consp object) :cons)
        ((symbolp object) :symbol)
        ((integerp object)
         (if (< (integer-length object) (- (* 8 +word-bytes+) +fixnum-shift+)) :fixnum :bignum))
        ((rationalp object) :ratio)
        ((single-float-p object) :single-float)
        ((double-float-p object) :double-float)
        ((characterp object) :character)
        ((stringp object) :base-string)
        ((bit-vector-p object) :bit-vector)
        ((vectorp object) :simple-vector)
        ((arrayp object) :simple-array-header)
        ((functionp object) :function)
        ((numberp object) :complex)
        (t :instance)))

#!+cross-compiler
(defun array-storage-kind (array)
  "The kind of simple vector that will hold the elements of ARRAY in the target."
  (find-kind (if (vectorp array) (kind-name-of array) :simple-vector)))

#!+cross-compiler
(defun instance-of-class-p (object name)
  (typep object name))

#!-cross-compiler
(progn
  (defvar *kinds-by-code* nil "NIL, or a vector that gives the kind for each type code.")

  (declaim (ftype (function ((unsigned-byte 8)) (values kind &optional)) kind-with-code))
  (defun kind-with-code (code)
    (svref (or *kinds-by-code*
               (let ((table (make-array 256)))
                 (dolist (kind *kinds* (setq *kinds-by-code* table))
                   (when (kind-code kind)
                     (setf (svref table (kind-code kind)) kind)))))
           code))

  (defun kind-name-of (object)
    "The name of the kind of OBJECT."
    (typecase object
      (fixnum :fixnum)
      (null :null)
      (cons :cons)
      (character :character)
      (single-float :single-float)
      ((%kind :marker) :marker)
      (t (kind-name (kind-with-code (%header-code object))))))

  (defun array-storage-kind (array)
    "The kind of simple vector that holds the elements of ARRAY."
    (kind-with-code (if (typep array '(%kind :simple-array-header :array-header :vector-header))
                        (%header-extra array)
                        (%header-code array))))

  (defun instance-layout-or-nil (object)
    (typecase object
      ((%kind :instance) (%instance-layout object))
      ((%kind :funcallable-instance) (%funcallable-instance-layout object))
      (t nil)))

  (defun instance-of-class-p (object name)
    (let ((layout (instance-layout-or-nil object)))
      (cond ((null layout) nil)
            ((conditionp object) (condition-of-type-p object name))
            ((structure-depth name)
             (let ((ancestor (info name :layout)))
               (and ancestor (layout-inherits-p layout ancestor) t)))
            (t (and (info name :class) (funcall *class-instance-hook* object name)))))))

;;;; Classes
;;;;
;;;; The name of a class that is neither a structure nor a condition has the :CLASS key in INFO, or
;;;; :EXPECTED-CLASS if it has only been compiled.  FUNCTION stands for the funcallable ones.

(defun class-type-family (name)
  (cond ((info name :condition) :condition)
        ((structure-depth name) :structure)
        ((or (eq name 'function) (info name :class) (info name :expected-class)) :standard)))

(defun class-type-name-p (name)
  "Whether the symbol NAME names a structure, a condition type or a class."
  (and (class-type-family name) t))

(defun subclass-name-p (name ancestor)
  (or (eq name ancestor)
      (case (class-type-family name)
        (:condition (dolist (parent (condition-definition-parents (info name :condition)) nil)
                      (when (subclass-name-p parent ancestor)
                        (return t))))
        (:structure (or (eq ancestor 'structure-object)
                        (let ((parent (structure-parent name)))
                          (and parent (subclass-name-p parent ancestor)))))
        (t (and *subclass-hook* (funcall *subclass-hook* name ancestor) t)))))

(defun classes-may-overlap-p (first second)
  "Whether both classes have a subclass, or could be given one."
  (let ((family (class-type-family first)))
    (or (and (not (eq family :structure)) (eq family (class-type-family second)))
        ;; STREAM is the one structure that a standard class can inherit from.
        (and (eq first 'stream) (eq (class-type-family second) :standard)
             (not (subclass-name-p second 'function)))
        (and (eq second 'stream) (eq family :standard) (not (subclass-name-p first 'function)))
        (subclass-name-p first second)
        (subclass-name-p second first))))
