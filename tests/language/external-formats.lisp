;;;; Each external format, against octets that its definition gives.

(in-package "CORTEN-TEST")

(defun encoded-in-a-file (codes format)
  "The octets of a file that holds the characters with CODES, or :CHANGED if it reads back wrong."
  (let ((file (format nil "/tmp/corten-format-~D" (random (ash 1 60) (make-random-state t))))
        (text (map 'string #'code-char codes)))
    (unwind-protect
         (progn (with-open-file (out file :direction :output :external-format format)
                  (write-string text out))
                (if (equal text (with-open-file (in file :external-format format) (read-line in)))
                    (with-open-file (in file :element-type '(unsigned-byte 8))
                      (loop for octet = (read-byte in nil) while octet collect octet))
                    :changed))
      (when (probe-file file) (delete-file file)))))

(macrolet ((define (&rest rows)
             `(progn ,@(loop for (format codes octets) in rows
                             collect `(deftest ,format (encoded-in-a-file ',codes ,format)
                                               ,octets)))))
  (define (:ascii (65 126) (65 126))
          (:latin-1 (65 #xE9) (65 #xE9))
          (:windows-1252 (#x20AC #xE9 #x153) (#x80 #xE9 #x9C))
          (:utf-8 (#x20AC #x1F600) (#xE2 #x82 #xAC #xF0 #x9F #x98 #x80))
          (:utf-16le (#x20AC #x1F600) (#xAC #x20 #x3D #xD8 0 #xDE))
          (:utf-16be (#x20AC #x1F600) (#x20 #xAC #xD8 #x3D #xDE 0))
          (:utf-32le (#x1F600) (0 #xF6 1 0))
          (:utf-32be (#x1F600) (0 1 #xF6 0))))

(deftest-error ascii-refuses-an-accent error (encoded-in-a-file '(#xE9) :ascii))
(deftest-error windows-1252-refuses-greek error (encoded-in-a-file '(#x3B1) :windows-1252))

(defun replaced-text (format &rest octets)
  "What OCTETS decode to, from a vector and from a stream."
  (let ((format (list format :replacement #\?))
        (octets (coerce octets '(vector (unsigned-byte 8))))
        (process (sb-ext:run-program "printf" (list (format nil "~{\\~3,'0O~}" octets))
                                     :search t :output :stream
                                     :external-format (list format :replacement #\?))))
    (with-open-stream (stream (sb-ext:process-output process))
      (values (sb-ext:octets-to-string octets :external-format format)
              (values (read-line stream))))))

(deftest replacing-octets (replaced-text :utf-8 97 255 98 226 130) "a?b?" "a?b?")
(deftest replacing-code-units (replaced-text :utf-16le 0 220 97 0) "?a" "?a")
(deftest replacing-characters
    (sb-ext:string-to-octets (format nil "a~Cb" (code-char 955))
                             :external-format '(:ascii :replacement #\?))
  #(97 63 98))
