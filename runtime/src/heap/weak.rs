//! Weak pointers and weak vectors.
//!
//! A trace sets weak slots aside. When all else is traced, the pairs that have earned it are traced
//! too, over and over until no more do, as for ephemerons (Hayes, 1997). What is left is dead.

use super::trace::{Tracer, words};
use crate::memory::{Span, load, store};
use corten_layout::{
    HEADER_EXTRA_SHIFT, Header, WEAK_CULLED, WEAK_ELEMENTS, WEAK_KEY, WEAK_KEY_AND_VALUE,
    WEAK_KEY_OR_VALUE, WEAK_VALUE, WORD_BYTES, Word,
};

const PAIR_BYTES: u64 = 2 * WORD_BYTES;
pub const CULLED_BIT: u64 = (WEAK_CULLED as u64) << HEADER_EXTRA_SHIFT;

#[derive(Clone)]
pub struct WeakSlots {
    /// The address of the weak pointer or vector.
    pub object: u64,
    pub is_vector: bool,
    pub slots: Span,
    weakness: u32,
}

impl WeakSlots {
    pub fn pointer(object: u64, slot: u64) -> WeakSlots {
        WeakSlots {
            object,
            is_vector: false,
            slots: slot..slot + WORD_BYTES,
            weakness: WEAK_ELEMENTS,
        }
    }

    /// The weak part of `slots`, if the vector is weak. An odd element after the pairs is strong.
    #[inline(always)]
    pub fn vector(address: u64, header: Header, mut slots: Span) -> Option<WeakSlots> {
        let weakness = header.extra() & !WEAK_CULLED;
        if weakness == 0 || slots.is_empty() {
            return None;
        }
        if weakness != WEAK_ELEMENTS {
            slots.end -= (slots.end - slots.start) % PAIR_BYTES;
        }
        Some(WeakSlots {
            object: address,
            is_vector: true,
            slots,
            weakness,
        })
    }

    /// Whether one slot can keep another's value alive.
    pub fn has_ephemerons(&self) -> bool {
        !matches!(self.weakness, WEAK_ELEMENTS | WEAK_KEY_AND_VALUE)
    }

    /// The groups of slots that live or die together.
    pub fn groups(&self) -> impl Iterator<Item = Span> + use<> {
        let bytes = if self.weakness == WEAK_ELEMENTS {
            WORD_BYTES
        } else {
            PAIR_BYTES
        };
        self.slots
            .clone()
            .step_by(bytes as usize)
            .map(move |start| start..start + bytes)
    }

    /// What the slots of a dead group become.
    pub fn tombstone(&self) -> Word {
        if self.is_vector && self.weakness == WEAK_ELEMENTS {
            Word::NIL
        } else {
            Word::UNBOUND
        }
    }
}

/// After `trace_pairs`, this tells whether a group of weak slots survives.
pub fn all_live(tracer: &impl Tracer, group: &Span) -> bool {
    words(group.clone()).all(|slot| tracer.is_live(load(slot)))
}

/// Finishes a trace, with the other half of each weak pair that is kept alive by one half.
pub fn trace_pairs(tracer: &mut impl Tracer) {
    tracer.drain();
    let mut progress = true;
    while std::mem::take(&mut progress) {
        let mut index = 0;
        while let Some(weak) = tracer.pending().weak.get(index).cloned() {
            index += 1;
            if !weak.has_ephemerons() {
                continue;
            }
            for pair in weak.groups() {
                let (key, value) = (pair.start, pair.start + WORD_BYTES);
                match (
                    weak.weakness,
                    tracer.is_live(load(key)),
                    tracer.is_live(load(value)),
                ) {
                    (WEAK_KEY | WEAK_KEY_OR_VALUE, true, false) => tracer.visit(value),
                    (WEAK_VALUE | WEAK_KEY_OR_VALUE, false, true) => tracer.visit(key),
                    _ => continue,
                }
                tracer.drain();
                progress = true;
            }
        }
    }
}

/// Finishes a collection's trace, and updates or clears each weak slot. Returns whether a weak
/// pointer broke.
pub fn settle(tracer: &mut impl Tracer) -> bool {
    trace_pairs(tracer);
    let mut broke_pointer = false;
    while let Some(weak) = tracer.pending().weak.pop() {
        for group in weak.groups() {
            if all_live(tracer, &group) {
                words(group).for_each(|slot| tracer.visit(slot));
                continue;
            }
            words(group).for_each(|slot| store(slot, weak.tombstone()));
            if weak.is_vector {
                store(weak.object, load::<u64>(weak.object) | CULLED_BIT);
            } else {
                broke_pointer = true;
            }
        }
    }
    tracer.drain();
    broke_pointer
}
