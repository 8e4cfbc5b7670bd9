;;;; Making pathnames, taking them apart, comparing and merging them.
;;;;
;;;; The file system has one host, no devices and no versions.  A pathname keeps the version that
;;;; it is given, but no comparison or file operation looks at it.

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
        ((stringp designator) (parse-physical-namestring designator 0 (length designator)))
        ((and (streamp designator) (stream-control designator :file-name)))
        (t (error 'simple-type-error
                  :datum designator :expected-type '(or pathname string (satisfies file-stream-p))
                  :format-control "~S is not a pathname, a string or the stream of a file."
                  :format-arguments (list designator)))))

(defun file-stream-p (object)
  (and (streamp object) (stream-control object :file-name) t))

(defun component-in-case (component case)
  "Converts between :COMMON case and the local one, which is customarily lower."
  (flet ((flipped (characters)
           (let ((upper-p (some (lambda (c) (and (characterp c) (upper-case-p c))) characters))
                 (lower-p (some (lambda (c) (and (characterp c) (lower-case-p c))) characters)))
             (mapcar (lambda (c)
                       (cond ((or (not (characterp c)) (eq (not upper-p) (not lower-p))) c)
                             (upper-p (char-downcase c))
                             (t (char-upcase c))))
                     characters))))
    (ecase case
      (:local component)
      (:common (typecase component
                 (cons (mapcar (lambda (element) (component-in-case element case)) component))
                 ((or string wildcard) (pieces-component (flipped (component-pieces component))))
                 (t component))))))

(macrolet ((define (name reader documentation)
             `(defun ,name (pathname &key (case :local))
                ,documentation
                (component-in-case (,reader (pathname pathname)) case))))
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
         (checked-directory (append default (rest directory))))
        (t directory)))

(defun make-pathname (&key host (device nil device-p) (directory nil directory-p) (name nil name-p)
                        (type nil type-p) (version nil version-p) defaults (case :local))
  "A pathname with the given components, and the others from DEFAULTS."
  (declare (type (or string list (member :unspecific)) host) (ignorable host))
  (let ((defaults (if defaults (pathname defaults) (%make-pathname nil nil nil nil nil))))
    (%make-pathname
     (if device-p device (%pathname-device defaults))
     (if directory-p
         (checked-directory (component-in-case directory case))
         (%pathname-directory defaults))
     (if name-p (checked-component (component-in-case name case)) (%pathname-name defaults))
     (if type-p (checked-component (component-in-case type case)) (%pathname-type defaults))
     (if version-p version (%pathname-version defaults)))))

(defun merge-pathnames (pathname &optional (defaults *default-pathname-defaults*)
                                   (default-version :newest))
  "PATHNAME, with what it lacks taken from DEFAULTS."
  (let ((pathname (pathname pathname))
        (defaults (pathname defaults)))
    (%make-pathname (or (%pathname-device pathname) (%pathname-device defaults))
                    (merge-directories (%pathname-directory pathname)
                                       (%pathname-directory defaults))
                    (or (%pathname-name pathname) (%pathname-name defaults))
                    (or (%pathname-type pathname) (%pathname-type defaults))
                    (or (%pathname-version pathname)
                        (and (null (%pathname-name pathname)) (%pathname-version defaults))
                        default-version))))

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
