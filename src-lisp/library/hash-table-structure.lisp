;;;; How a hash table is stored, and the walk over its entries.
;;;;
;;;; Entries stand in the order of their insertion, which is the order of iteration.  An entry is an
;;;; even index into two vectors of one length: PAIRS has its key and value, and LINKS its hash and
;;;; the next entry of its bucket, or 0.  A removed entry keeps its place, with the unbound marker
;;;; as its key, until the table next runs out of room.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:next-hash-table-entry)
(define-exports #:sb!ext #:with-locked-hash-table)

(defconstant +first-entry+ 4 "The elements of LINKS below this one describe the index as a whole.")

(deftype table-entry () '(unsigned-byte 32))
(deftype entry-vector () '(simple-array (unsigned-byte 32) (*)))

(defstruct (hash-table (:constructor build-hash-table
                           (kind pairs links buckets weakness synchronized rehash-size
                            rehash-threshold &aux (guarded-p (or synchronized (and weakness t)))))
                       (:conc-name table-)
                       (:copier nil))
  "A mapping from keys to values."
  ;; The test: 0 for EQ, then EQL, EQUAL and EQUALP.
  (kind 1 :type (integer 0 3) :read-only t)
  (pairs #() :type simple-vector)
  (links (error "A table needs links.") :type entry-vector)
  ;; The first entry of each bucket.  The length is a power of two.
  (buckets (error "A table needs buckets.") :type entry-vector)
  ;; The entry after the last one in use.
  (end +first-entry+ :type table-entry)
  (count 0 :type table-entry)
  ;; 0, or a guess at the entry that will be set next.
  (recent 0 :type table-entry)
  (weakness nil :type symbol :read-only t)
  (synchronized nil :type boolean :read-only t)
  ;; Whether each operation takes LOCK, which is made when it is first wanted.
  (guarded-p nil :type boolean :read-only t)
  (lock nil :type (or null sb!thread:mutex))
  (rehash-size 2 :type real :read-only t)
  (rehash-threshold 1 :type real :read-only t))

(defun ensure-table-lock (table)
  (or (table-lock table)
      (let ((lock (sb!thread:make-mutex :name "hash table")))
        (or (cas (table-lock table) nil lock) lock))))

(defmacro with-locked-hash-table ((table) &body body)
  "Runs BODY with the recursive lock that each operation on a synchronized TABLE takes."
  `(with-lock ((ensure-table-lock ,table)) ,@body))

(declaim (inline vacant-p next-hash-table-entry))
(defun vacant-p (object)
  (eq object (%marker :unbound)))

(defun next-hash-table-entry (table position)
  "Finds the first entry of TABLE from POSITION on, where 0 is the start.  Returns the position
after it, its key and its value, or three NILs."
  (declare (type hash-table table) (type table-entry position))
  (do ((entry (max position +first-entry+) (+ entry 2)))
      ((>= entry (table-end table)) (values nil nil nil))
    (declare (type table-entry entry))
    (let* ((pairs (table-pairs table))
           (key (%vector-ref :simple-vector pairs entry))
           (value (%vector-ref :simple-vector pairs (1+ entry))))
      (unless (vacant-p key)
        (return (values (+ entry 2) key value))))))
