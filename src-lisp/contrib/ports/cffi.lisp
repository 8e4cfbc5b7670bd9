;;;; The package CFFI-SYS, over SB-ALIEN.  Pointers are system area pointers.

(:library "cffi" "0.24.1")
(:marker "cffi.asd")

(:file "cffi.asd" #xD150888A)
(:replace (error "Sorry"))

(:file "src/package.lisp" #x720ED8DA)
(:prepend
 (cl:defpackage #:cffi-sys
   (:use #:common-lisp)
   (:export #:canonicalize-symbol-name-case #:native-namestring #:foreign-pointer #:pointerp
            #:pointer-eq #:null-pointer #:null-pointer-p #:make-pointer #:pointer-address
            #:inc-pointer #:%foreign-alloc #:foreign-free #:with-foreign-pointer
            #:make-shareable-byte-vector #:with-pointer-to-vector-data #:%foreign-type-size
            #:%foreign-type-alignment #:%mem-ref #:%mem-set #:%foreign-funcall
            #:%foreign-funcall-pointer #:%defcallback #:%callback #:%load-foreign-library
            #:%close-foreign-library #:%foreign-symbol-pointer))
 (cl:in-package #:cffi-sys)

 (eval-when (:compile-toplevel :load-toplevel :execute)
   (pushnew 'flat-namespace *features*)

   (defparameter *types*
     '((:char sb-alien:char 1 sb-sys:signed-sap-ref-8)
       (:unsigned-char sb-alien:unsigned-char 1 sb-sys:sap-ref-8)
       (:short sb-alien:short 2 sb-sys:signed-sap-ref-16)
       (:unsigned-short sb-alien:unsigned-short 2 sb-sys:sap-ref-16)
       (:int sb-alien:int 4 sb-sys:signed-sap-ref-32)
       (:unsigned-int sb-alien:unsigned-int 4 sb-sys:sap-ref-32)
       (:long sb-alien:long 8 sb-sys:signed-sap-ref-64)
       (:unsigned-long sb-alien:unsigned-long 8 sb-sys:sap-ref-64)
       (:long-long sb-alien:long 8 sb-sys:signed-sap-ref-64)
       (:unsigned-long-long sb-alien:unsigned-long 8 sb-sys:sap-ref-64)
       (:float single-float 4 sb-sys:sap-ref-single)
       (:double double-float 8 sb-sys:sap-ref-double)
       (:pointer sb-sys:system-area-pointer 8 sb-sys:sap-ref-sap))
     "For each built-in type: its alien type, its size and its accessor.")

   (defun type-row (type)
     (or (assoc type *types*) (error "~S is not a built-in foreign type that has values." type)))

   (defun alien-specifier (type)
     (if (eq type :void) 'sb-alien:void (second (type-row type)))))

 (defun %foreign-type-size (type) (third (type-row type)))
 (defun %foreign-type-alignment (type) (third (type-row type)))
 (defun canonicalize-symbol-name-case (name) (string-upcase name))
 (defun native-namestring (pathname) (sb-ext:native-namestring (pathname pathname)))

 (deftype foreign-pointer () 'sb-sys:system-area-pointer)

 (declaim (inline pointerp pointer-eq make-pointer pointer-address null-pointer null-pointer-p
                  inc-pointer))
 (defun pointerp (object) (typep object 'foreign-pointer))
 (defun pointer-eq (pointer other) (sb-sys:sap= pointer other))
 (defun make-pointer (address) (sb-sys:int-sap address))
 (defun pointer-address (pointer) (sb-sys:sap-int pointer))
 (defun null-pointer () (make-pointer 0))
 (defun null-pointer-p (pointer) (= (pointer-address pointer) 0))
 (defun inc-pointer (pointer offset) (sb-sys:sap+ pointer offset))

 (defun %foreign-alloc (size) (sb-alien:alien-sap (sb-alien:make-alien char size)))
 (defun foreign-free (pointer) (sb-alien:free-alien (sb-alien:sap-alien pointer (* t))))

 (declaim (inline make-shareable-byte-vector))
 (defun make-shareable-byte-vector (size) (make-array size :element-type '(unsigned-byte 8)))

 (defmacro with-pointer-to-vector-data ((variable vector) &body body)
   (let ((data (gensym "DATA")))
     `(let ((,data ,vector))
        (sb-sys:with-pinned-objects (,data)
          (let ((,variable (sb-sys:vector-sap ,data)))
            ,@body)))))

 (defmacro with-foreign-pointer ((variable size &optional size-variable) &body body)
   (let ((bytes (gensym "BYTES")) (memory (gensym "MEMORY")) (pointer (gensym "POINTER")))
     (flet ((scope (pointer bytes)
              `(let ((,variable ,pointer) ,@(and size-variable `((,size-variable ,bytes))))
                 (declare (ignorable ,@(and size-variable (list size-variable))))
                 ,@body)))
       (if (typep size '(integer 1))
           `(sb-alien:with-alien ((,memory (array char ,size)))
              ,(scope `(sb-alien:alien-sap ,memory) size))
           `(let ((,bytes ,size))
              (with-pointer-to-vector-data (,pointer (make-shareable-byte-vector ,bytes))
                ,(scope pointer bytes)))))))

 (macrolet ((dispatch (&optional value)
              `(ecase type
                 ,@(loop for (type nil nil accessor) in *types*
                         for place = `(,accessor pointer offset)
                         collect (list type (if value `(setf ,place ,value) place))))))
   (defun %mem-ref (pointer type &optional (offset 0)) (dispatch))
   (defun %mem-set (value pointer type &optional (offset 0)) (dispatch value)))

 (define-compiler-macro %mem-ref (&whole form pointer type &optional (offset 0))
   (if (assoc type *types*) `(,(fourth (type-row type)) ,pointer ,offset) form))

 (define-compiler-macro %mem-set (&whole form value pointer type &optional (offset 0))
   (if (assoc type *types*)
       `(funcall #'(setf ,(fourth (type-row type))) ,value ,pointer ,offset)
       form))

 (eval-when (:compile-toplevel :load-toplevel :execute)
   (defun call-form (operator function arguments)
     "ARGUMENTS has types and values in turn, and may end with the type of the result."
     (loop while (rest arguments)
           collect (alien-specifier (pop arguments)) into types
           collect (pop arguments) into values
           finally (return `(sb-alien:alien-funcall
                             (,operator ,function
                                        (function ,(alien-specifier (or (first arguments) :void))
                                                  ,@types))
                             ,@values)))))

 (defmacro %foreign-funcall (name arguments &key library convention)
   (declare (ignore library convention))
   (call-form 'sb-alien:extern-alien name arguments))

 (defmacro %foreign-funcall-pointer (pointer arguments &key convention)
   (declare (ignore convention))
   (call-form 'sb-alien:sap-alien pointer arguments))

 (defmacro %defcallback (name result-type parameters types body &key convention)
   (declare (ignore convention))
   `(sb-alien:define-alien-callable ,name ,(alien-specifier result-type)
        ,(mapcar #'list parameters (mapcar #'alien-specifier types))
      ,body))

 (defun %callback (name)
   (sb-alien:alien-sap (or (sb-alien:alien-callable-function name)
                           (error "There is no callback called ~S." name))))

 (defun %load-foreign-library (name path)
   (declare (ignore name))
   (sb-alien:load-shared-object path))

 (defun %close-foreign-library (handle) (sb-alien:unload-shared-object handle))

 (defun %foreign-symbol-pointer (name library)
   (declare (ignore library))
   (let ((address (sb-sys:find-foreign-symbol-address name)))
     (and address (make-pointer address)))))
