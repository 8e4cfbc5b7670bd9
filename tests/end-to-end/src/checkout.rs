//! Copies of the checkout and of its build, for tests that change them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::sandbox::{Run, Sandbox};

/// No copy needs these, at any depth.
const LEFT_OUT: [&str; 5] = [".git", "dist", "output", "target", "verify"];

fn copy(from: &Path, to: &Path) -> Result<()> {
    if from.is_dir() {
        fs::create_dir_all(to)?;
        for entry in fs::read_dir(from)? {
            let name = entry?.file_name();
            if !LEFT_OUT.iter().any(|&other| name == other) {
                copy(&from.join(&name), &to.join(&name))?;
            }
        }
    } else {
        fs::copy(from, to).with_context(|| format!("cannot copy {}", from.display()))?;
    }
    Ok(())
}

/// Cargo's directory, which holds this program.
fn target() -> Result<PathBuf> {
    let program = std::env::current_exe()?;
    let directory = program.ancestors().nth(2);
    Ok(directory.context("no target directory")?.into())
}

impl Sandbox {
    /// The real checkout's `make.sh`, building into the sandbox.
    pub fn make(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(self.root.join("make.sh"));
        command.arg("--output").arg(self.path("output"));
        command.args(arguments);
        command
    }

    pub fn copy_build(&self) -> Result<()> {
        copy(&self.output, &self.path("output"))
    }

    /// Makes the sandbox a checkout, without `.git`.
    pub fn copy_sources(&self) -> Result<()> {
        copy(&self.root, &self.path(""))
    }

    /// The driver, at work on the sandbox's sources.  It finds the Rust programs already built.
    pub fn make_copy(&self, arguments: &[&str]) -> Result<Command> {
        let mut driver = Command::new(target()?.join("driver/corten-make"));
        driver.env("CORTEN_ROOT", self.path(""));
        driver.env("CARGO_TARGET_DIR", target()?).args(arguments);
        Ok(driver)
    }

    /// Replaces `old`, which must be there, in a file of the sandbox.
    pub fn edit(&self, name: &str, old: &str, new: &str) -> Result<()> {
        let text = fs::read_to_string(self.path(name))?;
        ensure!(text.contains(old), "{name} no longer holds {old}");
        self.write(name, text.replacen(old, new, 1))
    }

    /// Checks that `file` equals the real build's `name`, and decodes any difference.
    pub fn ensure_same_file(&self, name: &str, file: &Path) -> Result<()> {
        if fs::read(self.output.join(name))? == fs::read(file)? {
            return Ok(());
        }
        let mut genesis = Command::new(self.output.join("corten-genesis"));
        genesis.arg("compare").arg(self.output.join(name)).arg(file);
        genesis.run()?.prints("")
    }

    /// Checks that every artifact in `output` equals the real build's.
    pub fn ensure_same_build(&self, output: &Path) -> Result<()> {
        let sums = fs::read_to_string(self.output.join("SHA256SUMS"))?;
        for (_, name) in sums.lines().filter_map(|line| line.split_once("  ")) {
            self.ensure_same_file(name, &output.join(name))?;
        }
        self.ensure_same_file("SHA256SUMS", &output.join("SHA256SUMS"))
    }
}
