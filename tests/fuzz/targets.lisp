;;;; The fuzzer's targets: the reader, the control strings of FORMAT, and the FASL loader.

(in-package "CORTEN-FUZZ")

(defstruct point (x 0 :type integer) (y 0d0 :type double-float))

(defmethod make-load-form ((point point) &optional environment)
  (make-load-form-saving-slots point :environment environment))

(defun numeral ()
  (princ-to-string (- (one-of (list (below 4) (below 40) (below 400) (ash 1 (below 70))
                                    (expt 10 (below 30))))
                      (below 2))))

(defun text-fragment (words)
  (case (below 8)
    (0 (string (code-char (below (one-of '(128 128 256 #x110000))))))
    (1 (numeral))
    (t (one-of words))))

(defun call-with-scratch-package (function)
  (let ((*package* (make-package "CORTEN-FUZZ-SCRATCH" :use '("COMMON-LISP"))))
    (import 'point)
    (unwind-protect (funcall function)
      (delete-package "CORTEN-FUZZ-SCRATCH"))))

;;;; The reader

(define-target :reader
    (mutate 'string
            '("(defun f (x &optional (y 1.5e3)) \"a \\\" b\" (list 'x #'car :k . y)) ; c"
              "`(a ,b ,@c ,.d `(e ,,f) #(1 ,g) . ,h)"
              "(1 -2/3 +.5 1d-300 6.02f23 1. #b101 #o-17 #xFF/3 #36rZZ #c(1 2.0))"
              "(#\\a #\\Space #\\U+3BB |a b| a\\b cl:car cl::(list x) #:g keyword:k)"
              "#1=(a #2=#(b #1#) #2# . #1#)" "#+(or corten (not (and a b))) x #-corten y z"
              "(#2a((1 2) (3 4)) #0a5 #3(a) #*101 #5*1 #A((2) bit 1 0))"
              "#| a #| b |# |# #s(point :x 1 :y 2d0) #p\"/a/*.b\" #.(a)")
            (lambda ()
              (text-fragment '("(" ")" "#" "." " . " "'" "`" "," ",@" "\"" "|" "\\" ":" "::" "#1="
                               "#1#" "#2=" "#2#" "#+" "#-" "#(" "#a" "#s" "#c" "#p" "#*" "#\\"
                               "e" "d" "/" "-" " " "nil" "or "))))
    (text)
  (call-with-scratch-package
   (lambda ()
     (let ((*read-eval* nil) (*print-circle* t) (*print-length* 20) (*print-level* 6))
       (dolist (*read-suppress* '(nil t))
         (with-input-from-string (stream text)
           (handler-case (loop (prin1-to-string (read stream)))
             ((or parse-error end-of-file package-error) (condition)
               (let ((*print-circle* nil) (*print-length* nil) (*print-level* nil))
                 (princ-to-string condition))))))))))

;;;; FORMAT

(defun show (stream &rest arguments)
  (prin1 arguments stream))

(defclass bounded-sink (sb-gray:fundamental-character-output-stream)
  ((room :initform 100000))
  (:documentation "A control may rightly ask for a huge output, so only the start is taken."))

(defmethod sb-gray:stream-write-char ((sink bounded-sink) character)
  (if (minusp (decf (slot-value sink 'room))) (throw sink nil) character))

(define-target :format
    (cons (mutate 'string
                  '("~A ~10,2,1,'*@S ~:W ~:@C~%~2&~|~3~" "~8,'0,'.,4:@D ~B ~O ~X ~R ~:R ~@R ~7R~:P"
                    "~8,2,1,'*,' F ~10,3,2,-1,'?,,'eE ~9,2G ~2,4,12,'0:@$"
                    "~[a~;b~:;c~] ~:[n~;y~] ~@[~A~] ~#[~;~A~]" "~{~A~^, ~} ~:{~A~:^;~} ~3@{~S~:}"
                    "~20,2,1,'-:@<a~;~A~^~;c~> ~<~%~3,40:;~A~>" "~:@(~A~) ~? ~@? ~{~}"
                    "~<[~;~@{~W~^ ~_~}~;]~:> ~@<a b ~2I~:_~4:T~A~:@>"
                    "~V,#A~*~:*~0@*~10,4T~1,2,3^~/corten-fuzz::show/")
                  (lambda ()
                    (text-fragment '("~" "~" "," ":" "@" "V" "#" "'" "-" "~{" "~}" "~[" "~]" "~;"
                                     "~<" "~>" "~:>" "~:@>" "~(" "~)" "~^" "~*" "~:*" "~F" "~E"
                                     "~G" "~$" "~T" "~R" "~A" "~_" "~
"))))
          (loop repeat (below 12)
                collect (one-of '(0 1 3 -7 4000 123456789012345678901234567890 2/3 1.5 -0.0 1d300
                                  4.9d-320 #\a "text" "~A" nil t (1 2 3) ((a b) (c d)) (a . b)
                                  #(1 2) #c(1 2)))))
    (input)
  (dolist (*print-pretty* '(nil t))
    (let ((sink (make-instance 'bounded-sink)))
      (catch sink
        ;; An argument of the wrong type is refused as such.
        (handler-case (apply #'format sink input)
          ((or sb-format::format-error type-error undefined-function) (condition)
            (princ-to-string condition)))))))

;;;; The loader

(deftype octets () '(simple-array (unsigned-byte 8) (*)))
(defconstant +header-octets+ 32)

(defun fasl-of (form)
  (let ((source (format nil "~A/corten-fuzz-~36R.lisp" (or (sb-ext:posix-getenv "TMPDIR") "/tmp")
                        (random (expt 36 10) (make-random-state t)))))
    (with-open-file (stream source :direction :output)
      (write-string form stream))
    (let* ((*package* (find-package "CORTEN-FUZZ"))
           (sb-kernel:*source-alias* "sample.lisp")
           (fasl (compile-file source)))
      (prog1 (sb-kernel:read-file-octets fasl)
        (delete-file fasl)
        (delete-file source)))))

(defparameter *fasls*
  (mapcar #'fasl-of
          '("(defun (setf f) (x) (flet ((g () 1)) (list x #'g (load-time-value (list 1)))))"
            "(print '(1 -2 99999999999999999999 2/3 #c(1 2) 1.5 2d0 #\\a \"s\" #:g :k #*101))"
            "(print '#1=(#(a #1#) #2a((1)) #s(point) #p\"a\" . #1#))"
            "(print #.(make-array 3 :element-type '(signed-byte 16)))"
            "(defun g (x) (point-x x)) (print #.(make-hash-table))")))

(defun with-header (body)
  "A FASL of this build, with BODY and the right checksum."
  (let ((octets (concatenate 'octets (subseq (first *fasls*) 0 +header-octets+) body)))
    (flet ((store (integer start count)
             (dotimes (index count)
               (setf (aref octets (+ start index)) (ldb (byte 8 (* 8 index)) integer)))))
      (store (sb-fasl:fasl-checksum octets (length octets)) 12 4)
      (store (length octets) 24 8))
    octets))

(define-target :loader
    (with-header
        (mutate 'octets (load-time-value (mapcar (lambda (fasl) (subseq fasl +header-octets+))
                                                 *fasls*))
                (lambda ()
                  (case (below 4)
                    (0 (list (below 256)))
                    (1 (append (make-list (below 10) :initial-element 255) '(127)))
                    (t (loop repeat (1+ (below 2)) collect (below 34)))))))
    (octets)
  (handler-case (sb-fasl:load-fasl octets "the sample" :run nil)
    ((or sb-ext:invalid-fasl package-error) (condition) (princ-to-string condition))))
