;;;; Clocks, the calendar and sleeping.
;;;;
;;;; Dates are computed in years that begin on the first of March.  A leap day is then the last day
;;;; of its year, and the months before it repeat a pattern of 153 days in five months.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:get-time-of-day)

(defconstant +seconds-per-day+ 86400)
(defconstant +days-per-400-years+ 146097)
(defconstant +unix-epoch+ 2208988800 "The universal time at which Unix time is 0.")
(defconstant +day-of-1900+ 693901 "The days from 1 March of year 0 to the start of 1900.")
(defconstant +nanoseconds-per-second+ 1000000000)

(deftype time-zone () '(rational -24 24))

;;;; Clocks

(defun read-clock (clock)
  "The seconds and nanoseconds that CLOCK shows."
  (declare (type (unsigned-byte 8) clock))
  (let ((time (make-array 2 :element-type '(signed-byte 64))))
    (with-pinned-objects (time)
      (%runtime-call :system-call +sys-clock-gettime+ clock (%vector-address time) 0 0 0 0))
    (values (aref time 0) (aref time 1))))

(defun clock-microseconds (clock)
  (multiple-value-bind (seconds nanoseconds) (read-clock clock)
    (+ (* seconds 1000000) (floor nanoseconds 1000))))

(defun get-internal-real-time ()
  "The microseconds that have passed since some fixed moment."
  (clock-microseconds +clock-monotonic+))

(defun get-internal-run-time ()
  "The microseconds of processor time that this process has used."
  (clock-microseconds +clock-process-cputime-id+))

(defun get-time-of-day ()
  "The seconds and microseconds since the start of 1970."
  (floor (clock-microseconds +clock-realtime+) 1000000))

(defun get-universal-time ()
  "The seconds since the start of 1900 in Greenwich."
  (+ (values (read-clock +clock-realtime+)) +unix-epoch+))

(declaim (ftype (function ((real 0)) (values null &optional)) sleep))
(defun sleep (seconds)
  "Waits for SECONDS.  An interrupt that returns neither shortens nor lengthens the wait."
  (let ((deadline (make-array 2 :element-type '(signed-byte 64)))
        (nanoseconds (ceiling (* (rational (min seconds (ash 1 40))) +nanoseconds-per-second+))))
    (multiple-value-bind (now-seconds now-nanoseconds) (read-clock +clock-monotonic+)
      (multiple-value-bind (whole fraction)
          (floor (+ now-nanoseconds nanoseconds) +nanoseconds-per-second+)
        (setf (aref deadline 0) (+ now-seconds whole)
              (aref deadline 1) fraction)))
    (loop while (= (with-pinned-objects (deadline)
                     (%runtime-call :system-call +sys-clock-nanosleep+ +clock-monotonic+
                                    +timer-abstime+ (%vector-address deadline) 0 0 0))
                   (- +eintr+)))
    nil))

;;;; The calendar

(defun days-before-march (year)
  "The days from the first of March of year 0 to that of YEAR."
  (+ (* 365 year) (floor year 4) (- (floor year 100)) (floor year 400)))

(defun days-before-month (months-since-march)
  (values (floor (+ (* 153 months-since-march) 2) 5)))

(defun date-day-number (date month year)
  "The days from the start of 1900 to a date."
  (multiple-value-bind (march-year months) (floor (+ (* 12 year) month -3) 12)
    (- (+ (days-before-march march-year) (days-before-month months) date) 1 +day-of-1900+)))

(defun day-number-date (day-number)
  "The date, month and year that are DAY-NUMBER days after the start of 1900."
  (let* ((days (+ day-number +day-of-1900+))
         (march-year (loop for year downfrom (1+ (floor (* 400 days) +days-per-400-years+))
                           when (<= (days-before-march year) days) return year))
         (day (- days (days-before-march march-year)))
         (months (loop for months downfrom 11
                       when (<= (days-before-month months) day) return months)))
    (multiple-value-bind (year month) (floor (+ (* 12 march-year) months 2) 12)
      (values (1+ (- day (days-before-month months))) (1+ month) year))))

(defun local-time-offset (universal-time)
  "The seconds by which local time is ahead of Greenwich then, and whether that is summer time."
  ;; The calendar repeats every 400 years, which brings any time within the system's range.
  (let* ((cycle (* +days-per-400-years+ +seconds-per-day+))
         (time (if (< universal-time cycle) universal-time (+ cycle (mod universal-time cycle)))))
    (multiple-value-bind (offset summer)
        (floor (%runtime-call :time-zone (the fixnum (- time +unix-epoch+))) 2)
      (values offset (= summer 1)))))

(defun time-zone-offset (time-zone)
  "The seconds by which the time in TIME-ZONE is ahead of Greenwich."
  (let ((offset (* -3600 time-zone)))
    (unless (integerp offset)
      (error 'simple-type-error
             :datum time-zone :expected-type '(satisfies whole-second-zone-p)
             :format-control "The time zone ~S is not a whole number of seconds."
             :format-arguments (list time-zone)))
    offset))

(defun whole-second-zone-p (object)
  (and (rationalp object) (integerp (* 3600 object))))

(defun decode-universal-time (universal-time &optional time-zone)
  "The second, minute, hour, date, month, year, day of the week, summer time flag and time zone."
  (declare (type unsigned-byte universal-time) (type (or null time-zone) time-zone))
  (multiple-value-bind (offset summer-p)
      (if time-zone (time-zone-offset time-zone) (local-time-offset universal-time))
    (multiple-value-bind (day-number seconds) (floor (+ universal-time offset) +seconds-per-day+)
      (multiple-value-bind (date month year) (day-number-date day-number)
        ;; 1900 began on a Monday, which is day 0.
        (values (mod seconds 60) (mod (floor seconds 60) 60) (floor seconds 3600) date month year
                (mod day-number 7) summer-p (- (if summer-p 1 0) (/ offset 3600)))))))

(defun get-decoded-time ()
  "The present time, as DECODE-UNIVERSAL-TIME gives it."
  (decode-universal-time (get-universal-time)))

(defun full-year (year)
  "A year below 100 stands for the one within 50 years of now that ends in those digits."
  (if (< year 100)
      (let ((earliest (- (nth-value 5 (get-decoded-time)) 50)))
        (+ earliest (mod (- year earliest) 100)))
      year))

(defun encode-universal-time (second minute hour date month year &optional time-zone)
  "The universal time of a moment in TIME-ZONE, or else in local time."
  (declare (type (integer 0 59) second minute) (type (integer 0 23) hour) (type (integer 1 31) date)
           (type (integer 1 12) month) (type (or (integer 0 99) (integer 1899)) year)
           (type (or null time-zone) time-zone))
  (let* ((local (+ (* (date-day-number date month (full-year year)) +seconds-per-day+)
                   (* hour 3600) (* minute 60) second))
         ;; The local offset depends on the answer, so a first estimate of that is used to get it.
         (time (- local (if time-zone
                            (time-zone-offset time-zone)
                            (local-time-offset (- local (local-time-offset local)))))))
    (when (minusp time)
      (error 'simple-type-error :datum time :expected-type 'unsigned-byte
                                :format-control "The moment is ~D second~:P before 1900 began."
                                :format-arguments (list (- time))))
    time))
