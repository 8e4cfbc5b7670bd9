;;;; The machine operations that test and check types and bounds.
;;;;
;;;; A type test is a list of clauses, one for each class of tag that the type takes in.  A clause
;;;; may jump to the label that it is given, which means no, and returns the condition that means
;;;; yes.  Whatever is already known of the value is not tested again.

(in-package "SB!VM")

(defun tag-kinds (tag)
  (loop for kind in *kinds* when (eq (kind-tag kind) tag) sum (kind-bit kind)))

(defparameter *tag-kinds*
  (loop for tag in '(:fixnum :list :immediate :instance :function :other)
        collect (cons tag (tag-kinds tag)))
  "The kinds that have each class of tag, in the order in which they are tested.")

(defun test-pointer-tag (value tag)
  (lea %scratch (memory value (- (pointer-tag tag))) 4)
  (test %scratch +pointer-tag-mask+)
  :equal)

(defun test-range (word wanted known signed-p shift otherwise)
  "Tests the integer in WORD, which is scaled by SHIFT and in KNOWN, against the bounds of WANTED."
  (let ((low (estimate-low wanted)) (high (estimate-high wanted)))
    (when (and low (estimate-low known) (<= low (estimate-low known)))
      (setf low nil))
    (when (and high (estimate-high known) (>= high (estimate-high known)))
      (setf high nil))
    (flet ((compare (bound) (cmp word (short-operand (signed-word (ash bound shift))))))
      (cond ((and high (or (eql low 0) (and (null low) (not signed-p))))
             (compare high)
             :below-or-equal)
            ((null high) (compare low) (if signed-p :greater-or-equal :above-or-equal))
            (t (when low
                 (compare low)
                 (jump-if (if signed-p :less :below) otherwise))
               (compare high)
               (if signed-p :less-or-equal :below-or-equal))))))

(defun fixnum-clause (value wanted known whole-p alone-p)
  (let ((high (and (estimate-high wanted) (min (estimate-high wanted) most-positive-fixnum))))
    (lambda (no)
      (cond (whole-p (test value 1) :equal)
            ((and (eql (estimate-low wanted) 0) high (not (logtest high (1+ high))))
             (test value (short-operand (lognot (ash high +fixnum-shift+))))
             :equal)
            (t (unless alone-p
                 (test value 1)
                 (jump-if :not-equal no))
               (test-range value wanted (fixnum-part known) t +fixnum-shift+ no))))))

(defun list-clause (value accepted possible)
  (lambda (no)
    (cond ((= accepted (kinds :null)) (cmp value (nil-word)) :equal)
          ((and (= possible (kinds :null :cons)) (= accepted (kinds :cons)))
           (cmp value (nil-word))
           :not-equal)
          (t (when (logtest (logandc2 possible accepted) (kinds :null))
               (cmp value (nil-word))
               (jump-if :equal no))
             (test-pointer-tag value :list)))))

(defun structure-clause (value name alone-p)
  (lambda (no)
    (unless alone-p
      (jump-unless (test-pointer-tag value :instance) no))
    (mov %scratch (object-slot value :instance :layout))
    (mov %scratch
         (memory %scratch (+ (tail-offset :layout) (* +word-bytes+ (structure-depth name)))))
    (cmp %scratch (layout-operand name))
    :equal))

