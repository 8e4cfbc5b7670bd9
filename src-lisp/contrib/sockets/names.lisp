;;;; The names of hosts and protocols, from the C library's resolver.

(in-package "SB!BSD-SOCKETS")

(define-exports #:sb!bsd-sockets
  #:host-ent #:host-ent-name #:host-ent-aliases #:host-ent-address-type #:host-ent-addresses
  #:host-ent-address #:get-host-by-name #:get-host-by-address #:get-protocol-by-name)

(defclass host-ent ()
  ((name :initarg :name :reader host-ent-name :type string)
   (aliases :initform '() :reader host-ent-aliases :type list)
   (address-type :initarg :type :reader host-ent-address-type :type fixnum)
   (addresses :initarg :addresses :reader host-ent-addresses :type list))
  (:documentation "A host's name, and its addresses in one family."))

(defun host-ent-address (host-ent)
  "The preferred address of HOST-ENT, or NIL if it has none."
  (first (host-ent-addresses host-ent)))

(define-alien-type nil
    (struct address-information
            (flags int) (family int) (type int) (protocol int) (length unsigned-int)
            (address system-area-pointer) (name utf8-string)
            (next (* (struct address-information)))))

(define-alien-routine ("getaddrinfo" resolve) int
  (node utf8-string) (service c-string) (hints (* (struct address-information)))
  (answers (* (struct address-information)) :out))

(define-alien-routine ("freeaddrinfo" free-answers) void (answers (* (struct address-information))))
(define-alien-routine ("gai_strerror" resolver-message) utf8-string (code int))

(defun check-resolution (code name)
  (unless (zerop code)
    (error (name-service-error-type code) :name name :reason (resolver-message code))))

(defun answered-host (answer)
  (let ((octets (make-octets (slot answer 'length))) (sap (slot answer 'address)))
    (dotimes (index (length octets) (first (decode-inet-address octets)))
      (setf (aref octets index) (sap-ref-8 sap index)))))

(defun get-host-by-name (host-name)
  "Two HOST-ENTs for HOST-NAME, which may be a numeric address: one for IPv4 and one for IPv6."
  (declare (type string host-name))
  (when (find (code-char 0) host-name)
    (check-resolution +eai-noname+ host-name))
  (with-alien ((hints (struct address-information)))
    (setf (slot hints 'flags) +ai-canonname+ (slot hints 'family) +af-unspec+
          (slot hints 'type) +sock-stream+ (slot hints 'protocol) 0 (slot hints 'length) 0
          (slot hints 'address) (int-sap 0) (slot hints 'name) nil (slot hints 'next) nil)
    (multiple-value-bind (code answers) (resolve host-name nil (addr hints))
      (check-resolution code host-name)
      (flet ((entry (family)
               (make-instance 'host-ent
                              :name (or (slot answers 'name) host-name) :type family
                              :addresses (remove-duplicates
                                          (loop for answer = answers then (slot answer 'next)
                                                until (null-alien answer)
                                                when (= (slot answer 'family) family)
                                                  collect (answered-host answer))
                                          :test #'equalp :from-end t))))
        (unwind-protect (values (entry +af-inet+) (entry +af-inet6+))
          (free-answers answers))))))

(defun get-host-by-address (address)
  "A HOST-ENT with the name of ADDRESS, which is a vector of 4 or 16 octets."
  (let* ((family (if (= (length address) 16) +af-inet6+ +af-inet+))
         (octets (encode-inet-address family address)))
    (with-alien ((name (array char 1025)))
      (with-pinned-objects (octets)
        (check-resolution (alien-funcall (extern-alien "getnameinfo"
                                                       (function int (* t) int (* t) int
                                                                 (* t) int int))
                                         (vector-sap octets) (length octets) name 1025 nil 0
                                         +ni-namereqd+)
                          address))
      (make-instance 'host-ent :name (cast name utf8-string) :type family
                               :addresses (list (first (decode-inet-address octets)))))))

(define-alien-type nil (struct protocol-entry (name c-string) (aliases (* c-string)) (number int)))

(defun get-protocol-by-name (name)
  "The number of the protocol called NAME, a string or a keyword, then its usual name and aliases."
  (let* ((name (string-downcase name))
         (usual (assoc name `(("ip" ,+ipproto-ip+) ("icmp" ,+ipproto-icmp+) ("tcp" ,+ipproto-tcp+)
                              ("udp" ,+ipproto-udp+))
                       :test #'string=)))
    ;; A small system may lack the file that lists them.
    (when usual
      (return-from get-protocol-by-name (values (second usual) name (list (string-upcase name)))))
    (with-alien ((entry (struct protocol-entry)) (text (array char 1024)) (found (* t) nil))
      (alien-funcall (extern-alien "getprotobyname_r"
                                   (function int c-string (* t) (* t) size-t (* t)))
                     name (addr entry) text 1024 (addr found))
      (when (null-alien found)
        (error 'unknown-protocol :name name))
      (values (slot entry 'number) (slot entry 'name)
              (loop for index from 0
                    for alias = (deref (slot entry 'aliases) index)
                    while alias collect alias)))))
