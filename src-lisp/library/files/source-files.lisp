;;;; Opening source files, as editors on any system save them.
;;;;
;;;; A file is read whole into its stream's buffer, where its encoding and its line ends are found.
;;;; For a pipe, what the first read gives has to do.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:open-source-file)

(defun declared-source-format (octets end)
  "The name of the encoding in a -*- coding: NAME -*- comment in the first two lines, or NIL."
  (let* ((first (position 10 octets :end end))
         (stop (min 1024 (or (and first (position 10 octets :start (1+ first) :end end)) end)))
         (text (and (find (char-code #\*) octets :end stop)
                    (string-upcase (octets-to-string octets :external-format :latin-1 :end stop))))
         (opening (search "-*-" text))
         (closing (and opening (search "-*-" text :start2 (+ opening 3))))
         (key (and closing (search "CODING:" text :start2 opening :end2 closing))))
    (when key
      (let* ((value (string-left-trim " " (subseq text (+ key 7) closing)))
             (name (subseq value 0 (position-if (lambda (c) (find c " ;")) value))))
        ;; Emacs has its own spellings, and adds the kind of line end.
        (dolist (suffix '("-UNIX" "-DOS" "-MAC" "-WITH-SIGNATURE" "ISO-LATIN-1") name)
          (let ((start (search suffix name)))
            (when start
              (setq name (if (zerop start) "LATIN-1" (subseq name 0 start))))))))))

(defun find-byte-order-mark (octets end)
  "NIL, or a list of the format's name, the size of its units, and the octets of its mark."
  (dolist (entry '((:utf-8 1 #xEF #xBB #xBF) (:utf-32le 4 #xFF #xFE 0 0) (:utf-32be 4 0 0 #xFE #xFF)
                   (:utf-16le 2 #xFF #xFE) (:utf-16be 2 #xFE #xFF))
                 nil)
    (when (and (>= end (length (cddr entry))) (every #'eql (cddr entry) octets))
      (return entry))))

(defun adapt-to-line-ends (stream size big-endian-p whole-p)
  "Has STREAM, whose code units have SIZE octets, give newlines for its line ends.  Returns are data
unless every line feed follows one."
  (declare (type file-stream stream) (type (integer 1 4) size))
  (let ((octets (%stream-in-octets stream))
        (start (%stream-in-octet-index stream))
        (end (%file-filled stream))
        (low (if big-endian-p (1- size) 0))
        (returns 0)
        (feeds 0))
    (declare (type octet-buffer octets) (type index start end returns feeds))
    (macrolet ((do-units ((index) &body body)
                 `(do ((,index start (+ ,index size))) ((> (+ ,index size) end))
                    (declare (type index ,index))
                    ,@body)))
      (flet ((unit-p (index code)
               (and (<= start index (- end size))
                    (= (aref octets (+ index low)) code)
                    (= (count 0 octets :start index :end (+ index size)) (1- size)))))
        (do-units (index)
          (cond ((unit-p index 13) (incf returns))
                ((not (unit-p index 10)))
                ((unit-p (- index size) 13) (incf feeds))
                (t (return-from adapt-to-line-ends))))
        (cond ((zerop returns))
              ((or (= returns feeds) (not whole-p)) (setf (%file-crlf-p stream) (plusp feeds)))
              ((zerop feeds)
               (do-units (index)
                 (when (unit-p index 13)
                   (setf (aref octets (+ index low)) 10))))
              ;; The stream would drop every return, and some of these are data.
              (t (let ((kept start))
                   (do-units (index)
                     (unless (and (unit-p index 13) (unit-p (+ index size) 10))
                       (replace octets octets :start1 kept :start2 index :end2 (+ index size))
                       (incf kept size)))
                   (setf (%file-filled stream) kept))))))))

(defun adapt-to-source (stream default-p)
  "Sets STREAM, which has not been read, to the conventions of the program that it holds."
  (let* ((status (file-status (%file-descriptor stream)))
         (size (and (eq (status-kind status) :file) (status-size status))))
    (setf (%stream-in-octets stream)
          (make-octet-buffer (if (and size (plusp size)) (+ size 8) +file-buffer-octets+)))
    (fill-file-octets stream)
    (let* ((octets (%stream-in-octets stream))
           (end (%file-filled stream))
           (mark (find-byte-order-mark octets end))
           (name (and default-p (if mark (first mark) (declared-source-format octets end)))))
      (when name
        (setf (%file-format stream)
              (or (external-format-named name)
                  (signal-file-error (%file-pathname stream)
                                     "~A is in the encoding ~A, which is not supported.  Save it ~
                                      as UTF-8."
                                     (%file-name stream) name))))
      (when (and default-p (not name) (>= end 4) (= (count 0 octets :end 4) 2))
        (signal-file-error (%file-pathname stream)
                           "~A seems to be in UTF-16 without a byte-order mark.  Save it as UTF-8, ~
                            or with a mark."
                           (%file-name stream)))
      (setq name (stream-external-format stream))
      (when (eq name (first mark))
        (setf (%stream-in-octet-index stream) (length (cddr mark))))
      (adapt-to-line-ends stream (funcall (external-format-sizer (%file-format stream)) 10)
                          (member name '(:utf-16be :utf-32be)) (eql end size)))))

(defun open-source-file (pathname &optional (external-format :default))
  "An input stream for the program in PATHNAME.  A byte-order mark or a coding comment decides the
default format.  The mark is dropped, and so are the returns if every line ends in one."
  (let ((stream (open pathname :external-format external-format))
        (ready-p nil))
    (unwind-protect (progn (adapt-to-source stream (eq external-format :default))
                           (setq ready-p t))
      (unless ready-p
        (close stream)))
    stream))
