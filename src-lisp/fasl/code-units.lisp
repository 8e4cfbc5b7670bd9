;;;; What the compiler hands over: machine code and the constants that it refers to.
;;;;
;;;; A code unit can be dumped into a FASL or installed in the running Lisp.  Objects that exist
;;;; only once the code is loaded are described by the placeholders below.

(in-package "SB!FASL")

(define-exports #:sb!fasl
  #:code-unit #:code-unit-p #:make-code-unit #:code-unit-bytes #:code-unit-constants
  #:code-unit-debug-info #:code-unit-entry #:layout-reference #:layout-reference-p
  #:make-layout-reference #:layout-reference-name #:entry-reference #:entry-reference-p
  #:make-entry-reference #:entry-reference-offset #:load-time-cell #:load-time-cell-p
  #:make-load-time-cell #:octets #:octets-p #:make-octets #:octets-vector)

(defstruct (code-unit (:copier nil))
  "One code object.  Offsets count from the first instruction."
  (bytes #() :type vector :read-only t)
  ;; Constant I becomes word I of the code object's tail.
  (constants '() :type list :read-only t)
  (debug-info nil :type (or null simple-vector) :read-only t)
  ;; Where the function that the unit yields starts.
  (entry 0 :type (unsigned-byte 32) :read-only t))

(defstruct (layout-reference (:constructor make-layout-reference (name)) (:copier nil))
  "Stands for the layout of the structure NAME."
  (name nil :type symbol :read-only t))

(defstruct (entry-reference (:constructor make-entry-reference (offset)) (:copier nil))
  "Among a unit's constants, stands for a function without captures at OFFSET in the same code."
  (offset 0 :type (unsigned-byte 32) :read-only t))

(defstruct (load-time-cell (:constructor make-load-time-cell ()) (:copier nil))
  "Stands for one cell, initially NIL, wherever it appears in a FASL.")

(defstruct (octets (:constructor make-octets (vector)) (:copier nil))
  "Stands for a simple vector of octets, whatever element type the host gave VECTOR."
  (vector #() :type vector :read-only t))
