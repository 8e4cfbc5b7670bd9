//! The nursery collection, which copies every survivor that is not pinned into the old space.
//!
//! Its roots are the threads and the dirty cards. It reads no other old data. What is pending is
//! slots, not objects, so an object can be fetched into the cache while its slot waits. The copy
//! goes depth first, which lays lists and trees out in the order in which programs walk them.

use super::space::Space;
use super::tables::{Cards, ObjectBitmap};
use super::trace::{CAR_OFFSET, CDR_OFFSET, MOST_PENDING, Pending, Target, Tracer, words};
use super::weak::{self, WeakSlots};
use super::{Heap, Roots};
use crate::backtrace::fatal;
use crate::memory::{self, Live, Span, length, load, prefetch, store};
use corten_layout::{CARD_BYTES, Header, KINDS, Memory, OBJECT_ALIGNMENT, WORD_BYTES, Word};

/// The first word of an object that has been copied; the second is then the copy. This is the last
/// type code, which no kind has, so it is neither a value nor a header.
const FORWARDED: u64 = 0xfd;
const _: () = assert!(KINDS.len() < 63);

/// Objects up to this size are copied without a call.
const SHORT_BYTES: u64 = 128;
const NEIGHBOUR_BYTES: u64 = 1024;
/// Copying a byte costs about as much as searching this many for young objects.
const SEARCH_SPEED: u64 = 8;

/// So much of a run of dirty cards is scanned between looks at how much is pending.
const WINDOW_BYTES: u64 = MOST_PENDING as u64 / 8 * CARD_BYTES;

struct Evacuation<'a> {
    young: Target,
    pins: ObjectBitmap,
    starts: ObjectBitmap,
    cards: Cards,
    old: &'a mut Space,
    pending: Pending,
    promoted: u64,
}

impl Evacuation<'_> {
    /// Updates the pending slots, and those of all that they lead to.
    fn drain_slots(&mut self) {
        let (young, pins, starts) = (self.young, self.pins, self.starts);
        let mut free = self.old.take_current();
        let mut promoted = 0;
        while let Some(mut slot) = self.pending.slots.pop() {
            let mut object: Word = load(slot);
            // Going down a chain of conses touches no stack.
            while young.holds(object) {
                let from = object.address();
                // What an object points to was mostly made just before it, or just after.
                prefetch(from - NEIGHBOUR_BYTES);
                prefetch(from + NEIGHBOUR_BYTES);
                let [first, second] = load::<[Word; 2]>(from);
                if first.0 == FORWARDED {
                    store(slot, second);
                    break;
                }
                if pins.get(from) {
                    self.cards.mark(slot);
                    break;
                }
                let bytes = if object.is_list() {
                    OBJECT_ALIGNMENT
                } else {
                    Live.headed_bytes(from, Header(first.0))
                };
                let mut to = free.start;
                if to + bytes <= free.end {
                    free.start += bytes;
                } else {
                    (to, free) = self.allocate(bytes, free);
                }
                starts.set(to);
                promoted += bytes;
                let copy = to | object.tag();
                store(slot, copy);
                if !object.is_list() {
                    self.copy_headed(to, from, bytes);
                    store(from, [FORWARDED, copy]);
                    break;
                }
                store(to, [first, second]);
                store(from, [FORWARDED, copy]);
                (slot, object) = if young.holds(first) {
                    if young.holds(second) {
                        prefetch(second.0);
                        self.pending.slots.push(to + CDR_OFFSET);
                    }
                    (to + CAR_OFFSET, first)
                } else {
                    (to + CDR_OFFSET, second)
                };
            }
        }
        self.old.put_current(free);
        self.promoted += promoted;
    }

    #[inline(always)]
    fn copy_headed(&mut self, to: u64, from: u64, bytes: u64) {
        if bytes <= SHORT_BYTES {
            for offset in (0..SHORT_BYTES).step_by(OBJECT_ALIGNMENT as usize) {
                if offset >= bytes {
                    break;
                }
                store(to + offset, load::<[u64; 2]>(from + offset));
            }
        } else {
            memory::copy(to, from, bytes);
        }
        let header = Header(load(from));
        if header.shape().has_references {
            self.scan_whole(to, header);
        }
    }

    /// Room for an object that does not fit in `free`, and what is free then.
    #[cold]
    fn allocate(&mut self, bytes: u64, free: Span) -> (u64, Span) {
        self.old.put_current(free);
        let Some(address) = self.old.allocate(bytes) else {
            fatal("the heap's reserve ran out during a collection")
        };
        (address, self.old.take_current())
    }

    /// Hands each run of dirty cards in `span` to `scan`, once it has given them the new `state`.
    /// Returns how many bytes they cover.
    fn scan_cards(
        &mut self,
        mut span: Span,
        state: u8,
        mut scan: impl FnMut(&mut Self, &Span),
    ) -> u64 {
        let mut scanned = 0;
        while let Some(mut run) = self.cards.next_run(&span, Cards::DIRTY) {
            span.start = run.end;
            scanned += length(&run);
            while !run.is_empty() {
                let window = run.start..run.end.min(run.start + WINDOW_BYTES);
                self.cards.fill(&window, state);
                scan(self, &window);
                if self.pending.slots.len() + self.pending.deferred.len() > MOST_PENDING {
                    self.drain();
                }
                run.start = window.end;
            }
        }
        scanned
    }

    /// Like `visit`, for a slot that has no card.
    fn visit_root(&mut self, slot: u64) {
        let value = load(slot);
        if self.young.holds(value) && !self.pins.get(value.address()) {
            self.pending.slots.push(slot);
        }
    }
}

