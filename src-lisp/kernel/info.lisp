;;;; The global environment: what is known about each name.
;;;;
;;;; The facts about a name are a property list in its symbol, or for (SETF name) in a hidden symbol
;;;; that NAME points to.  No table is involved, so this works from the first instruction of a cold
;;;; core.  The cross-compiler keeps both links in tables, and leaves the host's symbols alone.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:info #:function-name-p #:function-name-symbol #:symbol-function-name #:function-block-name
  #:*class-definition-hook*
  #:install-documentation #:*type-generation* #:define-exports #:lambda-name #:evaluate-in-lexenv
  ;; The host supplies these to the cross-compiler.
  #:single-float-bits #:double-float-bits #:make-single-float #:make-double-float #:single-float-p
  #:double-float-p #:fixnump #:bignump)

(defvar *type-generation* 0 "Counts the definitions of types, so that a cache can tell its age.")
(defvar *class-definition-hook* nil
  "NIL until there is an object system.  Then the function that tells it of the name of a structure
or condition type that has been defined, or with a true second argument, has been given a printer.")

#!+cross-compiler
(progn
  (defvar *symbol-facts* (make-hash-table :test 'eq))
  (defvar *setf-symbols* (make-hash-table :test 'eq))
  (defvar *setf-names* (make-hash-table :test 'eq))

  (defun symbol-facts (symbol) (values (gethash symbol *symbol-facts*)))
  (defun swap-symbol-facts (symbol old new) (setf (gethash symbol *symbol-facts*) new) old)
  (defun find-setf-symbol (symbol) (values (gethash symbol *setf-symbols*)))

  (defun link-setf-symbol (symbol hidden)
    (setf (gethash hidden *setf-names*) (list 'setf symbol)
          (gethash symbol *setf-symbols*) hidden))

  (defun symbol-function-name (symbol)
    (values (gethash symbol *setf-names* symbol))))

#!-cross-compiler
(macrolet ((symbol-slot (name) (slot-offset :symbol name)))
  (declaim (inline symbol-facts find-setf-symbol))
  (defun symbol-facts (symbol) (%symbol-info (%symbol-record symbol)))
  (defun find-setf-symbol (symbol) (%symbol-setf-symbol (%symbol-record symbol)))

  (defun link-setf-symbol (symbol hidden)
    (setf (%symbol-flags hidden) +symbol-setf-flag+
          (%symbol-setf-symbol hidden) symbol)
    (or (%compare-and-swap (%symbol-record symbol) (symbol-slot :setf-symbol) nil hidden)
        hidden))

  (defun swap-symbol-facts (symbol old new)
    (%compare-and-swap (%symbol-record symbol) (symbol-slot :info) old new))

  (defun symbol-function-name (symbol)
    "The name of the function that SYMBOL holds: itself, or (SETF name) if it is a hidden symbol."
    (declare (type symbol symbol))
    (if (logtest (%symbol-flags (%symbol-record symbol)) +symbol-setf-flag+)
        (list 'setf (find-setf-symbol symbol))
        symbol)))

(defun function-name-p (object)
  "Whether OBJECT is a symbol or a list (SETF symbol)."
  (or (symbolp object)
      (and (consp object) (eq (car object) 'setf) (consp (cdr object))
           (symbolp (cadr object)) (null (cddr object)))))

(defun function-block-name (name)
  "The name of the block around the body of the function NAME."
  (if (consp name) (second name) name))

(declaim (ftype (function (t) (values symbol &optional)) function-name-symbol))
(defun function-name-symbol (name)
  "The symbol that holds the function NAME."
  (cond ((symbolp name) name)
        ((function-name-p name)
         (or (find-setf-symbol (second name))
             (link-setf-symbol (second name) (make-symbol (symbol-name (second name))))))
        (t (error 'type-error :datum name
                              :expected-type '(or symbol (cons (eql setf) (cons symbol null)))))))

(declaim (ftype (function (t symbol) (values t &optional)) info))
(defun info (name key)
  "What is known about NAME under KEY, or NIL.  This is a place."
  (do ((facts (cond ((symbolp name) (symbol-facts name))
                    ((function-name-p name)
                     (let ((hidden (find-setf-symbol (second name))))
                       (and hidden (symbol-facts hidden)))))
              (cddr facts)))
      ((null facts) nil)
    (when (eq (car facts) key)
      (return (cadr facts)))))

(defun (setf info) (value name key)
  (let* ((symbol (function-name-symbol name))
         (old (symbol-facts symbol)))
    (do ((facts old (cddr facts)))
        ((null facts)
         ;; Another thread may be adding a fact too.
         (unless (or (null value) (eq (swap-symbol-facts symbol old (list* key value old)) old))
           (setf (info name key) value)))
      (when (eq (car facts) key)
        (setf (cadr facts) value)
        (return)))
    value))

(defun install-documentation (name type string)
  "Records STRING as the documentation of NAME as a TYPE, such as FUNCTION."
  (dolist (entry (info name :documentation) (push (cons type string) (info name :documentation)))
    (when (eq (car entry) type)
      (return (setf (cdr entry) string))))
  name)
