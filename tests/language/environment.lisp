;;;; Documentation, tracing, modules and the other tools of the environment.

(in-package "CORTEN-TEST")

(defun documented-function (x) "Doubles." (* 2 x))
(defvar *documented-variable* 1 "One.")

(deftest documentation-of-definitions
    (list (documentation 'documented-function 'function) (documentation #'documented-function t)
          (documentation '*documented-variable* 'variable)
          (documentation 'documented-function 'type))
  ("Doubles." "Doubles." "One." nil))
(deftest documentation-is-a-place
    (let ((name (gensym)))
      (setf (documentation name 'variable) "New.")
      (documentation name 'variable))
  "New.")

(deftest apropos-ignores-case (apropos-list "documented-func" "CORTEN-TEST") (documented-function))

(deftest describe-shows-the-documentation
    (and (search "Doubles." (with-output-to-string (s) (describe 'documented-function s))) t)
  t)

(deftest trace-prints-calls-until-untraced
    (flet ((output () (with-output-to-string (*trace-output*) (eval '(documented-function 21)))))
      (trace documented-function)
      (values (and (search "42" (output)) t) (trace) (progn (untrace) (output))))
  t (documented-function) "")

(deftest time-passes-values-on
    (let ((*trace-output* (make-broadcast-stream))) (time (values 1 2)))
  1 2)

(deftest require-asks-the-providers-once
    (let* ((*modules* '())
           (count 0)
           (sb-ext:*module-provider-functions* (list (lambda (name) (incf count) (provide name)))))
      (require :some-module)
      (require "SOME-MODULE")
      (values count *modules*))
  1 ("SOME-MODULE"))
(deftest-error require-unknown-module error (require "NO-SUCH-MODULE-ANYWHERE"))

;;;; Backtraces

(defun frame-holder (x) (list (funcall 'never-defined-callee) x))

#+corten
(deftest backtrace-holds-the-caller-of-an-undefined-function
    (block nil
      (handler-bind ((undefined-function
                       (lambda (c)
                         (declare (ignore c))
                         (return (first (assoc 'frame-holder (sb-debug:list-backtrace)))))))
        (frame-holder 3)))
  frame-holder)
