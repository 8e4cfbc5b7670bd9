//! The three ways to take Corten out of its checkout: `install`, `dist` and `cargo install`.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::reproducing::in_odd_circumstances;
use crate::sandbox::{Run, Sandbox, require_program};

crate::tests![
    install_gives_a_program_and_its_manual,
    the_manual_has_every_option,
    archives_are_reproducible,
    the_source_archive_builds_the_same_bytes_anywhere,
    cargo_installs_a_corten_that_needs_no_checkout,
];

const NAME: &str = concat!("corten-", env!("CARGO_PKG_VERSION"));

fn ensure_works(sandbox: &Sandbox, corten: &Path) -> Result<()> {
    let source = "(defun main () (format t \"~D~%\" (expt 2 70)))
                  (sb-ext:save-lisp-and-die \"app\" :executable t :toplevel 'main)";
    sandbox.write("save.lisp", source)?;
    let mut lisp = sandbox.command(corten);
    lisp.env_clear().args(["--script", "save.lisp"]);
    lisp.run()?.succeeds()?;
    let run = sandbox.command(sandbox.path("app")).run()?;
    run.prints("1180591620717411303424\n")
}

fn install_gives_a_program_and_its_manual(sandbox: &Sandbox) -> Result<()> {
    sandbox.copy_build()?;
    let install = |prefix: &str| {
        let mut make = sandbox.make(&["install", "--prefix"]);
        make.arg(sandbox.path(prefix))
            .env_remove("DESTDIR")
            .run_long()
    };
    install("my place")?.succeeds()?;
    let page = sandbox.path("my place/share/man/man1/corten.1");
    ensure!(page.exists(), "there is no manual page");
    ensure_works(sandbox, &sandbox.path("my place/bin/corten"))?;
    let run = install("my place/bin/corten")?.fails()?;
    run.mentions(&["cannot install", "--prefix"])
}

fn the_manual_has_every_option(sandbox: &Sandbox) -> Result<()> {
    let page = fs::read_to_string(sandbox.root.join("docs/corten.1"))?.replace("\\-", "-");
    let help = sandbox.corten(&["--help"]).run()?.succeeds()?.stdout;
    let words = help
        .lines()
        .filter_map(|line| line.split_whitespace().next());
    for option in words.filter(|word| word.starts_with("--")) {
        ensure!(page.contains(option), "docs/corten.1 lacks {option}");
    }
    Ok(())
}

/// Runs `dist`, and unpacks both archives in the sandbox.
fn unpack_archives(sandbox: &Sandbox) -> Result<()> {
    require_program("tar")?;
    sandbox.copy_build()?;
    sandbox.make(&["dist"]).run_long()?.succeeds()?;
    for kind in ["", "-x86_64-linux"] {
        let mut tar = sandbox.command("tar");
        tar.arg("-xf")
            .arg(format!("output/dist/{NAME}{kind}.tar.gz"));
        tar.run()?.succeeds()?;
    }
    Ok(())
}

fn archives_are_reproducible(sandbox: &Sandbox) -> Result<()> {
    unpack_archives(sandbox)?;
    let corten = sandbox.path(&format!("{NAME}-x86_64-linux/bin/corten"));
    sandbox.ensure_same_file("corten", &corten)?;
    ensure_works(sandbox, &corten)?;

    // The unpacked sources have other times, and no .git.
    let sums = sandbox.path("output/dist/SHA256SUMS");
    let first = fs::read_to_string(&sums)?;
    let mut again = sandbox.make_copy(&["dist", "--output"])?;
    again.arg(sandbox.path("output"));
    again.env("CORTEN_ROOT", sandbox.path(NAME));
    again.run_long()?.succeeds()?;
    ensure!(first == fs::read_to_string(&sums)?, "the archives differ");
    Ok(())
}

/// This shares nothing with the real build: cargo starts afresh, in a directory with spaces.
fn the_source_archive_builds_the_same_bytes_anywhere(sandbox: &Sandbox) -> Result<()> {
    sandbox.require_full()?;
    unpack_archives(sandbox)?;
    // rustc's allocator deadlocks under faketime, so rustc alone sees the true clock.
    let rustc = sandbox.path("rustc");
    fs::write(&rustc, "#!/bin/sh\nunset LD_PRELOAD\nexec rustc \"$@\"\n")?;
    fs::set_permissions(&rustc, Permissions::from_mode(0o755))?;
    let mut make = in_odd_circumstances("./make.sh");
    make.env("RUSTC", rustc);
    make.current_dir(sandbox.path(NAME));
    make.env_remove("CARGO_TARGET_DIR").run_long()?.succeeds()?;
    sandbox.ensure_same_build(&sandbox.path(NAME).join("output"))
}

fn cargo_installs_a_corten_that_needs_no_checkout(sandbox: &Sandbox) -> Result<()> {
    sandbox.require_full()?;
    sandbox.copy_sources()?;
    let mut cargo = Command::new("cargo");
    cargo.args(["install", "--locked", "--path"]);
    cargo.arg(sandbox.path("xc/package"));
    cargo.arg("--root").arg(sandbox.path("installed"));
    cargo
        .env_remove("CARGO_TARGET_DIR")
        .run_long()?
        .succeeds()?;
    for name in ["xc", "src-lisp"] {
        fs::remove_dir_all(sandbox.path(name))?;
    }
    ensure_works(sandbox, &sandbox.path("installed/bin/corten"))
}
