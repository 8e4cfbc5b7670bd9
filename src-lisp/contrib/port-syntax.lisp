;;;; Reading the ports in contrib/ports/, which happens while the system is built.
;;;;
;;;; docs/ports.md gives the syntax.  The forms in a rule can only be read once the library has made
;;;; its packages, so they are kept as text.  The result is a literal, and costs nothing at
;;;; start-up.

(in-package "SB!IMPL")

(defstruct (port-rule (:type list))
  (kind :replace :type (member :replace :before :after :prepend :append :when :unless))
  (contexts '() :type list)             ; patterns of the enclosing forms, outermost first
  (pattern nil)
  (text "" :type string))

(defstruct (ported-file (:type list))
  (name "" :type string)                ; relative to the library's directory
  (library "" :type string)
  (version "" :type string)             ; the one that the port was written for
  (marker '() :type list)               ; (file) in that directory, or (:text string) in the file
  (checksums '() :type list)
  (rules '() :type list))

(defun read-port-datum (stream)
  "The next object of STREAM.  Only the names of its symbols count, so they are left uninterned."
  (labels ((detach (object)
             (typecase object
               (null nil)
               (cons (cons (detach (car object)) (detach (cdr object))))
               (symbol (make-symbol (symbol-name object)))
               (t object))))
    (let ((*package* (find-package "KEYWORD")))
      (detach (read-preserving-whitespace stream)))))

(defun skip-port-comments (stream)
  "The next character of STREAM that is not blank or in a comment, or NIL."
  (loop while (eql (peek-char t stream nil) #\;)
        do (read-line stream))
  (peek-char t stream nil))

(defun read-port-text (stream source)
  "The text of SOURCE from STREAM's position up to the parenthesis that ends the directive."
  (let ((start (file-position stream))
        (*read-suppress* t))
    (read-delimited-list #\) stream)
    (coerce (subseq source start (1- (file-position stream))) 'simple-base-string)))

(defun read-port-rule (kind stream source)
  (let ((contexts '()))
    (loop while (eq kind :in)
          do (push (read-port-datum stream) contexts)
             (setq kind (read stream)))
    (make-port-rule :kind kind
                    :contexts (nreverse contexts)
                    :pattern (ecase kind
                               ((:prepend :append) nil)
                               ((:replace :before :after :when :unless) (read-port-datum stream)))
                    :text (read-port-text stream source))))

(defun parse-port (source)
  "The files that the port in the string SOURCE applies to."
  (let ((files '()) (section '()) (section-has-rules nil) library version marker)
    (with-input-from-string (stream source)
      (loop while (skip-port-comments stream)
            do (assert (char= (read-char stream) #\() () "The port ~A has a stray form." library)
               (let ((kind (read stream)))
                 (case kind
                   (:library (setf (values library version)
                                   (values-list (read-delimited-list #\) stream))))
                   (:marker (setq marker (read-delimited-list #\) stream)))
                   (:file (when (shiftf section-has-rules nil)
                            (setq section '()))
                    (destructuring-bind (name &rest checksums) (read-delimited-list #\) stream)
                      (let ((file (find name files :key #'ported-file-name :test #'string=)))
                        (unless file
                          (push (setq file (make-ported-file :name name :library library
                                                             :version version :marker marker
                                                             :checksums checksums))
                                files))
                        (push file section))))
                   (t (let ((rule (read-port-rule kind stream source)))
                        (setq section-has-rules t)
                        (dolist (file section)
                          (setf (ported-file-rules file)
                                (append (ported-file-rules file) (list rule))))))))))
    (nreverse files)))

(defun read-port (pathname)
  (parse-port (octets-to-string (read-file-octets pathname) :external-format :ascii)))

(defmacro built-in-ports ()
  "The files of all the ports in the directory ports/ beside the file being compiled."
  `',(mapcan #'read-port
             (sort (directory (merge-pathnames "ports/*.lisp" *compile-file-truename*))
                   #'string< :key #'pathname-name)))
