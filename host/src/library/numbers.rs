//! Integers and ratios. Each operation tries fixnums, then 128-bit integers, which cover a
//! compiler's work on machine words, and only then `BigInt`.
//!
//! A bignum holds its two's complement bytes, lowest first: exactly 16 if it fits in that many.

use super::{MANY, Native, native};
use crate::failure::{Failure, Outcome, simple_error, type_error};
use crate::machine::values;
use crate::sym;
use crate::value::{Kind, NIL, T, Value, allocate, list, record};
use num_bigint::BigInt;
use num_integer::Integer;
use std::cmp::Ordering;

const ZERO: Value = Value::fixnum(0);
const ONE: Value = Value::fixnum(1);
const MINUS_ONE: Value = Value::fixnum(-1);
/// Bounds shifts and powers, so that a slip is an error rather than the end of memory.
const MOST_BITS: usize = 1 << 28;

fn bignum(bytes: &[u8]) -> Value {
    let bignum = allocate(Kind::Bignum, bytes.len());
    bignum.octets().copy_from_slice(bytes);
    bignum
}

#[inline]
pub fn from_wide(number: i128) -> Value {
    match (-1 << 62..1 << 62).contains(&number) {
        true => Value::fixnum(number as i64),
        false => bignum(&number.to_le_bytes()),
    }
}

pub fn from_big(number: BigInt) -> Value {
    i128::try_from(&number).map_or_else(|_| bignum(&number.to_signed_bytes_le()), from_wide)
}

#[inline]
fn wide(x: Value) -> Option<i128> {
    if x.is_fixnum() {
        return Some(x.as_integer().into());
    }
    x.is(Kind::Bignum)
        .then(|| (&*x.octets()).try_into().ok().map(i128::from_le_bytes))?
}

pub fn big(x: Value) -> Outcome<BigInt> {
    match x.kind() {
        Kind::Fixnum => Ok(x.as_integer().into()),
        Kind::Bignum => Ok(BigInt::from_signed_bytes_le(x.octets())),
        _ => Err(type_error(x, sym!("INTEGER"))),
    }
}

/// The numerator and denominator.
fn parts(x: Value) -> Outcome<(Value, Value)> {
    match x.kind() {
        Kind::Fixnum | Kind::Bignum => Ok((x, ONE)),
        Kind::Ratio => Ok((x.get(0), x.get(1))),
        _ => Err(type_error(x, sym!("NUMBER"))),
    }
}

/// The numerators of `x` and `y` over a common denominator, and that denominator.
fn align(x: Value, y: Value) -> Outcome<(BigInt, BigInt, BigInt)> {
    let ((a, b), (c, d)) = (parts(x)?, parts(y)?);
    let (b, d) = (big(b)?, big(d)?);
    Ok((big(a)? * &d, big(c)? * &b, b * d))
}

fn division_by_zero() -> Failure {
    Failure(list(&[sym!("DIVISION-BY-ZERO")]))
}

pub fn ratio(numerator: BigInt, denominator: BigInt) -> Outcome {
    let mut divisor = match denominator.bits() {
        0 => return Err(division_by_zero()),
        1 => BigInt::from(1),
        _ => numerator.gcd(&denominator),
    };
    if denominator < BigInt::ZERO {
        divisor = -divisor;
    }
    let both = [
        from_big(numerator / &divisor),
        from_big(denominator / divisor),
    ];
    Ok(if both[1] == ONE {
        both[0]
    } else {
        record(Kind::Ratio, &both)
    })
}

pub fn same_boxed_number(x: Value, y: Value) -> bool {
    match (x.kind(), y.kind()) {
        (Kind::Bignum, Kind::Bignum) => x.octets() == y.octets(),
        (Kind::Ratio, Kind::Ratio) => matches!(compare(x, y), Ok(Ordering::Equal)),
        _ => false,
    }
}

#[inline]
fn both_fixnums(x: Value, y: Value) -> bool {
    Value(x.0 | y.0).is_fixnum()
}

#[inline]
fn try_wide(x: Value, y: Value, operation: impl Fn(i128, i128) -> Option<i128>) -> Option<Value> {
    operation(wide(x)?, wide(y)?).map(from_wide)
}

#[cold]
fn add_slowly(x: Value, y: Value, negate: bool) -> Outcome {
    match try_wide(
        x,
        y,
        if negate {
            i128::checked_sub
        } else {
            i128::checked_add
        },
    ) {
        Some(result) => Ok(result),
        None => align(x, y).and_then(|(a, b, d)| ratio(if negate { a - b } else { a + b }, d)),
    }
}

#[inline]
pub fn add(x: Value, y: Value) -> Outcome {
    match (x.0 as i64).checked_add(y.0 as i64) {
        Some(sum) if both_fixnums(x, y) => Ok(Value(sum as usize)),
        _ => add_slowly(x, y, false),
    }
}

