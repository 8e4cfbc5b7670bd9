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

#[cfg(feature = "host-layout")]
fn run_host(output: &Path) -> Result<(), Box<dyn Error>> {
    use corten_host::Action;

    env::set_current_dir(Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("../.."))?;
    println!("cargo::rerun-if-changed=../../src-lisp/layout");
    let directory = output.with_file_name("stage");
    fs::create_dir_all(directory.join("generated"))?;
    let quoted = directory
        .to_string_lossy()
        .replace('\\', "\\\\")
        .replace('"', "\\\"");
    let stage =
        format!("(or (corten-xc:run-stage \"layout\" \"{quoted}\") (error \"No layout.\"))");
    if corten_host::run(
        &[Action::Load("xc/start.lisp".into()), Action::Eval(stage)],
        None,
    ) != 0
    {
        return Err("the Rust host could not write the layout".into());
    }
    Ok(fs::rename(directory.join("generated/layout.rs"), output)?)
}

#[cfg(not(feature = "host-layout"))]
fn run_host(_output: &Path) -> Result<(), Box<dyn Error>> {
    Err("set CORTEN_LAYOUT to the file that host-1 wrote, or enable the feature host-layout".into())
}
