;;;; Guessing what a misspelt name should have been.
;;;;
;;;; Names are compared by their optimal string alignment distance: how many characters must be
;;;; inserted, dropped, changed or swapped with a neighbour.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:closest-name #:suggested-name)

(defun edit-distance (a b)
  (declare (type simple-string a b))
  (flet ((row () (make-array (1+ (length b)) :element-type 'fixnum)))
    (let ((older (row)) (old (row)) (new (row)))
      (dotimes (j (1+ (length b)))
        (setf (aref old j) j))
      (dotimes (i (length a) (aref old (length b)))
        (setf (aref new 0) (1+ i))
        (dotimes (j (length b))
          (setf (aref new (1+ j))
                (min (1+ (aref new j))
                     (1+ (aref old (1+ j)))
                     (cond ((char= (char a i) (char b j)) (aref old j))
                           ((and (> i 0) (> j 0) (char= (char a i) (char b (1- j)))
                                 (char= (char a (1- i)) (char b j)))
                            (1+ (aref older (1- j))))
                           (t (1+ (aref old j)))))))
        (rotatef older old new)))))

(defun misspelling-distance (name other)
  "How far the string NAME is from OTHER, or NIL if it is too far to be a slip."
  (let ((allowed (cond ((<= 6 (length name) 100) 2)
                       ((<= 4 (max (length name) (length other)) 7) 1)
                       ;; In a shorter name, only a swap is likely to be a slip.
                       ((and (= (length name) 3) (every (lambda (c) (find c name)) other)
                             (every (lambda (c) (find c other)) name))
                        1)
                       (t 0))))
    (cond ((> (abs (- (length name) (length other))) 2) nil)
          ((let ((bare (string-trim "*+" name)))
             (and (plusp (length bare)) (string-equal bare (string-trim "*+" other))))
           0)
          ((plusp allowed) (let ((distance (edit-distance name other)))
                             (and (<= distance allowed) distance))))))

(declaim (ftype (function (t list) (values t &optional)) closest-name))
(defun closest-name (name candidates)
  "The string designator among CANDIDATES that NAME most likely stands for, or NIL."
  (let ((best nil) (least nil) (text (coerce (string name) 'simple-string)))
    (dolist (candidate candidates best)
      (let ((distance (and (not (eq candidate name))
                           (misspelling-distance text (string candidate)))))
        (when (and distance (or (null least) (< distance least)
                                (and (= distance least) (string< candidate best))))
          (setq best candidate least distance))))))

(defun name-has-meaning-p (kind symbol)
  (ecase kind
    (:variable (or (boundp symbol) (info symbol :variable-kind)))
    (:function (or (fboundp symbol) (info symbol :defined)))
    (:setf (or (fboundp (list 'setf symbol)) (info (list 'setf symbol) :defined)))
    (:type (type-name-defined-p symbol))
    (:class (info symbol :class))))

(defun exported-namesake (kind symbol)
  "Another symbol of SYMBOL's name that has a meaning and is exported for programs to use."
  (dolist (package (list-all-packages))
    (multiple-value-bind (other status) (find-symbol (symbol-name symbol) package)
      (when (and (eq status :external) (not (eq other symbol)) (not (keywordp other))
                 (name-has-meaning-p kind other)
                 (not (eq (symbol-package other) (symbol-package 'info))))
        (return other)))))

(declaim (ftype (function (symbol t &optional list) (values t &optional)) suggested-name))
(defun suggested-name (kind name &optional locals)
  "What the undefined NAME of a :VARIABLE, :FUNCTION, :TYPE or :CLASS may stand for, or NIL."
  (cond ((and (consp name) (function-name-p name))
         (let ((symbol (suggested-name :setf (second name))))
           (and symbol (list 'setf symbol))))
        ((and (symbolp name) (symbol-package name))
         (or (closest-name name locals)
             (exported-namesake kind name)
             (let ((candidates '()))
               (do-symbols (symbol (symbol-package name) (closest-name name candidates))
                 (when (and (<= -2 (- (length (string symbol)) (length (string name))) 2)
                            (name-has-meaning-p kind symbol))
                   (push symbol candidates))))))))
