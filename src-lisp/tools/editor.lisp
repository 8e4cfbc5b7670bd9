;;;; ED, which hands a file or a function to an editor.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:*ed-functions*)

(defvar *ed-functions* '(run-external-editor)
  "Functions that ED calls with its argument, until one edits it and returns true.")

(defun editor-arguments (subject)
  (etypecase subject
    (null '())
    ((or pathname string) (list (native-namestring (translate-logical-pathname
                                                    (merge-pathnames subject)))))
    (t (multiple-value-bind (lambda-list known file line)
           (function-description (or (and (symbolp subject) (macro-function subject))
                                     (fdefinition subject)))
         (declare (ignore lambda-list known))
         (unless (and file (probe-file (parse-native-namestring file)))
           (error "The source file of ~S~@[, ~A,~] cannot be found." subject file))
         (list (format nil "+~D" (or line 1)) file)))))

(defun run-external-editor (subject)
  "Edits SUBJECT with the command in the variable VISUAL or EDITOR, if either is set."
  (let ((command (find-if #'plusp (list (posix-getenv "VISUAL") (posix-getenv "EDITOR"))
                          :key #'length)))
    (when command
      ;; The command may have options of its own, so a shell splits it.
      (let ((status (process-exit-code
                     (run-program "/bin/sh" (list* "-c" (format nil "~A \"$@\"" command) "sh"
                                                   (editor-arguments subject))
                                  :input t :output t :error t))))
        (or (zerop status) (error "The editor ~A failed with status ~D." command status))))))

(defun ed (&optional subject)
  "Edits SUBJECT, which is a file, the name of a function, or NIL for nothing in particular."
  (declare (type (or symbol pathname string (cons (eql setf) (cons symbol null))) subject))
  (or (some (lambda (editor) (funcall editor subject)) *ed-functions*)
      (error "There is no editor for ~S.  Set the environment variable EDITOR, or add to ~S."
             subject '*ed-functions*)))
