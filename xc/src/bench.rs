//! `./make.sh bench`: times the programs of `tests/bench/` on Corten and on a peer, in turns.
//! A measuring process prints `microseconds NAME TIME` for each thing that it has timed.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};
use clap::ArgMatches;

use crate::chart::{Group, Row, draw};
use crate::hosts::{BATCH_FLAGS, find_program, lisp_string, version_of};
use crate::log::Log;
use crate::tree::{Tree, files_under};

/// The programs that `kernels.rs` has too.
const KERNELS: [&str; 5] = ["mandelbrot", "matrices", "n-body", "sieve", "words"];
const GROUPS: [&str; 4] = ["programs", "kernels", "libraries", "start-up"];

pub struct Plan {
    peer: PathBuf,
    rounds: u32,
    programs: Vec<String>,
    kernels: bool,
    libraries: bool,
    start_up: bool,
    chart: Option<PathBuf>,
}

/// One of the two Lisps, with the directory in which it keeps FASLs between rounds.
struct Side<'a> {
    root: &'a Path,
    lisp: PathBuf,
    scratch: tempfile::TempDir,
}

impl Side<'_> {
    /// Evaluates `form` after loading the harness and `files`.
    fn command(&self, files: &[&str], form: &str) -> Result<Command> {
        let scratch = lisp_string(&self.scratch.path().join(""))?;
        let mut command = Command::new(&self.lisp);
        command.current_dir(self.root).args(BATCH_FLAGS);
        for file in ["harness"].iter().chain(files) {
            command.args(["--load", &format!("tests/bench/{file}.lisp")]);
        }
        let setup = format!("(setq corten-bench:*scratch* (pathname {scratch}))");
        command.args(["--eval", &setup, "--eval", form]);
        Ok(command)
    }

    fn program(&self, name: &str) -> Result<Command> {
        let form = format!("(corten-bench:measure-program \"tests/bench/programs/{name}.lisp\")");
        self.command(&[], &form)
    }
}

/// Keeps the least time of each name in `best`, in the order in which the names first come.
fn note_times(lines: &[String], best: &mut Vec<(String, f64)>) {
    for line in lines {
        let report = line.strip_prefix("microseconds ");
        let Some((name, Ok(time))) = report
            .and_then(|report| report.split_once(' '))
            .map(|(name, time)| (name, time.parse::<f64>()))
        else {
            continue;
        };
        let seconds = time.max(1.0) / 1e6;
        match best.iter_mut().find(|(known, _)| known == name) {
            Some((_, least)) => *least = least.min(seconds),
            None => best.push((name.into(), seconds)),
        }
    }
}

struct Session {
    log: Log,
    rounds: u32,
    groups: Vec<Group>,
    missing: Vec<String>,
    failures: usize,
}

impl Session {
    fn begin(&mut self, title: String) {
        println!("\n{title}\n\n{:<26} corten     peer   ratio", "");
        let rows = Vec::new();
        self.groups.push(Group { title, rows });
    }

    /// Runs the command of side 0, which is Corten, and of side 1 by turns.
    fn rows(&mut self, command: impl Fn(usize) -> Result<Command>) -> Result<Vec<Row>> {
        let mut best = [Vec::new(), Vec::new()];
        for side in (0..self.rounds).flat_map(|_| [0, 1]) {
            let command = command(side)?;
            let program = PathBuf::from(command.get_program());
            let outcome = self.log.capture(command, "")?;
            if !outcome.status.success() {
                bail!("{}: {}", program.display(), self.log.failure(&outcome));
            }
            note_times(&outcome.lines, &mut best[side]);
            let missing = outcome.lines.iter();
            let missing = missing.filter_map(|line| line.strip_prefix("missing "));
            self.missing.extend(missing.map(String::from));
        }
        let [ours, theirs] = best;
        let names = |times: &[(String, f64)]| Vec::from_iter(times.iter().map(|t| t.0.clone()));
        let (our_names, their_names) = (names(&ours), names(&theirs));
        ensure!(
            our_names == their_names,
            "Corten timed {our_names:?}, but the peer timed {their_names:?}"
        );
        let row = |((name, ours), (_, theirs))| Row { name, ours, theirs };
        Ok(ours.into_iter().zip(theirs).map(row).collect())
    }

    fn compare(&mut self, command: impl Fn(usize) -> Result<Command>) {
        match (self.rows(command), self.groups.last_mut()) {
            (Ok(rows), Some(group)) => {
                for row in rows {
                    let (name, ours, theirs) = (&row.name, row.ours, row.theirs);
                    println!("{name:<24} {ours:>8.3} {theirs:>8.3} {:>7.2}", row.ratio());
                    group.rows.push(row);
                }
            }
            (Ok(_), None) => unreachable!("no group has begun"),
            (Err(error), _) => {
                println!("{error:#}");
                self.failures += 1;
            }
        }
    }

