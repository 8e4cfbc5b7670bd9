;;;; The dispatches of #, and the standard readtable.

(in-package "SB!IMPL")

(defmacro define-dispatch (name (stream &optional number) &body body)
  "Defines the function of a sub-character.  Without NUMBER, it refuses a numeric argument."
  `(defun ,name (,stream sub-character ,(or number 'number))
     (declare (ignorable sub-character))
     ,@(and (not number)
            `((when (and number (not *read-suppress*))
                (signal-sharp-error ,stream "#~C takes no number." sub-character))))
     ,@body))

(defmacro as-reader-errors ((stream) &body body)
  "Runs BODY, which makes an object of its parts.  Any error in that is one in the text."
  `(handler-case (progn ,@body)
     (error (condition) (signal-sharp-error ,stream "~A" condition))))

(defun read-literal (stream)
  "The next object, in which a comma could not be given effect."
  (let ((*backquote-depth* 0))
    (read-object stream)))

(define-dispatch read-character-name (stream)
  (let* ((first (required-character stream))
         (token (empty-token)))
    (add-to-token first token)
    (gather-token (next-character stream) stream token)
    (cond (*read-suppress* nil)
          ((= (token-length token) 1) first)
          ((name-char (token-text token)))
          (t (signal-sharp-error stream "No character is called ~A.~A" (token-text token)
                                 (suggestion (string-capitalize (token-text token))
                                             '("Space" "Newline" "Tab" "Return" "Linefeed" "Page"
                                               "Backspace" "Rubout" "Escape")))))))

(define-dispatch read-function (stream)
  (list 'function (read-object stream)))

(defun charge-for-elements (stream count)
  "A few characters can stand for a huge array, so one call to READ may only make so much."
  (when (> (+ *reader-filled* count) +reader-fill-limit+)
    (signal-sharp-error stream "This stands for more than the reader's limit of ~D elements."
                        +reader-fill-limit+))
  (when *token*
    (incf *reader-filled* count)))

(defun fill-literal-vector (stream length elements element-type)
  (let ((count (length elements)))
    (cond ((null length) (setq length count))
          ((> count length)
           (signal-sharp-error stream "A vector of length ~D cannot hold ~D elements."
                               length count))
          ((and (zerop count) (plusp length))
           (signal-sharp-error stream "A vector of length ~D needs an element." length))
          (t (charge-for-elements stream (* (- length count)
                                            (if (plusp *backquote-depth*) +template-charge+ 1)))))
    (let ((vector (replace (make-array length :element-type element-type) elements)))
      (if (< count length) (fill vector (aref vector (1- count)) :start count) vector))))

(define-dispatch read-vector (stream length)
  (let ((elements (read-elements stream #\) nil)))
    (and (not *read-suppress*) (fill-literal-vector stream length elements t))))

(define-dispatch read-bit-vector (stream length)
  (let ((token (read-token stream)))
    (unless *read-suppress*
      (let ((text (token-text token)))
        (when (or (token-escaped-p token) (find-if-not (lambda (c) (find c "01")) text))
          (signal-sharp-error stream "#*~A has something other than 0 and 1." text))
        (fill-literal-vector stream length (map 'simple-vector #'digit-char-p text) 'bit)))))

(define-dispatch read-uninterned (stream)
  (let ((token (read-token stream)))
    (cond (*read-suppress* nil)
          ((plusp (token-colons token))
           (signal-sharp-error stream "The name #:~A has a package marker." (token-text token)))
          (t (make-symbol (token-text token))))))

(define-dispatch read-evaluated (stream)
  (let ((form (read-literal stream)))
    (cond (*read-suppress* nil)
          (*read-eval* (let ((*backquote-depth* 0)) (values (eval form))))
          (t (signal-sharp-error stream "#. is not allowed while *READ-EVAL* is false.")))))

(defun read-rational (stream radix)
  (if *read-suppress*
      (progn (read-token stream) nil)
      (let ((number (let ((*read-base* radix)) (read-literal stream))))
        (if (rationalp number)
            number
            (signal-sharp-error stream "~S is not a rational in base ~D." number radix)))))

(define-dispatch read-binary (stream) (read-rational stream 2))
(define-dispatch read-octal (stream) (read-rational stream 8))
(define-dispatch read-hexadecimal (stream) (read-rational stream 16))

(define-dispatch read-in-radix (stream radix)
  (unless (or *read-suppress* (typep radix '(integer 2 36)))
    (signal-sharp-error stream "#R needs a radix from 2 to 36~@[, not ~D~]." radix))
  (read-rational stream radix))

(define-dispatch read-complex (stream)
  (let ((parts (read-literal stream)))
    (cond (*read-suppress* nil)
          ((typep parts '(cons real (cons real null)))
           (as-reader-errors (stream) (complex (first parts) (second parts))))
          (t (signal-sharp-error stream "#C needs a list of two reals.")))))

(defun literal-length (stream contents)
  (or (if (vectorp contents) (length contents) (proper-list-length contents))
      (signal-sharp-error stream "The contents of #A are not nested sequences.")))

(defun make-literal-array (stream dimensions element-type contents)
  ;; The contents are checked first, so that the size of the array is bounded by theirs.
  (labels ((check (contents dimensions)
             (when dimensions
               (unless (eql (literal-length stream contents) (first dimensions))
                 (signal-sharp-error stream "The rows of #A differ in length."))
               (when (rest dimensions)
                 (map nil (lambda (row) (check row (rest dimensions))) contents)))))
    (unless (typep dimensions '(or null (cons t list)))
      (signal-sharp-error stream "#A needs a list of dimensions."))
    (charge-for-elements stream (reduce #'* (ldiff dimensions (member 0 dimensions))))
    (check contents dimensions)
    (as-reader-errors (stream)
      (make-array dimensions :element-type element-type :initial-contents contents))))

(define-dispatch read-array (stream rank)
  (let ((contents (read-literal stream)))
    (cond (*read-suppress* nil)
          ((null rank)
           ;; The printer writes specialised arrays as #A(dimensions element-type . contents).
           (unless (and (typep contents '(cons list cons)) (proper-list-length (first contents))
                        (every (lambda (size) (typep size 'index)) (first contents)))
             (signal-sharp-error stream "#A needs a rank."))
           (charge-for-template (second contents) stream)
           (make-literal-array stream (first contents) (second contents) (cddr contents)))
          ((>= rank array-rank-limit)
           (signal-sharp-error stream "An array cannot have rank ~D." rank))
          (t (let ((dimensions '()) (row contents))
               (dotimes (axis rank)
                 (push (literal-length stream row) dimensions)
                 (setq row (if (zerop (first dimensions)) '() (elt row 0))))
               (make-literal-array stream (nreverse dimensions) t contents))))))

(define-dispatch read-structure (stream)
  (let ((list (read-literal stream)))
    (unless *read-suppress*
      (unless (and (oddp (or (proper-list-length list) 0)) (symbolp (first list)))
        (signal-sharp-error stream "#S needs a structure's name, then slot names and values."))
      (let ((constructor (structure-keyword-constructor (first list)))
            (arguments '()))
        (unless constructor
          (signal-sharp-error stream "~S is not a structure with a standard constructor."
                              (first list)))
        (do ((tail (rest list) (cddr tail)))
            ((null tail) (as-reader-errors (stream) (apply constructor (nreverse arguments))))
          (unless (typep (first tail) '(or symbol string character))
            (signal-sharp-error stream "~S cannot name a slot." (first tail)))
          (push (intern (string (first tail)) *keyword-package*) arguments)
          (push (second tail) arguments))))))

(define-dispatch read-pathname (stream)
  (let ((text (read-literal stream)))
    (cond (*read-suppress* nil)
          ((typep text '(or string pathname)) (values (parse-namestring text)))
          (t (signal-sharp-error stream "#P needs a string, not ~S." text)))))

;;; Conditionals and comments

(defun feature-holds-p (stream expression)
  ;; Labels can make an expression circular, or far larger than its text.
  (flet ((holds-p (part)
           (let ((*reader-depth* (deeper-reader-depth stream)))
             (when *reader-labels*
               (charge-for-elements stream 1))
             (feature-holds-p stream part))))
    (let ((length (and (consp expression) (proper-list-length expression))))
      (cond ((symbolp expression) (and (member expression *features*) t))
            ((and length (member (first expression) '(:and and)))
             (every #'holds-p (rest expression)))
            ((and length (member (first expression) '(:or or))) (some #'holds-p (rest expression)))
            ((and (eql length 2) (member (first expression) '(:not not)))
             (not (holds-p (second expression))))
            (t (signal-sharp-error stream "~S is not a feature expression." expression))))))

(defvar *conditional-hook* nil
  "NIL, or a function of the sign and the feature expression of a conditional.  It returns NIL to
decline, or a function whose values stand for the conditional and its form.")

(define-dispatch read-conditional (stream)
  (let* ((expression (let ((*package* *keyword-package*) (*read-suppress* nil))
                       (read-literal stream)))
         (substitute (and *conditional-hook* (not *read-suppress*)
                          (funcall *conditional-hook* sub-character expression))))
    (cond ((and (not substitute)
                (eq (char= sub-character #\+) (and (feature-holds-p stream expression) t)))
           (read-object stream))
          (t (let ((*read-suppress* t))
               (read-object stream))
             (if substitute (funcall substitute) (values))))))

(define-dispatch read-block-comment (stream)
  (multiple-value-bind (line column) (reader-place stream)
    (let ((depth 1) (previous nil))
      (loop (let ((character (or (next-character stream)
                                 (signal-unclosed stream line (and line (1- column)) "comment"))))
              (cond ((and (eql previous #\|) (char= character #\#))
                     (when (zerop (decf depth))
                       (return (values)))
                     (setq previous nil))
                    ((and (eql previous #\#) (char= character #\|))
                     (incf depth)
                     (setq previous nil))
                    (t (setq previous character))))))))

(defun read-unreadable (stream sub-character number)
  (declare (ignore number))
  (signal-sharp-error stream "Nothing that can be read starts with #~:C." sub-character))

;;; Labels

(defstruct (reader-label (:constructor make-reader-label (time)) (:copier nil))
  "Stands for a labelled object while that is being read."
  (object nil)
  (time 0 :type index :read-only t)     ; the count of the table of labels when it was defined
  (complete-p nil :type boolean)
  (used-p nil :type boolean))

(defconstant +eager-labels+ 8
  "A label inside more than this many is replaced along with them, which saves searching again.")

(defun replace-reader-label (label root labels)
  "Replaces LABEL, and those inside it, wherever ROOT contains them.  LABELS tells which objects are
too old for that."
  (let ((seen (make-hash-table :test 'eq))
        (pending (list root)))
    (macrolet ((visit (place)
                 `(let ((part ,place))
                    (loop while (and (reader-label-p part) (reader-label-complete-p part))
                          do (setf ,place (setq part (reader-label-object part))))
                    ;; #n( repeats one object millions of times.
                    (unless (eq part (first pending))
                      (push part pending)))))
      (do () ((null pending))
        (let ((object (pop pending)))
          (when (and (typep object '(or cons (array t) (%kind :instance)))
                     (not (typep object '(or package stream reader-label)))
                     (> (gethash object labels most-positive-fixnum) (reader-label-time label))
                     (not (shiftf (gethash object seen) t)))
            (typecase object
              (cons (visit (car object))
                    (visit (cdr object)))
              (array (dotimes (index (array-total-size object))
                       (visit (row-major-aref object index))))
              (t (dotimes (index (%tail-length :instance object))
                   (unless (logbitp index (%header-extra object))
                     (visit (%instance-ref object index))))))))))))

