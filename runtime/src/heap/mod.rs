//! The heap: its parts, allocation, and when to collect.
//!
//! One reservation above the image holds the nursery, the code space and the old space, in that
//! order. The invariant that lets a collection always finish is that the old space has room for
//! twice what the nursery can hold.

mod evacuate;
mod mark;
mod nursery;
mod space;
pub mod tables;
#[cfg(test)]
mod tests;
pub mod trace;
mod verify;
pub mod weak;

use crate::backtrace::fatal;
use crate::memory::{self, GB, HUGE_PAGE_BYTES, KB, Live, MB, Mapping, PAGE_BYTES, Span, length};
use corten_layout::{
    CARD_SHIFT, Header, HeapStatistic, Memory, OBJECT_ALIGNMENT, WORD_BYTES, Word, aligned, code,
    slot,
};
use nursery::Nursery;
pub use nursery::REGION_BYTES;
use space::{LineBitmap, Space};
use std::io;
use std::time::{Duration, Instant};
use tables::{Bitmap, Cards, Index, ObjectBitmap};
use trace::Pending;

/// A request of this size or more is served from the old space, and so is never copied.
const LARGE_BYTES: u64 = 256 * KB;
const SMALLEST_NURSERY: u64 = 4 * MB;
const LARGEST_NURSERY: u64 = 64 * MB;
/// Beside this much old data, the nursery is kept small enough for a collection to be this much work.
const LARGE_HEAP: u64 = 128 * MB;
const PAUSE_WORK: u64 = 3 * MB;
/// The old generation may grow by this much, or by its live size, between full collections.
const LEAST_GROWTH: u64 = 32 * MB;
/// What is kept beyond the limit, for handlers to run in when the heap is exhausted.
const RESERVE_BYTES: u64 = 32 * MB;
/// With less room than this, Lisp unwinds instead of calling handlers.
const SPENT_ROOM: u64 = 5 * MB / 2;
/// With less room than this, a nursery collection might not finish.
const LEAST_ROOM: u64 = 3 * MB / 2;
/// Left free above the image, where the C library's own heap starts.
const IMAGE_GAP: u64 = 2 * GB;
/// Under stress, one collection in this many is a full one.
const STRESS_FULL_PERIOD: u64 = 8;

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// The size of the old space, in bytes.
    pub limit: u64,
    /// If not 0, collect at every so many allocations.
    pub stress: u64,
    /// Whether to verify the heap before and after each collection.
    pub verify: bool,
}

/// What the threads hold.
#[derive(Default)]
pub struct Roots {
    /// Words that might point at or into objects, which then cannot move.
    pub ambiguous: Vec<Span>,
    /// Words that are values.
    pub exact: Vec<Span>,
}

impl Roots {
    fn ambiguous_words(&self) -> impl Iterator<Item = u64> {
        self.ambiguous
            .iter()
            .cloned()
            .flat_map(trace::words)
            .map(memory::load)
    }
}

/// The program that uses the heap, as seen from one of its threads, which is at a safepoint.
pub trait Mutator {
    /// Brings the other threads to safepoints, and takes the unused parts of their regions.
    fn stop(&mut self) -> Vec<Span> {
        Vec::new()
    }

    /// The roots of all threads, once they are stopped.
    fn roots(&self) -> Roots;
    /// The unused part of this thread's allocation region.
    fn region(&self) -> Span;
    fn set_region(&mut self, region: Span);

    /// The unused bytes in the regions of all threads.
    fn unused_bytes(&self) -> u64 {
        length(&self.region())
    }

    /// How large a new region should be.
    fn appetite(&mut self) -> u64 {
        REGION_BYTES
    }

    /// Zeros a new region, at the latest before this thread goes on.
    fn clear(&mut self, region: Span) {
        memory::fill(region, 0);
    }
}

#[derive(Default)]
struct Statistics {
    /// Not counting what is in the nursery now.
    bytes_allocated: u64,
    collections: u64,
    full_collections: u64,
    bytes_promoted: u64,
    old_bytes_scanned: u64,
    time: Duration,
}

pub struct Heap {
    pub index: Index,
    pub cards: Cards,
    /// Set by a collection, and cleared by whoever runs the finalizers.
    pub broke_weak_pointer: bool,
    settings: Settings,
    nursery: Nursery,
    code: Space,
    old: Space,
    marks: ObjectBitmap,
    overflows: [ObjectBitmap; 2],
    lines: LineBitmap,
    /// Old memory that was handed out since the last collection, with objects not yet indexed.
    blocks: Vec<Span>,
    pending: Pending,
    /// The bytes that the last full collection kept, and those added since.
    live: u64,
    growth: u64,
    /// The most growth that a cycle has needed, fading with each full collection.
    demand: u64,
    /// The heap is exhausted when the old space has less room than this.
    reserve: u64,
    /// What the program has asked for.
    least_nursery: u64,
    allocations: u64,
    last_promoted: u64,
    /// What the next nursery collection may copy, until the old space has memory for that.
    unprepared: u64,
    statistics: Statistics,
    _mappings: [Mapping; 2],
}

