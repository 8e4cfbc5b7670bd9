;;;; What a class inherits: its precedence list, slots and default initargs, and from those its
;;;; layout.  These are plain functions, which serve both the standard methods and the classes that
;;;; are made before there are any.

(in-package "SB!CLOS")

(defun class-and-ancestors (class superclasses-of)
  "CLASS, and all that can be reached from it through SUPERCLASSES-OF."
  (let ((found '()))
    (labels ((visit (class)
               (unless (member class found)
                 (push class found)
                 (mapc #'visit (funcall superclasses-of class)))))
      (visit class))
    (nreverse found)))

(defun direct-superclasses (class)
  (%class-superclasses class))

(defun subclass-p (class ancestor)
  "Whether CLASS, which need not be finalized, is ANCESTOR or inherits from it."
  (and (member ancestor (if (%class-finalized-p class)
                            (%class-precedence class)
                            (class-and-ancestors class #'direct-superclasses)))
       t))

(defun undefined-ancestor (class)
  (find-if (lambda (class) (is-a class forward-referenced-class))
           (class-and-ancestors class #'direct-superclasses)))

(defun order-classes (class superclasses-of)
  "The precedence list of CLASS, by the topological sort of section 4.3.5 of the standard."
  (let* ((remaining (class-and-ancestors class superclasses-of))
         ;; Each pair says that its car precedes its cdr.
         (pairs (loop for class in remaining
                      nconc (loop for (before after) on (cons class (funcall superclasses-of class))
                                  while after
                                  collect (cons before after))))
         (placed '()))
    (flet ((free-p (candidate)
             (and (member candidate remaining) (not (rassoc candidate pairs)))))
      (loop while remaining
            do (let ((next (if placed
                               (loop for child in placed
                                     thereis (find-if #'free-p (funcall superclasses-of child)))
                               (and (free-p class) class))))
                 (unless next
                   (error "The class ~S has no precedence list, because the order of ~S is ~
                           contradictory."
                          (%class-name class) (mapcar (lambda (c) (%class-name c)) remaining)))
                 (push next placed)
                 (setq remaining (delete next remaining)
                       pairs (delete next pairs :key #'car)))))
    (nreverse placed)))

(defun inherit-default-initargs (lists)
  (remove-duplicates (reduce #'append lists :from-end t) :key #'first :from-end t))

;;;; Slots

(defun pinned-location (slot)
  (info (%slot-name slot) :pinned-location))

(defun pinned-first (slots &optional (key #'identity))
  (stable-sort (copy-list slots) #'<
               :key (lambda (slot) (or (pinned-location (funcall key slot)) most-positive-fixnum))))

(defun group-direct-slots (lists)
  "Groups LISTS, the direct slots of a precedence list, by name, each group most specific first.
The slots of less specific classes come first, so that a subclass tends to keep their locations."
  (let ((groups '()))
    (dolist (slots (reverse lists))
      (dolist (slot slots)
        (let ((group (member (%slot-name slot) groups
                             :key (lambda (group) (%slot-name (first group))))))
          (if group (push slot (car group)) (push (list slot) groups)))))
    (pinned-first (nreverse groups) #'first)))

(defun effective-slot-initargs (direct-slots)
  (let ((initialized (find-if (lambda (slot) (%slot-initfunction slot)) direct-slots))
        (types (remove-duplicates (remove t (mapcar (lambda (slot) (%slot-type slot)) direct-slots))
                                  :test #'equal)))
    (list* :name (%slot-name (first direct-slots))
           :allocation (%slot-allocation (first direct-slots))
           :initargs (remove-duplicates (loop for slot in direct-slots append (%slot-initargs slot))
                                        :from-end t)
           :type (if (rest types) (cons 'and types) (if types (first types) t))
           :documentation (some (lambda (slot) (%documentation slot)) direct-slots)
           (and initialized (list :initform (%slot-initform initialized)
                                  :initfunction (%slot-initfunction initialized))))))

(defun find-slot-named (name slots)
  (dolist (slot slots nil)
    (when (eq (%slot-name slot) name)
      (return slot))))

(defun shared-slot-cell (class name)
  (let ((owner (or (find-if (lambda (class) (find-slot-named name (%class-direct-slots class)))
                            (%class-precedence class))
                   class)))
    (or (assoc name (%class-cells owner))
        (first (push (cons name (unbound-marker)) (%class-cells owner))))))

(defun assign-locations (class slots)
  (let ((next 0))
    (dolist (slot (pinned-first slots) slots)
      (case (%slot-allocation slot)
        (:instance (setf (%slot-location slot) next)
         (incf next))
        (:class (setf (%slot-location slot) (shared-slot-cell class (%slot-name slot)))))
      (unless (member (pinned-location slot) (list nil (%slot-location slot)))
        (error "~S cannot be two kinds of metaobject at once." (%class-name class))))))

;;;; Layouts

(defun precedence-family (precedence)
  (cond ((member (named-class function) precedence) :funcallable)
        ((member (named-class stream) precedence) :stream)
        (t :instance)))

(defun make-class-layout (class plan)
  (let ((layout (make-layout (%class-name class) (and (eq (plan-family plan) :stream) 'stream)
                             nil)))
    (setf (%layout-class layout) class
          (%layout-description layout) plan)
    layout))

(defun same-locations-p (old new)
  "Whether an instance with the slots OLD can be taken for one with the slots NEW."
  (and (= (length old) (length new))
       (every (lambda (slot)
                (let ((other (find-slot-named (%slot-name slot) new)))
                  (and other (eql (%slot-location slot) (%slot-location other)))))
              old)))

(defun make-class-plan (class)
  (let ((slots (%class-slots class)))
    (make-plan :family (precedence-family (%class-precedence class))
               :slots slots
               :size (count-if (lambda (slot) (integerp (%slot-location slot))) slots))))

(defun finalize-system-class (class)
  "Finalizes CLASS, whose metaclass is the system's, without calling a generic function."
  (let ((precedence (order-classes class #'direct-superclasses)))
    (setf (%class-precedence class) precedence
          (%class-slots class)
          (mapcar (lambda (group)
                    (apply #'make-system-object 'standard-effective-slot-definition
                           (effective-slot-initargs group)))
                  (group-direct-slots (mapcar (lambda (c) (%class-direct-slots c)) precedence)))
          (%class-defaults class)
          (inherit-default-initargs (mapcar (lambda (c) (%class-direct-defaults c)) precedence))
          (%class-plan class) (make-plan :family :other :slots (%class-slots class))
          (%class-finalized-p class) t)
    class))

(defun link-superclasses (class superclasses)
  (dolist (old (%class-superclasses class))
    (setf (%class-subclasses old) (remove class (%class-subclasses old))))
  (dolist (new superclasses)
    (push class (%class-subclasses new)))
  (setf (%class-superclasses class) superclasses))

(defun ensure-finalized (class)
  (unless (%class-finalized-p class)
    (with-world-lock
      (unless (%class-finalized-p class)
        (finalize-inheritance class))))
  class)

;;;; Forgetting shortcuts
;;;;
;;;; No quick path checks that it is still valid.  Each is listed here when it is made, and is
;;;; undone when a class or a method that it may depend on changes.

(defglobal *shortcuts* '() "Functions that each undo a shortcut to slots or to initialization.")
(defglobal *filled-caches* '() "The dispatch caches that hold something.")

(defun note-shortcut (undo)
  (with-world-lock (push undo *shortcuts*)))

(defun forget-shortcuts ()
  (with-world-lock (mapc #'funcall (shiftf *shortcuts* '()))))

(defun forget-dispatch ()
  "Forgets all that has been worked out from the present classes."
  (forget-shortcuts)
  (with-world-lock (mapc #'unlist-cache (shiftf *filled-caches* '()))))
