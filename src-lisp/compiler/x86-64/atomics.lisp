;;;; The machine operations that are atomic.  Each is a full barrier too.

(in-package "SB!VM")

(defconstant +lock-prefix+ #xf0)

(defun locked-compare-and-exchange (place new)
  "Stores NEW in PLACE if that holds what RAX does.  RAX gets what PLACE held."
  (encode #xfb1 new place 8 +lock-prefix+))

(define-operation :compare-and-swap ((object :register) (offset :register) (new :register) old)
    (:effects :write :clobbers (list +rax+) :result +rax+)
  (let ((place (memory object 0 offset)))
    (move %rax old)
    (locked-compare-and-exchange place new)
    (when info
      (mark-card place))))

(define-operation :fetch-and-add ((object :register) (offset :register) addend)
    (:effects :write :result :apart)
  (move result addend)
  (encode #xfc1 result (memory object 0 offset) 8 +lock-prefix+))

(define-operation :barrier () (:effects :write)
  (mapc #'emit-byte (ecase info (:memory '(#x0f #xae #xf0)) (:pause '(#xf3 #x90)) (:compiler '()))))
