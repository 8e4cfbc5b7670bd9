;;;; What the ports of the portability libraries supply.  Run it with tests/run.lisp.

(in-package "CORTEN-TEST")

(require :asdf)
(asdf:load-systems "closer-mop" "trivial-features" "trivial-garbage" "trivial-gray-streams")

(deftest features (subsetp '(:little-endian :64-bit :x86-64 :linux :unix) *features*) t)

(deftest weak-table
    (let ((table (tg:make-weak-hash-table :weakness :key-or-value)))
      (values (tg:hash-table-weakness table) (tg:weak-pointer-value (tg:make-weak-pointer 1))))
  :key-or-value 1)

(deftest closer-mop-defines-what-it-exports
    (loop for symbol being the external-symbols of "CLOSER-MOP"
          unless (or (fboundp symbol) (find-class symbol nil) (nth-value 1 (macroexpand symbol)))
            collect symbol)
  ())

(defgeneric ensured (x))

(deftest ensure-method
    (progn (c2mop:ensure-method #'ensured '(lambda (x) (list x)))
           (c2mop:ensure-method #'ensured '(lambda (x) (cons :integer (call-next-method)))
                                :specializers (list (find-class 'integer)))
           (values (ensured 1) (ensured "a")))
  (:integer 1) ("a"))

(deftest effective-method-function
    (let ((method (find-method #'ensured '() (list (find-class t)))))
      (funcall (c2mop:compute-effective-method-function #'ensured `(car (call-method ,method)) '())
               3))
  3)

(defclass recorder (trivial-gray-streams:fundamental-binary-output-stream)
  ((calls :initform '() :accessor calls)))

(defmethod trivial-gray-streams:stream-write-sequence ((stream recorder) sequence start end &key)
  (push (list start end) (calls stream))
  sequence)

(defmethod (setf trivial-gray-streams:stream-file-position) (position (stream recorder))
  (push position (calls stream))
  t)

(deftest gray-sequences-and-positions
    (let ((stream (make-instance 'recorder)))
      (write-sequence #(1 2 3) stream :start 1)
      (file-position stream 7)
      (calls stream))
  (7 (1 3)))
