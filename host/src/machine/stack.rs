//! The stack of frames: its limit, its part in collection, and backtraces.
//!
//! Registers are not cleared when a frame is made. That is safe because a collection marks all of
//! the stack in use and clears the rest, so a stale word is still a valid value.

use super::code::{Code, FRAME_HEADER, Instruction};
use super::dynamic;
use crate::failure::{Outcome, formatted};
use crate::value::{Global, Value, list, list_onto};
use crate::{heap, sym};
use std::cell::Cell;

const USABLE_WORDS: usize = 8 << 20;
/// Room for the handlers of an overflow.
const RESERVE_WORDS: usize = 1 << 20;
/// The most that a frame or a spread argument list extends past the limit.
pub const SLACK_WORDS: usize = 1 << 18;

/// The address of a frame's first register.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Frame(usize);

struct Stack {
    base: Cell<Frame>,
    /// A call polls when its frame lies beyond this.
    limit: Cell<Frame>,
    /// No frame has started beyond this.
    high_water: Cell<Frame>,
    overflowed: Cell<bool>,
    /// The frame that last called Rust.
    current: Cell<Frame>,
    /// The number of Rust callers of Lisp. Only the outermost is known to hold no values.
    depth: Cell<usize>,
}

const NO_FRAME: Frame = Frame(0);

static STACK: Global<Stack> = Global(Stack {
    base: Cell::new(NO_FRAME),
    limit: Cell::new(NO_FRAME),
    high_water: Cell::new(NO_FRAME),
    overflowed: Cell::new(false),
    current: Cell::new(NO_FRAME),
    depth: Cell::new(0),
});

impl Frame {
    #[inline]
    pub fn offset(self, words: usize) -> Frame {
        Frame(self.0 + 8 * words)
    }
    #[inline]
    fn word(self, index: isize) -> &'static Cell<Value> {
        // SAFETY: frames start below the limit, and the slack covers the largest frame.
        unsafe { &*(self.0 as *const Cell<Value>).offset(index) }
    }
    #[inline]
    pub fn register(self, index: impl Into<usize>) -> &'static Cell<Value> {
        self.word(index.into() as isize)
    }
    #[inline]
    pub fn registers(self, count: usize) -> &'static mut [Value] {
        // SAFETY: as for `word`; the machine does not touch these while the slice is in use.
        unsafe { std::slice::from_raw_parts_mut(self.0 as *mut Value, count) }
    }
    #[inline]
    pub fn function(self) -> &'static Cell<Value> {
        self.word(-3)
    }
    #[inline]
    pub fn return_address(self) -> *const Instruction {
        self.word(-2).get().0 as *const Instruction
    }
    #[inline]
    pub fn caller(self) -> Frame {
        Frame(self.word(-1).get().0)
    }
    /// Both addresses are aligned, so the collector takes them for fixnums.
    #[inline]
    pub fn link(self, caller: Frame, return_address: *const Instruction) {
        self.word(-2).set(Value(return_address as usize));
        self.word(-1).set(Value(caller.0));
    }
    #[inline]
    pub fn needs_poll(self) -> bool {
        self > STACK.limit.get()
    }
    #[inline]
    pub fn make_current(self) {
        STACK.current.set(self);
    }
    pub fn size(self) -> usize {
        Code::of(self.function().get()).registers
    }

    /// A frame above this one, for a call that Rust makes.
    pub fn push(self, function: Value, arguments: &[Value]) -> Frame {
        let end = if self == NO_FRAME {
            STACK.base.get()
        } else {
            self.offset(self.size())
        };
        let frame = end.offset(FRAME_HEADER);
        frame.function().set(function);
        frame.link(self, std::ptr::null());
        frame.registers(arguments.len()).copy_from_slice(arguments);
        frame
    }
}

pub fn initialize() {
    let words = vec![0usize; USABLE_WORDS + RESERVE_WORDS + 2 * SLACK_WORDS].leak();
    STACK.base.set(Frame(words.as_mut_ptr() as usize));
    STACK.high_water.set(STACK.base.get());
}

pub fn depth() -> usize {
    STACK.depth.get()
}

/// Runs `body`, which calls Lisp, with the frame that called Rust.
pub fn reenter(body: impl FnOnce(Frame) -> Outcome) -> Outcome {
    let frame = STACK.current.get();
    STACK.depth.set(depth() + 1);
    let outcome = body(frame);
    STACK.depth.set(depth() - 1);
    frame.make_current();
    outcome
}

pub fn request_poll() {
    STACK.limit.set(NO_FRAME);
}

/// Takes the reserve back once a THROW has left the frames that overflowed.
pub fn note_unwound(frame: Frame) {
    if STACK.overflowed.get() && frame < STACK.base.get().offset(USABLE_WORDS) {
        STACK.overflowed.set(false);
        request_poll();
    }
}

/// Checks for overflow and collects if need be. `frame` is the top one, with `live` registers.
#[cold]
pub fn poll(frame: Frame, live: usize) -> Outcome<()> {
    let base = STACK.base.get();
    let end = base.offset(
        USABLE_WORDS
            + if STACK.overflowed.get() {
                RESERVE_WORDS
            } else {
                0
            },
    );
    if frame > end {
        assert!(
            !STACK.overflowed.replace(true),
            "the stack overflowed while handling an overflow"
        );
        return Err(formatted(
            sym!("STACK-EXHAUSTED"),
            "The control stack is exhausted.",
            &[],
        ));
    }
    if frame > STACK.high_water.get() {
        STACK
            .high_water
            .set(Frame(frame.offset(1 << 12).0.min(end.0)));
    }
    if depth() == 1 && heap::wants_collection() {
        let top = frame.offset(live);
        let mut roots = base.registers((top.0 - base.0) / 8).to_vec();
        dynamic::add_roots(&mut roots);
        heap::collect(roots);
        let unused = STACK.high_water.get().offset(SLACK_WORDS).0 - top.0;
        top.registers(unused / 8).fill(Value(0));
    }
    STACK.limit.set(Frame(STACK.high_water.get().0.min(end.0)));
    Ok(())
}

/// A list of (name place required-argument...) for the innermost `count` frames.
pub fn backtrace(count: usize) -> Value {
    let callers = |frame: &Frame| Some(frame.caller()).filter(|&caller| caller != NO_FRAME);
    let describe = |frame: Frame| {
        let code = Code::of(frame.function().get());
        list_onto(
            &[code.name, code.place],
            list(frame.registers(code.signature.required)),
        )
    };
    let frames = std::iter::successors(Some(STACK.current.get()), callers);
    list(&frames.take(count).map(describe).collect::<Vec<_>>())
}
