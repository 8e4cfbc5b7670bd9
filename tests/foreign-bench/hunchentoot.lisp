;;;; Serves 50 connections of wrk on loopback for 30 seconds: LISP --script FILE
;;;; It needs only ASDF, so it runs on SBCL too.

(require :asdf)
(push :hunchentoot-no-ssl *features*)
(let ((*compile-verbose* nil))
  (handler-bind ((warning #'muffle-warning))
    (asdf:load-system "hunchentoot")))

(hunchentoot:define-easy-handler (hello :uri "/hello") (name)
  (setf (hunchentoot:content-type*) "text/plain")
  (format nil "Hello, ~A!" name))

(defun resident-memory ()
  (find "VmRSS" (uiop:read-file-lines "/proc/self/status") :test #'uiop:string-prefix-p))

(defun measure (server seconds)
  (let* ((start (get-internal-run-time))
         (report (uiop:run-program (list "wrk" "-t1" "-c50" (format nil "-d~Ds" seconds)
                                         (format nil "http://127.0.0.1:~D/hello?name=wrk"
                                                 (hunchentoot:acceptor-port server)))
                                   :output :lines))
         (requests (parse-integer (find " requests in " report :test #'search) :junk-allowed t)))
    (format t "~{~A~%~}~,1F microseconds of processor time a request~%~A~%" report
            (/ (* 1d6 (- (get-internal-run-time) start)) internal-time-units-per-second requests)
            (resident-memory))))

(let ((server (hunchentoot:start (make-instance 'hunchentoot:easy-acceptor
                                                :address "127.0.0.1" :port 0
                                                :access-log-destination nil
                                                :message-log-destination nil))))
  (measure server 3)
  (measure server 30)
  (uiop:quit))
