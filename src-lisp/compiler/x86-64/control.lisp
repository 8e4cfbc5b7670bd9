;;;; The machine operations for jumps, calls, polls and special variables.

(in-package "SB!VM")

(define-operation :move (from) ()
  (move result from))

(defun poll-stub (continuation)
  (call-support 'handle-poll 0)
  (jump continuation))

(define-operation :poll () (:effects :check)
  (let ((back (make-label)))
    (cmp %rsp (thread-slot :poll-limit))
    (jump-if :below (stub (poll-stub back)))
    (place-label back)))

(define-operation :jump () (:effects :write)
  (let* ((block (value-block instruction))
         (to (first (basic-block-successors block)))
         (label (first *successors*)))
    (move-all (loop for (to . from) in info collect (cons (operand to) (operand from))))
    (cond ((eq (basic-block-framed-p to) *framed*))
          (*framed* (emit-epilogue) (setf *framed* nil))
          (t (emit-prologue)))
    (cond ((and (basic-block-header-p to) (retreating-edge-p block to)
                (not (basic-block-quiet-p to)) (polls-p (graph-function *graph*)))
           (cmp %rsp (thread-slot :poll-limit))
           (jump-if :above-or-equal label)
           (poll-stub label))
          ((and (retreating-edge-p block to) (repeats-test-p to))
           ;; Repeating the loop's test here spares a jump on each turn.
           (let ((*successors* (mapcar #'basic-block-label (basic-block-successors to))))
             (emit-instruction (basic-block-exit to))))
          (t (go-to label)))))

(define-operation :switch ((value :register)) (:effects :write :temporary table)
  (destructuring-bind (kind least &rest places) info
    (let ((labels (coerce *successors* 'simple-vector))
          (shift (ecase kind (:word 0) (:fixnum +fixnum-shift+) (:character +character-shift+))))
      ;; A value of another kind has low bits that the rotation makes a huge index of.
      (lea %scratch (memory value (- (+ (ash least shift)
                                        (if (eq kind :character) (type-code :character) 0)))))
      (shift :rotate-right %scratch shift)
      (cmp %scratch (length places))
      (jump-if :above-or-equal (svref labels 0))
      (lea table (memory (stub (loop for place in places
                                     for end from 4 by 4
                                     do (emit-reference (svref labels place) (- end))))
                         0))
      (load-extended :s32 %scratch (memory table 0 %scratch 4))
      (arithmetic :add %scratch table)
      (jump %scratch))))

(define-operation :unreachable () (:effects :write)
  (plain :trap))

;;;; Calls

(defun parameter-register (instruction)
  (let ((which (value-info instruction)))
    (case which (:function +rax+) (:count +rcx+) (t (nth which *argument-registers*)))))

(define-operation :parameter () (:effects :pinned :result #'parameter-register))

(define-operation :store-register-arguments () (:effects :write)
  (loop for index from info below +register-arguments+
        do (mov (buffer-slot index) (operand (nth index *argument-registers*)))))

(define-operation :check-count ((count :register)) (:effects :check)
  (destructuring-bind (least most) info
    (let ((error (stub (count-error count))))
      (when (plusp least)
        (cmp count least 4)
        (jump-if :below error))
      (when most
        (cmp count most 4)
        (jump-if :above error)))))

(defun pass-arguments (how callee arguments)
  "Puts everything in place for a call, and returns where the call goes."
  (let ((count (length arguments)))
    (cond ((eq how :buffer)
           (move-all (list (cons %rax callee) (cons %rcx (first arguments))))
           (loop for register in *argument-registers*
                 for index from 0
                 do (mov (operand register) (buffer-slot index))))
          (t (loop for argument in (nthcdr +register-arguments+ arguments)
                   for index from +register-arguments+
                   do (move (buffer-slot index) argument))
             (move-all (nconc (and callee (list (cons %rax callee)))
                              (loop for register in *argument-registers*
                                    for argument in arguments
                                    collect (cons (operand register) argument))))))
    (cond ((and (lambda-node-p how) (fixed-arity-p how)
                (= count (length (lambda-node-required how))))
           (entry-body (function-entry how)))
          (t (unless (eq how :buffer)
               (move %rcx count))
             (case how
               ((:symbol :quiet) (object-slot %rax :symbol :entry))
               ((:function :buffer) (object-slot %rax :function :entry))
               (t (entry-start (function-entry how))))))))

(macrolet ((define (name effects)
             `(define-operation ,name (callee &rest arguments)
                  (:effects ,effects :result +rax+ :clobbers :all :frame-p t
                   :hints (cons +rax+ *argument-registers*))
                (call-visibly (pass-arguments info callee arguments)))))
  (define :call :write)
  (define :pure-call :pinned))

;;; An exit record is the previous one, the tag, the binding pointer, and the frame pointer and the
;;; address with which :RESUME goes on.
(define-operation :call-with-exit (function tag)
    (:effects :write :result +rax+ :clobbers :all :frame-p t :hints (list +rax+))
  (let ((resume (make-label)))
    (lea %scratch (memory resume 0))
    (mapc #'push-operand
          (list %scratch %rbp (thread-slot :binding-pointer) tag (thread-slot :exit-record)))
    (mov (thread-slot :exit-record) %rsp)
    (call-visibly (pass-arguments info function '()))
    (pop-operand (thread-slot :exit-record))
    (arithmetic :add %rsp (* 4 +word-bytes+))
    (place-label resume)))

(defun emit-resumption (record first count)
  (move-all (list (cons %rdi record) (cons %rax first) (cons %rcx count)))
  (mov %rsp %rdi)
  (pop-operand (thread-slot :exit-record))
  (arithmetic :add %rsp (* 2 +word-bytes+))
  (pop-operand %rbp)
  ;; A return from here would always be mispredicted, and a jump seldom is.
  (pop-operand %scratch)
  (jump %scratch))

(define-operation :resume (record first count) (:effects :write :hints (list +rdi+ +rax+ +rcx+))
  (emit-resumption record first count))

(define-operation :tail-call (callee &rest arguments)
    (:effects :write :hints (cons +rax+ *argument-registers*))
  (let ((target (pass-arguments info callee arguments)))
    (emit-epilogue)
    (jump target)))

(define-operation :return (first count) (:effects :write :hints (list +rax+ +rcx+))
  (move-all (list (cons %rax first) (cons %rcx count)))
  (emit-epilogue)
  (plain :return))

(defun call-entry-point (index)
  (mov %scratch (thread-slot :linkage-table))
  (mov %scratch (memory %scratch (* +word-bytes+ index)))
  (call (thread-slot (if (entry-point-leaf-p (nth index *entry-points*))
                         :leaf-routine
                         :foreign-routine))))

(defun foreign-result-register (instruction)
  (if (float-representation-p (value-representation instruction)) +xmm0+ +rax+))

(define-operation :foreign-call (&rest arguments)
    (:effects :write :result #'foreign-result-register :clobbers :all :frame-p t)
  (let ((general *foreign-registers*) (floats *float-registers*))
    (move-all (loop for argument in arguments
                    for value in (value-arguments instruction)
                    collect (cons (operand (if (float-representation-p (value-representation value))
                                               (pop floats)
                                               (pop general)))
                                  argument))))
  (call-entry-point info))

(define-operation :function-entry () (:effects :pinned)
  (lea result (memory (entry-start (function-entry info)) 0)))

(defun replace-by-support (symbol operand result continuation)
  (call-support symbol operand)
  (move result %scratch)
  (jump continuation))

(define-operation :callee ((designator :register)) (:effects :check)
  (let ((done (make-label)))
    (jump-unless (test-pointer-tag designator :function)
                 (stub (let ((other (make-label)))
                         (jump-unless (test-pointer-tag designator :other) other)
                         (cmp (memory designator (- (pointer-tag :other))) (type-code :symbol) 1)
                         (jump-if :not-equal other)
                         (cmp (object-slot designator :symbol :function) (nil-word))
                         (jump-if :equal other)
                         (mov result (object-slot designator :symbol :function))
                         (jump done)
                         (place-label other))
                       (replace-by-support 'coerce-callee designator result done)))
    (move result designator)
    (place-label done)))

(define-operation :global-function ((symbol :register)) (:effects :check :result :apart)
  (let ((done (make-label)))
    (mov result (object-slot symbol :symbol :function))
    (cmp result (nil-word))
    (jump-if :equal (stub (replace-by-support 'signal-undefined-function symbol result done)))
    (place-label done)))

(define-operation :clear-homes () (:effects :check)
  (dotimes (home (length (graph-homes *graph*)))
    (mov (memory %rbp (home-displacement home)) 0)))

(define-operation :set-home (&optional value) (:effects :check)
  (destructuring-bind (home . code) info
    (when value
      (move (memory %rbp (+ (home-displacement home) +word-bytes+)) value))
    (mov (memory %rbp (home-displacement home)) code)))

(define-operation :keep-alive (object) (:effects :check)
  (declare (ignore object)))

(define-operation :special-register () (:effects :read :frame-p t)
  (mov result (ecase info (:frame %rbp) (:stack %rsp) (:thread %thread))))

;;;; Special variables

(defun binding-place (offset)
  (memory %thread 0 offset))

(define-operation :dynamic-value ((symbol :register)) (:effects :check :result :apart)
  (cond ((member :global info) (mov result (object-slot symbol :symbol :value)))
        (t (mov result (object-slot symbol :symbol :thread-offset))
           (mov result (binding-place result))
           (cmp result (marker-word :no-thread-value))
           (move-if :equal result (object-slot symbol :symbol :value))))
  (when (member :checked info)
    (let ((done (make-label)))
      (cmp result (marker-word :unbound))
      (jump-if :equal (stub (replace-by-support 'signal-unbound-variable symbol result done)))
      (place-label done))))

(define-operation :check-bound (value symbol) (:effects :check)
  (jump-if (emit-comparison value (marker-word :unbound) :equal)
           (stub (call-error 'signal-unbound-variable symbol (nil-word)))))

(define-operation :set-dynamic-value ((symbol :register) (value :register)) (:effects :write)
  (let ((done (make-label))
        (global (object-slot symbol :symbol :value)))
    (mov %scratch (object-slot symbol :symbol :thread-offset))
    (cmp (binding-place %scratch) (marker-word :no-thread-value))
    (jump-if :equal (stub (mov global value)
                          (when info (mark-card global))
                          (jump done)))
    (mov (binding-place %scratch) value)
    (place-label done)))

(define-operation :bind ((symbol :register) value) (:effects :write :temporary offset)
  (let* ((again (here))
         (prepare (stub (call-support 'prepare-binding symbol) (jump again))))
    (mov offset (object-slot symbol :symbol :thread-offset))
    (mov %scratch (thread-slot :binding-pointer))
    (test offset offset)
    (jump-if :equal prepare)
    (cmp %scratch (thread-slot :binding-limit))
    (jump-if :above-or-equal prepare)
    (mov (memory %scratch 0) offset)
    (move %float-scratch (binding-place offset))
    (move (memory %scratch +word-bytes+) %float-scratch)
    (arithmetic :add %scratch (* 2 +word-bytes+))
    (mov (thread-slot :binding-pointer) %scratch)
    (move (binding-place offset) value)))

(define-operation :unbind () (:effects :write :temporary previous)
  (mov %scratch (thread-slot :binding-pointer))
  (arithmetic :subtract %scratch (* 2 +word-bytes+))
  (mov (thread-slot :binding-pointer) %scratch)
  (mov previous (memory %scratch +word-bytes+))
  (mov %scratch (memory %scratch 0))
  (mov (binding-place %scratch) previous))
