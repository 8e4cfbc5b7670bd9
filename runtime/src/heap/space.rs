//! Memory whose objects never move: the old space and the code space.
//!
//! A space is divided into lines. A full collection marks the lines that live objects touch, and
//! each run of the others becomes a hole that allocation bumps through, as in Immix (Blackburn and
//! McKinley, 2008). Nothing is copied, so collecting a space needs no free memory.

use super::LARGE_BYTES;
use super::tables::Bitmap;
use crate::memory::{self, HUGE_PAGE_BYTES, KB, MB, PAGE_BYTES, Span, length};
use std::time::Duration;

pub const LINE_BYTES: u64 = 256;
/// How much a bump allocator takes at a time from a large hole.
const CHUNK_BYTES: u64 = 32 * KB;
/// From this size on, an object that does not fit the current hole gets lines of its own.
const OWN_LINES_BYTES: u64 = 4 * KB;
/// From this size on, the system zeros memory as it is touched, since much of it may never be.
const LAZY_ZERO_BYTES: u64 = 256 * MB;
/// A huge page normally comes several times as fast as its worth of small ones. But a virtual
/// machine that gives its free huge pages to its host takes several times as long, and then a space
/// stops asking for them.
const SLOW_PAGE_TIME: Duration = Duration::from_micros(1500);
const SLOW_PAGE_LIMIT: u64 = 3;

pub type LineBitmap = Bitmap<LINE_BYTES>;

pub struct Space {
    pub bounds: Span,
    /// No object lies above this.
    top: u64,
    /// Memory above this is zero and not resident.
    touched: u64,
    current: Span,
    /// For objects longer than a line, so that they do not make allocation skip small holes.
    overflow: Span,
    /// Holes smaller than a chunk, by `size_class`, and all the others. The lowest comes last.
    small_holes: [Vec<Span>; size_class(CHUNK_BYTES)],
    large_holes: Vec<Span>,
    small_hole_bytes: u64,
    /// How many huge pages in a row were slow to come.
    slow_pages: u64,
}

/// Each class has holes twice as long as the one before, from one line up.
const fn size_class(bytes: u64) -> usize {
    (bytes / LINE_BYTES).ilog2() as usize
}

#[inline(always)]
fn bump(span: &mut Span, bytes: u64) -> Option<u64> {
    let start = span.start;
    (start + bytes <= span.end).then(|| {
        span.start += bytes;
        start
    })
}

impl Space {
    pub fn new(bounds: Span) -> Space {
        Space {
            top: bounds.start,
            touched: bounds.start,
            current: 0..0,
            overflow: 0..0,
            small_holes: Default::default(),
            small_hole_bytes: 0,
            slow_pages: 0,
            large_holes: vec![bounds.clone()],
            bounds,
        }
    }

    pub fn used(&self) -> Span {
        self.bounds.start..self.top
    }

    /// The free bytes that can be filled by objects of any size that the nursery holds.
    pub fn room(&self) -> u64 {
        self.large_holes
            .iter()
            .map(|hole| length(hole).saturating_sub(LARGE_BYTES))
            .sum()
    }

    /// The room, and some of the small holes. They may suit no object, so they count for little.
    pub fn likely_room(&self) -> u64 {
        let room = self.room();
        room + room.min(self.small_hole_bytes) / 2
    }

    /// Memory that may hold anything.
    #[inline(always)]
    pub fn allocate(&mut self, bytes: u64) -> Option<u64> {
        bump(&mut self.current, bytes).or_else(|| self.allocate_elsewhere(bytes))
    }

    /// Lends out the hole that is being filled, until `put_current`.
    pub fn take_current(&mut self) -> Span {
        std::mem::replace(&mut self.current, 0..0)
    }

    pub fn put_current(&mut self, rest: Span) {
        self.current = rest;
    }

    /// Takes one step toward having memory from the system for the next `bytes` to be allocated.
    /// Returns whether there is more to do.
    pub fn prepare(&mut self, bytes: u64) -> bool {
        let mut missing = bytes.saturating_sub(self.small_hole_bytes);
        for hole in self.large_holes.iter().rev() {
            missing = missing.saturating_sub(hole.end.min(self.touched).saturating_sub(hole.start));
            if missing == 0 {
                break;
            }
        }
        if missing == 0 || self.touched == self.bounds.end {
            return false;
        }
        let end = (self.touched + 1).next_multiple_of(HUGE_PAGE_BYTES);
        let end = end.min(self.bounds.end);
        let time = memory::populate(&(self.touched / PAGE_BYTES * PAGE_BYTES..end));
        self.slow_pages = if time > SLOW_PAGE_TIME {
            self.slow_pages + 1
        } else {
            0
        };
        if self.slow_pages == SLOW_PAGE_LIMIT {
            memory::avoid_huge_pages(&(end..self.bounds.end));
        }
        self.touched = end;
        true
    }

