;;;; The printed forms of structures, conditions, and everything that cannot be read back.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:output-default #:output-structure)

(defun output-type-name (object stream)
  (let ((*print-circle* nil) (*print-level* nil) (*print-length* nil))
    (output-object (type-of object) stream)))

(defun call-printing-unreadably (object stream type-p identity-p function)
  "Does the work of PRINT-UNREADABLE-OBJECT.  FUNCTION is its body, or NIL."
  (when *print-readably*
    (error 'print-not-readable :object object))
  (let ((stream (output-stream-designator stream)))
    (put-string "#<" stream)
    (when type-p
      (output-type-name object stream)
      (write-char #\Space stream))
    (when function
      (funcall function))
    (when identity-p
      (when (or function (not type-p))
        (write-char #\Space stream))
      (write-char #\{ stream)
      (output-digits (%object-bits object) 16 stream)
      (write-char #\} stream))
    (write-char #\> stream))
  nil)

(defun output-summary (object stream identity-p &rest parts)
  "Prints OBJECT unreadably.  Of PARTS, a string is text, and a list holds an object to print."
  (call-printing-unreadably
   object stream nil identity-p
   (lambda ()
     (let ((*print-escape* t))
       (dolist (part parts)
         (if (listp part) (output-object (first part) stream) (write-string part stream)))))))

(defun output-opaque (object stream)
  (typecase object
    (function (let ((name (function-name object)))
                (output-summary object stream (not (and name (function-name-p name)))
                                "FUNCTION " (list name))))
    ((%kind :marker)
     (output-summary object stream nil "MARKER "
                     (list (cond ((eq object (%marker :unbound)) :unbound)
                                 ((eq object (%marker :missing-argument)) :missing-argument)
                                 ((eq object (%marker :no-thread-value)) :no-thread-value)
                                 (t :unwinding)))))
    ((%kind :layout) (output-summary object stream t "LAYOUT " (list (%layout-name object))))
    ((%kind :code) (output-summary object stream t "CODE"))
    ((%kind :cell) (output-summary object stream t "CELL"))
    ((%kind :weak-pointer) (output-summary object stream t "WEAK-POINTER"))
    ((%kind :address)
     (output-summary object stream nil "SYSTEM-AREA-POINTER #x"
                     (integer-to-string (%address-bits object) 16)))
    (t (output-summary object stream t "OBJECT"))))

(defun output-pathname (pathname stream)
  (cond ((not (pathname-has-namestring-p pathname))
         (output-summary pathname stream nil "PATHNAME :DIRECTORY "
                         (list (%pathname-directory pathname))
                         " :TYPE " (list (%pathname-type pathname))))
        (t (when (and *print-readably*
                      (not (pathname-equal pathname (pathname (namestring pathname)))))
             (error 'print-not-readable :object pathname))
           (when (escaping-p)
             (put-string "#P" stream))
           (output-string (namestring pathname) stream))))

(defun output-stream (object stream)
  (print-unreadable-object (object stream :identity t)
    (output-type-name object stream)
    (typecase object
      (file-stream (put-string " for " stream)
                   (prin1 (%file-name object) stream))
      (synonym-stream (put-string " for " stream)
                      (prin1 (synonym-stream-symbol object) stream)))))

(defun output-slot-name (name stream)
  (write-char #\: stream)
  (let ((*print-escape* t))
    (output-name (symbol-name name) stream))
  (write-char #\Space stream))

(defun output-structure (object stream)
  "Prints the structure OBJECT in #S syntax."
  (if (and *print-pretty* *pretty-structure-printer*)
      (funcall *pretty-structure-printer* object stream)
      (output-structure-plainly object stream)))

(defun output-structure-plainly (object stream)
  (with-nesting (stream)
    (put-string "#S(" stream)
    (prin1 (%layout-name (%instance-layout object)) stream)
    (let ((index 0))
      (dolist (slot (structure-slot-values object))
        (when (zerop index)
          (write-char #\Space stream))
        (unless (begin-element index stream)
          (return))
        (output-slot-name (car slot) stream)
        (output-object (cdr slot) stream)
        (incf index)))
    (write-char #\) stream)))

(defun inherited-structure-printer (name)
  (and name (or (info name :structure-printer)
                (inherited-structure-printer (structure-parent name)))))

(defun output-instance (object stream)
  (let ((name (%layout-name (%instance-layout object))))
    (cond ((conditionp object)
           (if (escaping-p)
               (print-unreadable-object (object stream :type t :identity t))
               (print-condition object stream)))
          ((not (and (symbolp name) (structure-depth name)))
           (output-summary object stream t (list name)))
          (t (let ((printer (inherited-structure-printer name)))
               (if printer
                   (funcall printer object stream *print-depth*)
                   (output-structure object stream)))))))

(defun output-default (object stream)
  "Prints OBJECT as the standard methods of PRINT-OBJECT do."
  (typecase object
    (pathname (output-pathname object stream))
    (package (if (package-name object)
                 (output-summary object stream nil "PACKAGE " (list (package-name object)))
                 (output-summary object stream t "DELETED PACKAGE")))
    (hash-table (output-summary object stream t "HASH-TABLE :TEST " (list (hash-table-test object))
                                " :COUNT " (list (hash-table-count object))))
    (stream (output-stream object stream))
    (readtable (print-unreadable-object (object stream :type t :identity t)))
    ((%kind :instance) (output-instance object stream))
    (t (output-built-in object stream)))
  object)

(defun print-object (object stream)
  "Prints OBJECT to STREAM.  The printer calls this for every instance."
  (output-default object (output-stream-designator stream)))
