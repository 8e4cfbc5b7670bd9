//! Subquadratic arithmetic for large integers. Lisp does the small cases, and all signs.

use crate::memory::{Mapping, slice};
use dashu_int::UBig;
use dashu_int::ops::{DivRem, Gcd};

fn read(address: u64, count: u64) -> UBig {
    UBig::from_words(slice(address, count))
}

fn write(value: &UBig, address: u64, count: u64) {
    let (digits, rest) = slice(address, count).split_at_mut(value.as_words().len());
    digits.copy_from_slice(value.as_words());
    rest.fill(0);
}

/// The routines below cannot survive a refused allocation, so Lisp asks first.
pub extern "C" fn has_scratch_memory(bytes: u64) -> u64 {
    u64::from(Mapping::new(bytes).is_ok())
}

pub extern "C" fn bignum_multiply(a: u64, a_count: u64, b: u64, b_count: u64, result: u64) {
    let is_square = (a, a_count) == (b, b_count);
    let product = if is_square {
        read(a, a_count).sqr()
    } else {
        read(a, a_count) * read(b, b_count)
    };
    write(&product, result, a_count + b_count);
}

pub extern "C" fn bignum_divide(
    a: u64,
    a_count: u64,
    b: u64,
    b_count: u64,
    quotient: u64,
    remainder: u64,
) {
    let results = read(a, a_count).div_rem(read(b, b_count));
    write(&results.0, quotient, a_count);
    write(&results.1, remainder, b_count);
}

pub extern "C" fn bignum_gcd(a: u64, a_count: u64, b: u64, b_count: u64, result: u64, count: u64) {
    let (a, b) = (read(a, a_count), read(b, b_count));
    write(&if a.is_zero() { b } else { a.gcd(b) }, result, count);
}

pub extern "C" fn bignum_to_digits(
    a: u64,
    a_count: u64,
    radix: u64,
    buffer: u64,
    size: u64,
) -> u64 {
    let digits = format!("{:#}", read(a, a_count).in_radix(radix as _));
    slice(buffer, size)[..digits.len()].copy_from_slice(digits.as_bytes());
    digits.len() as u64
}

pub extern "C" fn bignum_from_digits(
    digits: u64,
    length: u64,
    radix: u64,
    result: u64,
    count: u64,
) {
    let text = String::from_utf8_lossy(slice(digits, length));
    let value = UBig::from_str_radix(&text, radix as _).expect("Lisp has checked the digits");
    write(&value, result, count);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at<T>(elements: &mut [T]) -> u64 {
        elements.as_mut_ptr() as u64
    }

    #[test]
    fn division_undoes_multiplication() {
        let (mut a, mut b) = ([u64::MAX, 5, 0], [7, 1 << 63]);
        let (mut product, mut quotient, mut remainder, mut gcd) =
            ([9u64; 5], [9u64; 5], [9u64; 2], [9u64; 2]);
        bignum_multiply(at(&mut a), 3, at(&mut b), 2, at(&mut product));
        bignum_divide(
            at(&mut product),
            5,
            at(&mut b),
            2,
            at(&mut quotient),
            at(&mut remainder),
        );
        bignum_gcd(at(&mut product), 5, at(&mut b), 2, at(&mut gcd), 2);
        assert_eq!(
            (quotient, remainder, gcd),
            ([u64::MAX, 5, 0, 0, 0], [0, 0], b)
        );
    }

    #[test]
    fn digits_are_upper_case_and_read_back() {
        let (mut value, mut text, mut copy) = ([0xabcu64, 0xf], [0u8; 20], [9u64; 3]);
        let length = bignum_to_digits(at(&mut value), 2, 16, at(&mut text), 20);
        assert_eq!(&text[..length as usize], b"F0000000000000ABC");
        bignum_from_digits(at(&mut text), length, 16, at(&mut copy), 3);
        assert_eq!(copy, [0xabc, 0xf, 0]);
    }
}
