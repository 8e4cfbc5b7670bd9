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
        // Tests and examples are read by Corten alone, and may show that it reads Unicode.
        let is_system = !path.starts_with("tests") && !path.starts_with("examples");
        for (number, line) in (1..).zip(fs::read_to_string(path)?.split('\n')) {
            let (file, columns) = (path.display(), line.chars().count());
            if is_system && !line.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
                faults.push(format!("{file}:{number}: not printable ASCII"));
            } else if columns > COLUMNS {
                faults.push(format!("{file}:{number}: {columns} columns"));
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
