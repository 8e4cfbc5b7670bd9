;;;; The packages that this library imports from.

(:library "metatilities-base" "0.6.6")
(:marker "metatilities-base.asd")

(:file "dev/package.lisp" #x76E12456)
(:in (:import-from class-direct-subclasses) :before class-direct-subclasses #:sb-mop)
(:in (:import-from without-interrupts) :before without-interrupts #:sb-sys)
