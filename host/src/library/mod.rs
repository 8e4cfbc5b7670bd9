//! The functions written in Rust. None of them takes a Lisp function as an argument: those that do
//! are in the prelude, where the collector can run. Names with a `%` serve the prelude.

pub mod arrays;
pub mod lists;
pub mod numbers;
mod printer;
pub mod reader;
mod system;
pub mod tables;

pub use printer::describe;

use crate::failure::{Outcome, index_error, type_error};
use crate::machine::code::{Code, Signature, make_closure};
use crate::machine::dynamic::{self, Entry};
use crate::machine::{stack, values};
use crate::symbols::{self, FUNCTION, HOST_PACKAGE};
use crate::value::{Kind, MISSING, NIL, Value, record};
use crate::{choices, compiler, sym};
use std::cell::Cell;

pub type NativeFunction = fn(&[Value]) -> Outcome;

pub struct Native {
    name: &'static str,
    least: usize,
    most: usize,
    function: NativeFunction,
}

/// No limit on the number of arguments.
pub const MANY: usize = usize::MAX;

pub const fn native(
    name: &'static str,
    least: usize,
    most: usize,
    function: NativeFunction,
) -> Native {
    Native {
        name,
        least,
        most,
        function,
    }
}

pub fn initialize() {
    let groups = [
        NATIVES,
        arrays::NATIVES,
        choices::NATIVES,
        lists::NATIVES,
        numbers::NATIVES,
        printer::NATIVES,
        reader::NATIVES,
        symbols::NATIVES,
        system::NATIVES,
        tables::NATIVES,
    ];
    for native in groups.into_iter().flatten() {
        let name = symbols::intern_text(&native.name.to_uppercase(), HOST_PACKAGE.get());
        let code = Code {
            plain_count: usize::MAX,
            instructions: &[],
            // Enough for the arguments of those that call Lisp.
            registers: 8,
            signature: Signature {
                required: native.least,
                ..Signature::default()
            },
            native: Some((native.function, native.most)),
            name,
            place: NIL,
        };
        name.set(FUNCTION, make_closure(code.into_value(), 0));
    }
}

/// A slot of an instance, array header, ratio or package.
fn field(object: Value, index: Value) -> Outcome<&'static Cell<Value>> {
    if !matches!(
        object.kind(),
        Kind::Instance | Kind::Array | Kind::Ratio | Kind::Package
    ) {
        return Err(type_error(object, sym!("STRUCTURE-OBJECT")));
    }
    match arrays::is_below(index, object.length()) {
        true => Ok(object.slot(index.as_index())),
        false => Err(index_error(index, object.length())),
    }
}

const NATIVES: &[Native] = &[
    native("values", 0, MANY, values),
    native("values-list", 1, 1, |a| values(&a[0].to_vec()?)),
    native("%compile", 2, 2, |a| {
        values(&[compiler::compile(a[0], a[1])?])
    }),
    native("%backtrace", 1, 1, |a| {
        Ok(stack::backtrace(a[0].to_index()?))
    }),
    native("%kind", 1, 1, |a| Ok(Value::index(a[0].kind() as usize))),
    native("%make-instance", 1, MANY, |a| Ok(record(Kind::Instance, a))),
    native("%field", 2, 2, |a| Ok(field(a[0], a[1])?.get())),
    native("%set-field", 3, 3, |a| {
        field(a[0], a[1]).map(|cell| cell.set(a[2])).and(Ok(a[2]))
    }),
    native("copy-structure", 1, 1, |a| match a[0].is_instance() {
        true => Ok(record(Kind::Instance, a[0].slots())),
        false => Err(type_error(a[0], sym!("STRUCTURE-OBJECT"))),
    }),
    native("%bind", 1, 2, |a| {
        dynamic::bind(
            symbols::check_assignable(a[0])?,
            a.get(1).copied().unwrap_or(MISSING),
        );
        Ok(NIL)
    }),
    native("%push-cleanup", 1, 1, |a| {
        dynamic::push(Entry::Cleanup(a[0]));
        Ok(NIL)
    }),
    native("%leave", 1, 1, |a| {
        a[0].to_index().map(dynamic::leave).and(Ok(NIL))
    }),
];
