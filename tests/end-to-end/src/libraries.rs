//! ASDF, the ports, other people's libraries, and the examples.

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::sandbox::{Run, Sandbox, Skipped};

crate::tests![
    a_missing_asdf_comes_with_a_remedy,
    asdf_is_compiled_once,
    another_asdf_gets_a_warning,
    uiop_is_ported,
    the_portability_libraries_are_ported,
    alexandria_passes_its_tests,
    cl_ppcre_passes_its_tests,
    fiveam_passes_its_tests,
    every_library_in_the_table_works,
    the_example_script_runs_by_itself,
    the_example_application_ships_as_one_file,
];

const SOURCES: &str = "/usr/share/common-lisp/source";
const ASDF: &str = "/usr/share/common-lisp/source/cl-asdf/build/asdf.lisp";
const VERSION: &str = "(require :asdf) (princ (asdf:asdf-version))";
/// The status of tests/libraries/run.lisp for a library that is not installed.
const NOT_INSTALLED: i32 = 77;
const LARGEST_EXECUTABLE: u64 = 20_000_000;

pub fn require_sources(names: &[&str]) -> Result<()> {
    for name in ["cl-asdf"].iter().chain(names) {
        let is_installed = Path::new(SOURCES).join(name).is_dir();
        ensure!(is_installed, Skipped(format!("{name} is not installed")));
    }
    Ok(())
}

fn a_missing_asdf_comes_with_a_remedy(sandbox: &Sandbox) -> Result<()> {
    let mut script = sandbox.script(VERSION)?;
    let run = script.env("XDG_DATA_DIRS", sandbox.path("")).run()?;
    run.fails()?.mentions(&["cl-asdf", "CORTEN_ASDF"])
}

fn asdf_is_compiled_once(sandbox: &Sandbox) -> Result<()> {
    require_sources(&[])?;
    let run = || {
        let quiet = |run: &crate::sandbox::Finished| run.stderr.is_empty();
        let run = sandbox.script(VERSION)?.run()?.check(quiet, "no warning")?;
        run.succeeds()?.mentions(&["3.3."])
    };
    run()?;
    let only_entry = |directory: &Path| -> Result<_> {
        let entries = fs::read_dir(directory)?.collect::<Result<Vec<_>, _>>()?;
        ensure!(entries.len() == 1, "the cache holds {entries:?}");
        Ok(entries[0].path())
    };
    let fasl = only_entry(&only_entry(&sandbox.path(".cache/corten"))?)?;
    let before = fs::metadata(&fasl)?;
    run()?;
    let is_kept = fs::metadata(&fasl)?.modified()? == before.modified()?;
    ensure!(is_kept, "ASDF was compiled again");
    fs::write(&fasl, "damaged")?;
    run()?;
    ensure!(
        fs::metadata(&fasl)?.len() == before.len(),
        "the cache was not mended"
    );
    Ok(())
}

fn another_asdf_gets_a_warning(sandbox: &Sandbox) -> Result<()> {
    require_sources(&[])?;
    let source = fs::read_to_string(ASDF)? + "(princ :altered)";
    sandbox.write("my asdf*.lisp", source)?;
    let mut script = sandbox.script(VERSION)?;
    let run = script.env("CORTEN_ASDF", "my asdf*.lisp").run()?;
    run.succeeds()?
        .mentions(&["port of ASDF was written for", "my asdf*.lisp", "ALTERED"])
}

fn run_test_file(sandbox: &Sandbox, name: &str) -> Result<()> {
    let mut corten = sandbox.corten(&["--script"]);
    corten.args(["tests/run.lisp", name].map(|file| sandbox.root.join(file)));
    let run = corten.run()?.succeeds()?;
    run.check(|run| !run.stderr.contains("port of"), "known versions")?;
    Ok(())
}

fn uiop_is_ported(sandbox: &Sandbox) -> Result<()> {
    require_sources(&[])?;
    run_test_file(sandbox, "tests/libraries/uiop.lisp")
}

fn the_portability_libraries_are_ported(sandbox: &Sandbox) -> Result<()> {
    require_sources(&[
        "closer-mop",
        "trivial-features",
        "trivial-garbage",
        "cl-trivial-gray-streams",
    ])?;
    run_test_file(sandbox, "tests/libraries/portability.lisp")
}

fn run_libraries(sandbox: &Sandbox, names: &[&str]) -> Result<()> {
    require_sources(&[])?;
    let mut corten = sandbox.corten(&["--script"]);
    corten.arg(sandbox.root.join("tests/libraries/run.lisp"));
    let run = corten.args(names).run_long()?;
    let is_installed = run.status.code() != Some(NOT_INSTALLED);
    ensure!(is_installed, Skipped(run.stderr.trim().into()));
    for line in run.stdout.lines().filter(|_| names.is_empty()) {
        if line.ends_with("is not installed") {
            println!("skipped {line}");
        }
        ensure!(!line.ends_with("FAILED"), "{line}");
    }
    run.succeeds()?;
    Ok(())
}

fn alexandria_passes_its_tests(sandbox: &Sandbox) -> Result<()> {
    run_libraries(sandbox, &["alexandria"])
}

fn cl_ppcre_passes_its_tests(sandbox: &Sandbox) -> Result<()> {
    run_libraries(sandbox, &["cl-ppcre"])
}

fn fiveam_passes_its_tests(sandbox: &Sandbox) -> Result<()> {
    run_libraries(sandbox, &["fiveam"])
}

fn every_library_in_the_table_works(sandbox: &Sandbox) -> Result<()> {
    sandbox.require_full()?;
    run_libraries(sandbox, &[])
}

fn the_example_script_runs_by_itself(sandbox: &Sandbox) -> Result<()> {
    sandbox.write("é [*].txt", "b a, B")?;
    let mut script = sandbox.command(sandbox.root.join("examples/word-count.lisp"));
    script.env("PATH", &sandbox.output).arg("é [*].txt");
    script.run()?.prints("     2 b\n     1 a\n")
}

fn the_example_application_ships_as_one_file(sandbox: &Sandbox) -> Result<()> {
    require_sources(&[])?;
    for name in ["build.lisp", "greet.asd", "greet.lisp"] {
        fs::copy(
            sandbox.root.join("examples/greet").join(name),
            sandbox.path(name),
        )?;
    }
    sandbox
        .corten(&["--script", "build.lisp"])
        .run()?
        .succeeds()?;
    fs::remove_dir_all(sandbox.path(".cache"))?;
    let bytes = fs::metadata(sandbox.path("greet"))?.len();
    ensure!(bytes <= LARGEST_EXECUTABLE, "it has {bytes} bytes");
    let greet = |arguments: &[&str]| {
        sandbox
            .command(sandbox.path("greet"))
            .env_clear()
            .args(arguments)
            .run()
    };
    greet(&["--core", "--shout", "a b"])?.prints("HELLO, --CORE AND A B!\n")?;
    greet(&["--help"])?.fails()?.mentions(&["greet [--shout]"])
}
