//! The collector, on heaps built from Rust. The verifier runs around every collection.

use super::*;
use crate::memory::store;
use corten_layout::{
    CARD_BYTES, Shape, WEAK_CULLED, WEAK_ELEMENTS, WEAK_KEY, WEAK_KEY_AND_VALUE, WEAK_KEY_OR_VALUE,
    WEAK_VALUE,
};

const ROOTS: usize = 64;
const ELEMENTS: u64 = slot::simple_vector::TAIL;
const CAR: u64 = slot::cons::CAR;
const CDR: u64 = slot::cons::CDR;

struct Registers {
    exact: Vec<Word>,
    stack: Vec<u64>,
    region: Span,
}

fn span_of<T>(words: &[T]) -> Span {
    words.as_ptr() as u64..words.as_ptr_range().end as u64
}

impl Mutator for Registers {
    fn roots(&self) -> Roots {
        Roots {
            ambiguous: vec![span_of(&self.stack)],
            exact: vec![span_of(&self.exact)],
        }
    }

    fn region(&self) -> Span {
        self.region.clone()
    }

    fn set_region(&mut self, region: Span) {
        self.region = region;
    }
}

/// Allocates and stores as compiled code does. Its image is one card of conses.
struct Program {
    heap: Heap,
    registers: Registers,
    image: Mapping,
}

impl Program {
    fn new(limit: u64, stress: u64, verify: bool) -> Program {
        let image = Mapping::new(PAGE_BYTES).unwrap();
        let objects = image.0.start..image.0.start + CARD_BYTES;
        let heap = Heap::new(
            objects,
            Settings {
                limit,
                stress,
                verify,
            },
        )
        .unwrap();
        let registers = Registers {
            exact: vec![Word::NIL; ROOTS],
            stack: Vec::new(),
            region: 0..0,
        };
        Program {
            heap,
            registers,
            image,
        }
    }

    fn verified() -> Program {
        Program::new(64 * MB, 0, true)
    }

    fn allocate(&mut self, bytes: u64) -> Option<u64> {
        let region = &mut self.registers.region;
        if region.start + bytes > region.end {
            return self.heap.allocate(&mut self.registers, bytes);
        }
        region.start += bytes;
        Some(region.start - bytes)
    }

    /// Pushes a fixnum onto the list in a root.
    fn push(&mut self, root: usize, value: i64) -> Option<Word> {
        let address = self.allocate(OBJECT_ALIGNMENT)?;
        store(address, [Word::fixnum(value), self.registers.exact[root]]);
        self.registers.exact[root] = Live.object_at(address);
        Some(self.registers.exact[root])
    }

    fn object(&mut self, code: u8, extra: u32, slots: &[Word]) -> Word {
        let words = slots.len() as u64 + 1;
        let address = self.allocate(aligned(words * WORD_BYTES)).unwrap();
        store(address, Header::new(code, words, extra));
        memory::slice(address + WORD_BYTES, words - 1).copy_from_slice(slots);
        Live.object_at(address)
    }

    fn cell(&mut self, value: i64) -> Word {
        self.object(code::CELL, 0, &[Word::fixnum(value)])
    }

    fn vector(&mut self, code: u8, length: u64, extra: u32) -> Word {
        let bytes = ELEMENTS * WORD_BYTES + length * u64::from(Shape::of(code).element_bits) / 8;
        let address = self.allocate(aligned(bytes)).unwrap();
        store(
            address,
            [Header::new(code, 0, extra).0, Word::fixnum(length as i64).0],
        );
        Live.object_at(address)
    }

    fn set(&mut self, object: Word, index: u64, value: Word) {
        store(object.slot(index), value);
        self.heap.cards.mark(object.slot(index));
    }

    fn collect(&mut self, full: bool) {
        self.heap.collect(&mut self.registers, full);
    }

    fn statistic(&self, which: HeapStatistic) -> u64 {
        self.heap.statistic(&self.registers, which)
    }
}

fn contents(cell: Word) -> Option<i64> {
    Live.has_code(cell, code::CELL)
        .then(|| Live.get(cell, slot::cell::VALUE).as_fixnum())?
}

fn list_elements(list: Word) -> Vec<i64> {
    let conses = std::iter::successors(Some(list), |&cons| {
        Some(cons)
            .filter(|&c| c != Word::NIL)
            .map(|c| Live.get(c, CDR))
    });
    conses
        .filter(|&cons| cons != Word::NIL)
        .map(|cons| Live.get(cons, CAR).as_fixnum().unwrap())
        .collect()
}

