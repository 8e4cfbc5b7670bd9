;;;; Streams over file descriptors.
;;;;
;;;; Input is read as octets and decoded a buffer at a time; output takes the same way back.  A
;;;; stream is either reading or writing, and only that side's windows are open.  So a change of
;;;; direction always comes through this file, which then moves the descriptor to the right place.

(in-package "SB!IMPL")

(defconstant +file-buffer-octets+ 32768)
(defconstant +file-buffer-characters+ 2048)

(defun signal-transfer-error (stream action error-number)
  (error (if (= error-number +epipe+) 'broken-pipe 'transfer-error)
         :stream stream :format-control "Cannot ~A ~A: ~A."
         :format-arguments (list action (%file-name stream) (error-string error-number))))

(defun octet-stream-p (stream)
  (and (= (%file-element-octets stream) 1) (not (%file-signed-p stream))))

(defun octet-windows-p (stream)
  "Whether READ-BYTE and WRITE-BYTE may go straight to STREAM's buffers."
  (and (octet-stream-p stream) (not (%file-characters-p stream))))

(defun seek-file (stream offset whence)
  (let ((result (file-call +sys-lseek+ (%file-descriptor stream) offset whence)))
    (and (>= result 0) result)))

(defun transfer-file-octets (number stream octets start end)
  (declare (type file-stream stream))
  (if (%file-transferrer stream)
      (funcall (%file-transferrer stream) number stream octets start end)
      (transfer-octets number (%file-descriptor stream) octets start end)))

;;; Output

(defun flush-tied-stream (stream)
  (let ((tied (%file-tied stream)))
    (when (and tied (open-stream-p tied))
      (force-output tied))))

(defun drain-file-octets (stream)
  (declare (type file-stream stream))
  (flush-tied-stream stream)
  (loop (let ((end (%stream-out-octet-index stream))
              (octets (%stream-out-octets stream)))
          (when (zerop end)
            (return))
          (let ((count (transfer-file-octets +sys-write+ stream octets 0 end)))
            (cond ((null count))
                  ((minusp count)
                   ;; A file keeps what it could not write, so that closing it fails too.
                   (unless (%file-pathname stream)
                     (setf (%stream-out-octet-index stream) 0))
                   (signal-transfer-error stream "write to" (- count)))
                  (t (replace octets octets :start2 count :end2 end)
                     (setf (%stream-out-octet-index stream) (- end count))))))))

(defun signal-encoding-error (stream character)
  (error 'stream-encoding-error
         :stream stream :format-control "Cannot write the character U+~4,'0X to ~A in ~A."
         :format-arguments (list (char-code character) (%file-name stream)
                                 (external-format-name (%file-format stream)))))

(defun encode-file-output (stream)
  "Turns all the characters that STREAM holds into octets."
  (declare (type file-stream stream))
  (loop (let ((end (%stream-out-index stream))
              (characters (%stream-out-chars stream))
              (octets (%stream-out-octets stream)))
          (when (zerop end)
            (return))
          (multiple-value-bind (next filled invalid-p)
              (funcall (external-format-encoder (%file-format stream))
                       characters 0 end octets (%stream-out-octet-index stream) (length octets))
            (let ((culprit (and invalid-p (char characters (shiftf next (1+ next))))))
              (empty-output-buffer stream)
              (when (< next end)
                (replace characters characters :start2 next :end2 end))
              (setf (%stream-out-octet-index stream) filled
                    (%stream-out-index stream) (- end next)
                    (%stream-column-index stream) (- end next))
              (cond (culprit (signal-encoding-error stream culprit))
                    ((< next end) (drain-file-octets stream))))))))

(defun flush-file-output (stream)
  (encode-file-output stream)
  (drain-file-octets stream))

