;;;; Lists, trees, sets and hash tables, and the open coding of functions that map over a list.

(defun remove-if (predicate list)
  "Serves DEFSETF until sequences.lisp replaces it."
  (collecting (dolist (element list) (unless (funcall predicate element) (collect element)))))

(macrolet ((define (&rest names)
             (let ((index 0))
               `(progn ,@(mapcar (lambda (name)
                                   `(progn ,(when (> (incf index) 3)
                                              `(defun ,name (list) (nth ,index list)))
                                           (defsetf ,name (list) (new)
                                             `(%set-car (nthcdr ,,index ,list) ,new))))
                                 names)))))
  (define second third fourth fifth sixth seventh eighth ninth tenth))

(defun acons (key value alist) (cons (cons key value) alist))
(define-compiler-macro acons (key value alist) `(cons (cons ,key ,value) ,alist))
(defun pairlis (keys values &optional alist) (revappend (mapcar #'cons keys values) alist))
(defun copy-tree (tree) (if (atom tree) tree (cons (copy-tree (car tree)) (copy-tree (cdr tree)))))
(defun butlast (list &optional (count 1)) (ldiff list (last list count)))
(defun nbutlast (list &optional (count 1)) (butlast list count))

(defun copy-alist (alist)
  (mapcar (lambda (entry) (if (consp entry) (cons (car entry) (cdr entry)) entry)) alist))

(defun make-list (size &key initial-element)
  (collecting (dotimes (index size) (collect initial-element))))

(defun ldiff (list tail)
  (let ((collected '()))
    (while (and (consp list) (not (eq list tail)))
      (collect (pop list)))
    (nreconc collected (if (eql list tail) '() list))))

(defun tailp (tail list)
  (or (eql tail list) (and (consp list) (tailp tail (cdr list)))))

(defun list-length (list)
  (do ((length 0 (+ length 2)) (fast list (cddr fast)) (slow list (cdr slow))) (nil)
    (cond ((endp fast) (return length))
          ((endp (cdr fast)) (return (1+ length)))
          ((and (eq fast slow) (> length 0)) (return nil)))))

(defun get-properties (plist keys)
  (do ((tail plist (cddr tail))) ((endp tail) (values nil nil nil))
    (when (%member (first tail) keys)
      (return (values (first tail) (second tail) tail)))))

;;; Mapping

(defun tails (list) (collecting (while list (collect list) (pop list))))
(defun join-lists (lists)
  (let ((result '()))
    (dolist (list (nreverse lists) result)
      (setq result (nconc list result)))))

(defun mapc (function list &rest lists) (apply #'mapcar function list lists) list)
(defun mapcan (function &rest lists) (join-lists (apply #'mapcar function lists)))
(defun maplist (function &rest lists) (apply #'mapcar function (mapcar #'tails lists)))
(defun mapl (function list &rest lists) (apply #'maplist function list lists) list)
(defun mapcon (function &rest lists) (join-lists (apply #'maplist function lists)))

(defun open-call (function argument)
  "A form that applies the form FUNCTION to ARGUMENT without a closure, or NIL if there is none."
  (when (and (consp function) (eq (first function) 'function))
    (setq function (second function))
    (when (symbolp function)
      (return-from open-call `(,function ,argument))))
  (when (and (consp function) (eq (first function) 'lambda) (= (length (second function)) 1))
    `(let ((,(first (second function)) ,argument)) ,@(cddr function))))

(defmacro define-open-coded (name list-form step result)
  "Turns a call of NAME on one sequence into a loop.  The other arguments make its forms, and can
use WHOLE (the sequence), TAIL, ELEMENT, CALL (the function's value), STATE and DONE (a block)."
  `(define-compiler-macro ,name (&whole form &optional function sequence &rest more)
     (with-gensyms (whole tail element state done)
       (let ((call (open-call function element)))
         (if (and call (= (length form) 3))
             `(block ,done
                (let* ((,whole ,sequence) (,tail ,,list-form) (,state nil))
                  (while ,tail (let ((,element (%pop ,tail))) ,,step))
                  ,,result))
             form)))))

(defun elements (sequence) (if (listp sequence) sequence (%vector-list sequence 0 nil)))

(defun sequence-like (model list)
  (if (listp model) list (%concatenate (%kind (%data model)) (list list))))

(define-open-coded mapcar whole `(setq ,state (cons ,call ,state)) `(nreverse ,state))
(define-open-coded mapcan whole `(setq ,state (cons ,call ,state)) `(join-lists (nreverse ,state)))
(define-open-coded mapc whole call whole)

(macrolet ((define (name step result)
             `(define-open-coded ,name `(if (consp ,whole) ,whole (elements ,whole))
                ,step ,result)))
  (define some `(if (setq ,state ,call) (return-from ,done ,state)) nil)
  (define every `(unless ,call (return-from ,done nil)) t)
  (define notany `(if ,call (return-from ,done nil)) t)
  (define find-if `(if ,call (return-from ,done ,element)) nil)
  (define remove-if `(unless ,call (setq ,state (cons ,element ,state)))
    `(sequence-like ,whole (nreverse ,state)))
  (define remove-if-not `(if ,call (setq ,state (cons ,element ,state)))
    `(sequence-like ,whole (nreverse ,state))))

;;; Searching

(defconstant +tests+ '(eq eql equal equalp) "In the order of src/library/tables.rs.")

(defun native-test (key test test-not)
  "The number for %MEMBER and %ASSOC, if they can make this comparison."
  (cond ((or key test-not) nil)
        ((or (null test) (eq test #'eq) (eq test #'eql)) 1)
        ((eq test #'equal) 2)))

(defmacro keyed (form) `(let ((value ,form)) (if key (funcall key value) value)))
(defun negation (predicate) (lambda (object) (not (funcall predicate object))))

(defun item-predicate (item test test-not)
  (cond (test (lambda (other) (funcall test item other)))
        (test-not (lambda (other) (not (funcall test-not item other))))
        (t (lambda (other) (eql item other)))))

(defmacro define-searcher ((name if-name if-not-name) (&rest before) (&rest options) body
                           &optional shortcut)
  "Defines three functions.  BODY uses PREDICATE, SEQUENCE, KEY and the keyword OPTIONS.  SHORTCUT
may return early from the first function, when NATIVE is the number of its test."
  (let ((passed (mapcan (lambda (option)
                          (let ((name (if (consp option) (first option) option)))
                            (list (intern (string name) "KEYWORD") name)))
                        (cons 'key options))))
    `(progn
       (defun ,if-name (,@before predicate sequence &key key ,@options) ,body)
       (defun ,if-not-name (,@before predicate sequence &key key ,@options)
         (,if-name ,@before (negation predicate) sequence ,@passed))
       (defun ,name (,@before item sequence &key key test test-not ,@options)
         ,(when shortcut
            `(let ((native (native-test key test test-not))) (when native ,shortcut)))
         (,if-name ,@before (item-predicate item test test-not) sequence ,@passed)))))

(define-searcher (member member-if member-if-not) () ()
  (do ((tail sequence (cdr tail))) ((or (endp tail) (funcall predicate (keyed (car tail)))) tail))
  (return-from member (%member item sequence native)))

(define-searcher (assoc assoc-if assoc-if-not) () ()
  (find-if (lambda (entry) (and entry (funcall predicate (keyed (car entry))))) sequence)
  (return-from assoc (%assoc item sequence native)))

(define-searcher (rassoc rassoc-if rassoc-if-not) () ()
  (find-if (lambda (entry) (and entry (funcall predicate (keyed (cdr entry))))) sequence))

(define-searcher (subst subst-if subst-if-not) (new) ()
  (labels ((walk (tree)
             (cond ((funcall predicate (keyed tree)) new)
                   ((atom tree) tree)
                   (t (cons (walk (car tree)) (walk (cdr tree)))))))
    (walk sequence)))

(defun native-search-form (operator form)
  (let ((options (cdddr form)))
    (cond ((null (cddr form)) form)
          ((%member options '(() (:test #'eq) (:test #'eql)) 2)
           `(,operator ,(second form) ,(third form)))
          ((equal options '(:test #'equal)) `(,operator ,(second form) ,(third form) 2))
          (t form))))

(define-compiler-macro member (&whole form &rest arguments) (native-search-form '%member form))
(define-compiler-macro assoc (&whole form &rest arguments) (native-search-form '%assoc form))

(defun sublis (alist tree &key key test test-not)
  (let ((entry (assoc (keyed tree) alist :test test :test-not test-not)))
    (flet ((walk (tree) (sublis alist tree :key key :test test :test-not test-not)))
      (cond (entry (cdr entry))
            ((atom tree) tree)
            (t (cons (walk (car tree)) (walk (cdr tree))))))))

(defun tree-equal (x y &key (test #'eql))
  (if (and (consp x) (consp y))
      (and (tree-equal (car x) (car y) :test test) (tree-equal (cdr x) (cdr y) :test test))
      (and (atom x) (atom y) (funcall test x y) t)))

;;; Sets

(defmacro has (list element)
  `(member (keyed ,element) ,list :key key :test test :test-not test-not))

(defun adjoin (item list &key key test test-not) (if (has list item) list (cons item list)))

(define-compiler-macro adjoin (&whole form &optional item list &rest options)
  (with-gensyms (new old)
    (let ((search (native-search-form '%member `(member ,new ,old ,@options))))
      (if (and (cddr form) (eq (first search) '%member))
          `(let ((,new ,item) (,old ,list)) (if ,search ,old (cons ,new ,old)))
          form))))

(defun subsetp (x y &key key test test-not) (every (lambda (element) (has y element)) x))

(defun intersection (x y &key key test test-not)
  (%arrange (remove-if-not (lambda (element) (has y element)) x)))

(defun set-difference (x y &key key test test-not)
  (%arrange (remove-if (lambda (element) (has y element)) x)))

(defun union (x y &rest options) (%arrange (append (apply #'set-difference x y options) y)))

(defun set-exclusive-or (x y &rest options)
  (%arrange (append (apply #'set-difference x y options) (apply #'set-difference y x options))))

(defmacro define-synonyms (&rest pairs)
  (when pairs
    `(progn (%defun ',(first pairs) #',(second pairs)) (define-synonyms ,@(cddr pairs)))))

(define-synonyms nunion union nintersection intersection nset-difference set-difference
  nset-exclusive-or set-exclusive-or nsubst subst nsubst-if subst-if nsubst-if-not subst-if-not
  nsublis sublis)

;;; Hash tables

(defun make-hash-table (&key (test 'eql) size rehash-size rehash-threshold)
  (do ((names +tests+ (rest names)) (number 0 (1+ number)))
      ((null names) (fail-type test `(member ,@+tests+)))
    (when (or (eq test (first names)) (eq test (symbol-function (first names))))
      (return (%make-table number)))))

(defun hash-table-test (table) (nth (%table-test table) +tests+))
(defun hash-table-size (table) (hash-table-count table))

(defun maphash (function table)
  (dolist (entry (%table-alist table))
    (funcall function (car entry) (cdr entry))))

(defun next-entry (entry) (and entry (values t (car entry) (cdr entry))))

(defmacro with-hash-table-iterator ((name table) &body body)
  (with-gensyms (entries)
    `(let ((,entries (%table-alist ,table)))
       (macrolet ((,name () '(next-entry (pop ,entries)))) ,@body))))
