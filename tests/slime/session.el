;;; session.el --- Works with Corten through SLIME, as a user does  -*- lexical-binding: t -*-

;; emacs --batch -l tests/slime/session.el, with the executable's name in $CORTEN.
;; It writes files in the current directory, and listens only on the loopback interface.

(require 'package)
(package-initialize)
(require 'ert)
(require 'slime)

(setq slime-lisp-implementations `((corten (,(getenv "CORTEN"))))
      slime-contribs '(slime-fancy)
      slime-load-failed-fasl 'always
      slime-kill-without-query-p t
      slime-repl-history-file "history")
(slime-setup)
;; In batch mode no window has contents, so there is nothing to scroll.
(advice-add 'slime--display-region :override #'ignore)

(defun await (what predicate)
  "Return the first true value of PREDICATE.  Only a hang makes this give up on WHAT."
  (let ((deadline (+ (float-time) 100)))
    (while (not (funcall predicate))
      (when (> (float-time) deadline)
        (error "No %s.\n%s" what (with-current-buffer "*inferior-lisp*" (buffer-string))))
      (accept-process-output nil 0.02))
    (funcall predicate)))

(defun await-text (buffer text)
  (await text (lambda ()
                (and (get-buffer buffer)
                     (with-current-buffer buffer (string-search text (buffer-string)))))))

(defun await-idle ()
  (await "reply" (lambda () (not (or (slime-rex-continuations) (sldb-get-default-buffer))))))

(defun enter (text)
  (with-current-buffer (slime-output-buffer)
    (goto-char (point-max))
    (insert text)
    (slime-repl-return)))

(defun current-text ()
  (list (line-number-at-pos) (thing-at-point 'sexp t)))

(defun compile-notes (command)
  "Call COMMAND, and return the severity, line and text of each mark in the current buffer."
  (setq slime-last-compilation-result nil)
  (save-current-buffer
    (funcall command)
    (await "compilation" (lambda () slime-last-compilation-result))
    (await-idle))
  (cl-loop for overlay in (cl-sort (overlays-in (point-min) (point-max)) #'< :key #'overlay-start)
           for note = (overlay-get overlay 'slime-note)
           when note
           collect (list (slime-note.severity note) (line-number-at-pos (overlay-start overlay))
                         (buffer-substring-no-properties (overlay-start overlay)
                                                         (overlay-end overlay)))))

(defun visit (name &rest lines)
  (find-file name)
  (insert (mapconcat #'identity lines "\n") "\n")
  (save-buffer))

(slime)
(await "connection" (lambda () (and (slime-connected-p) (slime-output-buffer t))))
(await-text (slime-output-buffer) "CL-USER>")
(cl-assert (equal (slime-lisp-implementation-type) "Corten"))
(visit "shapes.lisp"
       "(defclass shape () ((sides :initform 31 :reader sides)))"
       "(defmethod describe-shape ((shape shape)) (sides shape))"
       ""
       "(defun share-out (total &key (ways 0))"
       "  (declare (optimize (debug 2)))"
       "  (let ((doubled (* total 2)))"
       "    (list (/ doubled ways))))"
       "(defun spin () (write-line \"SPINNING\") (finish-output) (loop))"
       "(defmacro twice (form &optional (times 2)) `(when ,times (unless ,form (spin))))")
(cl-assert (null (compile-notes #'slime-compile-and-load-file)))

(ert-deftest evaluation ()
  (enter "(progn (princ (string-upcase \"printed λ\")) (* 1111 9))")
  (await-text (slime-output-buffer) "PRINTED Λ")
  (await-text (slime-output-buffer) "9999")
  (enter "(reverse (read-line))")
  (await "request for input"
         (lambda () (buffer-local-value 'slime-repl-read-mode (slime-output-buffer))))
  (enter "desserts")
  (await-text (slime-output-buffer) "\"stressed\""))

(ert-deftest notes-for-a-file ()
  (visit "notes.lisp" "(defun noted (width)" "  (list width" "        widht (lenght width)))")
  (should (equal (compile-notes #'slime-compile-file)
                 '((:warning 3 "widht") (:style-warning 3 "(lenght width)"))))
  (visit "unreadable.lisp" "(list)" "  (list nowhere:name)")
  (should (equal (compile-notes #'slime-compile-file) '((:read-error 2 "nowhere:name")))))

(ert-deftest notes-for-one-form ()
  (switch-to-buffer "unsaved")
  (lisp-mode)
  (insert ";; Above.\n\n(defun lone (a\n             spare)\n  a)")
  (should (equal (compile-notes #'slime-compile-defun) '((:style-warning 4 "spare"))))
  (slime-edit-definition "lone")
  (should (equal (list (buffer-name) (line-number-at-pos)) '("unsaved" 3))))

(ert-deftest completion ()
  (should (equal (slime-simple-completions "share-o") '("share-out")))
  (should (member "multiple-value-bind" (car (slime-eval '(swank:completions "m-v-b" "CL-USER")))))
  (should (assoc "with-open-file" (car (slime-fuzzy-completions "wopfi")))))

(ert-deftest argument-lists ()
  (dolist (case '(("share-out" . "(share-out ===> total <=== &key ways)")
                  ("twice" . "(twice ===> form <=== &optional (times 2))")
                  ("if" . "(if ===> test <=== then &optional else)")
                  ("describe-shape" . "(describe-shape ===> shape <===)")))
    (should (equal (car (slime-eval `(swank:autodoc '(,(car case) "" swank::%cursor-marker%))))
                   (cdr case)))))

(ert-deftest definitions ()
  (dolist (case '(("share-out" . 4) ("twice" . 9) ("shape" . 1) ("sides" . 1)
                  ("describe-shape" . 2)))
    (switch-to-buffer "*scratch*")
    (slime-edit-definition (car case))
    (should (equal (list (buffer-name) (line-number-at-pos)) (list "shapes.lisp" (cdr case)))))
  (should (string-search "DESCRIBE-SHAPE" (caar (slime-eval '(swank:xref :callers "sides"))))))

(ert-deftest descriptions ()
  (should (string-search "(IF 2" (slime-eval '(swank:swank-macroexpand-all "(twice x)"))))
  (should (string-search "SHARE-OUT" (slime-eval '(swank:describe-symbol "share-out"))))
  (should (slime-eval '(swank:apropos-list-for-emacs "share-out"))))

(ert-deftest inspector ()
  (slime-inspect "(list (make-instance 'shape))")
  (await-text "*slime-inspector*" "proper list")
  (with-current-buffer "*slime-inspector*"
    (goto-char (point-max))
    (search-backward "SHAPE")
    (slime-inspector-operate-on-point))
  (await-text "*slime-inspector*" "= 31")
  (dolist (form '("#'car" "#'print-object" "(find-class 'shape)" "'car" "*package*" "1.5"
                  "(make-hash-table)" "*standard-output*" "#p\"/a\"" "*readtable*"
                  "(first (sb-mop:class-direct-slots (find-class 'shape)))"))
    (should (plist-get (slime-eval `(swank:init-inspector ,form)) :content))))

(ert-deftest debugger ()
  (enter "(share-out 21)")
  (with-current-buffer (await "debugger" #'sldb-get-default-buffer)
    (await-text (current-buffer) "DIVISION-BY-ZERO")
    (goto-char (point-min))
    (search-forward "(SHARE-OUT 21 :WAYS 0)")
    (let ((frame (sldb-frame-number-at-point)))
      (sldb-toggle-details)
      (await-text (current-buffer) "DOUBLED = 42")
      (should (string-search "63" (slime-eval `(swank:eval-string-in-frame
                                                "(+ doubled total)" ,frame "CL-USER"))))
      (let ((location (slime-eval `(swank:frame-source-location ,frame))))
        (save-current-buffer
          (slime-goto-source-location location)
          (should (equal (current-text) '(7 "(/ doubled ways)"))))))
    (sldb-quit))
  (await-idle))

(ert-deftest break-and-continue ()
  (enter "(progn (break) (* 1111 8))")
  (with-current-buffer (await "debugger" #'sldb-get-default-buffer)
    (sldb-continue))
  (await-text (slime-output-buffer) "8888")
  (await-idle))

(ert-deftest interrupting ()
  (enter "(spin)")
  (await-text (slime-output-buffer) "SPINNING")
  (with-current-buffer (slime-output-buffer) (slime-interrupt))
  (with-current-buffer (await "debugger" #'sldb-get-default-buffer)
    (await-text (current-buffer) "0: (SPIN)")
    (sldb-quit))
  (await-idle)
  (enter "(* 1111 7)")
  (await-text (slime-output-buffer) "7777"))

(let ((statistics (ert-run-tests-batch t))
      (lisp (slime-inferior-process)))
  (slime-eval-async '(swank:quit-lisp))
  (await "exit" (lambda () (not (process-live-p lisp))))
  (kill-emacs (min 1 (ert-stats-completed-unexpected statistics))))

;;; session.el ends here
