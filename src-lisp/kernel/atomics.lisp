;;;; Places that threads can change in one step.
;;;;
;;;; Each such place is a word of some object.  WORD-PLACE finds which, and the macros here put one
;;;; atomic primitive on it.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:instance-slot-offset)
(define-exports #:sb!ext
  #:compare-and-swap #:cas #:get-cas-expansion #:define-cas-expander #:defcas #:atomic-incf
  #:atomic-decf #:atomic-push #:atomic-pop #:atomic-update #:spin-loop-hint)
(define-exports #:sb!thread #:barrier)

(defun structure-word-place (place)
  "What WORD-PLACE returns, if PLACE calls the reader of a structure's slot."
  (let* ((transform (and (info (first place) :structure-function)
                         (info (list 'setf (first place)) :source-transform)
                         (info (first place) :source-transform)))
         (form (and transform (funcall transform (rest place))))
         (type t))
    (when (and form (member (first form) '(the truly-the)))
      (setq type (second form) form (third form)))
    (flet ((slot (storage object index)
             (values (list object (+ (tail-offset :instance) (* +word-bytes+ index)) type
                           storage))))
      (case (first form)
        (%instance-ref (apply #'slot :boxed (rest form)))
        (%instance-raw-ref (and (member (second form) '(:signed :unsigned))
                                (apply #'slot (rest form))))))))

(defun word-place (place)
  "NIL, or a list: forms for the object that holds PLACE and for the offset there, the type of the
place, and its storage.  The offset's form may use the variable OBJECT."
  (flet ((element (vector-type type storage)
           (list `(the ,vector-type ,(second place))
                 `(+ ,(tail-offset :simple-vector)
                     (* +word-bytes+ (checked-element-index object ,(third place))))
                 type storage)))
    (case (and (consp place) (first place))
      ((nil) nil)
      ((car first) (list `(the cons ,(second place)) (slot-offset :cons :car) t :boxed))
      ((cdr rest) (list `(the cons ,(second place)) (slot-offset :cons :cdr) t :boxed))
      (symbol-plist (list `(%symbol-record (the symbol ,(second place)))
                          (slot-offset :symbol :plist) 'list :boxed))
      (svref (element 'simple-vector t :boxed))
      (aref (and (= (length place) 3)
                 (element '(simple-array (unsigned-byte 64) (*)) '(unsigned-byte 64) :unsigned)))
      (t (structure-word-place place)))))

(defmacro checked-element-index (vector index)
  (once-only (index)
    `(if (and (typep ,index 'index) (< ,index (length ,vector)))
         ,index
         (signal-index-error ,vector ,index))))

#!-cross-compiler
(defun swap-symbol-value (symbol old new)
  (declare (type symbol symbol))
  (check-assignment symbol new)
  (let* ((record (%symbol-record symbol))
         (local (%memory-ref :tagged (%thread-address) (%symbol-thread-offset record)))
         (value (symbol-value symbol)))
    (cond ((eq local (%marker :no-thread-value))
           (%compare-and-swap record #.(slot-offset :symbol :value) old new))
          (t (when (eq value old)
               (%set-dynamic-value symbol new))
             value))))

(defun word-place-expansion (place object-form offset-form type storage)
  (with-gensyms (object offset old new)
    (let ((new-form (checked-form type new)))
      (values (list object offset) (list object-form (subst-object object offset-form)) old new
              (ecase storage
                (:boxed `(%compare-and-swap ,object ,offset ,old ,new-form))
                ((:unsigned :signed)
                 `(,(if (eq storage :signed) '%signed-word 'progn)
                   (%compare-and-swap-word ,object ,offset (the ,type ,old) ,new-form))))
              (if (member (first place) '(svref aref))
                  `(,(first place) ,object (ash (- ,offset ,(tail-offset :simple-vector)) -3))
                  (list (first place) object))))))

(defun subst-object (variable offset-form)
  (if (consp offset-form)
      `(let ((object ,variable)) ,offset-form)
      offset-form))

(defun get-cas-expansion (place &optional environment)
  "Returns temporaries, their forms, variables for the old and the new value, a form that swaps them
in PLACE and gives what was there, and a form that reads PLACE."
  (let ((expander (and (consp place) (info (first place) :cas-expander)))
        (word (word-place place)))
    (multiple-value-bind (expansion expanded) (macroexpand-1 place environment)
      (cond (expander (funcall expander place environment))
            (word (apply #'word-place-expansion place word))
            (expanded (get-cas-expansion expansion environment))
            ((and (symbolp place) (member (info place :variable-kind) '(:special :global)))
             (get-cas-expansion `(symbol-value ',place) environment))
            ((and (consp place) (eq (first place) 'symbol-value))
             (with-gensyms (symbol old new)
               (values (list symbol) (rest place) old new `(swap-symbol-value ,symbol ,old ,new)
                       `(symbol-value ,symbol))))
            (t (syntax-error "~S is not a place that can be changed atomically." place))))))

(defun install-cas-expander (name expander)
  (setf (info name :cas-expander) expander))

(defmacro define-cas-expander (name lambda-list &body body)
  "Defines how CAS treats (NAME ...).  BODY returns the six values of GET-CAS-EXPANSION."
  (expander-definition 'install-cas-expander :setf-expander 'setf name lambda-list body))

(defmacro defcas (name lambda-list function &optional documentation)
  "Has CAS of (NAME argument...) call FUNCTION on the arguments, the old value and the new one."
  (declare (ignore lambda-list))
  `(define-cas-expander ,name (&rest arguments)
     ,@(and documentation (list documentation))
     (multiple-value-bind (temporaries forms arguments) (subform-temporaries arguments)
       (let ((old (gensym "OLD")) (new (gensym "NEW")))
         (values temporaries forms old new (append (list ',function) arguments (list old new))
                 (cons ',name arguments))))))

(defmacro cas (place old new &environment environment)
  "Stores NEW in PLACE if that holds OLD, by EQ, all in one step.  Returns what PLACE held."
  (multiple-value-bind (temporaries forms old-variable new-variable swap)
      (get-cas-expansion place environment)
    (bind-temporaries temporaries forms
                      `(let ((,old-variable ,old) (,new-variable ,new)) ,swap))))

(defmacro compare-and-swap (place old new)
  "The same as CAS."
  `(cas ,place ,old ,new))

(defun retrying-form (place environment bindings update result)
  "A form that swaps until it succeeds.  UPDATE makes the form of the new value from the variable
of the old one, and RESULT makes that of the result from both variables."
  (multiple-value-bind (temporaries forms old new swap reader) (get-cas-expansion place environment)
    (with-gensyms (done again)
      (bind-temporaries
       (append temporaries (mapcar #'first bindings)) (append forms (mapcar #'second bindings))
       `(block ,done
          (tagbody ,again
             (let* ((,old ,reader) (,new ,(funcall update old)))
               (if (,(if (member (fourth (word-place place)) '(:signed :unsigned)) 'eql 'eq)
                    ,swap ,old)
                   (return-from ,done ,(funcall result old new))
                   (go ,again)))))))))

(defmacro atomic-update (place function &rest arguments &environment environment)
  "Replaces the value of PLACE by FUNCTION of ARGUMENTS and that value, and returns the new value.
FUNCTION is called again if another thread has changed PLACE meanwhile."
  (retrying-form place environment '()
                 (lambda (old) `(funcall ,function ,@arguments ,old))
                 (lambda (old new) (declare (ignore old)) new)))

(defmacro atomic-push (object place &environment environment)
  "As PUSH, in one step."
  (with-gensyms (item)
    `(let ((,item ,object))
       ,(retrying-form place environment '()
                       (lambda (old) `(cons ,item ,old))
                       (lambda (old new) (declare (ignore old)) new)))))

(defmacro atomic-pop (place &environment environment)
  "As POP, in one step."
  (retrying-form place environment '()
                 (lambda (old) `(cdr ,old))
                 (lambda (old new) (declare (ignore new)) `(car ,old))))

(defun atomic-addition (place environment operator amount)
  (destructuring-bind (&optional object-form offset-form type storage) (word-place place)
    (with-gensyms (object offset delta)
      (cond ((or (eq storage :unsigned) (eq storage :signed))
             `(let* ((,object ,object-form) (,offset ,(subst-object object offset-form)))
                (,(if (eq storage :signed) '%signed-word 'progn)
                 (%fetch-and-add ,object ,offset (,operator 0 (the signed-word ,amount))))))
            ((eq type 'fixnum)
             `(let ((,object ,object-form))
                (%word-right-signed
                 (%fetch-and-add ,object ,offset-form
                                 (%word-left (,operator 0 (the fixnum ,amount)) +fixnum-shift+))
                 +fixnum-shift+)))
            (t (retrying-form place environment `((,delta (the fixnum ,amount)))
                              (lambda (old)
                                `(%word-right-signed
                                  (%word-left (,operator (the fixnum ,old) ,delta) +fixnum-shift+)
                                  +fixnum-shift+))
                              (lambda (old new) (declare (ignore new)) old)))))))

(defmacro atomic-incf (place &optional (amount 1) &environment environment)
  "Adds AMOUNT to the word or fixnum in PLACE in one step, wrapping around.  Returns the old value."
  (atomic-addition place environment '%word+ amount))

(defmacro atomic-decf (place &optional (amount 1) &environment environment)
  "Subtracts likewise."
  (atomic-addition place environment '%word- amount))

(defmacro instance-slot-offset (reader)
  "The offset, for the atomic primitives, of the slot of a structure that READER reads."
  (second (structure-word-place (list reader nil))))

(defmacro sb!thread:barrier ((kind) &body forms)
  "Runs FORMS, and orders the memory accesses before their end with those after it.  KIND is
:MEMORY for all of them, or :READ, :WRITE, :DATA-DEPENDENCY or :COMPILER."
  `(multiple-value-prog1 (progn ,@forms)
     ,(case kind
        (:memory '(%memory-barrier))
        ((:read :write :data-dependency :compiler) '(%compiler-barrier))
        (t (syntax-error "~S is not a kind of barrier." kind)))))

#!-cross-compiler
(progn
  (declaim (inline spin-loop-hint))
  (defun spin-loop-hint ()
    "Tells the processor that this thread is in a loop that waits for another."
    (%pause)))
