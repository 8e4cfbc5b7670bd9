;;;; Between pathnames and text.
;;;;
;;;; In a namestring * and ? are wild, ** is any depth of directories, a leading ~/ is the home
;;;; directory, and a backslash makes the next character ordinary.  A native namestring is what the
;;;; system sees: only its slashes mean anything.  In both, the type follows the last dot that is
;;;; not the first character.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:native-namestring #:parse-native-namestring #:native-pathname)

;;; Parsing

(defun namestring-pieces (string start end native-p)
  "The characters of STRING, with :SLASH, :DOT, :MANY and :ANY for those that mean something."
  (let ((pieces '()))
    (do ((index start (1+ index)))
        ((>= index end) (nreverse pieces))
      (let ((character (char string index)))
        (push (cond ((char= character #\/) :slash)
                    ((char= character #\.) :dot)
                    (native-p character)
                    ((char= character #\*) :many)
                    ((char= character #\?) :any)
                    ((char/= character #\\) character)
                    ((< (incf index) end) (char string index))
                    (t (error 'simple-parse-error
                              :format-control "The namestring ~S ends in a backslash."
                              :format-arguments (list (subseq string start end)))))
              pieces)))))

(defun pieces-component (pieces)
  (declare (type list pieces))
  (let ((string (make-character-buffer (length pieces)))
        (index 0))
    (declare (type index index))
    (dolist (piece pieces string)
      (setf (char string index)
            (cond ((characterp piece) piece)
                  ((eq piece :dot) #\.)
                  ((equal pieces '(:many)) (return :wild))
                  (t (return (make-wildcard (substitute #\. :dot pieces))))))
      (incf index))))

(defun pieces-pathname (pieces home-p)
  (let ((directory (cond (home-p (list :home :absolute))
                         ((eq (first pieces) :slash) (list :absolute))
                         ((member :slash pieces) (list :relative))))
        (segment '()))
    (dolist (piece pieces)
      (cond ((not (eq piece :slash)) (push piece segment))
            (segment (push (cond ((equal segment '(:dot :dot)) :up)
                                 ((equal segment '(:many :many)) :wild-inferiors)
                                 (t (pieces-component (reverse segment))))
                           directory)
                     (setq segment '()))))
    ;; SEGMENT is the file's part, backwards.
    (let* ((dot (and (not (equal segment '(:dot :dot))) (member :dot segment)))
           (typed-p (rest dot)))
      (%make-pathname nil (nreverse directory)
                      (and segment (pieces-component (reverse (or typed-p segment))))
                      (and typed-p (pieces-component (reverse (ldiff segment dot))))
                      nil))))

(defun parse-physical-namestring (string start end)
  (let ((home-p (and (< (1+ start) end) (char= (char string start) #\~)
                     (char= (char string (1+ start)) #\/))))
    (pieces-pathname (namestring-pieces string (if home-p (1+ start) start) end nil) home-p)))

(defun parse-any-namestring (string start end defaults)
  "STRING is logical if it names a logical host, or if DEFAULTS is logical and it has that syntax."
  (cond ((namestring-host string start end) (parse-logical-namestring string start end nil))
        ((and (typep defaults 'logical-pathname)
              (not (find-if-not (lambda (c) (or (word-character-p c) (find c "*;."))) string
                                :start start :end end)))
         (parse-logical-namestring string start end (%pathname-host defaults)))
        (t (parse-physical-namestring string start end))))

(defun parse-native-namestring (thing &optional host defaults &key (start 0) end as-directory)
  "The pathname for the system's file name THING, in which nothing is wild."
  (declare (ignore host defaults))
  (if (stringp thing)
      (with-array-storage ((data from to) thing start end)
        (let ((pieces (namestring-pieces data from to t)))
          (values (pieces-pathname (if (and as-directory pieces) (append pieces '(:slash)) pieces)
                                   nil)
                  (+ start (- to from)))))
      (values (pathname thing) start)))

(defun native-pathname (thing)
  "Like PATHNAME, but takes a string as the system would."
  (values (parse-native-namestring thing)))

(defun parse-namestring (thing &optional host (defaults *default-pathname-defaults*)
                         &key (start 0) end junk-allowed)
  "The pathname that THING stands for, and the index at which parsing stopped."
  (let ((host (designated-host host)))
    (flet ((checked (pathname)
             (when (and host (not (eq host (%pathname-host pathname))))
               (error 'simple-parse-error :format-control "~S is not on the host ~S."
                                          :format-arguments (list pathname host)))
             pathname))
      (if (stringp thing)
          (with-array-storage ((data from to) thing start end)
            (flet ((parse (to)
                     (cond ((stringp host) (parse-logical-namestring data from to host))
                           (host (parse-physical-namestring data from to))
                           (t (parse-any-namestring data from to
                                                    (and defaults (pathname defaults)))))))
              (if junk-allowed
                  (do ((to to (1- to)))
                      ((< to from) (values nil start))
                    (let ((pathname (handler-case (parse to) (parse-error () nil))))
                      (when pathname
                        (return (values (checked pathname) (+ start (- to from)))))))
                  (values (checked (parse to)) (+ start (- to from))))))
          (values (checked (pathname thing)) start)))))

;;; Printing

(defun signal-unprintable-pathname (pathname reason)
  (signal-file-error pathname "The pathname with directory ~S, name ~S and type ~S has no ~
                               namestring: ~A."
                     (%pathname-directory pathname) (%pathname-name pathname)
                     (%pathname-type pathname) reason))

(defun component-pieces (component)
  (etypecase component
    (string (coerce component 'list))
    (wildcard (wildcard-pieces component))
    ((member :wild) '(:many))))

(defun write-component (component stream native-p &optional (dots :plain))
  "DOTS says which dots need a backslash: :ALL, those that are not first (:INNER), or none."
  (let ((first-p t))
    (flet ((write-piece (piece)
             (when (and (not native-p)
                        (case piece
                          ((#\* #\? #\\ #\/) t)
                          (#\. (or (eq dots :all) (and (eq dots :inner) (not first-p))))))
               (write-char #\\ stream))
             (put-character (case piece (:many #\*) (:any #\?) (t piece)) stream)
             (setq first-p nil)))
      (if (typep component 'character-buffer)
          (dotimes (index (length component))
            (write-piece (char component index)))
          (mapc #'write-piece (component-pieces component))))))

(defun home-directory-name ()
  (let ((home (posix-getenv "HOME")))
    (if (plusp (length home)) (string-right-trim "/" home) "")))

(defun write-directory (directory stream native-p)
  (cond ((equal directory '(:relative)) (write-string "./" stream))
        ((eq (second directory) :home)
         (write-string (if native-p (home-directory-name) "~") stream))
        ((eq (first directory) :absolute) (write-char #\/ stream))
        ((and (equal (second directory) "~") (not native-p)) (write-char #\\ stream)))
  (dolist (element (rest directory))
    (case element
      (:home)
      ((:up :back) (write-string ".." stream))
      (:wild-inferiors (write-string "**" stream))
      (t (write-component element stream native-p (if (equal element "..") :all :plain))))
    (write-char #\/ stream)))

(defun component-present-p (component)
  (not (member component '(nil :unspecific))))

(defun write-file-part (pathname stream native-p)
  (let ((name (%pathname-name pathname))
        (type (%pathname-type pathname)))
    (cond ((typep pathname 'logical-pathname) (write-logical-file-part pathname stream))
          ((component-present-p name)
           (write-component name stream native-p
                            (if (or (component-present-p type) (equal name "..")) :plain :inner))
           (when (component-present-p type)
             (write-char #\. stream)
             (write-component type stream native-p :all)))
          ((component-present-p type)
           (signal-unprintable-pathname pathname "it has a type but no name")))))

(defun write-directory-part (pathname stream)
  (if (typep pathname 'logical-pathname)
      (write-logical-directory (%pathname-directory pathname) stream)
      (write-directory (%pathname-directory pathname) stream nil)))

(defun pathname-has-namestring-p (pathname)
  (or (typep pathname 'logical-pathname)
      (component-present-p (%pathname-name pathname))
      (not (component-present-p (%pathname-type pathname)))))

(defun namestring (pathname)
  "The text that stands for PATHNAME."
  (let ((pathname (pathname pathname)))
    (or (%pathname-namestring pathname)
        (setf (%pathname-namestring pathname)
              (with-output-to-string (stream)
                (when (typep pathname 'logical-pathname)
                  (write-string (%pathname-host pathname) stream)
                  (write-char #\: stream))
                (write-directory-part pathname stream)
                (write-file-part pathname stream nil))))))

(defun file-namestring (pathname)
  "The text for the name and type of PATHNAME."
  (with-output-to-string (stream)
    (write-file-part (pathname pathname) stream nil)))

(defun directory-namestring (pathname)
  "The text for the directory of PATHNAME."
  (with-output-to-string (stream)
    (write-directory-part (pathname pathname) stream)))

(defun host-namestring (pathname)
  "The text for the host of PATHNAME, which is empty for a physical one."
  (let ((host (pathname-host pathname)))
    (if (stringp host) host "")))

(defun enough-namestring (pathname &optional (defaults *default-pathname-defaults*))
  "The shortest text that gives PATHNAME when it is merged with DEFAULTS."
  (let* ((pathname (pathname pathname))
         (defaults (pathname defaults))
         (directory (%pathname-directory pathname))
         (base (%pathname-directory defaults))
         (split (mismatch base directory :test #'component-equal))
         (type (and (not (component-equal (%pathname-type pathname) (%pathname-type defaults)))
                    (%pathname-type pathname))))
    (namestring
     (if (or (typep pathname 'logical-pathname) (typep defaults 'logical-pathname))
         pathname
         (%make-pathname nil
                         (cond ((null split) nil)
                               ((and (eq (first base) :absolute) (= split (length base))
                                     (not (eq (nth split directory) :home)))
                                (cons :relative (nthcdr split directory)))
                               (t directory))
                         (%pathname-name pathname) type nil)))))

(defun native-namestring (pathname &key as-file)
  "The name by which the system knows PATHNAME.  With AS-FILE, a directory has no final slash."
  (let ((pathname (physical-pathname (pathname pathname))))
    (when (or (wild-pathname-p pathname :directory) (wild-pathname-p pathname :name)
              (wild-pathname-p pathname :type))
      (signal-file-error pathname "~S is wild, so it names no single file." pathname))
    (let ((name (with-output-to-string (stream)
                  (write-directory (%pathname-directory pathname) stream t)
                  (write-file-part pathname stream t))))
      (if (and as-file (> (length name) 1)) (string-right-trim "/" name) name))))
