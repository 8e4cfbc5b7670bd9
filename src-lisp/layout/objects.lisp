;;;; Every kind of object, declared once.
;;;;
;;;; Each value is of exactly one kind.  The compiler's type tests, accessors and allocators, the
;;;; writers in genesis and the collector's tracing all derive from the table below.  Type codes
;;;; are handed out in the table's order, so kinds that are tested together stand together.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:kind #:kind-p #:kind-name #:kind-number #:kind-tag #:kind-code #:kind-slots #:kind-tail
  #:kind-element-type #:kind-element-bits #:*kinds* #:*vector-kinds* #:find-kind #:type-code
  #:slot-name #:slot-storage #:slot-type #:slot-index #:slot-offset #:kind-fixed-words
  #:tail-offset #:marker-word #:header-word #:aligned-bytes #:+layout-ancestors+
  #:+instance-raw-slot-limit+ #:+symbol-setf-flag+ #:+symbol-constant-flag+)

(defstruct (kind (:copier nil))
  "One of the disjoint sets into which the layout divides all values."
  (name nil :type symbol :read-only t)
  (number 0 :type (integer 0 60))
  ;; :FIXNUM, :IMMEDIATE, or a class of pointer.
  (tag nil :type symbol :read-only t)
  ;; The low byte of the header or of the immediate.  NIL for fixnums and lists.
  (code nil :type (or null (unsigned-byte 8)))
  ;; The words after the header, each (name storage type).  Storage is :BOXED, :RAW, :WEAK, or
  ;; :ENTRY for the address of an instruction, which keeps its code object alive.
  (slots '() :type list :read-only t)
  ;; What follows the slots: NIL, :BOXED, :RAW, :ELEMENTS, :INSTANCE (boxed, but for the slots
  ;; that the header's extra bits mark as raw) or :CODE (boxed up to the word count in the
  ;; header's extra bits, then instructions).
  (tail nil :type symbol :read-only t)
  (element-type nil :type (or symbol cons) :read-only t)
  (element-bits 0 :type (integer 0 64) :read-only t))

(defun slot-name (slot) "The name of an entry in KIND-SLOTS." (first slot))
(defun slot-storage (slot) "How the collector treats SLOT." (second slot))
(defun slot-type (slot) "The type of the values in SLOT." (or (third slot) t))

(defun object-kind (name tag &optional slots tail)
  (make-kind :name name :tag tag :slots slots :tail tail))

(defun vector-kind (name element-type bits)
  (make-kind :name name :tag :other :slots '((:length :boxed index)) :tail :elements
             :element-type element-type :element-bits bits))

(defun array-header-kind (name)
  ;; The tail holds the dimensions, and the header's extra bits the type code of the storage.
  (object-kind name :other
               '((:data :boxed)               ; a simple vector, or the array displaced to
                 (:total-size :boxed index)
                 (:fill-pointer :boxed index) ; the total size, when there is no fill pointer
                 (:displacement :boxed index)
                 (:flags :boxed fixnum))
               :boxed))

(defun number-kinds (kinds)
  (let ((number 0) (code 1))
    (dolist (kind kinds kinds)
      (setf (kind-number kind) number)
      (incf number)
      (unless (member (kind-tag kind) '(:fixnum :list))
        (setf (kind-code kind) code)
        (incf code 4)))))

(defparameter *kinds*
  (number-kinds
   (list
    (object-kind :fixnum :fixnum)
    (object-kind :null :list)
    (object-kind :cons :list '((:car :boxed) (:cdr :boxed)))
    (object-kind :character :immediate)
    (object-kind :marker :immediate)
    (object-kind :single-float :immediate)
    (object-kind :instance :instance '((:layout :boxed layout)) :instance)
    ;; The tail holds the captured values.
    (object-kind :function :function '((:entry :entry)) :boxed)
    (object-kind :funcallable-instance :function
                 '((:entry :entry) (:layout :boxed layout) (:function :boxed function)) :boxed)
    ;; Two's complement digits, least significant first, as few as can hold the value.
    (object-kind :bignum :other '() :raw)
    (object-kind :ratio :other '((:numerator :boxed integer) (:denominator :boxed (integer 2))))
    (object-kind :double-float :other '((:bits :raw)))
    (object-kind :complex :other '((:real :boxed real) (:imaginary :boxed real)))
    (object-kind :symbol :other
                 '((:value :boxed)              ; the global value, or the unbound marker
                   (:function :boxed)           ; a function, or NIL
                   (:entry :entry)              ; where a call by this name goes
                   (:thread-offset :raw)        ; of its bindings in a thread; 0 until first bound
                   (:name :boxed simple-string)
                   (:package :boxed)
                   (:hash :boxed (and fixnum unsigned-byte)) ; 0 until computed
                   (:plist :boxed list)
                   (:info :boxed list)
                   (:setf-symbol :boxed symbol) ; holds (SETF name), and points back from there
                   (:flags :boxed fixnum)))
    ;; The tail holds the ancestors, root first and the layout itself at its depth.
    (object-kind :layout :other
                 '((:name :boxed) (:depth :boxed index) (:shape :boxed) (:description :boxed)
                   (:class :boxed) (:hash :boxed fixnum) (:obsolete :boxed))
                 :boxed)
    (object-kind :code :other '((:debug-info :boxed)) :code)
    (object-kind :cell :other '((:value :boxed)))
    (object-kind :weak-pointer :other '((:value :weak)))
    (object-kind :address :other '((:bits :raw)))
    ;; A simple array whose rank is not 1, any other such array, and a vector that is not simple.
    (array-header-kind :simple-array-header)
    (array-header-kind :array-header)
    (array-header-kind :vector-header)
    ;; Simple vectors.  An element type upgrades to the first of these that holds it.
    (vector-kind :nil-vector nil 0)
    (vector-kind :base-string 'base-char 8)
    (vector-kind :character-string 'character 32)
    (vector-kind :bit-vector 'bit 1)
    (vector-kind :u7-vector '(unsigned-byte 7) 8)
    (vector-kind :u8-vector '(unsigned-byte 8) 8)
    (vector-kind :s8-vector '(signed-byte 8) 8)
    (vector-kind :u15-vector '(unsigned-byte 15) 16)
    (vector-kind :u16-vector '(unsigned-byte 16) 16)
    (vector-kind :s16-vector '(signed-byte 16) 16)
    (vector-kind :u31-vector '(unsigned-byte 31) 32)
    (vector-kind :u32-vector '(unsigned-byte 32) 32)
    (vector-kind :s32-vector '(signed-byte 32) 32)
    (vector-kind :u62-vector '(unsigned-byte 62) 64) ; elements are tagged, as in the next
    (vector-kind :fixnum-vector 'fixnum 64)
    (vector-kind :u63-vector '(unsigned-byte 63) 64)
    (vector-kind :u64-vector '(unsigned-byte 64) 64)
    (vector-kind :s64-vector '(signed-byte 64) 64)
    (vector-kind :single-vector 'single-float 32)
    (vector-kind :double-vector 'double-float 64)
    (vector-kind :simple-vector t 64)))
  "All kinds, in the order of their numbers.")

(defparameter *vector-kinds* (member :nil-vector *kinds* :key #'kind-name)
  "The kinds of simple vector, in the order in which element types upgrade.")

(defconstant +layout-ancestors+ 8
  "A layout has room for at least this many ancestors, with 0 in the unused places.")
(defconstant +instance-raw-slot-limit+ 32 "Only slots of an instance below this index can be raw.")
(defconstant +symbol-setf-flag+ 1 "Marks the hidden symbol that holds a (SETF name) function.")
(defconstant +symbol-constant-flag+ 2 "Marks a symbol whose value may not change.")

(declaim (ftype (function (symbol) kind) find-kind))
(defun find-kind (name)
  "The kind called NAME."
  (dolist (kind *kinds* (error "The layout has no kind of object called ~S." name))
    (when (eq (kind-name kind) name)
      (return kind))))

(defun type-code (name)
  "The type code of the kind NAME."
  (kind-code (find-kind name)))

(defun header-words (kind)
  (if (kind-code kind) 1 0))

(defun kind-fixed-words (kind)
  "How many words of an object of KIND precede its tail."
  (+ (header-words kind) (length (kind-slots kind))))

(defun slot-index (kind-name slot-name)
  "Which word of an object holds the slot."
  (let ((kind (find-kind kind-name)))
    (+ (header-words kind)
       (or (position slot-name (kind-slots kind) :key #'slot-name)
           (error "Objects of kind ~S have no slot ~S." kind-name slot-name)))))

(defun slot-offset (kind-name slot-name)
  "The distance in bytes from a tagged pointer to the slot."
  (- (* +word-bytes+ (slot-index kind-name slot-name))
     (pointer-tag (kind-tag (find-kind kind-name)))))

(defun tail-offset (kind-name)
  "The distance in bytes from a tagged pointer to the object's tail."
  (let ((kind (find-kind kind-name)))
    (- (* +word-bytes+ (kind-fixed-words kind)) (pointer-tag (kind-tag kind)))))

(defun marker-word (name)
  "The bits of the marker NAME."
  (logior (ash (position name *markers*) +marker-shift+) (type-code :marker)))

(defun header-word (kind-name words extra)
  "The header of an object of WORDS words."
  (logior (type-code kind-name) (ash words +header-size-shift+) (ash extra +header-extra-shift+)))

(defun aligned-bytes (bytes)
  "BYTES, rounded up to the alignment of objects."
  (* +object-alignment+ (ceiling bytes +object-alignment+)))
