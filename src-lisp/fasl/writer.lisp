;;;; The bytes of a FASL: its header, its checksum and the encodings of operands.
;;;;
;;;; The header holds, least significant octet first: the magic text (8 octets), the format's
;;;; version (4), the Adler-32 checksum of the rest of the file after the header (4), the identity
;;;; of the build (8) and the length of the file (8).

(in-package "SB!FASL")

(define-exports #:sb!fasl #:fasl-writer #:*build-identity* #:fasl-checksum)

(defconstant +version-offset+ 8)
(defconstant +checksum-offset+ 12)
(defconstant +identity-offset+ 16)
(defconstant +length-offset+ 24)
(defconstant +header-octets+ 32)

(defparameter *fasl-magic* '(127 67 79 82 70 65 83 76) "Rubout, then CORFASL.")

(defvar *build-identity* 0
  "Names this build in the FASLs that it writes and loads.  It is 0 in the cross-compiler.
Genesis derives it from the cold FASLs, and the warm stage mixes in its own before it saves.")

(defmacro opcode (name)
  (or (position name *fasl-operations* :key #'first)
      (error "There is no FASL operation called ~S." name)))

(defstruct (fasl-writer (:conc-name writer-) (:constructor new-fasl-writer ()) (:copier nil))
  "A FASL that is being written."
  (buffer (make-array 4096 :element-type '(unsigned-byte 8) :initial-element 0)
   :type (simple-array (unsigned-byte 8) (*)))
  (end +header-octets+ :type (unsigned-byte 40))
  ;; The places in the loader's table: of objects, of packages by name, of layouts by name.
  (count 0 :type (unsigned-byte 40))
  (places (make-hash-table :test 'eq) :type hash-table :read-only t)
  (package-places (make-hash-table :test 'equal) :type hash-table :read-only t)
  (layout-places (make-hash-table :test 'eq) :type hash-table :read-only t)
  ;; For the cross-compiler's sharing by content.
  (representatives nil :type t)
  ;; The objects whose creation forms are being written, and the calls that wait for them.
  (unfinished '() :type list)
  (completions '() :type list)
  ;; NIL, or a table from each object to the values of MAKE-LOAD-FORM, which is called only once.
  (load-forms nil))

(defun reserve-octets (writer count)
  (let ((needed (+ (writer-end writer) count))
        (buffer (writer-buffer writer)))
    (when (> needed (length buffer))
      (setf (writer-buffer writer)
            (replace (make-array (* 2 needed) :element-type '(unsigned-byte 8) :initial-element 0)
                     buffer)))))

(defun put-octet (writer octet)
  (let ((end (writer-end writer)))
    (when (= end (length (writer-buffer writer)))
      (reserve-octets writer 1))
    (setf (aref (writer-buffer writer) end) octet
          (writer-end writer) (1+ end))))

(defmacro put-operation (writer name)
  `(put-octet ,writer (opcode ,name)))

(defun put-count (writer count)
  (declare (type (unsigned-byte 62) count))
  (do () ((< count 128) (put-octet writer count))
    (put-octet writer (logior 128 (logand count 127)))
    (setq count (ash count -7))))

(defun put-integer-octets (writer integer count)
  "Writes the low COUNT octets of INTEGER.  Halving keeps a huge one from taking quadratic time."
  (if (<= count 8)
      (dotimes (index count)
        (put-octet writer (logand (ash integer (* -8 index)) 255)))
      (let ((half (ash count -1)))
        (put-integer-octets writer (logand integer (1- (ash 1 (* 8 half)))) half)
        (put-integer-octets writer (ash integer (* -8 half)) (- count half)))))

(defun put-octets (writer vector)
  (put-count writer (length vector))
  (reserve-octets writer (length vector))
  (replace (writer-buffer writer) vector :start1 (writer-end writer))
  (incf (writer-end writer) (length vector)))

(defun put-text (writer string)
  (put-count writer (length string))
  (dotimes (index (length string))
    (put-count writer (char-code (char string index)))))

(declaim (ftype (function ((simple-array (unsigned-byte 8) (*)) (unsigned-byte 40))
                          (values (unsigned-byte 32) &optional))
                fasl-checksum))
(defun fasl-checksum (octets end)
  "The Adler-32 checksum of what follows the header in the first END of OCTETS."
  (declare (type (simple-array (unsigned-byte 8) (*)) octets) (type (unsigned-byte 40) end))
  (let ((low 1) (high 0))
    (declare (type (unsigned-byte 40) low high))
    (do ((start +header-octets+ (+ start 4096)))
        ((>= start end) (logior (ash high 16) low))
      (declare (type (unsigned-byte 41) start))
      (do ((index start (1+ index))
           (limit (min end (+ start 4096))))
          ((>= index limit))
        (declare (type (unsigned-byte 41) index limit))
        (incf low (aref octets index))
        (incf high low))
      (setq low (mod low 65521)
            high (mod high 65521)))))

(defun put-header (writer)
  (let ((end (writer-end writer)))
    (setf (writer-end writer) 0)
    (dolist (octet *fasl-magic*)
      (put-octet writer octet))
    (put-integer-octets writer +fasl-version+ 4)
    (put-integer-octets writer (fasl-checksum (writer-buffer writer) end) 4)
    (put-integer-octets writer *build-identity* 8)
    (put-integer-octets writer end 8)
    (setf (writer-end writer) end)))
