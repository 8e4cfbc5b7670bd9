;;;; A reference evaluator for the forms that the generator makes.  It is as plain as can be: it
;;;; walks the form, keeps variables in an alist and applies the global functions to do all the
;;;; work.

(defpackage "CORTEN-RANDOM"
  (:use "COMMON-LISP")
  (:export "CHECK-PROGRAMS"))

(in-package "CORTEN-RANDOM")

(defvar *special* 0 "The special variable that generated programs bind and set.")
(defvar *table* #() "The special variable whose elements they reach, and which they set.")
(defvar *fuel*)

(defstruct point
  (x 0 :type fixnum)
  (word 0 :type (unsigned-byte 64))
  (weight 0d0 :type double-float)
  (any 0))

(defun opaque (&rest values)
  "Returns VALUES, of which the compiler can know nothing."
  (values-list values))

(defun digest (object)
  "An integer that differs for objects that print differently."
  (sxhash (write-to-string object :pretty nil)))

;;; An environment is an alist from (namespace . name) to a list of a value and its declared type.

(defun entry (namespace name environment)
  (cdr (or (assoc (cons namespace name) environment :test #'equal)
           (error "The ~A ~S is not bound." namespace name))))

(defun extend (namespace name value environment &optional (type t))
  (acons (cons namespace name) (list (checked value type) type) environment))

(defun checked (value type)
  (if (typep value type) value (error 'type-error :datum value :expected-type type)))

(defun declared-type (name body)
  (or (and (consp (first body)) (eq (first (first body)) 'declare)
           (second (find-if (lambda (item) (and (eq (first item) 'type) (eq (third item) name)))
                            (rest (first body)))))
      t))

(defun evaluate-body (body environment)
  (loop for (form . more) on body
        unless (and (consp form) (eq (first form) 'declare))
          do (if more (evaluate form environment) (return (evaluate form environment)))))

(defun evaluate-bound (names values body environment)
  (dolist (name names)
    (setf environment (extend :variable name (pop values) environment (declared-type name body))))
  (evaluate-body body environment))

(defun make-function (lambda-list body get-environment)
  (lambda (&rest arguments)
    (let* ((environment (funcall get-environment))
           (tail (member-if (lambda (item) (member item lambda-list-keywords)) lambda-list))
           (names (ldiff lambda-list tail))
           (more (nthcdr (length names) arguments))
           (values (ldiff arguments more)))
      (unless (and (= (length names) (length values)) (or tail (null more)))
        (error "The wrong number of arguments."))
      (loop for (name default) in (rest tail)
            for given = (if (eq (first tail) '&key)
                            (rest (nth-value 2 (get-properties
                                                more (list (intern (string name) "KEYWORD")))))
                            (prog1 more (pop more)))
            do (push name names)
               (push (if given (first given) (evaluate default environment)) values))
      (evaluate-bound names values body environment))))

(defun evaluate-functions (operator definition body environment)
  (let ((inner nil))
    (setf inner (extend :function (first definition)
                        (make-function (second definition) (cddr definition)
                                       (lambda () (if (eq operator 'labels) inner environment)))
                        environment))
    (evaluate-body body inner)))

(defun evaluate-tagbody (statements environment)
  (let ((rest statements) (key (list nil)))
    (dolist (statement statements)
      (when (atom statement)
        (setf environment (extend :tag statement key environment))))
    (loop while rest
          do (setf rest (member (catch key
                                  (dolist (statement rest (return-from evaluate-tagbody nil))
                                    (when (consp statement)
                                      (evaluate statement environment))))
                                statements)))))

(defun charge-for (object)
  "Takes fuel for a large OBJECT, since a loop that doubles one would never end.  Returns OBJECT."
  (when (minusp *fuel*)
    (error "The program runs too long."))
  (typecase object
    (cons (decf *fuel*) (charge-for (car object)) (charge-for (cdr object)))
    (rational (decf *fuel* (ash (integer-length (* (numerator object) (denominator object))) -8))))
  object)

(defun evaluate-call (name arguments environment)
  (let ((local (assoc (cons :function name) environment :test #'equal)))
    (apply (if local (second local) (fdefinition name))
           (mapcar (lambda (form) (charge-for (evaluate form environment))) arguments))))

(defun evaluate (form environment)
  (when (minusp (decf *fuel*))
    (error "The program runs too long."))
  (flet ((value (form) (values (evaluate form environment))))
    (cond ((member form '(*special* *table*)) (symbol-value form))
          ((and (atom form) (constantp form)) form)
          ((atom form) (first (entry :variable form environment)))
          (t (destructuring-bind (operator &optional a b &rest more) form
               (case operator
                 (quote a)
                 (function (fdefinition a))
                 (lambda (make-function a (cddr form) (constantly environment)))
                 (if (evaluate (if (value a) b (first more)) environment))
                 (and (and (value a) (value b)))
                 (or (or (value a) (value b)))
                 (case (evaluate (second (assoc (value a) (cddr form)
                                                :test (lambda (key keys)
                                                        (or (eq keys t) (member key keys)))))
                                 environment))
                 (progn (evaluate-body (rest form) environment))
                 (the (let ((values (multiple-value-list (evaluate b environment))))
                        (checked (first values) a)
                        (values-list values)))
                 (setq (if (member a '(*special* *table*))
                           (set a (value b))
                           (let ((entry (entry :variable a environment)))
                             (setf (first entry) (checked (value b) (second entry))))))
                 (setf (let* ((arguments (mapcar #'value (rest a))) (new (value b)))
                         (apply (fdefinition (list 'setf (first a))) new arguments)))
                 (let (if (eq (first (first a)) '*special*)
                          (let ((*special* (value (second (first a)))))
                            (evaluate-body (cddr form) environment))
                          (evaluate-bound (mapcar #'first a)
                                          (loop for (name init) in a
                                                collect (checked (value init)
                                                                 (declared-type name (cddr form))))
                                          (cddr form) environment)))
                 ((flet labels) (evaluate-functions operator (first a) (cddr form) environment))
                 (dotimes (dotimes (i (value (second a)))
                            (evaluate-bound (list (first a)) (list i) (cddr form) environment)))
                 (block (let ((key (list a)))
                          (catch key (evaluate b (extend :block a key environment)))))
                 (return-from (throw (first (entry :block a environment)) (evaluate b environment)))
                 (tagbody (evaluate-tagbody (rest form) environment))
                 (go (throw (first (entry :tag a environment)) a))
                 (catch (catch (value a) (evaluate b environment)))
                 (throw (throw (value a) (evaluate b environment)))
                 (unwind-protect (unwind-protect (evaluate a environment) (value b)))
                 (multiple-value-prog1 (multiple-value-prog1 (evaluate a environment) (value b)))
                 (multiple-value-bind (evaluate-bound a
                                                      (multiple-value-list (evaluate b environment))
                                                      more environment))
                 (multiple-value-call
                     (apply (value a)
                            (loop for form in (cddr form)
                                  append (multiple-value-list (evaluate form environment)))))
                 (t (evaluate-call operator (rest form) environment))))))))
