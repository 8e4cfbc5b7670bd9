;;;; usocket's own tests reach the Internet as they load, so these stand in for them.

(in-package "CORTEN-TEST")
(needs "usocket")

(defmacro with-connection ((client server &rest options) &body body)
  `(usocket:with-socket-listener (listener "127.0.0.1" 0)
     (usocket:with-connected-socket
         (,client (usocket:socket-connect "localhost" (usocket:get-local-port listener) ,@options))
       (usocket:with-connected-socket (,server (usocket:socket-accept listener))
         ,@body))))

(deftest stream-and-waiting
    (with-connection (client server :timeout 10 :nodelay t)
      (values (values (usocket:wait-for-input server :timeout 0 :ready-only t))
              (progn (write-line "hello" (usocket:socket-stream client))
                     (force-output (usocket:socket-stream client))
                     (equal (usocket:wait-for-input (list client server) :timeout 10 :ready-only t)
                            (list server)))
              (values (read-line (usocket:socket-stream server)))
              (= (usocket:get-peer-port server) (usocket:get-local-port client))
              (usocket:socket-option client :tcp-nodelay)))
  nil t "hello" t t)

(deftest receive-timeout
    (handler-case (with-connection (client server)
                    (setf (usocket:socket-option server :receive-timeout) 0.01)
                    (read-char (usocket:socket-stream server)))
      (usocket:timeout-error () :timeout))
  :timeout)

(deftest datagrams
    (usocket:with-connected-socket
        (server (usocket:socket-connect nil nil :protocol :datagram :local-host "127.0.0.1"))
      (usocket:with-connected-socket
          (client (usocket:socket-connect #(127 0 0 1) (usocket:get-local-port server)
                                          :protocol :datagram))
        (usocket:socket-send client #(1 2 3 4) 2 :offset 1)
        (usocket:wait-for-input server :timeout 10)
        (butlast (multiple-value-list (usocket:socket-receive server nil 2)))))
  (#(2 3) 2 #(127 0 0 1)))

(deftest refused
    (let ((deaf (sb-bsd-sockets:socket-bind (make-instance 'sb-bsd-sockets:inet-socket)
                                            #(127 0 0 1) 0)))
      (unwind-protect
           (loop for timeout in '(nil 10)
                 collect (handler-case (usocket:socket-connect
                                        "127.0.0.1" (nth-value 1 (sb-bsd-sockets:socket-name deaf))
                                        :timeout timeout)
                           (usocket:connection-refused-error () :refused)))
        (sb-bsd-sockets:socket-close deaf)))
  (:refused :refused))

(deftest in-use
    (usocket:with-socket-listener (listener "127.0.0.1" 0)
      (handler-case (usocket:socket-listen "127.0.0.1" (usocket:get-local-port listener))
        (usocket:address-in-use-error () :in-use)))
  :in-use)
