;;;; Messages that point at the source, backtraces, variables in frames, and finding definitions.

(in-package "CORTEN-TEST")

(defun call-with-source (text function)
  "Calls FUNCTION on the name of a file that holds TEXT."
  (let ((name (format nil "~A/corten-source-~36R.lisp" (or (sb-ext:posix-getenv "TMPDIR") "/tmp")
                      (random (expt 36 10) (make-random-state t))))
        (*package* (find-package "CORTEN-TEST")))
    (with-open-file (stream name :direction :output)
      (write-string text stream))
    (unwind-protect (funcall function (namestring (truename name)))
      (mapc #'delete-file (directory (make-pathname :type :wild :defaults name))))))

(defun remarks (&rest lines)
  "The lines that compiling LINES prints, with FILE for the name of the file."
  (call-with-source
   (format nil "~{~A~%~}" lines)
   (lambda (name)
     (with-input-from-string (stream (with-output-to-string (*error-output*)
                                       (with-compilation-unit (:override t) (compile-file name))))
       (loop for line = (read-line stream nil)
             while line
             unless (eql 0 (search "  in " line))
               collect (if (eql 0 (search name line))
                           (concatenate 'string "FILE" (subseq line (length name)))
                           line))))))

(deftest misspelt-variable (remarks "(defun area (width)" "  (list width \"widht\"" "     widht))")
  ("FILE:3:6: warning: The variable WIDHT is not defined.  Did you mean WIDTH?"
   "    3 |      widht))"
   "      |      ^~~~~"))

(deftest misspelt-function (remarks "(defun size (x) (lenght x))")
  ("FILE:1:17: style warning: The function LENGHT is not defined.  Did you mean LENGTH?"
   "    1 | (defun size (x) (lenght x))"
   "      |                 ^~~~~~~~~~"))

(deftest malformed-form (rest (remarks "(defun bad () (list (if #\\) ) 2)) ; )"))
  ("    1 | (defun bad () (list (if #\\) ) 2)) ; )"
   "      |                     ^~~~~~~~~"))

(deftest unclosed-list (remarks "(list 1)" " (list (a) ; b" "  2")
  ("FILE:2:2: error: The input ends before this list is closed."
   "    2 |  (list (a) ; b"
   "      |  ^~~~~~~~~"))

(deftest misspelt-package (remarks "(list sb-etx:exit)")
  ("FILE:1:7: error: There is no package SB-ETX, which SB-ETX:EXIT needs.  Did you mean SB-EXT?"
   "    1 | (list sb-etx:exit)"
   "      |       ^~~~~~~~~~~"))

(defun suggestion (text)
  (let* ((*package* (find-package "CORTEN-TEST"))
         (report (handler-case (eval (read-from-string text))
                   (error (condition) (princ-to-string condition))))
         (start (search "Did you mean " report)))
    (and start (subseq report (+ start 13) (position #\? report :start start)))))

(deftest suggestions-at-run-time
    (mapcar #'suggestion '("(revrese '(1))" "print-base" "*print-bsae*" "(posix-getenv \"A\")"
                           "(funcall #'(setf gethahs) 1)" "cl:mapacr" "(qqqqqq)" "zz"))
  ("REVERSE" "*PRINT-BASE*" "*PRINT-BASE*" "SB-EXT:POSIX-GETENV" "(SETF GETHASH)" "MAPCAR" nil nil))

(deftest suggestions-for-other-kinds-of-name
    (mapcar #'suggestion '("(make-instance 'standard-objcet)" "(in-package :cl-usr)" "#\\Spcae"
                           "(slot-value (make-instance (defclass boat () (hull))) 'hul)"
                           "(loop for x in nil colect x)" "(defstruct (s (:inculde b)))"
                           "(position 1 nil :form-end t)"))
  ("STANDARD-OBJECT" "CL-USER" "Space" "HULL" "COLLECT" ":INCLUDE" ":FROM-END"))

(defun headlines (&rest lines)
  (remove-if-not (lambda (line) (eql 0 (search "FILE" line))) (apply #'remarks lines)))

(deftest suggestions-when-compiling
    (mapcar (lambda (line) (subseq line (search "Did" line)))
            (headlines "(lambda (x) (declare (ingore x) (ignorable x) (optimize (sped 3))))"
                       "(lambda () (block outer (return-from outr)))"
                       "(lambda () (tagbody again (go agian)))"
                       "(lambda (f) (handler-case (funcall f) (eror ())))"))
  ("Did you mean IGNORE?" "Did you mean SPEED?" "Did you mean OUTER?" "Did you mean AGAIN?"
   "Did you mean ERROR?"))

(deftest calls-of-standard-functions-are-checked
    (headlines "(lambda (x) (car x 2))" "(lambda (x) (find 1 x :kye 'car))"
               "(lambda (x) (find 1 x :key))" "(lambda (x) (find 1 x x 2 :other 3))")
  ("FILE:1:13: style warning: CAR is called with 2 arguments, but its arguments are (LIST)."
   "FILE:2:23: style warning: FIND does not take the keyword :KYE.  Did you mean :KEY?"
   "FILE:3:13: style warning: FIND is called with keyword arguments that are not in pairs."))

(deftest calls-are-checked-against-the-last-definition
    (progn (setf (fdefinition 'paint) (lambda () nil))
           (headlines "(defun early () (paint 1 :hue 2) (paint))"
                      "(defun paint (x &key hue) (list x hue))"
                      "(defun late () (paint 1 :hues 2))"))
  ("FILE:1:34: style warning: PAINT is called with 0 arguments, but its arguments are (X &KEY HUE)."
   "FILE:3:25: style warning: PAINT does not take the keyword :HUES.  Did you mean :HUE?"))

(deftest format-controls-are-checked
    (mapcar (lambda (line) (subseq line 0 (min (length line) 51)))
            (headlines "(lambda (x) (format t \"~A ~VD\" x x))" "(lambda () (error \"~Q\"))"
                       "(lambda (x) (format t \"~D~:P ~{~A~}~(~A~)~%\" x x x))"
                       "(lambda (x) (format t \"~@[~A~] ~A\" x))"))
  ("FILE:1:13: style warning: The format control \"~A ~V"
   "FILE:2:12: style warning: There is no directive ~Q "))

(deftest reader-errors-mark-the-start
    (loop for text in '("(a #\\Spcae)" "(a 1e999999)" "(a #| b" "(a #c(1
                          2 3))" "(a b:::c)")
          collect (subseq (first (remarks text)) 0 9))
  ("FILE:1:4:" "FILE:1:4:" "FILE:1:4:" "FILE:1:4:" "FILE:1:4:"))

(defun at-error (function inspector)
  "What INSPECTOR makes of the frame in which FUNCTION signals."
  (block nil
    (handler-bind ((error (lambda (condition)
                            (declare (ignore condition))
                            (return (funcall inspector (first (sb-kernel:interrupted-frames 1)))))))
      (funcall function))))

(deftest loaded-functions-know-their-lines
    (call-with-source (format nil "(progn~% (defun loaded (x)~%   (1+~%    (car x))))")
                      (lambda (name)
                        (load name)
                        (at-error (lambda () (funcall 'loaded 1))
                                  (lambda (frame)
                                    (multiple-value-bind (file line column)
                                        (sb-kernel:frame-source-location frame)
                                      (values (equal file name) line column
                                              (cddar (sb-debug:find-definitions 'loaded))))))))
  t 4 4 (2 1))

(deftest what-a-loaded-program-reads-is-not-kept
    (call-with-source "(let ((pointers (loop repeat 100
                                             collect (sb-ext:make-weak-pointer
                                                      (read-from-string \"(a b)\")))))
                         (sb-ext:gc :full t)
                         (setf (get 'kept 'count) (count-if #'sb-ext:weak-pointer-value pointers)))"
                      (lambda (name) (load name) (< (get 'kept 'count) 10)))
  t)

(defun locals (form &rest arguments)
  (let ((function (compile nil `(lambda ,(second form) (declare (optimize (debug 2)))
                                  ,@(cddr form)))))
    (at-error (lambda () (apply function arguments)) #'sb-kernel:frame-variables)))

(deftest dead-and-constant-variables-stay
    (locals '(lambda (a) (let ((b 2) (c a)) (declare (ignorable b c)) (error "Stop."))) 1)
  ((a . 1) (b . 2) (c . 1)))

(deftest variables-at-a-failed-check
    (locals '(lambda (a n) (declare (double-float a) (fixnum n))
              (let ((half (/ a 2)) (wide (* n 4))) (car n) (list half wide)))
            3d0 (ash 1 61))
  ((a . 3d0) (n . #.(ash 1 61)) (half . 1.5d0) (wide . #.(ash 1 63))))

(deftest variables-at-a-trap
    (locals '(lambda (a) (declare (single-float a)) (let ((b (* a 2))) (/ b (- a a)))) 1.0)
  ((a . 1.0) (b . 2.0)))

(deftest variables-follow-scope-and-assignment
    (locals '(lambda (a)
              (let ((gone 1)) (setq a (list gone)))
              (block out (let ((left 2)) (return-from out left)))
              (let ((shared 0))
                (mapc (lambda (x) (incf shared x)) '(1 2))
                (dotimes (i 9) (when (= i 3) (error "Stop.")))))
            0)
  ((a 1) (shared . 3) (i . 3)))

(deftest no-variables-for-a-wrong-count (locals '(lambda (a) (list a)) 1 2) nil)

(defun every-kind (a &optional (b 2) &key ((:see c) 3))
  (declare (optimize (debug 2)))
  (error "~S" (list a b c)))

(deftest arguments-in-a-backtrace
    (at-error (lambda () (every-kind 1))
              (lambda (frame)
                (values (sb-kernel:frame-call frame) (sb-kernel:evaluate-in-frame '(+ a c) frame))))
  (every-kind 1 2 :see 3) 4)

(defun fails-a-check (list weight)
  (* weight (car list)))

(defun guards-a-call (outer inner)
  (unwind-protect (catch 'out (list (fails-a-check inner 2) inner))
    (fails-a-check '(1) outer)))

(deftest arguments-at-a-failed-check
    (at-error (lambda () (fails-a-check 5 6)) #'sb-kernel:frame-call)
  (fails-a-check 5 6))

(defun gives-up (reason)
  (error "No: ~A" reason))

(deftest arguments-at-a-call-of-error (at-error (lambda () (gives-up 7)) #'sb-kernel:frame-call)
  (gives-up 7))

(deftest a-guarded-body-is-part-of-its-function
    (block test
      (handler-bind ((error (lambda (condition)
                              (declare (ignore condition))
                              (return-from test
                                (mapcar #'sb-kernel:frame-call (sb-kernel:interrupted-frames 2))))))
        (guards-a-call 4 5)))
  ((fails-a-check 5 2) (guards-a-call 4 5)))

(deftest definitions-are-found
    (call-with-source
     (format nil "(defvar found)~%(defstruct found)~%(defgeneric found (x))~%~
                  (defmethod found :after ((x list)))~%(defmacro found-too (a &body b) (list a b))")
     (lambda (name)
       (load (compile-file name))
       (values (loop for (kind nil line) in (sb-debug:find-definitions 'found)
                     collect (list kind line))
               (sb-debug:operator-lambda-list 'found-too))))
  ((:variable 1) (:structure 2) (:generic-function 3) ((:method :after (list)) 4)) (a &body b))

(deftest macros-are-expanded-everywhere
    (sb-debug:macroexpand-all
     '(macrolet ((m (x) `(car ,x)))
       (symbol-macrolet ((s (m 1)))
         (let ((s s)) s '(m 2) (flet ((m (&optional (y (m 3))) y)) (m 4))))))
  (locally (locally (let ((s (car 1))) s '(m 2) (flet ((m (&optional (y (car 3))) y)) (m 4))))))
