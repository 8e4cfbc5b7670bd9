;;;; LOOP's main clauses, and the assembly of a finished plan into a TAGBODY.

(in-package "SB!LOOP")

(defstruct (accumulator (:constructor make-accumulator (name kind variable))
                        (:copier nil) (:predicate nil))
  ;; The variable after INTO, or NIL for the loop's own value.
  (name nil :type symbol)
  (kind :list :type (member :list :total :extreme))
  ;; The value so far; for a list, a cons whose CDR is the value.
  (variable nil :type symbol)
  ;; A list's last cons, or whether an extreme has a value yet.
  (state nil :type symbol))

(defun claim-result (keyword kind form)
  (unless (member (plan-result-kind *plan*) (list nil kind))
    (loop-error "~A cannot supply the value of the loop, since another kind of clause does; ~
                 accumulate with INTO" keyword))
  (setf (plan-result-kind *plan*) kind
        (plan-result *plan*) form))

(defun add-accumulator (keyword name kind type)
  (let* ((group (make-group))
         (variable (if (and name (not (eq kind :list))) name (gensym "RESULT")))
         (accumulator (make-accumulator name kind variable)))
    (if name
        (claim-variable name)
        (claim-result keyword kind (if (eq kind :list) `(cdr ,variable) variable)))
    (cond ((eq kind :list)
           (when name (bind group name nil))
           (bind group variable '(list nil))
           (push (list (setf (accumulator-state accumulator) (gensym "TAIL")) variable 'cons)
                 (group-dependent group)))
          (t (multiple-value-bind (zero zero-type) (typed-zero type)
               (bind group variable (or zero 0)
                     (if (or zero (eq type t)) zero-type `(or (eql 0) ,type))))
             (when (eq kind :extreme)
               (setf (accumulator-state accumulator) (bind-temporary group "SEEN" nil)))))
    (open-group group)
    (push accumulator (plan-accumulators *plan*))
    accumulator))

(defun read-accumulator (keyword kind)
  (let* ((name (and (accept "INTO") (read-token "a variable")))
         (type (if (eq kind :list) t (read-type)))
         (accumulator (or (find name (plan-accumulators *plan*) :key #'accumulator-name)
                          (add-accumulator keyword name kind type))))
    (unless (eq (accumulator-kind accumulator) kind)
      (loop-error "~A cannot share ~A with another kind of accumulation"
                  keyword (or name "the value of the loop")))
    accumulator))

(defun list-accumulation (keyword form)
  (let* ((accumulator (read-accumulator keyword :list))
         (name (accumulator-name accumulator))
         (tail (accumulator-state accumulator))
         (new (gensym "NEW"))
         (single-p (keyword-is keyword "COLLECT" "COLLECTING")))
    `(let ((,new ,(cond (single-p `(list ,form))
                        ((keyword-is keyword "APPEND" "APPENDING") `(copy-list ,form))
                        (t form))))
       (rplacd ,tail ,new)
       (setq ,tail ,(if single-p new `(last ,tail)))
       ,@(when name `((setq ,name (cdr ,(accumulator-variable accumulator))))))))

(defun total-accumulation (keyword form)
  (let ((total (accumulator-variable (read-accumulator keyword :total))))
    (if (keyword-is keyword "COUNT" "COUNTING")
        `(when ,form (setq ,total (+ ,total 1)))
        `(setq ,total (+ ,total ,form)))))

(defun extreme-accumulation (keyword form)
  (let* ((accumulator (read-accumulator keyword :extreme))
         (best (accumulator-variable accumulator))
         (seen (accumulator-state accumulator))
         (new (gensym "NEW")))
    `(let ((,new ,form))
       (when (or (not ,seen) (,(if (keyword-is keyword "MAXIMIZE" "MAXIMIZING") '> '<) ,new ,best))
         (setq ,best ,new ,seen t)))))

(defun read-selectable-clause (it)
  "The form for a clause that may follow a condition.  IT, unless NIL, holds the test's value."
  (let ((keyword (read-token "a clause")))
    (flet ((operand () (if (and it (accept "IT")) it (read-form))))
      (cond ((keyword-is keyword "DO" "DOING") `(progn ,@(read-compound-forms keyword)))
            ((keyword-is keyword "COLLECT" "COLLECTING" "APPEND" "APPENDING" "NCONC" "NCONCING")
             (list-accumulation keyword (operand)))
            ((keyword-is keyword "WHEN" "IF") (read-conditional nil))
            ((keyword-is keyword "UNLESS") (read-conditional t))
            ((keyword-is keyword "RETURN") `(return-from ,(plan-name *plan*) ,(operand)))
            ((keyword-is keyword "SUM" "SUMMING" "COUNT" "COUNTING")
             (total-accumulation keyword (operand)))
            ((keyword-is keyword "MAXIMIZE" "MAXIMIZING" "MINIMIZE" "MINIMIZING")
             (extreme-accumulation keyword (operand)))
            (t (loop-error-with-advice
                (suggestion keyword '("COLLECT" "APPEND" "NCONC" "WHEN" "UNLESS" "RETURN" "SUM"
                                      "COUNT" "MAXIMIZE" "MINIMIZE" "FOR" "WITH" "WHILE" "UNTIL"
                                      "REPEAT" "ALWAYS" "NEVER" "THEREIS" "INITIALLY" "FINALLY"
                                      "INTO" "BELOW" "ABOVE" "UPTO" "DOWNTO" "THEN" "ELSE" "USING"))
                "~S does not begin a clause that is allowed here" keyword))))))

