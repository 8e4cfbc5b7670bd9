;;;; READ, on text like source code and data.

(in-package #:corten-bench)

(defparameter *text*
  "(defun area (shape &key (scale 1.5) (units :metres)) ; a comment
     \"The area of a shape.\"
     (cond ((circlep shape) (* 3.14159d0 (expt (radius shape) 2) scale))
           ((member units '(:feet :yards)) (error \"No such units: ~S\" units))
           (t (reduce #'+ #(1 22 333 4444 -55555 2/3) :key #'cl:abs :initial-value #xFF))))
   (:id 1048576 :name \"Weathering steel\" :grade #\\A :tags (alloy copper . more) :mass 7.85e3)")

(defun count-atoms (tree)
  (if (consp tree) (+ (count-atoms (car tree)) (count-atoms (cdr tree))) 1))

(defun run ()
  (let ((*package* (find-package '#:corten-bench)))
    (loop repeat 10000
          sum (with-input-from-string (in *text*)
                (loop for form = (read in nil) while form sum (count-atoms form))))))

(defparameter *expected* 690000)
