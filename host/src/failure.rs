//! How Rust code reports an error: it returns the arguments for a call to ERROR, and the machine
//! makes that call on top of the frame that failed, so handlers run before anything is unwound.

use crate::value::{MISSING, Value, list, string};
use crate::{keyword, sym};

/// A condition type and its initargs, or `Failure::THROW`.
#[derive(Clone, Copy, PartialEq)]
pub struct Failure(pub Value);

impl Failure {
    /// A THROW is passing through Rust frames on the way to its CATCH.
    pub const THROW: Failure = Failure(MISSING);
}

pub type Outcome<T = Value> = Result<T, Failure>;

#[cold]
pub fn type_error(datum: Value, expected: Value) -> Failure {
    let type_error = sym!("TYPE-ERROR");
    Failure(list(&[
        type_error,
        keyword!("DATUM"),
        datum,
        keyword!("EXPECTED-TYPE"),
        expected,
    ]))
}

#[cold]
pub fn index_error(index: Value, limit: usize) -> Failure {
    let bounds = [
        sym!("INTEGER"),
        Value::index(0),
        list(&[Value::index(limit)]),
    ];
    type_error(index, list(&bounds))
}

#[cold]
pub fn cell_error(condition: Value, name: Value) -> Failure {
    Failure(list(&[condition, keyword!("NAME"), name]))
}

#[cold]
pub fn formatted(condition: Value, control: &str, arguments: &[Value]) -> Failure {
    Failure(list(&[
        condition,
        keyword!("FORMAT-CONTROL"),
        string(control),
        keyword!("FORMAT-ARGUMENTS"),
        list(arguments),
    ]))
}

#[cold]
pub fn simple_error(control: &str, arguments: &[Value]) -> Failure {
    formatted(sym!("SIMPLE-ERROR"), control, arguments)
}

#[cold]
pub fn program_error(control: &str, arguments: &[Value]) -> Failure {
    formatted(sym!("SIMPLE-PROGRAM-ERROR"), control, arguments)
}
