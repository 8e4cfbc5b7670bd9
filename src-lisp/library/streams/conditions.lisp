;;;; The conditions of streams and files that a handler may want to tell from the rest.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:file-does-not-exist #:file-exists)
(define-exports #:sb!kernel
  #:transfer-error #:broken-pipe #:stream-decoding-error #:stream-encoding-error)

(define-condition transfer-error (simple-stream-error) ()
  (:documentation "The system failed to read, write or close a descriptor."))

(define-condition broken-pipe (transfer-error) ()
  (:documentation "Nothing reads the other end of a stream any more."))

(define-condition stream-decoding-error (simple-stream-error) ()
  (:documentation "Input is not valid in its stream's external format."))

(define-condition stream-encoding-error (simple-stream-error) ()
  (:documentation "A stream's external format lacks a character."))

(define-condition file-does-not-exist (simple-file-error) ()
  (:documentation "A file that an operation needs is not there."))

(define-condition file-exists (simple-file-error) ()
  (:documentation "A file is in the way of one that was to be made."))

(define-condition reader-end-of-file (placed-condition end-of-file) ()
  (:documentation "The input ended inside an object."))

(define-condition reader-package-error (simple-reader-error package-error) ()
  (:documentation "A token names a package or an external symbol that does not exist."))
