//! A heap as text: one entry for each object, decoded through the layout's table of kinds.

use corten_image::debug::{describe, functions_in};
use corten_layout::{Header, HeapBytes, Kind, Memory, Storage, Tail, WORD_BYTES, Word, code, slot};

use crate::compare::{Entry, hex_lines, instruction_lines};

fn value(heap: HeapBytes, word: Word) -> String {
    let kind = match heap.header(word) {
        Some(header) => Kind::with_code(header.code()),
        None if word.is_pointer() || word.as_fixnum().is_some() => None,
        None => Kind::with_code(word.0 as u8),
    };
    match kind {
        Some(kind) => match describe(&heap, word).as_str() {
            "#" => format!("{:#x} {}", word.0, kind.name),
            text => format!("{:#x} {} {text:.80?}", word.0, kind.name),
        },
        None => format!("{:#x} {:.80}", word.0, describe(&heap, word)),
    }
}

fn title(heap: HeapBytes, object: Word, header: Header) -> String {
    let layout = match header.code() {
        code::LAYOUT => Some(object),
        code::INSTANCE => Some(heap.get(object, slot::instance::LAYOUT)),
        _ => None,
    };
    if let Some(layout) = layout {
        return format!(
            "{} {}",
            value(heap, object),
            describe(&heap, heap.get(layout, slot::layout::NAME))
        );
    }
    let mut title = value(heap, object);
    if let Some(function) = functions_in(&heap, object).unwrap_or_default().first() {
        title += &format!(" {}", function.name);
        if let (Some(file), Some(row)) = (&function.file, function.rows.first()) {
            title += &format!(", from {file}:{}", row.line);
        }
    }
    title
}

/// Decodes the object that starts at `address`.
pub fn entry(heap: HeapBytes, address: u64) -> Entry {
    let object = heap.object_at(address);
    let word = |index: u64| heap.get(object, index);
    let headed = heap.header(object);
    let Some((header, kind)) = headed.and_then(|each| Some((each, Kind::with_code(each.code())?)))
    else {
        return Entry {
            heading: format!("{:#x} cons", object.0),
            lines: [("car", slot::cons::CAR), ("cdr", slot::cons::CDR)]
                .map(|(name, index)| format!("{name}: {}", value(heap, word(index))))
                .into(),
        };
    };
    let mut lines = vec![format!("header: {:#x}", header.0)];
    for (index, slot) in (1..).zip(kind.slots) {
        lines.push(match slot.storage {
            Storage::Raw | Storage::Entry => format!("{}: {:#x}", slot.name, word(index).0),
            _ => format!("{}: {}", slot.name, value(heap, word(index))),
        });
    }
    let (fixed, bytes) = (kind.fixed_words(), heap.object_bytes(address));
    let boxed_end = match kind.tail {
        Tail::Boxed | Tail::Instance => header.words(),
        Tail::Code => header.extra().into(),
        Tail::Elements if kind.boxed_elements => fixed + heap.vector_length(object),
        _ => fixed,
    };
    for index in fixed..boxed_end {
        let place = index - fixed;
        let is_raw = kind.tail == Tail::Instance && place < 32 && header.extra() >> place & 1 == 1;
        lines.push(match is_raw {
            true => format!("{place}: {:#x}", word(index).0),
            false => format!("{place}: {}", value(heap, word(index))),
        });
    }
    let rest = address + boxed_end * WORD_BYTES..address + bytes;
    let rest: Vec<u8> = rest.map(|at| heap.byte(at)).collect();
    if kind.tail == Tail::Code {
        // Instructions start at an aligned address.
        let (padding, instructions) = rest.split_at((boxed_end % 2 * WORD_BYTES) as usize);
        lines.extend(hex_lines("padding", padding).chain(instruction_lines(instructions)));
    } else if rest.len() as u64 > WORD_BYTES || rest.iter().any(|&byte| byte != 0) {
        lines.extend(hex_lines("bytes", &rest));
    }
    Entry {
        heading: title(heap, object, header),
        lines,
    }
}

/// Every object but the zeros between them.
pub fn entries(heap: HeapBytes) -> impl Iterator<Item = Entry> {
    let is_padding = move |at: u64| heap.read(at) == 0 && heap.read(at + WORD_BYTES) == 0;
    let objects = heap.objects().filter(move |&at| !is_padding(at));
    objects.map(move |at| entry(heap, at))
}
