;;;; The few functions that are written in assembly language, because they do not follow the calling
;;;; convention or because they handle the stack itself.

(in-package "SB!VM")

(define-exports #:sb!vm #:assemble-routines)
(define-exports #:sb!kernel #:erase-and-resume)

(defvar *routines* '() "(name . emitter) for each routine, last first.")

(defmacro define-routine (name documentation &body body)
  (declare (ignore documentation))
  `(push (cons ',name (lambda () ,@body)) *routines*))

(defun call-static (symbol count)
  (mov %rax (static-symbol-word symbol))
  (move %rcx count)
  (call (object-slot %rax :symbol :entry)))

(defmacro preserving-registers ((floats-p) &body body)
  "Emits a frame that holds every allocatable register while BODY runs."
  `(let ((floats (and ,floats-p (mapcar #'operand *float-registers*)))
         (general (mapcar #'operand *general-registers*)))
     (start-frame)
     (mapc #'push-operand general)
     (when floats
       (arithmetic :subtract %rsp (* +word-bytes+ (length floats))))
     (loop for float in floats
           for offset from 0 by +word-bytes+
           do (move (memory %rsp offset) float))
     ,@body
     (loop for float in floats
           for offset from 0 by +word-bytes+
           do (move float (memory %rsp offset)))
     (when floats
       (arithmetic :add %rsp (* +word-bytes+ (length floats))))
     (mapc #'pop-operand (reverse general))
     (pop-operand %rbp)))

(defun emit-support-routine (floats-p)
  (preserving-registers (floats-p)
    (mov %rdi (memory %rbp 32))
    (mov %rsi (memory %rbp 24))
    (imul %rax (memory %rbp 16) (static-symbol-bytes))
    (arithmetic :add %rax (static-symbol-word nil))
    (mov %rcx 2)
    (call (object-slot %rax :symbol :entry))
    (mov %scratch %rax))
  (return-and-pop 24))

(define-routine support-routine
  "Calls the static symbol whose number was pushed last, on the two values pushed before it."
  (emit-float-shortcut)
  (emit-support-routine nil))

(define-routine float-support-routine
  "The same, for a caller that has values in float registers."
  (emit-support-routine t))

(define-routine allocate-routine
  "Turns a size in the scratch register into the address of that many bytes."
  (let ((exhausted (make-label)))
    (preserving-registers (t)
      (mov %rbx %scratch)
      (mov %rdi %scratch)
      (call-entry-point (entry-point-index (find-entry-point :allocate)))
      (test %rax %rax)
      (jump-if :equal exhausted)
      (mov %scratch %rax))
    (plain :return)
    (place-label exhausted)
    (lea %rdi (memory %rbx 0 %rbx))
    (move %rsi 0)
    (call-static 'handle-heap-exhaustion 2)
    (plain :trap)))

(defconstant +float-trap-masks+ #x1f80)

(defun note-departure ()
  (mov (thread-slot :saved-stack-pointer) %rsp)
  (mov (thread-slot :saved-frame-pointer) %rbp))

(defun callee-float-modes ()
  (memory %thread (+ (thread-slot-offset :float-modes) 4)))

(defun emit-leave-lisp ()
  "Goes just before a call to C.  It masks float traps, lets collections go on without this thread,
and changes no register."
  (let ((masked (make-label)))
    (note-departure)
    (store-float-modes (thread-slot :float-modes))
    (push-operand %rax)
    (mov %rax (thread-slot :float-modes) 4)
    (arithmetic :or %rax +float-trap-masks+ 4)
    ;; Loading the modes is the slowest part of a call.
    (cmp %rax (thread-slot :float-modes) 4)
    (jump-if :equal masked)
    (mov (callee-float-modes) %rax 4)
    (load-float-modes (callee-float-modes))
    (place-label masked)
    (pop-operand %rax)
    (mov (thread-slot :state) +thread-foreign+)))

(defun emit-enter-lisp ()
  "Goes just after that call, and waits for any collection.  It keeps C's results and errno."
  (let ((running (make-label))
        (restored (make-label))
        (floats (list %xmm0 (operand (1+ +xmm0+)))))
    (mov %rsi %rax)
    (mov %rax +thread-foreign+)
    (mov %rcx +thread-running+)
    (locked-compare-and-exchange (thread-slot :state) %rcx)
    (cmp %rax +thread-held+ 4)
    (mov %rax %rsi)
    (jump-if :not-equal running)
    (mapc #'push-operand (list %rax %rdx %rax %rax))
    (loop for float in floats for offset in '(0 8) do (move (memory %rsp offset) float))
    (mov %rax (thread-slot :linkage-table))
    (call (memory %rax (* +word-bytes+ (entry-point-index (find-entry-point :await-collection)))))
    (loop for float in floats for offset in '(0 8) do (move float (memory %rsp offset)))
    (mapc #'pop-operand (list %rax %rax %rdx %rax))
    (place-label running)
    (store-float-modes (callee-float-modes))
    (mov %rcx (callee-float-modes) 4)
    (cmp %rcx (thread-slot :float-modes) 4)
    (jump-if :equal restored)
    (load-float-modes (thread-slot :float-modes))
    (place-label restored)))

(define-routine foreign-routine
  "Calls the C function in the scratch register.  A seventh word is passed in R10."
  (start-frame)
  (arithmetic :subtract %rsp +word-bytes+)
  (arithmetic :and %rsp -16)
  (mov (memory %rsp 0) %r10)
  (emit-leave-lisp)
  (call %scratch)
  (emit-enter-lisp)
  (plain :leave)
  (plain :return))

(define-routine leaf-routine
  "The same for a function that only computes.  If that traps, the runtime masks the trap."
  (let ((trapped (make-label)))
    (start-frame)
    (arithmetic :and %rsp -16)
    (note-departure)
    (call %scratch)
    (plain :leave)
    (cmp (thread-slot :trapped-modes) 0)
    (jump-if :not-equal trapped)
    (plain :return)
    (place-label trapped)
    (load-float-modes (thread-slot :trapped-modes))
    (mov (thread-slot :trapped-modes) 0)
    (plain :return)))

(define-routine symbol-trampoline
  "Enters the function of the symbol in RAX, which may be a closure or missing."
  (let ((undefined (make-label)) (enter (make-label)) (unwrap (make-label)))
    (mov %scratch (object-slot %rax :symbol :function))
    (cmp %scratch (nil-word))
    (jump-if :equal undefined)
    (place-label enter)
    (mov %rax %scratch)
    (cmp (memory %rax (- (pointer-tag :function))) (type-code :funcallable-instance) 1)
    (jump-if :equal unwrap)
    (jump (object-slot %rax :function :entry))
    (place-label unwrap)
    (mov %rax (object-slot %rax :funcallable-instance :function))
    (jump (object-slot %rax :function :entry))
    (place-label undefined)
    (call-support 'signal-undefined-function %rax)
    (jump enter)))

(define-routine funcallable-trampoline
  "Enters the function that the funcallable instance in RAX holds."
  (mov %rax (object-slot %rax :funcallable-instance :function))
  (jump (object-slot %rax :function :entry)))

(defconstant +collector-stack-bytes+ 65536 "More than the frames of a collection take.")

(define-routine erase-and-resume
  "(record first count): as :RESUME, but first zeros the other registers and the abandoned stack.
A stale word in either could get into a new frame, and keep alive the data that filled the heap."
  (let ((next (make-label)))
    (lea %rax (memory %rsp (- +collector-stack-bytes+)))
    (place-label next)
    (mov (memory %rax 0) 0)
    (arithmetic :add %rax +word-bytes+)
    (cmp %rax %rdi)
    (jump-if :below next)
    (dolist (register (mapcar #'operand *general-registers*))
      (unless (member register (list %rdi %rsi %rdx))
        (move register 0)))
    (dolist (register *float-registers*)
      (move (operand register) (memory %rdi (- +word-bytes+))))
    (shift :shift-right %rdx +fixnum-shift+)
    (emit-resumption %rdi %rsi %rdx)))

(declaim (ftype (function () list) assemble-routines))
(defun assemble-routines ()
  "(name . code unit) for each routine."
  (loop for (name . emitter) in (reverse *routines*)
        collect (let ((*assembly* (make-assembly)) (*lines* '()) (*source-file* nil)
                      (*graph* nil) (*framed* nil) (*visible* '()) (*open-stretches* '()))
                  (funcall emitter)
                  (let ((end (here)) (name name))
                    (cons name (finish-unit
                                (lambda ()
                                  (list (vector name 0 (label-offset end) '() (vector)
                                                :hidden)))))))))