#[inline]
pub fn subtract(x: Value, y: Value) -> Outcome {
    match (x.0 as i64).checked_sub(y.0 as i64) {
        Some(difference) if both_fixnums(x, y) => Ok(Value(difference as usize)),
        _ => add_slowly(x, y, true),
    }
}

fn multiply(x: Value, y: Value) -> Outcome {
    if let Some(product) = try_wide(x, y, i128::checked_mul) {
        return Ok(product);
    }
    let ((a, b), (c, d)) = (parts(x)?, parts(y)?);
    ratio(big(a)? * big(c)?, big(b)? * big(d)?)
}

fn divide(x: Value, y: Value) -> Outcome {
    align(x, y).and_then(|(a, b, _)| ratio(a, b))
}

#[inline(never)]
pub fn compare(x: Value, y: Value) -> Outcome<Ordering> {
    match wide(x).zip(wide(y)) {
        Some((x, y)) => Ok(x.cmp(&y)),
        None => align(x, y).map(|(a, b, _)| a.cmp(&b)),
    }
}

#[derive(Clone, Copy)]
enum Rounding {
    Floor,
    Ceiling,
    Truncate,
    Nearest,
}

fn quotient<N: Integer + Clone>(a: &N, b: &N, rounding: Rounding) -> (N, N) {
    let (floor, rest) = a.div_mod_floor(b);
    let other = rest.clone() - b.clone();
    let upward = match rounding {
        _ if rest.is_zero() => false,
        Rounding::Floor => false,
        Rounding::Ceiling => true,
        Rounding::Truncate => floor < N::zero(),
        Rounding::Nearest => match (rest.clone() + other.clone()).cmp(&N::zero()) {
            Ordering::Equal => floor.is_odd(),
            side => side == b.cmp(&N::zero()),
        },
    };
    if upward {
        (floor + N::one(), other)
    } else {
        (floor, rest)
    }
}

fn round(arguments: &[Value], rounding: Rounding) -> Outcome<[Value; 2]> {
    let (x, y) = (arguments[0], arguments.get(1).copied().unwrap_or(ONE));
    if y == ZERO {
        return Err(division_by_zero());
    }
    if both_fixnums(x, y) {
        let (whole, rest) = quotient(&x.as_integer(), &y.as_integer(), rounding);
        return Ok([from_wide(whole.into()), Value::fixnum(rest)]);
    }
    let (a, b, denominator) = align(x, y)?;
    let (whole, rest) = quotient(&a, &b, rounding);
    Ok([from_big(whole), ratio(rest, denominator)?])
}

macro_rules! bitwise {
    ($name:ident, $operator:tt) => {
        #[inline]
        fn $name(x: Value, y: Value) -> Outcome {
            #[inline(never)]
            fn slowly(x: Value, y: Value) -> Outcome {
                match try_wide(x, y, |x, y| Some(x $operator y)) {
                    Some(result) => Ok(result),
                    None => Ok(from_big(big(x)? $operator big(y)?)),
                }
            }
            if both_fixnums(x, y) { Ok(Value(x.0 $operator y.0)) } else { slowly(x, y) }
        }
    };
}

bitwise!(and, &);
bitwise!(or, |);
bitwise!(xor, ^);

fn not(x: Value) -> Outcome {
    xor(x, MINUS_ONE)
}

fn too_large(size: Value) -> Failure {
    simple_error(
        "A shift or power of ~S would make too large a number.",
        &[size],
    )
}

fn shift(x: Value, count: Value) -> Outcome {
    if !count.is_fixnum() {
        return big(count).and(Err(too_large(count)));
    }
    let distance = count.as_integer().unsigned_abs() as usize;
    match (wide(x), count.as_integer() < 0) {
        (Some(x), true) => Ok(from_wide(x >> distance.min(127))),
        (None, true) => Ok(from_big(big(x)? >> distance)),
        (Some(x), false) if distance < 127 && x << distance >> distance == x => {
            Ok(from_wide(x << distance))
        }
        _ if distance > MOST_BITS => Err(too_large(count)),
        _ => Ok(from_big(big(x)? << distance)),
    }
}

fn mask(size: Value) -> Outcome {
    subtract(shift(ONE, size)?, ONE)
}

fn load_byte(size: Value, position: Value, x: Value) -> Outcome {
    match (wide(x), size.to_index()?, position.to_index()?) {
        (Some(x), size @ ..127, position) => {
            Ok(from_wide(x >> position.min(127) & ((1 << size) - 1)))
        }
        _ => and(shift(x, subtract(ZERO, position)?)?, mask(size)?),
    }
}

fn deposit_byte(new: Value, specifier: Value, x: Value) -> Outcome {
    let (size, position) = (specifier.car()?, specifier.cdr()?);
    xor(
        x,
        and(
            shift(mask(size)?, position)?,
            xor(x, shift(new, position)?)?,
        )?,
    )
}

