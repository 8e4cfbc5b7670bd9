;;;; The names of classes, and classes as types.
;;;;
;;;; The type system works on symbols.  A class that has no proper name is given an uninterned one.

(in-package "SB!CLOS")

(defun find-class (symbol &optional (errorp t) environment)
  "The class called SYMBOL.  If there is none, an error, or NIL unless ERRORP."
  (declare (type symbol symbol) (ignore environment))
  (let ((class (info symbol :class)))
    (cond ((and class (or (not errorp) (not (is-a class forward-referenced-class)))) class)
          (class (error "The class ~S is named as a superclass, but has not been defined." symbol))
          (errorp (error "There is no class called ~S.~@[  Did you mean ~S?~]"
                         symbol (suggested-name :class symbol))))))

(defun name-class (name class)
  (incf *type-generation*)
  (setf (car (class-cell name)) class
        (info name :class) class))

(defun proper-name (class)
  "The name of CLASS if that name finds it, and otherwise NIL."
  (let ((name (%class-name class)))
    (and (symbolp name) (eq (info name :class) class) name)))

(defun system-class-p (class)
  "Whether the type system knows CLASS without asking the object system."
  (or (is-a class built-in-class) (is-a class structure-class) (is-a class condition-class)))

(defun (setf find-class) (class symbol &optional errorp environment)
  (declare (type symbol symbol) (ignore errorp environment))
  (let ((old (info symbol :class)))
    (unless (eq class old)
      (when class
        (check-instance class class))
      (check-class-name symbol)
      (setf (info symbol :expected-class) nil)
      (when (or class (and old (system-class-p old)))
        (setf (info symbol :type-expander)
              (and class (system-class-p class) (not (eq (%class-name class) symbol))
                   (constantly (%class-name class)))))
      (name-class symbol class)
      (when old
        (forget-shortcuts))))
  class)

(defun check-class-name (name)
  (unless (and name (symbolp name))
    (syntax-error "~S cannot name a class, because it is not a symbol other than NIL." name))
  (when (or (standard-type-name-p name)
            (and (info name :class) (eq (symbol-package name) (symbol-package 'class))))
    (syntax-error "The standard type ~S cannot be redefined." name))
  (when (info name :declaration)
    (syntax-error "The declaration ~S cannot also name a class." name))
  (check-name-lock name "defining the class ~S"))

(defun expect-class (name superclasses)
  "Tells the compiler that NAME will be a class when the code being compiled is loaded."
  (unless (info name :class)
    (setf (info name :expected-class) (or superclasses '(standard-object)))
    (incf *type-generation*)))

;;;; Answers for the type system

(defun class-type-specifier (object)
  (and (is-a object class)
       (cond ((proper-name object))
             ((and (system-class-p object) (not (%layout-obsolete (or (%class-layout object)
                                                                      *null-layout*))))
              (%class-name object))
             ((%class-alias object))
             (t (let ((alias (make-symbol "CLASS")))
                  (name-class alias object)
                  (setf (%class-alias object) alias))))))

(defun named-subclass-p (name ancestor-name &optional seen)
  (let ((class (info name :class)) (ancestor (info ancestor-name :class)))
    (cond ((eq name ancestor-name))
          (class (and ancestor (subclass-p class ancestor)))
          ((not (member name seen))
           (some (lambda (parent) (named-subclass-p parent ancestor-name (cons name seen)))
                 (info name :expected-class))))))

(defun common-subclass-p (names excluded)
  "Standard classes are disjoint unless they have a common subclass, as section 4.2.2 says."
  (let* ((classes (mapcar (lambda (name) (info name :class)) names))
         (start (and (notany #'null classes) (find-if-not #'system-class-p classes))))
    (or (null start)
        (undefined-ancestor start)
        (some (lambda (candidate)
                (flet ((under-p (name)
                         (and (info name :class) (subclass-p candidate (info name :class)))))
                  (and (every #'under-p names) (notany #'under-p excluded))))
              (class-and-ancestors start (lambda (class) (%class-subclasses class)))))))

(defun layout-type-name (layout)
  (let ((class (%layout-class layout)))
    (if (plan-p (%layout-description layout))
        (or (proper-name class) class)
        (%layout-name layout))))

(defun class-test-form (variable name)
  `(instance-of-cell-p ,variable (load-time-value (class-cell ',name))))

(defun connect-type-system ()
  (setq *class-type-hook* #'class-type-specifier
        *subclass-hook* #'named-subclass-p
        *common-subclass-hook* #'common-subclass-p
        *class-instance-hook* (lambda (object name) (instance-of-p object (info name :class)))
        *layout-name-hook* #'layout-type-name
        *class-test-hook* #'class-test-form))
