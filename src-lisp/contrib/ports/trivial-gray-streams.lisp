;;;; Gray streams, with the library's own generic functions for sequences and positions.

(:library "trivial-gray-streams" "2.0")
(:marker "trivial-gray-streams.asd")

(:file "package.lisp" #x5BBA6340)
(:unless (or sbcl allegro) #:sb-gray)

(:file "streams.lisp" #x02777D9B)
(:append
 (macrolet ((forward (ours theirs class)
              `(defmethod ,ours ((stream ,class) sequence &optional (start 0) end)
                 (or-fallback (,theirs stream sequence start (or end (length sequence)))))))
   (forward sb-gray:stream-read-sequence stream-read-sequence fundamental-input-stream)
   (forward sb-gray:stream-write-sequence stream-write-sequence fundamental-output-stream))

 (defmethod sb-gray:stream-file-position ((stream fundamental-stream) &optional position)
   (if position
       (setf (stream-file-position stream) position)
       (stream-file-position stream))))
