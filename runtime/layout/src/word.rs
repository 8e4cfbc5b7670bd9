//! Tagged values and object headers.

use crate::{
    FIXNUM_SHIFT, HEADER_EXTRA_SHIFT, HEADER_SIZE_BITS, HEADER_SIZE_SHIFT, NIL_WORD,
    POINTER_TAG_MASK, Shape, WORD_BYTES, marker, tag,
};

/// A Lisp value. Untagged addresses are plain `u64`s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Word(pub u64);

impl Word {
    pub const NIL: Word = Word(NIL_WORD);
    pub const UNBOUND: Word = Word(marker::UNBOUND);

    #[inline]
    pub const fn fixnum(value: i64) -> Word {
        Word((value << FIXNUM_SHIFT) as u64)
    }

    #[inline]
    pub const fn as_fixnum(self) -> Option<i64> {
        if self.0 & ((1 << FIXNUM_SHIFT) - 1) == 0 {
            Some(self.0 as i64 >> FIXNUM_SHIFT)
        } else {
            None
        }
    }

    #[inline]
    pub const fn is_pointer(self) -> bool {
        self.0 & 3 == 3
    }

    /// True of conses and of NIL.
    #[inline]
    pub const fn is_list(self) -> bool {
        self.tag() == tag::LIST
    }

    #[inline]
    pub const fn tag(self) -> u64 {
        self.0 & POINTER_TAG_MASK
    }

    /// Where the object that this points to starts.
    #[inline]
    pub const fn address(self) -> u64 {
        self.0 & !POINTER_TAG_MASK
    }

    /// The address of word `index` of the object that this points to.
    #[inline]
    pub const fn slot(self, index: u64) -> u64 {
        // A damaged image can hold any word, and its reader checks the address.
        self.address().wrapping_add(index * WORD_BYTES)
    }
}

/// The first word of any object but a cons.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header(pub u64);

impl Header {
    /// The most words that the size field can count.
    pub const MAX_WORDS: u64 = (1 << HEADER_SIZE_BITS) - 1;

    pub const fn new(code: u8, words: u64, extra: u32) -> Header {
        Header(code as u64 | words << HEADER_SIZE_SHIFT | (extra as u64) << HEADER_EXTRA_SHIFT)
    }

    /// Reads an object's first word. A cons has no header.
    #[inline]
    pub fn parse(first_word: u64) -> Option<Header> {
        (Shape::of(first_word as u8).tag != 0).then_some(Header(first_word))
    }

    #[inline]
    pub const fn code(self) -> u8 {
        self.0 as u8
    }

    /// The size in words, header included and padding not. It is 0 for a simple vector.
    #[inline]
    pub const fn words(self) -> u64 {
        self.0 >> HEADER_SIZE_SHIFT & Self::MAX_WORDS
    }

    #[inline]
    pub const fn extra(self) -> u32 {
        (self.0 >> HEADER_EXTRA_SHIFT) as u32
    }

    #[inline]
    pub fn shape(self) -> &'static Shape {
        Shape::of(self.code())
    }
}
