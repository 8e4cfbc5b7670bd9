;;;; Discriminating functions, and the caches behind them.
;;;;
;;;; The key of an argument is its layout, or a layout that stands for it alone if some method has
;;;; an EQL specializer for it.  A cache is an open hash table of lines, each of which maps the keys
;;;; of the specialized arguments to an effective function, or for a plain accessor to the index of
;;;; its slot.  A line never changes, and is added by one store.  The discriminating function is a
;;;; closure over the table, chosen by the shape of the arguments and by which are specialized.

(in-package "SB!CLOS")

(defstruct (line (:copier nil) (:predicate nil)
                 (:constructor make-line (keys value &aux (first (first keys))
                                                          (second (second keys)))))
  (first nil :read-only t)
  (second nil :read-only t)
  (value nil :type (or function fixnum) :read-only t)
  (keys '() :type list :read-only t))

(defglobal *empty-line* (make-line '() #'values))

(defstruct (cache (:copier nil) (:predicate nil))
  (generic nil :read-only t)
  ;; What calls go to.  It is also the funcallable instance's function, unless a program's is.
  (function #'refuse-unset-function :type function)
  ;; NIL until the first call.
  (lines nil :type (or null simple-vector))
  (count 0 :type index)
  ;; For each required argument NIL if it is not specialized, T if by classes alone, and otherwise
  ;; an alist or a hash table from objects to their keys.
  (probes '() :type list)
  ;; An alist from lists of methods to their effective functions.
  (functions '() :type list)
  ;; An alist from the makers of discriminating functions to this cache's own copies of them.
  (makers '() :type list)
  ;; Counts the times that it has been emptied, so that a miss can tell that its result is stale.
  (generation 0 :type fixnum)
  (listed-p nil :type boolean))

(defun install-cache-function (cache function)
  (let ((generic (cache-generic cache)))
    (when (eq (%funcallable-instance-function generic) (cache-function cache))
      (setf (%funcallable-instance-function generic) function))
    (setf (cache-function cache) function)))

(defun empty-cache (cache)
  (incf (cache-generation cache))
  (setf (cache-lines cache) nil (cache-count cache) 0 (cache-functions cache) '())
  (install-cache-function cache (lambda (&rest arguments) (dispatch-slowly cache arguments))))

(defun unlist-cache (cache)
  (setf (cache-listed-p cache) nil)
  (empty-cache cache))

(defun generic-cache (generic)
  (or (%generic-cache generic) (setf (%generic-cache generic) (make-cache :generic generic))))

(defun protocol-customized-p (generic &rest names)
  (let ((class (class-of generic)))
    (and (not (eq class (named-class standard-generic-function)))
         (some (lambda (name) (customized-p name class)) names))))

(defun reset-dispatch (generic)
  "Gives GENERIC a new discriminating function, since it or its methods have changed."
  (let ((cache (generic-cache generic)))
    (empty-cache cache)
    (set-funcallable-instance-function
     generic (if (protocol-customized-p generic 'compute-discriminating-function)
                 (compute-discriminating-function generic)
                 (cache-function cache)))
    (case (%generic-watched generic)
      (:slots (forget-dispatch))
      (:initialization (forget-shortcuts)))))

;;;; Keys

(defun applicability-customized-p (generic)
  (protocol-customized-p generic 'compute-applicable-methods
                         'compute-applicable-methods-using-classes))

(defun make-probe (specializers)
  (let ((keys (loop for specializer in (remove-duplicates
                                        (remove-if-not #'eql-specializer-p specializers))
                    collect (cons (%eql-object specializer) (make-layout nil nil nil)))))
    (cond ((> (length keys) 12)
           (let ((table (make-hash-table)))
             (loop for (object . key) in keys do (setf (gethash object table) key))
             table))
          (keys)
          (t (notevery (lambda (specializer) (eq specializer (named-class t))) specializers)))))

(defun compute-probes (generic)
  (loop with customized = (applicability-customized-p generic)
        for position below (required-count generic)
        collect (or customized
                    (make-probe (mapcar (lambda (method)
                                          (nth position (%method-specializers method)))
                                        (%generic-methods generic))))))

(declaim (inline argument-key))
(defun argument-key (argument probe)
  (truly-the layout
             (or (cond ((eq probe t) nil)
                       ((listp probe)
                        (dolist (entry probe nil)
                          (when (eql (car (truly-the cons entry)) argument)
                            (return (cdr (truly-the cons entry))))))
                       (t (values (gethash argument probe))))
                 (layout-of argument))))

(defun argument-keys (arguments probes)
  (loop for argument in arguments
        for probe in probes
        when probe collect (argument-key argument probe)))

(defmacro key-hash (key)
  `(truly-the (unsigned-byte 32) (%layout-hash ,key)))

(defmacro mix-hash (hash key)
  `(logand (+ (* 5 (truly-the (unsigned-byte 32) ,hash)) (key-hash ,key)) #xFFFFFFFF))

(defun keys-hash (keys)
  (let ((hash 0))
    (dolist (key keys hash)
      (setq hash (mix-hash hash key)))))

;;;; Tables

(defmacro search-lines ((line lines hash) test hit miss)
  "Evaluates HIT with LINE bound to the line that passes TEST, or else MISS."
  `(let* ((lines (truly-the simple-vector ,lines))
          (mask (truly-the index (1- (length lines))))
          (index (logand ,hash mask)))
     (declare (type index index))
     (loop (let ((,line (truly-the line (%vector-ref :simple-vector lines index))))
             (cond (,test (return ,hit))
                   ((null (line-first ,line)) (return ,miss))
                   (t (setq index (logand (1+ index) mask))))))))

(defun store-line (lines new)
  (search-lines (line lines (keys-hash (line-keys new)))
                (equal (line-keys line) (line-keys new))
                nil
                (setf (svref lines index) new)))

(defun add-line (cache line)
  (let* ((old (cache-lines cache))
         (count (incf (cache-count cache)))
         (lines (cond ((>= (* 2 count) (length old))
                       (make-array (* 4 (length old)) :initial-element *empty-line*))
                      ;; A function that is now searching OLD may expect only functions there.
                      ((and (integerp (line-value line)) (not (accessor-lines-p old)))
                       (make-array (length old) :initial-element *empty-line*))
                      (t old))))
    (unless (eq lines old)
      (loop for line across old
            when (line-first line) do (store-line lines line)))
    (store-line lines line)
    (setf (cache-lines cache) lines)
    (when (or (<= count 2) (not (eq lines old)))
      (install-cache-function cache (make-discriminator cache (and (= count 1) line))))))

;;;; Discriminating functions

(defun refuse-count (miss count)
  (apply miss (make-list count)))

(defun cache-accessor-role (cache)
  "The accessor methods whose slots can be reached from the discriminating function itself."
  (and (plusp (signature-shape (%generic-signature (cache-generic cache))))
       (cond ((equal (cache-probes cache) '(t)) (named-class standard-reader-method))
             ((equal (cache-probes cache) '(nil t)) (named-class standard-writer-method)))))

(defun accessor-lines-p (lines)
  (find-if #'integerp lines :key #'line-value))

(defmacro indexed-slot (object index)
  `(%instance-ref (%instance-ref ,object 0) (truly-the (unsigned-byte 23) ,index)))

(defmacro read-indexed-slot (object index)
  `(let ((value (indexed-slot ,object ,index)))
     (if (unbound-marker-p value) (read-unbound-slot ,object ,index) value)))

(defun read-unbound-slot (object index)
  (let ((slot (find (1- index) (plan-slots (%layout-description (layout-of object)))
                    :key (lambda (slot) (%slot-location slot)))))
    (values (slot-unbound (class-of object) object (%slot-name slot)))))

(defmacro accessor-discriminator (shape object access)
  "ACCESS is the form that reaches the slot at INDEX."
  `(if (and only (typep (line-value only) 'fixnum))
       (let ((layout (line-first only)) (index (line-value only)))
         (shaped-lambda (dispatch ,shape)
           (declare (optimize (polls 0)))
           (if (and (typep ,object '(%kind :instance)) (eq (%instance-layout ,object) layout))
               ,access
               (forward miss))))
       (shaped-lambda (dispatch ,shape)
         (declare (optimize (polls 0)))
         (let ((key (layout-of ,object)))
           (search-lines (line lines (key-hash key))
                         (eq (line-first line) key)
                         (let ((index (line-value line)))
                           (if (typep index 'fixnum) ,access (forward index)))
                         (forward miss))))))

(defmacro dispatch-on-one (object)
  `(let ((key (layout-of ,object)))
     (search-lines (line lines (key-hash key))
                   (eq (line-first line) key)
                   (forward (line-value line))
                   (forward miss))))

(defmacro dispatch-on-two (first second)
  `(let ((first (layout-of ,first)) (second (layout-of ,second)))
     (search-lines (line lines (mix-hash (key-hash first) second))
                   (and (eq (line-first line) first) (eq (line-second line) second))
                   (forward (line-value line))
                   (forward miss))))

(defmacro dispatch-on-any (&rest arguments)
  (let ((keys (loop repeat (length arguments) collect (gensym "KEY"))))
    `(let* ((rest probes)
            (hash 0)
            ,@(loop for argument in arguments
                    for key in keys
                    collect `(,key (let ((probe (pop rest)))
                                     (and probe (let ((key (argument-key ,argument probe)))
                                                  (setq hash (mix-hash hash key))
                                                  key))))))
       (search-lines (line lines hash)
                     (let ((rest (line-keys line)))
                       (and ,@(loop for key in keys
                                    collect `(or (null ,key) (eq ,key (pop rest))))))
                     (forward (line-value line))
                     (forward miss)))))

(defun own-maker (cache maker)
  "A copy of MAKER.  In code that no other generic function shares, the jump to the effective
function is foreseen whenever this one is called on the same classes as before."
  (cdr (or (assoc maker (cache-makers cache))
           (first (push (cons maker (copy-function maker)) (cache-makers cache))))))

(defmacro discriminator (shapes form &rest variables)
  "A discriminating function for SHAPE, one of SHAPES, whose FORM sees LINES, MISS and VARIABLES."
  `(funcall (own-maker cache
                       (ecase shape
                         ,@(loop for case in shapes
                                 collect `(,case (load-time-value
                                                  (lambda (lines miss ,@variables)
                                                    (shaped-lambda (dispatch ,case)
                                                      (declare (optimize (polls 0)))
                                                      ,form)))))))
            lines miss ,@variables))

(defun make-discriminator (cache only)
  "A function that dispatches through the table of CACHE.  ONLY is its line if it has just one."
  (let* ((lines (cache-lines cache))
         (probes (cache-probes cache))
         (shape (signature-shape (%generic-signature (cache-generic cache))))
         (positions (loop for probe in probes for position from 0 when probe collect position))
         (role (cache-accessor-role cache))
         (miss (lambda (&rest arguments) (dispatch-slowly cache arguments))))
    (cond ((eql shape +any-shape+)
           (lambda (&rest arguments)
             (let ((keys (argument-keys arguments probes)))
               (search-lines (line lines (keys-hash keys))
                             (and keys (equal (line-keys line) keys))
                             (apply (line-value line) arguments)
                             (dispatch-slowly cache arguments)))))
          ((and (eq role (named-class standard-reader-method)) (accessor-lines-p lines))
           (accessor-discriminator 1 a (read-indexed-slot a index)))
          ((and role (accessor-lines-p lines))
           (accessor-discriminator 2 b (setf (indexed-slot b index) a)))
          ((or (cddr positions) (notevery #'symbolp probes))
           (discriminator (1 2 3 4 5 -2 -3 -4) (with-required dispatch-on-any) probes))
          ((equal positions '(0)) (discriminator (1 2 3 4 5 -2 -3 -4) (dispatch-on-one a)))
          ((equal positions '(0 1)) (discriminator (2 3 4 5 -3 -4) (dispatch-on-two a b)))
          (t (destructuring-bind (i &optional j) positions
               (if j
                   (discriminator (3 4 5 -4) (dispatch-on-two (argument i) (argument j)) i j)
                   (discriminator (2 3 4 5 -3 -4) (dispatch-on-one (argument i)) i)))))))

;;;; Misses

(defun check-argument-count (generic arguments)
  (let* ((signature (%generic-signature generic))
         (count (length arguments))
         (least (required-count generic)))
    (when (or (< count least)
              (and signature (not (lambda-list-rest signature)) (not (lambda-list-key-p signature))
                   (> count (+ least (length (lambda-list-optional signature))))))
      (signal-program-error "~S was called with ~D argument~:P, but its lambda list is ~:A."
                            (%generic-name generic) count (%generic-lambda-list generic)))))

(defun cached-effective-function (cache methods)
  (let ((generation (cache-generation cache)))
    (or (cdr (assoc methods (cache-functions cache) :test #'equal))
        (let ((function (effective-function (cache-generic cache) methods)))
          (when (eql generation (cache-generation cache))
            (push (cons methods function) (cache-functions cache)))
          function))))

(defun accessor-slot-index (cache methods object)
  "The index in OBJECT's storage that METHODS come down to reading or writing, or NIL."
  (and methods
       (eq (class-of (first methods)) (cache-accessor-role cache))
       (%method-maker (first methods))
       (notany (lambda (method) (%method-qualifiers method)) methods)
       (plain-combination-p (cache-generic cache))
       (let ((entry (find-slot-entry object (%slot-name (%method-slot (first methods))))))
         (and entry (slot-entry-layout entry) (slot-entry-index entry)))))

(defun compute-line-value (cache arguments)
  "The effective function for ARGUMENTS, and the index of a slot if that will do instead."
  (let ((generic (cache-generic cache)))
    (if (applicability-customized-p generic)
        (multiple-value-bind (methods certain)
            (compute-applicable-methods-using-classes
             generic (mapcar #'class-of (subseq arguments 0 (required-count generic))))
          (if certain
              (cached-effective-function cache methods)
              (lambda (&rest arguments)
                (apply (cached-effective-function cache
                                                  (compute-applicable-methods generic arguments))
                       arguments))))
        (let ((methods (applicable-methods generic arguments)))
          (values (cached-effective-function cache methods)
                  (accessor-slot-index cache methods (first (last arguments))))))))

(defun fill-cache (cache arguments)
  "The effective function for ARGUMENTS, for which a line is added to CACHE."
  (let ((generic (cache-generic cache)))
    (unless (cache-lines cache)
      (setf (cache-probes cache) (compute-probes generic)
            (cache-lines cache) (make-array 4 :initial-element *empty-line*)))
    (unless (cache-listed-p cache)
      (setf (cache-listed-p cache) t)
      (push cache *filled-caches*))
    (let ((generation (cache-generation cache))
          (probes (cache-probes cache)))
      (loop for argument in arguments
            for probe in probes
            when probe do (current-layout argument))
      (let ((keys (argument-keys arguments probes)))
        (multiple-value-bind (function index) (compute-line-value cache arguments)
          (when (eql generation (cache-generation cache))
            (cond (keys (add-line cache (make-line keys (or index function))))
                  ((%generic-methods generic) (install-cache-function cache function))))
          function)))))

(defun dispatch-slowly (cache arguments)
  "Calls the generic function on ARGUMENTS, for which CACHE has no line."
  (let ((generic (cache-generic cache)))
    (check-argument-count generic arguments)
    (if (%generic-signature generic)
        (apply (with-world-lock (fill-cache cache arguments)) arguments)
        (apply #'no-applicable-method generic arguments))))
