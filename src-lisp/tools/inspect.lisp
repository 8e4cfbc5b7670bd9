;;;; INSPECT, which shows the numbered parts of an object and lets the user walk among them.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:*inspected*)

(defvar *inspected* nil "The object that the inspector is showing.")

(defconstant +inspector-page+ 40 "How many parts are shown at a time.")

(defun list-parts (list)
  (let ((seen (make-hash-table :test 'eq)))
    (loop for tail = list then (cdr tail)
          while tail
          if (or (atom tail) (shiftf (gethash tail seen) t))
            collect (cons "Tail" tail) and do (loop-finish)
          else
            collect (cons nil (car tail)))))

(defun object-parts (object)
  "An alist of the parts of OBJECT, each under a label or NIL."
  (flet ((parts (&rest plist)
           (loop for (label value) on plist by #'cddr collect (cons label value))))
    (typecase object
      (symbol (append (parts "Name" (symbol-name object) "Package" (symbol-package object)
                             "Properties" (symbol-plist object))
                      (and (boundp object) (parts "Value" (symbol-value object)))
                      (and (fboundp object)
                           (parts "Function" (or (macro-function object) (fdefinition object))))))
      (cons (list-parts object))
      (ratio (parts "Numerator" (numerator object) "Denominator" (denominator object)))
      (complex (parts "Real part" (realpart object) "Imaginary part" (imagpart object)))
      (character (parts "Code" (char-code object)))
      ((array nil) '())
      (array (loop for index below (if (vectorp object) (length object) (array-total-size object))
                   collect (cons nil (row-major-aref object index))))
      (hash-table (loop for key being the hash-keys of object using (hash-value value)
                        append (parts "Key" key "  Value" value)))
      (package (parts "Name" (package-name object) "Nicknames" (package-nicknames object)
                      "Uses" (package-use-list object)))
      (condition (condition-slot-values object))
      (standard-object
       (loop for slot in (sb!mop:class-slots (class-of object))
             for name = (sb!mop:slot-definition-name slot)
             collect (cons name
                           (if (slot-boundp object name) (slot-value object name) '#:unbound))))
      (function (parts "Name" (function-name object)))
      (structure-object (structure-slot-values object)))))

(defun show-parts (object parts start)
  (format-briefly t "~&~S is of type ~S.~%" object (type-of object))
  (loop for (label . value) in (nthcdr start parts)
        for number from start
        repeat +inspector-page+
        do (format-briefly t "~4D. ~@[~A: ~]~S~%" number label value))
  (when (> (length parts) (+ start +inspector-page+))
    (format t "There are ~D parts; M shows more.~%" (length parts))))

(defun inspect-level (object)
  "Obeys commands about OBJECT.  Returns true to leave the inspector altogether."
  (let ((*inspected* object) (parts (object-parts object)) (start 0) (end (list nil)))
    (show-parts object parts start)
    (loop (format t "~&> ")
          (finish-output)
          (with-simple-restart (abort "Return to the inspector.")
            (let ((input (read *standard-input* nil end)))
              (note-echoed-newline)
              (flet ((command-p (&rest names)
                       (and (symbolp input) (member input names :test #'string=))))
                (cond ((or (eq input end) (command-p "Q")) (return t))
                      ((command-p "U") (return nil))
                      ((command-p "R")
                       (show-parts object (setq parts (object-parts object)) (setq start 0)))
                      ((command-p "M") (show-parts object parts (incf start +inspector-page+)))
                      ((command-p "?" "H" "HELP")
                       (format t "~&A number inspects that part.  U goes back up, M shows more, ~
                                  R starts again and Q quits.~%Any other form is evaluated, with ~
                                  the object in ~S.~%" '*inspected*))
                      ((not (integerp input)) (evaluate-and-print input *standard-output*))
                      ((not (< -1 input (length parts)))
                       (format t "~&There is no part ~D.~%" input))
                      ((inspect-level (cdr (nth input parts))) (return t))
                      (t (show-parts object parts start)))))))))

(defun inspect (object)
  "Shows the parts of OBJECT, and reads commands to explore them; ? lists the commands."
  (let ((*print-circle* t))
    (inspect-level object))
  (values))
