;;;; How much more work two threads do than one: corten --script tests/measure/scaling.lisp
;;;; It runs on SBCL too, and needs two idle processors.

(defun fibonacci (n)
  (if (< n 2) n (+ (fibonacci (- n 1)) (fibonacci (- n 2)))))

(defun make-tree (depth)
  (and (plusp depth) (cons (make-tree (1- depth)) (make-tree (1- depth)))))

(defun count-nodes (tree)
  (if tree (+ 1 (count-nodes (car tree)) (count-nodes (cdr tree))) 0))

(defun computing () (fibonacci 38))
(defun allocating () (loop repeat 30000 sum (count-nodes (make-tree 10))))

(defun ticks-for (function expected count)
  "How long COUNT threads take to call FUNCTION once each."
  (let* ((start (get-internal-real-time))
         (threads (loop repeat count collect (sb-thread:make-thread function))))
    (dolist (thread threads (- (get-internal-real-time) start))
      (assert (eql (sb-thread:join-thread thread) expected)))))

(loop for (function expected) in '((computing 39088169) (allocating 30690000))
      do (loop repeat 15
               minimize (ticks-for function expected 1) into one
               minimize (ticks-for function expected 2) into two
               finally (format t "~(~12A~) ~4D ms in one thread; two do ~,2F times the work~%"
                               function (round (* one 1000) internal-time-units-per-second)
                               (/ (* 2 one) two))))
