;;;; The functions of one test.  The compiler does each inline, so each is defined by itself.

(in-package "SB!KERNEL")

(defun eq (a b)
  "Are A and B the same object?"
  (eq a b))

(macrolet ((define (&rest entries)
             `(progn ,@(loop for (name description) on entries by #'cddr
                             collect `(defun ,name (object)
                                        ,(concatenate 'string "Is OBJECT " description "?")
                                        (,name object))))))
  (define not "false" null "the empty list" atom "anything but a cons" consp "a cons"
    listp "a cons or NIL" symbolp "a symbol" numberp "a number" integerp "an integer"
    rationalp "an integer or a ratio" realp "a rational or a float" floatp "a float"
    complexp "a complex number" characterp "a character" functionp "a function" arrayp "an array"
    vectorp "an array of one dimension" stringp "a string" simple-string-p "a simple string"
    simple-vector-p "a simple vector that can hold anything" bit-vector-p "a vector of bits"
    simple-bit-vector-p "a simple vector of bits" fixnump "a fixnum"
    bignump "an integer that is not a fixnum" single-float-p "a single float"
    double-float-p "a double float"))
