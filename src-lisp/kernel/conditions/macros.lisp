;;;; The macros that establish handlers and restarts, and those that assert.
;;;;
;;;; HANDLER-CASE and RESTART-CASE make one EXIT-FRAME, which is also their catch tag.  Whoever
;;;; picks a clause notes it in the frame and throws, and the clause then runs in line.  So a form
;;;; has one exit point however many clauses it has, and its clauses are not closures.

(in-package "SB!KERNEL")

(defvar *handler-clusters*)
(defvar *restart-clusters*)

(defun check-clause-shape (operator clause minimum-length)
  (unless (and (consp clause) (null (cdr (last clause))) (>= (length clause) minimum-length))
    (syntax-error "~S is not a valid clause of ~S." clause operator))
  clause)

(defun exit-frame-form (frame types protected clauses)
  "A form that runs PROTECTED, and then the one of the forms CLAUSES that FRAME has picked."
  (let ((done (gensym "DONE")) (index -1))
    `(block ,done
       (let ((,frame (make-exit-frame ',types)))
         (multiple-value-prog1 (catch ,frame ,protected)
           (when (exit-frame-clause ,frame)
             (return-from ,done
               ,(if (rest clauses)
                    `(case (exit-frame-clause ,frame)
                       ,@(mapcar (lambda (clause) (list (incf index) clause)) clauses))
                    (first clauses)))))))))

;;;; Handlers

(defmacro handler-bind ((&rest bindings) &body forms)
  "Runs FORMS with a handler function for each of the given condition types."
  (dolist (binding bindings)
    (when (cddr (check-clause-shape 'handler-bind binding 2))
      (syntax-error "The handler binding ~S has more than a type and a function." binding))
    #!-cross-compiler (sb!c:note-undefined-type (first binding)))
  `(let ((*handler-clusters*
           (cons (list ,@(mapcar (lambda (binding) `(cons ',(first binding) ,(second binding)))
                                 bindings))
                 *handler-clusters*)))
     (progn ,@forms)))

(defun handler-clause-form (clause frame)
  (let ((variables (second clause)))
    (unless (and (listp variables) (null (cdr variables)))
      (syntax-error "The clause for ~S must name at most one variable, not ~S."
                    (first clause) variables))
    (if variables
        `(let ((,(first variables) (exit-frame-payload ,frame)))
           (declare (ignorable ,(first variables)))
           ,@(cddr clause))
        `(locally ,@(cddr clause)))))

(defmacro handler-case (form &rest clauses)
  "Runs FORM, and leaves it for the first clause whose type matches a condition that it signals."
  (dolist (clause clauses)
    (check-clause-shape 'handler-case clause 2)
    #!-cross-compiler (unless (eq (first clause) :no-error)
                        (sb!c:note-undefined-type (first clause))))
  (let ((no-error (assoc :no-error clauses))
        (frame (gensym "FRAME")))
    (cond (no-error
           (let ((others (remove no-error clauses))
                 (done (gensym "DONE"))
                 (failed (gensym "FAILED")))
             (when (assoc :no-error others)
               (syntax-error "HANDLER-CASE takes only one :NO-ERROR clause."))
             `(block ,failed
                (multiple-value-call (lambda ,@(rest no-error))
                  (block ,done
                    (return-from ,failed (handler-case (return-from ,done ,form) ,@others)))))))
          ((null clauses) form)
          (t (exit-frame-form frame (mapcar #'first clauses)
                              `(let ((*handler-clusters* (cons ,frame *handler-clusters*))) ,form)
                              (mapcar (lambda (clause) (handler-clause-form clause frame))
                                      clauses))))))

