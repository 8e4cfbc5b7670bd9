;;;; Making the system's packages in the host.
;;;;
;;;; SB!XC stands for COMMON-LISP.  The exports of the other packages are gathered from the heads of
;;;; the source files before any file is loaded, so a file may use a name that a later one defines.

(in-package "CORTEN-XC")

(defvar *package-definitions* '() "The contents of src-lisp/packages.lisp.")

(defun read-data-file (path)
  (let ((*package* (find-package "CORTEN-XC")))
    (read-form (open-source path))))

(defun check-host ()
  "Refuses a host that lacks what the cross-compiler takes for granted."
  (flet ((refuse (reason &rest arguments)
           (error "This Lisp is unfit to be the host: ~?.  Use another, such as --host rust."
                  reason arguments)))
    (dolist (name *standard-names*)
      (unless (eq (nth-value 1 (find-symbol name "COMMON-LISP")) :external)
        (refuse "its COMMON-LISP package does not export ~A" name)))
    (unless (equal (map 'list #'char-code (format nil "~% 09AZaz~~"))
                   '(10 32 48 57 65 90 97 122 126))
      (refuse "its character codes are not those of ASCII"))
    (when (find-package "SB!XC")
      (refuse "it has loaded a cross-compiler already"))))

(defun make-system-packages ()
  (check-host)
  (let ((standard (make-package "SB!XC" :use '())))
    (dolist (name *standard-names*)
      (unless (member name *shadowed-names* :test #'string=)
        (import (list (find-symbol name "COMMON-LISP")) standard))
      (export (list (intern name standard)) standard)))
  (setq *package-definitions* (read-data-file "src-lisp/packages.lisp"))
  (dolist (definition *package-definitions*)
    (make-package (first definition) :use (cons "SB!XC" (cddr definition)))))

(defun looking-at-p (source prefix)
  (skip-blanks source)
  (let ((text (source-text source)) (start (source-index source)))
    (string-equal prefix text :start2 start :end2 (min (length text) (+ start (length prefix))))))

(defun file-exports (path)
  "The arguments of each DEFINE-EXPORTS form at the head of a file."
  (let ((source (open-source path))
        (*package* (find-package "CORTEN-XC"))
        (exports '()))
    (when (looking-at-p source "(in-package")
      (read-form source))
    (do () ((not (looking-at-p source "(define-exports")) (nreverse exports))
      (let ((arguments (rest (read-form source))))
        (unless (assoc (first arguments) *package-definitions* :test #'string=)
          (error "The system has no package ~A to export from." (first arguments)))
        (push arguments exports)))))

(defun apply-exports (exports)
  "Lower layers go first, so that a name which two layers export is one symbol."
  (dolist (definition *package-definitions*)
    (let ((package (find-package (first definition))))
      (dolist (arguments exports)
        (when (string= (first arguments) (first definition))
          (dolist (name (rest arguments))
            (export (list (intern (string name) package)) package)))))))

(defun host-symbol-p (symbol)
  "Whether SYMBOL belongs to the host's COMMON-LISP, so that the host's meaning must be kept."
  (multiple-value-bind (found status) (find-symbol (symbol-name symbol) "COMMON-LISP")
    (and (eq status :external) (eq found symbol))))