impl Heap {
    /// Reserves a heap above `image`, which must be followed by its card index.
    pub fn new(image: Span, settings: Settings) -> io::Result<Heap> {
        let round = |bytes: u64| bytes.next_multiple_of(HUGE_PAGE_BYTES);
        let young_bytes = round((settings.limit / 4).clamp(SMALLEST_NURSERY, LARGEST_NURSERY));
        let code_bytes = round((settings.limit / 8).clamp(16 * MB, GB));
        let bytes = young_bytes + code_bytes + round(settings.limit) + RESERVE_BYTES;
        let objects = Mapping::near(round(image.end + IMAGE_GAP), bytes + HUGE_PAGE_BYTES)?;
        let start = round(objects.0.start);
        let young = start..start + young_bytes;
        let code = young.end..young.end + code_bytes;
        let old = code.end..start + bytes;
        memory::protect(&code, libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC)?;
        memory::prefer_huge_pages(&young);
        memory::prefer_huge_pages(&old);

        let carded = image.start.min(young.start)..image.end.max(old.end);
        let sizes = [
            (length(&carded) >> CARD_SHIFT) + PAGE_BYTES,
            ObjectBitmap::bytes_for(&young),
            ObjectBitmap::bytes_for(&objects.0),
            ObjectBitmap::bytes_for(&objects.0),
            LineBitmap::bytes_for(&objects.0),
            ObjectBitmap::bytes_for(&objects.0),
            ObjectBitmap::bytes_for(&objects.0),
        ]
        .map(|bytes| bytes.next_multiple_of(PAGE_BYTES));
        let tables = Mapping::new(sizes.iter().sum())?;
        let table = |index: usize| tables.0.start + sizes[..index].iter().sum::<u64>();
        let mut nursery = Nursery::new(young.clone(), Bitmap::new(table(1), &young));
        nursery.size = SMALLEST_NURSERY;
        Ok(Heap {
            index: Index {
                image,
                code: code.clone(),
                starts: Bitmap::new(table(2), &objects.0),
            },
            cards: Cards {
                origin: table(0).wrapping_sub(carded.start >> CARD_SHIFT),
            },
            broke_weak_pointer: false,
            settings,
            nursery,
            code: Space::new(code),
            old: Space::new(old),
            marks: Bitmap::new(table(3), &objects.0),
            lines: Bitmap::new(table(4), &objects.0),
            overflows: [5, 6].map(|index| Bitmap::new(table(index), &objects.0)),
            blocks: Vec::new(),
            pending: Pending::default(),
            live: 0,
            growth: 0,
            demand: 0,
            reserve: RESERVE_BYTES,
            least_nursery: SMALLEST_NURSERY,
            allocations: 0,
            last_promoted: 0,
            unprepared: 0,
            statistics: Statistics::default(),
            _mappings: [objects, tables],
        })
    }

    /// How many collections of either kind there have been.
    pub fn collections(&self) -> u64 {
        self.statistics.collections
    }

    pub fn young(&self) -> Span {
        self.nursery.bounds.clone()
    }

    /// Zeroed memory for one or more objects, or `None` if the heap is exhausted. The mutator's
    /// region is renewed.
    pub fn allocate(&mut self, mutator: &mut impl Mutator, bytes: u64) -> Option<u64> {
        if bytes > self.settings.limit {
            return None;
        }
        let bytes = aligned(bytes).max(OBJECT_ALIGNMENT);
        self.allocations += 1;
        let is_stressed =
            self.settings.stress != 0 && self.allocations.is_multiple_of(self.settings.stress);
        if is_stressed {
            let count = self.statistics.collections;
            self.collect(mutator, count.is_multiple_of(STRESS_FULL_PERIOD));
            self.check_room()?;
        }
        if bytes >= LARGE_BYTES {
            return self.allocate_block(mutator, bytes);
        }
        if let Some(address) = self.allocate_young(mutator, bytes) {
            // Page faults are taken a few at a time here, to keep them out of the pause.
            if self.unprepared != 0 && !self.old.prepare(self.unprepared) {
                self.unprepared = 0;
            }
            return Some(address);
        }
        self.collect(mutator, false);
        self.check_room()?;
        self.allocate_young(mutator, bytes)
            .or_else(|| self.allocate_block(mutator, bytes))
    }

