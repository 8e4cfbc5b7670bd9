;;;; Rewrites array access into primitives that are inline once the array's type is known.

(in-package "SB!C")

(defun dispatch-on (array types form)
  "FORM, compiled apart for each of TYPES that the variable ARRAY may have, and for all else."
  (if types
      `(cond ,@(loop for type in types collect `((typep ,array ',type) ,form))
             (t (%seldom) ,form))
      form))

(defun likely-types (name rank writing-p)
  "What an array that NAME is applied to most often is, when nothing says."
  (case name
    (aref `((simple-array t ,rank) ,@(and (= rank 1) (not writing-p) '((%kind :character-string)))))
    ((char schar) '((%kind :character-string) (%kind :base-string)))
    (bit `((simple-array bit ,rank)))))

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
                                  `(truly-the index
                                              (+ (truly-the index
                                                            (* ,position (%dimension ,array ,axis)))
                                                 ,checked))
                                  checked))))
    position))

(defun access-form (name new array indices)
  "Reads an element as NAME does, or, if NEW is a list of a form, writes it."
  (let ((value (and new (list (gensym))))
        (subject (gensym))
        (variables (loop repeat (length indices) collect (gensym))))
    (and (<= 1 (length indices) (if (member name '(aref bit sbit)) 6 1))
         `(let ,(mapcar #'list (append value (list subject) variables)
                        (append new (list array) indices))
            ,(dispatch-on
              subject (likely-types name (length indices) new)
              `(progn
                 (the ,(accessor-type name) ,subject)
                 ,@(and (eq name 'aref) (null (rest indices)) `((the vector ,subject)))
                 ,(cond ((rest indices)
                         `(,(if new '%set-row-major-element '%row-major-element)
                           ,@value (the (array * ,(length indices)) ,subject)
                           ,(row-major-index subject variables)))
                        (new `(%set-element ,@value ,subject ,@variables 'vector-set))
                        (t `(%element ,subject ,@variables 'vector-ref)))))))))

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
  (once-only (sequence)
    (dispatch-on sequence '((simple-array * (*)) (%kind :vector-header)) `(%length ,sequence))))
