//! DWARF for the cold core, so that gdb shows names, files, lines and whole backtraces.

use anyhow::Result;
use corten_image::debug::Function;
use corten_layout::Memory;
use gimli::write::{
    Address, AttributeValue, CallFrameInstruction as Frame, CommonInformationEntry,
    DebuggingInformationEntry, Dwarf, EndianVec, FrameDescriptionEntry, FrameTable, LineProgram,
    LineString, Sections, Unit,
};
use gimli::{Encoding, Format, LineEncoding, LittleEndian, X86_64};

const ENCODING: Encoding = Encoding {
    address_size: 8,
    format: Format::Dwarf32,
    version: 4,
};

/// `push rbp; mov rbp, rsp`, in its two encodings.
const PROLOGUES: [[u8; 4]; 2] = [[0x55, 0x48, 0x89, 0xe5], [0x55, 0x48, 0x8b, 0xec]];

fn text(name: &str) -> Vec<u8> {
    let bytes: Vec<u8> = name.bytes().filter(|&byte| byte != 0).collect();
    if bytes.is_empty() { b"?".into() } else { bytes }
}

fn describe(entry: &mut DebuggingInformationEntry, name: &str, address: u64, bytes: u64) {
    let start = AttributeValue::Address(Address::Constant(address));
    entry.set(gimli::DW_AT_name, AttributeValue::String(text(name)));
    entry.set(gimli::DW_AT_low_pc, start);
    entry.set(gimli::DW_AT_high_pc, AttributeValue::Udata(bytes));
}

/// The compilation unit of neighbouring functions that come from one file.
fn unit(functions: &[Function]) -> Unit {
    let name = functions[0].file.as_deref().unwrap_or("routines");
    let path = || LineString::String(text(name));
    let here = LineString::String(text("."));
    let mut lines = LineProgram::new(ENCODING, LineEncoding::default(), here, None, path(), None);
    let file = lines.add_file(path(), lines.default_directory(), None);
    for function in functions.iter().filter(|each| !each.rows.is_empty()) {
        lines.begin_sequence(Some(Address::Constant(function.address)));
        for row in &function.rows {
            let next = lines.row();
            next.address_offset = row.address - function.address;
            (next.file, next.line, next.column) = (file, row.line, row.column);
            lines.generate_row();
        }
        lines.end_sequence(function.bytes);
    }

    let mut unit = Unit::new(ENCODING, lines);
    let root = unit.root();
    let (mut start, mut end) = (u64::MAX, 0);
    for function in functions {
        start = start.min(function.address);
        end = end.max(function.address + function.bytes);
        let id = unit.add(root, gimli::DW_TAG_subprogram);
        let entry = unit.get_mut(id);
        describe(entry, &function.name, function.address, function.bytes);
        entry.set(gimli::DW_AT_external, AttributeValue::Flag(true));
    }
    describe(unit.get_mut(root), name, start, end - start);
    unit
}

/// Up to its prologue, if it has one, a function's return address is on top of the stack.  From
/// there on it is found through `rbp`.
fn frame(memory: &impl Memory, function: &Function) -> FrameDescriptionEntry {
    let start = Address::Constant(function.address);
    let mut entry = FrameDescriptionEntry::new(start, function.bytes as u32);
    let addresses = function.address..function.address + function.bytes;
    let bytes: Vec<u8> = addresses.map(|address| memory.byte(address)).collect();
    let is_prologue = |code: &[u8]| PROLOGUES.iter().any(|prologue| prologue == code);
    if let Some(offset) = bytes.windows(4).position(is_prologue) {
        let offset = offset as u32;
        entry.add_instruction(offset + 1, Frame::CfaOffset(16));
        entry.add_instruction(offset + 1, Frame::Offset(X86_64::RBP, -16));
        entry.add_instruction(offset + 4, Frame::CfaRegister(X86_64::RBP));
    }
    entry
}

pub fn sections(
    memory: &impl Memory,
    functions: &[Function],
) -> Result<Vec<(&'static str, Vec<u8>)>> {
    let mut dwarf = Dwarf::new();
    for neighbours in functions.chunk_by(|one, next| one.file == next.file) {
        dwarf.units.add(unit(neighbours));
    }
    let mut common = CommonInformationEntry::new(ENCODING, 1, -8, X86_64::RA);
    common.add_instruction(Frame::Cfa(X86_64::RSP, 8));
    common.add_instruction(Frame::Offset(X86_64::RA, -8));
    let mut frames = FrameTable::default();
    let common = frames.add_cie(common);
    for function in functions {
        frames.add_fde(common, frame(memory, function));
    }

    let mut sections = Sections::new(EndianVec::new(LittleEndian));
    dwarf.write(&mut sections)?;
    frames.write_debug_frame(&mut sections.debug_frame)?;
    let mut written = Vec::new();
    sections.for_each(|id, contents| {
        if !contents.slice().is_empty() {
            written.push((id.name(), contents.slice().to_vec()));
        }
        anyhow::Ok(())
    })?;
    Ok(written)
}
