;;;; The standard macros for conditionals, iteration, sequencing and multiple values.

(in-package "SB!KERNEL")

(defmacro lambda (&whole form lambda-list &body body)
  "A function; short for (FUNCTION (LAMBDA ...))."
  (declare (ignore lambda-list body))
  `#',form)

(defun progn-form (forms)
  (if (rest forms) `(progn ,@forms) (first forms)))

;;; Conditionals

(defmacro when (test &body forms)
  "Runs FORMS if TEST is true."
  `(if ,test ,(progn-form forms) nil))

(defmacro unless (test &body forms)
  "Runs FORMS if TEST is false."
  `(if ,test nil ,(progn-form forms)))

(defmacro and (&rest forms)
  "Runs FORMS until one is false, and returns the values of the last that ran."
  (cond ((null forms) t)
        ((null (rest forms)) `(let () ,(first forms)))
        (t (let* ((reversed (reverse forms)) (result (first reversed)))
             (dolist (form (rest reversed) result)
               (setq result `(if ,form ,result nil)))))))

(defun first-true-form (form alternative)
  (with-gensyms (value)
    `(let ((,value ,form))
       (if ,value ,value ,alternative))))

(defmacro or (&rest forms)
  "Runs FORMS until one is true, and returns its value."
  (cond ((null forms) nil)
        ((null (rest forms)) `(let () ,(first forms)))
        (t (let* ((reversed (reverse forms)) (result (first reversed)))
             (dolist (form (rest reversed) result)
               (setq result (first-true-form form result)))))))

(defun check-clause (operator clause)
  (unless (and (consp clause) (proper-list-length clause))
    (syntax-error "~S is not a clause of ~S, which must be a list that is not empty."
                  clause operator)))

