;;;; A mutation fuzzer.  A target has samples, a way to mutate them, and a function that must either
;;;; accept the result or refuse it in the proper way.  Each trial depends on its seed alone.

(defpackage "CORTEN-FUZZ"
  (:use "COMMON-LISP")
  (:export "FINDINGS" "TRIAL-INPUT"))

(in-package "CORTEN-FUZZ")

(defvar *state* 0)
(defvar *targets* '() "For each target, its name, its maker of inputs and its consumer.")

(defun below (limit)
  (setq *state* (ldb (byte 61 0) (+ (* *state* 1181783497276652981) 1442695040888963407)))
  (mod (ash *state* -28) (max limit 1)))

(defun one-of (sequence)
  (elt sequence (below (length sequence))))

(defun part-of (vector)
  (let ((start (below (length vector))))
    (subseq vector start (min (length vector) (+ start 1 (below (one-of '(3 8 40))))))))

(defun mutate (type samples fragments)
  "One of SAMPLES, vectors of TYPE, with a few parts replaced.  FRAGMENTS makes a likely part."
  (let ((input (one-of samples)))
    (dotimes (step (1+ (below 5)) input)
      (let* ((start (below (1+ (length input))))
             (end (min (length input) (+ start (below (one-of '(1 2 6)))))))
        (setq input
              (concatenate type (subseq input 0 start)
                           (case (below 12)
                             (0 '())
                             ((1 2) (part-of (one-of samples)))
                             (3 (one-of samples))
                             (4 (let ((part (coerce (part-of (one-of samples)) 'list)))
                                  (loop repeat (one-of '(2 3 3 30 200)) append part)))
                             (t (funcall fragments)))
                           (subseq input end)))))))

(defmacro define-target (name input-form (input) &body body)
  "BODY consumes INPUT.  Any serious condition that leaves it is a finding."
  `(push (list ,name (lambda () ,input-form) (lambda (,input) ,@body)) *targets*))

(defun trial-input (name seed)
  (let ((*state* seed))
    (below 1)
    (funcall (second (assoc name *targets*)))))

(defun findings (name first-seed count &optional (before-trial (constantly nil)))
  "Runs COUNT trials of the target NAME.  Returns the seed and the condition of each that fails."
  (loop with consumer = (third (or (assoc name *targets*) (error "~S is no target." name)))
        for seed from first-seed
        repeat count
        for input = (trial-input name seed)
        do (funcall before-trial)
        nconc (handler-case (progn (funcall consumer input) '())
                (serious-condition (condition) (list (list seed condition))))))
