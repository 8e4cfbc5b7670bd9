;;;; The result types of the functions on lists, arrays, characters, strings, sequences and symbols.
;;;; They stand early in the build so that all later code is compiled knowing them.

(in-package "SB!IMPL")

(macrolet ((results (&rest entries)
             `(declaim ,@(mapcar (lambda (entry)
                                   `(ftype (function * (values ,(first entry) &optional))
                                           ,@(rest entry)))
                                 entries))))
  (results
   (index length list-sequence-length array-total-size array-row-major-index array-rank
          vector-range-end agreeing-bytes agreeing-bits count-bits
          count-character array-axis-length checked-fill-pointer count count-if count-if-not
          vector-push-extend)
   ((or null index) list-length position position-if position-if-not position-eql search mismatch
                    position-of-bit position-of-character
                    vector-push string/= string< string> string<= string>= string-not-equal
                    string-lessp string-greaterp string-not-greaterp string-not-lessp)
   (list make-list copy-list copy-alist butlast nbutlast ldiff member member-if member-if-not assoc
         assoc-if assoc-if-not rassoc rassoc-if rassoc-if-not member-eq member-eql member-equal
         assoc-eq assoc-eql assoc-equal mapcar maplist mapc mapl adjoin union nunion intersection
         nintersection set-difference nset-difference set-exclusive-or nset-exclusive-or pairlis
         array-dimensions symbol-plist list-range-tail)
   (sequence subseq copy-seq reverse nreverse sort stable-sort merge concatenate make-sequence fill
             replace map-into remove remove-if remove-if-not delete delete-if delete-if-not
             remove-duplicates delete-duplicates substitute substitute-if substitute-if-not
             nsubstitute nsubstitute-if nsubstitute-if-not coerce-to-sequence)
   (array make-array adjust-array)
   (simple-array make-simple-array)
   ((simple-array * (*)) allocate-storage fill-storage subseq-storage)
   (simple-vector vector sequence-to-simple-vector)
   (string string string-trim string-left-trim string-right-trim nstring-upcase nstring-downcase
           nstring-capitalize)
   (simple-string make-string symbol-name string-upcase string-downcase string-capitalize)
   (character character unicode-upcase unicode-downcase)
   ((or null character) digit-char name-char)
   ((or null simple-string) char-name)
   ((or null (integer 0 35)) digit-char-p)
   (symbol make-symbol copy-symbol gensym gentemp)
   ((and fixnum unsigned-byte) symbol-hash)
   ((unsigned-byte 8) array-storage-code element-type-storage-code)
   (function designated-function fdefinition symbol-function complement constantly item-matcher
             predicate-matcher negated-matcher)
   ((or null function) resolve-test)
   (boolean string= string-equal two-strings-equal-p keywordp fboundp tailp tree-equal subsetp every
            notany notevery array-in-bounds-p adjustable-array-p array-has-fill-pointer-p)))

(declaim (ftype (function (t) (values (simple-array * (*)) index &optional)) array-storage)
         (ftype (function (t t t) (values (simple-array * (*)) index index &optional))
                array-storage-range)
         (ftype (function (t t t) (values readable-string index index &optional))
                string-storage-range)
         (ftype (function (t t t) nil) signal-bounds-error))
