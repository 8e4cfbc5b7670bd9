;;;; The numbers by which Lisp and the runtime tell each other about weakness, events and images.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:+callback-float-word+ #:+callback-stack-word+ #:+callback-limit+)
(define-exports #:sb!kernel
  #:+weak-elements+ #:+weak-key+ #:+weak-value+ #:+weak-key-and-value+ #:+weak-key-or-value+
  #:+weak-culled+ #:+event-interrupt+ #:+event-terminate+ #:+event-finalize+ #:+save-executable+
  #:+save-runtime-options+ #:+stack-reserve-bytes+ #:+scratch-vector+ #:*heap-statistics*
  #:+event-call+ #:+thread-running+ #:+thread-foreign+ #:+thread-held+ #:+thread-waiting+)

;;; The extra bits of a weak simple vector.  All but the first treat elements 2i and 2i+1 as a key
;;; and its value, and the collector stores the unbound marker in both when the pair dies.
(defconstant +weak-elements+ 1 "Each element is weak by itself, and becomes NIL when it dies.")
(defconstant +weak-key+ 2 "A pair lives while its key does.")
(defconstant +weak-value+ 3 "A pair lives while its value does.")
(defconstant +weak-key-and-value+ 4 "A pair lives while both of its halves do.")
(defconstant +weak-key-or-value+ 5 "A pair lives while either of its halves does.")
(defconstant +weak-culled+ 8 "The bit that the collector sets when it removes something.")

(defconstant +scratch-vector+ 8
  "The extra bit of an unboxed vector whose elements are saved in an image as zeros.")

;;; The bits in the result of :TAKE-EVENTS.
(defconstant +event-interrupt+ 1 "SIGINT has arrived.")
(defconstant +event-terminate+ 2 "SIGTERM has arrived.")
(defconstant +event-finalize+ 4 "A collection has broken a weak pointer.")
(defconstant +event-call+ 8 "Another thread has left a function for this one to call.")

;;; The states of a thread.  A collection needs every other thread to be in one of the last two.
(defconstant +thread-running+ 0 "It may use the heap, and will soon poll.")
(defconstant +thread-foreign+ 1 "It is in the runtime or in C, with all its roots on its stack.")
(defconstant +thread-held+ 2 "Likewise, and it may not return to Lisp until a collection ends.")
(defconstant +thread-waiting+ 3 "It sleeps until the collection ends and lets it run.")

;;; The flags of :SAVE-IMAGE.
(defconstant +save-executable+ 1 "The file gets permission to run.")
(defconstant +save-runtime-options+ 2 "The image keeps its sizes, and its runtime reads no flags.")

(defconstant +stack-reserve-bytes+ 1048576
  "How far the stack limit may be lowered, so that handlers can run when the stack is exhausted.")

;;; A callback gets a block of words: C's six integer argument registers, its eight float ones, a
;;; gap, and its arguments on the stack.  It leaves its result in the first word.
(defconstant +callback-float-word+ 6 "Where the float registers start in a callback's block.")
(defconstant +callback-stack-word+ 16 "Where the arguments on the stack start in that block.")
(defconstant +callback-limit+ 16384 "How many callbacks can exist at once.")

(defparameter *heap-statistics*
  '(:bytes-allocated :bytes-in-use :heap-limit :nursery-bytes :nursery-collections
    :full-collections :bytes-promoted :old-bytes-scanned :collection-microseconds :reserve-is-spent)
  "What :HEAP-STATISTIC can tell.")
