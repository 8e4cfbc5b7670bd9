;;;; Logical hosts, and the translations that lead from their pathnames to files.

(in-package "SB!IMPL")

(defun logical-pathname (pathspec)
  "The logical pathname that a namestring with a host, a stream or a logical pathname stands for."
  (let ((pathname (if (stringp pathspec)
                      (parse-logical-namestring pathspec 0 (length pathspec) nil)
                      (pathname pathspec))))
    (if (typep pathname 'logical-pathname)
        pathname
        (signal-type-error pathspec 'logical-pathname))))

(defun logical-pathname-translations (host)
  "The translations of the logical HOST, each a list of a pattern and its replacement."
  (rest (defined-logical-host host)))

(defun parse-translation (translation host)
  (destructuring-bind (from to &rest more) translation
    (let ((from (values (parse-namestring from host))))
      (list* from (pathname to) more))))

(defun check-host-name (host)
  (unless (and (plusp (length host)) (every #'word-character-p host))
    (signal-logical-syntax-error host "a host's name has only letters, digits and hyphens")))

(defun (setf logical-pathname-translations) (translations host)
  "Defines HOST, or replaces its translations.  If one of them is faulty, nothing changes."
  (declare (type list translations) (type string host))
  (check-host-name host)
  (let* ((entry (or (find-logical-host host) (list (string-upcase (copy-seq host)))))
         (hosts (adjoin entry *logical-hosts*)))
    (setf (rest entry) (let ((*logical-hosts* hosts))
                         (mapcar (lambda (translation)
                                   (parse-translation translation (first entry)))
                                 translations))
          *logical-hosts* hosts)
    translations))

(defconstant +translation-limit+ 100 "How many logical pathnames may lead one to the next.")

(defun translate-logical-pathname (pathname &key)
  "The physical pathname for PATHNAME, by the first translation that matches at each step."
  (let ((given (pathname pathname)))
    (do ((pathname given)
         (steps 0 (1+ steps)))
        ((not (typep pathname 'logical-pathname)) pathname)
      (let ((translation (assoc pathname (logical-pathname-translations (%pathname-host pathname))
                                :test #'pathname-match-p)))
        (cond ((null translation)
               (signal-file-error given "No translation of its host matches ~S." pathname))
              ((> steps +translation-limit+)
               (signal-file-error given "The translations of ~S go round in a circle." given)))
        (setq pathname (translate-pathname pathname (first translation) (second translation)))))))

(setq *logical-translator* 'translate-logical-pathname)

(defun translations-file (host)
  (let ((configuration (posix-getenv "XDG_CONFIG_HOME")))
    (native-pathname (format nil "~A/corten/~(~A~).translations"
                             (if (plusp (length configuration))
                                 configuration
                                 (concatenate 'string (home-directory-name) "/.config"))
                             host))))

(defun load-logical-pathname-translations (host)
  "Defines HOST from the list in the user's file corten/HOST.translations, unless it is defined.
Returns whether it read the file."
  (declare (type string host))
  (unless (find-logical-host host)
    (check-host-name host)
    (setf (logical-pathname-translations host)
          (with-open-file (stream (translations-file host))
            (with-standard-io-syntax (read stream))))
    t))
