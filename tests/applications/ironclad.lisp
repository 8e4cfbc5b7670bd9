(in-package "CORTEN-TEST")
(needs "ironclad/tests")

(deftest own-tests (values (rtest:do-tests)) t)

;;; The library's tests of its streams are read only by the Lisps that it knows.
(deftest streams
    (let ((digester (ironclad:make-digesting-stream :md5))
          (octets (make-array 3 :element-type '(unsigned-byte 8))))
      (read-sequence octets (ironclad:make-octet-input-stream
                             (ironclad:ascii-string-to-byte-array "abc")))
      (write-sequence octets digester :end 2)
      (write-byte (aref octets 2) digester)
      (ironclad:byte-array-to-hex-string (ironclad:produce-digest digester)))
  "900150983cd24fb0d6963f7d28e17f72")
