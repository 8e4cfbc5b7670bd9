;;;; ~<: spreads pieces of text over a field.

(in-package "SB!FORMAT")

(defconstant +default-line-width+ 72)

(defun justify-pieces (pieces width step minimum pad before after)
  "A string of PIECES with padding between them, and BEFORE and AFTER them if those are true."
  (let* ((pieces (or pieces (list "")))
         (before (or before (and (not after) (null (rest pieces)))))
         (gaps (+ (length (rest pieces)) (if before 1 0) (if after 1 0)))
         (text (reduce #'+ pieces :key #'length))
         (needed (+ text (* (max minimum 0) (length (rest pieces)))))
         (padding (- (+ width (* step (ceiling (max 0 (- needed width)) step))) text))
         (inner (length (rest pieces))))
    (with-output-to-string (stream)
      (flet ((gap (between)
               ;; Shares are even, later ones larger, but each gap between pieces keeps its minimum.
               (let ((share (if between
                                (max minimum (floor padding gaps))
                                (min (floor padding gaps) (- padding (* minimum inner))))))
                 (write-copies pad share stream)
                 (decf padding share)
                 (decf gaps)
                 (when between
                   (decf inner)))))
        (when before
          (gap nil))
        (loop for (piece . more) on pieces
              do (write-string piece stream)
                 (when (or more after)
                   (gap more)))))))

(define-directive (#\< format-justification :steers t)
    ((width integer 0) (step (integer 1) 1) (minimum integer 0) (pad character #\Space))
  (let ((pieces '())
        (overflow-text nil)
        (room 0)
        (escape nil))
    (loop for clause in (directive-clauses directive)
          for delimiter in (directive-delimiters directive)
          for first = t then nil
          do (let ((text (with-output-to-string (buffer)
                           (setq escape (run-items clause buffer cursor)))))
               (cond (escape (return))
                     ((and first (directive-colon delimiter))
                      (with-parameters (delimiter cursor)
                          ((spare integer 0) (line-width integer +default-line-width+))
                        (setq overflow-text text
                              room (- line-width spare))))
                     (t (push text pieces)))))
    (let ((text (justify-pieces (nreverse pieces) width step minimum pad colon at-sign)))
      (when (and overflow-text (> (+ (or (output-column stream) 0) (length text)) room))
        (write-string overflow-text stream))
      (write-string text stream))
    (and (eq escape :iteration) escape)))
