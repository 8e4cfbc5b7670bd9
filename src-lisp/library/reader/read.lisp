;;;; The reader algorithm, and the standard macro characters but for the dispatches of #.

(in-package "SB!IMPL")

(declaim (inline skip-whitespace))
(defun skip-whitespace (stream)
  "The next character of STREAM that is not whitespace, or NIL."
  (let ((readtable *readtable*))
    (loop (let ((character (next-character stream)))
            (unless (and character (eq (character-syntax character readtable) :whitespace))
              (return character))))))

(defun read-starting-with (character stream dot-allowed-p)
  "Reads what starts with CHARACTER.  The second value is :OBJECT, :DOT, or NIL for nothing."
  (let ((macro (character-entry (%readtable-macros *readtable*) character)))
    (if macro
        (multiple-value-call (lambda (&optional (object nil object-p) &rest others)
                               (declare (ignore others))
                               (values (and (not *read-suppress*) object) (and object-p :object)))
          (let ((*reader-depth* (deeper-reader-depth stream)))
            (funcall macro stream character)))
        (let ((token (gather-token character stream (empty-token))))
          (cond (*read-suppress* (values nil :object))
                ((and dot-allowed-p (char= character #\.) (= (token-length token) 1)
                      (not (token-escaped-p token)))
                 (values nil :dot))
                (t (values (token-object token stream) :object)))))))

(defun read-object-or-end (stream)
  "The next object and true, or two NILs at the end of STREAM."
  (loop (let ((character (skip-whitespace stream)))
          (unless character
            (return (values nil nil)))
          (multiple-value-bind (object found) (read-starting-with character stream nil)
            (when found
              (return (values object t)))))))

(defun read-object (stream)
  "The next object, which is part of a larger one."
  (multiple-value-bind (object found-p) (read-object-or-end stream)
    (if found-p object (signal-reader-end stream))))

(defmacro with-reader-state ((recursive-p) &body body)
  `(flet ((body () ,@body))
     (if (and ,recursive-p *token*)
         (body)
         (let ((*token* (make-token)) (*reader-labels* nil) (*open-labels* nil) (*reader-filled* 0)
               (*backquote-depth* *backquote-depth*))
           (body)))))

(defun read-preserving-whitespace (&optional stream (eof-error-p t) eof-value recursive-p)
  "Like READ, but leaves unread the whitespace that ends a token."
  (let ((stream (input-stream-designator stream)))
    (with-reader-state (recursive-p)
      (multiple-value-bind (object found-p) (read-object-or-end stream)
        (if found-p object (end-of-input stream eof-error-p eof-value))))))

(defun read (&optional stream (eof-error-p t) eof-value recursive-p)
  "The object whose printed form comes next in STREAM."
  (let ((stream (input-stream-designator stream)))
    (with-reader-state (recursive-p)
      (multiple-value-bind (object found-p) (read-object-or-end stream)
        (cond ((not found-p) (end-of-input stream eof-error-p eof-value))
              (t (when (and (not recursive-p)
                            (not (and (input-may-wait-p stream) (not (listen stream)))))
                   (let ((next (peek-character stream)))
                     (when (and next (reader-whitespace-p next))
                       (next-character stream))))
                 object))))))

(defun input-may-wait-p (stream)
  "Whether a look at the next character of STREAM might have to wait for it."
  (not (and (typep stream 'stream)
            (or (< (%stream-in-index stream) (%stream-in-end stream))
                (typep stream 'string-stream)))))

(defun read-from-string (string &optional (eof-error-p t) eof-value
                         &key (start 0) end preserve-whitespace)
  "The object whose printed form is in STRING, and the index of the first character not read."
  (let ((stream (make-string-input-stream string start end)))
    (values (if preserve-whitespace
                (read-preserving-whitespace stream eof-error-p eof-value)
                (read stream eof-error-p eof-value))
            (string-input-index stream))))

;;; Lists

(defun note-source-position (list line column)
  (when (and *reading-source* *source-positions* line (consp list))
    (setf (gethash list *source-positions*) (make-source-position line (max 0 (1- column)))))
  list)

(defun read-elements (stream closer dot-allowed-p)
  "The list of the objects before the character CLOSER."
  (declare (type character closer))
  (multiple-value-bind (line column) (reader-place stream)
    (let ((list '()) (last nil) (state :elements))
      (loop (let ((character (or (skip-whitespace stream)
                                 (signal-unclosed stream line column "list"))))
              (when (char= character closer)
                (when (eq state :after-dot)
                  (signal-reader-error stream "An object should follow the dot in this list."))
                (return (note-source-position list line column)))
              (multiple-value-bind (object found)
                  (read-starting-with character stream
                                      (and dot-allowed-p last (eq state :elements)))
                (cond ((or (null found) *read-suppress*))
                      ((eq found :dot) (setq state :after-dot))
                      ((eq state :elements)
                       (let ((cell (list object)))
                         (if last (setf (cdr last) cell) (setq list cell))
                         (setq last cell)))
                      ((eq state :after-dot) (setf (cdr last) object state :complete))
                      (t (signal-reader-error stream "Only one object may follow the dot in ~
                                                      a list.")))))))))

(defun read-delimited-list (character &optional stream recursive-p)
  "The list of the objects in STREAM up to CHARACTER."
  (let ((stream (input-stream-designator stream)))
    (with-reader-state (recursive-p)
      (read-elements stream character nil))))

;;; Macro characters

(defun read-list (stream character)
  (declare (ignore character))
  (read-elements stream #\) t))

(defun read-unmatched-parenthesis (stream character)
  (signal-reader-error stream "This ~C closes no list." character))

(defun read-quote (stream character)
  (declare (ignore character))
  (list 'quote (read-object stream)))

(defun read-comment (stream character)
  (declare (ignore character))
  (loop (let ((next (next-character stream)))
          (when (or (null next) (char= next #\Newline))
            (return (values))))))

(defun read-string (stream closer)
  (declare (type character closer))
  (multiple-value-bind (line column) (reader-place stream)
    (let ((token (empty-token))
          (readtable *readtable*))
      (loop (let ((character (or (next-character stream)
                                 (signal-unclosed stream line column "string"))))
              (cond ((char= character closer) (return (token-text token)))
                    ((eq (character-syntax character readtable) :single-escape)
                     (add-to-token (required-character stream) token))
                    (t (add-to-token character token))))))))

(defun holds-comma-p (object seen stream)
  (let ((*reader-depth* (deeper-reader-depth stream)))
    (flet ((holds-p (part) (holds-comma-p part seen stream)))
      (loop (cond ((not (typep object '(or cons simple-vector))) (return (comma-p object)))
                  ((shiftf (gethash object seen) t) (return nil))
                  ((vectorp object) (return (some #'holds-p object)))
                  ((holds-p (pop object)) (return t)))))))

(defconstant +template-charge+ 16 "How many elements of an array cost as much as one of a form.")

(defun charge-for-template (object stream)
  "Refuses an OBJECT that labels have made circular or huge, where it will be walked as a tree."
  (let ((*reader-depth* (deeper-reader-depth stream)))
    (loop (charge-for-elements stream +template-charge+)
          (cond ((consp object) (charge-for-template (pop object) stream))
                ((and (comma-p object) (comma-p (comma-form object)))
                 (setq object (comma-form object)))
                ((simple-vector-p object)
                 (charge-for-elements stream (length object))
                 (return (map nil (lambda (part) (charge-for-template part stream)) object)))
                (t (return))))))

(defun read-backquote (stream character)
  (declare (ignore character))
  (let ((template (let ((*backquote-depth* (1+ *backquote-depth*)))
                    (read-object stream))))
    (cond (*read-suppress* nil)
          ((and *reader-labels* (not (holds-comma-p template (make-hash-table :test 'eq) stream)))
           (list 'quote template))
          (t (when *reader-labels*
               (charge-for-template template stream))
             (handler-case (expand-backquote template)
               (error (condition) (signal-reader-error stream "~A" condition)))))))

(defun read-comma (stream character)
  (declare (ignore character))
  (unless (or (plusp *backquote-depth*) *read-suppress*)
    (signal-reader-error stream "This comma is not inside a backquote."))
  (let ((kind (case (peek-character stream) (#\@ :splice) (#\. :nsplice) (t :plain)))
        (*backquote-depth* (1- *backquote-depth*)))
    (unless (eq kind :plain)
      (next-character stream))
    (make-comma (read-object stream) kind)))

(defun read-dispatch (stream character)
  (let ((token (empty-token))
        (*sharp-position* (multiple-value-bind (line column) (reader-place stream)
                            (and line (< column 4096) (make-source-position line column))))
        (map (or (character-entry (%readtable-dispatch *readtable*) character)
                 (dispatch-map #\# *standard-readtable*)))
        (sub-character (required-character stream)))
    (loop (unless (char<= #\0 sub-character #\9)
            (return))
          (add-to-token sub-character token)
          (setq sub-character (required-character stream)))
    (let ((function (character-entry map (char-upcase sub-character))))
      (cond (function
             (funcall function stream sub-character
                      (and (plusp (token-length token))
                           (token-integer (token-characters token) 0 (token-length token) 10))))
            ((and *build-package-names* (char= sub-character #\!)
                  (find (peek-character stream) "+-"))
             (read-conditional stream (next-character stream) nil))
            (*read-suppress* (values))
            (t (signal-reader-error stream "The readtable gives ~C~:C no meaning."
                                    character sub-character))))))
