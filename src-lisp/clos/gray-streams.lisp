;;;; Streams as standard objects, after David Gray's proposal STREAM-DEFINITION-BY-USER: the
;;;; classes, the generic functions and their default methods.

(in-package "SB!GRAY")

(define-exports #:sb!gray
  #:fundamental-stream #:fundamental-input-stream #:fundamental-output-stream
  #:fundamental-character-stream #:fundamental-binary-stream #:fundamental-character-input-stream
  #:fundamental-character-output-stream #:fundamental-binary-input-stream
  #:fundamental-binary-output-stream #:stream-read-char #:stream-unread-char
  #:stream-read-char-no-hang #:stream-peek-char #:stream-listen #:stream-read-line
  #:stream-clear-input #:stream-write-char #:stream-line-column #:stream-line-length
  #:stream-start-line-p #:stream-write-string #:stream-terpri #:stream-fresh-line
  #:stream-finish-output #:stream-force-output #:stream-clear-output #:stream-advance-to-column
  #:stream-read-byte #:stream-write-byte #:stream-read-sequence #:stream-write-sequence
  #:stream-file-position)

(defclass fundamental-stream (standard-object stream)
  ((open-p :initform t))
  (:documentation "The superclass of streams that are defined by methods."))

(defclass fundamental-input-stream (fundamental-stream) ())
(defclass fundamental-output-stream (fundamental-stream) ())
(defclass fundamental-character-stream (fundamental-stream) ())
(defclass fundamental-binary-stream (fundamental-stream) ())
(defclass fundamental-character-input-stream (fundamental-input-stream fundamental-character-stream)
  ())
(defclass fundamental-character-output-stream
    (fundamental-output-stream fundamental-character-stream)
  ())
(defclass fundamental-binary-input-stream (fundamental-input-stream fundamental-binary-stream) ())
(defclass fundamental-binary-output-stream (fundamental-output-stream fundamental-binary-stream) ())

;;;; The standard functions that become generic

(dolist (name '(input-stream-p output-stream-p open-stream-p interactive-stream-p
                stream-element-type))
  (sb!clos:make-generic name '(stream) '(t)))

(sb!clos:make-generic 'close '(stream &key abort) '(t))

;; Any standard class may inherit from STREAM, and these hide the methods for other streams.
(macrolet ((define (&rest defaults)
             `(progn ,@(loop for (name value . parameters) in defaults
                             collect `(defmethod ,name ((stream standard-object) ,@parameters)
                                        (check-type stream stream)
                                        ,value)))))
  (define (input-stream-p nil) (output-stream-p nil) (open-stream-p t) (interactive-stream-p nil)
          (stream-element-type t) (close t &key abort)))

