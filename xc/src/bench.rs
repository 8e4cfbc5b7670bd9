//! `./make.sh bench`: times each program of `tests/bench/` on Corten and on SBCL, in turn.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use crate::hosts::{BATCH_FLAGS, find_program, lisp_string, version_of};
use crate::log::Log;
use crate::tree::{Tree, files_under};

/// This one is no program, and does not count in the mean.
const START_UP: &str = "start-up";

pub struct Plan {
    peer: PathBuf,
    programs: Vec<String>,
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// The seconds that the harness reports, which it does only for a right result.
fn measure(tree: &Tree, log: &mut Log, lisp: &Path, program: &str) -> Result<f64> {
    let scratch = tempfile::tempdir()?;
    let fasl = lisp_string(&scratch.path().join("program.fasl"))?;
    let mut command = Command::new(lisp);
    command
        .current_dir(&tree.root)
        .args(BATCH_FLAGS)
        .args(["--load", "tests/bench/harness.lisp", "--eval"])
        .arg(format!(
            "(corten-bench:measure \"tests/bench/{program}.lisp\" {fasl})"
        ));
    let outcome = log.capture(command, "")?;
    let report = |line: &String| line.strip_prefix("microseconds ")?.parse::<f64>().ok();
    match outcome.lines.iter().find_map(report) {
        Some(microseconds) if outcome.status.success() => Ok(microseconds.max(1.0) / 1e6),
        _ => bail!(
            "{program} failed on {}: {}",
            lisp.display(),
            log.failure(&outcome)
        ),
    }
}

impl Plan {
    pub fn new(tree: &Tree, peer: &str, names: &[String]) -> Result<Plan> {
        let all: Vec<String> = files_under(&tree.root.join("tests/bench"))?
            .iter()
            .filter_map(|file| file.file_name()?.to_str()?.strip_suffix(".lisp"))
            .filter(|name| *name != "harness")
            .chain([START_UP])
            .map(String::from)
            .collect();
        for name in names {
            ensure!(
                all.contains(name),
                "there is no benchmark {name}. There are: {}",
                all.join(" ")
            );
        }
        Ok(Plan {
            peer: find_program(peer).with_context(|| {
                format!("cannot find {peer} to compare with. Install SBCL, or give --peer PATH.")
            })?,
            programs: if names.is_empty() { all } else { names.into() },
        })
    }

    pub fn run(&self, tree: &Tree) -> Result<()> {
        let mut log = Log::create(&tree.output, "bench")?;
        let (corten, peer) = (version_of(&tree.corten())?, version_of(&self.peer)?);
        println!("\n{corten} against {peer}, in seconds; each is the best of three runs\n");
        println!("program              corten     peer   ratio");
        let mut ratios = Vec::new();
        let programs: Vec<_> = self
            .programs
            .iter()
            .filter(|name| *name != START_UP)
            .collect();
        for program in &programs {
            let times = measure(tree, &mut log, &tree.corten(), program)
                .and_then(|ours| Ok((ours, measure(tree, &mut log, &self.peer, program)?)));
            match times {
                Ok((ours, theirs)) => {
                    let ratio = ours / theirs;
                    println!("{program:<18} {ours:>8.3} {theirs:>8.3} {ratio:>7.2}");
                    ratios.push(ratio);
                }
                Err(error) => println!("{error:#}"),
            }
        }
        let failures = programs.len() - ratios.len();
        ensure!(failures == 0, "{failures} of the benchmarks failed");
        if !ratios.is_empty() {
            println!("{:<36} {:>7.2}", "geometric mean", geometric_mean(&ratios));
        }
        if programs.len() < self.programs.len() {
            crate::start_up::report(&tree.corten(), &self.peer)?;
        }
        Ok(())
    }
}

#[test]
fn the_mean_is_geometric() {
    assert!((geometric_mean(&[0.5, 8.0]) - 2.0).abs() < 1e-12);
}
