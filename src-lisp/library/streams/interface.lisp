;;;; The standard functions on any stream: they try its buffer, then its table of operations.

(in-package "SB!IMPL")

(define-exports #:sb!kernel
  #:output-column #:output-stream-designator #:input-stream-designator #:stream-control
  #:input-line-and-column #:tab-spaces)

(defvar *standard-input*)
(defvar *standard-output*)
(defvar *error-output*)
(defvar *trace-output*)
(defvar *terminal-io*)
(defvar *query-io*)
(defvar *debug-io*)

;;; Errors

(declaim (ftype (function (t string &rest t) nil) signal-stream-error))
(defun signal-stream-error (stream control &rest arguments)
  (error 'simple-stream-error :stream stream :format-control control :format-arguments arguments))

(declaim (ftype (function (t t t) nil) signal-unfit-stream))
(defun signal-unfit-stream (stream description predicate)
  (error 'simple-type-error :datum stream :expected-type `(satisfies ,predicate)
                            :format-control "~S is not ~A."
                            :format-arguments (list stream description)))

(defun stream-transfers-p (stream direction type)
  (and (streamp stream)
       (stream-control stream direction)
       (subtypep (stream-element-type stream) type)
       t))

(macrolet ((define (name predicate description direction type)
             `(progn
                (defun ,predicate (stream)
                  (stream-transfers-p stream ,direction ',type))
                (defun ,name (stream &rest arguments)
                  (declare (ignore arguments))
                  (signal-unfit-stream stream ,description ',predicate)))))
  (define refuse-character-input character-input-p "a character input stream" :input-p character)
  (define refuse-binary-input binary-input-p "a binary input stream" :input-p integer)
  (define refuse-character-output character-output-p "a character output stream"
    :output-p character)
  (define refuse-binary-output binary-output-p "a binary output stream" :output-p integer))

(defun end-of-input (stream eof-error-p eof-value)
  (if eof-error-p (error 'end-of-file :stream stream) eof-value))

;;; Dispatch

(defun streamp (object)
  "Whether OBJECT is a stream."
  (typep object 'stream))

(defun stream-control (stream request &optional argument)
  "Asks STREAM for anything but a transfer.  DEFAULT-STREAM-CONTROL lists the requests."
  (funcall (operations-control (stream-operations stream)) stream request argument))

(defun default-stream-control (stream request argument)
  (declare (ignore argument))
  (ecase request
    ((:input-p :output-p :interactive-p :clear-input :clear-output :force-output :finish-output
      :column :line-and-column :position :set-position :file-name :string-length)
     nil)
    (:open-p t)
    ;; Whether reading would not wait: T, NIL, or :END if there is nothing left.
    (:listen (refuse-character-input stream))
    (:peek (let ((character (next-character stream)))
             (when character
               (unread-character character stream))
             character))
    (:element-type 'character)
    (:external-format :default)
    (:length (signal-unfit-stream stream "associated with a file" 'file-stream-p))
    (:close (mark-stream-closed stream))))

(defun refuse-closed-stream (stream &rest arguments)
  (declare (ignore arguments))
  (signal-stream-error stream "~S is closed." stream))

(defun closed-stream-control (stream request argument)
  (case request
    ((:open-p :close :column :line-and-column :interactive-p) nil)
    ((:input-p :output-p :element-type :external-format :file-name)
     (funcall (operations-control (%stream-closed-operations stream)) stream request argument))
    (t (refuse-closed-stream stream))))

(define-operations closed-stream-operations
  :read-char #'refuse-closed-stream :read-byte #'refuse-closed-stream
  :unread-char #'refuse-closed-stream :write-char #'refuse-closed-stream
  :write-string #'refuse-closed-stream :write-byte #'refuse-closed-stream
  :control #'closed-stream-control)

(defun mark-stream-closed (stream)
  (setf (%stream-closed-operations stream) (%stream-operations stream)
        (%stream-operations stream) (closed-stream-operations)
        (%stream-in-end stream) 0
        (%stream-in-octet-end stream) 0
        (%stream-out-end stream) 0
        (%stream-out-octet-end stream) 0))

(declaim (inline input-stream-designator output-stream-designator))
(defun input-stream-designator (designator)
  "The stream that DESIGNATOR stands for as a source of input."
  (cond ((null designator) *standard-input*)
        ((eq designator t) *terminal-io*)
        (t designator)))

(defun output-stream-designator (designator)
  "The stream that DESIGNATOR stands for as a target of output."
  (cond ((null designator) *standard-output*)
        ((eq designator t) *terminal-io*)
        (t designator)))

;;; Properties

(defun input-stream-p (stream) "Whether STREAM can be read." (stream-control stream :input-p))
(defun output-stream-p (stream) "Whether STREAM can be written." (stream-control stream :output-p))
(defun open-stream-p (stream) "Whether STREAM is still open." (stream-control stream :open-p))

(defun interactive-stream-p (stream)
  "Whether STREAM talks to a terminal."
  (stream-control stream :interactive-p))

(defun stream-element-type (stream)
  "The type of what STREAM transfers."
  (stream-control stream :element-type))

(defun stream-external-format (stream)
  "The name of STREAM's encoding."
  (stream-control stream :external-format))

(defun close (stream &key abort)
  "Closes STREAM.  With ABORT, undoes what it can of the effects of opening it."
  (stream-control stream :close abort)
  t)

(defun file-position (stream &optional (position nil position-p))
  "The index of STREAM's next element, or NIL.  With POSITION, moves there if it can."
  (if position-p
      (stream-control stream :set-position (the (or (integer 0) (member :start :end)) position))
      (stream-control stream :position)))

(defun file-length (stream)
  "How many elements the file of STREAM has, or NIL."
  (stream-control stream :length))

(defun file-string-length (stream object)
  "How far writing the string or character OBJECT would move STREAM, or NIL."
  (stream-control stream :string-length (string (the (or string character) object))))

;;; Lines and columns

(defun count-input-lines (stream end)
  "Brings STREAM's line up to the index END of its buffer."
  (declare (type stream stream) (type index end))
  (let ((buffer (%stream-in-chars stream))
        (start (%stream-counted stream)))
    (when (< start end)
      (let ((lines (count-character #\Newline buffer start end)))
        (setf (%stream-counted stream) end)
        (when (plusp lines)
          (setf (%stream-line-start stream) (last-line-start buffer end))
          (when (%stream-line stream)
            (incf (%stream-line stream) lines)))))))

(defun last-line-start (buffer end)
  "The index after the last newline before END in BUFFER, which must have one."
  (do-indices-down (index 0 end 0)
    (when (char= (buffer-char buffer index) #\Newline)
      (return (1+ index)))))

(defun buffered-line-and-column (stream)
  (count-input-lines stream (%stream-in-index stream))
  (let ((line (%stream-line stream)))
    (and line (values line (max 0 (- (%stream-in-index stream) (%stream-line-start stream)))))))

(defun input-line-and-column (stream)
  "The line of STREAM's next character, from 1, and its column, from 0; or NIL."
  (stream-control stream :line-and-column))

(defun recycle-input-buffer (stream)
  "Empties the used-up buffer of STREAM, but for the last character, which may yet be unread."
  (declare (type stream stream))
  (let ((end (%stream-in-end stream))
        (buffer (%stream-in-chars stream)))
    (when (> end 1)
      (count-input-lines stream end)
      (decf (%stream-line-start stream) (1- end))
      (setf (buffer-char buffer 0) (buffer-char buffer (1- end))
            (%stream-counted stream) 1
            (%stream-in-index stream) 1
            (%stream-in-end stream) 1))))

(defun buffered-column (stream)
  (declare (type stream stream))
  (let ((end (%stream-out-index stream))
        (start (%stream-column-index stream))
        (buffer (%stream-out-chars stream)))
    (setf (%stream-column-index stream) end)
    (setf (%stream-column stream)
          (if (and (< start end) (position-of-character #\Newline buffer start end))
              (- end (the index (last-line-start buffer end)))
              (+ (%stream-column stream) (- end start))))))

(defun empty-output-buffer (stream)
  (buffered-column stream)
  (setf (%stream-out-index stream) 0
        (%stream-column-index stream) 0))

(defun output-column (stream)
  "How many characters STREAM has had since the last newline, or NIL if that is unknown."
  (stream-control (output-stream-designator stream) :column))

(defun tab-spaces (relative-p amount step column)
  "How many spaces lead from COLUMN to the column AMOUNT, or AMOUNT further if RELATIVE-P, and on to
a tab stop.  The stops are STEP apart."
  (cond (relative-p (+ amount (if (zerop step) 0 (mod (- (+ column amount)) step))))
        ((< column amount) (- amount column))
        ((zerop step) 0)
        (t (- step (mod (- column amount) step)))))

;;; Input

(defun next-character-slowly (stream)
  (funcall (operations-read-char (stream-operations stream)) stream))

(defun unread-character (character stream)
  (if (and (typep stream 'stream)
           (< 0 (%stream-in-index stream))
           (<= (%stream-in-index stream) (%stream-in-end stream)))
      (decf (%stream-in-index stream))
      (funcall (operations-unread-char (stream-operations stream)) stream character))
  nil)

(defun refuse-unreading (stream character)
  (signal-stream-error stream "~S was not the last thing read from ~S." character stream))

(declaim (inline read-char peek-character read-byte write-byte))
(defun read-char (&optional stream (eof-error-p t) eof-value recursive-p)
  "The next character of STREAM."
  (let ((stream (input-stream-designator stream)))
    (or (next-character stream) (end-of-input stream (or eof-error-p recursive-p) eof-value))))

(defun unread-char (character &optional stream)
  "Puts CHARACTER, the last one read, back on STREAM."
  (unread-character (the character character) (input-stream-designator stream)))

(declaim (inline peek-character))
(defun peek-character (stream)
  (if (and (typep stream 'stream) (< (%stream-in-index stream) (%stream-in-end stream)))
      (buffer-char (%stream-in-chars stream) (%stream-in-index stream))
      (stream-control stream :peek)))

(defun peek-char (&optional peek-type stream (eof-error-p t) eof-value recursive-p)
  "The next character, left unread.  T first skips whitespace; a character skips up to itself."
  (declare (type (or boolean character) peek-type))
  (let ((stream (input-stream-designator stream)))
    (loop (let ((character (peek-character stream)))
            (cond ((null character)
                   (return (end-of-input stream (or eof-error-p recursive-p) eof-value)))
                  ((cond ((null peek-type))
                         ((eq peek-type t) (not (reader-whitespace-p character)))
                         (t (char= character peek-type)))
                   (return character))
                  (t (next-character stream)))))))

(defun listen (&optional stream)
  "Whether STREAM has input that can be read without waiting."
  (eq (stream-control (input-stream-designator stream) :listen) t))

(defun read-char-no-hang (&optional stream (eof-error-p t) eof-value recursive-p)
  "Like READ-CHAR, but returns NIL rather than wait."
  (let ((stream (input-stream-designator stream)))
    (let* ((target (underlying-stream stream))
           (state (stream-control target (if (gray-stream-p target) :read-char-no-hang :listen))))
      (case state
        ((:end :eof) (end-of-input stream (or eof-error-p recursive-p) eof-value))
        ((t) (read-char stream eof-error-p eof-value recursive-p))
        (t state)))))

(defun clear-input (&optional stream)
  "Discards what has been typed ahead on STREAM."
  (stream-control (input-stream-designator stream) :clear-input)
  nil)

(defun read-byte (stream &optional (eof-error-p t) eof-value)
  "The next integer of the binary STREAM."
  (if (and (typep stream 'stream) (< (%stream-in-octet-index stream) (%stream-in-octet-end stream)))
      (let ((index (%stream-in-octet-index stream)))
        (setf (%stream-in-octet-index stream) (next-index index))
        (buffer-octet (%stream-in-octets stream) index))
      (progn (%seldom) (read-byte-slowly stream eof-error-p eof-value))))

(defun read-byte-slowly (stream eof-error-p eof-value)
  (or (funcall (operations-read-byte (stream-operations stream)) stream)
      (end-of-input stream eof-error-p eof-value)))

;;; Output

(defun put-character-slowly (character stream)
  (funcall (operations-write-char (stream-operations stream)) stream character))

(defun write-char (character &optional stream)
  "Writes CHARACTER to STREAM."
  (put-character character (output-stream-designator stream)))

(defun terpri (&optional stream)
  "Writes a newline."
  (let ((stream (output-stream-designator stream)))
    (if (gray-stream-p stream) (stream-control stream :terpri) (put-character #\Newline stream)))
  nil)

(defun fresh-line (&optional stream)
  "Writes a newline unless STREAM is at the start of a line, and says whether it did."
  (let ((stream (output-stream-designator stream)))
    (cond ((gray-stream-p stream) (stream-control stream :fresh-line))
          ((not (eql (output-column stream) 0)) (terpri stream) t))))

(defun write-byte (integer stream)
  "Writes INTEGER to the binary STREAM."
  (if (and (typep stream 'stream)
           (typep integer '(unsigned-byte 8))
           (< (%stream-out-octet-index stream) (%stream-out-octet-end stream)))
      (let ((index (%stream-out-octet-index stream)))
        (setf (buffer-octet (%stream-out-octets stream) index) integer
              (%stream-out-octet-index stream) (next-index index)))
      (progn (%seldom) (write-byte-slowly integer stream)))
  integer)

(defun write-byte-slowly (integer stream)
  (funcall (operations-write-byte (stream-operations stream)) stream (the integer integer)))

(defun finish-output (&optional stream)
  "Sends STREAM's buffered output on, and waits until that is done."
  (stream-control (output-stream-designator stream) :finish-output)
  nil)

(defun force-output (&optional stream)
  "Sends STREAM's buffered output on."
  (stream-control (output-stream-designator stream) :force-output)
  nil)

(defun clear-output (&optional stream)
  "Discards STREAM's buffered output."
  (stream-control (output-stream-designator stream) :clear-output)
  nil)