(defmethod close ((stream fundamental-stream) &key abort)
  (setf (slot-value stream 'open-p) nil)
  t)

(defmethod open-stream-p ((stream fundamental-stream)) (slot-value stream 'open-p))
(defmethod input-stream-p ((stream fundamental-input-stream)) t)
(defmethod output-stream-p ((stream fundamental-output-stream)) t)
(defmethod stream-element-type ((stream fundamental-character-stream)) 'character)

;;;; Input

(defgeneric stream-read-char (stream)
  (:documentation "The next character, or :EOF."))

(defgeneric stream-unread-char (stream character)
  (:documentation "Puts back CHARACTER, the last one read."))

(defgeneric stream-read-byte (stream)
  (:documentation "The next integer, or :EOF."))

(defgeneric stream-read-char-no-hang (stream)
  (:documentation "The next character, :EOF, or NIL if there is none yet.")
  (:method ((stream stream)) (stream-read-char stream)))

(defun put-back (stream character)
  (when (characterp character)
    (stream-unread-char stream character))
  character)

(defgeneric stream-peek-char (stream)
  (:documentation "The next character, which is left unread, or :EOF.")
  (:method ((stream stream)) (put-back stream (stream-read-char stream))))

(defgeneric stream-listen (stream)
  (:documentation "Whether there is input to be read without waiting.")
  (:method ((stream stream)) (characterp (put-back stream (stream-read-char-no-hang stream)))))

(defgeneric stream-read-line (stream)
  (:documentation "The next line, and whether the input ended before a newline.")
  (:method ((stream stream))
    (let ((line (make-string-output-stream)))
      (loop for character = (stream-read-char stream)
            until (member character '(:eof #\Newline))
            do (write-char character line)
            finally (return (values (get-output-stream-string line) (eq character :eof)))))))

(defgeneric stream-clear-input (stream)
  (:documentation "Discards buffered input.")
  (:method ((stream stream)) nil))

;;;; Output

(defgeneric stream-write-char (stream character)
  (:documentation "Writes CHARACTER."))

(defgeneric stream-write-byte (stream integer)
  (:documentation "Writes INTEGER."))

(defgeneric stream-line-column (stream)
  (:documentation "The column of the next character, from 0, or NIL if it is unknown.")
  (:method ((stream stream)) nil))

(defgeneric stream-line-length (stream)
  (:documentation "The width of a line, or NIL if it is unknown.")
  (:method ((stream stream)) nil))

(defgeneric stream-start-line-p (stream)
  (:documentation "Whether the stream is known to be at the start of a line.")
  (:method ((stream stream)) (eql (stream-line-column stream) 0)))

(defgeneric stream-write-string (stream string &optional start end)
  (:documentation "Writes STRING, from START to END.")
  (:method ((stream stream) string &optional (start 0) end)
    (loop for index from start below (or end (length string))
          do (stream-write-char stream (char string index)))
    string))

(defgeneric stream-terpri (stream)
  (:documentation "Ends the line.")
  (:method ((stream stream))
    (stream-write-char stream #\Newline)
    nil))

(defgeneric stream-fresh-line (stream)
  (:documentation "Ends the line unless it is empty, and says whether it did.")
  (:method ((stream stream))
    (unless (stream-start-line-p stream)
      (stream-terpri stream)
      t)))

(defgeneric stream-advance-to-column (stream column)
  (:documentation "Writes spaces up to COLUMN.  NIL if the present column is unknown.")
  (:method ((stream stream) column)
    (let ((present (stream-line-column stream)))
      (when present
        (loop repeat (- column present) do (stream-write-char stream #\Space))
        t))))

(defgeneric stream-finish-output (stream)
  (:documentation "Sends buffered output on, and waits until that is done.")
  (:method ((stream stream)) nil))

(defgeneric stream-force-output (stream)
  (:documentation "Sends buffered output on.")
  (:method ((stream stream)) nil))

(defgeneric stream-clear-output (stream)
  (:documentation "Discards buffered output.")
  (:method ((stream stream)) nil))

;;;; Sequences and positions

(defun character-stream-p (stream)
  (and (not (typep stream '(and fundamental-binary-stream (not fundamental-character-stream))))
       (subtypep (stream-element-type stream) 'character)))

(defgeneric stream-read-sequence (stream sequence &optional start end)
  (:documentation "Fills SEQUENCE from START to END, and returns the first index not filled.")
  (:method ((stream stream) sequence &optional (start 0) end)
    (let ((reader (if (or (stringp sequence) (character-stream-p stream))
                      #'stream-read-char
                      #'stream-read-byte))
          (end (or end (length sequence))))
      (loop for index from start below end
            for tail = (and (listp sequence) (nthcdr start sequence)) then (rest tail)
            do (let ((element (funcall reader stream)))
                 (cond ((eq element :eof) (return index))
                       (tail (setf (first tail) element))
                       (t (setf (aref sequence index) element))))
            finally (return end)))))

(defgeneric stream-write-sequence (stream sequence &optional start end)
  (:documentation "Writes SEQUENCE, from START to END.")
  (:method ((stream stream) sequence &optional (start 0) end)
    (if (stringp sequence)
        (stream-write-string stream sequence start (or end (length sequence)))
        (map nil (lambda (element)
                   (if (characterp element)
                       (stream-write-char stream element)
                       (stream-write-byte stream element)))
             (subseq sequence start end)))
    sequence))

(defgeneric stream-file-position (stream &optional position)
  (:documentation "The position of the stream, or NIL.  With POSITION, whether it has moved there.")
  (:method ((stream stream) &optional position) nil))
