;;;; Makes each function self-contained: first exits, then variables.
;;;;
;;;; A block or label that is reached from another function gets an exit record, and its body
;;;; becomes a closure that runs inside that record.  An exit from that body to something further
;;;; out then crosses a function too, so the walk works from the leaves upward.  Closures are flat:
;;;; each holds the values, or the cells, of the variables that it or the functions inside it use.

(in-package "SB!C")

(define-exports #:sb!kernel #:call-with-reentry #:jump-to-label)

(defvar *exits* '() "The blocks and joins, bound further out, that the walked nodes leave to.")
(defvar *lambda* nil "The lambda node being walked.")

(defun exit-tag (target)
  (if (block-node-p target) (block-node-tag target) (join-node-tag target)))

(defun escape-exits ()
  (dolist (target *exits*)
    (unless (exit-tag target)
      (if (block-node-p target)
          (setf (block-node-tag target) (make-lexical nil))
          (setf (join-node-tag target) (make-lexical nil))))))

(defun record-around (body tag combine)
  "Binds TAG to a fresh object, around what COMBINE makes of that and of a closure around BODY."
  (let* ((name (lambda-node-name *lambda*))
         (closure (make-lambda-node
                   (if (and (consp name) (member :in name))
                       (cons 'block (member :in name))
                       (list 'block :in name))
                   '() '() nil '() body)))
    (setf (lambda-node-environment closure) (lambda-node-environment *lambda*))
    (make-let-node (list tag)
                   (list (primitive '%list (make-constant-node 0) (make-constant-node nil)))
                   (funcall combine (make-reference-node tag) closure))))

(defun dispatch-on-entry (join)
  "Makes JOIN start at the label whose number, and arguments, JUMP-TO-LABEL left in its tag."
  (let ((tag (join-node-tag join))
        (environment (lambda-node-environment *lambda*)))
    (loop for label in (join-node-labels join)
          for number from 1
          do (setf (join-node-body join)
                   (make-if-node (parse `(eq (car ,tag) ,number) environment)
                                 (make-jump-node
                                  label (loop for index from 1
                                              repeat (length (label-node-parameters label))
                                              collect (parse `(nth ,index ,tag) environment)))
                                 (join-node-body join))))
    join))

(defun convert-exits (node)
  "NODE with an exit record around each block and join that another function leaves to."
  (flet ((walk-scope ()
           ;; Returns true if NODE needs a record, which makes the exits through it escape too.
           (let ((outer *exits*))
             (setf *exits* '())
             (replace-children #'convert-exits node)
             (setf *exits* (delete node *exits*))
             (let ((closure-p (or (lambda-node-p node) (exit-tag node))))
               (when closure-p (escape-exits))
               (dolist (target *exits*) (pushnew target outer))
               (setf *exits* outer)
               closure-p))))
    (typecase node
      ((or reference-node constant-node) node)
      (call-node (if (call-node-replacement node)
                     (convert-exits (call-node-replacement node))
                     (replace-children #'convert-exits node)))
      (jump-node (pushnew (label-node-join (jump-node-label node)) *exits*)
                 (replace-children #'convert-exits node))
      (exit-node (pushnew (exit-node-block node) *exits*)
                 (replace-children #'convert-exits node))
      (lambda-node (let ((*lambda* node)) (walk-scope) node))
      (block-node (if (walk-scope)
                      (let ((*source-position* (node-position node)))
                        (record-around node (block-node-tag node) #'guard-of))
                      node))
      (join-node (if (walk-scope)
                     (let ((*source-position* (node-position node)))
                       (record-around (dispatch-on-entry node) (join-node-tag node)
                                      (lambda (&rest nodes)
                                        (global-call 'call-with-reentry nodes))))
                     node))
      (t (replace-children #'convert-exits node)))))

;;;; Captured variables

(defvar *lambdas* '() "The lambda nodes walked so far.")

(defun note-reference (variable &optional setting-p)
  (unless (eq (lexical-owner variable) *lambda*)
    (cond ((not (lambda-node-guarded-p *lambda*)) (setf (lexical-sharing variable) :heap))
          ((and setting-p (null (lexical-sharing variable)))
           (setf (lexical-sharing variable) :frame)))
    (pushnew variable (lambda-node-captures *lambda*))))

(defun claim (objects)
  (dolist (object objects)
    (etypecase object
      (lexical (setf (lexical-owner object) *lambda*))
      (label-node (setf (label-node-owner object) *lambda*))
      (block-node (setf (block-node-owner object) *lambda*)))))

(defun non-local-jump (node)
  (let* ((label (jump-node-label node))
         (join (label-node-join label)))
    (global-call 'jump-to-label
                 (list (make-reference-node (join-node-tag join))
                       (make-constant-node (1+ (position label (join-node-labels join))))
                       (apply #'primitive '%list (append (jump-node-arguments node)
                                                         (list (make-constant-node nil))))))))

(defun find-captures (node)
  "NODE with its exits to other functions as throws, and each function's free variables noted."
  (typecase node
    (reference-node (note-reference (reference-node-variable node)) node)
    (constant-node node)
    (lambda-node
     (push node *lambdas*)
     (let ((*lambda* node))
       (claim (bound-objects node))
       (replace-children #'find-captures node))
     (mapc #'note-reference (lambda-node-captures node))
     node)
    (t
     (cond ((and (exit-node-p node) (not (eq (block-node-owner (exit-node-block node)) *lambda*)))
            (let ((*source-position* (node-position node)))
              (find-captures
               (make-throw-node (make-reference-node (block-node-tag (exit-node-block node)))
                                (exit-node-value node)))))
           ((and (jump-node-p node) (not (eq (label-node-owner (jump-node-label node)) *lambda*)))
            (let ((*source-position* (node-position node)))
              (find-captures (non-local-jump node))))
           (t (when (assignment-node-p node)
                (note-reference (assignment-node-variable node) t))
              (claim (bound-objects node))
              (replace-children #'find-captures node))))))

(defun drop-constant-captures (lambdas)
  "A function that captures only itself and functions like it is a constant, which nobody captures."
  (let ((closures '()) (changed t))
    (flet ((needed-p (variable node)
             (let ((function (lexical-function variable)))
               (or (null function) (and (not (eq function node)) (member function closures))))))
      (loop while changed
            do (setf changed nil)
               (dolist (node lambdas)
                 (when (and (some (lambda (variable) (needed-p variable node))
                                  (lambda-node-captures node))
                            (not (member node closures)))
                   (push node closures)
                   (setf changed t))))
      (dolist (node lambdas)
        (setf (lambda-node-captures node)
              (remove-if-not (lambda (variable) (needed-p variable node))
                             (reverse (lambda-node-captures node))))))))

(declaim (ftype (function (node) node) convert-closures))
(defun convert-closures (tree)
  "TREE, in which no function leaves to another's blocks, and each knows what it captures."
  (let ((*exits* '()) (*lambda* nil) (*lambdas* '()))
    (prog1 (find-captures (convert-exits tree))
      (drop-constant-captures *lambdas*))))