(define-dispatch read-label-definition (stream number)
  (cond (*read-suppress* (values))
        ((null number) (signal-sharp-error stream "#= needs a number."))
        (t (let* ((labels (or *reader-labels* (make-hash-table)))
                  (label (make-reader-label (hash-table-count labels))))
             (when *token*
               (setq *reader-labels* labels))
             (when (gethash number labels)
               (signal-sharp-error stream "The label #~D= is defined twice." number))
             (setf (gethash number labels) label)
             (let ((object (let ((*open-labels* (if (nthcdr +eager-labels+ *open-labels*)
                                                    *open-labels*
                                                    (cons label *open-labels*))))
                             (read-object stream))))
               (when (eq object label)
                 (signal-sharp-error stream "#~D= labels nothing but itself." number))
               (setf (reader-label-object label) object
                     (reader-label-complete-p label) t)
               (when (reader-label-used-p label)
                 (if (nthcdr +eager-labels+ *open-labels*)
                     (setf (reader-label-used-p (first *open-labels*)) t)
                     (replace-reader-label label object labels)))
               (unless (or (numberp object) (gethash object labels))
                 (setf (gethash object labels) (hash-table-count labels)))
               object)))))

(define-dispatch read-label-reference (stream number)
  (unless *read-suppress*
    (let ((object (or (and number *reader-labels* (gethash number *reader-labels*))
                      (signal-sharp-error stream "No object has the label #~@[~D~]#." number))))
      (loop (cond ((not (reader-label-p object)) (return object))
                  ((reader-label-complete-p object) (setq object (reader-label-object object)))
                  (t (setf (reader-label-used-p object) t)
                     (return object)))))))

