;;;; Target-2: what the cold core runs to become the finished Lisp.
;;;;
;;;; One process compiles and loads the warm sources.  A second, fresh one loads only their FASLs
;;;; and saves itself, so that nothing which compiling left behind reaches the image.  This file can
;;;; use only what the cold core has, and it removes its own package before the save.

(make-package "CORTEN-WARM" :use '("COMMON-LISP"))
(in-package "CORTEN-WARM")
(export '(compile-sources save-executable))

(defun warm-entries ()
  (with-open-file (stream "src-lisp/build-order.lisp")
    (remove-if-not (lambda (entry) (member :warm entry)) (read stream))))

(defun entry-fasl (entry output)
  (merge-pathnames (concatenate 'string "warm/" (first entry) ".fasl") (truename output)))

(defun show-progress (entry entries)
  (format t "~&; [~A/~A] ~A~%" (1+ (position entry entries)) (length entries) (first entry))
  (finish-output))

(defun fail (subject problem)
  (format t "~&; ~A ~A.~%; stage failed~%" subject problem)
  (finish-output)
  (sb-ext:exit :code 1))

(defun compile-entry (entry output)
  "Compiles one source, under a name that depends on neither the checkout's place nor OUTPUT."
  (let* ((fasl (ensure-directories-exist (entry-fasl entry output)))
         (generated (member :generated entry))
         (name (if generated
                   (concatenate 'string "generated/" (file-namestring (first entry)) ".lisp")
                   (concatenate 'string "src-lisp/" (first entry) ".lisp")))
         (*default-pathname-defaults*
           (if generated (truename output) *default-pathname-defaults*)))
    (multiple-value-bind (written warnings-p failure-p)
        (compile-file name :output-file fasl :verbose nil :print nil)
      (when (or (null written) warnings-p failure-p)
        (fail name "did not compile cleanly")))
    fasl))

(defun compile-sources (output)
  "Compiles and loads each warm source, leaving its FASL under OUTPUT.  Any warning fails."
  (let ((entries (warm-entries)) (ending nil) (warned nil))
    (handler-bind ((warning (lambda (condition)
                              (declare (ignore condition))
                              (when ending
                                (setq warned t)))))
      (with-compilation-unit ()
        (dolist (entry entries)
          (show-progress entry entries)
          (load (compile-entry entry output)))
        (setq ending t)))
    (when warned
      (fail "The warm sources" "use names that nothing defines"))))

(defun save-executable (output)
  "Loads the warm FASLs under OUTPUT, and saves the executable there."
  (let ((entries (warm-entries))
        (identity sb-fasl:*build-identity*))
    (dolist (entry entries)
      (show-progress entry entries)
      (let* ((fasl (entry-fasl entry output))
             (octets (sb-kernel:read-file-octets fasl)))
        (load fasl)
        ;; A user's FASL holds expansions of warm macros, so it belongs to these FASLs too.
        (setq identity (mod (+ (* identity 4294967311)
                               (sb-fasl:fasl-checksum octets (length octets)))
                            (1- (ash 1 61))))))
    (setq sb-fasl:*build-identity* identity))
  (delete-package "CORTEN-WARM")
  ;; A warm source defines this, so its name is not yet exported when this file is read.
  (funcall (find-symbol "SAVE-LISP-AND-DIE" "SB-EXT")
           (concatenate 'string output "corten") :executable t))
