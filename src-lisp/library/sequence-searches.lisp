;;;; Finding and counting elements, and comparing one sequence with another.

(in-package "SB!IMPL")

;;; One element

(defun position-eql (item sequence start end from-end)
  "POSITION with the default test and no key."
  (sequence-case sequence
    (let ((found nil))
      (do-list-range (tail index sequence start end found)
        (when (eql item (car tail))
          (if from-end (setq found index) (return index)))))
    (with-array-storage ((data from to) sequence start end)
      (let ((shift (- (truly-the index start) from)))
        (macrolet ((scan (test)
                     `(if from-end
                          (do-indices-down (i from to nil)
                            (when (,test item (element i))
                              (return (+ i shift))))
                          (do-indices (i from to nil)
                            (when (,test item (element i))
                              (return (+ i shift)))))))
          (cond ((and (characterp item) (typep data '(%kind :character-string)) (not from-end))
                 (let ((found (position-of-character item data from to)))
                   (and found (+ found shift))))
                ((and (characterp item) (typep data 'readable-string))
                 (specialize-storage (data element :character-string :base-string)
                   (scan char=)))
                ((and (typep item 'bit) (simple-bit-vector-p data) (not from-end))
                 (let ((found (position-of-bit item data from to)))
                   (and found (+ found shift))))
                ((and (typep item 'double-float) (typep data '(%kind :double-vector)))
                 (specialize-storage (data element :double-vector)
                   (scan eql)))
                ((not (eq-suffices-p item))
                 (specialize-storage (data element t)
                   (scan eql)))
                (t (specialize-storage (data element :simple-vector :u8-vector :fixnum-vector t)
                     (scan eq)))))))))

(declaim (ftype (function (function t t t t) (values (or null index) t &optional))
                locate-matching))
(defun locate-matching (matcher sequence start end from-end)
  "The index of the element that MATCHER seeks, and that element; or two NILs."
  (if (and (listp sequence) (not from-end))
      (do-list-range (tail index sequence start end (values nil nil))
        (when (funcall matcher (car tail))
          (return (values index (car tail)))))
      (with-sequence-storage ((data from to) sequence start end)
        (specialize-storage (data element :character-string t)
          (do-indices (step 0 (- to from) (values nil nil))
            (let* ((offset (if from-end (- to from step 1) step))
                   (value (element (truly-the index (+ from offset)))))
              (when (funcall matcher value)
                (return (values (+ (truly-the index start) offset) value)))))))))

(declaim (inline eql-suffices-p))
(defun eql-suffices-p (item sequence key test test-not)
  "True if a search for ITEM with these arguments finds what EQL would."
  (and (null key)
       (null test-not)
       (or (null test)
           (eq test #'eql)
           (and (eq test #'char=) (characterp item) (stringp sequence)))))

(defun position (item sequence &key from-end (start 0) end key test test-not)
  "The index in SEQUENCE of the first element matching ITEM."
  (if (eql-suffices-p item sequence key test test-not)
      (position-eql item sequence start end from-end)
      (values (locate-matching (item-matcher item key test test-not) sequence start end from-end))))

(define-matching-functions (nil position-if position-if-not) (matcher sequence)
    (from-end (start 0) end)
  "The index in SEQUENCE of the first element"
  (values (locate-matching matcher sequence start end from-end)))

(defun find (item sequence &key from-end (start 0) end key test test-not)
  "The first element of SEQUENCE matching ITEM."
  (if (eql-suffices-p item sequence key test test-not)
      (and (position-eql item sequence start end from-end) item)
      (nth-value 1 (locate-matching (item-matcher item key test test-not)
                                    sequence start end from-end))))

(define-matching-functions (nil find-if find-if-not) (matcher sequence) (from-end (start 0) end)
  "The first element of SEQUENCE"
  (nth-value 1 (locate-matching matcher sequence start end from-end)))

(defun count-matching (matcher sequence start end from-end)
  (declare (type function matcher))
  (let ((count 0))
    (declare (type index count))
    (if (and (listp sequence) (not from-end))
        (do-list-range (tail index sequence start end)
          (when (funcall matcher (car tail))
            (incf count)))
        (with-sequence-storage ((data from to) sequence start end)
          (specialize-storage (data element :character-string :bit-vector t)
            (do-indices (i from to)
              (let ((at (truly-the index (if from-end (- (+ from to) i 1) i))))
                (when (funcall matcher (element at))
                  (incf count)))))))
    count))

(defun count-eq (item sequence start end)
  (let ((count 0))
    (declare (type index count))
    (sequence-case sequence
      (do-list-range (tail index sequence start end count)
        (when (eq item (car tail))
          (incf count)))
      (with-array-storage ((data from to) sequence start end)
        (cond ((and (typep item 'bit) (simple-bit-vector-p data))
               (let ((ones (count-bits data from to)))
                 (if (= item 1) ones (- to from ones))))
              ((and (characterp item) (typep data '(%kind :character-string)))
               (count-character item data from to))
              (t (specialize-storage (data element :simple-vector :base-string :u8-vector
                                           :fixnum-vector t)
                   (do-indices (i from to count)
                     (setq count
                           (truly-the index (+ count (if (eq item (element i)) 1 0))))))))))))

(defun count (item sequence &key from-end (start 0) end key test test-not)
  "The number of elements of SEQUENCE matching ITEM."
  (if (and (eq-suffices-p item) (eql-suffices-p item sequence key test test-not))
      (count-eq item sequence start end)
      (count-matching (item-matcher item key test test-not) sequence start end from-end)))

(define-matching-functions (nil count-if count-if-not) (matcher sequence) (from-end (start 0) end)
  "The number of elements of SEQUENCE"
  (count-matching matcher sequence start end from-end))

;;; Two sequences

(declaim (ftype (function (t fixnum t fixnum index fixnum t t) (values index &optional))
                agreeing-length))
(defun agreeing-length (a a-start b b-start limit step key test)
  "How many of LIMIT pairs of elements match, going by STEP from A-START and B-START."
  (let ((plain-p (and (not (or key test)) (= step 1))))
    (cond ((and plain-p (typep a 'readable-string) (typep b 'readable-string))
           (common-prefix-length a a-start b b-start limit))
          ((and plain-p (same-unboxed-kind-p a b)) (agreeing-elements a a-start b b-start limit))
          (t (do-indices (count 0 limit limit)
               (unless (apply-test test
                                   (apply-key key (storage-ref a a-start))
                                   (apply-key key (storage-ref b b-start)))
                 (return count))
               (incf a-start step)
               (incf b-start step))))))

(defun resolve-sequence-test (test test-not key a b)
  "Like RESOLVE-TEST, but knows that CHAR= is EQL on the elements of strings."
  (let ((test (resolve-test test test-not)))
    (if (and (eq test #'char=) (null key) (stringp a) (stringp b)) nil test)))

(defun mismatch (sequence-1 sequence-2
                 &key from-end (start1 0) end1 (start2 0) end2 key test test-not)
  "The index in SEQUENCE-1 where the two sequences part, or NIL if they match."
  (with-sequence-storage ((a a-start a-end) sequence-1 start1 end1)
    (with-sequence-storage ((b b-start b-end) sequence-2 start2 end2)
      (let* ((test (resolve-sequence-test test test-not key a b))
             (key (resolve-key key))
             (a-length (- a-end a-start))
             (b-length (- b-end b-start))
             (limit (min a-length b-length))
             (same (if from-end
                       (agreeing-length a (1- a-end) b (1- b-end) limit -1 key test)
                       (agreeing-length a a-start b b-start limit 1 key test))))
        (and (not (= same a-length b-length))
             (+ start1 (if from-end (- a-length same) same)))))))

(defun search-by-eql (pattern pattern-start length text start end from-end)
  "The index from START and below END at which TEXT holds the pattern, which is not empty."
  (declare (type index pattern-start length start end))
  (let ((initial (storage-ref pattern pattern-start)))
    (specialize-storage (text element :character-string :base-string :u8-vector :simple-vector t)
      (flet ((found-p (i)
               (and (eql initial (element i))
                    (= length (agreeing-length pattern pattern-start text i length 1 nil nil)))))
        (declare (inline found-p))
        (if from-end
            (do-indices-down (i start end nil)
              (when (found-p i)
                (return i)))
            (do-indices (i start end nil)
              (when (found-p i)
                (return i))))))))

(defun search (pattern sequence &key from-end (start1 0) end1 (start2 0) end2 key test test-not)
  "The index in SEQUENCE of the first stretch that matches PATTERN, or NIL."
  (with-sequence-storage ((a a-start a-end) pattern start1 end1)
    (with-sequence-storage ((b b-start b-end) sequence start2 end2)
      (let* ((test (resolve-sequence-test test test-not key a b))
             (key (resolve-key key))
             (length (- a-end a-start))
             (end (max b-start (- (1+ b-end) length)))
             (found (if (and (not (or key test)) (plusp length))
                        (search-by-eql a a-start length b b-start end from-end)
                        (do-indices (i b-start end nil)
                          (let ((at (if from-end (- (+ b-start end) i 1) i)))
                            (when (= length (agreeing-length a a-start b at length 1 key test))
                              (return at)))))))
        (and found (+ start2 (- found b-start)))))))
