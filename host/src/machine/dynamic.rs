//! The dynamic environment: special bindings, catches and cleanups, on one stack.

use super::code::Instruction;
use super::stack::{self, Frame};
use super::{calls, values_list};
use crate::failure::{Failure, Outcome, formatted};
use crate::sym;
use crate::symbols::{VALUE, symbol_function};
use crate::value::{Global, NIL, Value};
use std::cell::{Cell, RefCell};

#[derive(Clone, Copy)]
pub enum Entry {
    /// A symbol and its outer value.
    Binding(Value, Value),
    Catch {
        tag: Value,
        frame: Frame,
        instruction: *const Instruction,
        depth: usize,
    },
    Cleanup(Value),
}

static ENTRIES: Global<RefCell<Vec<Entry>>> = Global(RefCell::new(Vec::new()));
/// The tag and first value of the THROW under way.
static THROWN: Global<Cell<(Value, Value)>> = Global(Cell::new((NIL, NIL)));

pub fn push(entry: Entry) {
    ENTRIES.borrow_mut().push(entry);
}

#[inline(never)]
pub fn bind(symbol: Value, value: Value) {
    push(Entry::Binding(symbol, symbol.slot(VALUE).replace(value)));
}

#[inline(never)]
pub fn catch(tag: Value, frame: Frame, instruction: *const Instruction) {
    push(Entry::Catch {
        tag,
        frame,
        instruction,
        depth: stack::depth(),
    });
}

fn pop() -> Entry {
    let entry = ENTRIES
        .borrow_mut()
        .pop()
        .expect("entries are left as often as they are made");
    if let Entry::Binding(symbol, outer) = entry {
        symbol.set(VALUE, outer);
    }
    entry
}

/// Drops `count` entries, without running cleanups.
#[inline(never)]
pub fn leave(count: usize) {
    for _ in 0..count {
        pop();
    }
}

pub fn add_roots(roots: &mut Vec<Value>) {
    for entry in ENTRIES.borrow().iter() {
        match *entry {
            Entry::Binding(symbol, outer) => roots.extend([symbol, outer]),
            Entry::Catch { tag: value, .. } | Entry::Cleanup(value) => roots.push(value),
        }
    }
}

pub fn start_throw(tag: Value, value: Value) -> Failure {
    THROWN.set((tag, value));
    Failure::THROW
}

type Continuation = (Frame, *const Instruction);

/// Calls a function of the prelude that never returns.
fn divert(frame: Frame, name: Value, arguments: &[Value]) -> Outcome<Continuation> {
    let callee = frame.push(symbol_function(name)?, arguments);
    Ok((callee, calls::enter(callee, arguments.len())?))
}

fn throw(frame: Frame) -> Outcome<Continuation> {
    let (tag, value) = THROWN.get();
    let is_target = |entry: &Entry| matches!(*entry, Entry::Catch { tag: t, .. } if t == tag);
    let target = ENTRIES.borrow().iter().rev().copied().find(is_target);
    let Some(Entry::Catch {
        frame: target_frame,
        instruction,
        depth,
        ..
    }) = target
    else {
        let message = "The exit point ~S does not exist, or no longer does.";
        return Err(formatted(sym!("SIMPLE-CONTROL-ERROR"), message, &[tag]));
    };
    if depth != stack::depth() {
        return Err(Failure::THROW);
    }
    loop {
        let entry = pop();
        if let Entry::Cleanup(cleanup) = entry {
            return divert(
                frame,
                sym!("%CLEAN-UP-AND-THROW"),
                &[cleanup, tag, values_list(value)],
            );
        }
        if is_target(&entry) {
            stack::note_unwound(target_frame);
            // SAFETY: this is the `Catch` instruction, whose jump stays inside its code.
            let catch = unsafe { &*instruction };
            target_frame.register(catch.a).set(value);
            return Ok((
                target_frame,
                instruction.wrapping_offset(1 + catch.c as i16 as isize),
            ));
        }
    }
}

/// Where execution goes on after `failure` in `frame`. An error here is for the Rust caller.
#[cold]
pub fn recover(failure: Failure, frame: Frame) -> Outcome<Continuation> {
    let outcome = if failure == Failure::THROW {
        throw(frame)
    } else {
        Err(failure)
    };
    match outcome {
        Err(error) if error != Failure::THROW => {
            let signal = || divert(frame, sym!("%SIGNAL-FAILURE"), &[error.0]);
            // The first try may be the call that finds the stack full.
            signal().or_else(|_| signal()).map_err(|_| error)
        }
        _ => outcome,
    }
}
