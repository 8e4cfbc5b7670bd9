//! Arrays, strings and characters.
//!
//! There are four kinds of simple vector: of anything, of characters, of octets and of bits (one
//! to a byte). Any other array is a header around one of them.

use super::{MANY, Native, lists, native};
use crate::failure::{Outcome, index_error, simple_error, type_error};
use crate::symbols::NAME;
use crate::value::{Kind, NIL, Value, allocate, cons, list, record};
use crate::{choices, sym};

/// The slots of an array header. The prelude's arrays.lisp names them in the same order.
const DATA: usize = 0;
/// NIL if there is none.
const FILL_POINTER: usize = 1;
/// NIL for a vector.
const DIMENSIONS: usize = 2;
const LENGTH_LIMIT: usize = 1 << 30;

#[inline]
pub fn is_below(index: Value, limit: usize) -> bool {
    // Rotation makes anything but a non-negative fixnum huge.
    index.0.rotate_right(1) < limit
}

/// The simple vector that holds an array's elements, and how many are active.
#[inline]
pub fn contents(array: Value) -> Option<(Value, usize)> {
    match array.is_object().then(|| array.kind())? {
        Kind::Vector | Kind::String | Kind::Octets | Kind::Bits => Some((array, array.length())),
        Kind::Array => Some(match (array.get(DATA), array.get(FILL_POINTER)) {
            (data, NIL) => (data, data.length()),
            (data, fill_pointer) => (data, fill_pointer.as_index().min(data.length())),
        }),
        _ => None,
    }
}

#[inline]
fn checked(array: Value) -> Outcome<(Value, usize)> {
    contents(array).ok_or_else(|| type_error(array, sym!("ARRAY")))
}

pub fn dimensions(array: Value) -> Value {
    if array.is(Kind::Array) {
        array.get(DIMENSIONS)
    } else {
        NIL
    }
}

#[inline]
pub fn load(data: Value, index: usize) -> Value {
    match data.kind() {
        Kind::Vector => data.slots()[index],
        Kind::String => Value::character(data.codes()[index]),
        _ => Value::index(data.octets()[index].into()),
    }
}

#[inline]
fn store(data: Value, index: usize, value: Value) -> Outcome<()> {
    match data.kind() {
        Kind::Vector => data.slots()[index] = value,
        Kind::String => data.codes()[index] = value.to_code()?,
        kind => {
            let limit = if kind == Kind::Bits { 2 } else { 256 };
            data.octets()[index] = checked_index(value, limit)? as u8;
        }
    }
    Ok(())
}

#[inline]
fn checked_index(index: Value, limit: usize) -> Outcome<usize> {
    if is_below(index, limit) {
        Ok(index.as_index())
    } else {
        Err(index_error(index, limit))
    }
}

#[inline(never)]
pub fn element(array: Value, index: Value) -> Outcome {
    let data = checked(array)?.0;
    Ok(load(data, checked_index(index, data.length())?))
}

#[inline(never)]
pub fn set_element(array: Value, index: Value, value: Value) -> Outcome<()> {
    let data = checked(array)?.0;
    store(data, checked_index(index, data.length())?, value)
}

/// The active characters of a string.
#[inline]
pub fn codes(string: Value) -> Outcome<&'static [u32]> {
    match contents(string) {
        Some((data, length)) if data.is(Kind::String) => Ok(&data.codes()[..length]),
        _ => Err(type_error(string, sym!("STRING"))),
    }
}

pub fn to_char(code: u32) -> char {
    char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)
}

pub fn text(string: Value) -> Outcome<String> {
    Ok(codes(string)?.iter().copied().map(to_char).collect())
}

pub fn string_of(codes: &[u32]) -> Value {
    let string = allocate(Kind::String, codes.len());
    string.codes().copy_from_slice(codes);
    string
}

pub fn designated_string(designator: Value) -> Outcome {
    match designator.kind() {
        Kind::Symbol => Ok(designator.symbol().get(NAME)),
        Kind::Character => Ok(string_of(&[designator.to_code()?])),
        _ => codes(designator).and(Ok(designator)),
    }
}

/// Only ASCII letters have case.
pub fn upcase(code: u32) -> u32 {
    u8::try_from(code).map_or(code, |byte| byte.to_ascii_uppercase().into())
}

fn fill(data: Value, range: std::ops::Range<usize>, value: Value) -> Outcome<()> {
    if range.is_empty() {
        return Ok(());
    }
    store(data, range.start, value)?;
    match data.kind() {
        Kind::Vector => data.slots()[range].fill(value),
        Kind::String => data.codes()[range].fill(value.to_code()?),
        _ => data.octets()[range].fill(value.as_index() as u8),
    }
    Ok(())
}

