//! Raw memory: loads, stores and mappings.
//!
//! The runtime works on memory that Rust does not own, by address. Every address given to this
//! module must lie in the image or in a live [`Mapping`]. That cannot be checked here: it is the
//! invariant of the heap, which the verifier tests.

use corten_layout::Memory;
use std::io;
use std::time::Duration;

pub use corten_image::PAGE_BYTES;

pub type Span = std::ops::Range<u64>;

pub const KB: u64 = 1 << 10;
pub const MB: u64 = 1 << 20;
pub const GB: u64 = 1 << 30;
pub const HUGE_PAGE_BYTES: u64 = 2 * MB;

#[inline(always)]
pub fn length(span: &Span) -> u64 {
    span.end - span.start
}

#[inline(always)]
pub fn load<T: Copy>(address: u64) -> T {
    // SAFETY: see the module's comment.
    unsafe { (address as *const T).read() }
}

#[inline(always)]
pub fn store<T: Copy>(address: u64, value: T) {
    // SAFETY: see the module's comment.
    unsafe { (address as *mut T).write(value) }
}

#[inline(always)]
pub fn prefetch(address: u64) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: this reads nothing, and cannot fault.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address as _) }
}

#[inline(always)]
pub fn copy(to: u64, from: u64, bytes: u64) {
    // SAFETY: see the module's comment.
    unsafe { std::ptr::copy(from as *const u8, to as *mut u8, bytes as usize) }
}

#[inline]
pub fn fill(span: Span, byte: u8) {
    if !span.is_empty() {
        // SAFETY: see the module's comment.
        unsafe { std::ptr::write_bytes(span.start as *mut u8, byte, length(&span) as usize) }
    }
}

/// The address of the first `byte` in `span`.
pub fn find(span: Span, byte: u8) -> Option<u64> {
    // SAFETY: see the module's comment.
    let found = unsafe { libc::memchr(span.start as _, byte.into(), length(&span) as usize) };
    (!found.is_null()).then_some(found as u64)
}

/// `count` elements at `address`, which nothing else may change while the slice is in use.
pub fn slice<'a, T>(address: u64, count: u64) -> &'a mut [T] {
    if count == 0 {
        return &mut [];
    }
    // SAFETY: see the module's comment.
    unsafe { std::slice::from_raw_parts_mut(address as *mut T, count as usize) }
}

/// Zeros `span`, giving its whole pages back to the system.
pub fn release(span: Span) {
    let pages = span.start.next_multiple_of(PAGE_BYTES)..span.end / PAGE_BYTES * PAGE_BYTES;
    if pages.is_empty() || !advise(&pages, libc::MADV_DONTNEED) {
        return fill(span, 0);
    }
    fill(span.start..pages.start, 0);
    fill(pages.end..span.end, 0);
}

/// Asks for huge pages in all of `span` but its start, so that a short program touches none.
pub fn prefer_huge_pages(span: &Span) {
    if length(span) > HUGE_PAGE_BYTES {
        advise(
            &(span.start + HUGE_PAGE_BYTES..span.end),
            libc::MADV_HUGEPAGE,
        );
    }
}

/// Has the system provide the pages of `span` now, if it can. Their contents stay as they are.
/// Returns how much of the processor's time that took.
pub fn populate(span: &Span) -> Duration {
    let now = || {
        let mut time = libc::timespec {
            tv_sec: 0,
            tv_nsec: 0,
        };
        // SAFETY: this only fills in a plain structure.
        unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    };
    let start = now();
    advise(span, libc::MADV_POPULATE_WRITE);
    now().saturating_sub(start)
}

pub fn avoid_huge_pages(span: &Span) {
    advise(span, libc::MADV_NOHUGEPAGE);
}

fn advise(span: &Span, advice: i32) -> bool {
    // SAFETY: the span is private anonymous memory of ours.
    unsafe { libc::madvise(span.start as _, length(span) as usize, advice) == 0 }
}

/// Sets the protection of whole pages.
pub fn protect(span: &Span, protection: i32) -> io::Result<()> {
    // SAFETY: the span is part of a mapping of ours, and holds no Rust object.
    match unsafe { libc::mprotect(span.start as _, length(span) as usize, protection) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Zeroed address space, which takes memory only where it is touched.
#[derive(Debug)]
pub struct Mapping(pub Span);

impl Mapping {
    pub fn new(bytes: u64) -> io::Result<Mapping> {
        Mapping::near(0, bytes)
    }

    /// A mapping at `address` if that is free, and otherwise wherever the system puts it.
    pub fn near(address: u64, bytes: u64) -> io::Result<Mapping> {
        let protection = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: without MAP_FIXED, nothing that exists is replaced.
        match unsafe { libc::mmap(address as _, bytes as usize, protection, flags, -1, 0) } {
            libc::MAP_FAILED => Err(io::Error::last_os_error()),
            start => Ok(Mapping(start as u64..start as u64 + bytes)),
        }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and its owner is done with it.
        unsafe { libc::munmap(self.0.start as _, length(&self.0) as usize) };
    }
}

/// The objects of this process.
#[derive(Clone, Copy)]
pub struct Live;

impl Memory for Live {
    #[inline(always)]
    fn read(&self, address: u64) -> u64 {
        load(address)
    }
}
