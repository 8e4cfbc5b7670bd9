;;;; Instances that outlive their layouts: CHANGE-CLASS, and classes that have been redefined.

(in-package "SB!CLOS")

(defun local-slot-names (plan)
  (loop for slot in (plan-slots plan)
        when (integerp (%slot-location slot)) collect (%slot-name slot)))

(defun added-slot-names (old-plan new-plan)
  (remove-if (lambda (name) (find-slot-named name (plan-slots old-plan)))
             (local-slot-names new-plan)))

(defun detached-copy (instance)
  "An object of the same layout as INSTANCE, whose local slots have the same values."
  (let ((copy (allocate-standard-object (layout-of instance))))
    (dotimes (location (plan-size (%layout-description (layout-of instance))) copy)
      (setf (local-slot copy location) (local-slot instance location)))))

(defun migrate (instance layout update)
  "Gives INSTANCE a new LAYOUT, keeping the slots of the same names, and calls UPDATE on a copy of
what it was.  If UPDATE does not return, INSTANCE is put back."
  (let* ((old-layout (layout-of instance))
         (old-plan (%layout-description old-layout))
         (plan (%layout-description layout))
         ;; Another thread may have checked the old layout, and be about to use one of its indexes.
         (storage (make-storage *storage-layout* (max (plan-size plan) (plan-size old-plan))))
         (previous (detached-copy instance))
         (done nil))
    (unless (eq (plan-family plan) (plan-family old-plan))
      (error "An instance of ~S cannot become one of ~S, as only one of them is a ~
              ~:[stream~;function~]."
             (%layout-name old-layout) (%layout-name layout)
             (member :funcallable (list (plan-family plan) (plan-family old-plan)))))
    (dolist (slot (plan-slots plan))
      (let ((old (find-slot-named (%slot-name slot) (plan-slots old-plan))))
        (when (and old (%slot-location old) (integerp (%slot-location slot)))
          (setf (local-slot storage (%slot-location slot))
                (location-value instance (%slot-location old))))))
    (let ((old-storage (instance-storage instance)))
      (replace-storage instance layout storage)
      ;; Words of the object itself would otherwise keep their values alive.
      (dotimes (location (plan-size old-plan))
        (setf (%instance-ref old-storage (1+ location)) (unbound-marker))))
    (unwind-protect (progn (funcall update previous) (setq done t))
      (unless done
        (replace-storage instance old-layout (instance-storage previous))))
    instance))

;;;; Redefined classes

(defgeneric update-instance-for-redefined-class
    (instance added-slots discarded-slots property-list &rest initargs &key &allow-other-keys)
  (:documentation "Initializes the slots that INSTANCE gained when its class was redefined.")
  (:method ((instance standard-object) added-slots discarded-slots property-list &rest initargs)
    (when initargs
      (check-initargs (class-of instance) initargs
                      (accepted-initargs
                       (class-of instance)
                       (initargs-of-methods 'update-instance-for-redefined-class
                                            instance added-slots discarded-slots property-list)
                       (initargs-of-methods 'shared-initialize instance added-slots))))
    (apply #'shared-initialize instance added-slots initargs)))

(defun update-obsolete-instance (instance)
  (let* ((old-plan (%layout-description (layout-of instance)))
         (class (ensure-finalized (class-of instance)))
         (plan (%class-plan class))
         (kept (local-slot-names plan))
         (discarded (remove-if (lambda (name) (member name kept)) (local-slot-names old-plan)))
         (values (loop for name in discarded
                       for slot = (find-slot-named name (plan-slots old-plan))
                       for value = (local-slot instance (%slot-location slot))
                       unless (unbound-marker-p value) collect name and collect value)))
    (migrate instance (%class-layout class)
             (lambda (previous)
               (declare (ignore previous))
               (update-instance-for-redefined-class instance (added-slot-names old-plan plan)
                                                    discarded values)))))

(defun retire-layout (class)
  (when (%class-layout class)
    (setf (%layout-obsolete (%class-layout class)) t
          (%class-prototype class) nil)
    (forget-dispatch)))

(defun renew-layout (class)
  (setf (%class-plan class) (make-class-plan class)
        (%class-layout class) (make-class-layout class (%class-plan class))))

(defgeneric make-instances-obsolete (class)
  (:documentation "Has each instance of CLASS updated before it is next used.")
  (:method ((class symbol))
    (make-instances-obsolete (find-class class))
    class)
  (:method ((class redefinable-class))
    (with-world-lock
      (when (%class-layout class)
        (retire-layout class)
        (renew-layout class)))
    class))

;;;; Changed classes

(defgeneric update-instance-for-different-class
    (previous current &rest initargs &key &allow-other-keys)
  (:documentation "Initializes the slots that CURRENT gained from CHANGE-CLASS.")
  (:method ((previous standard-object) (current standard-object) &rest initargs)
    (let ((added (added-slot-names (%layout-description (layout-of previous))
                                   (%layout-description (layout-of current)))))
      (when initargs
        (check-initargs (class-of current) initargs
                        (accepted-initargs
                         (class-of current)
                         (initargs-of-methods 'update-instance-for-different-class previous current)
                         (initargs-of-methods 'shared-initialize current added))))
      (apply #'shared-initialize current added initargs))))

(defun pinned-slot-names (class)
  (loop for slot in (%class-slots class) when (pinned-location slot) collect (%slot-name slot)))

(defgeneric change-class (instance new-class &rest initargs &key &allow-other-keys)
  (:documentation "Makes INSTANCE one of NEW-CLASS, keeping the slots that both classes have.")
  (:method (instance (new-class symbol) &rest initargs)
    (apply #'change-class instance (find-class new-class) initargs))
  (:method ((instance standard-object) (new-class redefinable-class) &rest initargs)
    (current-layout instance)
    (unless (subsetp (pinned-slot-names (class-of instance))
                     (pinned-slot-names (ensure-finalized new-class)))
      (error "The metaobject ~S cannot become an instance of ~S." instance new-class))
    (migrate instance (%class-layout new-class)
             (lambda (previous)
               (copy-computed-slots previous instance)
               (apply #'update-instance-for-different-class previous instance initargs)))
    (cond ((generic-function-p instance) (reset-dispatch instance))
          ((is-a instance metaobject) (forget-dispatch)))
    instance))

(defun copy-computed-slots (previous instance)
  "Copies the slots that a metaclass keeps somewhere of its own, which MIGRATE could not."
  (dolist (slot (%class-slots (class-of instance)))
    (let ((old (find-slot-named (%slot-name slot) (%class-slots (class-of previous)))))
      (when (and old (%slot-location old) (null (%slot-location slot))
                 (slot-boundp previous (%slot-name slot)))
        (setf (slot-value instance (%slot-name slot)) (slot-value previous (%slot-name slot)))))))
