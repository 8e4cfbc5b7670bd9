//! Faults.
//!
//! A fault in Lisp code becomes a call to `handle-fault`. So does one in a function that Lisp has
//! called, whose frames are then abandoned, unless the heap may be half changed.

use crate::backtrace::{self, Frame};
use crate::memory::{self, KB, Live};
use crate::process::Process;
use crate::thread::Thread;
use crate::world;
use corten_layout::{Memory, THREAD_RUNNING, WORD_BYTES, Word, code, slot, statics, thread};
use libc::{c_int, c_void, siginfo_t, ucontext_t};

pub const FAULT_SIGNALS: [c_int; 5] = [
    libc::SIGFPE,
    libc::SIGSEGV,
    libc::SIGBUS,
    libc::SIGILL,
    libc::SIGTRAP,
];

const FLOAT_EXCEPTION_FLAGS: u32 = 0x3f;
const FLOAT_TRAP_MASKS: u32 = 0x1f80;
/// The processor's number for a trap in an SSE instruction.
const FLOAT_TRAP: i64 = 19;
const DIRECTION_FLAG: i64 = 0x400;
/// `handle-fault` gets the signal's number in the bits below this, and its code above.
const FAULT_CODE_SHIFT: u32 = 8;
/// A frame may reach this far past the stack's limit before its function polls.
const UNPOLLED_BYTES: u64 = 64 * KB;

pub extern "C" fn on_fault(signal: c_int, information: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes both, with the floating-point state, and these signals all have an
    // address.
    let (code, address, registers, modes) = unsafe {
        let machine = &mut (*context.cast::<ucontext_t>()).uc_mcontext;
        (
            (*information).si_code,
            (*information).si_addr() as u64,
            &mut machine.gregs,
            &mut (*machine.fpregs).mxcsr,
        )
    };
    let [pc, mut sp, mut fp] = [libc::REG_RIP, libc::REG_RSP, libc::REG_RBP]
        .map(|register| registers[register as usize] as u64);
    let process = Process::get();
    let is_in_lisp = process.index.code_containing(pc).is_some();
    let frame = is_in_lisp.then_some(Frame { pc, fp });
    let Some(this) = Thread::current().filter(|_| !world::holds_lock()) else {
        die(signal, address, registers, frame)
    };
    let is_running = this.get(thread::STATE) == THREAD_RUNNING;
    let is_float_trap =
        signal == libc::SIGFPE && registers[libc::REG_TRAPNO as usize] == FLOAT_TRAP;
    *modes &= !FLOAT_EXCEPTION_FLAGS;
    if is_float_trap && !is_in_lisp && is_running {
        // The instruction is tried again, and `leaf-routine` puts the modes back. The high bit
        // keeps the slot from being 0.
        this.set(thread::TRAPPED_MODES, u64::from(*modes) | 1 << 63);
        *modes |= FLOAT_TRAP_MASKS;
        return;
    }

    // After a call into the void, or from the call that left Lisp, a return address is in place.
    if !is_in_lisp && (address != pc || !is_running) {
        sp = this.get(thread::SAVED_STACK_POINTER) - WORD_BYTES;
        fp = this.get(thread::SAVED_FRAME_POINTER);
    }
    let handler = Word(statics::HANDLE_FAULT);
    let has_handler = Live.has_code(Live.get(handler, slot::symbol::FUNCTION), code::FUNCTION);
    let usable = this.get(thread::STACK_LIMIT) - UNPOLLED_BYTES..this.get(thread::STACK_BASE);
    if !has_handler || !usable.contains(&sp) || process.faults_are_fatal {
        die(signal, address, registers, frame);
    }
    if is_in_lisp {
        // A return address names the instruction before it, so this is just past the fault's start.
        sp -= WORD_BYTES;
        memory::store(sp, pc + 1);
    }
    if !is_running {
        world::enter_lisp(this);
        *modes = this.get(thread::FLOAT_MODES) as u32 & !FLOAT_EXCEPTION_FLAGS;
    }
    for (register, value) in [
        (libc::REG_RSP, sp),
        (libc::REG_RBP, fp),
        (libc::REG_R14, this.0),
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
