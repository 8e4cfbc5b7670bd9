;;;; Calls from Lisp to C.
;;;;
;;;; A call whose function's type is plain from its form is compiled inline.  Any other goes through
;;;; a function that is compiled for its signature on first use.

(in-package "SB!ALIEN")

(define-exports #:sb!alien #:alien-funcall #:define-alien-routine)

(defun continue-stopped-exit ()
  (declare (optimize (polls 0)))
  (let ((exit *stopped-exit*))
    (set-stopped-exit nil)
    (continue-exit exit)))

(defun register-class (type)
  (if (member (type-class type) '(:single :double :void)) (type-class type) :word))

(defun narrowing-form (type word)
  "C leaves the unused bits of a result undefined."
  (let ((unused (if (member (type-class type) '(:integer :boolean :enum))
                    (- 64 (* 8 (type-bytes type)))
                    0)))
    (cond ((type-signed-p type) `(%word-right-signed (%word-left ,word ,unused) ,unused))
          ((zerop unused) word)
          (t `(%word-and ,word ,(1- (ash 1 (- 64 unused))))))))

(defun call-form (type address arguments environment)
  "A call to the function of TYPE at ADDRESS."
  (let ((function (gensym "FUNCTION")) (result (gensym "RESULT"))
        (bindings '()) (strings '()) (classes '()) (raws '()))
    (loop for argument in arguments
          for part in (type-parts type)
          for index from 0
          do (let ((variable (gensym "ARGUMENT"))
                   (string-p (eq (type-class part) :c-string))
                   (promoted-p (and (eq (type-class part) :single)
                                    (>= index (or (type-variadic-start type) (1+ index))))))
               (push (list variable (if string-p
                                        (encoding-form part argument)
                                        (to-raw-form part argument environment)))
                     bindings)
               (when string-p
                 (push variable strings))
               (push (if promoted-p :double (register-class part)) classes)
               (push (cond (string-p `(encoded-address ,variable))
                           (promoted-p `(coerce ,variable 'double-float))
                           (t variable))
                     raws)))
    (let ((target (type-target type)))
      ;; The result may point into one of the strings, so they stay pinned while it is converted.
      `(let* ((,function ,address) ,@(reverse bindings))
         (with-pinned-objects ,strings
           (let ((,result (%call-c ,(register-class target) ',(reverse classes) ,function
                                   ,@(reverse raws))))
             (declare (ignorable ,result))
             (when *stopped-exit*
               (continue-stopped-exit))
             ;; A signal that ended the call belongs here, and not in a cleanup that comes next.
             (%poll)
             ,(if (eq (type-class target) :void)
                  '(values)
                  (from-raw-form target (narrowing-form target result)))))))))

(defun function-type-of (type)
  "The function type that TYPE is or points to, or NIL."
  (let ((type (if (eq (type-class type) :pointer) (type-target type) type)))
    (and (eq (type-class type) :function) type)))

(defun rest-argument-specifier (object)
  (etypecase object
    ((integer * -1) 'long)
    (integer 'unsigned-long)
    (double-float 'double)
    (single-float 'float)
    ((or string pathname null system-area-pointer alien-value) 'c-string)))

(defun compile-caller (type more)
  (let* ((whole (parse-alien-type (append (substitute '&optional '&rest (unparse-alien-type type))
                                          more)))
         (variables (loop repeat (length (type-parts whole)) collect (gensym))))
    (compile nil `(lambda (address ,@variables)
                    (declare (type word address) (optimize (safety 1)))
                    ,(call-form whole 'address variables nil)))))

(defun alien-funcall (alien &rest arguments)
  "Calls the C function ALIEN, or the one that it points to, on ARGUMENTS."
  (let* ((type (or (function-type-of (alien-value-type alien))
                   (error "~S is not an alien function." alien)))
         (count (length (type-parts type)))
         (more (and (type-rest-p type) (mapcar #'rest-argument-specifier (nthcdr count arguments))))
         (address (alien-address alien)))
    (unless (= (length arguments) (+ count (length more)))
      (signal-program-error "~S takes ~:[~;at least ~]~D argument~:P, but was given ~D."
                            alien (type-rest-p type) count (length arguments)))
    (when (zerop address)
      (error "The alien function ~S is a null pointer." alien))
    (apply (cdr (or (assoc more (type-callers type) :test #'equal)
                    (first (push (cons more (compile-caller type more)) (type-callers type)))))
           address arguments)))

(define-inline function-address (address)
  (if (zerop address) (error "An alien function that was called is a null pointer.") address))

(define-compiler-macro alien-funcall (&whole form alien &rest arguments &environment environment)
  (multiple-value-bind (given address) (static-alien alien environment)
    (let ((type (and given (function-type-of given))))
      (if (and type (= (length arguments) (length (type-parts type))))
          (call-form type
                     (if (and (consp address) (eq (first address) 'link-address))
                         address
                         `(function-address ,address))
                     arguments environment)
          form))))

(defmacro define-alien-routine (name result-type &body arguments)
  "Defines a Lisp function that calls the C function NAME.  Each argument is (name type [style]).
With the style :IN, C gets the value.  With :COPY, :IN-OUT or :OUT it gets a pointer to a variable,
whose final value is one more result for the last two.  The Lisp function lacks the :OUT arguments."
  (multiple-value-bind (lisp-name c-name) (parse-names name)
    (let ((documentation (and (stringp (first arguments)) (list (pop arguments))))
          (parameters '()) (variables '()) (types '()) (passed '()) (results '()))
      (dolist (argument arguments)
        (if (eq argument '&optional)
            (push argument types)
            (destructuring-bind (name type &optional (style :in)) argument
              (let ((variable (gensym (string name))))
                (unless (member style '(:in :copy :in-out :out))
                  (syntax-error "The style of ~S is not :IN, :COPY, :IN-OUT or :OUT." argument))
                (unless (eq style :out)
                  (push name parameters))
                (unless (eq style :in)
                  (push `(,variable ,type ,@(and (not (eq style :out)) (list name))) variables))
                (when (member style '(:out :in-out))
                  (when (aggregate-p (parse-alien-type type))
                    (syntax-error "~S cannot be a result, since its memory ends with the call."
                                  argument))
                  (push variable results))
                (push (if (eq style :in) type `(* ,type)) types)
                (push (if (eq style :in) name `(addr ,variable)) passed)))))
      (let ((call `(alien-funcall (extern-alien ,c-name (function ,result-type ,@(reverse types)))
                                  ,@(reverse passed))))
        `(defun ,lisp-name ,(reverse parameters)
           ,@documentation
           (with-alien ,(reverse variables)
             ,(if results `(values ,call ,@(reverse results)) call)))))))
