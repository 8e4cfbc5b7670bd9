//! A Lisp thread: its block, its stacks, and the ways into Lisp.
//!
//! One mapping holds, from low addresses to high: the stack for signals, a guard, the runtime's
//! share of the control stack, the reserve, the stack proper, the thread's block, the binding stack
//! and another guard. The system's own stack for the thread only serves to start and end it.

use crate::backtrace::fatal;
use crate::heap::Roots;
use crate::memory::{self, KB, Live, MB, Mapping, PAGE_BYTES, Span};
use crate::signals;
use crate::world::{enter_lisp, with_world};
use corten_layout::{
    ARGUMENT_BUFFER_OFFSET, ARGUMENT_BUFFER_WORDS, Memory, STACK_RESERVE_BYTES, THREAD_FOREIGN,
    THREAD_VALUES_OFFSET, WORD_BYTES, Word, marker, slot, statics, thread,
};
use std::cell::Cell;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};

const SIGNAL_STACK_BYTES: u64 = 256 * KB;
const GUARD_BYTES: u64 = 256 * KB;
/// The stack that is left for the runtime and for code without polls when the reserve is used up.
const RUNTIME_STACK_BYTES: u64 = 512 * KB;
/// The distance from the start of the mapping to the normal limit of the stack.
const BELOW_LIMIT_BYTES: u64 =
    SIGNAL_STACK_BYTES + GUARD_BYTES + RUNTIME_STACK_BYTES + STACK_RESERVE_BYTES;
const BLOCK_BYTES: u64 =
    (ARGUMENT_BUFFER_OFFSET + ARGUMENT_BUFFER_WORDS * WORD_BYTES).next_multiple_of(PAGE_BYTES);
const SYSTEM_STACK_BYTES: usize = 128 << 10;
/// How far Lisp may raise the binding limit, in steps, while it handles exhaustion.
const BINDING_RESERVE_BYTES: u64 = MB;
/// MXCSR with traps for invalid operation, division by zero and overflow.
const LISP_FLOAT_MODES: u64 = 0x1900;

thread_local! {
    static CURRENT: Cell<Option<Thread>> = const { Cell::new(None) };
}

/// The address of a thread's block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Thread(pub u64);

/// No thread is made that would leave the collector less address space than this.
const SPARE_BYTES: u64 = 64 * MB;

fn pages(bytes: u64) -> u64 {
    bytes.next_multiple_of(PAGE_BYTES)
}

fn mapping_bytes(stack_bytes: u64) -> u64 {
    let stacks = pages(stack_bytes) + pages(stack_bytes / 2);
    BELOW_LIMIT_BYTES + stacks + BLOCK_BYTES + BINDING_RESERVE_BYTES + GUARD_BYTES
}

impl Thread {
    /// A block and its stacks. The slots that tell of the heap are left to the caller.
    pub fn map(stack_bytes: u64) -> io::Result<Thread> {
        let mapping = Mapping::new(mapping_bytes(stack_bytes))?;
        Mapping::new(SPARE_BYTES)?;
        let Span { start, end } = mapping.0;
        let guard = start + SIGNAL_STACK_BYTES;
        memory::protect(&(guard..guard + GUARD_BYTES), libc::PROT_NONE)?;
        memory::protect(&(end - GUARD_BYTES..end), libc::PROT_NONE)?;
        // A stack that is barely used should not take one.
        memory::avoid_huge_pages(&mapping.0);
        std::mem::forget(mapping);

        let stack_limit = start + BELOW_LIMIT_BYTES;
        let this = Thread(stack_limit + pages(stack_bytes));
        let binding_base = this.0 + BLOCK_BYTES;
        let binding_limit = binding_base + pages(stack_bytes / 2);
        let entry = |symbol: u64| Live.get(Word(symbol), slot::symbol::ENTRY).0;
        for (offset, value) in [
            (thread::NO_VALUE, marker::NO_THREAD_VALUE),
            (thread::STATE, THREAD_FOREIGN),
            (thread::FLOAT_MODES, LISP_FLOAT_MODES),
            (thread::STACK_BASE, this.0),
            (thread::SAVED_STACK_POINTER, this.0),
            (thread::POLL_LIMIT, stack_limit),
            (thread::STACK_LIMIT, stack_limit),
            (thread::NORMAL_STACK_LIMIT, stack_limit),
            (thread::BINDING_BASE, binding_base),
            (thread::BINDING_POINTER, binding_base),
            (thread::BINDING_LIMIT, binding_limit),
            (thread::NORMAL_BINDING_LIMIT, binding_limit),
            (thread::ALLOCATE_ROUTINE, entry(statics::ALLOCATE_ROUTINE)),
            (thread::SUPPORT_ROUTINE, entry(statics::SUPPORT_ROUTINE)),
            (
                thread::FLOAT_SUPPORT_ROUTINE,
                entry(statics::FLOAT_SUPPORT_ROUTINE),
            ),
            (thread::FOREIGN_ROUTINE, entry(statics::FOREIGN_ROUTINE)),
            (thread::LEAF_ROUTINE, entry(statics::LEAF_ROUTINE)),
        ] {
            this.set(offset, value);
        }
        Ok(this)
    }

