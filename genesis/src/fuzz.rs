//! Seeded mutation fuzzers for the FASL parser and for the image's headers and checker.
//!
//! `cargo test` runs a few rounds of each.  docs/limits.md says how to run them for longer.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::{env, fs};

use corten_image::{Trailer, debug};
use corten_layout::{FaslOperation as Op, HeapBytes, IMAGE_BASE};

use crate::fasl::Fasl;
use crate::tests::{counted, defun, file, integer, op, symbol, try_core, vector};
use crate::{cold, core_listing, dwarf, fasl_listing};

/// Steele, Lea and Flood's SplitMix generator.
struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % limit.max(1) as u64) as usize
    }

    /// A word near a power of two, or near the start of the heap.
    fn edge(&mut self) -> u64 {
        let near = match self.below(4) {
            0 => IMAGE_BASE + self.below(8192) as u64,
            _ => 1 << self.below(64),
        };
        near.wrapping_sub(self.below(3) as u64)
    }
}

/// Calls `trial` with each seed, and reports the first for which it panics.
fn fuzz(quick_rounds: u64, mut trial: impl FnMut(&mut Random)) {
    let setting = |name| env::var(name).ok().and_then(|text| text.parse().ok());
    let first = setting("CORTEN_FUZZ_SEED").unwrap_or(0);
    let seconds = setting("CORTEN_FUZZ_SECONDS");
    let start = std::time::Instant::now();
    for seed in first.. {
        if seconds.map_or(seed - first >= quick_rounds, |limit| {
            start.elapsed().as_secs() >= limit
        }) {
            return println!("seeds {first} to {seed} found nothing");
        }
        let outcome = catch_unwind(AssertUnwindSafe(|| trial(&mut Random(seed))));
        assert!(outcome.is_ok(), "CORTEN_FUZZ_SEED={seed} repeats this");
    }
}

/// Statements that genesis can load, with every kind of object that it knows.
fn loadable_statements() -> Vec<Vec<u8>> {
    let nil = [Op::Nil as u8];
    let text = |operation, text: &str| op(operation, &[&counted(text)]);
    let set = |value: &[u8]| op(Op::SetValue, &[&symbol("X"), value]);
    let list = |elements: &[&[u8]]| {
        op(
            Op::List,
            &[&[elements.len() as u8], &elements.concat(), &nil],
        )
    };
    let root = op(Op::Layout, &[&symbol("ROOT"), &nil, &integer(0)]);
    let package = |name| list(&[&text(Op::BaseString, name), &nil, &nil, &nil]);
    let packages = ["SB!KERNEL", "SB!FASL", "COMMON-LISP", "KEYWORD"].map(package);
    vec![
        op(Op::SourceFile, &[&text(Op::BaseString, "a.lisp")]),
        defun("F", &[0x90, 0xc3], &[&symbol("G"), &op(Op::Entry, &[&[1]])]),
        set(&op(
            Op::Layout,
            &[&symbol("A"), &root, &list(&[&integer(1)])],
        )),
        set(&op(
            Op::List,
            &[&[2], &integer(5), &nil, &op(Op::Reference, &[&[2]])],
        )),
        set(&vector(&[
            &op(Op::Ratio, &[&integer(1), &integer(3)]),
            &op(Op::Complex, &[&integer(1), &integer(2)]),
            &text(Op::LargeInteger, "123456789"),
            &op(Op::SingleFloat, &[&[9]]),
            &op(Op::DoubleFloat, &[&[7; 8]]),
            &op(Op::Character, &[b"a"]),
            &op(Op::BitVector, &[&[3, 1, 0, 1]]),
            &text(Op::String, "text"),
            &text(Op::UninternedSymbol, "G"),
            &op(Op::SetfSymbol, &[&symbol("F")]),
            &[Op::Cell as u8],
        ])),
        op(Op::Call, &[&integer(1), &symbol("F"), &[1], &integer(9)]),
        op(
            Op::Packages,
            &[&list(&packages.each_ref().map(Vec::as_slice))],
        ),
    ]
}

#[test]
fn mutated_fasls_are_used_or_refused() {
    let base = ["SYMBOL-TRAMPOLINE", "START-LISP"].map(|name| defun(name, &[0xc3], &[]));
    let mut samples = loadable_statements();
    for object in [
        op(Op::Instance, &[&[Op::Nil as u8, 0, 1], &integer(1)]),
        op(Op::UnboxedVector, &[&[41, 1, 64, 1], &[0; 8]]),
        op(Op::Construct, &[&[1], &symbol("F"), &[1, 1], &symbol("G")]),
    ] {
        samples.push(op(Op::Discard, &[&object]));
    }
    fuzz(3000, |random| {
        let mut body = Vec::new();
        for _ in 0..=random.below(3) {
            body.extend(&samples[random.below(samples.len())]);
        }
        for _ in 0..=random.below(4) {
            let start = random.below(body.len());
            let end = body.len().min(start + random.below(3));
            let other = &samples[random.below(samples.len())];
            let other = &other[random.below(other.len())..];
            let replacement = match random.below(6) {
                0 => vec![random.below(256) as u8],
                1 => vec![random.below(Op::ALL.len()) as u8],
                2 => vec![Op::Reference as u8, random.below(12) as u8],
                3 => [vec![0xff; random.below(9)], vec![0x7f]].concat(),
                4 => other[..random.below(other.len())].to_vec(),
                _ => other[..other.len().min(3)].repeat(random.below(40)),
            };
            body.splice(start..end, replacement);
        }
        if let Ok(fasl) = Fasl::parse(&file(&[&body, &base.concat()])) {
            fasl_listing::entries(&fasl);
            if let Ok(core) = cold::lay_out(&[fasl]) {
                _ = dwarf::sections(&debug::functions(&HeapBytes(&core.heap)));
            }
        }
    });
}

fn check_image(path: &Path) {
    _ = corten_image::runtime_bytes(path);
    if let Ok(heap) = corten_image::read_heap(path) {
        debug::functions(&HeapBytes(&heap));
        core_listing::entries(HeapBytes(&heap)).for_each(drop);
    }
}

#[test]
fn mutated_images_are_used_or_refused() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("core");
    let statements = loadable_statements();
    let core = try_core(&[&statements[..statements.len() - 1].concat()]).unwrap();
    corten_image::write_core(&path, &core.heap, &[]).unwrap();
    let whole = fs::read(&path).unwrap();
    let placement = corten_image::locate(&fs::File::open(&path).unwrap()).unwrap();
    let heap = placement.offset as usize..placement.offset as usize + core.heap.len();
    let end = (placement.offset + placement.bytes) as usize;
    let used = heap.clone().step_by(8).filter(|&at| whole[at] != 0);
    let parts: [Vec<usize>; 3] = [
        (0..256).step_by(8).collect(),
        (end - Trailer::BYTES..end).step_by(8).collect(),
        used.collect(),
    ];
    fuzz(300, |random| {
        let mut bytes = whole.clone();
        for _ in 0..=random.below(3) {
            let part = &parts[random.below(parts.len())];
            let [at, other] = [(); 2].map(|()| part[random.below(part.len())]);
            match random.below(3) {
                0 => bytes[at + random.below(8)] = random.below(256) as u8,
                1 => bytes.copy_within(other..other + 8, at),
                _ => bytes[at..at + 8].copy_from_slice(&random.edge().to_le_bytes()),
            }
        }
        if random.below(8) > 0 {
            corten_image::seal(&mut bytes, end);
        } else if random.below(2) > 0 {
            bytes.truncate(random.below(whole.len()));
        }
        fs::write(&path, bytes).unwrap();
        check_image(&path);
    });
}
