;;;; Every source of the system, in the order in which it is loaded.  This file is data.
;;;;
;;;; :HOST       host-1 loads it into the host, as part of the cross-compiler.
;;;; :COLD       host-2 cross-compiles it, and genesis puts it into the cold core.
;;;; :WARM       the new Lisp compiles it in target-2.
;;;; :GENERATED  target-1 writes it, under output/generated/.

(
 ;; What macros and definitions need.
 ("kernel/info" :host :cold)
 ("kernel/syntax" :host :cold)
 ("kernel/backquote" :host :cold)
 ("kernel/lambda-lists" :host :cold)
 ("kernel/destructuring" :host :cold)
 ("kernel/macroexpand" :host :cold)
 ("kernel/proclamations" :host :cold)

 ;; Floats as bits.
 ("kernel/float-formats" :host :cold)

 ;; The layout of objects.
 ("layout/tags" :host :cold)
 ("layout/objects" :host :cold)
 ("layout/statics" :host :cold)

 ("layout/limits" :host :cold)

 ("layout/fasl-operations" :host :cold)

 ;; What Lisp and the runtime agree on.
 ("layout/protocol" :host :cold)
 ("layout/entry-points" :host :cold)
 ("layout/rust-source" :host)

 ;; LOOP.
 ("library/loop/plan" :host :cold)
 ("library/loop/drivers" :host :cold)
 ("library/loop/macro" :host :cold)

 ;; The standard macros.
 ("library/macros/control" :host :cold)
 ("library/macros/definitions" :host :cold)
 ("library/macros/setf" :host :cold)
 ("library/macros/places" :host :cold)

 ;; Structures.
 ("kernel/structures/descriptions" :host :cold)
 ("kernel/structures/options" :host :cold)
 ("kernel/structures/defstruct" :host :cold)
 ("kernel/structures/layouts" :cold)

 ;; What the runtime offers to all code.
 ("generated/system-constants" :cold :generated)
 ("kernel/critical-sections" :cold)

 ;; The names of types.
 ("kernel/standard-types" :host :cold)

 ;; Conditions: their macros, their state and the standard types.
 ("kernel/conditions/definitions" :host :cold)
 ("kernel/conditions/macros" :host :cold)
 ("kernel/conditions/state" :cold)
 ("kernel/conditions/instances" :cold)
 ("kernel/conditions/standard" :cold)
 ;; The life of a process.
 ("kernel/lifecycle" :cold)
 ("kernel/primitive-printer" :cold)

 ;; Atomic operations, and the locks that the system itself needs.
 ("kernel/atomics" :host :cold)
 ("kernel/locks" :cold)

 ;; What code on lists, arrays, sequences and packages is compiled with.
 ("library/collection-transforms" :host :cold)
 ("library/sequence-transforms" :host :cold)
 ("library/collection-macros" :cold)
 ("library/collection-signatures" :cold)
 ("library/collection-inlines" :cold)
 ("library/package-structures" :cold)

 ;; The structure of hash tables.
 ("library/hash-table-structure" :cold)
 ("library/hash-table-macros" :host :cold)

 ;; What streams, pathnames and readtables are.
 ("library/streams/macros" :host :cold)
 ("library/streams/structures" :cold)
 ("library/files/structures" :cold)
 ("library/reader/structures" :cold)

 ;; Calls, exits and bindings.
 ("kernel/calls" :cold)
 ("kernel/exits" :cold)
 ("kernel/exhaustion" :cold)
 ("kernel/predicates" :cold)

 ;; Symbols and global functions.
 ("kernel/symbols" :cold)
 ("kernel/functions" :cold)

 ;; Polls and faults.
 ("kernel/interrupts" :cold)

 ;; Numbers.
 ("kernel/numbers/constants" :cold)
 ("kernel/numbers/bignum" :cold)
 ("kernel/numbers/bignum-products" :cold)
 ("kernel/numbers/representations" :cold)
 ("kernel/numbers/arithmetic" :cold)
 ("kernel/numbers/comparison" :cold)
 ("kernel/numbers/rounding" :cold)
 ("kernel/numbers/bits" :cold)
 ("kernel/numbers/floats" :cold)
 ("kernel/numbers/digits" :cold)
 ("kernel/numbers/exponentials" :cold)

 ;; Lists, arrays, characters, strings and sequences.
 ("library/lists" :cold)
 ("library/matchers" :cold)
 ("library/list-searches" :cold)
 ("library/array-storage" :cold)
 ("library/storage-words" :cold)
 ("library/arrays" :cold)
 ("library/array-construction" :cold)
 ("generated/unicode-tables" :cold :generated)
 ("library/characters" :cold)
 ("library/strings" :cold)
 ("library/sequences" :cold)
 ("library/sequence-mapping" :cold)
 ("library/sequence-searches" :cold)
 ("library/sequence-filters" :cold)
 ("library/sorting" :cold)
 ("library/bit-arrays" :cold)

 ;; Equality and hash tables.
 ("library/equality" :cold)
 ("library/hashing" :cold)
 ("library/hash-table" :cold)

 ;; Packages.
 ("library/symbol-tables" :cold)
 ("library/packages" :cold)
 ("library/package-symbols" :cold)

 ;; The type system.
 ("kernel/types/objects" :host :cold)
 ("kernel/types/ranges" :host :cold)
 ("kernel/types/sets" :host :cold)
 ("kernel/types/subtypep" :host :cold)
 ("kernel/types/typep" :cold)
 ("kernel/types/coerce" :cold)

 ;; Signalling conditions, and the stack that they are signalled on.
 ("kernel/frames" :cold)
 ("kernel/conditions/restarts" :cold)
 ("kernel/conditions/signal" :cold)
 ("kernel/conditions/support" :cold)

 ;; The process and the collector.
 ("kernel/system" :cold)
 ("kernel/collector" :cold)

 ;; The conditions of numbers.
 ("kernel/numbers/conditions" :cold)

 ;; Package locks.
 ("library/package-locks" :cold)

 ;; Streams.
 ("library/streams/conditions" :cold)
 ("library/streams/interface" :cold)
 ("library/streams/sequences" :cold)
 ("library/streams/string-streams" :cold)
 ("library/streams/indirect-streams" :cold)
 ("library/streams/external-formats" :cold)
 ("library/files/system-calls" :cold)
 ("library/streams/file-streams" :cold)
 ("library/streams/standard-streams" :cold)
 ;; The reader and the printer.
 ("library/reader/readtables" :cold)
 ("library/reader/tokens" :cold)
 ("library/reader/read" :cold)
 ("library/reader/sharpsign" :cold)
 ("library/printer/atoms" :cold)
 ("library/printer/print" :cold)
 ("library/printer/objects" :cold)
 ;; Pathnames and files.
 ("library/files/pathnames" :cold)
 ("library/files/namestrings" :cold)
 ("library/files/logical-namestrings" :cold)
 ("library/files/file-system" :cold)
 ("library/files/open" :cold)
 ("library/files/source-files" :cold)

 ;; FORMAT.
 ("library/format/parse" :cold)
 ("library/format/interpret" :cold)
 ("library/format/text" :cold)

 ;; What error messages show of the source.
 ("library/source-excerpts" :cold)
 ("library/suggestions" :cold)

 ;; FASLs.
 ("fasl/code-units" :host :cold)
 ("fasl/writer" :host :cold)
 ("fasl/dumper" :host :cold)
 ("fasl/host-literals" :host)
 ("fasl/target-literals" :cold)
 ("fasl/install" :cold)
 ("fasl/loader" :cold)

 ;; What the compiler reports.
 ("compiler/diagnostics" :host :cold)

 ;; The compiler.
 ("compiler/estimates" :host :cold)
 ("compiler/tree" :host :cold)
 ("compiler/specifiers" :host :cold)
 ("compiler/policy" :host :cold)
 ("compiler/ssa" :host :cold)
 ("compiler/parse" :host :cold)
 ("compiler/call-checks" :host :cold)
 ("compiler/parse-bindings" :host :cold)
 ("compiler/inlining" :host :cold)
 ("compiler/special-operators" :host :cold)
 ("compiler/simplify" :host :cold)
 ("compiler/closure-conversion" :host :cold)
 ("compiler/debug-variables" :host :cold)
 ("compiler/ssa-builder" :host :cold)
 ("compiler/ssa-calls" :host :cold)
 ("compiler/peeling" :host :cold)
 ("compiler/control-flow" :host :cold)
 ("compiler/dead-code" :host :cold)
 ("compiler/hoisting" :host :cold)
 ("compiler/type-propagation" :host :cold)
 ("compiler/lowering" :host :cold)
 ("compiler/representations" :host :cold)
 ("compiler/primitives/ranges" :host :cold)
 ("compiler/primitives/control" :host :cold)
 ("compiler/primitives/memory" :host :cold)
 ("compiler/primitives/arrays" :host :cold)
 ("compiler/primitives/arithmetic" :host :cold)
 ("compiler/primitives/complexes" :host :cold)
 ("compiler/primitives/division" :host :cold)
 ("compiler/primitives/words" :host :cold)
 ("compiler/primitives/atomics" :host :cold)
 ("compiler/primitives/foreign" :host :cold)
 ("compiler/transforms/objects" :host :cold)
 ("compiler/transforms/types" :host :cold)
 ("compiler/transforms/arrays" :host :cold)
 ("compiler/transforms/numbers" :host :cold)
 ("compiler/counted-loops" :host :cold)
 ("compiler/switches" :host :cold)
 ("compiler/if-conversion" :host :cold)
 ("compiler/liveness" :host :cold)
 ("compiler/register-allocation" :host :cold)
 ("compiler/inspection" :host :cold)
 ("compiler/pipeline" :host :cold)
 ;; Its back end.
 ("compiler/x86-64/assembler" :host :cold)
 ("compiler/x86-64/instructions" :host :cold)
 ("compiler/x86-64/moves" :host :cold)
 ("compiler/x86-64/encoding" :host :cold)
 ("compiler/x86-64/control" :host :cold)
 ("compiler/x86-64/memory" :host :cold)
 ("compiler/x86-64/atomics" :host :cold)
 ("compiler/x86-64/arithmetic" :host :cold)
 ("compiler/x86-64/digits" :host :cold)
 ("compiler/x86-64/type-tests" :host :cold)
 ("compiler/x86-64/foreign" :host :cold)
 ("compiler/x86-64/float-shortcut" :host :cold)
 ("compiler/x86-64/routines" :host :cold)

 ;; Compiling, evaluating and loading.
 ("compiler/top-level" :host :cold)
 ("library/eval" :cold)
 ("compiler/compile-file" :cold)
 ("library/load" :cold)

 ;; Starting.
 ("kernel/cold-init" :cold)

 ;; The rest of streams and files.
 ("library/streams/composite-streams" :warm)
 ("library/streams/wide-formats" :warm)
 ("library/streams/queries" :warm)
 ("library/files/wildcards" :warm)
 ("library/files/directory" :warm)
 ("library/files/logical-hosts" :warm)

 ;; DEFPACKAGE.
 ("library/defpackage" :warm)

 ;; The rest of FORMAT and of numbers.
 ("library/format/numerals" :warm)
 ("library/format/floats" :warm)
 ("library/format/justify" :warm)
 ("kernel/numbers/trigonometry" :warm)
 ("library/random" :warm)

 ;; The pretty printer.
 ("library/pretty/layout" :warm)
 ("library/pretty/blocks" :warm)
 ("library/pretty/code" :warm)
 ("library/pretty/dispatch" :warm)
 ("library/pretty/directives" :warm)
 ("library/format/open-coding" :warm)
 ("library/format/checks" :warm)

 ;; Time, and saving images.
 ("library/time" :warm)
 ("kernel/save" :warm)

 ;; Threads.
 ("library/threads/waiting" :warm)
 ("library/threads/threads" :warm)
 ("library/threads/terminal" :warm)
 ("library/threads/timers" :warm)

 ;; Streams over descriptors, with timeouts.
 ("library/streams/descriptors" :warm)

 ;; The object system.
 ("clos/instances" :warm)
 ("clos/metaobjects" :warm)
 ("clos/inheritance" :warm)
 ("clos/class-names" :warm)
 ("clos/system-classes" :warm)
 ("clos/applicability" :warm)
 ("clos/slots" :warm)
 ("clos/shapes" :warm)
 ("clos/effective-methods" :warm)
 ("clos/dispatch" :warm)
 ("clos/generic-functions" :warm)
 ("clos/defmethod" :warm)
 ("clos/initialization" :warm)
 ("clos/redefinition" :warm)
 ("clos/class-protocol" :warm)
 ("clos/generic-protocol" :warm)
 ("clos/defclass" :warm)
 ("clos/method-combinations" :warm)
 ("clos/constructors" :warm)
 ("clos/standard-methods" :warm)
 ("clos/gray-streams" :warm)
 ("clos/gray-operations" :warm)
 ("clos/documentation" :warm)
 ("clos/atomics" :warm)

 ;; The environment, the debugger and the top level.
 ("tools/environment" :warm)
 ("tools/documentation" :warm)
 ("tools/describe" :warm)
 ("tools/trace" :warm)
 ("tools/measurement" :warm)
 ("tools/prompt" :warm)
 ("tools/debugger" :warm)
 ("tools/command-line" :warm)

 ("tools/disassemble" :warm)
 ("tools/step" :warm)
 ("tools/inspect" :warm)
 ("tools/dribble" :warm)

 ;; For editors, and the profiler.
 ("tools/definitions" :warm)
 ("tools/macroexpand-all" :warm)
 ("tools/profiler" :warm)

 ;; Calls to C.
 ("contrib/alien/addresses" :warm)
 ("contrib/alien/linkage" :warm)
 ("contrib/alien/types" :warm)
 ("contrib/alien/conversions" :warm)
 ("contrib/alien/places" :warm)
 ("contrib/alien/calls" :warm)
 ("contrib/alien/callbacks" :warm)

 ;; Sockets.
 ("contrib/sockets/conditions" :warm)
 ("contrib/sockets/addresses" :warm)
 ("contrib/sockets/names" :warm)
 ("contrib/sockets/sockets" :warm)
 ("contrib/sockets/options" :warm)

 ;; Other programs, the line editor, modules, and the ports of libraries.
 ("tools/extensions" :warm)
 ("tools/programs" :warm)
 ("tools/line-editor" :warm)
 ("tools/modules" :warm)
 ("contrib/posix" :warm)
 ("contrib/port-syntax" :warm)
 ("contrib/porting" :warm)
 ("contrib/asdf" :warm)

 ("tools/editor" :warm)

 ;; The system is complete.
 ("tools/locks" :warm)
 )
