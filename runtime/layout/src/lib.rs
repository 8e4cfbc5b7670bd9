//! How Lisp objects lie in memory.
//!
//! The numbers come from `src-lisp/layout/`, as generated source. The rest of this crate derives
//! sizes and tracing from them and repeats none.

mod kind;
mod memory;
mod word;

pub use kind::{Kind, Shape, Slot, Storage, Tail};
pub use memory::{HeapBytes, Memory};
pub use word::{Header, Word};

include!(concat!(env!("OUT_DIR"), "/layout.rs"));

/// The end of what every image starts with: NIL and the static symbols.
pub const STATICS_END: u64 =
    IMAGE_BASE + OBJECT_ALIGNMENT + STATIC_SYMBOLS.len() as u64 * STATIC_SYMBOL_BYTES;

/// The bytes that one card of the write barrier covers.
pub const CARD_BYTES: u64 = 1 << CARD_SHIFT;

/// `bytes`, rounded up to the alignment of objects.
#[inline]
pub const fn aligned(bytes: u64) -> u64 {
    (bytes + OBJECT_ALIGNMENT - 1) & !(OBJECT_ALIGNMENT - 1)
}
