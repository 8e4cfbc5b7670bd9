//! Corten's runtime: it maps an image and calls into it, and then serves Lisp with memory, signals
//! and system calls. docs/runtime.md describes it.
//!
//! It has a C `main`, because Rust's own start-up allocates, installs signal handlers and reads the
//! process's memory map, and none of that is wanted here.

#![cfg_attr(not(test), no_main)]

mod announce;
mod backtrace;
mod bignum;
mod character_names;
mod constants;
mod disassemble;
mod editor;
mod faults;
mod foreign;
mod heap;
mod image;
mod linkage;
mod memory;
mod options;
mod process;
mod profiler;
mod programs;
mod save;
mod signals;
mod system_call;
mod thread;
mod world;

use std::ffi::{CStr, c_char, c_int};
use std::io::Write;

#[cfg_attr(not(test), unsafe(export_name = "main"))]
#[cfg_attr(test, expect(dead_code))]
extern "C" fn start(count: c_int, arguments: *const *const c_char) -> c_int {
    let embedded =
        image::embedded().map_err(|error| format!("cannot start from this executable: {error}"));
    let arguments = memory::slice::<*const c_char>(arguments as u64, count as u64);
    // SAFETY: the arguments are C strings that last as long as the process.
    let arguments = arguments
        .iter()
        .map(|&argument| unsafe { CStr::from_ptr(argument) })
        .collect();
    std::panic::set_hook(Box::new(|panic| {
        backtrace::fatal(&format!("the runtime {panic}"))
    }));
    match embedded.and_then(|embedded| process::start(arguments, embedded)) {
        Ok(()) => 0,
        Err(message) => {
            _ = writeln!(std::io::stderr(), "corten: {message}");
            1
        }
    }
}
