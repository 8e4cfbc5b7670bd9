;;;; Turning a destructuring lambda list into the bindings of a LET*.
;;;;
;;;; One call checks the shape of each list, so the bindings after it are plain CARs and CDRs and
;;;; a macro's expander stays small.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:macro-lambda #:destructuring-form)

;;; Run time

(defun destructuring-error (list context reason)
  ;; CONTEXT is (operator . lambda-list).
  (syntax-error "~S does not match the lambda list ~S of ~S: ~A."
                list (cdr context) (car context) reason))

(defun check-list-shape (list required optional more context)
  "Returns LIST, if it has REQUIRED elements, up to OPTIONAL others, and only then MORE."
  (declare (type fixnum required optional))
  (let ((tail list))
    (dotimes (index (+ required optional))
      (cond ((consp tail) (setq tail (cdr tail)))
            (tail (destructuring-error list context "it is not a proper list"))
            ((< index required) (destructuring-error list context "it has too few elements"))))
    (when (and tail (not more))
      (destructuring-error list context
                           (if (consp tail) "it has too many elements" "it is not a proper list")))
    list))

(defun keyword-value-cell (list keyword)
  "The tail of the property LIST that starts with the value of KEYWORD, or NIL."
  (do ((tail list (cddr tail)))
      ((null tail) nil)
    (when (eq (car tail) keyword)
      (return (cdr tail)))))

(declaim (ftype (function (t t t t t) nil) refuse-list))
(defun refuse-list (list required optional more context)
  "Says why LIST does not have that shape."
  (check-list-shape list required optional more context)
  (destructuring-error list context "it has changed while it was matched"))

(defun check-keyword-list (list keywords context)
  "Returns LIST, if it holds keywords and values.  KEYWORDS lists those allowed, or is T."
  (unless (evenp (or (proper-list-length list) 1))
    (destructuring-error list context "keywords and values do not come in pairs"))
  (unless (or (eq keywords t) (car (keyword-value-cell list :allow-other-keys)))
    (do ((tail list (cddr tail))) ((null tail))
      (unless (or (member (car tail) keywords) (eq (car tail) :allow-other-keys))
        (destructuring-error list context (format nil "the keyword ~S is unknown" (car tail))))))
  list)

(defun compiler-macro-arguments (form)
  (if (eq (car form) 'funcall) (cddr form) (cdr form)))

;;; Expansion time

(defun shape-check-form (variable parsed context open-p)
  "A form that checks the list in VARIABLE against PARSED.  If OPEN-P, a plain match needs no call."
  (let* ((required (length (lambda-list-required parsed)))
         (optional (length (lambda-list-optional parsed)))
         (more (and (or (lambda-list-rest parsed) (lambda-list-key-p parsed)) t))
         (check `(check-list-shape ,variable ,required ,optional ,more ,context))
         (tests '()))
    (cond ((and open-p (zerop optional) (<= required 8))
           (dotimes (index required)
             (push `(consp ,variable) tests)
             (setq variable `(cdr ,variable)))
           `(if (and ,@(reverse tests) ,(or more `(null ,variable)))
                nil
                (refuse-list ,@(rest check))))
          (t check))))

(defun destructuring-form (operator lambda-list whole arguments specifiers forms
                           &key environment default)
  "A form that matches LAMBDA-LIST against the form ARGUMENTS and then runs FORMS, under the
declaration SPECIFIERS.  WHOLE and ENVIRONMENT are variables; the second is given for a macro."
  (let ((bindings '()) (temporaries '()))
    (labels ((temporary (form)
               (let ((variable (gensym "PART")))
                 (push variable temporaries)
                 (push (list variable form) bindings)
                 variable))
             (bind (pattern form)
               (if (listp pattern)
                   (let ((value (temporary form)))
                     (match pattern (parse-lambda-list pattern :destructuring default) value value))
                   (push (list pattern form) bindings)))
             (bind-defaulted (parts cell)
               (bind (first parts) `(if ,cell (car ,cell) ,(second parts)))
               (when (third parts)
                 (bind (third parts) `(if ,cell t nil))))
             (match (pattern parsed whole list)
               (let ((context `'(,operator . ,pattern))
                     (keys (lambda-list-keys parsed))
                     (tail nil))
                 (when (lambda-list-environment parsed)
                   (bind (lambda-list-environment parsed) environment)
                   (push (lambda-list-environment parsed) temporaries))
                 (when (lambda-list-whole parsed)
                   (bind (lambda-list-whole parsed) whole))
                 (setq tail (temporary list))
                 (temporary (shape-check-form tail parsed context (null environment)))
                 (dolist (variable (lambda-list-required parsed))
                   (bind variable `(car ,tail))
                   (setq tail (temporary `(cdr ,tail))))
                 (dolist (parts (lambda-list-optional parsed))
                   (bind-defaulted parts tail)
                   (setq tail (temporary `(cdr ,tail))))
                 (when (lambda-list-rest parsed)
                   (bind (lambda-list-rest parsed) tail))
                 (when (lambda-list-key-p parsed)
                   (temporary `(check-keyword-list
                                ,tail
                                ',(or (lambda-list-allow-other-keys-p parsed) (mapcar #'first keys))
                                ,context)))
                 (dolist (key keys)
                   (bind-defaulted (rest key)
                                   (temporary `(keyword-value-cell ,tail ',(first key)))))
                 (dolist (binding (lambda-list-aux parsed))
                   (push binding bindings)))))
      (match lambda-list
             (parse-lambda-list lambda-list (if environment :macro :destructuring) default)
             whole arguments))
    `(let* ,(reverse bindings)
       (declare (ignorable ,@temporaries) ,@specifiers)
       ,@forms)))

(declaim (ftype (function (symbol t t list) (values cons t &optional)) macro-lambda))
(defun macro-lambda (kind name lambda-list body)
  "The lambda expression of an expander, and its documentation.  KIND is :MACRO, :COMPILER-MACRO,
:TYPE or :SETF-EXPANDER."
  (unless (if (eq kind :compiler-macro) (function-name-p name) (symbolp name))
    (syntax-error "~S cannot be the name of a ~A." name kind))
  (multiple-value-bind (forms specifiers documentation) (parse-body body :documentation t)
    (let ((form (gensym "FORM")) (environment (gensym "ENVIRONMENT")))
      (values
       `(lambda (,form ,environment)
          (declare (lambda-name (,kind ,name)) (ignorable ,environment))
          ,(destructuring-form name lambda-list form
                               (list (if (eq kind :compiler-macro) 'compiler-macro-arguments 'cdr)
                                     form)
                               specifiers `((block ,(function-block-name name) ,@forms))
                               :environment environment :default (and (eq kind :type) ''*)))
       documentation))))
