//! Call frame information in DWARF's format, so that debuggers can unwind through Lisp functions.
//!
//! Up to its first prologue, if it has one, a function's return address is on top of the stack.
//! From there on it is found through `rbp`. That is exact at every call.

use crate::debug::Function;
use corten_layout::Memory;

/// `push rbp; mov rbp, rsp`, in its two encodings.
const PROLOGUES: [u32; 2] = [0xe589_4855, 0xec8b_4855];

// DWARF's numbers for registers and for instructions.
const RBP: u8 = 6;
const RSP: u8 = 7;
const RETURN_ADDRESS: u8 = 16;
const ADVANCE: u8 = 0x40;
const ADVANCE_FAR: u8 = 0x04;
const SAVED_AT: u8 = 0x80;
const FRAME_IS: u8 = 0x0c;
const FRAME_REGISTER_IS: u8 = 0x0d;
const FRAME_OFFSET_IS: u8 = 0x0e;
/// -8, as a signed LEB128.
const SLOT_FACTOR: u8 = 0x78;

fn add_entry(section: &mut Vec<u8>, parts: &[&[u8]]) {
    let mut body = parts.concat();
    body.resize((body.len() + 4).next_multiple_of(8) - 4, 0);
    section.extend((body.len() as u32).to_le_bytes());
    section.extend(body);
}

fn prologue_offset(memory: &impl Memory, function: &Function) -> Option<u32> {
    let mut window = 0;
    let last = (0..function.bytes).find(|offset| {
        window = window >> 8 | u32::from(memory.byte(function.address + offset)) << 24;
        PROLOGUES.contains(&window)
    })?;
    Some(last as u32 - 3)
}

/// The contents of `.debug_frame`.
pub fn section(memory: &impl Memory, functions: &[Function]) -> Vec<u8> {
    let mut section = Vec::new();
    let (version, code_factor) = (1, 1);
    add_entry(
        &mut section,
        &[
            &u32::MAX.to_le_bytes(),
            &[version, 0, code_factor, SLOT_FACTOR, RETURN_ADDRESS],
            &[FRAME_IS, RSP, 8, SAVED_AT | RETURN_ADDRESS, 1],
        ],
    );
    for function in functions {
        let rules = prologue_offset(memory, function).map_or(Vec::new(), |offset| {
            [
                &[ADVANCE_FAR][..],
                &(offset + 1).to_le_bytes(),
                &[FRAME_OFFSET_IS, 16, SAVED_AT | RBP, 2],
                &[ADVANCE | 3, FRAME_REGISTER_IS, RBP],
            ]
            .concat()
        });
        add_entry(
            &mut section,
            &[
                &0u32.to_le_bytes(),
                &function.address.to_le_bytes(),
                &function.bytes.to_le_bytes(),
                &rules,
            ],
        );
    }
    section
}