    fn mapping_start(self) -> u64 {
        self.get(thread::NORMAL_STACK_LIMIT) - BELOW_LIMIT_BYTES
    }

    pub fn unmap(self, stack_bytes: u64) {
        let start = self.mapping_start();
        drop(Mapping(start..start + mapping_bytes(stack_bytes)));
    }

    pub fn current() -> Option<Thread> {
        CURRENT.get()
    }

    /// The thread that has called an entry point.
    pub fn caller() -> Thread {
        Thread::current().expect("only Lisp threads call entry points")
    }

    /// The slot at `offset`, which is a constant from `corten_layout::thread`.
    pub fn slot(self, offset: u64) -> &'static AtomicU64 {
        // SAFETY: a block is unmapped only when neither the world nor Lisp knows it any more.
        unsafe { AtomicU64::from_ptr((self.0 + offset) as *mut u64) }
    }

    pub fn get(self, offset: u64) -> u64 {
        self.slot(offset).load(Ordering::Acquire)
    }

    pub fn set(self, offset: u64, value: u64) {
        self.slot(offset).store(value, Ordering::Release);
    }

    /// Changes the state if it is `from`. Returns what it was.
    pub fn change_state(self, from: u64, to: u64) -> u64 {
        let state = self.slot(thread::STATE);
        let (Ok(old) | Err(old)) =
            state.compare_exchange(from, to, Ordering::SeqCst, Ordering::SeqCst);
        old
    }

    /// Its dynamic bindings, up to the offset `end`.
    pub fn values(self, end: u64) -> Span {
        self.0 + THREAD_VALUES_OFFSET..self.0 + end
    }

    pub fn add_roots(self, roots: &mut Roots, values_end: u64) {
        let buffer = self.0 + ARGUMENT_BUFFER_OFFSET;
        let arguments = self.get(thread::LIVE_ARGUMENTS).min(ARGUMENT_BUFFER_WORDS);
        let object = self.0 + thread::OBJECT;
        roots.ambiguous.extend([
            self.get(thread::SAVED_STACK_POINTER)..self.get(thread::STACK_BASE),
            buffer..buffer + arguments * WORD_BYTES,
        ]);
        // The offsets on the binding stack are even, and so pass for fixnums.
        roots.exact.extend([
            object..object + WORD_BYTES,
            self.values(values_end),
            self.get(thread::BINDING_BASE)..self.get(thread::BINDING_POINTER),
        ]);
    }

    pub fn region(self) -> Span {
        let limit = self.get(thread::ALLOCATION_LIMIT);
        self.get(thread::ALLOCATION_POINTER).min(limit)..limit
    }

    pub fn set_region(self, region: Span) {
        self.set(thread::ALLOCATION_POINTER, region.start);
        self.set(thread::ALLOCATION_LIMIT, region.end);
    }

    /// All that can be used of the control stack.
    pub fn stack(self) -> Span {
        let reserved = STACK_RESERVE_BYTES + RUNTIME_STACK_BYTES;
        self.get(thread::NORMAL_STACK_LIMIT) - reserved..self.get(thread::STACK_BASE)
    }

    /// Whether a fault at `address` comes from running off the end of the control stack.
    pub fn is_stack_guard(self, address: u64) -> bool {
        (self.stack().start - GUARD_BYTES..self.stack().start).contains(&address)
    }

    /// Makes this system thread the Lisp thread `self` for one call of a static symbol.
    pub fn run(self, symbol: u64, arguments: [u64; 2]) {
        let start = self.mapping_start();
        let previous = signals::use_stack(start..start + SIGNAL_STACK_BYTES);
        CURRENT.set(Some(self));
        // SAFETY: this call cannot fail.
        self.set(thread::SYSTEM_ID, unsafe { libc::gettid() } as u64);
        self.call(symbol, arguments, self.get(thread::STACK_BASE));
        CURRENT.set(None);
        signals::use_stack(previous);
    }

    /// Calls a static symbol on two fixnums, on the stack at `stack` or else on this one. Lisp may
    /// leave by a non-local exit, so there is nothing here to drop.
    fn call(self, symbol: u64, arguments: [u64; 2], stack: u64) {
        enter_lisp(self);
        let slots = [
            thread::SAVED_STACK_POINTER,
            thread::SAVED_FRAME_POINTER,
            thread::FLOAT_MODES,
        ];
        let saved = slots.map(|offset| self.get(offset));
        let [a, b] = arguments.map(|argument| Word::fixnum(argument as i64).0);
        call_lisp(a, b, symbol, self.0, stack);
        for (offset, value) in slots.into_iter().zip(saved) {
            self.set(offset, value);
        }
        self.set(thread::STATE, THREAD_FOREIGN);
    }
}

