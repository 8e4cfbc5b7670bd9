//! Provides the layout's Rust source. The build driver has already had it written by the chosen
//! host and names the file. Under plain `cargo`, the Rust host writes it here.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    let output = PathBuf::from(env::var("OUT_DIR")?).join("layout.rs");
    println!("cargo::rerun-if-env-changed=CORTEN_LAYOUT");
    match env::var("CORTEN_LAYOUT") {
        Ok(source) => {
            println!("cargo::rerun-if-changed={source}");
            fs::copy(&source, output).map_err(|error| format!("cannot read {source}: {error}"))?;
            Ok(())
        }
        Err(_) => run_host(&output),
    }
}

fn run_host(_output: &Path) -> Result<(), Box<dyn Error>> {
    Err("set CORTEN_LAYOUT to the file that host-1 wrote, or enable the feature host-layout".into())
}
