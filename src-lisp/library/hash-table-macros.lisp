;;;; Iteration over a hash table, one entry at a time.

(in-package "SB!IMPL")

(defmacro with-hash-table-iterator ((name table) &body body)
  "Runs BODY with NAME as a local macro that returns true, a key and its value for each entry of
TABLE in turn, and then false."
  (with-gensyms (object position next key value)
    `(let ((,object (the hash-table ,table))
           (,position 0))
       (declare (ignorable ,object ,position) (type fixnum ,position))
       (macrolet ((,name ()
                    '(multiple-value-bind (,next ,key ,value)
                         (next-hash-table-entry ,object ,position)
                       (cond (,next (setq ,position ,next)
                                    (values t ,key ,value))
                             (t nil)))))
         ,@body))))
