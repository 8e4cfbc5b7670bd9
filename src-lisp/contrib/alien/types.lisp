;;;; The types of C, as objects, and the specifiers that stand for them.
;;;;
;;;; Macros parse a specifier as they expand.  Where compiled code needs a type as an object, it
;;;; holds the canonical specifier and parses that again when it is loaded.  DEFINE-ALIEN-TYPE gives
;;;; a structure's name a global meaning; a definition anywhere else is local to its form.

(in-package "SB!ALIEN")

(define-exports #:sb!alien
  #:define-alien-type #:alien-size #:void #:signed #:unsigned #:short #:int #:long #:long-long
  #:unsigned-char #:unsigned-short #:unsigned-int #:unsigned-long #:unsigned-long-long #:size-t
  #:ssize-t #:off-t #:double #:c-string #:utf8-string #:struct #:enum #:system-area-pointer
  #:* #:array #:boolean #:char #:double-float #:float #:function #:integer #:single-float #:union
  #:values)

(defstruct (alien-type (:conc-name type-) (:copier nil) (:print-object print-alien-type))
  (class :void :type (member :void :integer :boolean :enum :single :double :address :c-string
                             :pointer :array :struct :union :function)
   :read-only t)
  (bytes nil :type (or null index))     ; NIL if the size is unknown
  (alignment 1 :type index)
  (signed-p nil :type boolean)
  (name nil :type symbol :read-only t)
  (global-p nil :type boolean)          ; whether its name alone specifies it
  ;; What a pointer points to, what an array holds, or what a function returns.
  (target nil :type (or null alien-type) :read-only t)
  ;; Fields, (name . value) for an enumeration, dimensions, argument types, or a string's options.
  (parts '() :type list)
  ;; For a function: where the variadic arguments start, and whether more than PARTS may be passed.
  (variadic-start nil :type (or null index) :read-only t)
  (rest-p nil :type boolean :read-only t)
  (callers '() :type list))             ; (more argument types . function), compiled when needed

(defstruct (field (:constructor make-field (name type offset)) (:copier nil) (:predicate nil))
  (name nil :type symbol :read-only t)
  (type nil :type alien-type :read-only t)
  (offset 0 :type index :read-only t))

(defun print-alien-type (type stream)
  (print-unreadable-object (type stream :type t)
    (prin1 (unparse-alien-type type) stream)))

(defun aggregate-p (type)
  "Whether the value of a place of TYPE is that place's address."
  (member (type-class type) '(:array :struct :union :function)))

(defun known-bytes (type)
  (or (type-bytes type)
      (error "The size of the alien type ~S is unknown." (unparse-alien-type type))))

;;;; Parsing

(defvar *defining* nil "True while the definitions of named types are global.")
(defvar *local-types* '() "The named structures, unions and enumerations of the current form.")

(defun scalar-type (class bytes &rest slots)
  (apply #'make-alien-type :class class :bytes bytes :alignment bytes slots))

(defun sized-type (class signed-p &optional (bits 64))
  (unless (member bits '(8 16 32 64))
    (error "An alien integer has 8, 16, 32 or 64 bits, not ~S." bits))
  (scalar-type class (/ bits 8) :signed-p signed-p))

(defun pointer-type (target)
  (scalar-type :pointer +word-bytes+ :target target))

(defun array-type (element dimensions)
  (unless (and (typep (first dimensions) '(or null index))
               (every (lambda (dimension) (typep dimension 'index)) (rest dimensions)))
    (error "The dimensions of an alien array are sizes, or NIL for the first, not ~S." dimensions))
  (let ((bytes (known-bytes element)))
    (make-alien-type :class :array :target element :parts (or dimensions '(nil))
                     :alignment (type-alignment element)
                     :bytes (and (first dimensions) (reduce #'* dimensions :initial-value bytes)))))

(defun parse-passed-type (specifier)
  (let ((type (parse-type specifier)))
    (when (member (type-class type) '(:struct :union))
      (error "~S cannot be passed or returned by value.  Only a pointer to it can." specifier))
    type))

(defun parse-function-type (result &rest arguments)
  (let ((types (loop for argument in arguments
                     unless (member argument '(&optional &rest))
                       collect (parse-passed-type argument))))
    (when (find :void types :key #'type-class)
      (error "An argument cannot be void, but the arguments are ~S." arguments))
    (make-alien-type :class :function :target (parse-passed-type result) :parts types
                     :rest-p (and (member '&rest arguments) t)
                     :variadic-start (or (position '&optional arguments)
                                         (position '&rest arguments)))))

(defun parse-string-type (&key (external-format :default) (element-type 'character) not-null)
  (unless (member element-type '(character base-char))
    (error "The elements of a C string are CHARACTER or BASE-CHAR, not ~S." element-type))
  (scalar-type :c-string +word-bytes+
               :parts (list :external-format external-format :element-type element-type
                            :not-null (and not-null t))))

(defun lay-out-record (record descriptions)
  (let ((end 0) (most 1) (fields '()))
    (dolist (description descriptions)
      (destructuring-bind (name specifier &key alignment offset) description
        (when (find name fields :key #'field-name)
          (error "The alien type ~S has two fields called ~S." (type-name record) name))
        (let* ((type (parse-type specifier))
               (alignment (if alignment (ceiling alignment 8) (type-alignment type)))
               (start (cond (offset (ceiling offset 8))
                            ((eq (type-class record) :union) 0)
                            (t (* alignment (ceiling end alignment))))))
          (push (make-field name type start) fields)
          (setq most (max most alignment)
                end (max end (+ start (if (eq (type-class type) :array)
                                          (or (type-bytes type) 0)
                                          (known-bytes type))))))))
    (setf (type-parts record) (nreverse fields)
          (type-alignment record) most
          (type-bytes record) (* most (ceiling end most)))))

(defun lay-out-enumeration (type descriptions)
  (let* ((next 0)
         (members (loop for description in descriptions
                        collect (destructuring-bind (name &optional (value next))
                                    (if (listp description) description (list description))
                                  (setq next (1+ value))
                                  (cons (the symbol name) value))))
         (signed-p (some #'minusp (mapcar #'cdr members))))
    (loop for (name . value) in members
          unless (typep value (if signed-p '(signed-byte 32) '(unsigned-byte 32)))
            do (error "The value ~S of ~S does not fit an enumeration of 32 bits." value name))
    (setf (type-parts type) members
          (type-signed-p type) signed-p
          (type-alignment type) 4
          (type-bytes type) 4)))

(defun global-type (class name)
  "The type of CLASS that NAME has, or will have once it is defined."
  (with-alien-tables
    (or (getf (info name :alien-records) class)
        (setf (getf (info name :alien-records) class)
              (make-alien-type :class class :name name :global-p t)))))

(defun parse-named-type (class name &rest descriptions)
  (check-type name symbol)
  (let ((type (cond ((and name *defining*) (global-type class name))
                    ((or descriptions (null name))
                     (first (push (make-alien-type :class class :name name) *local-types*)))
                    ((find-if (lambda (type)
                                (and (eq (type-name type) name) (eq (type-class type) class)))
                              *local-types*))
                    (t (global-type class name)))))
    (cond ((and (eq class :enum) descriptions) (lay-out-enumeration type descriptions))
          ((eq class :enum)
           (unless (type-bytes type)
             (error "The alien enumeration ~S is not defined." name)))
          ((or descriptions (null name)) (lay-out-record type descriptions)))
    type))

(defun parse-type (specifier)
  (let ((head (if (consp specifier) (first specifier) specifier))
        (arguments (and (consp specifier) (rest specifier))))
    (flet ((with (function &rest leading) (apply function (append leading arguments))))
      (case head
        ((void values) (if arguments (with #'parse-type) (make-alien-type :class :void)))
        ((integer signed) (with #'sized-type :integer t))
        (unsigned (with #'sized-type :integer nil))
        (boolean (with #'sized-type :boolean nil))
        (single-float (with #'scalar-type :single 4))
        (double-float (with #'scalar-type :double 8))
        (system-area-pointer (with #'scalar-type :address +word-bytes+))
        (c-string (with #'parse-string-type))
        (* (with (lambda (&optional (target t))
                   (pointer-type (parse-type (if (eq target t) 'void target))))))
        (array (with (lambda (element &rest sizes) (array-type (parse-type element) sizes))))
        (function (with #'parse-function-type))
        (struct (with #'parse-named-type :struct))
        (union (with #'parse-named-type :union))
        (enum (with #'parse-named-type :enum))
        (t (or (and (symbolp specifier) (info specifier :alien-type))
               (error "~S is not an alien type." specifier)))))))

(declaim (ftype (function (t) (values alien-type &optional)) parse-alien-type))
(defun parse-alien-type (specifier)
  (let ((*local-types* '()))
    (parse-type specifier)))

(defun unparse-alien-type (type &optional open)
  "A specifier for TYPE that needs only global structures.  OPEN holds the records around it."
  (flet ((unparse (part) (unparse-alien-type part (cons type open))))
    (let ((bits (* 8 (or (type-bytes type) 0)))
          (parts (type-parts type))
          (target (type-target type)))
      (ecase (type-class type)
        (:void 'void)
        (:integer (list (if (type-signed-p type) 'signed 'unsigned) bits))
        (:boolean (list 'boolean bits))
        (:single 'single-float)
        (:double 'double-float)
        (:address 'system-area-pointer)
        (:c-string (cons 'c-string parts))
        (:pointer (list '* (if (eq (type-class target) :void) t (unparse target))))
        (:array (list* 'array (unparse target) parts))
        (:function (let ((start (type-variadic-start type)))
                     `(function ,(unparse target)
                                ,@(loop for part in parts
                                        for index from 0
                                        when (eql index start) collect '&optional
                                        collect (unparse part))
                                ,@(and (type-rest-p type) '(&rest)))))
        (:enum `(enum ,(type-name type)
                      ,@(and (not (type-global-p type))
                             (loop for (name . value) in parts collect (list name value)))))
        ((:struct :union)
         (list* (if (eq (type-class type) :struct) 'struct 'union) (type-name type)
                (and (not (type-global-p type)) (not (member type open))
                     (loop for field in parts
                           collect (list (field-name field) (unparse (field-type field))
                                         :offset (* 8 (field-offset field))
                                         :alignment (* 8 (type-alignment type)))))))))))

(defun same-type-p (a b)
  (or (eq a b)
      (and (eq (type-class a) (type-class b))
           (case (type-class a)
             (:pointer (same-type-p (type-target a) (type-target b)))
             (:integer (and (eql (type-bytes a) (type-bytes b))
                            (eq (type-signed-p a) (type-signed-p b))))
             (t (equal (unparse-alien-type a) (unparse-alien-type b)))))))

(defmacro type-constant (specifier)
  `(truly-the alien-type (load-time-value (parse-alien-type ',specifier))))

(defun type-form (type)
  `(type-constant ,(unparse-alien-type type)))

;;;; Definitions

(defun add-alien-type (name specifier)
  (let ((type (let ((*defining* t)) (parse-alien-type specifier))))
    (when name
      (setf (info name :alien-type) type))
    name))

(defmacro define-alien-type (name type)
  "Makes NAME, unless it is NIL, stand for the alien TYPE.  The named structures, unions and
enumerations in TYPE become global."
  (check-type name symbol)
  `(eval-when (:compile-toplevel :load-toplevel :execute)
     (add-alien-type ',name ',type)))

(defmacro alien-size (type &optional (units :bits))
  "The size of the alien TYPE in UNITS, which is :BITS, :BYTES or :WORDS."
  (values (ceiling (* 8 (known-bytes (parse-alien-type type)))
                   (ecase units (:bits 1) (:bytes 8) (:words 64)))))

(loop for (specifier . names)
        in '(((signed 8) char) ((signed 16) short) ((signed 32) int)
             ((signed 64) long long-long ssize-t off-t)
             ((unsigned 8) unsigned-char) ((unsigned 16) unsigned-short)
             ((unsigned 32) unsigned-int)
             ((unsigned 64) unsigned-long unsigned-long-long size-t)
             (single-float float) (double-float double)
             ((c-string :external-format :utf-8) utf8-string))
      do (dolist (name names)
           (add-alien-type name specifier)))
