;;;; Layouts, which say what an instance is, and the operations on any structure.
;;;;
;;;; A layout holds its ancestors by depth, so a type test is one load and one comparison.  An
;;;; incompatible redefinition makes a new layout.  Instances of the old one keep it, and are no
;;;; longer of the type.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:make-layout #:ensure-layout #:find-layout #:layout-inherits-p #:initialize-layouts
  #:structure-slot-values)

;; Genesis sets these.
(declaim (special *cold-layouts* *cold-packages* *cold-forms*))

(defvar *layout-count* 0 "How many layouts there have been.  Their hashes derive from it.")

(defun next-layout-hash ()
  (logand (* (the (unsigned-byte 30) (incf *layout-count*)) #x9E3779B1) #xFFFFFFFF))

(defun initialize-layouts ()
  "Registers the layouts that genesis made."
  (dolist (layout *cold-layouts*)
    (setf (%layout-hash layout) (next-layout-hash)
          (info (%layout-name layout) :layout) layout)))

(declaim (ftype (function (symbol) (values (or null layout) &optional)) find-layout))
(defun find-layout (name)
  "The current layout of the structure NAME, or NIL."
  (info name :layout))

(defun designated-layout (designator)
  (if (and designator (symbolp designator))
      (or (find-layout designator)
          (error "The structure ~S must be defined before one that includes it." designator))
      designator))

(declaim (ftype (function (t (or symbol layout) t) (values layout &optional))
                make-layout ensure-layout))
(defun make-layout (name parent shape)
  "A new layout.  PARENT is a layout, the name of a structure, or NIL."
  (let* ((parent (designated-layout parent))
         (depth (if parent (1+ (%layout-depth parent)) 0))
         (layout (%allocate-object :layout (max (1+ depth) +layout-ancestors+) 0)))
    (setf (%layout-name layout) name
          (%layout-depth layout) depth
          (%layout-shape layout) shape
          (%layout-description layout) nil
          (%layout-class layout) nil
          (%layout-hash layout) (next-layout-hash)
          (%layout-obsolete layout) nil
          (%tail-ref :layout layout depth) layout)
    (dotimes (index depth layout)
      (setf (%tail-ref :layout layout index) (%tail-ref :layout parent index)))))

(defun layout-parent (layout)
  (let ((depth (%layout-depth layout)))
    (and (> depth 0) (%tail-ref :layout layout (1- depth)))))

(defun ensure-layout (name parent shape)
  "The layout of the structure NAME, which is replaced unless it has this PARENT and SHAPE."
  (let ((old (find-layout name)))
    (cond ((and old
                (eq (layout-parent old) (designated-layout parent))
                (equal (%layout-shape old) shape))
           old)
          (t (when old
               (warn "The structure ~S has changed.  Its old instances are no longer of that type, ~
                      and code that uses it must be compiled again." name)
               (setf (%layout-obsolete old) t))
             (setf (info name :layout) (make-layout name parent shape))))))

(declaim (ftype (function (layout layout) (values boolean &optional)) layout-inherits-p))
(defun layout-inherits-p (layout ancestor)
  "Whether LAYOUT is ANCESTOR or descends from it."
  (let ((depth (%layout-depth ancestor)))
    (and (<= depth (%layout-depth layout))
         (eq (%tail-ref :layout layout depth) ancestor))))

;;; Any structure

(defun copy-structure (structure)
  "A new structure whose slots hold the same values as those of STRUCTURE."
  (declare (type structure-object structure))
  (let* ((count (%tail-length :instance structure))
         (raw (%header-extra structure))
         (copy (%allocate-object :instance count raw)))
    (setf (%instance-layout copy) (%instance-layout structure))
    (dotimes (index count copy)
      (if (and (< index +instance-raw-slot-limit+) (logbitp index raw))
          (setf (%instance-raw-ref :unsigned copy index)
                (%instance-raw-ref :unsigned structure index))
          (setf (%instance-ref copy index) (%instance-ref structure index))))))

(declaim (ftype (function (structure-object) (values list &optional)) structure-slot-values))
(defun structure-slot-values (instance)
  "An alist of the name and the value of each slot of INSTANCE."
  (let ((index 0) (slots '()))
    (declare (type (unsigned-byte 32) index))
    (dolist (slot (%layout-shape (%instance-layout instance)) (nreverse slots))
      (push (cons (first slot)
                  (ecase (third slot)
                    (:boxed (%instance-ref instance index))
                    (:double (%instance-raw-ref :double instance index))
                    (:single (%instance-raw-ref :single instance index))
                    (:signed (%instance-raw-ref :signed instance index))
                    (:unsigned (%instance-raw-ref :unsigned instance index))))
            slots)
      (incf index))))
