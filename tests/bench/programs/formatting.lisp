;;;; FORMAT: a report with columns, numbers, iteration and conditionals.

(in-package #:corten-bench)

(defun report-line (stream number)
  (format stream "~5D ~12A ~8,2F ~:D item~:P ~{~A~^, ~} ~:[odd~;even~] ~4,'0X~%"
          number (nth (mod number 3) '("plate" "beam" "rivet")) (/ number 4d0) (* number 37)
          (list :a "b" number) (evenp number) (mod number 65536)))

(defun run ()
  (let ((*print-pretty* nil))
    (+ (length (with-output-to-string (out)
                 (dotimes (number 40000)
                   (report-line out number))))
       (loop for number below 150000
             sum (length (format nil "~A-~D" "key" number))))))

(defparameter *expected* 3940690)
