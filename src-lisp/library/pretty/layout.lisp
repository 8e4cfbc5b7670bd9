;;;; The stream that decides where lines break.
;;;;
;;;; The method is Oppen's ("Prettyprinting", 1980), with the standard's kinds of newline.  Text
;;;; gathers in the stream's buffer, and everything else is a mark at a position in that text.  The
;;;; writing side queues marks and tells each where its section ends.  The laying-out side takes
;;;; marks from the queue as soon as it knows whether their sections fit, which is at most a line
;;;; later.  So time is linear in the output, and the queue holds about one line.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:call-converting-text)

(defconstant +default-right-margin+ 80)

(declaim (inline make-mark))
(defstruct (mark (:constructor make-mark (kind position &optional (amount 0) (step 0)))
                 (:copier nil) (:predicate nil))
  "A request to the layout, at a POSITION that counts all the text written before it."
  (kind :end :type (member :begin :end :linear :fill :miser :mandatory :literal :block :current
                           :line :line-relative :section :section-relative)
             :read-only t)
  (position 0 :type index :read-only t)
  (amount 0 :type fixnum :read-only t)  ; of an indentation or a tab
  (step 0 :type index :read-only t)     ; of a tab
  (next nil :type (or null mark))
  ;; For a mark that starts a section: the mark that ends it, :BROKEN if it holds a forced newline,
  ;; or NIL while it is open.  An open one is ended by a newline no deeper than DEPTH.
  (end nil :type (or mark (member nil :broken)))
  (depth 0 :type index)
  (next-open nil :type (or null mark)))

(declaim (inline make-block-mark))
(defstruct (block-mark (:include mark) (:conc-name block-) (:copier nil) (:predicate nil)
                       (:constructor make-block-mark (position line-prefix suffix
                                                      &aux (kind :begin))))
  "The start of a logical block, just after its prefix, and the block's state during layout."
  (line-prefix nil :type (or null string) :read-only t)
  (suffix "" :type string :read-only t)
  (parent nil :type (or null block-mark))
  (flat-p nil :type boolean)            ; it fits on the line, so none of its newlines breaks
  (margin "" :type simple-string)       ; the per-line prefixes of it and its parents, in place
  (column 0 :type index)
  (indentation 0 :type fixnum)
  (section-column 0 :type index)
  (section-line 0 :type index))

(defstruct (pretty-stream (:include stream) (:conc-name pretty-) (:copier nil) (:predicate nil)
                          (:constructor %make-pretty-stream
                              (operations out-chars out-end target target-column width miser-width
                               line-limit)))
  (target nil :read-only t)
  (width 0 :type index :read-only t)
  (miser-width nil :type (or null fixnum) :read-only t)
  (line-limit nil :type (or null index) :read-only t)
  ;; The writing side.
  (origin 0 :type index)                ; the position of the buffer's first character
  (scanned 0 :type index)               ; each newline character before this position has its mark
  (depth 0 :type index)
  (open nil :type (or null mark))       ; the latest mark whose section is open
  (first nil :type (or null mark))
  (last nil :type (or null mark))
  (tabs 0 :type index)                  ; how many are in the queue
  (plain-p t :type boolean)             ; there has been no tab and no forced newline
  (holds 0 :type index)                 ; nothing is laid out while this is positive
  ;; The laying-out side.
  (sent 0 :type index)                  ; the position up to which text has been dealt with
  (target-column 0 :type index)
  (blanks 0 :type index)                ; spaces that count in the column but are not yet written
  (target-line 0 :type index)
  (fresh-position -1 :type fixnum)      ; the position after the last newline character
  (block nil :type (or null block-mark))
  (stopped-p nil :type boolean))

(declaim (inline pretty-position))
(defun pretty-position (stream)
  (declare (type pretty-stream stream))
  (the index (+ (pretty-origin stream) (%stream-out-index stream))))