/// Applies `small` or `large` to the bits of `x` that differ from its sign.
fn count_bits(x: Value, small: fn(u128) -> u32, large: fn(BigInt) -> u64) -> Outcome {
    Ok(Value::index(match wide(x) {
        Some(x) => small((x ^ (x >> 127)) as u128) as usize,
        None => large(big(x).map(|x| if x < BigInt::ZERO { !x } else { x })?) as usize,
    }))
}

fn bit(index: Value, x: Value) -> Outcome<bool> {
    let index = index.to_index()?;
    Ok(if x.is_fixnum() {
        x.as_integer() >> index.min(63) & 1 != 0
    } else {
        big(x)?.bit(index as u64)
    })
}

fn power(base: Value, exponent: Value) -> Outcome {
    if compare(exponent, ZERO)?.is_lt() {
        return divide(ONE, power(base, subtract(ZERO, exponent)?)?);
    }
    let (count, (a, b)) = (exponent.to_index()?, parts(base)?);
    if count > MOST_BITS {
        return Err(too_large(exponent));
    }
    ratio(big(a)?.pow(count as u32), big(b)?.pow(count as u32))
}

#[inline]
fn fold(all: &[Value], unit: Value, operation: impl Fn(Value, Value) -> Outcome) -> Outcome {
    match *all {
        [] => Ok(unit),
        [only] => operation(unit, only),
        [first, ref rest @ ..] => rest
            .iter()
            .try_fold(first, |result, &x| operation(result, x)),
    }
}

fn chain(all: &[Value], holds: fn(Ordering) -> bool) -> Outcome {
    for pair in all.windows(2) {
        if !holds(compare(pair[0], pair[1])?) {
            return Ok(NIL);
        }
    }
    Ok(T)
}

fn extreme(all: &[Value], side: Ordering) -> Outcome {
    all[1..].iter().try_fold(all[0], |best, &x| {
        Ok(if compare(x, best)? == side { x } else { best })
    })
}

pub const NATIVES: &[Native] = &[
    native("+", 0, MANY, |a| fold(a, ZERO, add)),
    native("-", 1, MANY, |a| fold(a, ZERO, subtract)),
    native("*", 0, MANY, |a| fold(a, ONE, multiply)),
    native("/", 1, MANY, |a| fold(a, ONE, divide)),
    native("=", 1, MANY, |a| chain(a, Ordering::is_eq)),
    native("<", 1, MANY, |a| chain(a, Ordering::is_lt)),
    native(">", 1, MANY, |a| chain(a, Ordering::is_gt)),
    native("<=", 1, MANY, |a| chain(a, Ordering::is_le)),
    native(">=", 1, MANY, |a| chain(a, Ordering::is_ge)),
    native("min", 1, MANY, |a| extreme(a, Ordering::Less)),
    native("max", 1, MANY, |a| extreme(a, Ordering::Greater)),
    native("floor", 1, 2, |a| values(&round(a, Rounding::Floor)?)),
    native("ceiling", 1, 2, |a| values(&round(a, Rounding::Ceiling)?)),
    native("truncate", 1, 2, |a| values(&round(a, Rounding::Truncate)?)),
    native("round", 1, 2, |a| values(&round(a, Rounding::Nearest)?)),
    native("mod", 2, 2, |a| Ok(round(a, Rounding::Floor)?[1])),
    native("rem", 2, 2, |a| Ok(round(a, Rounding::Truncate)?[1])),
    native("numerator", 1, 1, |a| Ok(parts(a[0])?.0)),
    native("denominator", 1, 1, |a| Ok(parts(a[0])?.1)),
    native("expt", 2, 2, |a| power(a[0], a[1])),
    native("gcd", 0, MANY, |a| {
        fold(a, ZERO, |x, y| Ok(from_big(big(x)?.gcd(&big(y)?))))
    }),
    native("logand", 0, MANY, |a| fold(a, MINUS_ONE, and)),
    native("logior", 0, MANY, |a| fold(a, ZERO, or)),
    native("logxor", 0, MANY, |a| fold(a, ZERO, xor)),
    native("lognot", 1, 1, |a| not(a[0])),
    native("logandc2", 2, 2, |a| and(a[0], not(a[1])?)),
    native("logtest", 2, 2, |a| Ok((and(a[0], a[1])? != ZERO).into())),
    native("logbitp", 2, 2, |a| Ok(bit(a[0], a[1])?.into())),
    native("oddp", 1, 1, |a| Ok(bit(ZERO, a[0])?.into())),
    native("evenp", 1, 1, |a| Ok((!bit(ZERO, a[0])?).into())),
    native("ash", 2, 2, |a| shift(a[0], a[1])),
    native("logcount", 1, 1, |a| {
        count_bits(a[0], u128::count_ones, |x| x.magnitude().count_ones())
    }),
    native("integer-length", 1, 1, |a| {
        count_bits(a[0], |x| 128 - x.leading_zeros(), |x| x.bits())
    }),
    native("%ldb", 3, 3, |a| load_byte(a[0], a[1], a[2])),
    native("dpb", 3, 3, |a| deposit_byte(a[0], a[1], a[2])),
];