impl Tracer for Evacuation<'_> {
    #[inline(always)]
    fn visit(&mut self, slot: u64) {
        let value = load(slot);
        if self.young.holds(value) {
            prefetch(value.0);
            self.pending.slots.push(slot);
        }
    }

    #[inline(always)]
    fn visit_all(&mut self, slots: Span) {
        self.visit_or_defer(slots);
    }

    fn set_aside(&mut self, weak: WeakSlots) {
        if weak.is_vector || self.young.holds(load(weak.slots.start)) {
            self.pending.weak.push(weak);
        }
    }

    /// Code is never young.
    #[inline(always)]
    fn visit_entry(&mut self, _slot: u64) {}

    fn drain(&mut self) {
        self.drain_slots();
        while self.visit_deferred(self.young) {
            self.drain_slots();
        }
    }

    fn is_live(&self, value: Word) -> bool {
        !self.young.holds(value)
            || load::<u64>(value.address()) == FORWARDED
            || self.pins.get(value.address())
    }

    #[inline(always)]
    fn pending(&mut self) -> &mut Pending {
        &mut self.pending
    }
}

impl Heap {
    /// Empties the nursery. Returns a measure, in bytes, of the work that it took.
    pub(super) fn evacuate(&mut self, roots: &Roots) -> u64 {
        let young = self.nursery.bounds.clone();
        self.nursery.pin(
            roots
                .ambiguous_words()
                .filter(|word| young.contains(word))
                .collect(),
        );
        // Whole cards, as a copy may land in the rest of the last one before that is cleaned.
        let spaces = [self.code.used(), self.old.used()]
            .map(|used| used.start..used.end.next_multiple_of(CARD_BYTES));
        let mut tracer = Evacuation {
            young: Target::new(&young),
            pins: self.nursery.pins,
            starts: self.index.starts,
            cards: self.cards,
            old: &mut self.old,
            pending: std::mem::take(&mut self.pending),
            promoted: 0,
        };

        let index = &self.index;
        let mut scanned =
            tracer.scan_cards(index.image.clone(), Cards::REMEMBERED, |tracer, run| {
                tracer.scan_image(index, run)
            });
        for space in spaces {
            let mut last = space.start..space.start;
            scanned += tracer.scan_cards(space, Cards::CLEAN, |tracer, run| {
                tracer.scan_space(index.starts, run, &mut last)
            });
        }
        for object in &self.nursery.pinned {
            tracer.scan(object.start, object);
        }
        for slot in roots.exact.iter().cloned().flat_map(words) {
            tracer.visit_root(slot);
        }
        self.broke_weak_pointer |= weak::settle(&mut tracer);

        self.pending = tracer.pending;
        self.growth += tracer.promoted;
        self.statistics.bytes_promoted += tracer.promoted;
        self.statistics.old_bytes_scanned += scanned;
        let stacks = roots.ambiguous.iter().map(length).sum::<u64>();
        let pins = self.nursery.pinned.len() as u64 * 8 * WORD_BYTES;
        self.last_promoted = tracer.promoted;
        tracer.promoted + scanned / SEARCH_SPEED + stacks + pins
    }
}
