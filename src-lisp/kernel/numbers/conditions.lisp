;;;; The condition for an integer beyond the limit of the representation.

(in-package "SB!KERNEL")

(define-condition integer-too-large (arithmetic-error) ()
  (:report (lambda (condition stream)
             (declare (ignore condition))
             (format stream "The result is too large: an integer can have at most ~:D bits."
                     (* 64 +digit-limit+)))))
