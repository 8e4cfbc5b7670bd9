;;;; Encodings of characters as octets.
;;;;
;;;; A format converts between two buffers and stops at the first thing that it cannot convert, so
;;;; that its caller can say where that was.  Text is altered to fit only if a replacement is named.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:*default-external-format* #:string-to-octets #:octets-to-string)

(defvar *default-external-format* :utf-8 "What the external format :DEFAULT stands for.")

(declaim (inline encode-ascii-run decode-ascii-run))
(defun encode-ascii-run (from start to to-start count)
  "Converts at most COUNT characters, four at a time, while they are ASCII.  Returns how many."
  (with-raw-elements ((characters from) (octets to))
    (do ((source (%word+ characters (%word-left start 2)))
         (target (%word+ octets to-start))
         (done 0 (truly-the index (+ done 4))))
        ((> (+ done 4) count) done)
      (let ((low (%memory-ref :u64 source (%word-left done 2)))
            (high (%memory-ref :u64 (%word+ source 8) (%word-left done 2))))
        (unless (= (%word-and (%word-ior low high) #xFFFFFF80FFFFFF80) 0)
          (return done))
        (let ((word (%word-ior low (%word-left high 16))))
          (setf (%memory-ref :u32 target done)
                (%word-and (%word-ior word (%word-right word 24)) #xFFFFFFFF)))))))

(defun decode-ascii-run (from start to to-start count)
  "The reverse of ENCODE-ASCII-RUN."
  (with-raw-elements ((octets from) (characters to))
    (do ((source (%word+ octets start))
         (target (%word+ characters (%word-left to-start 2)))
         (done 0 (truly-the index (+ done 4))))
        ((> (+ done 4) count) done)
      (let* ((four (%memory-ref :u32 source done))
             (word (%word-ior (%word-and four #x00FF00FF)
                              (%word-left (%word-and four #xFF00FF00) 24))))
        (when (logtest four #x80808080)
          (return done))
        (setf (%memory-ref :u64 target (%word-left done 2)) (%word-and word #xFF000000FF)
              (%memory-ref :u64 (%word+ target 8) (%word-left done 2))
              (%word-and (%word-right word 16) #xFF000000FF))))))

(defmacro convert-ascii-run (converter)
  `(let ((done (,converter from start to to-start (min (- end start) (- to-end to-start)))))
     (setq start (truly-the index (+ start done))
           to-start (truly-the index (+ to-start done)))))

(defmacro define-external-format (function names &key unicode-p ascii-p size encode decode)
  "Defines FUNCTION to return a format.  The forms SIZE and ENCODE see a character's CODE; ENCODE
calls (PUT octet).  DECODE calls (OCTET offset), (NEED count) before it looks past the first
octet, and at last either (YIELD code size) or (INVALID).  ASCII-P says that ASCII is itself."
  `(defun ,function ()
     (make-external-format
      :names ',names :unicode-p ,unicode-p
      :sizer (lambda (code) (declare (type (mod #x110000) code)) ,size)
      :encoder
      (lambda (from start end to to-start to-end)
        (declare (type character-buffer from) (type octet-buffer to)
                 (type index start end to-start to-end))
        (macrolet ((put (octet)
                     `(setf (buffer-octet to to-start) (logand ,octet #xFF)
                            to-start (next-index to-start))))
          (loop ,@(and ascii-p '((convert-ascii-run encode-ascii-run)))
                (when (or (>= start end) (> (+ to-start 4) to-end))
                  (return (values start to-start nil)))
                (let ((code (char-code (buffer-char from start))))
                  (unless ,size
                    (return (values start to-start t)))
                  ,encode
                  (setq start (next-index start))))))
      :decoder
      (lambda (from start end to to-start to-end)
        (declare (type octet-buffer from) (type character-buffer to)
                 (type index start end to-start to-end))
        (macrolet ((octet (offset) `(buffer-octet from (truly-the index (+ start ,offset))))
                   (need (count)
                     `(when (> (+ start ,count) end) (return (values start to-start nil))))
                   (invalid () `(return (values start to-start t)))
                   (yield (code size)
                     `(setf (buffer-char to to-start) (code-char ,code)
                            to-start (next-index to-start)
                            start (truly-the index (+ start ,size)))))
          (loop ,@(and ascii-p '((convert-ascii-run decode-ascii-run)))
                (when (or (>= start end) (>= to-start to-end))
                  (return (values start to-start nil)))
                ,decode))))))

(declaim (inline surrogate-code-p))
(defun surrogate-code-p (code)
  (<= #xD800 code #xDFFF))

(define-external-format utf-8-format (:utf-8 :utf8)
  :unicode-p t :ascii-p t
  :size (cond ((< code #x80) 1) ((< code #x800) 2) ((surrogate-code-p code) nil)
              ((< code #x10000) 3) (t 4))
  :encode (cond ((< code #x80) (put code))
                (t (cond ((< code #x800) (put (logior #xC0 (ash code -6))))
                         (t (cond ((< code #x10000) (put (logior #xE0 (ash code -12))))
                                  (t (put (logior #xF0 (ash code -18)))
                                     (put (logior #x80 (logand (ash code -12) #x3F)))))
                            (put (logior #x80 (logand (ash code -6) #x3F)))))
                   (put (logior #x80 (logand code #x3F)))))
  :decode (let ((lead (octet 0)))
            (macrolet ((trailing (offset)
                         `(progn (need ,(1+ offset))
                                 (let ((bits (logxor (octet ,offset) #x80)))
                                   (if (< bits #x40) bits (invalid))))))
              (cond ((< lead #x80) (yield lead 1))
                    ((< lead #xC2) (invalid))
                    ((< lead #xE0) (yield (logior (ash (logand lead #x1F) 6) (trailing 1)) 2))
                    ((< lead #xF0)
                     (let ((code (logior (ash (logand lead #xF) 12) (ash (trailing 1) 6)
                                         (trailing 2))))
                       (if (or (< code #x800) (surrogate-code-p code)) (invalid) (yield code 3))))
                    ((< lead #xF5)
                     (let ((code (logior (ash (logand lead 7) 18) (ash (trailing 1) 12)
                                         (ash (trailing 2) 6) (trailing 3))))
                       (if (<= #x10000 code #x10FFFF) (yield code 4) (invalid))))
                    (t (invalid))))))

(define-external-format latin-1-format (:latin-1 :latin1 :iso-8859-1 :iso8859-1)
  :ascii-p t
  :size (and (< code 256) 1)
  :encode (put code)
  :decode (yield (octet 0) 1))

(define-external-format ascii-format (:us-ascii :ascii)
  :ascii-p t
  :size (and (< code 128) 1)
  :encode (put code)
  :decode (if (< (octet 0) 128) (yield (octet 0) 1) (invalid)))

(defvar *external-formats* '())

(defun external-formats ()
  (or *external-formats*
      (setq *external-formats* (list (utf-8-format) (latin-1-format) (ascii-format)))))

(defun register-external-format (format)
  (setq *external-formats* (append (external-formats) (list format))))

(defun external-format-name (format)
  (first (external-format-names format)))

(defun external-format-named (name)
  (dolist (format (external-formats) nil)
    (dolist (known (external-format-names format))
      (when (or (eq name known) (and (stringp name) (string-equal name known)))
        (return-from external-format-named format)))))

(defun replacing-format (format replacement)
  "FORMAT, with the character REPLACEMENT for each character or code unit that it cannot convert."
  (let* ((sizer (external-format-sizer format))
         (encoder (external-format-encoder format))
         (decoder (external-format-decoder format))
         (size (or (funcall sizer (char-code replacement))
                   (error "The replacement ~S cannot be encoded in ~A."
                          replacement (external-format-name format))))
         (text (fill (make-character-buffer 1) replacement)))
    (flet ((replacing (converter skip substitute)
             (lambda (from start end to to-start to-end)
               (loop (multiple-value-bind (next filled invalid-p)
                         (funcall converter from start end to to-start to-end)
                       (unless invalid-p
                         (return (values next filled nil)))
                       (setq start (min end (+ next skip))
                             to-start (funcall substitute to filled to-end)))))))
      (make-external-format
       :names (external-format-names format) :unicode-p t :replacement replacement
       :sizer (lambda (code) (or (funcall sizer code) size))
       :encoder (replacing encoder 1 (lambda (octets start end)
                                       (nth-value 1 (funcall encoder text 0 1 octets start end))))
       :decoder (replacing decoder (funcall sizer 0) (lambda (characters start end)
                                                       (declare (ignore end))
                                                       (setf (char characters start) replacement)
                                                       (1+ start)))))))

(defun find-external-format (designator)
  (cond ((eq designator :default) (find-external-format *default-external-format*))
        ((typep designator '(cons symbol null)) (find-external-format (first designator)))
        ((typep designator '(cons symbol (cons (eql :replacement) (cons character null))))
         (replacing-format (find-external-format (first designator)) (third designator)))
        ((external-format-named designator))
        (t (error "~S is not an external format.  The formats are ~{~S~^, ~}."
                  designator (mapcar #'external-format-name (external-formats))))))

(defun encoded-length (format string start end)
  "How many octets part of STRING takes in FORMAT, or NIL if it cannot be encoded."
  (declare (type index start end))
  (let ((sizer (external-format-sizer format))
        (length 0))
    (declare (type index length))
    (do ((index start (1+ index)))
        ((>= index end) length)
      (incf length (the index (or (funcall sizer (char-code (char string index))) (return nil)))))))

(defun string-to-octets (string &key (external-format :default) (start 0) end null-terminate)
  "The octets that encode STRING from START to END, and then a null character if asked."
  (declare (type string string))
  (with-array-storage ((data from to) string start end)
    (let* ((format (find-external-format external-format))
           (length (+ (- to from) (if null-terminate 1 0)))
           (characters (copy-characters (make-character-buffer length) 0 data from to))
           (octets (make-octet-buffer (+ length 4)))
           (index 0)
           (size 0))
      (loop (multiple-value-bind (next filled invalid-p)
                (funcall (external-format-encoder format)
                         characters index length octets size (length octets))
              (when invalid-p
                (error "The character U+~4,'0X at index ~D cannot be encoded in ~A."
                       (char-code (char characters next)) (+ start next)
                       (external-format-name format)))
              (let ((copy (make-octet-buffer (if (= next length) filled (* 2 (length octets))))))
                (copy-vector-bytes copy 0 octets 0 filled)
                (when (= next length)
                  (return copy))
                (setq octets copy index next size filled)))))))

(defun octets-to-string (vector &key (external-format :default) (start 0) end)
  "The string that the octets of VECTOR encode, from START to END."
  (declare (type (vector (unsigned-byte 8)) vector))
  (with-array-storage ((data from to) vector start end)
    (let ((format (find-external-format external-format))
          (string (make-character-buffer (- to from))))
      (multiple-value-bind (next length)
          (funcall (external-format-decoder format) data from to string 0 (length string))
        (when (and (< next to) (external-format-replacement format))
          (setf (char string length) (external-format-replacement format)
                length (1+ length)
                next to))
        (when (< next to)
          (error "The octet #x~2,'0X at index ~D does not begin a character in ~A."
                 (aref data next) (+ start (- next from)) (external-format-name format)))
        (if (= length (length string)) string (character-buffer-part string 0 length))))))
