;;;; Rewrites TYPEP of a constant type, and the standard predicates, into tests that need no call.

(in-package "SB!C")

(define-exports #:sb!kernel #:fixnump #:bignump)

(defun bounds-tests (value low high)
  (flet ((test (bound inclusive exclusive)
           (cond ((eq bound '*) '())
                 ((consp bound) `((,exclusive ,value ',(first bound))))
                 (t `((,inclusive ,value ',bound))))))
    (append (test low '>= '>) (test high '<= '<))))

(defun full-type-test (value specifier)
  `(locally (declare (notinline typep))
     (values (typep ,value ',specifier))))

(defun array-test (value type)
  (destructuring-bind (head element dimensions) type
    (let ((any-size (if (listp dimensions) (substitute-if '* #'integerp dimensions) dimensions)))
      (if (equal any-size dimensions)
          (full-type-test value type)
          `(and ,(type-test value (list head element any-size))
                ,@(loop for dimension in dimensions
                        for axis from 0
                        when (integerp dimension)
                          collect `(eql (if (%typep ,value ',(estimate +header-kinds+))
                                            (%dimension ,value ,axis)
                                            (%vector-length ,value))
                                        ,dimension)))))))

(defun compound-test (value type)
  (let ((parts (rest type)))
    (case (first type)
      ((and or not) (cons (first type) (loop for part in parts collect (type-test value part))))
      (member `(or ,@(loop for object in parts collect `(%eql ,value ',object))))
      (satisfies `(if (funcall ',(first parts) ,value) t nil))
      ((integer rational single-float double-float)
       `(and ,(type-test value (first type)) ,@(bounds-tests value (first parts) (second parts))))
      (%character `(and (%typep ,value ',*character*)
                        (<= ,(first parts) (%char-code ,value) ,(second parts))))
      (cons `(and (%typep ,value ',*cons*)
                  ,@(loop for part in parts
                          for reader in '(car cdr)
                          unless (member part '(* t))
                            collect `(%typep-declared (,reader ,value) ',part))))
      (complex (if (member (first parts) '(single-float double-float))
                   `(and (complexp ,value) (typep (%complex-real ,value) ',(first parts)))
                   (full-type-test value type)))
      ((array simple-array) (array-test value type))
      (t (full-type-test value type)))))

(defun type-test (value specifier)
  "A form that tests whether the variable VALUE is of type SPECIFIER."
  (multiple-value-bind (estimate testable) (testable-estimate specifier)
    (if testable
        `(%typep ,value ',estimate)
        (let ((type (expand-type specifier)))
          (cond ((consp type) (compound-test value type))
                ((estimate-structure estimate)
                 `(and (%typep ,value ',(estimate (kinds :instance)))
                       (layout-inherits-p (%instance-layout ,value) (%named-layout ',type))
                       t))
                ((and *class-test-hook* (not (info type :condition)) (class-type-name-p type))
                 (funcall *class-test-hook* value type))
                (t (unless (known-type-p type)
                     (note-undefined-type type))
                   (full-type-test value type)))))))

(defun type-test-of-form (form specifier)
  (multiple-value-bind (estimate testable) (testable-estimate specifier)
    (if testable
        `(%typep ,form ',estimate)
        (with-gensyms (value)
          `(let ((,value ,form))
             ,(type-test value specifier))))))

(define-transform %typep-declared (object type)
  (type-test-of-form object (second type)))

(define-transform typep (object type &optional environment)
  (and (quoted-p type) (null environment)
       ;; A type that TYPEP must refuse is left for it to refuse when it is called.
       (let ((expansion (ignore-errors (list (expand-type (second type))))))
         (and expansion
              (not (and (consp (first expansion))
                        (member (first (first expansion)) '(function values))))))
       (type-test-of-form object (second type))))

(loop for (predicate type) on '(atom atom consp cons listp list symbolp symbol numberp number
                                integerp integer rationalp rational realp real floatp float
                                complexp complex characterp character functionp function
                                arrayp array vectorp vector stringp string
                                simple-string-p simple-string simple-vector-p simple-vector
                                bit-vector-p bit-vector simple-bit-vector-p simple-bit-vector
                                fixnump fixnum bignump bignum single-float-p single-float
                                double-float-p double-float)
        by #'cddr
      do (let ((estimate (specifier-estimate type)))
           (add-transform (list predicate) '(object)
                          (lambda (name object)
                            (declare (ignore name))
                            `(%typep ,object ',estimate)))))
