;;;; Types as the optimiser sees them.
;;;;
;;;; An estimate is a set of values that is cheap to intersect and unite: a bit for each kind in the
;;;; layout, narrowed by a range for the integers, a structure name for the instances, element kinds
;;;; and a rank for the array headers, and a sign for the floats.  Each narrowing says nothing about
;;;; the other kinds.  An estimate may hold more values than the type it stands for, never fewer.

(in-package "SB!C")

(define-exports #:sb!c
  #:estimate-kinds #:estimate-low #:estimate-high #:estimate-structure #:estimate-elements
  #:estimate-rank #:kinds #:kind-bit #:kinds-in #:covered-kinds #:meet #:fixnum-part)

(defun kind-bit (kind)
  "The bit that stands for KIND in an estimate."
  (ash 1 (kind-number kind)))

(defun kind-mask (names)
  (let ((mask 0))
    (dolist (name names mask)
      (setf mask (logior mask (kind-bit (find-kind name)))))))

(defmacro kinds (&rest names)
  "The bits of the kinds with these names."
  (kind-mask names))

(defconstant +all-kinds+ (1- (ash 1 (length *kinds*))))
(defconstant +vector-kinds+ (kind-mask (mapcar #'kind-name *vector-kinds*)))
(defconstant +integer-kinds+ (kinds :fixnum :bignum))
(defconstant +float-kinds+ (kinds :single-float :double-float))
(defconstant +ranked-kinds+ (kinds :simple-array-header :array-header))
(defconstant +header-kinds+ (logior +ranked-kinds+ (kinds :vector-header)))
(defconstant +element-kinds+ (logior +header-kinds+ (kinds :complex))
  "The kinds that element kinds narrow.  A complex's parts count as its elements.")
(defconstant +boxed-number-kinds+ (kinds :bignum :ratio :double-float :complex))
(defconstant +immediate-kinds+ (kinds :fixnum :null :character :marker :single-float))
(defconstant +word-mask+ (1- (ash 1 64)))
(defconstant +least-signed-word+ (- (ash 1 63)))
(defconstant +greatest-signed-word+ (1- (ash 1 63)))

(defun kinds-in (mask)
  "The kinds whose bits are in MASK."
  (loop for kind in *kinds* when (logbitp (kind-number kind) mask) collect kind))

(defstruct (estimate (:constructor %estimate
                         (kinds low high structure elements rank non-negative-p))
                     (:copier nil))
  (kinds 0 :type fixnum :read-only t)
  (low nil :type (or null integer) :read-only t)
  (high nil :type (or null integer) :read-only t)
  (structure nil :type symbol :read-only t)
  (elements 0 :type fixnum :read-only t)
  (rank nil :type (or null fixnum) :read-only t)
  (non-negative-p nil :type boolean :read-only t))

(defun estimate (kinds &optional low high structure (elements +vector-kinds+) rank non-negative-p)
  "An estimate in normal form: no kind that is narrowed to nothing, no narrowing without its kind."
  (declare (type fixnum kinds elements))
  (when (logtest kinds +integer-kinds+)
    (if (logtest kinds (kinds :bignum))
        (when (and low high (or (> low high) (and (>= low most-negative-fixnum)
                                                  (<= high most-positive-fixnum))))
          (setf kinds (logandc2 kinds (kinds :bignum))))
        (setf low (if low (max low most-negative-fixnum) most-negative-fixnum)
              high (if high (min high most-positive-fixnum) most-positive-fixnum)))
    (when (or (and low high (> low high))
              (and low (> low most-positive-fixnum))
              (and high (< high most-negative-fixnum)))
      (setf kinds (logandc2 kinds (kinds :fixnum)))))
  (when (zerop elements)
    (setf kinds (logandc2 kinds +element-kinds+)))
  (let ((integers (logtest kinds +integer-kinds+)))
    (%estimate kinds (and integers low) (and integers high)
               (and (logtest kinds (kinds :instance)) structure)
               (if (logtest kinds +element-kinds+) elements +vector-kinds+)
               (and (logtest kinds +ranked-kinds+) rank)
               (and (logtest kinds +float-kinds+) non-negative-p))))

(defun range-estimate (low high)
  "The integers from LOW to HIGH.  NIL is no bound."
  (estimate +integer-kinds+ low high))

(defun float-estimate (kinds non-negative-p)
  (estimate kinds nil nil nil +vector-kinds+ nil (and non-negative-p t)))

(defun with-range (estimate kinds low high)
  (estimate kinds low high (estimate-structure estimate) (estimate-elements estimate)
            (estimate-rank estimate) (estimate-non-negative-p estimate)))

(defun fixnum-part (estimate)
  "The fixnums of ESTIMATE."
  (with-range estimate (kinds :fixnum) (estimate-low estimate) (estimate-high estimate)))

(defparameter *anything* (estimate +all-kinds+))
(defparameter *nothing* (estimate 0))
(defparameter *null* (estimate (kinds :null)))
(defparameter *fixnum* (estimate (kinds :fixnum)))
(defparameter *integer* (estimate +integer-kinds+))
(defparameter *word* (range-estimate 0 +word-mask+))
(defparameter *signed-word* (range-estimate +least-signed-word+ +greatest-signed-word+))
(defparameter *index* (range-estimate 0 array-dimension-limit))
(defparameter *single* (estimate (kinds :single-float)))
(defparameter *double* (estimate (kinds :double-float)))
(defparameter *real* (estimate (logior +integer-kinds+ +float-kinds+ (kinds :ratio))))
(defparameter *number* (estimate (logior (estimate-kinds *real*) (kinds :complex))))
(defparameter *character* (estimate (kinds :character)))
(defparameter *cons* (estimate (kinds :cons)))
(defparameter *function* (estimate (kinds :function :funcallable-instance)))

(declaim (inline empty-p within-kinds-p has-kinds-p))
(defun empty-p (estimate)
  (zerop (estimate-kinds estimate)))

(defun within-kinds-p (estimate mask)
  (declare (type fixnum mask))
  (zerop (logandc2 (estimate-kinds estimate) mask)))

(defun has-kinds-p (estimate mask)
  (declare (type fixnum mask))
  (logtest (estimate-kinds estimate) mask))

(defun integer-estimate-p (estimate)
  (and (within-kinds-p estimate +integer-kinds+) (not (empty-p estimate))))

(defun fixnum-estimate-p (estimate)
  (= (estimate-kinds estimate) (kinds :fixnum)))

(defun range-within-p (estimate low high)
  "Are all the integers of ESTIMATE from LOW to HIGH?"
  (let ((least (estimate-low estimate)) (greatest (estimate-high estimate)))
    (and (or (null low) (and least (>= least low)))
         (or (null high) (and greatest (<= greatest high))))))

(defun natural-estimate-p (estimate)
  (and (integer-estimate-p estimate) (range-within-p estimate 0 nil)))

(defun unsigned-estimate-p (estimate)
  (and (integer-estimate-p estimate) (range-within-p estimate 0 +word-mask+)))

(defun signed-estimate-p (estimate)
  "Does every value of ESTIMATE fit a signed word?"
  (or (fixnum-estimate-p estimate)
      (and (integer-estimate-p estimate)
           (range-within-p estimate +least-signed-word+ +greatest-signed-word+))))

(defun word-estimate-p (estimate)
  (or (signed-estimate-p estimate) (unsigned-estimate-p estimate)))

(defun structure-within-p (name ancestor)
  "Is the structure NAME the same as ANCESTOR, or built on it?  NIL stands for any instance."
  (or (null ancestor)
      (loop while name
            do (if (eq name ancestor) (return t) (setf name (structure-parent name))))))

(defun common-structure (a b)
  (loop until (structure-within-p b a) do (setf a (structure-parent a)))
  a)

(defun covered-kinds (a b)
  "The kinds of A whose every value in A is also in B."
  (let ((mask (logand (estimate-kinds a) (estimate-kinds b))))
    (declare (type fixnum mask))
    (flet ((drop (kinds) (setf mask (logandc2 mask kinds))))
      (declare (inline drop))
      (when (and (logtest mask +integer-kinds+)
                 (not (range-within-p a (estimate-low b) (estimate-high b))))
        (drop (kinds :bignum))
        (unless (range-within-p (fixnum-part a) (estimate-low b) (estimate-high b))
          (drop (kinds :fixnum))))
      (when (and (logtest mask (kinds :instance))
                 (not (structure-within-p (estimate-structure a) (estimate-structure b))))
        (drop (kinds :instance)))
      (unless (zerop (logandc2 (estimate-elements a) (estimate-elements b)))
        (drop +element-kinds+))
      (when (and (estimate-rank b) (not (eql (estimate-rank a) (estimate-rank b))))
        (drop +ranked-kinds+))
      (when (and (estimate-non-negative-p b) (not (estimate-non-negative-p a)))
        (drop +float-kinds+)))
    mask))

(defun within-p (a b)
  "Is every value of A in B?"
  (or (eq a b)
      (eq b *anything*)
      (and (within-kinds-p a (estimate-kinds b)) (= (covered-kinds a b) (estimate-kinds a)))))

(defun meet (a b)
  "The values in both A and B."
  (cond ((within-p a b) a)
        ((eq a *anything*) b)
        (t
         (let ((kinds (logand (estimate-kinds a) (estimate-kinds b)))
               (structure (estimate-structure a))
               (rank (or (estimate-rank a) (estimate-rank b))))
           (cond ((structure-within-p structure (estimate-structure b)))
                 ((structure-within-p (estimate-structure b) structure)
                  (setf structure (estimate-structure b)))
                 (t (setf kinds (logandc2 kinds (kinds :instance)))))
           (when (and (estimate-rank b) (/= rank (estimate-rank b)))
             (setf kinds (logandc2 kinds +ranked-kinds+)))
           (flet ((tighter (choose x y) (if (and x y) (funcall choose x y) (or x y))))
             (declare (inline tighter))
             (estimate kinds
                       (tighter #'max (estimate-low a) (estimate-low b))
                       (tighter #'min (estimate-high a) (estimate-high b))
                       structure (logand (estimate-elements a) (estimate-elements b)) rank
                       (or (estimate-non-negative-p a) (estimate-non-negative-p b))))))))

(defun join (a b)
  "An estimate that holds the values of both A and B."
  (macrolet ((merged (mask reader both)
               `(let ((x (,reader a)) (y (,reader b)))
                  (cond ((not (has-kinds-p a ,mask)) y) ((not (has-kinds-p b ,mask)) x)
                        (t ,both)))))
    (cond ((within-p b a) a)
          ((within-p a b) b)
          (t (estimate (logior (estimate-kinds a) (estimate-kinds b))
                       (merged +integer-kinds+ estimate-low (and x y (min x y)))
                       (merged +integer-kinds+ estimate-high (and x y (max x y)))
                       (merged (kinds :instance) estimate-structure (common-structure x y))
                       (merged +element-kinds+ estimate-elements (logior x y))
                       (merged +ranked-kinds+ estimate-rank (and (eql x y) x))
                       (merged +float-kinds+ estimate-non-negative-p (and x y)))))))

(defun without (a b)
  "An estimate that holds the values of A that are not in B."
  (let ((kinds (logandc2 (estimate-kinds a) (covered-kinds a b)))
        (low (estimate-low a))
        (high (estimate-high a)))
    (when (and (logtest kinds +integer-kinds+) (has-kinds-p b (kinds :fixnum)))
      (cond ((and (estimate-high b) (range-within-p a (estimate-low b) nil))
             (setf low (if low (max low (1+ (estimate-high b))) (1+ (estimate-high b)))))
            ((and (estimate-low b) (range-within-p a nil (estimate-high b)))
             (setf high (if high (min high (1- (estimate-low b))) (1- (estimate-low b)))))))
    (with-range a kinds low high)))

(defun disjoint-p (a b)
  (or (not (has-kinds-p a (estimate-kinds b))) (empty-p (meet a b))))

(defun widen (old new)
  "NEW, with each bound that has passed OLD's moved out to the next of a few limits.
So a loop's estimates settle in a few rounds."
  (if (and (has-kinds-p old +integer-kinds+) (has-kinds-p new +integer-kinds+))
      (let ((low (estimate-low new)) (high (estimate-high new)))
        (unless (eql low (estimate-low old))
          (setf low (and low (find low (list 0 -1 most-negative-fixnum +least-signed-word+)
                                   :test #'>=))))
        (unless (eql high (estimate-high old))
          (setf high (and high (find high (list most-positive-fixnum +greatest-signed-word+
                                                +word-mask+)
                                     :test #'<=))))
        (with-range new (logior (estimate-kinds new) +integer-kinds+) low high))
      new))

(defun describe-estimate (estimate)
  "A list that shows ESTIMATE to a person."
  (let ((kinds (estimate-kinds estimate)))
    (append (cond ((= kinds +all-kinds+) '(t))
                  ((> (logcount kinds) 30)
                   (cons 'not (mapcar #'kind-name (kinds-in (logxor kinds +all-kinds+)))))
                  (t (mapcar #'kind-name (kinds-in kinds))))
            (and (or (estimate-low estimate) (estimate-high estimate))
                 (not (and (eql (estimate-low estimate) most-negative-fixnum)
                           (eql (estimate-high estimate) most-positive-fixnum)))
                 (list (or (estimate-low estimate) '*) (or (estimate-high estimate) '*)))
            (and (estimate-structure estimate) (list (estimate-structure estimate))))))
