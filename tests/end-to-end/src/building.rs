//! `make.sh`, always on a copy of the finished build.

use std::fs;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::sandbox::{Run, Sandbox, require_program};

crate::tests![
    help_names_every_stage,
    a_bad_host_is_reported_with_the_remedy,
    a_stage_alone_says_what_it_lacks,
    the_sums_are_those_of_the_artifacts,
    only_what_changed_is_rebuilt,
    a_failure_names_its_place_and_is_not_trusted,
    a_warm_failure_names_its_place_and_keeps_the_last_executable,
];

const STAGES: [&str; 5] = ["host-1", "target-1", "host-2", "genesis", "target-2"];

fn help_names_every_stage(sandbox: &Sandbox) -> Result<()> {
    let help = sandbox.make(&["--help"]).run()?;
    help.succeeds()?.mentions(&STAGES)
}

fn a_bad_host_is_reported_with_the_remedy(sandbox: &Sandbox) -> Result<()> {
    for (option, host, remedy) in [
        ("--host", "no-such-lisp", "--host-command"),
        ("--host", "/bin/true", "not a working Corten"),
        ("--host", "scrambled:x", "must be a number"),
        ("--host-command", "cat", "did not evaluate a form"),
        ("--host-command", "exec yes", "did not exit"),
    ] {
        let run = sandbox.make(&[option, host]).run()?;
        run.fails()?.mentions(&[host, remedy])?;
    }
    Ok(())
}

fn a_stage_alone_says_what_it_lacks(sandbox: &Sandbox) -> Result<()> {
    let run = sandbox.make(&["target-1"]).run()?;
    run.fails()?.mentions(&["./make.sh host-1"])
}

fn the_sums_are_those_of_the_artifacts(sandbox: &Sandbox) -> Result<()> {
    require_program("sha256sum")?;
    let mut check = Command::new("sha256sum");
    check.current_dir(&sandbox.output).env("LC_ALL", "C");
    let run = check.args(["--check", "SHA256SUMS"]).run()?.succeeds()?;
    run.mentions(&[".fasl: OK", "cold.core: OK", "\ncorten: OK"])
}

fn only_what_changed_is_rebuilt(sandbox: &Sandbox) -> Result<()> {
    sandbox.copy_build()?;
    sandbox.make(&[]).run_long()?.succeeds()?;
    sandbox.write("output/cold.core", "damaged")?;
    let run = sandbox.make(&[]).run_long()?.succeeds()?;
    let lines = STAGES.map(|stage| match stage {
        "genesis" => format!("{stage:<10} done in"),
        _ => format!("{stage:<10} up to date"),
    });
    run.mentions(&lines.each_ref().map(String::as_str))?;
    sandbox.ensure_same_build(&sandbox.path("output"))
}

/// Copies the checkout and its build, and appends `form` to `victim`.  Returns the form's place.
fn plant(sandbox: &Sandbox, victim: &str, form: &str) -> Result<String> {
    sandbox.copy_sources()?;
    sandbox.copy_build()?;
    let source = fs::read_to_string(sandbox.path(victim))?;
    sandbox.write(victim, format!("{source}{form}\n"))?;
    Ok(format!("{victim}:{}", source.lines().count() + 1))
}

fn a_failure_names_its_place_and_is_not_trusted(sandbox: &Sandbox) -> Result<()> {
    let form = "#!-cross-compiler (defun planted () (let ((1 2)) 3))";
    let place = plant(sandbox, "src-lisp/layout/tags.lisp", form)?;
    let stage = |name| {
        sandbox
            .make_copy(&[name, "--host", "self"])?
            .run_long()?
            .fails()
    };
    stage("host-2")?.mentions(&["host-2 failed", &place, "planted", "logs/host-2.log"])?;
    stage("genesis")?.mentions(&["./make.sh host-2"])?;
    let sums = sandbox.path("output/SHA256SUMS");
    ensure!(!sums.exists(), "the sums outlived a failure");
    Ok(())
}

fn a_warm_failure_names_its_place_and_keeps_the_last_executable(sandbox: &Sandbox) -> Result<()> {
    let form = "(defun planted (unused) 3)";
    let place = plant(sandbox, "src-lisp/library/defpackage.lisp", form)?;
    let run = sandbox.make_copy(&["target-2"])?.run_long()?.fails()?;
    run.mentions(&["target-2 failed", &place, "planted"])?;
    sandbox.ensure_same_file("corten", &sandbox.path("output/corten"))
}