;;; The standard readtable

(defun make-standard-readtable ()
  (let ((readtable (%make-readtable))
        (dispatch (make-character-map)))
    (dolist (code '(9 10 12 13 32))
      (set-character-syntax (code-char code) readtable :whitespace)
      (set-character-entry dispatch (code-char code) #'read-unreadable))
    (set-character-entry dispatch (code-char 8) #'read-unreadable)
    (set-character-syntax #\\ readtable :single-escape)
    (set-character-syntax #\| readtable :multiple-escape)
    (set-character-syntax #\# readtable :non-terminating #'read-dispatch dispatch)
    (dolist (entry '((#\( read-list) (#\) read-unmatched-parenthesis) (#\' read-quote)
                     (#\; read-comment) (#\" read-string) (#\` read-backquote) (#\, read-comma)))
      (set-character-syntax (first entry) readtable :terminating (symbol-function (second entry))))
    (dolist (entry '((#\\ read-character-name) (#\' read-function) (#\( read-vector)
                     (#\* read-bit-vector) (#\: read-uninterned) (#\. read-evaluated)
                     (#\B read-binary) (#\O read-octal) (#\X read-hexadecimal) (#\R read-in-radix)
                     (#\C read-complex) (#\A read-array) (#\S read-structure) (#\P read-pathname)
                     (#\= read-label-definition) (#\# read-label-reference) (#\+ read-conditional)
                     (#\- read-conditional) (#\| read-block-comment) (#\< read-unreadable)
                     (#\) read-unreadable))
                   readtable)
      (set-character-entry dispatch (first entry) (symbol-function (second entry))))))

(setq *standard-readtable* (make-standard-readtable)
      *readtable* (copy-readtable nil))
