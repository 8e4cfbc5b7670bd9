//! The names, files and lines in code objects. docs/object-layout.md gives their format.

use corten_layout::{HeapBytes, Memory, SYMBOL_SETF_FLAG, WORD_BYTES, Word, code, slot, statics};

/// The source position of the instructions from `address` up to the next row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    pub address: u64,
    pub line: u64,
    pub column: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Function {
    pub name: String,
    pub file: Option<String>,
    pub address: u64,
    pub bytes: u64,
    /// In order of address. If any position is known at the function's start, a row begins there.
    pub rows: Vec<Row>,
}

impl Function {
    pub fn contains(&self, address: u64) -> bool {
        (self.address..self.address + self.bytes).contains(&address)
    }

    pub fn row_at(&self, address: u64) -> Option<Row> {
        self.rows
            .iter()
            .rev()
            .find(|row| row.address <= address)
            .copied()
    }
}

/// Every function of a heap, in the order of their code objects.
pub fn functions(heap: &HeapBytes) -> Vec<Function> {
    let objects = heap.objects().map(|address| heap.object_at(address));
    objects
        .flat_map(|object| functions_in(heap, object).unwrap_or_default())
        .collect()
}

/// The functions of `object`, if it is code with debug information.
pub fn functions_in(memory: &impl Memory, object: Word) -> Option<Vec<Function>> {
    let header = memory
        .header(object)
        .filter(|header| header.code() == code::CODE)?;
    let instructions = object.address() + u64::from(header.extra()) * WORD_BYTES;
    let information = memory.elements(memory.get(object, slot::code::DEBUG_INFO))?;
    let [file, lines, functions @ ..] = information.as_slice() else {
        return None;
    };
    let rows = decode_rows(&memory.octets(*lines).unwrap_or_default(), instructions);
    let decode = |&function: &Word| {
        let [name, start, end, ..] = memory.elements(function)?[..] else {
            return None;
        };
        let address = instructions.checked_add_signed(start.as_fixnum()?)?;
        let end = instructions.checked_add_signed(end.as_fixnum()?)?;
        let first = rows.iter().rev().find(|row| row.address <= address);
        let later = rows
            .iter()
            .filter(|row| address < row.address && row.address < end);
        Some(Function {
            name: describe(memory, name),
            file: memory.string(*file),
            address,
            bytes: end.checked_sub(address)?,
            rows: first
                .map(|&row| Row { address, ..row })
                .into_iter()
                .chain(later.copied())
                .collect(),
        })
    };
    Some(functions.iter().filter_map(decode).collect())
}

fn decode_rows(mut octets: &[u8], instructions: u64) -> Vec<Row> {
    let mut leb128 = |signed: bool| {
        let length = octets.iter().take(9).position(|byte| byte & 0x80 == 0)? + 1;
        let (digits, rest) = octets.split_at(length);
        octets = rest;
        let sign = if signed && digits[length - 1] & 0x40 != 0 {
            u64::MAX
        } else {
            0
        };
        Some(
            digits
                .iter()
                .rev()
                .fold(sign, |value, byte| value << 7 | u64::from(byte & 0x7f)),
        )
    };
    let mut row = Row {
        address: instructions,
        line: 0,
        column: 0,
    };
    std::iter::from_fn(|| {
        row.address = row.address.wrapping_add(leb128(false)?);
        row.line = row.line.wrapping_add(leb128(true)?);
        row.column = leb128(false)?;
        Some(row)
    })
    .collect()
}

/// A short printed form of a function's name or of any other value. Symbols are in lower case and
/// have no package prefix.
pub fn describe(memory: &impl Memory, value: Word) -> String {
    describe_to_depth(memory, value, 4)
}

fn describe_to_depth(memory: &impl Memory, value: Word, depth: u32) -> String {
    const MOST_ELEMENTS: usize = 8;
    if let Some(integer) = value.as_fixnum() {
        integer.to_string()
    } else if value == Word::NIL {
        describe_to_depth(memory, Word(statics::NIL), depth)
    } else if value.is_list() && depth > 0 {
        let mut parts = Vec::new();
        let mut rest = value;
        while rest.is_list() && rest != Word::NIL && parts.len() < MOST_ELEMENTS {
            parts.push(describe_to_depth(
                memory,
                memory.get(rest, slot::cons::CAR),
                depth - 1,
            ));
            rest = memory.get(rest, slot::cons::CDR);
        }
        if rest != Word::NIL {
            parts.push("...".into());
        }
        format!("({})", parts.join(" "))
    } else if memory.has_code(value, code::SYMBOL) {
        let flags = memory
            .get(value, slot::symbol::FLAGS)
            .as_fixnum()
            .unwrap_or(0) as u64;
        let is_setf = flags & SYMBOL_SETF_FLAG != 0;
        let symbol = if is_setf {
            memory.get(value, slot::symbol::SETF_SYMBOL)
        } else {
            value
        };
        let name = memory
            .string(memory.get(symbol, slot::symbol::NAME))
            .unwrap_or_default();
        let name = name.to_lowercase();
        if is_setf {
            format!("(setf {name})")
        } else {
            name
        }
    } else {
        memory.string(value).unwrap_or_else(|| "#".into())
    }
}
