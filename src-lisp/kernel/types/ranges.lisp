;;;; Sets of numbers and of array shapes, closed under union, intersection and difference.
;;;;
;;;; These are the simple parts of a type set.  Each has one canonical form in which the empty set
;;;; is NIL, so that SUBTYPEP is a difference followed by a test for NIL.

(in-package "SB!KERNEL")

(deftype set-operation () '(member :and :or :minus))

(defun combine-memberships (operation in-first in-second)
  (ecase operation
    (:and (and in-first in-second))
    (:or (or in-first in-second))
    (:minus (and in-first (not in-second)))))

(defmacro unless-trivial-combination ((operation first second) &body body)
  "The result of OPERATION if a set is empty or both are the same, and otherwise that of BODY."
  `(cond ((null ,first) (if (eq ,operation :or) ,second nil))
         ((null ,second) (if (eq ,operation :and) nil ,first))
         ((eq ,first ,second) (if (eq ,operation :minus) nil ,first))
         (t ,@body)))

;;;; Ranges
;;;;
;;;; A range set is (starts-inside . cuts), where membership flips at each of the ascending cuts.
;;;; The cut X lies just below the rational X, and the cut (X) just above it.  Sets of integers use
;;;; only the first sort.

(defun cut< (first second)
  (let ((x (if (consp first) (car first) first))
        (y (if (consp second) (car second) second)))
    (or (< x y) (and (= x y) (atom first) (consp second)))))

(defun make-range-set (start end)
  "The set between the cuts START and END, either of which may be NIL for no limit."
  (cond ((null start) (if end (list t end) (list t)))
        ((null end) (list nil start))
        ((cut< start end) (list nil start end))
        (t nil)))

(defun range-set-contains-p (set number)
  (let ((inside (car set)))
    (dolist (cut (cdr set) inside)
      (when (cut< number cut)
        (return inside))
      (setq inside (not inside)))))

(defun combine-range-sets (operation first second)
  (unless-trivial-combination (operation first second)
    (let* ((in-first (pop first))
           (in-second (pop second))
           (inside (combine-memberships operation in-first in-second))
           (result (list inside)))
      (do () ((not (or first second)))
        (let ((take-first (and first (not (and second (cut< (car second) (car first))))))
              (take-second (and second (not (and first (cut< (car first) (car second))))))
              (cut nil))
          (when take-first (setq cut (pop first) in-first (not in-first)))
          (when take-second (setq cut (pop second) in-second (not in-second)))
          (unless (eq inside (combine-memberships operation in-first in-second))
            (setq inside (not inside))
            (push cut result))))
      (and (or inside (cdr result)) (nreverse result)))))

(defun ratio-cut (bound lower)
  "The cut among the ratios that BOUND makes.  No ratio lies between the two sides of an integer."
  (let ((number (if (consp bound) (car bound) bound)))
    (cond ((eq bound '*) nil)
          ((or (integerp number) (eq lower (atom bound))) number)
          (t (list number)))))

(defun integer-cut (bound lower)
  "The cut among the integers that the rational BOUND makes."
  (let ((number (if (consp bound) (car bound) bound)))
    (cond ((eq bound '*) nil)
          ((eq lower (atom bound)) (values (ceiling number)))
          (t (1+ (floor number))))))

(defun float-ordinal (float)
  "The position of FLOAT among those of its format, counting 0.0 as 0 and -0.0 as -1."
  (let ((bits (if (single-float-p float) (single-float-bits float) (double-float-bits float)))
        (sign (if (single-float-p float) #x80000000 #x8000000000000000)))
    (if (< bits sign) bits (- sign bits 1))))

(defun float-cut (bound lower)
  "The cut among float ordinals that BOUND makes.  A bound never parts the two zeros."
  (let ((ordinal (float-ordinal (if (consp bound) (car bound) bound))))
    (cond ((eq lower (atom bound)) (if (eql ordinal 0) -1 ordinal))
          (t (if (eql ordinal -1) 1 (1+ ordinal))))))

(defun float-range-set (format low high)
  "The ordinals from LOW to HIGH.  The NaNs count as lying beyond the infinities."
  (let ((limit (if (eq format 'single-float) #x80000000 #x8000000000000000)))
    (make-range-set (if (eq low '*) (- limit) (float-cut low t))
                    (if (eq high '*) limit (float-cut high nil)))))

;;;; Shapes
;;;;
;;;; A shape set is a decision tree over an array's rank and then each of its dimensions.  A tree
;;;; is T, NIL, or (default . branches), where each branch is (number . tree).

(defun make-shape-set (dimensions)
  (labels ((tree (keys)
             (let ((rest (or (null keys) (tree (cdr keys)))))
               (cond ((null keys) t)
                     ((integerp (car keys)) (list nil (cons (car keys) rest)))
                     ((eq rest t) t)
                     (t (list rest))))))
    (or (eq dimensions '*) (tree (cons (length dimensions) dimensions)))))

(defun shape-branch (tree key)
  "The part of TREE for the number KEY, or with a KEY of NIL its default."
  (if (atom tree)
      tree
      (let ((branch (assoc key (cdr tree))))
        (if branch (cdr branch) (car tree)))))

(defun shape-set-contains-p (tree dimensions)
  (dolist (key (cons (length dimensions) dimensions) tree)
    (setq tree (shape-branch tree key))))

(defun combine-shape-sets (operation first second)
  (unless-trivial-combination (operation first second)
    (flet ((branch (key)
             (combine-shape-sets operation (shape-branch first key) (shape-branch second key))))
      (let ((default (branch nil))
            (branches '()))
        (dolist (tree (list first second))
          (dolist (old (and (consp tree) (cdr tree)))
            (unless (assoc (car old) branches)
              (let ((new (branch (car old))))
                (unless (equal new default)
                  (push (cons (car old) new) branches))))))
        (if (or branches (consp default)) (cons default branches) default)))))

;;;; Arrays
;;;;
;;;; An array set is NIL, or a list with two shape sets for each of *VECTOR-KINDS*: one for the
;;;; simple arrays with that storage, and one for the others.

(defun make-array-set (storage simple-shapes other-shapes)
  "The arrays of these shapes whose storage is the kind STORAGE, or any kind if that is NIL."
  (mapcan (lambda (kind)
            (if (or (null storage) (eq kind storage))
                (list simple-shapes other-shapes)
                (list nil nil)))
          *vector-kinds*))

(defun array-set-shapes (set storage simple)
  (nth (+ (* 2 (- (kind-number storage) (kind-number (first *vector-kinds*)))) (if simple 0 1))
       set))

(defun combine-array-sets (operation first second)
  (unless-trivial-combination (operation first second)
    (let ((result (mapcar (lambda (x y) (combine-shape-sets operation x y)) first second)))
      (and (dolist (shapes result nil) (when shapes (return t)))
           result))))
