;;;; What every macro and special operator needs to take a form apart and to say where it is wrong.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:syntax-error #:symbolicate #:keywordify #:parse-body #:proper-list-length #:*source-positions*
  #:*source-file* #:*source-position* #:make-source-position #:source-position-line
  #:source-position-column #:form-position #:*source-alias* #:*source-copy* #:note-definition
  #:*reading-source* #:suggestion)

(defvar *source-positions* nil "NIL, or an EQ table from each list read to its source position.")
(defvar *reading-source* nil "True while the reader is to fill that table: not when programs read.")
(defvar *source-file* nil "NIL, or the name of the file being compiled or loaded.")
(defvar *source-position* nil "NIL, or the position of the form being compiled or loaded.")

(defvar *source-alias* nil
  "NIL, or the name that COMPILE-FILE is to record for its input, which is a copy of part of that.")
(defvar *source-copy* nil "While such a copy is compiled, a cons of that name and its pathname.")

(defun make-source-position (line column)
  "Packs a LINE, counted from 1, and a COLUMN, counted from 0, into a fixnum."
  (+ (* line 4096) (min column 4095)))

(defun source-position-line (position)
  "The line of POSITION."
  (ash position -12))

(defun source-position-column (position)
  "The column of POSITION."
  (logand position 4095))

(defun form-position (form)
  "Where FORM was read, or failing that the current position."
  (or (and *source-positions* (consp form) (values (gethash form *source-positions*)))
      *source-position*))

(defun syntax-error (control &rest arguments)
  "Signals a PROGRAM-ERROR about a malformed form."
  (error 'simple-program-error :format-control control :format-arguments arguments))

(defun suggestion (name candidates)
  "A sentence that offers the name among CANDIDATES that NAME may be a slip for, or an empty one."
  #!+cross-compiler (declare (ignore name candidates))
  (or #!-cross-compiler
      (flet ((name-p (object) (or (symbolp object) (stringp object))))
        (let ((meant (and (name-p name) (closest-name name (remove-if-not #'name-p candidates)))))
          (and meant (not (equal meant (string name)))
               (format nil "  Did you mean ~:[~S~;~A~]?" (stringp meant) meant))))
      ""))

;; The target's packages are locked only once the build is over.
#!+cross-compiler
(progn (defun name-locked-p (name) (declare (ignore name)) nil)
       (defun check-name-lock (name control) (declare (ignore name control)) nil))

(defun symbolicate (&rest designators)
  "Interns the concatenation of the string DESIGNATORS in the current package."
  (values (intern (apply #'concatenate 'string (mapcar #'string designators)))))

(defun keywordify (designator)
  "The keyword named by the string DESIGNATOR."
  (values (intern (string designator) "KEYWORD")))

(defun proper-list-length (object)
  "The length of OBJECT if it is a proper list, and otherwise NIL."
  (do ((length 0 (1+ length))
       (fast object (cdr fast))
       (slow object (if (oddp length) (cdr slow) slow)))
      ((atom fast) (and (null fast) length))
    (when (and (eq fast slow) (> length 0))
      (return nil))))

(defun parse-body (body &key documentation)
  "Returns the forms of BODY, its declaration specifiers and, if allowed, its DOCUMENTATION."
  (let ((specifiers '()) (string nil))
    (do () ((atom body))
      (let ((form (first body)))
        (cond ((and (consp form) (eq (first form) 'declare))
               (unless (proper-list-length form)
                 (syntax-error "The declaration ~S is not a proper list." form))
               (setq specifiers (revappend (rest form) specifiers)))
              ((and documentation (stringp form) (rest body) (null string))
               (setq string form))
              (t (return))))
      (pop body))
    (values body (nreverse specifiers) string)))

;;; Where things were defined.  A function's place is in its code.

(defun note-definition (name kind &optional lambda-list)
  "Records that the form being loaded defines NAME as a KIND, which is compared by EQUAL."
  (setf (info name :definitions)
        (cons (list kind *source-file* *source-position* lambda-list)
              (remove kind (info name :definitions) :key #'first :test #'equal)))
  name)
