;;;; A sampling profiler.  The runtime records return addresses (runtime/src/profiler.rs has the
;;;; format), and they are turned into names here when sampling stops.

(in-package "SB!SPROF")

(define-exports #:sb!sprof
  #:with-profiling #:start-profiling #:stop-profiling #:reset #:report #:*sample-interval*
  #:*max-samples*)

(defvar *sample-interval* 0.01 "The seconds of processor time from one sample to the next.")
(defvar *max-samples* 50000 "How many samples one period of profiling takes at most.")

(defconstant +words-per-sample+ 64 "What the buffer allows for a sample, on average.")
(defconstant +first-sample+ 3)

(deftype sample-buffer () '(simple-array (unsigned-byte 64) (*)))
(declaim (type (or null sample-buffer) *buffer*))
(defglobal *buffer* nil "The latest buffer, which stays in case another thread is still writing.")
(defglobal *sampling-p* nil)
(defglobal *stacks* '() "For each sample, the names of its functions, innermost first.")

(defun start-profiling (&key (max-samples *max-samples*) (mode :cpu)
                             (sample-interval *sample-interval*))
  "Starts to sample all threads, by the processor time that they use."
  (declare (type (integer 1 10000000) max-samples) (type (member :cpu) mode)
           (type (real (0) 1000) sample-interval) (ignorable mode))
  (stop-profiling)
  ;; A vector of this size is a large object, and those never move.
  (let ((buffer (make-array (max 65536 (* max-samples +words-per-sample+))
                            :element-type '(unsigned-byte 64) :initial-element 0)))
    (replace buffer (list +first-sample+ (length buffer) max-samples))
    (setq *buffer* buffer *sampling-p* t)
    (%runtime-call :profile (%vector-address buffer) (ceiling (* sample-interval 1000000)))
    (values)))

(defun name-at (address names)
  "A list of the name of the function at ADDRESS, or NIL if backtraces do not show one there."
  (multiple-value-bind (name found-p) (gethash address names)
    (if found-p
        name
        (setf (gethash address names)
              (let ((frame (and (typep address 'index) (frame-at 0 address))))
                (and frame (not (eq (frame-role frame) :hidden)) (list (frame-name frame))))))))

(defun sample-stack (buffer start names)
  (declare (type sample-buffer buffer) (type index start))
  (let ((pc (aref buffer (+ start 1))))
    (or (append (if (zerop pc) '(:runtime) (name-at pc names))
                ;; The frame pointers skip the caller of a function that has no frame.
                (and (plusp pc) (before-frame-p pc) (name-at (1- (aref buffer (+ start 2))) names))
                (loop for index from (+ start 3) below (+ start (aref buffer start))
                      append (name-at (1- (aref buffer index)) names)))
        '(:runtime))))

(defun stop-profiling ()
  "Stops sampling, and adds the samples to those that REPORT describes."
  (when (shiftf *sampling-p* nil)
    (%runtime-call :profile 0 0)
    (loop with names = (make-hash-table)
          for start = +first-sample+ then (+ start (aref *buffer* start))
          while (and (< start (length *buffer*)) (plusp (aref *buffer* start)))
          do (push (sample-stack *buffer* start names) *stacks*)))
  (values))

(defun reset ()
  "Stops sampling, and drops the samples."
  (stop-profiling)
  (setq *stacks* '())
  (values))

(defun forget-profile ()
  (reset)
  (setq *buffer* nil))

(add-reset-hook :save 'forget-profile)

;;;; Reports

(defun function-label (name)
  (if (eq name :runtime)
      "[runtime or C]"
      (let ((*print-pretty* nil) (*print-readably* nil) (*print-length* nil) (*print-level* nil))
        (prin1-to-string name))))

(defun tally (key-function stacks)
  "A table of how many of STACKS have each key among the list that KEY-FUNCTION gives."
  (let ((table (make-hash-table :test 'equal)))
    (dolist (stack stacks table)
      (dolist (key (funcall key-function stack))
        (incf (gethash key table 0))))))

(defun write-flat-report (stacks max min-percent stream)
  (let ((count (length stacks))
        (own (tally (lambda (stack) (list (first stack))) stacks))
        (total (tally (lambda (stack) (remove-duplicates stack :test #'equal)) stacks)))
    (flet ((percent (part) (/ (* 100.0 part) count)))
      (format stream "~&~D sample~:P~%   Self      %   Total      %  Function~%" count)
      (loop for name in (stable-sort (sort (loop for name being the hash-keys of total collect name)
                                           #'> :key (lambda (name) (gethash name total)))
                                     #'> :key (lambda (name) (gethash name own 0)))
            for self = (gethash name own 0)
            for all = (gethash name total)
            repeat (or max (hash-table-count total))
            while (>= (percent self) (or min-percent 0))
            do (format stream "~7D ~6,1F ~7D ~6,1F  ~A~%"
                       self (percent self) all (percent all) (function-label name))))))

(defun write-folded-stacks (stacks stream)
  (flet ((line (stack)
           (list (format nil "~{~A~^;~}"
                         (loop for name in (reverse stack)
                               collect (substitute-if #\_ (lambda (character)
                                                            (find character '(#\; #\Newline)))
                                                      (function-label name)))))))
    (let ((table (tally #'line stacks)))
      (dolist (line (sort (loop for line being the hash-keys of table collect line) #'string<))
        (format stream "~&~A ~D~%" line (gethash line table))))))

(defun report (&key (type :flat) max min-percent (stream *standard-output*))
  "Stops sampling, and describes the samples.  TYPE is :FLAT for a table of at most MAX functions
that have MIN-PERCENT of the time, or :FOLDED for a line to each stack, as flame graphs take."
  (declare (type (member :flat :folded nil) type) (type (or null index) max)
           (type (or null real) min-percent))
  (stop-profiling)
  (case type
    (:flat (write-flat-report *stacks* max min-percent stream))
    (:folded (write-folded-stacks *stacks* stream)))
  (values))

(defun samples-wanted-p ()
  (and (plusp (aref *buffer* 2)) (< (aref *buffer* 0) (aref *buffer* 1))))

(defun call-with-profiling (function &key (max-samples *max-samples*) (mode :cpu) (reset t) loop
                                          (sample-interval *sample-interval*) report)
  (declare (type (member :flat :folded nil) report))
  (when reset
    (reset))
  (start-profiling :max-samples max-samples :mode mode :sample-interval sample-interval)
  (multiple-value-prog1 (unwind-protect (if loop
                                            (loop do (funcall function) while (samples-wanted-p))
                                            (funcall function))
                          (stop-profiling))
    (report :type report)))

(defmacro with-profiling ((&rest options &key max-samples mode reset loop sample-interval report)
                          &body body)
  "Samples BODY, after dropping earlier samples unless RESET is false.  With LOOP it is run again
until there are MAX-SAMPLES.  REPORT, unless NIL, is the type of a report to print."
  (declare (ignore max-samples mode reset loop sample-interval report))
  `(call-with-profiling (lambda () ,@body) ,@options))
