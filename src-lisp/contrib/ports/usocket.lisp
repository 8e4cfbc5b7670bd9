;;;; A backend over SB-BSD-SOCKETS.

(:library "usocket" "0.8.3")
(:marker "usocket.asd")

(:file "condition.lisp" #xD7543728)
(:append
 (defun handle-condition (condition &optional socket host-or-ip)
   (flet ((name-error (type) (error type :host-or-ip host-or-ip)))
     (typecase condition
       (sb-sys:io-timeout (error 'timeout-error :socket socket))
       (sb-bsd-sockets:protocol-not-supported-error
        (error 'protocol-not-supported-error :socket socket))
       (sb-bsd-sockets:socket-error
        (let* ((errno (sb-bsd-sockets:socket-error-errno condition))
               (type (map-errno-error errno)))
          (if (and type (find-class type nil))
              (error type :socket socket)
              (error 'unknown-error :socket socket :real-error condition :errno errno))))
       ((or sb-bsd-sockets:host-not-found-error sb-bsd-sockets:no-address-error)
        (name-error 'ns-host-not-found-error))
       (sb-bsd-sockets:no-recovery-error (name-error 'ns-no-recovery-error))
       (sb-bsd-sockets:try-again-error (name-error 'ns-try-again-condition))
       (sb-bsd-sockets:name-service-error
        (error 'ns-unknown-error :host-or-ip host-or-ip :real-error condition)))))

 (defun get-hosts-by-name (name)
   (with-mapped-conditions (nil name)
     (loop for entry in (multiple-value-list (sb-bsd-sockets:get-host-by-name name))
           append (sb-bsd-sockets:host-ent-addresses entry))))

 (defun host-octets (host)
   (etypecase host
     (null *wildcard-host*)
     (string (get-host-by-name host))
     (integer (hbo-to-vector-quad host))
     (vector host)))

 (defun get-host-by-address (address)
   (with-mapped-conditions (nil address)
     (sb-bsd-sockets:host-ent-name (sb-bsd-sockets:get-host-by-address (host-octets address)))))

 (defun call-with-new-socket (address type function)
   "Calls FUNCTION on a socket of the family of ADDRESS, and closes that unless FUNCTION returns."
   (with-mapped-conditions (nil address)
     (let ((socket (make-instance (if (= (length address) 16)
                                      'sb-bsd-sockets:inet6-socket
                                      'sb-bsd-sockets:inet-socket)
                                  :type type)))
       (unwind-protect (prog1 (funcall function socket) (setq socket nil))
         (when socket
           (sb-bsd-sockets:socket-close socket :abort t))))))

 (defun connect-in-time (socket address port timeout)
   (when timeout
     (setf (sb-bsd-sockets:non-blocking-mode socket) t))
   (handler-case (sb-bsd-sockets:socket-connect socket address port)
     (sb-bsd-sockets:operation-in-progress ()
       (unless (sb-sys:wait-until-fd-usable (sb-bsd-sockets:socket-file-descriptor socket) :output
                                            timeout)
         (error 'timeout-error :socket nil))
       (let ((errno (sb-bsd-sockets:sockopt-error socket)))
         (unless (zerop errno)
           (sb-bsd-sockets:socket-error "connect" errno)))))
   (when timeout
     (setf (sb-bsd-sockets:non-blocking-mode socket) nil)))

 (defun wrap-connection (socket element-type &optional timeout)
   (make-stream-socket :socket socket
                       :stream (sb-bsd-sockets:socket-make-stream
                                socket :input t :output t :element-type element-type
                                       :timeout timeout)))

 (defun socket-connect (host port &key (protocol :stream) (element-type 'character) timeout
                                    deadline (nodelay nil nodelay-p) local-host local-port)
   (when deadline
     (unsupported 'deadline 'socket-connect))
   (let* ((remote (and host (host-octets host)))
          (local (and local-host (host-octets local-host))))
     (call-with-new-socket
      (or remote local) protocol
      (lambda (socket)
        (when (or local local-port)
          (sb-bsd-sockets:socket-bind socket local (or local-port *auto-port*)))
        (ecase protocol
          (:stream (when nodelay-p
                     (setf (sb-bsd-sockets:sockopt-tcp-nodelay socket) nodelay))
                   (connect-in-time socket remote port timeout)
                   (wrap-connection socket element-type timeout))
          (:datagram (when (and remote port)
                       (sb-bsd-sockets:socket-connect socket remote port))
                     (make-datagram-socket socket :connected-p (and remote port t))))))))

 (defun socket-listen (host port &key reuseaddress (reuse-address reuseaddress) (backlog 5)
                                   (element-type 'character))
   (let ((address (host-octets host)))
     (call-with-new-socket
      address :stream
      (lambda (socket)
        (setf (sb-bsd-sockets:sockopt-reuse-address socket) reuse-address)
        (sb-bsd-sockets:socket-listen (sb-bsd-sockets:socket-bind socket address port) backlog)
        (make-stream-server-socket socket :element-type element-type)))))

 (defmethod socket-accept ((usocket stream-server-usocket) &key element-type)
   (with-mapped-conditions (usocket)
     (let ((socket (sb-bsd-sockets:socket-accept (socket usocket))))
       (and socket (wrap-connection socket (or element-type (element-type usocket)))))))

 (defmethod socket-close ((usocket usocket))
   (with-mapped-conditions (usocket)
     (sb-bsd-sockets:socket-close (socket usocket))))

 (defmethod socket-shutdown ((usocket usocket) direction)
   (with-mapped-conditions (usocket)
     (sb-bsd-sockets:socket-shutdown (socket usocket) :direction direction)))

 (defmethod socket-send ((usocket datagram-usocket) buffer length &key host port (offset 0))
   (with-mapped-conditions (usocket host)
     (sb-bsd-sockets:socket-send (socket usocket) (if (zerop offset) buffer (subseq buffer offset))
                                 length :address (and host port (list (host-octets host) port)))))

 (defmethod socket-receive ((usocket datagram-usocket) buffer length
                            &key (element-type '(unsigned-byte 8)))
   (with-mapped-conditions (usocket)
     (sb-bsd-sockets:socket-receive (socket usocket) buffer length :element-type element-type)))

 (macrolet ((define (name address port function)
              `(progn (defmethod ,name ((usocket usocket))
                        (with-mapped-conditions (usocket) (,function (socket usocket))))
                      (defmethod ,address ((usocket usocket)) (values (,name usocket)))
                      (defmethod ,port ((usocket usocket)) (nth-value 1 (,name usocket))))))
   (define get-local-name get-local-address get-local-port sb-bsd-sockets:socket-name)
   (define get-peer-name get-peer-address get-peer-port sb-bsd-sockets:socket-peername))

 ;; Each wait builds its request afresh, so a wait list needs no state of the backend's.
 (defun %setup-wait-list (wait-list) wait-list)
 (defun %add-waiter (wait-list waiter) (declare (ignore wait-list)) waiter)
 (defun %remove-waiter (wait-list waiter) (declare (ignore wait-list)) waiter)

 (defun wait-for-input-internal (wait-list &key timeout)
   (flet ((descriptor (usocket)
            (if (sb-bsd-sockets:socket-open-p (socket usocket))
                (sb-bsd-sockets:socket-file-descriptor (socket usocket))
                (error 'bad-file-descriptor-error :socket usocket))))
     (let* ((waiters (wait-list-waiters wait-list))
            (descriptors (mapcar #'descriptor waiters))
            (ready (sb-sys:wait-until-fds-usable descriptors :input timeout)))
       (loop for usocket in waiters
             for descriptor in descriptors
             when (eql descriptor (first ready))
               do (pop ready)
                  (setf (state usocket) :read))))))

(:file "option.lisp" #x628B3F69)
(:in (defmethod socket-option (* (option (eql receive-timeout))))
     :after (declare (ignorable socket))
     (sb-sys:fd-stream-timeout (socket-stream usocket) :input))
(:in (defmethod * (* * (option (eql receive-timeout)))) :after (declare (ignorable socket))
     (setf (sb-sys:fd-stream-timeout (socket-stream usocket) :input) timeout))
(:in (defmethod socket-option (* (option (eql send-timeout)))) :after (declare (ignorable socket))
     (sb-sys:fd-stream-timeout (socket-stream usocket) :output))
(:in (defmethod * (* * (option (eql send-timeout)))) :after (declare (ignorable socket))
     (setf (sb-sys:fd-stream-timeout (socket-stream usocket) :output) timeout))
(:in (defmethod socket-option (* (option (eql reuse-address)))) :after (declare (ignorable socket))
     (sb-bsd-sockets:sockopt-reuse-address socket))
(:in (defmethod * (* * (option (eql reuse-address)))) :after (declare (ignorable socket))
     (setf (sb-bsd-sockets:sockopt-reuse-address socket) new-value))
(:in (defmethod socket-option (* (option (eql broadcast)))) :after (declare (ignorable socket))
     (sb-bsd-sockets:sockopt-broadcast socket))
(:in (defmethod * (* * (option (eql broadcast)))) :after (declare (ignorable socket))
     (setf (sb-bsd-sockets:sockopt-broadcast socket) new-value))
(:in (defmethod socket-option (* (option (eql tcp-nodelay)))) :after (declare (ignorable socket))
     (sb-bsd-sockets:sockopt-tcp-nodelay socket))
(:in (defmethod * (* * (option (eql tcp-nodelay)))) :after (declare (ignorable socket))
     (setf (sb-bsd-sockets:sockopt-tcp-nodelay socket) new-value))
