;;;; SETF and its family.  Most places have an updater: the start of a form that takes the place's
;;;; arguments and then the new value.

(defun updater (operator environment)
  (and (not (find-entry +function-namespace+ operator environment)) (%info operator :updater)))

(defun temporaries-for (forms)
  (mapcar (lambda (form) (make-symbol "ARGUMENT")) forms))

(defun get-setf-expansion (place &optional environment)
  (let* ((operator (and (consp place) (first place)))
         (expander (and (not (find-entry +function-namespace+ operator environment))
                        (%info operator :setf-expander)))
         (updater (updater operator environment)))
    (multiple-value-bind (expansion expanded-p)
        (and (not expander) (not updater) (macroexpand-1 place environment))
      (with-gensyms (new)
        (cond (expander (funcall expander place environment))
              (expanded-p (get-setf-expansion expansion environment))
              ((atom place) (values '() '() (list new) `(setq ,place ,new) place))
              (t (let ((temporaries (temporaries-for (rest place))))
                   (values temporaries (rest place) (list new)
                           (if updater
                               `(,@updater ,@temporaries ,new)
                               `(funcall #'(setf ,operator) ,new ,@temporaries))
                           `(,operator ,@temporaries)))))))))

(defun modify-place (place environment function)
  "A form that evaluates the arguments of PLACE, and then what FUNCTION returns.  FUNCTION gets the
form that reads the place, and a function from a form to one that stores its value."
  (multiple-value-bind (temporaries forms stores writer reader)
      (get-setf-expansion place environment)
    `(let* ,(mapcar #'list temporaries forms)
       ,(funcall function reader
                 (lambda (value)
                   (cond ((and (symbolp place) (eq reader place)) `(setq ,place ,value))
                         ((= (length stores) 1) `(let ((,(first stores) ,value)) ,writer))
                         (t `(multiple-value-bind ,stores ,value ,writer))))))))

