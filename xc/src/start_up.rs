//! The benchmark of starting: what `--script` costs on a file of one line.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

const RUNS: usize = 200;
const GREETING: &str = r#"(write-line "Hello")"#;
/// The kernel's figure for a child would count the memory of the process that started it.
const STATUS: &str = r#"(with-open-file (s "/proc/self/status") (loop (write-line (or (read-line s nil) (return)))))"#;

fn run_script(lisp: &Path, script: &Path) -> Result<String> {
    let output = Command::new(lisp).arg("--script").arg(script).output()?;
    ensure!(
        output.status.success(),
        "{} failed on a script",
        lisp.display()
    );
    Ok(String::from_utf8(output.stdout)?)
}

fn peak_megabytes(status: &str) -> Option<f64> {
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim().strip_suffix(" kB")?.parse::<f64>().ok()? / 1024.0)
}

/// The best time in milliseconds, and the peak resident memory in megabytes.
fn measure(lisp: &Path) -> Result<[f64; 2]> {
    let directory = tempfile::tempdir()?;
    let script = directory.path().join("script.lisp");
    fs::write(&script, GREETING)?;
    let mut best = f64::INFINITY;
    for _ in 0..RUNS {
        let start = Instant::now();
        ensure!(
            run_script(lisp, &script)? == "Hello\n",
            "the script's output is wrong"
        );
        best = best.min(start.elapsed().as_secs_f64() * 1e3);
    }
    fs::write(&script, STATUS)?;
    let peak = peak_megabytes(&run_script(lisp, &script)?);
    Ok([best, peak.context("the kernel reports no peak of memory")?])
}

pub fn report(corten: &Path, peer: &Path) -> Result<()> {
    let figures = measure(corten)?.into_iter().zip(measure(peer)?);
    println!();
    for (label, (ours, theirs)) in ["start-up, ms", "start-up, MB"].into_iter().zip(figures) {
        println!(
            "{label:<18} {ours:>8.3} {theirs:>8.3} {:>7.2}",
            ours / theirs
        );
    }
    Ok(())
}

#[test]
fn the_peak_is_found() {
    assert_eq!(
        peak_megabytes("VmPeak:\t9 kB\nVmHWM:\t  2048 kB\n"),
        Some(2.0)
    );
}
