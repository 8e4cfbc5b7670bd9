;;;; Dispatch tables, and how the standard one prints arrays and structures.
;;;;
;;;; The standard entries rank below all others, so they are not stored: a table holds what was
;;;; added to them, and the type specifiers of those that were taken away.

(in-package "SB!IMPL")

;;; Arrays and structures

(defun pprint-array-contents (array dimensions start prefix stream)
  (if (null dimensions)
      (output-object (row-major-aref array start) stream)
      (let ((stride (reduce #'* (rest dimensions))))
        (pprint-logical-block (stream nil :prefix prefix :suffix ")")
          (dotimes (index (first dimensions))
            (when (plusp index)
              (output-gap (if (rest dimensions) :linear :fill) stream))
            (pprint-pop)
            (pprint-array-contents array (rest dimensions) (+ start (* index stride)) "("
                                   stream))))))

(defun pprint-array (stream array)
  (let ((stream (output-stream-designator stream))
        (type (array-element-type array))
        (dimensions (if (vectorp array) (list (length array)) (array-dimensions array))))
    (if (and type dimensions
             (if *print-readably* (not (needs-typed-syntax-p type dimensions)) *print-array*))
        (pprint-array-contents array dimensions 0
                               (if (vectorp array) "#(" (format nil "#~DA(" (array-rank array)))
                               stream)
        (output-array array stream))))

(defun pprint-structure (object stream)
  (pprint-logical-block (stream nil :prefix "#S(" :suffix ")")
    (prin1 (%layout-name (%instance-layout object)) stream)
    (pprint-indent :block 1 stream)
    (loop for (name . value) in (structure-slot-values object)
          do (output-gap :linear stream)
             (pprint-pop)
             (output-slot-name name stream)
             (output-object value stream))))

;;; Tables

(defstruct (dispatch-entry (:constructor make-dispatch-entry (type function priority early-p))
                           (:copier nil) (:predicate nil))
  (type t :read-only t)
  (early-p nil :type boolean :read-only t) ; it was made before its type was defined
  (function nil :type (or function symbol cons) :read-only t)
  (priority 0 :type real :read-only t))

(defstruct (pprint-dispatch-table (:conc-name dispatch-table-) (:predicate nil)
                                  (:print-object output-dispatch-table))
  "Says which function prints an object while *PRINT-PRETTY* is true."
  ;; Copies share these lists, so they are never altered.  The highest priority comes first.
  (entries '() :type list)
  (withdrawn '() :type list))

(defun output-dispatch-table (table stream)
  (print-unreadable-object (table stream :type t :identity t)))

(defun standard-pprint-function (object withdrawn)
  (flet ((present-p (type) (not (member type withdrawn :test #'equal))))
    (typecase object
      (cons (let ((operator (first object)))
              (cond ((and (symbolp operator) (info operator :pprint-layout)
                          (or (null withdrawn)
                              (and (present-p `(cons (eql ,operator)))
                                   (present-p `(cons (member ,operator))))))
                     #'pprint-operator-form)
                    ((present-p 'cons) #'pprint-list))))
      ((or string bit-vector) nil)
      (array (and (present-p 'array) #'pprint-array)))))

(defun find-pprint-function (object table)
  (declare (type (or null pprint-dispatch-table) table))
  (dolist (entry (and table (dispatch-table-entries table))
                 (standard-pprint-function object (and table (dispatch-table-withdrawn table))))
    (when (and (not (and (dispatch-entry-early-p entry)
                         (unknown-type-name (dispatch-entry-type entry))))
               (typep object (dispatch-entry-type entry)))
      (let ((function (dispatch-entry-function entry)))
        (return (if (consp function) (fdefinition function) function))))))

(defun pprint-by-default (stream object)
  (output-undispatched object (output-stream-designator stream)))

(defun pprint-dispatch (object &optional (table *print-pprint-dispatch*))
  "The function of a stream and an object that TABLE has for OBJECT, and whether it has one."
  (let ((function (find-pprint-function object table)))
    (values (or function #'pprint-by-default) (and function t))))

(defun copy-pprint-dispatch (&optional (table *print-pprint-dispatch*))
  "A copy of TABLE, or for NIL of the standard table."
  (declare (type (or null pprint-dispatch-table) table))
  (copy-pprint-dispatch-table (or table *standard-pprint-dispatch*)))

(defun set-pprint-dispatch (type-specifier function
                            &optional (priority 0) (table *print-pprint-dispatch*))
  "Makes FUNCTION print the objects of a type, or for NIL removes that type's entry."
  (declare (type (or function symbol cons) function) (type real priority)
           (type pprint-dispatch-table table))
  (when (eq table *standard-pprint-dispatch*)
    (error "The standard pprint dispatch table cannot be changed.  Use COPY-PPRINT-DISPATCH."))
  ;; A malformed specifier is refused now, since later it would break the printing of its own error.
  (let ((entry (make-dispatch-entry type-specifier function priority
                                    (and (unknown-type-name type-specifier) t)))
        (others (remove type-specifier (dispatch-table-entries table)
                        :key #'dispatch-entry-type :test #'equal)))
    (setf (dispatch-table-entries table)
          (if function
              (merge 'list (list entry) (copy-list others) #'> :key #'dispatch-entry-priority)
              others))
    (unless function
      (pushnew type-specifier (dispatch-table-withdrawn table) :test #'equal)))
  nil)

(defun print-by-dispatch (object stream)
  (let ((function (find-pprint-function object *print-pprint-dispatch*)))
    (when function
      (funcall function stream object)
      t)))

(setq *standard-pprint-dispatch* (make-pprint-dispatch-table)
      *print-pprint-dispatch* (make-pprint-dispatch-table)
      *pretty-printer* 'print-by-dispatch
      *pretty-structure-printer* 'pprint-structure
      *print-pretty* t)
