;;;; The table of operations through which the standard functions reach a Gray stream.
;;;;
;;;; Such a stream is a STREAM structure with no buffers, whose first slot points to the storage of
;;;; a standard object.  So no other code has to know about it.

(in-package "SB!IMPL")

(defun unless-eof (element)
  (if (eq element :eof) nil element))

(defun gray-control (stream request argument)
  (case request
    (:input-p (input-stream-p stream))
    (:output-p (output-stream-p stream))
    (:open-p (open-stream-p stream))
    (:interactive-p (interactive-stream-p stream))
    (:element-type (stream-element-type stream))
    (:close (close stream :abort argument))
    (:listen (and (sb!gray:stream-listen stream) t))
    (:peek (unless-eof (sb!gray:stream-peek-char stream)))
    (:read-char-no-hang (sb!gray:stream-read-char-no-hang stream))
    (:read-line (sb!gray:stream-read-line stream))
    (:read-sequence (apply #'sb!gray:stream-read-sequence stream argument))
    (:write-sequence (apply #'sb!gray:stream-write-sequence stream argument))
    (:terpri (sb!gray:stream-terpri stream))
    (:fresh-line (sb!gray:stream-fresh-line stream))
    (:column (sb!gray:stream-line-column stream))
    (:advance-to-column (sb!gray:stream-advance-to-column stream argument))
    (:clear-input (sb!gray:stream-clear-input stream))
    (:clear-output (sb!gray:stream-clear-output stream))
    (:force-output (sb!gray:stream-force-output stream))
    (:finish-output (sb!gray:stream-finish-output stream))
    (:position (sb!gray:stream-file-position stream))
    (:set-position (sb!gray:stream-file-position stream argument))
    (t (default-stream-control stream request argument))))

(define-operations gray-operations
  :read-char (lambda (stream) (unless-eof (sb!gray:stream-read-char stream)))
  :read-byte (lambda (stream) (unless-eof (sb!gray:stream-read-byte stream)))
  :unread-char #'sb!gray:stream-unread-char
  :write-char #'sb!gray:stream-write-char
  :write-string #'sb!gray:stream-write-string
  :write-byte #'sb!gray:stream-write-byte
  :control #'gray-control)

(defstruct (stream-shell (:include stream) (:copier nil) (:predicate nil)))

(setq sb!clos:*make-stream-shell* (lambda () (make-stream-shell :operations (gray-operations))))
