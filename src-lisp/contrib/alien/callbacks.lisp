;;;; Calls from C to Lisp.
;;;;
;;;; The runtime has a fixed row of C functions, each of which calls HANDLE-CALLBACK with its number
;;;; and a block of arguments.  A callback is an entry in the table for those numbers.
;;;;
;;;; No exit passes through the frames of C.  One that leaves a callback is stopped there, and C
;;;; gets zero from that callback and from all that follow.  The exit goes on when C returns to
;;;; Lisp.

(in-package "SB!ALIEN")

(define-exports #:sb!alien
  #:alien-lambda #:define-alien-callable #:alien-callable-function #:with-alien-callable)

(declaim (type simple-vector *callbacks*))
(defvar *callbacks* (vector)
  "For each number, NIL or the function that takes a block of arguments.")
(defvar *free-callbacks* '() "The numbers that have room in *CALLBACKS* and are not in use.")

(defun handle-callback (number block)
  (declare (type index number block) (optimize (polls 0)))
  (unless *stopped-exit*
    (let ((exit (call-stopping-exit
                 (lambda ()
                   (funcall (or (svref *callbacks* number)
                                (error "C has called a callback whose extent has ended."))
                            block)))))
      (when exit
        (set-stopped-exit exit))))
  (when *stopped-exit*
    (setf (%memory-ref :u64 block 0) 0))
  nil)

(defun add-callback (function)
  "A number for FUNCTION."
  (or (with-alien-tables
        (let* ((count (length *callbacks*))
               (more (min +callback-limit+ (+ count count 8))))
          (unless *free-callbacks*
            (setq *callbacks* (replace (make-array more :initial-element nil) *callbacks*)
                  *free-callbacks* (loop for number from count below more collect number))))
        (let ((number (pop *free-callbacks*)))
          (when number
            (setf (svref *callbacks* number) function))
          number))
      (error "Only ~D callbacks can exist at once.  WITH-ALIEN-CALLABLE frees those that it makes."
             +callback-limit+)))

(defun remove-callback (number)
  (with-alien-tables
    (setf (svref *callbacks* number) nil)
    (push number *free-callbacks*)))

(defmacro callback-address (number)
  `(%runtime-call :callback-address (the index ,number)))

(defun callback-parts (result-type typed-lambda-list body &optional (name nil name-p))
  "The type of a callback, and a form for the function that takes its block of arguments."
  (let ((type (parse-alien-type `(function ,result-type ,@(mapcar #'second typed-lambda-list))))
        (block (gensym "BLOCK"))
        (integers 0) (floats 0) (stacked 0))
    (flet ((argument-form (part)
             (let ((word (or (if (eq (register-class part) :word)
                                 (and (< integers +callback-float-word+) (1- (incf integers)))
                                 (and (< floats 8) (+ +callback-float-word+ (1- (incf floats)))))
                             (+ +callback-stack-word+ (1- (incf stacked))))))
               (from-raw-form part `(%memory-ref ,(storage part) ,block ,(* word +word-bytes+))))))
      (multiple-value-bind (forms declarations) (parse-body body :documentation t)
        (let ((target (type-target type))
              (call `(let ,(mapcar (lambda (parameter part)
                                     (list (first parameter) (argument-form part)))
                                   typed-lambda-list (type-parts type))
                       (declare ,@declarations)
                       ,@(if name-p `((block ,name ,@forms)) forms))))
          (values type
                  `(lambda (,block)
                     (declare (type index ,block) (ignorable ,block)
                              ,@(and name-p `((lambda-name ,name))))
                     ,(case (register-class target)
                        (:void call)
                        (:word `(setf (%memory-ref :u64 ,block 0) ,(to-raw-form target call nil)))
                        (t (store-form target block call nil)))
                     nil)))))))

(defmacro alien-lambda (result-type typed-lambda-list &body body)
  "A new alien function that runs BODY, and lasts for good.  Each parameter is (name type)."
  (multiple-value-bind (type function) (callback-parts result-type typed-lambda-list body)
    (alien-form type `(callback-address (add-callback ,function)))))

(defmacro with-alien-callable (definitions &body body)
  "Runs BODY with an alien function for each (name result-type typed-lambda-list form...) in the
variable NAME.  They last until BODY is left."
  (if definitions
      (destructuring-bind (name result-type typed-lambda-list &body forms) (first definitions)
        (multiple-value-bind (type function)
            (callback-parts result-type typed-lambda-list forms name)
          (with-gensyms (number)
            `(let ((,number (add-callback ,function)))
               (unwind-protect
                    (symbol-macrolet ((,name ,(alien-form type `(callback-address ,number))))
                      (with-alien-callable ,(rest definitions) ,@body))
                 (remove-callback ,number))))))
      `(locally ,@body)))

(defun add-callable (name type function)
  (destructuring-bind (&optional number . alien) (info name :alien-callable)
    (if (and number (same-type-p (alien-value-type alien) type))
        (with-alien-tables (setf (svref *callbacks* number) function))
        (let ((number (add-callback function)))
          (setf (info name :alien-callable)
                (cons number (make-alien-value type (callback-address number)))))))
  name)

(defmacro define-alien-callable (name result-type typed-lambda-list &body body)
  "Defines a function that C can call, for ALIEN-CALLABLE-FUNCTION.  Each parameter is (name type).
A new definition with the same types keeps the address of the old one."
  (let ((name (values (parse-names name))))
    (multiple-value-bind (type function) (callback-parts result-type typed-lambda-list body name)
      `(add-callable ',name ,(type-form type) ,function))))

(defun alien-callable-function (name)
  "The alien function that DEFINE-ALIEN-CALLABLE has defined as NAME, or NIL."
  (declare (type symbol name))
  (cdr (info name :alien-callable)))

;;; The package is complete, and scripts expect its names.
(use-package "SB!ALIEN" "COMMON-LISP-USER")
