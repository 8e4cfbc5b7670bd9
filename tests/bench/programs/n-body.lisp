;;;; Typed floats in structures: bodies that move under one another's gravity.

(in-package #:corten-bench)

(defstruct body
  (x 0d0 :type double-float) (y 0d0 :type double-float) (z 0d0 :type double-float)
  (vx 0d0 :type double-float) (vy 0d0 :type double-float) (vz 0d0 :type double-float)
  (mass 0d0 :type double-float))

(defun advance (bodies step)
  (declare (type simple-vector bodies) (type double-float step))
  (dotimes (i (length bodies))
    (let ((a (svref bodies i)))
      (loop for j from (1+ i) below (length bodies)
            do (let* ((b (svref bodies j))
                      (dx (- (body-x a) (body-x b)))
                      (dy (- (body-y a) (body-y b)))
                      (dz (- (body-z a) (body-z b)))
                      (square (+ (* dx dx) (* dy dy) (* dz dz)))
                      (scale (/ step (* square (sqrt (the (double-float 0d0) square)))))
                      (pull (* (body-mass b) scale))
                      (push (* (body-mass a) scale)))
                 (decf (body-vx a) (* dx pull))
                 (decf (body-vy a) (* dy pull))
                 (decf (body-vz a) (* dz pull))
                 (incf (body-vx b) (* dx push))
                 (incf (body-vy b) (* dy push))
                 (incf (body-vz b) (* dz push))))))
  (loop for body across bodies
        do (incf (body-x body) (* step (body-vx body)))
           (incf (body-y body) (* step (body-vy body)))
           (incf (body-z body) (* step (body-vz body)))))

(defun planet (number)
  (let ((radius (float (* number number) 1d0)))
    (make-body :x radius :z (/ radius 50) :vy (/ 1d0 number) :mass 1d-5)))

(defun run ()
  (let ((bodies (vector (make-body :mass 1d0) (planet 1) (planet 2) (planet 3) (planet 4))))
    (dotimes (round 1500000)
      (advance bodies 1d-3))
    (round (* 1d6 (loop for body across bodies sum (abs (body-x body)))))))

(defparameter *expected* 9539909)
