;;;; Compiles the system beside this file, and saves it as the executable ./greet.

(require :asdf)
(asdf:load-asd (merge-pathnames "greet.asd" *load-truename*))
(asdf:make "greet")
