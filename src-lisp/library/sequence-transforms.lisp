;;;; Compiler macros that open a scan of a sequence into a loop, when its functions are literal.
;;;;
;;;; One loop serves lists and vectors, so each function is compiled once, inline.  Where the type
;;;; of the sequence is known, the compiler drops the other half and reads elements unboxed.

(in-package "SB!IMPL")

(defun known-function-form (form)
  "A literal function that FORM is sure to stand for, or NIL."
  (cond ((literal-function-p form) form)
        ((and (consp form) (literal-argument-p form)
              (member (second form) '(eq eql equal equalp = char= char-equal string= string-equal
                                      car cdr first second + * max min)))
         (list 'function (second form)))))

(defun scan-keywords-p (keywords allowed)
  "True if an open loop can do what KEYWORDS ask, all of which must be ALLOWED."
  (and (only-keywords-p keywords allowed)
       (known-function-form (getf keywords :test ''eql))
       (known-function-form (getf keywords :key ''car))
       (member (getf keywords :from-end) '(t nil))))

(defun keyed-form (keywords element)
  (if (keyword-given-p :key keywords)
      `(funcall ,(known-function-form (getf keywords :key)) ,element)
      element))

(defun scan-form (form keywords visit &key variables finish)
  "A loop over the sequence FORM, within the bounds and in the direction that KEYWORDS give.
VISIT makes its body from the names of the element, its index, a block around the loop, and the
sequence.  VARIABLES makes more bindings, and FINISH the last value, from the last of those names."
  (with-gensyms (given sequence start end tail index limit element position block next done)
    (let ((bounded-p (or (keyword-given-p :start keywords) (keyword-given-p :end keywords)))
          (backward-p (getf keywords :from-end)))
      `(let* ((,given ,form)
              ,@(and (not (keyword-given-p :start keywords)) `((,start 0)))
              ,@(and (not (keyword-given-p :end keywords)) `((,end nil)))
              ,@(do ((rest keywords (cddr rest))
                     (bindings '()))
                    ((null rest) (reverse bindings))
                  (case (first rest)
                    (:start (push (list start (second rest)) bindings))
                    (:end (push (list end (second rest)) bindings))))
              (,sequence ,(if backward-p
                              `(if (listp ,given) (sequence-to-simple-vector ,given) ,given)
                              given))
              (,tail ,(if (and bounded-p (not backward-p))
                          `(and (listp ,sequence) (list-range-tail ,sequence ,start ,end))
                          `(and (listp ,sequence) ,sequence)))
              (,limit (cond ((listp ,sequence) (truly-the index (or ,end 0)))
                            ,@(and bounded-p `((t (vector-range-end ,sequence ,start ,end))))
                            ,@(and (not bounded-p) `((t (truly-the index (length ,sequence)))))))
              (,index ,(if backward-p limit `(truly-the index ,start)))
              ,@(and variables (funcall variables sequence)))
         (declare (ignorable ,start ,end ,tail))
         (block ,block
           (tagbody
              ,next
              (let* ((,position ,(if backward-p `(1- ,index) index))
                     (,element
                       ,(if backward-p
                            `(if (> ,index (truly-the index ,start))
                                 (aref (truly-the vector ,sequence) ,position)
                                 (go ,done))
                            `(cond ((listp ,sequence)
                                    (when (or (endp ,tail) ,(and bounded-p `(eq ,index ,end)))
                                      (go ,done))
                                    (prog1 (car ,tail) (setq ,tail (cdr ,tail))))
                                   ((< ,index ,limit) (aref (truly-the vector ,sequence) ,index))
                                   (t (go ,done))))))
                (declare (ignorable ,position ,element))
                (setq ,index (truly-the index (,(if backward-p '1- '1+) ,index)))
                ,(funcall visit element position block sequence))
              (go ,next)
              ,done)
           ,(and finish (funcall finish sequence)))))))

;;; Quantifiers and REDUCE

(defun quantifier-form (arguments seek-false-p negate-p)
  "An open loop that gives the predicate's first true value, or T at its first false one."
  (when (and (literal-function-p (first arguments)) (= (length arguments) 2))
    (let ((loop (scan-form (second arguments) '()
                           (lambda (element index block sequence)
                             (declare (ignore index sequence))
                             (with-gensyms (value)
                               (let ((call `(funcall ,(first arguments) ,element)))
                                 `(let ((,value ,(if seek-false-p `(not ,call) call)))
                                    (when ,value
                                      (return-from ,block ,value)))))))))
      (if negate-p `(not ,loop) loop))))

(define-call-rewrite some (arguments) (quantifier-form arguments nil nil))
(define-call-rewrite notany (arguments) (quantifier-form arguments nil t))
(define-call-rewrite notevery (arguments) (quantifier-form arguments t nil))
(define-call-rewrite every (arguments) (quantifier-form arguments t t))

(define-call-rewrite reduce (arguments)
  (let* ((function (known-function-form (first arguments)))
         (keywords (cddr arguments))
         (initial-p (and function (rest arguments)
                         (scan-keywords-p keywords '(:key :initial-value :from-end))
                         (keyword-given-p :initial-value keywords))))
    ;; Without an initial value, the function is also called on nothing, which few can take.
    (when (or initial-p
              (and function (rest arguments) (scan-keywords-p keywords '(:key :from-end))
                   (eq (first function) 'function) (symbolp (second function))))
      (with-gensyms (result started-p value)
        (scan-form (second arguments) keywords
                   (lambda (element index block sequence)
                     (declare (ignore index block sequence))
                     `(let ((,value ,(keyed-form keywords element)))
                        (setq ,result (if ,started-p
                                          (funcall ,function ,@(if (getf keywords :from-end)
                                                                   (list value result)
                                                                   (list result value)))
                                          ,value)
                              ,started-p t)))
                   :variables (lambda (sequence)
                                (declare (ignore sequence))
                                `((,result ,(getf keywords :initial-value 0))
                                  (,started-p ,initial-p)))
                   :finish (lambda (sequence)
                             (declare (ignore sequence))
                             (if initial-p
                                 result
                                 `(if ,started-p ,result (reduce-nothing ,function)))))))))

;;; Finding, counting and removing

(defun matching-form (arguments style allowed maker)
  "Calls MAKER on the sequence, the keywords, and a function from an element to the form that tests
it.  STYLE is :ITEM, :IF or :IF-NOT.  Declines a search for an item that names no function."
  (let ((keywords (cddr arguments)))
    (when (and (rest arguments)
               (scan-keywords-p keywords (if (eq style :item) (cons :test allowed) allowed))
               (if (eq style :item)
                   (or (keyword-given-p :test keywords) (keyword-given-p :key keywords))
                   (literal-function-p (first arguments))))
      (with-gensyms (item)
        (let ((form (funcall maker (second arguments) keywords
                             (lambda (element)
                               (let ((value (keyed-form keywords element)))
                                 (ecase style
                                   (:item `(funcall ,(known-function-form
                                                      (getf keywords :test ''eql))
                                                    ,item ,value))
                                   (:if `(funcall ,(first arguments) ,value))
                                   (:if-not `(not (funcall ,(first arguments) ,value)))))))))
          (if (eq style :item)
              `(let ((,item ,(first arguments))) (declare (ignorable ,item)) ,form)
              form))))))

(defun locating-form (arguments style index-p)
  (matching-form arguments style '(:key :start :end :from-end)
                 (lambda (sequence keywords test)
                   (scan-form sequence keywords
                              (lambda (element index block sequence)
                                (declare (ignore sequence))
                                `(when ,(funcall test element)
                                   (return-from ,block ,(if index-p index element))))))))

(defun counting-form (arguments style)
  (matching-form arguments style '(:key :start :end)
                 (lambda (sequence keywords test)
                   (with-gensyms (count)
                     `(let ((,count 0))
                        ,(scan-form sequence keywords
                                    (lambda (element index block sequence)
                                      (declare (ignore index block sequence))
                                      `(when ,(funcall test element)
                                         (setq ,count (truly-the index (1+ ,count))))))
                        ,count)))))

(defun removing-form (arguments style)
  (with-gensyms (head last cell count)
    (matching-form
     arguments style '(:key)
     (lambda (sequence keywords test)
       (scan-form sequence keywords
                  (lambda (element index block sequence)
                    (declare (ignore index block))
                    `(cond (,(funcall test element))
                           ((listp ,sequence)
                            (let ((,cell (list ,element)))
                              (rplacd (truly-the cons ,last) ,cell)
                              (setq ,last ,cell)))
                           (t (storage-set ,head ,count ,element)
                              (setq ,count (truly-the index (1+ ,count))))))
                  :variables (lambda (sequence)
                               `((,head (if (listp ,sequence) (list nil) (storage-like ,sequence)))
                                 (,last ,head)
                                 (,count 0)))
                  :finish (lambda (sequence)
                            `(if (listp ,sequence)
                                 (truly-the list (cdr (truly-the cons ,head)))
                                 (subseq-storage ,head 0 ,count))))))))

(defun list-searching-form (arguments style pairs-p)
  "An open loop for MEMBER or, if PAIRS-P, for ASSOC."
  (with-gensyms (tail pair block next)
    (matching-form arguments style '(:key)
                   (lambda (list keywords test)
                     (declare (ignore keywords))
                     `(let ((,tail ,list))
                        (block ,block
                          (tagbody
                             ,next
                             (unless (endp ,tail)
                               (let ((,pair ,(if pairs-p `(car ,tail) tail)))
                                 (when (and ,pair ,(funcall test `(car ,pair)))
                                   (return-from ,block ,pair)))
                               (setq ,tail (cdr ,tail))
                               (go ,next)))))))))

(defun literal-test-name (arguments)
  "The name of the test, if ARGUMENTS are an item, a sequence and at most a literal :TEST."
  (when (and (rest arguments) (only-keywords-p (cddr arguments) '(:test)))
    (let ((test (getf (cddr arguments) :test ''eql)))
      (and (consp test) (member (first test) '(function quote)) (consp (rest test))
           (second test)))))

(defun list-search-call (arguments eq-name eql-name equal-name)
  (let* ((item (first arguments))
         (name (case (literal-test-name arguments)
                 (eq eq-name)
                 (eql (if (and (literal-argument-p item) (symbolp (literal-argument-value item)))
                          eq-name
                          eql-name))
                 (equal equal-name))))
    (and name (list name item (second arguments)))))

(defun few-literals (arguments)
  "The elements of the sequence in ARGUMENTS, if it is short and literal and EQ can find them."
  (let* ((form (second arguments))
         (value (and (member (literal-test-name arguments) '(eq eql))
                     (literal-argument-p form)
                     (literal-argument-value form)))
         (list (if (and (stringp value) (<= (length value) 8)) (coerce value 'list) value)))
    (do ((tail list (cdr tail))
         (count 0 (1+ count)))
        ((not (and (consp tail) (< count 8)
                   (or (symbolp (car tail)) (characterp (car tail))
                       (and (integerp (car tail)) (< (integer-length (car tail)) 24)))))
         (and (null tail) list)))))

(defun literal-search-form (arguments result)
  "Compares the item with each literal.  RESULT makes the value from the tail that matches."
  (with-gensyms (item)
    `(let ((,item ,(first arguments)))
       (cond ,@(maplist (lambda (tail) `((eq ,item ',(first tail)) ',(funcall result tail)))
                        (few-literals arguments))))))

(define-call-rewrite member (arguments)
  (if (and (few-literals arguments) (listp (literal-argument-value (second arguments))))
      (literal-search-form arguments #'identity)
      (or (list-search-call arguments 'member-eq 'member-eql 'member-equal)
          (list-searching-form arguments :item nil))))

(define-call-rewrite assoc (arguments)
  (or (list-search-call arguments 'assoc-eq 'assoc-eql 'assoc-equal)
      (list-searching-form arguments :item t)))

(define-call-rewrite position (arguments)
  (if (eq (literal-test-name arguments) 'eql)
      `(position-eql ,(first arguments) ,(second arguments) 0 nil nil)
      (locating-form arguments :item t)))

(define-call-rewrite find (arguments)
  (cond ((few-literals arguments) (literal-search-form arguments #'first))
        ((eq (literal-test-name arguments) 'eql)
         (with-gensyms (item)
           `(let ((,item ,(first arguments)))
              (if (position-eql ,item ,(second arguments) 0 nil nil) ,item nil))))
        (t (locating-form arguments :item nil))))

(define-call-rewrite count (arguments) (counting-form arguments :item))
(define-call-rewrite remove (arguments) (removing-form arguments :item))

(macrolet ((define-variants (&rest entries)
             (cons 'progn
                   (mapcan (lambda (entry)
                             (mapcar (lambda (name style)
                                       `(define-call-rewrite ,name (arguments)
                                          (,(third entry) arguments ,style ,@(cdddr entry))))
                                     entry '(:if :if-not)))
                           entries))))
  (define-variants
    (find-if find-if-not locating-form nil)
    (position-if position-if-not locating-form t)
    (count-if count-if-not counting-form)
    (remove-if remove-if-not removing-form)
    (member-if member-if-not list-searching-form nil)
    (assoc-if assoc-if-not list-searching-form t)))
