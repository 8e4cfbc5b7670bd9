;;;; Runs a parsed control string: FORMAT, FORMATTER, and the directives that steer.
;;;;
;;;; A handler takes its directive, a stream and a cursor over the arguments.  It returns NIL to go
;;;; on.  ~^ returns :CLAUSE and ~:^ returns :ITERATION, and each construct either passes that
;;;; outward or is the one that it ends.

(in-package "SB!FORMAT")

(defstruct (cursor (:constructor make-cursor (all &optional outer check &aux (rest all)))
                   (:copier nil) (:predicate nil))
  (all nil :read-only t)
  (rest nil)
  ;; An earlier value of REST, and another with its length, which spare walks along a long list.
  (previous nil)
  (counted nil)
  (count 0 :type index)
  ;; Inside ~:{, the cursor over the sublists.
  (outer nil :read-only t)
  ;; In a logical block, a function that sees REST before each argument is taken, and may exit.
  (check nil :type (or null function) :read-only t))

(defun next-argument (cursor directive)
  (when (cursor-check cursor)
    (funcall (cursor-check cursor) (cursor-rest cursor)))
  (if (cursor-rest cursor)
      (progn (setf (cursor-previous cursor) (cursor-rest cursor))
             (pop (cursor-rest cursor)))
      (directive-error directive "There are no more arguments")))

(defun move-cursor (cursor directive position)
  (let ((tail (cursor-all cursor)))
    (unless (and (>= position 0)
                 (dotimes (i position t)
                   (if (consp tail) (pop tail) (return nil))))
      (directive-error directive "There is no argument number ~D to move to" position))
    (setf (cursor-rest cursor) tail)))

(defun cursor-position (cursor)
  (do ((tail (cursor-all cursor) (rest tail))
       (position 0 (1+ position)))
      ((eq tail (cursor-rest cursor)) position)))

(defun back-up (cursor directive count)
  (let ((previous (cursor-previous cursor)))
    (if (and (eql count 1) previous (eq (cdr previous) (cursor-rest cursor)))
        (setf (cursor-rest cursor) previous)
        (move-cursor cursor directive (- (cursor-position cursor) count)))))

(defun remaining-count (cursor)
  (let ((rest (cursor-rest cursor)))
    (setf (cursor-count cursor) (or (loop for tail on (shiftf (cursor-counted cursor) rest)
                                          for count downfrom (cursor-count cursor)
                                          when (eq tail rest)
                                            return count)
                                    (loop for tail on rest count t)))))

(defun parameter-value (parameter cursor directive)
  (case parameter
    (:argument (next-argument cursor directive))
    (:remaining (remaining-count cursor))
    (t parameter)))

(defun signal-bad-parameter (directive name value type)
  (directive-error directive "The parameter ~(~A~) is ~S, but must be of type ~S" name value type))

(defconstant +parameter-limit+ 1000000 "The greatest width or count that a directive takes.")

(defun signal-huge-parameter (directive name value)
  (directive-error directive "The parameter ~(~A~) is ~S, which is beyond the limit of ~D"
                   name value +parameter-limit+))

(defmacro with-parameters ((directive cursor) specifications &body body)
  "Binds the parameters of DIRECTIVE.  Each specification is (variable type default), and then
:UNLIMITED if the value says nothing of how much is written."
  `(let* ((parameters (directive-parameters ,directive))
          ,@(loop for (name type default unlimited) in specifications
                  collect `(,name
                            (let ((value (and parameters
                                              (parameter-value (pop parameters) ,cursor
                                                               ,directive))))
                              (cond ((null value) ,default)
                                    ((and ,(not unlimited) (integerp value)
                                          (> value +parameter-limit+))
                                     (signal-huge-parameter ,directive ',name value))
                                    ((typep value ',type) value)
                                    (t (signal-bad-parameter ,directive ',name value ',type)))))))
     (declare (ignorable parameters ,@(mapcar #'first specifications)))
     ,@body))

(defmacro define-directive ((character name &key (modifiers :any) steers open-ended)
                            parameters &body body)
  "Defines NAME as the handler of CHARACTER.  BODY sees DIRECTIVE, STREAM, CURSOR, COLON, AT-SIGN
and the local macro ARGUMENT, which takes the next one.  Its value counts only if it STEERS.  With
OPEN-ENDED, it reads any number of parameters by itself."
  `(progn
     (defun ,name (directive stream cursor)
       (declare (type directive directive) (type cursor cursor) (ignorable stream cursor))
       (let ((colon (directive-colon directive))
             (at-sign (directive-at-sign directive)))
         (declare (ignorable colon at-sign))
         (macrolet ((argument () '(next-argument cursor directive)))
           (with-parameters (directive cursor) ,parameters
             ,@body
             ,@(if steers '() '(nil))))))
     (register-directive ,character ',name ,(if open-ended 1000 (length parameters)) ,modifiers)))

(defun run-items (items stream cursor)
  (dolist (item items nil)
    (if (directive-p item)
        (let ((escape (funcall (directive-handler item) item stream cursor)))
          (when escape
            (return escape)))
        (put-string item stream))))

(defun run-control (control stream cursor)
  "Runs a format control, which is a string or a function, on the rest of CURSOR's arguments."
  (declare (type (or string function) control))
  (cond ((stringp control) (run-items (control-items control) stream cursor))
        (t (let ((unused (apply control stream (cursor-rest cursor))))
             (setf (cursor-rest cursor)
                   (last (cursor-rest cursor) (if (listp unused) (length unused) 0))))
           nil)))

(defun format-to-stream (stream control arguments)
  "Returns the ARGUMENTS that CONTROL does not use."
  (let ((cursor (make-cursor arguments)))
    (run-control control stream cursor)
    (cursor-rest cursor)))

(defun destination-stream (destination)
  (cond ((null destination) (make-string-output-stream))
        ((eq destination t) *standard-output*)
        ((streamp destination) destination)
        ((and (stringp destination) (array-has-fill-pointer-p destination))
         (sb!impl::make-fill-pointer-stream destination))
        (t (signal-type-error
            destination '(or boolean stream (and string (satisfies array-has-fill-pointer-p)))))))

(defun format (destination control &rest arguments)
  "Writes ARGUMENTS as CONTROL directs: to a stream, to *STANDARD-OUTPUT* for T, or onto a string
with a fill pointer.  For a DESTINATION of NIL, returns the text as a new string."
  (let ((stream (destination-stream destination)))
    (format-to-stream stream control arguments)
    (and (null destination) (get-output-stream-string stream))))

(defmacro formatter (control)
  "A function of a stream and arguments that writes them as the string CONTROL directs, and returns
those that it does not use."
  (unless (stringp control)
    (syntax-error "FORMATTER takes a literal string, not ~S." control))
  `(lambda (stream &rest arguments)
     (format-to-stream stream ,control arguments)))

;;;; Steering

(define-directive (#\* format-skip :modifiers :either)
    ((count unsigned-byte (if at-sign 0 1) :unlimited))
  (cond (at-sign (move-cursor cursor directive count))
        (colon (back-up cursor directive count))
        (t (dotimes (i count)
             (argument)))))

(defun call-with-remaining-arguments (cursor function)
  "Calls FUNCTION on a cursor whose first argument is CURSOR's next, and which uses them up."
  (let ((inner (make-cursor (cursor-rest cursor) nil (cursor-check cursor))))
    (funcall function inner)
    (setf (cursor-rest cursor) (cursor-rest inner))))

(define-directive (#\? format-recursively :modifiers :at-sign) ()
  (let ((control (argument)))
    (if at-sign
        (call-with-remaining-arguments cursor (lambda (inner) (run-control control stream inner)))
        (format-to-stream stream control (the list (argument))))))

(define-directive (#\[ format-choice :modifiers :either :steers t) ((choice integer nil :unlimited))
  (let ((clauses (directive-clauses directive)))
    (run-items
     (cond (colon (if (argument) (second clauses) (first clauses)))
           (at-sign (let ((rest (cursor-rest cursor)))
                      (when (argument)
                        (setf (cursor-rest cursor) rest)
                        (first clauses))))
           (t (let ((choice (or choice (argument)))
                    (count (length clauses)))
                (cond ((not (integerp choice))
                       (directive-error directive "~~[ needs an integer, not ~S" choice))
                      ((< -1 choice count) (nth choice clauses))
                      ((and (> count 1)
                            (directive-colon (nth (- count 2) (directive-delimiters directive))))
                       (first (last clauses)))))))
     stream cursor)))

(defun circular-list-p (list)
  (loop for slow = list then (cdr slow)
        for fast = (and (consp list) (cdr list)) then (cddr fast)
        while (and (consp fast) (consp (cdr fast)))
        thereis (eq slow fast)))

(defun iterate-format (directive stream cursor control limit)
  "Runs ~{ over CURSOR.  CONTROL is NIL, or the format control that stands for an empty body."
  (flet ((run (cursor)
           (if control
               (run-control control stream cursor)
               (run-items (first (directive-clauses directive)) stream cursor))))
    (do ((count 0 (1+ count))
         (mark 0)
         (forced (directive-colon (directive-closer directive)) nil))
        ((or (and limit (>= count limit)) (not (or forced (cursor-rest cursor)))))
      ;; Coming back to an argument shows a cycle, as in Brent's method.
      (when (and (eq mark (cursor-rest cursor)) (not (functionp control))
                 (> (or limit most-positive-fixnum) +parameter-limit+)
                 (not (circular-list-p (cursor-all cursor))))
        (directive-error directive "~~{ never uses up its arguments, and so would not end"))
      (when (zerop (logand count (1- count)))
        (setq mark (cursor-rest cursor)))
      (if (directive-colon directive)
          (when (eq (run (make-cursor (the list (pop (cursor-rest cursor))) cursor)) :iteration)
            (return))
          (when (run cursor)
            (return))))))

(define-directive (#\{ format-iteration) ((limit integer nil :unlimited))
  (let ((control (and (= (directive-end directive) (directive-start (directive-closer directive)))
                      (the (or string function) (argument)))))
    (if at-sign
        (call-with-remaining-arguments
         cursor (lambda (inner) (iterate-format directive stream inner control limit)))
        (iterate-format directive stream (make-cursor (the list (argument))) control limit))))

(define-directive (#\^ format-escape :modifiers :colon :steers t)
    ((a t nil :unlimited) (b t nil :unlimited) (c t nil :unlimited))
  (when (and colon (not (cursor-outer cursor)))
    (directive-error directive "~~:^ can only stand inside ~~:{ or ~~:@{"))
  (and (cond ((not (or a b c)) (null (cursor-rest (if colon (cursor-outer cursor) cursor))))
             ((and a b c) (if (characterp a) (char<= a b c) (<= a b c)))
             (t (let ((given (remove nil (list a b c))))
                  (eql (first given) (if (rest given) (second given) 0)))))
       (if colon :iteration :clause)))

(defun named-format-function (directive)
  (let* ((control (directive-control directive))
         (end (1- (directive-end directive)))
         (start (1+ (position #\/ control :end end :from-end t)))
         (name (string-upcase (subseq control start end)))
         (colon (position #\: name))
         (package-name (if colon (subseq name 0 colon) "COMMON-LISP-USER")))
    (intern (if colon (string-left-trim ":" (subseq name colon)) name)
            (or (find-package package-name)
                (directive-error directive "There is no package called ~A" package-name)))))

(define-directive (#\/ format-by-function :open-ended t) ()
  (let ((parameters (mapcar (lambda (parameter) (parameter-value parameter cursor directive))
                            (directive-parameters directive))))
    (apply (named-format-function directive) stream (argument) colon at-sign parameters)))
