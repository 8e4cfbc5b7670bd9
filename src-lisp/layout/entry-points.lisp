;;;; The functions of the runtime that Lisp can call.
;;;;
;;;; An entry's position is its index in the linkage table.  The runtime builds that table from the
;;;; Rust form of this list, so a signature that disagrees with it does not compile.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:*entry-points* #:find-entry-point #:entry-point-name #:entry-point-index
  #:entry-point-arguments #:entry-point-result #:entry-point-leaf-p)

(defparameter *entry-points*
  '(;; Memory.  Only the first three can collect.
    (:allocate :word :word)                ; bytes => zeroed memory, or 0 if the heap is full
    (:allocate-code :object :word :word)   ; boxed words, instruction bytes => code, or NIL if full
    (:collect :void :word)                 ; 1 to collect the old generation too
    (:code-containing :object :word)       ; address => code or NIL
    (:heap-statistic :word :word)          ; a position in *HEAP-STATISTICS*
    (:set-least-nursery :void :word)       ; bytes
    (:copy-memory :void :word :word :word) ; to, from, bytes; they may overlap; marks no card
    (:fill-words :void :word :word :word)  ; address, count, word; marks no card
    (:announce-code :void :object)         ; tells gdb and perf of finished code
    (:mark-cards :void :word :word)        ; address, bytes: the barrier for a block of stores

    ;; The process.  A C string is an address, and 0 stands for none.
    (:system-call :signed :word :word :word :word :word :word :word) ; => result, or -errno
    (:argument :word :word)                ; index => C string
    (:environment-entry :word :word)       ; index => C string, NAME=VALUE
    (:error-string :word :word)            ; errno => C string
    (:time-zone :signed :signed)           ; Unix time => 2 * seconds east, plus 1 in summer time
    (:save-image :word :word :word)        ; C string, flags => 0, or a message as a C string
    (:write-error :void :word :word)       ; address, bytes: to standard error
    (:backtrace :void :word)               ; prints at most this many frames to standard error
    (:profile :void :word :word)           ; buffer and microseconds between samples, or 0 and 0
    (:exit :void :word)                    ; status
    ;; Address, bytes left, the offset that it is shown at, a buffer and its size => its length.
    ;; The buffer gets a signed word, the offset that it refers to or else 0, and then a C string.
    (:disassemble :word :word :word :word :word :word)
    (:character-name :word :word :word :word) ; code, buffer, its size => the name's length, or 0
    (:named-character :signed :word :word)    ; address, bytes => the code, or -1

    ;; Threads.
    (:take-events :word :word)             ; stops for any collection => those events of this mask
    (:await-collection :void)              ; for a thread that is held on its way back to Lisp
    (:start-thread :signed :object)        ; calls RUN-THREAD in a new one => its block, or -errno
    (:interrupt-thread :void :word)        ; block: gives it +EVENT-CALL+, and wakes it
    (:assign-thread-offset :word :object)  ; symbol => its offset, or 0 if none is left

    ;; Other programs, and the prompt.  These return -errno if they fail.
    (:set-environment :signed :word :word) ; name, value or 0
    ;; C strings end to end (program, directory or "", arguments, environment), the counts of the
    ;; last two, and the three standard descriptors, each -1 to inherit it => process id.
    (:spawn :signed :word :word :word :signed :signed :signed)
    (:start-line-editor :signed :signed :signed) ; the descriptors that it is to read and write

    ;; Large integers.  An operand is an unsigned magnitude: the address of its words, least
    ;; significant first, and their count.  A result is given the same way and is filled up with
    ;; zeros.  It must have room for the value.
    (:bignum-multiply :void :word :word :word :word :word) ; a, count, b, count, product of the sum
    ;; a, count, b, count, quotient (a's count), remainder (b's count).  B is not zero.
    (:bignum-divide :void :word :word :word :word :word :word)
    (:bignum-gcd :void :word :word :word :word :word :word) ; a, count, b, count, result, count
    ;; a, count, radix, buffer, its size => how many upper-case ASCII digits were written.
    (:bignum-to-digits :word :word :word :word :word :word)
    ;; Valid ASCII digits, their count, radix, result, count.
    (:bignum-from-digits :void :word :word :word :word :word)
    (:has-scratch-memory :word :word)      ; bytes => 1 if the system would give so many

    ;; Floating point, with C's meanings.  These never trap.
    (:sin :double :double) (:cos :double :double) (:tan :double :double)
    (:asin :double :double) (:acos :double :double) (:atan :double :double)
    (:sinh :double :double) (:cosh :double :double) (:tanh :double :double)
    (:asinh :double :double) (:acosh :double :double) (:atanh :double :double)
    (:exp :double :double) (:expm1 :double :double) (:log :double :double)
    (:log1p :double :double) (:log2 :double :double) (:log10 :double :double)
    (:atan2 :double :double :double) (:pow :double :double :double)
    (:hypot :double :double :double) (:fmod :double :double :double)

    ;; Code in C.  All of these leave errno as it was.
    (:open-library :word :word)            ; C string => a handle, or 0
    (:close-library :void :word)           ; handle
    (:library-error :word)                 ; => why the last of these failed, as a C string
    (:find-foreign-symbol :word :word)     ; C string => its address in any library, or 0
    (:callback-address :word :word)        ; index => a C function that calls HANDLE-CALLBACK
    (:errno-address :word))                ; => where this thread's errno is
  "Each entry point as (name result argument...).
The types are :WORD, :SIGNED, :OBJECT, :DOUBLE, :SINGLE and :VOID.")

(declaim (ftype (function (symbol) cons) find-entry-point))
(defun find-entry-point (name)
  "The entry point called NAME."
  (or (assoc name *entry-points*) (error "The runtime has no entry point called ~S." name)))

(defun entry-point-name (entry) "The keyword that names ENTRY." (first entry))
(defun entry-point-result (entry) "The type of ENTRY's result." (second entry))
(defun entry-point-arguments (entry) "The types of ENTRY's arguments." (cddr entry))

(defun entry-point-leaf-p (entry)
  "Whether ENTRY only computes.  A call to such a one is cheaper, and is no safepoint."
  (or (eq (entry-point-result entry) :double)
      (member (entry-point-name entry)
              '(:code-containing :announce-code :copy-memory :fill-words :mark-cards
                :bignum-multiply :bignum-divide :bignum-gcd :bignum-to-digits :bignum-from-digits
                :has-scratch-memory :errno-address :callback-address))))

(defun entry-point-index (entry)
  "Which word of the linkage table holds ENTRY's address."
  (position entry *entry-points*))
