;;;; What the dumper does differently in the target.
;;;;
;;;; Here every literal keeps its identity, and any externalizable object can be dumped.  Those
;;;; without an operation of their own are rebuilt by a call that creates them and a call that
;;;; completes them, which is also how the two forms of MAKE-LOAD-FORM are run.

(in-package "SB!FASL")

(defun share-literal (writer object)
  (declare (ignore writer))
  object)

(defun base-string-literal-p (string)
  (typep string 'base-string))

(defun symbol-home-name (symbol)
  (let ((package (symbol-package symbol)))
    (and package (package-name package))))

(defun refuse-literal (object reason)
  (let ((*print-length* 5) (*print-level* 3))
    (error "~A cannot be written to a FASL: ~A." (prin1-to-string object) reason)))

(defun load-forms (writer object)
  (let ((table (or (writer-load-forms writer)
                   (setf (writer-load-forms writer) (make-hash-table :test 'eq)))))
    (or (gethash object table)
        (setf (gethash object table)
              (multiple-value-list (funcall (fdefinition 'make-load-form) object))))))

(defun load-form-object-p (object)
  (and (typep object '(%kind :instance :funcallable-instance))
       (not (typep object '(or package hash-table pathname readtable stream)))
       (not (eq (type-of object) 'random-state))
       (fboundp 'make-load-form)))

(defun unfinished-dependency (writer call)
  "An object that is still being created and that CALL cannot be written without, or NIL."
  (when (writer-unfinished writer)
    (let ((seen (make-hash-table :test 'eq)))
      (labels ((visit (object)
                 (loop (when (or (gethash object (writer-places writer))
                                 (shiftf (gethash object seen) t))
                         (return))
                       (cond ((consp object) (visit (pop object)))
                             ((member object (writer-unfinished writer) :test #'eq)
                              (return-from unfinished-dependency object))
                             ((simple-vector-p object) (return (map nil #'visit object)))
                             ((load-form-object-p object)
                              (setq object (first (load-forms writer object))))
                             (t (return))))))
        (visit call)
        nil))))

(defun take-ready-completions (writer)
  "Removes and returns the calls that need wait no longer.  The others are kept as (object . call)."
  (let ((ready '()) (waiting '()))
    (dolist (entry (writer-completions writer))
      (unless (member (car entry) (writer-unfinished writer) :test #'eq)
        (setf (car entry) (unfinished-dependency writer (cdr entry))))
      (if (car entry) (push entry waiting) (push (cdr entry) ready)))
    (setf (writer-completions writer) (nreverse waiting))
    (nreverse ready)))

(defun put-construction (writer object creation completion)
  "CREATION and COMPLETION are lists of a function name and its arguments; the second may be NIL.
A completion that refers to an object that is still being created waits for it."
  (when (member object (writer-unfinished writer) :test #'eq)
    (refuse-literal object "its creation form depends on the object itself"))
  (put-operation writer :construct)
  (push object (writer-unfinished writer))
  (put-literals writer creation)
  (pop (writer-unfinished writer))
  (note-object writer object)
  (when completion
    (push (cons nil completion) (writer-completions writer)))
  (let ((ready (take-ready-completions writer)))
    (put-count writer (length ready))
    (dolist (call ready)
      (put-literals writer call))))

(defun put-unboxed-vector (writer vector)
  (let* ((code (%header-code vector))
         (bits (kind-element-bits (find code *vector-kinds* :key #'kind-code)))
         (words (ceiling (* bits (length vector)) 64)))
    (put-operation writer :unboxed-vector)
    (put-count writer code)
    (put-count writer (length vector))
    (put-count writer bits)
    (put-count writer words)
    (dotimes (index words)
      (put-integer-octets writer (%vector-word vector index) 8))
    (note-object writer vector)))

(defun fill-literal-array (array contents)
  (dotimes (index (length contents))
    (setf (row-major-aref array index) (aref contents index))))

(defun put-array (writer array)
  "Writes the active elements of ARRAY, to be loaded as a simple array."
  (let* ((type (array-element-type array))
         (dimensions (if (vectorp array) (list (length array)) (array-dimensions array)))
         (contents (and type (make-array (reduce #'* dimensions) :element-type type))))
    (dotimes (index (length contents))
      (setf (aref contents index) (row-major-aref array index)))
    (put-construction writer array (list 'make-array dimensions :element-type type)
                      (list 'fill-literal-array array contents))))

(defun fill-literal-hash-table (table entries)
  (dolist (entry entries)
    (setf (gethash (car entry) table) (cdr entry))))

(defun put-hash-table (writer table)
  (let ((entries '()))
    (maphash (lambda (key value) (push (cons key value) entries)) table)
    (put-construction writer table (list 'make-hash-table :test (hash-table-test table))
                      (list 'fill-literal-hash-table table (nreverse entries)))))

(defun put-pathname (writer pathname)
  (put-construction writer pathname
                    (list 'make-pathname
                          :host (pathname-host pathname)
                          :device (pathname-device pathname)
                          :directory (pathname-directory pathname)
                          :name (pathname-name pathname)
                          :type (pathname-type pathname)
                          :version (pathname-version pathname))
                    nil))

(defun put-instance (writer instance)
  "Writes a structure slot by slot.  A raw slot is written as the integer that its bits make."
  (let ((raw (%header-extra instance))
        (count (%tail-length :instance instance)))
    (put-operation writer :instance)
    (put-layout writer (%layout-name (%instance-layout instance)))
    (put-count writer raw)
    (put-count writer count)
    (note-object writer instance)
    (dotimes (index count)
      (put-object writer (if (logbitp index raw)
                             (%instance-raw-ref :unsigned instance index)
                             (%instance-ref instance index))))))

(defun put-by-load-form (writer object)
  (destructuring-bind (&optional creation initialization &rest others) (load-forms writer object)
    (declare (ignore others))
    (put-construction writer object (list 'eval creation)
                      (and initialization (list 'eval initialization)))))

(defun put-other-object (writer object)
  (cond ((typep object '(simple-array * (*))) (put-unboxed-vector writer object))
        ((arrayp object) (put-array writer object))
        ((packagep object)
         (put-package writer (or (package-name object)
                                 (refuse-literal object "it has been deleted"))))
        ((typep object 'layout) (put-layout writer (%layout-name object)))
        ((hash-table-p object) (put-hash-table writer object))
        ((pathnamep object) (put-pathname writer object))
        ((eq (type-of object) 'random-state) (put-instance writer object))
        ((load-form-object-p object) (put-by-load-form writer object))
        ((or (streamp object) (readtablep object)
             (not (typep object '(%kind :instance :funcallable-instance))))
         (refuse-literal object "objects of its type exist only in a running Lisp"))
        ((typep object 'structure-object) (put-instance writer object))
        (t (refuse-literal object "it has no load form"))))