(defun tab-size (kind amount step column section-column)
  "How many spaces a tab of KIND stands for at COLUMN."
  (tab-spaces (member kind '(:line-relative :section-relative)) amount step
              (if (member kind '(:section :section-relative)) (- column section-column) column)))

;;; Sending text to the target

(defun send-blanks (stream)
  (declare (type pretty-stream stream))
  (dotimes (i (shiftf (pretty-blanks stream) 0))
    (put-character #\Space (pretty-target stream))))

(defun add-blanks (stream count)
  (declare (type pretty-stream stream) (type index count))
  (incf (pretty-blanks stream) count)
  (incf (pretty-target-column stream) count))

(defun send-text (stream position)
  "Sends the text up to POSITION, but for its last blanks, which a line break would drop."
  (declare (type pretty-stream stream) (type index position))
  (let* ((buffer (%stream-out-chars stream))
         (start (- (pretty-sent stream) (pretty-origin stream)))
         (end (- position (pretty-origin stream)))
         (stop end))
    (declare (type index start end stop))
    (when (< start end)
      ;; A blank after a backslash is the object #\Space, or part of a token.
      (loop while (and (> stop start)
                       (char= (buffer-char buffer (1- stop)) #\Space)
                       (not (and (> (1- stop) start) (char= (buffer-char buffer (- stop 2)) #\\))))
            do (decf stop))
      (when (< start stop)
        (send-blanks stream)
        (put-string buffer (pretty-target stream) start stop))
      (incf (pretty-blanks stream) (- end stop))
      (incf (pretty-target-column stream) (- end start))
      (setf (pretty-sent stream) position))))

(defun stop-at-line-limit (stream)
  (let ((target (pretty-target stream)))
    (put-string " .." target)
    (do ((block (pretty-block stream) (block-parent block)))
        ((null block))
      (write-string (block-suffix block) target)))
  (setf (pretty-stopped-p stream) t)
  (throw stream nil))

(defun break-line (stream literal-p)
  "Starts a line.  A newline character, which is LITERAL-P, keeps blanks and does not indent."
  (declare (type pretty-stream stream))
  (let* ((block (pretty-block stream))
         (margin (if block (block-margin block) ""))
         (limit (pretty-line-limit stream)))
    (if literal-p (send-blanks stream) (setf (pretty-blanks stream) 0))
    (when (and limit (>= (1+ (pretty-target-line stream)) limit))
      (stop-at-line-limit stream))
    (incf (pretty-target-line stream))
    (put-character #\Newline (pretty-target stream))
    (put-string margin (pretty-target stream))
    (setf (pretty-target-column stream) (length margin))
    (unless literal-p
      (add-blanks stream (max 0 (- (block-indentation block) (length margin)))))))

;;; Laying out

(defun tab-widths (stream mark column)
  "The room taken by the queued tabs in the section of MARK, if it is on one line from COLUMN."
  (let ((total 0)
        (origins (list column)))
    (do ((next (mark-next mark) (mark-next next)))
        ((or (null next) (eq next (mark-end mark))) total)
      (let ((here (+ column total (- (mark-position next) (mark-position mark)))))
        (case (mark-kind next)
          (:begin (push here origins))
          (:end (setq origins (or (rest origins)
                                  (list (block-section-column (or (pretty-block stream) mark))))))
          ((:linear :fill :miser) (setf (first origins) here))
          ((:line :line-relative :section :section-relative)
           (incf total (tab-size (mark-kind next) (mark-amount next) (mark-step next) here
                                 (first origins)))))))))

(defun section-fit (stream mark)
  "Whether the section that MARK starts fits on the line: :YES, :NO, or NIL if it is too early."
  (declare (type pretty-stream stream) (type mark mark))
  (let ((end (mark-end mark))
        (column (pretty-target-column stream)))
    (cond ((eq end :broken) :no)
          ((let ((room (- (pretty-width stream) column
                          (- (if end (mark-position end) (pretty-scanned stream))
                             (mark-position mark)))))
             (or (minusp room)
                 (and (plusp (pretty-tabs stream)) (< room (tab-widths stream mark column)))))
           :no)
          (end :yes))))

(defun enter-block (stream block flat-p)
  (declare (type pretty-stream stream) (type block-mark block))
  (let* ((parent (pretty-block stream))
         (column (pretty-target-column stream))
         (margin (if parent (block-margin parent) ""))
         (prefix (block-line-prefix block)))
    (when prefix
      (let ((start (max (length margin) (- column (length prefix)))))
        (setq margin (replace (replace (make-string (+ start (length prefix))
                                                    :initial-element #\Space)
                                       margin)
                              prefix :start1 start))))
    (setf (block-parent block) parent
          (block-flat-p block) flat-p
          (block-margin block) margin
          (block-column block) column
          (block-indentation block) column
          (block-section-column block) column
          (block-section-line block) (pretty-target-line stream)
          (pretty-block stream) block)))

(defun miserly-p (stream block)
  (declare (type pretty-stream stream) (type block-mark block))
  (let ((width (pretty-miser-width stream)))
    (and width (<= (- (pretty-width stream) (block-column block)) width))))

(defun newline-fit (stream mark block)
  "As SECTION-FIT, for whether the line goes on past the conditional newline MARK."
  (declare (type pretty-stream stream) (type mark mark) (type block-mark block))
  (if (block-flat-p block)
      :yes
      (ecase (mark-kind mark)
        ((:linear :mandatory) :no)
        (:miser (if (miserly-p stream block) :no :yes))
        (:fill (if (or (miserly-p stream block)
                       (> (pretty-target-line stream) (block-section-line block)))
                   :no
                   (section-fit stream mark))))))

(defun obey-mark (stream mark)
  "Acts on MARK, up to which the text has been sent.  False if that cannot be decided yet."
  (declare (type pretty-stream stream) (type mark mark))
  (let ((block (pretty-block stream))
        (kind (mark-kind mark)))
    (ecase kind
      (:begin (let ((fit (if (and block (block-flat-p block)) :yes (section-fit stream mark))))
                (and fit (enter-block stream mark (eq fit :yes)))))
      (:end (setf (pretty-block stream) (block-parent block))
            t)
      ((:linear :fill :miser :mandatory)
       (let ((fit (newline-fit stream mark block)))
         (when (eq fit :no)
           (break-line stream nil))
         (when fit
           (setf (block-section-column block) (pretty-target-column stream)
                 (block-section-line block) (pretty-target-line stream)))))
      (:literal (break-line stream t)
                (setf (pretty-fresh-position stream) (incf (pretty-sent stream))))
      ((:block :current)
       (or (miserly-p stream block)
           (setf (block-indentation block)
                 (+ (mark-amount mark)
                    (if (eq kind :block) (block-column block) (pretty-target-column stream))))))
      ((:line :line-relative :section :section-relative)
       (decf (pretty-tabs stream))
       (add-blanks stream (tab-size kind (mark-amount mark) (mark-step mark)
                                    (pretty-target-column stream)
                                    (block-section-column block)))))))

(defun lay-out (stream)
  "Sends everything whose place is certain."
  (declare (type pretty-stream stream))
  (when (and (zerop (pretty-holds stream)) (not (pretty-stopped-p stream)))
    (loop (let ((mark (pretty-first stream)))
            (send-text stream (if mark (mark-position mark) (pretty-scanned stream)))
            (unless (and mark (obey-mark stream mark))
              (return))
            ;; The link is cut so that a long-lived block does not keep every later mark alive.
            (setf (pretty-first stream) (shiftf (mark-next mark) nil))))))

;;; Queueing

(defun queue-mark (stream mark)
  (declare (type pretty-stream stream) (type mark mark))
  (if (pretty-first stream)
      (setf (mark-next (pretty-last stream)) mark)
      (setf (pretty-first stream) mark))
  (setf (pretty-last stream) mark))

(defun open-section (stream mark)
  (declare (type pretty-stream stream) (type mark mark))
  (setf (mark-depth mark) (pretty-depth stream)
        (mark-next-open mark) (pretty-open stream)
        (pretty-open stream) mark))

(defun close-sections (stream depth end)
  "Gives END to the open sections that are at least DEPTH deep."
  (declare (type pretty-stream stream) (type index depth))
  (do ((mark (pretty-open stream) (shiftf (mark-next-open mark) nil)))
      ((or (null mark) (< (mark-depth mark) depth)) (setf (pretty-open stream) mark))
    (setf (mark-end mark) end)))

(defun queue-newline (stream kind position)
  (declare (type pretty-stream stream))
  (let ((mark (make-mark kind position)))
    (queue-mark stream mark)
    (close-sections stream (pretty-depth stream) mark)
    (case kind
      (:fill (open-section stream mark))
      ((:mandatory :literal) (close-sections stream 0 :broken)
                             (setf (pretty-plain-p stream) nil)))))

(defun scan-text (stream)
  "Queues a mark for each newline character lately written, and returns the current position."
  (declare (type pretty-stream stream))
  (let ((buffer (%stream-out-chars stream))
        (origin (pretty-origin stream)))
    (do ((index (- (pretty-scanned stream) origin) (next-index index)))
        ((>= index (%stream-out-index stream)))
      (declare (type index index))
      (when (char= (buffer-char buffer index) #\Newline)
        (queue-newline stream :literal (+ origin index))))
    (setf (pretty-scanned stream) (pretty-position stream))))

(declaim (ftype (function (pretty-stream symbol) (values null &optional)) add-newline)
         (ftype (function (pretty-stream symbol fixnum) (values null &optional)) add-indentation)
         (ftype (function (pretty-stream symbol index index) (values null &optional)) add-tab))

(defun add-newline (stream kind)
  (let ((position (scan-text stream)))
    (when (plusp (pretty-depth stream))
      (queue-newline stream kind position)
      (when (or (eq kind :mandatory) (> (- position (pretty-sent stream)) (pretty-width stream)))
        (lay-out stream))))
  nil)

(defun add-indentation (stream kind amount)
  (when (plusp (pretty-depth stream))
    (queue-mark stream (make-mark kind (scan-text stream) amount)))
  nil)

(defun add-tab (stream kind amount step)
  (when (plusp (pretty-depth stream))
    (queue-mark stream (make-mark kind (scan-text stream) amount step))
    (incf (pretty-tabs stream))
    (setf (pretty-plain-p stream) nil))
  nil)

(defun begin-block (stream prefix per-line-p suffix)
  "Writes PREFIX and opens a logical block.  Returns the depth that END-BLOCK needs."
  (declare (type pretty-stream stream))
  (write-string prefix stream)
  (let ((mark (make-block-mark (scan-text stream) (and per-line-p prefix) suffix)))
    (queue-mark stream mark)
    (open-section stream mark)
    (1- (incf (pretty-depth stream)))))

(defun end-block (stream depth)
  "Closes the block that was begun at DEPTH, and any inside it that a non-local exit left open."
  (declare (type pretty-stream stream) (type index depth))
  (let ((position (scan-text stream)))
    (loop while (> (pretty-depth stream) depth)
          do (queue-mark stream (make-mark :end position))
             (decf (pretty-depth stream)))
    ;; The block's last section runs on to the next newline outside it.  The open sections behind
    ;; the first close no sooner than it does, so their depths can stay too great.
    (let ((mark (pretty-open stream)))
      (when mark
        (setf (mark-depth mark) (min depth (mark-depth mark)))))))

;;; The stream

(defun reserve-pretty-output (stream count)
  "Makes room for COUNT more characters, by dropping the text that has been sent or by growing."
  (declare (type pretty-stream stream) (type index count))
  (scan-text stream)
  (lay-out stream)
  (let* ((old (%stream-out-chars stream))
         (start (- (pretty-sent stream) (pretty-origin stream)))
         (end (%stream-out-index stream))
         (needed (* 2 (+ (- end start) count 1)))
         (new (if (> needed (length old)) (make-character-buffer (* 2 needed)) old)))
    (replace new old :start2 start :end2 end)
    (setf (%stream-out-chars stream) new
          (%stream-out-end stream) (length new)
          (%stream-out-index stream) (- end start)
          (pretty-origin stream) (pretty-sent stream))))

(defun pretty-control (stream request argument)
  (case request
    (:output-p t)
    ;; The column is as it will be if no undecided newline breaks.
    (:column (let ((position (scan-text stream)))
               (lay-out stream)
               (if (or (= position (pretty-fresh-position stream))
                       (and (> position (pretty-sent stream))
                            (char= (buffer-char (%stream-out-chars stream)
                                                (1- (%stream-out-index stream)))
                                   #\Newline)))
                   0
                   (+ (pretty-target-column stream) (- position (pretty-sent stream))))))
    ((:force-output :finish-output)
     (scan-text stream)
     (lay-out stream)
     (stream-control (pretty-target stream) request argument))
    ((:interactive-p :external-format :string-length)
     (stream-control (pretty-target stream) request argument))
    (:close nil)
    (t (default-stream-control stream request argument))))

(define-operations pretty-operations
  :write-char (lambda (stream character)
                (reserve-pretty-output stream 1)
                (put-character character stream))
  :write-string (lambda (stream string start end)
                  (reserve-pretty-output stream (- end start))
                  (put-string string stream start end))
  :control #'pretty-control)

(defun finish-layout (stream)
  (declare (type pretty-stream stream))
  (end-block stream 0)
  (let ((position (pretty-position stream)))
    (setf (pretty-holds stream) 0)
    (if (and (pretty-plain-p stream)
             (zerop (pretty-sent stream))
             (<= (+ (pretty-target-column stream) position) (pretty-width stream)))
        (setf (pretty-first stream) nil)
        (close-sections stream 0 (make-mark :end position)))
    (catch stream
      (lay-out stream)
      (send-blanks stream))
    (mark-stream-closed stream)))

(defun call-with-pretty-stream (function target)
  "Calls FUNCTION on a stream that lays its output out on TARGET, however FUNCTION is left."
  (flet ((bounded (limit)
           (and limit (min (the (integer 0) limit) (ash most-positive-fixnum -4)))))
    (let ((stream (%make-pretty-stream
                   (pretty-operations) (make-character-buffer 128) 128 target
                   (or (output-column target) 0)
                   (or (bounded *print-right-margin*) +default-right-margin+)
                   (bounded *print-miser-width*)
                   (and *print-pretty* (not *print-readably*) (bounded *print-lines*)))))
      (unwind-protect (catch stream (funcall function stream))
        (finish-layout stream)))))

(defun call-converting-text (stream function converter)
  "Calls FUNCTION, and replaces the text that it writes to the pretty STREAM with the result of
CONVERTER, a string of the same length."
  (let ((start (pretty-position stream)))
    (incf (pretty-holds stream))
    (unwind-protect (funcall function)
      (let ((buffer (%stream-out-chars stream))
            (index (- start (pretty-origin stream))))
        (replace buffer (funcall converter (subseq buffer index (%stream-out-index stream)))
                 :start1 index))
      (decf (pretty-holds stream)))))