/// Follows the calling convention in docs/object-layout.md. Lisp's chain of frames goes on with the
/// frame that last left Lisp, and so skips those of C.
#[unsafe(naked)]
extern "C" fn call_lisp(_a: u64, _b: u64, _symbol: u64, _thread: u64, _stack: u64) {
    std::arch::naked_asm!(
        ".cfi_startproc",
        ".irp register, rbp, rbx, r12, r13, r14, r15",
        "push \\register; .cfi_adjust_cfa_offset 8; .cfi_rel_offset \\register, 0",
        ".endr",
        "push rax; .cfi_adjust_cfa_offset 8",
        "stmxcsr [rsp]",
        "mov r14, rcx",
        "mov rax, rsp; .cfi_def_cfa_register rax",
        "test r8, r8",
        "cmovnz rsp, r8",
        // For debuggers: the frame's address is now 64 more than the word on top of the stack.
        "push rax; .cfi_escape 0x0f, 5, 0x77, 0, 0x06, 0x23, 64",
        "ldmxcsr [r14 + {modes}]",
        "mov rbp, [r14 + {frame}]",
        "mov rax, rdx",
        "mov ecx, 2",
        "call [rax + {entry}]",
        "pop rsp; .cfi_def_cfa rsp, 64",
        "ldmxcsr [rsp]",
        ".irp register, rax, r15, r14, r13, r12, rbx, rbp",
        "pop \\register; .cfi_adjust_cfa_offset -8",
        ".endr",
        "ret",
        ".cfi_endproc",
        modes = const thread::FLOAT_MODES,
        frame = const thread::SAVED_FRAME_POINTER,
        entry = const slot::symbol::ENTRY * WORD_BYTES - corten_layout::tag::OTHER,
    )
}

fn run_and_remove(new: Thread, symbol: u64, arguments: [u64; 2]) {
    new.run(symbol, arguments);
    with_world(|world| world.remove_thread(new));
}

/// Lisp keeps `object` pinned. The new thread starts with the float modes of this one.
pub extern "C" fn start_thread(object: Word) -> i64 {
    let start = || {
        let new = with_world(|world| world.add_thread(object))?;
        let modes = Thread::caller().get(thread::FLOAT_MODES);
        new.set(thread::FLOAT_MODES, modes);
        std::thread::Builder::new()
            .stack_size(SYSTEM_STACK_BYTES)
            .spawn(move || run_and_remove(new, statics::RUN_THREAD, [0, 0]))
            .inspect_err(|_| with_world(|world| world.remove_thread(new)))?;
        io::Result::Ok(new.0 as i64)
    };
    start().unwrap_or_else(|error| -i64::from(error.raw_os_error().unwrap_or(libc::EAGAIN)))
}

/// Calls `handle-callback` on two fixnums, from C. A thread that C made is a Lisp thread meanwhile,
/// and gets there through `run-thread`.
pub fn call_back(a: u64, b: u64) {
    if let Some(this) = Thread::current() {
        return this.call(statics::HANDLE_CALLBACK, [a, b], 0);
    }
    match with_world(|world| world.add_thread(Word::NIL)) {
        Ok(new) => run_and_remove(new, statics::RUN_THREAD, [a, b]),
        Err(error) => fatal(&format!("there is no stack for a callback: {error}")),
    }
}
