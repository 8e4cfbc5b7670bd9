;;;; Finding symbols by parts of their names.

(in-package "SB!IMPL")

(defun apropos-list (string &optional package)
  "The symbols whose names hold STRING, in any case, that are accessible in PACKAGE or anywhere."
  (let ((string (string string))
        (found (make-hash-table :test 'eq)))
    (flet ((consider (symbol)
             (when (search string (symbol-name symbol) :test #'char-equal)
               (setf (gethash symbol found) t))))
      (if package
          (do-symbols (symbol package) (consider symbol))
          (do-all-symbols (symbol) (consider symbol))))
    (stable-sort (loop for symbol being the hash-keys of found collect symbol) #'string<)))

(defun apropos (string &optional package)
  "Prints the symbols that APROPOS-LIST finds, each with what it names."
  (dolist (symbol (apropos-list string package))
    (format t "~&~S~:[~; (bound)~]~A~%" symbol (and (boundp symbol) (not (keywordp symbol)))
            (cond ((special-operator-p symbol) " (special operator)")
                  ((macro-function symbol) " (macro)")
                  ((fboundp symbol) " (function)")
                  (t ""))))
  (values))
