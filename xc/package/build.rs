//! Runs the whole bootstrap, and writes only under cargo's `OUT_DIR`.

use std::env;
use std::error::Error;
use std::path::PathBuf;
use std::process::Command;

fn main() -> Result<(), Box<dyn Error>> {
    let directory = |name| env::var_os(name).map(PathBuf::from).ok_or(name);
    let root = directory("CARGO_MANIFEST_DIR")?.join("../..");
    let scratch = directory("OUT_DIR")?;
    // No such file exists, so this always runs: the driver knows best what is out of date.
    println!("cargo::rerun-if-changed=always");
    let status = Command::new(root.join("make.sh"))
        .arg("--output")
        .arg(scratch.join("output"))
        .env("CARGO_TARGET_DIR", scratch.join("target"))
        .stdout(std::io::stderr())
        .status()
        .map_err(|error| format!("cannot run make.sh in {}: {error}", root.display()))?;
    match status.success() {
        true => Ok(()),
        false => Err("make.sh failed, for the reason above".into()),
    }
}
