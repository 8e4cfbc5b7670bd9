;;;; Conditions and restarts.  A condition is its type and a property list of its slots.

(defstruct (condition-class (:conc-name class-) (:copier nil) (:predicate nil))
  ancestors slots default-initargs report)

(defstruct (condition-object (:conc-name condition-) (:constructor new-condition (type slots))
                             (:copier nil) (:predicate conditionp))
  type slots)

(defun find-condition-class (name)
  (or (and (symbolp name) (%info name :condition)) (error "~S is not a condition type." name)))

(defun condition-classes (type)
  (mapcar #'find-condition-class (class-ancestors (find-condition-class type))))

(defun condition-of-type-p (object type)
  (and (conditionp object)
       (member type (class-ancestors (find-condition-class (condition-type object))))
       t))

(defun condition-slot (condition name)
  (let ((tail (keyword-tail (condition-slots condition) name)))
    (if tail
        (second tail)
        (error "The slot ~S of a ~S is unbound." name (condition-type condition)))))

(defun (setf condition-slot) (new condition name)
  (setf (getf (condition-slots condition) name) new))

(defun define-condition-class (name parents slots default-initargs report)
  (let ((inherited (mapcan (lambda (parent)
                             (copy-list (class-ancestors (find-condition-class parent))))
                           parents)))
    (define-type name :condition
      (make-condition-class :ancestors (cons name (remove-duplicates inherited)) :slots slots
                            :default-initargs default-initargs :report report))))

(defun slot-options (slot &rest keys)
  (collecting (do ((tail (rest slot) (cddr tail))) ((null tail))
                (when (member (first tail) keys) (collect (second tail))))))

(defun slot-definitions (slot)
  (append (mapcar (lambda (name)
                    `(defun ,name (condition) (condition-slot condition ',(first slot))))
                  (slot-options slot :reader :accessor))
          (mapcar (lambda (name)
                    `(defun (setf ,name) (new condition)
                       (setf (condition-slot condition ',(first slot)) new)))
                  (slot-options slot :accessor))))

(defmacro define-condition (name parents slots &rest options)
  (let ((slots (mapcar #'designated-list slots)) (report (second (assoc :report options))))
    `(progn
       ,@(mapcan #'slot-definitions slots)
       (define-condition-class ',name ',(or parents (unless (eq name 'condition) '(condition)))
         (list ,@(mapcar (lambda (slot)
                           `(list ',(first slot) ',(slot-options slot :initarg)
                                  ,@(mapcar (lambda (form) `(lambda () ,form))
                                            (slot-options slot :initform))))
                         slots))
         (lambda () (list ,@(rest (assoc :default-initargs options))))
         ,(cond ((stringp report) `(lambda (condition stream) (write-string ,report stream)))
                ((consp report) `#',report)
                (t `',report))))))

(defun make-condition (type &rest initargs)
  (let* ((classes (condition-classes type))
         (initargs (append initargs
                           (mapcan (lambda (class) (funcall (class-default-initargs class)))
                                   classes)))
         (slots (mapcan (lambda (class) (copy-list (class-slots class))) classes))
         (values '()))
    (dolist (slot slots)
      (multiple-value-bind (key value tail)
          (get-properties initargs (mapcan (lambda (other)
                                             (and (eq (first other) (first slot))
                                                  (copy-list (second other))))
                                           slots))
        (when tail (setf (getf values (first slot)) value))))
    (dolist (slot slots (new-condition type values))
      (when (and (third slot) (not (keyword-tail values (first slot))))
        (setf (getf values (first slot)) (funcall (third slot)))))))

(defun report-condition (condition stream)
  (let ((report (some #'class-report (condition-classes (condition-type condition)))))
    (if report
        (funcall report condition stream)
        (format stream "A condition of type ~S was signalled." (condition-type condition)))))

(define-condition condition () ())

(define-condition simple-condition ()
  ((control :initarg :format-control :reader simple-condition-format-control)
   (arguments :initarg :format-arguments :initform '() :reader simple-condition-format-arguments))
  (:report (lambda (condition stream)
             (apply #'format stream (simple-condition-format-control condition)
                    (simple-condition-format-arguments condition)))))

(macrolet ((define (&rest rows)
             "Each row is a name, its parents, its slots as (initarg reader), and a message."
             `(progn
                ,@(mapcar
                   (lambda (row)
                     (destructuring-bind (name parents &optional slots message &rest readers) row
                       `(define-condition ,name ,parents
                          ,(mapcar (lambda (slot)
                                     `(,(second slot) :initarg ,(first slot)
                                       :reader ,(second slot)))
                                   slots)
                          (:report ,(when message
                                      `(lambda (condition stream)
                                         (format stream ,message
                                                 ,@(mapcar (lambda (reader) `(,reader condition))
                                                           readers))))))))
                   rows))))
  (define (warning ()) (style-warning (warning)) (serious-condition ())
    (error (serious-condition)) (storage-condition (serious-condition))
    (program-error (error)) (control-error (error)) (parse-error (error))
    (type-error (error) ((:datum type-error-datum) (:expected-type type-error-expected-type))
                "The value ~S is not of type ~S." type-error-datum type-error-expected-type)
    (cell-error (error) ((:name cell-error-name)))
    (unbound-variable (cell-error) () "The variable ~S is unbound." cell-error-name)
    (undefined-function (cell-error) () "The function ~S is undefined." cell-error-name)
    (arithmetic-error (error) ((:operation arithmetic-error-operation)
                               (:operands arithmetic-error-operands)))
    (division-by-zero (arithmetic-error) () "A number was divided by zero.")
    (package-error (error) ((:package package-error-package)))
    (file-error (error) ((:pathname file-error-pathname)))
    (stream-error (error) ((:stream stream-error-stream)))
    (end-of-file (stream-error) () "The input ended too soon.")
    (reader-error (parse-error stream-error))
    (simple-error (simple-condition error)) (simple-warning (simple-condition warning))
    (simple-type-error (simple-condition type-error))
    (simple-program-error (simple-condition program-error))
    (simple-control-error (simple-condition control-error))
    (simple-parse-error (simple-condition parse-error))
    (simple-package-error (simple-condition package-error))
    (simple-file-error (simple-condition file-error))
    (simple-reader-error (simple-condition reader-error))
    (stack-exhausted (simple-condition storage-condition))))

;;; Signalling

(defvar *handlers* '() "For each HANDLER-BIND, a list of (type . function).")

(defun designated-condition (datum arguments default-type)
  (cond ((conditionp datum) datum)
        ((symbolp datum) (apply #'make-condition datum arguments))
        (t (make-condition default-type :format-control datum :format-arguments arguments))))

(defun signal (datum &rest arguments)
  (let ((condition (designated-condition datum arguments 'simple-condition))
        (*handlers* *handlers*))
    (while *handlers*
      (dolist (handler (pop *handlers*))
        (when (typep condition (car handler))
          (funcall (cdr handler) condition))))))

(defun error (datum &rest arguments)
  (let ((condition (designated-condition datum arguments 'simple-error)))
    (signal condition)
    (invoke-debugger condition)))

(defmacro handler-bind (bindings &body body)
  `(let ((*handlers* (cons (list ,@(mapcar (lambda (binding)
                                             `(cons ',(first binding) ,(second binding)))
                                           bindings))
                           *handlers*)))
     ,@body))

(defun exits-form (form clauses establish)
  "A form whose value is that of FORM, or of one of CLAUSES, each a lambda list and a body.
ESTABLISH wraps FORM.  It also gets, for each clause, a form for a function that exits to it."
  (with-gensyms (done escape arguments)
    `(block ,done
       (funcall (block ,escape
                  (return-from ,done
                    ,(funcall establish form
                              (mapcar (lambda (clause)
                                        `(lambda (&rest ,arguments)
                                           (return-from ,escape
                                             (lambda () (apply (lambda ,@clause) ,arguments)))))
                                      clauses))))))))

(defmacro handler-case (form &rest clauses)
  (let ((no-error (assoc :no-error clauses)))
    (if no-error
        (with-gensyms (done normal)
          `(block ,done
             (multiple-value-call (lambda ,@(rest no-error))
               (block ,normal
                 (return-from ,done
                   (handler-case (return-from ,normal ,form) ,@(remove no-error clauses)))))))
        (exits-form form
                    (mapcar (lambda (clause)
                              `(,(or (second clause) (list (gensym))) ,@(cddr clause)))
                            clauses)
                    (lambda (form exits)
                      `(handler-bind ,(mapcar #'list (mapcar #'first clauses) exits) ,form))))))

(defmacro ignore-errors (&body body)
  `(handler-case (progn ,@body) (error (condition) (values nil condition))))

(defmacro assert (test &optional places datum &rest arguments)
  `(unless ,test
     (error ,@(if datum (cons datum arguments) `("The assertion ~S failed." ',test)))))

;;; Restarts

(defstruct (restart (:constructor make-restart (name function)) (:copier nil) (:predicate nil))
  name function)

(defvar *restarts* '())

(defun compute-restarts (&optional condition) *restarts*)

(defun find-restart (name &optional condition)
  (find name *restarts* :key (and (symbolp name) #'restart-name)))

(defun invoke-restart (name &rest arguments)
  (apply (restart-function
          (or (find-restart name)
              (error 'simple-control-error :format-control "The restart ~S is not active."
                                           :format-arguments (list name))))
         arguments))

(defmacro restart-bind (bindings &body body)
  `(let ((*restarts* (list* ,@(mapcar (lambda (binding)
                                        `(make-restart ',(first binding) ,(second binding)))
                                      bindings)
                            *restarts*)))
     ,@body))

(defmacro restart-case (form &rest clauses)
  (exits-form form
              (mapcar (lambda (clause)
                        (let ((body (cddr clause)))
                          (while (and (member (first body) '(:report :interactive :test))
                                      (rest body))
                            (setq body (cddr body)))
                          (cons (second clause) body)))
                      clauses)
              (lambda (form exits)
                `(restart-bind ,(mapcar #'list (mapcar #'first clauses) exits) ,form))))

(defmacro with-simple-restart ((name &rest report) &body body)
  `(restart-case (progn ,@body) (,name () (values nil t))))

(defun abort (&optional condition) (invoke-restart 'abort))
(defun muffle-warning (&optional condition) (invoke-restart 'muffle-warning))
(defun continue (&optional condition) (and (find-restart 'continue) (invoke-restart 'continue)))
(defun use-value (value &optional condition)
  (and (find-restart 'use-value) (invoke-restart 'use-value value)))
(defun store-value (value &optional condition)
  (and (find-restart 'store-value) (invoke-restart 'store-value value)))

(defun cerror (control datum &rest arguments)
  (restart-case (apply #'error datum arguments) (continue () nil)))

(defun warn (datum &rest arguments)
  (let ((condition (designated-condition datum arguments 'simple-warning)))
    (restart-case (progn (signal condition) (format *error-output* "~&warning: ~A~%" condition))
      (muffle-warning () nil))))
