//! The nursery collection, which copies every survivor that is not pinned into the old space.
//!
//! Its roots are the threads and the dirty cards. It reads no other old data.

use super::space::Space;
use super::tables::{Cards, ObjectBitmap};
use super::trace::{Pending, Tracer, words};
use super::{Heap, Roots, weak};
use crate::backtrace::fatal;
use crate::memory::{self, Live, length, load, store};
use corten_layout::{Header, KINDS, Memory, OBJECT_ALIGNMENT, WORD_BYTES, Word};

/// The first word of an object that has been copied; the second is then the copy. This is the last
/// type code, which no kind has, so it is neither a value nor a header.
const FORWARDED: u64 = 0xfd;
const _: () = assert!(KINDS.len() < 63);

/// Objects up to this size are copied without a call.
const SHORT_BYTES: u64 = 128;

struct Evacuation<'a> {
    young_start: u64,
    young_bytes: u64,
    pins: ObjectBitmap,
    starts: ObjectBitmap,
    cards: Cards,
    old: &'a mut Space,
    pending: Pending,
    promoted: u64,
}

impl Evacuation<'_> {
    #[inline(always)]
    fn is_young(&self, value: Word) -> bool {
        value.0.wrapping_sub(self.young_start) < self.young_bytes && value.is_pointer()
    }

    /// The copy of a young object, unless it is pinned.
    #[inline(always)]
    fn forward(&mut self, object: Word) -> Option<Word> {
        let from = object.address();
        let [first, second] = load::<[u64; 2]>(from);
        if first == FORWARDED {
            return Some(Word(second));
        }
        if self.pins.get(from) {
            return None;
        }
        let copy = if object.is_list() {
            let to = self.allocate(OBJECT_ALIGNMENT);
            store(to, [first, second]);
            let copy = Word(to | object.tag());
            self.pending.objects.push(copy);
            copy
        } else {
            self.copy_headed(object, Header(first))
        };
        store(from, [FORWARDED, copy.0]);
        Some(copy)
    }

    #[inline]
    fn copy_headed(&mut self, object: Word, header: Header) -> Word {
        let from = object.address();
        let bytes = Live.headed_bytes(from, header);
        let to = self.allocate(bytes);
        if bytes <= SHORT_BYTES {
            for offset in (0..SHORT_BYTES).step_by(OBJECT_ALIGNMENT as usize) {
                if offset < bytes {
                    store(to + offset, load::<[u64; 2]>(from + offset));
                }
            }
        } else {
            memory::copy(to, from, bytes);
        }
        let copy = Word(to | object.tag());
        if header.shape().has_references {
            self.pending.objects.push(copy);
        }
        copy
    }

    #[inline(always)]
    fn allocate(&mut self, bytes: u64) -> u64 {
        let Some(address) = self.old.allocate(bytes) else {
            fatal("the heap's reserve ran out during a collection")
        };
        self.starts.set(address);
        self.promoted += bytes;
        address
    }

    /// Like `visit`, for a slot that has no card.
    fn visit_root(&mut self, slot: u64) {
        let value = load(slot);
        if self.is_young(value)
            && let Some(copy) = self.forward(value)
        {
            store(slot, copy);
        }
    }
}

impl Tracer for Evacuation<'_> {
    #[inline(always)]
    fn visit(&mut self, slot: u64) {
        let value = load(slot);
        if self.is_young(value) {
            match self.forward(value) {
                Some(copy) => store(slot, copy),
                None => self.cards.mark(slot),
            }
        }
    }

    /// Code is never young.
    #[inline(always)]
    fn visit_entry(&mut self, _slot: u64) {}

    fn is_live(&self, value: Word) -> bool {
        !self.is_young(value)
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
        let spaces = [self.code.used(), self.old.used()];
        let mut tracer = Evacuation {
            young_start: young.start,
            young_bytes: length(&young),
            pins: self.nursery.pins,
            starts: self.index.starts,
            cards: self.cards,
            old: &mut self.old,
            pending: std::mem::take(&mut self.pending),
            promoted: 0,
        };

        let mut scanned = 0;
        let mut rest = self.index.image.clone();
        while let Some(run) = self.cards.next_run(&rest, Cards::DIRTY) {
            self.cards.fill(&run, Cards::REMEMBERED);
            tracer.scan_image(&self.index, &run);
            scanned += length(&run);
            rest.start = run.end;
        }
        for mut rest in spaces {
            let mut last = rest.start..rest.start;
            while let Some(run) = self.cards.next_run(&rest, Cards::DIRTY) {
                self.cards.fill(&run, Cards::CLEAN);
                tracer.scan_space(self.index.starts, &run, &mut last);
                scanned += length(&run);
                rest.start = run.end;
            }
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
        tracer.promoted + scanned + stacks + pins
    }
}
