;;;; From type specifiers to parsed types, and the questions that those answer.
;;;;
;;;; Parsing is remembered in a direct-mapped cache, along with what array and sequence functions
;;;; ask about a type.  An entry lapses when any type is defined.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:upgraded-vector-kind #:sequence-type-description #:constant-typep #:unknown-type-name)

(defstruct (type-entry (:copier nil) (:predicate nil))
  (specifier nil :read-only t)
  (generation 0 :type fixnum :read-only t)
  (type nil :read-only t)
  ;; A name in the specifier that is no type, if there is one.
  (unknown nil :type symbol :read-only t)
  ;; These are filled in on demand.
  (vector-kind nil :type (or null kind))
  (sequence-description nil :type list))

(defconstant +type-cache-size+ 512)
(defvar *type-cache* nil "NIL, or a vector of TYPE-ENTRYs and NILs.")
(defvar *unknown-type-name* nil "Set during parsing to a name that is no type.")
(defvar *type-names-objects* nil "Set during parsing when the type holds objects by identity.")

(defun forget-parsed-types ()
  (setq *type-cache* nil))

#!-cross-compiler (add-reset-hook :save 'forget-parsed-types)

;;;; Parsing

(defun opaque-type (test upper-bound)
  (make-type-choice test upper-bound nil))

(defun singleton-type (object)
  (flet ((point (number) (make-range-set number (1+ number))))
    (case (kind-name-of object)
      (:null (kind-type-set :null))
      ((:fixnum :bignum) (make-type-set :integers (point object)))
      (:ratio (make-type-set :ratios (make-range-set object (list object))))
      (:single-float (make-type-set :singles (point (float-ordinal object))))
      (:double-float (make-type-set :doubles (point (float-ordinal object))))
      (:character (make-type-set :characters (point (char-code object))))
      (:complex (make-type-set :complexes (list (cons (singleton-type (realpart object))
                                                      (singleton-type (imagpart object)))))))))

