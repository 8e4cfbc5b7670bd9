;;;; Logical blocks and the standard operators that work inside them.

(in-package "SB!IMPL")

(define-exports #:sb!kernel
  #:call-with-logical-block #:block-element-p #:active-pretty-stream)

(declaim (inline find-pretty-stream))
(defun find-pretty-stream (stream)
  (if (typep stream 'pretty-stream)
      stream
      (let ((stream (underlying-stream stream)))
        (and (typep stream 'pretty-stream) stream))))

(defun active-pretty-stream (designator)
  "The stream that lays out what is written to DESIGNATOR, or NIL if nothing does just now."
  (let ((stream (output-stream-designator designator)))
    (cond ((find-pretty-stream stream) (and *print-pretty* (find-pretty-stream stream)))
          ((streamp stream) nil)
          (t (signal-type-error designator '(or stream boolean))))))

(defun run-logical-block (function stream list prefix per-line-p suffix)
  (declare (type function function))
  (flet ((run (stream)
           (let ((depth (begin-block stream prefix per-line-p suffix)))
             (funcall function stream list)
             (end-block stream depth)
             (write-string suffix stream))))
    (with-nesting (stream)
      (let ((pretty (find-pretty-stream stream)))
        (cond (pretty (run pretty))
              ((or *print-pretty* per-line-p) (call-with-pretty-stream #'run stream))
              (t (write-string prefix stream)
                 (funcall function stream list)
                 (write-string suffix stream)))))))

(declaim (ftype (function (function t t string t string) (values null &optional))
                call-with-logical-block))
(defun call-with-logical-block (function stream object prefix per-line-p suffix)
  "Does the work of PPRINT-LOGICAL-BLOCK.  FUNCTION is the body, and takes a stream and OBJECT."
  (let ((stream (output-stream-designator stream)))
    (cond ((not (listp object)) (output-object object stream))
          ((and *print-circle* object)
           (flet ((run (list stream)
                    (let ((*labelled-object* nil))
                      (run-logical-block function stream list prefix per-line-p suffix))))
             (if (eq object *labelled-object*)
                 (run object stream)
                 (output-finding-circles object stream #'run))))
          (t (run-logical-block function stream object prefix per-line-p suffix))))
  nil)

(declaim (ftype (function (t index t) (values boolean &optional)) block-element-p))
(defun block-element-p (tail count stream)
  "Whether a block goes on with the first of TAIL, after COUNT elements.  If not, writes its end."
  (flet ((output-tail ()
           (put-string ". " stream)
           (output-object tail stream)
           nil))
    (cond ((not (listp tail)) (output-tail))
          ((and *print-length* (not *print-readably*) (>= count *print-length*))
           (put-string "..." stream)
           nil)
          ((and *print-circle* tail (plusp count) (tail-shared-p tail)) (output-tail))
          (t t))))

(defmacro pprint-logical-block ((stream-symbol object &key (prefix "" prefix-p)
                                                        (per-line-prefix nil per-line-p)
                                                        (suffix ""))
                                &body body)
  "Runs BODY to print the list OBJECT as a unit whose conditional newlines break together."
  (when (and prefix-p per-line-p)
    (syntax-error "PPRINT-LOGICAL-BLOCK takes :PREFIX or :PER-LINE-PREFIX, but not both."))
  (let ((variable (case stream-symbol
                    ((nil) '*standard-output*)
                    ((t) '*terminal-io*)
                    (t stream-symbol))))
    (multiple-value-bind (declaration forms) (split-declarations body)
      (with-gensyms (stream tail count exit)
        `(call-with-logical-block
          (lambda (,stream ,tail)
            (declare (ignorable ,tail))
            (let ((,variable ,stream) (,count 0))
              (declare (ignorable ,variable ,count) (type index ,count))
              ,declaration
              (block ,exit
                (symbol-macrolet ((enclosing-logical-block '(,stream ,tail ,count ,exit)))
                  ,@forms))))
          ,variable ,object ,(if per-line-p per-line-prefix prefix) ,per-line-p ,suffix)))))

(eval-when (:compile-toplevel :load-toplevel :execute)
  (defun logical-block-names (operator environment)
    "The variables for the stream, the list and the count of the enclosing block, and its name."
    (multiple-value-bind (form found-p) (macroexpand-1 'enclosing-logical-block environment)
      (unless found-p
        (syntax-error "~S can only stand inside PPRINT-LOGICAL-BLOCK." operator))
      (values-list (second form)))))

(defmacro pprint-pop (&environment environment)
  "The next element of the block's list.  Ends the block at a dotted or shared tail, or at
*PRINT-LENGTH*."
  (multiple-value-bind (stream tail count exit) (logical-block-names 'pprint-pop environment)
    `(cond ((block-element-p ,tail ,count ,stream) (incf ,count) (pop ,tail))
           (t (return-from ,exit nil)))))

(defmacro pprint-exit-if-list-exhausted (&environment environment)
  "Ends the block if its list has no more elements."
  (multiple-value-bind (stream tail count exit)
      (logical-block-names 'pprint-exit-if-list-exhausted environment)
    (declare (ignore stream count))
    `(if ,tail nil (return-from ,exit nil))))

(defun pprint-newline (kind &optional stream)
  "Marks a place where the line may break, by the rule that KIND names."
  (declare (type (member :linear :fill :miser :mandatory) kind))
  (let ((stream (active-pretty-stream stream)))
    (and stream (add-newline stream kind))))

(defun pprint-indent (relative-to n &optional stream)
  "Indents the block's later lines by N from its start (:BLOCK) or from here (:CURRENT)."
  (declare (type (member :block :current) relative-to) (type real n))
  (let ((stream (active-pretty-stream stream)))
    (and stream (add-indentation stream relative-to (values (round n))))))

(defun pprint-tab (kind colnum colinc &optional stream)
  "Moves to a column as ~T does, counting from the start of the line or of the section."
  (declare (type (member :line :section :line-relative :section-relative) kind)
           (type (integer 0) colnum colinc))
  (let ((stream (active-pretty-stream stream)))
    (and stream (add-tab stream kind colnum colinc))))

(defun output-gap (kind stream)
  "Writes a space at which the line may break."
  (put-character #\Space stream)
  (pprint-newline kind stream))

(defun output-elements (list stream parenthesize-p kind &key (printer #'output-object) tab)
  "Prints LIST as a block, each element by PRINTER, with a newline of KIND between them."
  (declare (type function printer))
  (pprint-logical-block (stream list :prefix (if parenthesize-p "(" "")
                                     :suffix (if parenthesize-p ")" ""))
    (pprint-exit-if-list-exhausted)
    (loop (funcall printer (pprint-pop) stream)
          (pprint-exit-if-list-exhausted)
          (put-character #\Space stream)
          (when tab
            (pprint-tab :section-relative 0 tab stream))
          (pprint-newline kind stream))))

(defun pprint-fill (stream object &optional (colon-p t) at-sign-p)
  "Prints the list OBJECT with as many elements on each line as fit."
  (declare (ignore at-sign-p))
  (output-elements object stream colon-p :fill))

(defun pprint-linear (stream object &optional (colon-p t) at-sign-p)
  "Prints the list OBJECT on one line, or else with each element on its own."
  (declare (ignore at-sign-p))
  (output-elements object stream colon-p :linear))

(defun pprint-tabular (stream object &optional (colon-p t) at-sign-p tabsize)
  "Prints the list OBJECT in columns that are TABSIZE wide, or 16."
  (declare (ignore at-sign-p))
  (output-elements object stream colon-p :fill :tab (or tabsize 16)))
