//! Equality and hash tables. A table keeps its entries in the order of insertion, behind an index
//! with linear probing, so no address ever shows in the order of iteration.

use super::{Native, arrays, native, numbers};
use crate::failure::{Outcome, type_error};
use crate::machine::values;
use crate::symbols::NAME;
use crate::value::{Kind, MISSING, NIL, T, Value, allocate, cons, record};
use crate::{choices, sym};

/// The prelude's `+tests+` lists these in the same order.
#[derive(Clone, Copy, PartialEq)]
pub enum Test {
    Eq,
    Eql,
    Equal,
    Equalp,
}

const TEST: usize = 0;
const COUNT: usize = 1;
/// The number of entries taken, removed ones included.
const USED: usize = 2;
/// A vector of keys and values. A removed entry's key is MISSING.
const ENTRIES: usize = 3;
/// As many 32-bit words as `ENTRIES` has slots. Each is 0, or an entry's number plus one.
const INDEX: usize = 4;
const LEAST_CAPACITY: usize = 8;

#[inline]
pub fn eql(x: Value, y: Value) -> bool {
    x == y || x.is_object() && y.is_object() && numbers::same_boxed_number(x, y)
}

pub fn equal(mut x: Value, mut y: Value) -> bool {
    while x != y && x.is_cons() && y.is_cons() {
        if !equal(x.head().get(), y.head().get()) {
            return false;
        }
        (x, y) = (x.tail().get(), y.tail().get());
    }
    if x == y || !x.is_object() || !y.is_object() {
        return x == y;
    }
    match (arrays::contents(x), arrays::contents(y)) {
        (Some((x, m)), Some((y, n))) if x.kind() == y.kind() => match x.kind() {
            Kind::String => x.codes()[..m] == y.codes()[..n],
            Kind::Bits => x.octets()[..m] == y.octets()[..n],
            _ => false,
        },
        _ => eql(x, y),
    }
}

fn fold_case(x: Value) -> Value {
    match x.kind() {
        Kind::Character => x
            .to_code()
            .map_or(x, |code| Value::character(arrays::upcase(code))),
        _ => x,
    }
}

fn equalp(mut x: Value, mut y: Value) -> bool {
    while x != y && x.is_cons() && y.is_cons() {
        if !equalp(x.head().get(), y.head().get()) {
            return false;
        }
        (x, y) = (x.tail().get(), y.tail().get());
    }
    if eql(fold_case(x), fold_case(y)) {
        return true;
    }
    if x.is_instance() && y.is_instance() {
        return x.get(0) == y.get(0) && (1..x.length()).all(|i| equalp(x.get(i), y.get(i)));
    }
    let Some(((a, m), (b, n))) = arrays::contents(x).zip(arrays::contents(y)) else {
        return false;
    };
    let same = |i| equalp(arrays::load(a, i), arrays::load(b, i));
    m == n && equal(arrays::dimensions(x), arrays::dimensions(y)) && (0..m).all(same)
}

