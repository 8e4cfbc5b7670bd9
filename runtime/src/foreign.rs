//! Shared libraries, and calls from C into Lisp.
//!
//! A callback's address is one of a fixed row of trampolines in this executable. The executable has
//! a fixed address and is part of every saved image, so that address is good in the image too, and
//! no code is written at run time. Lisp stops every non-local exit before it reaches these frames.

use crate::thread::call_back;
use corten_layout::{CALLBACK_FLOAT_WORD, CALLBACK_LIMIT, CALLBACK_STACK_WORD, WORD_BYTES};
use std::ffi::c_int;

/// The size of the `call` instruction that makes up a trampoline.
const TRAMPOLINE_BYTES: u64 = 5;

pub extern "C" fn errno_address() -> u64 {
    // SAFETY: this only computes an address.
    unsafe { libc::__errno_location() as u64 }
}

/// Runs `action` on behalf of a program that may be about to read `errno`.
pub fn keeping_errno<T>(action: impl FnOnce() -> T) -> T {
    let errno = errno_address() as *mut c_int;
    // SAFETY: the place belongs to this thread.
    let saved = unsafe { errno.read() };
    let result = action();
    // SAFETY: as above.
    unsafe { errno.write(saved) };
    result
}

pub extern "C" fn open_library(name: u64) -> u64 {
    // SAFETY: Lisp passes a pinned C string, and answers for the library's initialisers.
    keeping_errno(|| unsafe { libc::dlopen(name as _, libc::RTLD_NOW | libc::RTLD_GLOBAL) as u64 })
}

pub extern "C" fn close_library(handle: u64) {
    // SAFETY: Lisp closes each handle once, and forgets the addresses that came from it.
    keeping_errno(|| unsafe { libc::dlclose(handle as _) });
}

pub extern "C" fn library_error() -> u64 {
    // SAFETY: the message is this thread's, and Lisp copies it at once.
    keeping_errno(|| unsafe { libc::dlerror() as u64 })
}

pub extern "C" fn find_foreign_symbol(name: u64) -> u64 {
    // SAFETY: Lisp passes a pinned C string.
    keeping_errno(|| unsafe { libc::dlsym(libc::RTLD_DEFAULT, name as _) as u64 })
}

pub extern "C" fn callback_address(index: u64) -> u64 {
    trampolines as *const () as u64 + index * TRAMPOLINE_BYTES
}

/// Each trampoline's return address tells which one it is.
#[unsafe(naked)]
extern "C" fn trampolines() {
    std::arch::naked_asm!(
        ".rept {count}",
        "call {enter}",
        ".endr",
        count = const CALLBACK_LIMIT,
        enter = sym enter_callback,
    )
}

/// Lays out the block of arguments that `src-lisp/layout/protocol.lisp` describes.
#[unsafe(naked)]
extern "C" fn enter_callback() {
    std::arch::naked_asm!(
        "pop r11",
        ".cfi_startproc",
        "sub rsp, {bytes}; .cfi_adjust_cfa_offset {bytes}",
        "mov [rsp], rdi",
        "mov [rsp + 8], rsi",
        "mov [rsp + 16], rdx",
        "mov [rsp + 24], rcx",
        "mov [rsp + 32], r8",
        "mov [rsp + 40], r9",
        ".irp number, 0, 1, 2, 3, 4, 5, 6, 7",
        "movq [rsp + 8 * ({floats} + \\number)], xmm\\number",
        ".endr",
        "mov rdi, r11",
        "mov rsi, rsp",
        "call {run}",
        "mov rax, [rsp]",
        "movq xmm0, rax",
        "add rsp, {bytes}; .cfi_adjust_cfa_offset -{bytes}",
        "ret",
        ".cfi_endproc",
        bytes = const (CALLBACK_STACK_WORD - 1) * WORD_BYTES,
        floats = const CALLBACK_FLOAT_WORD,
        run = sym run_callback,
    )
}

extern "C" fn run_callback(after_trampoline: u64, block: u64) {
    call_back(
        (after_trampoline - callback_address(1)) / TRAMPOLINE_BYTES,
        block,
    );
}
