;;;; EVAL, COMPILE, COMPILE-FILE and LOAD.

(in-package "CORTEN-TEST")

(defvar *test-events* '())
(defun test-event (event) (push event *test-events*) event)

(defun call-with-test-source (text function)
  "Calls FUNCTION on the pathname of a scratch file that holds TEXT, then removes it and its FASL."
  (let ((source (merge-pathnames "corten-compilation-test.lisp"))
        (*package* (find-package "CORTEN-TEST"))
        (*error-output* (make-broadcast-stream))
        (*compile-verbose* nil)
        (*test-events* '()))
    (with-open-file (stream source :direction :output :if-exists :supersede)
      (write-string text stream))
    (unwind-protect (funcall function source)
      (dolist (file (list source (compile-file-pathname source)))
        (when (probe-file file)
          (delete-file file))))))

(defun test-file-events (text)
  "The events of compiling TEXT, of loading its FASL, and of loading it as source."
  (call-with-test-source
   text (lambda (source)
          (flet ((events (function argument)
                   (setq *test-events* '())
                   (funcall function argument)
                   (reverse *test-events*)))
            (values (events #'compile-file source)
                    (events #'load (compile-file-pathname source))
                    (events #'load source))))))

(deftest eval-walks
    (mapcar #'eval '(1 'a (if nil 1) (progn) (progn 1 2) (+ 1 2) ((lambda (x) x) 3) (let ((x 4)) x)
                     (macrolet ((m () 5)) (m)) (symbol-macrolet ((s 6)) s) (eval-when (:execute) 7)
                     (eval-when (:compile-toplevel :load-toplevel) 8)))
  (1 a nil nil 2 3 3 4 5 6 7 nil))
(deftest eval-values (eval '(locally (values 1 2))) 1 2)
(deftest eval-progn-in-order (eval '(progn (defmacro test-fresh-macro () 1) (test-fresh-macro))) 1)
(deftest-error eval-unbound unbound-variable (eval (gensym)))
(deftest-error eval-undefined undefined-function (eval (list (gensym))))

(deftest compile-lambda
    (multiple-value-bind (function warnings failure) (compile nil '(lambda (x) (1+ x)))
      (list (funcall function 1) warnings failure))
  (2 nil nil))
(deftest compile-name (funcall (compile 'test-compiled '(lambda () 3))) 3)
(deftest compile-flags
    (let ((*error-output* (make-broadcast-stream)))
      (mapcar (lambda (form)
                (with-compilation-unit (:override t)
                  (and (third (multiple-value-list (compile nil `(lambda () ,form)))) t)))
              '(1 (test-never-defined) (if))))
  (nil nil t))
(deftest load-time-value-once
    (let ((function (compile nil '(lambda () (incf (car (load-time-value (list 0))))))))
      (list (funcall function) (funcall function)))
  (1 2))

(deftest eval-when-situations
    (test-file-events
     "(eval-when (:compile-toplevel) (test-event :c))
      (eval-when (:load-toplevel) (test-event :l))
      (eval-when (:execute) (test-event :e))
      (eval-when (:compile-toplevel :load-toplevel) (eval-when (:execute) (test-event :ce)))
      (let () (eval-when (:compile-toplevel :execute) (test-event :inner)))")
  (:c :ce) (:l :inner) (:e :inner))
(deftest top-level-through-binders
    (test-file-events
     "(macrolet ((m () :m))
        (symbol-macrolet ((s :s))
          (locally (eval-when (:compile-toplevel :load-toplevel) (test-event (list (m) s))))))")
  ((:m :s)) ((:m :s)) ())
(deftest load-time-value-in-a-file
    (test-file-events
     "(defun test-loaded () (load-time-value (test-event :once))) (test-loaded) (test-loaded)")
  () (:once) (:once))
(deftest definitions-in-a-file
    (nth-value 1 (test-file-events
                  "(defstruct test-filed (a 1)) (defconstant +test-filed+ (+ 1 1))
                   (defmacro test-filed-macro () +test-filed+)
                   (declaim (inline test-filed-inline)) (defun test-filed-inline () 3)
                   (test-event (list (test-filed-a (make-test-filed)) (test-filed-macro)
                                     (test-filed-inline)))"))
  ((1 2 3)))
(deftest load-binds-the-package
    (call-with-test-source "(in-package \"KEYWORD\")"
                           (lambda (source) (list (load source) (package-name *package*))))
  (t "CORTEN-TEST"))
(deftest load-a-stream
    (with-input-from-string (stream "(corten-test::test-event 1)")
      (let ((*test-events* '())) (load stream) *test-events*))
  (1))
(deftest unreadable-source-leaves-no-fasl
    (call-with-test-source "(defun test-unclosed ("
                           (lambda (source)
                             (list (multiple-value-list (compile-file source))
                                   (probe-file (compile-file-pathname source)))))
  ((nil t t) nil))
(deftest load-missing-quietly (load "corten-no-such-file" :if-does-not-exist nil) nil)
(deftest-error load-missing file-error (load "corten-no-such-file"))

;;;; Faults stay where they are

(defmacro failing-macro () (error "This macro always fails."))

(defun compilation-outcome (body)
  (rest (multiple-value-list (compile nil `(lambda () ,body)))))

(deftest failed-macro-is-an-error-when-reached
    (let ((function (compile nil '(lambda (x) (if x (values (ignore-errors (failing-macro))) 1)))))
      (values (funcall function nil) (funcall function t)))
  1 nil)
(deftest local-calls-are-checked
    (mapcar #'compilation-outcome
            '(((lambda (&key a) a) :a 1) ((lambda (&key a) a) :b 1)
              ((lambda (&key a) a) :b 1 :allow-other-keys t)
              (flet ((f (x &optional y) (list x y))) (f))))
  ((nil nil) (t nil) (nil nil) (t t)))
(deftest undefined-variable-fails-its-unit
    (values (compilation-outcome (gensym))
            (let ((name (gensym)))
              (with-compilation-unit (:override t)
                (prog1 (compilation-outcome name)
                  (proclaim `(special ,name))))))
  (t t) (nil nil))
