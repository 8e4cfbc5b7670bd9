;;;; Types as sets of objects, closed under union, intersection and difference.
;;;;
;;;; Following Baker's "A Decision Procedure for Common Lisp's SUBTYPEP Predicate", the objects are
;;;; divided into disjoint domains and a type says which part of each it holds.  A parsed type is
;;;; NIL if it is certainly empty, a TYPE-SET, or a TYPE-CHOICE between two parsed types that hangs
;;;; on something we cannot see into, such as a SATISFIES predicate.

(in-package "SB!KERNEL")

(defstruct (type-set (:copier nil))
  ;; A bit for each kind that is held whole or not at all, and one for keywords.
  (kinds 0 :type unsigned-byte :read-only t)
  (integers nil :type list :read-only t)
  (ratios nil :type list :read-only t)
  (singles nil :type list :read-only t)
  (doubles nil :type list :read-only t)
  (characters nil :type list :read-only t)
  ;; These two are unions of products: lists of (first . second), each a parsed type, in which the
  ;; firsts are disjoint.  T is all conses, which would otherwise be a circular structure.
  (complexes nil :type list :read-only t)
  (conses nil :type (or list (member t)) :read-only t)
  (arrays nil :type list :read-only t)
  ;; A union of clauses (classes . excluded-classes), each of which can have instances.
  (instances nil :type list :read-only t)
  ;; Objects that are told apart by identity, and for which the other slots give the wrong answer.
  ;; They come from infinite domains, so excluding them never empties one.
  (exceptions nil :type list :read-only t))

(defstruct (type-choice (:copier nil) (:constructor %make-type-choice (test then else)))
  (test nil :type (or symbol cons) :read-only t)
  (then nil :read-only t)
  (else nil :read-only t))

(defun make-type-choice (test then else)
  (if (eq then else) then (%make-type-choice test then else)))

(defun type-set-or-nil (set)
  (and (or (plusp (type-set-kinds set)) (type-set-integers set) (type-set-ratios set)
           (type-set-singles set) (type-set-doubles set) (type-set-characters set)
           (type-set-complexes set) (type-set-conses set) (type-set-arrays set)
           (type-set-instances set) (type-set-exceptions set))
       set))

;;;; The sets of the kinds

(defun type-kind-bit (name)
  (ash 1 (if (eq name :keyword) (length *kinds*) (kind-number (find-kind name)))))

