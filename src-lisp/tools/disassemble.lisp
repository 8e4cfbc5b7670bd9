;;;; DISASSEMBLE.  The runtime decodes each instruction, and this file says what its operands are
;;;; and which line of the source it came from.

(in-package "SB!KERNEL")

(defun code-start (code)
  "The address of the first instruction of CODE, which the caller has pinned."
  (+ (logandc2 (%object-bits code) +pointer-tag-mask+) (* +word-bytes+ (%header-extra code))))

(defun decode-instruction (code offset end)
  "The length and the text of the instruction at OFFSET, and the offset of its operand, or NIL."
  (declare (type index offset end))
  (let ((buffer (make-array 128 :element-type '(unsigned-byte 8))))
    (with-pinned-objects (code buffer)
      (let ((length (%runtime-call :disassemble (+ (code-start code) offset) (- end offset) offset
                                   (%vector-address buffer) (length buffer)))
            (operand (%memory-ref :s64 (%vector-address buffer) 0)))
        (values length
                (map 'string #'code-char
                     (subseq buffer +word-bytes+ (position 0 buffer :start +word-bytes+)))
                (and (/= operand 0) operand))))))

(defun instruction-octets (code offset length)
  (with-pinned-objects (code)
    (loop for index from offset below (+ offset length)
          collect (%memory-ref :u8 (code-start code) index))))

;;; Remarks

(defun hexadecimal-after (prefix text)
  "The number that follows PREFIX in TEXT, and the position after it; or NIL."
  (let ((start (search prefix text)))
    (and start (parse-integer text :start (+ start (length prefix)) :radix 16 :junk-allowed t))))

(defun constant-remark (code offset)
  (with-pinned-objects (code)
    (let ((constant (%memory-ref :tagged (code-start code) offset)))
      (format-briefly nil "~S" (if (symbolp constant) (symbol-function-name constant) constant)))))

(defun data-remark (code offset text)
  "The float or the word at OFFSET, which follows the instructions and is used by that in TEXT."
  (with-pinned-objects (code)
    (let ((address (+ (code-start code) offset)))
      (cond ((search "sd " text) (format nil "~S" (%memory-ref :double address 0)))
            ((search "ss " text) (format nil "~S" (%memory-ref :single address 0)))
            (t (format nil "#x~X" (%memory-ref :u64 address 0)))))))

(defun thread-remark (offset)
  (cond ((< offset (thread-values-offset))
         (string-downcase (nth (floor offset +word-bytes+) *thread-slots*)))
        ((>= offset (argument-buffer-offset))
         (format nil "argument or value ~D"
                 (floor (- offset (argument-buffer-offset)) +word-bytes+)))))

(defun static-remark (word)
  (let ((tail (member word *static-symbols* :key #'static-symbol-word)))
    (cond ((eql word (nil-word)) "NIL")
          (tail (symbol-name (first tail))))))

(defun instruction-remark (code text operand previous)
  "What the instruction in TEXT refers to, or NIL.  PREVIOUS is the text of the one before."
  (let* ((slot (hexadecimal-after "[r14+0x" text))
         (remark (cond ((null operand) (and slot (thread-remark slot)))
                       ((minusp operand) (constant-remark code operand))
                       ((not (eql (search "lea" text) 0)) (data-remark code operand text))))
         (support (and slot (search "support-routine" (or remark ""))
                       (hexadecimal-after "push 0x" previous))))
    (cond (support (symbol-name (nth support *static-symbols*)))
          (remark)
          (t (static-remark (hexadecimal-after " 0x" text))))))

;;; Listings

(defun source-lines (file)
  "A vector of the lines of FILE, which is empty if that cannot be read."
  (or (and file
           (ignore-errors
            (with-open-file (stream (parse-native-namestring file))
              (coerce (loop for line = (read-line stream nil) while line collect line) 'vector))))
      #()))

(defun list-instructions (code description lines stream)
  "Writes the instructions of the function in CODE that has DESCRIPTION."
  (let ((end (svref description 2))
        (current-line nil)
        (previous ""))
    (format-briefly stream "~&; ~S ~:S, ~D bytes~%" (svref description 0) (svref description 3)
                    (- end (svref description 1)))
    (do ((offset (svref description 1))) ((>= offset end))
      (multiple-value-bind (file line)
          (frame-source-location (make-stack-frame :debug-info (%code-debug-info code)
                                                   :function description :offset offset))
        (when (and line (not (eql line current-line)))
          (setq current-line line)
          (format stream "; ~@[~A:~]~D~@[: ~A~]~%"
                  (and file (file-namestring (parse-native-namestring file))) line
                  (and (<= line (length lines)) (string-trim " " (svref lines (1- line)))))))
      (multiple-value-bind (length text operand) (decode-instruction code offset end)
        (let ((remark (instruction-remark code text operand previous)))
          (format stream "; ~(~6X  ~22A~) ~vA~@[ ; ~A~]~%" offset
                  (format nil "~{~2,'0X~}" (instruction-octets code offset length))
                  (if remark 32 0) text (and remark (substitute #\Space #\Newline remark))))
        (setq previous text)
        (incf offset length)))))

(defun function-to-disassemble (designator)
  (typecase designator
    ((%kind :funcallable-instance)
     (function-to-disassemble (%funcallable-instance-function designator)))
    (function designator)
    ((cons (eql lambda)) (values (compile nil designator)))
    (symbol (function-to-disassemble (or (macro-function designator) (fdefinition designator))))
    ((cons (eql setf) (cons symbol null)) (function-to-disassemble (fdefinition designator)))
    (t (signal-type-error designator '(or function symbol (cons (eql lambda))
                                          (cons (eql setf) (cons symbol null)))))))

(defun disassemble (function)
  "Prints the machine code of FUNCTION, which may also be a name or a lambda expression, and that
of the functions that were compiled with it."
  (let* ((function (function-to-disassemble function))
         (code (%runtime-call :code-containing (%function-entry function)))
         (debug-info (%code-debug-info code))
         (entry (with-pinned-objects (code) (- (%function-entry function) (code-start code))))
         (descriptions (coerce (subseq debug-info 2) 'list))
         (own (find-if (lambda (description)
                         (and (<= (svref description 1) entry) (< entry (svref description 2))))
                       descriptions))
         (lines (source-lines (svref debug-info 0)))
         (*print-pretty* nil))
    ;; The first function of a code object is the one that holds the others.
    (dolist (description (if (eq own (first descriptions)) descriptions (list own)))
      (list-instructions code description lines *standard-output*))))
