;;;; Conses, and lists taken as chains of conses: access, copying, joining and mapping.
;;;; The compiler knows the smallest of these, so their definitions only look circular.

(in-package "SB!IMPL")

(define-exports #:sb!kernel #:put-property #:remove-property)

;;; Conses

(defun cons (car cdr) "A new cons of CAR and CDR." (cons car cdr))
(defun rplaca (cons object) "Makes OBJECT the car of CONS, and returns CONS." (rplaca cons object))
(defun rplacd (cons object) "Makes OBJECT the cdr of CONS, and returns CONS." (rplacd cons object))
(defun endp (list) "True of the empty list, false of a cons, and an error otherwise." (endp list))

(macrolet ((define-accessors (&rest entries)
             ;; A path spells the accessor's letters between C and R.
             (flet ((walk (path)
                      (let ((form 'list))
                        (dolist (letter (reverse (coerce path 'list)) form)
                          (setq form (list (if (char= letter #\A) 'car 'cdr) form))))))
               `(progn
                  ,@(mapcan
                     (lambda (entry)
                       (let* ((name (if (consp entry) (first entry) entry))
                              (spelling (symbol-name name))
                              (path (if (consp entry)
                                        (second entry)
                                        (subseq spelling 1 (1- (length spelling))))))
                         (list `(defun ,name (list)
                                  ,(concatenate 'string "The " spelling " part of LIST.")
                                  ,(walk path))
                               `(defun (setf ,name) (value list)
                                  (,(if (char= (char path 0) #\A) 'rplaca 'rplacd)
                                   ,(walk (subseq path 1))
                                   value)
                                  value))))
                     entries)))))
  (define-accessors car cdr caar cadr cdar cddr caaar caadr cadar caddr cdaar cdadr cddar cdddr
    caaaar caaadr caadar caaddr cadaar cadadr caddar cadddr cdaaar cdaadr cdadar cdaddr cddaar
    cddadr cdddar cddddr (rest "D") (first "A") (second "AD") (third "ADD") (fourth "ADDD")
    (fifth "ADDDD") (sixth "ADDDDD") (seventh "ADDDDDD") (eighth "ADDDDDDD") (ninth "ADDDDDDDD")
    (tenth "ADDDDDDDDD")))

;;; Making and measuring

(defun list (&rest objects)
  "A new list of OBJECTS."
  objects)

(defun list* (object &rest more)
  "A list of the arguments, of which the last becomes the final cdr."
  (building-list (add finish)
    (dolist (next more)
      (add object)
      (setq object next))
    (finish object)))

(defun make-list (size &key initial-element)
  "A new list of SIZE elements, each INITIAL-ELEMENT."
  (declare (type index size))
  (when (and (> size 1000000) (> size (ash (dynamic-space-size) -4)))
    (error 'heap-exhausted :requested (* 16 size)))
  (let ((list '()))
    (do-indices (i 0 size list)
      (push initial-element list))))

(defun copy-list (list)
  "A copy of the chain of conses in LIST, which may be dotted."
  (declare (type list list))
  (building-list (add finish)
    (do ((tail list (cdr tail)))
        ((atom tail) (finish tail))
      (add (car tail)))))

(defun list-length (list)
  "The length of LIST, or NIL if it is circular."
  (do ((length 0 (+ length 2))
       (fast list (cddr fast))
       (slow list (cdr slow)))
      (nil)
    (declare (type index length))
    (cond ((endp fast) (return length))
          ((endp (cdr fast)) (return (1+ length)))
          ((and (eq fast slow) (plusp length)) (return nil)))))

(defun list-sequence-length (list)
  (let ((length 0))
    (declare (type index length))
    (do-list-tails (tail list length)
      (setq length (truly-the index (1+ length))))))

;;; Positions

(defun nthcdr (n list)
  "What remains of LIST after N conses."
  (declare (type unsigned-byte n) (type list list))
  (let ((tail list))
    (if (typep n 'index)
        (do-indices (i 0 n tail)
          (if tail (setq tail (cdr tail)) (return nil)))
        ;; Only a circular list is this long, and whole turns around it change nothing.
        (and (null (list-length list))
             (let* ((steps (circular-list-size list))
                    (inside (nthcdr steps list))
                    (period (do ((next (cdr inside) (cdr next)) (count 1 (1+ count)))
                                ((eq next inside) count))))
               (nthcdr (mod (- n steps) period) inside))))))

(defun circular-list-size (list)
  "A number of steps that leads from the start of the circular LIST into its cycle."
  (do ((slow (cdr list) (cdr slow)) (fast (cddr list) (cddr fast)) (steps 1 (1+ steps)))
      ((eq slow fast) steps)))

(defun nth (n list)
  "Element N of LIST, counting from zero, or NIL past its end."
  (car (nthcdr n list)))

(defun (setf nth) (value n list)
  (setf (car (nthcdr n list)) value))

(defun last (list &optional (n 1))
  "The last N conses of LIST."
  (declare (type list list) (type unsigned-byte n))
  (if (typep n 'index)
      (let ((lead list) (trail list))
        (do-indices (i 0 n)
          (if (consp lead) (setq lead (cdr lead)) (return)))
        (do () ((atom lead) trail)
          (setq lead (cdr lead) trail (cdr trail))))
      list))

(defun butlast (list &optional (n 1))
  "A copy of LIST without its last N conses."
  (let ((end (last list n)))
    (building-list (add)
      (do ((tail list (cdr tail)))
          ((eq tail end))
        (add (car tail))))))

(defun nbutlast (list &optional (n 1))
  "LIST without its last N conses, which are cut off."
  (if (eq (last list n) list)
      nil
      (progn (setf (cdr (last list (1+ n))) nil)
             list)))

(defun ldiff (list object)
  "A copy of the part of LIST that precedes its tail OBJECT, or of all of it."
  (declare (type list list))
  (building-list (add finish)
    (do ((tail list (cdr tail)))
        ((eql tail object))
      (when (atom tail)
        (finish tail)
        (return))
      (add (car tail)))))

(defun tailp (object list)
  "True if OBJECT is one of the tails of LIST."
  (declare (type list list))
  (do ((tail list (cdr tail)))
      ((eql tail object) t)
    (when (atom tail)
      (return nil))))

;;; Joining

(defun append-two-lists (list tail)
  (if list
      (building-list (add finish)
        (dolist (element list)
          (add element))
        (finish tail))
      tail))

(defun append (&rest lists)
  "The concatenation of LISTS.  All but the last are copied."
  (building-list (add finish)
    (do ((more lists (cdr more)))
        ((null (cdr more)) (finish (car more)))
      (dolist (element (car more))
        (add element)))))

(defun nconc-two-lists (list tail)
  (if list
      (do ((last list (cdr last)))
          ((atom (cdr last)) (rplacd last tail) list))
      tail))

(defun nconc-all (lists)
  (let* ((head (list nil)) (last head))
    (do ((more lists (cdr more)))
        ((null (cdr more)) (rplacd last (car more)) (cdr head))
      (when (car more)
        (rplacd last (car more))
        (setq last (last (car more)))))))

(defun nconc (&rest lists)
  "The concatenation of LISTS, made by changing the last cdr of each."
  (nconc-all lists))

(defun revappend (list tail)
  "The elements of LIST in reverse, in new conses, followed by TAIL."
  (dolist (element list tail)
    (push element tail)))

(defun nreconc (list tail)
  "The elements of LIST in reverse, in the same conses, followed by TAIL."
  (let ((rest list))
    (do () ((endp rest) tail)
      (let ((cell rest))
        (setq rest (cdr cell))
        (rplacd cell tail)
        (setq tail cell)))))

;;; Mapping

(defun map-over-lists (function lists elements-p collect-p)
  "Calls FUNCTION on the successive elements or tails of LISTS, a fresh list that it consumes."
  (let ((function (coerce-to-function function))
        (arguments (copy-list lists)))
    (building-list (add)
      (do () ((dolist (list lists nil) (when (endp list) (return t))))
        (do ((state lists (cdr state))
             (argument arguments (cdr argument)))
            ((null state))
          (let ((list (car state)))
            (setf (car argument) (if elements-p (car list) list))))
        (let ((value (apply function arguments)))
          (when collect-p
            (add value)))
        (do-list-tails (state lists)
          (pop (car state)))))))

(defun mapcar (function list &rest more-lists)
  "The list of FUNCTION's values on successive elements of the lists."
  (let ((function (coerce-to-function function)))
    (cond ((null more-lists)
           (building-list (add)
             (dolist (element list)
               (add (funcall function element)))))
          ((null (cdr more-lists))
           (building-list (add)
             (do ((a list (cdr a)) (b (car more-lists) (cdr b)))
                 ((or (endp a) (endp b)))
               (add (funcall function (car a) (car b))))))
          (t (map-over-lists function (cons list more-lists) t t)))))

(defun mapc (function list &rest more-lists)
  "Calls FUNCTION on successive elements of the lists, and returns LIST."
  (if more-lists
      (map-over-lists function (cons list more-lists) t nil)
      (let ((function (coerce-to-function function)))
        (dolist (element list)
          (funcall function element))))
  list)

(defun mapcan (function list &rest more-lists)
  "Joins, as NCONC does, FUNCTION's values on successive elements of the lists."
  (nconc-all (apply #'mapcar function list more-lists)))

(defun maplist (function list &rest more-lists)
  "The list of FUNCTION's values on successive tails of the lists."
  (if more-lists
      (map-over-lists function (cons list more-lists) nil t)
      (let ((function (coerce-to-function function)))
        (building-list (add)
          (do-list-tails (tail list)
            (add (funcall function tail)))))))

(defun mapl (function list &rest more-lists)
  "Calls FUNCTION on successive tails of the lists, and returns LIST."
  (map-over-lists function (cons list more-lists) nil nil)
  list)

(defun mapcon (function list &rest more-lists)
  "Joins, as NCONC does, FUNCTION's values on successive tails of the lists."
  (nconc-all (map-over-lists function (cons list more-lists) nil t)))

;;; Property lists

(declaim (ftype (function (t) nil) signal-malformed-plist))
(defun signal-malformed-plist (plist)
  (error 'simple-type-error
         :datum plist :expected-type '(and list (satisfies property-list-shape-p))
         :format-control "The property list ~S does not pair each indicator with a value."
         :format-arguments (list plist)))

(defun property-list-shape-p (object)
  (do ((tail object (cddr tail)))
      ((not (and (consp tail) (consp (cdr tail)))) (null tail))))

(defmacro do-properties ((tail plist &optional result) &body body)
  `(do ((,tail ,plist (cddr ,tail)))
       ((endp ,tail) ,result)
     (unless (consp (cdr ,tail))
       (signal-malformed-plist ,plist))
     ,@body))

(defun getf (plist indicator &optional default)
  "The value of INDICATOR in PLIST, or DEFAULT."
  (do-properties (tail plist default)
    (when (eq (car tail) indicator)
      (return (cadr tail)))))

(defun get-properties (plist indicators)
  "The first of INDICATORS in PLIST, its value, and the tail that starts there; or three NILs."
  (do-properties (tail plist (values nil nil nil))
    (when (member-eq (car tail) indicators)
      (return (values (car tail) (cadr tail) tail)))))

(defun put-property (plist indicator value)
  "PLIST, changed or extended so that INDICATOR has VALUE."
  (do-properties (tail plist (list* indicator value plist))
    (when (eq (car tail) indicator)
      (setf (cadr tail) value)
      (return plist))))

(defun remove-property (plist indicator)
  "PLIST with its first property INDICATOR cut out, and whether there was one."
  (let ((previous nil))
    (do-properties (tail plist (values plist nil))
      (when (eq (car tail) indicator)
        (when previous
          (setf (cddr previous) (cddr tail)))
        (return (values (if previous plist (cddr tail)) t)))
      (setq previous tail))))