fn make_vector(kind: Kind, length: usize, initial: Option<Value>) -> Outcome {
    let vector = allocate(kind, checked_index(Value::index(length), LENGTH_LIMIT)?);
    let filled = fill(
        vector,
        0..length,
        initial.unwrap_or_else(|| choices::filler(kind)),
    );
    filled.and(Ok(vector))
}

fn vector_kind(number: Value) -> Outcome<Kind> {
    let mut kinds = [Kind::Vector, Kind::String, Kind::Octets, Kind::Bits].into_iter();
    kinds
        .find(|&kind| Value::index(kind as usize) == number)
        .ok_or_else(|| index_error(number, 0))
}

/// A vector's data, and the checked bounds that `start` and `end` designate.
fn bounded(vector: Value, start: Value, end: Value) -> Outcome<(Value, std::ops::Range<usize>)> {
    let (data, length) = checked(vector)?;
    let end = if end == NIL {
        length
    } else {
        checked_index(end, length + 1)?
    };
    Ok((data, checked_index(start, end + 1)?..end))
}

fn copy(to: Value, at: usize, from: Value, range: std::ops::Range<usize>) -> Outcome<()> {
    let goal = at..at + range.len();
    match to.kind() {
        kind if kind != from.kind() => {
            return goal
                .zip(range)
                .try_for_each(|(i, j)| store(to, i, load(from, j)));
        }
        kind if to == from => {
            return copy(to, at, slice(kind, from, range.clone())?, 0..range.len());
        }
        Kind::Vector => to.slots()[goal].copy_from_slice(&from.slots()[range]),
        Kind::String => to.codes()[goal].copy_from_slice(&from.codes()[range]),
        _ => to.octets()[goal].copy_from_slice(&from.octets()[range]),
    }
    Ok(())
}

fn slice(kind: Kind, data: Value, range: std::ops::Range<usize>) -> Outcome {
    let result = allocate(kind, range.len());
    copy(result, 0, data, range).and(Ok(result))
}

fn length(sequence: Value) -> Outcome<usize> {
    match contents(sequence) {
        Some((_, length)) => Ok(length),
        None => lists::length(sequence),
    }
}

/// A simple vector of `kind` with the elements of all `sequences`.
fn concatenate(kind: Kind, sequences: Value) -> Outcome {
    let result = allocate(kind, sequences.items().map(length).sum::<Outcome<usize>>()?);
    let mut at = 0;
    for sequence in sequences.items() {
        match contents(sequence) {
            Some((data, length)) => copy(result, at, data, 0..length)?,
            None => (at..)
                .zip(sequence.items())
                .try_for_each(|(i, x)| store(result, i, x))?,
        }
        at += length(sequence)?;
    }
    Ok(result)
}

fn reverse(sequence: Value) -> Outcome {
    let Some((data, length)) = contents(sequence) else {
        return lists::revappend(sequence, NIL);
    };
    let result = allocate(data.kind(), length);
    (0..length)
        .try_for_each(|i| store(result, i, load(data, length - 1 - i)))
        .and(Ok(result))
}

fn push_extend(value: Value, vector: Value) -> Outcome {
    if !vector.is(Kind::Array) || vector.get(FILL_POINTER) == NIL {
        return Err(simple_error("~S has no fill pointer.", &[vector]));
    }
    let (data, length) = checked(vector)?;
    if length == data.length() {
        let larger = make_vector(data.kind(), 2 * length + 8, None)?;
        copy(larger, 0, data, 0..length)?;
        vector.set(DATA, larger);
    }
    store(vector.get(DATA), length, value)?;
    vector.set(FILL_POINTER, Value::index(length + 1));
    Ok(Value::index(length))
}

/// Combines two bit vectors into a third, by a truth table indexed by twice one bit plus the other.
fn combine_bits(a: &[Value]) -> Outcome {
    let table = a[0].to_index()? as u8;
    let data = [checked(a[1])?.0, checked(a[2])?.0, checked(a[3])?.0];
    if data
        .iter()
        .any(|bits| !bits.is(Kind::Bits) || bits.length() != data[0].length())
    {
        return Err(simple_error(
            "~S are not bit vectors of one length.",
            &[list(&a[1..])],
        ));
    }
    let [neither, second, first, both] = [0, 1, 2, 3].map(|row| table >> row & 1);
    let combine =
        |(&x, &y): (&u8, &u8)| x & (y & both | !y & first) | !x & (y & second | !y & neither);
    let bits: Vec<u8> = data[0]
        .octets()
        .iter()
        .zip(&*data[1].octets())
        .map(combine)
        .collect();
    data[2].octets().copy_from_slice(&bits);
    Ok(a[3])
}

fn map_character(character: Value, function: fn(&u8) -> u8) -> Outcome {
    let byte = u8::try_from(character.to_code()?);
    Ok(byte.map_or(character, |byte| Value::character(function(&byte).into())))
}

