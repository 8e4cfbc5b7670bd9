;;;; A server of our own on loopback: single requests, and then half a minute of wrk.

(in-package "CORTEN-TEST")
(push :hunchentoot-no-ssl *features*)
(needs-programs "wrk")
(needs "hunchentoot")

(hunchentoot:define-easy-handler (hello :uri "/hello") (name)
  (setf (hunchentoot:content-type*) "text/plain")
  (format nil "Hello, ~A!" name))

(defvar *log* (make-string-output-stream))
(hunchentoot:define-easy-handler (broken :uri "/broken") () (error "On purpose."))

(defvar *server*
  (hunchentoot:start (make-instance 'hunchentoot:easy-acceptor
                                    :address "127.0.0.1" :port 0 :access-log-destination nil
                                    :message-log-destination *log*
                                    :document-root (directory-namestring *load-truename*))))

(defun fetch (path)
  "The status, and the last line of the body."
  (usocket:with-client-socket (socket stream "127.0.0.1" (hunchentoot:acceptor-port *server*)
                                      :timeout 30)
    (format stream "GET ~A HTTP/1.0~C~%~:*~C~%" path #\Return)
    (force-output stream)
    (let ((lines (uiop:slurp-stream-lines stream)))
      (values (parse-integer (first lines) :start 9 :end 12) (first (last lines))))))

(deftest handler (fetch "/hello?name=you") 200 "Hello, you!")
(deftest static-file (fetch "/hunchentoot.lisp") 200 "(hunchentoot:stop *server*)")
(deftest missing-file (values (fetch "/no*such[file")) 404)
(deftest logged-backtrace
    (values (values (fetch "/broken")) (and (search "BROKEN" (get-output-stream-string *log*)) t))
  500 t)

(defun tracer () (list (trivial-backtrace:backtrace-string)))
(deftest mapped-backtrace (and (search "TRACER" (first (tracer))) t) t)

(defun apply-load (seconds)
  "Whether wrk had answers and no error, and the bytes in use afterwards."
  (let ((report (uiop:run-program (list "wrk" "-t1" "-c50" "--timeout" "20s"
                                        (format nil "-d~Ds" seconds)
                                        (format nil "http://127.0.0.1:~D/hello?name=wrk"
                                                (hunchentoot:acceptor-port *server*)))
                                  :output :string)))
    (write-string report)
    (sb-ext:gc :full t)
    (values (and (search "Requests/sec" report)
                 (notany (lambda (bad) (search bad report))
                         '("Socket errors" "Non-2xx" " 0 requests")))
            (sb-kernel:heap-statistic :bytes-in-use))))

(deftest fifty-connections
    (multiple-value-bind (first-p before) (apply-load 2)
      (multiple-value-bind (second-p after) (apply-load 30)
        (values first-p second-p (< (- after before) (* 16 1024 1024)))))
  t t t)

(hunchentoot:stop *server*)
