//! Turns one machine instruction into text, for `DISASSEMBLE`.

use crate::memory;
use iced_x86::{Decoder, DecoderOptions, FastFormatter};

/// One instruction, in Intel's syntax.
#[derive(Debug, PartialEq)]
struct Decoded {
    length: usize,
    text: String,
    /// The offset of the operand that it addresses relative to itself, or 0.
    operand: u64,
}

/// Decodes the first instruction of `bytes`, which stands at `offset` in its code.
fn decode(bytes: &[u8], offset: u64) -> Decoded {
    let instruction = Decoder::with_ip(64, bytes, offset, DecoderOptions::NONE).decode();
    let mut formatter = FastFormatter::new();
    let options = formatter.options_mut();
    options.set_space_after_operand_separator(true);
    options.set_rip_relative_addresses(true);
    options.set_use_hex_prefix(true);
    options.set_uppercase_hex(false);
    let mut text = String::new();
    formatter.format(&instruction, &mut text);
    let relative = instruction.is_ip_rel_memory_operand();
    Decoded {
        length: instruction.len().max(1),
        text,
        operand: if relative {
            instruction.ip_rel_memory_address()
        } else {
            0
        },
    }
}

/// The entry point. Text that does not fit the buffer is cut short.
pub extern "C" fn disassemble(
    address: u64,
    bytes: u64,
    offset: u64,
    buffer: u64,
    size: u64,
) -> u64 {
    let decoded = decode(memory::slice(address, bytes), offset);
    let (operand, text) = memory::slice::<u8>(buffer, size).split_at_mut(size_of::<u64>());
    operand.copy_from_slice(&decoded.operand.to_le_bytes());
    let length = decoded.text.len().min(text.len() - 1);
    text[..length].copy_from_slice(&decoded.text.as_bytes()[..length]);
    text[length] = 0;
    decoded.length as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_constant_is_found_before_the_code() {
        let decoded = decode(&[0x48, 0x8B, 0x05, 0xE9, 0xFF, 0xFF, 0xFF, 0xC3], 8);
        assert_eq!((decoded.length, decoded.operand as i64), (7, -8));
        assert!(decoded.text.starts_with("mov rax, [rip-"));
    }

    #[test]
    fn half_an_instruction_still_advances() {
        assert_eq!(decode(&[0x48], 0).length, 1);
    }
}
