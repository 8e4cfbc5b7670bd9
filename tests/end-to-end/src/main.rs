//! Tests of a finished build, from outside: `corten-end-to-end OUTPUT [--full] [NAME...]`.
//!
//! This is a program and not a set of `#[test]`s, since it needs the build to exist and since a
//! test must be able to say that it was skipped.  `./make.sh test` runs it, in the checkout.

mod building;
mod checkout;
mod cold_core;
mod command_line;
mod fasls;
mod faults;
mod foreign;
mod installing;
mod leaks;
mod libraries;
mod native_tools;
mod prompt;
mod reproducing;
mod runtime;
mod sandbox;
mod sources;
mod survival;
mod threads;

use std::path::{Path, absolute};
use std::process::ExitCode;

use anyhow::{Context, Result};

use sandbox::{Sandbox, Skipped};

pub type Test = (&'static str, fn(&Sandbox) -> Result<()>);

/// Defines `TESTS`, the table of a module's tests.
#[macro_export]
macro_rules! tests {
    ($($name:ident),* $(,)?) => {
        pub const TESTS: &[$crate::Test] = &[$((stringify!($name), $name)),*];
    };
}

fn main() -> Result<ExitCode> {
    let mut arguments = std::env::args().skip(1);
    let usage = "usage: corten-end-to-end OUTPUT [--full] [NAME...]";
    let output = absolute(Path::new(&arguments.next().context(usage)?))?;
    let (full, names): (Vec<_>, Vec<_>) = arguments.partition(|word| word == "--full");
    let suites = [
        command_line::TESTS,
        prompt::TESTS,
        libraries::TESTS,
        fasls::TESTS,
        faults::TESTS,
        runtime::TESTS,
        threads::TESTS,
        survival::TESTS,
        native_tools::TESTS,
        foreign::TESTS,
        cold_core::TESTS,
        building::TESTS,
        leaks::TESTS,
        reproducing::TESTS,
        installing::TESTS,
        sources::TESTS,
    ];
    let mut tests = suites.concat();
    tests.retain(|(name, _)| names.is_empty() || names.iter().any(|part| name.contains(part)));
    let (mut passed, mut failed, mut skipped) = (0, 0, 0);
    for (number, (name, test)) in (1..).zip(&tests) {
        println!("; [{number}/{}] {name}", tests.len());
        match test(&Sandbox::new(&output, !full.is_empty())?) {
            Ok(()) => passed += 1,
            Err(reason) if reason.is::<Skipped>() => {
                println!("skipped {name}: {reason}");
                skipped += 1;
            }
            Err(error) => {
                println!("FAILED {name}: {error:#}");
                failed += 1;
            }
        }
    }
    println!("{passed} passed, {failed} failed, {skipped} skipped");
    Ok(ExitCode::from(u8::from(failed > 0)))
}
