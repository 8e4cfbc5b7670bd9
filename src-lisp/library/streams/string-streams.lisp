;;;; Streams that read from and write to strings.
;;;;
;;;; A string of full characters is its own input buffer; any other is copied a piece at a time.
;;;; Output gathers in one buffer that doubles.

(in-package "SB!IMPL")

(defstruct (string-input-stream (:include string-stream) (:conc-name %string-input-) (:copier nil)
                                (:predicate nil)
                                (:constructor %make-string-input-stream
                                    (operations data origin start end in-chars)))
  (data "" :type simple-string :read-only t)
  ;; Indices into DATA: of the user's index 0, of the bounds, and of what follows the buffer.
  (origin 0 :type index :read-only t)
  (start 0 :type index :read-only t)
  (end 0 :type index :read-only t)
  (next 0 :type index))

(defconstant +string-piece-length+ 128)

(defun string-input-read-char (stream)
  (let ((next (%string-input-next stream))
        (end (%string-input-end stream)))
    (when (< next end)
      (recycle-input-buffer stream)
      (let ((stop (min end (+ next +string-piece-length+))))
        (copy-characters (%stream-in-chars stream) (%stream-in-end stream)
                         (%string-input-data stream) next stop)
        (incf (%stream-in-end stream) (- stop next))
        (setf (%string-input-next stream) stop))
      (next-character stream))))

(defun string-input-place (stream)
  (- (%string-input-next stream) (- (%stream-in-end stream) (%stream-in-index stream))))

(defun string-input-index (stream)
  "The index in its string of the next character that STREAM will read."
  (- (string-input-place stream) (%string-input-origin stream)))

(defun move-string-input (stream place)
  (let* ((direct-p (eq (%string-input-data stream) (%stream-in-chars stream)))
         (index (if direct-p place 0)))
    (setf (%string-input-next stream) (if direct-p (%string-input-end stream) place)
          (%stream-in-index stream) index
          (%stream-in-end stream) (if direct-p (%string-input-end stream) 0)
          (%stream-counted stream) index
          (%stream-line-start stream) index
          (%stream-line stream) (and (= place (%string-input-start stream)) 1))
    stream))

(defun string-input-control (stream request argument)
  (let ((start (%string-input-start stream))
        (end (%string-input-end stream)))
    (case request
      (:peek (and (< (string-input-place stream) end) (default-stream-control stream :peek nil)))
      (:input-p t)
      (:line-and-column (buffered-line-and-column stream))
      (:listen (or (< (string-input-place stream) end) :end))
      (:position (- (string-input-place stream) start))
      (:set-position (let ((place (case argument (:start start) (:end end) (t (+ start argument)))))
                       (and (<= place end) (move-string-input stream place) t)))
      (t (default-stream-control stream request argument)))))

