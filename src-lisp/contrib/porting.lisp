;;;; Applying ports.
;;;;
;;;; Many libraries refuse a Lisp that they do not know, or leave a function empty for it.  A port
;;;; edits the forms of such a file between the reader and the compiler, so the file stays as it is
;;;; and what is not edited keeps its source positions.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:load-port #:unknown-library-version)

(defvar *ported-files* (built-in-ports) "What the ports do to each file.  The first match counts.")

(defun load-port (pathname)
  "Reads the port in the file PATHNAME.  It takes precedence over those that are already known."
  (setq *ported-files* (append (read-port pathname) *ported-files*))
  t)

;;;; Recognising files

(defun ported-file-matches-p (file name)
  "Whether the absolute NAME ends in FILE's name, and has FILE's marker."
  (let ((start (- (length name) (length (ported-file-name file)))))
    (and (plusp start)
         (char= (char name (1- start)) #\/)
         (string= name (ported-file-name file) :start1 start)
         (destructuring-bind (neighbour &optional text) (ported-file-marker file)
           (if text
               (search (string-to-octets text) (read-file-octets (parse-native-namestring name)))
               (file-status (concatenate 'string (subseq name 0 start) neighbour)))))))

(defvar *renamed-ported-file* nil
  "NIL, or a cons of a file's absolute name and the name by which the ports know it.")

(defun find-ported-file (name)
  (if (equal name (car *renamed-ported-file*))
      (find (cdr *renamed-ported-file*) *ported-files* :key #'ported-file-name :test #'string=)
      (find-if (lambda (file) (ported-file-matches-p file name)) *ported-files*)))

(defun source-checksum (pathname)
  "The 32-bit FNV-1a hash of the file PATHNAME without its carriage returns."
  (let ((hash #x811C9DC5))
    (declare (type (unsigned-byte 32) hash))
    (loop for octet across (the octet-buffer (read-file-octets pathname))
          unless (= octet 13)
            do (setq hash (ldb (byte 32 0) (* (logxor hash octet) #x01000193))))
    hash))

(define-condition unknown-library-version (simple-style-warning) ()
  (:documentation "Signalled when a port is applied to a file that it was not written for."))

(defun check-library-version (file pathname)
  (let ((checksum (source-checksum pathname)))
    (unless (member checksum (ported-file-checksums file))
      (warn 'unknown-library-version
            :format-control "Corten's port of ~A was written for version ~A, and ~A is from ~
                             another (its checksum is #x~8,'0X).  The port is applied all the ~
                             same.  If the library misbehaves, use that version, or give ~
                             SB-EXT:LOAD-PORT a port for this one."
            :format-arguments (list (ported-file-library file) (ported-file-version file)
                                    (native-namestring pathname) checksum)))))

;;;; Editing forms

(defun port-pattern-matches-p (pattern form)
  "Symbols match by name, and * matches anything.  A list or a string matches any that it begins."
  (typecase pattern
    (cons (and (consp form)
               (port-pattern-matches-p (first pattern) (first form))
               (or (null (rest pattern)) (port-pattern-matches-p (rest pattern) (rest form)))))
    (symbol (or (string= pattern "*") (and (symbolp form) (string= pattern form))))
    (string (and (stringp form) (eql (search pattern form) 0)))
    (t (eql pattern form))))

(defun map-port-forms (function rule)
  "Reads the forms of RULE in the current package, calling FUNCTION on each before the next."
  (with-input-from-string (stream (port-rule-text rule))
    (loop for form = (let ((*source-positions* nil) (*conditional-hook* nil))
                       (read stream nil stream))
          until (eq form stream)
          do (funcall function form))))

(defun port-rule-forms (rule)
  (let ((forms '()))
    (map-port-forms (lambda (form) (push form forms)) rule)
    (nreverse forms)))

(defun edit-port-list (list active seen)
  "Applies rules to the elements of LIST and to all that they hold.  Each entry of ACTIVE is a rule
and the contexts that it has yet to enter.  The first element stays, so that LIST keeps its identity
and its source position.  SEEN holds the conses visited, as a literal may be circular."
  (flet ((descend (form)
           (when (consp form)
             (edit-port-list form
                             (loop for entry in active
                                   collect (if (and (rest entry)
                                                    (port-pattern-matches-p (second entry) form))
                                               (cons (first entry) (cddr entry))
                                               entry))
                             seen)))
         (matching (kind form)
           (loop for (rule . contexts) in active
                 when (and (null contexts) (eq (port-rule-kind rule) kind)
                           (port-pattern-matches-p (port-rule-pattern rule) form))
                   collect rule)))
    (unless (shiftf (gethash list seen) t)
      (descend (first list))
      (loop with previous = list
            for cell = (rest previous)
            while (and (consp cell) (not (shiftf (gethash cell seen) t)))
            do (let* ((form (first cell))
                      (replacements (matching :replace form))
                      (forms (nconc (mapcan #'port-rule-forms (matching :before form))
                                    (if replacements
                                        (mapcan #'port-rule-forms replacements)
                                        (list form))
                                    (mapcan #'port-rule-forms (matching :after form)))))
                 (unless replacements
                   (descend form))
                 (if (and forms (null (rest forms)))
                     (setf (first cell) (first forms)
                           previous cell)
                     (let ((last (or (last forms) previous)))
                       (setf (rest previous) (nconc forms (rest cell))
                             previous last))))))))

(defun edit-ported-form (form rules)
  "The top-level forms that RULES make of FORM."
  (let ((holder (list nil form)))
    (edit-port-list holder
                    (loop for rule in rules collect (cons rule (port-rule-contexts rule)))
                    (make-hash-table :test 'eq))
    (rest holder)))

(defun port-conditional (rules sign expression)
  (let ((rule (find-if (lambda (rule)
                         (and (eq (port-rule-kind rule) (if (char= sign #\+) :when :unless))
                              (port-pattern-matches-p (port-rule-pattern rule) expression)))
                       rules)))
    (and rule (lambda () (values-list (port-rule-forms rule))))))

(defun map-ported-forms (mapper function stream rules)
  (flet ((add (kind)
           (dolist (rule rules)
             (when (eq (port-rule-kind rule) kind)
               (map-port-forms function rule)))))
    (add :prepend)
    (let ((*conditional-hook* (lambda (sign expression) (port-conditional rules sign expression))))
      (funcall mapper
               (lambda (form)
                 (let ((*conditional-hook* nil))
                   (mapc function (edit-ported-form form rules))))
               stream))
    (add :append)))

(defun apply-ports (mapper function stream)
  "The source filter.  It calls FUNCTION on the forms that MAPPER reads from STREAM, once ported."
  (let* ((name (and (typep stream 'file-stream) (%file-pathname stream)
                    (resolve-file-name (%file-name stream))))
         (file (and name (find-ported-file name)))
         (*conditional-hook* nil))
    (cond (file (check-library-version file (parse-native-namestring name))
                (map-ported-forms mapper function stream (ported-file-rules file)))
          (t (funcall mapper function stream)))))

(setq sb!c:*source-filter* 'apply-ports)
