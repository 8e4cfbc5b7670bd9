;;;; Every symbol of COMMON-LISP has the sort of definition that the standard gives it.  The totals
;;;; of each sort are the standard's, so a name that is missing or of the wrong sort changes one.

(in-package "CORTEN-TEST")

(defun standard-symbols (predicate)
  (loop for symbol being the external-symbols of "COMMON-LISP"
        when (funcall predicate symbol) collect symbol))

(defun names-function-p (symbol)
  (and (fboundp symbol) (not (macro-function symbol)) (not (special-operator-p symbol))))

(defun names-type-p (symbol)
  (and (not (eq symbol '*)) (ignore-errors (typep 0 symbol) t)))

(defun names-macro-p (symbol)
  (and (macro-function symbol) (not (eq symbol 'make-method))))

(defun names-class-p (symbol)
  (and (find-class symbol nil)
       ;; Corten has a class for each of these types, which the standard allows.
       (not (member symbol '(fixnum bignum single-float double-float simple-vector)))))

(deftest standard-names.totals
    (mapcar (lambda (predicate) (length (standard-symbols predicate)))
            (list #'symbolp #'special-operator-p #'names-macro-p #'names-function-p #'constantp
                  (lambda (symbol) (and (boundp symbol) (not (constantp symbol))))
                  #'names-type-p #'names-class-p))
  (978 25 91 636 62 54 98 75))

(deftest standard-names.only-syntax-is-undefined
    (set-exclusive-or
     (standard-symbols (lambda (symbol)
                         (not (or (fboundp symbol) (boundp symbol) (names-type-p symbol)))))
     (append lambda-list-keywords
             '(declare declaration dynamic-extent ftype ignorable ignore inline notinline optimize
               special type compilation-speed debug safety space speed
               compiler-macro structure variable otherwise satisfies standard
               call-next-method next-method-p)))
  nil)

(deftest standard-names.accessors-are-places
    (remove-if (lambda (name)
                 (or (fboundp `(setf ,name)) (sb-kernel:info name :setf-expander)))
               '(aref bit car cdr cadr cddddr char class-name compiler-macro-function documentation
                 elt fdefinition fill-pointer find-class first tenth get getf gethash ldb
                 logical-pathname-translations macro-function mask-field nth readtable-case rest
                 row-major-aref sbit schar slot-value subseq svref symbol-function symbol-plist
                 symbol-value values the apply))
  nil)
