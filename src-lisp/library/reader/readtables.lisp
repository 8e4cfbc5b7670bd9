;;;; Looking at readtables and changing them.

(in-package "SB!IMPL")

(defvar *readtable*)

(defun set-character-entry (map character value)
  (if (< (char-code character) +direct-characters+)
      (setf (svref (character-map-direct map) (char-code character)) value)
      (let ((others (remove character (character-map-others map) :key #'car)))
        (setf (character-map-others map) (if value (acons character value others) others)))))

(defun copy-character-map (map)
  (let ((copy (make-character-map)))
    (flet ((copy-entry (entry)
             (if (typep entry 'character-map) (copy-character-map entry) entry)))
      (dotimes (code +direct-characters+)
        (setf (svref (character-map-direct copy) code)
              (copy-entry (svref (character-map-direct map) code))))
      (dolist (pair (character-map-others map) copy)
        (push (cons (car pair) (copy-entry (cdr pair))) (character-map-others copy))))))

(defun designated-readtable (designator)
  (the readtable (or designator *standard-readtable*)))

(defun check-readtable-mutable (readtable)
  (declare (type readtable readtable))
  (when (eq readtable *standard-readtable*)
    (error "The standard readtable cannot be changed.  Change a copy from COPY-READTABLE.")))

(defun copy-readtable (&optional (from *readtable*) to)
  "Copies the readtable FROM, or the standard one for NIL, into TO or a new readtable."
  (let ((from (designated-readtable from))
        (to (or to (%make-readtable))))
    (check-readtable-mutable to)
    (setf (%readtable-syntax to) (copy-character-map (%readtable-syntax from))
          (%readtable-macros to) (copy-character-map (%readtable-macros from))
          (%readtable-dispatch to) (copy-character-map (%readtable-dispatch from))
          (%readtable-case to) (%readtable-case from))
    to))

(defun readtable-case (readtable)
  "What READTABLE does to the case of letters that are not escaped."
  (%readtable-case readtable))

(defun (setf readtable-case) (case readtable)
  (check-readtable-mutable readtable)
  (setf (%readtable-case readtable) case))

(defun set-character-syntax (character readtable syntax &optional macro dispatch)
  (declare (type character character))
  (check-readtable-mutable readtable)
  (set-character-entry (%readtable-syntax readtable) character syntax)
  (set-character-entry (%readtable-macros readtable) character macro)
  (set-character-entry (%readtable-dispatch readtable) character dispatch)
  t)

(defun set-syntax-from-char (to-char from-char &optional (to-readtable *readtable*) from-readtable)
  "Gives TO-CHAR the syntax that FROM-CHAR has in FROM-READTABLE, by default the standard one."
  (let* ((from (designated-readtable from-readtable))
         (dispatch (character-entry (%readtable-dispatch from) from-char)))
    (set-character-syntax to-char to-readtable (character-syntax from-char from)
                          (character-entry (%readtable-macros from) from-char)
                          (and dispatch (copy-character-map dispatch)))))

(defun set-macro-character (character function &optional non-terminating-p (readtable *readtable*))
  "Has the reader call FUNCTION with the stream and CHARACTER when it meets CHARACTER."
  (declare (type (or function (and symbol (not null))) function))
  (let ((readtable (designated-readtable readtable)))
    ;; The table of sub-characters stays, for a function that wraps the one it replaces.
    (set-character-syntax character readtable (if non-terminating-p :non-terminating :terminating)
                          function (character-entry (%readtable-dispatch readtable) character))))

(defun get-macro-character (character &optional (readtable *readtable*))
  "The function of CHARACTER or NIL, and whether it is a non-terminating macro character."
  (let ((readtable (designated-readtable readtable)))
    (values (character-entry (%readtable-macros readtable) character)
            (eq (character-syntax character readtable) :non-terminating))))

(defun make-dispatch-macro-character (character &optional non-terminating-p (readtable *readtable*))
  "Makes CHARACTER dispatch on the character after it, as # does."
  (set-character-syntax character readtable (if non-terminating-p :non-terminating :terminating)
                        #'read-dispatch (make-character-map)))

(defun dispatch-map (character readtable)
  (or (character-entry (%readtable-dispatch readtable) character)
      (error "~S is not a dispatching macro character." character)))

(defun set-dispatch-macro-character (character sub-character function
                                     &optional (readtable *readtable*))
  "Has the reader call FUNCTION with the stream, SUB-CHARACTER and the number between the two."
  (declare (type (or function symbol) function))
  (check-readtable-mutable (designated-readtable readtable))
  (when (digit-char-p sub-character)
    (error "The digit ~S cannot be a sub-character." sub-character))
  (set-character-entry (dispatch-map character readtable) (char-upcase sub-character) function)
  t)

(defun get-dispatch-macro-character (character sub-character &optional (readtable *readtable*))
  "The function for SUB-CHARACTER after the dispatching CHARACTER, or NIL."
  (character-entry (dispatch-map character (designated-readtable readtable))
                   (char-upcase sub-character)))
