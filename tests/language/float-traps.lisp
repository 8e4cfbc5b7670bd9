;;;; Infinities, NaNs and the control of traps.

(in-package "CORTEN-TEST")

(defun float-outcome (function &rest arguments)
  (handler-case (let ((value (apply function arguments)))
                  (cond ((sb-ext:float-nan-p value) :nan)
                        ((sb-ext:float-infinity-p value) (if (plusp value) :infinity :-infinity))
                        (t value)))
    (arithmetic-error (condition) (type-of condition))))

(defun exceptional-outcomes ()
  (list (float-outcome #'/ -1d0 0d0) (float-outcome #'* 1e30 1e30) (float-outcome #'/ 0.0 0.0)
        (float-outcome #'exp 1d3) (float-outcome #'log 0.0) (float-outcome #'* 1d-200 1d-200)))

(deftest traps-are-masked-and-restored
    (values (sb-ext:with-float-traps-masked (:overflow :invalid :divide-by-zero)
              (exceptional-outcomes))
            (progn (catch 'out (sb-ext:with-float-traps-masked (:overflow) (throw 'out nil)))
                   (exceptional-outcomes)))
  (:-infinity :infinity :nan :infinity :-infinity 0d0)
  (division-by-zero floating-point-overflow floating-point-invalid-operation
   floating-point-overflow division-by-zero 0d0))

(deftest infinities-compare-compute-and-read-back
    (let ((infinity sb-ext:double-float-positive-infinity))
      (list (< (- infinity) (expt 10 400) infinity)
            (= infinity sb-ext:single-float-positive-infinity)
            (/ infinity) (float-outcome #'+ infinity 1) (float-outcome #'- infinity infinity)
            (eql infinity (read-from-string (prin1-to-string infinity)))
            (typep infinity '(double-float 0d0))))
  (t t 0d0 :infinity floating-point-invalid-operation t t))
(deftest-error an-infinity-is-no-rational error (rational sb-ext:single-float-negative-infinity))

(deftest underflow-is-an-error-only-in-safe-code
    (flet ((quiet (x) (declare (optimize (safety 1))) (exp x))
           (safe (x) (declare (optimize (safety 3))) (exp x))
           (square (x) (declare (optimize (safety 3))) (expt x 2)))
      (list (float-outcome #'quiet -1d4) (float-outcome #'safe -1d4) (float-outcome #'square 1e-30)
            (float-outcome #'square 0.0) (sb-ext:with-float-traps-masked (:underflow) (safe -1d4))))
  (0d0 floating-point-underflow floating-point-underflow 0.0 0d0))
(deftest zero-to-a-float-zero (list (expt 0 0.0) (expt 0d0 0.0)) (1.0 1d0))
