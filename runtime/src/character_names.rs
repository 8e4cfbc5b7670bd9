//! The names that Unicode gives to characters, which a crate holds in compressed tables.

use crate::memory;

/// No name is longer, and the crate must not be asked about one that is.
const LONGEST_NAME: usize = 88;

/// The name of `code`, with underscores for its spaces so that it is one Lisp token.
fn name_of(code: u64) -> Option<String> {
    let character = char::from_u32(u32::try_from(code).ok()?)?;
    let name = unicode_names2::name(character)?.to_string();
    Some(name.replace(' ', "_"))
}

fn code_of(name: &[u8]) -> Option<u32> {
    let name = str::from_utf8(name).ok()?;
    if name.len() > LONGEST_NAME || !name.is_ascii() {
        return None;
    }
    let code = unicode_names2::character(&name.replace('_', " "))?.into();
    let known = name_of(u64::from(code))?;
    known.eq_ignore_ascii_case(name).then_some(code)
}

pub extern "C" fn character_name(code: u64, buffer: u64, size: u64) -> u64 {
    match name_of(code) {
        Some(name) if name.len() as u64 <= size => {
            memory::slice(buffer, name.len() as u64).copy_from_slice(name.as_bytes());
            name.len() as u64
        }
        _ => 0,
    }
}

pub extern "C" fn named_character(address: u64, bytes: u64) -> i64 {
    code_of(memory::slice(address, bytes)).map_or(-1, i64::from)
}
