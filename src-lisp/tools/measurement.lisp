;;;; TIME and ROOM, which report on the clocks and on the collector's statistics.

(in-package "SB!IMPL")

(defun take-measurements ()
  (list (/ (get-internal-real-time) internal-time-units-per-second)
        (/ (get-internal-run-time) internal-time-units-per-second)
        (/ (heap-statistic :collection-microseconds) 1000000)
        (+ (heap-statistic :nursery-collections) (heap-statistic :full-collections))
        (heap-statistic :bytes-allocated)))

(defun call-with-time-report (function)
  (let ((before (take-measurements)))
    (unwind-protect (funcall function)
      (destructuring-bind (real run collecting collections bytes)
          (mapcar #'- (take-measurements) before)
        (format *trace-output* "~&Evaluation took:~@
                                ~2@T~,3F seconds of real time~@
                                ~2@T~,3F seconds of processor time~@
                                ~2@T~,3F seconds in ~:D collection~:P~@
                                ~2@T~:D byte~:P allocated~%"
                (float real 1d0) (float run 1d0) (float collecting 1d0) collections bytes)))))

(defmacro time (form)
  "The values of FORM.  The time and memory that it took are printed on *TRACE-OUTPUT*."
  `(call-with-time-report (lambda () ,form)))

(defun room (&optional (detail :default))
  "Prints how much memory is in use: briefly for NIL, and with the collector's record for T."
  (declare (type (member t nil :default) detail))
  (flet ((line (label number) (format t "~&~24A~16:D~%" label number)))
    (line "Heap in use (bytes)" (heap-statistic :bytes-in-use))
    (when detail
      (line "Heap limit (bytes)" (heap-statistic :heap-limit))
      (line "Control stack (bytes)" (- (%thread-ref :stack-base) (%stack-pointer)))
      (line "Binding stack (bytes)" (- (%thread-ref :binding-pointer) (%thread-ref :binding-base))))
    (when (eq detail t)
      (line "Nursery (bytes)" (heap-statistic :nursery-bytes))
      (line "Ever allocated (bytes)" (heap-statistic :bytes-allocated))
      (line "Ever promoted (bytes)" (heap-statistic :bytes-promoted))
      (line "Nursery collections" (heap-statistic :nursery-collections))
      (line "Full collections" (heap-statistic :full-collections))))
  (values))