#[test]
fn an_interior_pointer_pins_its_object_and_no_other() {
    let mut program = Program::verified();
    let [before, pinned, after] = [(); 3].map(|()| program.vector(code::SIMPLE_VECTOR, 9, 0));
    let cell = program.cell(7);
    program.set(pinned, ELEMENTS, cell);
    program.registers.exact[..3].copy_from_slice(&[before, pinned, after]);
    program.registers.stack = vec![pinned.slot(8) + 2, 12345, program.heap.young().end - 8];
    for full in [false, true, false] {
        program.collect(full);
        (0..10_000).for_each(|i| _ = program.cell(i));
    }
    let roots = &program.registers.exact;
    assert!(roots[0] != before && roots[1] == pinned && roots[2] != after);
    assert_eq!(contents(Live.get(pinned, ELEMENTS)), Some(7));
}

#[test]
fn a_nursery_collection_reads_only_the_dirty_cards_of_old_data() {
    let mut program = Program::verified();
    (0..100_000).for_each(|i| _ = program.push(0, i));
    program.registers.exact[1] = program.vector(code::SIMPLE_VECTOR, 1_000_000, 0);
    program.collect(false);
    let figures = |program: &Program| {
        [HeapStatistic::BytesPromoted, HeapStatistic::OldBytesScanned].map(|s| program.statistic(s))
    };
    let ([promoted, scanned], [list, vector]) = (
        figures(&program),
        [0, 1].map(|i| program.registers.exact[i]),
    );
    let cell = program.cell(5);
    program.set(vector, 700_000, cell);
    program.collect(false);
    assert_eq!(
        figures(&program),
        [promoted + OBJECT_ALIGNMENT, scanned + CARD_BYTES]
    );
    assert_eq!(
        (
            program.registers.exact[0],
            contents(Live.get(vector, 700_000))
        ),
        (list, Some(5))
    );
}

#[test]
fn a_copy_that_shares_the_last_card_keeps_it_dirty() {
    for old_conses in [56, 72] {
        let mut program = Program::verified();
        program.registers.exact[0] = program.vector(code::SIMPLE_VECTOR, 20, 0);
        program.collect(false);
        for value in 0..old_conses {
            program.push(1, value);
        }
        program.collect(true);
        let (vector, pinned) = (program.registers.exact[0], program.cell(1));
        program.registers.stack.push(pinned.0);
        // These are enough to be copied while later cards have yet to be scanned.
        for index in ELEMENTS..ELEMENTS + 20 {
            let holder = program.object(code::CELL, 0, &[pinned]);
            program.set(vector, index, holder);
        }
        let cards = program.heap.cards;
        cards.fill(&program.heap.old.used(), Cards::DIRTY);
        program.collect(false);
        for holder in Live.elements(vector).unwrap() {
            assert_eq!(cards.get(holder.address()), Cards::DIRTY);
        }
    }
}

#[test]
fn small_holes_take_objects_longer_than_a_line() {
    let mut program = Program::new(64 * MB, 0, false);
    let grow_chain = |program: &mut Program, count: u64| {
        for _ in 0..count {
            let vector = program.vector(code::SIMPLE_VECTOR, 100, 0);
            program.set(vector, ELEMENTS, program.registers.exact[0]);
            program.registers.exact[0] = vector;
        }
        program.collect(true);
    };
    grow_chain(&mut program, 50_000);
    let next = |vector: Word| Live.get(vector, ELEMENTS);
    let mut kept = program.registers.exact[0];
    while kept != Word::NIL {
        let tenth = (0..10).fold(kept, |vector, _| next(vector));
        program.set(kept, ELEMENTS, tenth);
        kept = tenth;
    }
    program.collect(true);
    let top = program.heap.old.used().end;
    grow_chain(&mut program, 30_000);
    assert!(program.heap.old.used().end <= top + MB);
}

#[test]
fn large_objects_need_no_barrier_while_they_are_initialised() {
    let mut program = Program::verified();
    let cell = program.cell(3);
    let vector = program.vector(code::SIMPLE_VECTOR, 100_000, 0);
    store(vector.slot(90_000), cell);
    program.registers.exact[0] = vector;
    program.collect(true);
    assert_eq!(contents(Live.get(vector, 90_000)), Some(3));
}

#[test]
fn the_image_keeps_what_it_points_to() {
    let mut program = Program::verified();
    let (cons, cell) = (Live.object_at(program.image.0.start + 64), program.cell(11));
    program.set(cons, CDR, cell);
    [false, true, true]
        .into_iter()
        .for_each(|full| program.collect(full));
    assert_eq!(contents(Live.get(cons, CDR)), Some(11));
    assert_eq!(
        program.statistic(HeapStatistic::BytesInUse),
        OBJECT_ALIGNMENT
    );
}

