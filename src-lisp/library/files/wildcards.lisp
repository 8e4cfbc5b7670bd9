;;;; Matching pathnames against wild ones, and translating from one wild pathname to another.
;;;;
;;;; The characters of a name and the elements of a directory are matched by the same procedure,
;;;; which yields what each wild part stood for.  Translation hands those out in the same order.

(in-package "SB!IMPL")

(defun match-wild-list (pattern items many match-one)
  "Matches the list ITEMS against PATTERN, in which MANY stands for any run of items.  MATCH-ONE
matches any other element.  Like it, this returns a list of captures or :FAIL."
  ;; Only the latest MANY need ever grow, which keeps the time quadratic.
  (let ((captures '()) (retry-p nil) retry-pattern retry-start retry-items retry-captures)
    (loop (let ((one :fail))
            (cond ((and pattern (eq (first pattern) many))
                   (setq retry-p t retry-pattern (rest pattern) retry-start items retry-items items
                         retry-captures captures pattern retry-pattern
                         captures (cons (list many) captures)))
                  ((and (null pattern) (null items)) (return (reverse captures)))
                  ((and pattern items
                        (listp (setq one (funcall match-one (first pattern) (first items)))))
                   (setq captures (revappend one captures) pattern (rest pattern)
                         items (rest items)))
                  ((and retry-p retry-items)
                   (setq retry-items (rest retry-items) items retry-items pattern retry-pattern
                         captures (cons (cons many (ldiff retry-start items)) retry-captures)))
                  (t (return :fail)))))))

(defun match-component (pattern component)
  "The captures, each (:MANY piece...), with which COMPONENT matches PATTERN, or :FAIL."
  (cond ((not (typep component '(or string wildcard (member :wild))))
         (if (or (eq pattern component) (and (eq pattern :wild) (not (wild-component-p component))))
             '()
             :fail))
        ((wild-component-p pattern)
         (match-wild-list (component-pieces pattern) (component-pieces component) :many
                          (lambda (wanted piece)
                            (cond ((eq piece :many) :fail)
                                  ((eq wanted :any) (list (list :many piece)))
                                  ((eql wanted piece) '())
                                  (t :fail)))))
        ((equal pattern component) '())
        (t :fail)))

(defun match-directory (pattern directory)
  (if (null pattern)
      (list (cons :wild-inferiors (rest directory)))
      (let ((directory (or directory (list (first pattern)))))
        (if (eq (first pattern) (first directory))
            (match-wild-list (rest pattern) (rest directory) :wild-inferiors #'match-component)
            :fail))))

(defun component-matches-p (pattern component)
  (listp (match-component (or pattern :wild) component)))

(defun pathname-match-p (pathname wildcard)
  "Whether PATHNAME is among those that WILDCARD stands for.  What WILDCARD lacks is wild."
  (let ((pathname (pathname pathname))
        (wildcard (pathname wildcard)))
    (and (eq (%pathname-host pathname) (%pathname-host wildcard))
         (or (not (typep pathname 'logical-pathname))
             (member (%pathname-version wildcard) '(nil :wild))
             (eql (%pathname-version wildcard) (or (%pathname-version pathname) :newest)))
         (listp (match-directory (%pathname-directory wildcard) (%pathname-directory pathname)))
         (component-matches-p (%pathname-name wildcard) (%pathname-name pathname))
         (component-matches-p (%pathname-type wildcard) (%pathname-type pathname)))))

(defun fill-wildcard (pattern next-capture)
  (pieces-component
   (mapcan (lambda (piece) (if (characterp piece) (list piece) (copy-list (funcall next-capture))))
           (component-pieces pattern))))

(defun translate-component (source from to)
  (cond ((or (null to) (and (eq to :wild) (not (wildcard-p from)))) source)
        ((wild-component-p to)
         (let ((captures (match-component (if (wildcard-p from) from :wild) source)))
           (fill-wildcard to (lambda () (rest (pop captures))))))
        (t to)))

(defun translate-directory (source from to)
  (if (null to)
      source
      (let ((captures (match-directory from source)))
        (flet ((next-capture ()
                 (or (pop captures)
                     (error "The directory ~S has more wild parts than ~S can fill." to from))))
          (cons (first to)
                (mapcan (lambda (element)
                          (cond ((wildcard-p element)
                                 (list (fill-wildcard
                                        element
                                        (lambda ()
                                          (let ((capture (next-capture)))
                                            (if (eq (first capture) :many)
                                                (rest capture)
                                                (error "Several directories cannot fill a part of ~
                                                        one in ~S." to)))))))
                                ((wild-component-p element)
                                 (let ((capture (next-capture)))
                                   (if (eq (first capture) :many)
                                       (list (pieces-component (rest capture)))
                                       (copy-list (rest capture)))))
                                (t (list element))))
                        (rest to)))))))

(defun translate-pathname (source from-wildcard to-wildcard &key)
  "The pathname that is to TO-WILDCARD what SOURCE is to FROM-WILDCARD."
  (let ((source (pathname source))
        (from (pathname from-wildcard))
        (to (pathname to-wildcard)))
    (unless (pathname-match-p source from)
      (error "~S does not match ~S, so it cannot be translated." source from))
    (flet ((translate (function reader)
             (flet ((converted (pathname)
                      (component-for-host (funcall reader pathname) (%pathname-host pathname)
                                          (%pathname-host to))))
               (funcall function (converted source) (converted from) (funcall reader to)))))
      (make-pathname-on-host (%pathname-host to)
                             (if (typep source 'logical-pathname)
                                 (%pathname-device to)
                                 (translate #'translate-component #'%pathname-device))
                             (translate #'translate-directory #'%pathname-directory)
                             (translate #'translate-component #'%pathname-name)
                             (translate #'translate-component #'%pathname-type)
                             (translate #'translate-component #'%pathname-version)))))
