;;;; The system calls behind files and streams.  A failure is a negated error number.
;;;;
;;;; File names are UTF-8.  An octet of a name that is not valid there stands as the surrogate
;;;; character #xDC00 plus that octet, so that every file can be listed and then opened.

(in-package "SB!IMPL")

(defun file-name-octets (name)
  (when (find (code-char 0) name)
    (signal-file-error name "The file name ~S has a null character." name))
  (let ((escape (position-if (lambda (character) (<= #xDC80 (char-code character) #xDCFF)) name)))
    (if escape
        (concatenate 'octet-buffer (string-to-octets name :external-format :utf-8 :end escape)
                     (list (logand (char-code (char name escape)) #xFF))
                     (file-name-octets (subseq name (1+ escape))))
        (string-to-octets name :external-format :utf-8 :null-terminate t))))

(defun octets-file-name (octets start)
  "The name that runs from START to a zero in OCTETS."
  (let* ((end (position 0 octets :start start))
         (name (make-character-buffer (- end start)))
         (decoder (external-format-decoder (external-format-named :utf-8)))
         (length 0))
    (loop (multiple-value-setq (start length)
            (funcall decoder octets start end name length (length name)))
          (when (= start end)
            (return (character-buffer-part name 0 length)))
          (setf (char name length) (code-char (+ #xDC00 (aref octets start))))
          (incf start)
          (incf length))))

(declaim (ftype (function (fixnum &optional t t t) (values signed-word &optional)) file-call))
(defun file-call (number &optional (a 0) (b 0) (c 0))
  "Makes a system call, again if a signal cuts it short.  An argument is an integer, a vector of
octets, or for the first two a file name."
  (let ((a (if (stringp a) (file-name-octets a) a))
        (b (if (stringp b) (file-name-octets b) b)))
    (macrolet ((word (argument)
                 `(if (typep ,argument 'octet-buffer)
                      (%vector-address ,argument)
                      (the signed-word ,argument))))
      (loop (let ((result (with-pinned-objects (a b c)
                            (%runtime-call :system-call number (word a) (word b) (word c) 0 0 0))))
              (unless (= result (- +eintr+))
                (return result)))))))

(defun octets-integer (octets start size)
  "The little-endian integer in SIZE octets."
  (let ((integer 0))
    (dotimes (index size integer)
      (setq integer (logior integer (ash (aref octets (+ start index)) (* 8 index)))))))

(defun descriptor-ready-p (descriptor events milliseconds)
  (let ((request (make-octet-buffer +pollfd-bytes+)))
    (dotimes (index 4)
      (setf (aref request (+ +pollfd-fd-offset+ index)) (ldb (byte 8 (* 8 index)) descriptor)))
    (setf (aref request +pollfd-events-offset+) events)
    (plusp (file-call +sys-poll+ request 1 milliseconds))))

(declaim (ftype (function (fixnum fixnum octet-buffer index index)
                          (values (or null fixnum) &optional))
                transfer-octets))
(defun transfer-octets (number descriptor octets start end)
  "Reads or writes once.  NIL means try again: an interrupt may use the stream before that."
  (let ((result (with-pinned-objects (octets)
                  (%runtime-call :system-call number descriptor
                                 (%word+ (%vector-address octets) start) (- end start) 0 0 0))))
    (cond ((= result (- +eintr+)) nil)
          ((= result (- +eagain+))
           (descriptor-ready-p descriptor (if (= number +sys-read+) +pollin+ +pollout+) -1)
           nil)
          (t result))))

(defun descriptor-terminal-p (descriptor)
  (zerop (file-call +sys-ioctl+ descriptor +tcgets+ (make-octet-buffer +termios-bytes+))))

(defun file-status (file &optional (follow-p t))
  "The system's record of FILE, a name or a descriptor; or NIL and an error number."
  (let* ((status (make-octet-buffer +stat-bytes+))
         (result (file-call (cond ((integerp file) +sys-fstat+) (follow-p +sys-stat+)
                                  (t +sys-lstat+))
                            file status)))
    (if (minusp result) (values nil (- result)) (values status 0))))

(defun status-mode (status) (octets-integer status +stat-mode-offset+ 4))
(defun status-size (status) (octets-integer status +stat-size-offset+ 8))

(defun status-kind (status)
  (and status
       (let ((bits (logand (status-mode status) +s-ifmt+)))
         (cond ((= bits +s-ifreg+) :file)
               ((= bits +s-ifdir+) :directory)
               ((= bits +s-iflnk+) :link)
               (t :special)))))

(defun link-target (name)
  "What the symbolic link NAME holds; or NIL and an error number."
  (let* ((octets (make-octet-buffer (1+ +path-max+)))
         (result (file-call +sys-readlink+ name octets +path-max+)))
    (if (minusp result) (values nil (- result)) (octets-file-name octets 0))))

(defun working-directory-name ()
  "The process's directory, or NIL if it has been removed."
  (let ((octets (make-octet-buffer (1+ +path-max+))))
    (and (plusp (file-call +sys-getcwd+ octets +path-max+))
         (octets-file-name octets 0))))

(defun signal-file-error (pathname control &rest arguments)
  (error 'simple-file-error :pathname pathname :format-control control :format-arguments arguments))

(defun signal-file-call-error (pathname action name error-number)
  (error (cond ((= error-number +enoent+) 'file-does-not-exist)
               ((= error-number +eexist+) 'file-exists)
               (t 'simple-file-error))
         :pathname pathname :format-control "Cannot ~A ~A: ~A."
         :format-arguments (list action name (error-string error-number))))

(defun check-file-call (result pathname action name)
  (if (minusp result)
      (signal-file-call-error pathname action name (- result))
      result))
