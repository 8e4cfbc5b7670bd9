;;;; What a readtable is, and the buffer in which the reader gathers a token.

(in-package "SB!IMPL")

(defconstant +direct-characters+ 128 "A readtable has vectors for the codes below this.")

(defstruct (character-map (:constructor make-character-map ()) (:copier nil) (:predicate nil))
  "A table from characters to anything, NIL by default."
  (direct (make-array +direct-characters+ :initial-element nil) :type simple-vector :read-only t)
  (others '() :type list))

(defstruct (readtable (:conc-name %readtable-) (:copier nil) (:predicate readtablep)
                      (:constructor %make-readtable ()))
  ;; NIL for a constituent, or :WHITESPACE, :TERMINATING, :NON-TERMINATING, :SINGLE-ESCAPE or
  ;; :MULTIPLE-ESCAPE.
  (syntax (make-character-map) :type character-map)
  (macros (make-character-map) :type character-map)
  (dispatch (make-character-map) :type character-map) ; a map for each dispatching character
  (case :upcase :type (member :upcase :downcase :preserve :invert)))

(declaim (inline character-entry character-syntax reader-whitespace-p))
(defun character-entry (map character)
  (declare (type character-map map) (type character character))
  (if (< (char-code character) +direct-characters+)
      (%vector-ref :simple-vector (character-map-direct map) (char-code character))
      (cdr (assoc character (character-map-others map)))))

(defun character-syntax (character readtable)
  (character-entry (%readtable-syntax readtable) character))

(defun reader-whitespace-p (character)
  (eq (character-syntax character *readtable*) :whitespace))

(defstruct (token (:constructor make-token ()) (:copier nil) (:predicate nil))
  (characters (make-character-buffer 48) :type character-buffer)
  (length 0 :type index)
  (escaped-p nil :type boolean)
  ;; The package markers: how many, where, and whether an escape came before or after them.
  (colons 0 :type index)
  (first-colon 0 :type index)
  (last-colon 0 :type index)
  (escaped-prefix-p nil :type boolean)
  (escaped-name-p nil :type boolean))

(defvar *token* nil "The buffer of the outermost call to READ, or NIL outside any.")
(defvar *reader-labels* nil "NIL, or a table of what #= has labelled during the outermost READ.")
(defvar *open-labels* nil "The outermost labels whose objects are being read, innermost first.")
(defconstant +reader-depth-limit+ 10000 "How deeply macro characters may nest.")
(defconstant +reader-fill-limit+ 16777216
  "How many elements one call to READ may make for #n(, #n* and #A.")
(declaim (type fixnum *reader-depth* *reader-filled*))
(defvar *reader-depth* 0)
(defvar *reader-filled* 0)
(defvar *backquote-depth* 0)
(defvar *standard-readtable* nil)
