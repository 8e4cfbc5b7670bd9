;;;; DESCRIBE, which prints an object and then a labelled line for each fact about it.

(in-package "SB!IMPL")

(define-exports #:sb!impl #:describe-facts)

(defun describe-line (stream label control &rest arguments)
  (format stream "~&  ~A: " label)
  (apply #'format-briefly stream control arguments)
  (terpri stream))

(defun describe-documentation (stream object doc-type)
  (let ((string (documentation object doc-type)))
    (when string
      (describe-line stream "Documentation" "~A" string))))

(defun describe-function-facts (function stream)
  (multiple-value-bind (lambda-list known file line) (function-description function)
    (when known
      (describe-line stream "Lambda list" "~:S" lambda-list))
    (when file
      (describe-line stream "Source" "~A~@[:~D~]" file line))))

(defun describe-function-name (name stream)
  (when (fboundp name)
    (let ((kind (cond ((consp name) "function")
                      ((special-operator-p name) "special operator")
                      ((macro-function name) "macro")
                      (t "function"))))
      (format stream "~&~S names a ~A.~%" name kind)
      (when (string= kind "function")
        (describe-function-facts (fdefinition name) stream))
      (when (info name :function-type)
        (describe-line stream "Declared type" "~S" (info name :function-type)))
      (describe-documentation stream name 'function))))

(defun describe-symbol-facts (symbol stream)
  (let ((package (symbol-package symbol)))
    (if package
        (describe-line stream "Package" "~A (~(~A~))" (package-name package)
                       (nth-value 1 (find-symbol (symbol-name symbol) package)))
        (describe-line stream "Package" "none")))
  (when (symbol-plist symbol)
    (describe-line stream "Properties" "~S" (symbol-plist symbol)))
  (let ((kind (info symbol :variable-kind)))
    (when (or kind (boundp symbol))
      (format stream "~&~S names ~A.~%" symbol
              (cond ((eq kind :macro) "a symbol macro")
                    ((constantp symbol) "a constant")
                    ((eq kind :special) "a special variable")
                    (t "a variable")))
      (cond ((eq kind :macro) (describe-line stream "Expansion" "~S" (macroexpand-1 symbol)))
            ((boundp symbol) (describe-line stream "Value" "~S" (symbol-value symbol))))
      (describe-documentation stream symbol 'variable)))
  (describe-function-name symbol stream)
  (describe-function-name (list 'setf symbol) stream)
  (let ((kind (cond ((info symbol :condition) "a condition type")
                    ((structure-depth symbol) "a structure")
                    ((or (standard-type-name-p symbol) (info symbol :type-expander)) "a type"))))
    (when kind
      (format stream "~&~S names ~A.~%" symbol kind)
      (describe-documentation stream symbol 'type))))

(defun describe-facts (object stream)
  "Writes to STREAM what DESCRIBE says about OBJECT."
  (format-briefly stream "~&~S~%" object)
  (describe-line stream "Type" "~S" (type-of object))
  (flet ((line (label value) (describe-line stream label "~S" value))
         (slots (alist)
           (loop for (name . value) in alist
                 do (describe-line stream name "~S" value))))
    (typecase object
      (symbol (describe-symbol-facts object stream))
      (integer (describe-line stream "In hexadecimal" "~X" object))
      (character (line "Code" (char-code object)))
      (function (describe-function-facts object stream)
                (describe-documentation stream object t))
      (array (line "Element type" (array-element-type object))
             (line "Dimensions" (array-dimensions object))
             (when (array-has-fill-pointer-p object)
               (line "Fill pointer" (fill-pointer object)))
             (line "Adjustable" (adjustable-array-p object)))
      (hash-table (line "Test" (hash-table-test object))
                  (line "Entries" (hash-table-count object)))
      (package (when (package-name object)
                 (line "Nicknames" (package-nicknames object))
                 (line "Uses" (mapcar #'package-name (package-use-list object)))
                 (line "Exports" (loop for nil being the external-symbols of object count t)))
               (describe-documentation stream object t))
      (condition (describe-line stream "Report" "~A" object)
                 (slots (condition-slot-values object)))
      (structure-object (slots (structure-slot-values object))))))

(defun describe (object &optional (stream *standard-output*))
  "Prints what is known about OBJECT."
  (describe-facts object (output-stream-designator stream))
  (values))