    #[inline(never)]
    fn allocate_elsewhere(&mut self, bytes: u64) -> Option<u64> {
        if bytes <= LINE_BYTES {
            let hole = self.take_small_hole(LINE_BYTES);
            self.current = hole.or_else(|| self.carve(CHUNK_BYTES))?;
            bump(&mut self.current, bytes)
        } else if bytes < OWN_LINES_BYTES {
            if length(&self.overflow) < bytes {
                let hole = (self.take_small_hole(bytes)).or_else(|| self.carve(CHUNK_BYTES))?;
                let rest = std::mem::replace(&mut self.overflow, hole);
                self.add_small_hole(rest);
            }
            bump(&mut self.overflow, bytes)
        } else if let Some(hole) = self.take_small_hole(bytes) {
            self.add_small_hole(hole.start + bytes..hole.end);
            Some(hole.start)
        } else {
            Some(self.carve(bytes.next_multiple_of(LINE_BYTES))?.start)
        }
    }

    /// One of the smallest holes that `bytes`, which are a line or more, fit in.
    fn take_small_hole(&mut self, bytes: u64) -> Option<Span> {
        let mut classes = self.small_holes.iter_mut().skip(size_class(bytes));
        let hole = classes.find_map(|holes| holes.pop_if(|hole| length(hole) >= bytes))?;
        self.small_hole_bytes -= length(&hole);
        Some(hole)
    }

    fn add_small_hole(&mut self, hole: Span) {
        if length(&hole) >= LINE_BYTES {
            self.small_hole_bytes += length(&hole);
            self.small_holes[size_class(length(&hole))].push(hole);
        }
    }

    pub fn allocate_zeroed(&mut self, bytes: u64) -> Option<u64> {
        let touched = self.touched;
        let start = self.allocate(bytes)?;
        let stale = start..touched.clamp(start, start + bytes);
        if length(&stale) >= LAZY_ZERO_BYTES {
            memory::release(stale);
        } else {
            memory::fill(stale, 0);
        }
        Some(start)
    }

    /// Takes whole lines from the lowest large hole that has enough.
    fn carve(&mut self, bytes: u64) -> Option<Span> {
        let index = self
            .large_holes
            .iter()
            .rposition(|hole| length(hole) >= bytes)?;
        let start = bump(&mut self.large_holes[index], bytes)?;
        if length(&self.large_holes[index]) < CHUNK_BYTES {
            let rest = self.large_holes.remove(index);
            if !rest.is_empty() {
                self.note_use(rest.end);
                self.add_small_hole(rest);
            }
        }
        self.note_use(start + bytes);
        Some(start..start + bytes)
    }

    fn note_use(&mut self, end: u64) {
        self.top = self.top.max(end);
        self.touched = self.touched.max(end);
    }

    /// Makes holes of the lines that are not marked in `lines`.
    pub fn sweep(&mut self, lines: LineBitmap) {
        (self.current, self.overflow) = (0..0, 0..0);
        self.small_holes.iter_mut().for_each(Vec::clear);
        self.small_hole_bytes = 0;
        self.large_holes.clear();
        let mut start = lines.next(self.used(), false);
        loop {
            let end = lines.next(start..self.top, true);
            if end == self.top {
                break;
            }
            if end - start < CHUNK_BYTES {
                self.add_small_hole(start..end);
            } else {
                self.large_holes.push(start..end);
            }
            start = lines.next(end..self.top, false);
        }
        self.top = start;
        self.large_holes.push(start..self.bounds.end);
        for holes in &mut self.small_holes {
            holes.reverse();
        }
        self.large_holes.reverse();
    }

    /// Returns free memory to the system, but for the first `keep` bytes that will be allocated.
    pub fn release(&mut self, mut keep: u64) {
        for hole in self.large_holes.iter().rev() {
            let kept = keep.min(length(hole));
            keep -= kept;
            let spare = hole.start + kept..hole.end.min(self.touched);
            if spare.start + LARGE_BYTES <= spare.end {
                if spare.end == self.touched {
                    self.touched = spare.start;
                }
                memory::release(spare);
            }
        }
    }
}
