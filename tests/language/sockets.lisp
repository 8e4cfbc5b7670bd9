;;;; Sockets, on loopback only.  No wait is without a bound.

(defpackage "CORTEN-SOCKET-TEST" (:use "COMMON-LISP" "CORTEN-TEST" "SB-BSD-SOCKETS"))
(in-package "CORTEN-SOCKET-TEST")

(defparameter *loopback* #(127 0 0 1))

(defmacro with-sockets (bindings &body body)
  (if bindings
      `(let (,(first bindings))
         (unwind-protect (with-sockets ,(rest bindings) ,@body)
           (socket-close ,(caar bindings) :abort t)))
      `(progn ,@body)))

(defun bound (class type &rest address)
  (apply #'socket-bind (make-instance class :type type) address))

(defun name-of (socket) (multiple-value-list (socket-name socket)))

(defmacro with-connection
    ((client server &optional (class ''inet-socket) (address '(list *loopback* 0)))
     &body body)
  `(with-sockets ((listener (socket-listen (apply #'bound ,class :stream ,address) 1))
                  (,client (apply #'socket-connect (make-instance ,class :type :stream)
                                  (name-of listener)))
                  (,server (socket-accept listener)))
     ,@body))

(defun stream-of (socket &rest options)
  (apply #'socket-make-stream socket (append options '(:input t :output t :timeout 10))))

(defun echo (class &rest address)
  (with-connection (client server class address)
    (write-line "there" (stream-of client :buffering :line))
    (write-string (reverse (read-line (stream-of server))) (stream-of server))
    (close (stream-of server))
    (values (read-line (stream-of client)) (socket-open-p server) (socket-open-p client))))

(defun unique-name () (format nil "corten-~D" (random (ash 1 60) (make-random-state t))))

(deftest tcp (echo 'inet-socket *loopback* 0) "ereht" nil t)
(deftest abstract (echo 'local-abstract-socket (unique-name)) "ereht" nil t)
(deftest local
    (let ((name (format nil "/tmp/~A" (unique-name))))
      (unwind-protect (echo 'local-socket name) (delete-file name)))
  "ereht" nil t)

(if (ignore-errors (socket-close (bound 'inet6-socket :stream (make-inet6-address "::1") 0)) t)
    (deftest tcp6 (echo 'inet6-socket (make-inet6-address "::1") 0) "ereht" nil t)
    (format t "~&Skipping IPv6: the loopback interface has no such address.~%"))

(deftest ends
    (with-connection (client server)
      (values (equalp (name-of client) (multiple-value-list (socket-peername server)))
              (values (socket-name server))
              (and (search "127.0.0.1:" (princ-to-string client)) t)))
  t #(127 0 0 1) t)

(deftest datagrams
    (with-sockets ((a (bound 'inet-socket :datagram *loopback* 0))
                   (b (bound 'inet-socket :datagram *loopback* 0)))
      (values (socket-receive b nil 4 :dontwait t)
              (socket-send a "hello!" 5 :address (name-of b))
              (sb-sys:wait-until-fd-usable (socket-file-descriptor b) :input 10)
              (values (socket-receive b nil 2 :peek t :dontwait t :element-type '(unsigned-byte 8)))
              (multiple-value-bind (buffer length host port) (socket-receive b nil 4 :dontwait t)
                (list buffer length (equalp (list host port) (name-of a))))))
  nil 5 t #(104 101) ("hell" 5 t))

(deftest characters-and-octets
    (with-connection (client server)
      (let ((out (stream-of client :element-type :default :buffering :none))
            (in (stream-of server :element-type :default)))
        (write-line "a" out)
        (write-byte 255 out)
        (write-sequence (coerce '(1 2) '(vector (unsigned-byte 8))) out)
        (socket-shutdown client :direction :output)
        (values (read-line in) (read-byte in) (read-byte in) (read-byte in)
                (read-byte in nil :end))))
  "a" 255 1 2 :end)

(deftest reading-leaves-output-alone
    (with-connection (client server)
      (write-char #\a (stream-of client))
      (write-char #\b (stream-of server :buffering :none))
      (values (read-char (stream-of client)) (listen (stream-of server))))
  #\b nil)

(deftest input-timeout
    (with-connection (client server)
      (let ((in (stream-of server :timeout 1/100)))
        (values (handler-case (read-char in) (sb-sys:io-timeout () :timeout))
                (progn (socket-send client "x" nil)
                       (setf (sb-sys:fd-stream-timeout in) 10)
                       (read-char in)))))
  :timeout #\x)

(deftest-error output-timeout sb-ext:timeout
  (with-connection (client server)
    (loop with out = (stream-of client :timeout 0.01)
          repeat 10000
          do (write-string (make-string 10000 :initial-element #\x) out))))

(deftest non-blocking
    (with-sockets ((listener (socket-listen (bound 'inet-socket :stream *loopback* 0) 1)))
      (values (non-blocking-mode listener) (setf (non-blocking-mode listener) t)
              (socket-accept listener)
              (sb-sys:wait-until-fd-usable (socket-file-descriptor listener) :input 0)))
  nil t nil nil)

(deftest options
    (with-sockets ((socket (make-instance 'inet-socket :type :stream :protocol :tcp)))
      (setf (sockopt-tcp-nodelay socket) t (sockopt-tcp-keepcnt socket) 3)
      (values (sockopt-tcp-nodelay socket) (sockopt-reuse-address socket)
              (sockopt-tcp-keepcnt socket) (sockopt-error socket)))
  t nil 3 0)

;;; The port is ours and nothing listens on it.
(deftest-error refused connection-refused-error
  (with-sockets ((deaf (bound 'inet-socket :stream *loopback* 0))
                 (client (make-instance 'inet-socket)))
    (apply #'socket-connect client (name-of deaf))))

(deftest-error in-use address-in-use-error
  (with-sockets ((first (bound 'inet-socket :stream *loopback* 0))
                 (second (make-instance 'inet-socket)))
    (apply #'socket-bind second (name-of first))))

(deftest-error closed bad-file-descriptor-error
  (socket-name (with-sockets ((socket (make-instance 'inet-socket))) socket)))
(deftest-error not-connected not-connected-error
  (with-sockets ((socket (make-instance 'inet-socket))) (socket-peername socket)))
(deftest-error address-as-text type-error (bound 'inet-socket :stream "127.0.0.1" 0))
(deftest-error port-range type-error (bound 'inet-socket :stream *loopback* 65536))
(deftest-error long-name error (bound 'local-socket :stream (make-string 200 :initial-element #\a)))
(deftest-error length-past-buffer type-error
  (with-connection (client server) (socket-send client "ab" 3)))

(deftest parsed-addresses (values (make-inet-address "127.0.0.2") (make-inet6-address "::102"))
  #(127 0 0 2) #(0 0 0 0 0 0 0 0 0 0 0 0 0 0 1 2))
(deftest-error malformed-address error (make-inet-address "127.0.0.256"))

(deftest lookup
    (values (host-ent-address (get-host-by-name "localhost"))
            (mapcar #'host-ent-addresses (multiple-value-list (get-host-by-name "127.0.0.3")))
            (length (host-ent-address (nth-value 1 (get-host-by-name "::1"))))
            (host-ent-address (get-host-by-address *loopback*))
            (values (get-protocol-by-name :udp)))
  #(127 0 0 1) ((#(127 0 0 3)) ()) 16 #(127 0 0 1) 17)
(deftest-error protocol-name unknown-protocol (get-protocol-by-name "no-such-protocol"))

;;;; Threads

;;; More is sent each way than the kernel holds, so reading and writing have to overlap.
(deftest full-duplex
    (with-connection (client server)
      (flet ((writer (socket)
               (let ((out (stream-of socket :timeout 60)))
                 (sb-thread:make-thread
                  (lambda () (dotimes (n 20000 (finish-output out)) (format out "~500D~%" n))))))
             (reads-all-p (socket)
               (loop for n below 20000
                     always (= n (parse-integer (read-line (stream-of socket)))))))
        (let* ((writers (list (writer client) (writer server)))
               (reader (sb-thread:make-thread #'reads-all-p :arguments (list server))))
          (multiple-value-prog1 (values (reads-all-p client) (sb-thread:join-thread reader))
            (mapc #'sb-thread:join-thread writers)))))
  t t)

(deftest waits-can-be-interrupted
    (with-connection (client server)
      (loop for wait in (list (lambda () (socket-accept listener))
                              (lambda () (socket-receive server nil 1))
                              (lambda () (read-char (stream-of client :timeout nil))))
            collect (handler-case (sb-ext:with-timeout 0.01 (funcall wait))
                      (sb-ext:timeout () :interrupted))))
  (:interrupted :interrupted :interrupted))
