;;;; Host-2: compiling the :COLD files into FASLs.
;;;;
;;;; Top-level forms are processed as COMPILE-FILE processes them.  This file adds what is peculiar
;;;; to the build: values that genesis can set, and checks over the whole system.

(in-package "CORTEN-XC")

(defvar *system-unit* (sb!c::make-compilation-unit) "Gathers the undefined names of all files.")
(defvar *definitions* (make-hash-table :test 'equal) "From (namespace name) to (file position).")

(defun declare-host-definitions ()
  "Makes the structures and variables of the :HOST files known from the start, as their macros are.
So a slot's type may be a structure that is defined later."
  (dolist (limit *target-limits*)
    (apply #'sb!kernel:install-constant limit))
  (dolist (definition (reverse *host-definitions*))
    (let* ((*package* (car definition)) (*form* (cdr definition)) (name (second *form*)))
      (if (eq (first *form*) 'defstruct)
          (sb!kernel:install-structure (sb!kernel:parse-defstruct name (cddr *form*)))
          (sb!kernel:declare-special name)))))

;;; Top-level forms

(defun check-first-definition (namespace name)
  (let* ((key (list namespace name))
         (here (list sb!kernel:*source-file* sb!kernel:*source-position*))
         (earlier (gethash key *definitions* here)))
    (unless (equal earlier here)
      (sb!c:compiler-warn "The ~A ~S is already defined at ~A:~D." namespace name (first earlier)
                          (sb!kernel:source-position-line (or (second earlier) 0))))
    (setf (gethash key *definitions*) here)))

(defun note-definition (form)
  (let ((name (second form)))
    (when (and (consp name) (eq (first name) 'quote))
      (setq name (second name)))
    (case (first form)
      ((sb!kernel:install-function sb!kernel:install-macro)
       (check-first-definition "operator" name))
      ((defvar defparameter sb!xc:defconstant)
       (when (cddr form)
         (check-first-definition "variable" name)))
      ((sb!xc:deftype define-condition) (check-first-definition "type" name))
      (sb!kernel:install-structure
       (check-first-definition "type" (sb!kernel::description-name name))))))

(defun dump-constant (name form)
  "Has genesis define the constant NAME, if its value is known."
  (let* ((known (sb!kernel:info name :constant-value)) (value (first known)))
    (when (and known (or (sb!xc:constantp form) (sb!xc:numberp value) (characterp value)))
      (sb!fasl:dump-value sb!c::*fasl-writer* name value)
      (sb!fasl:dump-call sb!c::*fasl-writer* sb!kernel:*source-position*
                         'sb!kernel:install-constant (list name value))
      t)))

(defun check-exported (package names)
  (dolist (name names t)
    (unless (eq (nth-value 1 (find-symbol (string name) package)) :external)
      (sb!c:compiler-warn "~A is not exported.  DEFINE-EXPORTS belongs at the head of a :COLD file."
                          name))))

(defun intercept-top-level-form (form)
  "Deals with FORM and returns true, if the cold core needs other than the usual."
  (when (consp form)
    (note-definition form)
    (let ((argument (second form)))
      (case (first form)
        (in-package (setq *package* (or (find-package argument)
                                        (error "The system has no package ~A." argument))))
        (sb!kernel:define-exports (check-exported (string argument) (cddr form)))
        ((sb!kernel:initialize-variable sb!kernel:assign-variable)
         (when (sb!xc:constantp (third form))
           (sb!fasl:dump-value sb!c::*fasl-writer* (second argument)
                               (sb!kernel:constant-form-value (third form)))
           t))
        (sb!kernel:install-constant (dump-constant (second argument) (third form)))
        ;; A file's policy ends with the file, and cold-init does not know where that is.
        (sb!xc:proclaim (and (sb!xc:constantp argument)
                             (eq (first (sb!kernel:constant-form-value argument)) 'optimize)))))))

;;; Files

(defun call-counting-diagnostics (function)
  "Returns true if FUNCTION reported nothing.  Even a style warning counts as a failure."
  (let ((sb!c::*warnings-p* nil)
        (sb!c::*failure-p* nil)
        (sb!c::*contain-errors* *catch-errors*)
        (*error-output* *standard-output*))
    (and (call-reporting-failures
          (lambda ()
            (handler-bind ((warning #'sb!c::report-compiler-warning))
              (funcall function))))
         (or (not sb!c::*warnings-p*)
             (progn (incf *failures*) nil)))))

(defun write-fasl (path source-name function)
  "Writes to PATH what FUNCTION dumps, given a writer.  Returns true if nothing was reported."
  (call-counting-diagnostics
   (lambda ()
     (let ((sb!c::*fasl-writer* (sb!fasl:make-fasl-writer source-name))
           (sb!c::*compilation-unit* *system-unit*))
       (funcall function sb!c::*fasl-writer*)
       (multiple-value-bind (octets end) (sb!fasl:finish-fasl sb!c::*fasl-writer*)
         (ensure-directories-exist path)
         (with-open-file (stream path :direction :output :element-type '(unsigned-byte 8)
                                      :if-exists :supersede)
           (write-sequence octets stream :end end)))))))

(defun cross-compile-file (source fasl &optional (name source))
  "Compiles the file SOURCE, known as NAME, into the file FASL.  Returns true if all went well."
  (let* ((positions (make-hash-table :test 'eq))
         (*list-hook* (lambda (list line column)
                        (setf (gethash list positions)
                              (sb!kernel:make-source-position line column))))
         (*file* name)
         (*package* (find-package "SB!KERNEL"))
         (sb!kernel:*source-positions* positions)
         (sb!kernel:*source-file* name)
         (sb!kernel:*policy* sb!kernel:*policy*)
         (sb!c::*top-level-hook* #'intercept-top-level-form))
    (write-fasl fasl name
                (lambda (writer)
                  (declare (ignore writer))
                  (map-source-forms (lambda (form line)
                                      (declare (ignore line))
                                      (sb!c:process-file-form form)
                                      (clrhash positions))
                                    (open-source source))))))

(defun dump-routines (writer)
  (dolist (routine (funcall (intern "ASSEMBLE-ROUTINES" "SB!VM")))
    (setf (sb!kernel:info (car routine) :defined) t)
    (sb!fasl:dump-function-definition writer (car routine) (cdr routine))))

;;; The whole system

(defun defined-in-text-p (name text)
  "Whether TEXT has a DEFUN of the function NAME at the start of a line."
  (search (join (string #\Newline) "(defun "
                (if (consp name) "(setf " "")
                (string-downcase (sb!kernel:function-block-name name))
                (if (consp name) ")" " "))
          text))

(defun warm-definitions ()
  "The lines of the :WARM files that start a DEFUN, as one string."
  (with-output-to-string (text)
    (dolist (entry (entries-with :warm))
      (with-open-file (stream (entry-path entry))
        (do ((line (read-line stream nil) (read-line stream nil))) ((null line))
          (when (eql (mismatch "(defun " line) 7)
            (format text "~%~A " line)))))))

(defun report-undefined-names ()
  "Reports the names that the files compiled so far use, and that neither they nor a warm file
define.  Returns true if there are none."
  (call-counting-diagnostics
   (lambda ()
     (let ((warm (warm-definitions)) (*package* (find-package "SB!KERNEL")))
       (sb!c::report-undefined-names
        (sb!c::make-compilation-unit
         :uses (remove-if (lambda (use)
                            (or (sb!c::name-defined-p (first use) (second use))
                                (and (eq (first use) :function)
                                     (defined-in-text-p (second use) warm))))
                          (sb!c::compilation-unit-uses *system-unit*))))))))

(defun cross-compile-system ()
  (let* ((entries (entries-with :cold))
         (total (+ (length entries) 2))
         (fasls '()))
    (flet ((next-fasl (name)
             (push (join name ".fasl") fasls)
             (report-progress (length fasls) total name)
             (join *output* "fasl/" (first fasls))))
      (write-fasl (next-fasl "routines") nil #'dump-routines)
      (write-fasl (next-fasl "packages") nil
                  (lambda (writer) (sb!fasl:dump-packages writer *package-definitions*)))
      (dolist (entry entries)
        (cross-compile-file (entry-path entry) (next-fasl (first entry)) (entry-path entry ""))))
    (report-undefined-names)
    (when (or (= *failures* 0) *keep-going*)
      (write-text-file (join *output* "fasl/order.txt")
                       (with-output-to-string (stream)
                         (dolist (fasl (reverse fasls))
                           (write-line fasl stream)))))))
