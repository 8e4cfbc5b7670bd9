;;;; Parsing lambda lists: ordinary ones, and those that destructure.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel
  #:lambda-list #:parse-lambda-list #:lambda-list-required #:lambda-list-optional
  #:lambda-list-rest #:lambda-list-key-p #:lambda-list-keys #:lambda-list-allow-other-keys-p
  #:lambda-list-aux #:lambda-list-whole #:lambda-list-environment #:lambda-list-keyword-p)

(defstruct (lambda-list (:constructor make-parsed-lambda-list ()) (:copier nil) (:predicate nil))
  "The parts of a lambda list.  Where it destructures, a variable may be a list."
  (whole nil :type (or symbol cons))
  (environment nil :type symbol)
  (required '() :type list)
  ;; Each is (variable default supplied-or-nil).
  (optional '() :type list)
  (rest nil :type (or symbol cons))
  (key-p nil :type boolean)
  ;; Each is (keyword variable default supplied-or-nil).
  (keys '() :type list)
  (allow-other-keys-p nil :type boolean)
  ;; Each is (variable form).
  (aux '() :type list))

(defun lambda-list-keyword-p (object)
  "Whether OBJECT is one of LAMBDA-LIST-KEYWORDS."
  (case object
    ((&optional &rest &body &key &allow-other-keys &aux &whole &environment) t)
    (t nil)))

(defun check-bindable-name (name)
  "Returns NAME, if it is a symbol that can be bound."
  (cond ((not (symbolp name))
         (syntax-error "~S cannot be a variable, since it is not a symbol." name))
        ((or (null name) (eq name t) (keywordp name) (eq (info name :variable-kind) :constant))
         (syntax-error "~S cannot be a variable, since it is a constant." name))
        (t name)))

(defun malformed-lambda-list (list reason item)
  (syntax-error "The lambda list ~S is malformed: ~S ~A." list item reason))

(defun parse-parameter (item list destructuring)
  (cond ((lambda-list-keyword-p item) (malformed-lambda-list list "is out of place" item))
        ((and destructuring (listp item)) item)
        (t (check-bindable-name item))))

(defun parse-defaulted-parameter (item list longest default)
  "ITEM, which follows &OPTIONAL, &KEY or &AUX, as (head default supplied-or-nil)."
  (cond ((atom item) (list (check-bindable-name item) default nil))
        ((> (or (proper-list-length item) 4) longest)
         (malformed-lambda-list list "has too many parts" item))
        (t (list (first item)
                 (if (rest item) (second item) default)
                 (and (cddr item) (parse-parameter (third item) list nil))))))

(defun parse-key-parameter (item list destructuring default)
  (let* ((parts (parse-defaulted-parameter item list 3 default))
         (head (first parts)))
    (cond ((atom head) (cons (keywordify (parse-parameter head list nil)) parts))
          ((and (eql (proper-list-length head) 2) (symbolp (first head)))
           (list* (first head) (parse-parameter (second head) list destructuring) (rest parts)))
          (t (malformed-lambda-list list "is not a keyword and a variable" head)))))

(declaim (ftype (function (t &optional symbol t) (values lambda-list &optional)) parse-lambda-list))
(defun parse-lambda-list (list &optional (kind :ordinary) default)
  "Parses LIST, whose KIND is :ORDINARY, :DESTRUCTURING or :MACRO.  DEFAULT is the form for optional
and keyword parameters that have none."
  (let ((result (make-parsed-lambda-list))
        (destructuring (not (eq kind :ordinary)))
        (section nil)
        (tail list))
    (labels ((misplaced (item)
               (malformed-lambda-list list "is out of place" item))
             (enter (keyword &rest predecessors)
               (unless (member section predecessors)
                 (misplaced keyword))
               (setq section keyword))
             (operand (keyword destructuring)
               (if (and (consp tail) (first tail))
                   (parse-parameter (pop tail) list destructuring)
                   (malformed-lambda-list list "needs a variable" keyword))))
      (when (and destructuring (consp tail) (eq (first tail) '&whole))
        (setf (lambda-list-whole result) (operand (pop tail) t)))
      (do () ((atom tail))
        (let ((item (pop tail)))
          (case item
            (&optional (enter item nil))
            ((&rest &body)
             (when (and (eq item '&body) (not destructuring))
               (misplaced item))
             (enter item nil '&optional)
             (setf (lambda-list-rest result) (operand item destructuring)))
            (&key (enter item nil '&optional '&rest '&body)
             (setf (lambda-list-key-p result) t))
            (&allow-other-keys (enter item '&key)
             (setf (lambda-list-allow-other-keys-p result) t))
            (&aux (enter item nil '&optional '&rest '&body '&key '&allow-other-keys))
            (&environment
             (when (or (not (eq kind :macro)) (lambda-list-environment result))
               (misplaced item))
             (setf (lambda-list-environment result) (operand item nil)))
            (t (case section
                 ((nil) (push (parse-parameter item list destructuring)
                              (lambda-list-required result)))
                 (&optional (let ((parts (parse-defaulted-parameter item list 3 default)))
                              (parse-parameter (first parts) list destructuring)
                              (push parts (lambda-list-optional result))))
                 (&key (push (parse-key-parameter item list destructuring default)
                             (lambda-list-keys result)))
                 (&aux (let ((parts (parse-defaulted-parameter item list 2 nil)))
                         (push (list (parse-parameter (first parts) list nil) (second parts))
                               (lambda-list-aux result))))
                 (t (misplaced item)))))))
      (when tail
        (unless (and destructuring (member section '(nil &optional)))
          (malformed-lambda-list list "stands where a list should" tail))
        (setf (lambda-list-rest result) (parse-parameter tail list nil))))
    (setf (lambda-list-required result) (nreverse (lambda-list-required result))
          (lambda-list-optional result) (nreverse (lambda-list-optional result))
          (lambda-list-keys result) (nreverse (lambda-list-keys result))
          (lambda-list-aux result) (nreverse (lambda-list-aux result)))
    result))
