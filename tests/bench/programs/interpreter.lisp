;;;; Symbols and association lists: an interpreter for a small Lisp.

(in-package #:corten-bench)

(defun evaluate (form environment)
  (cond ((symbolp form)
         (let ((binding (assoc form environment)))
           (if binding (cdr binding) (get form 'global))))
        ((atom form) form)
        (t (case (first form)
             (quote (second form))
             (if (evaluate (if (evaluate (second form) environment) (third form) (fourth form))
                           environment))
             (lambda (destructuring-bind (parameters body) (rest form)
                       (lambda (&rest arguments)
                         (evaluate body (pairlis parameters arguments environment)))))
             (define (setf (get (second form) 'global) (evaluate (third form) environment)))
             (t (apply (evaluate (first form) environment)
                       (mapcar (lambda (argument) (evaluate argument environment))
                               (rest form))))))))

(defun run ()
  (loop for (name function) on (list 'add #'+ 'less #'< 'pair #'cons 'head #'car 'tail #'cdr)
          by #'cddr
        do (setf (get name 'global) function))
  (evaluate '(define range (lambda (a b) (if (less a b) (pair a (range (add a 1) b)) 'nil))) '())
  (evaluate '(define fold (lambda (f x items)
                            (if items (fold f (f x (head items)) (tail items)) x)))
            '())
  (loop repeat 3000 sum (evaluate '(fold (lambda (a b) (add a b b)) 0 (range 0 200)) '())))

(defparameter *expected* 119400000)
