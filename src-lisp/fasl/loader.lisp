;;;; The FASL loader: a recursive descent over the operations of layout/fasl-operations.
;;;;
;;;; The whole file is in memory, and its length, build and checksum are verified first, so that
;;;; nothing of a damaged or foreign FASL ever runs.

(in-package "SB!FASL")

(define-exports #:sb!ext #:invalid-fasl)
(define-exports #:sb!fasl #:fasl-octets-p #:load-fasl)

(defstruct (fasl-reader (:conc-name reader-) (:constructor make-fasl-reader (octets name run))
                        (:copier nil) (:predicate nil))
  (octets nil :type (simple-array (unsigned-byte 8) (*)) :read-only t)
  (name nil :type t :read-only t)
  (run t :type boolean :read-only t)    ; false if the file is only being parsed
  (claimed 0 :type (unsigned-byte 62))  ; the sum of the lengths so far
  (position +header-octets+ :type (unsigned-byte 40))
  (table (make-array 512) :type simple-vector)
  (count 0 :type (unsigned-byte 40))
  ;; Names are looked up from here, so a symbol that exists already costs no allocation.
  (text (make-string 64) :type (simple-array character (*))))

(define-condition invalid-fasl (simple-file-error) ()
  (:documentation "Signalled for a FASL that is damaged or from another build."))

(defun refuse-fasl (name control &rest arguments)
  (error 'invalid-fasl
         :pathname name
         :format-control "Cannot load ~A: ~?.  Compile its source again."
         :format-arguments (list name control arguments)))

(defun refuse-operand (reader)
  (refuse-fasl (reader-name reader) "the operand before byte ~D is malformed"
               (reader-position reader)))

(defmacro operand (reader type form)
  "The value of FORM, which in a sound FASL is of TYPE."
  `(let ((value ,form))
     (if (typep value ',type) value (refuse-operand ,reader))))

(deftype character-code () `(integer 0 (,char-code-limit)))

;;; Operands

(declaim (inline get-octet))
(defun get-octet (reader)
  (let ((position (reader-position reader)))
    (setf (reader-position reader) (1+ position))
    (if (< position (length (reader-octets reader)))
        (aref (reader-octets reader) position)
        (refuse-operand reader))))

(declaim (ftype (function (fasl-reader) (values (unsigned-byte 62) &optional)) get-count))
(defun get-count (reader)
  (let ((count 0) (shift 0))
    (declare (type (unsigned-byte 62) count) (type (integer 0 56) shift))
    (do ((octet (get-octet reader) (get-octet reader)))
        ((< octet 128) (logior count (logand (ash octet shift) #x3FFFFFFFFFFFFFFF)))
      (setq count (logior count (logand (ash (logand octet 127) shift) #x3FFFFFFFFFFFFFFF)))
      (setq shift (operand reader (integer 0 56) (+ shift 7))))))

(defun get-length (reader)
  "A count of elements.  Each has an octet of its own, so memory is in proportion to the file."
  (let ((length (get-count reader)))
    (when (> (+ (reader-claimed reader) length) (length (reader-octets reader)))
      (refuse-operand reader))
    (incf (reader-claimed reader) length)
    length))

(defun skip-octets (reader count)
  "Steps over COUNT octets, and returns where they start."
  (let ((start (reader-position reader)))
    (when (> (+ start count) (length (reader-octets reader)))
      (refuse-fasl (reader-name reader) "an operand at ~D runs past its end" start))
    (setf (reader-position reader) (+ start count))
    start))

(defun octets-integer (octets start count)
  "The unsigned integer in COUNT of OCTETS, least significant first."
  (if (<= count 7)
      (let ((integer 0))
        (dotimes (index count integer)
          (setq integer (logior integer (ash (aref octets (+ start index)) (* 8 index))))))
      (let ((half (ash count -1)))
        (logior (octets-integer octets start half)
                (ash (octets-integer octets (+ start half) (- count half)) (* 8 half))))))

(defun get-unsigned (reader count)
  (octets-integer (reader-octets reader) (skip-octets reader count) count))

(defun get-large-integer (reader)
  (let* ((count (operand reader (integer 1) (get-count reader)))
         (bits (get-unsigned reader count)))
    (if (logbitp (1- (* 8 count)) bits)
        (- bits (ash 1 (* 8 count)))
        bits)))

(defmacro get-characters (reader string length &optional (type 'character))
  `(dotimes (index ,length ,string)
     (setf (schar ,string index)
           (operand ,reader ,type
                    (code-char (operand ,reader character-code (get-count ,reader)))))))

(defun get-base-string (reader)
  (let* ((length (get-length reader))
         (string (make-string length :element-type 'base-char)))
    (declare (type simple-base-string string))
    (get-characters reader string length base-char)))

(defun get-string (reader)
  (let* ((length (get-length reader))
         (string (make-string length)))
    (declare (type (simple-array character (*)) string))
    (get-characters reader string length)))

(defun get-objects (reader)
  (let ((objects '()))
    (dotimes (index (get-count reader) (nreverse objects))
      (push (get-object reader) objects))))

;;; Objects

(defun remember-object (reader object)
  (let ((count (reader-count reader)))
    (when (= count (length (reader-table reader)))
      (setf (reader-table reader) (replace (make-array (* 2 count)) (reader-table reader))))
    (setf (reader-count reader) (1+ count)
          (svref (reader-table reader) count) object)))

(defun get-package (reader)
  (let ((name (get-string reader)))
    (or (find-package name)
        (error 'simple-package-error
               :package name
               :format-control "~A needs the package ~A, which does not exist."
               :format-arguments (list (reader-name reader) name)))))

(defun get-symbol (reader)
  (let ((package (operand reader package (get-object reader)))
        (length (get-length reader)))
    (when (> length (length (reader-text reader)))
      (setf (reader-text reader) (make-string length)))
    (let ((text (reader-text reader)))
      (values (intern-from-buffer (get-characters reader text length) length package)))))

(defun get-list (reader)
  (let ((list (operand reader cons (make-list (get-length reader)))))
    (do ((tail list (cdr tail)))
        ((null tail))
      (remember-object reader tail))
    (do ((tail list (cdr tail)))
        (nil)
      (setf (car tail) (get-object reader))
      (when (null (cdr tail))
        (setf (cdr tail) (get-object reader))
        (return list)))))

(defun get-vector (reader)
  (let ((vector (remember-object reader (make-array (get-length reader)))))
    (declare (type simple-vector vector))
    (dotimes (index (length vector) vector)
      (setf (svref vector index) (get-object reader)))))

(defun get-bit-vector (reader)
  (let ((vector (make-array (get-length reader) :element-type 'bit)))
    (dotimes (index (length vector) vector)
      (setf (sbit vector index) (operand reader bit (get-count reader))))))

(defun get-octet-vector (reader)
  (let* ((count (get-count reader))
         (start (skip-octets reader count)))
    (subseq (reader-octets reader) start (+ start count))))

(defun get-unboxed-vector (reader)
  (let* ((code (get-count reader))
         (length (get-count reader))
         (bits (get-count reader))
         (bytes (* +word-bytes+ (get-count reader)))
         (start (skip-octets reader bytes))
         (kind (find code *vector-kinds* :key #'kind-code))
         (vector (if (and kind (not (eq (kind-element-type kind) t))
                          (= bits (kind-element-bits kind)) (< length array-dimension-limit)
                          (= bytes (* +word-bytes+ (ceiling (* bits length) 64))))
                     (%allocate-vector code length bits)
                     (refuse-operand reader)))
         (octets (reader-octets reader)))
    (%runtime-call :copy-memory (%vector-address vector) (%word+ (%vector-address octets) start)
                   bytes)
    (%keep-alive octets)
    vector))

(defun get-instance (reader)
  (let* ((layout (operand reader layout (get-object reader)))
         (raw (operand reader (unsigned-byte 32) (get-count reader)))
         (count (operand reader (unsigned-byte 20) (get-length reader)))
         (instance (%allocate-object :instance count raw)))
    (setf (%instance-layout instance) layout)
    (remember-object reader instance)
    (dotimes (index count instance)
      (let ((value (get-object reader)))
        (if (logbitp index raw)
            (setf (%instance-raw-ref :unsigned instance index) (operand reader word value))
            (setf (%instance-ref instance index) value))))))

(defun get-layout (reader)
  (let* ((name (operand reader symbol (get-object reader)))
         (parent (operand reader (or null layout) (get-object reader)))
         (shape (get-object reader)))
    (if (reader-run reader)
        (ensure-layout name (and parent (%layout-name parent)) shape)
        (make-layout name parent shape))))

(defun get-function (reader)
  (let* ((length (get-count reader))
         (start (skip-octets reader length))
         (entry (get-count reader))
         (debug-info (get-object reader))
         (constants (get-objects reader)))
    (when (or (>= entry length)
              (dolist (constant constants)
                (when (and (entry-reference-p constant)
                           (>= (entry-reference-offset constant) length))
                  (return t))))
      (refuse-operand reader))
    (install-code (reader-octets reader) start length entry debug-info constants)))

(defun get-call-value (reader)
  (let ((call (operand reader cons (get-objects reader))))
    (and (reader-run reader) (values (apply (first call) (rest call))))))

(defun get-construction (reader)
  (let ((object (remember-object reader (get-call-value reader))))
    (dotimes (index (get-count reader) object)
      (get-call-value reader))))

(defun get-reference (reader)
  (let ((place (get-count reader)))
    (if (< place (reader-count reader))
        (svref (reader-table reader) place)
        (refuse-operand reader))))

(defun get-complex (reader)
  (let ((real (operand reader real (get-object reader))))
    (complex real (typecase real
                    (rational (operand reader rational (get-object reader)))
                    (single-float (operand reader single-float (get-object reader)))
                    (t (operand reader double-float (get-object reader)))))))

(defun get-name (reader)
  (operand reader symbol (get-object reader)))

(defmacro operation-case (reader &body clauses)
  "Reads an opcode, and runs the clause that is headed by its name."
  `(case (get-octet ,reader)
     ,@(mapcar (lambda (clause)
                 (cons (position (first clause) *fasl-operations* :key #'first) (rest clause)))
               clauses)
     (t (refuse-fasl (reader-name ,reader) "the operation at ~D is out of place"
                     (1- (reader-position ,reader))))))

(defun get-object (reader)
  (declare (type fasl-reader reader))
  (operation-case reader
    (:reference (get-reference reader))
    (:nil nil)
    (:integer (let ((count (get-count reader)))
                (if (oddp count) (lognot (ash count -1)) (ash count -1))))
    (:large-integer (get-large-integer reader))
    (:ratio (/ (operand reader integer (get-object reader))
               (operand reader (integer 2) (get-object reader))))
    (:complex (get-complex reader))
    (:single-float (make-single-float (operand reader (unsigned-byte 32) (get-count reader))))
    (:double-float (make-double-float (get-unsigned reader 8)))
    (:character (code-char (operand reader character-code (get-count reader))))
    (:entry (make-entry-reference (operand reader (unsigned-byte 32) (get-count reader))))
    (:list (get-list reader))
    (:vector (get-vector reader))
    (:instance (get-instance reader))
    (:package (remember-object reader (get-package reader)))
    (:symbol (remember-object reader (get-symbol reader)))
    (:uninterned-symbol (remember-object reader (make-symbol (get-string reader))))
    (:setf-symbol (remember-object reader (function-name-symbol (list 'setf (get-name reader)))))
    (:base-string (remember-object reader (get-base-string reader)))
    (:string (remember-object reader (get-string reader)))
    (:bit-vector (remember-object reader (get-bit-vector reader)))
    (:octets (remember-object reader (get-octet-vector reader)))
    (:unboxed-vector (remember-object reader (get-unboxed-vector reader)))
    (:layout (remember-object reader (get-layout reader)))
    (:cell (remember-object reader (%make-object :cell nil)))
    (:function (remember-object reader (get-function reader)))
    (:construct (get-construction reader))))

;;; Files

(declaim (ftype (function ((simple-array (unsigned-byte 8) (*))) (values boolean &optional))
                fasl-octets-p))
(defun fasl-octets-p (octets)
  "Whether OCTETS start as a FASL does, even if they end before the header is whole."
  (and (plusp (length octets))
       (every #'eql *fasl-magic* octets)
       t))

(defun verify-fasl (octets name)
  (flet ((field (offset count) (octets-integer octets offset count)))
    (cond ((not (fasl-octets-p octets)) (refuse-fasl name "it is not a Corten FASL"))
          ((< (length octets) +header-octets+) (refuse-fasl name "it is cut short in its header"))
          ((/= (field +version-offset+ 4) +fasl-version+)
           (refuse-fasl name "its format is version ~D, and this build reads version ~D"
                        (field +version-offset+ 4) +fasl-version+))
          ((/= (field +identity-offset+ 8) *build-identity*)
           (refuse-fasl name "it is from another build (~X, and this is ~X)"
                        (field +identity-offset+ 8) *build-identity*))
          ((< (length octets) (field +length-offset+ 8))
           (refuse-fasl name "it is cut short, to ~D of ~D bytes"
                        (length octets) (field +length-offset+ 8)))
          ((or (> (length octets) (field +length-offset+ 8))
               (/= (field +checksum-offset+ 4) (fasl-checksum octets (length octets))))
           (refuse-fasl name "it has been altered, for its checksum does not match")))))

(defun split-fasls (octets)
  "The FASLs that stand end to end in OCTETS.  What cannot be one stays with the last."
  (do ((start 0) (fasls '())) (nil)
    (let* ((room (- (length octets) start +header-octets+))
           (length (if (minusp room) 0 (octets-integer octets (+ start +length-offset+) 8))))
      (unless (<= +header-octets+ length room)
        (return (nreverse (cons (if fasls (subseq octets start) octets) fasls))))
      (push (subseq octets start (incf start length)) fasls))))

(declaim (ftype (function ((simple-array (unsigned-byte 8) (*)) t &key (:print t) (:run t))
                          (values (member t) &optional))
                load-fasl))
(defun load-fasl (octets name &key print (run t))
  "Verifies and runs the FASLs in OCTETS, which errors call NAME.  PRINT shows each form's value.
Without RUN their objects are made, but nothing is called or defined."
  (let ((fasls (split-fasls octets)))
    (dolist (fasl fasls)
      (verify-fasl fasl name))
    (dolist (fasl fasls t)
      (let ((*package* *package*) (*readtable* *readtable*) (*policy* *policy*))
        (run-fasl fasl name print (and run t))))))

(defun run-fasl (octets name print run)
  (declare (frame-role :driver))
  (let ((reader (make-fasl-reader octets name run))
        (*source-file* nil)
        (*source-position* nil))
    (flet ((show (value)
             (when print
               (format t "~&; ~S~%" value))))
      (do () (nil)
        (operation-case reader
          (:end (return t))
          (:source-file (setq *source-file* (operand reader (or null string) (get-object reader))))
          (:define-function
           (let ((function-name (symbol-function-name (get-name reader)))
                 (function (operand reader function (get-object reader))))
             (when run
               (setf (fdefinition function-name) function))
             (show function-name)))
          (:set-value (let ((record (%symbol-record (get-name reader)))
                            (value (get-object reader)))
                        (when run
                          (setf (%symbol-value record) value))))
          (:call (setq *source-position* (operand reader (or null fixnum) (get-object reader)))
                 (let ((function (get-object reader))
                       (arguments (get-objects reader)))
                   (when run
                     (show (apply function arguments)))))
          (:discard (get-object reader)))))))
