;;;; Between Lisp's values and C's.
;;;;
;;;; A raw value is what a register or memory holds: an integer, an address as an integer, or a
;;;; float.  The functions named -FORM write the code that converts for a type known to the
;;;; compiler.  The alien value (%ALIEN specifier address) is recognised by its shape, so one that
;;;; goes straight from the form that makes it to a form that uses it is never made.

(in-package "SB!ALIEN")

(define-exports #:sb!alien #:alien #:alien-typep #:alien-sap #:sap-alien #:cast #:null-alien)

(declaim (inline make-alien-value))
(defstruct (alien-value (:constructor make-alien-value (type bits &optional link))
                        (:copier nil) (:print-object print-alien-value))
  "A pointer, or the array, record or function at an address."
  (type nil :type alien-type :read-only t)
  (bits 0 :type word :read-only t)
  ;; For the address of a symbol, which differs from one process to the next.
  (link nil :type (or null link) :read-only t))

(deftype alien (&optional type)
  "An alien value.  TYPE is not checked."
  (declare (ignore type))
  'alien-value)

(define-inline alien-address (alien)
  (let ((link (alien-value-link alien)))
    (if link (link-address link) (alien-value-bits alien))))

(defun print-alien-value (alien stream)
  (print-unreadable-object (alien stream)
    (let ((link (alien-value-link alien)))
      (format stream "ALIEN ~S at ~:[#x~X~;~:*~A~]" (unparse-alien-type (alien-value-type alien))
              (and link (link-name link)) (alien-value-bits alien)))))

(defun alien-typep (object type)
  "Whether OBJECT is a value of the alien type that TYPE specifies."
  (let ((type (parse-alien-type type)))
    (if (alien-valued-p type)
        (and (alien-value-p object) (same-type-p (alien-value-type object) type))
        (typep object (lisp-type type)))))

(defun alien-valued-p (type)
  (or (eq (type-class type) :pointer) (aggregate-p type)))

(defun storage (type)
  "How memory holds the raw values of TYPE."
  (case (type-class type)
    ((:single :double) (type-class type))
    ((:integer :boolean :enum)
     (nth (1- (integer-length (type-bytes type)))
          (if (type-signed-p type) '(:s8 :s16 :s32 :s64) '(:u8 :u16 :u32 :u64))))
    (:void (error "The alien type VOID has no values."))
    (t :u64)))

(defun lisp-type (type)
  "The type of the Lisp values that stand for values of TYPE."
  (ecase (type-class type)
    (:integer (list (if (type-signed-p type) 'signed-byte 'unsigned-byte) (* 8 (type-bytes type))))
    (:single 'single-float)
    (:double 'double-float)
    (:address 'system-area-pointer)
    (:enum (cons 'member (mapcar #'car (type-parts type))))
    (:c-string '(or null string))
    ((:boolean :void) t)
    ((:pointer :array :struct :union :function) 'alien-value)))

;;;; Strings

(defun string-option (type key)
  (getf (type-parts type) key))

(deftype octets () '(simple-array (unsigned-byte 8) (*)))

(define-inline keeps-ascii-p (external-format)
  "True if EXTERNAL-FORMAT is known to give each ASCII character the octet of its code."
  (member (if (eq external-format :default) *default-external-format* external-format)
          '(:utf-8 :latin-1)))

(defun decode-octets-at (address external-format)
  (declare (type word address))
  (let ((length 0) (bits 0))
    (declare (type index length) (type (unsigned-byte 8) bits))
    (loop for octet = (%memory-ref :u8 address length)
          until (zerop octet)
          do (setq bits (logior bits octet))
             (incf length))
    (if (and (< bits 128) (keeps-ascii-p external-format))
        (let ((string (make-string length)))
          (dotimes (index length string)
            (setf (schar string index) (code-char (%memory-ref :u8 address index)))))
        (let ((octets (make-array length :element-type '(unsigned-byte 8))))
          (with-pinned-objects (octets)
            (%runtime-call :copy-memory (%vector-address octets) address length))
          (octets-to-string octets :external-format external-format)))))

(defun decode-c-string (address external-format element-type not-null)
  (cond ((eql address 0) (and not-null (signal-type-error nil 'string)))
        ((eq element-type 'base-char)
         (coerce (decode-octets-at address external-format) 'simple-base-string))
        (t (decode-octets-at address external-format))))

(defun ascii-octets (string)
  "The codes of STRING and a zero, or NIL unless it is a simple string of ASCII."
  (macrolet ((copy ()
               `(let ((octets (make-array (1+ (length string)) :element-type '(unsigned-byte 8)
                                                               :initial-element 0)))
                  (dotimes (index (length string) octets)
                    (let ((code (char-code (schar string index))))
                      (if (< code 128) (setf (aref octets index) code) (return nil)))))))
    (typecase string
      ((simple-array character (*)) (copy))
      (simple-base-string (copy)))))

(defun encode-c-string (object external-format not-null)
  "Octets for OBJECT if it is a string, and otherwise the address that it stands for."
  (typecase object
    (string (or (and (keeps-ascii-p external-format) (ascii-octets object))
                (string-to-octets object :external-format external-format :null-terminate t)))
    (pathname (file-name-octets (native-namestring (translate-logical-pathname object))))
    (null (if not-null (signal-type-error nil 'string) 0))
    ((or system-area-pointer alien-value) (pointer-bits object (type-constant (* t))))
    (t (signal-type-error object '(or string pathname null system-area-pointer alien)))))

(define-inline encoded-address (encoded)
  (if (typep encoded 'octets) (%vector-address encoded) (truly-the word encoded)))

(declaim (ftype (function (t) (values word &optional)) allocate-bytes lasting-address))
(defun allocate-bytes (bytes)
  (declare (type word bytes))
  (let ((address (%call-c :word '(:word) (link-address (link-named "malloc")) (max bytes 1))))
    (when (zerop address)
      (error 'alien-memory-exhausted :bytes bytes))
    address))

(define-condition alien-memory-exhausted (storage-condition error)
  ((bytes :initarg :bytes :reader alien-memory-exhausted-bytes))
  (:report (lambda (condition stream)
             (format stream "malloc could not find ~D bytes."
                     (alien-memory-exhausted-bytes condition)))))

(defun lasting-address (encoded)
  "An address for the result of ENCODE-C-STRING, with octets copied to memory from malloc."
  (if (typep encoded 'octets)
      (let ((address (allocate-bytes (length encoded))))
        (with-pinned-objects (encoded)
          (%runtime-call :copy-memory address (%vector-address encoded) (length encoded)))
        address)
      encoded))

(defun encoding-form (type form)
  `(encode-c-string ,form ',(string-option type :external-format) ,(string-option type :not-null)))

;;;; Pointers and enumerations

(defun referent (type)
  "The type of what is at the address of an alien value of TYPE."
  (if (member (type-class type) '(:pointer :array)) (type-target type) type))

(defun compatible-p (given wanted)
  "Whether an alien value of the type GIVEN may stand where the type WANTED is."
  (or (same-type-p (referent given) (referent wanted))
      (eq (type-class (referent given)) :void)
      (and (eq (type-class wanted) :pointer)
           (or (eq (type-class (type-target wanted)) :void)
               (same-type-p given (type-target wanted))))))

(declaim (ftype (function (t alien-type) (values word &optional)) pointer-bits))
(defun pointer-bits (object type)
  (cond ((system-area-pointer-p object) (sap-int object))
        ((and (alien-value-p object) (compatible-p (alien-value-type object) type))
         (alien-address object))
        ((and (null object) (eq (type-class type) :pointer)) 0)
        (t (error 'simple-type-error
                  :datum object :expected-type '(or system-area-pointer alien)
                  :format-control "~S is not a value of the alien type ~S."
                  :format-arguments (list object (unparse-alien-type type))))))

(defun enumeration-name (value members)
  (car (or (rassoc value members)
           (signal-type-error value (cons 'member (mapcar #'cdr members))))))

(declaim (ftype (function (t list) (values fixnum &optional)) enumeration-value))
(defun enumeration-value (name members)
  (cdr (or (assoc name members) (signal-type-error name (cons 'member (mapcar #'car members))))))

;;;; Alien values that the compiler can see

(defmacro %alien (specifier address)
  (if (and (consp address) (eq (first address) 'link-address))
      `(make-alien-value (type-constant ,specifier) 0 ,(second address))
      `(make-alien-value (type-constant ,specifier) ,address)))

(defun alien-form (type address)
  `(%alien ,(unparse-alien-type type) ,address))

(defun static-alien (form environment)
  "If FORM plainly yields an alien value: its type, and a form for its address."
  (loop (case (and (consp form) (first form))
          (%alien (return (values (parse-alien-type (second form)) (third form))))
          ((deref slot) (multiple-value-bind (type address) (static-place form environment)
                          (unless type
                            (return nil))
                          (setq form (load-form type address))))
          (t (multiple-value-bind (expansion expanded-p) (macroexpand-1 form environment)
               (unless expanded-p
                 (return nil))
               (setq form expansion))))))

(defun address-form (form environment)
  (or (nth-value 1 (static-alien form environment)) `(alien-address ,form)))

(defun from-raw-form (type raw)
  (ecase (type-class type)
    ((:integer :single :double) raw)
    (:boolean `(/= ,raw 0))
    (:enum `(enumeration-name ,raw ',(type-parts type)))
    (:address `(int-sap ,raw))
    (:c-string `(decode-c-string ,raw ',(string-option type :external-format)
                                 ',(string-option type :element-type)
                                 ,(string-option type :not-null)))
    ((:pointer :array :struct :union :function) (alien-form type raw))))

(defun to-raw-form (type form environment)
  (ecase (type-class type)
    ((:integer :single :double) `(the ,(lisp-type type) ,form))
    (:boolean `(if ,form 1 0))
    (:enum `(enumeration-value ,form ',(type-parts type)))
    (:address `(sap-int ,form))
    (:c-string `(lasting-address ,(encoding-form type form)))
    ((:pointer :array :struct :union :function)
     (multiple-value-bind (given address) (static-alien form environment)
       (if (and given (compatible-p given type))
           address
           (once-only (form)
             `(if (system-area-pointer-p ,form)
                  (sap-int ,form)
                  (pointer-bits ,form ,(type-form type)))))))))

(defun load-form (type address)
  (from-raw-form type (if (aggregate-p type) address `(%memory-ref ,(storage type) ,address 0))))

(defun store-form (type address form environment)
  (let ((raw (to-raw-form type form environment)))
    (if (aggregate-p type)
        `(%runtime-call :copy-memory ,address ,raw ,(known-bytes type))
        `(setf (%memory-ref ,(storage type) ,address 0) ,raw))))

;;;; The same for a type that is known only at run time

(macrolet ((define (&rest storages)
             `(progn
                (defun load-raw (type address)
                  (declare (type word address))
                  (ecase (storage type)
                    ,@(loop for storage in storages
                            collect `(,storage (%memory-ref ,storage address 0)))))
                (defun store-raw (type address raw)
                  (declare (type word address))
                  (ecase (storage type)
                    ,@(loop for storage in storages
                            for wanted = (case storage
                                           (:single 'single-float)
                                           (:double 'double-float)
                                           (t (list (if (find #\S (string storage))
                                                        'signed-byte
                                                        'unsigned-byte)
                                                    (parse-integer (string storage) :start 1))))
                            collect `(,storage (setf (%memory-ref ,storage address 0)
                                                     (the ,wanted raw)))))))))
  (define :u8 :u16 :u32 :u64 :s8 :s16 :s32 :s64 :single :double))

(defun load-value (type address)
  (let ((raw (if (aggregate-p type) address (load-raw type address))))
    (case (type-class type)
      ((:integer :single :double) raw)
      (:boolean (/= raw 0))
      (:enum (enumeration-name raw (type-parts type)))
      (:address (int-sap raw))
      (:c-string (decode-c-string raw (string-option type :external-format)
                                  (string-option type :element-type)
                                  (string-option type :not-null)))
      (t (make-alien-value type raw)))))

(defun store-value-at (type address value)
  (declare (type word address))
  (if (aggregate-p type)
      (%runtime-call :copy-memory address (pointer-bits value type) (the index (known-bytes type)))
      (store-raw type address
                 (case (type-class type)
                   (:boolean (if value 1 0))
                   (:enum (enumeration-value value (type-parts type)))
                   (:address (sap-int value))
                   (:c-string (lasting-address
                               (encode-c-string value (string-option type :external-format)
                                                (string-option type :not-null))))
                   (:pointer (pointer-bits value type))
                   (t value))))
  value)

;;;; Changing a value's type

(defun reinterpreting-form (specifier address)
  (let ((type (parse-alien-type specifier)))
    (unless (or (alien-valued-p type) (member (type-class type) '(:c-string :address)))
      (error "An address cannot be taken for the alien type ~S." specifier))
    (from-raw-form type address)))

(defmacro sap-alien (sap type)
  "The alien value of TYPE, a pointer, array, record or function, whose address is SAP."
  (reinterpreting-form type `(sap-int ,sap)))

(defmacro cast (alien type &environment environment)
  "An alien value of TYPE with the same address as ALIEN."
  (reinterpreting-form type (address-form alien environment)))

(defun alien-sap (alien)
  "The address of ALIEN, as a system area pointer."
  (int-sap (alien-address alien)))

(define-compiler-macro alien-sap (alien &environment environment)
  `(int-sap ,(address-form alien environment)))

(defun null-alien (alien)
  "Whether ALIEN is a null pointer."
  (zerop (alien-address alien)))

(define-compiler-macro null-alien (alien &environment environment)
  `(zerop ,(address-form alien environment)))
