;;;; Sockets: making, connecting and closing them, and their streams.
;;;;
;;;; A socket keeps its descriptor in a cell that its finalizer shares, and a closed socket has -1
;;;; there.  So a number that the system has given out again is never used or closed by mistake.

(in-package "SB!BSD-SOCKETS")

(define-exports #:sb!bsd-sockets
  #:socket #:inet-socket #:inet6-socket #:local-socket #:local-abstract-socket #:socket-family
  #:socket-protocol #:socket-type #:socket-file-descriptor #:socket-bind #:socket-listen
  #:socket-accept #:socket-connect #:socket-name #:socket-peername #:socket-open-p #:socket-close
  #:socket-shutdown #:socket-make-stream #:socket-send #:socket-receive)

(defstruct (handle (:constructor make-handle (descriptor)) (:copier nil) (:predicate nil))
  (descriptor -1 :type fixnum)
  (owned-p t :type boolean))            ; false once a stream answers for closing it

(defclass socket ()
  ((handle :initform (make-handle -1) :reader socket-handle :type handle)
   (family :reader socket-family :type fixnum :documentation "The number of the address family.")
   (type :initarg :type :initform :stream :reader socket-type :type (member :stream :datagram)
         :documentation ":STREAM or :DATAGRAM.")
   (protocol :initarg :protocol :initform 0 :reader socket-protocol
             :documentation "A number, or a name for GET-PROTOCOL-BY-NAME.")
   (stream :initform nil :accessor socket-stream :type (or null stream)))
  (:documentation "An end point for communication.  Only its subclasses can be made."))

(defclass inet-socket (socket) ((family :initform +af-inet+))
  (:documentation "A socket whose addresses are four octets and a port."))

(defclass inet6-socket (socket) ((family :initform +af-inet6+))
  (:documentation "A socket whose addresses are sixteen octets and a port."))

(defclass local-socket (socket) ((family :initform +af-unix+))
  (:documentation "A socket whose addresses are the names of files."))

(defclass local-abstract-socket (local-socket) ()
  (:documentation "A local socket whose addresses are strings that name no file."))

(defun close-handle (handle)
  (let ((descriptor (handle-descriptor handle)))
    (when (and (>= descriptor 0) (eql (cas (handle-descriptor handle) descriptor -1) descriptor))
      (system-call +sys-close+ descriptor))))

(defmethod initialize-instance :after ((socket socket) &key descriptor)
  (unless (slot-boundp socket 'family)
    (error "A socket needs a family.  Make an INET-SOCKET, an INET6-SOCKET or a LOCAL-SOCKET."))
  (let ((handle (socket-handle socket))
        (protocol (socket-protocol socket))
        (type (ecase (socket-type socket) (:stream +sock-stream+) (:datagram +sock-dgram+))))
    (finalize socket (lambda () (when (handle-owned-p handle) (close-handle handle))) :dont-save t)
    (setf (handle-descriptor handle)
          (or descriptor
              (checked (system-call +sys-socket+ (socket-family socket) (logior type +sock-cloexec+)
                                    (if (integerp protocol)
                                        protocol
                                        (get-protocol-by-name protocol)))
                       "make a socket")))))

(defgeneric socket-file-descriptor (socket)
  (:documentation "The descriptor of SOCKET, or -1 once it is closed.")
  (:method ((socket socket)) (handle-descriptor (socket-handle socket))))

(defgeneric socket-open-p (socket)
  (:documentation "Whether neither SOCKET nor its stream has been closed.")
  (:method ((socket socket)) (>= (socket-file-descriptor socket) 0)))

(defgeneric socket-close (socket &key abort)
  (:documentation "Closes SOCKET, and its stream if it has one.  ABORT discards buffered output.")
  (:method ((socket socket) &key abort)
    (if (socket-stream socket)
        (close (socket-stream socket) :abort abort)
        (close-handle (socket-handle socket)))
    nil))

(defgeneric socket-shutdown (socket &key direction)
  (:documentation "Ends the traffic of SOCKET in DIRECTION, which is :INPUT, :OUTPUT or :IO.")
  (:method ((socket socket) &key direction)
    (checked (system-call +sys-shutdown+ (socket-file-descriptor socket)
                          (ecase direction
                            (:input +shut-rd+) (:output +shut-wr+) (:io +shut-rdwr+)))
             "shut down ~S" socket)
    nil))

;;;; Addresses

(defun encode-address (socket address)
  (if (typep socket 'local-socket)
      (apply #'encode-local-address (typep socket 'local-abstract-socket) address)
      (apply #'encode-inet-address (socket-family socket) address)))

(declaim (inline make-integer-cell))
(defun make-integer-cell (value)
  (make-array 1 :element-type '(signed-byte 32) :initial-element value))

(defmacro with-address-result ((octets length) form)
  "The result of FORM, which has the system fill in OCTETS and LENGTH, and then that address."
  `(let ((,octets (make-octets +address-room+)) (,length (make-integer-cell +address-room+)))
     (values ,form (decode-address ,octets (if (zerop (aref ,octets 0)) 0 (aref ,length 0))))))

(defun end-address (number socket)
  "The result of the system call NUMBER, which asks for one end of SOCKET, and that address."
  (with-address-result (octets length)
    (system-call (the fixnum number) (socket-file-descriptor socket) (:at octets) (:at length))))

(defun checked-address (number socket end)
  (multiple-value-bind (result address) (end-address number socket)
    (checked result "find the ~A address of ~S" end socket)
    (values-list address)))

(defgeneric socket-name (socket)
  (:documentation "The address of SOCKET, as values: a host and a port, or a name.")
  (:method ((socket socket)) (checked-address +sys-getsockname+ socket "local")))

(defgeneric socket-peername (socket)
  (:documentation "The address to which SOCKET is connected, as values.")
  (:method ((socket socket)) (checked-address +sys-getpeername+ socket "remote")))

(defun describe-ends (socket)
  (flet ((end (number)
           (multiple-value-bind (result address) (end-address number socket)
             (and (zerop result) (first address) (describe-address address)))))
    (format nil "socket~@[ ~A~]~@[ to ~A~]" (end +sys-getsockname+) (end +sys-getpeername+))))

(defmethod print-object ((socket socket) stream)
  (print-unreadable-object (socket stream :type t :identity t)
    (write-string (if (socket-open-p socket)
                      (string-left-trim " " (subseq (describe-ends socket) 6))
                      "closed")
                  stream)))

;;;; Connections

(defgeneric socket-bind (socket &rest address)
  (:documentation "Gives SOCKET its ADDRESS.  With port 0 the system chooses one.")
  (:method ((socket socket) &rest address)
    (let ((octets (encode-address socket address)))
      (checked (system-call +sys-bind+ (socket-file-descriptor socket) (:at octets) (length octets))
               "bind a socket to ~A" (describe-address address))
      socket)))

(defgeneric socket-listen (socket backlog)
  (:documentation "Lets SOCKET take connections, of which BACKLOG may wait for SOCKET-ACCEPT.")
  (:method ((socket socket) backlog)
    (checked (system-call +sys-listen+ (socket-file-descriptor socket)
                          (the (signed-byte 32) backlog))
             "listen on ~S" socket)
    socket))

(defgeneric socket-accept (socket)
  (:documentation "A socket for the next connection to SOCKET, and then the peer's address.
In non-blocking mode it returns NIL rather than wait.")
  (:method ((socket socket))
    (multiple-value-bind (descriptor address)
        (with-address-result (octets length)
          (checked (system-call +sys-accept4+ (socket-file-descriptor socket) (:at octets)
                                (:at length) +sock-cloexec+)
                   "accept a connection on ~S" socket))
      (and descriptor
           (apply #'values
                  (make-instance (class-of socket) :type (socket-type socket) :descriptor descriptor
                                                   :protocol (socket-protocol socket))
                  address)))))

(defgeneric socket-connect (socket &rest address)
  (:documentation "Connects SOCKET to ADDRESS.  In non-blocking mode it signals
OPERATION-IN-PROGRESS rather than wait.")
  (:method ((socket socket) &rest address)
    ;; After an interrupt, Linux lets the same call wait for the attempt that is under way.
    (let ((octets (encode-address socket address)))
      (unless (checked (system-call +sys-connect+ (socket-file-descriptor socket) (:at octets)
                                    (length octets))
                       "connect to ~A" (describe-address address))
        (socket-error (format nil "connect to ~A" (describe-address address)) +eagain+))
      socket)))

;;;; Streams

(defgeneric socket-make-stream (socket &key input output element-type external-format buffering
                                         timeout auto-close serve-events)
  (:documentation "The stream of SOCKET, made as by MAKE-FD-STREAM if it has none yet.  Closing
either closes both.")
  (:method ((socket socket) &key input output (element-type 'character) (external-format :default)
                              (buffering :full) timeout auto-close serve-events)
    (declare (ignore serve-events))
    (unless (socket-open-p socket)
      (socket-error "make a stream for a closed socket" +ebadf+))
    (or (socket-stream socket)
        (let ((stream (make-fd-stream (socket-file-descriptor socket)
                                      :input input :output output :element-type element-type
                                      :external-format external-format :buffering buffering
                                      :timeout timeout :name (describe-ends socket))))
          ;; Through this function the stream keeps the socket alive, and so its finalizer waits.
          (after-closing stream (lambda () (setf (handle-descriptor (socket-handle socket)) -1)))
          (setf (handle-owned-p (socket-handle socket)) (and auto-close t)
                (socket-stream socket) stream)))))

;;;; Messages

(defmacro flags (&rest pairs)
  `(logior ,@(loop for (test flag) on pairs by #'cddr collect `(if ,test ,flag 0))))

(defun message-length (buffer length)
  (unless (typep length `(or null (integer 0 ,(length buffer))))
    (signal-type-error length `(or null (integer 0 ,(length buffer)))))
  (or length (length buffer)))

(defgeneric socket-send (socket buffer length &key address external-format oob eor dontroute
                                                dontwait nosignal confirm more)
  (:documentation "Sends LENGTH elements, or all, of BUFFER: a string, or a vector of octets.
ADDRESS is a list.  Returns how many octets were sent, or NIL rather than wait if it may not.")
  (:method ((socket socket) buffer length &key address (external-format :default) oob eor dontroute
                                            dontwait nosignal confirm more)
    (let* ((end (message-length buffer length))
           (octets (etypecase buffer
                     (string (string-to-octets buffer :end end :external-format external-format))
                     (octets buffer)
                     (vector (coerce (subseq buffer 0 end) 'octets))))
           (to (and address (encode-address socket address))))
      (checked (system-call +sys-sendto+ (socket-file-descriptor socket) (:at octets)
                            (if (eq octets buffer) end (length octets))
                            (flags oob +msg-oob+ eor +msg-eor+ dontroute +msg-dontroute+
                                   dontwait +msg-dontwait+ nosignal +msg-nosignal+
                                   confirm +msg-confirm+ more +msg-more+)
                            (:at to) (length to))
               "send on ~S" socket))))

(defgeneric socket-receive (socket buffer length &key oob peek waitall dontwait element-type)
  (:documentation "Receives up to LENGTH octets into BUFFER; either may be NIL.  A string gets a
character for each octet.  Returns the buffer, the length of the message, which for a datagram may
exceed what was kept, and the sender's address; or NIL if it may not wait and would have to.")
  (:method ((socket socket) buffer length &key oob peek waitall dontwait (element-type 'character))
    (unless (or buffer length)
      (error "SOCKET-RECEIVE needs a buffer or a length."))
    (let* ((buffer (or buffer (make-array length :element-type element-type)))
           (end (message-length (the vector buffer) length))
           (data (if (typep buffer 'octets) buffer (make-octets end))))
      (multiple-value-bind (count address)
          (with-address-result (from from-length)
            (checked (system-call +sys-recvfrom+ (socket-file-descriptor socket) (:at data) end
                                  (flags oob +msg-oob+ peek +msg-peek+ waitall +msg-waitall+
                                         dontwait +msg-dontwait+
                                         (eq (socket-type socket) :datagram) +msg-trunc+)
                                  (:at from) (:at from-length))
                     "receive on ~S" socket))
        (when count
          (unless (eq data buffer)
            (dotimes (index (min count end))
              (setf (aref buffer index)
                    (if (stringp buffer) (code-char (aref data index)) (aref data index)))))
          (apply #'values buffer count address))))))
