;;;; The clauses that drive a LOOP: FOR, AS and REPEAT.
;;;;
;;;; Every FOR subclause advances in three phases: it moves its state, tests for the end, and
;;;; updates the variables that the user sees.  Subclauses joined by AND go through each phase
;;;; together, which is what makes their stepping parallel.

(in-package "SB!LOOP")

(defstruct (driver (:copier nil) (:predicate nil))
  ;; A move is (pattern form).
  (first-move nil :type list)
  (later-move nil :type list)
  (test nil :type list)
  (update nil :type list))

(defun finish-when (test)
  `(when ,test (go end-of-loop)))

;;; Counting

(defun counter-type (type direction step)
  "TYPE, widened to hold the value one STEP past the limit, on which a counter stops."
  (let ((core (core-type type)))
    (case (if (consp core) (first core) core)
      ((fixnum number) type)
      ((rational real float single-float double-float) (if (consp core) (first core) core))
      (integer
       (let ((low (if (consp core) (second core) '*))
             (high (if (consp core) (third core) '*)))
         (cond ((not (and (integerp low) (integerp high))) 'integer)
               ((not (integerp step))
                (if (<= (max (integer-length low) (integer-length high)) 60) 'fixnum 'integer))
               ((eq direction :down) `(integer ,(- low step) ,high))
               (t `(integer ,low ,(+ high step))))))
      (t t))))

(defun read-counting-phrases ()
  "The FROM, TO and BY phrases as (role keyword form), in order, and the direction they imply."
  (let ((phrases '())
        (direction nil))
    (do () (nil)
      (let* ((role (cond ((next-is "FROM" "UPFROM" "DOWNFROM") :start)
                         ((next-is "TO" "UPTO" "DOWNTO" "BELOW" "ABOVE") :limit)
                         ((next-is "BY") :step)
                         (t (return (values (nreverse phrases) (or direction :up))))))
             (keyword (read-form))
             (implied (cond ((keyword-is keyword "UPFROM" "UPTO" "BELOW") :up)
                            ((keyword-is keyword "DOWNFROM" "DOWNTO" "ABOVE") :down))))
        (when (or (assoc role phrases) (and implied direction (not (eq implied direction))))
          (loop-error "~A conflicts with an earlier preposition of its clause" keyword))
        (setq direction (or implied direction))
        (push (list role keyword (read-form)) phrases)))))

(defun read-counting-driver (group pattern type)
  (multiple-value-bind (phrases direction) (read-counting-phrases)
    (let* ((variable (if pattern (claim-variable pattern) (gensym "COUNTER")))
           (limit-phrase (assoc :limit phrases))
           (limit (third limit-phrase))
           (step (if (assoc :step phrases) (third (assoc :step phrases)) 1))
           (exclusive-p (keyword-is (second limit-phrase) "BELOW" "ABOVE"))
           (wide-type (if limit-phrase (counter-type type direction step) type)))
      (when (and (rationalp step) (<= step 0))
        (loop-error "the step ~S is not positive" step))
      (unless (assoc :start phrases)
        (when (eq direction :down)
          (loop-error "counting down needs a start; give one with FROM"))
        (bind group variable (or (typed-zero type) 0) wide-type))
      (dolist (phrase phrases)
        (ecase (first phrase)
          (:start (bind group variable (third phrase) wide-type))
          (:limit (unless (integerp limit)
                    (setq limit (bind-temporary group "LIMIT" limit))))
          (:step (unless (integerp step)
                   (setq step (bind-temporary group "STEP" step '(real (0))))))))
      (make-driver :later-move `(,variable (,(if (eq direction :up) '+ '-) ,variable ,step))
                   :test (when limit-phrase
                           (finish-when `(,(if (eq direction :up)
                                               (if exclusive-p '>= '>)
                                               (if exclusive-p '<= '<))
                                          ,variable ,limit)))))))

;;; Lists, vectors and forms

(defun read-list-move (group tail)
  (let ((function (if (accept "BY") (read-form) '#'cdr)))
    (list tail
          (if (and (consp function) (eq (first function) 'function) (symbolp (second function)))
              `(,(second function) ,tail)
              `(funcall ,(bind-temporary group "STEP" function) ,tail)))))

(defun read-in-driver (group pattern type)
  (let ((tail (bind-temporary group "TAIL" (read-form))))
    (bind-pattern group pattern type)
    (make-driver :later-move (read-list-move group tail)
                 :test (finish-when `(endp ,tail))
                 :update (assign-pattern pattern `(car ,tail)))))

(defun read-on-driver (group pattern type)
  (let* ((direct-p (and pattern (atom pattern) (member type '(t list))))
         (tail (bind group (if direct-p (claim-variable pattern) (gensym "TAIL")) (read-form))))
    (unless direct-p
      (bind-pattern group pattern type))
    (make-driver :later-move (read-list-move group tail)
                 :test (finish-when `(atom ,tail))
                 :update (unless direct-p (assign-pattern pattern tail)))))

