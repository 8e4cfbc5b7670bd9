;;;; The external formats that the build itself does not need: UTF-16, UTF-32 and Windows-1252.

(in-package "SB!IMPL")

(macrolet ((define-utf-16 (function names low high)
             `(define-external-format ,function ,names
                :unicode-p t
                :size (cond ((surrogate-code-p code) nil) ((< code #x10000) 2) (t 4))
                :encode (flet ((put-unit (unit)
                                 (put (ash unit ,(* -8 low)))
                                 (put (ash unit ,(* -8 high)))))
                          (declare (inline put-unit))
                          (cond ((< code #x10000) (put-unit code))
                                (t (put-unit (+ #xD800 (ash (- code #x10000) -10)))
                                   (put-unit (+ #xDC00 (logand code #x3FF))))))
                :decode (let ((lead (progn (need 2) (logior (octet ,low) (ash (octet ,high) 8)))))
                          (cond ((not (surrogate-code-p lead)) (yield lead 2))
                                ((>= lead #xDC00) (invalid))
                                (t (need 4)
                                   (let ((trail (logior (octet ,(+ 2 low))
                                                        (ash (octet ,(+ 2 high)) 8))))
                                     (unless (<= #xDC00 trail #xDFFF)
                                       (invalid))
                                     (yield (+ #x10000 (ash (logand lead #x3FF) 10)
                                               (logand trail #x3FF))
                                            4)))))))
           (define-utf-32 (function names &rest shifts)
             `(define-external-format ,function ,names
                :unicode-p t
                :size (if (surrogate-code-p code) nil 4)
                :encode (progn ,@(loop for shift in shifts collect `(put (ash code ,(- shift)))))
                :decode (let ((code (progn (need 4)
                                           (logior ,@(loop for shift in shifts
                                                           for offset from 0
                                                           collect
                                                           `(ash (octet ,offset) ,shift))))))
                          (if (or (> code #x10FFFF) (surrogate-code-p code))
                              (invalid)
                              (yield code 4))))))
  (define-utf-16 utf-16le-format (:utf-16le :utf16le) 0 1)
  (define-utf-16 utf-16be-format (:utf-16be :utf16be :utf-16) 1 0)
  (define-utf-32 utf-32le-format (:utf-32le :utf32le) 0 8 16 24)
  (define-utf-32 utf-32be-format (:utf-32be :utf32be :utf-32) 24 16 8 0))

(defparameter *windows-1252-codes*
  #(#x20AC nil #x201A #x0192 #x201E #x2026 #x2020 #x2021
    #x02C6 #x2030 #x0160 #x2039 #x0152 nil #x017D nil
    nil #x2018 #x2019 #x201C #x201D #x2022 #x2013 #x2014
    #x02DC #x2122 #x0161 #x203A #x0153 nil #x017E #x0178)
  "What the octets from #x80 to #x9F stand for.  All others are as in Latin-1.")

(defun windows-1252-octet (code)
  (if (or (< code #x80) (<= #xA0 code #xFF))
      code
      (let ((index (position code *windows-1252-codes*)))
        (and index (+ #x80 index)))))

(define-external-format windows-1252-format (:windows-1252 :cp1252)
  :size (and (windows-1252-octet code) 1)
  :encode (put (windows-1252-octet code))
  :decode (let ((lead (octet 0)))
            (yield (if (<= #x80 lead #x9F)
                       (or (svref *windows-1252-codes* (- lead #x80)) (invalid))
                       lead)
                   1)))

(mapc #'register-external-format
      (list (utf-16le-format) (utf-16be-format) (utf-32le-format) (utf-32be-format)
            (windows-1252-format)))
