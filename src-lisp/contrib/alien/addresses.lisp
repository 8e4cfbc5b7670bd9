;;;; System area pointers: addresses as objects, and the memory at them.
;;;;
;;;; Everything here is inline, and the compiler makes no object for a pointer that stays within
;;;; one function and does not pass through a loop or a merge.

(in-package "SB!ALIEN")

(define-exports #:sb!sys
  #:system-area-pointer #:system-area-pointer-p #:int-sap #:sap-int #:sap+ #:sap- #:sap= #:sap<
  #:sap<= #:sap> #:sap>= #:vector-sap #:sap-ref-8 #:sap-ref-16 #:sap-ref-32 #:sap-ref-64
  #:sap-ref-word #:signed-sap-ref-8 #:signed-sap-ref-16 #:signed-sap-ref-32 #:signed-sap-ref-64
  #:signed-sap-ref-word #:sap-ref-single #:sap-ref-double #:sap-ref-sap)

(deftype system-area-pointer ()
  "An address in memory that Lisp does not manage."
  '(%kind :address))

(defmacro define-inline (name lambda-list &body body)
  `(progn (declaim (inline ,name))
          (defun ,name ,lambda-list ,@body)))

(define-inline system-area-pointer-p (object)
  "Whether OBJECT is a system area pointer."
  (typep object 'system-area-pointer))

(define-inline int-sap (address)
  "A pointer to ADDRESS."
  (declare (type word address))
  (%make-address address))

(define-inline sap-int (sap)
  "The address that SAP holds."
  (declare (type system-area-pointer sap))
  (%address-word sap))

(define-inline sap+ (sap offset)
  "A pointer to OFFSET bytes past SAP."
  (declare (type signed-word offset))
  (%make-address (%word+ (sap-int sap) offset)))

(define-inline sap- (sap other)
  "How many bytes SAP is past OTHER."
  (%signed-word (%word- (sap-int sap) (sap-int other))))

(macrolet ((define (&rest tests)
             `(progn ,@(loop for test in tests
                             collect `(define-inline ,(symbolicate "SAP" test) (sap other)
                                        "Compares the addresses that SAP and OTHER hold."
                                        (,test (sap-int sap) (sap-int other)))))))
  (define = < <= > >=))

(define-inline vector-sap (vector)
  "A pointer to the first element of the specialised simple VECTOR.  It is good only inside a
WITH-PINNED-OBJECTS for VECTOR."
  (declare (type (and (simple-array * (*)) (not simple-vector)) vector))
  (%make-address (%vector-address vector)))

(macrolet ((define (name storage type)
             `(progn
                (define-inline ,name (sap offset)
                  "The value of the named format at OFFSET bytes past SAP.  It is a place."
                  (declare (type signed-word offset))
                  (%memory-ref ,storage (sap-int sap) offset))
                (define-inline (setf ,name) (value sap offset)
                  (declare (type ,type value) (type signed-word offset))
                  (setf (%memory-ref ,storage (sap-int sap) offset) value)))))
  (define sap-ref-8 :u8 (unsigned-byte 8))
  (define sap-ref-16 :u16 (unsigned-byte 16))
  (define sap-ref-32 :u32 (unsigned-byte 32))
  (define sap-ref-64 :u64 word)
  (define sap-ref-word :u64 word)
  (define signed-sap-ref-8 :s8 (signed-byte 8))
  (define signed-sap-ref-16 :s16 (signed-byte 16))
  (define signed-sap-ref-32 :s32 (signed-byte 32))
  (define signed-sap-ref-64 :s64 signed-word)
  (define signed-sap-ref-word :s64 signed-word)
  (define sap-ref-single :single single-float)
  (define sap-ref-double :double double-float))

(define-inline sap-ref-sap (sap offset)
  "The pointer at OFFSET bytes past SAP.  It is a place."
  (int-sap (sap-ref-word sap offset)))

(define-inline (setf sap-ref-sap) (value sap offset)
  (setf (sap-ref-word sap offset) (sap-int value))
  value)
