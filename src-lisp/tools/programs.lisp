;;;; Running other programs.
;;;;
;;;; A program gets its arguments as they are: no shell is ever involved.  A stream that has no
;;;; descriptor is read in full before the program starts, or is fed from a pipe while Lisp waits
;;;; for the program, so neither side can block the other.

(in-package "SB!IMPL")

(define-exports #:sb!ext
  #:run-program #:process #:process-p #:process-pid #:process-input #:process-output
  #:process-error #:process-plist #:process-status #:process-exit-code #:process-alive-p
  #:process-wait #:process-kill #:process-close)

(defstruct (process (:copier nil) (:print-object print-process))
  "A program that RUN-PROGRAM has started."
  (pid 0 :type fixnum)
  (state :running :type (member :running :stopped :exited :signaled))
  (code nil :type (or null fixnum))
  (input nil :type (or null stream))
  (output nil :type (or null stream))
  (error nil :type (or null stream))
  (copies '() :type list)               ; each pipe that is still open, and the stream that it feeds
  ;; The kernel reports each change once, so only the thread that holds this may ask for it.
  (lock (sb!thread:make-mutex :name "process") :type sb!thread:mutex :read-only t)
  (plist '() :type list))

(loop for (name text)
        on '(process-p "Whether the argument is a PROCESS."
             process-pid "The process's identifier."
             process-input "The stream to the process's input, if that was :STREAM."
             process-output "The stream from the process's output, if that was :STREAM."
             process-error "The stream from the process's error output, if that was :STREAM."
             process-plist "A property list for the caller's use.")
      by #'cddr
      do (setf (documentation name 'function) text))

(defun print-process (process stream)
  (print-unreadable-object (process stream :type t)
    (format stream "~D ~S~@[ ~D~]" (process-pid process) (process-state process)
            (process-code process))))

;;;; Waiting

(defun copy-available-output (pipe stream)
  "Copies what PIPE has to STREAM, without waiting.  Returns true, and closes PIPE, at its end."
  (loop (case (file-listen pipe)
          ((nil) (return nil))
          (:end (return (close pipe)))
          (t (if (%file-characters-p pipe)
                 (let ((end (%stream-in-end pipe)))
                   (write-string (%stream-in-chars pipe) stream
                                 :start (shiftf (%stream-in-index pipe) end) :end end))
                 (write-byte (read-byte pipe) stream))))))

(defun copy-process-output (process wait-p)
  (loop (setf (process-copies process)
              (remove-if (lambda (copy) (copy-available-output (car copy) (cdr copy)))
                         (process-copies process)))
        (unless (and wait-p (process-copies process))
          (return))
        (let ((requests (make-octet-buffer (* 2 +pollfd-bytes+))))
          (loop for (pipe . stream) in (process-copies process)
                for start from 0 by +pollfd-bytes+
                do (force-output stream)
                   (dotimes (index 4)
                     (setf (aref requests (+ start +pollfd-fd-offset+ index))
                           (ldb (byte 8 (* 8 index)) (%file-descriptor pipe))))
                   (setf (aref requests (+ start +pollfd-events-offset+)) +pollin+))
          (file-call +sys-poll+ requests (length (process-copies process)) -1))))

(defun process-ended-p (process)
  (and (member (process-state process) '(:exited :signaled)) t))

(defun update-process (process wait-p)
  "Takes in the next change of PROCESS's state.  Returns false if there is none."
  (let* ((octets (make-octet-buffer 4))
         (result (file-call +sys-wait4+ (process-pid process) octets
                            (logior +wuntraced+ +wcontinued+ (if wait-p 0 +wnohang+))))
         (low (logand (aref octets 0) #x7F))
         (high (aref octets 1)))
    (when (minusp result)
      (error "Cannot wait for ~S: ~A." process (error-string result)))
    (when (plusp result)
      (setf (values (process-state process) (process-code process))
            (cond ((= low 0) (values :exited high))
                  ((/= low #x7F) (values :signaled low))
                  ((= high #xFF) (values :running nil))
                  (t (values :stopped high))))
      t)))

(declaim (ftype (function (process) (values keyword &optional)) process-status))
(defun process-status (process)
  "One of :RUNNING, :STOPPED, :EXITED and :SIGNALED."
  (sb!thread:with-recursive-lock ((process-lock process) :wait-p nil)
    (loop while (and (not (process-ended-p process)) (update-process process nil)))
    (copy-process-output process nil))
  (process-state process))

(defun process-exit-code (process)
  "The status with which PROCESS exited, the signal that ended or stopped it, or NIL if it runs."
  (process-status process)
  (process-code process))

(defun process-alive-p (process)
  "Whether PROCESS is running or stopped."
  (process-status process)
  (not (process-ended-p process)))

(declaim (ftype (function (process &optional t) (values process &optional)) process-wait))
(defun process-wait (process &optional check-for-stopped)
  "Returns PROCESS once it has ended or, with CHECK-FOR-STOPPED, has stopped."
  (sb!thread:with-recursive-lock ((process-lock process))
    (copy-process-output process (not check-for-stopped))
    (loop until (or (process-ended-p process)
                    (and check-for-stopped (eq (process-state process) :stopped)))
          do (update-process process t)))
  process)

(defglobal *unreaped-processes* '() "The processes that had not ended when they were last seen.")

(defun forget-processes () (setq *unreaped-processes* '()))

(add-reset-hook :save 'forget-processes)

(defun reap-processes ()
  "Lets the kernel forget the processes that have ended, even if nothing ever waits for them."
  (dolist (process (loop for list = *unreaped-processes*
                         when (eq (cas *unreaped-processes* list '()) list)
                           return list))
    (sb!thread:with-recursive-lock ((process-lock process) :wait-p nil)
      (unless (process-ended-p process)
        (update-process process nil)))
    (unless (process-ended-p process)
      (atomic-push process *unreaped-processes*))))

(defun process-kill (process signal &optional (whom :pid))
  "Sends SIGNAL to PROCESS or, if WHOM is :PROCESS-GROUP, to the group that it has made for itself.
Returns true, or NIL and an error number."
  (declare (type (integer 0 64) signal) (type (member :pid :process-group) whom))
  ;; Once a process has been waited for, its number may be another's.
  (let ((result (cond ((eq whom :process-group)
                       (file-call +sys-kill+ (- (process-pid process)) signal))
                      ((process-ended-p process) (- +esrch+))
                      (t (file-call +sys-kill+ (process-pid process) signal)))))
    (if (minusp result) (values nil (- result)) t)))

(defun process-close (process)
  "Closes all the streams of PROCESS, and returns it."
  (dolist (stream (list* (process-input process) (process-output process) (process-error process)
                         (mapcar #'car (shiftf (process-copies process) '())))
                  process)
    (when stream
      (handler-case (close stream)
        (broken-pipe ())))))

;;;; Redirection

(defun check-spawn-call (result)
  (when (minusp result)
    (error "Cannot connect to another program: ~A." (error-string result)))
  result)

(defun open-pipe ()
  "The descriptors of a new pipe: for reading, and for writing."
  (let ((octets (make-octet-buffer 8)))
    (check-spawn-call (file-call +sys-pipe2+ octets +o-cloexec+))
    (values (octets-integer octets 0 4) (octets-integer octets 4 4))))

(defun stream-at-end (stream direction)
  "The stream that STREAM passes its :INPUT or :OUTPUT to."
  (typecase stream
    (synonym-stream (stream-at-end (symbol-value (synonym-stream-symbol stream)) direction))
    (echo-stream stream)
    (two-way-stream (stream-at-end (if (eq direction :input)
                                           (two-way-stream-input-stream stream)
                                           (two-way-stream-output-stream stream))
                                       direction))
    (t stream)))

(defun duplicate-descriptor (stream)
  "A descriptor for STREAM's file that is none of the standard three, which the child overwrites."
  (check-spawn-call (file-call +sys-fcntl+ (%file-descriptor stream) +f-dupfd-cloexec+ 3)))

(defun character-stream-p (stream)
  (subtypep (stream-element-type stream) 'character))

(defun spool-input (stream external-format)
  "The descriptor of a file in memory that holds the rest of STREAM."
  (with-open-stream (file (make-fd-stream (check-spawn-call
                                           (file-call +sys-memfd-create+ "input" +mfd-cloexec+))
                                          :output t :element-type :default
                                          :external-format external-format))
    (loop with buffer = (if (character-stream-p stream)
                            (make-character-buffer 4096)
                            (make-octet-buffer 4096))
          for end = (read-sequence buffer stream)
          while (plusp end)
          do (write-sequence buffer file :end end))
    (file-position file 0)
    (duplicate-descriptor file)))

(defun redirect-pipe (direction element-type external-format)
  (multiple-value-bind (theirs ours) (open-pipe)
    (when (eq direction :output)
      (rotatef theirs ours))
    (values theirs
            (make-fd-stream ours :input (eq direction :output) :output (eq direction :input)
                                 :element-type element-type :external-format external-format
                                 :name "the pipe to another program"))))

(defun redirect (target direction external-format &rest open-options)
  "Prepares the child's :INPUT or :OUTPUT.  Returns its descriptor, which is -1 to inherit ours and
NIL if OPEN declined; and the stream for our end of a pipe, or for a file, if there is one."
  (etypecase target
    ((eql t) -1)
    (null (check-spawn-call (open-descriptor "/dev/null" +o-rdwr+)))
    ((eql :stream) (redirect-pipe direction :default external-format))
    ((or string pathname)
     (let ((file (apply #'open target :direction direction open-options)))
       (and file (values (duplicate-descriptor file) file))))
    (stream
     (let ((stream (stream-at-end target direction)))
       (cond ((and (typep stream 'file-stream) (open-stream-p stream)
                   (or (eq direction :output) (zerop (unread-octet-count stream))))
              (flush-file-output stream)
              (duplicate-descriptor stream))
             ((eq direction :input) (spool-input stream external-format))
             (t (redirect-pipe direction
                               (if (character-stream-p stream) 'character '(unsigned-byte 8))
                               external-format)))))))

;;;; Starting

(defun program-string (designator)
  (declare (type (or string pathname) designator))
  (let ((string (if (stringp designator) designator (native-namestring designator))))
    (when (find (code-char 0) string)
      (error "~S cannot be given to a program, for it has a null character." string))
    string))

(defun find-program (name search)
  "The absolute name of the program NAME, which SEARCH allows to be anywhere on the PATH."
  (let ((found (if (and search (not (find #\/ name)))
                   (loop for directory in (split-search-path (or (posix-getenv "PATH")
                                                                 "/usr/local/bin:/usr/bin:/bin"))
                         for file = (concatenate 'string directory "/" name)
                         when (and (eq (status-kind (file-status file)) :file)
                                   (zerop (file-call +sys-access+ file +x-ok+)))
                           return file
                         finally (signal-file-error name "Cannot run ~S: it is not on the PATH."
                                                    name))
                   name)))
    (if (eql (position #\/ found) 0)
        found
        (concatenate 'string (working-directory-name) "/" found))))

(defun spawn (name search directory arguments environment descriptors)
  (let* ((file (find-program name search))
         (strings (apply #'concatenate 'octet-buffer
                         (mapcar #'file-name-octets
                                 (list* file directory name (append arguments environment)))))
         (result (destructuring-bind (input output error) descriptors
                   (with-pinned-objects (strings)
                     (%runtime-call :spawn (%vector-address strings) (1+ (length arguments))
                                    (length environment) input output error)))))
    (when (minusp result)
      (signal-file-error name "Cannot run ~S~:[~; in ~:*~A~]: ~A.~:[~;  To look for it on the ~
                               PATH, give :SEARCH T.~]"
                         name (and (string/= directory "") directory) (error-string result)
                         (and (= result (- +enoent+)) (not search) (not (find #\/ name)))))
    result))

(defun run-program (program arguments
                    &key search (wait t) (environment (posix-environ)) directory
                      input if-input-does-not-exist output (if-output-exists :error)
                      (error :output) (if-error-exists :error) (external-format :default))
  "Starts PROGRAM with the list of strings ARGUMENTS and returns a PROCESS, by default when it has
ended.  INPUT, OUTPUT and ERROR are each NIL for nothing, T for this process's own, :STREAM for a
pipe, a file or a stream; ERROR may also be :OUTPUT.  Returns NIL if an IF- argument of NIL
applies."
  (let ((name (program-string program))
        (arguments (mapcar #'program-string arguments))
        (environment (mapcar #'program-string environment))
        (directory (if directory (program-string (merge-pathnames (native-pathname directory))) ""))
        (process (make-process))
        (descriptors '())
        (files '()))
    (flet ((connect (target direction &rest options)
             (multiple-value-bind (descriptor stream)
                 (apply #'redirect target direction external-format options)
               (push (or descriptor (return-from run-program nil)) descriptors)
               (cond ((eq target :stream) stream)
                     ((null stream) nil)
                     ((streamp target) (push (cons stream target) (process-copies process)) nil)
                     (t (push stream files) nil)))))
      (unwind-protect
           (progn
             (setf (process-input process)
                   (connect input :input :if-does-not-exist if-input-does-not-exist)
                   (process-output process)
                   (connect output :output :if-exists if-output-exists :if-does-not-exist :create))
             (if (or (eq error :output) (and (streamp error) (eq error output)))
                 (push 1 descriptors)
                 (setf (process-error process)
                       (connect error :output :if-exists if-error-exists
                                              :if-does-not-exist :create)))
             (flush-standard-streams)
             (setf (process-pid process)
                   (spawn name search directory arguments environment (reverse descriptors))))
        (let ((failed-p (zerop (process-pid process))))
          (dolist (descriptor descriptors)
            (when (> descriptor 2)
              (file-call +sys-close+ descriptor)))
          (dolist (file files)
            (close file :abort failed-p))
          (when failed-p
            (process-close process)))))
    (reap-processes)
    (atomic-push process *unreaped-processes*)
    (if wait (process-wait process) process)))
