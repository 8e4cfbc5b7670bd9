;;;; Weak pointers, weak hash tables and finalizers.

(:library "trivial-garbage" "0.21")
(:marker "trivial-garbage.asd")

(:file "trivial-garbage.asd" #x8D33AC90)
(:replace (error "Sorry"))

(:file "trivial-garbage.lisp" #xB74D30D7)
(:in (defun gc) :after (declare) (sb-ext:gc :full full))
(:in (defun make-weak-pointer) :after (assert) (sb-ext:make-weak-pointer object))
(:in (defun weak-pointer-p) :after "Returns" (sb-ext:weak-pointer-p object))
(:in (defun weak-pointer-value) :after "If" (values (sb-ext:weak-pointer-value weak-pointer)))
(:in (defun weakness-keyword-arg) :after (declare) :weakness)
(:in (defun weakness-keyword-opt) :replace (weakness-missing) weakness)
(:in (defun hash-table-weakness) :replace (declare))
(:in (defun hash-table-weakness) :replace nil (sb-ext:hash-table-weakness ht))
(:in (defun finalize) :after "Pushes" (sb-ext:finalize object function))
(:in (defun cancel-finalization) :after "Cancels" (sb-ext:cancel-finalization object))
