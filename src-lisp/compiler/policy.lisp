;;;; Declarations, and the optimisation policy that they set.

(in-package "SB!C")

(define-exports #:sb!c #:declare-in-environment #:function-frame-role)
(define-exports #:sb!kernel #:polls #:lambda-name #:frame-role #:truly-the)

(defun policy-level (environment quality)
  "The level of QUALITY, from 0 to 3, in ENVIRONMENT."
  (let ((entry (or (assoc quality (lexenv-policy environment)) (assoc quality *policy*))))
    (if entry (cdr entry) 1)))

(defun safe-p (environment)
  (plusp (policy-level environment 'safety)))

(defun bare-environment (environment)
  "An environment with ENVIRONMENT's policy and nothing else."
  (make-lexenv :policy (lexenv-policy environment)))

(defun with-variable (environment name meaning)
  (let ((new (copy-lexenv environment)))
    (push (cons name meaning) (lexenv-variables new))
    new))

(defun lookup-function (name environment)
  "The local meaning of the function NAME, or NIL."
  (cdr (if (symbolp name)
           (assoc name (lexenv-functions environment) :test #'eq)
           (assoc name (lexenv-functions environment) :test #'equal))))

(defun local-declaration (kind subject environment)
  "What the innermost free declaration of KIND says about SUBJECT, or NIL."
  (dolist (entry (lexenv-declarations environment))
    (when (and (eq (first entry) kind) (eq (second entry) subject))
      (return (cddr entry)))))

(defun inline-status (subject environment)
  "Whether SUBJECT, a local function or a symbol, is :INLINE, :NOTINLINE or neither."
  (or (local-declaration :inline subject environment)
      (and (symbolp subject) (info subject :inline))))

(defun check-quality (item)
  "Remarks on a slip for a standard quality.  Other Lisps' own qualities pass in silence."
  (let* ((standard '(speed safety debug space compilation-speed))
         (quality (if (consp item) (first item) item))
         (advice (if (member quality standard) "" (suggestion quality standard)))
         (*source-position* (form-position item)))
    (when (plusp (length advice))
      (compiler-style-warn "There is no quality ~S.~A" quality advice))))

(defun check-declaration-shape (specifier)
  (flet ((check-names (names predicate description)
           (dolist (name names)
             (unless (funcall predicate name)
               (syntax-error "In the declaration ~S, ~S is not ~A." specifier name description)))))
    (when (and (member (first specifier) '(type ftype)) (null (rest specifier)))
      (syntax-error "The declaration ~S lacks its type." specifier))
    (case (first specifier)
      (optimize (mapc #'check-quality (rest specifier)))
      (ftype (check-names (cddr specifier) #'function-name-p "a function name"))
      ((ignore ignorable dynamic-extent)
       (check-names (rest specifier)
                    (lambda (name)
                      (or (symbolp name)
                          (and (eql (proper-list-length name) 2) (eq (first name) 'function)
                               (function-name-p (second name)))))
                    "a variable or #'name")))))

(defun normalize-declaration (specifier)
  "SPECIFIER with an abbreviated type declaration spelt out, or NIL if it has no bearing."
  (unless (and (consp specifier) (listp (cdr specifier)) (null (cdr (last specifier))))
    (syntax-error "~S is not a declaration specifier." specifier))
  (check-declaration-shape specifier)
  (let ((head (first specifier)))
    (cond ((member head '(type special ignore ignorable inline notinline optimize lambda-name
                          frame-role muffle-conditions unmuffle-conditions
                          disable-package-locks enable-package-locks))
           specifier)
          ((member head '(dynamic-extent ftype values declaration maybe-inline)) nil)
          ((and (symbolp head) (info head :declaration)) nil)
          ((or (consp head) (known-type-p head)) (cons 'type specifier))
          (t (let ((*source-position* (form-position specifier)))
               (compiler-warn "The declaration ~S is not recognised.~A" specifier
                              (suggestion head (list* #!-cross-compiler (suggested-name :type head)
                                                      '(type ftype special ignore ignorable inline
                                                        notinline optimize dynamic-extent)))))
             nil))))

(defun normalize-declarations (specifiers)
  (loop for specifier in specifiers
        for normal = (normalize-declaration specifier)
        when normal collect normal))

(defun known-type-p (name)
  (or (not (symbolp name)) (type-name-defined-p name)))

(defun declared-p (head name declarations)
  (dolist (declaration declarations)
    (when (and (eq (first declaration) head) (member name (rest declaration) :test #'equal))
      (return t))))

(defun both-types (a b)
  (cond ((eq a t) b) ((eq b t) a) (t `(and ,a ,b))))

(defun declared-type (name declarations)
  (let ((type t))
    (dolist (declaration declarations type)
      (when (and (eq (first declaration) 'type) (member name (cddr declaration)))
        (setf type (both-types type (second declaration)))))))

(defun optimize-entry (item)
  (let ((quality (if (consp item) (first item) item))
        (level (if (consp item) (if (rest item) (second item) 3) 3)))
    (unless (and (symbolp quality) (member level '(0 1 2 3)))
      (syntax-error "~S is not a quality with a level from 0 to 3." item))
    (cons quality level)))

(defun declare-policy (declarations environment)
  "ENVIRONMENT with those of DECLARATIONS in force that set qualities or muffle warnings."
  (dolist (declaration declarations environment)
    (case (first declaration)
      (optimize
       (setf environment (copy-lexenv environment))
       (dolist (item (rest declaration))
         (push (optimize-entry item) (lexenv-policy environment))))
      (frame-role
       (setf environment (copy-lexenv environment))
       (push (cons 'frame-role (second declaration)) (lexenv-policy environment)))
      ((muffle-conditions unmuffle-conditions)
       (setf environment (copy-lexenv environment))
       (push (muffled-type declaration (lexenv-policy environment)) (lexenv-policy environment))))))

(defun function-frame-role (function)
  "What a FRAME-ROLE declaration in or around the lambda node FUNCTION says; see kernel/frames."
  (cdr (assoc 'frame-role (lexenv-policy (lambda-node-environment function)))))

(defun call-variant (symbol environment)
  "The function that a call of SYMBOL reaches.  Some have a variant that checks more, for safe
code."
  (let ((variant (info symbol :safe-variant)))
    (if (and variant (= (policy-level (or environment (make-lexenv)) 'safety) 3)) variant symbol)))

(defun check-local-definition (name environment)
  "Refuses to hide an operator that a locked package exports, on which its macros may depend."
  (when (and (name-locked-p name) (fboundp name)
             (let ((symbol (function-block-name name)))
               (eq (nth-value 1 (find-symbol (symbol-name symbol) (symbol-package symbol)))
                   :external))
             ;; The standard defines these locally.
             (not (member name '(call-next-method next-method-p call-method make-method loop-finish
                                 pprint-pop pprint-exit-if-list-exhausted)))
             (not (eq (or (and environment
                               (local-declaration :lock (function-name-symbol name) environment))
                          (and (info name :lock-disabled) 'disable-package-locks))
                      'disable-package-locks)))
    (check-name-lock name "binding ~S as a local function or macro")))

(defun declare-free-type (type name environment)
  (let ((meaning (cdr (assoc name (lexenv-variables environment)))))
    (multiple-value-bind (expansion macro-p) (macroexpand-1 name environment)
      (if macro-p
          (push (list* name :macro `(the ,type ,expansion)) (lexenv-variables environment))
          (let ((subject (if (lexical-p meaning) meaning name)))
            (push (list* :type subject
                         (list (both-types type (free-type subject environment))))
                  (lexenv-declarations environment)))))))

(defun free-type (subject environment)
  "The type that free declarations give to SUBJECT, a lexical or the name of a special variable."
  (first (or (local-declaration :type subject environment) '(t))))

(defun declare-free (declarations bound environment)
  "ENVIRONMENT with DECLARATIONS in force, but for what they say of the variables named in BOUND."
  (when declarations
    (setf environment (copy-lexenv (declare-policy declarations environment)))
    (dolist (declaration declarations)
      (when (eq (first declaration) 'special)
        (dolist (name (rest declaration))
          (check-variable-name name)
          (when (member name bound)
            (check-not-constant name))
          (push (cons name :special) (lexenv-variables environment)))))
    (dolist (declaration declarations)
      (case (first declaration)
        (type
         (dolist (name (cddr declaration))
           (check-variable-name name)
           (unless (and (member name bound)
                        (lexical-p (cdr (assoc name (lexenv-variables environment)))))
             (declare-free-type (second declaration) name environment))))
        ((inline notinline)
         (dolist (name (rest declaration))
           (let ((local (lookup-function name environment)))
             (push (list* :inline (if (lexical-p local) local (function-name-symbol name))
                          (if (eq (first declaration) 'inline) :inline :notinline))
                   (lexenv-declarations environment)))))
        ((disable-package-locks enable-package-locks)
         (dolist (name (rest declaration))
           (push (list* :lock (function-name-symbol name) (first declaration))
                 (lexenv-declarations environment))))
        ((ignore ignorable)
         (dolist (name (rest declaration))
           (let ((meaning (if (consp name)
                              (lookup-function (second name) environment)
                              (cdr (assoc name (lexenv-variables environment))))))
             (when (lexical-p meaning)
               (setf (lexical-used-p meaning) t))))))))
  environment)

(defun check-variable-name (name)
  (unless (symbolp name)
    (syntax-error "~S cannot name a variable, as it is not a symbol." name)))

(defun constant-name-p (name)
  (or (member name '(nil t)) (keywordp name) (eq (info name :variable-kind) :constant)))

(defun check-not-constant (name)
  (when (constant-name-p name)
    (syntax-error "~S is a constant, so it cannot be bound or set." name)))

(declaim (ftype (function (list t) t) declare-in-environment))
(defun declare-in-environment (specifiers environment)
  "ENVIRONMENT, which may be NIL, with the declaration SPECIFIERS in force."
  (declare-free (normalize-declarations specifiers) '() (or environment (make-lexenv))))
