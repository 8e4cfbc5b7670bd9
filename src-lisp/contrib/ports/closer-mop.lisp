;;;; SB-MOP follows the book, so the library has nothing to correct and only passes its names on.

(:library "closer-mop" "1.0.0")
(:marker "closer-mop.asd")

(:file "closer-mop-packages.lisp" #xFDDBBC96)
(:replace (:import-from classp))
(:in (:import-from direct-slot-definition) :before direct-slot-definition #:sb-mop)

(:file "closer-mop-shared.lisp" #x2196B307)
(:in (defun fix-slot-initargs) :after (initargs) initargs)
(:append
 (defun classp (object)
   (typep object 'class))

 (define-symbol-macro warn-on-defmethod-without-generic-function nil)

 (defun compute-effective-method-function (generic-function effective-method options)
   (when options
     (error "COMPUTE-EFFECTIVE-METHOD-FUNCTION does not support the options ~S." options))
   (sb-clos::form-closure effective-method
                          (sb-clos::signature-shape
                           (sb-clos::%generic-signature generic-function))))

 (defun ensure-method (generic-function lambda-expression
                       &key qualifiers (lambda-list (second lambda-expression))
                         (specializers (required-args lambda-list (constantly (find-class t))))
                         (method-class (generic-function-method-class generic-function)))
   (multiple-value-bind (method-lambda initargs)
       (make-method-lambda generic-function (class-prototype (ensure-finalized method-class))
                           lambda-expression nil)
     (let ((method (apply #'make-instance method-class
                          :qualifiers qualifiers :lambda-list lambda-list
                          :specializers specializers :function (coerce method-lambda 'function)
                          initargs)))
       (add-method generic-function method)
       method))))
