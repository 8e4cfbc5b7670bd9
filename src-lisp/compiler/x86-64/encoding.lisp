;;;; Turns graphs whose registers are allocated into a code unit, with its debug information.
;;;;
;;;; Each operation's slow path and error path is a stub, placed after the function's blocks.

(in-package "SB!VM")

(defstruct (entry (:constructor make-entry (function)) (:copier nil))
  "What is known of one function in the code object."
  (function nil :type lambda-node :read-only t)
  (start (make-label) :type label :read-only t)
  (body (make-label) :type label :read-only t) ; past the check of the argument count
  (end (make-label) :type label :read-only t)
  (homes '() :type list)                ; the names of the variables that have homes
  (framed-end (make-label) :type label :read-only t) ; where the code that has those ends
  ;; ((value . location) start . end), with labels around the calls that it spans.
  (stretches '() :type list))

(defvar *waiting* '() "The entries of the functions that are needed and not yet encoded.")
(defvar *graph* nil)
(defvar *framed* nil "True while the code being emitted runs with a frame.")
(defvar *floats-live* nil "True if a float register may hold something that is wanted later.")
(defvar *stubs* '())
(defvar *visible* '() "(value . location) for each variable that the debugger could read here.")
(defvar *lines* '() "(label . source position) for each change of position, last first.")
(defvar *successors* '() "The labels to which the block being emitted goes.")
(defvar *next-label* nil "The label of the block that comes next.")

(defmacro define-operation (names (&rest operands) (&key (effects :pure) result clobbers temporary
                                                         hints frame-p)
                            &body body)
  "Defines each of the machine operations NAMES.  An operand is a variable, wanted anywhere, or
(variable :REGISTER); those after &OPTIONAL or &REST are alike.  BODY emits the instructions, with
the operands in those variables, and with NAME, INFO and RESULT bound."
  (let ((variables (mapcar (lambda (operand) (if (consp operand) (first operand) operand))
                           operands))
        (constraints (loop for operand in operands
                           unless (member operand lambda-list-keywords)
                             collect (if (consp operand) (second operand) :any))))
    `(dolist (item ',(if (listp names) names (list names)))
       (let ((name item))
         (setf (info name :operation)
               (make-operation
                :name name :effects ,effects :operands ',constraints :result ,result
                :clobbers ,clobbers :temporary-p ,(and temporary t) :hints ,hints :frame-p ,frame-p
                :emitter (lambda (instruction info result ,@(and temporary (list temporary))
                                  ,@variables)
                           (declare (ignorable instruction info result))
                           ,@body)))))))

(defun function-entry (function)
  "The entry of the lambda node FUNCTION, which is hereby needed."
  (or (lambda-node-entry function)
      (first (push (setf (lambda-node-entry function) (make-entry function)) *waiting*))))

(defun note-position (position)
  (when (and position (not (eql position (cdr (first *lines*)))))
    (push (cons (here) position) *lines*)))

(defmacro stub (&body body)
  "A label at which the code of BODY will stand, out of the way."
  `(add-stub (lambda () ,@body)))

(defun add-stub (function)
  (let ((label (make-label)))
    (push (list label function *framed* *floats-live* *visible* (cdr (first *lines*))) *stubs*)
    label))

(defun emit-stubs ()
  (loop while *stubs*
        do (loop for (label function framed floats visible position)
                   in (nreverse (shiftf *stubs* '()))
                 do (setf *framed* framed *floats-live* floats *visible* visible)
                    (note-position position)
                    (place-label label)
                    (funcall function))))

(defun start-frame ()
  (push-operand %rbp)
  (mov %rbp %rsp))

(defun call-routine (slot &rest pushed)
  "Calls the routine in the thread's SLOT from a stub, with a frame, so that backtraces are whole."
  (unless *framed* (start-frame))
  (mapc #'push-operand pushed)
  (call-visibly (thread-slot slot))
  (unless *framed* (pop-operand %rbp)))

(defun call-support (symbol a &optional (b 0))
  "Calls a support function on the operands A and B.  The result is in the scratch register."
  (call-routine (if *floats-live* :float-support-routine :support-routine)
                a b (position symbol *static-symbols*)))

(defun call-error (symbol a &optional (b 0))
  (call-routine :support-routine a b (position symbol *static-symbols*))
  (plain :trap))

(defun emit-prologue ()
  (start-frame)
  (when (plusp (graph-slots *graph*))
    (arithmetic :subtract %rsp (* +word-bytes+ (graph-slots *graph*))))
  (setf *framed* t))

(defun emit-epilogue ()
  (when *framed*
    (if (plusp (graph-slots *graph*)) (plain :leave) (pop-operand %rbp))))

(defun go-to (label)
  (unless (eq label *next-label*)
    (jump label)))

(defun branch (condition &optional (true (first *successors*)) (false (second *successors*)))
  (cond ((eq true *next-label*) (jump-unless condition false))
        (t (jump-if condition true)
           (go-to false))))

(defun emit-instruction (instruction)
  (note-position (value-position instruction))
  (setf *visible* (value-visible instruction)
        *floats-live* (value-floats-p instruction))
  (let ((info (value-info instruction))
        (locations (value-locations instruction)))
    (apply (operation-emitter (value-operator instruction)) instruction info
           (and (value-location instruction) (operand (value-location instruction)))
           (cond ((eq (operator-name (value-operator instruction)) :jump) '())
                 ;; A direct call needs no object for a function that captures nothing.
                 ((and (lambda-node-p info) locations
                       (constant-p (first (value-arguments instruction))))
                  (cons nil (mapcar #'operand (rest locations))))
                 (t (mapcar #'operand locations))))))

(defun only-jumps-p (block)
  "Is BLOCK a forward jump and nothing else?"
  (let ((to (first (basic-block-successors block))))
    (and (null (basic-block-instructions block)) (basic-block-predecessors block)
         (eq (operator-name (value-operator (basic-block-exit block))) :jump)
         (null (value-info (basic-block-exit block)))
         (not (basic-block-header-p block))
         (not (retreating-edge-p block to))
         (eq (basic-block-framed-p block) (basic-block-framed-p to))
         (not (makes-frame-p block)))))

(defun makes-frame-p (block)
  "Does BLOCK start by making the frame?  A merge leaves that to the jumps that go to it."
  (let ((from (first (basic-block-predecessors block))))
    (and (basic-block-framed-p block)
         (or (null from)
             (and (rest (basic-block-successors from)) (not (basic-block-framed-p from)))))))

(defun repeats-test-p (block)
  "Is BLOCK a loop's header whose one comparison is repeated at the end of each turn?"
  (and (basic-block-header-p block) (null (basic-block-instructions block))
       (eq (operator-name (value-operator (basic-block-exit block))) :compare)
       (or (basic-block-quiet-p block) (not (polls-p (graph-function *graph*))))))

(defun loop-top-p (block)
  "Do the turns of a loop start at BLOCK?"
  (let ((from (first (basic-block-predecessors block))))
    (if (basic-block-header-p block)
        (not (repeats-test-p block))
        (and from (repeats-test-p from)
             (= (basic-block-number block) (1+ (basic-block-number from)))))))

(defun emit-blocks (graph)
  (let ((blocks '()))
    (dolist (block (reverse (graph-blocks graph)))
      (setf (basic-block-label block)
            (if (only-jumps-p block)
                (basic-block-label (first (basic-block-successors block)))
                (progn (push block blocks) (make-label)))))
    (loop for (block next) on blocks
          do (setf *framed* (basic-block-framed-p block)
                   *next-label* (and next (basic-block-label next))
                   *successors* (mapcar #'basic-block-label (basic-block-successors block)))
             (when (loop-top-p block)
               (align-code))
             (place-label (basic-block-label block))
             (when (makes-frame-p block)
               (emit-prologue))
             (mapc #'emit-instruction (basic-block-instructions block))
             (emit-instruction (basic-block-exit block)))))

(defvar *open-stretches* '() "The stretches that the last call was in.")

(defun stretches-from (place stretches)
  "The tail of STRETCHES that starts with the one for PLACE."
  (loop for tail on stretches
        when (and (eq (caar (first tail)) (car place)) (eql (cdar (first tail)) (cdr place)))
          return tail))

(defun call-visibly (target)
  "Calls TARGET, and records where the variables are meanwhile."
  (let ((start (here))
        (end (progn (call target) (here)))
        ;; Places mostly keep their order from call to call, so a search starts at the last find.
        (last-found '()))
    (setf *open-stretches*
          (loop for place in *visible*
                for found = (or (stretches-from place last-found)
                                (stretches-from place *open-stretches*))
                for stretch = (first (if found
                                         (setf last-found found)
                                         (push (list place start)
                                               (entry-stretches
                                                (lambda-node-entry (graph-function *graph*))))))
                do (setf (cddr stretch) end)
                collect stretch))))

(defun count-error (count)
  "Signals that the untagged COUNT, a register, is not a good number of arguments."
  (arithmetic :add count count)
  (call-error 'signal-argument-count-error count))

(defun emit-function (entry graph)
  (let ((function (entry-function entry))
        (wrong-count nil)
        (*graph* graph) (*framed* nil) (*stubs* '()) (*open-stretches* '()) (*visible* '())
        (*floats-live* nil)
        (*successors* '()) (*next-label* nil))
    (align-code)
    (place-label (entry-start entry))
    (note-position (node-position function))
    (when (and (fixed-arity-p function) (checks-count-p function))
      (cmp %rcx (length (lambda-node-required function)) 4)
      (jump-if :not-equal (setf wrong-count (make-label))))
    (place-label (entry-body entry))
    (emit-blocks graph)
    (setf *next-label* nil)
    (emit-stubs)
    (place-label (entry-framed-end entry))
    (setf (entry-homes entry) (graph-homes graph))
    (when wrong-count
      (setf *framed* nil *visible* '())
      (note-position (node-position function))
      (place-label wrong-count)
      (count-error %rcx))
    (place-label (entry-end entry))))

;;;; Debug information

(defun line-table ()
  (let ((bytes '()) (offset 0) (line 0))
    (flet ((leb128 (integer signed-p)
             (loop (let ((low (logand integer 127)))
                     (setf integer (ash integer -7))
                     (when (= integer (if (and signed-p (logbitp 6 low)) -1 0))
                       (return (push low bytes)))
                     (push (logior low 128) bytes)))))
      (loop for ((label . position) next) on (reverse *lines*)
            unless (and next (= (label-offset (car next)) (label-offset label)))
              do (leb128 (- (label-offset label) (shiftf offset (label-offset label))) nil)
                 (leb128 (- (source-position-line position)
                            (shiftf line (source-position-line position)))
                         t)
                 (leb128 (source-position-column position) nil)))
    (make-octets (coerce (nreverse bytes) 'simple-vector))))

(defun home-displacement (home)
  (* -2 +word-bytes+ (1+ home)))

(defun variable-records (entry)
  (nconc (loop for name in (entry-homes entry)
               for home from 0
               nconc (list name :home (home-displacement home)
                           (label-offset (entry-body entry))
                           (label-offset (entry-framed-end entry))))
         (loop for ((value . location) start . end) in (reverse (entry-stretches entry))
               unless (member (value-name value) (entry-homes entry))
                 nconc (list (value-name value) (value-representation value)
                             (if (integerp location)
                                 (* +word-bytes+ (1+ (position location *general-registers*)))
                                 (slot-displacement value))
                             (label-offset start) (label-offset end)))))

(defun function-record (entry)
  (let ((function (entry-function entry)))
    (vector (lambda-node-name function)
            (label-offset (entry-start entry)) (label-offset (entry-end entry))
            (debug-lambda-list function)
            (coerce (variable-records entry) 'simple-vector)
            (function-frame-role function))))

(defun finish-unit (records)
  "The code unit that has been assembled.  RECORDS returns the debug records of its functions."
  (let ((bytes (finish-assembly)))
    (make-code-unit
     :bytes bytes
     :constants (loop for object in (reverse (assembly-constants *assembly*))
                      collect (if (lambda-node-p object)
                                  (make-entry-reference
                                   (label-offset (entry-start (lambda-node-entry object))))
                                  object))
     :debug-info (coerce (list* *source-file* (line-table) (funcall records)) 'simple-vector))))

(declaim (ftype (function (lambda-node function) code-unit) encode-functions))
(defun encode-functions (function make-graph)
  "The code unit for FUNCTION and all that it needs.  MAKE-GRAPH compiles a lambda node."
  (let ((*assembly* (make-assembly)) (*waiting* '()) (*lines* '()) (*layouts* '()) (entries '()))
    (function-entry function)
    (loop while *waiting*
          do (dolist (entry (nreverse (shiftf *waiting* '())))
               (push entry entries)
               (emit-function entry (funcall make-graph (entry-function entry)))))
    (finish-unit (lambda () (mapcar #'function-record (reverse entries))))))