(defmacro setf (&whole form &rest pairs &environment environment)
  (let ((place (first pairs)) (value (second pairs)))
    (cond ((null pairs) nil)
          ((null (rest pairs)) (shape-error form '(place value ...)))
          ((cddr pairs) `(progn (setf ,place ,value) (setf ,@(cddr pairs))))
          ((and (atom place) (eq place (macroexpand-1 place environment))) `(setq ,place ,value))
          ((and (consp place) (updater (first place) environment))
           `(,@(updater (first place) environment) ,@(rest place) ,value))
          (t (modify-place place environment (lambda (reader store) (funcall store value)))))))

(defun define-place (name updater expander)
  (define-info name :updater updater)
  (define-info name :setf-expander expander))

(defmacro define-setf-expander (name lambda-list &body body)
  `(define-place ',name nil ,(expander-form name lambda-list body)))

(defmacro defsetf (name updater &rest more)
  (if (and updater (symbolp updater))
      `(define-place ',name '(,updater) nil)
      (with-gensyms (place environment temporaries stores)
        `(define-place ',name nil
           (lambda (,place ,environment)
             (let ((,temporaries (mapcar (lambda (form) (if (keywordp form) form (gensym)))
                                         (rest ,place)))
                   (,stores (temporaries-for ',(first more))))
               (values (remove-if #'keywordp ,temporaries) (remove-if #'keywordp (rest ,place))
                       ,stores
                       (destructuring-bind (,(first more) ,updater) (list ,stores ,temporaries)
                         ,@(rest more))
                       (cons ',name ,temporaries))))))))

(defmacro define-modify-macro (name lambda-list function &optional documentation)
  (let ((arguments (collecting
                     (dolist (item lambda-list)
                       (unless (%member item '(&optional &rest))
                         (collect (if (consp item) (first item) item)))))))
    (with-gensyms (place environment reader store)
      `(defmacro ,name (,place ,@lambda-list &environment ,environment)
         (modify-place ,place ,environment
                       (lambda (,reader ,store)
                         (funcall ,store (,(if (%member '&rest lambda-list) 'list* 'list)
                                          ',function ,reader ,@arguments))))))))

(defun increment-form (operator place amount environment)
  (modify-place place environment
                (lambda (reader store)
                  (if (atom amount)
                      (funcall store `(,operator ,reader ,amount))
                      (with-gensyms (delta)
                        `(let ((,delta ,amount))
                           ,(funcall store `(,operator ,reader ,delta))))))))

(defmacro incf (place &optional (amount 1) &environment environment)
  (increment-form '+ place amount environment))

(defmacro decf (place &optional (amount 1) &environment environment)
  (increment-form '- place amount environment))

(defun push-form (operator item place options environment)
  (with-gensyms (element)
    `(let ((,element ,item))
       ,(modify-place place environment
                      (lambda (reader store)
                        (funcall store `(,operator ,element ,reader ,@options)))))))

(defmacro push (item place &environment environment)
  (push-form 'cons item place '() environment))

(defmacro pushnew (item place &rest options &environment environment)
  (push-form 'adjoin item place options environment))

(defmacro pop (place &environment environment)
  (if (and (symbolp place) (eq place (macroexpand-1 place environment)))
      `(%pop ,place)
      (with-gensyms (list)
        (modify-place place environment
                      (lambda (reader store)
                        `(let ((,list ,reader))
                           ,(funcall store `(cdr ,list))
                           (car ,list)))))))

(defun modify-places (places environment function &optional readers stores)
  "Like MODIFY-PLACE, but FUNCTION gets a list of each."
  (if places
      (modify-place (first places) environment
                    (lambda (reader store)
                      (modify-places (rest places) environment function
                                     (cons reader readers) (cons store stores))))
      (funcall function (reverse readers) (reverse stores))))

(defun store-all (stores forms)
  (let ((temporaries (temporaries-for forms)))
    `(let ,(mapcar #'list temporaries forms) ,@(mapcar #'funcall stores temporaries) nil)))

(defmacro rotatef (&rest places &environment environment)
  (modify-places places environment
                 (lambda (readers stores)
                   (store-all stores (append (rest readers) (list (first readers)))))))

(defmacro shiftf (&rest arguments &environment environment)
  (modify-places (reverse (rest (reverse arguments))) environment
                 (lambda (readers stores)
                   `(prog1 ,(first readers)
                      ,(store-all stores (append (rest readers) (last arguments)))))))

(defmacro psetf (&rest pairs &environment environment)
  (when pairs
    (modify-place (first pairs) environment
                  (lambda (reader store)
                    `(progn ,(funcall store `(prog1 ,(second pairs) (psetf ,@(cddr pairs))))
                            nil)))))

(define-setf-expander values (&rest places &environment environment)
  (let ((stores (temporaries-for places)) (all-temporaries '()) (all-forms '()) (readers '()))
    (let ((writers (mapcar (lambda (place store)
                             (multiple-value-bind (temporaries forms stores writer reader)
                                 (get-setf-expansion place environment)
                               (setq all-temporaries (append all-temporaries temporaries)
                                     all-forms (append all-forms forms))
                               (push reader readers)
                               `(multiple-value-bind ,stores ,store ,writer)))
                           places stores)))
      (values all-temporaries all-forms stores `(values ,@writers) `(values ,@(reverse readers))))))

(define-setf-expander the (type place &environment environment)
  (get-setf-expansion place environment))

(defun part-expansion (place environment arguments read write)
  "The expansion of a place that is part of the value of PLACE.  ARGUMENTS are its other forms.
READ makes a form for the part from one for the whole and the arguments, and WRITE likewise a form
for the new whole, with the new part first."
  (multiple-value-bind (temporaries forms stores writer reader)
      (get-setf-expansion place environment)
    (let ((more (temporaries-for arguments)) (new (make-symbol "NEW")))
      (values (append temporaries more) (append forms arguments) (list new)
              `(let ((,(first stores) ,(apply write new reader more))) ,writer ,new)
              (apply read reader more)))))

(defun put-property (plist key value)
  (let ((tail (keyword-tail plist key)))
    (cond (tail (rplaca (cdr tail) value) plist)
          (t (list* key value plist)))))

(define-setf-expander getf (place key &optional default &environment environment)
  (part-expansion place environment (list key default)
                  (lambda (plist key default) `(getf ,plist ,key ,default))
                  (lambda (new plist key default) `(put-property ,plist ,key ,new))))

(define-setf-expander ldb (byte place &environment environment)
  (part-expansion place environment (list byte)
                  (lambda (integer byte) `(ldb ,byte ,integer))
                  (lambda (new integer byte) `(dpb ,new ,byte ,integer))))

(defun remove-property (plist key)
  (let ((tail (keyword-tail plist key)))
    (values (if tail (append (ldiff plist tail) (cddr tail)) plist) (and tail t))))

(defmacro remf (place key &environment environment)
  (with-gensyms (plist found-p)
    (modify-place place environment
                  (lambda (reader store)
                    `(multiple-value-bind (,plist ,found-p) (remove-property ,reader ,key)
                       ,(funcall store plist)
                       ,found-p)))))

(defsetf car %set-car)
(defsetf cdr %set-cdr)
(defsetf first %set-car)
(defsetf rest %set-cdr)
(defsetf get %put)
(defsetf gethash %puthash)
(defsetf symbol-value set)
(defsetf symbol-plist %set-plist)
(defsetf %field %set-field)

(macrolet ((define (&rest names)
             `(progn
                ,@(mapcar (lambda (name)
                            (let* ((text (symbol-name name))
                                   (inner (%concatenate (%kind "")
                                                        (list "C" (%subvector text 2 nil)))))
                              `(defsetf ,name (list) (new)
                                 `(,',(if (eql (char text 1) #\A) '%set-car '%set-cdr)
                                   (,',(intern inner) ,list) ,new))))
                          names))))
  (define caar cadr cdar cddr caaar caadr cadar caddr cdaar cdadr cddar cdddr cadddr cddddr))

(defsetf nth (index list) (new) `(%set-car (nthcdr ,index ,list) ,new))

(defun (setf fdefinition) (function name) (%defun name function) function)
(defun (setf symbol-function) (function name) (%defun name function) function)
(defun (setf documentation) (text object kind) text)
(defun documentation (object kind) nil)

(defun (setf macro-function) (function name &optional environment)
  (define-info (fmakunbound name) :macro function)
  function)

(defun remprop (symbol key) (remf (symbol-plist symbol) key))
