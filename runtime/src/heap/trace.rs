//! Finding the references in objects. Both collections and the saving of an image use this.

use super::tables::{Index, ObjectBitmap};
use super::weak::WeakSlots;
use crate::memory::{self, Live, Span, length, load};
use corten_layout::{Header, Memory, OBJECT_ALIGNMENT, Tail, WORD_BYTES, Word, slot};

pub const CAR_OFFSET: u64 = slot::cons::CAR * WORD_BYTES;
pub const CDR_OFFSET: u64 = slot::cons::CDR * WORD_BYTES;
const EVERYWHERE: Span = 0..u64::MAX;

/// The address of each word in `span`.
#[inline(always)]
pub fn words(span: Span) -> impl DoubleEndedIterator<Item = u64> {
    (0..span.end.saturating_sub(span.start) / WORD_BYTES).map(move |i| span.start + i * WORD_BYTES)
}

/// So many slots of a long object are visited at a time.
const BATCH_BYTES: u64 = 64 * WORD_BYTES;
/// Up to so many are visited as soon as they are found.
const FEW_BYTES: u64 = 24 * WORD_BYTES;

/// A collection keeps each of its lists about this short, so that it needs no memory that the
/// system could refuse.
pub const MOST_PENDING: usize = if cfg!(test) { 8 } else { 1 << 18 };

/// The addresses in which a trace has work to do.
#[derive(Clone, Copy)]
pub struct Target {
    start: u64,
    bytes: u64,
}

impl Target {
    pub fn new(span: &Span) -> Target {
        Target {
            start: span.start,
            bytes: length(span),
        }
    }

    #[inline(always)]
    pub fn holds(self, value: Word) -> bool {
        value.0.wrapping_sub(self.start) < self.bytes && value.is_pointer()
    }

    /// False only if it holds none of the values in `slots`. Having no comparison, the loop becomes
    /// vector instructions on any processor: the top bit is set in an offset that is in range.
    #[inline(always)]
    pub fn may_hold_any(self, slots: &Span) -> bool {
        let values = memory::slice::<u64>(slots.start, length(slots) / WORD_BYTES);
        let signs = values.iter().fold(0, |signs, value| {
            let offset = value.wrapping_sub(self.start);
            signs | offset.wrapping_sub(self.bytes) & !offset
        });
        (signs as i64) < 0
    }
}

/// What a trace has found and not yet dealt with.
#[derive(Default)]
pub struct Pending {
    pub objects: Vec<Word>,
    pub slots: Vec<u64>,
    /// What is left of long objects.
    pub deferred: Vec<Span>,
    pub weak: Vec<WeakSlots>,
}

pub trait Tracer: Sized {
    /// Keeps the value in `slot` alive. What that takes may be left pending.
    fn visit(&mut self, slot: u64);

    #[inline(always)]
    fn visit_all(&mut self, slots: Span) {
        for slot in words(slots) {
            self.visit(slot);
        }
    }

    /// A `visit_all` that keeps the stack short. Its `drain` must call `visit_deferred`.
    #[inline(always)]
    fn visit_or_defer(&mut self, slots: Span) {
        if slots.end > slots.start + FEW_BYTES && self.has_room_to_defer() {
            return self.pending().deferred.push(slots);
        }
        for slot in words(slots).rev() {
            self.visit(slot);
        }
    }

    #[inline(always)]
    fn has_room_to_defer(&self) -> bool {
        true
    }

    /// Keeps `weak` until all that is strong has been traced.
    fn set_aside(&mut self, weak: WeakSlots) {
        self.pending().weak.push(weak);
    }

    /// Visits the next batch of deferred slots that may point into `target`. False if none is left.
    #[inline]
    fn visit_deferred(&mut self, target: Target) -> bool {
        let Some(mut rest) = self.pending().deferred.pop() else {
            return false;
        };
        while length(&rest) > BATCH_BYTES
            && !target.may_hold_any(&(rest.start..rest.start + BATCH_BYTES))
        {
            rest.start += BATCH_BYTES;
        }
        let end = rest.end.min(rest.start + BATCH_BYTES);
        if end < rest.end {
            self.pending().deferred.push(end..rest.end);
        }
        for slot in words(rest.start..end).rev() {
            self.visit(slot);
        }
        true
    }

