;;;; Finding and invoking restarts.

(in-package "SB!KERNEL")

(defun make-function-restart (name function &key report-function interactive-function test-function)
  (make-restart name function report-function interactive-function test-function))

(defun leave-for-clause (frame clause payload)
  (setf (exit-frame-clause frame) clause
        (exit-frame-payload frame) payload)
  (throw frame nil))

(defun print-restart (restart stream)
  (let ((report (restart-report restart)))
    (cond ((or *print-escape* *print-readably*)
           (print-unreadable-object (restart stream :type t :identity t)
             (prin1 (restart-name restart) stream)))
          ((stringp report) (write-string report stream))
          (report (funcall report stream))
          (t (prin1 (restart-name restart) stream)))))

(defvar *restarts-under-test* nil "Those whose test is running, and which it cannot see.")

(defun restart-applies-p (restart condition)
  (and (or (null condition)
           (let ((tied nil))
             (dolist (entry *condition-restarts* (not tied))
               (when (member restart (cdr entry))
                 (when (eq (car entry) condition)
                   (return t))
                 (setq tied t)))))
       (or (null (restart-test restart))
           (and (not (member restart *restarts-under-test*))
                (let ((*restarts-under-test* (cons restart *restarts-under-test*)))
                  (funcall (restart-test restart) condition))))))

(defun check-optional-condition (object)
  (unless (or (null object) (conditionp object))
    (signal-type-error object '(or null condition))))

(defun compute-restarts (&optional condition)
  "The active restarts, innermost first, less those that do not apply to CONDITION."
  (check-optional-condition condition)
  (let ((restarts '()))
    (dolist (cluster *restart-clusters* (nreverse restarts))
      (dolist (restart cluster)
        (when (restart-applies-p restart condition)
          (push restart restarts))))))

(declaim (ftype (function ((or symbol restart) &optional t) (values (or null restart) &optional))
                find-restart))
(defun find-restart (identifier &optional condition)
  "The innermost active restart that is, or is named, IDENTIFIER and applies to CONDITION."
  (check-optional-condition condition)
  (dolist (cluster *restart-clusters* nil)
    (dolist (restart cluster)
      (when (and (or (eq restart identifier) (eq (restart-name restart) identifier))
                 (restart-applies-p restart condition))
        (return-from find-restart restart)))))

(defun active-restart (designator &optional condition)
  ;; A restart in hand has already passed its test, for a condition that is not known here.
  (or (if (typep designator 'restart)
          (dolist (cluster *restart-clusters* nil)
            (when (member designator cluster)
              (return designator)))
          (find-restart designator condition))
      (error 'simple-control-error :format-control "The restart ~S is not active."
                                   :format-arguments (list designator))))

(defun invoke-restart (restart &rest arguments)
  "Calls the active restart that RESTART designates."
  (let ((action (restart-action (active-restart restart))))
    (if (consp action)
        (leave-for-clause (car action) (cdr action) arguments)
        (apply action arguments))))

(defun invoke-restart-interactively (restart)
  "Calls the active restart that RESTART designates, with arguments that it asks the user for."
  (let* ((restart (active-restart restart))
         (interactive (restart-interactive restart)))
    (apply #'invoke-restart restart (and interactive (funcall interactive)))))

(defun invoke-restart-to-leave (name condition)
  (invoke-restart (active-restart name condition))
  (error 'simple-control-error :format-control "The restart ~S returned, which it must not do."
                               :format-arguments (list name)))

(defun invoke-restart-if-any (name condition &rest arguments)
  (let ((restart (find-restart name condition)))
    (and restart (apply #'invoke-restart restart arguments))))

(defun abort (&optional condition)
  "Invokes the innermost ABORT restart."
  (invoke-restart-to-leave 'abort condition))

(defun muffle-warning (&optional condition)
  "Invokes the innermost MUFFLE-WARNING restart, so that WARN prints nothing."
  (invoke-restart-to-leave 'muffle-warning condition))

(defun continue (&optional condition)
  "Invokes the innermost CONTINUE restart, or returns NIL if there is none."
  (invoke-restart-if-any 'continue condition))

(defun use-value (value &optional condition)
  "Invokes the innermost USE-VALUE restart with VALUE, or returns NIL if there is none."
  (invoke-restart-if-any 'use-value condition value))

(defun store-value (value &optional condition)
  "Invokes the innermost STORE-VALUE restart with VALUE, or returns NIL if there is none."
  (invoke-restart-if-any 'store-value condition value))
