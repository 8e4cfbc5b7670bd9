;;;; Arithmetic on complex floats of a known format, done on their parts.
;;;;
;;;; A result remembers its parts as its origin.  So in a chain of operations the parts stay in
;;;; registers, and only a result that something else needs is ever allocated.

(in-package "SB!C")

(defun complex-estimate (format)
  (complex-part-estimate (format-estimate format)))

(defun complex-format (value)
  "The format of VALUE's parts, if it is sure to be a complex of floats of that one."
  (let ((estimate (value-estimate value)))
    (and (= (estimate-kinds estimate) (kinds :complex))
         (cond ((= (estimate-elements estimate) (kinds :double-vector)) :double)
               ((= (estimate-elements estimate) (kinds :single-vector)) :single)))))

(defun format-estimate (format)
  (ecase format (:double *double*) (:single *single*) ((nil) *real*)))

(defun complex-part (value slot)
  (if (eq (first (value-origin value)) :complex)
      (if (eq slot :real) (second (value-origin value)) (third (value-origin value)))
      (narrow (emit-load :tagged (as-tagged value) nil 1 (slot-offset :complex slot))
              (format-estimate (complex-format value)))))

(defun complex-of (real imaginary format)
  (let ((value (allocate :complex (as-tagged real) (as-tagged imaginary))))
    (setf (value-origin value) (list :complex (narrow real (format-estimate format))
                                     (narrow imaginary (format-estimate format))))
    value))

(defun complex-operation-format (a b)
  "The format in which to combine A and B, if one is a complex and the other needs no wider one."
  (let ((format (or (complex-format a) (complex-format b))))
    (flet ((suits-p (value)
             (or (eq (or (complex-format value) (float-format value)) format)
                 (signed-estimate-p (value-estimate value)))))
      (and format (suits-p a) (suits-p b) format))))

(defun lower-complex-arithmetic (name a b format)
  (flet ((parts (value)
           (if (complex-format value)
               (list (as-float (complex-part value :real) format)
                     (as-float (complex-part value :imaginary) format))
               (list (to-float value format) nil)))
         (with (name x y) (emit :float-arithmetic format (list x y) name)))
    (destructuring-bind (p q r s) (append (parts a) (parts b))
      (cond ((not (eq name :multiply))
             (complex-of (with name p r)
                         (cond ((and q s) (with name q s))
                               (q)
                               ((eq name :add) s)
                               (t (with name (to-float (constant 0) format) s)))
                         format))
            ((and q s)
             (complex-of (with :subtract (with name p r) (with name q s))
                         (with :add (with name p s) (with name q r))
                         format))
            (t (complex-of (with name p r) (if q (with name q r) (with name p s)) format))))))

(define-primitive %complex-part (slot complex)
  :effects :read
  :type (format-estimate (complex-format complex))
  :lower (complex-part complex (constant-object slot)))

(define-primitive %complex (real imaginary)
  :type (let ((format (common-format real imaginary)))
          (if format (complex-estimate format) *number*))
  :lower (let ((format (common-format real imaginary)))
           (if format
               (complex-of (to-float real format) (to-float imaginary format) format)
               (emit-call 'complex real imaginary))))