(defun read-branch (it)
  (do ((forms (list (read-selectable-clause it)) (cons (read-selectable-clause nil) forms)))
      ((not (accept "AND")) `(progn ,@(nreverse forms)))))

(defun read-conditional (negate-p)
  (let* ((test (read-form))
         (it (and (keyword-is (second (plan-tokens *plan*)) "IT") (gensym "IT")))
         (then (read-branch it))
         (else (and (accept "ELSE") (read-branch nil)))
         (form `(if ,(or it test) ,@(if negate-p (list else then) (list then else)))))
    (accept "END")
    (if it `(let ((,it ,test)) ,form) form)))

(defun read-main-clause ()
  (let ((keyword (first (plan-tokens *plan*)))
        (name (plan-name *plan*)))
    (cond ((accept "WHILE") (finish-when `(not ,(read-form))))
          ((accept "UNTIL") (finish-when (read-form)))
          ((accept "ALWAYS" "NEVER")
           (claim-result keyword :truth t)
           `(,(if (keyword-is keyword "ALWAYS") 'unless 'when) ,(read-form)
             (return-from ,name nil)))
          ((accept "THEREIS")
           (claim-result keyword :truth (plan-result *plan*))
           (let ((value (gensym "VALUE")))
             `(let ((,value ,(read-form)))
                (when ,value (return-from ,name ,value)))))
          (t (read-selectable-clause nil)))))

(defun read-clause (plan)
  (cond ((accept "FOR" "AS") (read-for-clause))
        ((accept "WITH") (read-with-clause))
        ((accept "REPEAT") (read-repeat-clause))
        ((accept "INITIALLY")
         (setf (plan-prologue plan)
               (revappend (read-compound-forms "INITIALLY") (plan-prologue plan))))
        ((accept "FINALLY")
         (setf (plan-epilogue plan)
               (revappend (read-compound-forms "FINALLY") (plan-epilogue plan))))
        (t (let ((form (read-main-clause)))
             (push form (plan-body plan))))))

;;; Assembly

(defun small-form-p (form)
  "Whether FORM, which may be circular, is small enough to be emitted twice."
  (let ((budget 100))
    (labels ((fits-p (form)
               (or (atom form)
                   (and (plusp (decf budget)) (fits-p (car form)) (fits-p (cdr form))))))
      (fits-p form))))

(defun arrange-steps (steps)
  "Divide STEPS, newest first, into forms for before the loop, for its head and for its foot.
The last steps go to the head while they are the same on every pass.  The others are emitted
twice, unless that would repeat a large form: then they go to the head too, under a flag."
  (let ((before '()) (head '()) (foot '()))
    (do ((steps steps (rest steps)))
        ((null steps) (values before head foot))
      (let ((first (car (first steps)))
            (later (cdr (first steps))))
        (if (and (null before) (null foot)
                 (or (eq first later)
                     (find-if (lambda (step)
                                (and (eq (car step) (cdr step)) (not (small-form-p (car step)))))
                              steps)))
            (setq head (append (merge-step first later) head))
            (setq before (append first before)
                  foot (append later foot)))))))

(defun assemble-plan (plan)
  (multiple-value-bind (before head foot) (arrange-steps (plan-steps plan))
    (let* ((flag (plan-first-pass-variable plan))
           (next (gensym "NEXT"))
           (form `(progn
                    (tagbody
                       ,@(reverse (plan-prologue plan))
                       ,@before
                       ,next
                       ,@head
                       ,@(reverse (plan-body plan))
                       ,@foot
                       ,@(when flag `((setq ,flag nil)))
                       (go ,next)
                     end-of-loop)
                    ,@(reverse (plan-epilogue plan))
                    ,(plan-result plan))))
      (when flag
        (setq form `(let ((,flag t)) ,form)))
      (dolist (scope (plan-scopes plan))
        (setq form `(,@scope ,form)))
      `(block ,(plan-name plan) ,form))))

(declaim (ftype (function (list) (values cons &optional)) expand-loop))
(defun expand-loop (form)
  (if (every #'consp (rest form))
      (let ((next (gensym "NEXT")))
        `(block nil (tagbody ,next ,@(rest form) (go ,next))))
      (let ((*plan* (make-plan form (rest form))))
        (when (accept "NAMED")
          (let ((name (read-token "a name")))
            (unless (symbolp name)
              (loop-error "the name ~S is not a symbol" name))
            (setf (plan-name *plan*) name)))
        (do () ((null (plan-tokens *plan*)) (assemble-plan *plan*))
          (read-clause *plan*)))))

(defmacro loop (&rest clauses)
  "Repeat compound forms for ever, or iterate as the keyword CLAUSES say."
  (expand-loop (cons 'loop clauses)))

(defmacro loop-finish ()
  "End the innermost extended LOOP normally, running its FINALLY clauses."
  '(go end-of-loop))
