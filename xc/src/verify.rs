//! `./make.sh verify`: builds with each host in a directory of its own, and compares the bytes.
//!
//! Each build is a driver of its own, and as many run at once as there are cores.  Every host runs
//! every stage.  They share only cargo's work, and only where their layouts are equal.

use std::fs;
use std::io::{BufRead, BufReader};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::digest::sha256;
use crate::hosts::{Host, KNOWN, find_program};
use crate::stages::artifacts;
use crate::tree::{self, Tree};

/// One host's build.
struct Trial {
    name: String,
    /// The driver's options that choose the host.
    options: [String; 2],
    version: String,
    tree: Tree,
    seconds: f64,
    finished: bool,
}

fn installed_hosts() -> Vec<String> {
    let others = KNOWN.iter().map(|known| known.name);
    let others = others.filter(|name| find_program(name).is_some());
    let names = ["rust", "self"].into_iter().chain(others);
    names.map(String::from).collect()
}

impl Trial {
    fn new(tree: &Tree, number: usize, name: &str, host: &Host) -> Result<Trial> {
        let short_name = name.rsplit('/').next().unwrap_or(name);
        let label = short_name.replace(':', "-");
        let options = match host {
            Host::Command { command, .. } => ["--host-command".into(), command.clone()],
            Host::Corten(program) => ["--host".into(), program.display().to_string()],
            _ => ["--host".into(), name.into()],
        };
        Ok(Trial {
            // Two paths may end alike.
            name: match name.contains('/') {
                true => format!("{number}-{label}"),
                false => name.into(),
            },
            options,
            version: host.version()?,
            tree: Tree {
                output: tree.output.join(format!("verify/{number}-{label}")),
                ..tree.clone()
            },
            seconds: 0.0,
            finished: false,
        })
    }

    fn build(&mut self) -> Result<()> {
        let start = Instant::now();
        let mut driver = Command::new(std::env::current_exe()?)
            .args(&self.options)
            .arg("--output")
            .arg(&self.tree.output)
            .stdout(Stdio::piped())
            .spawn()
            .context("cannot start another driver")?;
        let output = driver.stdout.take().context("the driver has no output")?;
        for line in BufReader::new(output).lines() {
            println!("{:<14} {}", self.name, line?);
        }
        self.finished = driver.wait()?.success();
        self.seconds = start.elapsed().as_secs_f64();
        Ok(())
    }
}

/// The slow hosts come last in `trials`, so they start first.
fn build_all(trials: &mut [Trial]) -> Result<()> {
    let queue = Mutex::new(trials.iter_mut().rev());
    let next = || queue.lock().expect("no worker panics with the lock").next();
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    std::thread::scope(|scope| {
        let work = || std::iter::from_fn(next).try_for_each(Trial::build);
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        (workers.into_iter()).try_for_each(|worker| worker.join().expect("a worker panicked"))
    })
}

/// What a build that failed never wrote is no difference: the failure has been reported.
fn first_difference(outputs: [&Path; 2], both_finished: bool) -> Result<Option<PathBuf>> {
    let mut names = artifacts(outputs[0])?
        .into_iter()
        .chain(artifacts(outputs[1])?);
    Ok(names.find(
        |name| match outputs.map(|output| tree::read(&output.join(name)).ok()) {
            [Some(left), Some(right)] => left != right,
            _ => both_finished,
        },
    ))
}

/// The place that a line of genesis's report ends with, and the first lines of the form there.
fn source_form(root: &Path, report_line: &str) -> Option<String> {
    let (_, place) = report_line.rsplit_once(", from ")?;
    let (file, number) = place.rsplit_once(':')?;
    let text = fs::read_to_string(root.join(file)).ok()?;
    let mut lines = text
        .lines()
        .skip(number.parse::<usize>().ok()?.checked_sub(1)?);
    let first = lines.next()?;
    let rest = lines.take_while(|line| line.starts_with(' ')).take(5);
    let rest: String = rest.map(|line| format!("    {line}\n")).collect();
    Some(format!("The source form, at {place}:\n    {first}\n{rest}"))
}

fn explain(reference: &Trial, other: &Trial, name: &Path) -> Result<()> {
    let (left, right) = (&reference.name, &other.name);
    println!("\n{left} and {right} first differ in {}", name.display());
    let tree = &reference.tree;
    let files = [reference, other].map(|trial| trial.tree.output.join(name));
    let decoded = Command::new(tree.genesis())
        .current_dir(&tree.root)
        .arg("compare")
        .args(files.iter().map(|file| tree.short(file)))
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run genesis")?;
    let report = String::from_utf8_lossy(&decoded.stdout);
    let form = report
        .lines()
        .find_map(|line| source_form(&tree.root, line));
    print!("{}{report}", form.unwrap_or_default());
    Ok(())
}

