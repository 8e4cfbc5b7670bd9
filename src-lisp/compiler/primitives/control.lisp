;;;; The primitives for calls, values, bindings and types.

(in-package "SB!C")

(define-exports #:sb!kernel
  #:%argument #:%set-argument #:%buffered-values #:%call-with-buffer #:%callee #:%bind #:%unbind
  #:%dynamic-value #:%binding-value #:%set-dynamic-value #:%poll #:%runtime-call #:%keep-alive
  #:%value-count #:%seldom #:%frame-pointer #:%stack-pointer #:%thread-address #:%float-modes
  #:%resume)

(defun safe-instruction-p ()
  (value-info *instruction*))

(defun thread ()
  (constant nil :thread *anything*))

(defun emit-select (condition a b then else representation)
  "THEN if the words A and B stand in CONDITION, and otherwise ELSE."
  (emit :select representation (list a b then else) condition))

;;;; Entry

(define-primitive %parameter (which)
  :effects :pinned
  :type (case (constant-object which)
          (:count (range-estimate 0 +keyword-values-index+))
          (:function *function*)
          (t *anything*))
  :lower (emit :parameter (if (eq (constant-object which) :count) :unsigned :tagged) '()
               (constant-object which)))

(define-primitive %argument (index)
  :effects :read
  :lower (emit-load :tagged (thread) index +word-bytes+ (argument-buffer-offset)))

(define-primitive %set-argument (value index)
  :lower (emit-store :tagged value (thread) index +word-bytes+ (argument-buffer-offset)))

(define-primitive %store-register-arguments (start)
  :lower (emit :store-register-arguments nil '() (constant-object start)))

(define-primitive %check-count (count least most)
  :lower (unless (and (eql (constant-object least) 0) (null (constant-object most)))
           (emit :check-count nil (list count)
                 (list (constant-object least) (constant-object most)))))

(define-primitive %optional-argument (count index value)
  :effects :pure
  :lower (let ((argument (emit-select :greater (as-word count) (as-word index) value
                                      (constant (marker-constant :missing-argument)) :tagged)))
           (setf (value-origin argument) (list :optional value (as-word count) (as-word index)))
           argument))

(defun optional-parts (argument)
  "If ARGUMENT is an optional one: its value if it is there, the count of arguments and its index."
  (and (eq (first (value-origin argument)) :optional) (rest (value-origin argument))))

(define-primitive %supplied-value (argument)
  :effects :pure
  :lower (or (first (optional-parts argument)) argument))

(define-primitive %supplied-p (value)
  :facts (list (value-estimate value))
  :fold (values (not (marker-constant-p value)) t)
  :lower (if (optional-parts value)
             (emit-exit :compare (rest (optional-parts value)) :greater)
             (emit-exit :compare
                        (list (as-tagged value) (constant (marker-constant :missing-argument)))
                        :not-equal)))

(define-primitive %captured (closure index)
  :effects :pinned
  :lower (emit :load-fixed :tagged (list closure)
               (list :tagged (+ (tail-offset :function) (* +word-bytes+ (constant-object index))))))

;;;; Calls

(defun emit-poll ()
  (unless *polled*
    (emit :poll nil '())
    (setf *polled* t)))

(define-primitive %poll ()
  :lower (progn (emit-poll) nil))

(defun symbol-record (symbol)
  "The constant SYMBOL, or for NIL the address of its record."
  (if (constant-object symbol) symbol (raw (static-symbol-word nil))))

(defun call-operands (how callee arguments)
  (unless (member how '(:quiet :buffer))
    (emit-poll))
  (cons (if (eq how :symbol) (symbol-record callee) (as-tagged callee))
        (mapcar (if (eq how :buffer) #'as-word #'as-tagged) arguments)))

(define-primitive %call (callee &rest arguments)
  :lower (let ((how (value-info *instruction*)))
           (emit :call :tagged (call-operands how callee arguments) how)))

(define-primitive %tail-call (callee &rest arguments)
  :lower (let ((how (value-info *instruction*)))
           (emit-exit :tail-call (call-operands how callee arguments) how)))

(define-primitive %call-with-exit (function tag)
  :lower (emit :call-with-exit :tagged (list function (as-tagged tag)) (value-info *instruction*)))

(define-primitive %resume (record first count)
  ;; Makes the call that made the exit RECORD return COUNT values.
  :lower (emit-exit :resume (list (as-word record) (as-tagged first) (as-word count))))

(defun emit-call (symbol &rest arguments)
  "The first value of a call that a primitive falls back on."
  (emit :call :tagged (call-operands :quiet (constant symbol) arguments) :quiet))

(defun emit-pure-call (symbol &rest arguments)
  "The same, for a call that cannot fail and has no effect."
  (emit :pure-call :tagged (call-operands :quiet (constant symbol) arguments) :quiet))

;;; The builder turns these into calls, values and marks, and the walk itself lowers a jump.
(define-primitive %seldom ())
(define-primitive %call-with-buffer (function count))
(define-primitive %buffered-values (first count))
(define-primitive %jump (&rest arguments))

(define-primitive %unreachable ()
  :lower (emit-exit :unreachable '()))

(define-primitive %return (first count)
  :lower (emit-exit :return (list (as-tagged first) (as-word count))))

(define-primitive %callee (designator)
  :type *function*
  :lower (if (within-p (value-estimate designator) *function*)
             designator
             (emit :callee :tagged (list (as-tagged designator)))))

(define-primitive %global-function (symbol)
  :effects :check
  :type *function*
  :lower (emit :global-function :tagged (list (symbol-record symbol))))

(define-primitive %make-closure (&rest captured)
  :effects :allocate
  :type (estimate (kinds :function))
  :lower (let* ((function (value-info *instruction*))
                (estimates (mapcar #'value-estimate captured))
                (earlier (lambda-node-capture-estimates function)))
           (setf (lambda-node-capture-estimates function)
                 (if earlier (mapcar #'join earlier estimates) estimates))
           (if (lambda-node-guarded-p function)
               (frame-object (tail-offset :function) captured)
               (apply #'allocate :function (emit :function-entry :unsigned '() function)
                      (mapcar #'as-tagged captured)))))

(defun frame-object (offset values)
  "What passes for an object with VALUES from OFFSET on.  Only those words exist, in the frame,
where the collector finds them without a barrier."
  (let ((start (reserve-frame-bytes (* +word-bytes+ (length values)))))
    (loop for value in values
          for place from start by +word-bytes+
          do (emit :pin nil (list (as-tagged value)) place))
    (emit :frame-address :tagged '() (- start offset))))

(define-primitive %frame-cell (value)
  :lower (frame-object (slot-offset :cell :value) (list value)))

(define-primitive %set-frame-cell (value cell)
  :lower (emit-store :tagged value cell nil 1 (slot-offset :cell :value)))

(defun foreign-representation (type)
  (ecase type
    (:word :unsigned) (:object :tagged) (:void nil) ((:signed :double :single) type)))

(define-primitive %runtime-call (name &rest arguments)
  :type (ecase (entry-point-result (find-entry-point (constant-object name)))
          (:word *word*) (:signed *signed-word*) (:double *double*) (:single *single*)
          (:object *anything*) (:void *null*))
  :lower (let ((entry (find-entry-point (constant-object name))))
           (unless (= (length arguments) (length (entry-point-arguments entry)))
             (syntax-error "The entry point ~S takes the arguments ~S."
                           (entry-point-name entry) (entry-point-arguments entry)))
           (let ((call (emit :foreign-call (foreign-representation (entry-point-result entry))
                             (loop for argument in arguments
                                   for type in (entry-point-arguments entry)
                                   collect (represent argument (foreign-representation type)))
                             (entry-point-index entry))))
             (and (value-representation call) call))))

;;;; Multiple values

(define-primitive %value-count ()
  :effects :read
  :type (range-estimate 0 +keyword-values-index+)
  :lower (emit :parameter :unsigned '() :count))

(define-primitive %nth-value (count index)
  :effects :read
  :lower (emit-select :greater (as-word count) (as-word index)
                      (emit-load :tagged (thread) index +word-bytes+ (argument-buffer-offset))
                      (constant nil) :tagged))

(define-primitive %boxed (value)
  :effects :allocate
  :type (value-estimate value)
  :lower (as-tagged value))

(define-primitive %store-values (&rest values)
  :lower (loop for value in (mapcar #'as-tagged values)
               for index from 1
               do (emit-store :tagged value (thread) (constant index) +word-bytes+
                              (argument-buffer-offset))))

;;;; Special variables

(defun never-bound-p (symbol)
  (and (constant-p symbol) (constant-object symbol)
       (member (info (constant-object symbol) :variable-kind) '(:global :constant))))

(define-primitive %dynamic-value (symbol)
  :effects :check
  :lower (emit :dynamic-value :tagged (list symbol)
               (list (and (never-bound-p symbol) :global) (and (safe-instruction-p) :checked))))

(define-primitive %bound-value (symbol value)
  ;; VALUE is what SYMBOL had when the loop around this began.
  :effects :check
  :type (let ((bound (without (value-estimate value) (estimate (kinds :marker)))))
          (unless *walk*
            (narrow value bound))
          bound)
  :lower (progn (when (and (safe-instruction-p)
                           (has-kinds-p (value-estimate value) (kinds :marker)))
                  (emit :check-bound nil (list value symbol)))
                value))

(define-primitive %binding-value (symbol)
  :effects :read
  :lower (emit :dynamic-value :tagged (list symbol) nil))

(define-primitive %set-dynamic-value (symbol value)
  :type (value-estimate value)
  :lower (if (never-bound-p symbol)
             (emit-store :tagged value symbol nil 1 (slot-offset :symbol :value) t)
             (progn (emit :set-dynamic-value nil (list symbol (as-tagged value)) (pointer-p value))
                    value)))

(define-primitive %bind (symbol value)
  :lower (emit :bind nil (list symbol (as-tagged value))))

(define-primitive %unbind ()
  :lower (emit :unbind nil '()))

;;;; The machine

(define-primitive %clear-homes ()
  :lower (progn (emit :clear-homes nil '()) nil))

(define-primitive %set-home (&optional value)
  :lower (destructuring-bind (home . cell-p) (value-info *instruction*)
           (emit :set-home nil (and value (list value))
                 (cons home (position (if cell-p :cell (and value (value-representation value)))
                                      *home-representations*)))
           nil))

(define-primitive %keep-alive (object)
  :lower (progn (emit :keep-alive nil (list (as-tagged object))) nil))

(macrolet ((define (name register)
             `(define-primitive ,name ()
                :effects :read :type (range-estimate 0 (ash 1 56))
                :lower (emit :special-register :unsigned '() ,register))))
  (define %frame-pointer :frame)
  (define %stack-pointer :stack)
  (define %thread-address :thread))

(define-primitive %float-modes ()
  :type (range-estimate 0 #xffffffff)
  :lower (emit :float-modes :unsigned '()))

(define-primitive (setf %float-modes) (modes)
  :type (value-estimate modes)
  :lower (progn (emit :set-float-modes nil (list (as-word modes))) modes))

;;;; Types

(defun word-test-p (value estimate)
  "Is testing VALUE against ESTIMATE a matter of comparing a word with bounds?"
  (and (word-p value) (has-kinds-p estimate (kinds :fixnum))))

(defun check-value (value estimate specifier)
  "Emits what makes sure that VALUE is in the exact ESTIMATE.  Returns VALUE."
  (let ((known (value-estimate value)))
    (unless (within-p known estimate)
      (if (word-test-p value estimate)
          (emit :check-range nil (list value)
                (list (value-representation value) estimate known specifier))
          (emit :check-type nil (list (as-tagged value)) (list estimate known specifier))))
    (narrow value estimate)))

(defun report-if-never (value estimate specifier)
  "Remarks on a check that VALUE is sure to fail.  NIL is left alone, as macros use it for a value
that they know will not be needed."
  (let ((known (value-estimate value)))
    (when (and (disjoint-p known estimate) (not (empty-p estimate))
               (not (has-kinds-p known (kinds :null :marker)))
               (not (member *source-position* *reported*)))
      (push *source-position* *reported*)
      (if (constant-p value)
          (compiler-style-warn "The value ~S is not of type ~S." (constant-object value) specifier)
          (compiler-style-warn "This value is never of type ~S: it is ~(~{~A~^ ~}~)."
                               specifier (describe-estimate known))))))

(defun fixnum-operation (value specifier)
  "If VALUE is arithmetic on fixnums that may overflow, the same with an error in that case."
  (let ((operator (value-operator value)))
    (when (and operator (eq (operator-name operator) :generic-integer) (not (fixnum-p value))
               (eq (value-block value) *block*) (every #'identity (value-info value)))
      (let ((checked (emit :fixnum-arithmetic :tagged (value-arguments value)
                           (list (first (value-info value)) specifier))))
        (setf (value-estimate checked) (meet (value-estimate value) *fixnum*))
        checked))))

(define-primitive %check (value)
  :effects :check
  :type (let ((estimate (car (value-info *instruction*))))
          (prog1 (meet (value-estimate value) estimate)
            (unless *walk*
              (narrow value estimate))))
  :lower (destructuring-bind (estimate . specifier) (value-info *instruction*)
           (report-if-never value estimate specifier)
           (check-value (or (and (fixnum-estimate-p estimate) (fixnum-operation value specifier))
                            value)
                        estimate specifier)))

(define-primitive %assume (value)
  :effects :check
  :type (let ((estimate (car (value-info *instruction*))))
          (prog1 (meet (value-estimate value) estimate)
            (unless *walk*
              (narrow value estimate))))
  :lower (if (and (eq (first (value-origin value)) :modular) (word-estimate-p *result*)
                  (not (within-p (value-estimate value) *result*)))
             (let ((narrow (funcall (second (value-origin value)) (fixnum-estimate-p *result*))))
               (if (word-p narrow) (retyped narrow) narrow))
             (assume-dimensions value (cdr (value-info *instruction*)))))

(define-primitive %typep (value estimate)
  :facts (list (funcall (if true-p #'meet #'without) (value-estimate value)
                        (constant-object estimate)))
  :lower (let ((info (list (constant-object estimate) (value-estimate value))))
           (if (word-test-p value (constant-object estimate))
               (emit-exit :test-range (list value) (cons (value-representation value) info))
               (emit-exit :test-type (list (as-tagged value)) info))))

;;;; Identity

(defun identity-facts (true-p a b)
  (let ((x (value-estimate a)) (y (value-estimate b)))
    (flet ((apart (x y) (if (single-value y) (without x y) x)))
      (cond ((not true-p) (if (eq a b) :impossible (list (apart x y) (apart y x))))
            (t (let ((both (meet x y))) (list both both)))))))

(defun comparable-constant-p (object)
  "Is OBJECT's identity the same in every host, and once it is loaded?"
  (or (symbolp object) (characterp object) (integerp object) (marker-constant-p object)))

(defun character-code (value)
  "An integer value for the code of VALUE, if one is at hand."
  (cond ((eq (first (value-origin value)) :character) (second (value-origin value)))
        ((and (constant-p value) (characterp (constant-object value)))
         (constant (char-code (constant-object value))))))

(defun lower-identity (a b)
  (let ((x (character-code a)) (y (character-code b)))
    (cond ((and x y) (emit-exit :compare (list (as-word x) (as-word y)) :equal))
          ((and (or (word-p a) (word-p b)) (compare-integers a b :equal :equal)))
          (t (emit-exit :compare (list (as-tagged a) (as-tagged b)) :equal)))))

(define-primitive %eq (a b)
  :fold (values (eql a b) (or (comparable-constant-p a) (comparable-constant-p b)))
  :facts (identity-facts true-p a b)
  :lower (lower-identity a b))

(define-primitive %eql (a b)
  :fold (values (eql a b) (or (comparable-constant-p a) (comparable-constant-p b)))
  :facts (identity-facts true-p a b)
  :lower (let ((format (float-format a)))
           (cond ((and format (eq format (float-format b)))
                  (emit-exit :compare
                             (list (emit :float-bits :unsigned (list (as-float a format)) format)
                                   (emit :float-bits :unsigned (list (as-float b format)) format))
                             :equal))
                 ((not (logtest +boxed-number-kinds+
                                (logand (estimate-kinds (value-estimate a))
                                        (estimate-kinds (value-estimate b)))))
                  (lower-identity a b))
                 ((compare-integers a b :equal :equal))
                 (t (emit-exit :generic-eql (list (as-tagged a) (as-tagged b))
                               (list (estimate +boxed-number-kinds+) (value-estimate a)))))))
