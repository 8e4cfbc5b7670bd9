//! Signals.
//!
//! An asynchronous signal records an event and raises the poll limit, and Lisp deals with it at its
//! next poll. A fault in Lisp code becomes a call to `handle-fault`. Any other fault is fatal.

use crate::backtrace::{self, Frame};
use crate::memory::{self, KB, Live, Mapping};
use crate::process::Process;
use crate::thread::Thread;
use corten_layout::{
    EVENT_INTERRUPT, EVENT_TERMINATE, Memory, WORD_BYTES, Word, slot, statics, thread,
};
use libc::{c_int, c_void, siginfo_t, ucontext_t};
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};

const SIGNAL_STACK_BYTES: u64 = 256 * KB;
const FLOAT_EXCEPTION_FLAGS: u32 = 0x3f;
const DIRECTION_FLAG: i64 = 0x400;
/// `handle-fault` gets the signal's number in the bits below this, and its code above.
const FAULT_CODE_SHIFT: u32 = 8;

static EVENTS: AtomicU64 = AtomicU64::new(0);

type Handler = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

pub fn install() -> io::Result<()> {
    let stack = std::mem::ManuallyDrop::new(Mapping::new(SIGNAL_STACK_BYTES)?);
    let stack = libc::stack_t {
        ss_sp: stack.0.start as _,
        ss_flags: 0,
        ss_size: SIGNAL_STACK_BYTES as usize,
    };
    let handlers: [(Handler, &[c_int]); 2] = [
        (on_request, &[libc::SIGINT, libc::SIGTERM]),
        (
            on_fault,
            &[
                libc::SIGFPE,
                libc::SIGSEGV,
                libc::SIGBUS,
                libc::SIGILL,
                libc::SIGTRAP,
            ],
        ),
    ];
    // SAFETY: the stack is never unmapped, and the handlers have the signature of SA_SIGINFO.
    unsafe {
        if libc::sigaltstack(&stack, std::ptr::null_mut()) != 0 {
            return Err(io::Error::last_os_error());
        }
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
    Ok(())
}

/// Adds `events` to those that are pending and, if there are any, makes `thread` poll.
pub fn post(thread: Thread, events: u64) {
    if EVENTS.fetch_or(events, Ordering::SeqCst) | events != 0 {
        thread.set(thread::POLL_LIMIT, u64::MAX);
    }
}

/// The limit is lowered first, so a signal that comes in between is either taken or polled again.
pub fn take(thread: Thread) -> u64 {
    thread.set(thread::POLL_LIMIT, thread.get(thread::STACK_LIMIT));
    EVENTS.swap(0, Ordering::SeqCst)
}

extern "C" fn on_request(signal: c_int, _: *mut siginfo_t, _: *mut c_void) {
    if let Some(thread) = Thread::current() {
        post(
            thread,
            if signal == libc::SIGINT {
                EVENT_INTERRUPT
            } else {
                EVENT_TERMINATE
            },
        );
    }
}

extern "C" fn on_fault(signal: c_int, information: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes both, and these signals all have an address.
    let (code, address, machine) = unsafe {
        let machine = &mut (*context.cast::<ucontext_t>()).uc_mcontext;
        (
            (*information).si_code,
            (*information).si_addr() as u64,
            machine,
        )
    };
    let registers = &mut machine.gregs;
    let [pc, sp, fp, r14] = [libc::REG_RIP, libc::REG_RSP, libc::REG_RBP, libc::REG_R14]
        .map(|register| registers[register as usize] as u64);
    let process = Process::get();
    let is_in_lisp = process.index.code_containing(pc).is_some();
    let thread =
        Thread::current().filter(|thread| thread.address() == r14 && thread.stack().contains(&sp));
    let has_stack = thread.is_some_and(|thread| sp > thread.get(thread::STACK_LIMIT) - 64 * KB);
    let handler = Word(statics::HANDLE_FAULT);
    let has_handler = Live.has_code(
        Live.get(handler, slot::symbol::FUNCTION),
        corten_layout::code::FUNCTION,
    );
    if !(is_in_lisp && has_stack && has_handler) || process.faults_are_fatal {
        die(
            signal,
            address,
            registers,
            is_in_lisp.then_some(Frame { pc, fp }),
        );
    }

    // A return address names the instruction before it, so this one is just past the fault's start.
    memory::store(sp - WORD_BYTES, pc + 1);
    for (register, value) in [
        (libc::REG_RSP, sp - WORD_BYTES),
        (libc::REG_RIP, Live.get(handler, slot::symbol::ENTRY).0),
        (libc::REG_RAX, handler.0),
        (libc::REG_RCX, 2),
        (
            libc::REG_RDI,
            Word::fixnum((signal | code << FAULT_CODE_SHIFT).into()).0,
        ),
        (libc::REG_RSI, Word::fixnum(address as i64).0),
    ] {
        registers[register as usize] = value as i64;
    }
    registers[libc::REG_EFL as usize] &= !DIRECTION_FLAG;
    // SAFETY: on x86-64 the kernel always saves the floating-point state.
    unsafe { (*machine.fpregs).mxcsr &= !FLOAT_EXCEPTION_FLAGS };
}

fn die(signal: c_int, address: u64, registers: &[i64], frame: Option<Frame>) -> ! {
    /// In the order of a signal's context.
    const NAMES: [&str; 17] = [
        "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15", "rdi", "rsi", "rbp", "rbx", "rdx",
        "rax", "rcx", "rsp", "rip",
    ];
    let mut message = match signal {
        _ if Thread::current().is_some_and(|thread| thread.is_stack_guard(address)) => {
            "the control stack has overflowed".to_string()
        }
        libc::SIGFPE => "arithmetic trap".to_string(),
        libc::SIGILL | libc::SIGTRAP => "illegal instruction".to_string(),
        _ => format!("memory fault at {address:#x}"),
    };
    for (index, (name, value)) in NAMES.iter().zip(registers).enumerate() {
        message += &format!(
            "{}{name:>5} {value:<16x}",
            if index % 4 == 0 { "\n" } else { "" }
        );
    }
    // After a jump into the void, the frame pointer is still Lisp's.
    let [pc, fp] =
        [libc::REG_RIP, libc::REG_RBP].map(|register| registers[register as usize] as u64);
    backtrace::fatal_at(
        &message,
        frame.or((address == pc).then_some(Frame { pc, fp })),
    )
}
