;;;; The system's packages, lowest layer first.  This file is data.
;;;;
;;;; Each entry is (name documentation used-package...).  Every package also uses SB!XC, which
;;;; stands for COMMON-LISP during the build.  A package's exports are declared by the
;;;; DEFINE-EXPORTS forms that open its source files.

(("SB!EXT" "Extensions for users.")
 ("SB!SYS" "Extensions that reach the machine and the operating system.")
 ("SB!KERNEL" "Object layout, primitives, types, numbers and the global environment."
  "SB!EXT" "SB!SYS")
 ("SB!THREAD" "Threads, and the ways in which they wait for each other."
  "SB!EXT" "SB!SYS" "SB!KERNEL")
 ("SB!FASL" "The FASL format, its writer and its loader." "SB!EXT" "SB!SYS" "SB!KERNEL")
 ("SB!C" "The machine-independent compiler." "SB!EXT" "SB!SYS" "SB!KERNEL" "SB!FASL")
 ("SB!VM" "The x86-64 back end." "SB!EXT" "SB!KERNEL" "SB!FASL" "SB!C")
 ("SB!IMPL" "The standard library." "SB!EXT" "SB!SYS" "SB!KERNEL")
 ("SB!MOP" "The metaobject protocol.")
 ("SB!CLOS" "The object system." "SB!EXT" "SB!SYS" "SB!KERNEL" "SB!MOP")
 ("SB!GRAY" "Streams that are defined by methods." "SB!KERNEL")
 ("SB!ALIEN" "Calls to C, and C's data." "SB!EXT" "SB!SYS" "SB!KERNEL")
 ("SB!BSD-SOCKETS" "Sockets and the names of hosts." "SB!EXT" "SB!SYS" "SB!KERNEL" "SB!ALIEN")
 ("SB!POSIX" "Common system calls, under their C names." "SB!EXT" "SB!SYS" "SB!KERNEL")
 ("SB!SPROF" "The sampling profiler." "SB!EXT" "SB!SYS" "SB!KERNEL")
 ("SB!LOOP" "The LOOP macro." "SB!EXT" "SB!KERNEL")
 ("SB!FORMAT" "The FORMAT language." "SB!EXT" "SB!KERNEL" "SB!IMPL")
 ("SB!DEBUG" "Backtraces and the debugger." "SB!EXT" "SB!SYS" "SB!KERNEL" "SB!IMPL"))
