;;;; Parses the control strings of FORMAT, and remembers the results.
;;;;
;;;; A control string becomes a list of items: strings to write, and directives.  A directive that
;;;; opens a construct holds its clauses, which are such lists too.  The directives themselves are
;;;; in a table, so that a later file can add one or take one over.

(in-package "SB!FORMAT")

(define-condition format-error (simple-error)
  ((control :initarg :control :reader format-error-control)
   (position :initarg :position :reader format-error-position))
  (:report (lambda (condition stream)
             (format stream "~? (at index ~D of the format control ~S)"
                     (simple-condition-format-control condition)
                     (simple-condition-format-arguments condition)
                     (format-error-position condition) (format-error-control condition)))))

(defstruct (directive (:constructor make-directive
                          (control start end character colon at-sign parameters))
                      (:copier nil))
  (control "" :type simple-string :read-only t)
  ;; Where the tilde is, and the index after the directive.
  (start 0 :type index :read-only t)
  (end 0 :type index :read-only t)
  (character #\Space :type character :read-only t)
  (colon nil :type boolean :read-only t)
  (at-sign nil :type boolean :read-only t)
  ;; Each is an integer, a character, :ARGUMENT for V, :REMAINING for #, or NIL if it is left out.
  (parameters '() :type list :read-only t)
  (handler nil :type (or null function))
  (clauses '() :type list)
  ;; The directive that ends each clause: separators, and last the one that closes the construct.
  (delimiters '() :type list))

(defun signal-format-error (control position message &rest arguments)
  (error 'format-error :control control :position position
                       :format-control message :format-arguments arguments))

(defun directive-error (directive message &rest arguments)
  (apply #'signal-format-error (directive-control directive) (directive-start directive)
         message arguments))

(defun directive-closer (directive)
  (first (last (directive-delimiters directive))))

(defvar *directives* '()
  "Each directive as (character handler parameter-count modifiers).  A logical block is under >.")

(defvar *parsed-controls* nil "NIL, or a vector of (string . items), indexed by the string's hash.")

(defun forget-parsed-controls ()
  (setq *parsed-controls* nil))

(add-reset-hook :save 'forget-parsed-controls)

(defun register-directive (character handler parameter-count modifiers)
  (push (list character handler parameter-count modifiers) *directives*)
  (forget-parsed-controls))

;;;; One directive

(defun parse-directive (control start)
  "The directive whose tilde is at START."
  (let ((index (1+ start))
        (parameters '())
        (colon nil)
        (at-sign nil))
    (labels ((peek ()
               (if (< index (length control))
                   (char control index)
                   (signal-format-error control start "The string ends inside a directive")))
             (next ()
               (prog1 (peek) (incf index)))
             (parameter ()
               (case (peek)
                 ((#\V #\v) (next) :argument)
                 (#\# (next) :remaining)
                 (#\' (next) (next))
                 ((#\+ #\- #\0 #\1 #\2 #\3 #\4 #\5 #\6 #\7 #\8 #\9)
                  (multiple-value-bind (integer end)
                      (parse-integer control :start index :junk-allowed t)
                    (setq index end)
                    (or integer (signal-format-error control start "A sign has no digits")))))))
      (loop (let ((parameter (parameter)))
              (unless (char= (peek) #\,)
                (when parameter
                  (push parameter parameters))
                (return))
              (push parameter parameters)
              (next)))
      (loop (let ((character (next)))
              (cond ((and (char= character #\:) (not colon)) (setq colon t))
                    ((and (char= character #\@) (not at-sign)) (setq at-sign t))
                    (t (when (char= character #\/)
                         (loop until (char= (next) #\/)))
                       (return (make-directive control start index (char-upcase character)
                                               colon at-sign (nreverse parameters))))))))))

(defun check-directive-syntax (directive parameter-count modifiers)
  (when (> (length (directive-parameters directive)) parameter-count)
    (directive-error directive "~~~:C takes at most ~D parameter~:P"
                     (directive-character directive) parameter-count))
  (let ((colon (directive-colon directive))
        (at-sign (directive-at-sign directive)))
    (when (ecase modifiers
            (:any nil)
            (:either (and colon at-sign))
            (:colon at-sign)
            (:at-sign colon)
            (:none (or colon at-sign)))
      (directive-error directive "~~~:C cannot be modified by ~:[~;:~]~:[~;@~]"
                       (directive-character directive) colon at-sign))))

(defun logical-block-p (directive)
  (and (char= (directive-character directive) #\<) (directive-colon (directive-closer directive))))

(defun resolve-directive (directive)
  (let ((entry (assoc (if (logical-block-p directive) #\> (directive-character directive))
                      *directives*)))
    (unless entry
      (directive-error directive "There is no directive ~~~:C" (directive-character directive)))
    (destructuring-bind (handler parameter-count modifiers) (rest entry)
      (check-directive-syntax directive parameter-count modifiers)
      (setf (directive-handler directive) (and handler (fdefinition handler)))
      directive)))

;;;; Constructs

(defun closing-character (character)
  (case character (#\( #\)) (#\[ #\]) (#\{ #\}) (#\< #\>)))

(defun check-construct (directive)
  (let ((clauses (directive-clauses directive))
        (separators (butlast (directive-delimiters directive))))
    (flet ((demand (condition message)
             (unless condition
               (directive-error directive message))))
      (case (directive-character directive)
        ((#\( #\{) (demand (null separators) "~~; can only stand inside ~~[ or ~~<"))
        (#\[ (cond ((directive-colon directive)
                    (demand (= (length clauses) 2) "~~:[ takes two clauses"))
                   ((directive-at-sign directive)
                    (demand (null separators) "~~@[ takes one clause")))
             (demand (notany #'directive-colon (butlast separators))
                     "~~:; can only come before the last clause of ~~["))
        (#\< (when (logical-block-p directive)
               (demand (<= (length clauses) 3) "A logical block takes at most three clauses")
               (demand (or (null separators)
                           (and (every #'stringp (first clauses))
                                (every #'stringp (third clauses))))
                       "The prefix and suffix of a logical block cannot hold directives")))))))

(defconstant +construct-depth-limit+ 100 "How deeply the constructs of a control may nest.")
(defvar *construct-depth* 0)
(defvar *parsed-blocks* '() "Each ~< still to come in a body that is being parsed again.")

(defun outermost-blocks (items)
  (loop for item in items
        when (directive-p item)
          append (if (char= (directive-character item) #\<)
                     (list item)
                     (mapcan #'outermost-blocks (directive-clauses item)))))

(defun parse-filled-body (directive)
  "Parses the body of a block that ends in ~:@> again, now that its blanks are known to matter."
  (let* ((clauses (directive-clauses directive))
         (*parsed-blocks* (outermost-blocks (first (or (rest clauses) clauses))))
         (before (if (rest clauses) (first (directive-delimiters directive)) directive)))
    (setf (first (or (rest clauses) clauses))
          (values (parse-items (directive-control directive) (directive-end before) t)))))

(defun parse-construct (directive fill-p)
  "Reads the clauses that DIRECTIVE opens, and returns the index after them."
  (let ((closing (closing-character (directive-character directive)))
        (index (directive-end directive))
        (clauses '())
        (delimiters '())
        (*construct-depth* (1+ *construct-depth*)))
    (when (> *construct-depth* +construct-depth-limit+)
      (directive-error directive "Constructs nest beyond the limit of ~D levels"
                       +construct-depth-limit+))
    (loop (multiple-value-bind (items delimiter)
              (parse-items (directive-control directive) index (and fill-p (char/= closing #\>)))
            (unless (and delimiter (member (directive-character delimiter) (list closing #\;)))
              (directive-error directive "~~~C has no matching ~~~C"
                               (directive-character directive) closing))
            (push items clauses)
            (push delimiter delimiters)
            (setq index (directive-end delimiter))
            (when (char= (directive-character delimiter) closing)
              (return))))
    (setf (directive-clauses directive) (nreverse clauses)
          (directive-delimiters directive) (nreverse delimiters))
    (check-construct directive)
    (when (and (logical-block-p directive) (directive-at-sign (directive-closer directive)))
      (parse-filled-body directive))
    index))

(defun blank-character-p (character)
  (member (char-code character) '(9 12 13 32)))

(defun filled-text-items (control start end)
  "The text from START to END, with a ~:_ after each group of blanks."
  (loop while (< start end)
        for blank = (position #\Space control :start start :end end)
        for after = (or (and blank (position #\Space control :start blank :end end :test #'char/=))
                        end)
        collect (subseq control (shiftf start after) after)
        when blank
          collect (resolve-directive (make-directive control blank after #\_ t nil '()))))

(defun parse-items (control index &optional fill-p)
  "The items from INDEX on, and the directive that ends their clause, if one does.  FILL-P says
that the line may break at blanks."
  (let ((items '())
        (end (length control)))
    (loop (let ((tilde (or (position #\~ control :start index) end)))
            (cond (fill-p (setq items (revappend (filled-text-items control index tilde) items)))
                  ((< index tilde) (push (subseq control index tilde) items)))
            (when (= tilde end)
              (return (values (nreverse items) nil)))
            (let ((directive (parse-directive control tilde)))
              (setq index (directive-end directive))
              (case (directive-character directive)
                ((#\) #\] #\} #\> #\;) (return (values (nreverse items) directive)))
                (#\Newline
                 (check-directive-syntax directive 0 :either)
                 (when (directive-at-sign directive)
                   (push (string #\Newline) items))
                 (loop while (and (< index end) (blank-character-p (char control index)))
                       do (incf index))
                 (when (directive-colon directive)
                   (push (subseq control (directive-end directive) index) items)))
                (t (cond ((and *parsed-blocks* (char= (directive-character directive) #\<))
                          (setq directive (pop *parsed-blocks*)
                                index (directive-end (directive-closer directive))))
                         ((closing-character (directive-character directive))
                          (setq index (parse-construct directive fill-p))))
                   (push (resolve-directive directive) items))))))))

(defun find-directive-if (predicate items)
  "The first directive among ITEMS, at any depth, that satisfies PREDICATE."
  (dolist (item items)
    (when (directive-p item)
      (let ((found (if (funcall predicate item)
                       item
                       (some (lambda (clause) (find-directive-if predicate clause))
                             (directive-clauses item)))))
        (when found
          (return found))))))

(defun pretty-directive-p (directive)
  (or (member (directive-character directive) '(#\W #\_ #\I))
      (and (char= (directive-character directive) #\T) (directive-colon directive))
      (logical-block-p directive)))

(defun check-justifications (items)
  "Justification and pretty printing each need the line to themselves."
  (when (find-directive-if #'pretty-directive-p items)
    (find-directive-if
     (lambda (directive)
       (when (and (char= (directive-character directive) #\<)
                  (not (logical-block-p directive))
                  (or (directive-colon (first (directive-delimiters directive)))
                      (find-directive-if #'pretty-directive-p (list directive))))
         (directive-error directive "Justification cannot be mixed with pretty printing")))
     items)))

(defun parse-control (control)
  (multiple-value-bind (items delimiter)
      (let ((*construct-depth* 0) (*parsed-blocks* '()))
        (parse-items control 0))
    (when delimiter
      (directive-error delimiter "~~~C is outside any construct that it could belong to"
                       (directive-character delimiter)))
    (check-justifications items)
    items))

(declaim (ftype (function (string) (values list &optional)) control-items))
(defun control-items (control)
  "The items of the string CONTROL.  Strings can change, so the cache goes by their characters."
  (let* ((cache (or *parsed-controls*
                    (setq *parsed-controls* (make-array 512 :initial-element nil))))
         (index (logand (ash (string-hash control 0 (length control)) -1) 511))
         (entry (svref cache index)))
    (if (and entry (equal (car entry) control))
        (cdr entry)
        (let* ((copy (copy-seq control))
               (items (parse-control copy)))
          (setf (svref cache index) (cons copy items))
          items))))
