#!/usr/bin/env -S corten --script
;;;; Prints the ten commonest words of the files named, or of the standard input.

(defun count-words (stream counts)
  (loop for line = (read-line stream nil)
        while line
        do (loop with end = 0
                 for start = (position-if #'alpha-char-p line :start end)
                 while start
                 do (setf end (or (position-if-not #'alpha-char-p line :start start) (length line)))
                    (incf (gethash (string-downcase (subseq line start end)) counts 0)))))

(let ((counts (make-hash-table :test 'equal))
      (names (rest sb-ext:*posix-argv*)))
  (if names
      (dolist (name names)
        ;; In a native name, * and [ are ordinary characters.
        (with-open-file (stream (sb-ext:parse-native-namestring name))
          (count-words stream counts)))
      (count-words *standard-input* counts))
  (loop with words = (sort (loop for word being the hash-keys of counts collect word) #'string<)
        for word in (stable-sort words #'> :key (lambda (word) (gethash word counts)))
        repeat 10
        do (format t "~6D ~A~%" (gethash word counts) word)))
