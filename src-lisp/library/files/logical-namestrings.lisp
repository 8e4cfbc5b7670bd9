;;;; The syntax of logical pathnames: HOST:DIRECTORY;NAME.TYPE.VERSION.
;;;;
;;;; The host of a logical pathname is its name, in upper case like all its other words.

(in-package "SB!IMPL")

(defvar *logical-hosts* '() "Each logical host, as (name . translations).")
(defvar *logical-translator* nil "TRANSLATE-LOGICAL-PATHNAME, once hosts can be defined.")

(define-condition logical-syntax-error (simple-parse-error type-error) ()
  (:documentation "Text or a component does not fit the syntax of logical pathnames."))

(defun signal-logical-syntax-error (datum control &rest arguments)
  (error 'logical-syntax-error :datum datum :expected-type 'logical-pathname
                               :format-control "~S is not valid in a logical pathname: ~?."
                               :format-arguments (list datum control arguments)))

(defun find-logical-host (name)
  (assoc name *logical-hosts* :test #'string-equal))

(defun defined-logical-host (name)
  (or (and (stringp name) (find-logical-host name))
      (error 'simple-type-error
             :datum name :expected-type '(and string (satisfies find-logical-host))
             :format-control "~S is not a logical host.  ~
                              (SETF LOGICAL-PATHNAME-TRANSLATIONS) defines one."
             :format-arguments (list name))))

(defun namestring-host (string start end)
  "The logical host that STRING starts with, if it does, and the index after its colon."
  (let* ((colon (and *logical-hosts* (position #\: string :start start :end end)))
         (host (and colon (find-logical-host (subseq string start colon)))))
    (if host (values (first host) (1+ colon)) (values nil start))))

(defun physical-pathname (pathname)
  (if (typep pathname 'logical-pathname) (funcall *logical-translator* pathname) pathname))

;;; Components

(defun word-character-p (character)
  (and (characterp character)
       (or (char= character #\-) (and (< (char-code character) 128) (alphanumericp character)))))

(defun logical-component-p (component)
  (typecase component
    (cons (every #'logical-component-p component))
    ((or string wildcard)
     (let ((pieces (component-pieces component)))
       (and pieces (every (lambda (piece) (or (eq piece :many) (word-character-p piece))) pieces))))
    (t (member component '(nil :wild :wild-inferiors :absolute :relative)))))

(defun logical-component (component)
  "COMPONENT in upper case."
  (cond ((eq component :unspecific) nil)
        ((logical-component-p component) (map-component-characters #'char-upcase component))
        (t (signal-logical-syntax-error component "words have only letters, digits and hyphens"))))

(defun make-logical-pathname (host directory name type version)
  (%make-logical-pathname host (logical-component directory) (logical-component name)
                          (logical-component type) version))

;;; Parsing

(defun split-at (separator string)
  (let ((index (position separator string)))
    (if index
        (cons (subseq string 0 index) (split-at separator (subseq string (1+ index))))
        (list string))))

(defun parse-logical-namestring (string start end host)
  "HOST is for a STRING that names none."
  (multiple-value-bind (named-host after-host) (namestring-host string start end)
    (labels ((refuse (control &rest arguments)
               (apply #'signal-logical-syntax-error (subseq string start end) control arguments))
             (word (text)
               (let ((bad (find-if-not (lambda (c) (or (word-character-p c) (char= c #\*))) text)))
                 (cond (bad (refuse "it holds the character ~S" bad))
                       ((string= text "") (refuse "a word is empty"))
                       ((search "**" text) (refuse "** can only stand for directories"))
                       (t (pieces-component (substitute :many #\* (coerce text 'list)))))))
             (version (text)
               (cond ((string= text "*") :wild)
                     ((string= text "NEWEST") :newest)
                     ((and (every #'digit-char-p text) (find #\0 text :test #'char/=))
                      (values (parse-integer text)))
                     (t (refuse "a version is a positive integer, NEWEST or *")))))
      (let* ((parts (split-at #\; (string-upcase (subseq string after-host end))))
             (relative-p (and (rest parts) (string= (first parts) "")))
             (directories (mapcar (lambda (text)
                                    (if (string= text "**") :wild-inferiors (word text)))
                                  (butlast (if relative-p (rest parts) parts)))))
        (destructuring-bind (name &optional type version &rest excess)
            (split-at #\. (first (last parts)))
          (when excess
            (refuse "it has more than two dots"))
          (%make-logical-pathname (or named-host host (refuse "it names no logical host"))
                                  (cond (relative-p (cons :relative directories))
                                        ((or named-host directories) (cons :absolute directories)))
                                  (and (string/= name "") (word name))
                                  (and type (word type))
                                  (and version (version version))))))))

;;; Printing

(defun write-logical-directory (directory stream)
  (when (eq (first directory) :relative)
    (write-char #\; stream))
  (dolist (element (rest directory))
    (if (eq element :wild-inferiors)
        (write-string "**" stream)
        (write-component element stream t))
    (write-char #\; stream)))

(defun write-logical-file-part (pathname stream)
  (let ((version (%pathname-version pathname)))
    (when (%pathname-name pathname)
      (write-component (%pathname-name pathname) stream t))
    (when (%pathname-type pathname)
      (write-char #\. stream)
      (write-component (%pathname-type pathname) stream t)
      (when (component-present-p version)
        (write-char #\. stream)
        (write-string (case version
                        (:wild "*")
                        (:newest "NEWEST")
                        (t (integer-to-string version 10)))
                      stream)))))
