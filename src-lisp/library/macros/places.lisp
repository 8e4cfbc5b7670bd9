;;;; The standard macros that modify places, and the places that are not just functions.

(in-package "SB!KERNEL")

(define-modify-macro incf (&optional (delta 1)) + "Adds DELTA to the value of a place.")
(define-modify-macro decf (&optional (delta 1)) - "Subtracts DELTA from the value of a place.")

(defmacro push (item place &environment environment)
  "Adds ITEM to the front of the list in PLACE."
  (if (variable-place-p place environment)
      `(setq ,place (cons ,item ,place))
      (once-only (item)
        (update-form place environment (lambda (reader) `(cons ,item ,reader))))))

(defmacro pushnew (item place &rest options &environment environment)
  "Adds ITEM to the front of the list in PLACE, unless it is there.  OPTIONS are ADJOIN's."
  (multiple-value-bind (temporaries forms arguments) (subform-temporaries options)
    (once-only (item)
      (update-form place environment
                   (lambda (reader)
                     (bind-temporaries temporaries forms `(adjoin ,item ,reader ,@arguments)))))))

(defmacro pop (place &environment environment)
  "Removes the first element from the list in PLACE, and returns it."
  (multiple-value-bind (temporaries forms stores writer reader)
      (get-setf-expansion place environment)
    (with-gensyms (list head)
      (bind-temporaries temporaries forms
                        `(let* ((,list ,reader) (,head (car ,list)))
                           ,(bind-stores stores `(cdr ,list) writer)
                           ,head)))))

(defmacro remf (place indicator &environment environment)
  "Removes INDICATOR from the property list in PLACE, and says whether it was there."
  (multiple-value-bind (temporaries forms stores writer reader)
      (get-setf-expansion place environment)
    (with-gensyms (key list found)
      (bind-temporaries temporaries forms
                        `(let ((,key ,indicator))
                           (multiple-value-bind (,list ,found) (remove-property ,reader ,key)
                             ,(bind-stores stores list writer)
                             ,found))))))

(defun shifting-form (places environment function)
  "A form in which each of PLACES gets the value of the next.  FUNCTION takes a form that reads the
first place and a function.  That makes the assignments, given the form for the last place."
  (let ((expansions (mapcar (lambda (place)
                              (multiple-value-list (get-setf-expansion place environment)))
                            places)))
    (flet ((assignments (form)
             (let ((result `(progn ,@(mapcar #'fourth expansions) nil)))
               (dolist (expansion (reverse expansions) result)
                 (setq result (bind-stores (third expansion) form result)
                       form (fifth expansion))))))
      (bind-temporaries (reduce #'append (mapcar #'first expansions))
                        (reduce #'append (mapcar #'second expansions))
                        (funcall function (fifth (first expansions)) #'assignments)))))

(defmacro rotatef (&rest places &environment environment)
  "Gives each of PLACES the value of the next, and the last that of the first."
  (shifting-form places environment (lambda (first assignments) (funcall assignments first))))

(defmacro shiftf (place next &rest more &environment environment)
  "Gives each place the value of the next argument, and returns the old value of the first."
  (let ((arguments (list* place next more)))
    (shifting-form (butlast arguments) environment
                   (lambda (first assignments)
                     (let ((old (mapcar (lambda (store) (gensym (symbol-name store)))
                                        (nth-value 2 (get-setf-expansion place environment)))))
                       (bind-stores old first (funcall assignments (first (last arguments)))
                                    `(values ,@old)))))))

;;; Places

(define-setf-expander values (&rest places &environment environment)
  (let ((temporaries '()) (forms '()) (stores '()) (writers '()) (readers '()))
    (dolist (place places)
      (multiple-value-bind (its-temporaries its-forms its-stores writer reader)
          (get-setf-expansion place environment)
        (setq temporaries (revappend its-temporaries temporaries)
              forms (revappend its-forms forms))
        (push (or (first its-stores) (gensym "NEW")) stores)
        (push (cond ((null its-stores) `(progn ,(first stores) ,writer))
                    ((rest its-stores) `(let ,(rest its-stores) ,writer))
                    (t writer))
              writers)
        (push reader readers)))
    (values (nreverse temporaries) (nreverse forms) (nreverse stores)
            `(values ,@(nreverse writers)) `(values ,@(nreverse readers)))))

(defun typed-place-expansion (operator type place environment)
  (multiple-value-bind (temporaries forms stores writer reader)
      (get-setf-expansion place environment)
    (values temporaries forms stores
            (bind-stores stores `(,operator ,type (values ,@stores)) writer)
            `(,operator ,type ,reader))))

(define-setf-expander the (type place &environment environment)
  (typed-place-expansion 'the type place environment))

(define-setf-expander truly-the (type place &environment environment)
  (typed-place-expansion 'truly-the type place environment))

(define-setf-expander apply (function &rest subforms)
  (unless (and (eql (proper-list-length function) 2) (eq (first function) 'function)
               (symbolp (second function)))
    (syntax-error "APPLY is a place only for a function written #'NAME, not for ~S." function))
  (multiple-value-bind (temporaries forms arguments) (subform-temporaries subforms)
    (with-gensyms (new)
      (values temporaries forms (list new) `(apply #'(setf ,(second function)) ,new ,@arguments)
              `(apply ,function ,@arguments)))))

(define-setf-expander getf (place indicator &optional (default nil default-p)
                            &environment environment)
  (multiple-value-bind (temporaries forms stores writer reader)
      (get-setf-expansion place environment)
    (multiple-value-bind (more-temporaries more-forms arguments)
        (subform-temporaries (cons indicator (and default-p (list default))))
      (with-gensyms (new)
        (values (append temporaries more-temporaries) (append forms more-forms) (list new)
                `(progn ,(bind-stores stores `(put-property ,reader ,(first arguments) ,new) writer)
                        ,new)
                `(getf ,reader ,@arguments))))))

(defun byte-place-expansion (extract deposit specifier place environment)
  ;; The compiler does best when it can see the call to BYTE.
  (let ((visible (and (consp specifier) (eq (first specifier) 'byte))))
    (multiple-value-bind (byte-temporaries byte-forms arguments)
        (subform-temporaries (if visible (rest specifier) (list specifier)))
      (multiple-value-bind (temporaries forms stores writer reader)
          (get-setf-expansion place environment)
        (let ((byte (if visible `(byte ,@arguments) (first arguments)))
              (new (gensym "NEW")))
          (values (append byte-temporaries temporaries) (append byte-forms forms) (list new)
                  `(progn ,(bind-stores stores `(,deposit ,new ,byte ,reader) writer) ,new)
                  `(,extract ,byte ,reader)))))))

(define-setf-expander ldb (specifier place &environment environment)
  (byte-place-expansion 'ldb 'dpb specifier place environment))

(define-setf-expander mask-field (specifier place &environment environment)
  (byte-place-expansion 'mask-field 'deposit-field specifier place environment))
