;;;; Package locks and local nicknames.

(in-package "CORTEN-TEST")

(defmacro with-locked-package ((package own) &body body)
  "Binds PACKAGE to a new locked package that exports the function OWN."
  `(let* ((,package (make-package "TEST-LOCKED" :use '()))
          (,own (intern "OWN" ,package)))
     (export ,own ,package)
     (setf (fdefinition ,own) #'identity)
     (sb-ext:lock-package ,package)
     (unwind-protect (progn ,@body)
       (sb-ext:without-package-locks (delete-package ,package)))))

(defun violates-p (form)
  (handler-case (progn (eval form) nil)
    (sb-ext:package-lock-violation () t)))

(deftest locks.at-the-start
    (mapcar #'sb-ext:package-locked-p '("CL" "SB-EXT" "SB-IMPL" "CL-USER" "KEYWORD"))
  (t t t nil nil))

(deftest locks.refuse-package-changes
    (with-locked-package (p own)
      (values (remove-if #'violates-p
                         `((intern "NEW" ,p) (read-from-string "test-locked::new") (import 'car ,p)
                           (unintern ',own ,p) (unexport ',own ,p) (shadow "NEW" ,p)
                           (shadowing-import 'car ,p) (use-package "CL" ,p) (delete-package ,p)
                           (rename-package ,p "TEST-OTHER") (defpackage "TEST-LOCKED" (:export "X"))
                           (sb-ext:add-package-local-nickname "C" "CL" ,p)))
              (loop for symbol being the symbols of p count t)))
  nil 1)

(deftest locks.allow-what-changes-nothing
    (with-locked-package (p own)
      (some #'violates-p `((intern "OWN" ,p) (import ',own ,p) (export ',own ,p) (unintern 'car ,p)
                           (unuse-package "CL" ,p) (defpackage "TEST-LOCKED" (:export "OWN"))
                           (defvar *print-base*))))
  nil)

(deftest locks.refuse-definitions
    (with-locked-package (p own)
      (values (remove-if #'violates-p
                         `((defun ,own ()) (defun (setf ,own) (x) x) (defmacro ,own ())
                           (fmakunbound ',own) (define-compiler-macro ,own ()) (defsetf ,own set)
                           (defvar ,own) (defconstant ,own 1) (define-symbol-macro ,own 1)
                           (deftype ,own () t) (defstruct ,own) (define-condition ,own () ())
                           (declaim (ftype function ,own)) (declaim (declaration ,own))
                           (macrolet ((,own ())) 1) (defun when ()) (defun car (x) x)))
              (funcall own 5) (when t (car '(6)))))
  nil 5 6)

(deftest locks.local-functions
    (flet ((fails-p (form) (nth-value 2 (compile nil `(lambda () ,form)))))
      (list (fails-p '(flet ((list () 1)) (list)))
            (fails-p '(flet ((pi () 1)) (pi)))
            (fails-p '(locally (declare (sb-ext:disable-package-locks list))
                       (flet ((list () 1)) (list))))))
  (t nil nil))

(deftest locks.ways-around
    (with-locked-package (p own)
      (flet ((by-restart (name symbol-name)
               (handler-bind ((sb-ext:package-lock-violation
                                (lambda (c) (invoke-restart (find-restart name c)))))
                 (intern symbol-name p))
               (sb-ext:package-locked-p p)))
        (list (let ((*package* p)) (violates-p `(intern "A" ,p)))
              (sb-ext:without-package-locks (violates-p `(intern "B" ,p)))
              (sb-ext:with-unlocked-packages ("TEST-LOCKED") (violates-p `(intern "C" ,p)))
              (by-restart 'continue "D") (by-restart :unlock-package "E")
              (loop for symbol being the symbols of p count t))))
  (nil nil nil t nil 6))

(deftest locks.defpackage-options
    (unwind-protect
         (progn (eval '(defpackage "TEST-OWNER" (:use) (:lock t)))
                (eval '(defpackage "TEST-OWNER" (:use) (:export "X") (:lock t)))
                (eval '(defpackage "TEST-FRIEND" (:use) (:implement "TEST-FRIEND" "TEST-OWNER")))
                (list (violates-p '(intern "Y" "TEST-OWNER"))
                      (let ((*package* (find-package "TEST-FRIEND")))
                        (violates-p '(intern "Y" "TEST-OWNER")))))
      (sb-ext:without-package-locks (mapc #'delete-package '("TEST-FRIEND" "TEST-OWNER"))))
  (t nil))

(deftest local-nicknames.read-print-and-vanish
    (let ((user (make-package "TEST-NICKNAMING" :use '("CL")))
          (far (make-package "TEST-FAR-AWAY" :use '())))
      (sb-ext:add-package-local-nickname "FAR" far user)
      (unwind-protect
           (let* ((outside (find-package "FAR"))
                  (*package* user)
                  (symbol (read-from-string "far::x")))
             (values outside (eq (symbol-package symbol) far) (prin1-to-string symbol)
                     (equal (sb-ext:package-locally-nicknamed-by-list far) (list user))
                     (progn (delete-package far) (sb-ext:package-local-nicknames user))))
        (delete-package user)))
  nil t "FAR::X" t nil)
