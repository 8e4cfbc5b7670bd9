;;;; Putting machine code into the running Lisp, for COMPILE and for the loader.
;;;;
;;;; Code is position independent and does not move, so installing it is a copy.  All function
;;;; objects for one offset are the same object, which keeps a local function EQ to itself.

(in-package "SB!FASL")

(define-exports #:sb!fasl #:install-code-unit)
(define-exports #:sb!kernel #:copy-function)

(defmacro code-constant (name)
  "A fact of the layout, as a constant."
  (ecase name
    (:fixed-words (kind-fixed-words (find-kind :code)))
    (:tag (pointer-tag (kind-tag (find-kind :code))))))

(defun instructions-address (code)
  (%word+ (%word- (%object-bits code) (code-constant :tag)) (* (%header-extra code) +word-bytes+)))

(defun install-instructions (address length entry debug-info constants)
  "Makes a code object of the LENGTH bytes at ADDRESS, and returns the function at ENTRY.
CONSTANTS is a list of objects and entry references."
  (declare (type (unsigned-byte 32) length entry) (type index address))
  (let* ((boxed-words (logand (+ (code-constant :fixed-words) (length constants) 1) -2))
         (code (%runtime-call :allocate-code boxed-words length))
         (functions '()))
    (unless (typep code '(%kind :code))
      (error 'heap-exhausted))
    (let ((instructions (instructions-address code)))
      (%runtime-call :copy-memory instructions address length)
      (setf (%code-debug-info code) debug-info)
      (%runtime-call :announce-code code)
      (flet ((function-at (offset)
               (or (cdr (assoc offset functions))
                   (let ((function (%make-object :function (%word+ instructions offset))))
                     (push (cons offset function) functions)
                     function))))
        (let ((index 0))
          (declare (type (unsigned-byte 32) index))
          (dolist (constant constants)
            (setf (%tail-ref :code code index)
                  (if (entry-reference-p constant)
                      (function-at (entry-reference-offset constant))
                      constant))
            (incf index)))
        (prog1 (function-at entry)
          (%keep-alive code))))))

(defun install-code (octets start length entry debug-info constants)
  "The same, for instructions from START in OCTETS."
  (declare (type (simple-array (unsigned-byte 8) (*)) octets) (type (unsigned-byte 40) start))
  (sb!sys:with-pinned-objects (octets)
    (install-instructions (+ (%vector-address octets) start) length entry debug-info constants)))

(declaim (ftype (function (function) (values function &optional)) copy-function))
(defun copy-function (function)
  "A function with its own copy of the code of FUNCTION, which captures nothing."
  (let* ((code (%runtime-call :code-containing (%function-entry function)))
         (count (- (%header-extra code) (code-constant :fixed-words))))
    (sb!sys:with-pinned-objects (code)
      (install-instructions (instructions-address code)
                            (* (- (%tail-length :code code) count) +word-bytes+)
                            (- (%function-entry function) (instructions-address code))
                            (%code-debug-info code)
                            (loop for index below count collect (%tail-ref :code code index))))))

(defun simple-octets (vector)
  (if (typep vector '(simple-array (unsigned-byte 8) (*)))
      vector
      (replace (make-array (length vector) :element-type '(unsigned-byte 8)) vector)))

(defun resolve-placeholder (object)
  (typecase object
    (layout-reference
     (let ((name (layout-reference-name object)))
       (or (find-layout name)
           (ensure-layout name (structure-parent name) (structure-shape name)))))
    (octets (simple-octets (octets-vector object)))
    (code-unit (install-code-unit object))
    (load-time-cell (%make-object :cell nil))
    (t object)))

(declaim (ftype (function (code-unit) (values function &optional)) install-code-unit))
(defun install-code-unit (unit)
  "Puts UNIT into the running Lisp, and returns its function."
  (let ((bytes (simple-octets (code-unit-bytes unit)))
        (debug-info (code-unit-debug-info unit)))
    (install-code bytes 0 (length bytes) (code-unit-entry unit)
                  (and debug-info (map 'simple-vector #'resolve-placeholder debug-info))
                  (mapcar #'resolve-placeholder (code-unit-constants unit)))))
