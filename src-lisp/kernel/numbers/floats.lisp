;;;; The parts of floats, and the traps of floating-point arithmetic.
;;;;
;;;; The hardware traps inline arithmetic.  A result that software computes, here or in the runtime,
;;;; goes through SIGNAL-FLOAT-EXCEPTION, which obeys the same masks.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:call-with-float-traps-masked)
(define-exports #:sb!ext #:with-float-traps-masked)

(defun float-trap-mask (trap)
  "The bit of the MXCSR register that masks TRAP."
  (ecase trap
    (:invalid #x80)
    (:denormalized-operand #x100)
    (:divide-by-zero #x200)
    (:overflow #x400)
    (:underflow #x800)
    (:inexact #x1000)))

(defun signal-float-exception (trap operation operands)
  "Signals the error for TRAP, or returns if it is masked."
  (unless (logtest (%float-modes) (float-trap-mask trap))
    (error (ecase trap
             (:invalid 'floating-point-invalid-operation)
             (:divide-by-zero 'division-by-zero)
             (:overflow 'floating-point-overflow)
             (:underflow 'floating-point-underflow))
           :operation operation :operands operands)))

(defvar *underflow-masked* nil "Whether a program has asked safe code not to signal underflow.")

(defun call-with-float-traps-masked (traps function)
  "Calls FUNCTION with the list of TRAPS masked."
  (declare (type list traps) (type function function))
  (let* ((saved (logand (%float-modes) #xFFFF))
         (modes saved)
         (*underflow-masked* (or *underflow-masked* (member :underflow traps))))
    (dolist (trap traps)
      (setq modes (logior modes (float-trap-mask trap))))
    (unwind-protect (progn (setf (%float-modes) modes)
                           (funcall function))
      (setf (%float-modes) saved))))

(defmacro with-float-traps-masked ((&rest traps) &body body)
  "Runs BODY so that each of TRAPS gives its IEEE result in place of an error.  The traps are
:INVALID, :DIVIDE-BY-ZERO, :OVERFLOW, :UNDERFLOW, :INEXACT and :DENORMALIZED-OPERAND."
  `(call-with-float-traps-masked ',traps (lambda () ,@body)))

(defun float-radix (float)
  "The base of FLOAT's representation, which is 2."
  (if (floatp float) 2 (signal-type-error float 'float)))

(declaim (ftype (function (float) (values (integer 0 53) &optional)) float-digits float-precision))
(defun float-digits (float)
  "How many bits the significands of FLOAT's format have."
  (if (single-float-p float) 24 53))

(defun float-precision (float)
  "How many significant bits FLOAT has."
  (integer-length (values (integer-decode-float float))))

(declaim (ftype (function (float) (values boolean &optional)) float-sign-set-p))
(defun float-sign-set-p (float)
  (if (single-float-p float)
      (>= (single-float-bits float) #x80000000)
      (= (%word-right (double-float-bits float) 63) 1)))

(declaim (ftype (function (float &optional float) (values float &optional)) float-sign))
(defun float-sign (float &optional (magnitude (if (single-float-p float) 1f0 1d0)))
  "MAGNITUDE, one by default, with the sign of FLOAT."
  (if (eq (float-sign-set-p float) (float-sign-set-p magnitude))
      magnitude
      (generic-negate magnitude)))

(declaim (ftype (function (float)
                          (values (unsigned-byte 53) (integer -1074 971) (integer -1 1) &optional))
                integer-decode-float))
(defun integer-decode-float (float)
  "The significand, the power of two and the sign whose product is FLOAT, all as integers."
  (require-finite float 'integer-decode-float)
  (multiple-value-bind (significand exponent)
      (if (single-float-p float)
          (decode-float-bits (single-float-bits float) 'single-float)
          (let ((field (%word-and (%word-right (double-float-bits float) 52) #x7FF))
                (fraction (%word-and (double-float-bits float) #xFFFFFFFFFFFFF)))
            (if (= field 0)
                (values fraction -1074)
                (values (+ fraction #x10000000000000) (- field 1075)))))
    (values significand (if (eq significand 0) 0 exponent) (if (float-sign-set-p float) -1 1))))

(defun decode-float (float)
  "FLOAT's significand scaled to at least 1/2 and below 1, its power of two, and its sign."
  (multiple-value-bind (significand exponent) (integer-decode-float float)
    (let ((length (integer-length significand)))
      (values (/ (float significand float) (float (ash 1 length) float))
              (+ exponent length)
              (float-sign float)))))

(declaim (ftype (function (float integer) (values float &optional)) scale-float))
(defun scale-float (float integer)
  "FLOAT times two to the power INTEGER."
  (cond ((and (double-float-p float) (typep integer '(integer -1022 1023)))
         (* float (make-double-float (%word-left (+ integer 1023) 52))))
        ((and (single-float-p float) (typep integer '(integer -126 127)))
         (* float (make-single-float (ash (+ integer 127) 23))))
        ((not (float-finite-p float)) float)
        (t (multiple-value-bind (result exception)
               ;; A step of 2200 takes every float out of range.
               (rational-to-float (* (float-to-rational float)
                                     (expt 2 (max -2200 (min integer 2200))))
                                  (format-of-float float))
             (when exception
               (signal-float-exception exception 'scale-float (list float integer)))
             (float-sign float result)))))
