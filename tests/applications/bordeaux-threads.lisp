(in-package "CORTEN-TEST")
(needs "bordeaux-threads/test")

;;; This one wakes one waiter of many, so it hangs unless its threads happen to start in order.
(5am:rem-test 'bordeaux-threads/test::condition-variable)

(deftest turns
    (let ((lock (bt:make-lock))
          (turn 0)
          (variables (coerce (loop repeat 101 collect (bt:make-condition-variable)) 'vector)))
      (flet ((taker (number)
               (lambda ()
                 (bt:with-lock-held (lock)
                   (loop until (= turn number) do (bt:condition-wait (aref variables number) lock))
                   (bt:condition-notify (aref variables (incf turn)))))))
        (mapc #'bt:join-thread (loop for n from 99 downto 0 collect (bt:make-thread (taker n))))
        turn))
  100)

(deftest own-tests (values (5am:run! :bordeaux-threads)) t)

(deftest lock-is-held-after-a-timeout
    (let ((lock (bt:make-lock)))
      (bt:with-lock-held (lock)
        (values (bt:condition-wait (bt:make-condition-variable) lock :timeout 0.01)
                (sb-thread:holding-mutex-p lock))))
  nil t)

(deftest recursive-lock-counts
    (let ((lock (bt:make-recursive-lock "counted")))
      (bt:with-recursive-lock-held (lock)
        (bt:acquire-recursive-lock lock)
        (bt:release-recursive-lock lock)
        (values (sb-thread:holding-mutex-p lock) (sb-thread:mutex-name lock))))
  t "counted")
