//! Tests on FASLs that are put together by hand.

use corten_image::debug::{describe, functions};
use corten_layout::{FASL_VERSION, FaslOperation as Op, HeapBytes, Memory, Word, slot, statics};

use crate::cold::{Core, lay_out};
use crate::fasl::{Fasl, HEADER_BYTES, MAGIC, adler32};
use crate::heap::Heap;
use crate::{compare, core_listing, dwarf, fasl_listing};

pub fn op(operation: Op, operands: &[&[u8]]) -> Vec<u8> {
    [&[operation as u8], &operands.concat()[..]].concat()
}

pub fn counted(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    [&[bytes.as_ref().len() as u8], bytes.as_ref()].concat()
}

pub fn integer(value: u8) -> Vec<u8> {
    op(Op::Integer, &[&[2 * value]])
}

pub fn symbol(name: &str) -> Vec<u8> {
    let package = op(Op::Package, &[&counted("SB!KERNEL")]);
    op(Op::Symbol, &[&package, &counted(name)])
}

pub fn vector(elements: &[&[u8]]) -> Vec<u8> {
    op(Op::Vector, &[&[elements.len() as u8], &elements.concat()])
}

/// Defines `name`, at line 7 of a.lisp.
pub fn defun(name: &str, instructions: &[u8], constants: &[&[u8]]) -> Vec<u8> {
    let end = integer(instructions.len() as u8);
    let debug_info = vector(&[
        &op(Op::BaseString, &[&counted("a.lisp")]),
        &op(Op::Octets, &[&counted([0, 7, 0])]),
        &vector(&[&symbol(name), &integer(0), &end]),
    ]);
    let count = [constants.len() as u8];
    let parts: [&[u8]; 5] = [
        &counted(instructions),
        &[0],
        &debug_info,
        &count,
        &constants.concat(),
    ];
    op(
        Op::DefineFunction,
        &[&symbol(name), &op(Op::Function, &parts)],
    )
}

pub fn file(statements: &[&[u8]]) -> Vec<u8> {
    let body = [&statements.concat()[..], &[Op::End as u8]].concat();
    let length = (HEADER_BYTES + body.len()) as u64;
    let (version, checksum) = (FASL_VERSION.to_le_bytes(), adler32(&body).to_le_bytes());
    [
        MAGIC,
        &version,
        &checksum,
        &[0; 8],
        &length.to_le_bytes(),
        &body,
    ]
    .concat()
}

fn parse(statements: &[&[u8]]) -> Fasl {
    Fasl::parse(&file(statements)).unwrap()
}

pub fn try_core(statements: &[&[u8]]) -> anyhow::Result<Core> {
    let base = ["SYMBOL-TRAMPOLINE", "START-LISP"].map(|name| defun(name, &[0xc3], &[]));
    lay_out(&[parse(&[&base.concat()]), parse(statements)])
}

fn slot_of(core: &Core, name: &str, index: u64) -> Word {
    let symbol = core.symbols[&("SB!KERNEL".into(), name.into())];
    HeapBytes(&core.heap).get(symbol, index)
}

#[test]
fn a_damaged_fasl_is_refused_with_the_cause() {
    let whole = file(&[&defun("F", &[0xc3], &[])]);
    let cause = |bytes: &[u8]| Fasl::parse(bytes).unwrap_err().to_string();
    for length in MAGIC.len()..whole.len() {
        assert!(cause(&whole[..length]).contains("cut short"));
    }
    for index in HEADER_BYTES..whole.len() {
        let mut altered = whole.clone();
        altered[index] ^= 4;
        assert!(cause(&altered).contains("altered"));
    }
    assert!(cause(b"(defun f ())").contains("not a Corten FASL"));
}

#[test]
fn malformed_operations_with_a_right_checksum_never_panic() {
    let body = defun("F", &[0xc3], &[&symbol("G"), &vector(&[&integer(1)])]);
    let mut refused = 0;
    for index in 0..body.len() {
        for byte in (0..Op::ALL.len() as u8 + 1).chain([0x7f, 0xff]) {
            let mut body = body.clone();
            body[index] = byte;
            match Fasl::parse(&file(&[&body])) {
                Ok(fasl) => _ = (fasl_listing::entries(&fasl), lay_out(&[fasl])),
                Err(_) => refused += 1,
            }
        }
    }
    assert!(refused > 0);
}

#[test]
fn a_word_at_the_end_of_memory_has_empty_slots() {
    let name = HeapBytes(&[]).get(Word(u64::MAX), slot::symbol::NAME);
    assert_eq!(name, Word(0));
}

#[test]
fn a_vector_that_is_longer_than_its_image_is_refused() {
    let core = try_core(&[]).unwrap();
    let name = slot_of(&core, "START-LISP", slot::symbol::NAME);
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("core");
    corten_image::write_core(&path, &core.heap, &[]).unwrap();
    let placement = corten_image::locate(&std::fs::File::open(&path).unwrap()).unwrap();
    let mut bytes = std::fs::read(&path).unwrap();
    let length = name.slot(slot::simple_vector::LENGTH) - corten_layout::IMAGE_BASE;
    bytes[(placement.offset + length) as usize + 5] = 1;
    corten_image::seal(&mut bytes, (placement.offset + placement.bytes) as usize);
    std::fs::write(&path, bytes).unwrap();
    let error = corten_image::read_heap(&path).unwrap_err();
    assert!(error.to_string().contains("impossible size"));
}

