;;;; Closures that pass their arguments on without making a list.
;;;;
;;;; A shape is a number of arguments: n for exactly n, and -n-1 for at least n.  Dispatch, method
;;;; combination and constructors are written once, as SHAPED-LAMBDA forms, and compiled here and
;;;; now for each common shape.  So none of them needs the compiler at run time.

(in-package "SB!CLOS")

(defconstant +any-shape+ -1)

(declaim (inline key-among-p))
(defun key-among-p (key keys)
  (dolist (other keys nil)
    (when (eq other key)
      (return t))))

(defun signature-variadic-p (signature)
  (and (or (lambda-list-optional signature) (lambda-list-rest signature)
           (lambda-list-key-p signature))
       t))

(defun signature-shape (signature)
  (let ((count (length (lambda-list-required signature))))
    (cond ((signature-variadic-p signature) (if (<= count 3) (lognot count) +any-shape+))
          ((<= 1 count 5) count)
          (t +any-shape+))))

(defun forwarding-form (function leading required variadic)
  (if variadic
      (with-gensyms (callee)
        `(let ((,callee (truly-the function ,function)))
           (cond ((not extra-0-p) (funcall ,callee ,@leading ,@required))
                 ((not extra-1-p) (funcall ,callee ,@leading ,@required extra-0))
                 ((not extra-2-p) (funcall ,callee ,@leading ,@required extra-0 extra-1))
                 ((not extra-3-p) (funcall ,callee ,@leading ,@required extra-0 extra-1 extra-2))
                 ((not others)
                  (funcall ,callee ,@leading ,@required extra-0 extra-1 extra-2 extra-3))
                 (t (apply ,callee ,@leading ,@required extra-0 extra-1 extra-2 extra-3 others)))))
      `(funcall (truly-the function ,function) ,@leading ,@required)))

(defun shaped-expression (shape name body)
  (let* ((variadic (minusp shape))
         (required (subseq '(a b c d e f g h) 0 (if variadic (lognot shape) shape)))
         ;; A discriminating function reports a wrong number of arguments itself, as only it can
         ;; name the generic function.
         (supplied (and (eq name 'dispatch) (mapcar #'copy-symbol required)))
         (extra (cond (variadic '((extra-0 nil extra-0-p) (extra-1 nil extra-1-p)
                                  (extra-2 nil extra-2-p) (extra-3 nil extra-3-p) &rest others))
                      (supplied '((extra-0 nil extra-0-p))))))
    `(lambda ,(if supplied
                  `(&optional ,@(mapcar (lambda (name flag) (list name nil flag)) required supplied)
                              ,@extra)
                  `(,@required &optional ,@extra))
       (declare (lambda-name (,name)) (ignorable ,@required ,@(and extra '(extra-0)))
                ,@(nth-value 1 (parse-body body)))
       (macrolet ((forward (function &rest leading)
                    (forwarding-form function leading ',required ,variadic))
                  (argument (position)
                    (list* 'case position
                           ',(loop for (variable . more) on required
                                   for index from 0
                                   collect (list (if more index t) variable))))
                  (with-required (macro)
                    (cons macro ',required)))
         ,@(if supplied
               `((if (and ,@(last supplied) ,@(and (not variadic) '((not extra-0-p))))
                     (progn ,@(parse-body body))
                     (refuse-count miss (+ ,@(loop for flag in (cons 'extra-0-p supplied)
                                                   collect `(if ,flag 1 0))))))
               (parse-body body))))))

(defmacro shaped-lambda ((name shape &optional (shapes '(1 2 3 4 5 -1 -2 -3 -4))) &body body)
  "A closure for arguments of SHAPE, one of SHAPES.  In BODY, (FORWARD function leading...) calls a
function on them, (ARGUMENT position) is a required one, and (WITH-REQUIRED macro) is a form of that
macro with the variables of the required ones."
  (if (integerp shape)
      (shaped-expression shape name body)
      `(ecase ,shape
         ,@(loop for case in shapes collect (list case (shaped-expression case name body))))))
