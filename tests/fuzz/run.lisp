;;;; Runs one fuzzer for so much processor time, and prints what it finds:
;;;; corten --script tests/fuzz/run.lisp reader|format|loader SECONDS [FIRST-SEED]

(load (merge-pathnames "fuzzer.lisp" *load-truename*))
(load (merge-pathnames "targets.lisp" *load-truename*))

(in-package "CORTEN-FUZZ")

(defconstant +patience+ 5 "A trial that takes more seconds of processor time is a finding.")
(define-condition too-slow (serious-condition) () (:report "It takes too long."))
(defvar *trial-start* nil)

(defun seconds-used ()
  (/ (get-internal-run-time) internal-time-units-per-second))

(defun check-patience ()
  (when (and *trial-start* (> (seconds-used) (+ *trial-start* +patience+)))
    (setq *trial-start* nil)
    (signal 'too-slow)))

(destructuring-bind (name seconds &optional (seed "0")) (rest sb-ext:*posix-argv*)
  (let ((name (intern (string-upcase name) "KEYWORD"))
        (seed (parse-integer seed))
        (last-finding 0)
        (failed nil))
    (sb-ext:schedule-timer (sb-ext:make-timer #'check-patience) 1 :repeat-interval 1)
    (loop until (> (seconds-used) (parse-integer seconds))
          do (loop for (seed condition)
                     in (findings name seed 20000 (lambda () (setq *trial-start* (seconds-used))))
                   do (let* ((*print-length* 12) (*print-level* 4)
                             (input (prin1-to-string (trial-input name seed))))
                        (format t "~&seed ~D: ~S: ~A~%  ~A~%" seed (type-of condition) condition
                                (subseq input 0 (min 300 (length input)))))
                      (setq last-finding (seconds-used) failed t))
             (format t "~&below seed ~D; ~D s without a finding~%" (incf seed 20000)
                     (round (- (seconds-used) last-finding)))
             (finish-output))
    (sb-ext:exit :code (if failed 1 0))))
