;;;; Finding where a name was defined, and how it is called.
;;;;
;;;; A function's place and lambda list are in its code.  Every other defining form leaves a note.

(in-package "SB!DEBUG")

(define-exports #:sb!debug
  #:find-definitions #:operator-lambda-list #:find-callers #:find-callees
  #:*system-source-directory*)

(defvar *system-source-directory* nil
  "NIL, or the directory of Corten's sources, in which an editor finds the system's own files.")

(defparameter *special-operator-syntax*
  '((block name &body forms) (catch tag &body forms) (eval-when (&rest situations) &body forms)
    (flet (&rest definitions) &body body) (function name) (go tag) (if test then &optional else)
    (labels (&rest definitions) &body body) (let (&rest bindings) &body body)
    (let* (&rest bindings) &body body) (load-time-value form &optional read-only-p)
    (locally &body body) (macrolet (&rest definitions) &body body)
    (multiple-value-call function &rest forms) (multiple-value-prog1 form &body forms)
    (progn &body forms) (progv symbols values &body forms) (quote object)
    (return-from name &optional value) (setq &rest pairs)
    (symbol-macrolet (&rest definitions) &body body) (tagbody &rest statements) (the type form)
    (throw tag value) (unwind-protect form &body cleanup)))

(defun global-function (name)
  (and (fboundp name)
       (not (and (symbolp name) (or (macro-function name) (special-operator-p name))))
       (sb!clos::untraced-definition name)))

(defun without-counter (parameter)
  (if (and (symbolp parameter) (null (symbol-package parameter)))
      (make-symbol (string-right-trim "0123456789" parameter))
      parameter))

(declaim (ftype (function (t) (values list boolean &optional)) operator-lambda-list))
(defun operator-lambda-list (operator)
  "The lambda list of OPERATOR, a function or the name of any operator, and whether it is known."
  (cond ((typep operator 'generic-function)
         (handler-case (values (sb!mop:generic-function-lambda-list operator) t)
           (error () (values nil nil))))
        ((functionp operator)
         (multiple-value-bind (lambda-list known) (function-description operator)
           (values (mapcar #'without-counter lambda-list) known)))
        ((not (function-name-p operator)) (values nil nil))
        ((global-function operator) (operator-lambda-list (global-function operator)))
        ((assoc operator *special-operator-syntax*)
         (values (rest (assoc operator *special-operator-syntax*)) t))
        (t (let ((note (and (fboundp operator) (assoc :macro (info operator :definitions)))))
             (values (fourth note) (and note t))))))

(defun method-described-p (method qualifiers specializers)
  (and (equal (method-qualifiers method) qualifiers)
       (every (lambda (specializer name)
                (if (typep specializer 'class)
                    (member name (list '? (class-name specializer)))
                    (not (symbolp name))))
              (sb!mop:method-specializers method) specializers)))

(defun still-defined-p (name kind)
  (let ((generic (and (typep (global-function name) 'generic-function) (global-function name))))
    (case kind
      (:macro (macro-function name))
      (:compiler-macro (compiler-macro-function name))
      (:generic-function generic)
      ((:class :structure :condition) (find-class name nil))
      (t (or (atom kind)
             (and generic
                  (find-if (lambda (method)
                             (method-described-p method (butlast (rest kind)) (first (last kind))))
                           (sb!mop:generic-function-methods generic))))))))

(defun noted-definitions (name)
  (loop for (kind file position) in (reverse (info name :definitions))
        when (still-defined-p name kind)
          collect (list kind file (and position (source-position-line position))
                        (and position (source-position-column position)))))

(defun accessor-definitions (generic)
  "A slot's reader or writer is found at its class."
  (loop for method in (sb!mop:generic-function-methods generic)
        for name = (and (typep method 'sb!mop:standard-accessor-method)
                        (class-name (first (last (sb!mop:method-specializers method)))))
        for place = (and name (assoc :class (noted-definitions name)))
        when place
          collect (cons (list :accessor name) (rest place))))

(declaim (ftype (function (t) (values list &optional)) find-definitions))
(defun find-definitions (name)
  "A list of (kind file line column) for each definition of NAME.  The last three may be NIL."
  (and (function-name-p name)
       (let ((function (global-function name)))
         (append (typecase function
                   (null '())
                   (generic-function (accessor-definitions function))
                   (t `((:function
                         ,@(cddr (multiple-value-list (function-description function)))))))
                 (noted-definitions name)))))

;;;; Callers

(defun code-symbols (function)
  "The symbols among the constants of FUNCTION, or of its methods."
  (if (typep function 'generic-function)
      (loop for method in (sb!mop:generic-function-methods function)
            append (code-symbols (or (sb!clos::%method-maker method)
                                     (sb!mop:method-function method))))
      (let ((code (%runtime-call :code-containing (%function-entry function))))
        (loop for index below (if code
                                  (- (%header-extra code) (kind-fixed-words (find-kind :code)))
                                  0)
              for constant = (%tail-ref :code code index)
              when (symbolp constant)
                collect constant))))

(declaim (ftype (function (t) (values list &optional)) find-callees find-callers))
(defun find-callees (name)
  "The names of the global functions that the code of the function NAME mentions."
  (and (global-function name)
       (remove-if-not #'global-function
                      (mapcar #'symbol-function-name
                              (remove-duplicates (code-symbols (global-function name)))))))

(defun find-callers (name)
  "The names of the global functions whose code mentions the function NAME."
  (let ((callee (function-name-symbol name)) (callers '()))
    (do-all-symbols (symbol (nreverse callers))
      (dolist (caller (if (sb!kernel::find-setf-symbol symbol)
                          (list symbol `(setf ,symbol))
                          (list symbol)))
        (when (and (global-function caller) (member callee (code-symbols (global-function caller))))
          (pushnew caller callers :test #'equal))))))
