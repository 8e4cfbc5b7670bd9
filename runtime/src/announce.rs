//! Telling gdb and perf about code that is made at run time.
//!
//! gdb reads a list of small ELF files from memory, as its manual's "JIT Compilation Interface"
//! describes. perf reads lines from a file named after the process. Both cost time, so both are off
//! unless they are wanted.

use crate::heap::tables::Index;
use crate::memory::Live;
use crate::process::Process;
use corten_image::debug;
use corten_layout::{Memory, OBJECT_ALIGNMENT, Word};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::ptr::null_mut;
use std::sync::{Mutex, MutexGuard};

const REGISTER: u32 = 1;
const UNREGISTER: u32 = 2;

#[repr(C)]
struct Entry {
    next: *mut Entry,
    previous: *mut Entry,
    file: *const u8,
    file_bytes: u64,
}

#[repr(C)]
struct Descriptor {
    version: u32,
    action: u32,
    relevant: *mut Entry,
    first: *mut Entry,
}

/// Only the holder of `LISTENERS` touches this and its entries.
#[unsafe(no_mangle)]
static mut __jit_debug_descriptor: Descriptor = Descriptor {
    version: 1,
    action: 0,
    relevant: null_mut(),
    first: null_mut(),
};

/// gdb has a breakpoint here.
#[unsafe(no_mangle)]
#[inline(never)]
extern "C" fn __jit_debug_register_code() {
    // SAFETY: this does nothing, but keeps the function and the stores before it.
    unsafe { std::arch::asm!("nop") };
}

/// A file that is in gdb's list for as long as this exists.
struct Registration {
    entry: *mut Entry,
    _file: Vec<u8>,
}

// SAFETY: see `__jit_debug_descriptor`.
unsafe impl Send for Registration {}

impl Registration {
    fn new(file: Vec<u8>) -> Registration {
        // SAFETY: see `__jit_debug_descriptor`.
        unsafe {
            let next = __jit_debug_descriptor.first;
            let entry = Box::into_raw(Box::new(Entry {
                next,
                previous: null_mut(),
                file: file.as_ptr(),
                file_bytes: file.len() as u64,
            }));
            if !next.is_null() {
                (*next).previous = entry;
            }
            __jit_debug_descriptor.first = entry;
            notify(REGISTER, entry);
            Registration { entry, _file: file }
        }
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        // SAFETY: see `__jit_debug_descriptor`.
        unsafe {
            let Entry { next, previous, .. } = *self.entry;
            if !next.is_null() {
                (*next).previous = previous;
            }
            if previous.is_null() {
                __jit_debug_descriptor.first = next;
            } else {
                (*previous).next = next;
            }
            notify(UNREGISTER, self.entry);
            drop(Box::from_raw(self.entry));
        }
    }
}

unsafe fn notify(action: u32, entry: *mut Entry) {
    // SAFETY: see `__jit_debug_descriptor`.
    unsafe {
        __jit_debug_descriptor.action = action;
        __jit_debug_descriptor.relevant = entry;
    }
    __jit_debug_register_code();
}

struct Listeners {
    perf_map: Option<File>,
    has_gdb: bool,
    /// By the address of the code object.
    registrations: BTreeMap<u64, Registration>,
}

static LISTENERS: Mutex<Listeners> = Mutex::new(Listeners {
    perf_map: None,
    has_gdb: false,
    registrations: BTreeMap::new(),
});

fn listeners() -> MutexGuard<'static, Listeners> {
    LISTENERS.lock().expect("a panic ends the process")
}

/// perf looks only in /tmp, where a link of that name could be anybody's.
pub fn start_perf_map() -> io::Result<()> {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    _ = std::fs::remove_file(&path);
    let mut options = File::options();
    listeners().perf_map = Some(
        options
            .append(true)
            .create_new(true)
            .mode(0o600)
            .open(path)?,
    );
    Ok(())
}

/// Announces all code to gdb, from now on too. A user who has attached gdb can call this.
#[unsafe(no_mangle)]
#[inline(never)]
pub extern "C" fn corten_show_code() {
    let Ok(mut listeners) = LISTENERS.try_lock() else {
        return;
    };
    listeners.has_gdb = true;
    let Index { code, starts, .. } = &Process::get().index;
    let next = |from: u64| Some(starts.next(from..code.end, true)).filter(|&at| at < code.end);
    for address in std::iter::successors(next(code.start), |at| next(at + OBJECT_ALIGNMENT)) {
        listeners.register(Live.object_at(address));
    }
}

impl Listeners {
    fn register(&mut self, code: Word) {
        if let Some(functions) = debug::functions_in(&Live, code) {
            let span = code.address()..code.address() + Live.object_bytes(code.address());
            let file = corten_image::symbol_file(&Live, span, &functions);
            (self.registrations.entry(code.address())).or_insert_with(|| Registration::new(file));
        }
    }
}

pub extern "C" fn announce_code(code: Word) {
    let mut listeners = listeners();
    if listeners.has_gdb {
        listeners.register(code);
    }
    if let Some(file) = &mut listeners.perf_map {
        for function in debug::functions_in(&Live, code).unwrap_or_default() {
            let name = function.name.replace('\n', " ");
            let line = format!("{:x} {:x} {name}\n", function.address, function.bytes);
            _ = file.write_all(line.as_bytes());
        }
    }
}

/// Withdraws the code that a full collection has just freed.
pub fn forget_freed_code(index: &Index) {
    listeners()
        .registrations
        .retain(|&address, _| index.starts.get(address));
}
