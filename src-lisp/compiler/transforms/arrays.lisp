;;;; Rewrites array access into primitives that are inline once the array's type is known.

(in-package "SB!C")

(defun string-dispatch (string form)
  "FORM, compiled apart for each kind of simple string that the variable STRING may be."
  `(cond ((%typep ,string ',(estimate (kinds :character-string))) ,form)
         ((%typep ,string ',(estimate (kinds :base-string))) ,form)
         (t ,form)))

(defun accessor-type (name)
  (ecase name
    (aref t) (svref 'simple-vector) (char 'string) (schar 'simple-string)
    (bit '(array bit)) (sbit '(simple-array bit))))

(defun row-major-index (array indices)
  "A form for the position of INDICES in the storage of ARRAY, all of which are variables."
  (let ((position nil))
    (loop for index in indices
          for axis from 0
          do (let ((checked `(%check-index ,array ,index (%dimension ,array ,axis))))
               (setf position (if position
                                  `(truly-the index (+ (* ,position (%dimension ,array ,axis))
                                                       ,checked))
                                  checked))))
    position))

(defun access-form (name new array indices)
  "Reads an element as NAME does, or, if NEW is a list of a form, writes it."
  (let ((value (and new (list (gensym))))
        (subject (gensym))
        (variables (loop repeat (length indices) collect (gensym))))
    (and (<= 1 (length indices) (if (member name '(aref bit sbit)) 3 1))
         `(let ,(mapcar #'list (append value (list subject) variables)
                        (append new (list array) indices))
            (the ,(accessor-type name) ,subject)
            ,(if (rest indices)
                 `(progn (the (array * ,(length indices)) ,subject)
                         (,(if new '%set-row-major-element '%row-major-element)
                          ,@value ,subject ,(row-major-index subject variables)))
                 (let ((form (if new
                                 `(%set-element ,@value ,subject ,@variables 'vector-set)
                                 `(%element ,subject ,@variables 'vector-ref))))
                   (if (member name '(char schar)) (string-dispatch subject form) form)))))))

(define-transform (aref svref char schar bit sbit) (array &rest indices)
  (access-form name '() array indices))

(define-transform ((setf aref) (setf svref) (setf char) (setf schar) (setf bit) (setf sbit))
    (new array &rest indices)
  (access-form (second name) (list new) array indices))

(define-transform elt (sequence index)
  `(%element ,sequence ,index 'elt))

(define-transform ((setf elt)) (new sequence index)
  `(%set-element ,new ,sequence ,index ',(function-name-symbol name)))

(define-transform length (sequence)
  `(%length ,sequence))
