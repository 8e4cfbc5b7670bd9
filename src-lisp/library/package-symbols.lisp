;;;; Which symbols a package can see: interning, importing, exporting, shadowing and inheriting.
;;;;
;;;; No two accessible symbols may share a name.  An operation first finds all the conflicts that it
;;;; would cause and has each settled, and only then changes anything.  The winner of a conflict
;;;; becomes a shadowing symbol.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:find-symbol-in-buffer #:intern-from-buffer)

;;; Lookup

(declaim (ftype (function (readable-string index package) (values symbol symbol &optional))
                find-symbol-in-buffer intern-from-buffer))

(defun find-symbol-in-buffer (string length package)
  "Like FIND-SYMBOL, for the name in the first LENGTH characters of the simple string STRING."
  (when (> length (length string))
    (signal-bounds-error string 0 length))
  (let ((hash (string-hash string 0 length))
        (moves *symbol-moves*))
    (macrolet ((try (table status)
                 `(let ((symbol (symbol-table-find ,table string length hash)))
                    (when (symbolp symbol)
                      (return-from find-symbol-in-buffer (values symbol ,status))))))
      (try (pkg-externals package) :external)
      (try (pkg-internals package) :internal)
      (dolist (used (pkg-uses package))
        (try (pkg-externals used) :inherited)))
    (if (= moves *symbol-moves*)
        (values nil nil)
        (find-symbol-in-buffer string length package))))

(defun move-symbol (symbol from to)
  "Moves SYMBOL, if the table FROM has it.  A search that misses it in both sees the count change."
  (let ((name (symbol-name symbol)))
    (when (eq symbol (symbol-table-find from name (length name) (symbol-hash symbol)))
      (symbol-table-add to symbol)
      (incf *symbol-moves*)
      (symbol-table-remove from symbol))))

(defun make-self-evaluating (symbol)
  (let ((record (%symbol-record symbol)))
    (setf (%symbol-value record) symbol
          (%symbol-flags record) (logior (%symbol-flags record) +symbol-constant-flag+))))

(defun add-present-symbol (symbol package)
  "Makes SYMBOL present in PACKAGE, where no other of its name is, and gives it a home if need be."
  (let ((keyword-p (eq package *keyword-package*)))
    (unless (symbol-package symbol)
      (setf (%symbol-package (%symbol-record symbol)) package)
      (when keyword-p
        (make-self-evaluating symbol)))
    (symbol-table-add (if keyword-p (pkg-externals package) (pkg-internals package)) symbol)))

(defun remove-present-symbol (symbol package)
  "Takes SYMBOL out of PACKAGE, without looking for conflicts.  True if it was present."
  (when (or (symbol-table-remove (pkg-internals package) symbol)
            (symbol-table-remove (pkg-externals package) symbol))
    (setf (pkg-shadowing package) (remove symbol (pkg-shadowing package)))
    (when (eq (symbol-package symbol) package)
      (setf (%symbol-package (%symbol-record symbol)) nil))
    t))

(defun intern-from-buffer (string length package)
  "Like INTERN, for the name in the first LENGTH characters of the simple string STRING."
  (multiple-value-bind (symbol status) (find-symbol-in-buffer string length package)
    (if status
        (values symbol status)
        (let ((name (copy-name string length)))
          (when (pkg-locked package)
            (check-package-lock package "interning ~A" name))
          (designated-package package)
          (with-system-lock (*package-mutex*)
            ;; Another thread may have come first.
            (multiple-value-bind (symbol status) (find-symbol-in-buffer name length package)
              (values (if status symbol (add-present-symbol (make-symbol name) package))
                      status)))))))

(defun find-symbol (name &optional (package *package*))
  "The symbol called NAME that is accessible in PACKAGE, and its status; or two NILs."
  (let ((name (simple-name (the string name))))
    (find-symbol-in-buffer name (length name) (designated-package package))))

(defun intern (name &optional (package *package*))
  "Like FIND-SYMBOL, but makes the symbol if there is none, and then gives NIL as its status."
  (let ((name (simple-name (the string name))))
    (intern-from-buffer name (length name) (designated-package package))))

(defun symbol-status (symbol package)
  "How SYMBOL itself is accessible in PACKAGE, or NIL."
  (multiple-value-bind (found status) (find-symbol (symbol-name symbol) package)
    (and (eq found symbol) status)))

(defun present-status-p (status)
  (or (eq status :internal) (eq status :external)))

;;; Shadowing and conflicts

(defun designated-symbols (designator)
  (remove-duplicates (mapcar (lambda (symbol) (the symbol symbol)) (designated-list designator))
                     :from-end t))

(defun shadowing-import (symbols &optional (package *package*))
  "Makes SYMBOLS present in PACKAGE as shadowing symbols, uninterning any others of their names."
  (let ((package (designated-package package))
        (symbols (designated-symbols symbols)))
    (changing-package (package (not (subsetp symbols (pkg-shadowing package)))
                               "shadowing~{ ~A~}" symbols)
      (dolist (symbol symbols t)
        (multiple-value-bind (old status) (find-symbol (symbol-name symbol) package)
          (unless (and (present-status-p status) (eq old symbol))
            (when (present-status-p status)
              (remove-present-symbol old package))
            (add-present-symbol symbol package)))
        (pushnew symbol (pkg-shadowing package))))))

(defun shadow (names &optional (package *package*))
  "Gives PACKAGE a shadowing symbol of its own for each of NAMES."
  (let ((package (designated-package package)))
    (dolist (name (mapcar #'simple-name (designated-list names)) t)
      (multiple-value-bind (old status) (find-symbol name package)
        (shadowing-import (list (if (present-status-p status)
                                    old
                                    (make-symbol (copy-name name (length name)))))
                          package)))))

(defun qualified-symbol-name (symbol)
  (let ((home (symbol-package symbol)))
    (concatenate 'string (if home (package-name home) "#") (if home "::" ":")
                 (symbol-name symbol))))

(defun settle-name-conflict (operation package old new)
  "Signals that OPERATION would make both OLD and NEW accessible, and returns the one chosen."
  (let ((old-name (qualified-symbol-name old))
        (new-name (qualified-symbol-name new)))
    (restart-case
        (package-failure package "~A would make ~A conflict with ~A in the package ~A."
                         operation new-name old-name (package-name package))
      (keep-old ()
        :report (lambda (stream) (format stream "Keep ~A accessible." old-name))
        old)
      (take-new ()
        :report (lambda (stream) (format stream "Make ~A accessible in its place." new-name))
        new))))

(defun inherited-symbols-named (name packages)
  "The distinct symbols called NAME that PACKAGES export."
  (let ((symbols '()))
    (dolist (package packages (nreverse symbols))
      (multiple-value-bind (symbol status) (find-symbol name package)
        (when (eq status :external)
          (pushnew symbol symbols))))))

(defun conflict-winner (operation package rivals)
  "A list of the one chosen among the distinct symbols RIVALS, or NIL if there is no conflict."
  (and (rest rivals)
       (list (reduce (lambda (old new) (settle-name-conflict operation package old new)) rivals))))

(defun inheritance-winner (operation package name newcomers)
  "Like CONFLICT-WINNER, for when PACKAGE is to inherit NEWCOMERS, which are all called NAME."
  (multiple-value-bind (old status) (find-symbol name package)
    (and (not (and status (member old (pkg-shadowing package))))
         (conflict-winner operation package
                          (if status (cons old (remove old newcomers)) newcomers)))))

;;; Presence

(defun unintern (symbol &optional (package *package*))
  "Takes SYMBOL out of PACKAGE.  True if it was present."
  (let* ((package (designated-package package))
         (winner (and (member (the symbol symbol) (pkg-shadowing package))
                      (conflict-winner 'unintern package
                                       (inherited-symbols-named (symbol-name symbol)
                                                                (pkg-uses package))))))
    (changing-package (package (present-status-p (symbol-status symbol package))
                               "uninterning ~S" symbol)
      (prog1 (remove-present-symbol symbol package)
        (shadowing-import winner package)))))

(defun import (symbols &optional (package *package*))
  "Makes SYMBOLS present in PACKAGE."
  (let ((package (designated-package package))
        (pending (allocate-package (empty-symbol-table 0) (empty-symbol-table 0)))
        (winners '()))
    ;; PENDING holds the symbols accepted so far, which may conflict with each other.
    (dolist (symbol (designated-symbols symbols))
      (let ((name (symbol-name symbol)))
        (multiple-value-bind (old status) (find-symbol-in-buffer name (length name) pending)
          (unless status
            (multiple-value-setq (old status) (find-symbol name package)))
          (cond ((or (null status) (eq old symbol))
                 (symbol-table-add (pkg-internals pending) symbol))
                ((eq symbol (settle-name-conflict 'import package old symbol))
                 (push symbol winners))))))
    (changing-package (package (notevery (lambda (symbol)
                                           (present-status-p (symbol-status symbol package)))
                                         (designated-list symbols))
                               "importing~{ ~S~}" (designated-list symbols))
      (do-table-symbols (symbol (pkg-internals pending))
        (cond ((not (present-status-p (symbol-status symbol package)))
               (add-present-symbol symbol package))
              ((null (symbol-package symbol))
               (setf (%symbol-package (%symbol-record symbol)) package))))
      (shadowing-import (nreverse winners) package))))

(defun export (symbols &optional (package *package*))
  "Makes SYMBOLS, which must be accessible in PACKAGE, external there."
  (let* ((package (designated-package package))
         (symbols (remove-if (lambda (symbol) (eq (symbol-status symbol package) :external))
                             (designated-symbols symbols)))
         (missing (remove-if (lambda (symbol) (symbol-status symbol package)) symbols))
         (winners '()))
    (when missing
      (correctable-package-failure "Import, and then export." package
                                   "~A cannot export ~{~A~^, ~}, which is not accessible in it."
                                   (package-name package) (mapcar #'qualified-symbol-name missing)))
    (dolist (user (pkg-users package))
      (dolist (symbol symbols)
        (let ((winner (inheritance-winner 'export user (symbol-name symbol) (list symbol))))
          (when winner
            (push (cons user winner) winners)))))
    (when (and symbols (pkg-locked package))
      (check-package-lock package "exporting~{ ~S~}" symbols))
    (without-package-locks (import symbols package))
    (with-system-lock (*package-mutex*)
      (dolist (entry winners)
        (without-package-locks (shadowing-import (rest entry) (first entry))))
      (dolist (symbol symbols t)
        (move-symbol symbol (pkg-internals package) (pkg-externals package))))))

(defun unexport (symbols &optional (package *package*))
  "Makes those of SYMBOLS that are external in PACKAGE internal."
  (let ((package (designated-package package))
        (symbols (designated-symbols symbols)))
    (dolist (symbol symbols)
      (unless (symbol-status symbol package)
        (package-failure package "~A cannot unexport ~A, which is not accessible in it."
                         (package-name package) (qualified-symbol-name symbol))))
    (changing-package (package (find :external symbols
                                     :key (lambda (symbol) (symbol-status symbol package)))
                               "unexporting~{ ~S~}" symbols)
      (dolist (symbol symbols t)
        (move-symbol symbol (pkg-externals package) (pkg-internals package))))))

;;; Inheritance

(defun designated-packages (designator)
  (remove-duplicates (mapcar #'designated-package (designated-list designator)) :from-end t))

(defun use-package (packages &optional (package *package*))
  "Makes PACKAGE inherit the external symbols of PACKAGES."
  (let* ((package (designated-package package))
         (added (set-difference (designated-packages packages) (cons package (pkg-uses package))))
         (winners '()))
    (when (and added (member *keyword-package* (cons package added)))
      (package-failure package "The package KEYWORD can neither use another nor be used."))
    (dolist (used added)
      (do-table-symbols (symbol (pkg-externals used))
        (let ((name (symbol-name symbol)))
          (unless (find name winners :key #'symbol-name :test #'string=)
            (setq winners (append (inheritance-winner 'use-package package name
                                                      (inherited-symbols-named name added))
                                  winners))))))
    (changing-package (package added "using~{ ~A~}" (mapcar #'package-name added))
      (shadowing-import winners package)
      (dolist (used added t)
        (link-packages package used)))))

(defun unuse-package (packages &optional (package *package*))
  "Makes PACKAGE stop inheriting from PACKAGES."
  (let* ((package (designated-package package))
         (dropped (intersection (designated-packages packages) (pkg-uses package))))
    (changing-package (package dropped "ceasing to use~{ ~A~}" (mapcar #'package-name dropped))
      (dolist (used dropped t)
        (setf (pkg-uses package) (remove used (pkg-uses package))
              (pkg-users used) (remove package (pkg-users used)))))))

;;; Iteration works on a list made beforehand, so the body may change the package freely.

(defun list-package-symbols (packages statuses)
  "The symbols that have one of STATUSES in each of PACKAGES."
  (building-list (add)
    (dolist (package (mapcar #'designated-package packages))
      (when (member :external statuses)
        (do-table-symbols (symbol (pkg-externals package))
          (add symbol)))
      (when (member :internal statuses)
        (do-table-symbols (symbol (pkg-internals package))
          (add symbol)))
      (when (member :inherited statuses)
        (dolist (used (pkg-uses package))
          (do-table-symbols (symbol (pkg-externals used))
            (when (eq (symbol-status symbol package) :inherited)
              (add symbol))))))))

(defun make-package-iterator (packages statuses)
  (let ((entries '()))
    (dolist (package (designated-packages packages))
      (dolist (status (remove-duplicates statuses))
        (dolist (symbol (list-package-symbols (list package) (list status)))
          (push (list t symbol status package) entries))))
    (lambda ()
      (and entries (values-list (pop entries))))))

(defun find-all-symbols (name)
  "The symbols called NAME that are present in any package."
  (let ((symbols '()))
    (dolist (package *registered-packages* symbols)
      (multiple-value-bind (symbol status) (find-symbol (string name) package)
        (when (present-status-p status)
          (pushnew symbol symbols))))))

(defmacro in-package (name)
  "Makes the package called NAME current, at compile time too."
  `(eval-when (:compile-toplevel :load-toplevel :execute)
     (setq *package* (designated-package ,(string name)))))
