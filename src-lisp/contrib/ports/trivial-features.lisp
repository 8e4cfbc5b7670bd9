;;;; Corten's *FEATURES* already follow this library's specification.

(:library "trivial-features" "20210228")
(:marker "trivial-features.asd")

(:file "trivial-features.asd" #xF3015A75)
(:replace (error "Sorry"))
