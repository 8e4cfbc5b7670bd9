;;;; Binary files: by octet and by block, with a CRC.

(in-package #:corten-bench)

(defparameter *crc-table*
  (let ((table (make-array 256 :element-type '(unsigned-byte 32))))
    (dotimes (index 256 table)
      (let ((crc index))
        (dotimes (bit 8)
          (setq crc (logxor (ash crc -1) (if (oddp crc) #xEDB88320 0))))
        (setf (aref table index) crc)))))

(defun file-crc (path)
  (with-open-file (in path :element-type '(unsigned-byte 8))
    (let ((buffer (make-array 4096 :element-type '(unsigned-byte 8)))
          (table *crc-table*)
          (crc #xFFFFFFFF))
      (declare (type (simple-array (unsigned-byte 32) (256)) table) (type (unsigned-byte 32) crc))
      (loop for end = (read-sequence buffer in)
            until (zerop end)
            do (dotimes (index end)
                 (setq crc (logxor (aref table (logand (logxor crc (aref buffer index)) 255))
                                   (ash crc -8)))))
      (logxor crc #xFFFFFFFF))))

(defun run ()
  (let ((path (scratch-file "octets.bin")))
    (with-open-file (out path :direction :output :if-exists :supersede
                              :element-type '(unsigned-byte 8))
      (dotimes (index 6000000)
        (write-byte (ldb (byte 8 3) (* index 31)) out)))
    (list (file-crc path)
          (with-open-file (in path :element-type '(unsigned-byte 8))
            (loop for octet = (read-byte in nil) while octet sum octet)))))

(defparameter *expected* '(2092725478 764998640))
