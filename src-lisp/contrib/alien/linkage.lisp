;;;; Shared libraries, and the addresses of their symbols.
;;;;
;;;; Compiled code holds a link for each symbol that it names, and the link gets its address when it
;;;; is first used.  Saving an image forgets every address and handle, so in the next process the
;;;; first use opens the libraries again.  A program that calls no C pays nothing at start-up.

(in-package "SB!ALIEN")

(define-exports #:sb!alien
  #:load-shared-object #:unload-shared-object #:undefined-alien-error #:shared-object-error
  #:get-errno #:set-errno)
(define-exports #:sb!sys #:find-foreign-symbol-address #:foreign-symbol-sap)

(define-condition undefined-alien-error (cell-error)
  ((failures :initarg :failures :initform '() :reader undefined-alien-failures))
  (:report (lambda (condition stream)
             (format stream "No loaded library defines the C symbol ~S.~
                             ~:[  Load its library with LOAD-SHARED-OBJECT.~;~:*~{  ~A~}~]"
                     (cell-error-name condition) (undefined-alien-failures condition))))
  (:documentation "A C function or variable was used, and no library has it."))

(define-condition shared-object-error (simple-error file-error) ()
  (:documentation "The system would not load a library."))

(defstruct (library (:constructor make-library (name saved-p)) (:copier nil) (:predicate nil))
  (name "" :type string :read-only t)
  (saved-p t :type boolean)
  (handle 0 :type word))                ; 0 while it is not open

(defstruct (link (:constructor make-link (name)) (:copier nil) (:predicate nil))
  (name "" :type string :read-only t)
  (cached-address 0 :type word))

(defvar *libraries* (list (make-library "libm.so.6" t))
  "The libraries to search besides the C library, oldest first.")
(defvar *links* (make-hash-table :test 'equal) "The link for each name.")
(defvar *alien-lock* (sb!thread:make-mutex :name "alien tables"))

(defmacro with-alien-tables (&body body)
  "Runs BODY with sole use of this package's global tables."
  `(with-system-lock (*alien-lock*) ,@body))

(defmacro call-on-name (entry-point name)
  `(let ((octets (file-name-octets ,name)))
     (with-pinned-objects (octets)
       (%runtime-call ,entry-point (%vector-address octets)))))

;;;; Libraries

(defun open-library (library)
  "Sees that LIBRARY is open.  Returns NIL, or a condition that says why it is not."
  (when (and (zerop (library-handle library))
             (zerop (setf (library-handle library)
                          (call-on-name :open-library (library-name library)))))
    (make-condition 'shared-object-error
                    :pathname (library-name library)
                    :format-control "Cannot load the shared library ~S: ~A."
                    :format-arguments (list (library-name library)
                                            (c-string-to-string (%runtime-call :library-error))))))

(defun forget-addresses ()
  (loop for link being the hash-values of *links* do (setf (link-cached-address link) 0)))

(defun library-name-of (designator)
  (etypecase designator
    (string (copy-seq designator))
    (pathname (native-namestring (translate-logical-pathname designator)))))

(defun close-library (name)
  (let ((library (find name *libraries* :key #'library-name :test #'string=)))
    (when library
      (setq *libraries* (remove library *libraries*))
      (forget-addresses)
      (unless (zerop (library-handle library))
        (%runtime-call :close-library (library-handle library))))))

(defun load-shared-object (pathname &key dont-save)
  "Loads a shared library, or loads it afresh, and returns PATHNAME.  The system searches for a name
without a slash.  A saved image loads it again when it needs it, unless DONT-SAVE is true."
  (let* ((library (make-library (library-name-of pathname) (not dont-save)))
         (failure (with-alien-tables
                    (close-library (library-name library))
                    ;; In a saved image, the new library may need one that is not yet open again.
                    (mapc #'open-library *libraries*)
                    (or (open-library library)
                        (progn (setq *libraries* (append *libraries* (list library))) nil)))))
    (when failure
      (error failure))
    pathname))

(defun unload-shared-object (pathname)
  "Unloads the library that LOAD-SHARED-OBJECT loaded under this name, if there is one."
  (let ((name (library-name-of pathname)))
    (with-alien-tables (close-library name))
    nil))

(defun forget-libraries ()
  (forget-addresses)
  (setq *libraries* (remove-if-not #'library-saved-p *libraries*))
  (dolist (library *libraries*)
    (setf (library-handle library) 0)))

(add-reset-hook :save 'forget-libraries)

;;;; Symbols

(defun look-up (name)
  "The address of NAME or 0, and the conditions of the libraries that could not be opened."
  (with-alien-tables
    (let ((failures (remove nil (mapcar #'open-library *libraries*))))
      (values (call-on-name :find-foreign-symbol name) failures))))

(declaim (ftype (function (string) (values link &optional)) intern-link)
         (ftype (function (link) (values word &optional)) resolve-link))
(defun intern-link (name)
  (with-alien-tables
    (or (gethash name *links*)
        (let ((name (copy-seq name)))
          (setf (gethash name *links*) (make-link name))))))

(defun resolve-link (link)
  (loop (multiple-value-bind (address failures) (look-up (link-name link))
          (unless (zerop address)
            (return (setf (link-cached-address link) address)))
          (cerror "Look for it again." 'undefined-alien-error
                  :name (link-name link) :failures failures))))

(define-inline link-address (link)
  (let ((address (link-cached-address link)))
    (if (zerop address) (resolve-link link) address)))

(defmacro link-named (name)
  `(truly-the link (load-time-value (intern-link ,name))))

(defun find-foreign-symbol-address (name)
  "The address of the C symbol NAME, as an integer, or NIL if no loaded library defines it."
  (declare (type string name))
  (let ((address (look-up name)))
    (and (plusp address) address)))

(defun foreign-symbol-sap (name &optional datap)
  "A pointer to the C function or variable NAME.  DATAP makes no difference."
  (declare (ignore datap))
  (int-sap (link-address (intern-link name))))

(define-compiler-macro foreign-symbol-sap (&whole form name &optional datap)
  (if (and (stringp name) (constantp datap))
      `(int-sap (link-address (link-named ,name)))
      form))

;;;; errno

(define-inline get-errno ()
  "The value of this thread's errno."
  (%memory-ref :s32 (%runtime-call :errno-address) 0))

(define-inline set-errno (value)
  "Sets this thread's errno to VALUE."
  (declare (type (signed-byte 32) value))
  (setf (%memory-ref :s32 (%runtime-call :errno-address) 0) value))
