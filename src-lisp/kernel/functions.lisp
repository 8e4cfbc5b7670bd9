;;;; Global function definitions, and functions as objects.
;;;;
;;;; A symbol's function slot holds only a real function.  A macro or special operator leaves it
;;;; NIL, so that calling the name is an error, and is recorded in the global environment instead.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:function-name #:designated-function)

(defun definition-record (name)
  "The symbol record that holds the function called NAME."
  (unless (function-name-p name)
    (signal-type-error name '(or symbol (cons (eql setf) (cons symbol null)))))
  (%symbol-record (function-name-symbol name)))

(defun operator-name-p (name)
  (and (symbolp name) (or (info name :macro) (special-operator-p name)) t))

(defun designated-function (designator)
  "The function that FUNCALL would call for DESIGNATOR."
  (typecase designator
    (symbol (or (%symbol-function (%symbol-record designator))
                (designated-function (signal-undefined-function designator nil))))
    (function designator)
    (t (signal-type-error designator '(or function symbol)))))

(defun fboundp (name)
  "True if NAME has a global definition as a function, macro or special operator."
  (if (%symbol-function (definition-record name)) t (operator-name-p name)))

(defun fdefinition (name)
  "The global function called NAME.  For a macro or special operator, one that signals an error."
  (cond ((%symbol-function (definition-record name)))
        ((operator-name-p name)
         (lambda (&rest arguments)
           (declare (ignore arguments))
           (error 'undefined-function :name name)))
        (t (designated-function (function-name-symbol name)))))

(defun closure-object-p (function)
  (and (typep function '(%kind :function)) (plusp (%tail-length :function function))))

(defun own-trampoline (name)
  "NAME's own copy of the trampoline, in which the processor can foresee where the jump goes."
  (or (info name :trampoline)
      (setf (info name :trampoline) (copy-function #'symbol-trampoline))))

(defun set-definition (name function)
  "Makes FUNCTION, or NIL for none, what calls of NAME reach."
  (let ((record (definition-record name)))
    (when (info name :macro)
      (setf (info name :macro) nil))
    ;; The trampoline is right for any content of the function slot, so a call that interrupts
    ;; these stores is safe.
    (setf (%symbol-entry record) (symbol-trampoline-entry)
          (%symbol-function record) function)
    (when function
      (setf (%symbol-entry record)
            (%function-entry (if (or (closure-object-p function)
                                     (typep function '(%kind :funcallable-instance)))
                                 (own-trampoline name)
                                 function))))
    function))

(defun store-definition (name function)
  "As SET-DEFINITION, for a NAME that a program gave."
  (when (and (symbolp name) (special-operator-p name))
    (error "~S is a special operator, so its definition cannot be changed." name))
  (check-name-lock name (if function "defining the function ~S" "undefining the function ~S"))
  (set-definition name function))

(defun (setf fdefinition) (function name)
  (store-definition name (the function function)))

(defun fmakunbound (name)
  "Removes the global function or macro called NAME, and returns NAME."
  (store-definition name nil)
  (without-package-locks (forget-function name))
  name)

(defun symbol-function (symbol)
  "The global function called SYMBOL."
  (fdefinition (the symbol symbol)))

(defun (setf symbol-function) (function symbol)
  (setf (fdefinition (the symbol symbol)) function))

;;; Functions as objects

(declaim (ftype (function (function) (values t &optional)) function-name))
(defun function-name (function)
  "The name under which FUNCTION was compiled, or NIL."
  (if (typep function '(%kind :funcallable-instance))
      (function-name (%funcallable-instance-function function))
      (let* ((entry (%function-entry function))
             (code (%runtime-call :code-containing entry))
             (debug-info (and code (%code-debug-info code))))
        (when (simple-vector-p debug-info)
          (let ((offset (- entry
                           (logandc2 (%object-bits code) +pointer-tag-mask+)
                           (* +word-bytes+ (%header-extra code)))))
            ;; The descriptions of the functions follow the file and the line table.
            (do ((index 2 (1+ index)))
                ((>= index (length debug-info)) nil)
              (let ((description (svref debug-info index)))
                (when (and (<= (svref description 1) offset) (< offset (svref description 2)))
                  (return (svref description 0))))))))))

(defun function-lambda-expression (function)
  "NIL, since no source is kept; T, since the environment of FUNCTION is not known; and its name."
  (declare (type function function))
  (values nil t (function-name function)))

(defun compiled-function-p (object)
  "Is OBJECT a compiled function?"
  (typep object 'compiled-function))

(defun complement (function)
  "A function that is true just when FUNCTION is false of the same arguments."
  (let ((function (coerce-to-function function)))
    (lambda (&optional (a nil a-p) (b nil b-p) &rest more)
      (not (cond (more (apply function a b more))
                 (b-p (funcall function a b))
                 (a-p (funcall function a))
                 (t (funcall function)))))))

(defun constantly (value)
  "A function that returns VALUE, whatever its arguments."
  (lambda (&rest arguments)
    (declare (ignore arguments))
    value))
