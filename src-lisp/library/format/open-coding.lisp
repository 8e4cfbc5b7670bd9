;;;; Compiles a call of FORMAT with a plain literal control into calls that write each piece.
;;;;
;;;; A control is plain if it has only text, and ~A, ~S, ~D, ~% and ~& without parameters or
;;;; modifiers.  Any other call, and one with the wrong number of arguments, is left to FORMAT.

(in-package "SB!FORMAT")

(defconstant +open-pieces+ 16 "A longer control would cost more in code than it saves in time.")

(defun write-plainly (object stream)
  "As PRINC."
  (if (and (simple-string-p object)
           (or (not *print-pretty*)
               (null (sb!impl::dispatch-table-entries *print-pprint-dispatch*))))
      (put-string object stream)
      (princ object stream)))

(defun write-decimal (object stream)
  (if (fixnump object)
      (put-string (integer-to-string object 10) stream)
      (format-to-stream stream "~D" (list object))))

(defun plain-pieces (control)
  "The strings, and the characters of the directives, that make up CONTROL, if it is plain."
  (do ((pieces '())
       (start 0))
      ((= start (length control)) (nreverse pieces))
    (let* ((tilde (or (position #\~ control :start start) (length control)))
           (directive (and (< (1+ tilde) (length control))
                           (find (char-upcase (char control (1+ tilde))) "ASD%&"))))
      (cond ((< start tilde) (push (subseq control (shiftf start tilde) tilde) pieces))
            (directive (push directive pieces)
                       (incf start 2))
            (t (return nil))))))

(defun piece-forms (pieces stream variables)
  (loop for piece in pieces
        collect (case piece
                  (#\A `(write-plainly ,(pop variables) ,stream))
                  (#\S `(prin1 ,(pop variables) ,stream))
                  (#\D `(write-decimal ,(pop variables) ,stream))
                  (#\% `(terpri ,stream))
                  (#\& `(fresh-line ,stream))
                  (t `(put-string ,piece ,stream)))))

(define-compiler-macro format (&whole form &rest arguments)
  (destructuring-bind (&optional destination control &rest forms) arguments
    ;; The system's own messages are many, and seldom printed.
    (let ((pieces (and (stringp control) (not *build-package-names*) (plain-pieces control))))
      (if (and (<= 1 (length pieces) +open-pieces+)
               (= (length forms) (count-if (lambda (piece) (find piece "ASD")) pieces)))
          (let ((variables (loop repeat (length forms) collect (gensym))))
            (with-gensyms (target stream)
              `(let* ((,target ,destination)
                      ,@(mapcar #'list variables forms)
                      (,stream (destination-stream ,target)))
                 ,@(piece-forms pieces stream variables)
                 (and (null ,target) (get-output-stream-string ,stream)))))
          form))))