(defun read-across-driver (group pattern type)
  (let ((vector (bind-temporary group "VECTOR" (read-form) 'vector))
        (index (bind-temporary group "INDEX" 0 'fixnum))
        (length (gensym "LENGTH")))
    (push `(,length (length ,vector) fixnum) (group-dependent group))
    (bind-pattern group pattern type)
    (make-driver :later-move `(,index (+ ,index 1))
                 :test (finish-when `(>= ,index ,length))
                 :update (assign-pattern pattern `(aref ,vector ,index)))))

(defun read-equals-driver (group pattern type)
  (let ((move (list pattern (read-form))))
    (bind-pattern group pattern type)
    (make-driver :first-move move
                 :later-move (if (accept "THEN") (list pattern (read-form)) move))))

;;; Hash tables and packages

(defun iterator-driver (iterator patterns)
  "A driver that gives PATTERNS the values of the local macro ITERATOR that follow its flag."
  (let ((more (gensym "MORE"))
        (temporaries (mapcar (lambda (pattern) (declare (ignore pattern)) (gensym "VALUE"))
                             patterns)))
    (make-driver :update `(multiple-value-bind (,more ,@temporaries) (,iterator)
                            ,(finish-when `(not ,more))
                            ,@(mapcar #'assign-pattern patterns temporaries)))))

(defun read-table-driver (group pattern keys-p)
  (expect "OF" "IN")
  (let ((table (bind-temporary group "TABLE" (read-form)))
        (iterator (gensym "NEXT-ENTRY"))
        (other-name (if keys-p "HASH-VALUE" "HASH-KEY"))
        (other nil))
    (when (accept "USING")
      (let ((phrase (read-form)))
        (unless (and (consp phrase) (keyword-is (first phrase) other-name)
                     (consp (rest phrase)) (null (cddr phrase)))
          (loop-error "~S stands where (~A variable) should" phrase other-name))
        (setq other (second phrase))
        (bind-pattern group other t)))
    (push `(with-hash-table-iterator (,iterator ,table)) (group-wrappers group))
    (iterator-driver iterator (if keys-p (list pattern other) (list other pattern)))))

(defun read-package-driver (group pattern symbol-types)
  (let ((package (bind-temporary group "PACKAGE" (if (accept "OF" "IN") (read-form) '*package*)))
        (iterator (gensym "NEXT-SYMBOL")))
    (push `(with-package-iterator (,iterator (list ,package) ,@symbol-types))
          (group-wrappers group))
    (iterator-driver iterator (list pattern))))

(defun read-being-driver (group pattern type)
  (expect "THE" "EACH")
  (bind-pattern group pattern type)
  (cond ((accept "HASH-KEY" "HASH-KEYS") (read-table-driver group pattern t))
        ((accept "HASH-VALUE" "HASH-VALUES") (read-table-driver group pattern nil))
        ((accept "SYMBOL" "SYMBOLS")
         (read-package-driver group pattern '(:internal :external :inherited)))
        ((accept "PRESENT-SYMBOL" "PRESENT-SYMBOLS")
         (read-package-driver group pattern '(:internal :external)))
        ((accept "EXTERNAL-SYMBOL" "EXTERNAL-SYMBOLS")
         (read-package-driver group pattern '(:external)))
        (t (expect "HASH-KEYS" "HASH-VALUES" "SYMBOLS" "PRESENT-SYMBOLS" "EXTERNAL-SYMBOLS"))))

;;; Whole clauses

(defun read-driver (group)
  (let* ((pattern (read-token "a variable"))
         (type (read-type)))
    (cond ((accept "IN") (read-in-driver group pattern type))
          ((accept "ON") (read-on-driver group pattern type))
          ((accept "=") (read-equals-driver group pattern type))
          ((accept "ACROSS") (read-across-driver group pattern type))
          ((accept "BEING") (read-being-driver group pattern type))
          ((next-is "FROM" "UPFROM" "DOWNFROM" "TO" "UPTO" "DOWNTO" "BELOW" "ABOVE" "BY")
           (read-counting-driver group pattern type))
          (t (expect "IN" "ON" "=" "ACROSS" "BEING" "FROM" "TO" "BELOW")))))

(defun parallel-moves (moves)
  "A form that evaluates the forms of all MOVES and then assigns their patterns, or NIL if none."
  (if (rest moves)
      (let ((bindings (mapcar (lambda (move) (list (gensym "NEW") (second move))) moves)))
        `(let ,bindings
           ,@(mapcar (lambda (move binding) (assign-pattern (first move) (first binding)))
                     moves bindings)))
      (and moves (apply #'assign-pattern (first moves)))))

(defun first-pass-variable ()
  (or (plan-first-pass-variable *plan*)
      (setf (plan-first-pass-variable *plan*) (gensym "FIRST-PASS"))))

(defun merge-step (first later)
  "Forms that do FIRST on the first pass and LATER on the others."
  (if (equal first later)
      first
      `((if ,(first-pass-variable) (progn ,@first) (progn ,@later)))))

(defun add-step (first later)
  ;; The standard puts every FOR before the main clauses, but programs often test with WHILE
  ;; between two of them.  Such a step runs where it is written.
  (if (plan-body *plan*)
      (setf (plan-body *plan*) (revappend (merge-step first later) (plan-body *plan*)))
      (push (cons first later) (plan-steps *plan*))))

(defun read-for-clause ()
  (let* ((group (make-group))
         (drivers (do ((drivers (list (read-driver group)) (cons (read-driver group) drivers)))
                      ((not (accept "AND")) (nreverse drivers)))))
    (open-group group)
    (flet ((phase-of (reader) (remove nil (mapcar reader drivers)))
           (move-forms (moves) (and moves (list (parallel-moves moves)))))
      (let* ((first-moves (phase-of #'driver-first-move))
             (later-moves (phase-of #'driver-later-move))
             (first (move-forms first-moves))
             (common (append (phase-of #'driver-test) (phase-of #'driver-update))))
        (add-step first (if (equal first-moves later-moves) first (move-forms later-moves)))
        (add-step common common)))))

(defun read-repeat-clause ()
  "REPEAT bounds the number of passes wherever it is written, so it always joins the steps."
  (let* ((group (make-group))
         (form (read-form))
         (count (bind-temporary group "COUNT" form))
         (forms (list (finish-when `(<= ,count 0)) `(setq ,count (- ,count 1)))))
    (open-group group)
    (push (cons forms forms) (plan-steps *plan*))))
