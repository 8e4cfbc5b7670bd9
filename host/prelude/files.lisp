;;;; Files and time.  A pathname is just its namestring.

(setq *default-pathname-defaults* "")

(defun pathname (path) (if (streamp path) (stream-path path) (string path)))
(define-synonyms namestring pathname)
(defun pathnamep (object) nil)

(defun name-start (path) (1+ (or (position #\/ (pathname path) :from-end t) -1)))
(defun directory-namestring (path) (subseq (pathname path) 0 (name-start path)))
(defun file-namestring (path) (subseq (pathname path) (name-start path)))

(defun merge-pathnames (path &optional (defaults *default-pathname-defaults*))
  (if (eql (position #\/ (pathname path)) 0)
      (pathname path)
      (join-strings (directory-namestring defaults) (pathname path))))

(defun fail-file (path control)
  (error 'simple-file-error :pathname path :format-control control :format-arguments (list path)))

(defun probe-file (path) (%real-path (pathname path)))
(defun truename (path) (or (probe-file path) (fail-file path "There is no file ~A.")))
(defun delete-file (path) (%delete-file (pathname path)))

(defun rename-file (path new-name)
  "A relative NEW-NAME is taken from the directory of PATH, as the standard says."
  (let ((target (merge-pathnames new-name path)))
    (%rename-file (pathname path) target)
    target))

(defun ensure-directories-exist (path &key verbose)
  (%make-directories (directory-namestring path))
  path)

(defun open (path &key (direction :input) (element-type 'character) (if-exists :error)
                    (if-does-not-exist :error) external-format)
  (let ((path (pathname path)) (binary-p (/= (element-kind element-type) (kind :string))))
    (ecase direction
      (:input (and (or if-does-not-exist (probe-file path))
                   (make-input (%read-file path binary-p) 0 path)))
      (:output (let ((buffer (make-buffer (if binary-p '(unsigned-byte 8) 'character))))
                 (when (probe-file path)
                   (ecase if-exists
                     ((:supersede :new-version :rename-and-delete))
                     (:append (append-to-buffer buffer (%read-file path binary-p)))
                     (:error (fail-file path "The file ~A already exists."))
                     ((nil) (return-from open nil))))
                 (make-output buffer :path path))))))

(defmacro with-open-file ((variable &rest arguments) &body body)
  `(with-open-stream (,variable (open ,@arguments)) ,@body))

(defun file-length (stream)
  (length (if (input-stream-p stream) (input-data stream) (output-buffer stream))))

(defun file-position (stream &optional position)
  (cond (position (setf (input-index stream) position) t)
        ((input-stream-p stream) (input-index stream))
        (t (file-length stream))))

(defconstant internal-time-units-per-second 1000000)
(defvar *start-time* (%now))

(defun universal-time (microseconds) (+ (floor microseconds 1000000) 2208988800))
(defun get-universal-time () (universal-time (%now)))
(defun file-write-date (path) (universal-time (%file-time (pathname path))))
(defun get-internal-real-time () (- (%now) *start-time*))
(define-synonyms get-internal-run-time get-internal-real-time)

(defmacro time (form)
  (with-gensyms (start)
    `(let ((,start (%now)))
       (multiple-value-prog1 ,form
         (format *trace-output* "~&; ~D ms~%" (round (- (%now) ,start) 1000))))))
