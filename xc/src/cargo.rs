//! Builds the Rust programs of the bootstrap, with flags that keep their bytes reproducible.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use crate::digest::Digest;
use crate::log::Log;
use crate::tree::{self, Tree};

/// Apart from what plain `cargo build` uses, for differing flags would rebuild everything.
fn directory(tree: &Tree) -> PathBuf {
    tree.target.join("stages")
}

/// Of two prefixes that match, rustc takes the later.
fn rustflags(tree: &Tree) -> String {
    let cargo_home = env::var_os("CARGO_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(env::home_dir()?.join(".cargo")));
    let mut prefixes = vec![(tree.root.clone(), "."), (directory(tree), "target")];
    // The name of a registry's directory depends on the mirror.
    let registries = cargo_home.and_then(|home| home.join("registry/src").read_dir().ok());
    let mut registries: Vec<_> = registries.into_iter().flatten().flatten().collect();
    registries.sort_by_key(|entry| entry.path());
    prefixes.extend(registries.iter().map(|entry| (entry.path(), "crates")));
    let flags = prefixes
        .iter()
        .map(|(from, to)| format!("--remap-path-prefix={}={to}", from.display()));
    flags.collect::<Vec<_>>().join("\x1f")
}

/// Builds `program` and copies it into the output directory.
pub fn build(tree: &Tree, log: &mut Log, program: &str, layout: Option<&[u8]>) -> Result<()> {
    let directory = directory(tree);
    let _lock = tree::lock(&directory)?;
    let mut command = Command::new("cargo");
    command
        .current_dir(&tree.root)
        .args([
            "build",
            "--release",
            "--no-default-features",
            "--target-dir",
        ])
        .arg(&directory)
        .args(["--package", program, "--bin", program])
        .env("CARGO_ENCODED_RUSTFLAGS", rustflags(tree))
        .env("CARGO_INCREMENTAL", "0")
        .env("CARGO_TERM_COLOR", "never");
    for (name, _) in env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"CARGO_PROFILE_") {
            command.env_remove(name);
        }
    }
    if let Some(layout) = layout {
        // Cargo goes by names and times, so an equal layout from another host must change neither.
        let path = directory.join("layout.rs");
        if tree::read(&path).ok().as_deref() != Some(layout) {
            tree::write(&path, layout)?;
        }
        command.env("CORTEN_LAYOUT", path);
        // With the runtime selected too, genesis reuses their common crates as they were built.
        command.args(["--package", "corten-runtime"]);
    }
    log.run(command)?;
    let built = directory.join("release").join(program);
    tree::copy_executable(&built, &tree.output.join(program))
}

/// Adds all that the programs in the source `directories` are built from.
pub fn add_inputs(tree: &Tree, digest: &mut Digest, directories: &[&str]) -> Result<()> {
    let shell = Shell::new()?;
    shell.change_dir(&tree.root);
    let version = cmd!(shell, "rustc -vV").read();
    digest.bytes(version.context("cannot find the Rust toolchain")?);
    for name in ["Cargo.toml", "Cargo.lock", "xc/src"]
        .iter()
        .chain(directories)
    {
        digest.path(&tree.root.join(name))?;
    }
    Ok(())
}
