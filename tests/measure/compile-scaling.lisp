;;;; How time and memory grow when a job is made ten times as large:
;;;;   corten --script tests/measure/compile-scaling.lisp
;;;; A time is the least processor time of several tries, and memory is what is allocated.

(defun name (number)
  (intern (format nil "V~D" number)))

(defun forms (count maker)
  (loop for number below count collect (funcall maker number)))

(defun compiling (expression)
  (lambda () (compile nil expression)))

(defun compiling-file (forms)
  (lambda ()
    (let ((source (format nil "/tmp/corten-scaling-~D.lisp" (sb-posix:getpid))))
      (with-open-file (stream source :direction :output :if-exists :supersede)
        (format stream "~{~S~%~}" forms))
      (delete-file (compile-file source))
      (delete-file source))))

(defparameter *jobs*
  `(("a function of statements" 30
     ,(lambda (n) (compiling `(lambda (x s)
                                ,@(forms n (lambda (i) `(when (> (random x) ,i) (incf s ,i))))
                                s))))
    ("a function of loops" 10
     ,(lambda (n) (compiling `(lambda (x s)
                                ,@(forms n (lambda (i) `(dotimes (j x) (incf s (* j ,i)))))
                                s))))
    ("a function of live variables" 20
     ,(lambda (n) (compiling `(lambda (f)
                                (let ,(forms n (lambda (i) `(,(name i) (funcall f ,i))))
                                  (list ,@(forms n #'name)))))))
    ("a case on integers" 30
     ,(lambda (n) (compiling `(lambda (x y) (case x ,@(forms n (lambda (i) `(,i (list y ,i)))))))))
    ("a case on symbols" 30
     ,(lambda (n) (compiling `(lambda (x y)
                                (case x ,@(forms n (lambda (i) `(,(name i) (+ y ,i)))))))))
    ("a file of functions" 100
     ,(lambda (n) (compiling-file (forms n (lambda (i) `(defun ,(name i) (x) (list x ,i)))))))
    ("reading a list" 10000
     ,(lambda (n) (let ((text (prin1-to-string (forms n #'name))))
                    (lambda () (read-from-string text)))))
    ("printing a list" 10000
     ,(lambda (n) (let ((list (forms n #'name))) (lambda () (prin1-to-string list)))))
    ("formatting a list" 10000
     ,(lambda (n) (let ((list (forms n #'name))) (lambda () (format nil "~{~A~^, ~}" list)))))))

(defun cost (job repeats)
  "The time and the bytes that one call of JOB takes."
  (let* ((bytes (sb-ext:get-bytes-consed))
         (start (get-internal-run-time)))
    (dotimes (index repeats) (funcall job))
    (list (/ (- (get-internal-run-time) start) repeats)
          (/ (- (sb-ext:get-bytes-consed) bytes) repeats))))

(loop for (title size maker) in *jobs*
      for small = (funcall maker size)
      for large = (funcall maker (* 10 size))
      do (loop repeat 20
               for (small-time small-bytes) = (cost small 20)
               for (large-time large-bytes) = (cost large 2)
               minimize small-time into one
               minimize large-time into ten
               finally (format t "~30A ~5D to ~6D: ~4,1F times the time, ~4,1F times the memory~%"
                               title size (* 10 size) (/ ten one) (/ large-bytes small-bytes))))
