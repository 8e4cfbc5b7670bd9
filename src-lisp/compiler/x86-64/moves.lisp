;;;; From the allocator's locations to operands, and moving values between them.

(in-package "SB!VM")

(defun signed-word (integer)
  (let ((bits (logand integer #xffffffffffffffff)))
    (if (logbitp 63 bits) (- bits #x10000000000000000) bits)))

(defun immediate-word (object)
  "The bits of OBJECT, if they are the same in every image."
  (cond ((null object) (nil-word))
        ((integerp object)
         (and (<= most-negative-fixnum object most-positive-fixnum) (ash object +fixnum-shift+)))
        ((characterp object)
         (logior (ash (char-code object) +character-shift+) (type-code :character)))
        ((symbolp object) (static-symbol-word object))
        ((marker-constant-p object) (marker-word (marker-constant-name object)))
        ((single-float-p object)
         (signed-word (logior (ash (single-float-bits object) +single-float-shift+)
                              (type-code :single-float))))))

(defvar *layouts* '() "The layout references of this code object, one for each name.")

(defun layout-operand (name)
  (let ((reference (or (find name *layouts* :key #'layout-reference-name)
                       (first (push (make-layout-reference name) *layouts*)))))
    (memory (constant-number reference reference) 0)))

(defun object-operand (object)
  "An integer or a place that gives the tagged OBJECT."
  (cond ((immediate-word object))
        ((layout-reference-p object) (layout-operand (layout-reference-name object)))
        (t (when (lambda-node-p object)
             (function-entry object))
           (memory (constant-number object object) 0))))

(defun constant-operand (value)
  (let ((object (constant-object value)))
    (ecase (value-representation value)
      (:tagged (object-operand object))
      ((:signed :unsigned) (if (long-p object) object (signed-word object)))
      ;; Code that follows a failed check can ask for anything as a float.
      ((:single :double)
       (memory (data-label (cond ((single-float-p object) (single-float-bits object))
                                 ((double-float-p object) (double-float-bits object))
                                 (t 0)))
               0))
      (:thread %thread))))

(defun slot-displacement (value)
  (* (- +word-bytes+) (1+ (value-slot value))))

(defun operand (location)
  (cond ((integerp location) (svref *registers* location))
        ((constant-p location) (constant-operand location))
        (t (memory %rbp (slot-displacement location)))))

(defun same-place-p (a b)
  (or (eq a b)
      (and (memory-p a) (memory-p b) (eq (memory-base a) %rbp) (eq (memory-base b) %rbp)
           (= (memory-displacement a) (memory-displacement b)))))

(defun move (to from)
  "Copies a word between any two operands.  It may change the flags and the scratch register."
  (cond ((same-place-p to from))
        ((float-register-p to)
         (float-instruction (cond ((memory-p from) :load) ((float-register-p from) :copy)
                                  (t :from-bits))
                            :double to from))
        ((float-register-p from)
         (float-instruction (if (memory-p to) :store :to-bits) :double from to))
        ((and (register-p to) (eql from 0)) (arithmetic :xor to to 4))
        ((or (register-p to) (register-p from) (long-p from)) (mov to from))
        (t (mov %scratch from)
           (mov to %scratch))))

(defun move-all (moves)
  "Does each (to . from) of MOVES as if all at once."
  (let ((pending '()) (constants '()))
    (dolist (move moves)
      (let ((from (cdr move)))
        (cond ((same-place-p (car move) from))
              ((or (register-p from) (and (memory-p from) (eq (memory-base from) %rbp)))
               (push (cons (car move) from) pending))
              (t (push move constants)))))
    (loop while pending
          do (let ((ready (find-if (lambda (move)
                                     (not (find (car move) pending :key #'cdr
                                                                   :test #'same-place-p)))
                                   pending)))
               (cond ((null ready)
                      ;; Only cycles are left.  The scratch register opens one.
                      (let ((from (cdr (first pending))))
                        (move %scratch from)
                        (dolist (move pending)
                          (when (same-place-p (cdr move) from)
                            (setf (cdr move) %scratch)))))
                     ((and (memory-p (car ready)) (memory-p (cdr ready)))
                      (move %float-scratch (cdr ready))
                      (move (car ready) %float-scratch))
                     (t (move (car ready) (cdr ready))))
               (setf pending (delete ready pending))))
    (loop for (to . from) in constants do (move to from))))

(defun in-scratch (operand)
  (move %scratch operand)
  %scratch)

(defun short-operand (operand)
  "OPERAND, or a place that holds it if it is an integer too wide for an instruction."
  (if (and (integerp operand) (not (long-p operand)))
      (memory (data-label operand) 0)
      operand))

(defun stored-operand (operand)
  "OPERAND, or a place that holds it if it is an integer."
  (if (integerp operand) (memory (data-label operand) 0) operand))

(defun thread-slot (name)
  (memory %thread (thread-slot-offset name)))

(defun buffer-slot (index)
  (memory %thread (+ (argument-buffer-offset) (* +word-bytes+ index))))

(defun object-slot (register kind slot)
  (memory register (slot-offset kind slot)))