    /// How much of `room` an exhaustion gives to its handlers. A program may keep all that it gets
    /// and ask again, and other threads may take it instead, so each after the first gets little.
    fn opening(&self, room: u64) -> u64 {
        let is_first = self.reserve == RESERVE_BYTES;
        room / if is_first { 4 } else { 32 }
    }

    /// Fails if a collection has left too little room, and opens part of what there is.
    fn check_room(&mut self) -> Option<()> {
        let room = self.old.likely_room();
        if room >= self.reserve {
            return Some(());
        }
        if room < LEAST_ROOM {
            fatal("the heap is exhausted, and the handlers for that have used up its reserve");
        }
        self.reserve = (room - self.opening(room)).max(LEAST_ROOM);
        None
    }

    pub fn retire_region(&mut self, mutator: &mut impl Mutator) {
        self.nursery.give_back(mutator.region());
        mutator.set_region(0..0);
    }

    fn allocate_young(&mut self, mutator: &mut impl Mutator, bytes: u64) -> Option<u64> {
        self.retire_region(mutator);
        let wanted = if self.settings.stress == 0 {
            mutator.appetite()
        } else {
            0
        };
        let region = self.nursery.take_region(bytes, wanted)?;
        mutator.clear(region.clone());
        mutator.set_region(region.start + bytes..region.end);
        Some(region.start)
    }

    fn allocate_block(&mut self, mutator: &mut impl Mutator, bytes: u64) -> Option<u64> {
        let needed = bytes + self.reserve + 2 * self.nursery.size;
        let is_due = self.growth + bytes > self.allowed_growth() || self.old.room() < needed;
        let at_once = if is_due {
            None
        } else {
            self.old.allocate_zeroed(bytes)
        };
        let address = at_once.or_else(|| {
            self.demand = self.demand.max(self.growth + 2 * bytes);
            self.collect(mutator, true);
            let has_room = self.old.room() >= bytes + self.reserve;
            let address = has_room.then(|| self.old.allocate_zeroed(bytes))?;
            self.limit_nursery();
            address
        })?;
        self.blocks.push(address..address + bytes);
        self.note_old_allocation(bytes);
        Some(address)
    }

    /// A code object of zeros. `boxed_words` counts the header, and is rounded up to be even.
    pub fn allocate_code(
        &mut self,
        mutator: &mut impl Mutator,
        boxed_words: u64,
        bytes: u64,
    ) -> Option<Word> {
        let boxed_words = boxed_words
            .clamp(slot::code::TAIL, Header::MAX_WORDS)
            .next_multiple_of(2);
        let words = boxed_words + bytes.div_ceil(WORD_BYTES);
        if words > Header::MAX_WORDS {
            return None;
        }
        let bytes = aligned(words * WORD_BYTES);
        let is_due = self.growth > self.allowed_growth();
        let at_once = if is_due {
            None
        } else {
            self.code.allocate_zeroed(bytes)
        };
        let address = at_once.or_else(|| {
            self.collect(mutator, true);
            self.code.allocate_zeroed(bytes)
        })?;
        memory::store(address, Header::new(code::CODE, words, boxed_words as u32));
        self.index.starts.set(address);
        self.cards
            .fill(&(address..address + boxed_words * WORD_BYTES), Cards::DIRTY);
        self.note_old_allocation(bytes);
        Some(Live.object_at(address))
    }

    fn note_old_allocation(&mut self, bytes: u64) {
        self.growth += bytes;
        self.statistics.bytes_allocated += bytes;
    }

    /// Indexes the objects in new blocks, and marks their cards, since they were initialised
    /// without the write barrier.
    fn adopt_blocks(&mut self) {
        for block in self.blocks.drain(..) {
            let mut object = block.start;
            while object < block.end {
                let end = object + Live.object_bytes(object);
                self.index.starts.set(object);
                let header = Header::parse(memory::load(object));
                if header.is_none_or(|header| header.shape().has_references) {
                    self.cards.fill(&(object..end), Cards::DIRTY);
                }
                object = end;
            }
        }
    }

    fn allowed_growth(&self) -> u64 {
        self.live.max(LEAST_GROWTH)
    }

