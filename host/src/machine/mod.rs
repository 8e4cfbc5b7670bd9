//! The register machine that runs compiled forms.
//!
//! Calls between Lisp functions stay inside one Rust loop. A function's first value travels in a
//! register, and any others in a buffer, which is read before anything else can run.

mod calls;
pub mod code;
pub mod dynamic;
pub mod stack;

use crate::failure::{Failure, Outcome, program_error, type_error};
use crate::library::{NativeFunction, arrays, numbers, tables};
use crate::symbols::{self, FUNCTION, VALUE};
use crate::value::{Global, Kind, MISSING, NIL, Value, cons, layout, list};
use crate::{heap, sym};
use code::{Code, FRAME_HEADER, Instruction, Op, Signature, make_closure};
use stack::Frame;
use std::cell::Cell;
use std::cmp::Ordering;

const VALUES_LIMIT: usize = 256;

static VALUE_COUNT: Global<Cell<usize>> = Global(Cell::new(1));
/// All values but the first, each at its own index.
static VALUES: Global<[Cell<Value>; VALUES_LIMIT]> =
    Global([const { Cell::new(NIL) }; VALUES_LIMIT]);
/// The function whose frame stands between a Rust caller and its callee.
static TRAMPOLINE: Global<Cell<Value>> = Global(Cell::new(NIL));

/// What a native function returns in order to yield all of `all`.
#[inline]
pub fn values(all: &[Value]) -> Outcome {
    if all.len() > VALUES_LIMIT {
        return Err(program_error(
            "~D values are too many.",
            &[Value::index(all.len())],
        ));
    }
    VALUE_COUNT.set(all.len());
    VALUES
        .iter()
        .zip(all)
        .skip(1)
        .for_each(|(cell, &value)| cell.set(value));
    Ok(all.first().copied().unwrap_or(NIL))
}

#[inline(never)]
fn values_list(first: Value) -> Value {
    let value = |index: usize| {
        if index == 0 {
            first
        } else {
            VALUES[index].get()
        }
    };
    (0..VALUE_COUNT.get())
        .rev()
        .fold(NIL, |rest, index| cons(value(index), rest))
}

pub fn initialize() {
    stack::initialize();
    let apply = [
        Instruction::new(Op::Apply, 0, 0, 1),
        Instruction::new(Op::Halt, 0, 0, 0),
    ];
    let code = Code {
        plain_count: usize::MAX,
        instructions: apply.to_vec().leak(),
        registers: FRAME_HEADER + 1,
        signature: Signature::default(),
        native: None,
        name: sym!("%CALL-FROM-RUST"),
        place: NIL,
    };
    TRAMPOLINE.set(heap::keep(make_closure(code.into_value(), 0)));
}

/// Calls a function designator for its first value. Unless this is the outermost such call, the
/// collector waits until it returns.
pub fn call(function: Value, arguments: &[Value]) -> Outcome {
    stack::reenter(|caller| {
        let trampoline = TRAMPOLINE.get();
        let mut frame = caller.push(trampoline, &[function, NIL, NIL, list(arguments)]);
        let mut next = Code::of(trampoline).instructions.as_ptr();
        loop {
            match execute(frame, next) {
                Ok(value) => return values(&[value]),
                Err((failure, failed)) => (frame, next) = dynamic::recover(failure, failed)?,
            }
        }
    })
}

#[inline]
fn is_instance(object: Value, layout: Value, depth: usize) -> bool {
    object.is_instance() && object.get(0).get(layout::ANCESTORS + depth) == layout
}

#[cold]
fn cons_error(datum: Value) -> Failure {
    type_error(datum, sym!("CONS"))
}

