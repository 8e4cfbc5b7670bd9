;;;; The constants of the Numbers chapter.
;;;;
;;;; Short floats are single floats, and long floats are double floats.  Each value that can be a
;;;; literal is one, so that it is in place before the first top-level form runs.

(in-package "SB!KERNEL")

(define-exports #:sb!ext
  #:single-float-positive-infinity #:single-float-negative-infinity
  #:double-float-positive-infinity #:double-float-negative-infinity
  #:short-float-positive-infinity #:short-float-negative-infinity
  #:long-float-positive-infinity #:long-float-negative-infinity)

(defconstant most-positive-fixnum 4611686018427387903)
(defconstant most-negative-fixnum -4611686018427387904)
(defconstant pi 3.141592653589793d0)

(defmacro define-float-constants (formats largest least normalized epsilon negative-epsilon)
  "Defines the limits of each of FORMATS.  The first three values are (positive negative)."
  `(progn
     ,@(loop for format in formats
             append (loop for (prefix suffix value)
                            in `(("MOST-POSITIVE-" "" ,(first largest))
                                 ("MOST-NEGATIVE-" "" ,(second largest))
                                 ("LEAST-POSITIVE-" "" ,(first least))
                                 ("LEAST-NEGATIVE-" "" ,(second least))
                                 ("LEAST-POSITIVE-NORMALIZED-" "" ,(first normalized))
                                 ("LEAST-NEGATIVE-NORMALIZED-" "" ,(second normalized))
                                 ("" "-EPSILON" ,epsilon)
                                 ("" "-NEGATIVE-EPSILON" ,negative-epsilon))
                          collect `(defconstant ,(symbolicate prefix format suffix) ,value)))))

(define-float-constants (short-float single-float)
  (3.4028235f38 -3.4028235f38) (1.4012985f-45 -1.4012985f-45) (1.1754944f-38 -1.1754944f-38)
  5.960465f-8 2.9802326f-8)

(define-float-constants (double-float long-float)
  (1.7976931348623157d308 -1.7976931348623157d308)
  (4.9406564584124654d-324 -4.9406564584124654d-324)
  (2.2250738585072014d-308 -2.2250738585072014d-308)
  1.1102230246251568d-16 5.551115123125784d-17)

(defconstant short-float-positive-infinity (make-single-float #x7F800000))
(defconstant short-float-negative-infinity (make-single-float #xFF800000))
(defconstant single-float-positive-infinity (make-single-float #x7F800000))
(defconstant single-float-negative-infinity (make-single-float #xFF800000))
(defconstant double-float-positive-infinity (make-double-float #x7FF0000000000000))
(defconstant double-float-negative-infinity (make-double-float #xFFF0000000000000))
(defconstant long-float-positive-infinity (make-double-float #x7FF0000000000000))
(defconstant long-float-negative-infinity (make-double-float #xFFF0000000000000))

(defconstant boole-clr 0)
(defconstant boole-set 1)
(defconstant boole-1 2)
(defconstant boole-2 3)
(defconstant boole-c1 4)
(defconstant boole-c2 5)
(defconstant boole-and 6)
(defconstant boole-ior 7)
(defconstant boole-xor 8)
(defconstant boole-eqv 9)
(defconstant boole-nand 10)
(defconstant boole-nor 11)
(defconstant boole-andc1 12)
(defconstant boole-andc2 13)
(defconstant boole-orc1 14)
(defconstant boole-orc2 15)
