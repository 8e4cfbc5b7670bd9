;;;; Lists taken as sets, association lists and trees.

(in-package "SB!IMPL")

;;; Searches whose test is known.  Compiler macros call these directly.

(macrolet ((define-searches (member assoc test)
             `(progn
                (defun ,member (item list)
                  (do-list-tails (tail list nil)
                    (when (,test item (car tail))
                      (return tail))))
                (defun ,assoc (item alist)
                  (dolist (pair alist nil)
                    (when (and (,test item (car pair)) pair)
                      (return pair)))))))
  (define-searches member-eq assoc-eq eq)
  (define-searches member-number assoc-number eql)
  (define-searches member-equal assoc-equal equal))

(declaim (inline member-eql assoc-eql))
(defun member-eql (item list)
  (if (eq-suffices-p item) (member-eq item list) (member-number item list)))

(defun assoc-eql (item alist)
  (if (eq-suffices-p item) (assoc-eq item alist) (assoc-number item alist)))

(defun member-matching (matcher list)
  (declare (type function matcher))
  (do-list-tails (tail list nil)
    (when (funcall matcher (car tail))
      (return tail))))

(defun member-by (item list key test)
  "MEMBER, with KEY and TEST already resolved."
  (if (or key test)
      (do-list-tails (tail list nil)
        (when (apply-test test item (apply-key key (car tail)))
          (return tail)))
      (member-eql item list)))

(defun member (item list &key key test test-not)
  "The tail of LIST that starts with the first element matching ITEM."
  (member-by item list (resolve-key key) (resolve-test test test-not)))

(define-matching-functions (nil member-if member-if-not) (matcher list) ()
  "The tail of LIST that starts with the first element"
  (member-matching matcher list))

;;; Association lists

(defun pair-matching (matcher alist car-p)
  (declare (type function matcher))
  (dolist (pair alist nil)
    (when (and pair (funcall matcher (if car-p (car pair) (cdr pair))))
      (return pair))))

(define-matching-functions (assoc assoc-if assoc-if-not) (matcher alist) ()
  "The first pair in ALIST with a car"
  (pair-matching matcher alist t))

(define-matching-functions (rassoc rassoc-if rassoc-if-not) (matcher alist) ()
  "The first pair in ALIST with a cdr"
  (pair-matching matcher alist nil))

(defun copy-alist (alist)
  "A copy of ALIST and of each of its pairs."
  (building-list (add)
    (dolist (pair alist)
      (add (if (consp pair) (cons (car pair) (cdr pair)) pair)))))

(defun pairlis (keys data &optional alist)
  "ALIST with a pair in front for each of KEYS and the corresponding element of DATA."
  (declare (type list alist))
  (do ((key keys (cdr key))
       (datum data (cdr datum)))
      ((and (endp key) (endp datum)) alist)
    (when (or (endp key) (endp datum))
      (error "PAIRLIS needs as many keys as data, but got ~S and ~S." keys data))
    (push (cons (car key) (car datum)) alist)))

;;; Sets

(defun adjoin (item list &key key test test-not)
  "LIST, with ITEM in front unless it is already a member."
  (let ((key (resolve-key key)))
    (if (member-by (apply-key key item) list key (resolve-test test test-not))
        list
        (cons item list))))

(defun membership-matcher (candidates set key test swap-p)
  "A function that tells whether one of the list CANDIDATES matches an element of the list SET.
TEST receives the candidate first, unless SWAP-P."
  (declare (type list candidates set))
  (let* ((key (resolve-key key))
         (test-name (and (nthcdr +hashing-threshold+ set)
                         (nthcdr +hashing-threshold+ candidates)
                         (hashable-test-name test))))
    (if test-name
        (let ((table (make-hash-table :test test-name :size (length set))))
          (dolist (element set)
            (setf (gethash (apply-key key element) table) t))
          (lambda (element) (values (gethash (apply-key key element) table))))
        (let ((test (if (and test swap-p) (lambda (a b) (funcall test b a)) test)))
          (lambda (element) (member-by (apply-key key element) set key test))))))

(defun select-by-membership (candidates set key test swap-p members-p tail)
  "Those CANDIDATES that are in SET, or those that are not, in their order and followed by TAIL."
  (let ((matcher (membership-matcher candidates set key test swap-p)))
    (building-list (add finish)
      (dolist (element candidates)
        (when (if (funcall matcher element) members-p (not members-p))
          (add element)))
      (finish tail))))

(macrolet ((define-set-operation (names documentation form)
             `(progn
                ,@(mapcar (lambda (name)
                            `(defun ,name (list-1 list-2 &key key test test-not)
                               ,documentation
                               (let ((test (resolve-test test test-not)))
                                 ,form)))
                          names))))
  (define-set-operation (union nunion) "A list of the elements that are in either list."
    (progn (list-sequence-length list-2)
           (select-by-membership list-1 list-2 key test nil nil list-2)))
  (define-set-operation (intersection nintersection) "The elements of LIST-1 that are in LIST-2."
    (select-by-membership list-1 list-2 key test nil t '()))
  (define-set-operation (set-difference nset-difference)
    "The elements of LIST-1 that are not in LIST-2."
    (select-by-membership list-1 list-2 key test nil nil '()))
  (define-set-operation (set-exclusive-or nset-exclusive-or)
    "A list of the elements that are in just one of the lists."
    (select-by-membership list-1 list-2 key test nil nil
                          (select-by-membership list-2 list-1 key test t nil '())))
  (define-set-operation (subsetp) "True if every element of LIST-1 is in LIST-2."
    (let ((matcher (membership-matcher list-1 list-2 key test nil)))
      (dolist (element list-1 t)
        (unless (funcall matcher element)
          (return nil))))))

;;; Trees.  All of these recurse on cars and loop on cdrs, so a long list needs no stack.

(defun copy-tree (tree)
  "A copy of every cons in TREE."
  (if (consp tree)
      (building-list (add finish)
        (do ((tail tree (cdr tail)))
            ((atom tail) (finish tail))
          (add (let ((element (car tail)))
                 (if (consp element) (copy-tree element) element)))))
      tree))

(defun tree-equal (tree-1 tree-2 &key test test-not)
  "True if the trees have the same shape and matching leaves."
  (let ((test (resolve-test test test-not)))
    (labels ((same-p (a b)
               (do () ((or (atom a) (atom b))
                       (and (atom a) (atom b) (apply-test test a b) t))
                 (unless (same-p (pop a) (pop b))
                   (return nil)))))
      (same-p tree-1 tree-2))))

(defun rewrite-tree (lookup tree)
  "TREE with each subtree replaced for which LOOKUP gives a cons, by the cdr of that cons.  What
needs no change is shared."
  (declare (type function lookup))
  (let ((unchanged tree))
    (building-list (add finish)
      (flet ((copy-up-to (end)
               (do () ((eq unchanged end))
                 (add (pop unchanged)))))
        (do ((tail tree (cdr tail)))
            (nil)
          (let ((pair (funcall lookup tail)))
            (when pair
              (copy-up-to tail)
              (setq unchanged (cdr pair)))
            (when (or pair (atom tail))
              (finish unchanged)
              (return)))
          (let* ((old (car tail))
                 (new (if (consp old)
                          (rewrite-tree lookup old)
                          (let ((pair (funcall lookup old)))
                            (if pair (cdr pair) old)))))
            (unless (eq new old)
              (copy-up-to tail)
              (add new)
              (setq unchanged (cdr tail)))))))))

(defun rewrite-tree-in-place (lookup tree)
  (declare (type function lookup))
  (let ((pair (funcall lookup tree)))
    (if pair
        (cdr pair)
        (do ((tail tree (cdr tail)))
            ((atom tail) tree)
          (setf (car tail) (rewrite-tree-in-place lookup (car tail)))
          (let ((pair (funcall lookup (cdr tail))))
            (when pair
              (setf (cdr tail) (cdr pair))
              (return tree)))))))

(defun replacement-lookup (new matcher)
  (declare (type function matcher))
  (let ((pair (cons nil new)))
    (lambda (subtree) (and (funcall matcher subtree) pair))))

(define-matching-functions (subst subst-if subst-if-not) (new matcher tree) ()
  "A tree like TREE, with NEW in place of each subtree"
  (rewrite-tree (replacement-lookup new matcher) tree))

(define-matching-functions (nsubst nsubst-if nsubst-if-not) (new matcher tree) ()
  "TREE, changed to have NEW in place of each subtree"
  (rewrite-tree-in-place (replacement-lookup new matcher) tree))

(defun alist-lookup (alist key test)
  (let ((key (resolve-key key)))
    (lambda (subtree)
      (let ((item (apply-key key subtree)))
        (dolist (pair alist nil)
          (when (and pair (apply-test test item (car pair)))
            (return pair)))))))

(defun sublis (alist tree &key key test test-not)
  "A tree like TREE, with each subtree that is a key of ALIST replaced by its datum."
  (rewrite-tree (alist-lookup alist key (resolve-test test test-not)) tree))

(defun nsublis (alist tree &key key test test-not)
  "TREE, changed so that each subtree that is a key of ALIST is replaced by its datum."
  (rewrite-tree-in-place (alist-lookup alist key (resolve-test test test-not)) tree))