(defun unread-octet-count (stream)
  "How far STREAM's descriptor is ahead of its user."
  (let ((start (%stream-in-index stream))
        (end (%stream-in-end stream))
        (characters (%stream-in-chars stream)))
    (+ (- (%file-filled stream) (%stream-in-octet-index stream))
       (if (< start end)
           (+ (encoded-length (%file-format stream) characters start end)
              (if (%file-crlf-p stream) (count #\Newline characters :start start :end end) 0))
           0))))

(defun discard-decoded-input (stream)
  (setf (%stream-in-index stream) 0
        (%stream-in-end stream) 0
        (%stream-counted stream) 0
        (%stream-line-start stream) 0
        (%stream-line stream) nil))

(defun discard-file-input (stream)
  (discard-decoded-input stream)
  (setf (%stream-in-octet-index stream) 0
        (%stream-in-octet-end stream) 0
        (%file-filled stream) 0))

(defun begin-file-output (stream)
  (declare (type file-stream stream))
  (unless (%file-writing-p stream)
    (unless (%stream-out-octets stream)
      (setf (%stream-out-octets stream) (make-octet-buffer +file-buffer-octets+))
      (when (%file-characters-p stream)
        (setf (%stream-out-chars stream) (make-character-buffer +file-buffer-characters+))))
    (when (eq (%file-buffering stream) :terminal)
      (setf (%file-buffering stream)
            (if (descriptor-terminal-p (%file-descriptor stream)) :line :full)))
    ;; What cannot seek has independent input and output, and both sides may stay open.
    (when (and (%file-input-p stream) (not (%file-duplex-p stream))
               (seek-file stream (- (unread-octet-count stream)) +seek-cur+))
      (discard-file-input stream))
    (cond ((eq (%file-buffering stream) :none))
          ((octet-windows-p stream) (setf (%stream-out-octet-end stream) +file-buffer-octets+))
          ((and (%file-characters-p stream)
                (eq (%file-buffering stream) :full)
                (external-format-unicode-p (%file-format stream)))
           (setf (%stream-out-end stream) +file-buffer-characters+)))
    (setf (%file-writing-p stream) t)))

(defun end-file-output (stream)
  (when (%file-writing-p stream)
    (flush-file-output stream)
    (setf (%stream-out-end stream) 0
          (%stream-out-octet-end stream) 0
          (%file-writing-p stream) nil)))

(defun begin-character-output (stream)
  (unless (and (%file-output-p stream) (%file-characters-p stream))
    (refuse-character-output stream))
  (begin-file-output stream))

(defun file-write-char (stream character)
  (declare (type file-stream stream) (type character character))
  (begin-character-output stream)
  (unless (funcall (external-format-sizer (%file-format stream)) (char-code character))
    (signal-encoding-error stream character))
  (when (>= (%stream-out-index stream) +file-buffer-characters+)
    (encode-file-output stream))
  (setf (schar (%stream-out-chars stream) (%stream-out-index stream)) character)
  (incf (%stream-out-index stream))
  (when (case (%file-buffering stream) (:line (char= character #\Newline)) (:none t))
    (flush-file-output stream)))

(defun file-write-string (stream string start end)
  (declare (type file-stream stream) (type simple-string string) (type index start end))
  (begin-character-output stream)
  (let ((flush-p (case (%file-buffering stream)
                   (:line (find #\Newline string :start start :end end))
                   (:none t))))
    (loop (let* ((index (%stream-out-index stream))
                 (stop (min end (+ start (- +file-buffer-characters+ index)))))
            (copy-characters (%stream-out-chars stream) index string start stop)
            (setf (%stream-out-index stream) (+ index (- stop start))
                  start stop))
          (when (or (< start end) (not (external-format-unicode-p (%file-format stream))))
            (encode-file-output stream))
          (when (= start end)
            (return)))
    (when flush-p
      (flush-file-output stream))))

(defun octet-output-p (stream)
  (and (typep stream 'file-stream) (%file-output-p stream) (octet-stream-p stream)
       (not (%stream-closed-operations stream))))

(defun write-file-octets (stream octets start end)
  (declare (type file-stream stream) (type octet-buffer octets) (type index start end))
  (begin-file-output stream)
  (encode-file-output stream)
  (loop (let* ((index (%stream-out-octet-index stream))
               (count (min (- end start) (- +file-buffer-octets+ index))))
          (copy-vector-bytes (%stream-out-octets stream) index octets start count)
          (setf (%stream-out-octet-index stream) (+ index count))
          (incf start count))
        (when (= start end)
          (return))
        (drain-file-octets stream))
  (when (eq (%file-buffering stream) :none)
    (drain-file-octets stream)))

(defun file-write-byte (stream integer)
  (declare (type file-stream stream) (type integer integer))
  (let ((size (%file-element-octets stream)))
    (unless (and (%file-output-p stream) (plusp size))
      (refuse-binary-output stream))
    (unless (if (%file-signed-p stream)
                (< (integer-length integer) (* 8 size))
                (and (>= integer 0) (<= (integer-length integer) (* 8 size))))
      (error 'type-error :datum integer
                         :expected-type
                         (list (if (%file-signed-p stream) 'signed-byte 'unsigned-byte)
                               (* 8 size))))
    (begin-file-output stream)
    (encode-file-output stream)
    (when (> (+ (%stream-out-octet-index stream) size) +file-buffer-octets+)
      (drain-file-octets stream))
    (dotimes (index size)
      (setf (aref (%stream-out-octets stream) (%stream-out-octet-index stream))
            (logand (ash integer (* -8 index)) #xFF))
      (incf (%stream-out-octet-index stream)))
    (when (eq (%file-buffering stream) :none)
      (drain-file-octets stream))))

;;; Input

(defun fill-file-octets (stream)
  "Reads more octets behind those that STREAM has not used.  False at the end of the file."
  (declare (type file-stream stream))
  (unless (%file-duplex-p stream)
    (end-file-output stream))
  (flush-tied-stream stream)
  (loop (let* ((octets (or (%stream-in-octets stream)
                           (setf (%stream-in-octets stream)
                                 (make-octet-buffer +file-buffer-octets+))))
               (kept (- (%file-filled stream) (%stream-in-octet-index stream))))
          (replace octets octets :start2 (%stream-in-octet-index stream)
                                 :end2 (%file-filled stream))
          (setf (%stream-in-octet-index stream) 0
                (%stream-in-octet-end stream) 0
                (%file-filled stream) kept)
          (let ((count (transfer-file-octets +sys-read+ stream octets kept (length octets))))
            (when count
              (when (minusp count)
                (signal-transfer-error stream "read from" (- count)))
              (incf (%file-filled stream) count)
              (when (octet-windows-p stream)
                (setf (%stream-in-octet-end stream) (%file-filled stream)))
              (return (plusp count)))))))

(defun signal-decoding-error (stream)
  "Reports the next octet, and steps over it so that an interactive stream can go on."
  (let ((octet (aref (%stream-in-octets stream) (%stream-in-octet-index stream))))
    (incf (%stream-in-octet-index stream))
    (multiple-value-bind (line column) (buffered-line-and-column stream)
      (error 'stream-decoding-error
             :stream stream
             :format-control "~A~@[:~D~]~@[:~D~]: The octet #x~2,'0X does not begin a character ~
                              in ~A.  If the text has another encoding, name it: with ~
                              :EXTERNAL-FORMAT, or in a source file with a first line such as ~
                              ;; -*- coding: latin-1 -*-"
             :format-arguments (list (%file-name stream) line (and column (1+ column)) octet
                                     (external-format-name (%file-format stream)))))))

(defun drop-returns (characters start end)
  (declare (type character-buffer characters) (type index start end))
  (do ((index start (1+ index)))
      ((>= index end) start)
    (unless (char= (schar characters index) #\Return)
      (setf (schar characters start) (schar characters index))
      (incf start))))

(defun decode-file-input (stream wait-p)
  "Sees that STREAM has a character in its buffer.  Returns T, :END, or NIL rather than wait."
  (declare (type file-stream stream))
  (unless (and (%file-input-p stream) (%file-characters-p stream))
    (refuse-character-input stream))
  (unless (%stream-in-chars stream)
    (setf (%stream-in-chars stream) (make-character-buffer +file-buffer-characters+)))
  (loop (when (< (%stream-in-index stream) (%stream-in-end stream))
          (return t))
        (recycle-input-buffer stream)
        (let ((start (%stream-in-end stream))
              (characters (%stream-in-chars stream))
              (octet-start (%stream-in-octet-index stream)))
          (multiple-value-bind (next end invalid-p)
              (if (< octet-start (%file-filled stream))
                  (funcall (external-format-decoder (%file-format stream))
                           (%stream-in-octets stream) octet-start (%file-filled stream)
                           characters start (length characters))
                  (values octet-start start nil))
            (setf (%stream-in-octet-index stream) next
                  (%stream-in-end stream)
                  (if (%file-crlf-p stream) (drop-returns characters start end) end))
            (cond ((> end start))
                  (invalid-p (signal-decoding-error stream))
                  ((not (or wait-p (descriptor-ready-p (%file-descriptor stream) +pollin+ 0)))
                   (return nil))
                  ((fill-file-octets stream))
                  ((= (%stream-in-octet-index stream) (%file-filled stream)) (return :end))
                  ((external-format-replacement (%file-format stream))
                   (setf (char characters start) (external-format-replacement (%file-format stream))
                         (%stream-in-end stream) (1+ start)
                         (%stream-in-octet-index stream) (%file-filled stream)))
                  (t (signal-decoding-error stream)))))))

(defun file-read-char (stream)
  (and (eq (decode-file-input stream t) t) (next-character stream)))

(defun undo-decoding (stream)
  "Turns the characters that STREAM has not delivered back into octets, for READ-BYTE."
  (when (< (%stream-in-index stream) (%stream-in-end stream))
    (setf (%stream-in-octet-index stream)
          (max 0 (- (%file-filled stream) (unread-octet-count stream))))
    (discard-decoded-input stream)))

(defun file-read-byte (stream)
  (declare (type file-stream stream))
  (let ((size (%file-element-octets stream)))
    (unless (and (%file-input-p stream) (plusp size))
      (refuse-binary-input stream))
    (undo-decoding stream)
    (loop (let ((start (%stream-in-octet-index stream)))
            (cond ((<= (+ start size) (%file-filled stream))
                   (setf (%stream-in-octet-index stream) (+ start size))
                   (let ((bits (octets-integer (%stream-in-octets stream) start size)))
                     (return (if (and (%file-signed-p stream) (logbitp (1- (* 8 size)) bits))
                                 (- bits (ash 1 (* 8 size)))
                                 bits))))
                  ((not (fill-file-octets stream)) (return nil)))))))

(defun file-listen (stream)
  ;; A stream of both characters and octets may hold octets that are no text.
  (cond ((zerop (%file-element-octets stream)) (decode-file-input stream nil))
        ((not (%file-input-p stream)) (refuse-binary-input stream))
        ((< (%stream-in-index stream) (%stream-in-end stream)) t)
        ((< (%stream-in-octet-index stream) (%file-filled stream)) t)
        ((descriptor-ready-p (%file-descriptor stream) +pollin+ 0)
         (or (fill-file-octets stream) :end))))

;;; Everything else

(defun file-position-unit (stream)
  (max 1 (%file-element-octets stream)))

(defun file-stream-position (stream)
  (encode-file-output stream)
  (let* ((pending (%stream-out-octet-index stream))
         (offset (seek-file stream 0 (if (and (%file-append-p stream) (plusp pending))
                                         +seek-end+
                                         +seek-cur+))))
    (and offset
         (values (floor (- (+ offset pending) (unread-octet-count stream))
                        (file-position-unit stream))))))

(defun set-file-stream-position (stream position)
  (end-file-output stream)
  (let ((offset (if (integerp position) (* position (file-position-unit stream)) 0)))
    (when (and (typep offset 'fixnum)
               (seek-file stream offset (if (eq position :end) +seek-end+ +seek-set+)))
      (discard-file-input stream)
      (when (and (zerop offset) (not (eq position :end)))
        (setf (%stream-line stream) 1
              (%stream-column stream) 0))
      t)))

(defun close-file-stream (stream abort)
  (let ((flushed-p nil))
    (unwind-protect
         (unless (and abort (%file-finisher stream))
           (flush-file-output stream)
           (setq flushed-p t))
      (mark-stream-closed stream)
      (let* ((result (file-call +sys-close+ (%file-descriptor stream)))
             (failed-p (and (minusp result) flushed-p (%file-output-p stream))))
        (when (%file-finisher stream)
          (funcall (%file-finisher stream) (or abort failed-p (not flushed-p))))
        (when failed-p
          (signal-transfer-error stream "close" (- result)))))))

(defun file-control (stream request argument)
  (declare (type file-stream stream))
  (case request
    (:column (buffered-column stream))
    (:input-p (%file-input-p stream))
    (:output-p (%file-output-p stream))
    (:interactive-p (descriptor-terminal-p (%file-descriptor stream)))
    (:line-and-column (buffered-line-and-column stream))
    (:listen (file-listen stream))
    (:clear-input (when (descriptor-terminal-p (%file-descriptor stream))
                    (loop (discard-file-input stream)
                          (unless (and (descriptor-ready-p (%file-descriptor stream) +pollin+ 0)
                                       (fill-file-octets stream))
                            (return)))))
    ((:force-output :finish-output) (flush-file-output stream))
    (:clear-output (when (descriptor-terminal-p (%file-descriptor stream))
                     (empty-output-buffer stream)
                     (setf (%stream-out-octet-index stream) 0)))
    (:element-type (%file-element-type stream))
    (:external-format (external-format-name (%file-format stream)))
    (:file-name (%file-pathname stream))
    (:position (file-stream-position stream))
    (:set-position (set-file-stream-position stream argument))
    (:length (unless (%file-pathname stream)
               (default-stream-control stream request argument))
     (flush-file-output stream)
     (let ((status (file-status (%file-descriptor stream))))
       (and status (values (floor (status-size status) (file-position-unit stream))))))
    (:string-length (encoded-length (%file-format stream) argument 0 (length argument)))
    (:close (close-file-stream stream argument))
    (t (default-stream-control stream request argument))))

(define-operations file-operations
  :read-char #'file-read-char :read-byte #'file-read-byte :unread-char #'refuse-unreading
  :write-char #'file-write-char :write-string #'file-write-string :write-byte #'file-write-byte
  :control #'file-control)

(defconstant +element-octet-limit+ 128)

(defun parse-element-type (type)
  "The type that a stream opened for TYPE has, whether it transfers characters, the size of its
integers in octets or 0, and whether they are signed."
  (cond ((eq type 'character) (values 'character t 0 nil))
        ((eq type :default) (values 'character t 1 nil))
        ((or (eq type 'unsigned-byte) (equal type '(unsigned-byte 8)))
         (values '(unsigned-byte 8) nil 1 nil))
        ((eq type 'signed-byte) (values '(signed-byte 8) nil 1 t))
        ((subtypep type 'character) (values 'character t 0 nil))
        (t (do ((size 1 (if (< size 8) (* 2 size) (+ size 8))))
               ((> size +element-octet-limit+)
                (error "A file cannot have elements of type ~S: they must be characters, or ~
                        integers of at most ~D bits."
                       type (* 8 +element-octet-limit+)))
             (dolist (head '(unsigned-byte signed-byte))
               (let ((candidate (list head (* 8 size))))
                 (when (subtypep type candidate)
                   (return-from parse-element-type
                     (values candidate nil size (eq head 'signed-byte))))))))))

(defun make-unopened-file-stream (name input-p output-p element-type external-format)
  "A stream that lacks only its descriptor."
  (multiple-value-bind (type characters-p size signed-p) (parse-element-type element-type)
    (%make-file-stream :operations (file-operations) :name name :input-p input-p :output-p output-p
                       :element-type type :characters-p characters-p :element-octets size
                       :signed-p signed-p :format (find-external-format external-format))))