(define-operations string-input-operations
  :read-char #'string-input-read-char :unread-char #'refuse-unreading
  :control #'string-input-control)

(defun make-string-input-stream (string &optional (start 0) end)
  "A stream that reads STRING from START to END."
  (declare (type string string))
  (with-array-storage ((data from to) string start end)
    (move-string-input
     (%make-string-input-stream
      (string-input-operations) data (- from start) from to
      (if (typep data 'character-buffer)
          data
          (make-character-buffer (1+ (min (- to from) +string-piece-length+)))))
     from)))

;;; Output to a new string

(defstruct (string-output-stream (:include string-stream) (:conc-name %string-output-)
                                 (:copier nil) (:predicate nil)
                                 (:constructor %make-string-output-stream
                                     (operations out-chars out-end element-type)))
  (element-type 'character :type symbol :read-only t)
  ;; (buffer . length) for each full buffer, latest first.  They spare copying a long text to grow.
  (pieces '() :type list)
  (furthest 0 :type index))             ; how much had been written when the position was last set

(defconstant +string-output-piece+ 65536 "From this length on, a full buffer is set aside.")

(defun string-output-length (stream)
  (max (%stream-out-index stream) (%string-output-furthest stream)))

(defun set-output-buffer (stream buffer)
  (setf (%stream-out-chars stream) buffer
        (%stream-out-end stream) (length (the character-buffer buffer))))

(defun reserve-string-output (stream count)
  (let* ((index (%stream-out-index stream))
         (needed (+ index count 1)))
    (cond ((<= needed (%stream-out-end stream)))
          ((and (>= index +string-output-piece+) (>= index (%string-output-furthest stream)))
           (let ((buffer (make-character-buffer (+ +string-output-piece+ count 1))))
             (push (cons (%stream-out-chars stream) index) (%string-output-pieces stream))
             (setf (%stream-column stream) (buffered-column stream)
                   (%stream-column-index stream) 0
                   (%stream-out-index stream) 0
                   (%string-output-furthest stream) 0)
             (set-output-buffer stream buffer)))
          (t (set-output-buffer stream (enlarge-character-buffer (%stream-out-chars stream)
                                                                 (string-output-length stream)
                                                                 needed))))))

(defun pieces-length (stream)
  (reduce #'+ (%string-output-pieces stream) :key #'cdr))

(defun string-output-text (stream)
  "A new string of all that STREAM holds."
  (let ((length (string-output-length stream)))
    (if (%string-output-pieces stream)
        (let* ((end (+ (pieces-length stream) length))
               (text (make-character-buffer end)))
          (loop for (buffer . count) in (acons (%stream-out-chars stream) length
                                               (%string-output-pieces stream))
                do (copy-storage text (decf end count) buffer 0 count))
          text)
        (character-buffer-part (%stream-out-chars stream) 0 length))))

(defun set-string-output-position (stream position)
  (when (%string-output-pieces stream)
    (setf (%stream-column stream) (buffered-column stream))
    (set-output-buffer stream (string-output-text stream))
    (incf (%stream-out-index stream) (pieces-length stream))
    (setf (%string-output-pieces stream) '()
          (%stream-column-index stream) (%stream-out-index stream)))
  (let* ((length (string-output-length stream))
         (index (case position (:start 0) (:end length) (t position))))
    (when (<= index length)
      (setf (%string-output-furthest stream) length
            (%stream-out-index stream) index
            (%stream-column stream) 0
            (%stream-column-index stream) 0)
      t)))

(defun string-output-write-char (stream character)
  (reserve-string-output stream 1)
  (put-character character stream))

(defun string-output-write-string (stream string start end)
  (reserve-string-output stream (- end start))
  (put-string string stream start end))

(defun string-output-control (stream request argument)
  (case request
    (:output-p t)
    (:column (buffered-column stream))
    (:element-type (%string-output-element-type stream))
    (:string-length (length argument))
    (:position (+ (pieces-length stream) (%stream-out-index stream)))
    (:set-position (set-string-output-position stream argument))
    (t (default-stream-control stream request argument))))

(define-operations string-output-operations
  :write-char #'string-output-write-char :write-string #'string-output-write-string
  :control #'string-output-control)

(defun make-string-output-stream (&key (element-type 'character))
  "A stream that gathers its output for GET-OUTPUT-STREAM-STRING."
  (%make-string-output-stream
   (string-output-operations) (make-character-buffer 32) 32
   (cond ((typep element-type '(member character base-char nil)) element-type)
         ((subtypep element-type nil) nil)
         ((subtypep element-type 'base-char) 'base-char)
         ((subtypep element-type 'character) 'character)
         (t (error "A string stream cannot have elements of type ~S." element-type)))))

(defun get-output-stream-string (stream)
  "What has been written to STREAM since the last call."
  (declare (type string-output-stream stream))
  (let ((string (string-output-text stream))
        (type (%string-output-element-type stream)))
    (setf (%string-output-pieces stream) '()
          (%string-output-furthest stream) 0
          (%stream-out-index stream) 0
          (%stream-column-index stream) 0
          (%stream-column stream) 0)
    (if (eq type 'character)
        string
        (replace (make-array (length string) :element-type type) string))))

;;; Output to a string with a fill pointer

(defstruct (fill-pointer-stream (:include string-stream) (:copier nil) (:predicate nil)
                                (:constructor %make-fill-pointer-stream (operations string)))
  (string "" :type string :read-only t))

(defun fill-pointer-write-char (stream character)
  (vector-push-extend character (fill-pointer-stream-string stream)))

(defun fill-pointer-write-string (stream string start end)
  (declare (type index start end))
  (let* ((target (fill-pointer-stream-string stream))
         (index (fill-pointer target))
         (count (- end start)))
    (when (> (+ index count) (array-total-size target))
      (grow-vector target count))
    (multiple-value-bind (data offset) (array-storage target)
      (copy-storage data (+ offset index) string start count))
    (setf (fill-pointer target) (+ index count))))

(defun fill-pointer-control (stream request argument)
  (let ((string (fill-pointer-stream-string stream)))
    (case request
      (:output-p t)
      (:column (- (length string) (1+ (or (position #\Newline string :from-end t) -1))))
      (:element-type (array-element-type string))
      (:string-length (length argument))
      (:position (length string))
      (:set-position (let ((index (case argument (:start 0) (:end (length string)) (t argument))))
                       (when (<= index (array-dimension string 0))
                         (setf (fill-pointer string) index)
                         t)))
      (t (default-stream-control stream request argument)))))

(define-operations fill-pointer-operations
  :write-char #'fill-pointer-write-char :write-string #'fill-pointer-write-string
  :control #'fill-pointer-control)

(defun make-fill-pointer-stream (string)
  "A stream that appends to STRING, which has a fill pointer."
  (unless (and (stringp string) (array-has-fill-pointer-p string))
    (error 'type-error :datum string
                       :expected-type '(and string (satisfies array-has-fill-pointer-p))))
  (%make-fill-pointer-stream (fill-pointer-operations) string))
