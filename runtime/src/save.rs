//! Copying the heap into a new image.
//!
//! The only roots are the static symbols, and objects are laid out in the order in which a trace
//! from them finds them, with code after all else. So the result depends on what the heap holds,
//! and not on where. The running heap is left as it was, in case the file cannot be written.

use crate::heap::tables::Index;
use crate::heap::trace::{Pending, Tracer, words};
use crate::heap::weak;
use crate::memory::{self, GB, Live, MB, Mapping, PAGE_BYTES, load};
use corten_layout::{
    IMAGE_BASE, Memory, OBJECT_ALIGNMENT, SCRATCH_VECTOR, STATIC_SYMBOLS, Storage, Tail,
    WORD_BYTES, Word, code,
};
use std::collections::HashMap;
use std::io;

/// Saving takes at most this much memory for each byte of the heap.
const BYTES_PER_BYTE: u64 = 4;
/// An image's addresses are kept in 32 bits, in units of the alignment.
const LARGEST_HEAP: u64 = 60 * GB;
const PLACES_PER_PAGE: u64 = 4096;

/// From the address of each object found to its address in the new image, once that is known.
#[derive(Default)]
struct Places(HashMap<u64, Vec<u32>>);

impl Places {
    fn key(address: u64) -> (u64, usize) {
        let unit = address / OBJECT_ALIGNMENT;
        (unit / PLACES_PER_PAGE, (unit % PLACES_PER_PAGE) as usize)
    }

    fn insert(&mut self, address: u64, place: u64) {
        let (page, index) = Self::key(address);
        let entries = (self.0.entry(page)).or_insert_with(|| vec![0; PLACES_PER_PAGE as usize]);
        entries[index] = u32::try_from(place / OBJECT_ALIGNMENT).expect("the size was checked");
    }

    fn get(&self, address: u64) -> Option<u64> {
        let (page, index) = Self::key(address);
        Some(u64::from(self.0.get(&page)?[index]) * OBJECT_ALIGNMENT).filter(|&place| place != 0)
    }
}

struct Census<'a> {
    index: &'a Index,
    order: Vec<Word>,
    places: Places,
    pending: Pending,
}

impl Census<'_> {
    fn add(&mut self, value: Word) {
        if !self.is_live(value) {
            self.places.insert(value.address(), IMAGE_BASE);
            self.order.push(value);
            self.pending.objects.push(value);
        }
    }

    /// Gives each object its place. Returns the size of the new heap.
    fn lay_out(&mut self) -> u64 {
        let mut next = IMAGE_BASE;
        for is_code in [false, true] {
            // A store to a page of instructions is slow, and stops processes from sharing it.
            next = next.next_multiple_of(PAGE_BYTES);
            for object in self
                .order
                .iter()
                .filter(|&&o| Live.has_code(o, code::CODE) == is_code)
            {
                self.places.insert(object.address(), next);
                next += Live.object_bytes(object.address());
            }
        }
        next - IMAGE_BASE
    }

    /// Where `address`, which is in `object`, will be.
    fn moved(&self, object: Word, address: u64) -> u64 {
        let place = self.places.get(object.address());
        place.expect("the census has found the object") + (address - object.address())
    }

    fn translate(&self, slot: u64, storage: Storage) -> u64 {
        let value: Word = load(slot);
        match storage {
            Storage::Entry => self
                .index
                .code_containing(value.0)
                .map_or(0, |code| self.moved(code, value.0)),
            _ if value.is_pointer() && self.is_live(value) => self.moved(value, value.0),
            _ => value.0,
        }
    }
}

impl Tracer for Census<'_> {
    fn visit(&mut self, slot: u64) {
        self.add(load(slot));
    }

    fn visit_entry(&mut self, slot: u64) {
        if let Some(code) = self.index.code_containing(load(slot)) {
            self.add(code);
        }
    }

    fn is_live(&self, value: Word) -> bool {
        !value.is_pointer() || self.places.get(value.address()).is_some()
    }

    fn pending(&mut self) -> &mut Pending {
        &mut self.pending
    }
}

fn bytes_to_keep(object: Word) -> u64 {
    match Live
        .header(object)
        .map(|header| (header.shape(), header.extra()))
    {
        Some((shape, extra))
            if shape.is_vector && shape.tail == Tail::Raw && extra & SCRATCH_VECTOR != 0 =>
        {
            u64::from(shape.fixed_words) * WORD_BYTES
        }
        _ => Live.object_bytes(object.address()),
    }
}

/// Fails unless a heap of `bytes` can be saved. A refused allocation would end the process.
pub fn check_size(bytes: u64) -> io::Result<()> {
    let needed = bytes * BYTES_PER_BYTE;
    if bytes > LARGEST_HEAP {
        Err(io::Error::other("an image holds at most 60 GB"))
    } else if Mapping::new(needed).is_err() {
        let megabytes = needed / MB;
        Err(io::Error::other(format!(
            "that takes {megabytes} MB of memory, which the system refuses"
        )))
    } else {
        Ok(())
    }
}

/// The bytes of a heap at `IMAGE_BASE` with all that the static symbols reach.
pub fn snapshot(index: &Index) -> Vec<u8> {
    let mut census = Census {
        index,
        order: Vec::new(),
        places: Places::default(),
        pending: Pending::default(),
    };
    // Being found first, the static objects keep their addresses.
    census.add(Word::NIL);
    STATIC_SYMBOLS
        .iter()
        .for_each(|&(_, _, symbol)| census.add(Word(symbol)));
    weak::trace_pairs(&mut census);

    let mut heap = vec![0; census.lay_out() as usize];
    let mut put = |address: u64, bytes: &[u8]| {
        heap[(address - IMAGE_BASE) as usize..][..bytes.len()].copy_from_slice(bytes);
    };
    for &object in &census.order {
        let address = object.address();
        put(
            census.moved(object, address),
            memory::slice(address, bytes_to_keep(object)),
        );
        Live.for_each_reference(address, |slot, storage| {
            put(
                census.moved(object, slot),
                &census.translate(slot, storage).to_le_bytes(),
            );
        });
    }
    for weak in &census.pending.weak {
        let object = Word(weak.object);
        if weak.is_vector {
            // Whether this was set before depends on when collections happened.
            let header = load::<u64>(weak.object) | weak::CULLED_BIT;
            put(census.moved(object, weak.object), &header.to_le_bytes());
        }
        for slot in weak
            .groups()
            .filter(|group| !weak::all_live(&census, group))
            .flat_map(words)
        {
            put(
                census.moved(object, slot),
                &weak.tombstone().0.to_le_bytes(),
            );
        }
    }
    heap
}
