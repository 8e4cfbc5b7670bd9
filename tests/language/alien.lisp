;;;; Calls to C, callbacks, and C's data.  Only the C and mathematics libraries are used.

(defpackage "CORTEN-ALIEN-TEST" (:use "COMMON-LISP" "CORTEN-TEST" "SB-ALIEN" "SB-SYS"))
(in-package "CORTEN-ALIEN-TEST")

(defmacro c (name result &rest types-and-values)
  `(alien-funcall (extern-alien ,name (function ,result ,@(loop for (type) on types-and-values
                                                                  by #'cddr collect type)))
                  ,@(loop for (nil value) on types-and-values by #'cddr collect value)))

(defmacro as-is (form) form)
(defun opaque (object) object)
(declaim (notinline opaque))

(defun bytes-consed-by (function)
  (let ((before (sb-ext:get-bytes-consed)))
    (funcall function)
    (- (sb-ext:get-bytes-consed) before)))

;;;; Pointers

(deftest sap-arithmetic
    (let ((a (int-sap 16)) (b (sap+ (int-sap 16) -4)))
      (values (sap-int b) (sap- b a) (sap< b a) (sap= a (opaque (int-sap 16))) (type-of a)
              (sap-int (opaque (sap+ (int-sap 0) -1)))))
  12 -4 t t system-area-pointer #xffffffffffffffff)

(deftest sap-references
    (let ((vector (make-array 16 :element-type '(unsigned-byte 8) :initial-element 255)))
      (with-pinned-objects (vector)
        (let ((sap (vector-sap vector)))
          (setf (sap-ref-16 sap 1) #x0201 (sap-ref-double sap 8) 1d0)
          (values (subseq vector 0 4) (signed-sap-ref-8 sap 0) (sap-ref-32 sap 4) (sap-ref-64 sap 8)
                  (sap-int (sap-ref-sap (sap+ sap 9) -1))))))
  #(255 1 2 255) -1 #xffffffff #x3ff0000000000000 #x3ff0000000000000)

(deftest-error sap-store-range type-error
  (with-alien ((x int)) (setf (sap-ref-8 (alien-sap (addr x)) 0) (opaque 256))))

(defun collect-and-read (sap)
  (sb-ext:gc)
  (dotimes (i 100000) (opaque (make-array 100 :initial-element i)))
  (sap-ref-8 sap 0))

(deftest pin-outlasts-a-return
    (block nil
      (let ((vector (make-array 8 :element-type '(unsigned-byte 8) :initial-element 77)))
        (with-pinned-objects (vector)
          (return (collect-and-read (opaque (vector-sap vector)))))))
  77)

(deftest frame-outlasts-a-return
    (block nil (with-alien ((x char 78)) (return (collect-and-read (alien-sap (addr x))))))
  78)

;;;; Calls

(define-alien-routine "strlen" size-t (string c-string))
(define-alien-routine ("frexp" split-float) double (x double) (exponent int :out))
(define-alien-routine strtol long (string c-string) (end (* t)) (base int))

(deftest integers
    (values (c "abs" int int -5) (c "atoi" int c-string "-12") (c "toupper" char int 97)
            (c "strtoul" unsigned-long c-string "-1" (* t) nil int 10))
  5 -12 65 #xffffffffffffffff)
(deftest floats (values (c "pow" double double 2d0 double 10d0) (c "fabsf" float float -1.5))
  1024d0 1.5)
(deftest floats-do-not-trap
    (> (c "pow" double double 10d0 double 400d0) most-positive-double-float)
  t)
(deftest out-argument (split-float 8d0) 0.5d0 4)
(deftest strings
    (values (strlen (string (code-char 955))) (c "strchr" c-string c-string "hello" int 108)
            (c "strchr" c-string c-string "hello" int 122)
            (c "strlen" int (c-string :external-format :latin-1) (string (code-char 233))))
  2 "llo" nil 1)
(deftest void-has-no-values (c "free" void (* t) nil))
(deftest booleans (values (c "isdigit" (boolean 32) int 48) (c "abs" int (boolean 32) :yes)) t 1)
(deftest-error argument-range type-error (c "abs" int int (opaque (expt 2 31))))
(deftest-error argument-type type-error (strlen (opaque 5)))
(deftest-error pointer-type type-error
  (with-alien ((x double)) (c "free" void (* int) (opaque (addr x)))))
(deftest-error argument-count program-error
  (alien-funcall (opaque (extern-alien "abs" (function int int)))))
(deftest-error null-function error (alien-funcall (sap-alien (int-sap 0) (function void))))

(deftest variadic
    (with-alien ((buffer (array char 200)))
      (alien-funcall (extern-alien "sprintf"
                                   (function int (* char) c-string &optional int int int int int int
                                             c-string float double double double double double
                                             double double double double))
                     buffer "%d %d %d %d %d %d %s %g %g %g %g %g %g %g %g %g %g"
                     1 2 3 4 5 -6 "s" 0.5 1d0 2d0 3d0 4d0 5d0 6d0 7d0 8d0 9d0)
      (cast buffer c-string))
  "1 2 3 4 5 -6 s 0.5 1 2 3 4 5 6 7 8 9")

(deftest rest-arguments
    (with-alien ((buffer (array char 50)))
      (alien-funcall (extern-alien "sprintf" (function int (* char) c-string &rest))
                     buffer "%ld %s %g %g" -1 "s" 0.5 2d0)
      (cast buffer c-string))
  "-1 s 0.5 2")

(deftest errno
    (progn (set-errno 0)
           (strtol "99999999999999999999" nil 10)
           (sb-ext:gc :full t)
           (get-errno))
  34)

(deftest calls-do-not-allocate
    (< (bytes-consed-by
        (lambda ()
          (dotimes (i 100000)
            (with-alien ((exponent int))
              (c "frexp" double double (c "sqrt" double double (float i 1d0)) (* int)
                 (addr exponent))
              (sap-ref-8 (c "memset" system-area-pointer system-area-pointer
                            (sap+ (alien-sap (addr exponent)) 1) int 0 size-t 1)
                         0)))))
       50000)
  t)

(deftest missing-symbol
    (handler-case (c "corten_has_no_such_function" void)
      (undefined-alien-error (condition) (cell-error-name condition)))
  "corten_has_no_such_function")

(deftest missing-library
    (handler-case (load-shared-object "libcorten-absent.so")
      (error (condition) (and (search "libcorten-absent.so" (princ-to-string condition)) t)))
  t)

(define-alien-variable ("opterr" option-error) int)
(deftest global-variable
    (values option-error (incf option-error) (decf (extern-alien "opterr" int)))
  1 2 1)

;;;; Data

(define-alien-type nil (enum colour :red (:green 5) :blue))
(define-alien-type node
    (struct node (tag char) (weight double) (colour (enum colour)) (grid (array short 2 3))
            (next (* (struct node))) (either (union nil (whole int) (bytes (array char 4))))))

(deftest sizes
    (values (alien-size node :bytes) (alien-size (array int 3)) (alien-size (* t) :words))
  48 96 1)

(macrolet ((define (name wrapper)
             `(deftest ,name
                  (with-alien ((a node) (b node))
                    (symbol-macrolet ((x (,@wrapper a)) (y (,@wrapper (addr b))))
                      (setf (slot x 'next) y (slot y 'weight) 2.5d0 (slot x 'colour) :blue
                            (deref (slot x 'grid) 1 2) -7 (slot (slot x 'either) 'whole) #x0100)
                      (incf (deref (slot x 'grid) 1 2))
                      (values (slot (slot x 'next) 'weight) (slot x 'colour)
                              (deref (cast (addr (slot x 'colour)) (* int)))
                              (deref (slot (slot x 'either) 'bytes) 1)
                              (sap- (alien-sap (addr (deref (slot x 'grid) 1 2))) (alien-sap x))
                              (progn (setf (deref y) x) (deref (slot b 'grid) 1 2)))))
                2.5d0 :blue 6 1 30 -6)))
  (define compiled-access (as-is))
  (define interpreted-access (opaque)))

(deftest-error array-bounds type-error (with-alien ((a (array int 2))) (deref a (opaque 2))))
(deftest-error interpreted-bounds type-error (with-alien ((a (array int 2))) (deref (opaque a) 2)))
(deftest-error missing-field error (with-alien ((a node)) (slot a 'absent)))
(deftest-error unknown-type error (macroexpand '(make-alien no-such-type)))
(deftest-error structure-by-value error (macroexpand '(extern-alien "div" (function node int))))

(deftest local-structures
    (with-alien ((a (struct pair (x char) (rest (* (struct pair))))) (b (struct pair))
                 (text c-string "kept") (large (array char 100000)))
      (setf (slot a 'rest) (addr b) (slot b 'x) 3 (deref large 99999) 4)
      (sb-ext:gc)
      (values (slot (slot (opaque a) 'rest) 'x) text (deref large 99999)))
  3 "kept" 4)

(deftest heap-memory
    (let ((numbers (make-alien int 3)) (text (make-alien-string "abc")))
      (setf (deref numbers 2) 9)
      (multiple-value-prog1 (values (deref numbers 2) (null-alien numbers) (cast text c-string)
                                    (alien-typep numbers '(* int)) (alien-typep text '(* int)))
        (free-alien numbers)
        (free-alien text)))
  9 nil "abc" t nil)

;;;; Callbacks

(defvar *compare*)
(define-alien-callable compare int ((a (* int)) (b (* int)))
  (funcall *compare* (deref a) (deref b)))

(defun c-sort (list *compare*)
  (let ((vector (coerce list '(simple-array (signed-byte 32) (*)))))
    (with-pinned-objects (vector)
      (c "qsort" void (* t) (vector-sap vector) size-t (length vector) size-t 4
         (* (function int (* int) (* int))) (alien-callable-function 'compare)))
    (coerce vector 'list)))

(deftest-property qsort (random 10)
  (let ((list (loop repeat (funcall random 100) collect (- (funcall random 1000) 500))))
    (equal (c-sort list #'-) (sort (copy-list list) #'<))))

(deftest collection-in-callback (c-sort '(3 1 2) (lambda (a b) (sb-ext:gc) (- a b))) (1 2 3))
(deftest nested-callbacks
    (c-sort '(3 1 2) (lambda (a b) (if (= a (first (c-sort (list a b) #'-))) -1 1)))
  (1 2 3))

(deftest exit-waits-for-c
    (let ((calls 0) (cleanups '()))
      (values (multiple-value-list
               (block nil
                 (unwind-protect (c-sort '(5 4 3 2 1)
                                         (lambda (a b)
                                           (incf calls)
                                           (unwind-protect (return (values (- a a) (- b b) :left))
                                             (push :inner cleanups))))
                   (push :outer cleanups))))
              calls cleanups (c-sort '(2 1) #'-)))
  (0 0 :left) 1 (:outer :inner) (1 2))

(deftest-error floats-trap-in-callbacks division-by-zero
  (c-sort '(0 0) (lambda (a b) (round (/ (+ a 1.0) (float b))))))

(deftest callback-arguments
    (let ((seen nil))
      (with-alien-callable ((f float ((a char) (b unsigned-short) (c long) (d c-string)
                                      (e int) (f int) (g int) (h float) (i double) (j double)
                                      (k double) (l double) (m double) (n double) (o double)
                                      (p float) (q char))
                              (setq seen (list a b c d e f g h i j k l m n o p q))
                              2.5))
        (values (alien-funcall f -1 65535 -3 "d" 5 6 7 0.5 1d0 2d0 3d0 4d0 5d0 6d0 7d0 8.5 -9)
                seen)))
  2.5 (-1 65535 -3 "d" 5 6 7 0.5 1d0 2d0 3d0 4d0 5d0 6d0 7d0 8.5 -9))

(deftest closure-callback
    (let ((n 4)) (alien-funcall (opaque (alien-lambda long ((x long)) (- n x))) 9))
  -5)

(deftest callbacks-are-reused
    (loop repeat 20000 sum (with-alien-callable ((one int () 1)) (alien-funcall one)))
  20000)

;;;; Threads

(deftest callback-on-a-thread-of-c
    (with-alien ((thread unsigned-long) (result unsigned-long))
      (with-alien-callable ((start unsigned-long ((n long)) (sb-ext:gc) (length (make-list n))))
        (c "pthread_create" int (* t) (addr thread) (* t) nil (* t) start long 1000)
        (c "pthread_join" int unsigned-long thread (* t) (addr result)))
      result)
  1000)

(deftest errno-belongs-to-its-thread
    (progn (set-errno 5)
           (values (sb-thread:join-thread
                    (sb-thread:make-thread (lambda () (set-errno 9) (get-errno))))
                   (get-errno)))
  9 5)

(defun sort-and-throw ()
  (loop repeat 20
        always (equal (c-sort '(3 1 2) (lambda (a b) (sb-ext:gc) (- a b))) '(1 2 3))
        always (catch 'out (c-sort '(2 1) (lambda (a b) (throw 'out (/= a b)))))))

(deftest sorting-in-threads
    (mapcar #'sb-thread:join-thread (loop repeat 3 collect (sb-thread:make-thread 'sort-and-throw)))
  (t t t))

;;;; Faults

(deftest fault-in-c
    (handler-case (c "strlen" size-t (* t) (int-sap 8)) (memory-fault-error () :fault))
  :fault)

(deftest fault-in-c-under-a-callback
    (values (handler-case (c-sort '(2 1) (lambda (a b) (c "strlen" int (* t) (int-sap (+ a b)))))
              (memory-fault-error () :fault))
            (c-sort '(2 1) #'-))
  :fault (1 2))

(deftest endless-callbacks
    (labels ((again (a b) (c-sort (list a b) #'again) 0))
      (handler-case (again 1 2) (storage-condition () :exhausted)))
  :exhausted)

(deftest backtrace-crosses-c
    (let ((text nil))
      (c-sort '(2 1) (lambda (a b)
                       (setq text
                             (with-output-to-string (out) (sb-debug:print-backtrace :stream out)))
                       (- a b)))
      (< (search "COMPARE" text) (search "C-SORT" text)))
  t)

(deftest-property strings-round-trip (random 100)
  (let ((string (map 'string (lambda (limit) (code-char (1+ (funcall random limit))))
                     (make-list (funcall random 6)
                                :initial-element (nth (funcall random 3) '(127 255 50000))))))
    (equal (c "strstr" utf8-string utf8-string string c-string "") string)))

;;; QSORT goes on after the exit, and faults as it moves elements that are not there.
(deftest fault-drops-a-waiting-exit
    (values (catch 'left
              (with-alien-callable ((leave int () (throw 'left :left)))
                (handler-case (c "qsort" void (* t) (int-sap 8) size-t 2 size-t 4 (* t) leave)
                  (memory-fault-error () :fault))))
            (c-sort '(2 1) #'-))
  :fault (1 2))

(deftest exit-on-a-thread-of-c
    (with-alien ((thread unsigned-long) (result unsigned-long))
      (with-alien-callable ((start long ((n long)) (if (oddp n) (sb-thread:abort-thread) n)))
        (loop for n from 1 to 4
              do (c "pthread_create" int (* t) (addr thread) (* t) nil (* t) start long n)
                 (c "pthread_join" int unsigned-long thread (* t) (addr result))
              collect result)))
  (0 2 0 4))
