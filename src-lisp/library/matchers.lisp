;;;; The :TEST, :TEST-NOT and :KEY arguments, resolved once per call.
;;;;
;;;; A "matcher" is a function of one element.  Turning an item or a predicate into one lets a
;;;; single loop serve a function, its -IF and its -IF-NOT variant.

(in-package "SB!IMPL")

(defun resolve-test (test test-not)
  "The function of two arguments that TEST and TEST-NOT stand for, or NIL for EQL."
  (cond ((and test test-not)
         (signal-program-error "Give :TEST or :TEST-NOT, but not both."))
        (test-not
         (let ((function (coerce-to-function test-not)))
           (lambda (a b) (not (funcall function a b)))))
        (test
         (let ((function (coerce-to-function test)))
           (if (eq function #'eql) nil function)))
        (t nil)))

(defun item-matcher (item key test test-not)
  (let ((test (resolve-test test test-not))
        (key (resolve-key key)))
    (if (or test key)
        (lambda (element) (apply-test test item (apply-key key element)))
        (lambda (element) (eql item element)))))

(defun predicate-matcher (predicate key)
  (let ((predicate (coerce-to-function predicate))
        (key (resolve-key key)))
    (if key
        (lambda (element) (funcall predicate (funcall key element)))
        predicate)))

(defun negated-matcher (predicate key)
  (let ((matcher (predicate-matcher predicate key)))
    (lambda (element) (not (funcall matcher element)))))

(defun hashable-test-name (test)
  "The name of the hash table test that agrees with TEST, a value of RESOLVE-TEST, or NIL."
  (cond ((null test) 'eql)
        ((eq test #'eq) 'eq)
        ((eq test #'equal) 'equal)
        ((eq test #'equalp) 'equalp)
        (t nil)))

(defconstant +hashing-threshold+ 40
  "From this many elements on, a hash table beats comparing every pair.")