(defmacro cond (&rest clauses)
  "Runs the forms of the first of CLAUSES whose test is true."
  (let ((result nil))
    (do ((rest (reverse clauses) (rest rest))) ((null rest) result)
      (let ((clause (first rest)))
        (check-clause 'cond clause)
        (setq result
              (cond ((null (rest clause)) (first-true-form (first clause) result))
                    ((and (eq (first clause) t) (rest rest)) (progn-form (rest clause)))
                    (t `(if ,(first clause) ,(progn-form (rest clause)) ,result))))))))

;;; CASE and TYPECASE

(defun clause-keys (clause)
  (if (listp (first clause)) (first clause) (list (first clause))))

(defun key-test (variable keys)
  (let ((test nil))
    (dolist (key (reverse keys) test)
      (setq test (if test `(if (eql ,variable ',key) t ,test) `(eql ,variable ',key))))))

(defun dispatch-form (operator variable clauses failure)
  "Tests VARIABLE against CLAUSES.  FAILURE is NIL, or a function from the type that the clauses
cover to the form to run if none applies."
  (dolist (clause clauses)
    (check-clause operator clause))
  (let* ((by-type (member operator '(typecase etypecase ctypecase)))
         (result (and failure
                      (funcall failure
                               (if by-type
                                   `(or ,@(mapcar #'first clauses))
                                   `(member ,@(mapcan (lambda (clause)
                                                        (copy-list (clause-keys clause)))
                                                      clauses))))))
         (last t))
    (dolist (clause (reverse clauses) result)
      (let ((head (first clause)) (body (progn-form (rest clause))))
        (setq result
              (cond ((and (not failure) (or (eq head 'otherwise) (and (eq head t) (not by-type))))
                     (unless last
                       (syntax-error "The ~S clause of ~S must be the last." head operator))
                     body)
                    (by-type `(if (typep ,variable ',head) ,body ,result))
                    (t `(if ,(key-test variable (clause-keys clause)) ,body ,result)))
              last nil)))))

(defun case-form (operator form clauses exhaustive)
  (with-gensyms (key)
    `(let ((,key ,form))
       (declare (ignorable ,key))
       ,(dispatch-form operator key clauses
                       (and exhaustive (lambda (type) `(signal-type-error ,key ',type)))))))

#!-cross-compiler
(defun replacement-key (value type place)
  (restart-case (error 'type-error :datum value :expected-type type)
    (store-value (new)
      :report (lambda (stream) (format stream "Supply a new value for ~S." place))
      :interactive (lambda ()
                     (format *query-io* "~&Enter a form to evaluate: ")
                     (finish-output *query-io*)
                     (list (eval (read *query-io*))))
      new)))

(defun correctable-case-form (operator place clauses environment)
  (multiple-value-bind (temporaries forms stores writer reader)
      (get-setf-expansion place environment)
    (with-gensyms (key again done)
      (flet ((failure (type)
               `(progn ,(bind-stores stores `(setq ,key (replacement-key ,key ',type ',place))
                                     writer)
                       (go ,again))))
        `(let* (,@(mapcar #'list temporaries forms) (,key ,reader))
           (block ,done
             (tagbody
               ,again
               (return-from ,done ,(dispatch-form operator key clauses #'failure)))))))))

(defmacro case (keyform &body clauses)
  "Runs the clause that has a key EQL to the value of KEYFORM."
  (case-form 'case keyform clauses nil))

(defmacro ecase (keyform &body clauses)
  "As CASE, but signals a TYPE-ERROR if no clause applies."
  (case-form 'ecase keyform clauses t))

(defmacro ccase (keyplace &body clauses &environment environment)
  "As ECASE, but offers to store a new value and try again."
  (correctable-case-form 'ccase keyplace clauses environment))

(defmacro typecase (keyform &body clauses)
  "Runs the first clause whose type holds the value of KEYFORM."
  (case-form 'typecase keyform clauses nil))

(defmacro etypecase (keyform &body clauses)
  "As TYPECASE, but signals a TYPE-ERROR if no clause applies."
  (case-form 'etypecase keyform clauses t))

(defmacro ctypecase (keyplace &body clauses &environment environment)
  "As ETYPECASE, but offers to store a new value and try again."
  (correctable-case-form 'ctypecase keyplace clauses environment))

;;; Sequencing

(defmacro prog1 (first &body forms)
  "Runs all the forms, and returns the first value of FIRST."
  (once-only (first)
    `(progn ,@forms ,first)))

(defmacro prog2 (first second &body forms)
  "Runs all the forms, and returns the first value of SECOND."
  `(prog1 (progn ,first ,second) ,@forms))

(defmacro return (&optional result)
  "Leaves the block named NIL."
  `(return-from nil ,result))

(defun prog-form (binder bindings body)
  (multiple-value-bind (forms specifiers) (parse-body body)
    `(block nil (,binder ,bindings (declare ,@specifiers) (tagbody ,@forms)))))

(defmacro prog (bindings &body body)
  "A LET around a TAGBODY, in a block named NIL."
  (prog-form 'let bindings body))

(defmacro prog* (bindings &body body)
  "A LET* around a TAGBODY, in a block named NIL."
  (prog-form 'let* bindings body))

;;; Iteration

(defun do-form (binder stepper bindings end body)
  (check-clause 'do end)
  (multiple-value-bind (forms specifiers) (parse-body body)
    (let ((starts '()) (steps '()))
      (dolist (binding bindings)
        (cond ((atom binding) (push binding starts))
              ((> (or (proper-list-length binding) 4) 3)
               (syntax-error "~S is not a variable, a first value and a step." binding))
              (t (push (list (first binding) (second binding)) starts)
                 (when (cddr binding)
                   (setq steps (list* (third binding) (first binding) steps))))))
      (with-gensyms (again done)
        `(block nil
           (,binder ,(nreverse starts)
             (declare ,@specifiers)
             (tagbody
               ,again
               (if ,(first end) (go ,done))
               (tagbody ,@forms)
               (,stepper ,@(nreverse steps))
               (go ,again)
               ,done)
             ,(progn-form (rest end))))))))

(defmacro do (bindings end &body body)
  "Repeats BODY, stepping the variables in parallel, until the test in END is true."
  (do-form 'let 'psetq bindings end body))

(defmacro do* (bindings end &body body)
  "As DO, but binds and steps the variables in sequence."
  (do-form 'let* 'setq bindings end body))

(defmacro dotimes ((variable count &optional result) &body body)
  "Runs BODY with VARIABLE bound to each integer from 0 below COUNT."
  (with-gensyms (limit)
    `(do ((,limit ,(if (integerp count) count `(the integer ,count)))
          (,variable 0 (1+ ,variable)))
         ((>= ,variable ,limit) ,result)
       ,@body)))

(defmacro dolist ((variable list &optional result) &body body)
  "Runs BODY with VARIABLE bound to each element of LIST."
  (multiple-value-bind (forms specifiers) (parse-body body)
    (with-gensyms (tail)
      `(do ((,tail ,list (cdr ,tail)))
           ((endp ,tail)
            ;; Here the variable is NIL, whatever type it was declared to have.
            ,(and result
                  `(let ((,variable nil))
                     (declare (ignorable ,variable)
                              ,@(remove-if-not (lambda (specifier)
                                                 (member (first specifier)
                                                         '(special optimize inline notinline)))
                                               specifiers))
                     ,result)))
         (let ((,variable (car ,tail)))
           (declare (ignorable ,variable) ,@specifiers)
           (tagbody ,@forms))))))

;;; Multiple values

(defmacro multiple-value-bind (variables form &body body)
  "Runs BODY with VARIABLES bound to the values of FORM."
  (unless (proper-list-length variables)
    (syntax-error "~S is not a list of variables." variables))
  (mapc #'check-bindable-name variables)
  (if (= (length variables) 1)
      `(let ((,(first variables) ,form)) ,@body)
      (with-gensyms (others)
        `(multiple-value-call #'(lambda (&optional ,@variables &rest ,others)
                                  (declare (ignore ,others))
                                  ,@body)
           ,form))))

(defmacro multiple-value-list (form)
  "A list of the values of FORM."
  `(multiple-value-call #'list ,form))

(defmacro multiple-value-setq (variables form)
  "Assigns the values of FORM to VARIABLES, and returns the first."
  (unless (and (proper-list-length variables) (every #'symbolp variables))
    (syntax-error "~S is not a list of variables." variables))
  `(values ,(if variables `(setf (values ,@variables) ,form) form)))

(defmacro nth-value (n form)
  "Value number N of FORM, counting from 0."
  (if (and (integerp n) (<= 0 n 16))
      (let ((variables (mapcar #'gensym (make-list (1+ n) :initial-element "VALUE"))))
        `(multiple-value-bind ,variables ,form
           (declare (ignore ,@(butlast variables)))
           ,(nth n variables)))
      `(nth ,n (multiple-value-list ,form))))