/// Runs until `Halt`, or until something fails in the frame that is returned with the failure.
#[inline(never)]
fn execute(mut frame: Frame, mut next: *const Instruction) -> Result<Value, (Failure, Frame)> {
    loop {
        // SAFETY: the generator ends all code with a return and keeps jumps inside it.
        let i = unsafe { &*next };
        next = next.wrapping_add(1);

        macro_rules! get {
            ($field:ident) => {
                frame.register(i.$field).get()
            };
        }
        macro_rules! yields {
            ($value:expr) => {{
                let value = $value;
                frame.register(i.a).set(value)
            }};
        }
        macro_rules! check {
            ($outcome:expr) => {
                match $outcome {
                    Ok(value) => value,
                    Err(failure) => return Err((failure, frame)),
                }
            };
        }
        macro_rules! jump {
            () => {
                next = next.wrapping_offset(i.c as i16 as isize)
            };
        }
        macro_rules! branch {
            ($test:expr) => {
                if u8::from($test) == i.flag {
                    // A conditional move would hide the test from the branch predictor.
                    std::hint::black_box(());
                    jump!()
                }
            };
        }
        macro_rules! compare {
            ($other:expr, $operator:tt) => {{
                let (x, y) = (get!(a), $other);
                branch!(if (x.0 | y.0) & 1 == 0 {
                    (x.0 as i64) $operator (y.0 as i64)
                } else {
                    check!(numbers::compare(x, y)) $operator Ordering::Equal
                })
            }};
        }
        macro_rules! enter {
            ($function:expr, $count:expr) => {{
                let (function, count) = ($function, $count);
                let callee = frame.offset(usize::from(i.b) + FRAME_HEADER);
                callee.function().set(function);
                callee.link(frame, next);
                next = if function.is_function()
                    && Code::of(function).plain_count == count
                    && !callee.needs_poll()
                {
                    Code::of(function).instructions.as_ptr()
                } else {
                    check!(calls::enter(callee, count))
                };
                frame = callee;
            }};
        }
        macro_rules! native {
            ($arguments:expr) => {{
                // SAFETY: the generator put a native function's address in this instruction.
                let function = unsafe { std::mem::transmute::<usize, NativeFunction>(i.k.0) };
                frame.make_current();
                VALUE_COUNT.set(1);
                yields!(check!(function($arguments)))
            }};
        }
        macro_rules! leave {
            () => {{
                let value = get!(a);
                next = frame.return_address();
                frame = frame.caller();
                // SAFETY: a return address follows the call that made the frame.
                frame.register(unsafe { (*next.sub(1)).a }).set(value);
            }};
        }
        macro_rules! slot {
            () => {{
                let object = get!(b);
                if !is_instance(object, i.k, i.flag.into()) {
                    return Err((type_error(object, i.k.get(layout::NAME)), frame));
                }
                object.slot(i.c.into())
            }};
        }
        macro_rules! cons_operand {
            () => {{
                let object = get!(b);
                if !object.is_cons() {
                    return Err((cons_error(object), frame));
                }
                object
            }};
        }

        match i.op {
            Op::Move => yields!(get!(b)),
            Op::MoveTwo => {
                yields!(get!(b));
                frame.register(usize::from(i.a) + 1).set(get!(c));
            }
            Op::Constant => yields!(i.k),
            Op::Captured => yields!(frame.function().get().get(i.b.into())),
            Op::Global => yields!(match i.k.get(VALUE) {
                MISSING => check!(symbols::symbol_value(i.k)),
                value => value,
            }),
            Op::SetGlobal => i.k.set(VALUE, get!(a)),
            Op::GlobalFunction => yields!(check!(symbols::symbol_function(i.k))),
            Op::Closure => yields!(make_closure(i.k, i.b.into())),
            Op::Capture => get!(a).set(i.c.into(), get!(b)),
            Op::Car => yields!(check!(get!(b).car())),
            Op::Cdr => yields!(check!(get!(b).cdr())),
            Op::Pop => {
                let list = get!(b);
                frame.register(i.b).set(check!(list.cdr()));
                yields!(check!(list.car()));
            }
            Op::Cons => yields!(cons(get!(b), get!(c))),
            Op::Add => yields!(check!(numbers::add(get!(b), get!(c)))),
            Op::Subtract => yields!(check!(numbers::subtract(get!(b), get!(c)))),
            Op::AddConstant => yields!(check!(numbers::add(get!(b), i.k))),
            Op::Aref => {
                let (vector, index) = (get!(b), get!(c));
                yields!(
                    if vector.is(Kind::Vector) && arrays::is_below(index, vector.length()) {
                        vector.get(index.as_index())
                    } else {
                        check!(arrays::element(vector, index))
                    }
                )
            }
            Op::SetAref => check!(arrays::set_element(get!(b), get!(c), get!(a))),
            Op::SetCar => cons_operand!().head().set(get!(a)),
            Op::SetCdr => cons_operand!().tail().set(get!(a)),
            Op::Slot => yields!(slot!().get()),
            Op::SetSlot => slot!().set(get!(a)),
            Op::Jump => jump!(),
            Op::Loop => {
                if frame.needs_poll() {
                    check!(stack::poll(frame, frame.size()));
                }
                jump!()
            }
            Op::Switch => {
                next = next.wrapping_add(tables::get(i.k, get!(a)).map_or(0, Value::as_index));
                // SAFETY: a jump follows for each index in the table.
                next = next.wrapping_offset(1 + unsafe { (*next).c } as i16 as isize);
            }
            Op::Eq => branch!(get!(a) == get!(b)),
            Op::Eql => branch!(tables::eql(get!(a), get!(b))),
            Op::Less => compare!(get!(b), <),
            Op::Same => compare!(get!(b), ==),
            Op::EqConstant => branch!(get!(a) == i.k),
            Op::LessConstant => compare!(i.k, <),
            Op::GreaterConstant => compare!(i.k, >),
            Op::SameConstant => compare!(i.k, ==),
            Op::IsCons => branch!(get!(a).is_cons()),
            Op::IsEnd => branch!(!get!(a).is_cons() && check!(get!(a).end_of_list()) == NIL),
            Op::IsKind => branch!(i.k.as_index() >> get!(a).kind() as u8 & 1 != 0),
            Op::IsInstance => branch!(is_instance(get!(a), i.k, i.b.into())),
            Op::CallGlobal => match i.k.get(FUNCTION) {
                MISSING => return Err((symbols::undefined_function(i.k), frame)),
                function => enter!(function, usize::from(i.c)),
            },
            Op::Call => enter!(get!(b), usize::from(i.c)),
            Op::Apply => {
                let arguments = frame.offset(usize::from(i.b) + FRAME_HEADER);
                enter!(get!(b), check!(calls::spread(arguments, i.c.into())))
            }
            Op::Native => native!(frame.offset(i.b.into()).registers(i.c.into())),
            Op::NativeOne => native!(frame.offset(i.b.into()).registers(1)),
            Op::NativeTwo => native!(&[get!(b), get!(c)]),
            Op::Return => {
                VALUE_COUNT.set(1);
                leave!()
            }
            Op::ReturnValues => leave!(),
            Op::OneValue => VALUE_COUNT.set(1),
            Op::Receive => receive(frame.offset(i.a.into()).registers(i.b.into())),
            Op::ListValues => yields!(values_list(get!(b))),
            Op::Bind => dynamic::bind(i.k, get!(a)),
            Op::Catch => dynamic::catch(get!(b), frame, i),
            Op::Leave => dynamic::leave(i.b.into()),
            Op::Throw => return Err((dynamic::start_throw(get!(a), get!(b)), frame)),
            Op::Halt => return Ok(get!(a)),
        }
    }
}

#[inline(never)]
fn receive(registers: &mut [Value]) {
    for (index, register) in registers.iter_mut().enumerate().skip(1) {
        *register = if index < VALUE_COUNT.get() {
            VALUES[index].get()
        } else {
            NIL
        };
    }
}
