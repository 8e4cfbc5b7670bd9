//! DWARF for the cold core, so that gdb shows files and lines.

use anyhow::Result;
use corten_image::debug::Function;
use gimli::write::{
    Address, AttributeValue, DebuggingInformationEntry, Dwarf, EndianVec, LineProgram, LineString,
    Sections, Unit,
};
use gimli::{Encoding, Format, LineEncoding, LittleEndian};

const ENCODING: Encoding = Encoding {
    address_size: 8,
    format: Format::Dwarf32,
    version: 4,
};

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

pub fn sections(functions: &[Function]) -> Result<Vec<(&'static str, Vec<u8>)>> {
    let mut dwarf = Dwarf::new();
    for neighbours in functions.chunk_by(|one, next| one.file == next.file) {
        dwarf.units.add(unit(neighbours));
    }

    let mut sections = Sections::new(EndianVec::new(LittleEndian));
    dwarf.write(&mut sections)?;
    let mut written = Vec::new();
    sections.for_each(|id, contents| {
        if !contents.slice().is_empty() {
            written.push((id.name(), contents.slice().to_vec()));
        }
        anyhow::Ok(())
    })?;
    Ok(written)
}
