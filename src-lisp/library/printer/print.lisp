;;;; The printer's entry points, its handling of shared structure, and lists and arrays.
;;;;
;;;; With *PRINT-CIRCLE* an object is printed twice.  The first time the output is dropped, and a
;;;; table learns what is met more than once, even inside users' printing functions.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:output-object #:*pretty-printer* #:*standard-pprint-dispatch*)

(defvar *print-depth* 0 "How many lists, arrays and structures enclose what is being printed.")
(defvar *circle-table* nil "Maps each object met so far to :ONCE, :SHARED or its label.")
(defvar *circle-labels* nil "How many labels have been printed, or NIL during the first pass.")
(defvar *labelled-object* nil "The object being printed, whose label has been seen to.")
(defvar *pretty-structure-printer* nil "NIL, or what OUTPUT-STRUCTURE is under *PRINT-PRETTY*.")
(defvar *pretty-printer* nil
  "NIL, or a function of an object and a stream that sees each object first under *PRINT-PRETTY*,
and returns whether it printed it.")
(defvar *standard-pprint-dispatch* nil "What WITH-STANDARD-IO-SYNTAX binds the table to.")

(defmacro with-nesting ((stream) &body body)
  "Runs BODY one level deeper, or prints # if that is beyond *PRINT-LEVEL*."
  `(flet ((body () ,@body))
     (cond ((or (null *print-level*) *print-readably*) (body))
           ((>= *print-depth* *print-level*) (write-char #\# ,stream))
           (t (let ((*print-depth* (1+ *print-depth*)))
                (body))))))

(declaim (inline begin-element))
(defun begin-element (index stream)
  "Separates element INDEX from the one before.  False if *PRINT-LENGTH* ends the sequence here."
  (declare (type index index))
  (when (plusp index)
    (put-character #\Space stream))
  (cond ((and *print-length* (not *print-readably*) (>= index *print-length*))
         (put-string "..." stream)
         nil)
        (t t)))

;;; Lists

(defun tail-shared-p (tail)
  (and *print-circle* *circle-table*
       (let ((state (gethash tail *circle-table*)))
         (cond (*circle-labels* (and state (not (eq state :once))))
               (state t)
               (t (setf (gethash tail *circle-table*) :once)
                  nil)))))

(defun output-list (list stream)
  (with-nesting (stream)
    (write-char #\( stream)
    (do ((index 0 (1+ index)))
        ((not (begin-element index stream)))
      (declare (type index index))
      (output-object (pop list) stream)
      (when (null list)
        (return))
      (when (or (atom list) (tail-shared-p list))
        (put-string " . " stream)
        (output-object list stream)
        (return)))
    (write-char #\) stream)))

;;; Arrays

(defun output-array-contents (array dimensions start stream)
  (if (null dimensions)
      (output-object (row-major-aref array start) stream)
      (with-nesting (stream)
        (write-char #\( stream)
        (let ((stride (if (rest dimensions) (reduce #'* (rest dimensions)) 1)))
          (dotimes (index (first dimensions))
            (unless (begin-element index stream)
              (return))
            (output-array-contents array (rest dimensions) (+ start (* index stride)) stream)))
        (write-char #\) stream))))

(defun needs-typed-syntax-p (type dimensions)
  "Whether #nA would not read back as an array of this element TYPE and these DIMENSIONS."
  (or (not (eq type t)) (some #'plusp (member 0 dimensions))))

(defun output-array (array stream)
  (let* ((dimensions (if (vectorp array) (list (length array)) (array-dimensions array)))
         (type (array-element-type array)))
    (cond ((and (stringp array) (or type (equal dimensions '(0)))) (output-string array stream))
          ((or (null type) (not (or *print-array* *print-readably*)))
           (print-unreadable-object (array stream :type t :identity t)))
          ((bit-vector-p array)
           (put-string "#*" stream)
           (dotimes (index (length array))
             (write-char (if (zerop (aref array index)) #\0 #\1) stream)))
          ((and *print-readably* (needs-typed-syntax-p type dimensions))
           (put-string "#A(" stream)
           (let ((*print-circle* nil))
             (output-object dimensions stream)
             (write-char #\Space stream)
             (output-object type stream))
           (put-string " . " stream)
           (output-array-contents array dimensions 0 stream)
           (write-char #\) stream))
          ((and dimensions *print-level* (not *print-readably*) (>= *print-depth* *print-level*))
           (write-char #\# stream))
          (t (write-char #\# stream)
             (unless (vectorp array)
               (output-digits (array-rank array) 10 stream)
               (write-char #\A stream))
             (output-array-contents array dimensions 0 stream)))))

;;; Dispatch

(defun output-built-in (object stream)
  "Prints anything but an instance."
  (typecase object
    (symbol (output-symbol object stream))
    (fixnum (output-integer object stream))
    (cons (output-list object stream))
    (character-buffer (output-string object stream))
    (number (output-number object stream))
    (character (output-character object stream))
    (array (output-array object stream))
    (t (output-opaque object stream))))

(declaim (inline output-undispatched))
(defun output-undispatched (object stream)
  (if (typep object '(%kind :instance :funcallable-instance))
      (print-object object stream)
      (output-built-in object stream)))

(defun output-unlabelled (object stream)
  (unless (and *print-pretty* *pretty-printer* (funcall *pretty-printer* object stream))
    (output-undispatched object stream)))

(defun output-labelled (object stream printer)
  (let ((state (gethash object *circle-table*))
        (*labelled-object* object))
    (flet ((output-label (label suffix)
             (write-char #\# stream)
             (output-digits label 10 stream)
             (write-char suffix stream)))
      (cond ((null *circle-labels*)
             (setf (gethash object *circle-table*) (if state :shared :once))
             (unless state
               (funcall printer object stream)))
            ((integerp state) (output-label state #\#))
            (t (when (eq state :shared)
                 (output-label (setf (gethash object *circle-table*) (incf *circle-labels*)) #\=))
               (funcall printer object stream))))))

(defun output-finding-circles (object stream printer)
  "Has PRINTER print OBJECT to STREAM, unless a label can stand for it."
  (if *circle-table*
      (output-labelled object stream printer)
      (let ((*circle-table* (make-hash-table :test 'eq))
            (*circle-labels* nil))
        (output-labelled object (make-string-output-stream) printer)
        (setq *circle-labels* 0)
        (output-labelled object stream printer))))

(defun output-object (object stream)
  "Prints OBJECT to STREAM, which is no mere designator, as the printer's variables say."
  (cond ((or (not *print-circle*) (numberp object) (characterp object)
             (if (symbolp object)
                 (or (symbol-package object) (not (escaping-p))
                     (not (or *print-gensym* *print-readably*)))
                 (and (stringp object) (not (escaping-p)))))
         (output-unlabelled object stream))
        (t (output-finding-circles object stream #'output-unlabelled)))
  object)

;;; Entry points

(defun output-to-string (object)
  (let ((stream (%make-string-output-stream (string-output-operations) (make-character-buffer 32)
                                            32 'character)))
    (output-object object stream)
    (get-output-stream-string stream)))

(macrolet ((define (name parameters documentation form)
             `(defun ,name (object &key ,@parameters
                            ,@(mapcar (lambda (variable)
                                        (let ((name (symbol-name variable)))
                                          `((,(intern (subseq name 7 (1- (length name))) "KEYWORD")
                                             ,variable)
                                            ,variable)))
                                      '(*print-array* *print-base* *print-case* *print-circle*
                                        *print-escape* *print-gensym* *print-length* *print-level*
                                        *print-lines* *print-miser-width* *print-pprint-dispatch*
                                        *print-pretty* *print-radix* *print-readably*
                                        *print-right-margin*)))
                ,documentation
                ,form)))
  (define write (stream) "Prints OBJECT, with each keyword bound to its printer variable."
    (output-object object (output-stream-designator stream)))
  (define write-to-string () "What WRITE would print."
    (output-to-string object)))

(defun prin1 (object &optional stream)
  "Prints OBJECT with escapes, for READ."
  (let ((*print-escape* t))
    (output-object object (output-stream-designator stream))))

(defun princ (object &optional stream)
  "Prints OBJECT without escapes, for people."
  (let ((*print-escape* nil) (*print-readably* nil))
    (output-object object (output-stream-designator stream))))

(defun print (object &optional stream)
  "Like PRIN1, after a newline and before a space."
  (terpri stream)
  (prin1 object stream)
  (write-char #\Space stream)
  object)

(defun pprint (object &optional stream)
  "Like PRIN1 with *PRINT-PRETTY* true, after a newline."
  (terpri stream)
  (let ((*print-pretty* t))
    (prin1 object stream))
  (values))

(defun prin1-to-string (object)
  "What PRIN1 would print."
  (let ((*print-escape* t))
    (output-to-string object)))

(defun princ-to-string (object)
  "What PRINC would print."
  (let ((*print-escape* nil) (*print-readably* nil))
    (output-to-string object)))

(defun call-with-standard-io-syntax (function)
  "Calls FUNCTION as the body of WITH-STANDARD-IO-SYNTAX."
  (let ((*package* (find-package "COMMON-LISP-USER")) (*readtable* *standard-readtable*)
        (*print-array* t) (*print-base* 10) (*print-case* :upcase) (*print-circle* nil)
        (*print-escape* t) (*print-gensym* t) (*print-length* nil) (*print-level* nil)
        (*print-lines* nil) (*print-miser-width* nil) (*print-pretty* nil) (*print-radix* nil)
        (*print-pprint-dispatch* *standard-pprint-dispatch*) (*print-readably* t)
        (*print-right-margin* nil) (*read-base* 10) (*read-default-float-format* 'single-float)
        (*read-eval* t) (*read-suppress* nil))
    (funcall function)))
