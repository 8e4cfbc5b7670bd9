;;;; Calls to C under the System V convention, and memory in the frame.
;;;;
;;;; FOREIGN-ROUTINE does all that leaving Lisp takes, and then calls a thunk of the call site's
;;;; own, which does what depends on the signature.  The thunk finds the C function in RBX, and the
;;;; arguments that belong on the stack at R12.

(in-package "SB!VM")

(defconstant +c-integer-registers+ 6)
(defconstant +c-float-registers+ 8)

(defun emit-c-thunk (float-count stack-words)
  ;; A variadic function is told how many float registers hold arguments.
  (move %rax float-count)
  (cond ((zerop stack-words) (jump %rbx))
        (t (start-frame)
           (when (oddp stack-words)
             (push-operand 0))
           (loop for index from (1- stack-words) downto 0
                 do (push-operand (memory %r12 (* index +word-bytes+))))
           (call %rbx)
           (plain :leave)
           (plain :return))))

(define-operation :call-c (function &rest arguments)
    (:effects :write :result #'foreign-result-register :clobbers :all :frame-p t
     :hints (cons +rbx+ *foreign-registers*))
  (let ((moves (list (cons %rbx function))) (stacked '()) (integers 0) (floats 0))
    (loop for argument in arguments
          for value in (rest (value-arguments instruction))
          for register = (if (float-representation-p (value-representation value))
                             (and (< floats +c-float-registers+) (+ +xmm0+ (1- (incf floats))))
                             (and (< integers +c-integer-registers+)
                                  (nth (1- (incf integers)) *foreign-registers*)))
          do (if register (push (cons (operand register) argument) moves) (push argument stacked)))
    (dolist (argument stacked)
      (push-operand (if (float-register-p argument) (in-scratch argument) argument)))
    (move-all moves)
    (when stacked
      (mov %r12 %rsp))
    (lea %scratch (memory (stub (emit-c-thunk floats (length stacked))) 0))
    (call-visibly (thread-slot :foreign-routine))
    (when stacked
      (arithmetic :add %rsp (* +word-bytes+ (length stacked))))))

(define-operation :frame-address () (:effects :pinned :frame-p t)
  (lea result (memory %rbp info)))

(define-operation :pin (object) (:effects :check :frame-p t)
  (move (memory %rbp info) object))
