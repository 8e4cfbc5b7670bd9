;;;; Compare-and-swap on the slots of standard objects.

(in-package "SB!CLOS")

(defun swap-location (instance location old new)
  (if (consp location)
      (cas (cdr location) old new)
      (%compare-and-swap (instance-storage instance)
                         (+ #.(tail-offset :instance)
                            (* +word-bytes+ (1+ (the (unsigned-byte 22) location))))
                         old new)))

(defun swap-slot-value (object name old new)
  (let* ((entry (find-slot-entry object name))
         (location (and entry (slot-entry-location entry))))
    (cond ((null entry) (values (slot-missing (class-of object) object name 'cas (list old new))))
          ((null location)
           (error "The slot ~S of ~S has methods of its own, so it cannot be changed atomically."
                  name object))
          (t (let ((value (swap-location object location old new)))
               (if (unbound-marker-p value)
                   (values (slot-unbound (class-of object) object name))
                   value))))))

(defun swap-instance-access (instance location old new)
  ;; Reading the slot checks the arguments.
  (sb!mop:standard-instance-access instance location)
  (swap-location instance location old new))

(defcas slot-value (object name) swap-slot-value)
(defcas sb!mop:standard-instance-access (instance location) swap-instance-access)
