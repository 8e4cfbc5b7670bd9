;;;; A program that ships as one file.  In this directory:
;;;;
;;;;   corten --script build.lisp && ./greet --shout world

(defsystem "greet"
  :description "Greets whoever its command line names."
  :version "1.0"
  :components ((:file "greet"))
  :build-operation "program-op"
  :build-pathname "greet"
  :entry-point "greet:main")
