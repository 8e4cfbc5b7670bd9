;;;; What stands at a known place: the start of the image, and the block of each thread.
;;;;
;;;; The image begins with NIL, a cons whose car and cdr are NIL.  The static symbols follow it, so
;;;; compiled code and the runtime name them by address.  The first is the record that holds NIL's
;;;; name, value and properties.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:+image-base+ #:*static-symbols* #:*thread-slots* #:+thread-value-words+
  #:+argument-buffer-words+ #:+register-arguments+ #:nil-word #:static-symbol-word
  #:static-symbol-bytes #:thread-slot-offset #:thread-values-offset #:argument-buffer-offset
  #:generic-add #:generic-subtract #:generic-multiply #:generic-less #:generic-less-or-equal
  #:generic-equal #:generic-eql #:generic-and #:generic-ior #:generic-xor #:signal-type-error
  #:signal-index-error #:signal-argument-count-error #:signal-unbound-variable
  #:signal-undefined-function #:signal-division-by-zero #:handle-poll #:handle-fault
  #:handle-heap-exhaustion #:prepare-binding #:allocate-routine #:support-routine
  #:float-support-routine #:foreign-routine #:symbol-trampoline #:funcallable-trampoline
  #:leaf-routine #:run-thread #:handle-callback #:coerce-callee #:+keyword-values-index+
  #:start-lisp #:*cold-packages* #:*cold-layouts* #:*cold-forms* #:*next-thread-offset*)

(defconstant +image-base+ #x20000000 "Low enough that static addresses fit an instruction.")
(defconstant +register-arguments+ 5)
(defconstant +thread-value-words+ 65536 "How many variables can ever be bound dynamically.")
(defconstant +keyword-values-index+ 262144
  "The argument buffer holds this many arguments, and after them the values of parsed keywords.")
(defconstant +argument-buffer-words+ (+ +keyword-values-index+ 1024))
(defconstant call-arguments-limit +keyword-values-index+ "A call has fewer arguments than this.")
(defconstant multiple-values-limit +keyword-values-index+ "A form has fewer values than this.")
(defconstant lambda-parameters-limit 1024 "A lambda list has fewer parameters than this.")

(defparameter *static-symbols*
  '(nil t
    ;; Support functions, which take two arguments.  Compiled code calls them from its slow paths.
    generic-add generic-subtract generic-multiply generic-less generic-less-or-equal generic-equal
    generic-eql generic-and generic-ior generic-xor
    signal-type-error signal-index-error signal-argument-count-error signal-unbound-variable
    signal-undefined-function signal-division-by-zero
    handle-poll handle-fault handle-heap-exhaustion prepare-binding coerce-callee
    ;; Routines in assembly language.
    allocate-routine support-routine float-support-routine foreign-routine leaf-routine
    symbol-trampoline funcallable-trampoline
    ;; The functions that the runtime calls, and the variables that genesis sets.
    start-lisp run-thread handle-callback
    *cold-packages* *cold-layouts* *cold-forms* *next-thread-offset*)
  "The symbols at the start of the image, in order.")

(defvar *cold-packages*)
(defvar *cold-layouts*)
(defvar *cold-forms*)
(defvar *next-thread-offset*)

(defparameter *thread-slots*
  '(:no-value               ; the no-thread-value marker, read for a symbol that was never bound
    :allocation-pointer     ; the next free byte of a zeroed region
    :allocation-limit
    :poll-limit             ; a poll calls HANDLE-POLL when the stack pointer is below this
    :card-table             ; plus a shifted address, gives that address's card
    :binding-pointer        ; grows upward by (thread offset, previous value) pairs
    :binding-limit
    :exit-record            ; the innermost catch, escaping block or cleanup; 0 for none
    :allocate-routine       ; this and the next four: the entries of the static symbols so named
    :support-routine
    :float-support-routine
    :foreign-routine
    :leaf-routine
    :linkage-table          ; the addresses of the runtime's entry points
    :live-arguments         ; how many words of the argument buffer are roots
    :saved-stack-pointer    ; this and the next: where Lisp last entered the runtime
    :saved-frame-pointer
    :stack-limit            ; the poll limit while nothing is pending
    :normal-stack-limit     ; the stack limit while the reserve is closed
    :normal-binding-limit   ; likewise for the binding stack
    :exhaustion-depth       ; 0, or the stack pointer at which the heap was exhausted
    :binding-base
    :stack-base
    :collections            ; how many there have been
    :old-collections        ; how many of them may have moved old objects
    :young-start            ; only objects from here to the next move in a nursery collection
    :young-end
    :state                  ; +THREAD-RUNNING+ or another of its kind
    :float-modes            ; in a foreign call, Lisp's MXCSR, and above it the callee's
    :trapped-modes          ; 0, or the MXCSR to restore because a leaf call has trapped
    :events                 ; those that are pending
    :wakeup                 ; not 0 if the next system call that can block is to fail with EINTR
    :system-id              ; the kernel's number for the thread
    :region-bytes           ; how much its next allocation region is to have
    :object)                ; a value: what :START-THREAD was given
  "The raw words at the start of a thread's block.  Bindings and the argument buffer follow.")

(defun nil-word ()
  "The bits of NIL."
  (+ +image-base+ (pointer-tag :list)))

(defun static-symbol-bytes ()
  "The distance from one static symbol to the next."
  (aligned-bytes (* +word-bytes+ (kind-fixed-words (find-kind :symbol)))))

(defun static-symbol-word (symbol)
  "The tagged address of SYMBOL's record, or NIL if it is not static."
  (let ((index (position symbol *static-symbols*)))
    (and index
         (+ +image-base+ +object-alignment+ (* index (static-symbol-bytes)) (pointer-tag :other)))))

(defun thread-slot-offset (name)
  "The distance in bytes from the thread register to the slot NAME."
  (* +word-bytes+ (or (position name *thread-slots*) (error "A thread has no slot ~S." name))))

(defun thread-values-offset ()
  "The distance in bytes from the thread register to the first dynamic binding."
  (* +word-bytes+ (length *thread-slots*)))

(defun argument-buffer-offset ()
  "The distance in bytes from the thread register to the argument buffer."
  (+ (thread-values-offset) (* +word-bytes+ +thread-value-words+)))
