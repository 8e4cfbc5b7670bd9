;;;; The calls in progress, as the frame pointers and the debug information tell them.
;;;;
;;;; Each frame starts with the caller's frame pointer and the address to return to.  That address
;;;; gives the caller's code object, and so its name, its line and where its variables are.  A FRAME
;;;; is good only until the call that it describes returns.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:stack-frames #:interrupted-frames #:frame-name #:frame-lambda-list #:frame-variables
  #:frame-source-location #:frame-call #:print-frame #:print-frames #:function-description)

(defstruct (stack-frame (:copier nil) (:predicate nil))
  (pointer 0 :type index :read-only t)
  (debug-info #() :type simple-vector :read-only t)
  ;; The entry for this function in the debug information, and an offset inside the call.
  (function #() :type simple-vector :read-only t)
  (offset 0 :type fixnum :read-only t))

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
  (svref (stack-frame-function frame) 0))

(defun frame-lambda-list (frame)
  "The lambda list of the function that FRAME is a call to."
  (svref (stack-frame-function frame) 3))

(defun routine-frame-p (frame)
  "Whether FRAME belongs to a routine that compiled code calls without the source saying so."
  (member (frame-name frame) '(support-routine float-support-routine allocate-routine
                               foreign-routine call-with-exit call-with-cleanup)))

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
        (frames '()))
    (loop (let ((caller (%memory-ref :u64 pointer 0))
                (return-address (%memory-ref :u64 pointer 8)))
            (unless (and (plusp count) (< pointer caller) (<= caller (- base 16))
                         (zerop (logand caller 7)) (typep return-address '(and index (not bit))))
              (return (nreverse frames)))
            (let ((frame (calling-frame pointer caller return-address)))
              (when (and frame (not (routine-frame-p frame)))
                (push frame frames)
                (decf count)))
            (setq pointer caller)))))

(defun signalling-name-p (name)
  "Whether NAME is, or is local to, one of the functions that lead from a fault to the debugger."
  (if (consp name)
      (signalling-name-p (car (last name)))
      (member name '(invoke-debugger error cerror break signal-with-innermost-restarts
                     signal-type-error signal-index-error signal-argument-count-error
                     signal-division-by-zero signal-program-error signal-cell-error
                     signal-unbound-variable signal-undefined-function check-type-failure
                     assertion-failure handle-fault handle-poll handle-heap-exhaustion
                     signal-interactive-interrupt))))

(defun interrupted-frames (count)
  "At most COUNT frames, from the one that signalled the latest error outward."
  (flet ((signalling-p (frame) (signalling-name-p (frame-name frame))))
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
  "The lambda list of FUNCTION, whether that is known, and the file and line where it starts."
  (let ((frame (frame-at 0 (%function-entry function))))
    (if frame
        (multiple-value-bind (file line) (frame-source-location frame)
          (values (frame-lambda-list frame) t file line))
        (values nil nil nil nil))))

(defun frame-variables (frame)
  "An alist of the names and values of the variables that FRAME still holds."
  (let ((table (svref (stack-frame-function frame) 4))
        (offset (stack-frame-offset frame)))
    (loop for index from 0 below (length table) by 5
          when (and (<= (svref table (+ index 3)) offset) (< offset (svref table (+ index 4))))
            collect (let ((address (the index (+ (stack-frame-pointer frame)
                                                 (svref table (+ index 2))))))
                      (cons (svref table index)
                            (ecase (svref table (1+ index))
                              (:tagged (%memory-ref :tagged address 0))
                              (:signed (%memory-ref :s64 address 0))
                              (:unsigned (%memory-ref :u64 address 0))
                              (:single (%memory-ref :single address 0))
                              (:double (%memory-ref :double address 0))))))))

(defun frame-call (frame)
  "A list of the name and the required arguments of FRAME, with #:? for each one that is gone."
  (let ((variables (frame-variables frame)))
    (cons (frame-name frame)
          (loop for parameter in (frame-lambda-list frame)
                until (member parameter lambda-list-keywords)
                collect (cdr (or (assoc parameter variables) '(nil . #:?)))))))

(defun print-frame (frame number stream)
  "Writes a line to STREAM for FRAME, which has this NUMBER in its backtrace."
  (format stream "~&~3D: " number)
  (let ((text (handler-case (let ((*print-gensym* nil) (*print-length* 8) (*print-level* 3))
                              (format-briefly nil "(~{~S~^ ~})" (frame-call frame)))
                (serious-condition () (format nil "(~S ...)" (frame-name frame))))))
    (write-string text stream :end (min (length text) 200))
    (when (> (length text) 200)
      (write-string "...)" stream)))
  (multiple-value-bind (file line) (frame-source-location frame)
    (when file
      (format stream " at ~A~@[:~D~]" file line)))
  (terpri stream))

(defun print-frames (frames stream &optional (first-number 0))
  "Writes a numbered line to STREAM for each of FRAMES."
  (loop for frame in frames
        for number from first-number
        do (print-frame frame number stream)))
