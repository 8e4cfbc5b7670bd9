;;;; From the form of an effective method to a function of the generic function's arguments.
;;;;
;;;; DEFMETHOD compiles a method into a maker: a function of the method, its next function and
;;;; whether there is a next method, which returns a closure with the method's own lambda list.  A
;;;; chain of next methods is thus a chain of closures that call each other directly.  The forms
;;;; that the standard and short combinations produce become closures too.  Others are compiled.

(in-package "SB!CLOS")

(defun method-closure (method next-methods)
  "A function that runs METHOD, whose next methods are NEXT-METHODS."
  (let ((maker (%method-maker method)))
    (cond ((null maker)
           (let ((function (method-function method)))
             (lambda (&rest arguments) (funcall function arguments next-methods))))
          (next-methods
           (funcall maker method (method-closure (first next-methods) (rest next-methods)) t))
          (t (funcall maker method
                      (lambda (&rest arguments)
                        (apply #'no-next-method (%method-generic method) method arguments))
                      nil)))))

(defun closure-maker (function)
  "A maker for a method that does not call its next method."
  (lambda (method next next-p)
    (declare (ignore method next next-p))
    function))

(defun maker-initargs (maker)
  "The initargs that give a method the behaviour of MAKER, both quickly and as the MOP describes."
  (let* ((link (list maker nil nil))
         (function (lambda (arguments next-methods)
                     (apply (funcall maker (third link)
                                     (next-methods-closure (third link) next-methods)
                                     (and next-methods t))
                            arguments))))
    (setf (second link) function)
    (list :function function 'link link)))

(defun next-methods-closure (method next-methods)
  (lambda (&rest arguments)
    (cond ((null next-methods)
           (apply #'no-next-method (and method (%method-generic method)) method arguments))
          ((functionp (first next-methods))
           (funcall (first next-methods) arguments (rest next-methods)))
          (t (funcall (method-function (first next-methods)) arguments (rest next-methods))))))

(defun adopt-link (method link)
  "Gives METHOD the maker in LINK, unless its function is no longer the one that goes with it."
  (when link
    (setf (third link) method)
    (when (and (eq (second link) (%method-function method))
               (not (customized-p 'method-function (class-of method))))
      (setf (%method-maker method) (first link)))))

;;;; Forms

(defun designated-method (designator shape)
  "DESIGNATOR is a method or a MAKE-METHOD form."
  (cond ((typep designator '(cons (eql make-method) (cons t null)))
         (let* ((initargs (maker-initargs (closure-maker (form-closure (second designator) shape))))
                (method (apply #'make-system-object 'standard-method initargs)))
           (adopt-link method (getf initargs 'link))
           method))
        ((is-a designator method) designator)
        (t (syntax-error "~S, in CALL-METHOD, is neither a method nor a MAKE-METHOD form."
                         designator))))

(defun call-method-closure (shape method &optional next-methods &rest extra)
  (let ((method (designated-method method shape))
        (next-methods (mapcar (lambda (next) (designated-method next shape)) next-methods)))
    (if extra
        (lambda (&rest arguments) (apply (method-function method) arguments next-methods extra))
        (method-closure method next-methods))))

(defun sequence-closure (closures shape)
  (destructuring-bind (first &rest more) closures
    (if more
        (let ((second (sequence-closure more shape)))
          (shaped-lambda (effective-method shape) (forward first) (forward second)))
        first)))

(defun connective-closure (operator closures shape)
  (destructuring-bind (first &rest more) closures
    (if more
        (let ((second (connective-closure operator more shape)))
          (if (eq operator 'and)
              (shaped-lambda (effective-method shape) (and (forward first) (forward second)))
              (shaped-lambda (effective-method shape) (or (forward first) (forward second)))))
        first)))

(defun call-closure (operator closures shape)
  "A function that calls the function called OPERATOR on the values of CLOSURES."
  (destructuring-bind (first &optional second third &rest more) closures
    (cond ((or more (null second))
           (shaped-lambda (effective-method shape)
             (apply operator (loop for closure in closures collect (forward closure)))))
          (third (shaped-lambda (effective-method shape)
                   (funcall operator (forward first) (forward second) (forward third))))
          (t (shaped-lambda (effective-method shape)
               (funcall operator (forward first) (forward second)))))))

(defun combining-form-p (form)
  "Whether FORM only combines calls of methods, in a way that needs no compiler."
  (and (consp form) (symbolp (first form)) (proper-list-length form) (rest form)
       (or (eq (first form) 'call-method)
           (and (or (member (first form) '(progn and or multiple-value-prog1))
                    (and (fboundp (first form)) (not (macro-function (first form)))
                         (not (special-operator-p (first form)))))
                (every #'combining-form-p (rest form))))))

(defun compile-effective-method (form shape)
  (eval `(lambda (&rest effective-arguments)
           (declare (lambda-name (effective-method)) (ignorable effective-arguments))
           (macrolet ((call-method (&rest arguments)
                        `(apply ',(apply #'call-method-closure ,shape arguments)
                                effective-arguments)))
             ,form))))

(defun form-closure (form shape)
  "A function of arguments of SHAPE that does what the effective method FORM says."
  (cond ((not (combining-form-p form)) (compile-effective-method form shape))
        ((eq (first form) 'call-method) (apply #'call-method-closure shape (rest form)))
        (t (let ((closures (mapcar (lambda (form) (form-closure form shape)) (rest form))))
             (case (first form)
               (progn (sequence-closure closures shape))
               ((and or) (connective-closure (first form) closures shape))
               (multiple-value-prog1
                   (if (rest closures)
                       (let ((main (first closures))
                             (after (sequence-closure (rest closures) shape)))
                         (shaped-lambda (effective-method shape)
                           (multiple-value-prog1 (forward main) (forward after))))
                       (first closures)))
               (t (call-closure (first form) closures shape)))))))

(defmacro call-method (&rest arguments)
  "In an effective method, calls a method with these next methods."
  (declare (ignore arguments))
  `(error "CALL-METHOD can be used only in an effective method."))

(defmacro make-method (form)
  "Among the methods of a CALL-METHOD form, stands for a method whose body is FORM."
  (declare (ignore form))
  `(error "MAKE-METHOD can be used only in a CALL-METHOD form."))

;;;; The standard combination

(defvar *combined-generic* nil "The generic function whose methods are being combined.")

(defun method-combination-error (format-control &rest arguments)
  "Signals that the applicable methods cannot be combined."
  (error "The methods~@[ of ~S~] cannot be combined: ~?"
         (and *combined-generic* (%generic-name *combined-generic*)) format-control arguments))

(defun invalid-method-error (method format-control &rest arguments)
  "Signals that METHOD has no place in the method combination."
  (error "The method ~S is invalid: ~?" method format-control arguments))

(defun method-calls (methods)
  (mapcar (lambda (method) `(call-method ,method)) methods))

(defun wrap-around-methods (around form)
  (if around `(call-method ,(first around) (,@(rest around) (make-method ,form))) form))

(defun combine-standard-methods (methods)
  (let ((around '()) (before '()) (primary '()) (after '()))
    (dolist (method (reverse methods))
      (let ((qualifiers (%method-qualifiers method)))
        (cond ((null qualifiers) (push method primary))
              ((equal qualifiers '(:around)) (push method around))
              ((equal qualifiers '(:before)) (push method before))
              ((equal qualifiers '(:after)) (push method after))
              (t (invalid-method-error method
                                       "its qualifiers are not :BEFORE, :AFTER or :AROUND.")))))
    (unless primary
      (method-combination-error "no primary method is among ~S." methods))
    (let* ((form `(call-method ,(first primary) ,(rest primary)))
           (form (if after `(multiple-value-prog1 ,form ,@(method-calls (reverse after))) form)))
      (wrap-around-methods around (if before `(progn ,@(method-calls before) ,form) form)))))

;;;; Keyword arguments

(defun signature-keywords (signature)
  (mapcar #'first (lambda-list-keys signature)))

(defun accepted-keywords (signatures)
  "The keywords that SIGNATURES name between them, or T if one allows any."
  (or (some #'lambda-list-allow-other-keys-p signatures)
      (remove-duplicates (mapcan #'signature-keywords signatures))))

(defun unaccepted-keywords (plist keywords)
  (and (listp keywords)
       (let ((others (loop for (key) on plist by #'cddr
                           unless (or (key-among-p key keywords) (eq key :allow-other-keys))
                             collect key)))
         (and others (not (getf plist :allow-other-keys)) others))))

(defun check-keyword-arguments (generic plist keywords)
  (when (oddp (length plist))
    (signal-program-error "The keyword arguments ~S of ~S do not come in pairs."
                          plist (%generic-name generic)))
  (let ((others (unaccepted-keywords plist keywords)))
    (when others
      (signal-program-error "No applicable method of ~S accepts the keyword ~S.~
                             ~@[  The keywords are ~{~S~^, ~}.~]"
                            (%generic-name generic) (first others) keywords))))

(defun check-keywords-first (generic methods function)
  "FUNCTION, preceded if need be by a check of the keywords against those that METHODS accept."
  (let* ((signature (%generic-signature generic))
         (signatures (cons signature (mapcar (lambda (method) (%method-signature method)) methods)))
         (keywords (accepted-keywords signatures))
         (start (+ (required-count generic) (length (lambda-list-optional signature)))))
    (flet ((check (&rest arguments)
             (check-keyword-arguments generic (nthcdr start arguments) keywords)))
      (cond ((or (notany #'lambda-list-key-p signatures) (eq keywords t)) function)
            ((and (<= 1 start 3) (null (lambda-list-optional signature)))
             (shaped-lambda (keyword-check (lognot start) (-2 -3 -4))
               (unless (or (not extra-0-p)
                           (and extra-1-p (key-among-p extra-0 keywords)
                                (or (not extra-2-p)
                                    (and extra-3-p (null others)
                                         (key-among-p extra-2 keywords)))))
                 (forward #'check))
               (forward function)))
            (t (lambda (&rest arguments)
                 (check-keyword-arguments generic (nthcdr start arguments) keywords)
                 (apply function arguments)))))))

(defun plain-combination-p (generic)
  "Whether the methods of GENERIC are sure to be combined in the standard way."
  (and (eq (%combination-name (%generic-combination generic)) 'standard)
       (or (eq (class-of generic) (named-class standard-generic-function))
           (not (customized-p 'compute-effective-method (class-of generic))))))

(defun effective-function (generic methods)
  "The function that a call of GENERIC comes down to when METHODS are applicable."
  (if methods
      (let ((*combined-generic* generic))
        (check-keywords-first
         generic methods
         (form-closure (if (plain-combination-p generic)
                           (combine-standard-methods methods)
                           (compute-effective-method generic (%generic-combination generic)
                                                     methods))
                       (signature-shape (%generic-signature generic)))))
      (lambda (&rest arguments) (apply #'no-applicable-method generic arguments))))
