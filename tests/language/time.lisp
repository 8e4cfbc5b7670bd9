;;;; Clocks, the calendar and sleeping.

(in-package "CORTEN-TEST")

(deftest decode-epoch (decode-universal-time 0 0) 0 0 0 1 1 1900 0 nil 0)
(deftest decode-before-epoch (decode-universal-time 0 1) 0 0 23 31 12 1899 6 nil 1)
(deftest decode-leap-day (decode-universal-time 3160816496 0) 56 34 12 29 2 2000 1 nil 0)
(deftest decode-fractional-zone (decode-universal-time 0 -11/2) 0 30 5 1 1 1900 0 nil -11/2)
(deftest encode-unix-epoch (encode-universal-time 0 0 0 1 1 1970 0) 2208988800)
(deftest encode-no-leap-day-in-2100
    (- (encode-universal-time 0 0 0 1 3 2100 0) (encode-universal-time 0 0 0 28 2 2100 0))
  86400)
(deftest encode-two-digit-year
    (let ((year (nth-value 5 (get-decoded-time))))
      (= (encode-universal-time 0 0 0 1 1 (mod (+ year 49) 100) 0)
         (encode-universal-time 0 0 0 1 1 (+ year 49) 0)))
  t)

(deftest-property calendar-round-trip (random 2000)
  (let ((time (* (funcall random 1000000) (funcall random 1000000)))
        (zone (/ (- (funcall random 97) 48) 2)))
    (multiple-value-bind (second minute hour date month year) (decode-universal-time time zone)
      (= time (encode-universal-time second minute hour date month year zone)))))

(deftest-error decode-negative-time type-error (decode-universal-time (read-from-string "-1")))
(deftest-error encode-bad-month type-error
  (encode-universal-time 0 0 0 1 (read-from-string "13") 2000))
(deftest-error sleep-negative type-error (sleep (read-from-string "-1")))

(deftest sleep-returns-nil (list (sleep 0) (sleep 1/1000) (sleep 0.001)) (nil nil nil))
(deftest clocks-do-not-go-back
    (list (<= (get-internal-real-time) (get-internal-real-time))
          (<= (get-internal-run-time) (get-internal-run-time)))
  (t t))