#[test]
fn a_defined_name_enters_its_function_and_an_undefined_one_the_trampoline() {
    let entry = (slot::symbol::ENTRY * 8).wrapping_sub(corten_layout::tag::OTHER) as u8;
    let call = [0x48, 0x8b, 0x05, 0xe9, 0xff, 0xff, 0xff, 0xff, 0x60, entry];
    let core = try_core(&[&defun("F", &call, &[&symbol("G"), &symbol("QUOTED")])]).unwrap();
    let heap = HeapBytes(&core.heap);
    let own = slot_of(&core, "F", slot::symbol::ENTRY);
    assert_eq!(heap.byte(own.0), 0x48);
    assert_eq!(
        slot_of(&core, "G", slot::symbol::ENTRY),
        slot_of(&core, "SYMBOL-TRAMPOLINE", slot::symbol::ENTRY)
    );
    assert!(core.undefined.contains_key("SB!KERNEL::G"));
    assert!(!core.undefined.contains_key("SB!KERNEL::QUOTED"));

    let functions = functions(&heap);
    assert_eq!(
        (functions[2].address, functions[2].rows[0].line),
        (own.0, 7)
    );
    let sections = dwarf::sections(&functions).unwrap();
    for name in [".debug_info", ".debug_line"] {
        assert!(sections.iter().any(|section| section.0 == name));
    }
    assert!(core_listing::entries(heap).any(|entry| entry.heading.ends_with("f, from a.lisp:7")));
}

#[test]
fn calls_are_queued_in_order() {
    let call = |line, name| {
        op(
            Op::Call,
            &[&integer(line), &symbol(name), &[1], &integer(9)],
        )
    };
    let name = op(Op::SourceFile, &[&op(Op::BaseString, &[&counted("a")])]);
    let core = try_core(&[&name, &call(1, "F"), &call(2, "G")]).unwrap();
    let heap = HeapBytes(&core.heap);
    let forms = heap.get(Word(statics::COLD_FORMS), slot::symbol::VALUE);
    assert_eq!(describe(&heap, forms), "((a 1 f 9) (a 2 g 9))");
}

#[test]
fn a_circular_list_keeps_its_shape() {
    // The package and the symbol take the first two places.
    let list = op(Op::List, &[&[1], &integer(5), &op(Op::Reference, &[&[2]])]);
    let core = try_core(&[&op(Op::SetValue, &[&symbol("X"), &list])]).unwrap();
    let list = slot_of(&core, "X", slot::symbol::VALUE);
    assert_eq!(HeapBytes(&core.heap).get(list, slot::cons::CDR), list);
}

#[test]
fn layouts_know_their_ancestors_and_may_not_change() {
    let layout =
        |name, parent: &[u8], shape| op(Op::Layout, &[&symbol(name), parent, &integer(shape)]);
    let root = layout("ROOT", &[Op::Nil as u8], 0);
    let define = |shape| op(Op::SetValue, &[&symbol("X"), &layout("A", &root, shape)]);
    let core = try_core(&[&define(1), &define(1)]).unwrap();
    let (heap, child) = (
        HeapBytes(&core.heap),
        slot_of(&core, "X", slot::symbol::VALUE),
    );
    let name = |depth| {
        heap.get(
            heap.get(child, slot::layout::TAIL + depth),
            slot::layout::NAME,
        )
    };
    assert_eq!(
        [0, 1].map(|depth| describe(&heap, name(depth))),
        ["root", "a"]
    );
    let error = try_core(&[&define(1), &define(2)]).err().unwrap();
    assert!(format!("{error:#}").contains("the structure SB!KERNEL::A was 1"));
}

#[test]
fn integers_take_as_few_digits_as_can_hold_them() {
    let mut heap = Heap::with_room_for_code(0);
    let mut digits = |value: i128| {
        let word = heap.integer(&value.to_le_bytes());
        heap.header(word).map_or(0, |header| header.words() - 1)
    };
    let limit = 1 << (63 - corten_layout::FIXNUM_SHIFT);
    assert_eq!(
        [limit - 1, -limit, limit, -limit - 1].map(&mut digits),
        [0, 0, 1, 1]
    );
    assert_eq!([-1 << 63, 1 << 63, (-1 << 63) - 1].map(digits), [1, 2, 2]);
}

#[test]
fn a_comparison_names_the_function_that_differs() {
    let sources =
        [0x90, 0xcc].map(|byte| [defun("F", &[0xc3], &[]), defun("G", &[byte], &[])].concat());
    let [left, right] = sources.each_ref().map(|source| parse(&[source]));
    assert!(compare::fasls(&left, &left).is_none());
    let [first, second] = compare::fasls(&left, &right).unwrap();
    assert!(first.heading.contains("define-function SB!KERNEL::G"));
    assert!(second.lines.iter().any(|line| line.ends_with(" int3")));

    let [left, right] = sources.map(|source| try_core(&[&source]).unwrap().heap);
    let [first, _] = compare::heaps(&left, &right).unwrap();
    assert!(first.heading.ends_with("code g, from a.lisp:7"));
}
