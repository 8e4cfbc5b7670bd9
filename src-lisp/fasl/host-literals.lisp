;;;; What the dumper does differently in the cross-compiler.
;;;;
;;;; A host may or may not have coalesced the literals in our macros, so which of them are EQ must
;;;; not show.  The rule here is that, within a FASL, conses, strings and vectors of equal content
;;;; are one object.  Each literal is replaced, bottom up, by the first one that was like it.

(in-package "SB!FASL")

(define-exports #:sb!fasl #:dump-packages)

(defconstant +deepest-literal+ 1000)

(defstruct (representatives (:copier nil) (:predicate nil))
  ;; Every representative has a number, and the keys of compound objects are made of those.
  (numbers (make-hash-table :test 'eql) :type hash-table :read-only t)
  (by-content (make-hash-table :test 'equal) :type hash-table :read-only t))

(defun representative-number (table object)
  (let ((numbers (representatives-numbers table)))
    (or (gethash object numbers)
        (setf (gethash object numbers) (hash-table-count numbers)))))

(defun representative-for-key (table key object)
  (let ((by-content (representatives-by-content table)))
    (or (gethash key by-content)
        (setf (gethash key by-content) object))))

(defun representative-list (table list depth)
  (let ((elements '()) (tail list) (slow list) (odd nil))
    (do () ((atom tail))
      (push (representative table (pop tail) depth) elements)
      (when odd (pop slow))
      (setq odd (not odd))
      (when (eq tail slow)
        (error "The cross-compiler cannot dump a circular list.  Build it at load time.")))
    (setq tail (representative table tail depth))
    (dolist (element elements tail)
      ;; Cantor's pairing gives each pair of numbers a key of its own.
      (let* ((first (representative-number table element))
             (sum (+ first (representative-number table tail))))
        (setq tail (representative-for-key table (+ (ash (* sum (1+ sum)) -1) first)
                                           (cons element tail)))))))

(defun representative (table object depth)
  (cond ((> depth +deepest-literal+)
         (error "The cross-compiler cannot dump a circular literal.  Build it at load time."))
        ((consp object) (representative-list table object (1+ depth)))
        ((or (stringp object) (bit-vector-p object)) (representative-for-key table object object))
        ((simple-vector-p object)
         (let ((elements (map 'simple-vector
                              (lambda (element) (representative table element (1+ depth)))
                              object)))
           (representative-for-key
            table (map 'list (lambda (element) (representative-number table element)) elements)
            elements)))
        (t object)))

(defun share-literal (writer object)
  (representative (or (writer-representatives writer)
                      (setf (writer-representatives writer) (make-representatives)))
                  object 0))

(defun base-string-literal-p (string)
  (every (lambda (character) (< (char-code character) 128)) string))

(defun symbol-home-name (symbol)
  "The name of SYMBOL's package in the target, or NIL if it has none."
  (let ((package (symbol-package symbol)))
    (multiple-value-bind (standard status) (find-symbol (symbol-name symbol) "SB!XC")
      (cond ((and (eq standard symbol) (eq status :external)) "COMMON-LISP")
            ((null package) nil)
            ((keywordp symbol) "KEYWORD")
            ((and (eql (mismatch "SB!" (package-name package)) 3)
                  (string/= (package-name package) "SB!XC"))
             (package-name package))
            (t (error "The host's symbol ~A::~A has reached a FASL."
                      (package-name package) (symbol-name symbol)))))))

(defun put-other-object (writer object)
  (declare (ignore writer))
  (error "The cross-compiler cannot dump ~S.  Build it at load time." object))

(defun sorted-external-symbols (package)
  (let ((symbols '()))
    (do-external-symbols (symbol package)
      (push symbol symbols))
    ;; A host may visit a symbol twice.
    (let ((unique '()))
      (dolist (symbol (stable-sort symbols #'string> :key #'symbol-name) unique)
        (unless (and unique (eq symbol (first unique)))
          (push symbol unique))))))

(declaim (ftype (function (fasl-writer list) (values null &optional)) dump-packages))
(defun dump-packages (writer definitions)
  "Tells genesis of the packages.  Each of DEFINITIONS is (name documentation used-name...)."
  (let ((packages
          (list* (list "COMMON-LISP" "The symbols of the standard." '()
                       (sorted-external-symbols "SB!XC"))
                 (list "KEYWORD" "Symbols that evaluate to themselves." '() '())
                 (mapcar (lambda (definition)
                           (list (first definition) (second definition)
                                 (cons "COMMON-LISP" (cddr definition))
                                 (sorted-external-symbols (first definition))))
                         definitions))))
    (with-statement (writer :packages)
      (put-literal writer packages))))