#[inline]
fn mix(hash: usize, word: usize) -> usize {
    (hash.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Hashes by content until `budget` conses are spent. `leaf` hashes what has only an identity.
fn hash_content(test: Test, key: Value, budget: &mut u32, leaf: fn(Value) -> usize) -> usize {
    let mut part = |hash, part| mix(hash, hash_content(test, part, budget, leaf));
    match (key.kind(), arrays::contents(key)) {
        (Kind::Bignum, _) => key
            .octets()
            .iter()
            .fold(1, |hash, &byte| mix(hash, byte.into())),
        (Kind::Ratio, _) => key.slots().iter().copied().fold(2, part),
        _ if test == Test::Eql => leaf(key),
        (Kind::Cons, _) => {
            let Some(rest) = budget.checked_sub(1) else {
                return 3;
            };
            *budget = rest;
            let car = hash_content(test, key.head().get(), budget, leaf);
            mix(
                mix(4, car),
                hash_content(test, key.tail().get(), budget, leaf),
            )
        }
        (_, Some((data, length))) if test == Test::Equalp => {
            let elements = (0..length).map(|i| arrays::load(data, i));
            elements
                .filter(|element| !element.is_pointer())
                .fold(length, part)
        }
        (_, Some((data, length))) if data.is(Kind::String) => data.codes()[..length]
            .iter()
            .fold(5, |hash, &code| mix(hash, code as usize)),
        (_, Some((data, length))) if data.is(Kind::Bits) => data.octets()[..length]
            .iter()
            .fold(6, |hash, &bit| mix(hash, bit.into())),
        (Kind::Instance, _) if test == Test::Equalp => part(7, key.get(0).get(0)),
        _ if test == Test::Equalp => leaf(fold_case(key)),
        _ => leaf(key),
    }
}

#[inline]
pub fn hash(test: Test, key: Value) -> usize {
    let by_identity = match test {
        Test::Eq => true,
        Test::Eql => !key.is_object(),
        Test::Equal => !key.is_object() && !key.is_cons(),
        Test::Equalp => false,
    };
    mix(
        0,
        if by_identity {
            key.0
        } else {
            hash_content(test, key, &mut 32, |key| key.0)
        },
    ) >> 32
}

/// A hash that is the same in every run, and so uses no address.
fn stable_leaf(key: Value) -> usize {
    match key.kind() {
        Kind::Symbol => hash(Test::Equal, key.symbol().get(NAME)),
        Kind::Fixnum | Kind::Character => key.0,
        kind => kind as usize,
    }
}

fn reset(table: Value, capacity: usize) {
    let (entries, index) = (
        allocate(Kind::Vector, 2 * capacity),
        allocate(Kind::String, 2 * capacity),
    );
    entries.slots().fill(MISSING);
    index.codes().fill(0);
    table.slots()[COUNT..].copy_from_slice(&[Value::index(0), Value::index(0), entries, index]);
}

pub fn make_table(test: Test) -> Value {
    let table = record(
        Kind::Table,
        &[Value::index(test as usize), NIL, NIL, NIL, NIL],
    );
    reset(table, LEAST_CAPACITY);
    table
}

#[inline]
fn decode_test(number: Value) -> Test {
    [Test::Eq, Test::Eql, Test::Equal, Test::Equalp][number.as_index() & 3]
}

#[inline]
fn test_of(table: Value) -> Test {
    decode_test(table.get(TEST))
}

#[inline(never)]
fn matches(test: Test, x: Value, y: Value) -> bool {
    match test {
        Test::Eq => false,
        Test::Eql => eql(x, y),
        Test::Equal => equal(x, y),
        Test::Equalp => equalp(x, y),
    }
}

/// The slot of `key` among the entries, or else the vacant place in the index.
#[inline]
fn probe(table: Value, key: Value, hash: usize) -> Result<usize, usize> {
    let (entries, index, test) = (table.get(ENTRIES), table.get(INDEX).codes(), test_of(table));
    let mut place = hash;
    loop {
        place &= index.len() - 1;
        let Some(entry) = (index[place] as usize).checked_sub(1) else {
            return Err(place);
        };
        let other = entries.get(2 * entry);
        if other == key || test != Test::Eq && matches(test, key, other) {
            return Ok(2 * entry);
        }
        place += 1;
    }
}

#[inline]
pub fn get_hashed(table: Value, key: Value, hash: usize) -> Option<Value> {
    probe(table, key, hash)
        .ok()
        .map(|slot| table.get(ENTRIES).get(slot + 1))
}

#[inline(never)]
pub fn get(table: Value, key: Value) -> Option<Value> {
    get_hashed(table, key, hash(test_of(table), key))
}

fn live_entries(table: Value) -> impl Iterator<Item = &'static [Value]> {
    let entries = &table.get(ENTRIES).slots()[..2 * table.get(USED).as_index()];
    entries.chunks_exact(2).filter(|entry| entry[0] != MISSING)
}

pub fn put(table: Value, key: Value, value: Value) {
    let (entries, used) = (table.get(ENTRIES), table.get(USED).as_index());
    let count = table.get(COUNT).as_index();
    match probe(table, key, hash(test_of(table), key)) {
        Ok(slot) => entries.set(slot + 1, value),
        Err(_) if 2 * used == entries.length() => {
            let old = live_entries(table);
            reset(table, (2 * count).next_power_of_two().max(LEAST_CAPACITY));
            old.for_each(|entry| put(table, entry[0], entry[1]));
            put(table, key, value);
        }
        Err(place) => {
            table.get(INDEX).codes()[place] = used as u32 + 1;
            entries.set(2 * used, key);
            entries.set(2 * used + 1, value);
            table.set(USED, Value::index(used + 1));
            table.set(COUNT, Value::index(count + 1));
        }
    }
}

fn remove(table: Value, key: Value) -> bool {
    let Ok(slot) = probe(table, key, hash(test_of(table), key)) else {
        return false;
    };
    table.get(ENTRIES).slots()[slot..slot + 2].fill(MISSING);
    table.set(COUNT, Value::index(table.get(COUNT).as_index() - 1));
    true
}

#[inline]
fn checked(table: Value) -> Outcome {
    if table.is(Kind::Table) {
        Ok(table)
    } else {
        Err(type_error(table, sym!("HASH-TABLE")))
    }
}

pub const NATIVES: &[Native] = &[
    native("equal", 2, 2, |a| Ok(equal(a[0], a[1]).into())),
    native("equalp", 2, 2, |a| Ok(equalp(a[0], a[1]).into())),
    native("sxhash", 1, 1, |a| {
        let hash = hash_content(Test::Equal, a[0], &mut 32, stable_leaf);
        Ok(Value::index(mix(choices::seed(), hash) >> 36))
    }),
    native("%make-table", 1, 1, |a| Ok(make_table(decode_test(a[0])))),
    native("%table-test", 1, 1, |a| Ok(checked(a[0])?.get(TEST))),
    native("hash-table-count", 1, 1, |a| Ok(checked(a[0])?.get(COUNT))),
    native("gethash", 2, 3, |a| match get(checked(a[1])?, a[0]) {
        Some(value) => values(&[value, T]),
        None => values(&[a.get(2).copied().unwrap_or(NIL), NIL]),
    }),
    native("%puthash", 3, 4, |a| {
        put(checked(a[1])?, a[0], a[a.len() - 1]);
        Ok(a[a.len() - 1])
    }),
    native("remhash", 2, 2, |a| Ok(remove(checked(a[1])?, a[0]).into())),
    native("clrhash", 1, 1, |a| {
        reset(checked(a[0])?, LEAST_CAPACITY);
        Ok(a[0])
    }),
    native("%table-alist", 1, 1, |a| {
        let pairs = live_entries(checked(a[0])?).map(|entry| cons(entry[0], entry[1]));
        Ok(choices::arrange(pairs.collect()))
    }),
];
