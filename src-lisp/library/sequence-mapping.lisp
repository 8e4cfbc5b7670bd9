;;;; Calling a function on the elements of sequences: MAP, the quantifiers and REDUCE.

(in-package "SB!IMPL")

(defmacro do-elements ((element sequence start end) &body body)
  "Runs BODY on each element between the bounds.  SEQUENCE, START and END are variables."
  `(sequence-case ,sequence
     (do-list-range (tail index ,sequence ,start ,end)
       (let ((,element (car tail)))
         ,@body))
     (with-array-storage ((data from to) ,sequence ,start ,end)
       (do-indices (index from to)
         (let ((,element (storage-ref data index)))
           ,@body)))))

(defun walk-sequences (function sequences receiver)
  "Passes RECEIVER the value of FUNCTION on successive elements of SEQUENCES, until the shortest
ends or RECEIVER returns true.  Returns that true value, or NIL."
  (declare (type function receiver))
  (let ((function (coerce-to-function function)))
    (macrolet ((visit (form)
                 `(let ((answer (funcall receiver ,form)))
                    (when answer
                      (return-from walk-sequences answer))))
               (next (place)
                 `(let ((sequence ,place))
                    (cond ((consp sequence) (setf ,place (cdr sequence)) (car sequence))
                          ((and (vectorp sequence) (< index (length sequence)))
                           (aref sequence index))
                          (t (the sequence sequence) (return-from walk-sequences nil))))))
      (dolist (sequence sequences)
        (the sequence sequence))
      (case (length sequences)
        (1 (let ((sequence (first sequences)))
             (do-elements (element sequence 0 nil)
               (visit (funcall function element)))))
        (2 (let ((a (first sequences)) (b (second sequences)))
             (do-indices (index 0 (1- array-dimension-limit))
               (visit (funcall function (next a) (next b))))))
        (t (let ((states (copy-list sequences)) (arguments (copy-list sequences)))
             (do-indices (index 0 (1- array-dimension-limit))
               (do ((state states (cdr state))
                    (argument arguments (cdr argument)))
                   ((null state))
                 (setf (car argument) (next (car state))))
               (visit (apply function arguments)))))))))

(defun map-into-storage (data start end function sequences)
  "Stores FUNCTION's values in DATA from START, stopping at END.  Returns where it stopped."
  (declare (type index start end))
  (let ((function (coerce-to-function function))
        (source (first sequences)))
    (cond ((= start end))
          ((and (vectorp source) (null (rest sequences)))
           (with-array-storage ((from from-start from-end) source 0 nil)
             (let ((count (min (- end start) (- from-end from-start))))
               (do-indices (i 0 count)
                 (storage-set data (+ start i)
                              (funcall function (storage-ref from (+ from-start i)))))
               (return-from map-into-storage (+ start count)))))
          (t (let ((position start))
               (declare (type index position))
               (walk-sequences function sequences
                               (lambda (value)
                                 (storage-set data position value)
                                 (= (incf position) end)))
               (return-from map-into-storage position))))
    start))

(defun shortest-length (sequences)
  (let ((shortest nil))
    (dolist (sequence sequences (or shortest (error "All the lists to map over are circular.")))
      (let ((length (if (listp sequence) (list-length sequence) (length sequence))))
        (when (and length (or (null shortest) (< length shortest)))
          (setq shortest length))))))

(defun map (type function sequence &rest more-sequences)
  "A sequence of TYPE with FUNCTION's values on successive elements, or NIL if TYPE is NIL."
  (let ((sequences (cons sequence more-sequences)))
    (if (null type)
        (walk-sequences function sequences (lambda (value) (declare (ignore value)) nil))
        (with-result-type (code type)
          (if code
              (let ((result (allocate-storage code (shortest-length sequences))))
                (map-into-storage result 0 (length result) function sequences)
                result)
              (building-list (add)
                (walk-sequences function sequences (lambda (value) (add value) nil))))))))

(defun map-into (result function &rest sequences)
  "Stores FUNCTION's values on successive elements of SEQUENCES in RESULT, and returns RESULT."
  (sequence-case result
    (let ((tail result))
      (when tail
        (walk-sequences function sequences
                        (lambda (value)
                          (setf (car tail) value)
                          (endp (setq tail (cdr tail)))))))
    (multiple-value-bind (data start) (array-storage result)
      (let ((end (map-into-storage data start (+ start (array-total-size result))
                                   function sequences)))
        (when (array-has-fill-pointer-p result)
          (setf (fill-pointer result) (- end start))))))
  result)

(defun some (predicate sequence &rest more-sequences)
  "The first true value of PREDICATE on successive elements of the sequences, or NIL."
  (walk-sequences predicate (cons sequence more-sequences) #'identity))

(defun notany (predicate sequence &rest more-sequences)
  "True if PREDICATE is never true of successive elements of the sequences."
  (not (walk-sequences predicate (cons sequence more-sequences) #'identity)))

(defun notevery (predicate sequence &rest more-sequences)
  "True if PREDICATE is ever false of successive elements of the sequences."
  (walk-sequences predicate (cons sequence more-sequences) #'not))

(defun every (predicate sequence &rest more-sequences)
  "True if PREDICATE is always true of successive elements of the sequences."
  (not (walk-sequences predicate (cons sequence more-sequences) #'not)))

(defun reduce (function sequence &key key from-end (start 0) end (initial-value nil initial-p))
  "Combines the elements of SEQUENCE with FUNCTION, from the left or else FROM-END."
  (let ((function (coerce-to-function function))
        (key (resolve-key key))
        (result initial-value)
        (started-p initial-p))
    (macrolet ((combine (element call)
                 `(let ((value (apply-key key ,element)))
                    (setq result (if started-p ,call value)
                          started-p t))))
      (if from-end
          (with-sequence-storage ((data start end) sequence start end)
            (do-indices-down (i start end)
              (combine (storage-ref data i) (funcall function value result))))
          (do-elements (element sequence start end)
            (combine element (funcall function result value)))))
    (if started-p result (values (funcall function)))))

(defun reduce-nothing (function)
  (values (funcall function)))
