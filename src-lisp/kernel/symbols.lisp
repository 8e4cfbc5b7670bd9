;;;; Symbols: making them, and their names, hashes and property lists.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:symbol-hash #:*keyword-package*)

(defvar *keyword-package* nil "The package KEYWORD, once the packages have been built.")
(defvar *gensym-counter* 0 "The number that GENSYM puts in its next name.")
(defvar *gentemp-counter* 0)

(defun symbol-trampoline-entry ()
  "Where a call by name goes when it cannot go straight to a function's code."
  (%function-entry (%symbol-function (%symbol-record 'symbol-trampoline))))

(defun make-symbol (name)
  "A new symbol called NAME, in no package."
  (let ((name (if (typep name '(%kind :base-string :character-string))
                  name
                  (concatenate 'string (the string name)))))
    (%make-object :symbol (%marker :unbound) nil (symbol-trampoline-entry) 0 name nil 0 '() '() nil
                  0)))

(defun symbol-name (symbol)
  "The name of SYMBOL."
  (%symbol-name (%symbol-record (the symbol symbol))))

(defun symbol-package (symbol)
  "The home package of SYMBOL, or NIL."
  (%symbol-package (%symbol-record (the symbol symbol))))

(defun keywordp (object)
  "True if OBJECT is a symbol whose home is the package KEYWORD."
  (and (symbolp object)
       (let ((package (%symbol-package (%symbol-record object))))
         (and package (eq package *keyword-package*)))))

(defun symbol-hash (symbol)
  "The STRING-HASH of SYMBOL's name, which the symbol remembers."
  (let ((record (%symbol-record (the symbol symbol))))
    (when (zerop (%symbol-hash record))
      (let ((name (%symbol-name record)))
        (setf (%symbol-hash record) (string-hash name 0 (length name)))))
    (%symbol-hash record)))

;;; Properties

(defun symbol-plist (symbol)
  "The property list of SYMBOL."
  (%symbol-plist (%symbol-record (the symbol symbol))))

(defun (setf symbol-plist) (plist symbol)
  (setf (%symbol-plist (%symbol-record (the symbol symbol))) (the list plist)))

(defun get (symbol indicator &optional default)
  "The value of SYMBOL's property INDICATOR, or DEFAULT."
  (getf (%symbol-plist (%symbol-record (the symbol symbol))) indicator default))

(defun (setf get) (value symbol indicator &optional default)
  (declare (ignore default))
  (setf (symbol-plist symbol) (put-property (symbol-plist symbol) indicator value))
  value)

(defun remprop (symbol indicator)
  "Removes SYMBOL's property INDICATOR.  True if it had one."
  (multiple-value-bind (plist found-p) (remove-property (symbol-plist symbol) indicator)
    (setf (symbol-plist symbol) plist)
    found-p))

;;; New symbols

(defun copy-symbol (symbol &optional copy-properties)
  "A new symbol named like SYMBOL.  COPY-PROPERTIES gives it the same value, function and plist."
  (let ((copy (make-symbol (symbol-name symbol))))
    (when copy-properties
      (when (boundp symbol)
        (set copy (symbol-value symbol)))
      (cond ((macro-function symbol) (setf (macro-function copy) (macro-function symbol)))
            ((fboundp symbol) (setf (fdefinition copy) (fdefinition symbol))))
      (setf (symbol-plist copy) (copy-list (symbol-plist symbol))))
    copy))

(defun numbered-name (prefix number)
  (concatenate (if (typep prefix 'base-string) 'base-string 'string)
               prefix (integer-to-string number 10)))

(defun gensym (&optional (part "G"))
  "A new symbol in no package.  PART is the start of its name, or else the number that ends it."
  (declare (type (or string unsigned-byte) part))
  (if (stringp part)
      (let ((number (the unsigned-byte *gensym-counter*)))
        (setq *gensym-counter* (1+ number))
        (make-symbol (numbered-name part number)))
      (make-symbol (numbered-name "G" part))))

(defun gentemp (&optional (prefix "T") (package *package*))
  "A symbol, newly interned in PACKAGE, whose name is PREFIX and a number."
  (declare (type string prefix))
  (loop (multiple-value-bind (symbol status)
            (intern (numbered-name prefix (incf *gentemp-counter*)) package)
          (unless status
            (return symbol)))))
