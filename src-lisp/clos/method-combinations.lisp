;;;; DEFINE-METHOD-COMBINATION, and the simple built-in combinations.
;;;;
;;;; A type of combination is a function of the generic function, the applicable methods and the
;;;; options, which returns the form of the effective method.

(in-package "SB!CLOS")

(defun install-combination (name documentation function &optional check)
  (when (info name :method-combination)
    (forget-dispatch))
  (setf (info name :method-combination) function
        (info name :method-combination-check) check)
  (install-documentation name 'method-combination documentation))

(defun order-methods (methods order)
  (case order
    (:most-specific-first methods)
    (:most-specific-last (reverse methods))
    (t (method-combination-error "~S is neither :MOST-SPECIFIC-FIRST nor :MOST-SPECIFIC-LAST."
                                 order))))

;;;; The short form

(defun check-short-options (name options)
  (unless (member options '(() (:most-specific-first) (:most-specific-last)) :test #'equal)
    (signal-program-error "The method combination ~S takes only :MOST-SPECIFIC-FIRST or ~
                           :MOST-SPECIFIC-LAST, not ~S." name options)))

(defun install-short-combination (name &key (operator name) identity-with-one-argument
                                            documentation)
  (install-combination
   name documentation
   (lambda (generic methods &optional (order :most-specific-first))
     (declare (ignore generic))
     (let ((around '()) (primary '()))
       (dolist (method (reverse methods))
         (let ((qualifiers (method-qualifiers method)))
           (cond ((equal qualifiers (list name)) (push method primary))
                 ((equal qualifiers '(:around)) (push method around))
                 (t (invalid-method-error method "its qualifier must be ~S or :AROUND." name)))))
       (unless primary
         (method-combination-error "no method among ~S has the qualifier ~S." methods name))
       (let ((calls (method-calls (order-methods primary order))))
         (wrap-around-methods around (if (and identity-with-one-argument (null (rest calls)))
                                         (first calls)
                                         (cons operator calls))))))
   #'check-short-options))

(dolist (name '(+ and append list max min nconc or progn))
  (install-short-combination name :identity-with-one-argument (not (eq name 'list))))

(defun short-combination-form (name options)
  (check-pairs options "options")
  (loop for (option value . rest) on options by #'cddr
        unless (and (case option
                      (:operator (symbolp value))
                      (:documentation (stringp value))
                      (:identity-with-one-argument t))
                    (not (plist-tail rest (list option))))
          do (syntax-error "~S ~S is not valid in DEFINE-METHOD-COMBINATION." option value))
  `(install-short-combination ',name ,@(mapcar (lambda (item) `',item) options)))

;;;; The long form

(defun qualifiers-match-p (qualifiers pattern)
  (cond ((eq pattern '*) t)
        ((or (null pattern) (null qualifiers)) (eq pattern qualifiers))
        (t (and (or (eq (first pattern) '*) (equal (first pattern) (first qualifiers)))
                (qualifiers-match-p (rest qualifiers) (rest pattern))))))

(defun group-methods (methods selectors)
  "A list of METHODS for each of SELECTORS, which are lists of patterns or names of predicates."
  (let ((groups (make-list (length selectors))))
    (dolist (method (reverse methods) groups)
      (let* ((qualifiers (method-qualifiers method))
             (position (position-if
                        (lambda (selector)
                          (if (listp selector)
                              (some (lambda (pattern) (qualifiers-match-p qualifiers pattern))
                                    selector)
                              (funcall selector qualifiers)))
                        selectors)))
        (unless position
          (invalid-method-error method "its qualifiers fit no group of the method combination."))
        (push method (nth position groups))))))

(defun finish-group (name methods order required check-order)
  (when (and required (null methods))
    (method-combination-error "no applicable method is in the group ~S." name))
  (when check-order
    (loop for (method next) on methods
          when (and next (equal (%method-specializers method) (%method-specializers next)))
            do (method-combination-error "~S and ~S are in one group, and equally specific."
                                         method next)))
  (order-methods methods order))

(defun parse-method-group (specifier)
  "The variable of a method group, its selector, and its options."
  (unless (and (proper-list-length specifier) (rest specifier) (symbolp (first specifier)))
    (syntax-error "~S is not a method group specifier." specifier))
  (let* ((options (member-if (lambda (item) (member item '(:description :order :required)))
                             (rest specifier)))
         (patterns (ldiff (rest specifier) options)))
    (check-pairs options "options")
    (list (first specifier)
          (cond ((and patterns (every (lambda (item) (or (listp item) (eq item '*))) patterns))
                 patterns)
                ((typep patterns '(cons symbol null)) (first patterns))
                (t (syntax-error "~S has neither qualifier patterns nor a predicate." specifier)))
          options)))

(defun fit-arguments (arguments given-required given-optional required optional)
  "ARGUMENTS, of a generic function with the given numbers of parameters, for a lambda list that has
REQUIRED and OPTIONAL ones."
  (flet ((part (start count wanted)
           (loop for index below wanted
                 collect (and (< index count) (nth (+ start index) arguments)))))
    (let ((rest (nthcdr (+ given-required given-optional) arguments))
          (supplied (min given-optional (- (length arguments) given-required))))
      (append (part 0 given-required required)
              (part given-required supplied (if rest optional (min optional supplied)))
              rest))))

(defun argument-form (generic lambda-list variable)
  "A form for an effective method, with the value of VARIABLE in an :ARGUMENTS LAMBDA-LIST."
  (let* ((signature (parse-lambda-list lambda-list))
         (aux (member '&aux lambda-list))
         (lenient (append (ldiff lambda-list aux)
                          (cond ((lambda-list-allow-other-keys-p signature) '())
                                ((lambda-list-key-p signature) '(&allow-other-keys))
                                ((not (lambda-list-rest signature)) (list '&rest (gensym))))
                          aux)))
    `(apply (lambda ,lenient (declare (ignorable ,@(argument-variables signature))) ,variable)
            (fit-arguments effective-arguments ,(required-count generic)
                           ,(length (lambda-list-optional (%generic-signature generic)))
                           ,(length (lambda-list-required signature))
                           ,(length (lambda-list-optional signature))))))

(defun argument-bindings (generic lambda-list)
  (let ((whole (and (eq (first lambda-list) '&whole) (second lambda-list)))
        (lambda-list (if (eq (first lambda-list) '&whole) (cddr lambda-list) lambda-list)))
    (append (and whole `((,whole 'effective-arguments)))
            (loop for variable in (argument-variables (parse-lambda-list lambda-list))
                  collect `(,variable (argument-form ,generic ',lambda-list ',variable))))))

(defun long-combination-form (name lambda-list specifiers body)
  (flet ((option (key)
           (and (consp (first body)) (eq (first (first body)) key) (rest (pop body)))))
    (let* ((arguments (option :arguments))
           (generic-variable (first (option :generic-function)))
           (arguments (or arguments (option :arguments)))
           (groups (mapcar #'parse-method-group specifiers))
           (signature (parse-lambda-list lambda-list)))
      (multiple-value-bind (forms declarations documentation) (parse-body body :documentation t)
        (with-gensyms (generic methods lists)
          (let ((bindings
                  `(,@(and generic-variable `((,generic-variable ,generic)))
                    ,@(argument-bindings generic arguments)
                    (,lists (group-methods ,methods ',(mapcar #'second groups)))
                    ,@(loop for (variable selector options) in groups
                            collect `(,variable
                                      (finish-group ',variable (pop ,lists)
                                                    ,(getf options :order :most-specific-first)
                                                    ',(getf options :required)
                                                    ,(not (equal selector '(*)))))))))
            `(install-combination
              ',name ,documentation
              (lambda (,generic ,methods ,@lambda-list
                       ,@(and (not (member '&aux lambda-list)) '(&aux)) ,@bindings)
                (declare (ignorable ,generic ,@(mapcar #'first bindings)
                                    ,@(argument-variables signature))
                         ,@declarations)
                ,@forms))))))))

(defmacro define-method-combination (name &rest description)
  "Defines NAME as a way of combining methods: by an operator, or by forms that build a form."
  (unless (and name (symbolp name))
    (syntax-error "~S cannot name a method combination, because it is not a symbol." name))
  (cond ((or (null description) (not (listp (first description))))
         (short-combination-form name description))
        ((and (rest description) (proper-list-length (second description)))
         (long-combination-form name (first description) (second description) (cddr description)))
        (t (syntax-error "The method combination ~S needs a list of method groups." name))))
