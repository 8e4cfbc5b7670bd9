;;;; How the standard dispatch table lays out lists, which it takes for code where it can.
;;;;
;;;; Most operators are a few distinguished arguments and then a body.  A table gives, for each,
;;;; the functions that print those parts.  Every one of them accepts any object at all, since a
;;;; list that starts with LET need not be a LET form.

(in-package "SB!IMPL")

;;; Parts of forms.  Each function takes an object and a stream.

(defun output-data (list stream)
  (output-elements list stream t :fill))

(defun output-clause (list stream)
  (output-elements list stream t :linear))

(defun output-sublist (object stream printer)
  "Prints OBJECT with PRINTER if it is a list with elements, and not a quotation."
  (if (and (consp object) (not (quotation-prefix object)))
      (funcall printer object stream)
      (output-object object stream)))

(defun output-binding (binding stream)
  (output-sublist binding stream
                  (lambda (list stream) (output-hanging list stream :linear :operator-p nil))))

(defun output-bindings (list stream)
  (output-elements list stream t :linear :printer #'output-binding))

(defun output-cond-clause (clause stream)
  (output-sublist clause stream #'output-clause))

(defun output-case-clause (clause stream)
  (output-sublist clause stream
                  (lambda (list stream)
                    (output-with-body list stream '() #'output-object :first #'output-keys
                                                                      :indentation 0))))

(defun output-keys (keys stream)
  (output-sublist keys stream #'output-data))

(defun output-lambda-list (list stream)
  (pprint-logical-block (stream list :prefix "(" :suffix ")")
    (pprint-exit-if-list-exhausted)
    (loop (let ((element (pprint-pop)))
            (output-keys element stream)
            (pprint-exit-if-list-exhausted)
            (if (member element lambda-list-keywords)
                (put-character #\Space stream)
                (output-gap :fill stream))))))

(defun output-local-function (definition stream)
  (output-sublist definition stream
                  (lambda (list stream)
                    (output-with-body list stream '(output-lambda-list) #'output-object))))

(defun output-local-functions (list stream)
  (output-elements list stream t :linear :printer #'output-local-function))

(defun output-slot (slot stream)
  (output-sublist slot stream #'output-call))

(defun output-slots (list stream)
  (output-elements list stream t :linear :printer #'output-slot))

;;; Shapes of forms

(defun output-with-body (form stream head body
                         &key (first #'output-object) (indentation 1) (between :fill) tags-p)
  "Prints FORM's operator by FIRST, an argument by each function of HEAD, and the rest by BODY.
BETWEEN is the kind of newline within the head.  With TAGS-P, an atom in the body stands out."
  (pprint-logical-block (stream form :prefix "(" :suffix ")")
    (funcall first (pprint-pop) stream)
    (loop for printer in head
          for first-p = t then nil
          do (pprint-exit-if-list-exhausted)
             (put-character #\Space stream)
             (when first-p
               (pprint-indent :block 3 stream))
             (pprint-newline (if first-p :miser between) stream)
             (funcall printer (pprint-pop) stream))
    (loop with rest = (and tags-p (tail-after (1+ (length head)) form))
          do (pprint-exit-if-list-exhausted)
             (pprint-indent :block (if (and (consp rest) (atom (pop rest))) 0 indentation) stream)
             (output-gap :linear stream)
             (funcall body (pprint-pop) stream))))

(defun tail-after (count list)
  "Like NTHCDR, but NIL if LIST is dotted too early."
  (dotimes (i count list)
    (setq list (and (consp list) (rest list)))))

(defun output-hanging (form stream kind &key (printer #'output-object) joined (operator-p t))
  "Prints FORM with its arguments lined up under the first, and a newline of KIND between them.
JOINED is NIL, or says of an argument whether the next belongs on the same line."
  (pprint-logical-block (stream form :prefix "(" :suffix ")")
    (let ((operator (pprint-pop)))
      (if operator-p (output-object operator stream) (output-keys operator stream))
      (pprint-exit-if-list-exhausted)
      (cond ((consp operator) (output-gap :fill stream))
            (t (output-gap :miser stream)
               (pprint-indent :current 0 stream))))
    (loop (let ((argument (pprint-pop)))
            (funcall printer argument stream)
            (pprint-exit-if-list-exhausted)
            (when (and joined (funcall joined argument))
              (put-character #\Space stream)
              (funcall printer (pprint-pop) stream)
              (pprint-exit-if-list-exhausted))
            (output-gap kind stream)))))

(defun output-call (form stream)
  (output-hanging form stream :fill :joined #'keywordp))

(defun output-column-form (form stream)
  (output-hanging form stream :linear))

(defun output-cond (form stream)
  (output-hanging form stream :linear :printer #'output-cond-clause))

(defun output-assignments (form stream)
  (output-hanging form stream :linear :joined (constantly t)))

(defun output-method (form stream)
  (let ((qualifiers (loop for tail = (tail-after 2 form) then (rest tail)
                          repeat 8
                          while (and (consp tail) (not (listp (first tail))))
                          collect 'output-object)))
    (output-with-body form stream `(output-object ,@qualifiers output-lambda-list)
                      #'output-object)))

(defun loop-clause-word-p (object)
  (and (symbolp object)
       (member (symbol-name object)
               '("NAMED" "WITH" "FOR" "AS" "INITIALLY" "FINALLY" "DO" "DOING" "RETURN" "COLLECT"
                 "COLLECTING" "APPEND" "APPENDING" "NCONC" "NCONCING" "COUNT" "COUNTING" "SUM"
                 "SUMMING" "MAXIMIZE" "MAXIMIZING" "MINIMIZE" "MINIMIZING" "IF" "WHEN" "UNLESS"
                 "ELSE" "END" "AND" "WHILE" "UNTIL" "REPEAT" "ALWAYS" "NEVER" "THEREIS")
               :test #'string=)))

(defun output-loop (form stream)
  (pprint-logical-block (stream form :prefix "(" :suffix ")")
    (output-object (pprint-pop) stream)
    (pprint-exit-if-list-exhausted)
    (output-gap :miser stream)
    (pprint-indent :current 0 stream)
    (loop for rest = (tail-after 2 form) then (tail-after 1 rest)
          do (let ((element (pprint-pop))
                   (next (and (consp rest) (first rest))))
               (output-object element stream)
               (pprint-exit-if-list-exhausted)
               (cond ((loop-clause-word-p element) (put-character #\Space stream))
                     ((or (loop-clause-word-p next) (and (consp element) (consp next)))
                      (output-gap :linear stream))
                     (t (put-character #\Space stream)))))))

(defun quotation-prefix (form)
  (and (typep form '(cons (member quote function) (cons t null)))
       (if (eq (first form) 'quote) "'" "#'")))

(defun output-quotation (form stream)
  (let ((prefix (quotation-prefix form)))
    (flet ((output ()
             (put-string prefix stream)
             (output-object (second form) stream)))
      (cond ((or (not prefix) (tail-shared-p (rest form))) (output-data form stream))
            ;; Only a quoted quotation counts as a level, so that *PRINT-LEVEL* ends a cycle.
            ((quotation-prefix (second form)) (with-nesting (stream) (output)))
            (t (output))))))

;;; The table

(defun output-headed (form stream count)
  (output-with-body form stream (make-list count :initial-element 'output-object) #'output-object))

(macrolet ((define-layouts (&rest entries)
             `(progn
                ,@(loop for (layout . operators) in entries
                        collect `(dolist (operator ',operators)
                                   (setf (info operator :pprint-layout) ',layout))))))
  ;; A layout is a function's name, or the arguments of OUTPUT-WITH-BODY after the stream.
  (define-layouts
    (output-quotation quote function)
    (output-column-form if and or declare declaim)
    (output-cond cond)
    (output-assignments setq setf psetq psetf)
    (((output-bindings output-clause) output-object :between :linear :tags-p t) do do*)
    (output-loop loop)
    (output-method defmethod)
    ((() output-object) progn locally with-standard-io-syntax ignore-errors)
    ((() output-object :tags-p t) tagbody)
    (((output-object) output-object)
     block catch when unless prog1 multiple-value-prog1 unwind-protect multiple-value-call
     return-from throw defpackage defvar defparameter defconstant define-symbol-macro)
    (((output-object output-object) output-object) prog2 progv)
    (((output-data) output-object)
     eval-when with-open-file with-open-stream with-input-from-string with-output-to-string
     with-simple-restart with-hash-table-iterator with-package-iterator with-compilation-unit
     print-unreadable-object pprint-logical-block)
    (((output-data) output-object :tags-p t)
     dolist dotimes do-symbols do-external-symbols do-all-symbols)
    (((output-bindings) output-object) let let* symbol-macrolet handler-bind restart-bind)
    (((output-bindings) output-object :tags-p t) prog prog*)
    (((output-local-functions) output-object) flet labels macrolet)
    (((output-lambda-list) output-object) lambda)
    (((output-object output-lambda-list) output-object)
     defun defmacro deftype defgeneric define-compiler-macro define-setf-expander
     define-modify-macro defsetf)
    (((output-lambda-list output-object) output-object)
     destructuring-bind multiple-value-bind multiple-value-setq with-slots with-accessors)
    (((output-object) output-case-clause) case ccase ecase typecase ctypecase etypecase)
    (((output-object) output-local-function) handler-case restart-case)
    (((output-keys) output-slot) defstruct)
    (((output-object output-data output-slots) output-object) defclass define-condition)))

(defun output-macro-call (form stream)
  "Goes by the customs for naming macros that have a body."
  (flet ((prefix-p (prefix)
           (eql (mismatch prefix (symbol-name (first form))) (length prefix))))
    (cond ((prefix-p "DEF")
           (output-headed form stream (if (typep (tail-after 2 form) '(cons list cons)) 2 1)))
          ((or (prefix-p "WITH-") (prefix-p "DO-")) (output-headed form stream 1))
          (t (output-call form stream)))))

(defun pprint-operator-form (stream form)
  (let ((layout (info (first form) :pprint-layout))
        (stream (output-stream-designator stream)))
    (if (listp layout)
        (apply #'output-with-body form stream layout)
        (funcall layout form stream))))

(defun pprint-list (stream list)
  (let ((operator (first list)))
    (cond ((not (and (symbolp operator) (fboundp operator))) (output-data list stream))
          ((macro-function operator) (output-macro-call list stream))
          (t (output-call list stream)))))
