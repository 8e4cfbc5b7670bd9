;;;; The dumper: statements and literal objects, as the operations of layout/fasl-operations.
;;;;
;;;; This file serves the cross-compiler and the target alike.  Each of them supplies SHARE-LITERAL,
;;;; BASE-STRING-LITERAL-P, SYMBOL-HOME-NAME and PUT-OTHER-OBJECT in a file of its own.  The dumper
;;;; must hand out places in the table in just the order in which the loader fills them.

(in-package "SB!FASL")

(define-exports #:sb!fasl
  #:make-fasl-writer #:finish-fasl #:dump-function-definition #:dump-call #:dump-value
  #:dump-layout)

(defun take-place (writer key table)
  (setf (gethash key table) (writer-count writer))
  (incf (writer-count writer)))

(defun note-object (writer object)
  (take-place writer object (writer-places writer)))

(defun put-reference (writer key table)
  "Refers to KEY's place, if it has one, and says whether it had."
  (let ((place (gethash key table)))
    (when place
      (put-operation writer :reference)
      (put-count writer place)
      t)))

(defun put-literal (writer object)
  (put-object writer (share-literal writer object)))

(defun put-literals (writer objects)
  (put-count writer (length objects))
  (dolist (object objects)
    (put-literal writer object)))

(defun put-integer (writer integer)
  (cond ((< (integer-length integer) 60)
         (put-operation writer :integer)
         (put-count writer (if (minusp integer) (lognot (* 2 integer)) (* 2 integer))))
        (t (let ((count (1+ (ash (integer-length integer) -3))))
             (put-operation writer :large-integer)
             (put-count writer count)
             (put-integer-octets writer integer count)))))

(defun put-number (writer number)
  (cond ((integerp number) (put-integer writer number))
        ((single-float-p number)
         (put-operation writer :single-float)
         (put-count writer (single-float-bits number)))
        ((double-float-p number)
         (put-operation writer :double-float)
         (put-integer-octets writer (double-float-bits number) 8))
        ((rationalp number)
         (put-operation writer :ratio)
         (put-integer writer (numerator number))
         (put-integer writer (denominator number)))
        ((complexp number)
         (put-operation writer :complex)
         (put-number writer (realpart number))
         (put-number writer (imagpart number)))
        (t (put-other-object writer number))))

(defun put-package (writer name)
  (unless (put-reference writer name (writer-package-places writer))
    (put-operation writer :package)
    (put-text writer name)
    (take-place writer name (writer-package-places writer))))

(defun put-symbol (writer symbol)
  (let ((name (symbol-function-name symbol)))
    (if (consp name)
        (progn (put-operation writer :setf-symbol)
               (put-object writer (second name)))
        (let ((home (symbol-home-name symbol)))
          (cond (home (put-operation writer :symbol)
                      (put-package writer home))
                (t (put-operation writer :uninterned-symbol)))
          (put-text writer (symbol-name symbol)))))
  (note-object writer symbol))

(defun put-list (writer list)
  "Writes the conses of LIST up to the first that is already in the table."
  (let ((count 0) (tail list))
    (do () ((or (atom tail) (gethash tail (writer-places writer))))
      (note-object writer tail)
      (incf count)
      (pop tail))
    (put-operation writer :list)
    (put-count writer count)
    (dotimes (index count)
      (put-object writer (pop list)))
    (put-object writer tail)))

(defun put-simple-vector (writer vector)
  (put-operation writer :vector)
  (put-count writer (length vector))
  (note-object writer vector)
  (dotimes (index (length vector))
    (put-object writer (svref vector index))))

(defun put-layout (writer name)
  (unless (put-reference writer name (writer-layout-places writer))
    (put-operation writer :layout)
    (put-object writer name)
    (let ((parent (structure-parent name)))
      (if parent
          (put-layout writer parent)
          (put-operation writer :nil)))
    (put-literal writer (structure-shape name))
    (take-place writer name (writer-layout-places writer))))

(defun put-function (writer unit)
  (put-operation writer :function)
  (put-octets writer (code-unit-bytes unit))
  (put-count writer (code-unit-entry unit))
  (put-literal writer (code-unit-debug-info unit))
  (put-count writer (length (code-unit-constants unit)))
  (dolist (constant (code-unit-constants unit))
    (cond ((entry-reference-p constant)
           (put-operation writer :entry)
           (put-count writer (entry-reference-offset constant)))
          (t (put-literal writer constant))))
  (note-object writer unit))

(defun put-object (writer object)
  (cond ((null object) (put-operation writer :nil))
        ((numberp object) (put-number writer object))
        ((characterp object)
         (put-operation writer :character)
         (put-count writer (char-code object)))
        ((put-reference writer object (writer-places writer)))
        ((symbolp object) (put-symbol writer object))
        ((consp object) (put-list writer object))
        ((simple-vector-p object) (put-simple-vector writer object))
        ((stringp object)
         (if (base-string-literal-p object)
             (put-operation writer :base-string)
             (put-operation writer :string))
         (put-text writer object)
         (note-object writer object))
        ((bit-vector-p object)
         (put-operation writer :bit-vector)
         (put-count writer (length object))
         (dotimes (index (length object))
           (put-count writer (aref object index)))
         (note-object writer object))
        ((code-unit-p object) (put-function writer object))
        ((layout-reference-p object) (put-layout writer (layout-reference-name object)))
        ((octets-p object)
         (put-operation writer :octets)
         (put-octets writer (octets-vector object))
         (note-object writer object))
        ((load-time-cell-p object)
         (put-operation writer :cell)
         (note-object writer object))
        (t (put-other-object writer object))))

;;; Statements

(defun retract-statement (writer end count)
  (setf (writer-end writer) end
        (writer-count writer) count
        (writer-unfinished writer) '()
        (writer-completions writer) '())
  (dolist (table (list (writer-places writer) (writer-package-places writer)
                       (writer-layout-places writer)))
    (maphash (lambda (key place)
               (when (>= place count)
                 (remhash key table)))
             table)))

(defun call-with-statement (writer opcode function)
  (let ((end (writer-end writer)) (count (writer-count writer)) (whole nil))
    (unwind-protect (progn (put-octet writer opcode)
                           (funcall function)
                           (setq whole t))
      (unless whole
        (retract-statement writer end count)))
    nil))

(defmacro with-statement ((writer name) &body body)
  "Writes the statement NAME, whose operands BODY writes, whole or not at all."
  `(call-with-statement ,writer (opcode ,name) (lambda () ,@body)))

(declaim (ftype (function ((or null string)) (values fasl-writer &optional)) make-fasl-writer))
(defun make-fasl-writer (source-file)
  "Starts the FASL of the file whose name is SOURCE-FILE."
  (let ((writer (new-fasl-writer)))
    (with-statement (writer :source-file)
      (put-literal writer source-file))
    writer))

(declaim (ftype (function (fasl-writer) (values vector unsigned-byte &optional)) finish-fasl))
(defun finish-fasl (writer)
  "Ends the FASL.  Returns a vector of octets, and how many of them the file consists of."
  (put-operation writer :end)
  (put-header writer)
  (values (writer-buffer writer) (writer-end writer)))

(declaim (ftype (function (fasl-writer t code-unit) (values null &optional))
                dump-function-definition))
(defun dump-function-definition (writer name unit)
  "Makes UNIT's function the global definition of NAME."
  (with-statement (writer :define-function)
    (put-object writer (function-name-symbol name))
    (put-object writer unit)))

(declaim (ftype (function (fasl-writer (or null integer) (or symbol code-unit) list)
                          (values null &optional))
                dump-call))
(defun dump-call (writer position function arguments)
  "Calls FUNCTION on the literal ARGUMENTS, for the top-level form at the source POSITION."
  (with-statement (writer :call)
    (put-object writer position)
    (put-object writer function)
    (put-literals writer arguments)))

(declaim (ftype (function (fasl-writer symbol t) (values null &optional)) dump-value))
(defun dump-value (writer symbol value)
  "Makes the literal VALUE the global value of SYMBOL."
  (with-statement (writer :set-value)
    (put-object writer symbol)
    (put-literal writer value)))

(declaim (ftype (function (fasl-writer symbol) (values null &optional)) dump-layout))
(defun dump-layout (writer name)
  "Makes the layout of the structure NAME, and those of its ancestors."
  (with-statement (writer :discard)
    (put-layout writer name)))
