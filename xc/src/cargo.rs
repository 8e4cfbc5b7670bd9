//! Builds the Rust programs of the bootstrap, with flags that keep their bytes reproducible.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use crate::digest::Digest;
use crate::log::Log;
use crate::tree::{self, Tree};

/// Each package that goes into a program, and the places of its sources.
const PACKAGES: [(&str, &[&str]); 5] = [
    ("corten-host", &["host/src", "host/prelude"]),
    ("corten-layout", &["runtime/layout"]),
    ("corten-image", &["runtime/image"]),
    ("corten-runtime", &["runtime/src", "runtime/build.rs"]),
    ("corten-genesis", &["genesis/src"]),
];

/// The starts of the names of variables that would change what rustc or the linker writes.
const UNWANTED_VARIABLES: [&str; 8] = [
    "CARGO_BUILD_TARGET",
    "CARGO_PROFILE_",
    "CARGO_TARGET_",
    "CORTEN_LAYOUT",
    "LD_RUN_PATH",
    "RUSTC_BOOTSTRAP",
    "RUSTC_WORKSPACE_WRAPPER",
    "RUSTFLAGS",
];

/// Apart from what plain `cargo build` uses, for differing flags would rebuild everything.
fn directory(tree: &Tree) -> PathBuf {
    tree.target.join("stages")
}

fn ask_rustc(tree: &Tree, question: &str) -> Result<String> {
    let shell = Shell::new()?;
    shell.change_dir(&tree.root);
    let rustc = env::var_os("RUSTC").unwrap_or("rustc".into());
    let answer = cmd!(shell, "{rustc} {question}").read();
    answer.context("cannot find the Rust toolchain")
}

/// Of two prefixes that match, rustc takes the later.
fn rustflags(tree: &Tree) -> Result<String> {
    let mut prefixes = vec![(tree.root.clone(), "."), (directory(tree), "target")];

    // The name of a registry's directory depends on the mirror.
    let cargo_home = env::var_os("CARGO_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(env::home_dir()?.join(".cargo")));
    let registries = cargo_home.and_then(|home| home.join("registry/src").read_dir().ok());
    let mut registries: Vec<_> = registries.into_iter().flatten().flatten().collect();
    registries.sort_by_key(|entry| entry.path());
    prefixes.extend(registries.iter().map(|entry| (entry.path(), "crates")));

    // If the standard library's sources are installed, rustc names them by their place.
    let library = Path::new(&ask_rustc(tree, "--print=sysroot")?).join("lib/rustlib/src/rust");
    let version = ask_rustc(tree, "-vV")?;
    let mut lines = version.lines();
    let commit = lines.find_map(|line| line.strip_prefix("commit-hash: "));
    let usual_name = format!("/rustc/{}", commit.unwrap_or("unknown"));
    if library.exists() {
        prefixes.push((library, &usual_name));
    }

    let flags = prefixes
        .iter()
        .map(|(from, to)| format!("--remap-path-prefix={}={to}", from.display()));
    Ok(flags.collect::<Vec<_>>().join("\x1f"))
}

/// Writes `path` unless it holds `contents` already.  Returns whether it did.
fn update(path: &Path, contents: &[u8]) -> Result<bool> {
    let differs = tree::read(path).ok().as_deref() != Some(contents);
    if differs {
        tree::write(path, contents)?;
    }
    Ok(differs)
}

/// Cargo goes by times, so it would miss a source that was replaced by an older one.
fn forget_changed_packages(tree: &Tree) -> Result<()> {
    let directory = directory(tree);
    for (package, places) in PACKAGES {
        let mut digest = Digest::default();
        for place in places {
            digest.path(&tree.root.join(place))?;
        }
        let record = directory.join("sources").join(package);
        if update(&record, digest.finish().as_bytes())? {
            let fingerprints = directory.join("release/.fingerprint").read_dir();
            for entry in fingerprints.into_iter().flatten().flatten() {
                if entry.file_name().to_string_lossy().starts_with(package) {
                    tree::remove(&entry.path())?;
                }
            }
        }
    }
    Ok(())
}

fn command(tree: &Tree, program: &str, layout: Option<&[u8]>) -> Result<Command> {
    let mut command = Command::new("cargo");
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if UNWANTED_VARIABLES
            .iter()
            .any(|start| text.starts_with(start))
        {
            command.env_remove(name);
        }
    }
    command
        .current_dir(&tree.root)
        .args(["build", "--release", "--no-default-features"])
        .arg("--target-dir")
        .arg(directory(tree))
        .args(["--package", program, "--bin", program])
        .env("CARGO_ENCODED_RUSTFLAGS", rustflags(tree)?)
        .env("CARGO_INCREMENTAL", "0")
        .env("CARGO_TERM_COLOR", "never");
    if let Some(layout) = layout {
        // An equal layout from another host must change neither the file's name nor its time.
        let path = directory(tree).join("layout.rs");
        update(&path, layout)?;
        command.env("CORTEN_LAYOUT", path);
        // With the runtime selected too, genesis reuses their common crates as they were built.
        command.args(["--package", "corten-runtime"]);
    }
    Ok(command)
}

/// Builds `program` and copies it into the output directory.  `inputs` is the hash of all that it
/// is made from, the layout included.  Builds with the same hash share one program.
pub fn build(
    tree: &Tree,
    log: &mut Log,
    program: &str,
    layout: Option<&[u8]>,
    inputs: &str,
) -> Result<()> {
    let directory = directory(tree);
    let _lock = tree::lock(&directory)?;
    let kept = directory.join("programs").join(program);
    if !kept.join(inputs).exists() {
        forget_changed_packages(tree)?;
        log.run(command(tree, program, layout)?)?;
        tree::remove(&kept)?;
        tree::copy_executable(&directory.join("release").join(program), &kept.join(inputs))?;
    }
    tree::copy_executable(&kept.join(inputs), &tree.output.join(program))
}

/// Adds all that the programs in the source `directories` are built from.
pub fn add_inputs(tree: &Tree, digest: &mut Digest, directories: &[&str]) -> Result<()> {
    digest.bytes(ask_rustc(tree, "-vV")?);
    for name in ["Cargo.toml", "Cargo.lock", "xc/src"]
        .iter()
        .chain(directories)
    {
        digest.path(&tree.root.join(name))?;
    }
    Ok(())
}
