;;;; LOOP reads its clauses once, from left to right, and each clause adds its share to a plan:
;;;; scopes to wrap around the loop, steps, body forms and an epilogue.  This file holds the plan,
;;;; the token reader and the binding of typed, destructured variables.
;;;;
;;;; LOOP also serves as a macro of the host, so these files cannot use it, and what they emit is
;;;; portable Common Lisp.

(in-package "SB!LOOP")

(defstruct (plan (:constructor make-plan (form tokens)) (:copier nil) (:predicate nil))
  "What is known of the LOOP form being expanded.  Lists are kept newest first."
  (form nil :type list)
  (tokens nil :type list)
  (name nil :type symbol)
  (variables '() :type list)
  ;; Each scope is a form that lacks only its body.
  (scopes '() :type list)
  (prologue '() :type list)
  ;; Each step is (forms-for-the-first-pass . forms-for-later-passes).
  (steps '() :type list)
  (body '() :type list)
  (epilogue '() :type list)
  (accumulators '() :type list)
  ;; The kind of clause that supplies the loop's value, and the form that yields it.
  (result-kind nil :type symbol)
  (result nil)
  ;; A variable that is true during the first pass only, if some step needs one.
  (first-pass-variable nil :type symbol))

(defstruct (group (:constructor make-group ()) (:copier nil) (:predicate nil))
  "The bindings of clauses joined by AND.  Each is (variable form type), newest first."
  (parallel '() :type list)
  ;; Made in sequence, inside the parallel ones.
  (dependent '() :type list)
  ;; Scopes that go inside both.
  (wrappers '() :type list))

(defvar *plan* nil "The plan of the LOOP form being expanded.")

(defun loop-error-with-advice (advice control &rest arguments)
  (syntax-error "Malformed LOOP: ~?.~A~%The form is ~S."
                control arguments advice (plan-form *plan*)))

(defun loop-error (control &rest arguments)
  (apply #'loop-error-with-advice "" control arguments))

;;; Tokens

(defun keyword-is (token &rest names)
  (and (symbolp token) (member (symbol-name token) names :test #'string=) t))

(defun next-is (&rest names)
  (and (plan-tokens *plan*) (apply #'keyword-is (first (plan-tokens *plan*)) names)))

(defun accept (&rest names)
  "Consume and return the next token if it is a symbol with one of NAMES."
  (when (apply #'next-is names)
    (pop (plan-tokens *plan*))))

(defun read-token (description)
  (if (plan-tokens *plan*)
      (pop (plan-tokens *plan*))
      (loop-error "it ends where ~A should follow" description)))

(defun expect (&rest names)
  (or (apply #'accept names)
      (loop-error "~S stands where one of~{ ~A~} should" (read-token (first names)) names)))

(defun read-form ()
  (read-token "a form"))

(defun read-compound-forms (keyword)
  (do ((forms '() (cons (read-form) forms)))
      ((atom (first (plan-tokens *plan*)))
       (or (nreverse forms) (loop-error "~A needs at least one compound form" keyword)))))

(defun bare-type-p (token)
  "Whether TOKEN is a type that needs no OF-TYPE.  The standard has four; old programs use more."
  (or (member token '(fixnum float t nil))
      (consp token)
      (and (fboundp 'info) (funcall 'info token :standard-type))))

(defun read-type ()
  "The type that follows, or T if none does."
  (cond ((accept "OF-TYPE") (or (read-token "a type") t))
        ((and (plan-tokens *plan*) (bare-type-p (first (plan-tokens *plan*))))
         (or (pop (plan-tokens *plan*)) t))
        (t t)))

;;; Types

(defun core-type (type)
  "TYPE with its definition expanded.  A host that has not loaded the type system yet leaves it."
  (let ((core (if (and (not (member type '(t fixnum float integer number real rational)))
                       (fboundp 'expand-type))
                  (funcall 'expand-type type)
                  type)))
    ;; An unbounded numeric type expands into a set of kinds, and is known here by its name.
    (or (and (consp core) (eq (first core) '%kind)
             (find core '(single-float double-float float rational real number complex)
                   :key 'expand-type :test #'equal))
        (and (consp core) (eq (first core) 'or) (consp type) (find (first type) '(float real)))
        core)))

(defun bounds-admit-zero-p (bounds)
  (flet ((admits-p (bound sign)
           (or (member bound '(nil *)) (and (rationalp bound) (>= (* sign bound) 0)))))
    (and (admits-p (first bounds) -1) (admits-p (second bounds) 1))))

(defun typed-zero (type)
  "A form for the zero of TYPE, or NIL if it is not numeric, and a type that includes that zero."
  (let* ((core (core-type type))
         (head (if (consp core) (first core) core))
         (bounds (and (consp core) (rest core))))
    (case head
      ((fixnum number bit mod unsigned-byte signed-byte) (values 0 type))
      (real (values 0 (if (consp type) `(or (eql 0) ,type) type)))
      ((integer rational)
       (values 0 (if (bounds-admit-zero-p bounds) type `(or (eql 0) ,type))))
      ((float short-float single-float double-float long-float)
       (values `(coerce 0 ',head) head))
      (complex (values `(coerce 0 ',type) `(or (eql 0) ,type)))
      (t (values nil type)))))

(defun default-binding (variable type)
  "A binding for VARIABLE, which has no value yet.  Its type is widened to hold the filler."
  (multiple-value-bind (zero zero-type) (typed-zero type)
    (cond (zero (list variable zero zero-type))
          ((eq type t) (list variable nil t))
          (t (list variable nil `(or null ,type))))))

;;; Variables

(defun claim-variable (variable)
  (cond ((not (symbolp variable)) (loop-error "~S is not a variable" variable))
        ((member variable (plan-variables *plan*))
         (loop-error "the variable ~S is bound twice" variable)))
  (push variable (plan-variables *plan*))
  variable)

(defun bind (group variable form &optional (type t))
  (push (list variable form type) (group-parallel group))
  variable)

(defun bind-temporary (group name form &optional (type t))
  (bind group (gensym name) form type))

(defun map-pattern (function pattern type form)
  "Call FUNCTION with each variable of PATTERN, its type, and a form for its part of FORM."
  (cond ((null pattern))
        ((atom pattern) (funcall function pattern (or type t) form))
        (t (map-pattern function (car pattern) (if (consp type) (car type) type) `(car ,form))
           (map-pattern function (cdr pattern) (if (consp type) (cdr type) type) `(cdr ,form)))))

(defun bind-pattern (group pattern type)
  "Bind the variables of PATTERN to fillers."
  (map-pattern (lambda (variable type part)
                 (declare (ignore part))
                 (push (default-binding (claim-variable variable) type) (group-parallel group)))
               pattern type nil))

(defun assign-pattern (pattern form)
  "A form that evaluates FORM and destructures its value into the variables of PATTERN."
  (cond ((null pattern) `(progn ,form))
        ((atom pattern) `(setq ,pattern ,form))
        (t (let ((whole (gensym "WHOLE"))
                 (assignments '()))
             (map-pattern (lambda (variable type part)
                            (declare (ignore type))
                            (push `(setq ,variable ,part) assignments))
                          pattern t whole)
             `(let ((,whole ,form))
                (declare (ignorable ,whole))
                ,@(nreverse assignments))))))

(defun open-scope (operator bindings)
  (when bindings
    (push `(,operator ,(mapcar #'butlast bindings)
             (declare (ignorable ,@(mapcar #'first bindings))
                      ,@(mapcan (lambda (binding)
                                  (unless (eq (third binding) t)
                                    (list `(type ,(third binding) ,(first binding)))))
                                bindings)))
          (plan-scopes *plan*))))

(defun open-group (group)
  "Put the rest of the loop in the scope of GROUP's bindings."
  (open-scope 'let (reverse (group-parallel group)))
  (open-scope 'let* (reverse (group-dependent group)))
  (setf (plan-scopes *plan*) (append (group-wrappers group) (plan-scopes *plan*))))

(defun read-with-clause ()
  (let ((group (make-group)))
    (do ((more t (accept "AND")))
        ((not more) (open-group group))
      (let* ((pattern (read-token "a variable"))
             (type (read-type)))
        (cond ((not (accept "=")) (bind-pattern group pattern type))
              ((listp pattern)
               (map-pattern (lambda (variable type part)
                              (push (list (claim-variable variable) part type)
                                    (group-dependent group)))
                            pattern type (bind-temporary group "WHOLE" (read-form))))
              (t (bind group (claim-variable pattern) (read-form) type)))))))