(defmacro ignore-errors (&rest forms)
  "The values of FORMS, or NIL and the condition if they signal an error."
  (let ((condition (gensym "CONDITION")))
    `(handler-case (progn ,@forms)
       (error (,condition) (values nil ,condition)))))

;;;; Restarts

(defmacro restart-bind ((&rest bindings) &body forms)
  "Runs FORMS with restarts that call the given functions without unwinding."
  `(let ((*restart-clusters*
           (cons (list ,@(mapcar (lambda (binding)
                                   (check-clause-shape 'restart-bind binding 2)
                                   `(make-function-restart ',(first binding) ,@(rest binding)))
                                 bindings))
                 *restart-clusters*)))
     (progn ,@forms)))

(defun parse-restart-clause (clause)
  "The body of a RESTART-CASE clause, and forms for its :REPORT, :INTERACTIVE and :TEST."
  (let ((body (cddr clause)) (options '()))
    (do () ((not (and (member (first body) '(:report :interactive :test)) (rest body))))
      (let ((key (pop body)) (value (pop body)))
        (unless (assoc key options)
          (push (cons key (if (or (null value) (stringp value)) value `(function ,value)))
                options))))
    (values body (mapcar (lambda (key) (cdr (assoc key options))) '(:report :interactive :test)))))

(defun restartable-form (form lexenv)
  "FORM, changed so that a condition which it signals directly is tied to the new restarts."
  (let ((expansion (macroexpand form lexenv)))
    (if (and (consp expansion) (member (first expansion) '(signal error cerror warn)))
        `(signal-with-innermost-restarts ',(first expansion) ,@(rest expansion))
        form)))

(defmacro restart-case (form &body clauses &environment lexenv)
  "Runs FORM with restarts, each of which leaves it and runs its clause."
  (let ((frame (gensym "FRAME")) (restarts '()) (bodies '()))
    (dolist (clause clauses)
      (check-clause-shape 'restart-case clause 2)
      (unless (symbolp (first clause))
        (syntax-error "~S cannot name a restart, because it is not a symbol." (first clause)))
      (multiple-value-bind (body options) (parse-restart-clause clause)
        (push `(make-restart ',(first clause) (cons ,frame ,(length restarts)) ,@options) restarts)
        (push `(apply (lambda ,(second clause) ,@body) (exit-frame-payload ,frame)) bodies)))
    (if clauses
        (exit-frame-form frame '()
                         `(let ((*restart-clusters*
                                  (cons (list ,@(nreverse restarts)) *restart-clusters*)))
                            ,(restartable-form form lexenv))
                         (nreverse bodies))
        form)))

(defmacro with-simple-restart ((name format-control &rest format-arguments) &body forms)
  "Runs FORMS with a restart that leaves them and returns NIL and T."
  (let ((stream (gensym "STREAM")))
    `(restart-case (progn ,@forms)
       (,name ()
         :report (lambda (,stream) (format ,stream ,format-control ,@format-arguments))
         (values nil t)))))

(defmacro with-condition-restarts (condition-form restarts-form &body forms)
  "Runs FORMS with the restarts offered for this condition, and for no other."
  `(let ((*condition-restarts* (cons (cons ,condition-form ,restarts-form) *condition-restarts*)))
     (progn ,@forms)))

;;;; Assertions

(defmacro assert (test-form &optional places datum &rest arguments)
  "Signals a correctable error for as long as TEST-FORM is false."
  (let* ((again (gensym "AGAIN"))
         (new (gensym "VALUES"))
         (cell (gensym "CELL"))
         (failure `(assertion-failure ',test-form ',places ,@(and datum (cons datum arguments)))))
    `(tagbody
        ,again
        (unless ,test-form
          ,(if places
               `(let ((,new ,failure))
                  ,@(mapcar (lambda (place)
                              `(let ((,cell (pop ,new)))
                                 (when ,cell (setf ,place (car ,cell)))))
                            places))
               failure)
          (go ,again)))))

(defmacro check-type (place type &optional string)
  "Signals a correctable TYPE-ERROR for as long as PLACE does not hold an object of TYPE."
  (let ((again (gensym "AGAIN")) (value (gensym "VALUE")))
    `(tagbody
        ,again
        (let ((,value ,place))
          (unless (typep ,value ',type)
            (setf ,place (check-type-failure ',place ,value ',type ,string))
            (go ,again))))))
