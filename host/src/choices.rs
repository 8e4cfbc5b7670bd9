//! Every choice that the standard leaves to an implementation, and on which a careless program's
//! output could depend. Normally each is made the plain way. Under a seed they are made otherwise,
//! so that a build that differs from the plain one has found a leak.

use crate::failure::Outcome;
use crate::library::{Native, native, tables};
use crate::value::{Global, Kind, NIL, Value, list};
use crate::{heap, machine};
use std::cell::Cell;

/// Zero unless scrambling.
static SEED: Global<Cell<u64>> = Global(Cell::new(0));
static STATE: Global<Cell<u64>> = Global(Cell::new(0));
static STRINGS: Global<Cell<Value>> = Global(Cell::new(NIL));

pub fn scramble(seed: u64) {
    SEED.set(seed.wrapping_mul(2) | 1);
    STATE.set(seed);
    STRINGS.set(heap::keep(tables::make_table(tables::Test::Equal)));
}

fn is_scrambling() -> bool {
    SEED.get() != 0
}

/// What SXHASH mixes in.
pub fn seed() -> usize {
    SEED.get() as usize
}

/// A number below `limit`: always 0, unless scrambling.
fn choose(limit: usize) -> usize {
    if !is_scrambling() {
        return 0;
    }
    STATE.set(
        STATE
            .get()
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1),
    );
    (STATE.get() >> 33) as usize % limit.max(1)
}

/// A list of `elements`, whose order is unspecified: the entries of a table, the result of a set
/// operation, or the input of SORT, which decides its ties.
pub fn arrange(mut elements: Vec<Value>) -> Value {
    for index in (1..elements.len()).rev() {
        elements.swap(index, index - choose(index + 1));
    }
    list(&elements)
}

/// What an array holds when it was given no initial element.
pub fn filler(kind: Kind) -> Value {
    match kind {
        Kind::String => Value::character(choose(128) as u32),
        Kind::Bits => Value::index(choose(2)),
        _ => Value::index(choose(256)),
    }
}

/// The object that stands for a literal. A file compiler may coalesce similar ones.
pub fn literal(object: Value) -> Value {
    if !is_scrambling() || !object.is(Kind::String) {
        return object;
    }
    tables::get(STRINGS.get(), object).unwrap_or_else(|| {
        tables::put(STRINGS.get(), object, object);
        object
    })
}

/// Expands a macro form, which may be done any number of times.
pub fn expand(expander: Value, form: Value, environment: Value) -> Outcome {
    if choose(2) == 1 {
        machine::call(expander, &[form, environment])?;
    }
    machine::call(expander, &[form, environment])
}

pub const NATIVES: &[Native] = &[
    native("%arrange", 1, 1, |a| {
        if is_scrambling() {
            Ok(arrange(a[0].to_vec()?))
        } else {
            Ok(a[0])
        }
    }),
    // The prelude takes the width of a fixnum and the first gensym number from this.
    native("%choose", 1, 1, |a| {
        Ok(Value::index(choose(a[0].to_index()?)))
    }),
];
