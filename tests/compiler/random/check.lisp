;;;; Compares compiled random programs with the reference evaluator, and shrinks any that differ.
;;;;
;;;; For a long run:
;;;;   corten --script tests/compiler/random/run.lisp FIRST-SEED COUNT

(in-package "CORTEN-RANDOM")

(defparameter *policies* '(((safety 1)) ((speed 3) (safety 0) (debug 0)) ((safety 3) (debug 3))))
(defparameter *inputs* 4 "How many sets of arguments each program is run on.")

(defun outcome (function arguments)
  "All that calling FUNCTION did: its values and effects, :TYPE-ERROR, or another error."
  (let ((*special* 7) (*table* (vector 3 1 4 1)) (*fuel* 20000))
    ;; Only safe code signals underflow in EXPT.
    (handler-case (list (multiple-value-list (sb-ext:with-float-traps-masked (:underflow)
                                               (apply function arguments)))
                        *special* *table* arguments)
      (type-error () :type-error)
      (error (condition) condition))))

(defun same-outcome-p (a b)
  (and (equalp a b) (or (atom a) (equal (first a) (first b)))))

(defun compiled (program policy)
  (let ((*error-output* (make-broadcast-stream))
        (sb-c:*verify-passes* t))
    (handler-bind ((warning #'muffle-warning))
      (compile nil `(lambda ,(second program) (declare (optimize ,@policy)) ,@(cddr program))))))

(defun difference (program make-arguments &optional (policies *policies*))
  "NIL, or a list of the policy, the arguments, the right outcome and the compiled one."
  (let ((expected (loop for input below *inputs*
                        collect (outcome (evaluate-program program)
                                         (funcall make-arguments input)))))
    (dolist (policy policies)
      (let ((function (handler-case (compiled program policy)
                        (error (condition) (return (list policy nil nil condition))))))
        (loop for right in expected
              for input from 0
              ;; Code whose value is unused need not overflow, and unsafe code checks no type.
              when (or (consp right)
                       (and (eq right :type-error) (plusp (second (assoc 'safety policy)))))
                do (let ((actual (outcome function (funcall make-arguments input))))
                     (unless (same-outcome-p right actual)
                       (return-from difference
                         (list policy (funcall make-arguments input) right actual)))))))))

(defun evaluate-program (program)
  (make-function (second program) (cddr program) (constantly '())))

(defun simpler-forms (form)
  "The forms that are FORM with one part replaced by a part of that part, or by 0."
  (and (consp form) (not (member (first form) '(declare quote function byte)))
       (append (and (symbolp (first form)) (fboundp (first form)) (cons 0 (rest form)))
               (loop for tail on form
                     append (loop for simpler in (simpler-forms (first tail))
                                  collect (append (ldiff form tail) (list simpler) (rest tail)))))))

(defun shrink (program make-arguments found)
  (flet ((same-kind-p (other)
           (and other (eq (type-of (third other)) (type-of (third found)))
                (eq (type-of (fourth other)) (type-of (fourth found))))))
    (loop for smaller = (loop for body in (simpler-forms (first (last program)))
                              for candidate = (append (butlast program) (list body))
                              when (same-kind-p (ignore-errors (difference candidate make-arguments
                                                                           (list (first found)))))
                                return candidate)
          while smaller
          do (setf program smaller)
          finally (return program))))

(defun check-programs (first-seed count)
  "Checks COUNT programs, and reports the smallest form of each that fails.  Returns their seeds."
  (loop for seed from first-seed
        repeat count
        when (multiple-value-bind (program make-arguments) (random-program seed)
               (let ((found (difference program make-arguments)))
                 (when found
                   (let ((small (shrink program make-arguments found))
                         (*package* (find-package "CORTEN-RANDOM")))
                     (format t "~&Seed ~D:~%~S~%~{policy ~S~%arguments ~S~%right ~S~%got ~A~%~}"
                             seed small (difference small make-arguments))
                     (finish-output)
                     t))))
          collect seed))
