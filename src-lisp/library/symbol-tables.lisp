;;;; The tables in which packages keep their symbols: open addressing with linear probing, on the
;;;; hash of the name.  They use no variable, because they are built before any is set.  Their order
;;;; follows from the names and the order of insertion alone.

(in-package "SB!IMPL")

(defun empty-symbol-table (count)
  "A table with room for COUNT symbols."
  (declare (type index count))
  (make-symbol-table (make-array (the index (ash 8 (integer-length (ash count -1)))))))

(defmacro do-probes ((index cell cells hash) &body body)
  "Runs BODY on the cells in which HASH could be, until it returns.  One is always unused."
  `(let ((mask (- (length ,cells) 2)))
     (do ((,index (logand ,hash mask) (logand (+ ,index 2) mask)))
         (nil)
       (let ((,cell (svref ,cells ,index)))
         ,@body))))

(defmacro do-table-symbols ((symbol table) &body body)
  (with-gensyms (cells index)
    `(let ((,cells (symbol-table-cells ,table)))
       (do-indices (,index 0 (ash (length ,cells) -1))
         (let ((,symbol (svref ,cells (* 2 ,index))))
           (unless (fixnump ,symbol)
             ,@body))))))

(defun symbol-table-find (table string length hash)
  "The symbol whose name is the first LENGTH characters of STRING, or 0."
  (declare (type index length) (type fixnum hash))
  (let ((cells (symbol-table-cells table)))
    (do-probes (index cell cells hash)
      (cond ((eql cell 0) (return 0))
            ((eql cell 1))
            ((eq hash (svref cells (1+ index)))
             (let ((name (%symbol-name (%symbol-record cell))))
               (when (and (= length (length name))
                          (= length (common-prefix-length name 0 string 0 length)))
                 (return cell))))))))

(defun symbol-table-place (table symbol hash)
  (declare (type fixnum hash))
  (let ((cells (symbol-table-cells table)))
    (do-probes (index cell cells hash)
      (when (fixnump cell)
        (when (eql cell 0)
          (incf (symbol-table-used table)))
        (incf (symbol-table-count table))
        (return (setf (svref cells (1+ index)) hash
                      (svref cells index) symbol))))))

(defun symbol-table-add (table symbol)
  "Adds SYMBOL, whose name must be new to TABLE."
  (let ((cells (symbol-table-cells table)))
    (when (>= (* 3 (1+ (symbol-table-used table))) (length cells))
      (let ((larger (empty-symbol-table (* 2 (1+ (symbol-table-count table))))))
        (loop for index from 0 below (length cells) by 2
              unless (fixnump (svref cells index))
                do (symbol-table-place larger (svref cells index) (svref cells (1+ index))))
        (setf (symbol-table-cells table) (symbol-table-cells larger)
              (symbol-table-used table) (symbol-table-used larger)))))
  (symbol-table-place table symbol (symbol-hash symbol)))

(defun symbol-table-remove (table symbol)
  "Removes SYMBOL from TABLE.  True if it was there."
  (let ((cells (symbol-table-cells table)))
    (do-probes (index cell cells (symbol-hash symbol))
      (cond ((eql cell 0) (return nil))
            ((eq cell symbol)
             (setf (svref cells index) 1)
             (decf (symbol-table-count table))
             (return t))))))

(defun copy-name (string length)
  "A new string of the first LENGTH characters of STRING: a base string, if they all fit one."
  (declare (type index length))
  (copy-storage (do-indices (i 0 length (make-string length :element-type 'base-char))
                  (unless (typep (simple-string-ref string i) 'base-char)
                    (return (make-string length))))
                0 string 0 length))

(declaim (ftype (function (t) (values readable-string &optional)) simple-name))
(defun simple-name (designator)
  "The characters of a string designator, as a simple string that may be DESIGNATOR itself."
  (with-string-storage ((data start end) designator 0 nil)
    (if (= (- end start) (length data)) data (subseq-storage data start end))))
