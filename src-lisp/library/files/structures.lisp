;;;; What a pathname is.

(in-package "SB!IMPL")

(defstruct (pathname (:conc-name %pathname-) (:copier nil) (:predicate pathnamep)
                     (:constructor %make-pathname (device directory name type version)))
  "A file name, taken apart.  A name, a type or a directory's element may be a WILDCARD."
  (host :unspecific :type (or (member :unspecific) simple-string) :read-only t)
  (device nil :type (member nil :unspecific :wild) :read-only t)
  (directory '() :type list :read-only t)
  (name nil :read-only t)
  (type nil :read-only t)
  (version nil :type (or (member nil :newest :wild :unspecific) (integer 0)) :read-only t)
  (namestring nil :type (or null simple-string)))

(defstruct (logical-pathname (:include pathname) (:copier nil) (:predicate nil)
                             (:constructor %make-logical-pathname
                                 (host directory name type version &aux (device :unspecific)))))

(defstruct (wildcard (:copier nil) (:constructor make-wildcard (pieces)))
  "A component of a pathname that is only partly wild."
  ;; Each is a character, :ANY for one character, or :MANY for any number.
  (pieces '() :type list :read-only t))
