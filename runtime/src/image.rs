//! Getting an image into memory, and writing the next one.

use crate::memory::{self, Mapping, PAGE_BYTES};
use crate::process::Process;
use crate::world::with_heap;
use corten_image::{Settings, Trailer};
use corten_layout::{HeapStatistic, IMAGE_BASE, SAVE_EXECUTABLE, SAVE_RUNTIME_OPTIONS};
use std::ffi::CStr;
use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, FromRawFd};
use std::path::Path;

const EXECUTABLE: &str = "/proc/self/exe";

/// The image that the kernel mapped as part of this executable, if it has one.
///
/// This must run before the first `malloc`. The C library's heap starts at a random place above the
/// executable, which may be where a cold core belongs. So if there is no image yet, a page is
/// mapped in that heap's way, and `malloc` takes its memory from elsewhere.
pub fn embedded() -> io::Result<Option<Trailer>> {
    // SAFETY: these only read the process's own description.
    let (table, count, program_break) = unsafe {
        (
            libc::getauxval(libc::AT_PHDR),
            libc::getauxval(libc::AT_PHNUM),
            libc::sbrk(0) as u64,
        )
    };
    let segments = memory::slice::<libc::Elf64_Phdr>(table, count);
    let Some(segment) = segments
        .iter()
        .find(|segment| segment.p_vaddr == IMAGE_BASE)
    else {
        std::mem::forget(Mapping::near(
            program_break.next_multiple_of(PAGE_BYTES),
            PAGE_BYTES,
        )?);
        return Ok(None);
    };
    // The kernel maps a file that is cut short without complaint.
    if let Ok(file) = File::open(EXECUTABLE) {
        return corten_image::locate(&file).map(|placement| Some(placement.trailer));
    }
    let last = memory::load(IMAGE_BASE + segment.p_filesz - Trailer::BYTES as u64);
    Trailer::parse(&last, segment.p_filesz).map(Some)
}

/// Maps the cold core at `path`. A saved image has its own runtime, which replaces this process and
/// is given `arguments`.
pub fn open(path: &Path, arguments: &[&CStr]) -> io::Result<Trailer> {
    let file = File::open(path)?;
    let placement = corten_image::locate(&file)?;
    if placement.trailer.runtime_bytes != 0 {
        return Err(hand_over(file, arguments));
    }
    let protection = libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC;
    let flags = libc::MAP_PRIVATE | libc::MAP_FIXED;
    let (bytes, offset) = (placement.bytes as usize, placement.offset as i64);
    // SAFETY: nothing of Rust's or C's is at this address; see `embedded`.
    match unsafe {
        libc::mmap(
            IMAGE_BASE as _,
            bytes,
            protection,
            flags,
            file.as_raw_fd(),
            offset,
        )
    } {
        libc::MAP_FAILED => Err(io::Error::last_os_error()),
        _ => Ok(placement.trailer),
    }
}

/// Runs `file`, or a copy in memory if it has no permission to run. Returns only on failure.
fn hand_over(mut file: File, arguments: &[&CStr]) -> io::Error {
    let pointers: Vec<_> = arguments
        .iter()
        .map(|argument| argument.as_ptr())
        .chain([std::ptr::null()])
        .collect();
    // SAFETY: both vectors end in a null pointer, and the new descriptor has no other owner.
    unsafe {
        libc::fexecve(file.as_raw_fd(), pointers.as_ptr(), crate::linkage::environ);
        let descriptor = libc::memfd_create(c"corten".as_ptr(), libc::MFD_CLOEXEC);
        if descriptor >= 0 {
            let mut copy = File::from_raw_fd(descriptor);
            if let Err(error) = io::copy(&mut file, &mut copy) {
                return error;
            }
            libc::fexecve(descriptor, pointers.as_ptr(), crate::linkage::environ);
        }
    }
    io::Error::last_os_error()
}

/// Writes this runtime and the heap to `path`.
pub fn save(path: &Path, flags: u64) -> io::Result<()> {
    let process = Process::get();
    let generation = process.settings.generation + 1;
    let settings = match flags & SAVE_RUNTIME_OPTIONS {
        0 => Settings {
            generation,
            ..Settings::default()
        },
        _ => Settings {
            generation,
            keeps_options: true,
            ..process.settings
        },
    };
    let mode = if flags & SAVE_EXECUTABLE == 0 {
        0o666
    } else {
        0o777
    };
    let live = with_heap(|heap, thread| {
        heap.collect(thread, true);
        heap.statistic(thread, HeapStatistic::BytesInUse)
    });
    crate::save::check_size(live + memory::length(&process.index.image))?;
    let runtime = corten_image::runtime_bytes(Path::new(EXECUTABLE))?;
    corten_image::write_executable(
        path,
        &runtime,
        &crate::save::snapshot(&process.index),
        settings,
        mode,
    )
}
