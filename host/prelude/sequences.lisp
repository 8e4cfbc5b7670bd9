;;;; Sequence functions.  Those that make a sequence make a list first.

(defmacro do-range ((element index sequence start end) &body body)
  "Runs BODY, in a block named NIL, on each element between the bounds."
  `(block nil
     (let ((,index ,start))
       (if (listp ,sequence)
           (let ((tail (nthcdr ,index ,sequence)))
             (while (and tail (not (eql ,index ,end)))
               (let ((,element (pop tail))) ,@body)
               (incf ,index)))
           (let ((limit (or ,end (length ,sequence))))
             (while (< ,index limit)
               (let ((,element (aref ,sequence ,index))) ,@body)
               (incf ,index)))))))

(defun subseq (sequence start &optional end)
  (cond ((not (listp sequence)) (%subvector sequence start end))
        ((not (if end (<= start end (length sequence)) (<= start (length sequence))))
         (error "~S and ~S do not bound a part of ~S." start end sequence))
        (t (ldiff (nthcdr start sequence) (and end (nthcdr end sequence))))))

(defun range-elements (sequence start end)
  (elements (if (or end (> start 0)) (subseq sequence start end) sequence)))

(defun copy-seq (sequence) (subseq sequence 0))

(defun (setf elt) (new sequence index)
  (elt sequence index)
  (if (listp sequence) (setf (nth index sequence) new) (setf (aref sequence index) new)))

(defun (setf subseq) (new sequence start &optional end)
  (replace sequence new :start1 start :end1 end)
  new)

(defun replace (target source &key (start1 0) end1 (start2 0) end2)
  (if (listp target)
      (let ((tail (nthcdr start1 target)) (stop (and end1 (nthcdr end1 target))))
        (dolist (element (elements (subseq source start2 end2)) target)
          (unless (eq tail stop)
            (rplaca tail element)
            (pop tail))))
      (%replace target start1 end1
                (if (listp source) (%concatenate (kind :vector) (list source)) source)
                start2 end2)))

(defun fill (sequence item &key (start 0) end)
  (if (listp sequence)
      (replace sequence (make-list (length sequence) :initial-element item) :start1 start :end1 end)
      (%fill sequence item start end)))

(defun sequence-kind (type)
  "The kind of vector that TYPE asks for, or NIL for a list."
  (let* ((type (expand-type type)) (head (if (consp type) (first type) type)))
    (case head
      ((list cons null) nil)
      ((string simple-string base-string simple-base-string) (kind :string))
      ((bit-vector simple-bit-vector) (kind :bits))
      (simple-vector (kind :vector))
      ((vector array simple-array)
       (element-kind (if (or (atom type) (member (second type) '(* nil))) t (second type))))
      (t (error "The host cannot make a sequence of type ~S." type)))))

(defun concatenate (type &rest sequences)
  (let ((kind (sequence-kind type)))
    (if kind
        (%concatenate kind sequences)
        (mapcan (lambda (sequence) (copy-list (elements sequence))) sequences))))

(defun make-sequence (type size &key (initial-element nil element-p))
  (let ((kind (sequence-kind type)))
    (cond ((null kind) (make-list size :initial-element initial-element))
          (element-p (%make-vector kind size initial-element))
          (t (%make-vector kind size)))))

(defun map (type function &rest sequences)
  (let ((results (apply #'mapcar function (mapcar #'elements sequences))))
    (and type (concatenate type results))))

(defun map-into (target function &rest sequences)
  (when (array-has-fill-pointer-p target)
    (setf (fill-pointer target)
          (apply #'min (array-total-size target) (mapcar #'length sequences))))
  (replace target (apply #'map 'list (lambda (old &rest arguments) (apply function arguments))
                         target sequences)))

(defun find-result (sense predicate sequences)
  "A list of the first value of PREDICATE whose truth is SENSE, or NIL."
  (if (rest sequences)
      (do ((lists (mapcar #'elements sequences) (mapcar #'cdr lists))) ((member nil lists) nil)
        (let ((value (apply predicate (mapcar #'car lists))))
          (unless (eq (not value) sense) (return (list value)))))
      (dolist (element (elements (first sequences)))
        (let ((value (funcall predicate element)))
          (unless (eq (not value) sense) (return (list value)))))))

(defun some (predicate &rest sequences) (first (find-result t predicate sequences)))
(defun notany (predicate &rest sequences) (not (find-result t predicate sequences)))
(defun every (predicate &rest sequences) (not (find-result nil predicate sequences)))
(defun notevery (predicate &rest sequences) (and (find-result nil predicate sequences) t))

(defun reduce (function sequence &key key from-end (start 0) end (initial-value nil initial-p))
  (let ((list (range-elements sequence start end)))
    (when from-end (setq list (reverse list)))
    (if (or list initial-p)
        (let ((result (if initial-p initial-value (keyed (pop list)))))
          (dolist (element list result)
            (setq result (if from-end
                             (funcall function (keyed element) result)
                             (funcall function result (keyed element))))))
        (funcall function))))

;;; Searching

(define-searcher (position position-if position-if-not) () (from-end (start 0) end)
  (let ((found nil))
    (do-range (element index sequence start end)
      (when (funcall predicate (keyed element))
        (setq found index)
        (unless from-end (return))))
    found)
  (when (and (eql native 1) (not from-end))
    (return-from position
      (if (listp sequence)
          (do-range (element index sequence start end) (when (eql element item) (return index)))
          (%vector-position item sequence start end)))))

(define-searcher (find find-if find-if-not) () (from-end (start 0) end)
  (let ((found nil))
    (do-range (element index sequence start end)
      (when (funcall predicate (keyed element))
        (setq found element)
        (unless from-end (return))))
    found)
  (cond (from-end)
        ((listp sequence)
         (return-from find (first (%member item (range-elements sequence start end) native))))
        ((eql native 1) (return-from find (and (%vector-position item sequence start end) item)))))

(define-searcher (count count-if count-if-not) () (from-end (start 0) end)
  (let ((total 0))
    (do-range (element index sequence start end)
      (when (funcall predicate (keyed element)) (incf total)))
    total))

(defun rewrite-matches (replacement predicate sequence key from-end start end count)
  "A copy of SEQUENCE with the elements of the list REPLACEMENT in place of each match."
  (let* ((list (elements sequence))
         (backward (and from-end count))
         (index (if backward (1- (length list)) 0))
         (collected '()))
    (dolist (element (if backward (reverse list) list))
      (cond ((and (>= index start) (or (null end) (< index end)) (or (null count) (> count 0))
                  (funcall predicate (keyed element)))
             (when count (decf count))
             (when replacement (collect (first replacement))))
            (t (collect element)))
      (setq index (if backward (1- index) (1+ index))))
    (sequence-like sequence (if backward collected (nreverse collected)))))

(define-searcher (remove remove-if remove-if-not) () (from-end (start 0) end count)
  (rewrite-matches '() predicate sequence key from-end start end count)
  (when (and (eql native 1) (listp sequence) (eql start 0) (not end) (not count))
    (return-from remove (remove-if (lambda (element) (eql element item)) sequence))))

(define-searcher (substitute substitute-if substitute-if-not) (new) (from-end (start 0) end count)
  (rewrite-matches (list new) predicate sequence key from-end start end count))

(define-searcher (nsubstitute nsubstitute-if nsubstitute-if-not) (new)
    (from-end (start 0) end count)
  (replace sequence (rewrite-matches (list new) predicate sequence key from-end start end count)))

(defun remove-duplicates (sequence &key key test test-not from-end)
  (let ((collected '()) (list (elements sequence)))
    (while list
      (let ((element (pop list)))
        (unless (has (if from-end collected list) element)
          (collect element))))
    (sequence-like sequence (nreverse collected))))

(define-synonyms delete remove delete-if remove-if delete-if-not remove-if-not
  delete-duplicates remove-duplicates)

(defun matching-length (x y key test)
  "How many elements at the start of the lists X and Y match."
  (do ((count 0 (1+ count)))
      ((not (and x y (funcall test (keyed (pop x)) (keyed (pop y))))) count)))

(defun mismatch (x y &key key (test #'eql) from-end (start1 0) end1 (start2 0) end2)
  (let* ((x (range-elements x start1 end1)) (y (range-elements y start2 end2))
         (count (if from-end
                    (matching-length (reverse x) (reverse y) key test)
                    (matching-length x y key test))))
    (unless (= count (length x) (length y))
      (+ start1 (if from-end (- (length x) count) count)))))

(defun search (pattern sequence &key key (test #'eql) from-end (start1 0) end1 (start2 0) end2)
  (let* ((pattern (range-elements pattern start1 end1)) (length (length pattern)) (found nil))
    (do ((tail (range-elements sequence start2 end2) (rest tail)) (index start2 (1+ index))) (nil)
      (when (= (matching-length pattern tail key test) length)
        (setq found index))
      (when (or (null tail) (and found (not from-end)))
        (return found)))))

;;; Sorting

(defun merge-lists (x y predicate key)
  (let* ((head (list nil)) (tail head))
    (while (and x y)
      (cond ((funcall predicate (keyed (car y)) (keyed (car x)))
             (rplacd tail y) (setq tail y y (cdr y)))
            (t (rplacd tail x) (setq tail x x (cdr x)))))
    (rplacd tail (or x y))
    (cdr head)))

(defun sort-list (list length predicate key)
  (if (< length 2)
      list
      (let* ((half (ash length -1)) (joint (nthcdr (1- half) list)) (back (cdr joint)))
        (rplacd joint nil)
        (merge-lists (sort-list list half predicate key)
                     (sort-list back (- length half) predicate key) predicate key))))

(defun sort-into (sequence list predicate key)
  (let ((sorted (sort-list list (length list) predicate key)))
    (if (listp sequence) sorted (replace sequence sorted))))

(defun stable-sort (sequence predicate &key key)
  (sort-into sequence (elements sequence) predicate key))

(defun sort (sequence predicate &key key)
  (sort-into sequence (%arrange (elements sequence)) predicate key))

(defun merge (type x y predicate &key key)
  (concatenate type (merge-lists (elements x) (elements y) predicate key)))
