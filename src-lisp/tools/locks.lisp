;;;; The last warm source, since every package of the system exists by now.

(in-package "SB!IMPL")

(lock-system-packages)