(defun parse-member-type (objects)
  (let ((type nil) (exceptions '()))
    (dolist (object objects)
      (let ((singleton (singleton-type object)))
        (cond (singleton (setq type (combine-types :or type singleton)))
              (t (unless (symbolp object)
                   (setq *type-names-objects* t))
                 (pushnew object exceptions)))))
    (combine-types :or type (and exceptions (make-type-set :exceptions exceptions)))))

(defun parse-array-type (form lexenv)
  (let* ((element (second form))
         (shapes (make-shape-set (third form)))
         (entry (and (not (eq element '*)) (parse-component-entry element lexenv)))
         (storage (and entry (type-entry-upgrade entry)))
         (type (make-type-set
                :arrays (make-array-set storage shapes (and (eq (first form) 'array) shapes)))))
    (if (and entry (null storage))
        (opaque-type (list 'array element) type)
        type)))

(defun parse-complex-type (form lexenv)
  (let ((part (parse-component-type (second form) lexenv)))
    (when (parsed-type-inhabited-p (combine-types :minus part (parse-component-type 'real nil)))
      (malformed-type form "the parts of a complex number are real"))
    (type-set-or-nil (make-type-set :complexes (complex-products part)))))

(defun parse-core-form (form lexenv)
  (let ((first (second form)) (second (third form)))
    (flet ((parse (specifier) (parse-component-type specifier lexenv))
           (numbers (&rest arguments) (type-set-or-nil (apply #'make-type-set arguments)))
           (rationals (cut) (make-range-set (funcall cut first t) (funcall cut second nil))))
      (ecase (car form)
        ((and or)
         (let ((operation (if (eq (car form) 'and) :and :or))
               (type (and (eq (car form) 'and) (universal-type-set))))
           (dolist (specifier (cdr form) type)
             (setq type (combine-types operation type (parse specifier))))))
        (not (combine-types :minus (universal-type-set) (parse first)))
        (member (parse-member-type (cdr form)))
        (satisfies (if (eq first 'keywordp)
                       (make-type-set :kinds (type-kind-bit :keyword))
                       (opaque-type (list 'satisfies first) (universal-type-set))))
        (%kind (kinds-type-set (cdr form)))
        (integer (numbers :integers (rationals #'integer-cut)))
        (rational (numbers :integers (rationals #'integer-cut) :ratios (rationals #'ratio-cut)))
        (single-float (numbers :singles (float-range-set 'single-float first second)))
        (double-float (numbers :doubles (float-range-set 'double-float first second)))
        (%character (numbers :characters (make-range-set first (1+ second))))
        (complex (parse-complex-type form lexenv))
        (cons (let ((car (parse first)) (cdr (parse second)))
                (and car cdr (make-type-set :conses (list (cons car cdr))))))
        ((array simple-array) (parse-array-type form lexenv))
        (function (if (and (eq first '*) (eq second '*))
                      (parse 'function)
                      (opaque-type (copy-tree form) (parse 'function))))
        (values (malformed-type form "it describes several values, not one object"))))))

(defun parse-type-specifier (specifier lexenv)
  (let ((form (expand-type specifier lexenv)))
    (cond ((null form) nil)
          ((eq form t) (universal-type-set))
          ((consp form) (parse-core-form form lexenv))
          ((class-type-name-p form) (make-type-set :instances (list (list (list form)))))
          (t (setq *unknown-type-name* form)
             (opaque-type (copy-tree specifier) (universal-type-set))))))

(defun same-specifier-p (first second)
  (do () ((not (and (consp first) (consp second))) (eql first second))
    (unless (same-specifier-p (pop first) (pop second))
      (return nil))))

(defun find-type-entry (specifier lexenv)
  "The TYPE-ENTRY for SPECIFIER, and whether it holds objects by identity."
  (let* ((cache (or *type-cache*
                    (setq *type-cache* (make-array +type-cache-size+ :initial-element nil))))
         (index (logand (sxhash specifier) (1- +type-cache-size+)))
         (entry (svref cache index)))
    (if (and entry
             (eql (type-entry-generation entry) *type-generation*)
             (same-specifier-p (type-entry-specifier entry) specifier))
        (values entry nil)
        (let* ((*unknown-type-name* nil)
               (*type-names-objects* nil)
               (type (car (or (catch 'undecidable (list (parse-type-specifier specifier lexenv)))
                              (list (opaque-type (gensym) (universal-type-set))))))
               ;; Such objects can change, and a copy of the specifier would not name them.
               (keep (not (or *type-names-objects* *unknown-type-name*)))
               (entry (make-type-entry :specifier (and keep (copy-tree specifier))
                                       :generation *type-generation*
                                       :type type
                                       :unknown *unknown-type-name*)))
          (when keep
            (setf (svref cache index) entry))
          (values entry *type-names-objects*)))))

(defun parse-component-entry (specifier lexenv)
  (multiple-value-bind (entry names-objects) (find-type-entry specifier lexenv)
    (when names-objects
      (setq *type-names-objects* t))
    (when (type-entry-unknown entry)
      (setq *unknown-type-name* (type-entry-unknown entry)))
    entry))

(defun parse-component-type (specifier lexenv)
  (type-entry-type (parse-component-entry specifier lexenv)))

(defun parse-type (specifier &optional lexenv)
  (type-entry-type (find-type-entry specifier lexenv)))

(defun unknown-type-name (specifier &optional lexenv)
  "A name in SPECIFIER that is no type, or NIL.  A malformed specifier is an error."
  (type-entry-unknown (find-type-entry specifier lexenv)))

;;;; Questions

(defun parsed-subtype-p (first second)
  (catch 'undecidable (null (combine-types :minus first second))))

(declaim (ftype (function (t t &optional t) (values boolean boolean &optional))
                subtypep constant-typep))
(defun subtypep (type-1 type-2 &optional environment)
  "Whether every object of TYPE-1 is of TYPE-2, and whether that answer is certain."
  (let* ((first (parse-type type-1 environment))
         (second (parse-type type-2 environment))
         (answer (catch 'undecidable
                   (let ((rest (combine-types :minus first second)))
                     (cond ((null rest) :yes)
                           ((parsed-type-inhabited-p rest) :no))))))
    (values (eq answer :yes) (not (null answer)))))

(defun constant-typep (object specifier &optional lexenv)
  "Whether OBJECT is of the type, and whether that is certain.  No predicate is called."
  (let* ((type (parse-type specifier lexenv))
         (answer (catch 'undecidable (if (parsed-type-contains-p type object) :yes :no))))
    (values (eq answer :yes) (not (null answer)))))

(defun type-entry-upgrade (entry)
  (or (type-entry-vector-kind entry)
      (and (not (type-entry-unknown entry))
           (dolist (kind *vector-kinds*)
             (when (parsed-subtype-p (type-entry-type entry) (parse-type (kind-element-type kind)))
               (return (setf (type-entry-vector-kind entry) kind)))))))

(declaim (ftype (function (t &optional t) (values (or null kind) &optional)) upgraded-vector-kind))
(defun upgraded-vector-kind (specifier &optional lexenv)
  "The kind of simple vector for elements of type SPECIFIER, or NIL if that type is unknown."
  (values (type-entry-upgrade (find-type-entry specifier lexenv))))

(defun upgraded-array-element-type (typespec &optional environment)
  "The element type of the arrays that are made to hold objects of TYPESPEC."
  (let ((kind (upgraded-vector-kind typespec environment)))
    (if kind
        (kind-element-type kind)
        (error "~S cannot be upgraded, because ~S is not a known type."
               typespec (unknown-type-name typespec environment)))))

(defun upgraded-complex-part-type (typespec &optional environment)
  "The part type of the complexes made for parts of TYPESPEC.  They hold any parts unchanged."
  (let ((unknown (unknown-type-name typespec environment)))
    (when unknown
      (error "~S cannot be upgraded, because ~S is not a known type." typespec unknown)))
  (multiple-value-bind (real certain) (subtypep typespec 'real environment)
    (when (and certain (not real))
      (error "~S cannot be the part type of a complex number, because it is not real." typespec))
    typespec))

;;;; Sequence types

(defun vector-type-storage (specifier arrays)
  "The one kind of vector that SPECIFIER, whose array set is ARRAYS, calls for."
  (let ((kinds (remove-if-not (lambda (kind)
                                (or (array-set-shapes arrays kind t)
                                    (array-set-shapes arrays kind nil)))
                              *vector-kinds*)))
    (cond ((null (rest kinds)) (or (first kinds) (find-kind :simple-vector)))
          ((= (length kinds) (length *vector-kinds*)) (find-kind :simple-vector))
          ((and (member (find-kind :character-string) kinds) (subtypep specifier 'string))
           (find-kind :character-string))
          (t (error "The sequence type ~S does not say which element type to use." specifier)))))

(defun describe-sequence-type (specifier type)
  (flet ((within (other) (parsed-subtype-p type (parse-type other)))
         (holds (other) (parsed-subtype-p (parse-type other) type)))
    (cond ((null type) (list nil nil nil nil))
          ((within 'null) (list :list nil 0 (holds 'null)))
          ((within 'list) (list :list nil nil (holds 'list)))
          ((within 'vector)
           (let* ((arrays (type-set-arrays (resolve-type-choices :or type)))
                  (kind (vector-type-storage specifier arrays))
                  (lengths (shape-branch (array-set-shapes arrays kind t) 1))
                  (length (and (consp lengths) (null (first lengths)) (null (cddr lengths))
                               (car (second lengths)))))
             (list :vector kind length
                   (holds (list 'simple-array (kind-element-type kind) (list (or length '*)))))))
          (t (list nil nil nil nil)))))

(defun sequence-type-description (specifier)
  "How to make a sequence of type SPECIFIER: :LIST, :VECTOR or NIL; the kind of vector; the length,
if only one will do; and whether every sequence so made is of the type."
  (let ((entry (find-type-entry specifier nil)))
    (values-list (or (type-entry-sequence-description entry)
                     (setf (type-entry-sequence-description entry)
                           (describe-sequence-type specifier (type-entry-type entry)))))))