fn print_table(trials: &[Trial]) -> Result<()> {
    println!(
        "\n{:<14} {:<30} {:>7}  SHA-256 of corten",
        "host", "version", "time"
    );
    for trial in trials {
        let sum = match trial.finished {
            true => sha256(&trial.tree.corten())?,
            false => "(the build failed)".into(),
        };
        let (name, version, seconds) = (&trial.name, &trial.version, trial.seconds);
        println!("{name:<14} {version:<30.30} {seconds:>5.0} s  {sum}");
    }
    Ok(())
}

/// Compares the hosts in `names`, and then `command` if there is one, with the first.
pub fn run(tree: &Tree, names: &[String], command: Option<&String>) -> Result<bool> {
    let names = match names {
        [] => installed_hosts(),
        _ => names.to_vec(),
    };
    let count = names.len() + usize::from(command.is_some());
    ensure!(
        count > 1,
        "verify needs two hosts or more, as in: verify rust sbcl"
    );

    // With no earlier build, `self` is the Corten that the first host builds.
    let mut trials: Vec<Trial> = Vec::new();
    let mut self_comes_later = None;
    for (index, name) in names.iter().enumerate() {
        let host = match Host::find(name, tree) {
            Err(_) if name == "self" && index > 0 => {
                self_comes_later = Some(index);
                Host::Rust(None)
            }
            found => found?,
        };
        trials.push(Trial::new(tree, index + 1, name, &host)?);
    }
    if let Some(command) = command {
        trials.push(Trial::new(
            tree,
            count,
            "command",
            &Host::from_command(command)?,
        )?);
    }

    let _lock = tree::lock(&tree.output)?;
    tree::remove(&tree.output.join("verify"))?;
    if let Some(index) = self_comes_later {
        trials[0].build()?;
        ensure!(trials[0].finished, "the build with {} failed", names[0]);
        trials[index] = Trial::new(
            tree,
            index + 1,
            "self",
            &Host::Corten(trials[0].tree.corten()),
        )?;
    }
    build_all(&mut trials[usize::from(self_comes_later.is_some())..])?;

    print_table(&trials)?;
    let reference = &trials[0];
    let mut agree = trials.iter().all(|trial| trial.finished);
    for other in &trials[1..] {
        let outputs = [reference, other].map(|trial| trial.tree.output.as_path());
        if let Some(name) = first_difference(outputs, reference.finished && other.finished)? {
            agree = false;
            explain(reference, other, &name)?;
        }
    }
    if agree {
        println!("\nAll {count} hosts built the same bytes.");
    }
    Ok(agree)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_difference_is_the_first_in_the_build_order() {
        let outputs = ["1", "2"].map(|contents| {
            let output = tempfile::tempdir().unwrap();
            let write = |name, text: &str| tree::write(&output.path().join(name), text.as_bytes());
            write("fasl/order.txt", "same.fasl\nz.fasl\na.fasl\n").unwrap();
            write("fasl/same.fasl", "").unwrap();
            for name in ["fasl/a.fasl", "fasl/z.fasl", "cold.core"] {
                write(name, contents).unwrap();
            }
            output
        });
        let [left, right] = [outputs[0].path(), outputs[1].path()];
        let first = |sides, finished| first_difference(sides, finished).unwrap();
        assert_eq!(first([left, right], true), Some("fasl/z.fasl".into()));
        assert_eq!(first([left, left], true), None);

        fs::remove_file(right.join("fasl/same.fasl")).unwrap();
        assert_eq!(first([left, right], true), Some("fasl/same.fasl".into()));
        assert_eq!(first([left, right], false), Some("fasl/z.fasl".into()));
    }

    #[test]
    fn a_report_leads_to_its_form() {
        let root = tempfile::tempdir().unwrap();
        fs::write(root.path().join("a.lisp"), "(one)\n(two\n  2)\n(three)\n").unwrap();
        let form = source_form(root.path(), "x.fasl: byte 9: call, from a.lisp:2");
        let expected = "The source form, at a.lisp:2:\n    (two\n      2)\n";
        assert_eq!(form.as_deref(), Some(expected));
    }
}
