//! The entry points that Lisp calls. `src-lisp/layout/entry-points.lisp` describes them.

use crate::bignum::{
    bignum_divide, bignum_from_digits, bignum_gcd, bignum_multiply, bignum_to_digits,
};
use crate::heap::Heap;
use crate::heap::tables::Cards;
use crate::process::Process;
use crate::thread::Thread;
use crate::{image, memory, options, signals};
use corten_layout::{EVENT_FINALIZE, HeapStatistic, Word, thread};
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

fn current_thread() -> Thread {
    Thread::current().expect("only Lisp threads call entry points")
}

/// Runs `action`, and then tells Lisp of any collection that it caused.
fn with_heap<T>(action: impl FnOnce(&mut Heap, &mut Thread) -> T) -> T {
    let mut thread = current_thread();
    let mut heap = Process::get()
        .heap
        .lock()
        .expect("a panic ends the process");
    let before = heap.collections();
    let result = action(&mut heap, &mut thread);
    let collections = heap.collections() - before;
    if collections != 0 {
        thread.set(
            thread::COLLECTIONS,
            thread.get(thread::COLLECTIONS) + collections,
        );
        let should_finalize = std::mem::take(&mut heap.broke_weak_pointer);
        signals::post(thread, if should_finalize { EVENT_FINALIZE } else { 0 });
    }
    result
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

extern "C" fn copy_memory(to: u64, from: u64, bytes: u64) {
    memory::copy(to, from, bytes);
}

extern "C" fn mark_cards(address: u64, bytes: u64) {
    let cards = Cards {
        origin: current_thread().get(thread::CARD_TABLE),
    };
    cards.fill(&(address..address + bytes), Cards::DIRTY);
}

/// Lisp passes nothing on the stack, so the seventh argument is in r10.
#[unsafe(naked)]
extern "C" fn system_call(_: u64, _: u64, _: u64, _: u64, _: u64, _: u64, _: u64) -> i64 {
    std::arch::naked_asm!(
        "mov rax, rdi",
        "mov rdi, rsi",
        "mov rsi, rdx",
        "mov rdx, rcx",
        "mov r11, r10",
        "mov r10, r8",
        "mov r8, r9",
        "mov r9, r11",
        "syscall",
        "ret",
    )
}

extern "C" fn take_events() -> u64 {
    signals::take(current_thread())
}

extern "C" fn argument(index: u64) -> u64 {
    Process::get()
        .arguments
        .get(index as usize)
        .map_or(0, |argument| argument.as_ptr() as u64)
}

/// Lisp counts up from 0, and stops at the null pointer that ends the environment.
extern "C" fn environment_entry(index: u64) -> u64 {
    // SAFETY: only this thread could change the environment.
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
