;;;; The calls in progress, as the frame pointers and the debug information tell them.
;;;;
;;;; Each frame starts with the caller's frame pointer and the address to return to.  That address
;;;; gives the caller's code object, and so its name, its line and where its variables are.  A FRAME
;;;; is good only until the call that it describes returns.
;;;;
;;;; A function of the system can declare a FRAME-ROLE, which holds for those inside it too:
;;;;
;;;;   :HIDDEN      compiled code calls it without the source saying so; it is never shown
;;;;   :SIGNALLING  it leads from an error to the debugger, which starts at its caller
;;;;   :FAULT       the same, but its caller has stopped between two calls
;;;;   :DRIVER      it runs the program's top-level forms, so a short report ends there

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:stack-frames #:interrupted-frames #:frame-name #:frame-lambda-list #:frame-variables
  #:frame-source-location #:frame-call #:print-frame #:print-frames #:function-description
  #:frame-call-text #:frame-at #:frame-role #:before-frame-p)

(defstruct (stack-frame (:copier nil) (:predicate nil))
  (pointer 0 :type index :read-only t)
  (debug-info #() :type simple-vector :read-only t)
  ;; The entry for this function in the debug information, and an offset inside the call.
  (function #() :type simple-vector :read-only t)
  (offset 0 :type fixnum :read-only t)
  (callee 0 :type index)                ; the frame that it has called, where its registers may be
  ;; The body of a CATCH or the like has a frame of its own.  This is the one around it.
  (outer nil :type (or null stack-frame))
  (calling-p t :type boolean))          ; false if it has stopped at a fault

(defun whole-frame (frame)
  (if (stack-frame-outer frame) (whole-frame (stack-frame-outer frame)) frame))

(defun guarded-frame-p (frame)
  (eq (svref (stack-frame-function frame) 3) :guarded))

(defun frame-at (pointer address)
  "The frame at POINTER for the instruction at ADDRESS, or NIL if that is not in a Lisp function."
  (declare (type index pointer address))
  (let* ((code (%runtime-call :code-containing address))
         (debug-info (and code (%code-debug-info code))))
    (when (simple-vector-p debug-info)
      (let ((offset (- address
                       (logandc2 (%object-bits code) +pointer-tag-mask+)
                       (* +word-bytes+ (%header-extra code)))))
        (loop for index from 2 below (length debug-info)
              for function = (svref debug-info index)
              when (and (<= (svref function 1) offset) (< offset (svref function 2)))
                return (make-stack-frame :pointer pointer :debug-info debug-info
                                         :function function :offset offset))))))

(defun frame-name (frame)
  "The name of the function that FRAME is a call to."
  (svref (stack-frame-function (whole-frame frame)) 0))

(defun frame-lambda-list (frame)
  "The lambda list of the function that FRAME is a call to."
  (let ((whole (whole-frame frame)))
    (and (not (guarded-frame-p whole)) (svref (stack-frame-function whole) 3))))

(defun frame-role (frame)
  "What a FRAME-ROLE declaration says of the function that FRAME is a call to, or NIL."
  (svref (stack-frame-function frame) 5))

(defun before-frame-p (address)
  "Whether no instruction from the start of the Lisp function at ADDRESS up to there makes a frame."
  (declare (type index address))
  (let* ((frame (frame-at 0 address))
         (octets (and frame (- (stack-frame-offset frame) (svref (stack-frame-function frame) 1)))))
    (and frame
         ;; These are the octets of PUSH RBP and MOV RBP, RSP.
         (loop for at of-type index from (- address octets) below address
               never (member (%memory-ref :u32 at 0) '(#xE5894855 #xEC8B4855))))))

(defun calling-frame (pointer caller return-address)
  "The frame at CALLER, which called the function whose frame is at POINTER."
  (declare (type index pointer caller return-address))
  (let ((frame (frame-at caller (1- return-address))))
    ;; The trampoline has no frame.  Its return address lies above the support call's operands.
    (if (and frame (eq (frame-name frame) 'symbol-trampoline))
        (frame-at caller (1- (%memory-ref :u64 pointer (* 5 +word-bytes+))))
        frame)))

(declaim (ftype (function (index) (values list &optional)) stack-frames interrupted-frames))
(defun stack-frames (count)
  "At most COUNT frames, from this function's caller outward."
  (let ((pointer (%frame-pointer))
        (base (%thread-ref :stack-base))
        (frames '())
        (inner nil)
        (faulted nil))
    (loop (let ((caller (%memory-ref :u64 pointer 0))
                (return-address (%memory-ref :u64 pointer 8)))
            (unless (and (or inner (plusp count)) (< pointer caller) (<= caller (- base 16))
                         (zerop (logand caller 7)) (typep return-address '(and index (not bit))))
              (return (nreverse frames)))
            (let ((frame (calling-frame pointer caller return-address)))
              (when (and frame (not (eq (frame-role frame) :hidden)))
                (setf (stack-frame-callee frame) pointer
                      (stack-frame-calling-p frame)
                      (not (shiftf faulted (eq (frame-role frame) :fault))))
                (cond (inner (setf (stack-frame-outer inner) frame))
                      (t (push frame frames)
                         (decf count)))
                (setq inner (and (guarded-frame-p frame) frame))))
            (setq pointer caller)))))

(defun interrupted-frames (count)
  "At most COUNT frames, from the one that signalled the latest error outward."
  (flet ((signalling-p (frame) (member (frame-role frame) '(:signalling :fault))))
    (let* ((all (stack-frames (+ count 40)))
           (frames (member-if-not #'signalling-p (or (member-if #'signalling-p all) all))))
      (ldiff frames (nthcdr count frames)))))

;;;; What a frame knows

(defun frame-source-location (frame)
  "The file, line and column of the call that FRAME is making.  Each may be NIL."
  (let ((table (svref (stack-frame-debug-info frame) 1))
        (index 0) (offset 0) (line 0) (column nil))
    (flet ((next (signed)
             (do ((value 0) (shift 0) (octet 128))
                 ((< octet 128) (if (and signed (>= octet 64)) (- value (ash 1 shift)) value))
               (setq octet (aref table index))
               (incf value (ash (logand octet 127) shift))
               (incf shift 7)
               (incf index))))
      (loop while (and (< index (length table))
                       (<= (incf offset (next nil)) (stack-frame-offset frame)))
            do (incf line (next t))
               (setq column (next nil))))
    (values (svref (stack-frame-debug-info frame) 0) (and (plusp line) line)
            (and (plusp line) column))))

(defun function-description (function)
  "The lambda list of FUNCTION, whether that is known, and the file, line and column of its start."
  (let ((frame (frame-at 0 (%function-entry function))))
    (if frame
        (multiple-value-bind (file line column) (frame-source-location frame)
          (values (frame-lambda-list frame) t file line column))
        (values nil nil nil nil nil))))

(defun read-variable-at (address representation)
  (declare (type index address))
  (ecase representation
    (:tagged (%memory-ref :tagged address 0))
    (:cell (%cell-value (%memory-ref :tagged address 0)))
    (:signed (%memory-ref :s64 address 0))
    (:unsigned (%memory-ref :u64 address 0))
    (:single (%memory-ref :single address 0))
    (:double (%memory-ref :double address 0))))

(defun own-bindings (frame)
  (let ((table (svref (stack-frame-function frame) 4))
        (offset (stack-frame-offset frame)))
    (loop for index from 0 below (length table) by 5
          for place = (svref table (+ index 2))
          for address = (if (plusp place)
                            (- (stack-frame-callee frame) place)
                            (+ (stack-frame-pointer frame) place))
          for representation
            = (cond ((not (and (<= (svref table (+ index 3)) offset)
                               (< offset (svref table (+ index 4)))))
                     nil)
                    ((eq (svref table (1+ index)) :home)
                     (prog1 (nth (read-variable-at address :unsigned) *home-representations*)
                       (incf address +word-bytes+)))
                    ((stack-frame-calling-p frame) (svref table (1+ index))))
          when representation
            collect (cons (svref table index) (read-variable-at address representation)))))

(defun frame-bindings (frame)
  "An alist of the variables that FRAME holds, outermost first.  A name may be bound twice."
  (and frame (append (frame-bindings (stack-frame-outer frame)) (own-bindings frame))))

(defun frame-variables (frame)
  "An alist of the names and values of the variables that FRAME still holds."
  (remove-duplicates (frame-bindings frame) :key #'car))

(defun frame-call (frame)
  "A list of the name and the arguments of FRAME, with #:? for each positional one that is gone."
  (let ((bindings (frame-bindings frame)) (section nil))
    (cons (frame-name frame)
          (loop for parameter in (frame-lambda-list frame)
                for name = (if (consp parameter) (second (first parameter)) parameter)
                for binding = (assoc name bindings)
                append (cond ((member name lambda-list-keywords) (setq section name) '())
                             ((member section '(nil &optional))
                              (list (if binding (cdr binding) '#:?)))
                             ((null binding) '())
                             ((eq section '&key)
                              (list (if (consp parameter) (caar parameter) (keywordify name))
                                    (cdr binding)))
                             ((proper-list-length (cdr binding))
                              (return (append arguments (cdr binding)))))
                  into arguments
                finally (return arguments)))))

(defun frame-call-text (frame)
  "The call that FRAME is, as a line of bounded length."
  (let ((text (handler-case (let ((*print-gensym* nil) (*print-pretty* nil)
                                  (*print-length* 8) (*print-level* 3))
                              (format-briefly nil "(~{~S~^ ~})" (frame-call frame)))
                (serious-condition () (format nil "(~S ...)" (frame-name frame))))))
    (if (> (length text) 200) (concatenate 'string (subseq text 0 200) "...)") text)))

(defun print-frame (frame number stream)
  "Writes a line to STREAM for FRAME, which has this NUMBER in its backtrace."
  (format stream "~&~3D: ~A" number (frame-call-text frame))
  (multiple-value-bind (file line) (frame-source-location frame)
    (when file
      (format stream " at ~A~@[:~D~]" file line)))
  (terpri stream))

(defun print-frames (frames stream &optional (first-number 0))
  "Writes a numbered line to STREAM for each of FRAMES."
  (loop for frame in frames
        for number from first-number
        do (print-frame frame number stream)))
