;;;; The stages of the build that run in the host.
;;;;
;;;; Each starts by loading the :HOST files, which makes the host a cross-compiler.  Host-1 then
;;;; writes the object layout as Rust source, and host-2 compiles the :COLD files.

(in-package "CORTEN-XC")

(defvar *keep-going* nil "True to load the remaining forms and files after one has failed.")
(defvar *catch-errors* t "False to let errors reach the host's debugger.")
(defvar *output* "output/" "The directory of the build's products.")
(defvar *failures* 0 "How many errors and warnings there have been.")
(defvar *build-order* '())
(defvar *file* nil "The name of the source being loaded.")
(defvar *line* nil)
(defvar *form* nil)
(defvar *host-definitions* '()
  "The structures and variables that :HOST files define for the target too, as (package . form).")

(defun join (&rest strings)
  (apply #'concatenate 'string strings))

(defun entries-with (flag)
  (remove-if-not (lambda (entry) (member flag (rest entry))) *build-order*))

(defun entry-path (entry &optional (output *output*))
  (let ((name (first entry)))
    (if (member :generated entry)
        (join output "generated/" (subseq name (1+ (or (position #\/ name :from-end t) -1)))
              ".lisp")
        (join "src-lisp/" name ".lisp"))))

(defun report-progress (number total name)
  (format t "~&; [~D/~D] ~A~%" number total name)
  (finish-output))

(defun report-failure (severity condition)
  (incf *failures*)
  (let ((*print-length* 4) (*print-level* 3) (*print-pretty* nil))
    (format t "~&~A:~D: ~A: ~A~%" (or *file* "xc") (or *line* 1) severity condition)
    (when *form*
      (format t "  in ~S~%" *form*))))

(defun call-reporting-failures (function)
  "Reports the warnings of FUNCTION, and an error that ends it.  Returns false after an error."
  (block attempt
    (handler-bind ((style-warning #'muffle-warning)
                   (warning (lambda (condition)
                              (report-failure "warning" condition)
                              (muffle-warning condition)))
                   (error (lambda (condition)
                            (when *catch-errors*
                              (report-failure "error" condition)
                              (return-from attempt nil)))))
      (funcall function)
      t)))

(defun attempt (function)
  (unless (or (call-reporting-failures function) *keep-going*)
    (throw 'give-up nil)))

;;; Loading into the host

(defun compile-quietly (name)
  (let ((*error-output* (make-broadcast-stream)))
    (handler-bind ((warning #'muffle-warning))
      (compile name))))

(defun compile-interpreted-functions ()
  "Compiles the cross-compiler's global functions, in a host whose EVAL has not."
  (dolist (package (cons "CORTEN-XC" (cons "SB!XC" (mapcar #'first *package-definitions*))))
    (do-symbols (symbol package)
      (when (and (eq (symbol-package symbol) (find-package package))
                 (fboundp symbol)
                 (not (macro-function symbol))
                 (not (typep (fdefinition symbol) 'compiled-function)))
        (compile-quietly symbol)))))

(defun load-host-form (form cold)
  (let ((operator (and (consp form) (symbolp (first form)) (first form))))
    (cond ((eq operator 'progn)
           (dolist (subform (rest form))
             (load-host-form subform cold)))
          ((and (not (host-symbol-p operator)) (macro-function operator))
           (load-host-form (macroexpand-1 form) cold))
          (t (when (and cold (member operator '(defstruct defvar defparameter)))
               (push (cons *package* form) *host-definitions*))
             (eval form)))))

(defun load-host-file (entry)
  (let* ((*file* (entry-path entry))
         (*package* (find-package "SB!KERNEL"))
         (*target-features* (cons :cross-compiler *target-features*))
         (policy (intern "*POLICY*" "SB!KERNEL"))
         (variables (and (boundp policy) (list policy))))
    (progv variables (mapcar #'symbol-value variables)
      (attempt (lambda ()
                 (map-source-forms (lambda (form line)
                                     (let ((*form* form) (*line* line))
                                       (attempt (lambda ()
                                                  (load-host-form form (member :cold entry))))))
                                   (open-source *file*)))))))

(defun export-system-names (entries)
  (let ((exports '()))
    (dolist (entry entries)
      (let ((*file* (entry-path entry)))
        (attempt (lambda () (setq exports (revappend (file-exports *file*) exports))))))
    (apply-exports (nreverse exports))))

(defun load-host-files (stage)
  "Loads as much of the cross-compiler as STAGE needs."
  (setq *build-order* (read-data-file "src-lisp/build-order.lisp"))
  (make-system-packages)
  (export-system-names
   (remove-if-not (lambda (entry)
                    (if (member :generated entry)
                        (and (member :cold entry) (eq stage :host-2)
                             (probe-file (entry-path entry)))
                        (or (member :host entry) (member :cold entry))))
                  *build-order*))
  (attempt (lambda ()
             (load "xc/host-values.lisp")
             (load "xc/host-definitions.lisp")))
  (let ((entries (entries-with :host)) (number 0))
    (dolist (entry entries)
      (when (eq stage :host-1)
        (report-progress (incf number) (length entries) (first entry)))
      (load-host-file entry)
      (when (and (eq stage :layout) (fboundp (intern "WRITE-RUST-LAYOUT" "SB!KERNEL")))
        (return))))
  (when (eq stage :host-2)
    (attempt (lambda ()
               (load "xc/cross-compile.lisp")
               (compile-interpreted-functions)
               (funcall 'declare-host-definitions)))))

(defun load-cross-compiler ()
  "Makes this Lisp the cross-compiler, as host-2 does.  Returns true if nothing went wrong."
  (let ((failures *failures*))
    (catch 'give-up
      (load-host-files :host-2))
    (= failures *failures*)))

;;; Stages

(defun write-text-file (path text)
  (ensure-directories-exist path)
  (with-open-file (stream path :direction :output :if-exists :supersede)
    (write-string text stream)))

(defun write-layout ()
  (write-text-file (join *output* "generated/layout.rs")
                   (with-output-to-string (stream)
                     (kernel-call "WRITE-RUST-LAYOUT" stream))))

(defun run-stage (name output-directory)
  "Runs \"host-1\", \"host-2\" or \"layout\", which is host-1 cut short, in a fresh host.
Returns true on success.  The last line printed says the same, since exiting is not portable."
  (let ((*output* (join (string-right-trim "/" output-directory) "/"))
        (*failures* 0)
        (*print-pretty* nil)
        (stage (find name '(:layout :host-1 :host-2) :test #'string-equal)))
    (catch 'give-up
      (attempt (lambda ()
                 (unless stage
                   (error "There is no stage ~S.  Use layout, host-1 or host-2." name))
                 (load-host-files stage)
                 (cond ((eq stage :host-2) (funcall 'cross-compile-system))
                       ((or (= *failures* 0) *keep-going*) (write-layout))))))
    (format t "~&; stage ~A~%" (if (= *failures* 0) "succeeded" "failed"))
    (finish-output)
    (= *failures* 0)))
