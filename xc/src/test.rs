//! `./make.sh test`: runs each suite, and adds up what they report.

use std::fmt;
use std::process::Command;
use std::time::Instant;

use anyhow::Result;

use crate::log::Log;
use crate::tree::Tree;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Tally {
    passed: u64,
    failed: u64,
    skipped: u64,
}

impl Tally {
    fn add(&mut self, other: Tally) {
        self.passed += other.passed;
        self.failed += other.failed;
        self.skipped += other.skipped;
    }

    /// Reads a summary, in cargo's form or in ours: `3 passed, 1 failed, 2 skipped`.
    fn parse(line: &str) -> Option<Tally> {
        let words: Vec<_> = line
            .split([' ', ',', ';', '.'])
            .filter(|word| !word.is_empty())
            .collect();
        let count = |label: &str| {
            let pair = words.windows(2).find(|pair| pair[1] == label)?;
            pair[0].parse().ok()
        };
        Some(Tally {
            passed: count("passed")?,
            failed: count("failed")?,
            skipped: count("skipped").or(count("ignored")).unwrap_or(0),
        })
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (passed, failed, skipped) = (self.passed, self.failed, self.skipped);
        write!(out, "{passed} passed, {failed} failed, {skipped} skipped")
    }
}

/// A suite that dies, or that reports nothing, counts as one more failure.
fn run_suite(tree: &Tree, name: &str, mut command: Command) -> Result<Tally> {
    let start = Instant::now();
    let mut log = Log::create(&tree.output, name)?;
    command.current_dir(&tree.root);
    let is_cargo_test = command.get_args().next().is_some_and(|word| word == "test");
    let outcome = log.capture(command, "")?;
    let mut tally = Tally::default();
    let mut summaries = outcome.lines.iter().filter_map(|line| Tally::parse(line));
    if is_cargo_test {
        summaries.for_each(|summary| tally.add(summary));
    } else {
        tally = summaries.next_back().unwrap_or_default();
    }
    if tally.failed == 0 && (!outcome.status.success() || tally.passed == 0) {
        tally.failed = 1;
    }
    for line in &outcome.lines {
        if line.starts_with("skipped ") {
            println!("{line}");
        }
    }
    if tally.failed > 0 {
        println!("{name} failed: {}", log.failure(&outcome));
    }
    let seconds = start.elapsed().as_secs_f64();
    println!("{name:<10} {tally} in {seconds:.1} s");
    Ok(tally)
}

pub fn run(tree: &Tree, full: bool) -> Result<bool> {
    let mut rust = Command::new("cargo");
    rust.args(["test", "--workspace", "--no-fail-fast", "--target-dir"])
        .arg(&tree.target)
        .env("CORTEN_LAYOUT", tree.output.join("generated/layout.rs"));

    let mut lisp = Command::new(tree.corten());
    lisp.args(["--script", "tests/run.lisp"]);

    let mut end_to_end = Command::new("cargo");
    end_to_end
        .args(["run", "--package", "corten-end-to-end", "--target-dir"])
        .arg(&tree.target)
        .arg("--")
        .arg(&tree.output)
        .args(full.then_some("--full"));

    let mut total = Tally::default();
    for (name, suite) in [("rust", rust), ("lisp", lisp), ("end-to-end", end_to_end)] {
        total.add(run_suite(tree, name, suite)?);
    }
    println!("{total}");
    Ok(total.failed == 0)
}

#[test]
fn reads_both_forms_of_summary() {
    let expected = Some(Tally {
        passed: 12,
        failed: 1,
        skipped: 3,
    });
    let cargo = "test result: FAILED. 12 passed; 1 failed; 3 ignored; 0 measured";
    assert_eq!(Tally::parse(cargo), expected);
    assert_eq!(Tally::parse("12 passed, 1 failed, 3 skipped"), expected);
    assert_eq!(Tally::parse("the value passed to CAR failed"), None);
}
