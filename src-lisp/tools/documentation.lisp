;;;; Finding names, and the documentation strings that go with them.
;;;;
;;;; The strings for a name are an alist in INFO, keyed by the type of documentation.  A function
;;;; shares the string of its name for as long as it is that name's definition.

(in-package "SB!IMPL")

(defvar *object-documentation* (make-hash-table :test 'eq :weakness :key)
  "The strings that have been given to objects rather than to names.")

(defun defining-name (function)
  "The name whose global definition is FUNCTION, and whether there is one."
  (let ((name (function-name function)))
    (values name (and name (function-name-p name) (fboundp name)
                      (eq function (if (and (symbolp name) (macro-function name))
                                       (macro-function name)
                                       (fdefinition name)))))))

(defun name-documentation (name doc-type)
  (cdr (assoc doc-type (info name :documentation))))

(defun (setf name-documentation) (string name doc-type)
  (install-documentation name doc-type string)
  string)

(declaim (ftype (function (t symbol) (values (or null string) &optional)) documentation))
(defun documentation (object doc-type)
  "The documentation string of type DOC-TYPE for OBJECT, or NIL."
  (cond ((function-name-p object)
         (or (name-documentation object doc-type)
             (and (symbolp object) (member doc-type '(type structure)) (structure-depth object)
                  (name-documentation object (if (eq doc-type 'type) 'structure 'type)))))
        ((not (or (eq doc-type t) (and (functionp object) (eq doc-type 'function)))) nil)
        ((packagep object) (pkg-documentation object))
        (t (multiple-value-bind (string found) (gethash object *object-documentation*)
             (if (or found (not (functionp object)))
                 string
                 (multiple-value-bind (name current) (defining-name object)
                   (and current (name-documentation name 'function))))))))

(defun (setf documentation) (string object doc-type)
  "Makes STRING, or NIL for none, the documentation of type DOC-TYPE for OBJECT."
  (declare (type (or null string) string) (type symbol doc-type))
  (cond ((function-name-p object)
         (when (and (symbolp object) (member doc-type '(type structure)) (structure-depth object))
           (setf (name-documentation object 'type) string
                 (name-documentation object 'structure) string))
         (setf (name-documentation object doc-type) string))
        ((not (or (eq doc-type t) (and (functionp object) (eq doc-type 'function)))))
        ((packagep object) (setf (pkg-documentation object) string))
        ((and (functionp object) (nth-value 1 (defining-name object)))
         (setf (name-documentation (defining-name object) 'function) string))
        (t (setf (gethash object *object-documentation*) string)))
  string)

(defun apropos-list (string &optional package external-only)
  "The symbols whose names hold STRING, in any case, that are accessible in PACKAGE or anywhere."
  (let ((string (string string))
        (found (make-hash-table :test 'eq)))
    (flet ((consider (symbol)
             (when (search string (symbol-name symbol) :test #'char-equal)
               (setf (gethash symbol found) t))))
      (cond (external-only (dolist (package (if package (list package) (list-all-packages)))
                             (do-external-symbols (symbol package) (consider symbol))))
            (package (do-symbols (symbol package) (consider symbol)))
            (t (do-all-symbols (symbol) (consider symbol)))))
    (stable-sort (loop for symbol being the hash-keys of found collect symbol) #'string<)))

(defun apropos (string &optional package external-only)
  "Prints the symbols that APROPOS-LIST finds, each with what it names."
  (dolist (symbol (apropos-list string package external-only))
    (format t "~&~S~:[~; (bound)~]~A~%" symbol (and (boundp symbol) (not (keywordp symbol)))
            (cond ((special-operator-p symbol) " (special operator)")
                  ((macro-function symbol) " (macro)")
                  ((fboundp symbol) " (function)")
                  (t ""))))
  (values))
