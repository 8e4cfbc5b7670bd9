;;;; Registers, operands and the encodings of the instructions that the back end uses.
;;;;
;;;; An operand is a register, a place in memory, or an integer.  Sizes are in bytes and default to
;;;; a word.  Destinations come first, as in Intel's manuals.

(in-package "SB!VM")

(defstruct (register (:constructor make-register (number float-p)) (:copier nil))
  (number 0 :type (integer 0 15) :read-only t)
  (float-p nil :type boolean :read-only t))

(defstruct (memory (:constructor memory (base displacement &optional index (scale 1)))
                   (:copier nil))
  "BASE is a register, or, for a place relative to the instruction, a label or a constant's number."
  (base nil :type (or register label fixnum) :read-only t)
  (displacement 0 :type (signed-byte 32) :read-only t)
  (index nil :type (or null register) :read-only t)
  (scale 1 :type (member 1 2 4 8) :read-only t))

(defparameter *registers*
  (coerce (loop for number below +register-count+
                collect (make-register (mod number 16) (>= number 16)))
          'simple-vector)
  "The registers, by the allocator's numbers: the general ones, then the float ones.")

(macrolet ((define (&rest names)
             `(progn ,@(loop for name in names
                             for number from 0
                             collect `(defconstant ,(symbolicate "+" name "+") ,number)
                             collect `(defparameter ,(symbolicate "%" name)
                                        (svref *registers* ,number))))))
  (define rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15 xmm0))

(defparameter %scratch %r11)
(defparameter %thread %r14)
(defparameter %float-scratch (svref *registers* 31))
(defparameter *argument-registers* (list +rdi+ +rsi+ +rdx+ +r8+ +r9+))
(defparameter *foreign-registers* (list +rdi+ +rsi+ +rdx+ +rcx+ +r8+ +r9+ +r10+))
(defparameter *general-registers*
  (list +rbx+ +r10+ +rax+ +r15+ +r13+ +r12+ +r9+ +r8+ +rdx+ +rsi+ +rdi+ +rcx+))
(defparameter *float-registers* (loop for number from +xmm0+ below 31 collect number))

(defun float-register-p (operand)
  (and (register-p operand) (register-float-p operand)))

(declaim (inline byte-p long-p))
(defun byte-p (operand)
  (and (integerp operand) (<= -128 operand 127)))

(defun long-p (operand)
  (and (integerp operand) (<= #x-80000000 operand #x7fffffff)))

(defun emit-address (field memory trailing)
  (declare (type (integer 0 56) field))
  (let ((base (memory-base memory))
        (index (memory-index memory))
        (displacement (memory-displacement memory)))
    (if (register-p base)
        (let* ((low (logand (register-number base) 7))
               (bytes (cond ((and (= displacement 0) (/= low 5)) 0) ((byte-p displacement) 1)
                            (t 4)))
               (mode (logior field (case bytes (0 0) (1 #x40) (t #x80)))))
          (cond ((or index (= low 4))
                 (emit-byte (logior mode 4))
                 (emit-byte (logior (case (memory-scale memory) (1 0) (2 #x40) (4 #x80) (t #xc0))
                                    (if index (ash (logand (register-number index) 7) 3) #x20)
                                    low)))
                (t (emit-byte (logior mode low))))
          (emit-integer displacement bytes))
        (progn (emit-byte (logior field 5))
               (emit-reference base trailing)))))

(defun encode (opcode field operand size &optional prefix (trailing 0))
  "Emits an instruction with a ModRM byte.  FIELD is a register or an extension of the OPCODE, which
is above 255 if it starts with 0F.  TRAILING bytes of immediate are to follow."
  (declare (type fixnum opcode size trailing))
  (let ((number (if (register-p field) (register-number field) field))
        (rex (if (= size 8) #x48 0)))
    (declare (type (integer 0 15) number) (type (unsigned-byte 8) rex))
    (flet ((extend (register bit)
             (when (and (register-p register) (> (register-number register) 7))
               (setf rex (logior rex #x40 bit))))
           (byte-register (register)
             (when (and (= size 1) (register-p register) (> (register-number register) 3))
               (setf rex (logior rex #x40)))))
      (declare (inline extend byte-register))
      (extend field 4)
      (byte-register field)
      (cond ((register-p operand) (extend operand 1) (byte-register operand))
            (t (extend (memory-base operand) 1) (extend (memory-index operand) 2))))
    (when (= size 2) (emit-byte #x66))
    (when prefix (emit-byte prefix))
    (unless (= rex 0) (emit-byte rex))
    (when (> opcode 255) (emit-byte #x0f))
    (emit-byte (logand opcode 255))
    (if (register-p operand)
        (emit-byte (logior #xc0 (ash (logand number 7) 3) (logand (register-number operand) 7)))
        (emit-address (ash (logand number 7) 3) operand trailing))))

(defun encode-immediate (opcode field operand size immediate bytes)
  (encode opcode field operand size nil bytes)
  (emit-integer immediate bytes))

(defun encode-short (opcode register wide-p)
  "Emits an instruction whose OPCODE holds the number of REGISTER."
  (let ((number (register-number register)))
    (when (or wide-p (> number 7))
      (emit-byte (logior (if wide-p #x48 #x40) (ash number -3))))
    (emit-byte (+ opcode (logand number 7)))))

(defun sized (opcode size)
  "OPCODE, or the one before it, which does the same for bytes."
  (if (= size 1) (1- opcode) opcode))

(defun mov (to from &optional (size 8))
  (cond ((register-p from) (encode (sized #x89 size) from to size))
        ((memory-p from) (encode (sized #x8b size) to from size))
        ((and (register-p to) (<= 0 from #xffffffff))
         (encode-short #xb8 to nil)
         (emit-integer from 4))
        ((or (long-p from) (< size 8))
         (encode-immediate (sized #xc7 size) 0 to size from (min size 4)))
        (t (encode-short #xb8 to t)
           (emit-integer from 8))))

(defun arithmetic (name to from &optional (size 8))
  (let ((number (ecase name
                  (:add 0) (:or 1) (:add-with-carry 2) (:subtract-with-borrow 3) (:and 4)
                  (:subtract 5) (:xor 6) (:compare 7))))
    (cond ((register-p from) (encode (sized (+ (* number 8) 1) size) from to size))
          ((memory-p from) (encode (sized (+ (* number 8) 3) size) to from size))
          ((= size 1) (encode-immediate #x80 number to 1 from 1))
          ((byte-p from) (encode-immediate #x83 number to size from 1))
          (t (encode-immediate #x81 number to size from 4)))))

(defun cmp (a b &optional (size 8))
  (arithmetic :compare a b size))

(defun test (a b &optional (size 8))
  (cond ((register-p b) (encode (sized #x85 size) b a size))
        ((memory-p b) (encode (sized #x85 size) a b size))
        ((<= 0 b 255) (encode-immediate #xf6 0 a 1 b 1))
        (t (encode-immediate #xf7 0 a size b 4))))

(defun lea (to memory &optional (size 8))
  (encode #x8d to memory size))

(defun imul (to from &optional immediate)
  (cond ((null immediate) (encode #xfaf to from 8))
        ((byte-p immediate) (encode-immediate #x6b to from 8 immediate 1))
        (t (encode-immediate #x69 to from 8 immediate 4))))

(defun unary (name operand)
  (encode #xf7 (ecase name (:not 2) (:negate 3) (:mul 4) (:imul 5) (:div 6) (:idiv 7)) operand 8))

(defun shift (name operand count)
  "COUNT is an integer, or :CL."
  (let ((field (ecase name (:rotate-right 1) (:shift-left 4) (:shift-right 5)
                 (:shift-right-signed 7))))
    (case count
      (0)
      (1 (encode #xd1 field operand 8))
      (:cl (encode #xd3 field operand 8))
      (t (encode-immediate #xc1 field operand 8 count 1)))))

(defun load-extended (type to from)
  (ecase type
    ((:tagged :u64 :s64) (mov to from))
    (:u32 (mov to from 4))
    (:u8 (encode #xfb6 to from 4))
    (:u16 (encode #xfb7 to from 4))
    (:s8 (encode #xfbe to from 8))
    (:s16 (encode #xfbf to from 8))
    (:s32 (encode #x63 to from 8))
    ((:single :double) (float-instruction :load type to from))))

(defun push-operand (operand)
  (cond ((register-p operand) (encode-short #x50 operand nil))
        ((memory-p operand) (encode #xff 6 operand 4))
        ((byte-p operand) (emit-byte #x6a) (emit-integer operand 1))
        ((long-p operand) (emit-byte #x68) (emit-integer operand 4))
        (t (mov %scratch operand) (push-operand %scratch))))

(defun pop-operand (operand)
  (if (register-p operand) (encode-short #x58 operand nil) (encode #x8f 0 operand 4)))

(defun condition-code (name)
  (ecase name
    (:overflow 0) (:no-overflow 1) (:below 2) (:above-or-equal 3) (:equal 4) (:not-equal 5)
    (:below-or-equal 6) (:above 7) (:negative 8) (:not-negative 9) (:unordered 10)
    (:less 12) (:greater-or-equal 13) (:less-or-equal 14) (:greater 15)))

(defun jump-if (condition label)
  (add-span (condition-code condition) label 2))

(defun jump-unless (condition label)
  (add-span (logxor (condition-code condition) 1) label 2))

(defun jump (target)
  (if (label-p target) (add-span nil target 2) (encode #xff 4 target 4)))

(defun call (target)
  (cond ((label-p target) (emit-byte #xe8) (emit-reference target 0))
        (t (encode #xff 2 target 4))))

(defun move-if (condition to from)
  (encode (+ #xf40 (condition-code condition)) to from 8))

(defun plain (name)
  (dolist (byte (ecase name
                  (:return '(#xc3)) (:leave '(#xc9)) (:trap '(#xcc)) (:extend-sign '(#x48 #x99))))
    (emit-byte byte)))

(defun return-and-pop (bytes)
  (emit-byte #xc2)
  (emit-integer bytes 2))

(defun float-instruction (name format register operand)
  "An SSE instruction on scalars of FORMAT."
  (let ((scalar (if (eq format :double) #xf2 #xf3))
        (packed (and (eq format :double) #x66))
        (width (if (eq format :double) 8 4)))
    (flet ((with (opcode prefix &optional (size 4)) (encode opcode register operand size prefix)))
      (ecase name
        (:load (with #xf10 scalar)) (:store (with #xf11 scalar)) (:copy (with #xf28 nil))
        (:add (with #xf58 scalar)) (:multiply (with #xf59 scalar)) (:subtract (with #xf5c scalar))
        (:divide (with #xf5e scalar)) (:square-root (with #xf51 scalar))
        (:to-other-format (with #xf5a scalar)) (:from-word (with #xf2a scalar 8))
        (:truncate (with #xf2c scalar 8)) (:round (with #xf2d scalar 8))
        (:compare (with #xf2f packed)) (:compare-quietly (with #xf2e packed))
        (:and (with #xf54 nil)) (:xor (with #xf57 nil))
        (:from-bits (with #xf6e #x66 width)) (:to-bits (with #xf7e #x66 width))))))

(defun load-float-modes (memory) (encode #xfae 2 memory 4))
(defun store-float-modes (memory) (encode #xfae 3 memory 4))
