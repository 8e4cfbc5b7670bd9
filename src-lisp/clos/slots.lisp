;;;; SLOT-VALUE and its kin.
;;;;
;;;; A plan has a hash table of entries, one for each slot, that say whether the slot can be reached
;;;; without SLOT-VALUE-USING-CLASS.  A call with a constant name remembers the last two entries
;;;; that it used, and compares the layout of the later one with the object's in line.

(in-package "SB!CLOS")

(defstruct (slot-entry (:copier nil) (:predicate nil))
  ;; The layout for which word INDEX of the storage is the slot; NIL if there is none, or no longer.
  (layout nil :type (or null layout))
  ;; Likewise, the layout of structures whose own word INDEX is the slot, for reading.
  (structure-layout nil :type (or null layout))
  (index 0 :type (unsigned-byte 23) :read-only t)
  (name nil :type symbol :read-only t)
  ;; NIL if access must go through the generic functions.
  (location nil :read-only t)
  (definition nil :read-only t))

(defun slot-access-customized-p (class slot)
  (let ((classes (list (class-of class) class (class-of slot))))
    (or (apply #'customized-p 'slot-value-using-class classes)
        (apply #'customized-p '(setf slot-value-using-class) nil classes)
        (apply #'customized-p 'slot-boundp-using-class classes))))

(defun boxed-structure-index (layout name)
  (position-if (lambda (slot) (and (eq (first slot) name) (eq (third slot) :boxed)))
               (%layout-shape layout)))

(defun make-entry-for-slot (layout plan slot)
  (let* ((plain (not (slot-access-customized-p (layout-class layout) slot)))
         (location (and plain (%slot-location slot)))
         (in-line (and (integerp location) (not (eq (plan-family plan) :funcallable))))
         (word (and plain (boxed-structure-index layout (%slot-name slot)))))
    (make-slot-entry :layout (and in-line layout) :structure-layout (and word layout)
                     :index (or word (if in-line (1+ location) 0))
                     :name (%slot-name slot) :location location :definition slot)))

(defun forget-plan-shortcuts (plan)
  (dolist (entry (plan-entries plan))
    (setf (slot-entry-layout entry) nil (slot-entry-structure-layout entry) nil))
  (setf (plan-table plan) nil (plan-initargs plan) '() (plan-constructors plan) '()))

(defun fill-slot-table (layout plan)
  (let* ((entries (mapcar (lambda (slot) (make-entry-for-slot layout plan slot)) (plan-slots plan)))
         (table (make-array (ash 2 (integer-length (length entries))) :initial-element nil)))
    (dolist (entry entries)
      (do ((index (symbol-hash (slot-entry-name entry)) (1+ index))) (nil)
        (setq index (logand index (1- (length table))))
        (unless (svref table index)
          (return (setf (svref table index) entry)))))
    (note-shortcut (lambda () (forget-plan-shortcuts plan)))
    (setf (plan-entries plan) entries
          (plan-table plan) table)))

(defun prepared-plan (layout)
  "The plan for LAYOUT, and its table."
  (let* ((description (%layout-description layout))
         (plan (if (plan-p description) description (%class-plan (layout-class layout)))))
    (values plan (or (plan-table plan)
                     (with-world-lock (or (plan-table plan) (fill-slot-table layout plan)))))))

(declaim (inline probe-slot-table find-slot-entry))
(defun probe-slot-table (table name)
  (declare (type simple-vector table) (type symbol name) (optimize (polls 0)))
  (let ((mask (1- (length table))))
    (do ((index (logand (%symbol-hash (%symbol-record name)) mask) (logand (1+ index) mask))) (nil)
      (declare (type fixnum index))
      (let ((entry (%vector-ref :simple-vector table index)))
        (when (or (null entry) (eq (slot-entry-name (truly-the slot-entry entry)) name))
          (return (truly-the (or null slot-entry) entry)))))))

(defun find-slot-entry (object name)
  "The entry for the slot NAME of OBJECT, or NIL.  The plan of an obsolete layout has no table."
  (let* ((plan (and (typep object '(%kind :instance))
                    (%layout-description (%instance-layout object))))
         (table (or (and (plan-p plan) (plan-table plan))
                    (nth-value 1 (prepared-plan (current-layout object))))))
    (and (symbolp name) (probe-slot-table (truly-the simple-vector table) name))))

;;;; Access through entries

(declaim (inline entry-value (setf entry-value) entry-bound-p))
(defun entry-value (entry object)
  (let ((location (slot-entry-location entry)))
    (if location
        (let ((value (location-value object location)))
          (if (unbound-marker-p value)
              (values (slot-unbound (class-of object) object (slot-entry-name entry)))
              value))
        (values (slot-value-using-class (class-of object) object (slot-entry-definition entry))))))

(defun (setf entry-value) (value entry object)
  (let ((location (slot-entry-location entry)))
    (if location
        (setf (location-value object location) value)
        (setf (slot-value-using-class (class-of object) object (slot-entry-definition entry))
              value))))

(defun entry-bound-p (entry object)
  (let ((location (slot-entry-location entry)))
    (if location
        (not (unbound-marker-p (location-value object location)))
        (and (slot-boundp-using-class (class-of object) object (slot-entry-definition entry)) t))))

(defun slot-value (object slot-name)
  "The value of the slot SLOT-NAME of OBJECT.  This is a place."
  (let ((entry (find-slot-entry object slot-name)))
    (if entry
        (entry-value entry object)
        (values (slot-missing (class-of object) object slot-name 'slot-value)))))

(defun (setf slot-value) (value object slot-name)
  (let ((entry (find-slot-entry object slot-name)))
    (if entry
        (setf (entry-value entry object) value)
        (slot-missing (class-of object) object slot-name 'setf value))
    value))

(defun slot-boundp (instance slot-name)
  "Whether the slot SLOT-NAME of INSTANCE has a value."
  (let ((entry (find-slot-entry instance slot-name)))
    (if entry
        (entry-bound-p entry instance)
        (and (slot-missing (class-of instance) instance slot-name 'slot-boundp) t))))

(defun slot-makunbound (instance slot-name)
  "Leaves the slot SLOT-NAME of INSTANCE without a value, and returns INSTANCE."
  (let ((entry (find-slot-entry instance slot-name)))
    (if entry
        (slot-makunbound-using-class (class-of instance) instance (slot-entry-definition entry))
        (slot-missing (class-of instance) instance slot-name 'slot-makunbound))
    instance))

(defun slot-exists-p (object slot-name)
  "Whether OBJECT has a slot called SLOT-NAME."
  (and (find-slot-entry object slot-name) t))

;;;; Constant names

(defun make-slot-site (name)
  "The entry that a call last looked up, the one before that, and in the tail the NAME of its slot."
  (let ((none (load-time-value (make-slot-entry))))
    (list* none none name)))

(defun site-entry (object site)
  (let ((entry (find-slot-entry object (cddr site))))
    (when (and entry (not (eq entry (first site))))
      (shiftf (second site) (first site) entry))
    entry))

(defmacro with-earlier-entry ((place object site) hit miss)
  "HIT, with PLACE as the slot, if OBJECT is of the class that SITE met before its last; else MISS."
  `(let ((entry (truly-the slot-entry (car (truly-the cons (cdr (truly-the cons ,site)))))))
     (if (and (typep ,object '(%kind :instance))
              (eq (%instance-layout ,object) (slot-entry-layout entry)))
         (symbol-macrolet ((,place (%instance-ref (%instance-ref ,object 0)
                                                  (slot-entry-index entry))))
           ,hit)
         ,miss)))

(defun read-at-site (object site)
  (let* ((last (truly-the slot-entry (car site)))
         (value (with-earlier-entry (place object site)
                  place
                  (if (and (typep object '(%kind :instance))
                           (eq (%instance-layout object) (slot-entry-structure-layout last)))
                      (%instance-ref object (slot-entry-index last))
                      (unbound-marker)))))
    (if (unbound-marker-p value)
        (let ((entry (site-entry object site)))
          (if entry
              (entry-value entry object)
              (values (slot-missing (class-of object) object (cddr site) 'slot-value))))
        value)))

(defun bound-at-site-p (object site)
  (let ((entry (site-entry object site)))
    (if entry (entry-bound-p entry object) (slot-boundp object (cddr site)))))

(defun write-at-site (value object site)
  (with-earlier-entry (place object site)
    (setf place value)
    (let ((entry (site-entry object site)))
      (if entry
          (setf (entry-value entry object) value)
          (slot-missing (class-of object) object (cddr site) 'setf value))))
  value)

(defun constant-symbol-form-p (form)
  (or (keywordp form) (typep form '(cons (eql quote) (cons symbol null)))))

(defun slot-site-form (object name hit miss)
  "HIT makes a form from the slot's place and the form for a miss; MISS makes that from the site."
  (with-gensyms (site entry)
    `(let* ((,site (truly-the cons (load-time-value (make-slot-site ,name))))
            (,entry (truly-the slot-entry (car ,site))))
       (if (and (typep ,object '(%kind :instance))
                (eq (%instance-layout ,object) (slot-entry-layout ,entry)))
           ,(funcall hit `(%instance-ref (%instance-ref ,object 0) (slot-entry-index ,entry))
                     (funcall miss site))
           ,(funcall miss site)))))

(define-compiler-macro slot-value (&whole form &rest arguments)
  (if (and (= (length arguments) 2) (constant-symbol-form-p (second arguments)))
      (with-gensyms (object value)
        `(let ((,object ,(first arguments)))
           ,(slot-site-form object (second arguments)
                            (lambda (place miss)
                              `(let ((,value ,place)) (if (unbound-marker-p ,value) ,miss ,value)))
                            (lambda (site) `(read-at-site ,object ,site)))))
      form))

(define-compiler-macro slot-boundp (&whole form &rest arguments)
  (if (and (= (length arguments) 2) (constant-symbol-form-p (second arguments)))
      (with-gensyms (object)
        `(let ((,object ,(first arguments)))
           ,(slot-site-form object (second arguments)
                            (lambda (place miss)
                              (declare (ignore miss))
                              `(not (unbound-marker-p ,place)))
                            (lambda (site) `(bound-at-site-p ,object ,site)))))
      form))

(define-compiler-macro (setf slot-value) (&whole form &rest arguments)
  (if (and (= (length arguments) 3) (constant-symbol-form-p (third arguments)))
      (with-gensyms (object value)
        `(let ((,value ,(first arguments)) (,object ,(second arguments)))
           ,(slot-site-form object (third arguments)
                            (lambda (place miss)
                              (declare (ignore miss))
                              `(setf ,place ,value))
                            (lambda (site) `(write-at-site ,value ,object ,site)))))
      form))

;;;; Slots as variables

(defun slot-variables-form (operator entries instance body place)
  (unless (proper-list-length entries)
    (syntax-error "~S, in ~S, is not a list." entries operator))
  (with-gensyms (object)
    `(let ((,object ,instance))
       (declare (ignorable ,object))
       (symbol-macrolet
           ,(loop for entry in entries
                  for pair = (if (and (atom entry) (eq operator 'with-slots))
                                 (list entry entry)
                                 entry)
                  unless (typep pair '(cons symbol (cons symbol null)))
                    do (syntax-error "~S, in ~S, is not a variable and a name." entry operator)
                  collect (list (first pair) (funcall place object (second pair))))
         ,@body))))

(defmacro with-slots (slot-entries instance-form &body body)
  "Runs BODY with variables that stand for slots of an instance."
  (slot-variables-form 'with-slots slot-entries instance-form body
                       (lambda (object name) `(slot-value ,object ',name))))

(defmacro with-accessors (slot-entries instance-form &body body)
  "Runs BODY with variables that stand for calls of accessors on an instance."
  (slot-variables-form 'with-accessors slot-entries instance-form body
                       (lambda (object name) `(,name ,object))))
