//! `cold.map`: what is missing from the cold core, and where everything in it lies.

use corten_image::debug;
use corten_layout::{WORD_BYTES, slot, tag};

use crate::cold::Core;
use crate::fasl::{Function, Id};
use crate::heap::boxed_words;

/// `mov rax, [rip + disp32]`, without the displacement.
const LOAD_CONSTANT: [u8; 3] = [0x48, 0x8b, 0x05];
/// How far after that load the call can be: only the count and the frame's exit come between.
const CALL_DISTANCE: usize = 12;

/// The constants that `function` calls by name.
///
/// A FASL does not say which of its symbols are called, so this looks for the two instructions of
/// such a call.  The answer goes only into the map.
pub fn called_constants(function: &Function) -> Vec<Id> {
    let entry = (slot::symbol::ENTRY * WORD_BYTES).wrapping_sub(tag::OTHER) as u8;
    let first = (slot::code::TAIL as i64 - boxed_words(function.constants.len()) as i64) * 8;
    let bytes = &function.instructions;
    let called = |start: usize| {
        let rest = bytes[start..].strip_prefix(&LOAD_CONSTANT)?;
        let (displacement, rest) = rest.split_first_chunk()?;
        (rest.windows(3).take(CALL_DISTANCE))
            .take_while(|code| *code != LOAD_CONSTANT)
            .find(|code| matches!(code, [0xff, 0x50 | 0x60, offset] if *offset == entry))?;
        let target =
            (bytes.len() - rest.len()) as i64 + i64::from(i32::from_le_bytes(*displacement));
        let index = usize::try_from((target - first) / 8).ok()?;
        function.constants.get(index).copied()
    };
    (0..bytes.len()).filter_map(called).collect()
}

pub fn text(core: &Core, functions: &[debug::Function]) -> String {
    let mut text = String::from("Undefined functions, and where they are called\n");
    for (name, files) in &core.undefined {
        let files: Vec<&str> = files.iter().map(String::as_str).collect();
        text += &format!("  {name:<48} {}\n", files.join(" "));
    }
    text += "\nFunctions that are defined more than once; the last definition holds\n";
    for (name, files) in &core.redefined {
        text += &format!("  {name:<48} {}\n", files.join(" "));
    }
    text += "\nFunctions: address, bytes, name, source\n";
    for function in functions {
        let debug::Function { name, address, .. } = function;
        text += &format!("  {address:#x} {:>6} {name}", function.bytes);
        if let (Some(file), Some(row)) = (&function.file, function.rows.first()) {
            text += &format!("  {file}:{}", row.line);
        }
        text.push('\n');
    }
    text += "\nSymbols\n";
    for ((package, name), symbol) in &core.symbols {
        text += &format!("  {:#x} {package}::{name}\n", symbol.0);
    }
    text
}
