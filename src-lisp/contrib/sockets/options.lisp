;;;; The options of sockets.  Each is a place.

(in-package "SB!BSD-SOCKETS")

(define-exports #:sb!bsd-sockets
  #:non-blocking-mode #:sockopt-reuse-address #:sockopt-keep-alive #:sockopt-oob-inline
  #:sockopt-bsd-compatible #:sockopt-pass-credentials #:sockopt-debug #:sockopt-dont-route
  #:sockopt-broadcast #:sockopt-send-buffer #:sockopt-receive-buffer #:sockopt-error
  #:sockopt-tcp-nodelay #:sockopt-tcp-keepidle #:sockopt-tcp-keepintvl #:sockopt-tcp-keepcnt
  #:sockopt-tcp-user-timeout #:sockopt-ipv6-only)

(defun option-value (socket level number name)
  (let ((value (make-integer-cell 0)))
    (checked (system-call +sys-getsockopt+ (socket-file-descriptor socket) level number (:at value)
                          (:at (make-integer-cell 4)))
             "read ~A of ~S" name socket)
    (aref value 0)))

(defun set-option (socket level number name value)
  (declare (type (signed-byte 32) value))
  (checked (system-call +sys-setsockopt+ (socket-file-descriptor socket) level number
                        (:at (make-integer-cell value)) 4)
           "set ~A of ~S to ~D" name socket value))

(macrolet ((define (level &rest rows)
             `(progn
                ,@(loop for (suffix number flag-p documentation) in rows
                        for name = (symbolicate "SOCKOPT-" suffix)
                        collect `(defun ,name (socket)
                                   ,documentation
                                   (let ((value (option-value socket ,level ,number ',name)))
                                     ,(if flag-p '(/= value 0) 'value)))
                        collect `(defun (setf ,name) (value socket)
                                   (set-option socket ,level ,number ',name
                                               ,(if flag-p '(if value 1 0) 'value))
                                   value)))))
  (define +sol-socket+
    (reuse-address +so-reuseaddr+ t "Whether SOCKET may bind an address that was lately in use.")
    (keep-alive +so-keepalive+ t "Whether SOCKET probes a connection that is idle.")
    (oob-inline +so-oobinline+ t "Whether urgent data come with the rest.")
    (bsd-compatible +so-bsdcompat+ t "An option that Linux accepts and ignores.")
    (pass-credentials +so-passcred+ t "Whether messages carry the identity of their sender.")
    (debug +so-debug+ t "Whether the kernel records what SOCKET does.")
    (dont-route +so-dontroute+ t "Whether SOCKET sends only to hosts on its own networks.")
    (broadcast +so-broadcast+ t "Whether SOCKET may send to a broadcast address.")
    (send-buffer +so-sndbuf+ nil "The size in octets of the kernel's buffer for output.")
    (receive-buffer +so-rcvbuf+ nil "The size in octets of the kernel's buffer for input."))
  (define +ipproto-tcp+
    (tcp-nodelay +tcp-nodelay+ t "Whether small pieces of output are sent at once.")
    (tcp-keepidle +tcp-keepidle+ nil "The idle seconds before the first probe.")
    (tcp-keepintvl +tcp-keepintvl+ nil "The seconds between probes.")
    (tcp-keepcnt +tcp-keepcnt+ nil "How many probes may go unanswered.")
    (tcp-user-timeout +tcp-user-timeout+ nil "The milliseconds that output may go unacknowledged."))
  (define +ipproto-ipv6+
    (ipv6-only +ipv6-v6only+ t "Whether an INET6-SOCKET refuses IPv4.")))

(defun sockopt-error (socket)
  "The pending errno of SOCKET, or 0.  Reading it clears it."
  (option-value socket +sol-socket+ +so-error+ 'sockopt-error))

(defun control-socket (socket command argument)
  (checked (system-call +sys-fcntl+ (socket-file-descriptor socket) command argument)
           "reach the modes of ~S" socket))

(defgeneric non-blocking-mode (socket)
  (:documentation "Whether operations on SOCKET return rather than wait.  Its stream still waits.")
  (:method ((socket socket)) (logtest (control-socket socket +f-getfl+ 0) +o-nonblock+)))

(defgeneric (setf non-blocking-mode) (value socket)
  (:method (value (socket socket))
    (control-socket socket +f-setfl+
                    (logior (logandc2 (control-socket socket +f-getfl+ 0) +o-nonblock+)
                            (if value +o-nonblock+ 0)))
    value))
