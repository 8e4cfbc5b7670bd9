//! The kinds of object, and the table that the collector derives from them.

use crate::KINDS;

/// How the collector treats a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Boxed,
    Raw,
    Weak,
    /// The address of an instruction, which keeps its code object alive.
    Entry,
}

/// What follows an object's slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tail {
    None,
    Boxed,
    Raw,
    Elements,
    /// Boxed, but for the slots that the header's extra bits mark as raw.
    Instance,
    /// Boxed up to the word count in the header's extra bits, then instructions.
    Code,
}

#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub name: &'static str,
    pub storage: Storage,
}

/// One of the disjoint sets into which the layout divides all values.
#[derive(Clone, Copy, Debug)]
pub struct Kind {
    /// In lower case, such as `simple-vector`.
    pub name: &'static str,
    /// The pointer tag, unless values are fixnums or immediates.
    pub tag: Option<u64>,
    /// The type code, unless values are fixnums or lists.
    pub code: Option<u8>,
    pub slots: &'static [Slot],
    pub tail: Tail,
    pub element_bits: u64,
    pub boxed_elements: bool,
}

impl Kind {
    pub fn with_code(code: u8) -> Option<&'static Kind> {
        KINDS.iter().find(|kind| kind.code == Some(code))
    }

    pub fn named(name: &str) -> Option<&'static Kind> {
        KINDS.iter().find(|kind| kind.name == name)
    }

    /// How many words precede the tail.
    pub const fn fixed_words(&self) -> u64 {
        self.code.is_some() as u64 + self.slots.len() as u64
    }
}

/// What tracing needs to know of a kind that has a header. In a mask, bit `i` stands for word `i`.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub boxed: u32,
    pub weak: u32,
    pub entries: u32,
    /// The pointer tag, or 0 if this type code starts no header.
    pub tag: u8,
    pub fixed_words: u8,
    pub element_bits: u8,
    /// `Elements` here means boxed elements; unboxed ones count as `Raw`.
    pub tail: Tail,
    pub is_vector: bool,
    /// Whether an object of this shape can refer to another.
    pub has_references: bool,
}

impl Shape {
    const NONE: Shape = Shape {
        boxed: 0,
        weak: 0,
        entries: 0,
        tag: 0,
        fixed_words: 0,
        element_bits: 0,
        tail: Tail::None,
        is_vector: false,
        has_references: false,
    };

    #[inline]
    pub fn of(code: u8) -> &'static Shape {
        &SHAPES[code as usize]
    }

    const fn derive(kind: &Kind, tag: u64) -> Shape {
        let mut shape = Shape::NONE;
        shape.tag = tag as u8;
        shape.fixed_words = kind.fixed_words() as u8;
        shape.element_bits = kind.element_bits as u8;
        shape.is_vector = matches!(kind.tail, Tail::Elements);
        shape.tail = if shape.is_vector && !kind.boxed_elements {
            Tail::Raw
        } else {
            kind.tail
        };
        // A vector's only slot is its length, which needs no tracing.
        let mut index = 0;
        while index < kind.slots.len() && !shape.is_vector {
            let bit = 2 << index;
            match kind.slots[index].storage {
                Storage::Boxed => shape.boxed |= bit,
                Storage::Weak => shape.weak |= bit,
                Storage::Entry => shape.entries |= bit,
                Storage::Raw => {}
            }
            index += 1;
        }
        shape.has_references = shape.boxed | shape.weak | shape.entries != 0
            || !matches!(shape.tail, Tail::None | Tail::Raw);
        shape
    }
}

static SHAPES: [Shape; 256] = {
    let mut shapes = [Shape::NONE; 256];
    let mut index = 0;
    while index < KINDS.len() {
        if let (Some(code), Some(tag)) = (KINDS[index].code, KINDS[index].tag) {
            shapes[code as usize] = Shape::derive(&KINDS[index], tag);
        }
        index += 1;
    }
    shapes
};
