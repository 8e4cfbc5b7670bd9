;;;; The process as the operating system sees it: its arguments, its environment and its end.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:c-string-to-string #:command-line-arguments #:exit-process #:error-string #:file-name-octets
  #:octets-file-name)
(define-exports #:sb!ext #:posix-getenv #:posix-environ)
(define-exports #:sb!sys #:memory-fault-error)

(define-condition memory-fault-error (error)
  ((address :initarg :address :initform 0 :reader memory-fault-address))
  (:report (lambda (condition stream)
             (format stream "Memory fault at #x~X.  Code compiled with (SAFETY 0) was probably ~
                             given a value of the wrong type, and may have damaged the heap."
                     (memory-fault-address condition)))))

(declaim (ftype (function (word) (values simple-string &optional)) c-string-to-string))
(defun c-string-to-string (address)
  "The text from ADDRESS up to a zero octet.  It is decoded as file names are, so none is invalid."
  (let ((length 0) (ascii t))
    (declare (type index length))
    (do ((octet (%memory-ref :u8 address 0) (%memory-ref :u8 address length)))
        ((zerop octet))
      (when (> octet 127)
        (setq ascii nil))
      (incf length))
    (if ascii
        (let ((string (make-string length)))
          (dotimes (index length string)
            (setf (schar string index) (code-char (%memory-ref :u8 address index)))))
        (let ((octets (make-array (1+ length) :element-type '(unsigned-byte 8) :initial-element 0)))
          (with-pinned-objects (octets)
            (%runtime-call :copy-memory (%vector-address octets) address length))
          (values (octets-file-name octets 0))))))

(defmacro collect-c-strings (entry-point)
  "The strings that ENTRY-POINT gives for 0, 1 and so on, until it gives none."
  `(do ((index 0 (1+ index))
        (strings '()))
       (nil)
     (declare (type index index))
     (let ((address (%runtime-call ,entry-point index)))
       (when (zerop address)
         (return (nreverse strings)))
       (push (c-string-to-string address) strings))))

(declaim (ftype (function () (values list &optional)) command-line-arguments posix-environ))
(defun command-line-arguments ()
  "The program's name and its arguments, without the options that the runtime has taken."
  (collect-c-strings :argument))

(defun posix-environ ()
  "The environment, as a list of strings of the form NAME=VALUE."
  (collect-c-strings :environment-entry))

(declaim (ftype (function (string) (values (or null simple-string) &optional)) posix-getenv))
(defun posix-getenv (name)
  "The value of the environment variable NAME, or NIL if it has none."
  (let ((end (length name)))
    (dolist (entry (posix-environ) nil)
      (when (and (eql (position #\= entry) end) (string= name entry :end2 end))
        (return (subseq entry (1+ end)))))))

(declaim (ftype (function (fixnum) (values simple-string &optional)) error-string))
(defun error-string (error-number)
  "The system's text for ERROR-NUMBER."
  (c-string-to-string (%runtime-call :error-string (abs error-number))))

(defun exit-process (code)
  "Ends the process at once, with the status CODE.  Nothing is unwound or flushed."
  (declare (type fixnum code))
  (%runtime-call :exit (logand code 255))
  nil)