(defun code-runs (accepted possible)
  "Ranges of type codes, as (first . last), that hold the ACCEPTED kinds and no other POSSIBLE one."
  (let ((runs '()) (open nil))
    (dolist (kind (kinds-in possible) (nreverse runs))
      (cond ((not (logtest (kind-bit kind) accepted)) (setf open nil))
            (open (setf (cdr (first runs)) (kind-code kind)))
            (t (push (cons (kind-code kind) (kind-code kind)) runs)
               (setf open t))))))

(defun run-clause (header run)
  (lambda (no)
    (declare (ignore no))
    (cond ((= (car run) (cdr run)) (cmp header (car run) 1) :equal)
          (t (load-extended :u8 %scratch header)
             (arithmetic :subtract %scratch (car run) 4)
             (cmp %scratch (- (cdr run) (car run)) 4)
             :below-or-equal))))

(defun bignum-clauses (value header wanted)
  (flet ((of-length (digits finish)
           (lambda (no)
             (cmp header (header-word :bignum (1+ digits) 0) 4)
             (cond (finish (jump-if :not-equal no)
                           (cmp (memory value
                                        (+ (tail-offset :bignum) (* +word-bytes+ (1- digits)))) 0)
                           finish)
                   (t :equal)))))
    (cond ((not (and (estimate-low wanted) (estimate-high wanted)))
           (list (lambda (no)
                   (cmp header (type-code :bignum) 1)
                   (jump-if :not-equal no)
                   (mov %scratch header 4)
                   (shift :shift-right %scratch +header-size-shift+)
                   (cmp (memory value (- (memory-displacement header) +word-bytes+)
                                %scratch +word-bytes+)
                        0)
                   (if (estimate-low wanted) :greater-or-equal :less))))
          ((minusp (estimate-low wanted)) (list (of-length 1 nil)))
          (t (list (of-length 1 :greater-or-equal) (of-length 2 :equal))))))

(defun array-header-clauses (value header kind wanted)
  (let* ((rank (and (not (eq (kind-name kind) :vector-header)) (estimate-rank wanted)))
         (elements (kinds-in (estimate-elements wanted)))
         (extra (memory value (+ (memory-displacement header) (/ +header-extra-shift+ 8)))))
    (loop for element in (if (= (length elements) (length *vector-kinds*)) '(nil) elements)
          collect (let ((element element))
                    (lambda (no)
                      (if rank
                          (cmp header
                               (header-word (kind-name kind) (+ (kind-fixed-words kind) rank) 0)
                               4)
                          (cmp header (kind-code kind) 1))
                      (when element
                        (jump-if :not-equal no)
                        (cmp extra (kind-code element) 1))
                      :equal)))))

(defun header-clause (value tag wanted accepted partial possible alone-p)
  "The clause for those of the POSSIBLE kinds with TAG that are ACCEPTED, or wanted in PART."
  (let* ((header (memory value (- (pointer-tag tag))))
         (clauses (nconc (loop for run in (code-runs accepted possible)
                               collect (run-clause header run))
                         (loop for kind in (kinds-in partial)
                               nconc (if (eq (kind-name kind) :bignum)
                                         (bignum-clauses value header wanted)
                                         (array-header-clauses value header kind wanted))))))
    (lambda (no yes)
      (unless alone-p
        (jump-unless (test-pointer-tag value tag) no))
      (emit-clauses clauses yes no))))

(defun emit-clauses (clauses yes no)
  "Jumps to YES if a clause before the last holds.  Returns the condition of the last."
  (loop for (clause . more) on clauses
        do (if more
               (let ((next (make-label)))
                 (jump-if (funcall clause next) yes)
                 (place-label next))
               (return (funcall clause no)))))

(defun type-clauses (value wanted known accepted partial yes)
  (let ((possible (estimate-kinds known)))
    (loop for (tag . mask) in *tag-kinds*
          for whole = (logand accepted mask)
          for part = (logand partial mask)
          unless (and (zerop whole) (zerop part))
            nconc (let ((tag tag)
                        (alone-p (zerop (logandc2 possible mask))))
                    (cond ((eq tag :fixnum)
                           (list (fixnum-clause value wanted known (zerop part) alone-p)))
                          ((eq tag :list) (list (list-clause value whole possible)))
                          ((eq tag :immediate)
                           (loop for kind in (kinds-in whole)
                                 collect (run-clause value
                                                     (cons (kind-code kind) (kind-code kind)))))
                          ((= whole (logand possible mask))
                           (list (lambda (no) (declare (ignore no)) (test-pointer-tag value tag))))
                          ((eq tag :instance)
                           (list (structure-clause value (estimate-structure wanted) alone-p)))
                          (t (let ((clause (header-clause value tag wanted whole part
                                                          (logand possible mask) alone-p)))
                               (list (lambda (no) (funcall clause no yes)))))))
          do (setf possible (logandc2 possible whole)))))

(defun tag-count (kinds)
  (count-if (lambda (entry) (logtest (cdr entry) kinds)) *tag-kinds*))

(defun emit-type-test (value wanted known yes no &optional seldom-p)
  "Goes to YES if VALUE, a register that holds something in KNOWN, is in WANTED, and else to NO.
SELDOM-P says that the clauses after a first one for fixnums should stand out of the way."
  (let* ((accepted (covered-kinds known wanted))
         (partial (logandc2 (estimate-kinds (meet known wanted)) accepted))
         (rejected (logandc2 (estimate-kinds known) accepted)))
    (when (and (zerop partial) (< (tag-count rejected) (tag-count accepted)))
      (rotatef accepted rejected)
      (rotatef yes no)
      (setf seldom-p nil))
    (let ((clauses (type-clauses value wanted known accepted partial yes)))
      (when (and seldom-p (rest clauses) (logtest (logior accepted partial) (kinds :fixnum)))
        (let ((others (rest clauses)) (failure no))
          (setf no (stub (branch (emit-clauses others yes failure) yes failure))
                clauses (list (first clauses)))))
      (if clauses (branch (emit-clauses clauses yes no) yes no) (go-to no)))))

(define-operation :test-type ((value :register)) (:effects :write)
  (emit-type-test value (first info) (second info) (first *successors*) (second *successors*)))

(defmacro falling-through ((label) &body body)
  "Emits BODY, in which LABEL is the place just after it."
  `(let* ((,label (make-label))
          (*next-label* ,label))
     ,@body
     (place-label ,label)))

(define-operation :check-type ((value :register)) (:effects :check)
  (destructuring-bind (wanted known specifier) info
    (falling-through (good)
      (emit-type-test value wanted known good
                      (stub (call-error 'signal-type-error value (object-operand specifier))) t))))

;;; The information gives the sign, as a later pass may replace the operand by a word of the other.
(defun emit-range-test (instruction word yes no)
  (destructuring-bind (sign wanted known &optional specifier) (value-info instruction)
    (declare (ignore specifier))
    (if (zerop (estimate-kinds (meet known wanted)))
        (go-to no)
        (branch (test-range word wanted known (eq sign :signed) 0 no) yes no))))

(define-operation :test-range ((word :register)) (:effects :write)
  (emit-range-test instruction word (first *successors*) (second *successors*)))

(define-operation :check-range ((word :register)) (:effects :check)
  (falling-through (good)
    (emit-range-test instruction word good
                     (stub (let ((boxed (if (eq word %rax) %rbx %rax))
                                 (*visible* '()))
                             (emit-box-word boxed word (eq (first info) :signed))
                             (call-error 'signal-type-error boxed
                                         (object-operand (fourth info))))))))

(define-operation :check-index (index limit array) (:effects :check)
  (jump-unless (emit-comparison index limit :below)
               (stub (call-error 'signal-index-error array index))))
