;;;; Timeouts on connections, and file names from URLs, in which no character is a wildcard.

(:library "hunchentoot" "1.2.38")
(:marker "hunchentoot.asd")

(:file "set-timeouts.lisp" #xB783F856)
(:replace (not-implemented)
  (when read-timeout
    (setf (usocket:socket-option usocket :receive-timeout) read-timeout))
  (when write-timeout
    (setf (usocket:socket-option usocket :send-timeout) write-timeout)))

(:file "request.lisp" #xBF410055)
(:unless (or ccl sbcl) sb-ext:parse-native-namestring)
