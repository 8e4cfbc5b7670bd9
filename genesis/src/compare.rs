//! Finds the first difference between two artifacts, and shows both sides of it decoded.

use std::fmt;
use std::path::Path;

use anyhow::Result;
use corten_layout::{HeapBytes, IMAGE_BASE};
use iced_x86::{Decoder, DecoderOptions, FastFormatter};

use crate::fasl::Fasl;
use crate::{core_listing, fasl_listing, read};

/// A statement of a FASL, or an object of a heap.
#[derive(Clone, Default, PartialEq)]
pub struct Entry {
    pub heading: String,
    pub lines: Vec<String>,
}

impl fmt::Display for Entry {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "{}", self.heading)?;
        (self.lines.iter()).try_for_each(|line| writeln!(out, "    {line}"))
    }
}

pub fn hex(bytes: &[u8]) -> String {
    let digits: Vec<String> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    digits.join(" ")
}

pub fn hex_lines(label: &str, bytes: &[u8]) -> impl Iterator<Item = String> {
    let rows = bytes.chunks(16).enumerate();
    rows.map(move |(row, bytes)| format!("{label} {:04x}: {}", 16 * row, hex(bytes)))
}

/// Each line has its bytes too, so data among the instructions cannot hide a difference.
pub fn instruction_lines(bytes: &[u8]) -> impl Iterator<Item = String> {
    let mut formatter = FastFormatter::new();
    let options = formatter.options_mut();
    options.set_space_after_operand_separator(true);
    options.set_rip_relative_addresses(true);
    options.set_use_hex_prefix(true);
    options.set_uppercase_hex(false);
    let instructions = Decoder::new(64, bytes, DecoderOptions::NONE).into_iter();
    instructions.map(move |instruction| {
        let offset = instruction.ip() as usize;
        let mut line = format!(
            "{offset:04x}: {:<24} ",
            hex(&bytes[offset..][..instruction.len()])
        );
        formatter.format(&instruction, &mut line);
        line
    })
}

/// Where two sequences part, which is the end of the shorter if it is a prefix of the other.
fn mismatch<T: PartialEq>(left: &[T], right: &[T]) -> Option<usize> {
    (0..left.len().max(right.len())).find(|&index| left.get(index) != right.get(index))
}

/// The first line that differs, between a little of what is around it, cut to the columns that matter.
fn around_difference(sides: &[Entry; 2]) -> [Entry; 2] {
    let index = mismatch(&sides[0].lines, &sides[1].lines).unwrap_or(0);
    let differing = sides.each_ref().map(|side| {
        let line = side.lines.get(index).map_or("(nothing)", String::as_str);
        line.chars().collect::<Vec<_>>()
    });
    let start = (mismatch(&differing[0], &differing[1]).unwrap_or(0)).saturating_sub(80);
    [0, 1].map(|which| {
        let side = &sides[which];
        let context = side.lines[index.saturating_sub(2)..index].iter();
        let mut lines: Vec<String> = context.map(|line| format!("  {line:.160}")).collect();
        let shown: String = differing[which].iter().skip(start).take(160).collect();
        lines.push(format!("> {}{shown}", if start > 0 { "..." } else { "" }));
        let sequel = side.lines.iter().skip(index + 1).take(3);
        lines.extend(sequel.map(|line| format!("  {line:.160}")));
        Entry {
            heading: side.heading.clone(),
            lines,
        }
    })
}

pub fn fasls(left: &Fasl, right: &Fasl) -> Option<[Entry; 2]> {
    let sides = [left, right].map(fasl_listing::entries);
    let index = mismatch(&sides[0], &sides[1])?;
    Some(sides.map(|entries| {
        entries.get(index).cloned().unwrap_or(Entry {
            heading: "the end of the file".into(),
            lines: Vec::new(),
        })
    }))
}

pub fn heaps(left: &[u8], right: &[u8]) -> Option<[Entry; 2]> {
    let address = IMAGE_BASE + mismatch(left, right)? as u64;
    Some([left, right].map(|heap| {
        let starts = HeapBytes(heap).objects().take_while(|&at| at <= address);
        core_listing::entry(HeapBytes(heap), starts.last().unwrap_or(IMAGE_BASE))
    }))
}

fn texts(left: &[u8], right: &[u8]) -> Option<[Entry; 2]> {
    let lines = |bytes| {
        Some(
            str::from_utf8(bytes)
                .ok()?
                .lines()
                .map(String::from)
                .collect(),
        )
    };
    let sides: [Vec<String>; 2] = [lines(left)?, lines(right)?];
    let line = mismatch(&sides[0], &sides[1])? + 1;
    Some(sides.map(|lines| Entry {
        heading: format!("line {line}"),
        lines,
    }))
}

/// A report on the first difference, if there is one.
pub fn files(left: &Path, right: &Path) -> Result<Option<String>> {
    let bytes = [read(left)?, read(right)?];
    let Some(offset) = mismatch(&bytes[0], &bytes[1]) else {
        return Ok(None);
    };
    let as_fasls = || fasls(&Fasl::parse(&bytes[0]).ok()?, &Fasl::parse(&bytes[1]).ok()?);
    let heap = |path| corten_image::read_heap(path).ok();
    let sides = as_fasls()
        .or_else(|| heaps(&heap(left)?, &heap(right)?))
        .or_else(|| texts(&bytes[0], &bytes[1]))
        .unwrap_or_else(|| {
            bytes.each_ref().map(|bytes| Entry {
                heading: format!("byte {offset} of {}", bytes.len()),
                lines: vec![hex(&bytes[offset..bytes.len().min(offset + 16)])],
            })
        });
    let [first, second] = around_difference(&sides);
    let (left, right) = (left.display(), right.display());
    Ok(Some(format!("{left}: {first}{right}: {second}")))
}
