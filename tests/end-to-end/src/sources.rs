//! The form of the Lisp sources.

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::sandbox::Sandbox;

crate::tests![lisp_sources_are_ascii_within_100_columns];

const COLUMNS: usize = 100;

fn find_faults(path: &Path, faults: &mut Vec<String>) -> Result<()> {
    if path.is_dir() {
        for entry in fs::read_dir(path)? {
            find_faults(&entry?.path(), faults)?;
        }
    } else if path.extension().is_some_and(|kind| kind == "lisp") {
        for (number, line) in (1..).zip(fs::read(path)?.split(|&byte| byte == b'\n')) {
            let place = || format!("{}:{number}", path.display());
            if !line.iter().all(|byte| (b' '..=b'~').contains(byte)) {
                faults.push(format!("{}: not printable ASCII", place()));
            } else if line.len() > COLUMNS {
                faults.push(format!("{}: {} columns", place(), line.len()));
            }
        }
    }
    Ok(())
}

fn lisp_sources_are_ascii_within_100_columns(_: &Sandbox) -> Result<()> {
    let mut faults = Vec::new();
    for directory in ["examples", "host", "src-lisp", "tests", "xc"] {
        find_faults(Path::new(directory), &mut faults)?;
    }
    faults.sort();
    ensure!(faults.is_empty(), "\n{}", faults.join("\n"));
    Ok(())
}
