;;;; Which methods apply to a call, and in what order.
;;;;
;;;; This reads metaobjects directly, so it can run while any generic function is being dispatched.

(in-package "SB!CLOS")

(defun eql-specializer-p (specializer)
  (is-a specializer eql-specializer))

(defun object-precedence (object)
  (%class-precedence (class-of object)))

(defun method-accepts-p (method arguments)
  (loop for specializer in (%method-specializers method)
        for argument in arguments
        always (if (eql-specializer-p specializer)
                   (eql (%eql-object specializer) argument)
                   (instance-of-p argument specializer))))

(defun sort-methods (generic methods precedences)
  "Sorts the fresh list METHODS, for arguments whose classes have these PRECEDENCES."
  (flet ((more-specific-p (first second)
           (dolist (position (%generic-order generic) nil)
             (let ((a (nth position (%method-specializers first)))
                   (b (nth position (%method-specializers second))))
               (unless (eq a b)
                 (return (or (eql-specializer-p a)
                             (member b (member a (nth position precedences))))))))))
    (stable-sort methods #'more-specific-p)))

(defun required-count (generic)
  (length (%generic-order generic)))

(defun applicable-methods (generic arguments)
  (sort-methods generic
                (loop for method in (%generic-methods generic)
                      when (method-accepts-p method arguments) collect method)
                (loop for argument in arguments
                      repeat (required-count generic)
                      collect (object-precedence argument))))

(defun method-accepts-classes-p (method classes)
  "T, NIL, or :MAYBE if it depends on which instances of CLASSES.  A NIL there is any class."
  (let ((answer t))
    (loop for specializer in (%method-specializers method)
          for class in classes
          do (cond ((null class) (setq answer :maybe))
                   ((not (eql-specializer-p specializer))
                    (unless (subclass-p class specializer)
                      (return-from method-accepts-classes-p nil)))
                   ((eq (class-of (%eql-object specializer)) class) (setq answer :maybe))
                   (t (return-from method-accepts-classes-p nil))))
    answer))

(defun methods-for-classes (generic classes)
  "The methods that apply to all instances of CLASSES, and whether no others can."
  (let ((methods '()) (certain t))
    (dolist (method (%generic-methods generic))
      (ecase (method-accepts-classes-p method classes)
        ((t) (push method methods))
        (:maybe (setq certain nil))
        ((nil))))
    (values (sort-methods generic (nreverse methods)
                          (mapcar (lambda (class) (%class-precedence class)) classes))
            certain)))

(defun customized-p (name &rest classes)
  "Whether a program's method on the generic function NAME may apply to instances of CLASSES."
  (and (not *booting*)
       (dolist (method (%generic-methods (fdefinition name)) nil)
         (when (and (not (%method-system-p method)) (method-accepts-classes-p method classes))
           (return t)))))
