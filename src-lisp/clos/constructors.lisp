;;;; Quick calls of MAKE-INSTANCE whose initargs have constant keys.
;;;;
;;;; Such a call remembers its last class and a constructor for it: a closure that takes only the
;;;; values.  The keys are checked, and matched to slots, once.  Unless a program's methods come
;;;; first, the constructor fills the slots itself and then runs the :AFTER methods.

(in-package "SB!CLOS")

(defconstant +constructor-arguments-limit+ 8)

(defun build-constructor (layout keys indices constants initializers finish)
  "A function of one value for each of KEYS, which goes to that word of the instance which INDICES
gives, or nowhere if that is 0.  CONSTANTS and INITIALIZERS are alists by word.  FINISH is NIL, or a
function of the instance and the initargs."
  (let ((words (1+ (plan-size (%layout-description layout))))
        (keys (coerce keys 'simple-vector))
        (indices (coerce indices 'simple-vector)))
    (declare (type (unsigned-byte 23) words) (type layout layout) (type (or null function) finish)
             (type simple-vector keys indices))
    (macrolet ((word (index) `(%instance-ref instance (truly-the (unsigned-byte 23) ,index)))
               (do-words ((value alist) form)
                 `(do ((rest ,alist (cdr (truly-the cons rest)))) ((null rest))
                    (declare (optimize (polls 0)))
                    (let* ((entry (truly-the cons (car (truly-the cons rest))))
                           (,value (cdr entry)))
                      (setf (word (car entry)) ,form))))
               (construct (&rest values)
                 `(let ((instance (%allocate-object :instance words 0)))
                    (setf (%instance-layout instance) layout)
                    ,@(loop for value in values
                            for position from 0
                            collect `(setf (word (%vector-ref :simple-vector indices ,position))
                                           ,value))
                    (setf (word 0) instance)
                    (do-words (value constants) value)
                    (do-words (function initializers) (funcall function))
                    (when finish
                      (funcall finish instance
                               ,@(loop for value in values
                                       for position from 0
                                       collect `(%vector-ref :simple-vector keys ,position)
                                       collect value)))
                    instance)))
      (shaped-lambda (constructor (length keys) (0 1 2 3 4 5 6 7 8))
        (with-required construct)))))

(defun after-closures (name &rest arguments)
  "The closures of a program's :AFTER methods on NAME, in running order; T if it has other methods."
  (let ((closures '()))
    (dolist (method (applicable-methods (fdefinition name) arguments) closures)
      (cond ((equal (%method-qualifiers method) '(:after))
             (push (method-closure method '()) closures))
            ((not (and (%method-system-p method) (null (%method-qualifiers method))))
             (return t))))))

(defun finishing-closures (class)
  "What must follow the filling of the slots of an instance of CLASS; T if that will not do."
  (let* ((instance (class-stand-in class))
         (shared (after-closures 'shared-initialize instance t))
         (own (after-closures 'initialize-instance instance)))
    (or (eq shared t) (eq own t)
        (append (mapcar (lambda (closure)
                          (shaped-lambda (constructor -2)
                            (macrolet ((call (instance)
                                         (forwarding-form 'closure (list instance t) '() t)))
                              (with-required call))))
                        shared)
                own))))

(defun with-default-initargs (function defaults)
  (if defaults
      (lambda (instance &rest initargs)
        (apply function instance
               (append initargs (loop for (initarg nil initializer) in defaults
                                      collect initarg collect (funcall initializer)))))
      function))

(defun filling-constructor (class keys defaults finishers)
  "A constructor that fills the slots itself, or NIL if they are not simple enough."
  (let ((indices (make-list (length keys) :initial-element 0))
        (constants '()) (initializers '()) (defaulted '()))
    (dolist (entry (plan-entries (class-prepared-plan class)))
      (let* ((slot (slot-entry-definition entry))
             (index (slot-entry-index entry))
             (initargs (%slot-initargs slot))
             (position (position-if (lambda (key) (member key initargs)) keys))
             (default (find-if (lambda (default) (member (first default) initargs)) defaults))
             (function (if default (third default) (%slot-initfunction slot))))
        (cond ((null (slot-entry-layout entry))
               (unless (and (consp (slot-entry-location entry)) (not position) (not default)
                            (or (null function)
                                (not (unbound-marker-p (cdr (slot-entry-location entry))))))
                 (return-from filling-constructor nil)))
              (position (unless (zerop (shiftf (nth position indices) index))
                          (return-from filling-constructor nil)))
              ((null function) (push (cons index (unbound-marker)) constants))
              ((constant-initializer-p function) (push (cons index (funcall function)) constants))
              (default (push (cons index default) defaulted))
              (t (push (cons index function) initializers)))))
    ;; The form of a default initarg is evaluated exactly once, and before any initform.
    (let ((computed (remove-if #'constant-initializer-p defaults :key #'third)))
      (and (every (lambda (default)
                    (and (null finishers) (= (count default defaulted :key #'cdr) 1)))
                  computed)
           (build-constructor
            (%class-layout class) keys indices constants
            (nconc (mapcar (lambda (default)
                             (cons (car (rassoc default defaulted)) (third default)))
                           computed)
                   (nreverse initializers))
            (and finishers (with-default-initargs (sequence-closure finishers -2) defaults)))))))

(defun general-constructor (designator keys)
  (lambda (&rest values)
    (apply (fdefinition 'make-instance) designator (mapcan #'list keys values))))

(defun standard-for-p (generic argument)
  (every (lambda (method) (%method-system-p method)) (applicable-methods generic (list argument))))

(defun compute-constructor (class keys)
  "A constructor that does what the standard method of MAKE-INSTANCE would, or NIL."
  (let* ((defaults (remove-if (lambda (default) (member (first default) keys))
                              (%class-defaults class)))
         (valid (valid-initargs class :make))
         (plan (%class-plan class)))
    (and (eq (plan-family plan) :instance)
         (<= (length keys) +constructor-arguments-limit+)
         (every #'symbolp keys)
         (or (eq valid t) (subsetp (append keys (mapcar #'first defaults)) valid))
         (standard-for-p #'allocate-instance class)
         (let ((finishers (finishing-closures class)))
           (or (and (listp finishers) (filling-constructor class keys defaults finishers))
               (build-constructor (%class-layout class) keys (mapcar (constantly 0) keys)
                                  (loop for index from 1 to (plan-size plan)
                                        collect (cons index (unbound-marker)))
                                  '()
                                  (with-default-initargs #'initialize-instance defaults)))))))

(defun class-constructor (class keys)
  (with-world-lock
    (let ((plan (class-prepared-plan (ensure-finalized class))))
      (cdr (or (assoc keys (plan-constructors plan) :test #'equal)
               (first (push (cons keys (compute-constructor class keys))
                            (plan-constructors plan))))))))

;;;; Keys that are known only at run time

(defconstant +constructors-limit+ 16 "How many lists of keys a class remembers for such calls.")

(defun constructor-for-initargs (class initargs)
  (let ((known (and (%class-finalized-p class) (plan-constructors (%class-plan class)))))
    (dolist (entry known (and (< (length known) +constructors-limit+) (evenp (length initargs))
                              (class-constructor class (loop for key in initargs by #'cddr
                                                             collect key))))
      (when (do ((keys (car entry) (rest keys))
                 (rest initargs (cddr rest)))
                ((not (and keys (rest rest) (eq (first keys) (first rest)))) (not (or keys rest))))
        (return (cdr entry))))))

(let ((*booting* t))
  (defmethod make-instance ((class standard-class) &rest initargs)
    (let ((constructor (constructor-for-initargs class initargs)))
      (cond ((null constructor) (call-next-method))
            ((null initargs) (funcall constructor))
            ((null (cddr initargs)) (funcall constructor (second initargs)))
            (t (apply constructor (loop for value in (rest initargs) by #'cddr collect value)))))))

;;;; Sites

(defstruct (constructor-site (:copier nil) (:predicate nil)
                             (:constructor make-constructor-site (keys)))
  ;; The last class or name, and its constructor.  While there is none, both are the unbound marker.
  (binding (cons (unbound-marker) (unbound-marker)) :type cons)
  ;; All its bindings, for a call whose class varies.
  (bindings '() :type list)
  (keys '() :type list :read-only t))

(defun find-constructor (designator keys)
  (let ((class (if (symbolp designator) (find-class designator nil) designator)))
    (and (is-a class standard-class)
         (or (and (standard-for-p #'make-instance designator) (standard-for-p #'make-instance class)
                  (class-constructor class keys))
             (general-constructor designator keys)))))

(defun add-site-binding (site designator)
  (let ((constructor (find-constructor designator (constructor-site-keys site))))
    (when constructor
      (unless (constructor-site-bindings site)
        (note-shortcut (lambda ()
                         (setf (constructor-site-bindings site) '()
                               (constructor-site-binding site)
                               (cons (unbound-marker) (unbound-marker))))))
      (setf (constructor-site-binding site)
            (first (push (cons designator constructor) (constructor-site-bindings site)))))
    (or constructor (general-constructor designator (constructor-site-keys site)))))

(declaim (ftype (function (constructor-site t) (values function &optional)) site-constructor))
(defun site-constructor (site designator)
  "The constructor for DESIGNATOR, which is not the class that SITE has in line."
  (or (cdr (assoc designator (constructor-site-bindings site) :test #'eq))
      (with-world-lock (add-site-binding site designator))))

(define-compiler-macro make-instance (&whole form &rest arguments)
  (let ((keys (loop for key in (rest arguments) by #'cddr collect key)))
    (if (and (oddp (length arguments)) (<= (length keys) +constructor-arguments-limit+)
             (every #'constant-symbol-form-p keys))
        (let ((variables (loop repeat (length keys) collect (gensym "VALUE"))))
          (with-gensyms (class site binding)
            `(let* ((,class ,(first arguments))
                    ,@(loop for variable in variables
                            for value in (cddr arguments) by #'cddr
                            collect (list variable value))
                    (,site (truly-the constructor-site
                                      (load-time-value
                                       (make-constructor-site ',(mapcar #'eval keys)))))
                    (,binding (constructor-site-binding ,site)))
               (funcall (if (eq (car ,binding) ,class)
                            (truly-the function (cdr ,binding))
                            (site-constructor ,site ,class))
                        ,@variables))))
        form)))