#[test]
fn raw_slots_are_not_traced() {
    let mut program = Program::verified();
    let cell = program.cell(1);
    program.registers.exact[0] = program.object(code::INSTANCE, 0b01, &[Word::NIL, cell, cell]);
    program.collect(true);
    let slots = [0, 1].map(|i| Live.get(program.registers.exact[0], slot::instance::TAIL + i));
    assert!(slots[0] == cell && slots[1] != cell && contents(slots[1]) == Some(1));
}

#[test]
fn code_lives_while_a_function_or_a_return_address_needs_it() {
    let mut program = Program::verified();
    let codes = [(); 3].map(|()| {
        program
            .heap
            .allocate_code(&mut program.registers, 4, 1000)
            .unwrap()
    });
    let cell = program.cell(9);
    store(codes[0].slot(slot::code::TAIL), cell);
    program.registers.exact[0] = program.object(code::FUNCTION, 0, &[Word(codes[0].slot(100))]);
    program.registers.stack = vec![codes[1].slot(50) + 3];
    program.collect(true);
    let found = codes.map(|code| program.heap.index.code_containing(code.slot(70)));
    assert_eq!(found, [Some(codes[0]), Some(codes[1]), None]);
    assert_eq!(contents(Live.get(codes[0], slot::code::TAIL)), Some(9));
}

#[test]
fn weak_pointers_break_only_when_their_objects_die() {
    let mut program = Program::verified();
    let [kept, dropped] = [1, 2].map(|value| program.cell(value));
    let pointers = [kept, dropped].map(|cell| program.object(code::WEAK_POINTER, 0, &[cell]));
    program.registers.exact[..3].copy_from_slice(&[pointers[0], pointers[1], kept]);
    let value = |program: &Program, i: usize| {
        Live.get(program.registers.exact[i], slot::weak_pointer::VALUE)
    };
    program.collect(false);
    assert_eq!(
        (contents(value(&program, 0)), value(&program, 1)),
        (Some(1), Word::UNBOUND)
    );
    assert!(program.heap.broke_weak_pointer);
    program.registers.exact[2] = Word::NIL;
    program.collect(true);
    assert_eq!(value(&program, 0), Word::UNBOUND);
}

#[test]
fn weak_pointers_that_overflow_their_list_are_settled_too() {
    let mut program = Program::verified();
    let cells: Vec<_> = (0..200).map(|value| program.cell(value)).collect();
    let [strong, weak] = [200; 2].map(|length| program.vector(code::SIMPLE_VECTOR, length, 0));
    for (index, &cell) in (ELEMENTS..).zip(&cells) {
        let pointer = program.object(code::WEAK_POINTER, 0, &[cell]);
        program.set(strong, index, cell);
        program.set(weak, index, pointer);
    }
    program.registers.exact[..2].copy_from_slice(&[strong, weak]);
    program.collect(true);
    for index in (1..200).step_by(2) {
        program.set(program.registers.exact[0], ELEMENTS + index, Word::NIL);
    }
    program.collect(true);
    let pointers = Live.elements(program.registers.exact[1]).unwrap();
    for (index, pointer) in (0..).zip(pointers) {
        let value = Live.get(pointer, slot::weak_pointer::VALUE);
        assert_eq!(contents(value), (index % 2 == 0).then_some(index));
    }
}

#[test]
fn weak_vectors_keep_the_pairs_that_their_weakness_says() {
    // Of the four pairs, neither half is held, then the key, then the value, then both.
    let cases = [
        (WEAK_KEY, "--kv--kv"),
        (WEAK_VALUE, "----kvkv"),
        (WEAK_KEY_AND_VALUE, "------kv"),
        (WEAK_KEY_OR_VALUE, "--kvkvkv"),
        (WEAK_ELEMENTS, "--k--vkv"),
    ];
    for ((weakness, expected), is_old) in cases
        .into_iter()
        .flat_map(|case| [(case, false), (case, true)])
    {
        let mut program = Program::verified();
        let vector = program.vector(code::SIMPLE_VECTOR, 8, weakness);
        program.registers.exact[8] = vector;
        for index in 0..8 {
            program.registers.exact[index] = program.cell(index as i64);
            program.set(
                vector,
                ELEMENTS + index as u64,
                program.registers.exact[index],
            );
        }
        if is_old {
            program.collect(false);
        }
        [0, 1, 3, 4]
            .into_iter()
            .for_each(|index| program.registers.exact[index] = Word::NIL);
        program.collect(is_old);
        let vector = program.registers.exact[8];
        let letter =
            |element| contents(element).map_or('-', |index| ['k', 'v'][index as usize % 2]);
        assert_eq!(
            Live.elements(vector)
                .unwrap()
                .into_iter()
                .map(letter)
                .collect::<String>(),
            expected
        );
        assert_eq!(Live.header(vector).unwrap().extra(), weakness | WEAK_CULLED);
    }
}

