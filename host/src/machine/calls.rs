//! Calls that need preparation: of native functions, of symbols, and with optional, rest or
//! keyword parameters.

use super::VALUE_COUNT;
use super::code::{Code, Instruction, Op};
use super::stack::{self, Frame, SLACK_WORDS};
use crate::failure::{Failure, Outcome, program_error, type_error};
use crate::symbols::symbol_function;
use crate::value::{Global, NIL, Value, list};
use crate::{keyword, sym};
use std::cell::RefCell;

static RETURN_FIRST_REGISTER: Global<Instruction> =
    Global(Instruction::new(Op::ReturnValues, 0, 0, 0));
static KEYWORD_ARGUMENTS: Global<RefCell<Vec<Value>>> = Global(RefCell::new(Vec::new()));

#[cold]
fn count_error(code: &Code, frame: Frame, count: usize) -> Failure {
    let arguments = [code.name, Value::index(count), list(frame.registers(count))];
    program_error("~S cannot be called with ~D argument~:P: ~S", &arguments)
}

/// Replaces the last of `count` arguments, a list, with its elements. Returns the new count.
#[inline(never)]
pub fn spread(frame: Frame, count: usize) -> Outcome<usize> {
    let mut count = count - 1;
    let mut items = frame.register(count).get().items();
    for argument in items.by_ref() {
        if count == SLACK_WORDS / 2 {
            return Err(program_error("APPLY was given too many arguments.", &[]));
        }
        frame.register(count).set(argument);
        count += 1;
    }
    items.0.end_of_list().and(Ok(count))
}

/// Puts the arguments in `frame` where its function expects them. Returns where to go on.
#[inline(never)]
pub fn enter(frame: Frame, count: usize) -> Outcome<*const Instruction> {
    if frame.needs_poll() {
        stack::poll(frame, count)?;
    }
    let mut function = frame.function().get();
    if !function.is_function() {
        if !function.is_symbol() {
            return Err(type_error(function, sym!("FUNCTION")));
        }
        function = symbol_function(function)?;
        frame.function().set(function);
    }
    let code = Code::of(function);
    let signature = &code.signature;
    if count < signature.required {
        return Err(count_error(code, frame, count));
    }
    if let Some((native, most)) = code.native {
        if count > most {
            return Err(count_error(code, frame, count));
        }
        frame.make_current();
        VALUE_COUNT.set(1);
        frame.register(0usize).set(native(frame.registers(count))?);
        return Ok(&*RETURN_FIRST_REGISTER);
    }
    let positional = signature.required + signature.optional.len();
    for index in count..positional {
        frame
            .register(index)
            .set(signature.optional[index - signature.required]);
    }
    let more = frame.offset(positional);
    let more_count = count.saturating_sub(positional);
    if signature.keys.is_some() {
        arrange_keys(code, more, more_count)?;
    } else if signature.rest {
        more.register(0usize).set(list(more.registers(more_count)));
    } else if more_count > 0 {
        return Err(count_error(code, frame, count));
    }
    Ok(code.instructions.as_ptr())
}

fn arrange_keys(code: &Code, more: Frame, count: usize) -> Outcome<()> {
    let signature = &code.signature;
    let keys = signature.keys.as_deref().unwrap_or_default();
    let arguments = &mut *KEYWORD_ARGUMENTS.borrow_mut();
    arguments.clear();
    arguments.extend(more.registers(count).iter());
    if count % 2 == 1 {
        let message = "~S was given an odd number of keyword arguments: ~S";
        return Err(program_error(message, &[code.name, list(arguments)]));
    }
    if signature.rest {
        more.register(0usize).set(list(arguments));
    }
    let parameters = more
        .offset(usize::from(signature.rest))
        .registers(keys.len());
    parameters
        .iter_mut()
        .zip(keys)
        .for_each(|(parameter, key)| *parameter = key.1);
    let mut unknown = None;
    let mut allowed = false;
    // Backward, since the first occurrence of a keyword wins.
    for pair in arguments.rchunks_exact(2) {
        match keys.iter().position(|key| key.0 == pair[0]) {
            Some(index) => parameters[index] = pair[1],
            None if pair[0] == keyword!("ALLOW-OTHER-KEYS") => allowed = pair[1] != NIL,
            None => unknown = Some(pair[0]),
        }
    }
    match unknown {
        Some(key) if !allowed && !signature.other_keys => Err(program_error(
            "~S does not take the keyword ~S.",
            &[code.name, key],
        )),
        _ => Ok(()),
    }
}
