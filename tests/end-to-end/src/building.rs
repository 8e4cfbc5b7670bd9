//! `make.sh`, always on a copy of the finished build.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::sandbox::{Run, Sandbox, require_program};

crate::tests![
    help_names_every_stage,
    a_bad_host_is_reported_with_the_remedy,
    a_stage_alone_says_what_it_lacks,
    the_sums_are_those_of_the_artifacts,
    only_what_changed_is_rebuilt,
    a_failure_names_its_place_and_is_not_trusted,
    corten_as_host_gives_the_same_bytes,
    sbcl_as_host_gives_the_same_bytes,
    every_installed_host_gives_the_same_executable,
];

const STAGES: [&str; 5] = ["host-1", "target-1", "host-2", "genesis", "target-2"];

fn copy(from: &Path, to: &Path) -> Result<()> {
    if from.is_dir() {
        fs::create_dir_all(to)?;
        for entry in fs::read_dir(from)? {
            let name = entry?.file_name();
            if name != "verify" {
                copy(&from.join(&name), &to.join(&name))?;
            }
        }
    } else {
        fs::copy(from, to).with_context(|| format!("cannot copy {}", from.display()))?;
    }
    Ok(())
}

/// `make.sh`, building into the sandbox.
fn make(sandbox: &Sandbox, arguments: &[&str]) -> Command {
    let mut command = Command::new(sandbox.root.join("make.sh"));
    command.arg("--output").arg(sandbox.path("output"));
    command.args(arguments);
    command
}

fn copy_build(sandbox: &Sandbox) -> Result<()> {
    copy(&sandbox.output, &sandbox.path("output"))
}

fn ensure_same(sandbox: &Sandbox, name: &str) -> Result<()> {
    let mut genesis = Command::new(sandbox.output.join("corten-genesis"));
    genesis.arg("compare").arg(sandbox.output.join(name));
    let run = genesis.arg(sandbox.path("output").join(name)).run()?;
    run.prints("")
}

fn help_names_every_stage(sandbox: &Sandbox) -> Result<()> {
    let help = make(sandbox, &["--help"]).run()?;
    help.succeeds()?.mentions(&STAGES)
}

fn a_bad_host_is_reported_with_the_remedy(sandbox: &Sandbox) -> Result<()> {
    for (host, remedy) in [
        ("no-such-lisp", "--host-command"),
        ("/bin/true", "not a working Corten"),
        ("scrambled:x", "must be a number"),
    ] {
        let run = make(sandbox, &["--host", host]).run()?;
        run.fails()?.mentions(&[host, remedy])?;
    }
    Ok(())
}

fn a_stage_alone_says_what_it_lacks(sandbox: &Sandbox) -> Result<()> {
    let run = make(sandbox, &["target-1"]).run()?;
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
    copy_build(sandbox)?;
    make(sandbox, &[]).run_long()?.succeeds()?;
    sandbox.write("output/cold.core", "damaged")?;
    let run = make(sandbox, &[]).run_long()?.succeeds()?;
    let lines = STAGES.map(|stage| match stage {
        "genesis" => format!("{stage:<10} done in"),
        _ => format!("{stage:<10} up to date"),
    });
    run.mentions(&lines.each_ref().map(String::as_str))?;
    ensure_same(sandbox, "cold.core")
}

fn a_failure_names_its_place_and_is_not_trusted(sandbox: &Sandbox) -> Result<()> {
    copy_build(sandbox)?;
    for name in ["src-lisp", "xc"] {
        copy(&sandbox.root.join(name), &sandbox.path(name))?;
    }
    let victim = "src-lisp/layout/tags.lisp";
    let source = fs::read_to_string(sandbox.path(victim))?;
    let planted = "#!-cross-compiler (defun planted () (let ((1 2)) 3))\n";
    sandbox.write(victim, format!("{source}{planted}"))?;

    // The driver is run as it stands, for make.sh would build another from the copy.
    let program = std::env::current_exe()?;
    let target = program.ancestors().nth(2).context("no target directory")?;
    let driver = |stage: &str| {
        let mut driver = Command::new(target.join("driver/corten-make"));
        driver.env("CORTEN_ROOT", sandbox.path(""));
        driver.args([stage, "--host", "self"]).run_long()?.fails()
    };
    let place = format!("{victim}:{}", source.lines().count() + 1);
    driver("host-2")?.mentions(&["host-2 failed", &place, "planted", "logs/host-2.log"])?;
    driver("genesis")?.mentions(&["./make.sh host-2"])?;
    let sums = sandbox.path("output/SHA256SUMS");
    ensure!(!sums.exists(), "the sums outlived a failure");
    Ok(())
}

fn host_gives_the_same_bytes(sandbox: &Sandbox, host: &str) -> Result<()> {
    copy_build(sandbox)?;
    for stage in ["host-1", "host-2", "genesis"] {
        let run = make(sandbox, &[stage, "--host", host]).run_long()?;
        run.succeeds()?;
    }
    ensure_same(sandbox, "generated/layout.rs")?;
    let order = fs::read_to_string(sandbox.output.join("fasl/order.txt"))?;
    for name in order.lines().chain(["order.txt"]) {
        ensure_same(sandbox, &format!("fasl/{name}"))?;
    }
    ensure_same(sandbox, "cold.core")
}

fn corten_as_host_gives_the_same_bytes(sandbox: &Sandbox) -> Result<()> {
    host_gives_the_same_bytes(sandbox, "self")
}

fn sbcl_as_host_gives_the_same_bytes(sandbox: &Sandbox) -> Result<()> {
    require_program("sbcl")?;
    host_gives_the_same_bytes(sandbox, "sbcl")
}

fn every_installed_host_gives_the_same_executable(sandbox: &Sandbox) -> Result<()> {
    sandbox.require_full()?;
    let run = make(sandbox, &["verify"]).run_long()?;
    run.succeeds()?.mentions(&["built the same bytes"])
}
