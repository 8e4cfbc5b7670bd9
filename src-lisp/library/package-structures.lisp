;;;; What a package is made of, and the macros that visit its symbols.

(in-package "SB!IMPL")

(defstruct (symbol-table (:constructor make-symbol-table (cells)) (:copier nil) (:predicate nil))
  "A set of symbols with distinct names."
  ;; A power of two of cells, each a symbol, 0 if it was never used, or 1 if it was vacated.  After
  ;; each stands its symbol's hash, so that a search touches no symbol but the one that it finds.
  (cells #() :type simple-vector)
  (count 0 :type index)
  ;; How many cells are not 0.
  (used 0 :type index))

(defstruct (package (:constructor allocate-package (internals externals))
                    (:conc-name pkg-) (:copier nil) (:predicate packagep))
  "A mapping from names to symbols."
  ;; The name and then the nicknames.  A deleted package has none.
  (names '() :type list)
  (internals nil :type symbol-table)
  (externals nil :type symbol-table)
  (uses '() :type list)
  (users '() :type list)
  (shadowing '() :type list)
  ;; An alist of names and packages, which holds while this package is current.
  (local-nicknames '() :type list)
  (locked nil :type boolean)
  ;; The other packages from which this one can be changed while it is locked.
  (implementors '() :type list)
  (documentation nil :type (or null string)))

(defvar *ignoring-package-locks* nil "While this is true, no package counts as locked.")

(defmacro without-package-locks (&body body)
  "Runs BODY as if no package were locked."
  `(let ((*ignoring-package-locks* t)) ,@body))

(defvar *package-mutex* nil "Held while any package changes.  Looking a name up needs no lock.")
(setq *package-mutex* (sb!thread:make-mutex :name "packages"))

(declaim (type fixnum *symbol-moves*))
(defvar *symbol-moves* 0 "Counts the moves of symbols between the two tables of their packages.")

(defmacro changing-package ((package changes control &rest arguments) &body body)
  "Runs BODY, which no lock hinders, once PACKAGE's lock has been checked if CHANGES is true."
  `(progn (when (and (pkg-locked ,package) ,changes)
            (check-package-lock ,package ,control ,@arguments))
          (with-system-lock (*package-mutex*)
            (without-package-locks ,@body))))

(defmacro do-symbols ((variable &optional (package '*package*) result) &body body)
  "Runs BODY on each symbol that is accessible in PACKAGE."
  `(dolist (,variable (list-package-symbols (list ,package) '(:internal :external :inherited))
                      ,result)
     ,@body))

(defmacro do-external-symbols ((variable &optional (package '*package*) result) &body body)
  "Runs BODY on each symbol that PACKAGE exports."
  `(dolist (,variable (list-package-symbols (list ,package) '(:external)) ,result)
     ,@body))

(defmacro do-all-symbols ((variable &optional result) &body body)
  "Runs BODY on each symbol that is present in any package."
  `(dolist (,variable (list-package-symbols (list-all-packages) '(:internal :external)) ,result)
     ,@body))

(defmacro with-package-iterator ((name packages &rest statuses) &body body)
  "Runs BODY with (NAME) giving T, a symbol, its status and its package, or at the end NIL."
  (when (or (null statuses)
            (dolist (status statuses nil)
              (unless (member status '(:internal :external :inherited))
                (return t))))
    (syntax-error "WITH-PACKAGE-ITERATOR needs some of :INTERNAL, :EXTERNAL and :INHERITED, not ~S."
                  statuses))
  (with-gensyms (iterator)
    `(let ((,iterator (make-package-iterator ,packages ',statuses)))
       (declare (ignorable ,iterator))
       (macrolet ((,name () '(funcall ,iterator)))
         ,@body))))
