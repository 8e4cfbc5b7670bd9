;;;; Removing and substituting elements.
;;;;
;;;; The general way has two steps: mark the chosen elements in a bit vector, and then act on the
;;;; marks.  So each element is tested once, in the order asked for, and the size of a result is
;;;; known before it is made.  Lists that are scanned forward take a single pass instead.

(in-package "SB!IMPL")

(declaim (ftype (function (t) (values index &optional)) resolve-count))
(defun resolve-count (count)
  "The most elements that a :COUNT argument allows to be affected."
  (declare (type (or null integer) count))
  (if count
      (max 0 (min count (1- array-dimension-limit)))
      (1- array-dimension-limit)))

(declaim (ftype (function (t) (values storage &optional)) storage-like))
(defun storage-like (vector)
  "A new simple vector with the length and the element type of VECTOR."
  (allocate-storage (array-storage-code vector) (length vector)))

(defun mark-matching (matcher sequence start end count from-end)
  "A bit for each element between the bounds, set for those that MATCHER picks; and their number."
  (declare (type function matcher))
  (with-sequence-storage ((data from to) sequence start end)
    (let* ((length (- to from))
           (marks (make-array (the index length) :element-type 'bit))
           (limit (resolve-count count))
           (marked 0))
      (declare (type index marked))
      (specialize-storage (data element :character-string t)
        (do-indices (step 0 length)
          (when (= marked limit)
            (return))
          (let ((i (if from-end (- length step 1) step)))
            (when (funcall matcher (element (truly-the index (+ from i))))
              (setf (sbit marks i) 1)
              (incf marked)))))
      (values marks marked))))

(defun remove-marked (sequence start in-place-p marks marked)
  "SEQUENCE without the MARKED elements that MARKS, which begins at START, points out."
  (declare (type index start marked) (type simple-bit-vector marks))
  (flet ((kept-p (index)
           (declare (type index index))
           (let ((offset (- index start)))
             (not (and (< -1 offset (length marks)) (= (sbit marks offset) 1))))))
    (declare (inline kept-p))
    (if (listp sequence)
        (building-list (add)
          (do-list-range (tail index sequence 0 nil)
            (when (kept-p index)
              (add (car tail)))))
        (with-array-storage ((data from to) sequence 0 nil)
          (let* ((length (- to from marked))
                 (in-place-p (and in-place-p (array-has-fill-pointer-p sequence)))
                 (result (if in-place-p data (allocate-storage (%header-code data) length)))
                 (position (if in-place-p from 0))
                 (limit (+ position length)))
            (declare (type index position))
            (specialize-storage (data element :character-string t)
              (do-indices (i from to)
                (when (and (kept-p (- i from)) (< position limit))
                  (storage-set result position (element i))
                  (incf position))))
            (cond (in-place-p (setf (fill-pointer sequence) length)
                              sequence)
                  (t result)))))))

(defun remove-from-list (matcher list start end count in-place-p)
  (declare (type function matcher) (type index count))
  (list-range-tail list start end)
  (let* ((head (list nil)) (last head))
    (do ((tail list (cdr tail))
         (index 0 (1+ index)))
        ((or (endp tail) (eq index end) (zerop count))
         (rplacd last (if in-place-p tail (copy-list tail)))
         (cdr head))
      (declare (type index index))
      (if (and (>= index (truly-the index start)) (funcall matcher (car tail)))
          (decf count)
          (let ((cell (if in-place-p tail (list (car tail)))))
            (rplacd last cell)
            (setq last cell))))))

(defun remove-matching (matcher sequence start end count from-end in-place-p)
  (if (and (listp sequence) (not from-end))
      (remove-from-list matcher sequence start end (resolve-count count) in-place-p)
      (multiple-value-bind (marks marked) (mark-matching matcher sequence start end count from-end)
        (remove-marked sequence start in-place-p marks marked))))

(define-matching-functions (remove remove-if remove-if-not) (matcher sequence)
    (from-end (start 0) end count)
  "A sequence like SEQUENCE, without the elements"
  (remove-matching matcher sequence start end count from-end nil))

(define-matching-functions (delete delete-if delete-if-not) (matcher sequence)
    (from-end (start 0) end count)
  "SEQUENCE, whose memory may be reused, without the elements"
  (remove-matching matcher sequence start end count from-end t))

;;; Duplicates

(defun mark-duplicates (sequence start end from-end key test)
  "Like MARK-MATCHING, for each element that matches a later one, or FROM-END an earlier one."
  (with-sequence-storage ((data from to) sequence start end)
    (let* ((length (- to from))
           (keys (make-array (the index length)))
           (test-name (and (> length +hashing-threshold+) (hashable-test-name test))))
      (do-indices (i 0 length)
        (setf (svref keys i) (apply-key key (storage-ref data (+ from i)))))
      (mark-matching (if test-name
                         (let ((seen (make-hash-table :test test-name)))
                           (lambda (item) (shiftf (gethash item seen) t)))
                         (rival-matcher keys from-end test))
                     keys 0 nil nil (and test-name (not from-end))))))

(defun rival-matcher (keys earlier-p test)
  "A matcher, to be called on KEYS in order, of those that match a later or else an earlier key."
  (declare (type simple-vector keys))
  (let ((index -1))
    (declare (type fixnum index))
    (lambda (item)
      (incf index)
      (do-indices (i (if earlier-p 0 (1+ index)) (if earlier-p index (length keys)) nil)
        (when (if earlier-p
                  (apply-test test (svref keys i) item)
                  (apply-test test item (svref keys i)))
          (return t))))))

(defun drop-duplicates (sequence start end from-end key test in-place-p)
  (multiple-value-bind (marks marked)
      (mark-duplicates sequence start end from-end (resolve-key key) test)
    (remove-marked sequence start in-place-p marks marked)))

(defun remove-duplicates (sequence &key from-end (start 0) end key test test-not)
  "A sequence like SEQUENCE, with only the last of matching elements, or FROM-END the first."
  (drop-duplicates sequence start end from-end key (resolve-test test test-not) nil))

(defun delete-duplicates (sequence &key from-end (start 0) end key test test-not)
  "Like REMOVE-DUPLICATES, but may reuse the memory of SEQUENCE."
  (drop-duplicates sequence start end from-end key (resolve-test test test-not) t))

;;; Substitution

(defun substitute-matching (new matcher sequence start end count from-end)
  (let ((marks (mark-matching matcher sequence start end count from-end)))
    (declare (type simple-bit-vector marks))
    (if (listp sequence)
        (do-list-range (tail index sequence start end)
          (when (= (sbit marks (- index (truly-the index start))) 1)
            (setf (car tail) new)))
        (with-array-storage ((data from to) sequence start end)
          (do-indices (i from to)
            (when (= (sbit marks (- i from)) 1)
              (storage-set data i new)))))
    sequence))

(define-matching-functions (substitute substitute-if substitute-if-not) (new matcher sequence)
    (from-end (start 0) end count)
  "A copy of SEQUENCE with NEW in place of the elements"
  (substitute-matching new matcher (copy-seq sequence) start end count from-end))

(define-matching-functions (nsubstitute nsubstitute-if nsubstitute-if-not) (new matcher sequence)
    (from-end (start 0) end count)
  "SEQUENCE, changed to have NEW in place of the elements"
  (substitute-matching new matcher sequence start end count from-end))
