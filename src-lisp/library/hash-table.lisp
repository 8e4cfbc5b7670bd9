;;;; Hash tables, by chaining.  hash-table-structure.lisp describes their storage.
;;;;
;;;; A collection moves young objects, and so spoils the hashes that came from their addresses.  A
;;;; search that finds its key is right all the same, so only a miss asks whether there has been a
;;;; collection.  If so, the entries that were young are hashed again, and the search is repeated.
;;;; The index of a table that has met an address is saved in an image as zeros, and is rebuilt
;;;; at the first miss.
;;;;
;;;; So a search can change the index, and yet threads may search a table at once.  They repair it
;;;; under the table's lock, and trust a miss only if its stamp stayed the same meanwhile.

(in-package "SB!IMPL")

(define-exports #:sb!ext #:hash-table-weakness #:hash-table-synchronized-p)

;;; The elements of LINKS before the first entry.
(defconstant +links-valid+ 0 "1, unless the index was dropped from an image.")
(defconstant +links-collections+ 1 "The stamp of the last collection that the index allows for.")
(defconstant +links-old-collections+ 2 "Likewise, for collections that can move old objects.")
(defconstant +links-first-young+ 3 "No entry before this one has a young hash.")

(defconstant +no-entry+ #xFFFFFFFF "Above every entry.")
(defconstant +table-capacity-limit+ #x40000000)

(defmacro links-ref (links index) `(%vector-ref :u32-vector ,links ,index))
(defmacro entry-hash (links entry) `(%vector-ref :u32-vector ,links ,entry))
(defmacro entry-next (links entry) `(%vector-ref :u32-vector ,links (1+ ,entry)))
(defmacro entry-key (pairs entry) `(%vector-ref :simple-vector ,pairs ,entry))
(defmacro entry-value (pairs entry) `(%vector-ref :simple-vector ,pairs (1+ ,entry)))
(defmacro bucket-ref (buckets hash)
  `(%vector-ref :u32-vector ,buckets (bucket-index ,hash (1- (%vector-length ,buckets)))))

(declaim (inline bucket-index))
(defun bucket-index (hash mask)
  "The bits of HASH under MASK, moved by a Fibonacci hash of those above.  So a dense range of
integers or addresses has no collisions and shares cache lines, and a strided one still spreads."
  (let* ((bits (%word-right hash 2))
         (upper (%word-xor bits (%word-and bits mask))))
    (truly-the index
               (%word-and (%word+ bits (%word-right (%word* upper #x9E3779B9) 32)) mask))))

(defmacro collection-stamp (slot)
  "Changes with the thread's counter SLOT, and is never 0."
  `(%word-and (%word-ior (%word-left (%thread-ref ,slot) 1) 1) #xFFFFFFFF))

(defmacro do-entries ((entry table &optional (start '+first-entry+)) &body body)
  "Runs BODY for each entry of TABLE, vacant or not."
  `(do ((,entry ,start (+ ,entry 2)))
       ((>= ,entry (table-end ,table)))
     (declare (type table-entry ,entry))
     ,@body))

;;;; Storage

(declaim (inline make-entry-vector))
(defun make-entry-vector (length)
  (truly-the entry-vector (%allocate-vector (%type-code :u32-vector) length 32)))

(defun weakness-bits (weakness)
  (ecase weakness
    (:key +weak-key+)
    (:value +weak-value+)
    (:key-and-value +weak-key-and-value+)
    (:key-or-value +weak-key-or-value+)))

(declaim (ftype (function (index symbol) (values simple-vector entry-vector entry-vector &optional))
                make-table-storage))
(defun make-table-storage (capacity weakness)
  "The pairs, links and buckets for CAPACITY entries."
  (let* ((length (+ +first-entry+ (* 2 capacity)))
         (pairs (%allocate-vector (%type-code :simple-vector) length 64))
         (links (make-entry-vector length)))
    (when weakness
      (setf (%header-extra pairs) (the (unsigned-byte 8) (weakness-bits weakness))))
    (setf (links-ref links +links-valid+) 1
          (links-ref links +links-first-young+) +no-entry+)
    (values pairs links (make-entry-vector (ash 1 (integer-length (1- capacity)))))))

(defun make-hash-table (&key (test 'eql) (size 8) (rehash-size 2 rehash-size-p)
                          (rehash-threshold 1 rehash-threshold-p) weakness synchronized)
  "A new hash table whose TEST is EQ, EQL, EQUAL or EQUALP.  With WEAKNESS, an entry lasts only
while its :KEY, :VALUE, :KEY-AND-VALUE or :KEY-OR-VALUE is reachable from elsewhere.  Threads may
change a table at once only if it is weak or SYNCHRONIZED."
  (declare (type unsigned-byte size)
           (type (member nil :key :value :key-and-value :key-or-value) weakness))
  (when (and rehash-size-p (not (typep rehash-size '(or (integer 1) (float (1f0))))))
    (signal-type-error rehash-size '(or (integer 1) (float (1f0)))))
  (when (and rehash-threshold-p (not (typep rehash-threshold '(real 0 1))))
    (signal-type-error rehash-threshold '(real 0 1)))
  (let ((kind (cond ((or (eq test 'eq) (eq test #'eq)) 0)
                    ((or (eq test 'eql) (eq test #'eql)) 1)
                    ((or (eq test 'equal) (eq test #'equal)) 2)
                    ((or (eq test 'equalp) (eq test #'equalp)) 3)
                    (t (signal-type-error test '(member eq eql equal equalp))))))
    ;; SIZE is a hint, and a wild one should not fill the heap.
    (multiple-value-bind (pairs links buckets)
        (make-table-storage (max 4 (min size #x1000000)) weakness)
      (build-hash-table kind pairs links buckets weakness (and synchronized t)
                        rehash-size rehash-threshold))))

(declaim (inline link-entry unlink-entry table-capacity))
(defun link-entry (links buckets entry hash)
  (declare (type entry-vector links buckets) (type table-entry entry) (type table-hash hash))
  (setf (entry-hash links entry) hash
        (entry-next links entry) (bucket-ref buckets hash)
        (bucket-ref buckets hash) entry)
  (when (and (logtest hash +young-flag+) (< entry (links-ref links +links-first-young+)))
    (setf (links-ref links +links-first-young+) entry)))

(defun unlink-entry (links buckets entry)
  (declare (type entry-vector links buckets) (type table-entry entry))
  (let* ((hash (entry-hash links entry))
         (previous (bucket-ref buckets hash)))
    (declare (type table-entry previous))
    (if (= previous entry)
        (setf (bucket-ref buckets hash) (entry-next links entry))
        (loop until (= previous 0)
              do (when (= (entry-next links previous) entry)
                   (setf (entry-next links previous) (entry-next links entry))
                   (return))
                 (setq previous (entry-next links previous))))))

(defun table-capacity (table)
  (ash (- (length (table-pairs table)) +first-entry+) -1))

(defun clear-entry-vector (vector)
  (declare (type entry-vector vector))
  (dotimes (i (length vector))
    (setf (links-ref vector i) 0)))

(defun make-room-in-table (table)
  "Moves the entries of TABLE to new storage, without the vacant ones."
  (declare (type hash-table table))
  (let* ((count (hash-table-count table))
         (capacity (table-capacity table))
         (old-pairs (table-pairs table))
         (old-links (table-links table))
         (end +first-entry+))
    (declare (type table-entry end))
    (when (>= count +table-capacity-limit+)
      (error "A hash table can hold at most ~:D entries." +table-capacity-limit+))
    (multiple-value-bind (pairs links buckets)
        (make-table-storage (cond ((< (* 2 count) capacity) capacity)
                                  ((< capacity 4096) (* 4 capacity))
                                  (t (min (* 2 capacity) +table-capacity-limit+)))
                            (table-weakness table))
      (setf (%header-extra links) (%header-extra old-links)
            (%header-extra buckets) (%header-extra old-links))
      (dotimes (i +links-first-young+)
        (setf (links-ref links i) (links-ref old-links i)))
      (do-entries (entry table)
        (let ((key (entry-key old-pairs entry)))
          (unless (vacant-p key)
            (setf (entry-key pairs end) key
                  (entry-value pairs end) (entry-value old-pairs entry))
            (link-entry links buckets end (entry-hash old-links entry))
            (incf end 2))))
      (setf (table-pairs table) pairs
            (table-links table) links
            (table-buckets table) buckets
            (table-end table) end
            (table-count table) (ash (- end +first-entry+) -1)))))

;;;; Keeping up with the collector

(declaim (ftype (function (hash-table t) (values table-hash &optional)) table-key-hash))
(defun table-key-hash (table key)
  (case (table-kind table)
    (0 (eq-table-hash key))
    (1 (eql-table-hash key))
    (2 (equal-table-hash key))
    (t (equalp-table-hash key))))

(defun rebuild-table-index (table)
  (declare (type hash-table table))
  (let* ((pairs (table-pairs table))
         (links (table-links table))
         (buckets (table-buckets table))
         (valid (= (links-ref links +links-valid+) 1)))
    (setf (links-ref links +links-valid+) 0
          (links-ref links +links-first-young+) +no-entry+)
    (clear-entry-vector buckets)
    (do-entries (entry table)
      (let ((key (entry-key pairs entry))
            (hash (entry-hash links entry)))
        (if (vacant-p key)
            (setf (entry-hash links entry) 0)
            (link-entry links buckets entry
                        (if (and valid (not (logtest hash +address-flag+)))
                            hash
                            (table-key-hash table key))))))))

(defun rehash-young-entries (table)
  (declare (type hash-table table))
  (let* ((pairs (table-pairs table))
         (links (table-links table))
         (buckets (table-buckets table))
         (start (links-ref links +links-first-young+)))
    (setf (links-ref links +links-valid+) 0
          (links-ref links +links-first-young+) +no-entry+)
    (do-entries (entry table start)
      (let ((key (entry-key pairs entry)))
        (when (and (logtest (entry-hash links entry) +young-flag+) (not (vacant-p key)))
          (let ((hash (table-key-hash table key)))
            (unlink-entry links buckets entry)
            (link-entry links buckets entry hash)))))))

(defun refresh-table-index (table)
  "Brings the index up to date.  It counts as dropped meanwhile, so an exit leaves it sound."
  (declare (type hash-table table))
  (let ((links (table-links table))
        (stamp (collection-stamp :collections))
        (old-stamp (collection-stamp :old-collections)))
    (when (and (= (links-ref links +links-valid+) 1)
               (= (links-ref links +links-collections+) stamp))
      (return-from refresh-table-index))
    (setf (%header-extra links) +scratch-vector+
          (%header-extra (table-buckets table)) +scratch-vector+)
    (if (and (= (links-ref links +links-valid+) 1)
             (or (= (links-ref links +links-old-collections+) old-stamp)
                 ;; The table has not met an address before.
                 (= (links-ref links +links-old-collections+) 0)))
        (rehash-young-entries table)
        (rebuild-table-index table))
    (setf (links-ref links +links-collections+) stamp
          (links-ref links +links-old-collections+) old-stamp
          (links-ref links +links-valid+) 1)))

;;;; Searching

(defmacro search-table (table hash-form match-form stale-form)
  "The entry for which MATCH-FORM holds of CANDIDATE, or 0, and the value of HASH-FORM.  After a
miss that the index cannot vouch for, the values of STALE-FORM."
  `(let* ((links (table-links ,table))
          (stamp (links-ref links +links-collections+))
          (hash ,hash-form)
          (pairs (table-pairs ,table)))
     (declare (type table-hash hash))
     (do ((entry (bucket-ref (table-buckets ,table) hash) (entry-next links entry)))
         ((= entry 0)
          (%compiler-barrier)
          (if (and (= (links-ref links +links-valid+) 1)
                   (= (links-ref links +links-collections+) stamp)
                   (or (not (logtest hash +address-flag+))
                       (= stamp (collection-stamp :collections))))
              (values 0 hash)
              ,stale-form))
       (declare (type table-entry entry))
       (symbol-macrolet ((candidate (entry-key pairs entry)))
         (when ,match-form
           (return (values entry hash)))))))

(declaim (ftype (function (t hash-table) (values table-entry table-hash &optional))
                find-entry-by-contents find-entry-after-refresh))
(defun find-entry-after-refresh (key table)
  (with-locked-hash-table (table)
    (without-interrupts (refresh-table-index table)))
  (let ((test (fdefinition (hash-table-test table))))
    (search-table table (table-key-hash table key)
                  (and (= (entry-hash links entry) hash) (funcall test key candidate))
                  ;; Other threads may collect more often than a large index can be repaired.
                  (let ((hash (table-key-hash table key)))
                    (do-entries (entry table)
                      (when (funcall test key (entry-key pairs entry))
                        (return-from find-entry-after-refresh (values entry hash))))
                    (values 0 hash)))))

(defun find-entry-by-contents (key table)
  (macrolet ((search-with (hash-function test)
               `(search-table table (,hash-function key)
                              (and (= (entry-hash links entry) hash)
                                   (or (eq candidate key) (,test key candidate)))
                              (find-entry-after-refresh key table))))
    (case (table-kind table)
      (2 (search-with equal-table-hash equal))
      (3 (search-with equalp-table-hash equalp))
      (t (search-with eql-table-hash generic-eql)))))

(defmacro when-unguarded (table call &body body)
  "Runs BODY.  But if TABLE needs a lock that this thread lacks, it takes that and makes CALL
again."
  `(if (and (table-guarded-p ,table) (lacks-table-lock-p ,table))
       (call-with-table-lock ,table #',(first call) ,@(rest call))
       (progn ,@body)))

(defun lacks-table-lock-p (table)
  (not (sb!thread:holding-mutex-p (ensure-table-lock table))))

(defun call-with-table-lock (table function a &optional (b nil b-p) (c nil c-p))
  (declare (type function function))
  (with-locked-hash-table (table)
    (without-interrupts
      (cond (c-p (funcall function a b c)) (b-p (funcall function a b)) (t (funcall function a))))))

(declaim (inline find-entry))
(defun find-entry (key table)
  (declare (type hash-table table))
  (let ((kind (table-kind table)))
    (if (or (= kind 0) (and (= kind 1) (not (boxed-number-p key))))
        (search-table table (eq-table-hash key) (eq candidate key)
                      (find-entry-after-refresh key table))
        (find-entry-by-contents key table))))

(declaim (ftype (function (t hash-table &optional t) (values t boolean &optional)) gethash))
(defun gethash (key table &optional default)
  "The value for KEY in TABLE, or DEFAULT, and whether there was one."
  (when-unguarded table (gethash key table default)
    (let* ((entry (find-entry key table))
           (value (entry-value (table-pairs table) entry)))
      ;; The collector may have removed a weak entry since it was found.
      (cond ((or (= entry 0) (vacant-p value)) (values default nil))
            (t (when (= (table-kind table) 2)
                 (setf (table-recent table) entry))
               (values value t))))))

(declaim (inline recent-entry))
(defun recent-entry (key table)
  "The entry that GETHASH last found in an EQUAL table, if it is for KEY.  That spares a hash."
  (let ((entry (shiftf (table-recent table) 0)))
    (and (< 0 entry (table-end table)) (equal key (entry-key (table-pairs table) entry)) entry)))

(defun (setf gethash) (value key table &optional default)
  "Makes VALUE the value for KEY in TABLE."
  (declare (type hash-table table) (ignore default))
  (when-unguarded table ((setf gethash) value key table)
    (multiple-value-bind (entry hash) (let ((recent (recent-entry key table)))
                                        (if recent (values recent 0) (find-entry key table)))
      (cond ((and (/= entry 0) (not (vacant-p (entry-key (table-pairs table) entry))))
             (setf (entry-value (table-pairs table) entry) value))
            (t (when (= (table-end table) (length (table-pairs table)))
                 (make-room-in-table table))
               (let ((entry (table-end table))
                     (pairs (table-pairs table)))
                 (setf (entry-key pairs entry) key
                       (entry-value pairs entry) value
                       (table-end table) (+ entry 2))
                 (incf (table-count table))
                 (link-entry (table-links table) (table-buckets table) entry hash))))
      value)))

(defun remhash (key table)
  "Removes the entry for KEY from TABLE.  Returns whether there was one."
  (declare (type hash-table table))
  (when-unguarded table (remhash key table)
    (let ((entry (find-entry key table))
          (pairs (table-pairs table)))
      (unless (= entry 0)
        (unlink-entry (table-links table) (table-buckets table) entry)
        (setf (entry-key pairs entry) (%marker :unbound)
              (entry-value pairs entry) 0)
        (decf (table-count table))
        (when (= (+ entry 2) (table-end table))
          (setf (table-end table) entry))
        t))))

(defun clrhash (table)
  "Removes every entry from TABLE, and returns it."
  (declare (type hash-table table) (optimize (polls 0)))
  (when-unguarded table (clrhash table)
    (let ((pairs (table-pairs table))
          (links (table-links table))
          (buckets (table-buckets table)))
      (do-entries (entry table)
        (let ((hash (entry-hash links entry)))
          (setf (bucket-ref buckets hash) 0
                (entry-key pairs entry) (%marker :unbound)
                (entry-value pairs entry) 0)))
      (setf (table-end table) +first-entry+
            (table-count table) 0
            (links-ref links +links-first-young+) +no-entry+)
      table)))

(defun maphash (function table)
  "Calls FUNCTION on each key and value of TABLE, in the order in which the keys were added."
  (declare (type hash-table table))
  (let ((function (if (functionp function) function (coerce-to-function function))))
    (do-entries (entry table)
      (let* ((pairs (table-pairs table))
             (key (entry-key pairs entry))
             (value (entry-value pairs entry)))
        (unless (vacant-p key)
          (funcall function key value))))))

;;;; Properties

(declaim (ftype (function (hash-table) (values (unsigned-byte 32) &optional))
                hash-table-count hash-table-size))
(defun hash-table-count (table)
  "How many entries TABLE has."
  (declare (optimize (polls 0)))
  (when-unguarded table (hash-table-count table)
    (let ((pairs (table-pairs table)))
      (when (logtest (%header-extra pairs) +weak-culled+)
        (setf (%header-extra pairs) (logxor (%header-extra pairs) +weak-culled+)
              (table-count table) 0)
        (do-entries (entry table)
          (unless (vacant-p (entry-key pairs entry))
            (incf (table-count table)))))
      (table-count table))))

(defun hash-table-size (table) "How many entries TABLE has room for." (table-capacity table))

(defun hash-table-test (table)
  "The name of the function that compares TABLE's keys."
  (svref #(eq eql equal equalp) (table-kind table)))

(defun hash-table-rehash-size (table)
  "The hint about growth that TABLE was made with."
  (table-rehash-size table))

(defun hash-table-rehash-threshold (table)
  "The hint about fullness that TABLE was made with."
  (table-rehash-threshold table))

(defun hash-table-weakness (table) "The :WEAKNESS that TABLE was made with." (table-weakness table))

(defun hash-table-synchronized-p (table)
  "Whether TABLE was made with :SYNCHRONIZED."
  (table-synchronized table))
