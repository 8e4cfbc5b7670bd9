;;;; Random numbers, from Blackman and Vigna's generator xoshiro256++.
;;;;
;;;; The first state comes from a fixed seed, so a program that does not ask for a fresh one gets
;;;; the same numbers on every run.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:seed-random-state)

(defstruct (random-state (:constructor build-random-state) (:conc-name generator-))
  "The state of a generator of random numbers."
  (a 1 :type (unsigned-byte 64))
  (b 0 :type (unsigned-byte 64))
  (c 0 :type (unsigned-byte 64))
  (d 0 :type (unsigned-byte 64)))

(declaim (inline rotate-word random-word))
(defun rotate-word (word count)
  (%word-ior (%word-left word count) (%word-right word (- 64 count))))

(defun random-word (state)
  (let* ((a (generator-a state))
         (b (generator-b state))
         (old-d (generator-d state))
         (c (%word-xor (generator-c state) a))
         (d (%word-xor old-d b)))
    (setf (generator-a state) (%word-xor a d)
          (generator-b state) (%word-xor b c)
          (generator-c state) (%word-xor c (%word-left b 17))
          (generator-d state) (rotate-word d 45))
    (%word+ (rotate-word (%word+ a old-d) 23) a)))

(defun seeded-random-state (seed)
  "A state that depends on every bit of the natural number SEED."
  (let ((counter 0))
    (flet ((next ()
             (setq counter (%word+ counter #x9E3779B97F4A7C15))
             (let* ((x (%word* (%word-xor counter (%word-right counter 30)) #xBF58476D1CE4E5B9))
                    (x (%word* (%word-xor x (%word-right x 27)) #x94D049BB133111EB)))
               (%word-xor x (%word-right x 31)))))
      (loop for position from 0 to (integer-length seed) by 64
            do (setq counter (%word-xor (next) (ldb (byte 64 position) seed))))
      (build-random-state :a (next) :b (next) :c (next) :d (next)))))

(defvar *random-state* (seeded-random-state 0) "The state that RANDOM uses by default.")

(defun system-random-seed ()
  (let ((words (make-array 2 :element-type '(unsigned-byte 64))))
    (%runtime-call :system-call +sys-getrandom+ (%vector-address words) 16 0 0 0 0)
    ;; The time stands in, should the kernel refuse.
    (logxor (aref words 0) (ash (aref words 1) 64) (get-universal-time))))

(defun make-random-state (&optional state)
  "A copy of STATE, or of *RANDOM-STATE* for NIL.  For T, a state seeded by the system."
  (declare (type (or boolean random-state) state))
  (if (eq state t)
      (seeded-random-state (system-random-seed))
      (copy-random-state (or state *random-state*))))

(defun seed-random-state (&optional seed)
  "A state made from SEED: a natural number, a vector of them, or what MAKE-RANDOM-STATE takes."
  (etypecase seed
    (unsigned-byte (seeded-random-state seed))
    (vector (seeded-random-state
             (reduce (lambda (sum part) (+ (ash sum 32) (the unsigned-byte part))) seed
                     :initial-value 1)))
    ((or boolean random-state) (make-random-state seed))))

(declaim (ftype (function ((and fixnum (integer 1)) random-state)
                          (values (and fixnum unsigned-byte) &optional))
                random-fixnum))
(defun random-fixnum (limit state)
  ;; Lemire's method: the upper word of a product, refusing the few that would bias it.
  (loop (let* ((word (random-word state))
               (low (%word* word limit)))
          (when (or (>= low limit) (>= low (rem (%word- 0 limit) (%word+ limit 0))))
            (return (%multiply-high word limit))))))

(defun random-bits (count state)
  (if (<= count 64)
      (ash (random-word state) (- count 64))
      (let ((half (ash count -1)))
        (logior (ash (random-bits (- count half) state) half) (random-bits half state)))))

(defun random-bignum (limit state)
  (loop (let ((candidate (random-bits (integer-length (1- limit)) state)))
          (when (< candidate limit)
            (return candidate)))))

(declaim (inline random-double random-single))
(defun random-double (limit state)
  (declare (type double-float limit))
  ;; Only a tiny limit can be reached by rounding.
  (let ((result (* (* (%word-to-double (%word-right (random-word state) 11))
                      1.1102230246251565d-16)
                   limit)))
    (if (< result limit) result 0d0)))

(defun random-single (limit state)
  (declare (type single-float limit))
  (let ((result (* (* (%word-to-single (%word-right (random-word state) 40)) 5.9604645f-8) limit)))
    (if (< result limit) result 0f0)))

(defun generic-random (limit state)
  (declare (type (or (integer 1) (single-float (0f0)) (double-float (0d0))) limit)
           (type random-state state))
  (typecase limit
    (fixnum (random-fixnum limit state))
    (double-float (random-double limit state))
    (single-float (random-single limit state))
    (t (random-bignum limit state))))

(defun random (limit &optional (state *random-state*))
  "A random number of the same type as LIMIT, at least zero and below LIMIT."
  (generic-random limit state))

(define-compiler-macro random (&whole form limit &optional (state '*random-state*))
  ;; A constant limit tells the compiler the type of the result.
  (typecase limit
    ((and fixnum (integer 1)) `(truly-the (integer 0 ,(1- limit)) (random-fixnum ,limit ,state)))
    ((double-float (0d0)) `(random-double ,limit ,state))
    ((single-float (0f0)) `(random-single ,limit ,state))
    (t form)))
