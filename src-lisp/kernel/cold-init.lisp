;;;; Where every process starts.
;;;;
;;;; Genesis installs the functions but can run nothing, so the cold core's first job is to run the
;;;; top-level forms that genesis queued.  It then obeys a small command line, which is enough to
;;;; compile the warm sources and to try things out.  Two environment variables help when it fails:
;;;;
;;;;   CORTEN_TRACE_COLD_INIT    names each form on standard error before running it
;;;;   CORTEN_PRIMITIVE_ERRORS   keeps every error fatal, and reported by the primitive printer

(in-package "SB!KERNEL")

(defun primitive-environment-has-p (prefix)
  "Whether an entry of the environment starts with PREFIX.  It needs nothing to be initialised."
  (declare (type simple-base-string prefix))
  (do ((index 0 (1+ index)))
      (nil)
    (declare (type index index))
    (let ((entry (%runtime-call :environment-entry index)))
      (when (zerop entry)
        (return nil))
      (when (dotimes (position (length prefix) t)
              (unless (= (%memory-ref :u8 entry position) (char-code (schar prefix position)))
                (return nil)))
        (return t)))))

(defun run-cold-init ()
  (let ((trace (primitive-environment-has-p "CORTEN_TRACE_COLD_INIT=")))
    (flet ((run (description function arguments)
             (setq *cold-form* description)
             (when trace
               (primitive-print-cold-form description))
             (apply function arguments)))
      (dolist (step '(initialize-layouts initialize-packages))
        (run step step '()))
      (do () ((null *cold-forms*))
        (let ((form (pop *cold-forms*)))
          (setq *source-file* (first form) *source-position* (second form))
          (run form (third form) (cdddr form))))
      (dolist (step '(rename-build-packages initialize-streams fetch-command-line))
        (run step step '()))))
  (setq *cold-form* nil
        *source-file* nil
        *source-position* nil
        *cold-init-complete* (not (primitive-environment-has-p "CORTEN_PRIMITIVE_ERRORS="))))

(defun run-cold-prompt ()
  (let ((*prompt-tag* 'cold-prompt)
        (*invoke-debugger-hook* (lambda (condition hook)
                                  (declare (ignore hook))
                                  (report-unhandled-condition condition 20)
                                  (throw 'cold-prompt nil))))
    (loop (catch 'cold-prompt
            (fresh-line)
            (write-string "cold> ")
            (finish-output)
            (let ((form (read *standard-input* nil *standard-input*)))
              (when (eq form *standard-input*)
                (return (terpri)))
              (dolist (value (multiple-value-list (eval form)))
                (prin1 value)
                (terpri)))))))

(defun run-cold-command-line ()
  "Obeys each --load FILE and --eval FORM, up to a --script FILE.  With none, it gives a prompt."
  (let ((*build-package-names* t)
        (*package* (find-package "COMMON-LISP-USER"))
        (*invoke-debugger-hook* 'exit-for-condition)
        (options (rest *posix-argv*))
        (idle t))
    (do () ((null options))
      (let ((option (pop options)))
        (flet ((argument ()
                 (setq idle nil)
                 (or (pop options) (error "The option ~A needs an argument." option))))
          (cond ((string= option "--load") (load (argument)))
                ((string= option "--eval") (eval (read-from-string (argument))))
                ((string= option "--script") (load (argument)) (setq options '()))
                (t (error "The cold core takes --load, --eval and --script, but not ~A."
                          option))))))
    (when idle
      (run-cold-prompt))))

(defun run-saved-image ()
  (mapc #'funcall *init-hooks*)
  (funcall *restart-function*))

(defun start-lisp (first second)
  "The function that the runtime calls, as it calls any, on two arguments.  It never returns."
  (declare (ignore first second))
  (cond (*cold-forms*
         (run-cold-init)
         (run-process 'run-cold-command-line))
        (t (run-reset-hooks :start)
           (run-process 'run-saved-image))))
