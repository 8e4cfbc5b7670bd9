(in-package "CORTEN-TEST")
(needs "lparallel")

(setq lparallel:*kernel* (lparallel:make-kernel 4))

(deftest-property mapping-and-sorting (random 20)
  (let ((numbers (coerce (loop repeat (1+ (funcall random 5000))
                               collect (funcall random (ash 1 70)))
                         'vector)))
    (and (equal (lparallel:pmap 'list #'princ-to-string numbers)
                (map 'list #'princ-to-string numbers))
         (= (lparallel:preduce #'+ numbers) (reduce #'+ numbers))
         (equalp (lparallel:psort (copy-seq numbers) #'<) (sort (copy-seq numbers) #'<)))))

(deftest futures
    (reduce #'+
            (loop for n below 1000 collect (let ((n n)) (lparallel:future (length (make-list n)))))
            :key #'lparallel:force)
  499500)

(lparallel:defpun fibonacci (n)
  (if (< n 2) n (lparallel:plet ((a (fibonacci (- n 1))) (b (fibonacci (- n 2)))) (+ a b))))

(deftest fine-grained (fibonacci 25) 75025)

(deftest errors-reach-the-caller
    (handler-case (lparallel:task-handler-bind ((error #'lparallel:invoke-transfer-error))
                    (lparallel:pmap 'list #'/ '(1 2 0)))
      (division-by-zero () :caught))
  :caught)

(deftest queue-timeout
    (lparallel.queue:try-pop-queue (lparallel.queue:make-queue) :timeout 0.01)
  nil nil)

(lparallel:end-kernel :wait t)
