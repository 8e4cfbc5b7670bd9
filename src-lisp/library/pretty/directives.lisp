;;;; The directives of FORMAT that steer the pretty printer.  ~T and ~( are taken over here, since
;;;; inside a logical block neither the column nor the line breaks are known when they run.

(in-package "SB!FORMAT")

(define-directive (#\_ format-conditional-newline) ()
  (pprint-newline (cond ((and colon at-sign) :mandatory) (colon :fill) (at-sign :miser) (t :linear))
                  stream))

(define-directive (#\I format-indent :modifiers :colon) ((amount integer 0))
  (pprint-indent (if colon :current :block) amount stream))

(define-directive (#\T format-pretty-tab) ((target unsigned-byte 1) (step unsigned-byte 1))
  (cond (colon (pprint-tab (if at-sign :section-relative :section) target step stream))
        ((active-pretty-stream stream)
         (pprint-tab (if at-sign :line-relative :line) target step stream))
        (t (write-tab at-sign target step stream))))

(define-directive (#\( format-pretty-case :steers t) ()
  (let ((pretty (active-pretty-stream stream)))
    (if pretty
        (call-converting-text
         pretty
         (lambda () (run-items (first (directive-clauses directive)) pretty cursor))
         (lambda (text) (convert-case text colon at-sign)))
        (format-case directive stream cursor))))

(defun run-block-body (items stream list)
  "Runs ITEMS on the elements of LIST, which are taken as by PPRINT-POP."
  (let ((unseen list)
        (count 0))
    (block body
      (flet ((check-tail (tail)
               ;; An argument that ~:* brings back has been counted, and is not shared.
               (when (or (eq tail unseen) (not (listp tail)))
                 (unless (block-element-p tail count stream)
                   (return-from body))
                 (setq unseen (rest tail))
                 (incf count))))
        (run-items items stream (make-cursor list nil #'check-tail))))))

(define-directive (#\> format-logical-block) ()
  (let ((clauses (directive-clauses directive)))
    (flet ((affix (present-p clause default)
             (cond ((not present-p) (if colon default ""))
                   ((rest clause) (apply #'concatenate 'string clause))
                   (t (or (first clause) "")))))
      (call-with-logical-block
       (lambda (stream list)
         (run-block-body (if (rest clauses) (second clauses) (first clauses)) stream list))
       stream
       (if at-sign (shiftf (cursor-rest cursor) '()) (argument))
       (affix (rest clauses) (first clauses) "(")
       (and (rest clauses) (directive-at-sign (first (directive-delimiters directive))))
       (affix (cddr clauses) (third clauses) ")")))))
