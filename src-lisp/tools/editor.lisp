;;;; ED, which hands a file or a function to an editor.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:*ed-functions*)

(defvar *ed-functions* '()
  "Functions that ED calls with its argument, until one edits it and returns true.")

(defun ed (&optional subject)
  "Edits SUBJECT, which is a file, the name of a function, or NIL for nothing in particular."
  (declare (type (or symbol pathname string (cons (eql setf) (cons symbol null))) subject))
  (or (some (lambda (editor) (funcall editor subject)) *ed-functions*)
      (error "There is no editor for ~S.  Add a function to ~S." subject '*ed-functions*)))
