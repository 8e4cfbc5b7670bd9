;;;; Making pathnames, taking them apart, comparing and merging them.
;;;;
;;;; The file system has one host, no devices and no versions.  A physical pathname keeps the
;;;; version that it is given, but no comparison or file operation looks at it.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:pathname-equal #:pathname-hash)

(defvar *default-pathname-defaults*)

(defun clear-default-pathname ()
  ;; During the build and in a saved image, names stay relative.
  (setq *default-pathname-defaults* (%make-pathname nil nil nil nil nil)))

(defun initialize-default-pathname ()
  (setq *default-pathname-defaults*
        (values (parse-native-namestring (or (working-directory-name) "") nil nil
                                         :as-directory t))))

(clear-default-pathname)
(add-reset-hook :save 'clear-default-pathname)
(add-reset-hook :start 'initialize-default-pathname)

(defun pathname (designator)
  "The pathname that a string, a file's stream or a pathname stands for."
  (cond ((pathnamep designator) designator)
        ((stringp designator) (parse-any-namestring designator 0 (length designator) nil))
        ((and (streamp designator) (stream-control designator :file-name)))
        (t (error 'simple-type-error
                  :datum designator :expected-type '(or pathname string (satisfies file-stream-p))
                  :format-control "~S is not a pathname, a string or the stream of a file."
                  :format-arguments (list designator)))))

(defun file-stream-p (object)
  (and (streamp object) (stream-control object :file-name) t))

(defun map-component-characters (function component)
  (typecase component
    (cons (mapcar (lambda (element) (map-component-characters function element)) component))
    (string (map 'string function component))
    (wildcard (make-wildcard (mapcar (lambda (piece)
                                       (if (characterp piece) (funcall function piece) piece))
                                     (wildcard-pieces component))))
    (t component)))

(defun flip-component-case (component)
  "COMPONENT, with each word whose letters are all in one case in the other."
  (typecase component
    (cons (mapcar #'flip-component-case component))
    ((or string wildcard)
     (let* ((characters (remove-if-not #'characterp (component-pieces component)))
            (upper-p (some #'upper-case-p characters)))
       (if (and upper-p (some #'lower-case-p characters))
           component
           (map-component-characters (if upper-p #'char-downcase #'char-upcase) component))))
    (t component)))

(defun component-in-case (component case host)
  "Converts between :COMMON case and that of HOST: customarily lower, but upper if it is logical."
  (ecase case
    (:local component)
    (:common (if (stringp host) component (flip-component-case component)))))

(defun component-for-host (component from to)
  "COMPONENT, which belongs to the host FROM, in the case that is customary on the host TO."
  (if (eq (stringp from) (stringp to)) component (flip-component-case component)))

(defun make-pathname-on-host (host device directory name type version)
  (if (stringp host)
      (make-logical-pathname host directory name type version)
      (%make-pathname device directory name type version)))

(macrolet ((define (name reader documentation)
             `(defun ,name (pathname &key (case :local))
                ,documentation
                (let ((pathname (pathname pathname)))
                  (component-in-case (,reader pathname) case (%pathname-host pathname))))))
  (define pathname-host %pathname-host "The host of PATHNAME.")
  (define pathname-device %pathname-device "The device of PATHNAME.")
  (define pathname-directory %pathname-directory "The directory of PATHNAME, as a list.")
  (define pathname-name %pathname-name "The name of PATHNAME.")
  (define pathname-type %pathname-type "The type of PATHNAME."))

(defun pathname-version (pathname)
  "The version of PATHNAME."
  (%pathname-version (pathname pathname)))

;;; Comparison

(defun component-equal (a b)
  (cond ((and (wildcard-p a) (wildcard-p b)) (equal (wildcard-pieces a) (wildcard-pieces b)))
        ((and (consp a) (consp b))
         (and (component-equal (car a) (car b)) (component-equal (cdr a) (cdr b))))
        (t (equal a b))))

(defun pathname-equal (a b)
  "Whether the pathnames A and B are EQUAL."
  (and (eq (%pathname-host a) (%pathname-host b))
       (or (not (typep a 'logical-pathname)) (eql (%pathname-version a) (%pathname-version b)))
       (eq (%pathname-device a) (%pathname-device b))
       (component-equal (%pathname-name a) (%pathname-name b))
       (component-equal (%pathname-type a) (%pathname-type b))
       (component-equal (%pathname-directory a) (%pathname-directory b))))

(defun pathname-hash (pathname)
  "A hash code that EQUAL pathnames share."
  (let ((hash 0))
    (dolist (component (list* (%pathname-name pathname) (%pathname-type pathname)
                              (%pathname-directory pathname))
                       hash)
      (setq hash (logxor (* 31 (logand hash #xFFFFFFFFFFFFF))
                         (if (stringp component) (sxhash component) 1))))))

;;; Construction

(defun checked-component (component)
  (declare (type (or string wildcard (member nil :wild :unspecific)) component))
  (if (stringp component) (replace (make-character-buffer (length component)) component) component))

(defun checked-directory (directory)
  (etypecase directory
    ((member nil :unspecific) nil)
    ((member :wild) (list :absolute :wild-inferiors))
    (string (list :absolute (checked-component directory)))
    ((cons (member :absolute :relative) list)
     (let ((result (list (first directory))))
       (dolist (element (rest directory) (nreverse result))
         (typecase element
           ((member :back) (if (typep (first result) '(or string wildcard (member :wild)))
                               (pop result)
                               (push element result)))
           ((member :up :wild :wild-inferiors) (push element result))
           ((or string wildcard)
            (push (if (equal element "..") :up (checked-component element)) result))
           (t (unless (and (eq element :home) (equal result '(:absolute)))
                (error 'type-error
                       :datum element
                       :expected-type '(or string (member :wild :wild-inferiors :up :back))))
              (push element result))))))))

(defun merge-directories (directory default)
  (cond ((null directory) default)
        ((and (eq (first directory) :relative) default)
         (let ((joined (append default (rest directory))))
           (if (member :back joined) (checked-directory joined) joined)))
        (t directory)))

(defun designated-host (host)
  "The host that the argument HOST stands for, or NIL if it leaves that open."
  (declare (type (or string list (member :unspecific)) host))
  (cond ((null host) nil)
        ((and (stringp host) (string/= host "")) (first (defined-logical-host host)))
        (t :unspecific)))

(defun make-pathname (&key host (device nil device-p) (directory nil directory-p) (name nil name-p)
                        (type nil type-p) (version nil version-p) defaults (case :local))
  "A pathname with the given components, and the others from DEFAULTS."
  (let* ((defaults (if defaults (pathname defaults) nil))
         (default-host (%pathname-host (or defaults (pathname *default-pathname-defaults*))))
         (host (or (designated-host host) default-host)))
    (flet ((given (component) (component-in-case component case host))
           (default (reader)
             (and defaults (component-for-host (funcall reader defaults) default-host host))))
      (make-pathname-on-host
       host
       (cond (device-p device) ((eq host default-host) (default #'%pathname-device)))
       (if directory-p (checked-directory (given directory)) (default #'%pathname-directory))
       (if name-p (checked-component (given name)) (default #'%pathname-name))
       (if type-p (checked-component (given type)) (default #'%pathname-type))
       (if version-p version (default #'%pathname-version))))))

(defun merge-components (pathname defaults default-version host)
  (flet ((own (component) (component-for-host component (%pathname-host pathname) host))
         (default (component) (component-for-host component (%pathname-host defaults) host)))
    (declare (inline own default))
    ;; A device or a directory means nothing on another host.
    (let ((same-host-p (eq host (%pathname-host defaults))))
      (make-pathname-on-host
       host
       (or (%pathname-device pathname) (and same-host-p (%pathname-device defaults)))
       (merge-directories (own (%pathname-directory pathname))
                          (and same-host-p (%pathname-directory defaults)))
       (or (own (%pathname-name pathname)) (default (%pathname-name defaults)))
       (or (own (%pathname-type pathname)) (default (%pathname-type defaults)))
       (or (%pathname-version pathname)
           (and (null (%pathname-name pathname)) (%pathname-version defaults))
           default-version)))))

(defun merge-pathnames (pathname &optional (defaults *default-pathname-defaults*)
                                   (default-version :newest))
  "PATHNAME, with what it lacks taken from DEFAULTS."
  (let* ((defaults (pathname defaults))
         (pathname (if (stringp pathname)
                       (parse-any-namestring pathname 0 (length pathname) defaults)
                       (pathname pathname)))
         (host (%pathname-host pathname))
         (directory (%pathname-directory pathname)))
    ;; A physical pathname that is not absolute lies wherever logical defaults say.
    (when (and (typep defaults 'logical-pathname) (not (stringp host))
               (not (eq (first directory) :absolute)))
      (if (logical-component-p (list directory (%pathname-name pathname) (%pathname-type pathname)))
          (setq host (%pathname-host defaults))
          (setq defaults (physical-pathname defaults))))
    (merge-components pathname defaults default-version host)))

(defun wild-component-p (component)
  (or (eq component :wild) (eq component :wild-inferiors) (wildcard-p component)))

(defun wild-pathname-p (pathname &optional field)
  "Whether PATHNAME, or the FIELD of it, stands for many."
  (declare (type (member nil :host :device :directory :name :type :version) field))
  (let ((pathname (pathname pathname)))
    (flet ((test (name component)
             (and (or (null field) (eq field name))
                  (if (listp component)
                      (some #'wild-component-p component)
                      (wild-component-p component)))))
      (or (test :device (%pathname-device pathname))
          (test :directory (%pathname-directory pathname))
          (test :name (%pathname-name pathname))
          (test :type (%pathname-type pathname))
          (test :version (%pathname-version pathname))))))

(defun user-homedir-pathname (&optional host)
  "The directory that the variable HOME names."
  (declare (ignore host))
  (native-pathname (concatenate 'string (home-directory-name) "/")))
