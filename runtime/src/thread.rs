//! A Lisp thread: its block, its stacks, and the way into Lisp.
//!
//! One mapping holds, from low addresses to high: a guard, the runtime's share of the control
//! stack, the reserve, the stack proper, the thread's block, the binding stack and another guard.

use crate::heap::{Heap, Mutator, Roots};
use crate::memory::{self, KB, Live, MB, Mapping, PAGE_BYTES, Span};
use corten_layout::{
    ARGUMENT_BUFFER_OFFSET, ARGUMENT_BUFFER_WORDS, Memory, STACK_RESERVE_BYTES, THREAD_VALUE_WORDS,
    THREAD_VALUES_OFFSET, WORD_BYTES, Word, marker, slot, statics, thread,
};
use std::cell::Cell;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};

const GUARD_BYTES: u64 = 256 * KB;
/// The stack that is left for the runtime and for code without polls when the reserve is used up.
const RUNTIME_STACK_BYTES: u64 = 512 * KB;
/// How far Lisp may raise the binding limit, in steps, while it handles exhaustion.
const BINDING_RESERVE_BYTES: u64 = MB;
/// MXCSR with traps for invalid operation, division by zero and overflow.
const LISP_FLOAT_MODES: u32 = 0x1900;

thread_local! {
    static CURRENT: Cell<Option<Thread>> = const { Cell::new(None) };
}

/// The address of a thread's block.
#[derive(Clone, Copy)]
pub struct Thread(u64);

impl Thread {
    /// Makes this system thread a Lisp thread, for the rest of the process.
    pub fn attach(heap: &Heap, stack_bytes: u64, linkage_table: u64) -> io::Result<Thread> {
        let pages = |bytes: u64| bytes.next_multiple_of(PAGE_BYTES);
        let stack_limit = GUARD_BYTES + RUNTIME_STACK_BYTES + STACK_RESERVE_BYTES;
        let block = stack_limit + pages(stack_bytes);
        let binding_base =
            block + pages(ARGUMENT_BUFFER_OFFSET + ARGUMENT_BUFFER_WORDS * WORD_BYTES);
        let binding_limit = binding_base + pages(stack_bytes / 2);
        let guard = binding_limit + BINDING_RESERVE_BYTES;
        let mapping = std::mem::ManuallyDrop::new(Mapping::new(guard + GUARD_BYTES)?);
        let Span { start, end } = mapping.0;
        memory::protect(&(start..start + GUARD_BYTES), libc::PROT_NONE)?;
        memory::protect(&(start + guard..end), libc::PROT_NONE)?;

        let this = Thread(start + block);
        let entry = |symbol: u64| Live.get(Word(symbol), slot::symbol::ENTRY).0;
        for (offset, value) in [
            (thread::NO_VALUE, marker::NO_THREAD_VALUE),
            (thread::CARD_TABLE, heap.cards.origin),
            (thread::LINKAGE_TABLE, linkage_table),
            (thread::YOUNG_START, heap.young().start),
            (thread::YOUNG_END, heap.young().end),
            (thread::STACK_BASE, start + block),
            (thread::SAVED_STACK_POINTER, start + block),
            (thread::POLL_LIMIT, start + stack_limit),
            (thread::STACK_LIMIT, start + stack_limit),
            (thread::NORMAL_STACK_LIMIT, start + stack_limit),
            (thread::BINDING_BASE, start + binding_base),
            (thread::BINDING_POINTER, start + binding_base),
            (thread::BINDING_LIMIT, start + binding_limit),
            (thread::NORMAL_BINDING_LIMIT, start + binding_limit),
            (thread::ALLOCATE_ROUTINE, entry(statics::ALLOCATE_ROUTINE)),
            (thread::SUPPORT_ROUTINE, entry(statics::SUPPORT_ROUTINE)),
            (
                thread::FLOAT_SUPPORT_ROUTINE,
                entry(statics::FLOAT_SUPPORT_ROUTINE),
            ),
            (thread::FOREIGN_ROUTINE, entry(statics::FOREIGN_ROUTINE)),
        ] {
            this.set(offset, value);
        }
        memory::slice(this.values().start, THREAD_VALUE_WORDS).fill(marker::NO_THREAD_VALUE);
        CURRENT.set(Some(this));
        Ok(this)
    }

    pub fn current() -> Option<Thread> {
        CURRENT.get()
    }

    pub fn address(self) -> u64 {
        self.0
    }

    fn slot(self, offset: u64) -> &'static AtomicU64 {
        // SAFETY: a block is never unmapped. Slots are atomic because signal handlers write some.
        unsafe { AtomicU64::from_ptr((self.0 + offset) as *mut u64) }
    }

    /// The slot at `offset`, which is a constant from `corten_layout::thread`.
    pub fn get(self, offset: u64) -> u64 {
        self.slot(offset).load(Ordering::Acquire)
    }

    pub fn set(self, offset: u64, value: u64) {
        self.slot(offset).store(value, Ordering::Release);
    }

    fn values(self) -> Span {
        let start = self.0 + THREAD_VALUES_OFFSET;
        start..start + THREAD_VALUE_WORDS * WORD_BYTES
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

    /// Calls `function` without arguments on this thread's stack, and exits if it returns.
    pub fn run(self, function: Word) -> ! {
        extern "C" fn finish() -> ! {
            std::process::exit(0)
        }
        // SAFETY: this follows the calling convention in docs/object-layout.md, and never comes
        // back to the frames that it leaves.
        unsafe {
            std::arch::asm!(
                "ldmxcsr [rdx]",
                "mov rsp, rsi",
                "xor ebp, ebp",
                "xor ecx, ecx",
                "call rdi",
                "and rsp, -16",
                "call {finish}",
                finish = sym finish,
                in("rax") function.0,
                in("rdi") Live.get(function, slot::function::ENTRY).0,
                in("rsi") self.get(thread::STACK_BASE),
                in("rdx") &LISP_FLOAT_MODES,
                in("r14") self.0,
                options(noreturn),
            )
        }
    }
}

impl Mutator for Thread {
    fn roots(&self) -> Roots {
        let buffer = self.0 + ARGUMENT_BUFFER_OFFSET;
        let arguments = self.get(thread::LIVE_ARGUMENTS).min(ARGUMENT_BUFFER_WORDS);
        Roots {
            ambiguous: vec![
                self.get(thread::SAVED_STACK_POINTER)..self.get(thread::STACK_BASE),
                buffer..buffer + arguments * WORD_BYTES,
            ],
            // The offsets on the binding stack are even, and so pass for fixnums.
            exact: vec![
                self.values(),
                self.get(thread::BINDING_BASE)..self.get(thread::BINDING_POINTER),
            ],
        }
    }

    fn region(&self) -> Span {
        let limit = self.get(thread::ALLOCATION_LIMIT);
        self.get(thread::ALLOCATION_POINTER).min(limit)..limit
    }

    fn set_region(&mut self, region: Span) {
        self.set(thread::ALLOCATION_POINTER, region.start);
        self.set(thread::ALLOCATION_LIMIT, region.end);
    }
}
