;;;; The standard macros of the stream, reader and printer chapters.

(in-package "SB!IMPL")

(define-exports #:sb!kernel
  #:call-with-standard-io-syntax #:call-printing-unreadably #:make-fill-pointer-stream
  #:string-input-index)

(defun split-declarations (body)
  "A DECLARE form for the declarations of BODY, and its other forms."
  (multiple-value-bind (forms specifiers) (parse-body body)
    (values `(declare ,@specifiers) forms)))

(defmacro with-open-stream ((variable stream) &body body)
  "Runs BODY with VARIABLE bound to STREAM, and closes the stream afterwards."
  (multiple-value-bind (declaration forms) (split-declarations body)
    (with-gensyms (open)
      `(let* ((,open ,stream) (,variable ,open))
         (declare (ignorable ,variable))
         ,declaration
         (unwind-protect (progn ,@forms)
           (close ,open))))))

(defmacro with-open-file ((variable file &rest options) &body body)
  "Runs BODY with FILE open.  If BODY is left abnormally, the stream is closed with :ABORT."
  (multiple-value-bind (declaration forms) (split-declarations body)
    (with-gensyms (open abort)
      `(let* ((,open (open ,file ,@options)) (,variable ,open) (,abort t))
         (declare (ignorable ,variable))
         ,declaration
         (unwind-protect (multiple-value-prog1 (progn ,@forms) (setq ,abort nil))
           (when ,open
             (close ,open :abort ,abort)))))))

(defmacro with-input-from-string ((variable string &key index (start 0) end) &body body)
  "Runs BODY with VARIABLE reading from STRING.  The place INDEX learns where reading stopped."
  (multiple-value-bind (declaration forms) (split-declarations body)
    (with-gensyms (open)
      `(let* ((,open (make-string-input-stream ,string ,start ,end)) (,variable ,open))
         (declare (ignorable ,variable))
         ,declaration
         (multiple-value-prog1 (progn ,@forms)
           ,@(and index `((setf ,index (string-input-index ,open))))
           (close ,open))))))

(defmacro with-output-to-string ((variable &optional string &key (element-type ''character))
                                 &body body)
  "Runs BODY with VARIABLE writing to STRING, or to a new string, which is then the result."
  (multiple-value-bind (declaration forms) (split-declarations body)
    (with-gensyms (open)
      `(let* ((,open ,(if string
                          `(prog1 (make-fill-pointer-stream ,string) ,element-type)
                          `(make-string-output-stream :element-type ,element-type)))
              (,variable ,open))
         (declare (ignorable ,variable))
         ,declaration
         ,@(if string
               `((progn ,@forms))
               `(,@forms (get-output-stream-string ,open)))))))

(defmacro with-standard-io-syntax (&body body)
  "Runs BODY with the variables of the reader and printer bound to their standard values."
  `(call-with-standard-io-syntax (lambda () (progn ,@body))))

(defmacro print-unreadable-object ((object stream &key type identity) &body body)
  "Prints #<...> around OBJECT's type, the output of BODY, and its identity."
  `(call-printing-unreadably ,object ,stream ,type ,identity
                             ,(and body `(lambda () (progn ,@body)))))
