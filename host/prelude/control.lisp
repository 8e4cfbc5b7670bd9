;;;; Control macros, the special operators that are made of simpler ones, and functions about
;;;; functions and symbols.

(defmacro with-gensyms (names &body body)
  (if names
      `(let ((,(car names) (make-symbol ,(symbol-name (car names)))))
         (with-gensyms ,(cdr names) ,@body))
      `(progn ,@body)))

(defmacro dolist ((variable list &optional result) &body body)
  (with-gensyms (tail next end)
    (multiple-value-bind (declarations statements) (split-body body)
      `(block nil
         (let ((,tail ,list))
           (tagbody ,next
              (if (endp ,tail) (go ,end))
              (let ((,variable (%pop ,tail))) ,@declarations (tagbody ,@statements))
              (go ,next)
              ,end))
         ,(when result `(let ((,variable nil)) ,result))))))

(defmacro collecting (&body body)
  "Returns a list of what BODY passes to COLLECT."
  `(let ((collected '())) ,@body (nreverse collected)))

(defmacro collect (form) `(setq collected (cons ,form collected)))

(defun mapcar (function list &rest lists)
  (collecting
    (if lists
        (let ((lists (cons list lists)))
          (while (not (%member nil lists))
            (collect (apply function (mapcar #'car lists)))
            (setq lists (mapcar #'cdr lists))))
        (dolist (element list)
          (collect (funcall function element))))))

;;; The compiler has instructions for these, so the definitions are not circular.
(macrolet ((define (parameters &rest names)
             `(progn ,@(mapcar (lambda (name) `(defun ,name ,parameters (,name ,@parameters)))
                               names))))
  (define (x) car cdr first second third fourth rest caar cadr cdar cddr caaar caadr cadar caddr
    cdaar cdadr cddar cdddr caaaar caaadr caadar caaddr cadaar cadadr caddar cadddr cdaaar cdaadr
    cdadar cdaddr cddaar cddadr cdddar cddddr not null atom consp endp symbolp functionp characterp
    simple-vector-p integerp rationalp realp numberp zerop plusp minusp 1+ 1-)
  (define (x y) cons rplaca rplacd eq eql svref char schar))

(defun funcall (function &rest arguments) (apply function arguments))
(defun apply (function &rest arguments) (apply function (apply #'list* arguments)))
(defun identity (object) object)
(defun constantly (value) (lambda (&rest arguments) value))
(defun complement (function) (lambda (&rest arguments) (not (apply function arguments))))

(defmacro prog1 (form &body body) (with-gensyms (value) `(let ((,value ,form)) ,@body ,value)))
(defmacro prog2 (first form &body body) `(progn ,first (prog1 ,form ,@body)))

(defun program-form (operator bindings body)
  (multiple-value-bind (declarations statements) (split-body body)
    `(block nil (,operator ,bindings ,@declarations (tagbody ,@statements)))))

(defmacro prog (bindings &body body) (program-form 'let bindings body))
(defmacro prog* (bindings &body body) (program-form 'let* bindings body))

(defun parallel-assignment (pairs)
  (if (cddr pairs)
      `(setq ,(first pairs) (prog1 ,(second pairs) ,(parallel-assignment (cddr pairs))))
      `(setq ,@pairs)))

(defmacro psetq (&rest pairs) `(progn ,(parallel-assignment pairs) nil))

(defun do-form (binder stepper bindings end body)
  (with-gensyms (next done)
    (multiple-value-bind (declarations statements) (split-body body)
      `(block nil
         (,binder ,(mapcar (lambda (item) (if (consp item) (list (first item) (second item)) item))
                           bindings)
           ,@declarations
           (tagbody ,next
              (if ,(first end) (go ,done))
              ,@statements
              (,stepper ,@(collecting (dolist (item bindings)
                                        (when (and (consp item) (cddr item))
                                          (collect (first item))
                                          (collect (third item))))))
              (go ,next)
              ,done)
           ,@(rest end))))))

(defmacro do (bindings end &body body) (do-form 'let 'psetq bindings end body))
(defmacro do* (bindings end &body body) (do-form 'let* 'setq bindings end body))

(defmacro dotimes ((variable count &optional result) &body body)
  (with-gensyms (limit)
    `(do ((,limit ,count) (,variable 0 (1+ ,variable))) ((>= ,variable ,limit) ,result) ,@body)))

(defmacro loop (&body forms)
  (dolist (form forms `(block nil (while t ,@forms)))
    (when (atom form)
      (error "The host has only the simple LOOP, which has no place for ~S." form))))

;;; CASE

(defun clause-keys (clause)
  (if (listp (first clause)) (first clause) (list (first clause))))

(defun case-form (variable clauses default)
  (let ((keys (mapcar #'clause-keys clauses))
        (bodies (mapcar (lambda (clause) `(progn ,@(rest clause))) clauses)))
    (if (nthcdr 4 (apply #'append keys))
        `(%switch ,variable ,keys ,default ,@bodies)
        `(cond ,@(mapcar (lambda (keys body)
                           `((or ,@(mapcar (lambda (key) `(eql ,variable ',key)) keys)) ,body))
                         keys bodies)
               (t ,default)))))

(defmacro case (form &body clauses)
  (with-gensyms (key)
    (let ((last (first (last clauses))))
      `(let ((,key ,form))
         ,(if (%member (first last) '(t otherwise))
              (case-form key (reverse (rest (reverse clauses))) `(progn ,@(rest last)))
              (case-form key clauses nil))))))

(defun fail-type (datum type)
  (error 'type-error :datum datum :expected-type type))

(defmacro ecase (form &body clauses)
  (with-gensyms (key)
    `(let ((,key ,form))
       ,(case-form key clauses
                   `(fail-type ,key '(member ,@(apply #'append (mapcar #'clause-keys clauses))))))))

;;; Multiple values and the dynamic environment

(defconstant multiple-values-limit 256)
(defconstant call-arguments-limit 65536)
(defconstant lambda-parameters-limit 4096)
(defconstant lambda-list-keywords
  '(&optional &rest &key &allow-other-keys &aux &body &whole &environment))

(defmacro multiple-value-call (function &rest forms)
  `(apply ,function (append ,@(mapcar (lambda (form) `(multiple-value-list ,form)) forms))))

(defmacro multiple-value-prog1 (form &body body)
  `(values-list (prog1 (multiple-value-list ,form) ,@body)))

(defmacro nth-value (index form)
  (if (eql index 1)
      (with-gensyms (first second) `(multiple-value-bind (,first ,second) ,form ,second))
      `(nth ,index (multiple-value-list ,form))))

(defmacro multiple-value-setq (variables form) `(values (setf (values ,@variables) ,form)))

(defun call-with-cleanup (body cleanup)
  (%push-cleanup cleanup)
  (multiple-value-prog1 (funcall body)
    (%leave 1)
    (funcall cleanup)))

(defun %clean-up-and-throw (cleanup tag values)
  (funcall cleanup)
  (throw tag (values-list values)))

(defmacro unwind-protect (form &body cleanup)
  `(call-with-cleanup (lambda () (progn ,form)) (lambda () (progn ,@cleanup))))

(defun call-with-bindings (symbols values body)
  (dolist (symbol symbols)
    (if values (%bind symbol (%pop values)) (%bind symbol)))
  (multiple-value-prog1 (funcall body)
    (%leave (length symbols))))

(defmacro progv (symbols values &body body)
  `(call-with-bindings ,symbols ,values (lambda () (progn ,@body))))

(defmacro load-time-value (form &optional read-only-p) `',(eval form))

(dolist (name '(block catch flet function go if labels let let* locally macrolet progn quote
                return-from setq symbol-macrolet tagbody the throw eval-when load-time-value
                multiple-value-call multiple-value-prog1 progv unwind-protect))
  (%set-info name :special-operator t)
  (%set-info name :primitive (not (%info name :macro))))

;;; Names

(defun special-operator-p (symbol) (%info symbol :special-operator))
(defun compiler-macro-function (name &optional environment)
  (%info (%function-symbol name) :compiler-macro))

(defun fboundp (name)
  (let ((symbol (%function-symbol name)))
    (and (or (%fboundp symbol) (%info symbol :macro) (special-operator-p symbol)) t)))

(defun fdefinition (name) (%symbol-function (%function-symbol name)))
(defun symbol-function (symbol) (%symbol-function symbol))
(defun compiled-function-p (object) (functionp object))

(defun constantp (form &optional environment)
  (cond ((symbolp form) (%constantp form))
        ((consp form) (eq (first form) 'quote))
        (t t)))

(defun compile (name &optional (definition (fdefinition name)))
  (let ((function (if (functionp definition) definition (eval `#',definition))))
    (values (if name (%defun name function) function) nil nil)))

(defmacro with-compilation-unit (options &body body) `(progn ,@body))
