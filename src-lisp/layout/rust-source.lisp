;;;; The layout, written as Rust source for the runtime and genesis.
;;;;
;;;; The text must be the same from every host, so it is made from strings and digits alone and the
;;;; host's printer is never asked.  The crate in runtime/layout defines the types that it uses.

(in-package "SB!KERNEL")

(define-exports #:sb!kernel #:write-rust-layout)

(defvar *rust-stream* nil "Where the Rust source goes.")

(defun write-rust-integer (integer)
  (multiple-value-bind (tens units) (floor integer 10)
    (when (plusp tens)
      (write-rust-integer tens))
    (write-char (char "0123456789" units) *rust-stream*)))

(defun rust-line (&rest parts)
  "Writes one line of PARTS: strings, natural numbers and lists of parts."
  (labels ((write-part (part)
             (etypecase part
               (list (mapc #'write-part part))
               (string (write-string part *rust-stream*))
               (integer (write-rust-integer part)))))
    (write-part parts)
    (terpri *rust-stream*)))

(defun rust-constant-name (symbol)
  (substitute #\_ #\- (string-trim "+*" (symbol-name symbol))))

(defun rust-item-name (symbol)
  (string-downcase (rust-constant-name symbol)))

(defun rust-variant-name (symbol)
  (let ((previous #\-) (characters '()))
    (dolist (character (coerce (symbol-name symbol) 'list) (coerce (nreverse characters) 'string))
      (unless (char= character #\-)
        (push (if (char= previous #\-) character (char-downcase character)) characters))
      (setf previous character))))

(defun rust-string (symbol)
  (list "\"" (string-downcase (symbol-name symbol)) "\""))

(defun write-rust-constant (symbol type value)
  (rust-line "pub const " (rust-constant-name symbol) ": " type " = " value ";"))

(defun write-rust-module (name type symbols value-function)
  "Writes a module with a constant for each of SYMBOLS."
  (rust-line "pub mod " name " {")
  (dolist (symbol symbols)
    (write-rust-constant symbol type (funcall value-function symbol)))
  (rust-line "}"))

(defun write-rust-enumeration (name symbols)
  "Writes an enumeration whose discriminants are the positions in SYMBOLS."
  (rust-line "#[derive(Clone, Copy, Debug, PartialEq, Eq)]")
  (rust-line "pub enum " name " {")
  (dolist (symbol symbols)
    (rust-line (rust-variant-name symbol) ","))
  (rust-line "}")
  (rust-line "impl " name " {")
  (rust-line "pub const ALL: &[Self] = &[")
  (dolist (symbol symbols)
    (rust-line "Self::" (rust-variant-name symbol) ","))
  (rust-line "];")
  (rust-line "pub fn name(self) -> &'static str { match self {")
  (dolist (symbol symbols)
    (rust-line "Self::" (rust-variant-name symbol) " => " (rust-string symbol) ","))
  (rust-line "} }")
  (rust-line "}"))

(defmacro write-rust-constants (type &rest names)
  `(progn ,@(mapcar (lambda (name) `(write-rust-constant ',name ,type ,name)) names)))

(defun write-rust-numbers ()
  (write-rust-constants "u64" +word-bytes+ +object-alignment+ +pointer-tag-mask+ +image-base+
                        +layout-ancestors+ +instance-raw-slot-limit+ +symbol-setf-flag+
                        +symbol-constant-flag+ +register-arguments+ +thread-value-words+
                        +argument-buffer-words+ +event-interrupt+ +event-terminate+
                        +event-finalize+ +save-executable+ +save-runtime-options+
                        +stack-reserve-bytes+ +event-call+ +thread-running+ +thread-foreign+
                        +thread-held+ +thread-waiting+)
  (write-rust-constants "u64" +callback-limit+ +callback-float-word+ +callback-stack-word+)
  (write-rust-constants "u32" +fixnum-shift+ +card-shift+ +header-size-shift+ +header-size-bits+
                        +header-extra-shift+ +character-shift+ +marker-shift+ +single-float-shift+
                        +weak-elements+ +weak-key+ +weak-value+ +weak-key-and-value+
                        +weak-key-or-value+ +weak-culled+ +scratch-vector+
                        sb!fasl::+fasl-version+)
  (write-rust-module "tag" "u64" (mapcar #'car *pointer-tags*) #'pointer-tag)
  (write-rust-module "code" "u8" (mapcar #'kind-name (remove nil *kinds* :key #'kind-code))
                     #'type-code)
  (write-rust-module "marker" "u64" *markers* #'marker-word))

(defun write-rust-slots ()
  (rust-line "/// Word indexes within objects. `TAIL` is the first word after the slots.")
  (rust-line "pub mod slot {")
  (dolist (kind *kinds*)
    (when (or (kind-slots kind) (kind-tail kind))
      (write-rust-module (rust-item-name (kind-name kind)) "u64"
                         (append (mapcar #'slot-name (kind-slots kind)) '(:tail))
                         (lambda (slot)
                           (if (eq slot :tail)
                               (kind-fixed-words kind)
                               (slot-index (kind-name kind) slot))))))
  (rust-line "}"))

(defun write-rust-kind (kind)
  (rust-line "Kind { name: " (rust-string (kind-name kind))
             ", tag: " (let ((tag (assoc (kind-tag kind) *pointer-tags*)))
                         (if tag (list "Some(" (cdr tag) ")") "None"))
             ", code: " (if (kind-code kind) (list "Some(" (kind-code kind) ")") "None")
             ", tail: Tail::" (if (kind-tail kind) (rust-variant-name (kind-tail kind)) "None")
             ", element_bits: " (kind-element-bits kind)
             ", boxed_elements: " (if (eq (kind-element-type kind) t) "true" "false")
             ", slots: &[")
  (dolist (slot (kind-slots kind))
    (rust-line "Slot { name: " (rust-string (slot-name slot))
               ", storage: Storage::" (rust-variant-name (slot-storage slot)) " },"))
  (rust-line "] },"))

(defun write-rust-statics ()
  (write-rust-constant :nil-word "u64" (nil-word))
  (write-rust-constant :static-symbol-bytes "u64" (static-symbol-bytes))
  (rust-line "/// The tagged addresses of the static symbols. `NIL` is that of NIL's record.")
  (write-rust-module "statics" "u64" *static-symbols* #'static-symbol-word)
  (rust-line "/// The package, name and tagged address of each static symbol.")
  (rust-line "pub const STATIC_SYMBOLS: &[(&str, &str, u64)] = &[")
  (dolist (symbol *static-symbols*)
    (rust-line "(\"" (if (member symbol '(nil t)) "COMMON-LISP" "SB!KERNEL") "\", \""
               (symbol-name symbol) "\", " (static-symbol-word symbol) "),"))
  (rust-line "];")
  (rust-line "/// Byte offsets within a thread's block.")
  (write-rust-module "thread" "u64" *thread-slots* #'thread-slot-offset)
  (write-rust-constant :thread-values-offset "u64" (thread-values-offset))
  (write-rust-constant :argument-buffer-offset "u64" (argument-buffer-offset)))

(defun rust-type (type)
  (ecase type
    (:word "u64") (:signed "i64") (:object "$crate::Word") (:double "f64") (:single "f32")
    (:void "()")))

(defun write-rust-linkage ()
  (rust-line "/// The addresses of the entry points, which must be in scope, in linkage order.")
  (rust-line "#[macro_export]")
  (rust-line "macro_rules! linkage_table { () => { [")
  (dolist (entry *entry-points*)
    (rust-line (rust-item-name (entry-point-name entry)) " as unsafe extern \"C\" fn("
               (mapcar (lambda (type) (list (rust-type type) ", ")) (entry-point-arguments entry))
               ") -> " (rust-type (entry-point-result entry)) " as usize,"))
  (rust-line "] } }"))

(defun write-rust-layout (stream)
  "Writes to STREAM all that the runtime and genesis need to know of the layout."
  (let ((*rust-stream* stream))
    (rust-line "// Written by src-lisp/layout/rust-source.lisp.")
    (write-rust-numbers)
    (write-rust-slots)
    (rust-line "pub const KINDS: &[Kind] = &[")
    (mapc #'write-rust-kind *kinds*)
    (rust-line "];")
    (write-rust-statics)
    (write-rust-linkage)
    (write-rust-enumeration "EntryPoint" (mapcar #'entry-point-name *entry-points*))
    (write-rust-enumeration "HeapStatistic" *heap-statistics*)
    (write-rust-enumeration "FaslOperation" (mapcar #'first sb!fasl::*fasl-operations*))
    (values)))
