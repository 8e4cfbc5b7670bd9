//! Events, and the signals that bring them.
//!
//! An event is recorded in a thread's block and raises its poll limit, and Lisp deals with it at
//! its next poll. The signals that come from outside are events for the main thread.

use crate::faults::{FAULT_SIGNALS, on_fault};
use crate::memory::{Span, length};
use crate::process::Process;
use crate::system_call::{self, uninterrupted};
use crate::thread::Thread;
use crate::world;
use corten_layout::{EVENT_CALL, EVENT_INTERRUPT, EVENT_TERMINATE, thread};
use libc::{c_int, c_void, siginfo_t, ucontext_t};
use std::sync::atomic::Ordering::SeqCst;

/// Only gets a thread out of a system call. By default it is ignored, and gdb passes it on.
const WAKE_SIGNAL: c_int = libc::SIGURG;

type Handler = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

pub fn install() {
    let handlers: [(Handler, &[c_int]); 2] = [
        (on_request, &[libc::SIGINT, libc::SIGTERM, WAKE_SIGNAL]),
        (on_fault, &FAULT_SIGNALS),
    ];
    // SAFETY: the handlers have the signature of SA_SIGINFO.
    unsafe {
        for (handler, signals) in handlers {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = handler as usize;
            // Without SA_RESTART, a blocking call returns EINTR, so that Lisp gets to poll.
            action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            for &signal in signals {
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
        }
        // The write that would raise either of these fails instead.
        libc::signal(libc::SIGPIPE, libc::SIG_IGN);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Has this thread handle signals on `stack`, unless that is empty. Returns the one before.
pub fn use_stack(stack: Span) -> Span {
    let mut old = libc::stack_t {
        ss_sp: stack.start as _,
        ss_flags: if stack.is_empty() {
            libc::SS_DISABLE
        } else {
            0
        },
        ss_size: length(&stack) as usize,
    };
    let new = old;
    // SAFETY: a stack is replaced before it is unmapped.
    unsafe { libc::sigaltstack(&new, &mut old) };
    old.ss_sp as u64..old.ss_sp as u64 + old.ss_size as u64
}

/// Adds `events` to those that are pending for `target`, and makes it poll.
pub fn post(target: Thread, events: u64) {
    target.slot(thread::EVENTS).fetch_or(events, SeqCst);
    target.slot(thread::POLL_LIMIT).store(u64::MAX, SeqCst);
}

/// The same, for a thread that may be blocked.
fn post_and_wake(target: Thread, events: u64) {
    post(target, events);
    target.slot(thread::WAKEUP).store(1, SeqCst);
    let id = target.get(thread::SYSTEM_ID);
    if id != 0 && Thread::current() != Some(target) {
        let process = std::process::id().into();
        uninterrupted(libc::SYS_tgkill, [process, id, WAKE_SIGNAL as u64, 0, 0, 0]);
    }
}

/// Lisp sees to it that the thread at `block` does not end meanwhile.
pub extern "C" fn interrupt_thread(block: u64) {
    post_and_wake(Thread(block), EVENT_CALL);
}

/// The limit is lowered first, so whatever comes in between is either taken or polled for again.
pub extern "C" fn take_events(mask: u64) -> u64 {
    let this = Thread::caller();
    world::enter_lisp(this);
    let limit = this.slot(thread::POLL_LIMIT);
    limit.store(this.get(thread::STACK_LIMIT), SeqCst);
    world::safepoint(this);
    if mask != 0 {
        this.slot(thread::WAKEUP).store(0, SeqCst);
    }
    let events = this.slot(thread::EVENTS).fetch_and(!mask, SeqCst);
    if events & !mask != 0 {
        limit.store(u64::MAX, SeqCst);
    }
    events & mask
}

extern "C" fn on_request(signal: c_int, _: *mut siginfo_t, context: *mut c_void) {
    match signal {
        libc::SIGINT => post_and_wake(Process::get().main_thread, EVENT_INTERRUPT),
        libc::SIGTERM => post_and_wake(Process::get().main_thread, EVENT_TERMINATE),
        _ => {}
    }
    // SAFETY: the kernel passes the context.
    let registers = unsafe { &mut (*context.cast::<ucontext_t>()).uc_mcontext.gregs };
    let pc = &mut registers[libc::REG_RIP as usize];
    *pc = system_call::resumption(*pc as u64) as i64;
}
