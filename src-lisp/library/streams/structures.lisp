;;;; What a stream is.
;;;;
;;;; Every stream has a table of operations and four windows onto buffers: characters and octets,
;;;; in and out.  While a window's index is below its end, READ-CHAR and its kin use the buffer
;;;; directly.  Otherwise they call the table.  A stream without a buffer leaves both at 0.

(in-package "SB!IMPL")

(deftype character-buffer () '(simple-array character (*)))
(deftype octet-buffer () '(simple-array (unsigned-byte 8) (*)))

(defmacro buffer-char (buffer index)
  "A place in a CHARACTER-BUFFER, without checks."
  `(%vector-ref :character-string (truly-the character-buffer ,buffer) ,index))

(defmacro buffer-octet (buffer index)
  "A place in an OCTET-BUFFER, without checks."
  `(%vector-ref :u8-vector (truly-the octet-buffer ,buffer) ,index))

(defmacro next-index (index)
  "The successor of an index that is below some other."
  `(truly-the index (1+ ,index)))

(declaim (inline make-character-buffer make-octet-buffer))
(defun make-character-buffer (length)
  (declare (type index length))
  (truly-the character-buffer (%allocate-vector (%type-code :character-string) length 32)))

(defun make-octet-buffer (length)
  (declare (type index length))
  (truly-the octet-buffer (%allocate-vector (%type-code :u8-vector) length 8)))

(defstruct (operations (:copier nil) (:predicate nil))
  "What one class of stream does.  Each function takes the stream first."
  ;; These two return NIL at the end of the input.
  (read-char #'refuse-character-input :type function :read-only t)
  (read-byte #'refuse-binary-input :type function :read-only t)
  (unread-char #'refuse-character-input :type function :read-only t)
  (write-char #'refuse-character-output :type function :read-only t)
  ;; Takes a simple string, and a start and an end that are known to be inside it.
  (write-string #'refuse-character-output :type function :read-only t)
  (write-byte #'refuse-binary-output :type function :read-only t)
  ;; Takes a request and an argument: see STREAM-CONTROL.
  (control #'default-stream-control :type function :read-only t))

(defmacro define-operations (name &rest functions)
  "Defines NAME as a function that returns a table, so that cold-init need not reach it first."
  (let ((variable (symbolicate "*" name "*")))
    `(progn
       (defvar ,variable nil)
       (defun ,name ()
         (or ,variable (setq ,variable (make-operations ,@functions)))))))

(defstruct (stream (:conc-name %stream-) (:constructor nil) (:copier nil) (:predicate nil))
  (storage nil)                         ; of its slots, if it is also a standard object
  (operations (error "A stream needs operations.") :type operations)
  (closed-operations nil :type (or null operations)) ; the table that it had until it was closed
  (in-chars nil :type (or null character-buffer))
  (in-index 0 :type index)
  (in-end 0 :type index)
  ;; IN-CHARS has been searched for newlines up to COUNTED, which is in LINE (NIL if unknown).
  ;; That line starts at LINE-START, which is negative if it began in an earlier buffer.
  (counted 0 :type index)
  (line 1 :type (or null index))
  (line-start 0 :type fixnum)
  (in-octets nil :type (or null octet-buffer))
  (in-octet-index 0 :type index)
  (in-octet-end 0 :type index)
  (out-chars nil :type (or null character-buffer))
  (out-index 0 :type index)
  (out-end 0 :type index)
  ;; The output had reached COLUMN when OUT-INDEX was COLUMN-INDEX.
  (column 0 :type index)
  (column-index 0 :type index)
  (out-octets nil :type (or null octet-buffer))
  (out-octet-index 0 :type index)
  (out-octet-end 0 :type index))

(defstruct (external-format (:copier nil))
  "How characters correspond to octets."
  (names '() :type list :read-only t)
  ;; Each takes (from start end to start end), converts until it lacks input or room, and returns
  ;; the next index in FROM, the next in TO, and whether it stopped at something invalid.
  (decoder (error "A format needs a decoder.") :type function :read-only t)
  (encoder (error "A format needs an encoder.") :type function :read-only t)
  ;; From a character's code to its size in octets, or to NIL if it cannot be encoded.
  (sizer (error "A format needs a sizer.") :type function :read-only t)
  (unicode-p nil :type boolean :read-only t)
  (replacement nil :type (or null character) :read-only t)) ; stands for what cannot be converted

(defstruct (file-stream (:include stream) (:conc-name %file-) (:copier nil) (:predicate nil)
                        (:constructor %make-file-stream))
  (descriptor 0 :type fixnum)
  (name "" :type string)                ; for messages
  (pathname nil)                        ; NIL for a stream that OPEN did not make
  (input-p nil :type boolean)
  (output-p nil :type boolean)
  (element-type 'character)
  (characters-p nil :type boolean)
  (element-octets 0 :type index)        ; 0 unless it transfers integers
  (signed-p nil :type boolean)
  (format nil :type (or null external-format))
  (crlf-p nil :type boolean)            ; each newline of the input follows a return, to be dropped
  ;; :TERMINAL stands for :LINE on a terminal and :FULL elsewhere, until the first output.
  (buffering :full :type (member :full :line :none :terminal))
  (filled 0 :type index)                ; how much of IN-OCTETS holds input
  (writing-p nil :type boolean)         ; whether the last transfer was output
  (append-p nil :type boolean)
  ;; Input and output are separate channels, which two threads may use at once.
  (duplex-p nil :type boolean)
  ;; NIL, or what stands in for TRANSFER-OCTETS.  It takes the stream in place of its descriptor.
  (transferrer nil :type (or null function))
  (input-timeout nil :type (or null (real 0)))
  (output-timeout nil :type (or null (real 0)))
  (tied nil)                            ; a stream to flush before waiting for input
  (finisher nil :type (or null function))) ; called after closing, with whether to abort

(defstruct (string-stream (:include stream) (:constructor nil) (:copier nil) (:predicate nil)))

(defstruct (synonym-stream (:include stream) (:copier nil) (:predicate nil)
                           (:constructor %make-synonym-stream (operations symbol)))
  (symbol nil :type symbol :read-only t))

(defstruct (two-way-stream (:include stream) (:copier nil) (:predicate nil)
                           (:constructor %make-two-way-stream
                               (operations input-stream output-stream)))
  (input-stream nil :read-only t)
  (output-stream nil :read-only t))

(defstruct (echo-stream (:include stream) (:copier nil) (:predicate nil)
                        (:constructor %make-echo-stream (operations input-stream output-stream)))
  (input-stream nil :read-only t)
  (output-stream nil :read-only t)
  (unread-p nil :type boolean))         ; the next character has been echoed already

(defstruct (broadcast-stream (:include stream) (:copier nil) (:predicate nil)
                             (:constructor %make-broadcast-stream (operations streams)))
  (streams '() :type list :read-only t))

(defstruct (concatenated-stream (:include stream) (:copier nil) (:predicate nil)
                                (:constructor %make-concatenated-stream (operations streams)))
  (streams '() :type list))

(declaim (inline stream-operations gray-stream-p next-character put-character))
(defun stream-operations (stream)
  (%stream-operations stream))

(defun gray-stream-p (object)
  "Whether OBJECT is a stream whose class has its own methods for lines and sequences."
  (and (typep object 'stream) (%stream-storage object)))

(defun next-character (stream)
  "The next character of STREAM, which is no mere designator, or NIL at its end."
  (if (and (typep stream 'stream) (< (%stream-in-index stream) (%stream-in-end stream)))
      (let* ((stream (truly-the stream stream))
             (index (%stream-in-index stream)))
        (setf (%stream-in-index stream) (next-index index))
        (buffer-char (%stream-in-chars stream) index))
      (progn (%seldom) (the (or null character) (next-character-slowly stream)))))

(defun put-character (character stream)
  "Writes CHARACTER to STREAM, which is no mere designator."
  (declare (type character character))
  ;; The index is read once, so that threads that race on a stream cannot write past its buffer.
  (unless (and (typep stream 'stream)
               (let ((index (%stream-out-index stream)))
                 (and (< index (%stream-out-end stream))
                      (setf (buffer-char (%stream-out-chars stream) index) character
                            (%stream-out-index stream) (next-index index)))))
    (%seldom)
    (put-character-slowly character stream))
  character)

(defmacro with-string-kinds ((string) &body body)
  "Compiles BODY once for each usual kind of the simple string STRING."
  `(typecase ,string
     (character-buffer ,@body)
     (simple-base-string ,@body)
     (t ,@body)))
