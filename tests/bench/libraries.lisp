;;;; Times libraries that others wrote, as ASDF finds them: compiling, loading and running.
;;;; One that is not installed is left out.

(in-package #:corten-bench)

(handler-case (require :asdf)
  (error ()
    (format t "~&missing asdf~%")
    (sb-ext:exit)))

(defun source-files (system)
  (mapcar #'asdf:component-pathname
          (remove-if-not (lambda (component) (typep component 'asdf:cl-source-file))
                         (asdf:required-components system :other-systems nil))))

(defun build (system)
  "Compiles and loads each file in turn.  Returns the time spent compiling, and the FASLs."
  (let ((*package* (find-package '#:common-lisp-user)))
    (quietly
      (with-compilation-unit ()
        (loop for source in (source-files system)
              for number from 0
              for fasl = (scratch-file (format nil "~A-~D.fasl" system number))
              sum (microseconds (lambda () (compile-file source :output-file fasl))) into total
              collect fasl into fasls
              do (load fasl)
              finally (return (values total fasls)))))))

(defun installed-p (system)
  (or (quietly (asdf:find-system system nil))
      (format t "~&missing ~A~%" system)))

(defun fasl-list (system)
  (scratch-file (format nil "~A.list" system)))

(defun measure-compiling (system)
  (multiple-value-bind (microseconds fasls) (build system)
    (report (format nil "compile-~A" system) microseconds)
    (with-open-file (out (fasl-list system) :direction :output :if-exists :supersede)
      (dolist (fasl fasls)
        (write-line (namestring fasl) out)))))

(defun measure-loading (system)
  (let ((fasls (uiop:read-file-lines (fasl-list system))))
    (measure (format nil "load-~A" system) (lambda () (every #'load fasls)) t)))

(defun measure-flexi-streams ()
  (quietly (asdf:load-system "flexi-streams-test"))
  (progv (list (uiop:find-symbol* '#:*tmp-dir* '#:flexi-streams-test)) (list *scratch*)
    (measure "flexi-streams-tests"
             (lambda () (uiop:symbol-call '#:flexi-streams-test '#:run-all-tests))
             t)))

(defun measure-libraries (step)
  "Each STEP needs a fresh Lisp, and :LOAD needs the FASLs of :COMPILE."
  (asdf:initialize-output-translations
   `(:output-translations (t (,*scratch* :**/ :*.*.*)) :ignore-inherited-configuration))
  (let ((systems (remove-if-not #'installed-p '("alexandria" "cl-ppcre" "iterate"))))
    (ecase step
      (:compile (mapc #'measure-compiling systems))
      (:load (mapc #'measure-loading systems)
       (when (find-package '#:cl-ppcre)
         (measure-program "tests/bench/cl-ppcre-matching.lisp")))
      (:test (when (installed-p "flexi-streams")
               (measure-flexi-streams))))))
