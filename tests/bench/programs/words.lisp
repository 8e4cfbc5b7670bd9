;;;; Modular arithmetic on 64-bit words: Marsaglia's xorshift generator, summed with a multiplier.

(in-package #:corten-bench)

(defmacro wrap (form)
  `(logand ,form #xFFFFFFFFFFFFFFFF))

(defun mix (count)
  (declare (type fixnum count))
  (let ((state 88172645463325252) (sum 0))
    (declare (type (unsigned-byte 64) state sum))
    (dotimes (step count sum)
      (setq state (logxor state (wrap (ash state 13)))
            state (logxor state (ash state -7))
            state (logxor state (wrap (ash state 17)))
            sum (wrap (+ sum (* state 2685821657736338717)))))))

(defun run ()
  (mix 150000000))

(defparameter *expected* 14944064436677354486)