fn test_character(character: Value, test: fn(&u8) -> bool) -> Outcome {
    Ok(u8::try_from(character.to_code()?)
        .is_ok_and(|byte| test(&byte))
        .into())
}

pub const NATIVES: &[Native] = &[
    native("vector", 0, MANY, |a| Ok(record(Kind::Vector, a))),
    native("%make-vector", 2, 3, |a| {
        make_vector(vector_kind(a[0])?, a[1].to_index()?, a.get(2).copied())
    }),
    native("%make-header", 3, 3, |a| {
        Ok(record(Kind::Array, &[checked(a[0])?.0, a[1], a[2]]))
    }),
    native("%data", 1, 1, |a| Ok(checked(a[0])?.0)),
    native("length", 1, 1, |a| length(a[0]).map(Value::index)),
    native("reverse", 1, 1, |a| reverse(a[0])),
    native("nreverse", 1, 1, |a| match contents(a[0]) {
        Some((data, length)) => copy(data, 0, reverse(a[0])?, 0..length).and(Ok(a[0])),
        None => lists::nreconc(a[0], NIL),
    }),
    native("elt", 2, 2, |a| match contents(a[0]) {
        Some((data, length)) => Ok(load(data, checked_index(a[1], length)?)),
        None => match lists::nthcdr(a[1], a[0])? {
            NIL => Err(index_error(a[1], length(a[0])?)),
            tail => tail.car(),
        },
    }),
    native("vector-push-extend", 2, 3, |a| push_extend(a[0], a[1])),
    native("%concatenate", 2, 2, |a| {
        concatenate(vector_kind(a[0])?, a[1])
    }),
    native("%subvector", 3, 3, |a| {
        bounded(a[0], a[1], a[2]).and_then(|(data, range)| slice(data.kind(), data, range))
    }),
    native("%vector-list", 3, 3, |a| {
        let (data, range) = bounded(a[0], a[1], a[2])?;
        Ok(range
            .rev()
            .fold(NIL, |rest, index| cons(load(data, index), rest)))
    }),
    native("%fill", 4, 4, |a| {
        bounded(a[0], a[2], a[3])
            .and_then(|(data, range)| fill(data, range, a[1]))
            .and(Ok(a[0]))
    }),
    native("%replace", 6, 6, |a| {
        let ((to, goal), (from, range)) = (bounded(a[0], a[1], a[2])?, bounded(a[3], a[4], a[5])?);
        let end = range.start + range.len().min(goal.len());
        copy(to, goal.start, from, range.start..end).and(Ok(a[0]))
    }),
    native("%vector-position", 4, 4, |a| {
        let (data, mut range) = bounded(a[1], a[2], a[3])?;
        Ok(range
            .find(|&i| super::tables::eql(a[0], load(data, i)))
            .map_or(NIL, Value::index))
    }),
    native("%combine-bits", 4, 4, combine_bits),
    native("string", 1, 1, |a| designated_string(a[0])),
    native("stringp", 1, 1, |a| {
        Ok(contents(a[0]).is_some_and(|c| c.0.is(Kind::String)).into())
    }),
    native("vectorp", 1, 1, |a| {
        Ok((contents(a[0]).is_some() && dimensions(a[0]) == NIL).into())
    }),
    native("%string=", 2, 2, |a| {
        Ok((codes(designated_string(a[0])?)? == codes(designated_string(a[1])?)?).into())
    }),
    native("char-code", 1, 1, |a| {
        Ok(Value::index(a[0].to_code()? as usize))
    }),
    native("code-char", 1, 1, |a| {
        Ok(Value::character(checked_index(a[0], 0x11_0000)? as u32))
    }),
    native("char-upcase", 1, 1, |a| {
        map_character(a[0], u8::to_ascii_uppercase)
    }),
    native("char-downcase", 1, 1, |a| {
        map_character(a[0], u8::to_ascii_lowercase)
    }),
    native("upper-case-p", 1, 1, |a| {
        test_character(a[0], u8::is_ascii_uppercase)
    }),
    native("lower-case-p", 1, 1, |a| {
        test_character(a[0], u8::is_ascii_lowercase)
    }),
    native("alpha-char-p", 1, 1, |a| {
        test_character(a[0], u8::is_ascii_alphabetic)
    }),
    native("alphanumericp", 1, 1, |a| {
        test_character(a[0], u8::is_ascii_alphanumeric)
    }),
    native("digit-char-p", 1, 2, |a| {
        let radix = a.get(1).map_or(Ok(10), |&radix| checked_index(radix, 37))?;
        let weight = to_char(a[0].to_code()?)
            .to_digit(36)
            .map(|weight| weight as usize);
        Ok(weight
            .filter(|&weight| weight < radix)
            .map_or(NIL, Value::index))
    }),
];