(defun kind-type-set (name)
  (let ((limit (ash 1 (- (* 8 +word-bytes+) +fixnum-shift+ 1)))
        (vectors (make-shape-set '(*)))
        (other-ranks (list t (cons 1 nil))))
    (case name
      (:fixnum (make-type-set :integers (list nil (- limit) limit)))
      (:bignum (make-type-set :integers (list t (- limit) limit)))
      (:ratio (make-type-set :ratios (list t)))
      (:single-float (make-type-set :singles (float-range-set 'single-float '* '*)))
      (:double-float (make-type-set :doubles (float-range-set 'double-float '* '*)))
      (:character (make-type-set :characters (make-range-set 0 #x110000)))
      (:complex (make-type-set :complexes (complex-products t)))
      (:cons (make-type-set :conses t))
      (:symbol (make-type-set :kinds (logior (type-kind-bit :symbol) (type-kind-bit :keyword))))
      (:instance (make-type-set :instances '((() function))))
      (:funcallable-instance (make-type-set :instances '(((function)))))
      (:simple-array-header (make-type-set :arrays (make-array-set nil other-ranks nil)))
      (:array-header (make-type-set :arrays (make-array-set nil nil other-ranks)))
      (:vector-header (make-type-set :arrays (make-array-set nil nil vectors)))
      (t (if (member (find-kind name) *vector-kinds*)
             (make-type-set :arrays (make-array-set (find-kind name) vectors nil))
             (make-type-set :kinds (type-kind-bit name)))))))

(defun kinds-type-set (names)
  (let ((result nil))
    (dolist (name names result)
      (setq result (combine-types :or result (kind-type-set name))))))

(defun complex-products (part)
  "The pairs of numbers of the parsed type PART, or T for any, that are of one format."
  (let ((products '()))
    (dolist (names '((:fixnum :bignum :ratio) (:single-float) (:double-float)) products)
      (let* ((format (kinds-type-set names))
             (parts (if (eq part t) format (combine-types :and part format))))
        (when parts
          (push (cons parts parts) products))))))

(defvar *universal-type-set* nil "NIL, or the parsed type of all objects.")

(defun universal-type-set ()
  (or *universal-type-set*
      (setq *universal-type-set* (kinds-type-set (mapcar #'kind-name *kinds*)))))

;;;; Products

(defun combine-products (operation first second)
  (unless-trivial-combination (operation first second)
    (cond ((eq second t) (ecase operation (:and first) (:or t) (:minus nil)))
          ((eq first t)
           (ecase operation
             (:and second)
             (:or t)
             (:minus (let ((all (universal-type-set)))
                       (combine-product-lists operation (list (cons all all)) second)))))
          (t (combine-product-lists operation first second)))))

(defun combine-product-lists (operation first second)
  (let ((result '()))
    (flet ((add (left right)
             (when (and left right)
               (let ((same (rassoc right result)))
                 (if same
                     (setf (car same) (combine-types :or (car same) left))
                     (push (cons left right) result)))))
           (uncovered (left products)
             (dolist (product products left)
               (setq left (combine-types :minus left (car product))))))
      (dolist (x first)
        (dolist (y second)
          (let ((common (combine-types :and (car x) (car y))))
            (when common
              (add common (combine-types operation (cdr x) (cdr y))))))
        (unless (eq operation :and)
          (add (uncovered (car x) second) (cdr x))))
      (when (eq operation :or)
        (dolist (y second)
          (add (uncovered (car y) first) (cdr y)))))
    result))

(defun products-contain-p (products left right)
  (or (eq products t)
      (dolist (product products nil)
        (when (and (parsed-type-contains-p (car product) left)
                   (parsed-type-contains-p (cdr product) right))
          (return t)))))

;;;; Instances

(defun conjoin-class-clauses (first second)
  "The clause that holds the instances of both, or NIL if there can be none."
  (flet ((join (old new)
           (dolist (name new old)
             (pushnew name old))))
    (let ((classes (join (car first) (car second)))
          (excluded (join (cdr first) (cdr second))))
      (dolist (class classes (and (or (null (rest classes)) (null *common-subclass-hook*)
                                      (funcall *common-subclass-hook* classes excluded))
                                  (cons classes excluded)))
        (when (or (member-if (lambda (other) (subclass-name-p class other)) excluded)
                  (member-if (lambda (other) (not (classes-may-overlap-p class other))) classes))
          (return nil))))))

(defun combine-class-clauses (operation first second)
  (unless-trivial-combination (operation first second)
    (ecase operation
      (:or (append first second))
      (:and (let ((result '()))
              (dolist (x first result)
                (dolist (y second)
                  (let ((clause (conjoin-class-clauses x y)))
                    (when clause
                      (pushnew clause result :test #'equal)))))))
      (:minus (dolist (clause second first)
                (let ((outside (append (mapcar (lambda (name) (list '() name)) (car clause))
                                       (mapcar (lambda (name) (list (list name))) (cdr clause)))))
                  (setq first (combine-class-clauses :and first outside))))))))

(defun class-clauses-contain-p (clauses object)
  (flet ((holds (name)
           (if (eq name 'function) (functionp object) (instance-of-class-p object name))))
    (dolist (clause clauses nil)
      (when (and (every #'holds (car clause)) (not (member-if #'holds (cdr clause))))
        (return t)))))

;;;; Membership

(defun type-set-domain-contains-p (set object)
  (let ((kind (kind-name-of object)))
    (case kind
      ((:fixnum :bignum) (range-set-contains-p (type-set-integers set) object))
      (:ratio (range-set-contains-p (type-set-ratios set) object))
      (:single-float (range-set-contains-p (type-set-singles set) (float-ordinal object)))
      (:double-float (range-set-contains-p (type-set-doubles set) (float-ordinal object)))
      (:character (range-set-contains-p (type-set-characters set) (char-code object)))
      (:complex (products-contain-p (type-set-complexes set) (realpart object) (imagpart object)))
      (:cons (products-contain-p (type-set-conses set) (car object) (cdr object)))
      ((:instance :funcallable-instance) (class-clauses-contain-p (type-set-instances set) object))
      (t (if (arrayp object)
             (shape-set-contains-p
              (array-set-shapes (type-set-arrays set) (array-storage-kind object)
                                (not (member kind '(:array-header :vector-header))))
              (array-dimensions object))
             (logtest (type-set-kinds set)
                      (type-kind-bit (if (keywordp object) :keyword kind))))))))

(defun parsed-type-contains-p (type object)
  "Whether OBJECT is of the parsed TYPE.  Throws NIL to UNDECIDABLE if that hangs on a choice."
  (cond ((null type) nil)
        ((type-choice-p type)
         (let ((answer (parsed-type-contains-p (type-choice-then type) object)))
           (if (eq answer (parsed-type-contains-p (type-choice-else type) object))
               answer
               (throw 'undecidable nil))))
        (t (not (eq (not (type-set-domain-contains-p type object))
                    (not (member object (type-set-exceptions type))))))))

;;;; Set operations

(defun combine-type-exceptions (operation first second result)
  "RESULT, which is right for all but the exceptions of FIRST and SECOND, made right for those."
  (let ((exceptions '()))
    (flet ((check (object)
             (unless (eq (combine-memberships operation
                                              (parsed-type-contains-p first object)
                                              (parsed-type-contains-p second object))
                         (parsed-type-contains-p result object))
               (push object exceptions))))
      (dolist (object (type-set-exceptions first))
        (check object))
      (dolist (object (type-set-exceptions second))
        (unless (member object (type-set-exceptions first))
          (check object))))
    (make-type-set :kinds (type-set-kinds result) :integers (type-set-integers result)
                   :ratios (type-set-ratios result) :singles (type-set-singles result)
                   :doubles (type-set-doubles result) :characters (type-set-characters result)
                   :complexes (type-set-complexes result) :conses (type-set-conses result)
                   :arrays (type-set-arrays result) :instances (type-set-instances result)
                   :exceptions exceptions)))

(defun combine-type-sets (operation first second)
  (macrolet ((combine (function reader) `(,function operation (,reader first) (,reader second))))
    (let ((result (make-type-set
                   :kinds (let ((x (type-set-kinds first)) (y (type-set-kinds second)))
                            (ecase operation
                              (:and (logand x y))
                              (:or (logior x y))
                              (:minus (logand x (lognot y)))))
                   :integers (combine combine-range-sets type-set-integers)
                   :ratios (combine combine-range-sets type-set-ratios)
                   :singles (combine combine-range-sets type-set-singles)
                   :doubles (combine combine-range-sets type-set-doubles)
                   :characters (combine combine-range-sets type-set-characters)
                   :complexes (combine combine-products type-set-complexes)
                   :conses (combine combine-products type-set-conses)
                   :arrays (combine combine-array-sets type-set-arrays)
                   :instances (combine combine-class-clauses type-set-instances))))
      (type-set-or-nil (if (or (type-set-exceptions first) (type-set-exceptions second))
                           (combine-type-exceptions operation first second result)
                           result)))))

(defun assume-type-test (type test outcome)
  "The parsed TYPE, given that TEST has OUTCOME."
  (cond ((not (type-choice-p type)) type)
        ((equal (type-choice-test type) test)
         (if outcome (type-choice-then type) (type-choice-else type)))
        (t (make-type-choice (type-choice-test type)
                             (assume-type-test (type-choice-then type) test outcome)
                             (assume-type-test (type-choice-else type) test outcome)))))

(declaim (ftype (function (set-operation t t) (values t &optional)) combine-types))
(defun combine-types (operation first second)
  "The intersection, union or difference of two parsed types."
  (unless-trivial-combination (operation first second)
    (cond ((eq second *universal-type-set*)
           (ecase operation (:and first) (:or second) (:minus nil)))
          ((and (eq first *universal-type-set*) (not (eq operation :minus)))
           (if (eq operation :and) second first))
          ((or (type-choice-p first) (type-choice-p second))
           (let ((test (type-choice-test (if (type-choice-p first) first second))))
             (flet ((branch (outcome)
                      (combine-types operation
                                     (assume-type-test first test outcome)
                                     (assume-type-test second test outcome))))
               (make-type-choice test (branch t) (branch nil)))))
          (t (values (combine-type-sets operation first second))))))

(defun resolve-type-choices (operation type)
  "The most that the parsed TYPE can hold if OPERATION is :OR, and the least if it is :AND."
  (if (type-choice-p type)
      (combine-types operation
                     (resolve-type-choices operation (type-choice-then type))
                     (resolve-type-choices operation (type-choice-else type)))
      type))

(defun parsed-type-inhabited-p (type)
  "Whether the parsed TYPE is sure to hold an object."
  (let ((set (resolve-type-choices :and type)))
    (flet ((inhabited-p (products)
             (or (eq products t)
                 (member-if (lambda (product)
                              (and (parsed-type-inhabited-p (car product))
                                   (parsed-type-inhabited-p (cdr product))))
                            products))))
      (and set
           (or (plusp (type-set-kinds set)) (type-set-integers set) (type-set-ratios set)
               (type-set-singles set) (type-set-doubles set) (type-set-characters set)
               (type-set-arrays set) (type-set-instances set) (type-set-exceptions set)
               (inhabited-p (type-set-complexes set)) (inhabited-p (type-set-conses set)))
           t))))
