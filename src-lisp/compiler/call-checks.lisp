;;;; Warnings about calls whose arguments cannot suit the function.
;;;;
;;;; A call of a local, declared or standard function is judged at once.  Any other function may yet
;;;; be defined anew, so its calls are judged when the compilation unit ends.  A wrong call may
;;;; never run, so it fails a compilation only if the function is local or declared.

(in-package "SB!C")

(defun literal-keys (forms)
  "FORMS, with NIL for each that is not a keyword."
  (mapcar (lambda (form) (and (keywordp form) form)) forms))

(defun warn-of-count (warn name count arguments)
  (funcall warn "~S is called with ~D argument~:P, but its arguments are ~:A."
           name count arguments))

(defun check-keyword-forms (name list forms)
  (let ((keywords (mapcar #'first (lambda-list-keys list))))
    (cond ((oddp (length forms))
           (compiler-style-warn "~S is called with keyword arguments that are not in pairs." name))
          ((and (not (lambda-list-allow-other-keys-p list))
                (loop for (key) on forms by #'cddr
                      always (and (keywordp key) (not (eq key :allow-other-keys)))))
           (loop for (key) on forms by #'cddr
                 unless (member key keywords)
                   do (let ((*diagnostic-subject* key))
                        (compiler-style-warn "~S does not take the keyword ~S.~A"
                                             name key (suggestion key keywords))))))))

(defun check-arguments (warn name lambda-list forms)
  "Warns if the argument FORMS cannot suit LAMBDA-LIST.  WARN is for a wrong number of them."
  (let* ((list (parse-lambda-list lambda-list))
         (required (length (lambda-list-required list)))
         (more (nthcdr (+ required (length (lambda-list-optional list))) forms)))
    (cond ((or (< (length forms) required)
               (and more (not (lambda-list-rest list)) (not (lambda-list-key-p list))))
           (warn-of-count warn name (length forms) lambda-list))
          ((lambda-list-key-p list) (check-keyword-forms name list more)))))

(defun check-local-call (name lambda-list forms)
  (unless *quiet*
    (check-arguments #'compiler-warn name lambda-list forms)))

#!-cross-compiler
(defun check-against-definition (name forms)
  "Like CHECK-ARGUMENTS, if NAME is now an ordinary function."
  (let ((function (%symbol-function (%symbol-record (function-name-symbol name)))))
    (when (and function (not (typep function '(%kind :funcallable-instance))))
      (multiple-value-bind (lambda-list known) (function-description function)
        (when known
          (check-arguments #'compiler-style-warn name lambda-list forms))))))

(declaim (ftype (function (symbol list) t) check-global-call))
(defun check-global-call (symbol forms)
  "Sees to it that a call of the function in SYMBOL on FORMS is judged."
  (let ((signature (function-signature symbol))
        (name (symbol-function-name symbol)))
    (cond (*quiet*)
          ((and signature (listp (second signature)) (not (info symbol :inline-expansion))
                (not (accepts-count-p (second signature) (length forms))))
           (warn-of-count #'compiler-warn name (length forms) (second signature)))
          #!-cross-compiler
          ((eq (symbol-package (function-block-name name)) (symbol-package 'car))
           (check-against-definition name forms)
           (when (info symbol :call-checker)
             (funcall (info symbol :call-checker) forms)))
          #!-cross-compiler
          (*compilation-unit*
           (push (list name (literal-keys forms) *source-file* *source-position*)
                 (compilation-unit-calls *compilation-unit*))))))

#!-cross-compiler
(defun check-deferred-calls (unit)
  (dolist (call (reverse (compilation-unit-calls unit)))
    (destructuring-bind (name forms *source-file* *source-position*) call
      (let ((*top-level-form* nil)
            (definition (gethash (function-name-symbol name) (compilation-unit-definitions unit))))
        (cond ((and definition (not (eq definition :unknown)))
               (check-arguments #'compiler-style-warn name (first definition) forms))
              ((not definition) (check-against-definition name forms)))))))
