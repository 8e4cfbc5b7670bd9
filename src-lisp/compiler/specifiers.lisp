;;;; From type specifiers and constants to estimates.
;;;;
;;;; A specifier's estimate is exact when it holds no value outside the type.  The back end tests
;;;; exact estimates directly; any other type is tested by code that transforms/types.lisp writes.

(in-package "SB!C")

(define-exports #:sb!c #:marker-constant #:marker-constant-p #:marker-constant-name)

(defstruct (marker-constant (:constructor make-marker-constant (name)) (:copier nil))
  "Stands for a marker while compiling, since the marker itself cannot be handled freely."
  (name nil :type symbol :read-only t))

(defparameter *marker-constants* (mapcar #'make-marker-constant *markers*))

(defun marker-constant (name)
  "The constant for the marker NAME."
  (or (find name *marker-constants* :key #'marker-constant-name)
      (syntax-error "There is no marker called ~S." name)))

(defun vector-kind-mask (vector)
  #!+cross-compiler
  (typecase vector
    (string (kinds :base-string))
    (bit-vector (kinds :bit-vector))
    (t (kinds :simple-vector)))
  #!-cross-compiler
  (let ((kind (find (%header-code vector) *vector-kinds* :key #'kind-code)))
    ;; An array that is not simple may be simple once it is loaded from a file.
    (if kind (kind-bit kind) (logior +vector-kinds+ +header-kinds+))))

(defun complex-part-estimate (part)
  "The complexes whose parts are in the estimate PART."
  (estimate (kinds :complex) nil nil nil
            (cond ((= (estimate-kinds part) (kinds :double-float)) (kinds :double-vector))
                  ((= (estimate-kinds part) (kinds :single-float)) (kinds :single-vector))
                  (t +vector-kinds+))))

(defun constant-estimate (object)
  "The smallest estimate that holds OBJECT."
  (cond ((integerp object) (range-estimate object object))
        ((null object) *null*)
        ((symbolp object) (estimate (kinds :symbol)))
        ((consp object) *cons*)
        ((characterp object) *character*)
        ((single-float-p object)
         (float-estimate (kinds :single-float) (not (logbitp 31 (single-float-bits object)))))
        ((double-float-p object)
         (float-estimate (kinds :double-float) (not (logbitp 63 (double-float-bits object)))))
        ((rationalp object) (estimate (kinds :ratio)))
        ((numberp object) (complex-part-estimate (constant-estimate (realpart object))))
        ((arrayp object) (estimate (vector-kind-mask object)))
        ((or (functionp object) (lambda-node-p object)) *function*)
        ((marker-constant-p object) (estimate (kinds :marker)))
        ((layout-reference-p object) (estimate (kinds :layout)))
        ((load-time-cell-p object) (estimate (kinds :cell)))
        (t (estimate (logandc2 +all-kinds+ (logior +immediate-kinds+ +boxed-number-kinds+))))))

(defun whole-kinds-p (estimate)
  "Does ESTIMATE hold all the values of each of its kinds?"
  (= (covered-kinds *anything* estimate) (estimate-kinds estimate)))

(defun exact-join-p (a b)
  "Does the join of A and B hold nothing but their values?"
  (flet ((both-p (mask) (and (has-kinds-p a mask) (has-kinds-p b mask)))
         (below-p (x y)
           (and (estimate-high x) (estimate-low y) (< (1+ (estimate-high x)) (estimate-low y))))
         (holed-p (x) (= (logand (estimate-kinds x) +integer-kinds+) (kinds :bignum))))
    (and (or (not (both-p +integer-kinds+))
             (not (or (below-p a b) (below-p b a) (holed-p a) (holed-p b))))
         (or (not (both-p (kinds :instance)))
             (structure-within-p (estimate-structure a) (estimate-structure b))
             (structure-within-p (estimate-structure b) (estimate-structure a)))
         (or (not (both-p +element-kinds+))
             (and (not (logtest (logxor (estimate-kinds a) (estimate-kinds b)) +element-kinds+))
                  (eql (estimate-rank a) (estimate-rank b)))))))

(defun union-estimate (parts estimator)
  (let ((result *nothing*) (exact t))
    (dolist (part parts (values result exact))
      (multiple-value-bind (estimate exact-part) (funcall estimator part)
        (setf exact (and exact exact-part (exact-join-p result estimate))
              result (join result estimate))))))

(defun array-estimate (simple element dimensions)
  (let* ((kind (and (not (eq element '*)) (upgraded-vector-kind element)))
         (elements (if kind (kind-bit kind) +vector-kinds+))
         (rank (and (listp dimensions) (length dimensions)))
         (vectors (if simple elements (logior elements (kinds :vector-header))))
         (others (if simple (kinds :simple-array-header) +ranked-kinds+)))
    (values (estimate (cond ((null rank) (logior vectors others)) ((= rank 1) vectors) (t others))
                      nil nil nil elements rank)
            (and (or kind (eq element '*))
                 (or (null rank) (every (lambda (dimension) (eq dimension '*)) dimensions))))))

(defun real-estimate (type)
  (destructuring-bind (head low high) type
    (let ((bound (if (consp low) (first low) low))
          (whole (and (eq low '*) (eq high '*))))
      (values (if (eq head 'rational)
                  (estimate (kinds :fixnum :bignum :ratio))
                  (float-estimate (if (eq head 'single-float)
                                      (kinds :single-float)
                                      (kinds :double-float))
                                  (and (floatp bound)
                                       (estimate-non-negative-p (constant-estimate bound)))))
              whole))))

(defun compound-estimate (type)
  (let ((arguments (rest type)))
    (flet ((bound (x) (if (eq x '*) nil x))
           (any-p (x) (member x '(* t))))
      (case (first type)
        (%kind (values (estimate (kind-mask arguments)) t))
        (integer (values (range-estimate (bound (first arguments)) (bound (second arguments))) t))
        (or (union-estimate arguments #'specifier-estimate))
        (member (union-estimate arguments
                                (lambda (object)
                                  (values (if (arrayp object) *anything* (constant-estimate object))
                                          (or (null object) (integerp object))))))
        (and (let ((result *anything*) (exact t))
               (dolist (part arguments (values result exact))
                 (multiple-value-bind (estimate exact-part) (specifier-estimate part)
                   (setf result (meet result estimate) exact (and exact exact-part))))))
        (not (multiple-value-bind (estimate exact) (specifier-estimate (first arguments))
               (if exact
                   (values (without *anything* estimate) (whole-kinds-p estimate))
                   (values *anything* nil))))
        ((rational single-float double-float) (real-estimate type))
        (%character (values *character* (and (zerop (first arguments))
                                             (>= (second arguments) (1- char-code-limit)))))
        (complex (values (complex-part-estimate (if (eq (first arguments) '*)
                                                    *real*
                                                    (specifier-estimate (first arguments))))
                         (eq (first arguments) '*)))
        (cons (values *cons* (every #'any-p arguments)))
        ((array simple-array)
         (array-estimate (eq (first type) 'simple-array) (first arguments) (second arguments)))
        (function (values *function* t))
        (t (values *anything* nil))))))

(defun compute-estimate (specifier)
  (let ((type (expand-type specifier)))
    (cond ((consp type) (compound-estimate type))
          ((eq type t) (values *anything* t))
          ((null type) (values *nothing* t))
          ((and (symbolp type) (structure-depth type))
           (values (estimate (kinds :instance) nil nil type) t))
          (t (values *anything* nil)))))

(defvar *common-estimates* '() "The exact estimates of types that nearly every function mentions.")

(declaim (ftype (function (t) (values estimate t &optional)) specifier-estimate))
(defun specifier-estimate (specifier)
  "An estimate that holds the type SPECIFIER, and whether it is exact."
  (let ((entry (assoc specifier *common-estimates* :test #'eq)))
    (if entry (values (cdr entry) t) (compute-estimate specifier))))

(dolist (name '(vector string simple-string double-float number real simple-vector integer character
                null index function symbol cons t fixnum list))
  (push (cons name (compute-estimate name)) *common-estimates*))

(defun testable-p (estimate)
  "Can the back end test for the exact ESTIMATE?"
  (let ((low (estimate-low estimate)) (high (estimate-high estimate)))
    (and (or (not (has-kinds-p estimate (kinds :bignum)))
             (and (null low) (null high))
             (and (has-kinds-p estimate (kinds :fixnum))
                  (or (null low) (null high))
                  (<= most-negative-fixnum (or low high) most-positive-fixnum))
             (and (has-kinds-p estimate (kinds :fixnum))
                  (or (and (eql low 0) (eql high +word-mask+))
                      (and (eql low +least-signed-word+) (eql high +greatest-signed-word+)))))
         (or (null (estimate-structure estimate))
             (< (structure-depth (estimate-structure estimate)) +layout-ancestors+)))))

(defun testable-estimate (specifier)
  "SPECIFIER's estimate, and whether the back end's test for it decides the type."
  (multiple-value-bind (estimate exact) (specifier-estimate specifier)
    (values estimate (and exact (testable-p estimate)))))

(defun values-specifiers (specifier)
  "The types of the leading values that SPECIFIER, which may be a VALUES type, requires."
  (let ((type (if (eq specifier '*) t specifier)))
    (if (and (consp type) (eq (first type) 'values))
        (loop for part in (rest type) until (member part lambda-list-keywords) collect part)
        (let ((expansion (expand-type type)))
          (if (and (consp expansion) (eq (first expansion) 'values))
              (values-specifiers expansion)
              (list type))))))

(defun function-signature (symbol)
  "The proclaimed (FUNCTION arguments result) type of the function in SYMBOL, or NIL."
  (let* ((specifier (info symbol :function-type))
         (type (if (and (consp specifier) (eq (first specifier) 'function))
                   specifier
                   (and specifier (expand-type specifier)))))
    (and (consp type) (eq (first type) 'function) (cddr type) type)))

(defun result-specifier (symbol)
  "The proclaimed type of the first value of the function in SYMBOL."
  (let ((signature (function-signature symbol)))
    (cond ((member symbol '(error signal-type-error signal-index-error signal-program-error)) nil)
          (signature (first (or (values-specifiers (third signature)) '(t))))
          (t t))))
