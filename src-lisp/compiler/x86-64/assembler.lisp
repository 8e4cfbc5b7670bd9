;;;; A buffer of machine code, with labels and constants.
;;;;
;;;; Jumps and padding have no size while code is written: they are kept beside the bytes, as spans.
;;;; At the end every jump starts short, and those that do not reach are made long until all do.

(in-package "SB!VM")

(defstruct (label (:constructor make-label ()) (:copier nil))
  "A place in the code: so many bytes and so many spans from the start."
  (bytes -1 :type fixnum)
  (spans 0 :type fixnum))

(defstruct (span (:constructor make-span (bytes condition target size)) (:copier nil))
  "A jump to TARGET, or, without one, padding up to a multiple of 16."
  (bytes 0 :type fixnum :read-only t)
  (condition nil :type (or null fixnum) :read-only t)
  (target nil :type (or null label) :read-only t)
  (size 0 :type fixnum))

(defstruct (assembly (:constructor make-assembly ()) (:copier nil))
  (bytes (make-array 256 :element-type '(unsigned-byte 8) :initial-element 0)
   :type (simple-array (unsigned-byte 8) (*)))
  (length 0 :type fixnum)
  (spans '() :type list)
  (span-count 0 :type fixnum)
  ;; For each 32-bit displacement: (label after it, bytes to the instruction's end . target).
  ;; A target is a label or the number of a constant.
  (references '() :type list)
  (constants '() :type list)
  (constant-numbers (make-hash-table) :type hash-table)
  (data '() :type list)                 ; (bits . label) for each word that follows the code
  (offsets #() :type simple-vector))    ; the total size of the spans before each span

(defvar *assembly*)
(declaim (type assembly *assembly*))

(defun emit-byte (byte)
  (let* ((assembly *assembly*)
         (length (assembly-length assembly)))
    (when (= length (length (assembly-bytes assembly)))
      (setf (assembly-bytes assembly)
            (replace (make-array (* 2 length) :element-type '(unsigned-byte 8) :initial-element 0)
                     (assembly-bytes assembly))))
    (setf (aref (assembly-bytes assembly) length) byte
          (assembly-length assembly) (1+ length))))

(defun emit-integer (integer bytes)
  (dotimes (index bytes)
    (emit-byte (logand integer 255))
    (setf integer (ash integer -8))))

(defun place-label (label)
  (setf (label-bytes label) (assembly-length *assembly*)
        (label-spans label) (assembly-span-count *assembly*))
  label)

(defun here ()
  (place-label (make-label)))

(defun add-span (condition target size)
  (push (make-span (assembly-length *assembly*) condition target size) (assembly-spans *assembly*))
  (incf (assembly-span-count *assembly*)))

(defun align-code ()
  (add-span nil nil 0))

(defun emit-reference (target trailing)
  "Emits the displacement to TARGET from the end of an instruction with TRAILING bytes to come."
  (emit-integer 0 4)
  (push (list* (here) trailing target) (assembly-references *assembly*)))

(defun constant-number (key object)
  "The number of the constant known by KEY, which is OBJECT if it is new."
  (let ((table (assembly-constant-numbers *assembly*)))
    (or (gethash key table)
        (progn (push object (assembly-constants *assembly*))
               (setf (gethash key table) (hash-table-count table))))))

(defun data-label (bits)
  "The label of a word that holds BITS."
  (cdr (or (loop for entry in (assembly-data *assembly*)
                 repeat 64
                 when (eql (car entry) bits) return entry)
           (first (push (cons bits (make-label)) (assembly-data *assembly*))))))

(defun label-offset (label)
  (+ (label-bytes label) (svref (assembly-offsets *assembly*) (label-spans label))))

(defun size-spans (spans)
  (let ((offsets (make-array (1+ (length spans)) :initial-element 0))
        (growing t))
    (setf (assembly-offsets *assembly*) offsets)
    (loop while growing
          do (setf growing nil)
             (loop with total = 0
                   for span in spans
                   for index from 1
                   do (unless (span-target span)
                        (setf (span-size span) (mod (- (+ (span-bytes span) total)) 16)))
                      (setf (svref offsets index) (incf total (span-size span))))
             (loop for span in spans
                   for index from 1
                   when (and (span-target span) (= (span-size span) 2)
                             (not (<= -128
                                      (- (label-offset (span-target span))
                                         (+ (span-bytes span) (svref offsets index)))
                                      127)))
                     do (setf (span-size span) (if (span-condition span) 6 5)
                              growing t)))))

(defparameter *no-operations*
  #(() (#x90) (#x66 #x90) (#x0f #x1f 0) (#x0f #x1f #x40 0) (#x0f #x1f #x44 0 0)
    (#x66 #x0f #x1f #x44 0 0) (#x0f #x1f #x80 0 0 0 0) (#x0f #x1f #x84 0 0 0 0 0))
  "An instruction of each length that does nothing.")

(defun store-integer (integer bytes code position)
  (dotimes (index bytes)
    (setf (aref code (+ position index)) (logand integer 255)
          integer (ash integer -8))))

(defun store-span (span code position)
  (let ((size (span-size span))
        (condition (span-condition span)))
    (flet ((store-bytes (bytes) (replace code bytes :start1 position)))
      (if (span-target span)
          (let ((width (if (= size 2) 1 4)))
            (store-bytes (cond ((= size 2) (list (if condition (+ #x70 condition) #xeb)))
                               (condition (list #x0f (+ #x80 condition)))
                               (t '(#xe9))))
            (store-integer (- (label-offset (span-target span)) position size) width
                           code (+ position (- size width))))
          (store-bytes (append (svref *no-operations* (min size 8))
                               (svref *no-operations* (max 0 (- size 8)))))))))

(defun constant-offset (number)
  "The offset of a constant from the first instruction."
  (let ((fixed (kind-fixed-words (find-kind :code))))
    (- (* +word-bytes+ (+ fixed number))
       (aligned-bytes (* +word-bytes+
                         (+ fixed (hash-table-count (assembly-constant-numbers *assembly*))))))))

(defun finish-assembly ()
  "The finished code, as a vector of octets.  Labels have offsets from here on."
  (when (assembly-data *assembly*)
    (align-code)
    (loop for (bits . label) in (reverse (assembly-data *assembly*))
          do (place-label label)
             (emit-integer bits 8)))
  (let ((spans (reverse (assembly-spans *assembly*)))
        (bytes (assembly-bytes *assembly*))
        (from 0)
        (to 0))
    (size-spans spans)
    (let ((code (make-array (label-offset (here)) :element-type '(unsigned-byte 8)
                                                  :initial-element 0))
          (first-constant (constant-offset 0)))
      (flet ((copy-to (end)
               (replace code bytes :start1 to :start2 from :end2 end)
               (incf to (- end from))
               (setf from end)))
        (dolist (span spans)
          (copy-to (span-bytes span))
          (store-span span code to)
          (incf to (span-size span)))
        (copy-to (assembly-length *assembly*)))
      (loop for (label trailing . target) in (assembly-references *assembly*)
            for end = (label-offset label)
            do (store-integer (- (if (label-p target)
                                     (label-offset target)
                                     (+ first-constant (* +word-bytes+ target)))
                                 end trailing)
                              4 code (- end 4)))
      code)))
