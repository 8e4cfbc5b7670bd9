//! The heap verifier. It walks every object by the layout's plain description, and shares no
//! tracing with the collector.

use super::tables::Cards;
use super::trace::{Target, words};
use super::{Heap, Roots};
use crate::memory::{Live, Span, load};
use corten_layout::{CARD_BYTES, Kind, Memory, OBJECT_ALIGNMENT, Storage, Word};

impl Heap {
    /// Checks that each reference leads to the start of an object of its tag, and that the write
    /// barrier has recorded it.
    pub fn verify(&mut self, roots: &Roots) -> Result<(), String> {
        self.adopt_blocks();
        let mut young = Vec::new();
        for span in self.nursery.occupied() {
            walk(&span, |object| {
                young.push(object);
                Ok(())
            })?;
        }
        for slot in roots.exact.iter().cloned().flat_map(words) {
            self.check_value(load(slot), &young)
                .map_err(|fault| format!("the root at {slot:#x} {fault}"))?;
        }
        self.check_image(&young)?;
        for space in [self.code.used(), self.old.used()] {
            let mut end = space.start;
            let mut object = self.index.starts.next(space.clone(), true);
            while object < space.end {
                if object < end {
                    return Err(format!(
                        "the object at {object:#x} overlaps the one before it"
                    ));
                }
                end = object_end(object, &space)?;
                self.check_object(object, &young)?;
                object = self
                    .index
                    .starts
                    .next(object + OBJECT_ALIGNMENT..space.end, true);
            }
        }
        young
            .iter()
            .try_for_each(|&object| self.check_object(object, &young))
    }

    /// The first check is of all the image. Later ones skip each card that has never been marked,
    /// unless a word in it could be a reference that the barrier has missed.
    fn check_image(&self, young: &[u64]) -> Result<(), String> {
        let image = &self.index.image;
        let heap = Target::new(&(self.nursery.bounds.start..self.old.bounds.end));
        let mut checked = image.start;
        for start in image.clone().step_by(CARD_BYTES as usize) {
            let end = image.end.min(start + CARD_BYTES);
            let card = checked.clamp(start, end)..end;
            let is_suspect = self.collections() == 0
                || self.cards.get(start) != Cards::CLEAN
                || heap.may_hold_any(&card);
            if is_suspect && !card.is_empty() {
                checked = self.index.image_object(card.start);
                while checked < card.end {
                    let end = object_end(checked, image)?;
                    self.check_object(checked, young)?;
                    checked = end;
                }
            }
        }
        Ok(())
    }

    fn check_object(&self, object: u64, young: &[u64]) -> Result<(), String> {
        let mut result = Ok(());
        Live.for_each_reference(object, |slot, storage| {
            if result.is_ok() {
                result = self.check_slot(slot, storage, young).map_err(|fault| {
                    let kind = Live
                        .header(Live.object_at(object))
                        .and_then(|h| Kind::with_code(h.code()));
                    let kind = kind.map_or("cons", |kind| kind.name);
                    format!(
                        "byte {} of the {kind} at {object:#x} {fault}",
                        slot - object
                    )
                });
            }
        });
        result
    }

    fn check_slot(&self, slot: u64, storage: Storage, young: &[u64]) -> Result<(), String> {
        let value: Word = load(slot);
        if storage == Storage::Entry {
            return match self.index.code_containing(value.0) {
                None if value.0 != 0 => Err(format!("holds {:#x}, which is not in code", value.0)),
                _ => Ok(()),
            };
        }
        self.check_value(value, young)?;
        let is_recorded = if !value.is_pointer() || self.nursery.bounds.contains(&slot) {
            true
        } else if self.nursery.bounds.contains(&value.0) {
            self.cards.get(slot) == Cards::DIRTY
        } else if self.index.image.contains(&slot) && !self.index.image.contains(&value.0) {
            self.cards.get(slot) != Cards::CLEAN
        } else {
            true
        };
        if is_recorded {
            Ok(())
        } else {
            Err(format!("holds {:#x}, but its card is clean", value.0))
        }
    }

    fn check_value(&self, value: Word, young: &[u64]) -> Result<(), String> {
        let address = value.address();
        let is_valid = if value.as_fixnum().is_some() || value == Word::NIL {
            true
        } else if !value.is_pointer() {
            Kind::with_code(value.0 as u8).is_some_and(|kind| kind.tag.is_none())
        } else {
            let is_object = if self.index.image.contains(&address) {
                self.index.image_object(address) == address
            } else if self.code.used().contains(&address) || self.old.used().contains(&address) {
                self.index.starts.get(address)
            } else {
                young.binary_search(&address).is_ok()
            };
            is_object && Live.object_at(address) == value
        };
        if is_valid {
            Ok(())
        } else {
            Err(format!("holds {:#x}, which is no value", value.0))
        }
    }
}

fn object_end(object: u64, span: &Span) -> Result<u64, String> {
    match Live.object_bytes(object) {
        bytes if bytes != 0 && bytes <= span.end - object => Ok(object + bytes),
        bytes => Err(format!(
            "the object at {object:#x} has the impossible size {bytes}"
        )),
    }
}

fn walk(span: &Span, mut action: impl FnMut(u64) -> Result<(), String>) -> Result<(), String> {
    let mut object = span.start;
    while object < span.end {
        let end = object_end(object, span)?;
        action(object)?;
        object = end;
    }
    Ok(())
}