    fn end(&mut self) {
        match self.groups.last() {
            Some(group) if !group.rows.is_empty() => println!("{}", group.summary()),
            _ => drop(self.groups.pop()),
        }
    }
}

impl Plan {
    pub fn new(tree: &Tree, options: &ArgMatches) -> Result<Plan> {
        let all: Vec<String> = files_under(&tree.root.join("tests/bench/programs"))?
            .iter()
            .filter_map(|file| file.file_name()?.to_str()?.strip_suffix(".lisp"))
            .map(String::from)
            .collect();
        let names = Vec::from_iter(options.get_many::<String>("NAME").into_iter().flatten());
        for name in &names {
            ensure!(
                all.contains(name) || GROUPS.contains(&name.as_str()),
                "there is no benchmark {name}. There are: {}; and the groups {}",
                all.join(" "),
                GROUPS.join(" ")
            );
        }
        let named = |word: &str| names.iter().any(|name| *name == word);
        let wanted = |group: &str| names.is_empty() || named(group);
        let peer = options.get_one::<String>("peer").context("no peer")?;
        Ok(Plan {
            peer: find_program(peer).with_context(|| {
                format!("cannot find {peer} to compare with. Install SBCL, or give --peer PATH.")
            })?,
            rounds: *options.get_one("rounds").context("no rounds")?,
            programs: Vec::from_iter(all.into_iter().filter(|p| wanted("programs") || named(p))),
            kernels: wanted("kernels"),
            libraries: wanted("libraries"),
            start_up: wanted("start-up"),
            chart: options.get_one::<String>("chart").map(PathBuf::from),
        })
    }

    fn run_kernels(session: &mut Session, corten: &Side) -> Result<()> {
        let rustc = PathBuf::from(env::var_os("RUSTC").unwrap_or("rustc".into()));
        let kernels = corten.scratch.path().join("kernels");
        let mut compile = Command::new(&rustc);
        compile.args(["--edition=2024", "-Copt-level=3", "-o"]);
        compile.args([&kernels, &corten.root.join("tests/bench/kernels.rs")]);
        session.log.run(compile)?;
        let version = version_of(&rustc)?;
        let version = version.split(" (").next().unwrap_or_default();
        session.begin(format!("Kernels, against {version} at opt-level 3"));
        for name in KERNELS {
            session.compare(|side| {
                if side == 0 {
                    return corten.program(name);
                }
                let mut rust = Command::new(&kernels);
                rust.arg(name);
                Ok(rust)
            });
        }
        session.end();
        Ok(())
    }

    pub fn run(&self, tree: &Tree) -> Result<()> {
        let side = |lisp: PathBuf| -> Result<Side> {
            let (root, scratch) = (&tree.root, tempfile::tempdir()?);
            Ok(Side {
                root,
                lisp,
                scratch,
            })
        };
        let sides = [side(tree.corten())?, side(self.peer.clone())?];
        let mut session = Session {
            log: Log::create(&tree.output, "bench")?,
            rounds: self.rounds,
            groups: Vec::new(),
            missing: Vec::new(),
            failures: 0,
        };
        let (corten, peer) = (version_of(&tree.corten())?, version_of(&self.peer)?);
        println!(
            "\n{corten}: seconds of processor time, the best of {} rounds",
            self.rounds
        );
        if !self.programs.is_empty() {
            session.begin(format!("Programs, against {peer}"));
            for name in &self.programs {
                session.compare(|side| sides[side].program(name));
            }
            session.end();
        }
        if self.kernels {
            Self::run_kernels(&mut session, &sides[0])?;
        }
        if self.libraries {
            session.begin(format!("Libraries, against {peer}"));
            for step in ["compile", "load", "test"] {
                let form = format!("(corten-bench:measure-libraries :{step})");
                session.compare(|side| sides[side].command(&["libraries"], &form));
            }
            session.end();
        }
        if self.start_up {
            println!();
            crate::start_up::report(&tree.corten(), &self.peer)?;
        }
        session.missing.sort();
        session.missing.dedup();
        if !session.missing.is_empty() {
            println!(
                "\nNot installed, so left out: {}",
                session.missing.join(", ")
            );
        }
        let failures = session.failures;
        ensure!(failures == 0, "{failures} of the benchmarks failed");
        if let Some(chart) = &self.chart {
            let draft = chart.with_extension("svg.new");
            fs::write(&draft, draw(&session.groups))
                .and_then(|()| fs::rename(&draft, chart))
                .with_context(|| format!("cannot write {}", chart.display()))?;
        }
        Ok(())
    }
}

#[test]
fn the_least_time_of_each_name_is_kept() {
    let lines = [
        "microseconds b 3000",
        "noise",
        "microseconds a 0",
        "microseconds b 2000",
    ];
    let mut best = Vec::new();
    note_times(&lines.map(String::from), &mut best);
    assert_eq!(best, [("b".into(), 0.002), ("a".into(), 0.000001)]);
}
