;;;; The limits on arrays and characters, which the compiler reasons with and the library enforces,
;;;; and the unit of time.

(in-package "SB!KERNEL")

(defconstant array-dimension-limit #x100000000000000
  "Every dimension of an array is below this, so that its size in bits fits a word.")
(defconstant array-total-size-limit #x100000000000000
  "Every array has fewer elements than this.")
(defconstant array-rank-limit 129 "Every array has fewer dimensions than this.")
(defconstant char-code-limit #x110000 "Every code of a character is below this, as in Unicode.")
(defconstant internal-time-units-per-second 1000000 "Internal time counts microseconds.")
