;;;; Modular arithmetic is inline, and octet streams are Gray streams.

(:library "ironclad" "0.57")
(:marker "ironclad.asd")

(:file "ironclad.asd" #x7E42FAD3)
(:when (or lispworks sbcl) (:file "octet-stream"))

(:file "src/package.lisp" #x5F5A3BB4)
(:unless (or sbcl cmu lispworks)
  (list :ironclad-fast-mod32-arithmetic :ironclad-fast-mod64-arithmetic))

;;; The portable rotation to the right turns a count of 0 into one that ROL32's type excludes.
(:file "src/common.lisp" #x82B7379B)
(:in (defun ror32) :replace (- 32 s) (logand (- s) 31))
(:in (defun ror64) :replace (- 64 s) (logand (- s) 63))

(:file "src/octet-stream.lisp" #x802858C7)
(:in (defvar *binary-input-stream-class*) :replace (error) sb-gray:fundamental-binary-input-stream)
(:in (defvar *binary-output-stream-class*)
     :replace (error) sb-gray:fundamental-binary-output-stream)
(:in (defvar *stream-element-type-function*) :replace (error) stream-element-type)
(:in (defvar *stream-read-byte-function*) :replace (error) sb-gray:stream-read-byte)
(:in (defvar *stream-write-byte-function*) :replace (error) sb-gray:stream-write-byte)
(:in (defvar *stream-read-sequence-function*) :replace (error) sb-gray:stream-read-sequence)
(:in (defvar *stream-write-sequence-function*) :replace (error) sb-gray:stream-write-sequence)
(:in (defvar *stream-finish-output-function*) :replace (error) sb-gray:stream-finish-output)
(:in (defvar *stream-force-output-function*) :replace (error) sb-gray:stream-force-output)
(:in (defvar *stream-clear-output-function*) :replace (error) sb-gray:stream-clear-output)

(:replace (defmacro define-stream-read-sequence)
  (defmacro define-sequence-method (name specializer type &body body)
    `(defmethod ,name ((stream ,specializer) seq &optional (start 0) end)
       (if (typep seq ',type)
           (let ((end (or end (length seq))))
             ,@body)
           (call-next-method))))
  (defmacro define-stream-read-sequence (specializer type &body body)
    `(define-sequence-method sb-gray:stream-read-sequence ,specializer ,type ,@body)))

(:replace (defmacro define-stream-write-sequence)
  (defmacro define-stream-write-sequence (specializer type &body body)
    `(define-sequence-method sb-gray:stream-write-sequence ,specializer ,type ,@body)))
