;;;; Addresses, in Lisp's form and in the kernel's.
;;;;
;;;; In Lisp an address is a list: a vector of 4 or 16 octets and a port, or a file name.  The
;;;; kernel's form is a vector of octets that starts with the family.

(in-package "SB!BSD-SOCKETS")

(define-exports #:sb!bsd-sockets #:make-inet-address #:make-inet6-address)

(deftype octets () '(simple-array (unsigned-byte 8) (*)))

(defconstant +address-room+ 128 "No family's address has more octets.")
(defconstant +local-name-room+ 108)

(declaim (inline make-octets))
(defun make-octets (length)
  (make-array length :element-type '(unsigned-byte 8) :initial-element 0))

(defun family-layout (family)
  "The size of an Internet address of FAMILY, and the start and end of the host in it."
  (if (= family +af-inet+) (values 16 4 8) (values 28 8 24)))

(defun encode-inet-address (family &optional host (port 0))
  "HOST is NIL for every interface."
  (multiple-value-bind (size start end) (family-layout family)
    (unless (or (null host) (and (typep host '(or list (and vector (not string))))
                                 (= (length host) (- end start))
                                 (every (lambda (octet) (typep octet '(unsigned-byte 8))) host)))
      (error 'simple-type-error
             :datum host :expected-type `(vector (unsigned-byte 8) ,(- end start))
             :format-control "~S is not an address of ~D octets.  MAKE-INET~:[6~;~]-ADDRESS and ~
                              GET-HOST-BY-NAME make one from a string."
             :format-arguments (list host (- end start) (= family +af-inet+))))
    (check-type port (unsigned-byte 16))
    (let ((octets (make-octets size)))
      (setf (aref octets 0) family
            (aref octets 2) (ash port -8)
            (aref octets 3) (logand port 255))
      (replace octets host :start1 start))))

(defun decode-inet-address (octets)
  (multiple-value-bind (size start end) (family-layout (aref octets 0))
    (declare (ignore size))
    (list (subseq octets start end) (+ (ash (aref octets 2) 8) (aref octets 3)))))

(defun encode-local-address (abstract-p name)
  (let ((path (cond (abstract-p (concatenate 'octets '(0)
                                             (if (stringp name)
                                                 (string-to-octets name :external-format :utf-8)
                                                 name)))
                    ((pathnamep name) (file-name-octets (native-namestring name)))
                    (t (file-name-octets (the string name))))))
    (when (> (length path) +local-name-room+)
      (error "The name ~S is too long for a local socket, which has room for ~D octets."
             name (1- +local-name-room+)))
    (concatenate 'octets (list +af-unix+ 0) path)))

(defun decode-local-address (octets length)
  "The name is NIL for a socket that is not bound."
  (list (and (> length 2) (octets-file-name octets (if (zerop (aref octets 2)) 3 2)))))

(defun decode-address (octets length)
  (cond ((< length 2) '())
        ((= (aref octets 0) +af-unix+) (decode-local-address octets length))
        (t (decode-inet-address octets))))

(defun describe-address (address)
  (destructuring-bind (&optional host port) address
    (cond ((typep host '(or string pathname)) (format nil "~A" host))
          ((= (length host) 16)
           (with-alien ((text (array char 46)))
             (let ((octets (coerce host 'octets)))
               (with-pinned-objects (octets)
                 (format nil "[~(~A~)]:~D"
                         (alien-funcall (extern-alien "inet_ntop"
                                                      (function c-string int (* t) (* t) int))
                                        +af-inet6+ (vector-sap octets) text 46)
                         (or port 0))))))
          (t (format nil "~:[*~;~:*~{~D~^.~}~]:~D" (coerce host 'list) (or port 0))))))

(defun parse-host (family string)
  (declare (type string string))
  (let ((octets (make-octets (if (= family +af-inet+) 4 16))))
    (with-pinned-objects (octets)
      (unless (= (alien-funcall (extern-alien "inet_pton" (function int int utf8-string (* t)))
                                family string (vector-sap octets))
                 1)
        (error "~S is not an IPv~:[6~;4~] address." string (= family +af-inet+))))
    octets))

(defun make-inet-address (dotted-quads)
  "The four octets of an IPv4 address that is written like \"127.0.0.1\"."
  (parse-host +af-inet+ dotted-quads))

(defun make-inet6-address (colon-separated-integers)
  "The sixteen octets of an IPv6 address that is written like \"::1\"."
  (parse-host +af-inet6+ colon-separated-integers))
