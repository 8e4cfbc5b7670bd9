(in-package "CORTEN-TEST")
(needs "sqlite")

(deftest written-and-read
    (uiop:with-temporary-file (:pathname file)
      (sqlite:with-open-database (database file)
        (sqlite:execute-non-query database "create table t (n integer, x real, s text, b blob)")
        (sqlite:with-transaction database
          (dotimes (n 1000)
            (sqlite:execute-non-query database "insert into t values (?, ?, ?, ?)"
                                      (ash n 40) (/ n 4d0) (format nil "~C~D" (code-char 955) n)
                                      (coerce (list 0 (mod n 256)) '(vector (unsigned-byte 8)))))))
      (sqlite:with-open-database (database file)
        (destructuring-bind ((n x s b))
            (sqlite:execute-to-list database "select * from t where x = ?" 64.25d0)
          (values (ash n -40) x (char-code (char s 0)) (subseq s 1) b
                  (sqlite:execute-single database "select count(*) from t")))))
  257 64.25d0 955 "257" #(0 1) 1000)

(deftest-error bad-statement sqlite:sqlite-error
  (sqlite:with-open-database (database ":memory:")
    (sqlite:execute-non-query database "select from")))
