//! A non-moving mark collector without a sweep.
//!
//! Small objects live in aligned chunks, each of which starts with one mark bit for each 16 bytes.
//! Marking sets the bits of a whole object, so the clear bits are the free space, and allocation
//! bumps a pointer through one clear run after another. Large objects come from the system.
//!
//! Allocation never collects: it asks the machine to do so at its next call or loop. So native
//! functions need not protect their values, and the roots are known precisely.

use crate::machine::stack;
use crate::value::{Global, Value};
use std::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use std::cell::{Cell, RefCell};

const GRANULE: usize = 16;
const CHUNK_BYTES: usize = 1 << 20;
const GRANULES: usize = CHUNK_BYTES / GRANULE;
const MARK_WORDS: usize = GRANULES / 64;
const FIRST_GRANULE: usize = MARK_WORDS * 8 / GRANULE;
const LARGEST_SMALL_OBJECT: usize = 1024;
/// A large object's mark is this bit of its header.
const LARGE_MARK: usize = 1 << 8;
const LEAST_BUDGET: usize = 64 << 20;

struct Space {
    chunks: Vec<usize>,
    /// Where the search for a clear run resumes.
    chunk: usize,
    granule: usize,
    /// Addresses and sizes.
    large: Vec<(usize, usize)>,
    allocated: usize,
    /// The bytes that may be allocated before the next collection.
    budget: usize,
    permanent: Vec<Value>,
}

static CURSOR: Global<Cell<usize>> = Global(Cell::new(0));
static LIMIT: Global<Cell<usize>> = Global(Cell::new(0));
static SPACE: Global<RefCell<Space>> = Global(RefCell::new(Space {
    chunks: Vec::new(),
    chunk: 0,
    granule: FIRST_GRANULE,
    large: Vec::new(),
    allocated: 0,
    budget: LEAST_BUDGET,
    permanent: Vec::new(),
}));

/// The address of `bytes` of uninitialised memory; `bytes` is a multiple of 16.
#[inline]
pub fn allocate(bytes: usize) -> usize {
    let address = CURSOR.get();
    if bytes > LARGEST_SMALL_OBJECT || address + bytes > LIMIT.get() {
        return allocate_slowly(bytes);
    }
    CURSOR.set(address + bytes);
    address
}

/// Keeps `value` alive for good. Code refers to its constants this way.
pub fn keep(value: Value) -> Value {
    if value.is_pointer() {
        SPACE.borrow_mut().permanent.push(value);
    }
    value
}

pub fn wants_collection() -> bool {
    let space = SPACE.borrow();
    space.allocated > space.budget
}

fn system_layout(bytes: usize, alignment: usize) -> Layout {
    Layout::from_size_align(bytes, alignment).expect("array sizes are bounded")
}

fn system_allocate(bytes: usize, alignment: usize) -> usize {
    let layout = system_layout(bytes, alignment);
    // SAFETY: the size is not zero.
    let memory = unsafe { alloc(layout) };
    if memory.is_null() {
        handle_alloc_error(layout);
    }
    memory as usize
}

fn marks(chunk: usize) -> &'static mut [u64; MARK_WORDS] {
    // SAFETY: chunks start with their marks and are never freed; no caller keeps the reference.
    unsafe { &mut *(chunk as *mut [u64; MARK_WORDS]) }
}

/// The first granule from `start` on whose mark equals `marked`, or the end of the chunk.
fn find_granule(chunk: usize, mut start: usize, marked: bool) -> usize {
    while start < GRANULES {
        let word = marks(chunk)[start / 64];
        let candidates = (if marked { word } else { !word }) >> (start % 64);
        if candidates != 0 {
            return start + candidates.trailing_zeros() as usize;
        }
        start = (start | 63) + 1;
    }
    GRANULES
}

#[cold]
fn allocate_slowly(bytes: usize) -> usize {
    let space = &mut *SPACE.borrow_mut();
    if space.allocated > space.budget {
        stack::request_poll();
    }
    if bytes > LARGEST_SMALL_OBJECT {
        let address = system_allocate(bytes, GRANULE);
        space.large.push((address, bytes));
        space.allocated += bytes;
        return address;
    }
    loop {
        if space.chunk == space.chunks.len() {
            let chunk = system_allocate(CHUNK_BYTES, CHUNK_BYTES);
            marks(chunk).fill(0);
            space.chunks.push(chunk);
        }
        let chunk = space.chunks[space.chunk];
        let start = find_granule(chunk, space.granule, false);
        space.granule = find_granule(chunk, start, true);
        let run = (space.granule - start) * GRANULE;
        space.allocated += run;
        if run >= bytes {
            let address = chunk + start * GRANULE;
            CURSOR.set(address + bytes);
            LIMIT.set(address + run);
            return address;
        }
        if space.granule == GRANULES {
            space.chunk += 1;
            space.granule = FIRST_GRANULE;
        }
    }
}

/// Marks an object of `bytes`, and says whether it was unmarked.
#[inline]
fn mark(object: Value, bytes: usize) -> bool {
    if bytes > LARGEST_SMALL_OBJECT {
        let header = object.header().get().0;
        object.header().set(Value(header | LARGE_MARK));
        return header & LARGE_MARK == 0;
    }
    let marks = marks(object.0 & !(CHUNK_BYTES - 1));
    let granule = object.0 % CHUNK_BYTES / GRANULE;
    if marks[granule / 64] >> (granule % 64) & 1 != 0 {
        return false;
    }
    let bits = ((1u128 << (bytes / GRANULE)) - 1) << (granule % 64);
    marks[granule / 64] |= bits as u64;
    if bits >> 64 != 0 {
        marks[granule / 64 + 1] |= (bits >> 64) as u64;
    }
    true
}

/// Marks all that `pending` reaches, and returns its size.
fn trace(mut pending: Vec<Value>) -> usize {
    let mut live = 0;
    while let Some(mut object) = pending.pop() {
        while object.is_cons() && mark(object, GRANULE) {
            live += GRANULE;
            let car = object.head().get();
            if car.is_pointer() {
                pending.push(car);
            }
            object = object.tail().get();
        }
        if object.is_pointer() && !object.is_cons() {
            let kind = object.kind();
            let bytes = kind.bytes(object.length());
            if mark(object, bytes) {
                live += bytes;
                if kind.holds_values() {
                    pending.extend(object.slots().iter().filter(|slot| slot.is_pointer()));
                }
            }
        }
    }
    live
}

/// Frees whatever neither `roots` nor the permanent values reach.
pub fn collect(mut roots: Vec<Value>) {
    let space = &mut *SPACE.borrow_mut();
    space.chunks.iter().for_each(|&chunk| marks(chunk).fill(0));
    roots.extend(&space.permanent);
    let live = trace(roots);
    space.large.retain(|&(address, bytes)| {
        let header = Value(address).header();
        let marked = header.get().0 & LARGE_MARK != 0;
        header.set(Value(header.get().0 & !LARGE_MARK));
        if !marked {
            // SAFETY: allocated with this layout, and now unreachable.
            unsafe { dealloc(address as *mut u8, system_layout(bytes, GRANULE)) };
        }
        marked
    });
    (space.chunk, space.granule) = (0, FIRST_GRANULE);
    space.allocated = 0;
    space.budget = LEAST_BUDGET.max(2 * live).min(live.max(8 * LEAST_BUDGET));
    CURSOR.set(0);
    LIMIT.set(0);
}
