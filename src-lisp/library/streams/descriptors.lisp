;;;; Streams over descriptors that the program already has, and waiting for descriptors.
;;;;
;;;; A timeout bounds each wait for progress, not a whole operation.  It leaves the descriptor's own
;;;; modes alone, since other processes may share those.

(in-package "SB!IMPL")

(define-exports #:sb!sys
  #:make-fd-stream #:fd-stream #:fd-stream-p #:fd-stream-fd #:fd-stream-timeout #:io-timeout
  #:wait-until-fd-usable #:wait-until-fds-usable)
(define-exports #:sb!kernel #:after-closing)

(define-condition io-timeout (stream-error timeout)
  ((direction :initarg :direction :reader io-timeout-direction)
   (limit :initarg :limit :reader io-timeout-limit))
  (:report (lambda (condition stream)
             (format stream "No ~(~A~) was possible on ~S for ~A seconds."
                     (io-timeout-direction condition) (stream-error-stream condition)
                     (io-timeout-limit condition))))
  (:documentation "A stream has waited for as long as its timeout."))

;;;; Waiting

(defun poll-until (requests count timeout)
  "Whether one of COUNT requests to poll was met within TIMEOUT seconds."
  (declare (type (simple-array (signed-byte 32) (*)) requests) (type index count))
  (let* ((left (and timeout (ceiling (* (min timeout (ash 1 40)) 1000))))
         (deadline (and left (plusp left) (+ (get-internal-real-time) (* left 1000)))))
    (loop (let ((result (with-pinned-objects (requests)
                          (%runtime-call :system-call +sys-poll+ (%vector-address requests) count
                                         (the fixnum (if left (min left #x7fffffff) -1)) 0 0 0))))
            (cond ((plusp result) (return t))
                  ((and (minusp result) (/= result (- +eintr+)))
                   (error "Cannot wait for descriptors: ~A." (error-string result))))
            (when deadline
              (setq left (max 0 (ceiling (- deadline (get-internal-real-time)) 1000))))
            (when (and (eql left 0) (zerop result))
              (return nil))))))

(declaim (ftype (function (list (member :input :output) &optional (or null (real 0)))
                          (values list &optional))
                wait-until-fds-usable))
(defun wait-until-fds-usable (descriptors direction &optional timeout)
  "Those of DESCRIPTORS on which a transfer in DIRECTION would not wait, as soon as there are any.
NIL if there are none after TIMEOUT seconds."
  ;; A request is a descriptor, then 16 bits of what is wanted and 16 of what has happened.
  (let* ((count (length descriptors))
         (requests (make-array (* 2 count) :element-type '(signed-byte 32))))
    (loop for descriptor in descriptors
          for index from 0 by 2
          do (setf (aref requests index) (the (unsigned-byte 31) descriptor)
                   (aref requests (1+ index)) (if (eq direction :input) +pollin+ +pollout+)))
    (and (poll-until requests count timeout)
         (loop for descriptor in descriptors
               for index from 1 by 2
               unless (zerop (ash (aref requests index) -16)) collect descriptor))))

(defun wait-until-fd-usable (descriptor direction &optional timeout serve-events)
  "Waits until a transfer in DIRECTION, :INPUT or :OUTPUT, on DESCRIPTOR would not wait, and returns
true.  It returns false after TIMEOUT seconds.  SERVE-EVENTS makes no difference."
  (declare (ignore serve-events))
  (and (wait-until-fds-usable (list descriptor) direction timeout) t))

;;;; Timeouts

(defconstant +atomic-write-octets+ 4096 "So much can be written at once to a pipe that has room.")

(defun transfer-in-time (number stream octets start end)
  (declare (type file-stream stream) (type octet-buffer octets) (type index start end))
  (let* ((descriptor (%file-descriptor stream))
         (direction (if (eql number +sys-read+) :input :output))
         (timeout (fd-stream-timeout stream direction)))
    (flet ((wait ()
             (unless (wait-until-fd-usable descriptor direction timeout)
               (error 'io-timeout :stream stream :direction direction :limit timeout))))
      (cond ((null timeout) (transfer-octets number descriptor octets start end))
            ((eq direction :input) (wait) (transfer-octets number descriptor octets start end))
            (t (let ((result (with-pinned-objects (octets)
                               (%runtime-call :system-call +sys-sendto+ descriptor
                                              (%word+ (%vector-address octets) start) (- end start)
                                              +msg-dontwait+ 0 0))))
                 (cond ((= result (- +eagain+)) (wait) nil)
                       ((= result (- +eintr+)) nil)
                       ((/= result (- +enotsock+)) result)
                       (t (wait)
                          (transfer-octets number descriptor octets start
                                           (min end (+ start +atomic-write-octets+)))))))))))

(defun fd-stream-timeout (stream &optional (direction :input))
  "NIL, or how many seconds STREAM waits in DIRECTION before it signals IO-TIMEOUT.  It is a place."
  (ecase direction
    (:input (%file-input-timeout stream))
    (:output (%file-output-timeout stream))))

(defun (setf fd-stream-timeout) (seconds stream &optional (direction :input))
  (when seconds
    (setf (%file-transferrer stream) #'transfer-in-time))
  (ecase direction
    (:input (setf (%file-input-timeout stream) seconds))
    (:output (setf (%file-output-timeout stream) seconds))))

;;;; Streams

(deftype fd-stream ()
  "A stream over a file descriptor."
  'file-stream)

(defun fd-stream-p (object)
  "Whether OBJECT is a stream over a file descriptor."
  (typep object 'fd-stream))

(defun fd-stream-fd (stream)
  "The file descriptor of STREAM."
  (%file-descriptor stream))

(defun after-closing (stream function)
  "Has FUNCTION called once the descriptor of STREAM has been closed."
  (let ((earlier (%file-finisher stream)))
    (setf (%file-finisher stream)
          (lambda (abort)
            (funcall function)
            (when earlier
              (funcall earlier abort))))))

(defun close-when-collected (stream)
  (let ((open (list (%file-descriptor stream))))
    (after-closing stream (lambda () (setf (first open) nil)))
    (finalize stream (lambda () (when (first open) (file-call +sys-close+ (first open))))
              :dont-save t)))

(defun make-fd-stream (descriptor &key input output (element-type 'character) (buffering :full)
                                    (external-format :default) timeout name auto-close serve-events)
  "A stream over the open file DESCRIPTOR, which closing the stream closes.  BUFFERING is :FULL,
:LINE or :NONE.  With the ELEMENT-TYPE :DEFAULT it transfers both characters and octets.  A wait of
TIMEOUT seconds signals IO-TIMEOUT.  With AUTO-CLOSE, collecting the stream closes DESCRIPTOR.
SERVE-EVENTS makes no difference."
  (declare (type (unsigned-byte 31) descriptor) (type (member :full :line :none) buffering)
           (ignore serve-events))
  (let ((stream (make-unopened-file-stream (or name (format nil "descriptor ~D" descriptor))
                                           (and (or input (not output)) t) (and output t)
                                           element-type external-format)))
    (setf (%file-descriptor stream) descriptor
          (%file-buffering stream) buffering
          (%file-duplex-p stream) (and input output (not (seek-file stream 0 +seek-cur+)))
          (fd-stream-timeout stream :input) timeout
          (fd-stream-timeout stream :output) timeout)
    (when auto-close
      (close-when-collected stream))
    stream))