    /// Keeps alive the code around the address in `slot`.
    fn visit_entry(&mut self, slot: u64);

    /// Whether `value` is sure to survive, by what has been traced so far.
    fn is_live(&self, value: Word) -> bool;

    fn pending(&mut self) -> &mut Pending;

    /// Traces all that the pending objects reach, depth first. A car is done before its cdr, so
    /// that a long list takes no room on the stack.
    fn drain(&mut self) {
        while let Some(object) = self.pending().objects.pop() {
            let address = object.address();
            if object.is_list() {
                self.visit(address + CDR_OFFSET);
                self.visit(address + CAR_OFFSET);
            } else {
                self.scan_whole(address, Header(load(address)));
            }
        }
    }

    /// Visits the references of an object, skipping those elements of a vector that lie outside
    /// `window`. Returns where the object ends.
    fn scan(&mut self, address: u64, window: &Span) -> u64 {
        if let Some(header) = Header::parse(load(address)) {
            self.scan_headed(address, header, window);
            address + Live.headed_bytes(address, header)
        } else {
            self.visit(address + CDR_OFFSET);
            self.visit(address + CAR_OFFSET);
            address + OBJECT_ALIGNMENT
        }
    }

    #[inline(always)]
    fn scan_whole(&mut self, address: u64, header: Header) {
        self.scan_headed(address, header, &EVERYWHERE);
    }

    #[inline(always)]
    fn scan_headed(&mut self, address: u64, header: Header, window: &Span) {
        let shape = header.shape();
        let word = |index: u64| address + index * WORD_BYTES;
        for_each_bit(shape.boxed, |index| self.visit(word(index)));
        if shape.entries | shape.weak != 0 {
            for_each_bit(shape.entries, |index| self.visit_entry(word(index)));
            for_each_bit(shape.weak, |index| {
                self.set_aside(WeakSlots::pointer(address, word(index)))
            });
        }
        let tail = word(shape.fixed_words.into());
        let slots = match shape.tail {
            Tail::None | Tail::Raw => return,
            Tail::Instance if header.extra() != 0 => {
                let mut raw = header.extra();
                for slot in words(tail..word(header.words())) {
                    if raw & 1 == 0 {
                        self.visit(slot);
                    }
                    raw >>= 1;
                }
                return;
            }
            Tail::Boxed | Tail::Instance => tail..word(header.words()),
            Tail::Code => tail..word(header.extra().into()),
            Tail::Elements => {
                let end = tail + Live.vector_length(Word(address)) * WORD_BYTES;
                let slots = tail.max(window.start)..end.min(window.end);
                match WeakSlots::vector(address, header, slots.clone()) {
                    Some(weak) => {
                        let unpaired = weak.slots.end..slots.end;
                        self.set_aside(weak);
                        unpaired
                    }
                    None => slots,
                }
            }
        };
        self.visit_all(slots);
    }

    /// Scans the objects of the image that overlap `window`.
    fn scan_image(&mut self, index: &Index, window: &Span) {
        let mut object = index.image_object(window.start);
        while object < window.end {
            object = self.scan(object, window);
        }
    }

    /// Scans the objects that overlap `window`. `last` is the last object that was scanned below
    /// the window, or an empty span at the start of the space. It spares a search through a long
    /// vector for each of its dirty cards.
    fn scan_space(&mut self, starts: ObjectBitmap, window: &Span, last: &mut Span) {
        let mut object = if window.start < last.end {
            last.start
        } else {
            let first = starts.previous(last.end, window.start);
            first.unwrap_or_else(|| starts.next(window.clone(), true))
        };
        while object < window.end {
            *last = object..self.scan(object, window);
            object = starts.next(last.end..window.end, true);
        }
    }
}

#[inline(always)]
fn for_each_bit(mut mask: u32, mut action: impl FnMut(u64)) {
    while mask != 0 {
        action(mask.trailing_zeros().into());
        mask &= mask - 1;
    }
}
