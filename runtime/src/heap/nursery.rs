//! Where objects are born.
//!
//! A thread takes a small region at a time, which it zeros just before use, and so is in the cache
//! when the thread fills it. An object that a stack pins stays here, and regions go around it.
//! Each region starts with an object, so finding the object around an address walks one region.

use super::tables::ObjectBitmap;
use crate::memory::{self, KB, Live, MB, Span, length};
use corten_layout::Memory;

pub const REGION_BYTES: u64 = 32 * KB;
/// Gaps between pinned objects that are smaller than this are not worth a call to the runtime.
const SMALLEST_GAP: u64 = 256;
/// Its words look like pointers that cannot be followed.
const POISON: u8 = 0xdb;

pub struct Nursery {
    pub bounds: Span,
    /// How many bytes are handed out between collections.
    pub size: u64,
    pub used: u64,
    cursor: u64,
    touched: u64,
    regions: Vec<Span>,
    /// The objects that the last collection left in place, in order, and the same as a bitmap.
    pub pinned: Vec<Span>,
    pub pins: ObjectBitmap,
    next_pinned: usize,
}

impl Nursery {
    pub fn new(bounds: Span, pins: ObjectBitmap) -> Nursery {
        Nursery {
            size: 0,
            used: 0,
            cursor: bounds.start,
            touched: bounds.start,
            regions: Vec::new(),
            pinned: Vec::new(),
            pins,
            next_pinned: 0,
            bounds,
        }
    }

    /// A region of at least `least` bytes and, if there is room, of `wanted`.
    pub fn take_region(&mut self, least: u64, wanted: u64) -> Option<Span> {
        while self.used < self.size {
            let obstacle = self.pinned.get(self.next_pinned);
            let gap = obstacle.map_or(self.bounds.end, |object| object.start) - self.cursor;
            if gap >= least.max(SMALLEST_GAP) {
                let region = self.cursor..self.cursor + gap.min(least.max(wanted));
                self.cursor = region.end;
                self.used += length(&region);
                self.regions.push(region.clone());
                return Some(region);
            }
            self.cursor = obstacle?.end;
            self.next_pinned += 1;
        }
        None
    }

    /// Takes back the end of a region, which its thread has not used.
    pub fn give_back(&mut self, unused: Span) {
        if let Some(last) = self.regions.last_mut()
            && last.end == unused.end
            && self.cursor == unused.end
        {
            last.end = unused.start;
            self.cursor = unused.start;
            self.used -= length(&unused);
        }
    }

    /// The stretches that hold objects, in order.
    pub fn occupied(&self) -> Vec<Span> {
        let mut spans = [&self.regions[..], &self.pinned[..]].concat();
        spans.retain(|span| !span.is_empty());
        spans.sort_by_key(|span| span.start);
        spans
    }

    /// Pins exactly the objects that hold `addresses`.
    pub fn pin(&mut self, mut addresses: Vec<u64>) {
        let occupied = self.occupied();
        for object in self.pinned.drain(..) {
            self.pins.clear(object.start);
        }
        addresses.sort_unstable();
        let mut addresses = addresses.into_iter().peekable();
        for span in occupied {
            let mut object = span.start..span.start;
            while let Some(address) = addresses.next_if(|&address| address < span.end) {
                if address >= object.end {
                    while address >= object.end {
                        object = object.end..object.end + Live.object_bytes(object.end);
                    }
                    self.pins.set(object.start);
                    self.pinned.push(object.clone());
                }
            }
        }
    }

    pub fn pinned_bytes(&self) -> u64 {
        self.pinned.iter().map(length).sum()
    }

    /// Overwrites what a collection has left behind, so that a stale pointer fails at once.
    pub fn poison(&self) {
        let mut start = self.bounds.start;
        for object in &self.pinned {
            memory::fill(start..object.start.min(self.cursor), POISON);
            start = object.end;
        }
        memory::fill(start..self.cursor, POISON);
    }

    /// Starts again after a collection.
    pub fn reset(&mut self) {
        self.touched = self.touched.max(self.cursor);
        let needed = self.pinned.last().map_or(0, |object| object.end);
        let needed = needed.max(self.bounds.start + self.size + MB);
        if needed + MB < self.touched {
            memory::release(needed..self.touched);
            self.touched = needed;
        }
        self.regions.clear();
        self.cursor = self.bounds.start;
        self.next_pinned = 0;
        self.used = 0;
    }
}
