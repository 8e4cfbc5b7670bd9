//! The entry points that Lisp calls. `src-lisp/layout/entry-points.lisp` describes them.

use crate::announce::announce_code;
use crate::bignum::{
    bignum_divide, bignum_from_digits, bignum_gcd, bignum_multiply, bignum_to_digits,
    has_scratch_memory,
};
use crate::character_names::{character_name, named_character};
use crate::disassemble::disassemble;
use crate::editor::start_line_editor;
use crate::foreign::{
    callback_address, close_library, errno_address, find_foreign_symbol, library_error,
    open_library,
};
use crate::heap::tables::Cards;
use crate::process::Process;
use crate::profiler::profile;
use crate::programs::{set_environment, spawn};
use crate::signals::{interrupt_thread, take_events};
use crate::system_call::system_call;
use crate::thread::{Thread, start_thread};
use crate::world::{assign_thread_offset, await_collection, with_heap};
use crate::{image, memory, options};
use corten_layout::{HeapStatistic, Word, thread};
use std::ffi::{CStr, CString, c_char};
use std::io::Write;

unsafe extern "C" {
    pub static environ: *const *const c_char;
    fn tzset();
}

/// The address of the linkage table.
pub fn table() -> u64 {
    Box::leak(Box::new(corten_layout::linkage_table!())).as_ptr() as u64
}

extern "C" fn allocate(bytes: u64) -> u64 {
    with_heap(|heap, thread| heap.allocate(thread, bytes)).unwrap_or(0)
}

extern "C" fn allocate_code(boxed_words: u64, bytes: u64) -> Word {
    with_heap(|heap, thread| heap.allocate_code(thread, boxed_words, bytes)).unwrap_or(Word::NIL)
}

extern "C" fn collect(full: u64) {
    with_heap(|heap, thread| {
        heap.collect(thread, full != 0);
        if full != 0 {
            heap.release_memory();
        }
    });
    // The lock is not fair, so a thread that collects in a loop could starve the others.
    std::thread::yield_now();
}

extern "C" fn code_containing(address: u64) -> Word {
    Process::get()
        .index
        .code_containing(address)
        .unwrap_or(Word::NIL)
}

extern "C" fn heap_statistic(position: u64) -> u64 {
    let which = HeapStatistic::ALL.get(position as usize);
    which.map_or(0, |&which| {
        with_heap(|heap, thread| heap.statistic(thread, which))
    })
}

extern "C" fn set_least_nursery(bytes: u64) {
    with_heap(|heap, _| heap.set_least_nursery(bytes));
}

extern "C" fn copy_memory(to: u64, from: u64, bytes: u64) {
    memory::copy(to, from, bytes);
}

extern "C" fn fill_words(address: u64, count: u64, word: u64) {
    memory::slice(address, count).fill(word);
}

extern "C" fn mark_cards(address: u64, bytes: u64) {
    let cards = Cards {
        origin: Thread::caller().get(thread::CARD_TABLE),
    };
    cards.fill(&(address..address + bytes), Cards::DIRTY);
}

extern "C" fn argument(index: u64) -> u64 {
    Process::get()
        .arguments
        .get(index as usize)
        .map_or(0, |argument| argument.as_ptr() as u64)
}

/// Lisp counts up from 0, and stops at the null pointer that ends the environment.
extern "C" fn environment_entry(index: u64) -> u64 {
    // SAFETY: as in C, a program must not change the environment while it reads it.
    let table = unsafe { environ } as u64;
    if table == 0 {
        0
    } else {
        memory::load(table + index * size_of::<usize>() as u64)
    }
}

extern "C" fn error_string(errno: u64) -> u64 {
    // SAFETY: any number is allowed, and Lisp copies the text at once.
    unsafe { libc::strerror(errno as i32) as u64 }
}

extern "C" fn time_zone(time: i64) -> i64 {
    // SAFETY: `localtime_r` only fills in a plain structure, which stays zero if it fails.
    let fields = unsafe {
        let mut fields: libc::tm = std::mem::zeroed();
        tzset();
        libc::localtime_r(&time, &mut fields);
        fields
    };
    2 * fields.tm_gmtoff + i64::from(fields.tm_isdst > 0)
}

extern "C" fn save_image(name: u64, flags: u64) -> u64 {
    // SAFETY: Lisp passes a pinned C string.
    let path = options::path(unsafe { CStr::from_ptr(name as _) });
    match image::save(&path, flags) {
        Ok(()) => 0,
        Err(error) => CString::new(error.to_string())
            .unwrap_or_default()
            .into_raw() as u64,
    }
}

extern "C" fn write_error(address: u64, bytes: u64) {
    _ = std::io::stderr().write_all(memory::slice(address, bytes));
}

extern "C" fn backtrace(most: u64) {
    crate::backtrace::print(None, most);
}

extern "C" fn exit(status: u64) {
    std::process::exit(status as i32);
}

/// These come from a crate and not from the C library, so that results are the same everywhere.
macro_rules! float_functions {
    ($($name:ident($($argument:ident),*))*) => {$(
        extern "C" fn $name($($argument: f64),*) -> f64 {
            libm::$name($($argument),*)
        }
    )*};
}

float_functions! {
    sin(x) cos(x) tan(x) asin(x) acos(x) atan(x) sinh(x) cosh(x) tanh(x) asinh(x) acosh(x) atanh(x)
    exp(x) expm1(x) log(x) log1p(x) log2(x) log10(x) atan2(y, x) pow(x, y) hypot(x, y) fmod(x, y)
}
