;;;; C's memory as places: elements, fields, variables, and memory from the frame or from malloc.
;;;;
;;;; A place is a type and an address.  When the form in hand shows both, as (%ALIEN-PLACE specifier
;;;; address) does, an access is one load or store.  Otherwise the alien value's type is
;;;; interpreted.

(in-package "SB!ALIEN")

(define-exports #:sb!alien
  #:deref #:slot #:addr #:with-alien #:make-alien #:make-alien-string #:free-alien #:extern-alien
  #:define-alien-variable)

(defmacro %alien-place (specifier address)
  (load-form (parse-alien-type specifier) address))

(defun place-expansion (type address)
  (with-gensyms (place value)
    (values (list place) (list address) (list value)
            `(progn ,(store-form type place value nil) ,value)
            (load-form type place))))

(define-setf-expander %alien-place (specifier address)
  (place-expansion (parse-alien-type specifier) address))

(defun place-form (type address)
  `(%alien-place ,(unparse-alien-type type) ,address))

;;;; Elements and fields

(defun element-steps (type count)
  "The type of TYPE's elements, and (bytes . limit) for each of COUNT indices.  Or NIL."
  (let ((element (type-target type)))
    (case (type-class type)
      (:pointer (cond ((eq (type-class element) :void) nil)
                      ((zerop count) element)
                      ((and (= count 1) (type-bytes element))
                       (values element (list (list (type-bytes element)))))))
      (:array (when (= count (length (type-parts type)))
                (values element
                        (loop for (limit . inner) on (type-parts type)
                              collect (cons (reduce #'* inner :initial-value (type-bytes element))
                                            limit))))))))

(defun index-type (limit)
  (if limit `(integer 0 (,limit)) 'fixnum))

(defun find-field (type name)
  (let ((record (if (eq (type-class type) :pointer) (type-target type) type)))
    (and (member (type-class record) '(:struct :union))
         (find name (type-parts record) :key #'field-name))))

(defun element-place (alien indices)
  (let* ((type (alien-value-type alien))
         (bytes (and (eq (type-class type) :pointer) (type-bytes (type-target type))))
         (index (if indices (first indices) 0)))
    (if (and bytes (null (rest indices)) (typep index 'fixnum))
        (values (type-target type) (%word+ (alien-address alien) (%word* index bytes)))
        (any-element-place alien indices))))

(defun any-element-place (alien indices)
  (multiple-value-bind (element steps) (element-steps (alien-value-type alien) (length indices))
    (unless element
      (error "~S has no element that ~D ind~:*~[ices~;ex~:;ices~] can reach." alien
             (length indices)))
    (let ((address (alien-address alien)))
      (loop for index in indices
            for (bytes . limit) in steps
            do (unless (and (typep index 'fixnum) (or (null limit) (< -1 index limit)))
                 (signal-type-error index (index-type limit)))
               (setq address (%word+ address (%word* index (the index bytes)))))
      (values element address))))

(defun field-place (alien name)
  (let ((field (or (find-field (alien-value-type alien) name)
                   (error "~S has no field called ~S." alien name))))
    (values (field-type field) (%word+ (alien-address alien) (field-offset field)))))

(defun static-place (form environment)
  "If FORM plainly is an alien place: its type, and a form for its address."
  (case (and (consp form) (first form))
    (%alien-place (values (parse-alien-type (second form)) (third form)))
    (deref (multiple-value-bind (type address) (static-alien (second form) environment)
             (multiple-value-bind (element steps)
                 (and type (element-steps type (length (cddr form))))
               (loop for index in (cddr form)
                     for (bytes . limit) in steps
                     do (setq address
                              `(%word+ ,address (%word* (the ,(index-type limit) ,index) ,bytes))))
               (values element address))))
    (slot (multiple-value-bind (type address) (static-alien (second form) environment)
            (let ((field (and type (= (length form) 3) (constantp (third form))
                              (find-field type (eval (third form))))))
              (and field (values (field-type field) `(%word+ ,address ,(field-offset field)))))))
    (t (multiple-value-bind (expansion expanded-p) (macroexpand-1 form environment)
         (and expanded-p (static-place expansion environment))))))

(defun deref (alien &rest indices)
  "What the pointer ALIEN points to, or an element of the pointer or array ALIEN.  It is a place."
  (multiple-value-call #'load-value (element-place alien indices)))

(defun (setf deref) (value alien &rest indices)
  (multiple-value-call #'store-value-at (element-place alien indices) value))

(defun slot (alien name)
  "The field NAME of ALIEN, which is a structure, a union, or a pointer to one.  It is a place."
  (multiple-value-call #'load-value (field-place alien name)))

(defun (setf slot) (value alien name)
  (multiple-value-call #'store-value-at (field-place alien name) value))

(defun access-form (form arguments name environment)
  (multiple-value-bind (type address) (static-place (cons name arguments) environment)
    (if type (load-form type address) form)))

(defun access-expansion (name arguments environment)
  (multiple-value-bind (type address) (static-place (cons name arguments) environment)
    (if type
        (place-expansion type address)
        (let ((variables (loop repeat (length arguments) collect (gensym)))
              (value (gensym "VALUE")))
          (values variables arguments (list value) `(funcall #'(setf ,name) ,value ,@variables)
                  (cons name variables))))))

(macrolet ((define (name)
             `(progn (define-compiler-macro ,name
                         (&whole form &rest arguments &environment environment)
                       (access-form form arguments ',name environment))
                     (define-setf-expander ,name (&rest arguments &environment environment)
                       (access-expansion ',name arguments environment)))))
  (define deref)
  (define slot))

(defun pointer-to (type address)
  (make-alien-value (pointer-type type) address))

(defmacro addr (place &environment environment)
  "A pointer to PLACE, which is an alien variable or a call to DEREF or SLOT."
  (multiple-value-bind (type address) (static-place place environment)
    (if type
        (alien-form (pointer-type type) address)
        (let ((form (macroexpand place environment)))
          `(multiple-value-call #'pointer-to
             ,(case (and (consp form) (first form))
                (deref `(element-place ,(second form) (list ,@(cddr form))))
                (slot `(field-place ,@(rest form)))
                (t (syntax-error "~S is not an alien place, so it has no address." place))))))))

;;;; Global variables

(defun c-name (name)
  (etypecase name
    (string name)
    (symbol (substitute #\_ #\- (string-downcase name)))))

(defun parse-names (name)
  "The Lisp name and the C name that NAME, which is either or a list of both, stands for."
  (typecase name
    (string (values (intern (substitute #\- #\_ (string-upcase name))) name))
    (symbol (values name (c-name name)))
    ((cons string (cons symbol null)) (values (second name) (first name)))
    ((cons symbol (cons string null)) (values (first name) (second name)))
    (t (syntax-error "The name ~S is not a string, a symbol, or a list of one of each." name))))

(defun external-place-form (name type)
  (place-form type `(link-address (link-named ,(c-name name)))))

(defmacro extern-alien (name type)
  "The C variable or function NAME, of the alien TYPE.  It is a place."
  (external-place-form name (parse-alien-type type)))

(defmacro define-alien-variable (name type)
  "Defines a symbol macro for a C variable of the alien TYPE."
  (multiple-value-bind (lisp-name c-name) (parse-names name)
    `(define-symbol-macro ,lisp-name ,(external-place-form c-name (parse-alien-type type)))))

;;;; Local variables

(defun local-variable-form (name type initial-p initial body environment)
  (with-gensyms (address holder)
    (let* ((bytes (known-bytes type))
           (scope `(symbol-macrolet ((,name ,(place-form type address))) ,@body))
           (filled (cond ((not initial-p) scope)
                         ((eq (type-class type) :c-string)
                          `(let ((,holder ,(encoding-form type initial)))
                             (with-pinned-objects (,holder)
                               (setf (%memory-ref :u64 ,address 0) (encoded-address ,holder))
                               ,scope)))
                         (t `(progn ,(store-form type address initial environment) ,scope)))))
      ;; Pinning nothing still keeps the frame until the scope ends.
      `(let ((,holder ,(and (> bytes +frame-block-limit+)
                            `(make-array ,bytes :element-type '(unsigned-byte 8)))))
         (with-pinned-objects (,holder)
           (let ((,address ,(if (> bytes +frame-block-limit+)
                                `(%vector-address ,holder)
                                `(%frame-block ,bytes))))
             (declare (ignorable ,address))
             ,filled))))))

(defmacro %with-alien ((name specifier &rest options) &body body &environment environment)
  (let ((type (parse-alien-type specifier))
        (allocation (if (member (first options) '(:local :extern)) (pop options) :local)))
    (when (and (rest options) (member (second options) '(:local :extern)))
      (setq allocation (second options)
            options (list (first options))))
    (when (rest options)
      (syntax-error "The alien variable ~S has too many options." name))
    (if (eq allocation :extern)
        `(symbol-macrolet ((,name ,(external-place-form (or (first options) name) type))) ,@body)
        (local-variable-form name type options (first options) body environment))))

(defmacro with-alien (bindings &body body)
  "Runs BODY with alien variables that last until it is left.  Each binding is (name type),
(name type value) or (name type :EXTERN [c-name]), and sees those before it."
  (let* ((*local-types* '())
         (parsed (loop for (name specifier . options) in bindings
                       collect (list* name (unparse-alien-type (parse-type specifier)) options))))
    (reduce (lambda (binding inner) `(%with-alien ,binding ,inner)) parsed
            :from-end t :initial-value `(locally ,@body))))

;;;; Memory from malloc

(defmacro make-alien (type &optional size)
  "A pointer to new memory for one value of the alien TYPE, or for SIZE of them.  For an array type,
SIZE replaces the first dimension.  FREE-ALIEN frees it."
  (let* ((type (parse-alien-type type))
         (resized-p (and size (eq (type-class type) :array)))
         (inner (and resized-p (rest (type-parts type))))
         (unit (if resized-p (array-type (type-target type) (cons 1 inner)) type)))
    (alien-form (pointer-type (if resized-p (array-type (type-target type) (cons nil inner)) type))
                `(allocate-bytes (* (the unsigned-byte ,(or size 1)) ,(known-bytes unit))))))

(defun make-alien-string (string &key (start 0) end (external-format :default) (null-terminate t))
  "A (* CHAR) to a copy of STRING from malloc, and the number of its bytes.  FREE-ALIEN frees it."
  (let ((octets (string-to-octets string :start start :end end :external-format external-format
                                         :null-terminate null-terminate)))
    (values (%alien (* char) (lasting-address octets)) (length octets))))

(defun free-alien (alien)
  "Gives the memory of ALIEN back to malloc."
  (%call-c :void '(:word) (link-address (link-named "free")) (alien-address alien)))
