;;;; Swank, the server of SLIME.  It has no file for Corten, so the back end is added to the file
;;;; that defines the interface.

(:library "swank" "2.27")
(:marker "swank.asd")

(:file "swank-loader.lisp" #x2BFFE182)
(:replace (defparameter *sysdep-files*) (defparameter *sysdep-files* '((swank gray))))
(:in (defparameter *implementation-features*) :before :mezzano :corten)
(:replace (defun lisp-version-string) (defun lisp-version-string () (lisp-implementation-version)))

(:file "swank/backend.lisp" #x25D0076D)
(:append
 (import-swank-mop-symbols '#:sb-mop '(slot-definition-documentation class-name standard-class
                                       standard-generic-function standard-method))
 (import-to-swank-mop '(class-name standard-class standard-generic-function standard-method))
 (defun swank-mop:slot-definition-documentation (slot) (documentation slot t))
 (defimplementation gray-package-name () "SB-GRAY")

 ;;;; The process

 (defimplementation getpid () (sb-posix:getpid))
 (defimplementation quit-lisp () (sb-ext:exit))
 (defimplementation command-line-args () sb-ext:*posix-argv*)
 (defimplementation lisp-implementation-type-name () "corten")
 (defimplementation lisp-implementation-program () sb-ext:*runtime-pathname*)
 (defimplementation filename-to-pathname (name) (sb-ext:parse-native-namestring name))
 (defimplementation pathname-to-filename (pathname) (sb-ext:native-namestring pathname))
 (defimplementation package-local-nicknames (package) (sb-ext:package-local-nicknames package))
 (defimplementation hash-table-weakness (table) (sb-ext:hash-table-weakness table))

 (defimplementation make-weak-key-hash-table (&rest options)
   (apply #'make-hash-table :weakness :key :synchronized t options))

 (defimplementation make-weak-value-hash-table (&rest options)
   (apply #'make-hash-table :weakness :value :synchronized t options))

 (defimplementation save-image (name &optional restart-function)
   (sb-ext:save-lisp-and-die name :toplevel restart-function))

 ;;;; Connections

 (defimplementation preferred-communication-style () :spawn)
 (defimplementation string-to-utf8 (text) (sb-ext:string-to-octets text :external-format :utf-8))
 (defimplementation local-port (socket) (nth-value 1 (sb-bsd-sockets:socket-name socket)))
 (defimplementation close-socket (socket) (sb-bsd-sockets:socket-close socket))
 (defimplementation socket-fd (stream) (sb-sys:fd-stream-fd stream))

 (defimplementation create-socket (host port &key backlog)
   (multiple-value-bind (narrow wide) (sb-bsd-sockets:get-host-by-name host)
     (let* ((address (first (or (sb-bsd-sockets:host-ent-addresses narrow)
                                (sb-bsd-sockets:host-ent-addresses wide))))
            (socket (make-instance (if (= (length address) 4)
                                       'sb-bsd-sockets:inet-socket
                                       'sb-bsd-sockets:inet6-socket)
                                   :type :stream :protocol :tcp))
            (listening nil))
       (unwind-protect (progn (setf (sb-bsd-sockets:sockopt-reuse-address socket) t)
                              (sb-bsd-sockets:socket-bind socket address port)
                              (sb-bsd-sockets:socket-listen socket (or backlog 8))
                              (setq listening socket))
         (unless listening
           (sb-bsd-sockets:socket-close socket))))))

 (defimplementation accept-connection (socket &key external-format buffering timeout)
   (declare (ignore timeout))
   (let ((peer (sb-bsd-sockets:socket-accept socket)))
     (setf (sb-bsd-sockets:sockopt-tcp-nodelay peer) t)
     (sb-bsd-sockets:socket-make-stream
      peer :input t :output t :external-format (or external-format :default)
           :element-type (if external-format 'character '(unsigned-byte 8))
           :buffering (case buffering ((nil) :none) (:line :line) (t :full)))))

 (defimplementation find-external-format (coding-system)
   (loop for (prefix . format) in '(("utf-8" . :utf-8) ("iso-latin-1" . :latin-1)
                                    ("latin-1" . :latin-1) ("iso-8859-1-" . :latin-1)
                                    ("us-ascii" . :ascii))
         when (eql (search prefix coding-system) 0)
           return format))

 (defimplementation wait-for-input (streams &optional timeout)
   (loop with poll = 1/5
         for waited from 0 by poll
         for descriptors = (sb-sys:wait-until-fds-usable
                            (mapcar #'socket-fd streams) :input
                            (if (or (eq timeout t) (some #'listen streams)) 0 poll))
         for ready = (remove-if-not (lambda (stream)
                                      (or (member (socket-fd stream) descriptors) (listen stream)))
                                    streams)
         do (cond ((check-slime-interrupts) (return :interrupt))
                  ((or ready (eq timeout t) (and timeout (>= waited timeout))) (return ready)))))

 ;;;; Threads

 (defstruct (inbox (:constructor make-inbox (id)) (:copier nil))
   (id 0 :type integer :read-only t)
   (messages '() :type list)
   ;; Rung whenever the thread should look at its messages and its interrupts again.
   (bell (sb-thread:make-semaphore) :read-only t))

 (defvar *inbox-lock* (sb-thread:make-mutex :name "swank inboxes"))
 (defvar *inboxes* (make-hash-table :test 'eq :weakness :key))
 (defvar *inbox-count* 0)
 (defvar *named-threads* (make-hash-table :synchronized t))

 (defmacro with-inbox ((inbox thread) &body body)
   `(sb-sys:without-interrupts
      (sb-thread:with-recursive-lock (*inbox-lock*)
        (let ((,inbox (or (gethash ,thread *inboxes*)
                          (setf (gethash ,thread *inboxes*) (make-inbox (incf *inbox-count*))))))
          ,@body))))

 (defimplementation spawn (function &key name) (sb-thread:make-thread function :name name))
 (defimplementation current-thread () sb-thread:*current-thread*)
 (defimplementation all-threads () (copy-list (sb-thread:list-all-threads)))
 (defimplementation thread-id (thread) (with-inbox (inbox thread) (inbox-id inbox)))
 (defimplementation find-thread (id) (find id (all-threads) :key #'thread-id))
 (defimplementation thread-name (thread) (princ-to-string (sb-thread:thread-name thread)))
 (defimplementation thread-alive-p (thread) (sb-thread:thread-alive-p thread))
 (defimplementation thread-status (thread) (if (thread-alive-p thread) "Alive" "Finished"))
 (defimplementation kill-thread (thread) (sb-thread:terminate-thread thread))
 (defimplementation register-thread (name thread) (setf (gethash name *named-threads*) thread) nil)
 (defimplementation make-lock (&key name) (sb-thread:make-mutex :name name))

 (defimplementation find-registered (name)
   (let ((thread (gethash name *named-threads*)))
     (and thread (thread-alive-p thread) thread)))

 (defimplementation call-with-lock-held (lock function)
   (sb-thread:with-recursive-lock (lock) (funcall function)))

 (defimplementation wake-thread (thread)
   (with-inbox (inbox thread) (sb-thread:signal-semaphore (inbox-bell inbox))))

 (defimplementation interrupt-thread (thread function)
   (sb-thread:interrupt-thread thread (lambda ()
                                        (sb-sys:with-interrupts (funcall function))
                                        (wake-thread thread))))

 (defimplementation send (thread message)
   (with-inbox (inbox thread)
     (setf (inbox-messages inbox) (append (inbox-messages inbox) (list message))))
   (wake-thread thread)
   message)

 (defimplementation receive-if (predicate &optional timeout)
   (loop with thread = (current-thread)
         with bell = (with-inbox (inbox thread) (inbox-bell inbox))
         do (check-slime-interrupts)
            (with-inbox (inbox thread)
              (let ((index (position-if predicate (inbox-messages inbox))))
                (when index
                  (return (prog1 (nth index (inbox-messages inbox))
                            (setf (inbox-messages inbox)
                                  (remove-if (constantly t) (inbox-messages inbox)
                                             :start index :count 1)))))))
         while (and (not (eq timeout t)) (sb-thread:wait-on-semaphore bell :timeout timeout))
         finally (return (values nil t))))

 ;;;; Places in the source.  Text from a buffer without a file is compiled as "buffer:NAME".

 (defun place-location (file line column)
   (let ((position (list :line (or line 1) (or column 0))))
     (cond ((null file) (make-error-location "It was not read from a file."))
           ((eql (search "buffer:" file) 0) (make-location (list :buffer (subseq file 7)) position))
           (t (let ((found (probe-file (merge-pathnames (filename-to-pathname file)
                                                        (or sb-debug:*system-source-directory*
                                                            "/")))))
                (if found
                    (make-location (list :file (pathname-to-filename found)) position)
                    (make-error-location "There is no file ~A.  For Corten's own, set ~S."
                                         file 'sb-debug:*system-source-directory*)))))))

 (defimplementation find-definitions (name)
   (loop for (kind . place) in (sb-debug:find-definitions name)
         collect (list (if (consp kind) (list* (first kind) name (rest kind)) (list kind name))
                       (apply #'place-location place))))

 (defimplementation find-source-location (object)
   (typecase object
     ((or class generic-function)
      (let ((name (if (functionp object) (function-name object) (class-name object))))
        (or (second (find-if (lambda (kind) (member kind '(:class :structure :condition
                                                            :generic-function)))
                             (find-definitions name) :key #'caar))
            (place-location nil nil nil))))
     (function (apply #'place-location
                      (cddr (multiple-value-list (sb-kernel:function-description object)))))
     (t (make-error-location "Only classes and functions have a source."))))

 (defun function-references (names)
   (loop for name in names
         collect (list name (or (second (first (find-definitions name)))
                                (place-location nil nil nil)))))

 (defimplementation list-callees (name) (function-references (sb-debug:find-callees name)))
 (defimplementation list-callers (name) (function-references (sb-debug:find-callers name)))
 (defimplementation who-calls (name) (list-callers name))
 (defimplementation calls-who (name) (list-callees name))

 ;;;; Compiling

 (defimplementation call-with-compilation-hooks (function)
   (let ((sb-c:*diagnostic-hook*
           (lambda (condition message file line column)
             (signal 'compiler-condition
                     :original-condition condition :message message
                     :location (place-location file line column)
                     :severity (typecase condition
                                 (style-warning :style-warning)
                                 (warning :warning)
                                 ((or reader-error end-of-file) :read-error)
                                 (t :error))))))
     (funcall function)))

 (defun compile-with-policy (policy &rest arguments)
   (let ((sb-kernel:*policy* (append policy sb-kernel:*policy*)))
     (with-compilation-hooks () (apply #'compile-file arguments))))

 (defimplementation swank-compile-file (input output load-p external-format &key policy)
   (multiple-value-bind (fasl warnings-p failure-p)
       (compile-with-policy policy input :output-file output :external-format external-format)
     (when (and fasl load-p (not failure-p))
       (load fasl))
     (values fasl warnings-p failure-p)))

 (defun open-scratch-source ()
   (let ((directory (or (sb-ext:posix-getenv "TMPDIR") "/tmp")))
     (loop thereis (open (filename-to-pathname
                          (format nil "~A/corten-slime-~36R.lisp" directory
                                  (random (expt 36 12) (make-random-state t))))
                         :direction :output :if-exists nil :external-format :utf-8))))

 (defimplementation swank-compile-string (string &key buffer position filename line column policy)
   (declare (ignore position))
   ;; White space puts the text at the line and column that it has in its buffer.
   (let ((source (with-open-stream (stream (open-scratch-source))
                   (loop repeat (1- (or line 1)) do (terpri stream))
                   (format stream "~V@T~A~%" (max 0 (1- (or column 1))) string)
                   (pathname stream)))
         (fasl nil))
     (unwind-protect
          (let ((outcome (let ((sb-kernel:*source-alias*
                                 (or filename (format nil "buffer:~A" buffer))))
                           (multiple-value-list
                            (compile-with-policy policy source :external-format :utf-8
                                                               :print nil)))))
            (and (setq fasl (first outcome)) (load fasl) (not (third outcome))))
       (mapc #'delete-file (remove nil (list source fasl))))))

 (defimplementation macroexpand-all (form &optional environment)
   (sb-debug:macroexpand-all form environment))

 ;;;; Describing

 (defimplementation arglist (operator)
   (multiple-value-bind (lambda-list known) (sb-debug:operator-lambda-list operator)
     (if known lambda-list :not-available)))

 (defimplementation function-name (function)
   (if (typep function 'generic-function)
       (sb-mop:generic-function-name function)
       (nth-value 2 (function-lambda-expression function))))

 (defimplementation type-specifier-p (symbol) (and (sb-kernel:type-name-defined-p symbol) t))

 (defimplementation describe-symbol-for-emacs (symbol)
   (flet ((entry (present-p key name type)
            (and present-p (list key (or (documentation name type) :not-documented)))))
     (append (entry (or (boundp symbol) (sb-kernel:info symbol :variable-kind))
                    :variable symbol 'variable)
             (entry (fboundp symbol)
                    (cond ((special-operator-p symbol) :special-operator)
                          ((macro-function symbol) :macro)
                          ((and (fboundp symbol) (typep (fdefinition symbol) 'generic-function))
                           :generic-function)
                          (t :function))
                    symbol 'function)
             (entry (fboundp `(setf ,symbol)) :setf `(setf ,symbol) 'function)
             (entry (compiler-macro-function symbol) :compiler-macro symbol 'compiler-macro)
             (entry (type-specifier-p symbol) (if (find-class symbol nil) :class :type)
                    symbol 'type))))

 (defimplementation describe-definition (name kind)
   (describe (case kind
               (:class (find-class name))
               (:setf (fdefinition `(setf ,name)))
               ((:function :generic-function) (fdefinition name))
               (t name))))

 (defmethod emacs-inspect ((function function))
   (label-value-line* ("Name" (function-name function)) ("Arguments" (arglist function))
                      ("Documentation" (documentation function t))))

 (defimplementation toggle-trace (specification)
   (let ((name (if (typep specification '(cons (eql :defgeneric)))
                   (second specification)
                   specification)))
     (cond ((not (valid-function-name-p name)) "Only a global function can be traced.")
           ((member name (trace) :test #'equal)
            (eval `(untrace ,name))
            (format nil "~S is no longer traced." name))
           (t (eval `(trace ,name))
              (format nil "~S is now traced." name)))))

 ;;;; Debugging

 (defvar *debugged-frames* #())
 (defconstant +most-frames+ 100000)

 (defun debugged-frame (number)
   (svref *debugged-frames* number))

 (defun hook-for-break (hook)
   "BREAK hides *DEBUGGER-HOOK*, so then the hook that it always calls must stand in."
   (lambda (condition self)
     (let ((sb-ext:*invoke-debugger-hook* self))
       (when (and hook (not *debugger-hook*))
         (funcall hook condition hook)))))

 (defimplementation install-debugger-globally (hook)
   (setq *debugger-hook* hook
         sb-ext:*invoke-debugger-hook* (hook-for-break hook)))

 (defimplementation call-with-debugger-hook (hook function)
   (let ((*debugger-hook* hook) (sb-ext:*invoke-debugger-hook* (hook-for-break hook)))
     (funcall function)))

 (defimplementation call-with-debugging-environment (function)
   (let ((*debugged-frames* (coerce (sb-kernel:interrupted-frames +most-frames+) 'simple-vector))
         (sb-kernel:*error-depth* 0)
         (sb-kernel:*debugger-depth* 0))
     (funcall function)))

 (defimplementation compute-backtrace (start end)
   (let ((count (length *debugged-frames*)))
     (coerce (subseq *debugged-frames* (min start count) (min (or end count) count)) 'list)))

 (defimplementation print-frame (frame stream)
   (write-string (sb-kernel:frame-call-text frame) stream))

 (defimplementation frame-call (number) (sb-kernel:frame-call-text (debugged-frame number)))

 (defimplementation frame-source-location (number)
   (multiple-value-call #'place-location (sb-kernel:frame-source-location (debugged-frame number))))

 (defimplementation frame-locals (number)
   (loop for (name . value) in (sb-kernel:frame-variables (debugged-frame number))
         collect (list :name name :id 0 :value value)))

 (defimplementation frame-var-value (number index)
   (cdr (nth index (sb-kernel:frame-variables (debugged-frame number)))))

 (defimplementation eval-in-frame (form number)
   (sb-kernel:evaluate-in-frame form (debugged-frame number)))

 (defimplementation frame-package (number)
   (let ((name (sb-kernel:frame-name (debugged-frame number))))
     (and name (symbolp name) (symbol-package name))))

 (defimplementation disassemble-frame (number)
   (disassemble (sb-kernel:frame-name (debugged-frame number)))))
