//! The sampling half of the profiler; `src-lisp/tools/profiler.lisp` is the other.
//!
//! A timer on the process's processor time raises SIGPROF in whichever thread is running. The
//! handler appends that thread's return addresses to a buffer of words that Lisp owns:
//! the count of words used, of words in all and of samples still wanted, and then the samples.
//!
//! A sample is its length in words, the address of the instruction (0 outside Lisp code), the word
//! on top of the stack, and the return addresses, innermost first.

use crate::memory::load;
use crate::process::Process;
use crate::thread::Thread;
use corten_layout::{WORD_BYTES, thread};
use libc::{c_int, c_void, siginfo_t, ucontext_t};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicPtr, AtomicU64};

const LONGEST_SAMPLE: usize = 256;

static BUFFER: AtomicPtr<AtomicU64> = AtomicPtr::new(std::ptr::null_mut());

/// Takes a sample into `buffer` every so many `microseconds`, or stops if both are 0.
pub extern "C" fn profile(buffer: u64, microseconds: u64) {
    BUFFER.store(buffer as _, SeqCst);
    let interval = libc::timeval {
        tv_sec: (microseconds / 1_000_000) as _,
        tv_usec: (microseconds % 1_000_000) as _,
    };
    let timer = libc::itimerval {
        it_interval: interval,
        it_value: interval,
    };
    // SAFETY: the handler has the signature of SA_SIGINFO, and both structures are plain data.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_tick as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESTART;
        libc::sigaction(libc::SIGPROF, &action, std::ptr::null_mut());
        libc::syscall(libc::SYS_setitimer, libc::ITIMER_PROF, &timer, 0_u64);
    }
}

/// Fills `sample` for a thread that has stopped with these registers, and returns its length.
fn walk(this: Thread, [pc, sp, mut fp]: [u64; 3], sample: &mut [u64]) -> usize {
    let index = &Process::get().index;
    let stack = this.stack();
    let holds = |at: u64| (sp.max(stack.start)..stack.end - WORD_BYTES).contains(&at);
    if (index.image.contains(&pc) || index.code.contains(&pc)) && holds(sp) {
        sample[1..3].copy_from_slice(&[pc, load(sp)]);
    } else {
        fp = this.get(thread::SAVED_FRAME_POINTER);
    }
    let mut length = 3;
    while length < sample.len() && holds(fp) && fp.is_multiple_of(WORD_BYTES) {
        sample[length] = load(fp + WORD_BYTES);
        length += 1;
        fp = Some(load(fp)).filter(|&caller| caller > fp).unwrap_or(0);
    }
    sample[0] = length as u64;
    length
}

extern "C" fn on_tick(_: c_int, _: *mut siginfo_t, context: *mut c_void) {
    let buffer = BUFFER.load(SeqCst);
    let Some(this) = Thread::current().filter(|_| !buffer.is_null()) else {
        return;
    };
    // SAFETY: Lisp keeps the buffer alive and in place, and no index reaches its stated size.
    let word = |index: u64| unsafe { &*buffer.add(index as usize) };
    // SAFETY: the kernel passes the context.
    let registers = unsafe { &(*context.cast::<ucontext_t>()).uc_mcontext.gregs };
    let registers = [libc::REG_RIP, libc::REG_RSP, libc::REG_RBP]
        .map(|register| registers[register as usize] as u64);
    let mut sample = [0; LONGEST_SAMPLE];
    let length = walk(this, registers, &mut sample);
    let wanted = word(2).load(SeqCst);
    if wanted == 0 {
        return;
    }
    word(2).store(wanted - 1, SeqCst);
    let start = word(0).fetch_add(length as u64, SeqCst);
    if start + length as u64 <= word(1).load(SeqCst) {
        // The length goes in last, so a sample that has one is whole.
        for (index, &value) in sample[..length].iter().enumerate().rev() {
            word(start + index as u64).store(value, SeqCst);
        }
    }
}