    /// Collects the nursery, and the old generation too if that is due or `full` is true.
    pub fn collect(&mut self, mutator: &mut impl Mutator, full: bool) {
        let start = Instant::now();
        self.retire_region(mutator);
        let mut busy_threads = 1;
        for unused in mutator.stop() {
            busy_threads += u64::from(unused.end != 0);
            self.nursery.give_back(unused);
        }
        self.adopt_blocks();
        let roots = mutator.roots();
        self.verify_if_asked(&roots, "before");
        let work = self.evacuate(&roots);
        self.statistics.collections += 1;
        self.statistics.bytes_allocated += self.nursery.used;
        if full || self.growth > self.allowed_growth() || self.old.likely_room() < self.reserve {
            // Pages are dear to get back, so as many are kept as recent cycles needed.
            let needed = self.demand.max(self.growth);
            self.demand = needed - needed / 8;
            self.mark_and_sweep(&roots);
            self.statistics.full_collections += 1;
            self.old.release(self.allowed_growth().max(needed));
            self.code.release(MB);
            let room = self.old.likely_room();
            self.reserve = (room - self.opening(room)).clamp(self.reserve, RESERVE_BYTES);
        }
        let used = self.nursery.used.max(1);
        self.resize_nursery(work, busy_threads);
        let expected = self.last_promoted * self.nursery.size / used;
        self.unprepared = if expected < MB || full {
            0
        } else {
            expected.min(self.nursery.size)
        };
        if self.settings.stress != 0 {
            self.nursery.poison();
        }
        self.nursery.reset();
        self.verify_if_asked(&roots, "after");
        self.statistics.time += start.elapsed();
    }

    /// Gives the system all the free memory of the old space but what a small program needs.
    pub fn release_memory(&mut self) {
        self.demand = 0;
        self.old.release(LEAST_GROWTH);
    }

    /// A small nursery stays in the cache, and a large one gives objects time to die. So it grows
    /// while collecting it is much work, and shrinks while that is very little.
    fn resize_nursery(&mut self, work: u64, busy_threads: u64) {
        let Nursery { size, used, .. } = self.nursery;
        let mut size = if used < size / 2 {
            size
        } else if work > used / 16 {
            size * 2
        } else if work < used / 128 {
            size / 2
        } else {
            size
        };
        // The card table is searched at every collection, and grows with the old space. Stopping
        // threads takes time too.
        let old_bytes = length(&self.old.used());
        let for_threads = (2 * busy_threads - 1) * SMALLEST_NURSERY;
        size = size.max(old_bytes / 64).max(for_threads);
        if self.live + self.growth >= LARGE_HEAP {
            size = size.min(used * PAUSE_WORK / work.max(1));
        }
        let largest = if self.live < LEAST_GROWTH {
            LARGEST_NURSERY / 2
        } else {
            LARGEST_NURSERY
        };
        self.nursery.size = size.min(largest).max(self.least_nursery);
        self.limit_nursery();
    }

    pub fn set_least_nursery(&mut self, bytes: u64) {
        self.least_nursery = bytes.clamp(SMALLEST_NURSERY, LARGEST_NURSERY);
        self.nursery.size = self.nursery.size.max(self.least_nursery);
        self.limit_nursery();
    }

    fn limit_nursery(&mut self) {
        let room = self.old.room();
        let spare = room.saturating_sub(self.reserve).max(self.opening(room));
        let safe = spare
            .min(room / 2)
            .saturating_sub(self.nursery.pinned_bytes());
        let most = safe.clamp(REGION_BYTES, length(&self.nursery.bounds));
        self.nursery.size = self.nursery.size.min(most);
    }

    fn verify_if_asked(&mut self, roots: &Roots, when: &str) {
        if self.settings.verify
            && let Err(fault) = self.verify(roots)
        {
            fatal(&format!("the heap is damaged {when} a collection: {fault}"));
        }
    }

    pub fn statistic(&self, mutator: &impl Mutator, which: HeapStatistic) -> u64 {
        let young = self.nursery.used - mutator.unused_bytes();
        let statistics = &self.statistics;
        match which {
            HeapStatistic::BytesAllocated => statistics.bytes_allocated + young,
            HeapStatistic::BytesInUse => {
                self.live + self.growth + self.nursery.pinned_bytes() + young
            }
            HeapStatistic::ReserveIsSpent => u64::from(self.old.likely_room() < SPENT_ROOM),
            HeapStatistic::HeapLimit => self.settings.limit,
            HeapStatistic::NurseryBytes => self.nursery.size,
            HeapStatistic::NurseryCollections => {
                statistics.collections - statistics.full_collections
            }
            HeapStatistic::FullCollections => statistics.full_collections,
            HeapStatistic::BytesPromoted => statistics.bytes_promoted,
            HeapStatistic::OldBytesScanned => statistics.old_bytes_scanned,
            HeapStatistic::CollectionMicroseconds => statistics.time.as_micros() as u64,
        }
    }
}