#[test]
fn a_value_can_keep_an_earlier_key_alive() {
    let mut program = Program::verified();
    let vector = program.vector(code::SIMPLE_VECTOR, 4, WEAK_KEY);
    let cells = [0, 1, 2].map(|value| program.cell(value));
    for (index, cell) in (ELEMENTS..).zip([cells[1], cells[2], cells[0], cells[1]]) {
        program.set(vector, index, cell);
    }
    program.registers.exact[..2].copy_from_slice(&[vector, cells[0]]);
    program.collect(true);
    assert_eq!(
        contents(Live.get(program.registers.exact[0], ELEMENTS + 1)),
        Some(2)
    );
}

#[test]
fn the_verifier_finds_a_missing_barrier() {
    let mut program = Program::verified();
    program.registers.exact[0] = program.cell(0);
    program.collect(false);
    store(
        program.registers.exact[0].slot(slot::cell::VALUE),
        program.cell(1),
    );
    let fault = program.heap.verify(&program.registers.roots()).unwrap_err();
    assert!(
        fault.contains("of the cell") && fault.contains("card is clean"),
        "{fault}"
    );
}

#[test]
fn garbage_does_not_grow_the_heap() {
    let mut program = Program::new(4 * GB, 0, false);
    for round in 0..2000 {
        program.vector(code::U8_VECTOR, [100 * KB, MB][round % 2], 0);
        program.registers.exact[round % ROOTS] = program.vector(code::U8_VECTOR, 50 * KB, 0);
    }
    assert!(length(&program.heap.old.used()) < 2 * LEAST_GROWTH);
}

#[test]
fn exhaustion_can_be_survived_again_and_again() {
    let mut program = Program::new(16 * MB, 0, false);
    assert_eq!(program.allocate(GB), None);
    for _ in 0..3 {
        let count = (0..).take_while(|&i| program.push(0, i).is_some()).count() as u64;
        assert!(count * OBJECT_ALIGNMENT > 14 * MB);
        assert!(
            (0..50_000).all(|i| program.push(1, i).is_some()),
            "a handler has room"
        );
        program.registers.exact.fill(Word::NIL);
    }
}

/// Each root holds a list, or a vector of lists. A model holds the same in Rust.
#[test]
fn random_programs_keep_their_data_under_stress() {
    for seed in 1..=4u64 {
        let mut state = seed;
        let mut random = |limit: usize| {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1);
            (state >> 33) as usize % limit
        };
        let mut program = Program::new(64 * MB, 23, true);
        let mut lists = vec![Vec::new(); 8];
        let mut vectors = vec![Vec::new(); 8];
        for step in 0..6000 {
            let (list, vector) = (random(8), random(8));
            let (object, length) = (program.registers.exact[8 + vector], vectors[vector].len());
            match random(40) {
                0 => (program.registers.exact[list], lists[list]) = (Word::NIL, Vec::new()),
                1 => {
                    let length = if random(30) == 0 { 33_000 } else { random(700) };
                    program.registers.exact[8 + vector] =
                        program.vector(code::SIMPLE_VECTOR, length as u64, 0);
                    vectors[vector] = vec![None; length];
                }
                2 => program
                    .registers
                    .stack
                    .push(program.registers.exact[random(16)].0 + random(99) as u64),
                3 => program.registers.stack.truncate(random(8)),
                4..20 if length > 0 => {
                    let index = random(length);
                    program.set(
                        object,
                        ELEMENTS + index as u64,
                        program.registers.exact[list],
                    );
                    vectors[vector][index] = Some(lists[list].clone());
                }
                _ => {
                    program.push(list, step);
                    lists[list].insert(0, step);
                }
            }
        }
        for (root, model) in lists.iter().enumerate() {
            assert_eq!(&list_elements(program.registers.exact[root]), model);
        }
        for (&vector, model) in program.registers.exact[8..].iter().zip(&vectors) {
            let read = |element: Word| element.is_list().then(|| list_elements(element));
            let elements = Live.elements(vector).unwrap_or_default();
            assert_eq!(&elements.into_iter().map(read).collect::<Vec<_>>(), model);
        }
    }
}
