;;;; The interactive tools: DISASSEMBLE, STEP, INSPECT, DRIBBLE and ED.

(in-package "CORTEN-TEST")

(defun converse (input function)
  "What FUNCTION prints when the user types the lines INPUT, and then its values."
  (let* ((*standard-input* (make-string-input-stream (format nil "~{~A~%~}" input)))
         (*standard-output* (make-string-output-stream))
         (*query-io* (make-two-way-stream *standard-input* *standard-output*))
         (values (multiple-value-list (funcall function))))
    (values (get-output-stream-string *standard-output*) values)))

(defun not-mentioned (text &rest phrases)
  (remove-if (lambda (phrase) (search phrase text)) phrases))

(defun listed-function (x)
  (listed-callee (+ x 1) "a constant"))

(deftest disassemble-shows-instructions-constants-and-source
    (not-mentioned (converse '() (lambda () (disassemble 'listed-function)))
                   "add " "; \"a constant\"" "LISTED-CALLEE" "GENERIC-ADD"
                   ": (listed-callee (+ x 1)")
  nil)
(deftest disassemble-compiles-a-lambda-expression
    (not-mentioned (converse '()
                             (lambda () (disassemble '(lambda (x) (* (the double-float x) 3d0)))))
                   "mulsd" "; 3.0d0")
  nil)
(deftest-error disassemble-wants-a-function type-error (disassemble 3))

(deftest step-shows-calls-and-keeps-the-environment
    (let ((x 4))
      (multiple-value-bind (text values)
          (converse '("s" "c") (lambda () (step (floor (* x 3) (1+ x)))))
        (values (not-mentioned text "(* X 3) with the arguments 4 3" "returned 12" "(FLOOR")
                values)))
  ("(FLOOR") (2 2))
(deftest step-goes-into-or-over-a-call
    (loop for command in '("step" "next")
          collect (not-mentioned (converse (list command)
                                           (lambda () (step (flet ((f (x) (sqrt x))) (f 4.0)))))
                                 "(SQRT"))
  (nil ("(SQRT")))

(deftest inspect-walks-among-parts
    (not-mentioned (converse '("1" "(list :seen sb-ext:*inspected*)" "u" "7" "q")
                             (lambda () (inspect (vector 'a 2/3))))
                   "1. 2/3" "Denominator: 3" "(:SEEN 2/3)" "no part 7")
  nil)
(deftest inspect-survives-a-circular-list
    (not-mentioned (converse '() (lambda () (let ((list (list 1 2))) (inspect (nconc list list)))))
                   "2. Tail")
  nil)

(deftest dribble-records-input-and-output
    (let ((file (format nil "/tmp/corten-dribble-~D" (random (ash 1 60) (make-random-state t)))))
      (converse '("typed")
                (lambda () (dribble file) (read-line) (princ "shown") (dribble) (princ 1)))
      (with-open-file (stream file)
        (prog1 (list (read-line stream) (read-line stream)) (delete-file stream))))
  ("typed" "shown"))

(deftest ed-asks-each-editor
    (let ((sb-ext:*ed-functions* (list (constantly nil) #'list))) (ed 'car))
  (car))
(deftest ed-runs-the-editor-of-the-environment
    (not-mentioned
     (with-output-to-string (output)
       (sb-ext:run-program sb-ext:*runtime-pathname* '("--script") :output output
                           :environment '("EDITOR=echo editing")
                           :input (make-string-input-stream "(ed \"/a file.lisp\")")))
     "editing /a file.lisp")
  nil)

(defclass inspected () ((filled :initform 12) (empty)))
(deftest inspect-shows-slots
    (not-mentioned (converse '() (lambda () (inspect (make-instance 'inspected))))
                   "FILLED: 12" "EMPTY: #:UNBOUND")
  nil)
