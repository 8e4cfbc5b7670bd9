;;;; What goes wrong with sockets and with names: a condition for each code that has a cure.

(in-package "SB!BSD-SOCKETS")

(define-exports #:sb!bsd-sockets
  #:socket-error #:socket-error-errno #:address-family-not-supported #:address-in-use-error
  #:bad-file-descriptor-error #:connection-refused-error #:interrupted-error
  #:invalid-argument-error #:network-unreachable-error #:no-buffers-error #:not-connected-error
  #:operation-in-progress #:operation-not-permitted-error #:operation-not-supported-error
  #:operation-timeout-error #:out-of-memory-error #:protocol-not-supported-error
  #:socket-type-not-supported-error #:name-service-error #:host-not-found-error #:no-address-error
  #:no-recovery-error #:try-again-error #:unknown-protocol)

(define-condition socket-error (error)
  ((errno :initarg :errno :initform 0 :reader socket-error-errno)
   (action :initarg :action :initform "use a socket" :reader socket-error-action))
  (:report (lambda (condition stream)
             (format stream "Cannot ~A: ~A." (socket-error-action condition)
                     (error-string (socket-error-errno condition)))))
  (:documentation "A system call on a socket has failed."))

(define-condition name-service-error (error)
  ((name :initarg :name :reader name-service-error-name)
   (reason :initarg :reason :reader name-service-error-reason))
  (:report (lambda (condition stream)
             (format stream "Cannot look up the host ~S: ~A." (name-service-error-name condition)
                     (name-service-error-reason condition))))
  (:documentation "A host's name or address could not be found."))

(define-condition unknown-protocol (error)
  ((name :initarg :name :reader unknown-protocol-name))
  (:report (lambda (condition stream)
             (format stream "The system knows no protocol called ~S."
                     (unknown-protocol-name condition))))
  (:documentation "A protocol's name is not in the system's list."))

(defmacro define-coded-conditions (function parent &body rows)
  "Defines a child of PARENT for each (name code), and FUNCTION to give the type for a code."
  `(progn ,@(loop for (name code) in rows
                  collect `(define-condition ,name (,parent) ()
                             (:documentation ,(format nil "The system has answered ~A."
                                                      (string-trim "+" code)))))
          (defun ,function (code)
            (cond ,@(loop for (name code) in rows collect `((eql code ,code) ',name))
                  (t ',parent)))))

(define-coded-conditions socket-error-type socket-error
  (address-family-not-supported +eafnosupport+) (address-in-use-error +eaddrinuse+)
  (bad-file-descriptor-error +ebadf+) (connection-refused-error +econnrefused+)
  (interrupted-error +eintr+) (invalid-argument-error +einval+)
  (network-unreachable-error +enetunreach+) (no-buffers-error +enobufs+)
  (not-connected-error +enotconn+) (operation-in-progress +einprogress+)
  (operation-not-permitted-error +eperm+) (operation-not-supported-error +eopnotsupp+)
  (operation-timeout-error +etimedout+) (out-of-memory-error +enomem+)
  (protocol-not-supported-error +eprotonosupport+)
  (socket-type-not-supported-error +esocktnosupport+))

(define-coded-conditions name-service-error-type name-service-error
  (host-not-found-error +eai-noname+) (no-address-error +eai-nodata+)
  (no-recovery-error +eai-fail+) (try-again-error +eai-again+))

(defun socket-error (where &optional (errno (get-errno)))
  "Signals the SOCKET-ERROR for ERRNO, which came of the action WHERE."
  (error (socket-error-type errno) :errno errno :action where))

(defmacro system-call (number &rest arguments)
  "Makes a system call once.  An argument (:AT form) is the address of a vector, or 0 for NIL."
  (let ((variables (loop repeat (length arguments) collect (gensym))))
    (flet ((vector-p (argument) (and (consp argument) (eq (first argument) :at))))
      `(let ,(loop for variable in variables
                   for argument in arguments
                   collect (list variable
                                 (if (vector-p argument)
                                     (second argument)
                                     `(the fixnum ,argument))))
         (with-pinned-objects ,(loop for variable in variables
                                     for argument in arguments
                                     when (vector-p argument) collect variable)
           (%runtime-call :system-call ,number
                          ,@(loop for variable in variables
                                  for argument in arguments
                                  collect (if (vector-p argument)
                                              `(if ,variable (%vector-address ,variable) 0)
                                              variable))
                          ,@(make-list (- 6 (length arguments)) :initial-element 0)))))))

(defmacro checked (form control &rest arguments)
  "The result of the system call FORM, made again after an interrupt, or NIL if it would have to
wait.  CONTROL and ARGUMENTS say what has failed if it fails."
  (with-gensyms (result)
    `(loop (let ((,result ,form))
             (cond ((>= ,result 0) (return ,result))
                   ((= ,result (- +eagain+)) (return nil))
                   ((/= ,result (- +eintr+))
                    (socket-error (format nil ,control ,@arguments) (- ,result))))))))
